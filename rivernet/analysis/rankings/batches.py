"""Try scattered changes in one solve, and tell their effects apart by where they arise.

Each change is given as pairs of its ``owner`` number and a piece at which it acts.
"""

import numpy as np
from scipy import sparse
from scipy.sparse.csgraph import dijkstra

from rivernet.arrays import Floats, Indices
from rivernet.model.model import Model

_MOST_BATCHES = 32


def batches_needed(model: Model, changes: int) -> int:
    """More where the changes are close together, for the length of a trip."""
    if not model.scale_km or model.counts_reaches:
        return _MOST_BATCHES
    return int(min(8 + 60 * changes * model.scale_km / model.pieces.lengths.sum(), _MOST_BATCHES))


def along_branches(model: Model, owner: Indices, piece: Indices, count: int) -> Indices:
    """The owners in an order from which, dealt out in turn, neighbours fall in other batches."""
    place = np.zeros(count, np.intp)
    place[owner] = model.system.reduced.structure.order.rank[piece]
    return np.argsort(place, kind="stable")


def to_the_nearest(
    model: Model, amounts: Floats, owner: Indices, piece: Indices, count: int
) -> Floats:
    """By owner: the amounts, by piece, that are nearer to it than to any other."""
    river = model.river
    # What lies beyond another barrier is farther than anything on this side of it.
    lengths = np.ones(len(river.above))
    lengths[river.streams[model.barriers.obstructed]] = model.size
    links = sparse.csr_array((lengths, (river.above, river.below)), (model.size,) * 2)
    *_, nearest = dijkstra(links, False, piece, return_predecessors=True, min_only=True)
    at = np.zeros(model.size, np.intp)
    at[piece] = owner
    return np.bincount(at[nearest[nearest >= 0]], amounts[nearest >= 0], count).astype(float)
