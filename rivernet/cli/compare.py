"""The ``compare`` command."""

from pathlib import Path
from typing import Annotated

import rivernet
from rivernet.cli.console import announcing_compilation, finish, progress
from rivernet.cli.options import RiverFiles, Species, option, reads_river


@reads_river
def compare(
    river: RiverFiles,
    scenarios: Annotated[Path, option("FILE", "A TOML file of what to remove, add or alter.")],
    species: Species = None,
    out: Annotated[
        Path | None, option("FOLDER", "Write scenarios.csv and scenarios.json here.")
    ] = None,
) -> None:
    """Compare scenarios in one table: barriers removed or added, habitat lost or restored."""
    from rivernet.analysis.planning.scenario_files import checked
    from rivernet.analysis.planning.scenarios import compare_scenarios
    from rivernet.analysis.resolution import resolved_model
    from rivernet.report import plans as report
    from rivernet_adapters.results import check_destination

    if out:
        check_destination(out, [*river.paths, scenarios], report.SCENARIO_FILES)
    futures = {name: one.model_dump() for name, one in checked(scenarios).items()}
    fish = [rivernet.load_species(species)] if species else []
    graph = river.read()
    with announcing_compilation():
        subject = resolved_model(graph, fish[0]).model if fish else graph
        table = compare_scenarios(subject, futures, progress=progress("Solving each scenario"))
    assumed = report.assumptions(graph.graph, fish)
    inputs = {**river.settings, "species": species, "scenarios": str(scenarios)}
    finish(
        report.describe_scenarios(table, assumed),
        out,
        lambda: report.scenario_files(table, {"inputs": inputs, "assumptions": assumed}),
        "To keep the table, add --out FOLDER.",
    )
