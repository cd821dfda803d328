"""The dendritic connectivity indices, and what removing each barrier adds to them."""

from typing import Literal, get_args

import networkx as nx
import numpy as np

from rivernet.arrays import Floats, Indices
from rivernet.errors import RivernetError, choices
from rivernet.network.barriers import Barriers, find_barriers
from rivernet.network.snapshot import Snapshot
from rivernet.numerics.graphs import components
from rivernet.numerics.passability import PathProducts

IndexKind = Literal["potamodromous", "diadromous"]


def dci(river: nx.DiGraph, kind: IndexKind = "potamodromous") -> float:
    """The dendritic connectivity index, from 0 to 100 (Cote et al. 2009).

    With lengths l that sum to L, and ``c[i, j]`` the product of ``pass_up * pass_down`` over the
    barriers between reaches i and j, the ``"potamodromous"`` index is
    ``100 sum(c[i, j] l[i] l[j]) / L^2`` and the ``"diadromous"`` is
    ``100 sum(c[outlet, i] l[i]) / L``. Where there are several routes or outlets, the most
    passable counts.

    >>> river = nx.DiGraph([("above", "below", {"pass_up": 0.5})])
    >>> nx.set_node_attributes(river, 1.0, "length_km")
    >>> dci(river, "potamodromous"), dci(river, "diadromous")
    (75.0, 75.0)
    """
    snapshot = Snapshot(river)
    return Connectivity(snapshot, find_barriers(snapshot), kind).value


def sections(river: Snapshot, barriers: Barriers) -> Indices:
    """Number each reach by the stretch between barriers that holds it."""
    free = river.streams[~barriers.obstructed]
    return components(len(river.ids), river.above[free], river.below[free])


class Connectivity:
    """One index, on the small graph whose vertices are the stretches between barriers."""

    def __init__(self, river: Snapshot, barriers: Barriers, kind: IndexKind) -> None:
        if kind not in get_args(IndexKind):
            raise RivernetError(f"There is no {kind!r} index. {choices(kind, get_args(IndexKind))}")
        lengths = river.required("reach", "length_km")
        if not lengths.sum() > 0:
            raise RivernetError("Every length_km is 0. Give the reaches their lengths.")
        self._barriers, self._section = barriers, sections(river, barriers)
        if kind == "diadromous":
            self._section = self._joined_at_sea(river)
        self._shares = np.bincount(self._section, lengths).astype(float)
        self._shares /= self._shares.sum()
        self._starts = self._shares if kind == "potamodromous" else np.eye(1, len(self._shares))[0]

        links = river.streams[barriers.obstructed]
        self._ends = self._section[river.above[links]], self._section[river.below[links]]
        round_trip = river.required("link", "pass_up") * river.required("link", "pass_down")
        self._paths = PathProducts(len(self._shares), *self._ends, round_trip[barriers.obstructed])
        self._from_starts = self._paths.sums(self._starts)
        self.value = self._value(self._from_starts.total)

    def by_reach(self) -> Floats:
        """Each reach's own index. Their mean, weighted by length, is the river's."""
        return 100 * self._from_starts.total[self._section]

    def gains(self) -> Floats:
        """For each barrier, the rise in the index if it alone is removed."""
        by_link = 100 * self._paths.gains(self._from_starts, self._paths.sums(self._shares))
        position = np.cumsum(self._barriers.obstructed) - 1
        return np.array(
            [
                by_link[position[links[0]]] if len(links) == 1 else self._gain(position[links])
                for links in self._barriers.links.values()
            ],
            float,
        )

    def _gain(self, links: Indices) -> float:
        factors = self._paths.factors.copy()
        factors[links] = 1
        paths = PathProducts(len(self._shares), *self._ends, factors)
        return self._value(paths.sums(self._starts).total) - self.value

    def _value(self, reached: Floats) -> float:
        # The shares sum to 1 only up to rounding, and a free river should score exactly 100.
        return float(100 * ((reached * self._shares).sum() / self._shares.sum()))

    def _joined_at_sea(self, river: Snapshot) -> Indices:
        """All stretches with an outlet become stretch 0."""
        if not len(river.outlets):
            raise RivernetError(
                "The river has no outlet, since its water runs in a circle. Remove a link."
            )
        inland = np.ones(self._section.max() + 1, bool)
        inland[self._section[river.outlets]] = False
        return np.where(inland, np.cumsum(inland), 0)[self._section]
