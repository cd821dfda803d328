"""Several futures for one river, side by side."""

from collections.abc import Mapping
from typing import Any, Unpack

import networkx as nx
import numpy as np
import pandas as pd

from rivernet.analysis.abundance.steady_state import has_density, steady_state
from rivernet.analysis.fragments import fragment_growth
from rivernet.analysis.indices.connectivity import KINDS, Connectivity, IndexOptions, with_defaults
from rivernet.analysis.indices.passage import barrier_numbers, passabilities
from rivernet.analysis.planning.alterations import altered, pieces_of
from rivernet.analysis.planning.fixes import range_of
from rivernet.analysis.planning.scenario_files import (
    PRESENT,
    NewBarrier,
    Scenario,
    Scenarios,
    checked,
)
from rivernet.analysis.rankings.gains import Progress
from rivernet.arrays import Indices, Mask
from rivernet.errors import RivernetError, quoted
from rivernet.layers.sites import Inputs
from rivernet.model.candidates import passage_attributes
from rivernet.model.changes import changed
from rivernet.model.compiled import Compiled
from rivernet.model.models import Model, compiled, model_of
from rivernet.network.attributes import is_number
from rivernet.network.barriers import Barriers, find_barriers
from rivernet.network.snapshot import Snapshot, labels


def compare_scenarios(
    river: Model | nx.DiGraph,
    scenarios: Scenarios,
    *,
    progress: Progress = iter,
    **options: Unpack[IndexOptions],
) -> pd.DataFrame:
    """A row for the present and for each scenario: each measure, and its ``..._change``.

    The measures are ``dci_p`` and ``dci_d``, with the options of ``dci``. A model adds ``growth``,
    ``persisting_km`` and, if it has density, ``abundance``. ``scenarios`` is a TOML file, or maps
    names to any of: barriers to ``remove``; rows that ``change`` a barrier or ``add`` one at the
    foot of a reach; rows that ``alter`` reaches; and new ``parameters`` for the model.

    >>> river = nx.DiGraph([(2, 1), (1, 0, {"barrier": "weir", "pass_up": 0.5})])
    >>> nx.set_node_attributes(river, {0: 2, 1: 1, 2: 1}, "length_km")
    >>> dam = {"reach": 2, "pass_up": 0, "pass_down": 0.5}
    >>> table = compare_scenarios(river, {"open": {"remove": ["weir"]}, "dam": {"add": [dam]}})
    >>> table.dci_d.to_dict()
    {'present': 75.0, 'open': 100.0, 'dam': 62.5}
    """
    options = with_defaults(options)
    inner = compiled(river) if isinstance(river, Model) else None
    drawn = inner.river if inner else Snapshot(river)
    barriers = inner.barriers if inner else find_barriers(drawn)
    drawn, options = _as_attributes(drawn, barriers, options)
    futures, rows = {}, []
    name = PRESENT
    try:  # Every scenario is checked before any is solved.
        for name, scenario in {PRESENT: Scenario(), **checked(scenarios)}.items():
            futures[name] = _Future(drawn, barriers, inner, options, scenario)
        for name in progress(list(futures)):
            rows.append(futures[name].measures())
    except RivernetError as error:
        if name == PRESENT:
            raise
        raise RivernetError(f"Scenario {name!r}: {error}") from None
    table = pd.DataFrame(rows, labels(list(futures), "scenario"))
    for measure in [column for column in table if column != "persists"]:
        change = table[measure] - table[measure].iloc[0]
        table.insert(table.columns.get_loc(measure) + 1, f"{measure}_change", change)
    return table


def _as_attributes(
    river: Snapshot, barriers: Barriers, options: Any
) -> tuple[Snapshot, IndexOptions]:
    """Put passabilities given as a number or by barrier on the links, for scenarios to change."""
    for way in ("pass_up", "pass_down"):
        if is_number(given := options[way]) or isinstance(given, Mapping | pd.Series):
            values, inputs = np.ones(len(river.above)), Inputs(river, barriers.obstructed, {})
            values[river.streams[barriers.obstructed]] = passabilities(inputs, given, way)
            river = river.with_numbers("link", name := f"{way} as given", values)
            options = options | {way: name}
    return river, options


