"""Run an assessment from start to finish, for ``assess`` and ``demo``."""

import sys
import warnings
from collections.abc import Callable, Iterable, Sequence
from pathlib import Path
from typing import Any

import networkx as nx
from rich.console import Console
from rich.progress import track

from rivernet.analysis.assessment import assess
from rivernet.arrays import Indices
from rivernet.errors import RivernetWarning
from rivernet.numerics.kernel import on_first_compile
from rivernet.report.safe_text import printable
from rivernet.report.summary import barrier_table, summary, unplaced_table
from rivernet.report.terminal import describe
from rivernet.species.loading import load_species
from rivernet_adapters.results import FILES, check_destination, write_results


def run(
    read: Callable[[], nx.DiGraph],
    species_name: str | None,
    out: Path | None,
    settings: dict[str, Any],
    inputs: list[Path],
) -> None:
    if out:
        check_destination(out, inputs)
    warnings.showwarning = lambda message, *_, **__: _say(f"Warning: {message}")
    species = None if species_name is None else load_species(species_name)
    with warnings.catch_warnings():
        # The reader also keeps its warnings on the graph, and the report prints them from there.
        warnings.filterwarnings(
            "ignore", category=RivernetWarning, module="rivernet.cli|rivernet_samples"
        )
        river = read()
    with on_first_compile(lambda: _say("Compiling the solver. Only the first run needs to.")):
        assessment = assess(river, species, _progress)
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


def _say(message: str) -> None:
    print(printable(message), file=sys.stderr, flush=True)


def _progress(barriers: Sequence[Indices]) -> Iterable[Indices]:
    console = Console(stderr=True)
    label = "Trying each barrier's removal"
    return track(barriers, label, console=console, transient=True, disable=not console.is_terminal)
