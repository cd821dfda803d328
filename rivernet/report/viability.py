"""Viability in plain words: which stretches may be lost, and what would save them."""

from collections.abc import Iterator

import pandas as pd

from rivernet.analysis.assessment import Assessment
from rivernet.errors import count
from rivernet.report import words
from rivernet.report.barrier_names import barrier_names, in_full
from rivernet.report.summary import abundance
from rivernet.report.typesetting import aligned, paragraphs

AT_RISK = 0.95
"""A stretch that holds fish is at risk if its chance of persisting is below this."""
_TOP = 5
_LITTLE = 0.01
_MEASURES = {
    "secure_km": "secure habitat",
    "heterozygosity": "genetic diversity",
    "adult": "adults",
    "abundance": "numbers",
    "dci_p": "DCI-P",
    "dci_d": "DCI-D",
}


def at_risk(assessment: Assessment) -> pd.DataFrame:
    """The stretches, with those that a fix saves most of first, and then the most to lose."""
    table = assessment.stretches
    assert table is not None
    table = table.query(f"persistence < {AT_RISK} and habitat_km > 0")
    saved = table["habitat_km"] * (table["persistence_with_fix"] - table["persistence"])
    table = table.assign(
        saved=saved.fillna(0), lost=table["habitat_km"] * (1 - table["persistence"])
    )
    return table.sort_values(["saved", "lost"], ascending=False, kind="stable")


def outlook(assessment: Assessment) -> Iterator[str]:
    found, population = assessment.viability, assessment.population
    if not (found and population):
        return
    risky, when = at_risk(assessment), count(round(found.t), population.species.step)
    start = found.study.question.timeline.start
    when = f"{start + found.t:g}, after the table's years from {start}" if start else when
    total = int((found.stretches["habitat_km"] > 0).sum())
    error = round(found.secure_km_error, 9)  # Any less is rounding.
    yield (
        f"In {when}, about {_km(found.secure_km)} of {_km(found.habitat_km)} km of habitat should "
        f"still hold {population.species.name}"
        + f" (standard error {_km(error)} km)" * (error > 0)
        + "."
    )
    if start and assessment.abundance is not None:
        yield (
            f"Its expected numbers go from {assessment.abundance:,.0f} to "
            f"{found.stretches['abundance'].sum():,.0f}. A stretch counts in full while any part "
            "of it holds some."
        )
    empty = risky[risky["abundance"] < 1]
    if len(losing := risky.drop(empty.index)):
        yield (
            f"{len(losing):,} of {count(total, 'stretch')} between barriers "
            f"({_km(losing['habitat_km'].sum())} km) {'has' if len(losing) == 1 else 'have'} more "
            f"than a {1 - AT_RISK:.0%} chance of holding none by then."
        )
    if len(empty):
        yield (
            f"{count(len(empty), 'stretch')} ({_km(empty['habitat_km'].sum())} km) "
            f"{'holds' if len(empty) == 1 else 'hold'} none even in ordinary years"
            + " by then." * bool(start)
            + "." * (not start)
        )
    if not len(risky):
        yield f"No stretch between barriers has more than a {1 - AT_RISK:.0%} chance of losing it."
    if found.heterozygosity > 0:
        kept = found.heterozygosity * found.habitat_km / found.secure_km
        yield f"Where it persists, it should keep {kept:.1%} of its genetic diversity."