class _Future:
    def __init__(
        self,
        river: Snapshot,
        barriers: Barriers,
        inner: Compiled | None,
        options: IndexOptions,
        scenario: Scenario,
    ) -> None:
        self.river, self.barriers, self._inner, self._options = river, barriers, inner, options
        self._parameters = scenario.parameters
        if scenario.parameters and not inner:
            raise RivernetError("parameters are a species'. Give a model, or --species.")
        ids, links = list(barriers.links), list(barriers.links.values())
        self.removed: Mask = np.zeros(len(river.streams), bool)
        self._rebuilt = self.removed.copy()
        for at in barrier_numbers(barriers, scenario.remove, "remove"):
            self.removed[links[at]] = True
        numbers = barrier_numbers(barriers, [row.barrier for row in scenario.change], "change")
        for at, row in zip(numbers, scenario.change, strict=True):
            if self.removed[links[at]].any() or not row.model_extra:
                raise RivernetError(
                    f"Barrier {quoted(ids[at])} is both removed and changed, or is changed in "
                    "nothing. Remove it, or give it attributes such as pass_up."
                )
            self._set_passage(links[at], row.model_extra, "change")
        for new in scenario.add:
            self._add(new)
        for alteration in scenario.alter:
            self.river = altered(self.river, alteration, inner, options["weight"])

    def measures(self) -> dict[str, Any]:
        found: dict[str, Any] = {}
        obstructed = self.barriers.obstructed
        for name, kind in KINDS.items():
            index = Connectivity(self.river, self.barriers, kind, **self._options)
            # What takes a waterfall's place is built, though the link still has the fall's id.
            index.counted[self._rebuilt[obstructed]] = self._options["counting"] != "natural"
            factors = index.crossing(index.up, index.down)
            found[name] = index.value_with(np.where(self.removed[obstructed], 1.0, factors))
        if self._inner:
            before = self._inner.removed
            removed = self.removed if before is None else self.removed | before
            inner = self._inner.varied(river=self.river, barriers=self.barriers, removed=removed)
            if self._parameters:
                inner = changed(inner, self._parameters)
            fragments = fragment_growth(model_of(inner)).table
            found |= {"growth": fragments["rate"].max(), "persists": fragments["persists"].any()}
            if "length_km" in fragments:
                found["persisting_km"] = fragments["length_km"][fragments["persists"]].sum()
            if has_density(inner):
                found["abundance"] = steady_state(inner).total
        return found

    def _set_passage(self, links: Indices, values: Mapping[str, float], where: str) -> None:
        """A species' own attribute follows the usual one, unless it is named too."""
        for name, value in values.items():
            range_of(self.river, name, where).check_argument(value, name)
        read: Any = self._options
        own = {read[n]: v for n, v in values.items() if n in read and isinstance(read[n], str)}
        own |= passage_attributes(self._inner, values) if self._inner else values
        for name, value in own.items():
            column = self.river.numbers("link", name)[0].copy()
            column[self.river.streams[links]] = value
            self.river = self.river.with_numbers("link", name, column)

    def _add(self, new: NewBarrier) -> None:
        river, streams = self.river, self.river.streams
        inside = pieces_of(river, [new.reach])
        leaving = inside[river.above[streams]] & ~inside[river.below[streams]]
        if new.into is not None:
            leaving &= pieces_of(river, [new.into])[river.below[streams]]
        if not len(links := np.flatnonzero(leaving)):
            into = "no other" if new.into is None else f"no reach {quoted(new.into)}"
            raise RivernetError(
                f"add: reach {quoted(new.reach)} flows into {into}. A new barrier goes at the foot "
                "of a reach, on the link to the next, so name another."
            )
        if (taken := links[(self.barriers.obstructed & ~self.removed)[links]]).size:
            raise RivernetError(
                f"add: the foot of reach {quoted(new.reach)} has "
                f"{river.place('link', streams[taken[0]])}. Change that one, or remove it too."
            )
        passage = {"mortality_up": 0.0, "mortality_down": 0.0}
        self._set_passage(links, passage | new.model_dump(exclude={"reach", "into"}), "add")
        self._rebuilt[links], self.removed[links] = self.removed[links], False
        fresh = links[~self.barriers.obstructed[links]]
        named = {f"new below {new.reach} into {new.into}": fresh} if len(fresh) else {}
        self.barriers = Barriers(self.barriers.links | named, self.barriers.obstructed | leaving)
