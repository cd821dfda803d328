"""A community in plain words, for the terminal and the page alike, and as it is stored."""

import json
from collections.abc import Hashable, Iterator, Mapping
from typing import Any

import pandas as pd

from rivernet.analysis.rankings.isolation import CAN_GO, FISHWAY, KEEP
from rivernet.analysis.rankings.ranking import barrier_descriptions
from rivernet.analysis.standing import CommunityAssessment, holding_back, standing
from rivernet.errors import count
from rivernet.model.community import Community
from rivernet.network.attributes import is_number
from rivernet.report.barrier_names import barrier_names, in_full, river_names
from rivernet.report.plan_words import PlanWords, Section, km
from rivernet.report.safe_text import printable
from rivernet.report.words import amount, change_in_numbers

_SHOWN, _SITES_SHOWN = 12, 5
_NOTICEABLE = 0.01


def stated(community: Community) -> list[str]:
    """What the figures assume of the species together."""
    said = []
    for kind, pairs in community.interactions.items():
        for (actor, victim), value in pairs.items():
            size = _size(value)
            if is_number(value) and kind == "competition":
                size += f": one {actor} takes the room of {value:g} {victim}"
            source = community.sources.get((kind, actor, victim), "assumed")
            said.append(f"The {kind} of {actor} on {victim} {size}. That is {source}.")
    if not said and len(community.models) > 1:
        said.append("The species do not affect one another, since no `competition` was given.")
    for name in community.models:
        role = f"{name} is taken to be an invader. It" if name in community.invaders else name
        if name in community.ranges:
            known = float(community.pieces.lengths @ community.ranges[name])
            said.append(f"{role} is known from {km(known)} km, and can only spread from there.")
        else:
            said.append(f"{role} has no known range, so it is taken to have reached everywhere.")
    return [*said, *community.notes]


def _size(value: Any) -> str:
    if isinstance(value, str):
        return f"is the attribute {value!r}"
    if isinstance(value, Mapping) and len(value) <= _SHOWN and all(map(is_number, value.values())):
        return "is " + in_full(f"{own:g} for {key}" for key, own in value.items())
    return f"is {value:g}" if is_number(value) else "varies"


def _guessed(community: Community) -> list[str]:
    kinds = [
        kind
        for kind, pairs in community.interactions.items()
        if any(community.sources.get((kind, *x), "assumed").startswith("assumed") for x in pairs)
    ]
    said = f"These figures rest on an assumed strength of {' and '.join(kinds)}. Try others."
    return [said] * bool(kinds)


def each_alone(figures: Mapping[str, Mapping[str, float]]) -> list[str]:
    """For several species that were given with nothing to join them."""
    said = [
        f"{name} {'persists' if own['persists'] else 'does not persist'}"
        + f", with about {amount(own.get('abundance', 0))} individuals" * bool(own.get("abundance"))
        + "."
        for name, own in figures.items()
    ]
    more = "To assess them together, give their `competition`, or an invader's known range."
    return said + [more] * bool(said)


def stored_alone(figures: Mapping[str, Mapping[str, float]]) -> dict[str, Any]:
    table = pd.DataFrame(figures.values(), list(figures))
    return {"each_species": json.loads(table.to_json(orient="index"))} if figures else {}


class Together:
    """Whether each species persists with the others, and what holds the invaders back."""

    def __init__(self, community: Community, table: pd.DataFrame | None = None) -> None:
        self.community, self.holding = community, holding_back(community)
        self.table = standing(community) if table is None else table
        own = next(iter(community.models.values())).uncut
        described = barrier_descriptions(own.river, own.barriers, taken=())
        self.labels = barrier_names(described, own.river)["label"]

    def stored(self) -> dict[str, Any]:
        rows = json.loads(self.table.to_json(orient="index", double_precision=15))
        for name, barriers in self.holding.items():
            rows[name]["held_back_by"] = list(map(str, barriers))
        return dict(rows)

    def section(self, *, name_barriers: bool = True) -> Section:
        table = self.table
        said = [self._fate(name, row) for name, row in table.iterrows()]
        for name, barriers in self.holding.items():
            whole_km = self.community.pieces.lengths.sum()
            reach = f"It can get to {km(table['range_km'][name])} of the {km(whole_km)} km."
            some = list(self.labels[barriers[:_SHOWN]])
            some += [f"{len(barriers) - _SHOWN:,} more"] * (len(barriers) > _SHOWN)
            names = f": {in_full(some)}" * (name_barriers and bool(barriers))
            hold = f"{count(len(barriers), 'barrier')} hold{'s' * (len(barriers) == 1)}"
            said.append(f"{hold if barriers else 'No barrier holds'} {name} back{names}. {reach}")
        said += _guessed(self.community)
        cells = {
            "alone": table["abundance_alone"].map(amount),
            "today": table["abundance_today"].map(amount),
            "in the long run": table["abundance"].map(amount),
            "km held": table["held_km"].map(km),
            "growth when rare": table["invasion_rate"].map("{:.3f}".format).replace("nan", ""),
        }
        if not self.community.ranges:
            del cells["today"]
        if not self.community.apart:
            del cells["alone"]
        if "secure_km" in table:
            cells["secure km"] = table["secure_km"].map(km).replace("nan", "")
        return Section("Each species", said, pd.DataFrame(cells).rename(index=printable))

    def _fate(self, name: Hashable, row: Any) -> str:
        others = [one for one in self.community.models if one != name]
        company = f" with {in_full(others)}" * bool(others)
        if not row["persists"]:
            if row["abundance_alone"] > 0:
                return f"{name} does not persist{company}, though it would alone."
            return f"{name} does not persist" + ", and would not alone" * bool(others) + "."
        share = row["abundance"] / (row["abundance_alone"] or 1)
        cost = f", at {share:.0%} of its numbers alone" * bool(0 < share < 1 - _NOTICEABLE)
        first = " It holds its ground, but could not recover from a few."
        recovers = not row["invasion_rate"] <= self.community.threshold
        return f"{name} persists{company}{cost}." + first * (not recovers)


