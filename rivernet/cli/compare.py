"""The ``compare`` command."""

from pathlib import Path
from typing import Annotated

import rivernet
from rivernet.cli import communities, goals
from rivernet.cli.console import announcing_compilation, finish, progress
from rivernet.cli.options import RiverFiles, WithViability, option, reads_river


@reads_river
def compare(
    river: RiverFiles,
    scenarios: Annotated[Path, option("FILE", "A TOML file of what to remove, add or alter.")],
    species: goals.SeveralSpecies = None,
    out: Annotated[
        Path | None, option("FOLDER", "Write scenarios.csv and scenarios.json here.")
    ] = None,
    viability: WithViability = None,
    community: communities.File = None,
    competition: communities.Competition = None,
    known_range: communities.Ranges = None,
    invader: communities.Invaders = None,
) -> None:
    """Compare scenarios in one table: barriers removed or added, habitat lost or restored."""
    from rivernet.workflows.compare import Comparison

    living = communities.Living(species, community, competition, known_range, invader)
    if out:
        Comparison.check(out, [*river.paths, scenarios, *living.paths])
    with announcing_compilation():
        bar = progress("Solving each scenario")
        found = rivernet.compare(
            river.read(), scenarios, living.given, viability=viability, progress=bar
        )
    inputs = {**river.settings, **living.settings, "scenarios": str(scenarios)}
    finish(str(found), out, lambda: found.files(inputs), "To keep the table, add --out FOLDER.")
