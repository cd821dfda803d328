"""The ``assess`` and ``demo`` commands."""

import sys
from collections.abc import Callable
from pathlib import Path
from typing import Annotated, Any

import rivernet
from rivernet.cli import communities, goals
from rivernet.cli.compiling import compiling_ahead
from rivernet.cli.console import announcing_compilation, finish, progress
from rivernet.cli.options import RiverFiles, Species, WithViability, option, reads_river

Out = Annotated[
    Path | None, option("FOLDER", "Write report.html, a map layer and the tables here.")
]


@reads_river
def assess(
    river: RiverFiles,
    species: goals.SeveralSpecies = None,
    out: Out = None,
    viability: WithViability = None,
    years: Annotated[
        Path | None, option("FILE", "Attributes by reach and year, which viability follows.")
    ] = None,
    budget: Annotated[
        float | None, option("AMOUNT", "Advise the best plan for this budget.", goals.FOR)
    ] = None,
    objective: goals.Objective = None,
    keep_out: goals.KeepOut = None,
    scaled: goals.Scaled = False,
    cost: goals.Cost = "cost",
    options: goals.Options = None,
    include: goals.Include = None,
    exclude: goals.Exclude = None,
    community: communities.File = None,
    competition: communities.Competition = None,
    known_range: communities.Ranges = None,
    invader: communities.Invaders = None,
) -> None:
    """Assess a river: persistence, connectivity, and the reaches and barriers that matter most."""
    living = communities.Living(species, community, competition, known_range, invader)
    wishes = goals.Wishes(objective, keep_out, scaled, cost, options, include, exclude)
    said = {k: v for k, v in wishes.settings.items() if v and (k, v) != ("cost", "cost")}
    said |= {} if budget is None else {"budget": budget}

    def assessed(fish: Any, bar: Any) -> Any:
        if not said:  # A plain call keeps no hold on the graph, which may be a continent's.
            return rivernet.assess(
                river.read_quietly(), fish, viability=viability, years=years, progress=bar
            )
        graph = river.read_quietly()
        given = wishes.as_keywords(graph, river.settings.get("encoding"))
        return rivernet.assess(
            graph, fish, budget=budget, viability=viability, years=years, progress=bar, **given
        )

    inputs = [*river.paths, *filter(None, [options, years])]
    _run(
        assessed,
        living,
        out,
        river.settings | said | ({"years": str(years)} if years else {}),
        inputs,
    )


def demo(out: Out = None, species: Species = None) -> None:
    """Assess the watershed that comes with rivernet, for brook trout or another species."""

    def assessed(fish: Any, bar: Any) -> Any:
        return rivernet.assess(rivernet.sample_network(), fish, progress=bar)

    living = communities.Living([species or "brook-trout"])
    _run(assessed, living, out, {"sample": "jacksboro"}, [])


@compiling_ahead()
def _run(
    assessed: Callable[[Any, Any], Any],
    living: communities.Living,
    out: Path | None,
    settings: dict[str, Any],
    inputs: list[Path],
) -> None:
    from rivernet.workflows.assess import Assessment
    from rivernet.workflows.assess_community import CommunityAssessment

    if out:
        (CommunityAssessment if living.roster else Assessment).check(out, [*inputs, *living.paths])
    species = living.roster or list(map(rivernet.load_species, living.species or ()))
    command = ["rivernet", *sys.argv[1:]]
    settings = {**settings, **living.settings, "command": command}
    with announcing_compilation():
        found = assessed(species, progress("Trying each barrier's removal"))
        otherwise = "For a report with a map, and the full tables, add --out FOLDER."
        bars = [] if living.roster else [progress("Planning for budgets")]
        finish(str(found), out, lambda: found.files(settings, *bars), otherwise)
