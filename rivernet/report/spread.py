"""A release in plain words, and as it is stored."""

from collections.abc import Iterator, Mapping, Sequence
from dataclasses import replace
from typing import Any

import numpy as np

from rivernet import __version__
from rivernet.analysis.abundance.spread import Spread
from rivernet.errors import count, listing
from rivernet.report import plans
from rivernet.report.communities import Together
from rivernet.report.safe_text import printable
from rivernet.report.typesetting import aligned, paragraphs, under_titles

FORMAT_VERSION = 1

_TIMES_SHOWN = 11
_REACHES_SHOWN = 5


def assumptions(spread: Spread) -> list[str]:
    if spread.community:
        stated = plans.community_assumptions(spread.facts, spread.community, spread.river)
    else:
        stated = plans.assumptions(spread.facts, [spread.species], spread.river)
    if not spread.model.has_density:
        stated.append(
            "The species has no capacity, so nothing slows its growth. The numbers hold only "
            "while it is rare. To limit it, add a layer such as BevertonHolt to its file."
        )
    if spread.model.cut and spread.model.cut.counts_reaches:
        stated.append(
            "This species moves reach by reach, so how fast it spreads depends on where the lines "
            "happen to be cut."
        )
    return stated + _years_of_chance(spread)


def _years_of_chance(spread: Spread) -> list[str]:
    if spread.release.replicates is None:
        return []
    if spread.release.environment:
        whose = f"{spread.name}, and so do the other species" if spread.community else spread.name
        return [f"The replicates meet the good and bad years of {whose}. Expected numbers do not."]
    said = "The replicates differ only by the luck of individuals, so they understate the risk."
    more = f" To add the good and bad years of {spread.name}, give `environment`."
    return [said + more * bool(spread.environment)]


def summary(spread: Spread, inputs: Mapping[str, Any]) -> dict[str, Any]:
    release, species = spread.release, spread.species
    about = {"illustrative": bool(species and species.illustrative), "time": spread.model.time}
    together = {"community": found.stored()} if (found := _together(spread)) else {}
    return {
        "format_version": FORMAT_VERSION,
        "rivernet_version": __version__,
        "inputs": dict(inputs),
        "species": {"name": spread.name, **about, "step": _step(spread)},
        "release": {
            "reaches": list(map(str, release.reaches)),
            "count": release.count if release.reaches else 0,
            "stage": spread.stage,
        },
        **({} if spread.first_year is None else {"first_year": spread.first_year}),
        "time": release.time,
        "arrival_count": release.arrival_count,
        "replicates": release.replicates,
        "seed": None if release.replicates is None else release.seed,
        **({"environment": True} if release.environment else {}),
        "piece_km": spread.model.cut and spread.model.cut.piece_km,
        "final": spread.by_time.iloc[-1:].to_dict("records")[0],
        "assumptions": assumptions(spread),
        **together,
    }


def describe(spread: Spread) -> str:
    sections = {
        "Assumed": paragraphs(assumptions(spread)),
        "Expected numbers": list(_expected(spread)),
        "Where most will be": list(_fullest(spread)),
        "By chance": [] if spread.release.replicates is None else list(_by_chance(spread)),
    }
    if together := _together(spread):
        held = f", if every year were like {spread.first_year}" * (spread.first_year is not None)
        end = replace(together.section(), title=f"In the very long run{held}")
        sections |= plans.as_lines([end])
    return under_titles(sections)


def _together(spread: Spread) -> Together | None:
    """None unless it is among others, and all have a long run to tell of."""
    community = spread.community
    settles = community and all(model.has_equilibrium for model in community.models.values())
    return Together(community) if community and settles else None


def _step(spread: Spread) -> str:
    return str(spread.species.step) if spread.species else "time"


def _number(value: float) -> str:
    return f"{value:,.0f}" if 100 <= value < 1e12 else f"{value:.3g}"


def _some_times(spread: Spread) -> Any:
    table = spread.by_time
    rows = np.unique(np.linspace(0, len(table) - 1, _TIMES_SHOWN).round().astype(int))
    return table.iloc[rows].rename(index="{:g}".format).rename_axis(_step(spread))


def _end(spread: Spread) -> str:
    end = f"{spread.by_time.index[-1]:g}"
    return f"{_step(spread)} {end}" if spread.first_year is None else f"the start of {end}"


def _expected(spread: Spread) -> Iterator[str]:
    release, last, rows = spread.release, spread.by_time.iloc[-1], _some_times(spread)
    where = "reach" if len(release.reaches) == 1 else "each of the reaches"
    stage = f" of the stage {spread.stage}" * ("abundance_" + spread.stage in rows)
    whole, first = f"{spread.reaches['length_km'].sum():,.1f} km", spread.by_time.iloc[0]
    end = f"By {_end(spread)} there are {_number(last['abundance'])}."
    figures: dict[str, Sequence[str]] = {"individuals": [_number(x) for x in rows["abundance"]]}
    others = [x for x in spread.community.models if x != spread.name] if spread.community else []
    yield from paragraphs([f"These figures follow {spread.name}."] * bool(others))
    if spread.spreads:
        start = f"Released: {_number(release.count)}{stage}, in {where} {listing(release.reaches)}."
        yield from paragraphs(
            [
                start if release.reaches else "It spreads from its known range.",
                f"{end} They have reached {last['reaches_reached']:,.0f} of "
                f"{count(len(spread.reaches), 'reach')}: {last['km_reached']:,.1f} of {whole}. A "
                f"reach is reached when it first holds {release.arrival_count:g}.",
            ]
        )
        figures["reaches reached"] = [f"{value:,}" for value in rows["reaches_reached"]]
        figures["km reached"] = [f"{value:,.1f}" for value in rows["km_reached"]]
    else:
        yield from paragraphs(
            [
                f"The river starts at its equilibrium for {spread.first_year}, with "
                f"{_number(first['abundance'])} in {first['km_held']:,.1f} of {whole}. {end} They "
                f"hold {last['km_held']:,.1f} km, counting each reach with "
                f"{release.arrival_count:g} or more."
            ]
        )
    if "km_held" in rows:
        figures["km held"] = [f"{value:,.1f}" for value in rows["km_held"]]
    figures |= {printable(x): list(map(_number, rows[f"{x}_abundance"])) for x in others}
    yield from aligned(rows, figures)


def _fullest(spread: Spread) -> Iterator[str]:
    rows = spread.reaches.nlargest(_REACHES_SHOWN, "abundance").query("abundance > 0")
    figures: dict[str, Sequence[str]] = {"individuals": [_number(x) for x in rows["abundance"]]}
    if spread.spreads:
        digits = 4 if spread.first_year is None else 6
        figures["reached at"] = [
            "never" if np.isnan(x) else f"{x:.{digits}g}" for x in rows["arrival"]
        ]
    yield from aligned(rows, figures)


def _by_chance(spread: Spread) -> Iterator[str]:
    release, last, rows = spread.release, spread.by_time.iloc[-1], _some_times(spread)
    yield from paragraphs(
        [
            f"Of {count(release.replicates or 0, 'replicate')} of whole individuals (seed "
            f"{release.seed}), {last['extinct']:.1%} have died out by {_end(spread)}. The "
            f"95% confidence interval is {last['extinct_low']:.1%} to "
            f"{last['extinct_high']:.1%}."
        ]
    )
    titles = {"mean": "mean", "5%": "low", "median": "median", "95%": "high"}
    figures = {t: [_number(v) for v in rows[f"replicates_{name}"]] for t, name in titles.items()}
    yield from aligned(rows, figures | {"died out": [f"{v:.1%}" for v in rows["extinct"]]})
