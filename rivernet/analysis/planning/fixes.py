"""What can be done at each barrier, and what it costs."""

from collections.abc import Collection, Hashable, Iterable, Mapping, Sequence
from dataclasses import dataclass, replace
from itertools import compress
from typing import Any, NamedTuple, TypeAlias

import numpy as np
import pandas as pd

from rivernet.arrays import Floats, Indices, Mask
from rivernet.errors import RivernetError, choices, count, listing, quoted
from rivernet.model.edits import RemoveBarrier, SetPassage, barrier_range
from rivernet.model.members import Member
from rivernet.model.model import Model
from rivernet.network.attributes import (
    NON_NEGATIVE,
    PROBABILITY,
    as_numbers,
    is_blank,
    is_number,
)
from rivernet.network.barriers import Barriers, own_columns
from rivernet.network.snapshot import Snapshot

REMOVE = "remove"
MAX_OPTIONS = 30

ByBarrier: TypeAlias = float | str | Mapping[Any, float] | pd.Series
Options: TypeAlias = pd.DataFrame | Iterable[Mapping[str, Any]]
Include = Collection[Hashable] | Mapping[Any, str | None]


@dataclass(frozen=True)
class Fixes:
    """By barrier and option, the cheapest first. That is to leave it, unless it is forced in."""

    ids: list[Hashable]
    names: list[list[str]]
    """The name of leaving it is empty."""
    costs: Floats
    """Infinite past a barrier's last option."""
    removes: Mask
    changes: dict[str, Floats]
    """By attribute, its new value; NaN where it keeps its own."""
    forced: Indices
    of_species: Collection[str]
    """The attributes that stand for one species' own passabilities."""
    uncosted: list[Hashable]
    """The barriers that have another option, but no cost of removal."""

    def chosen(self, choice: Indices) -> Indices:
        """A barrier that is forced in is fixed even by its first option."""
        return np.union1d(np.flatnonzero(choice), self.forced)

    def listed(self, choice: Indices) -> dict[str, Any]:
        chosen = self.chosen(choice)
        return {
            "cost": float(self.costs[chosen, choice[chosen]].sum()),
            "barriers": [self.ids[at] for at in chosen],
            "options": [self.names[at][choice[at]] for at in chosen],
        }

    def for_model(self, model: Model | None, river: Snapshot | None = None) -> "Fixes":
        """With its species' own values in place of the general ones.

        The other species' are dropped, unless this ``river`` has them for an index to read.
        A community sorts them out for itself.
        """
        if isinstance(model, Member) and river is None:
            return self
        changes = {
            name: new
            for name, new in self.changes.items()
            if name not in self.of_species or (river and river.has("link", name))
        }
        columns = {}
        if isinstance(model, Member):
            columns = model.passage_columns(model.name)
        elif model and model.species:
            columns = {name: way for way, name in own_columns(model.species.name).items()}
        for name, way in columns.items():
            if (own := self.changes.get(name)) is not None:
                changes[way] = np.where(np.isnan(own), changes.get(way, np.nan), own)
        return replace(self, changes=changes)

    def applied(self, model: Model, choice: Indices, among: Indices | None = None) -> Model:
        """The model with these options taken; or with those ``among`` some barriers alone."""
        owner = numbers_in(self.ids, model.barriers)[model.barriers.owner]
        links = model.barriers.obstructed.copy()
        kept = np.ones(len(owner), bool) if among is None else np.isin(owner, among)
        links[model.barriers.obstructed] = kept
        return model.edited(*self.edits(choice, owner[kept], links))

    def edits(self, choice: Indices, owner: Indices, links: Mask) -> list[Any]:
        """What these options do. ``owner`` numbers the barrier on each of the obstructed links."""
        values = {
            name: on_links(new[owner, choice[owner]], links) for name, new in self.changes.items()
        }
        removed = on_links(self.removes[owner, choice[owner]], links) == 1
        return [RemoveBarrier(removed), *([SetPassage(links, values)] if values else [])]


def on_links(values: Any, obstructed: Mask) -> Floats:
    """From values by obstructed link to values by stream link, with NaN elsewhere."""
    spread = np.full(len(obstructed), np.nan)
    spread[obstructed] = values
    return spread


def numbers_in(ids: list[Hashable], barriers: Barriers) -> Indices:
    """For each of a model's barriers, its number in the plan."""
    if strays := barriers.links.keys() ^ set(ids):
        raise RivernetError(
            f"A goal's model and the river differ in their barriers: "
            f"{listing(sorted(map(quoted, strays)))}. Make the model from that river."
        )
    number = {barrier: at for at, barrier in enumerate(ids)}
    return np.array([number[barrier] for barrier in barriers.links], np.intp)


