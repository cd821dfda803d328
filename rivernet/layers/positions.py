"""Attributes that every river has, because they follow from its links."""

from collections.abc import Callable

import numpy as np
from scipy import sparse
from scipy.sparse import csgraph

from rivernet.arrays import Floats
from rivernet.errors import RivernetError
from rivernet.network.drainage import Drainage
from rivernet.network.snapshot import Snapshot
from rivernet.numerics.paths.routing import downstream_rank


def _level(river: Snapshot) -> Floats:
    """The fewest links down to an outlet."""
    levels = Drainage.of(river).distances(river.outlets, way="upstream")
    if np.isinf(levels).any():
        place = river.place("reach", int(np.isinf(levels).argmax()))
        raise RivernetError(f"The {place} has no level: it drains into a cycle. Break the cycle.")
    return levels


def _level_from_top(river: Snapshot) -> Floats:
    """The most links up to a headwater."""
    size, above, below = len(river.ids), river.above[river.streams], river.below[river.streams]
    rank = downstream_rank(size, above, below) + 1
    if (cyclic := rank[above] == rank[below]).any():
        place = river.place("reach", above[cyclic.argmax()])
        raise RivernetError(
            f"The {place} has no level_from_top: it is in a cycle. Break the cycle."
        )
    # Every path from a common start to a reach gains the same rank. With each link costing its
    # gain less a half, the cheapest path is the one with the most links.
    tails, heads = np.r_[above, np.full(size, size)], np.r_[below, np.arange(size)]
    costs = np.r_[rank[below] - rank[above], rank] - 0.5
    graph = sparse.csr_array((costs, (tails, heads)), (size + 1, size + 1))
    levels: Floats = 2 * (rank - csgraph.dijkstra(graph, indices=size)[:size]) - 1
    return levels


def _relative_level(river: Snapshot) -> Floats:
    """From 0 at an outlet to 1 at a headwater."""
    level = _level(river)
    return level / np.maximum(level + _level_from_top(river), 1)


POSITIONS: dict[str, Callable[[Snapshot], Floats]] = {
    "level": _level,
    "level_from_top": _level_from_top,
    "relative_level": _relative_level,
}
