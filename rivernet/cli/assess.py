"""The ``assess`` and ``demo`` commands."""

import warnings
from collections.abc import Callable
from pathlib import Path
from typing import TYPE_CHECKING, Annotated, Any

import rivernet
from rivernet.cli.console import announcing_compilation, progress
from rivernet.cli.options import RiverFiles, Species, option, reads_river
from rivernet.errors import RivernetWarning
from rivernet.report.safe_text import printable

if TYPE_CHECKING:
    import networkx as nx

Out = Annotated[
    Path | None, option("FOLDER", "Write summary.json, reaches.gpkg and barriers.csv here.")
]


@reads_river
def assess(river: RiverFiles, species: Species = None, out: Out = None) -> None:
    """Assess a river: persistence, connectivity, and the reaches and barriers that matter most."""
    inputs = [*river.paths, Path(species)] if species else river.paths
    _run(river.read, species, out, river.settings, inputs)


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
    from rivernet_adapters.results import FILES, check_destination, write_results

    if out:
        check_destination(out, inputs)
    species = None if species_name is None else rivernet.load_species(species_name)
    with warnings.catch_warnings():
        # The reader also keeps its warnings on the graph, and the report prints them from there.
        warnings.filterwarnings(
            "ignore", category=RivernetWarning, module="rivernet.cli|rivernet_samples"
        )
        river = read()
    with announcing_compilation():
        assessment = assess(river, species, progress("Trying each barrier's removal"))
        words = describe(assessment)
    if out:
        write_results(
            out,
            summary(assessment, {**settings, "species": species_name}),
            assessment.reaches.reset_index(),
            barrier_table(assessment),
            unplaced_table(assessment),
            river.graph.get("crs"),
        )
        ending = f"Written to {out}: {', '.join(sorted(FILES))}."
    else:
        ending = "To keep the full tables and a map layer, add --out FOLDER."
    print(f"{words}\n\n{printable(ending)}")