class _Fix(NamedTuple):
    name: str
    cost: float
    changes: dict[str, float]


def by_barrier(river: Snapshot, barriers: Barriers, given: ByBarrier, name: str) -> Floats:
    """A number, an attribute or a mapping by id, as a value for each barrier; NaN for none."""
    ids = list(barriers.links)
    values: list[Any] = [None] * len(ids)
    if isinstance(given, str):
        values = barriers.values(river, given)
    elif isinstance(given, Mapping | pd.Series):
        numbers = barriers.numbers(given.keys(), name)
        for at, (_, value) in zip(numbers, given.items(), strict=True):
            if values[at] is not None:
                raise RivernetError(f"{name} lists barrier {quoted(ids[at])} twice. Keep one.")
            values[at] = value
    elif is_number(given):
        values = [given] * len(ids)
    else:
        raise RivernetError(
            f"{name} is {given!r}. Give a number, an attribute's name, or a mapping by barrier id."
        )
    return as_numbers(values, name, lambda at: f"barrier {quoted(ids[at])}")


def list_fixes(
    river: Snapshot,
    barriers: Barriers,
    cost: ByBarrier | None,
    options: Options | None,
    include: Include,
    exclude: Collection[Hashable],
    natural: Mask,
    of_species: Collection[str] = (),
) -> Fixes:
    ids = list(barriers.links)
    forced = barriers.numbers(include, "include")
    excluded = barriers.numbers(exclude, "exclude")
    if both := sorted({*forced} & {*excluded}):
        raise RivernetError(
            f"Both included and excluded: {_named(ids, both)}. Keep each in one of the lists."
        )
    is_open = ~natural
    is_open[forced], is_open[excluded] = True, False

    offered: list[dict[str, _Fix]] = [{} for _ in ids]
    rows = option_rows(options)
    named = iter(barriers.numbers([r["barrier"] for r in rows if "barrier" in r], "options"))
    singles = [(row, next(named)) for row in rows if "barrier" in row]
    for row, at in singles:
        if row["option"] in offered[at]:
            raise RivernetError(
                f"options lists {row['option']!r} twice at {_named(ids, [at])}. Keep one."
            )
        if at not in excluded:
            _offer(river, barriers, ids, row, [at], offered, of_species)
    general = [row for row in rows if "barrier" not in row]
    if len(names := [row["option"] for row in general]) > len(set(names)):
        raise RivernetError(f"options repeats a name among {listing(map(repr, names))}. Keep one.")
    if cost is not None and REMOVE not in names:
        general.append({"option": REMOVE, "cost": cost})
    uncosted: list[int] = []
    # A barrier's own row for an option displaces the general one.
    for row in sorted(general, key=lambda row: row["option"] == REMOVE):
        lacking = [
            at for at in np.flatnonzero(is_open).tolist() if row["option"] not in offered[at]
        ]
        if row["option"] == REMOVE and any(offered):
            blank = _without_cost(river, barriers, row["cost"])
            uncosted = [at for at in lacking if blank[at] and offered[at]]
            lacking = [at for at in lacking if not (blank[at] and offered[at])]
        _offer(river, barriers, ids, row, lacking, offered, of_species)

    menus = [[_Fix("", 0.0, {}), *own.values()] for own in offered]
    by_option = include.values() if isinstance(include, Mapping) else [None] * len(forced)
    for at, wanted in zip(forced, by_option, strict=True):
        menus[at] = [fix for fix in offered[at].values() if wanted in (None, fix.name)]
        if not menus[at]:
            raise RivernetError(
                f"include: {_named(ids, [at])} has no option{f' {wanted!r}' * bool(wanted)}. "
                f"{choices(wanted, offered[at])}"
            )
    fixes = _packed(ids, menus, np.unique(np.array(forced, np.intp)))
    return replace(fixes, of_species=of_species, uncosted=[ids[at] for at in uncosted])


def _without_cost(river: Snapshot, barriers: Barriers, cost: ByBarrier) -> Mask:
    """A name that no barrier has, unless it is the usual one, is a slip that must be refused."""
    if isinstance(cost, str) and cost != "cost" and not river.has("link", cost):
        return np.zeros(len(barriers.links), bool)
    return np.isnan(by_barrier(river, barriers, cost, cost if isinstance(cost, str) else "cost"))


