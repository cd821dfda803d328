"""A river graph copied into arrays, so that nothing later walks it or sees it change."""

from collections.abc import Hashable
from functools import cached_property
from typing import Any

import networkx as nx
import numpy as np
import pandas as pd

from rivernet.arrays import Floats, Indices, Mask
from rivernet.errors import RivernetError, choices, count, quoted
from rivernet.network.attributes import On, as_numbers, is_blank, known

NO_LENGTH_REMEDY = "For a file, name its column: --column length_km=NAME or length_m=NAME."


def labels(items: Any, name: str) -> pd.Index:
    """An index that keeps tuples whole, and whole numbers beside fractions as they are."""
    index = pd.Index(items, name=name, tupleize_cols=False)
    return pd.Index(items, name=name, dtype=object) if index.dtype.kind == "f" else index


class Snapshot:
    """Reaches and links in the graph's own order. Attributes are checked when first read."""

    def __init__(self, river: nx.DiGraph) -> None:
        if not isinstance(river, nx.DiGraph) or river.is_multigraph():
            raise RivernetError(
                f"The river is a {type(river).__name__}. Give a networkx.DiGraph whose edges point "
                "downstream, such as the one that rivernet.read_network returns."
            )
        if not len(river):
            raise RivernetError("The river has no reaches. Add at least one node.")
        self.ids: list[Hashable] = list(river)
        number = {reach: i for i, reach in enumerate(self.ids)}
        edges = [
            (number[above], number[below], data.copy())
            for above, successors in river.adjacency()
            for below, data in successors.items()
        ]
        self.above: Indices = np.array([edge[0] for edge in edges], np.intp)
        self.below: Indices = np.array([edge[1] for edge in edges], np.intp)
        self.records: dict[On, list[dict[str, Any]]] = {
            "reach": [data.copy() for _, data in river.nodes(data=True)],
            "link": [edge[2] for edge in edges],
        }
        self._numbers: dict[tuple[On, str], tuple[Floats, Mask]] = {}
        self.streams: Indices = self._stream_links()

    def _stream_links(self) -> Indices:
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
        """Each reach's id before any cutting."""
        records = self.records["reach"]
        return [data.get("parent_reach", own) for own, data in zip(self.ids, records, strict=True)]

    def place(self, on: On, at: int) -> str:
        """A reach or link as a message names it."""
        if on == "reach":
            return f"reach {quoted(self.ids[at])}"
        link = f"link {quoted(self.ids[self.above[at]])} -> {quoted(self.ids[self.below[at]])}"
        barrier = self.records["link"][at].get("barrier")
        return link if is_blank(barrier) else f"barrier {quoted(barrier)} ({link})"

    def names(self, on: On) -> list[str]:
        """Every attribute that any reach, or any link, has."""
        return list(dict.fromkeys(name for data in self.records[on] for name in data))

    def has(self, on: On, name: str) -> bool:
        return any(name in data for data in self.records[on])

    def column(self, on: On, name: str) -> list[Any]:
        return [data.get(name) for data in self.records[on]]

    def numbers(self, on: On, name: str) -> tuple[Floats, Mask]:
        """A numeric attribute, with the table's default filled in, and where it is still absent."""
        if (on, name) not in self._numbers:
            column = self.column(on, name)
            values = as_numbers(column, name, lambda at: self.place(on, at))
            absent = np.array([value is None for value in column], bool)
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
