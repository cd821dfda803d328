"""An assessment in plain words."""

import math
from collections.abc import Iterator

import pandas as pd

from rivernet.analysis.assessment import Assessment, Population
from rivernet.analysis.ranking import TIE
from rivernet.errors import count
from rivernet.report.summary import assumptions, cautions, tally
from rivernet.report.typesetting import aligned, paragraphs

_TOP = 5
_NOTICEABLE = 1e-6


def describe(assessment: Assessment) -> str:
    population = assessment.population
    sections = {
        "Loaded": paragraphs([_loaded(assessment), *assessment.facts.get("notes", [])]),
        "Assumed": paragraphs(_assumed(assessment)),
        "Check": paragraphs(cautions(assessment)),
        "Population": paragraphs(_verdict(population) if population else [_NO_SPECIES]),
        "Connectivity": paragraphs(_connectivity(assessment)),
        "Reaches that matter most": list(_reaches(assessment)),
        "Barriers that matter most": list(_barriers(assessment)),
    }
    return "\n\n".join("\n".join([title, *lines]) for title, lines in sections.items() if lines)


_NO_SPECIES = (
    "No species was given, so this is connectivity alone. To learn whether a population persists, "
    "add --species resident-fish, or --species with a file of your own."
)


def _loaded(assessment: Assessment) -> str:
    reaches, unplaced = assessment.reaches, len(assessment.facts.get("unplaced_barriers", []))
    return (
        f"{count(len(reaches), 'reach')}, {reaches['length_km'].sum():,.1f} km, "
        f"{count(assessment.outlets, 'outlet')}, {count(len(assessment.barriers), 'barrier')}"
        + (f" placed and {unplaced:,} not placed." if unplaced else ".")
    )


def _assumed(assessment: Assessment) -> Iterator[str]:
    for assumption in assumptions(assessment):
        yield assumption
        if "assumed impassable" in assumption:
            yield "To assume otherwise, give --passability a number from 0 to 1, or a column."


def _verdict(population: Population) -> Iterator[str]:
    species, result, resolved = population.species, population.growth, population.resolved
    threshold = 1 if species.time == "discrete" else 0
    digits = 4
    while digits < 15 and result.rate != threshold == round(result.rate, digits):
        digits += 1
    if result.persists:
        outcome = "persists"
    elif result.bounds[1] < threshold:
        outcome = "does not persist"
    else:
        outcome, digits = "is at the threshold, neither growing nor declining", 4
    factor = result.rate if species.time == "discrete" else math.exp(min(result.rate, 700))
    yield (
        f"The {species.name} population {outcome}. Its growth rate is {result.rate:.{digits}f}, "
        f"where {threshold} is replacement: {factor - 1:+.1%} a {species.step} while it is rare."
    )
    fragments, stretches = tally(population.fragments), tally(population.stretches)
    if fragments["count"] == 1:
        yield "No fragment is wholly cut off: the river is 1 fragment, which " + (
            "persists." if fragments["persisting"] else "does not persist."
        )
    else:
        table = population.fragments.table
        largest = table.loc[table["length_km"].idxmax()]
        yield (
            f"{fragments['persisting']:,} of {fragments['count']:,} cut-off fragments persist by "
            f"themselves ({fragments['persisting_km']:,.1f} km). The largest fragment "
            f"({largest['length_km']:,.1f} km) has a growth rate of {largest['rate']:.4f}."
        )
    if stretches["count"] > fragments["count"]:
        yield (
            f"{stretches['persisting']:,} of {stretches['count']:,} stretches between barriers "
            f"({stretches['persisting_km']:,.1f} km) would persist with no arrivals from outside."
        )
    if resolved.piece_km:
        check = (
            ""
            if resolved.change is None
            else f"; the last finer cut moved the rate by {resolved.change:.3%}"
        )
        yield f"Reaches were cut into pieces of at most {resolved.piece_km:.3g} km{check}."


def _connectivity(assessment: Assessment) -> Iterator[str]:
    yield f"DCI-P {_points(assessment.dci_p)} out of 100, for movement within the river."
    yield f"DCI-D {_points(assessment.dci_d)} out of 100, for movement from the sea and back."


def _reaches(assessment: Assessment) -> Iterator[str]:
    if not assessment.population:
        return
    shares = assessment.reaches["contribution"].sort_values(ascending=False, kind="stable")
    deciding = shares.index[: int((shares.cumsum() < 0.9).sum()) + 1]
    words = (
        f"90% of the growth rate rests on {count(len(deciding), 'reach')} "
        f"({assessment.reaches['length_km'][deciding].sum():,.1f} km)."
    )
    if assessment.population.growth.tied:
        words += " Several parts of the river tie for it, and any one would keep it up alone."
    yield from paragraphs([words])
    top = assessment.reaches.loc[shares.index[:_TOP]]
    yield from aligned(
        top,
        {
            "km": top["length_km"].map("{:.2f}".format),
            "share of growth rate": top["contribution"].map("{:.2%}".format),
        },
    )


def _barriers(assessment: Assessment) -> Iterator[str]:
    table = assessment.barriers
    if table.empty:
        return

    def shown(rows: pd.DataFrame) -> Iterator[str]:
        gains = {
            "DCI-P gain": rows["dci_p_gain"].map(_points),
            "DCI-D gain": rows["dci_d_gain"].map(_points),
        }
        if assessment.population:
            gains["growth gain"] = rows["growth_gain"].map(_growth_gain)
        return aligned(rows, gains)

    yield from paragraphs(["Gains are for removing that barrier alone. The best for DCI-P:"])
    yield from shown(table.sort_values("dci_p_rank", kind="stable").head(_TOP))
    best_to_sea = table[(table["dci_d_rank"] == 1) & (table["dci_d_gain"] > TIE)]
    if len(best_to_sea) and best_to_sea["dci_p_rank"].min() > _TOP:
        yield from paragraphs(["The best for DCI-D:"])
        yield from shown(best_to_sea.head(_TOP))
    if not assessment.population:
        return
    raising, lowering = (table[sign * table["growth_gain"] > _NOTICEABLE] for sign in (1, -1))
    rest = len(table) - len(raising) - len(lowering)
    words = f"Removal raises the growth rate at {count(len(raising), 'barrier')} and lowers it at "
    words += f"{len(lowering):,}."
    if rest:
        words += f" At {rest:,} it moves it by under a millionth, since the best habitat sets it."
    yield from paragraphs([words + " The best for growth:" * bool(len(raising))])
    yield from shown(raising.head(_TOP))
    if len(lowering):
        yield from paragraphs(
            ["A barrier can hold a population in good habitat. The largest loss:"]
        )
        yield from shown(lowering.tail(1))


def _points(value: float) -> str:
    return f"{value:.2f}" if value >= 0.005 or value <= TIE else "<0.01"


def _growth_gain(gain: float) -> str:
    return f"{gain:+.6f}" if abs(gain) > _NOTICEABLE else "none"