def option_rows(options: Options | None) -> list[dict[str, Any]]:
    if isinstance(options, pd.DataFrame):
        table = options.reset_index() if options.index.name == "barrier" else options
        options = table.astype(object).where(table.notna(), None).to_dict("records")
    given = [] if options is None else list(options) if isinstance(options, Iterable) else [options]
    rows = []
    for number, row in enumerate(given, 1):
        if not isinstance(row, Mapping):
            raise RivernetError(
                f"options holds {row!r}. Give a table, or a list of rows such as "
                "{'option': 'fish pass', 'cost': 5000, 'pass_up': 0.8}."
            )
        row = {key: value for key, value in row.items() if not is_blank(value)}
        if isinstance(barrier := row.get("barrier"), float) and barrier.is_integer():
            row["barrier"] = int(barrier)  # A blank cell makes fractions of a column's numbers.
        where = f"Row {number} of options" + f" (barrier {quoted(barrier)})" * ("barrier" in row)
        if not isinstance(row.get("option"), str) or not row["option"].strip():
            raise RivernetError(f"{where} has no name. Give it one under 'option'.")
        if "cost" not in row:
            raise RivernetError(f"{where} has no cost for {row['option']!r}. Give it one.")
        if (row["option"] == REMOVE) == bool(row.keys() - {"barrier", "option", "cost"}):
            raise RivernetError(
                f"{where}: {REMOVE!r} takes a cost alone, and any other option also sets an "
                f"attribute such as pass_up. Mend {row['option']!r}."
            )
        rows.append(row)
    return rows


def _offer(
    river: Snapshot,
    barriers: Barriers,
    ids: list[Hashable],
    row: dict[str, Any],
    among: Sequence[int],
    offered: list[dict[str, _Fix]],
    of_species: Collection[str],
) -> None:
    name, columns = row["option"], {}
    for key in (key for key in row if key not in ("barrier", "option")):
        within = NON_NEGATIVE if key == "cost" else PROBABILITY
        if key != "cost" and key not in of_species:
            within = barrier_range(river, key, f"The option {name!r}")
        label = row[key] if isinstance(row[key], str) else key
        label = label if name == REMOVE else f"{label} of {name!r}"
        if is_number(row[key]):
            values = np.full(len(among), float(row[key]))
        else:
            values = by_barrier(river, barriers, row[key], label)[among]
        if lacking := list(compress(among, np.isnan(values))):
            remedy, most = "Give each a value, or exclude it.", 12
            if isinstance(row[key], str) and not river.has("link", row[key]):
                most = 3
                remedy = (
                    f"No barrier has the attribute {row[key]!r}: name another, or give one number "
                    f"for all as the `cost`. {choices(row[key], river.names('link'))}"
                )
            raise RivernetError(f"{label} is missing at {_named(ids, lacking, most)}. {remedy}")
        if key == "cost" and (negative := list(compress(among, values < 0))):
            raise RivernetError(
                f"{label} is negative ({values[values < 0][0]:g}) at {_named(ids, negative)}. "
                "Change it to 0 or more."
            )
        within.check(values, label, lambda at: _named(ids, [among[at]]))
        columns[key] = values.tolist()
    costs = columns.pop("cost")
    for place, at in enumerate(among):
        offered[at][name] = _Fix(name, costs[place], {k: v[place] for k, v in columns.items()})


def _packed(ids: list[Hashable], menus: list[list[_Fix]], forced: Indices) -> Fixes:
    most = max(map(len, menus), default=1)
    if most > MAX_OPTIONS + 1:
        raise RivernetError(
            f"A barrier has {most - 1:,} options; the limit is {MAX_OPTIONS}. Keep the likeliest."
        )
    shape = len(ids), most
    fixes = Fixes(ids, [], np.full(shape, np.inf), np.zeros(shape, bool), {}, forced, (), [])
    for at, menu in enumerate(menus):
        menu.sort(key=lambda fix: fix.cost)
        fixes.names.append([fix.name for fix in menu])
        for option, fix in enumerate(menu):
            fixes.costs[at, option], fixes.removes[at, option] = fix.cost, fix.name == REMOVE
            for attribute, value in fix.changes.items():
                if attribute not in fixes.changes:
                    fixes.changes[attribute] = np.full(shape, np.nan)
                fixes.changes[attribute][at, option] = value
    return fixes


def _named(ids: list[Hashable], numbers: Sequence[int], most: int = 12) -> str:
    names = listing((quoted(ids[at]) for at in numbers), most)
    return f"barrier {names}" if len(numbers) == 1 else f"{count(len(numbers), 'barrier')}: {names}"
