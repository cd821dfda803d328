"""The ``assess`` and ``demo`` commands."""

import sys
from collections.abc import Callable
from pathlib import Path
from typing import TYPE_CHECKING, Annotated, Any

import rivernet
from rivernet.cli.console import announcing_compilation, finish, progress
from rivernet.cli.options import RiverFiles, Species, option, reads_river

if TYPE_CHECKING:
    import networkx as nx

Out = Annotated[
    Path | None, option("FOLDER", "Write report.html, a map layer and the tables here.")
]


@reads_river
def assess(river: RiverFiles, species: Species = None, out: Out = None) -> None:
    """Assess a river: persistence, connectivity, and the reaches and barriers that matter most."""
    inputs = [*river.paths, Path(species)] if species else river.paths
    _run(river.read_quietly, species, out, river.settings, inputs)


def demo(out: Out = None) -> None:
    """Assess the watershed that comes with rivernet."""
    _run(rivernet.sample_network, "resident-fish", out, {"sample": "jacksboro"}, [])


def _run(
    read: Callable[[], "nx.DiGraph"],
    species_name: str | None,
    out: Path | None,
    settings: dict[str, Any],
    inputs: list[Path],
) -> None:
    from rivernet.analysis.assessment import assess
    from rivernet.report.summary import barrier_table, summary, unplaced_table
    from rivernet.report.terminal import describe
    from rivernet_adapters.results import check_destination, result_files

    if out:
        check_destination(out, inputs)
    species = None if species_name is None else rivernet.load_species(species_name)

    def files() -> dict[str, Any]:
        from rivernet.analysis.budgets import budget_curves
        from rivernet.report.page import page

        budgets = budget_curves(
            assessment.river, assessment.barriers, progress("Planning for budgets")
        )
        title = Path(settings["path"]).name if "path" in settings else "The sample watershed"
        return result_files(
            summary(assessment, {**settings, "species": species_name}),
            assessment.reaches.reset_index(),
            barrier_table(assessment),
            unplaced_table(assessment),
            page(assessment, budgets, title, ["rivernet", *sys.argv[1:]]),
            assessment.facts.get("crs"),
        )

    with announcing_compilation():
        assessment = assess(read(), species, progress("Trying each barrier's removal"))
        otherwise = "For a report with a map, and the full tables, add --out FOLDER."
        finish(describe(assessment), out, files, otherwise)
