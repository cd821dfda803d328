"""The ways to colour the page's map, and what it says about a reach."""

import itertools
from collections.abc import Iterator, Sequence
from typing import Any

import numpy as np
import pandas as pd

from rivernet.analysis.assessment import Population
from rivernet.arrays import Floats
from rivernet.errors import count
from rivernet.report.colours import COLOURS, rising
from rivernet.report.page.what_if import numbers
from rivernet.report.safe_text import printable

_NOTHING = "#B5B5B5"
_NAMED_FRAGMENTS = 6
_PERSISTENCE = "Chance of persisting, %"
_DENSITY = "Individuals a kilometre"


def themes(pieces: pd.DataFrame, population: Population | None) -> list[dict[str, Any]]:
    """Each has a legend and a digit for each piece. The first is shown at the start."""
    found = [
        _ramp(
            "Connectivity within the river",
            "The chance, out of 100, of a round trip from here to a random point of the river.",
            pieces["dci_p"],
            _even_steps(pieces["dci_p"].max()),
        ),
        _ramp(
            "Connectivity with the sea",
            "The chance, out of 100, of a round trip from the outlet to here.",
            pieces["dci_d"],
            [0.1, 1, 10, 30, 60, 90],
        ),
    ]
    return [*_population_themes(pieces, population), *found] if population else found


def reach_facts(pieces: pd.DataFrame, population: Population | None) -> dict[str, Any]:
    """For each piece's card. A fact that colours the map has the same words and value in both."""
    facts = {"Length of the reach, km": pieces["length_km"]}
    if population:
        if "persistence" in pieces:
            facts[_PERSISTENCE] = (100 * pieces["persistence"]).round(1)
        if population.equilibrium:
            facts[_DENSITY] = _density(pieces).round(4)
            facts["Individuals in the whole reach"] = pieces["abundance"].round(3)
        facts["Share of growth rate, %"] = (100 * pieces["contribution"]).round(4)
        facts["Its fragment's growth rate"] = pieces["fragment_rate"]
    facts["Connectivity within the river"] = pieces["dci_p"]
    facts["Connectivity with the sea"] = pieces["dci_d"]
    return {
        "ids": [printable(str(reach)) for reach in pieces.index],
        "divided": "".join(map(str, pieces["divided"].astype(int))),
        "facts": [[title, numbers(values, 5)] for title, values in facts.items()],
    }


def _density(pieces: pd.DataFrame) -> pd.Series:
    lengths = pieces["length_km"]
    return (pieces["abundance"] / lengths.where(lengths > 0)).fillna(0)


def _population_themes(pieces: pd.DataFrame, population: Population) -> Iterator[dict[str, Any]]:
    if "persistence" in pieces:
        yield _ramp(
            _PERSISTENCE,
            "The chance that the stretch between barriers still holds the species at the end.",
            100 * pieces["persistence"],
            [5, 50, 80, 95],
        )
    if population.equilibrium and population.equilibrium.total > 0:
        density = _density(pieces)
        top = np.quantile(density[density > 0], 0.99) if density.any() else 1
        yield _ramp(
            _DENSITY,
            "The abundance in the long run, divided by the reach's length.",
            density,
            _rising_steps(top),
            empty_below=True,
        )
    yield _ramp(
        "Share of growth rate, %",
        "The reach's value to a rare population. The best habitat holds most of it.",
        100 * pieces["contribution"],
        [0.001, 0.01, 0.1, 1, 10],
        empty_below=True,
    )
    if population.sea_run:
        yield _theme(
            "The run",
            "Where fish arrive from the sea and get back to it, in a run that sustains itself.",
            pieces["fragment_persists"].to_numpy(int),
            [(_NOTHING, "out of its reach"), (COLOURS[0], "within the run")],
        )
        return
    table = population.fragments.table.query("length_km > 0")
    largest = table.nlargest(_NAMED_FRAGMENTS, "length_km")
    labels = [
        f"{row.length_km:,.1f} km, rate {row.rate:.4f}: "
        + ("persists" if row.persists else "does not persist")
        for row in largest.itertuples()
    ]
    rest = len(table) - len(largest)
    colours = [_NOTHING, COLOURS[0], *COLOURS[2:]]  # The second colour is the barriers' own.
    yield _theme(
        "Fragments",
        "Parts of the river within which the species can move both ways.",
        largest.index.get_indexer(pieces["fragment"]) + 1,
        zip(colours, [count(rest, "smaller fragment") * bool(rest), *labels], strict=False),
    ) | {"whole": True}
    yield _theme(
        "Stretches between barriers",
        "Whether each would persist with no arrivals from outside.",
        pieces["stretch_persists"].to_numpy(int),
        [(COLOURS[4], "needs arrivals"), (COLOURS[0], "persists by itself")],
    )


def _ramp(
    title: str, note: str, values: pd.Series, steps: Sequence[float], *, empty_below: bool = False
) -> dict[str, Any]:
    """From light to dark, so that it reads without hue."""
    colours = rising(len(steps) + (not empty_below))
    edges = [np.format_float_positional(step, 6, fractional=False, trim="-") for step in steps]
    labels = [
        f"under {edges[0]}",
        *map(" to ".join, itertools.pairwise(edges)),
        f"{edges[-1]} or more",
    ]
    legend = zip([_NOTHING] * empty_below + colours, labels, strict=True)
    return _theme(title, note, np.searchsorted(steps, values, side="right"), legend)


def _theme(title: str, note: str, classes: Any, legend: Any) -> dict[str, Any]:
    digits = "".join(map(str, classes.tolist()))
    return {"title": title, "note": note, "classes": digits, "legend": list(legend)}


def _round_numbers(around: float) -> Floats:
    return np.outer(10.0 ** (np.floor(np.log10(around or 1)) + np.arange(-4, 1)), [1, 2, 5]).ravel()


def _even_steps(top: float) -> list[float]:
    step = next(size for size in _round_numbers(top) if size * 8 >= top)
    return [float(x) for x in np.arange(step, max(0.999 * top, 1.5 * step), step)[:7]]


def _rising_steps(top: float) -> list[float]:
    """A floor below which a reach counts as empty, then round numbers up to the top."""
    candidates = _round_numbers(top)
    steps = candidates[candidates <= top][-5:].tolist()
    return [steps[0] / 100, *steps]
