"""The ways to colour the page's map, and what it says about a reach."""

import itertools
from collections.abc import Iterator, Sequence
from typing import Any

import numpy as np
import pandas as pd
from matplotlib.colors import to_hex

from rivernet.analysis.assessment import Assessment, Population
from rivernet.arrays import Floats, Indices
from rivernet.report.page.barriers import numbers
from rivernet.report.plots.style import COLOURS, RISING
from rivernet.report.safe_text import printable
from rivernet.report.typesetting import names_of

_NOTHING = "#B5B5B5"
_NAMED_FRAGMENTS = 6


def themes(assessment: Assessment, drawn: Indices) -> list[dict[str, Any]]:
    """Each has a legend and a digit for each reach. The first is shown at the start."""
    reaches, population = assessment.reaches.iloc[drawn], assessment.population
    found = [
        _ramp(
            "Connectivity within the river",
            "The chance, out of 100, of a round trip from here to a random point of the river.",
            reaches["dci_p"],
            _even_steps(reaches["dci_p"].max()),
        ),
        _ramp(
            "Connectivity with the sea",
            "The chance, out of 100, of a round trip from the outlet to here.",
            reaches["dci_d"],
            [0.1, 1, 10, 30, 60, 90],
        ),
    ]
    return [*_population_themes(reaches, population), *found] if population else found


def reach_facts(assessment: Assessment, drawn: Indices) -> dict[str, Any]:
    reaches = assessment.reaches.iloc[drawn]
    titles = {"length_km": "Length, km", "dci_p": "DCI-P", "dci_d": "DCI-D"}
    facts = {title: reaches[column] for column, title in titles.items()}
    if population := assessment.population:
        facts["Share of growth rate, %"] = (100 * reaches["contribution"]).round(4)
        facts["Its fragment's growth rate"] = reaches["fragment_rate"]
        if population.equilibrium:
            facts["Abundance"] = reaches["abundance"].round(3)
    return {
        "ids": [printable(str(reach)) for reach in reaches.index],
        "names": names_of(reaches),
        "facts": [[title, numbers(values, 4)] for title, values in facts.items()],
    }


def _population_themes(reaches: pd.DataFrame, population: Population) -> Iterator[dict[str, Any]]:
    if population.equilibrium and population.equilibrium.total > 0:
        lengths = reaches["length_km"]
        density = (reaches["abundance"] / lengths.where(lengths > 0)).fillna(0)
        top = np.quantile(density[density > 0], 0.99) if density.any() else 1
        yield _ramp(
            "Abundance",
            "Individuals a kilometre in the long run.",
            density,
            _rising_steps(top),
            empty_below=True,
        )
    yield _ramp(
        "Reach value",
        "The reach's share of the growth rate, in percent. The best habitat holds most of it.",
        100 * reaches["contribution"],
        [0.001, 0.01, 0.1, 1, 10],
        empty_below=True,
    )
    table = population.fragments.table
    largest = table[table["length_km"] > 0].nlargest(_NAMED_FRAGMENTS, "length_km")
    labels = [
        f"{row.length_km:,.1f} km, rate {row.rate:.4g}: "
        + ("persists" if row.persists else "does not persist")
        for row in largest.itertuples()
    ]
    yield _theme(  # The second colour is the barriers' own.
        "Fragments",
        "Parts of the river within which the species can move both ways.",
        largest.index.get_indexer(reaches["fragment"]) + 1,
        zip([_NOTHING, COLOURS[0], *COLOURS[2:]], ["smaller fragments", *labels], strict=False),
    )
    yield _theme(
        "Stretches between barriers",
        "Whether each would persist with no arrivals from outside.",
        reaches["stretch_persists"].to_numpy(int),
        [(COLOURS[4], "needs arrivals"), (COLOURS[0], "persists by itself")],
    )


def _ramp(
    title: str, note: str, values: pd.Series, steps: Sequence[float], *, empty_below: bool = False
) -> dict[str, Any]:
    """From light to dark, so that it reads without hue."""
    colours = list(map(to_hex, RISING(np.linspace(0, 1, len(steps) + (not empty_below)))))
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
