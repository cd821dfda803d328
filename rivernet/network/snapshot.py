"""A river graph copied into arrays, so that nothing later walks it or sees it change."""

from collections.abc import Hashable
from functools import cached_property
from itertools import chain
from operator import itemgetter
from typing import Any, Self

import networkx as nx
import numpy as np
import pandas as pd

from rivernet.arrays import Floats, Indices, Mask
from rivernet.collector import collector_paused
from rivernet.errors import RivernetError, choices, count, quoted, remedy
from rivernet.network.attributes import On, is_blank, known
from rivernet.network.records import Records

NO_LENGTH_REMEDY = "For a file, name its column: `columns` length_km=NAME or length_m=NAME."


def labels(items: Any, name: str) -> pd.Index:
    """An index that keeps tuples whole, and whole numbers beside fractions as they are."""
    index = pd.Index(items, name=name, tupleize_cols=False)
    return pd.Index(items, name=name, dtype=object) if index.dtype.kind == "f" else index


class Snapshot:
    """Reaches and links in the graph's own order. Attributes are checked when first read.

    A snapshot never changes, so a snapshot of one shares all its arrays.
    """

    hides_pieces = False
    """Whether it was cut for a model. Its pieces then share their reach's id."""
    crs: Any = None
    """The coordinate system of its lines."""

    @collector_paused()
    def __init__(self, river: "nx.DiGraph | Snapshot") -> None:
        if isinstance(river, Snapshot):
            vars(self).update(vars(river))
            return
        if not isinstance(river, nx.DiGraph) or river.is_multigraph():
            usual = (
                "Give a networkx.DiGraph whose edges point downstream, such as the one that "
                "rivernet.read_network returns."
            )
            raise RivernetError(f"The river is a {type(river).__name__}. {remedy(river, usual)}")
        if not len(river):
            raise RivernetError("The river has no reaches. Add at least one node.")
        ids = list(river)
        number = dict(zip(ids, range(len(ids)), strict=True)).__getitem__
        successors = list(map(itemgetter(1), river.adjacency()))
        uppers = np.fromiter(map(number, map(itemgetter(0), river.adjacency())), np.intp, len(ids))
        above = np.repeat(uppers, np.fromiter(map(len, successors), np.intp, len(ids)))
        below = np.fromiter(map(number, chain.from_iterable(successors)), np.intp, len(above))
        reaches = Records(list(map(itemgetter(1), river.nodes(data=True))))
        links = Records([data for own in successors for data in own.values()])
        self._hold(ids, above, below, reaches, links)
        self.crs = river.graph.get("crs")

    @classmethod
    def of_arrays(
        cls, ids: list[Hashable], above: Indices, below: Indices, reaches: Records, links: Records
    ) -> Self:
        """A river that never was a graph. ``above`` and ``below`` are positions in ``ids``."""
        river = cls.__new__(cls)
        river._hold(ids, above, below, reaches, links)
        return river

    def _hold(
        self, ids: list[Hashable], above: Indices, below: Indices, reaches: Records, links: Records
    ) -> None:
        self.ids, self.above, self.below = ids, above, below
        self.records: dict[On, Records] = {"reach": reaches, "link": links}
        self._numbers: dict[tuple[On, str], tuple[Floats, Mask]] = {}
        self.streams: Indices = self._stream_links()

    def with_numbers(self, on: On, name: str, values: Floats) -> "Snapshot":
        """A copy in which every reach, or every link, has these values; NaN where it has none."""
        values = np.array(np.broadcast_to(values, len(self.records[on])), float)
        changed = Snapshot(self)
        changed.records = self.records | {on: self.records[on].replaced(name, values)}
        changed._numbers = {key: old for key, old in self._numbers.items() if key != (on, name)}
        return changed

    def part(self, kept: Mask) -> "Snapshot":
        """These reaches, and the links among them."""
        nodes, links = np.flatnonzero(kept), np.flatnonzero(kept[self.above] & kept[self.below])
        above, below = ((np.cumsum(kept) - 1)[ends[links]] for ends in (self.above, self.below))
        records = self.records["reach"].taken(nodes), self.records["link"].taken(links)
        return self.of_arrays([self.ids[at] for at in nodes.tolist()], above, below, *records)

    def _stream_links(self) -> Indices:
        streams = np.arange(len(self.above))
        if self.has("link", "stream"):
            flags = self.column("link", "stream")
            streams = np.flatnonzero([is_blank(flag) or bool(flag) for flag in flags])
        looped = streams[self.above[streams] == self.below[streams]]
        if len(looped):
            reach = self.place("reach", self.above[looped[0]])
            raise RivernetError(f"The {reach} flows into itself. Remove that link.")
        return streams

    @cached_property
    def outlets(self) -> Indices:
        return np.flatnonzero(np.bincount(self.above[self.streams], minlength=len(self.ids)) == 0)

    @cached_property
    def reach_index(self) -> pd.Index:
        return labels(self.ids, "reach")

    @cached_property
    def link_index(self) -> pd.MultiIndex:
        levels, codes = [self.reach_index] * 2, [self.above, self.below]
        return pd.MultiIndex(levels, codes, names=["above", "below"], verify_integrity=False)

    @cached_property
    def parents(self) -> list[Hashable]:
        """Each reach's id before any cutting. A blank ``parent_reach`` may be None or NaN."""
        if not self.has("reach", "parent_reach"):
            return self.ids
        parents = zip(self.ids, self.column("reach", "parent_reach"), strict=True)
        return [own if parent is None or parent != parent else parent for own, parent in parents]

    @cached_property
    def parent_numbers(self) -> tuple[Indices, pd.Index]:
        """For each node, the number of the reach that it was cut from; and those reaches' ids."""
        numbers, ids = pd.factorize(labels(self.parents, "reach"))
        return numbers, labels(ids.tolist(), "reach")

    @cached_property
    def is_cut(self) -> bool:
        """Whether every reach was cut, as against a few being split at barriers."""
        return self.has("reach", "parent_reach") and not any(
            map(is_blank, self.column("reach", "parent_reach"))
        )

    def place(self, on: On, at: int) -> str:
        """A reach or link as a message names it."""
        if on == "reach":
            return f"reach {quoted(self.ids[at])}"
        link = f"link {quoted(self.ids[self.above[at]])} -> {quoted(self.ids[self.below[at]])}"
        barrier = self.records["link"][at].get("barrier")
        return link if is_blank(barrier) else f"barrier {quoted(barrier)} ({link})"

    def names(self, on: On) -> list[str]:
        """Every attribute that any reach, or any link, has."""
        return self.records[on].names

    def has(self, on: On, name: str) -> bool:
        return name in self.names(on)

    def column(self, on: On, name: str) -> list[Any]:
        return self.records[on].column(name)

    def numbers(self, on: On, name: str) -> tuple[Floats, Mask]:
        """A numeric attribute, with the table's default filled in, and where it is still absent."""
        if (on, name) not in self._numbers:
            values, absent = self.records[on].numbers(name, lambda at: self.place(on, at))
            attribute = known(on, name)
            if attribute and attribute.default is not None:
                values[absent], absent[:] = attribute.default, False
            values.flags.writeable = absent.flags.writeable = False
            self._numbers[on, name] = values, absent
        return self._numbers[on, name]

    def check(self, on: On, name: str, values: Floats, among: Indices) -> None:
        """Hold these of an attribute's values to the range in the table."""
        attribute = known(on, name)
        if attribute and attribute.within:
            attribute.within.check(values[among], name, lambda at: self.place(on, among[at]))

    def required(self, on: On, name: str) -> Floats:
        """A numeric attribute that every reach, or every stream link, must have."""
        values, absent = self.numbers(on, name)
        among = np.arange(len(values)) if on == "reach" else self.streams
        self.refuse_absent(on, name, among[absent[among]])
        self.check(on, name, values, among)
        return values[among]

    def refuse_absent(self, on: On, name: str, lacking: Indices) -> None:
        if not len(lacking):
            return
        if self.has(on, name):
            others = f" and at {count(len(lacking) - 1, 'other')}" * (len(lacking) > 1)
            raise RivernetError(
                f"{name} is missing at {self.place(on, lacking[0])}{others}. Give each a value."
            )
        if name == "length_km":
            remedy = f"Give every reach its length in kilometres. {NO_LENGTH_REMEDY}"
        elif known(on, name):
            remedy = "Add it to the river."
        else:
            remedy = f"Add it to the river, or name another. {choices(name, self.names(on))}"
        raise RivernetError(f"No {on} has the attribute {name!r}. {remedy}")
