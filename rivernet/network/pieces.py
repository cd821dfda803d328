"""A reach and its pieces: sharing a value out among them, and gathering results back."""

from collections.abc import Iterable
from functools import cached_property
from typing import Any

import numpy as np
import pandas as pd
from scipy import sparse

from rivernet.arrays import Floats, Indices, Mask
from rivernet.collector import collector_paused
from rivernet.errors import RivernetError, listing
from rivernet.network.snapshot import Snapshot


def length_shares(lengths: Any, group: Indices) -> Any:
    """Each piece's share of its group by length; equal shares in a group of no length."""
    lengths = lengths + (np.bincount(group, lengths) == 0)[group]
    return lengths / np.bincount(group, lengths)[group]


def pieces_of(river: Snapshot, reaches: Iterable[Any]) -> Mask:
    """These reaches, and the pieces that they were cut into."""
    wanted = set(map(str, reaches))
    own, parents = (list(map(str, ids)) for ids in (river.ids, river.parents))
    if unknown := wanted.difference(own, parents):
        raise RivernetError(
            f"There is no reach {listing(map(repr, sorted(unknown)))} in this river. Check its id."
        )
    return np.array([a in wanted or b in wanted for a, b in zip(own, parents, strict=True)])


class Pieces:
    """The reach that each node of a river was cut from.

    Values by piece lie along the last axis of an array. With ``apart``, each node of the river
    stands as a reach of its own, and gathering changes nothing.
    """

    def __init__(self, river: Snapshot, *, apart: bool = False) -> None:
        self._river, self._apart = river, apart
        own: tuple[Indices, pd.Index] = np.arange(len(river.ids)), river.reach_index
        self.reach, self.index = own if apart else river.parent_numbers

    @classmethod
    def hidden_in(cls, river: Snapshot) -> "Pieces":
        """As results show them: a river that the user cut keeps its nodes."""
        return cls(river, apart=not (river.hides_pieces and river.has("reach", "parent_reach")))

    @cached_property
    def lengths(self) -> Floats:
        return self._river.required("reach", "length_km")

    def shares(self, among: Mask | slice = slice(None)) -> Floats:
        """Each of these pieces' part of those of its reach."""
        if self._apart:
            return np.ones(len(self.reach))[among]
        return np.asarray(length_shares(self.lengths[among], self.reach[among]))

    def total(self, values: Any) -> Floats:
        if self._apart:
            return np.asarray(values)
        size = len(self.reach)
        members = sparse.csr_array((np.ones(size), self.reach, np.arange(size + 1)))
        totals = np.reshape(values, (-1, size)) @ members
        return np.asarray(totals).reshape(*np.shape(values)[:-1], -1)

    def mean(self, values: Any) -> Floats:
        """By length."""
        return self.total(self.shares() * values) / self.total(self.shares())

    def log_total(self, logs: Floats, *, mean: bool = False) -> Floats:
        """``total`` or ``mean`` on the scale of logarithms, for rows too small for a float."""
        if self._apart:
            return logs
        totals = np.full((len(self.index), len(logs)), -np.inf)
        with np.errstate(divide="ignore"):
            np.logaddexp.at(totals, self.reach, (logs + np.log(self.shares() ** mean)).T)
        return totals.T

    def commonest(self, groups: Indices) -> Indices:
        """The group that holds most of each reach's length."""
        if self._apart:
            return groups
        km = pd.Series(self.lengths).groupby([self.reach, groups]).sum()
        km = km.round(9)[::-1]  # Rounding must not decide between two halves.
        longest = km.sort_values(ascending=False, kind="stable").index.to_frame().drop_duplicates(0)
        return np.asarray(longest[1].to_numpy()[np.argsort(longest[0].to_numpy())])

    def links(self, obstructed: Mask) -> tuple[Indices, pd.MultiIndex]:
        """For each link, its place in an index by ``(above, below)``; -1 for one made by cutting.

        A barrier within a reach has that reach at both ends. ``obstructed`` is by stream link.
        """
        river, size = self._river, len(self.index)
        above, below = self.reach[river.above], self.reach[river.below]
        kept = (above != below) | self._apart
        kept[river.streams[obstructed]] = True
        number = np.full(len(kept), -1)
        number[kept], pairs = pd.factorize((above * size + below)[kept])
        codes, names = np.divmod(pairs, size), ["above", "below"]
        return number, pd.MultiIndex([self.index] * 2, codes, names=names, verify_integrity=False)

    @collector_paused()
    def table(self, results: pd.DataFrame) -> pd.DataFrame:
        """Results by reach, followed by each reach's own attributes and the list of its lines."""
        river, first = self._river, np.unique(self.reach, return_index=True)[1]
        names = set(river.names("reach")) - {"length_km", "parent_reach", "x_km", "y_km"}
        own = river.records["reach"].taken(first, names).table().set_axis(self.index)
        own = own.rename(columns={name: f"file_{name}" for name in [*results, "reach"]})
        if "geometry" in own:
            lines: list[list[Any]] = [[] for _ in first]
            for at, line in zip(
                self.reach.tolist(), river.column("reach", "geometry"), strict=True
            ):
                lines[at].append(line)
            own["geometry"] = pd.Series(lines, own.index, object)
        return pd.concat([results, own], axis=1)