def advice(assessment: Assessment) -> Iterator[str]:
    """Why the first barrier is first, where the measures disagree, and whether it matters."""
    table, aim = assessment.barriers, assessment.leading_measure
    built = table[assessment.advisable[table.index]]
    if aim is None or built.empty or not assessment.population:
        return
    if assessment.programme or assessment.goal_gains is not None:  # The user's goals lead.
        return
    names, first = barrier_names(table, assessment.river)["label"], built.iloc[0]
    species, gain = assessment.population.species, first[f"{aim}_gain"]
    wholes = {"abundance": assessment.abundance}
    if "adult_gain" in built and (numbers := abundance(assessment.population)):
        wholes["adult"] = numbers["by_stage"][species.adult_stage]
    if aim == "secure_km":
        yield f"{names[first.name]} comes first: {_rescue(assessment, first)}"
    elif aim == "heterozygosity":
        yield (
            f"No removal clearly saves a stretch. {names[first.name]} comes first, as it keeps the "
            f"most genetic diversity: {_percent(gain)} points more."
        )
    elif gain > words.FEWEST and (whole := wholes[aim]):
        yield (
            f"{names[first.name]} comes first: its removal adds about {words.amount(gain)} "
            f"{'adults' if aim == 'adult' else 'fish of all ages'}, or {gain / whole:.1%}."
        )
    others: dict[object, list[str]] = {}
    for measure, meaning in _MEASURES.items():
        if measure != aim and built.get(f"{measure}_gain", pd.Series([0])).max() > 0:
            best = built[f"{measure}_gain"].idxmax()
            if built.loc[best, f"{measure}_rank"] < first[f"{measure}_rank"]:
                others.setdefault(best, []).append(meaning)
    if others:
        each = (f"{names[best]} for {in_full(aims)}" for best, aims in others.items())
        yield f"The measures disagree. The best is {'; '.join(each)}."
    shares = [built[f"{x}_gain"].max() / (wholes[x] or 1) for x in wholes if f"{x}_gain" in built]
    if found := assessment.viability:
        shares.append(built["secure_km_gain"].max() / (found.habitat_km or 1))
    if shares and max(shares) < _LITTLE:
        yield (
            f"Removals do little for {species.name} in this river as a whole: none adds as much as "
            f"{_LITTLE:.0%} to its numbers" + " or to its secure habitat" * bool(found) + "."
        )


def _rescue(assessment: Assessment, barrier: pd.Series) -> str:
    gain = f"its removal secures {_km(barrier['secure_km_gain'])} km more habitat"
    assert assessment.stretches is not None
    saved = assessment.stretches[assessment.stretches["fix"] == barrier.name]
    if saved.empty:
        return f"{gain}."
    own = saved.loc[
        (saved["habitat_km"] * (saved["persistence_with_fix"] - saved["persistence"])).idxmax()
    ]
    return (
        f"{gain}, as it raises the chance that {_km(own['habitat_km'])} km of stream keeps its "
        f"fish from {own['persistence']:.0%} to {own['persistence_with_fix']:.0%}."
    )


def risk_table(assessment: Assessment, rows: pd.DataFrame) -> pd.DataFrame:
    """Some of the stretches at risk, as text."""
    names = barrier_names(assessment.barriers, assessment.river)["label"]
    fixes = rows["fix"].map(names).where(rows["fix"] != rows["barrier"], "that barrier")
    cells = {
        "km": rows["habitat_km"].map(_km),
        "fish": rows["abundance"].map(words.amount),
        "persists": rows["persistence"].map("{:.0%}".format),
        "remove": fixes.where(rows["fix"].notna(), "none helps"),
        "then": rows["persistence_with_fix"].map("{:.0%}".format).where(rows["fix"].notna(), ""),
    }
    above = rows["barrier"].map(names).fillna("the outlet").rename("stretch above")
    return pd.DataFrame(cells).set_index(above)


def section(assessment: Assessment) -> Iterator[str]:
    """For the terminal."""
    yield from paragraphs([*outlook(assessment), *advice(assessment)])
    if assessment.viability is None or assessment.barriers.empty:
        return
    names = barrier_names(assessment.barriers, assessment.river)["label"]
    risky = at_risk(assessment)
    if len(rows := risky.head(2 * _TOP)):
        more = f" The results have all {len(risky):,}." * (len(risky) > len(rows))
        yield from paragraphs(
            [f"Stretches at risk, each with the removal that helps it most.{more}"]
        )
        cells = risk_table(assessment, rows)
        yield from aligned(cells, dict(cells.items()))
    table = assessment.barriers[assessment.advisable[assessment.barriers.index]]
    if len(best := table[table["secure_km_gain"] > 2 * table["secure_km_error"]].head(_TOP)):
        yield from paragraphs(["The best for secure habitat, with standard errors:"])
        km = zip(best["secure_km_gain"], best["secure_km_error"], strict=True)
        figures = {"km secured": pd.Series([f"{_km(gain)} ± {_km(error)}" for gain, error in km])}
        if "heterozygosity_gain" in best:
            figures["diversity, points"] = best["heterozygosity_gain"].map(_percent)
        yield from aligned(best.set_index(names[best.index].rename("barrier"))[["exact"]], figures)


def _km(value: float) -> str:
    return f"{value:,.1f}" if value >= 10 else f"{value:.2f}" if value >= 0.095 else f"{value:.2g}"


def _percent(share: float) -> str:
    return f"{100 * share:.2g}" if abs(share) >= 1e-5 else "0"
