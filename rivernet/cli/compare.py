"""The ``compare`` command."""

from pathlib import Path
from typing import Annotated

import rivernet
from rivernet.cli.console import announcing_compilation, progress
from rivernet.cli.options import RiverFiles, Species, option, reads_river
from rivernet.report.safe_text import printable


@reads_river
def compare(
    river: RiverFiles,
    scenarios: Annotated[Path, option("FILE", "A TOML file of what to remove, add or alter.")],
    species: Species = None,
    out: Annotated[Path | None, option("FOLDER", "Write scenarios.csv here.")] = None,
) -> None:
    """Compare scenarios in one table: barriers removed or added, habitat lost or restored."""
    from rivernet.analysis.assessment import open_at_sources
    from rivernet.analysis.planning.scenario_files import checked
    from rivernet.analysis.planning.scenarios import compare_scenarios
    from rivernet.analysis.resolution import resolved_model
    from rivernet.report import plans as report
    from rivernet_adapters.results import check_destination, write_files

    if out:
        check_destination(out, [*river.paths, scenarios], report.SCENARIO_FILES)
    futures = {name: one.model_dump() for name, one in checked(scenarios).items()}
    fish = [rivernet.load_species(species)] if species else []
    graph = river.read()
    with announcing_compilation():
        subject = resolved_model(open_at_sources(graph), fish[0]).model if fish else graph
        table = compare_scenarios(subject, futures, progress=progress("Solving each scenario"))
    assumed = report.assumptions(graph.graph, fish)
    print(report.describe_scenarios(table, assumed))
    if out:
        inputs = {**river.settings, "species": species, "scenarios": str(scenarios)}
        write_files(out, report.scenario_files(table, {"inputs": inputs, "assumptions": assumed}))
        print("\n" + printable(f"Written to {out}: {', '.join(report.SCENARIO_FILES)}."))