def sections(found: CommunityAssessment) -> list[Section]:
    together = Together(found.community, found.species)
    parts = [together.section(name_barriers=False), *_barriers(found, together.labels)]
    parts += [] if found.new_barriers is None else [_sites(found, found.new_barriers)]
    return parts + (PlanWords(found.programme).sections() if found.programme else [])


def _barriers(found: CommunityAssessment, labels: pd.Series) -> Iterator[Section]:
    table, community = found.barriers, found.community
    gains = [f"{name}_gain" for name in found.species.index]

    def shown(title: str, said: list[str], rows: pd.DataFrame, more: Mapping[str, Any]) -> Section:
        cells = {name: _changes(rows[f"{name}_gain"]) for name in found.species.index}
        if "secure_km_gain" in rows:
            cells["secure km"] = rows["secure_km_gain"].map("{:+z.1f}".format)
        cells = {printable(name): own for name, own in {**cells, **more}.items()}
        figures = pd.DataFrame(cells).head(_SHOWN).rename(index=labels)
        if not rows.get("exact", pd.Series(True)).all():
            said = [*said, "Some were not solved, or are estimates; isolation.csv marks the exact."]
        rest = [f"The first {_SHOWN} of {len(rows):,} are shown."] * (len(rows) > _SHOWN)
        return Section(title, said + rest, figures)

    if "verdict" not in table:
        said = ["The figures are the changes in each species from removing that barrier alone."]
        rows = table[table[gains].abs().max(axis=1) >= 1]
        opened = {f"km to {x}": rows[f"{x}_opened_km"].map(km) for x in community.ranges}
        yield from [shown("Barriers that matter most", said, rows, opened)] * bool(len(rows))
        return
    natives = [f"{name}_gain" for name in community.natives]
    opened_km = table[[f"{name}_opened_km" for name in found.holding]].sum(axis=1)
    order = pd.DataFrame({"gain": table[natives].sum(axis=1), "km": -opened_km})
    rows = table.loc[order.sort_values(["gain", "km"]).index]
    if len(rows := rows[rows["verdict"].isin([KEEP, FISHWAY])]):
        said = ["The figures are what removing each would do, in the long run."]
        more = {"km opened": opened_km[rows.index].map(km)}
        if len(sorting := rows[rows["verdict"] == FISHWAY]):
            fishway = rows[[f"{name}_fishway_gain" for name in community.natives]]
            more["with a fishway"] = _changes(fishway.sum(axis=1, min_count=1))
            said.append(
                f"A selective fishway, which passes only {in_full(community.natives)}, is worth "
                f"costing at: {in_full(labels[sorting.index[:_SHOWN]])}."
            )
        else:
            said.append("At none would a selective fishway add 1% to a native's numbers.")
        others = rows["reason"][opened_km[rows.index] == 0]
        said += [f"{labels[barrier]}: {why}." for barrier, why in others.head(_SHOWN).items()]
        yield shown("Barriers to keep", said, rows, more)
    if len(rows := table[table["verdict"] == CAN_GO]):
        said = [
            f"At {count(int(number), 'barrier')}, {reason}."
            for reason, number in rows["reason"].value_counts().items()
        ]
        said.append("That holds for each removal alone. For several, make a plan.")
        rows = rows[rows[natives].sum(axis=1) >= 1]
        said.append("These would gain the natives most." if len(rows) else "None gains a native.")
        yield shown("Barriers that can go", said, rows.head(_SITES_SHOWN), {})


def _changes(gains: pd.Series) -> pd.Series:
    return gains.map(lambda gain: change_in_numbers(gain) if gain == gain else "not solved")


def best_sites(found: CommunityAssessment) -> pd.DataFrame:
    """Those that were solved, and that gain the natives something."""
    if (sites := found.new_barriers) is None:
        return pd.DataFrame()
    gains = sites[[f"{name}_gain" for name in found.community.natives]].sum(axis=1)
    return sites[sites["exact"] & (gains >= 1)].head(_SITES_SHOWN)


def _sites(found: CommunityAssessment, sites: pd.DataFrame) -> Section:
    title, rows = "Where a new barrier would protect most", best_sites(found)
    if rows.empty:
        return Section(title, ["No site that is still free of the invader would gain a native."])
    said = [
        f"The search screened {count(len(sites), 'site')} with no invader known above, and "
        f"solved "
        f"{sites['exact'].sum():,} exactly. These are the best of those solved. Each is "
        "at the foot of its reach, and stops every fish going up.",
        "A small population that is shut in can die out by chance. Try the barrier in a scenario, "
        "with `viability`, before you build.",
    ]
    cells = {printable(name): _changes(rows[f"{name}_gain"]) for name in found.community.natives}
    cells["km closed"] = rows[[f"{name}_closed_km" for name in found.holding]].sum(axis=1).map(km)
    rivers = dict(zip(found.river.parents, river_names(found.river, tributaries=True), strict=True))
    places = [
        printable(
            f"{number}. reach {reach}"
            + f", on {rivers.get(reach)}" * bool(rivers.get(reach))
            + f" (close {barrier})" * (not pd.isna(barrier))
        )
        for number, (reach, barrier) in enumerate(rows["barrier"].items(), 1)
    ]
    return Section(title, said, pd.DataFrame(cells).set_axis(pd.Index(places, name="site")))
