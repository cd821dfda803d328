"""How a river's pieces are gathered into patches for viability."""

import numpy as np

from rivernet.arrays import Floats, Indices
from rivernet.model.model import Model
from rivernet.model.neighbourhoods import ENOUGH, capacities, pooled_links
from rivernet.network.barriers import Barriers
from rivernet.numerics.graphs import grouped, spanning_forest
from rivernet.numerics.paths.partition import partition

_INDIVIDUALS, _PATCHES = (100, 2000), np.array([12, 4, 2])
"""The more individuals a stretch holds, the fewer patches it needs."""
_FEW_PIECES = 24
_POINTS = 4


def leanest(by_year: Floats, part: Indices) -> Floats:
    """By piece: each part's fewest in any year, spread as in an average year."""
    by_year = by_year + 1e-12
    held = np.array([np.bincount(part, year) for year in by_year])
    return np.asarray((by_year / held[:, part]).mean(axis=0) * held.min(axis=0)[part])


class Patchwork:
    """Patches never span a barrier, and are about a mean trip long where a stretch allows."""

    def __init__(self, model: Model, barriers: Barriers, weights: Floats) -> None:
        """``weights`` are the individuals in each piece, with a trace where there are none."""
        river = model.river
        above, below = river.above[river.streams], river.below[river.streams]
        part, km = barriers.stretches(river), river.numbers("reach", "length_km")[0]
        km = np.nan_to_num(km, nan=1) + 1e-9
        held, length = np.bincount(part, weights)[part], np.bincount(part, km)[part]
        wanted = _PATCHES[np.searchsorted(_INDIVIDUALS, held)]
        if model.scale_km and not model.counts_reaches:
            wanted = np.minimum(wanted, np.maximum(3 * length // model.scale_km, 1))
        share = 0.7 * weights / (held + (held == 0)) + 0.3 * km / length
        free = ~barriers.obstructed & (model.size > _FEW_PIECES)
        self.patch = patch = partition(share * (wanted + 0.5), above[free], below[free])
        """By piece."""
        today = barriers.stretches(river, today=True)
        self.stretch, self.stretches = (
            today[np.unique(patch, return_index=True)[1]],
            today.max() + 1,
        )
        """By patch; and how many there are."""
        self.owner, links = barriers.by_link
        self.sides = today[np.array([above[links], below[links]])]
        """For each link of each barrier, the stretches above and below it."""
        pooled = pooled_links(model) & ~barriers.obstructed
        room = np.bincount(patch, capacities(model)) / ENOUGH
        self.cell = partition(room, patch[above[pooled]], patch[below[pooled]])
        """By patch: its neighbourhood of crowding."""
        self.forest = spanning_forest(model.size, above, below)
        self._points = self._spread_points(weights + 1e-12 * km)

    def _spread_points(self, weights: Floats) -> tuple[Indices, Floats]:
        """A few pieces of each patch, at which its years are drawn, and the share of each."""
        order, parent = self.forest
        inside = np.flatnonzero((parent >= 0) & (self.patch == self.patch[parent]))
        share = weights / np.bincount(self.patch, weights)[self.patch]
        part = partition(share * (_POINTS + 0.5), inside, parent[inside])
        members, starts = grouped(part[order])
        middles = order[members[(starts[:-1] + starts[1:]) // 2]]
        return middles, np.bincount(part, share).astype(float)

    def points(self, chosen: Indices) -> tuple[Indices, Indices, Floats]:
        """The points of these patches: their pieces, their patches among those, their shares."""
        pieces, share = self._points
        own = np.isin(self.patch[pieces], chosen)
        return pieces[own], np.searchsorted(chosen, self.patch[pieces[own]]), share[own]
