"""Which reach drains into which, and the sweeps up and down the river that follow from it."""

from collections.abc import Hashable, Iterable
from functools import cached_property
from typing import Any

import networkx as nx
import numpy as np
from scipy import sparse
from scipy.sparse.csgraph import connected_components, dijkstra

from rivernet.arrays import Floats, Indices, Mask
from rivernet.errors import RivernetError, listing, quoted
from rivernet.network.attributes import is_blank
from rivernet.network.snapshot import Snapshot


def is_stream(link: dict[str, Any]) -> bool:
    return "stream" not in link or is_blank(link["stream"]) or bool(link["stream"])


def parts(size: int, tails: Indices, heads: Indices, connection: str = "weak") -> Indices:
    """For each of ``size`` things, the number of the part that these links put it in."""
    links = sparse.coo_array((np.ones(len(tails)), (tails, heads)), shape=(size, size))
    return np.asarray(connected_components(links, connection=connection)[1], np.intp)


class Drainage:
    """The stream links alone, as positions in ``ids``."""

    def __init__(self, ids: list[Hashable], above: Indices, below: Indices) -> None:
        self.ids, self.above, self.below, self.size = ids, above, below, len(ids)

    @classmethod
    def of(cls, river: nx.DiGraph | Snapshot) -> "Drainage":
        if isinstance(river, Snapshot):
            return cls(river.ids, river.above[river.streams], river.below[river.streams])
        number = {reach: at for at, reach in enumerate(river)}
        ends = [
            end
            for at, (_, lower) in enumerate(river.adjacency())
            for below, link in lower.items()
            if not link or is_stream(link)
            for end in (at, number[below])
        ]
        above, below = np.array(ends, np.intp).reshape(-1, 2).T
        return cls(list(river), above, below)

    @cached_property
    def inflows(self) -> Indices:
        return np.bincount(self.below, minlength=self.size)

    @cached_property
    def outflows(self) -> Indices:
        return np.bincount(self.above, minlength=self.size)

    @cached_property
    def part(self) -> Indices:
        return parts(self.size, self.above, self.below)

    @cached_property
    def knot(self) -> Indices:
        """Reaches share a number here if water can run from each to the other."""
        return parts(self.size, self.above, self.below, "strong")

    def cycles(self) -> list[Indices]:
        members = np.flatnonzero(np.bincount(self.knot)[self.knot] > 1)
        members = members[np.argsort(self.knot[members], kind="stable")]
        breaks = np.flatnonzero(np.diff(self.knot[members])) + 1
        return np.split(members, breaks) if len(members) else []

    def refuse_cycles(self) -> None:
        if cycles := self.cycles():
            names = listing(quoted(self.ids[at]) for at in cycles[0])
            raise RivernetError(
                f"Water runs in a circle through the reaches {names}, so they have no order. "
                "Mend their direction, or read the river with --break-cycles."
            )

    def positions(self, reaches: Iterable[Hashable]) -> list[int]:
        number = {reach: at for at, reach in enumerate(self.ids)}
        try:
            return [number[reach] for reach in reaches]
        except (KeyError, TypeError) as error:
            raise RivernetError(
                f"The river has no reach {error}. Its ids look like "
                f"{listing(map(quoted, self.ids[:3]))}."
            ) from None

    def distances(self, starts: Any, weights: Floats | None = None, way: str = "any") -> Floats:
        """The least sum of link weights from any of ``starts``: upstream, downstream or any way."""
        ends = (self.below, self.above) if way == "upstream" else (self.above, self.below)
        weights = np.ones(len(self.above)) if weights is None else weights
        links = sparse.csr_array((weights, ends), shape=(self.size, self.size))
        if not len(starts):
            return np.full(self.size, np.inf)
        return np.asarray(dijkstra(links, way != "any", starts, min_only=True))

    def reached(self, starts: Any, way: str) -> Mask:
        return np.isfinite(self.distances(starts, way=way))

    @cached_property
    def downward(self) -> list[tuple[int, int, int]]:
        """Each link as (position, above, below), after all the links that lead to it."""
        self.refuse_cycles()
        order = np.argsort(self.above, kind="stable").tolist()
        first = np.r_[0, np.cumsum(self.outflows)].tolist()
        below, waiting = self.below.tolist(), self.inflows.tolist()
        ready, links = np.flatnonzero(self.inflows == 0).tolist(), []
        for reach in ready:
            for link in order[first[reach] : first[reach + 1]]:
                lower = below[link]
                links.append((link, reach, lower))
                waiting[lower] -= 1
                if not waiting[lower]:
                    ready.append(lower)
        return links

    def filled(self, shares: Floats) -> Floats:
        """Flow shares in which the blank ones divide equally what the others leave."""
        blank = np.isnan(shares)
        spare = np.maximum(1 - np.bincount(self.above, np.nan_to_num(shares)), 0)
        each = spare / np.maximum(np.bincount(self.above, blank), 1)
        return np.where(blank, each[self.above], shares)

    def routed(self, values: Floats, shares: Floats) -> Floats:
        """Each reach's value plus what comes down to it, each link carrying its share."""
        totals, share = values.tolist(), shares.tolist()
        for link, above, below in self.downward:
            totals[below] += share[link] * totals[above]
        return np.array(totals, float)

    def total_above(self, values: Floats) -> Floats:
        """The sum over each reach and all those above it, each counted once."""
        if self.knot.max() + 1 < self.size:  # The reaches of a cycle all lie above each other.
            size = int(self.knot.max()) + 1
            ends = np.unique(self.knot[[self.above, self.below]], axis=1)
            merged = Drainage(list(range(size)), *ends[:, ends[0] != ends[1]])
            return merged.total_above(np.bincount(self.knot, values).astype(float))[self.knot]
        first = np.zeros(len(self.above))
        first[np.unique(self.above, return_index=True)[1]] = 1
        totals = self.routed(values, first)
        return totals if first.all() else totals + self._by_other_links(totals, first)

    def _by_other_links(self, in_tree: Floats, first: Floats) -> Floats:
        """What reaches each reach only by leaving the tree that the ``first`` links make.

        That is a few whole subtrees. Numbered in preorder, each is one run of numbers, which shows
        at a glance whether it lies inside another.
        """
        sizes = self.routed(np.ones(self.size), first).astype(int).tolist()
        start, in_first = [0] * self.size, first.tolist()
        free, used = [0] * self.size, 0
        for outlet in np.flatnonzero(self.outflows == 0).tolist():
            start[outlet], free[outlet], used = used, used + 1, used + sizes[outlet]
        for link, above, below in reversed(self.downward):
            if in_first[link]:
                start[above], free[above] = free[below], free[below] + 1
                free[below] += sizes[above]
        outside: dict[int, list[int]] = {}
        for link, above, below in self.downward:
            if in_first[link] and above not in outside:
                continue
            kept, end = [], 0
            roots = {above, *outside.get(above, ()), *outside.get(below, ())}
            for root in sorted(roots, key=start.__getitem__):
                if start[root] >= end and not 0 <= start[root] - start[below] < sizes[below]:
                    kept.append(root)
                    end = start[root] + sizes[root]
            if kept:
                outside[below] = kept
        extra = np.zeros(self.size)
        extra[list(outside)] = [in_tree[roots].sum() for roots in outside.values()]
        return extra

    def strahler(self) -> Indices:
        """Streams of one order raise it only if they began at different places."""
        order, origin = [1] * self.size, list(range(self.size))
        highest = [0] * self.size
        for _, above, below in self.downward:
            if order[above] > highest[below]:
                highest[below] = order[below] = order[above]
                origin[below] = origin[above]
            elif order[above] == highest[below] and origin[above] != origin[below]:
                order[below], origin[below] = highest[below] + 1, below
        return np.array(order)
