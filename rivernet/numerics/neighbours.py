"""Truncate an exponential dispersal kernel to a stated error, by searches in a k-d tree."""

import numpy as np
from scipy.spatial import KDTree

from rivernet.arrays import Floats, Indices
from rivernet.errors import RivernetError
from rivernet.numerics.memory import require_memory

MAX_PAIRS = 20_000_000
_BYTES_A_PAIR = 150
_WAY_ROUND = "Shorten distance_km, raise cutoff_error, or take a smaller basin."
_SAMPLE = 200
_FIRST_LOOK = 8
"""So many nearest points give a floor to a source's total weight."""
_CHUNK_ENTRIES = 2_000_000


def kernel_pairs(
    points: Floats, sources: Indices, scales: Floats, sizes: Floats, error: float
) -> tuple[Indices, Indices, Floats]:
    """Each source, the other points that it reaches, and its distance from the nearest of them.

    A source weighs a point by ``size * exp(-distance / scale)``. The points left out hold at most
    the share ``error`` of its total: half is for those never looked at, and half for those seen.
    """
    targets = np.flatnonzero(sizes > 0)
    sources = sources[(len(targets) > 1) | (sizes[sources] == 0)] if len(targets) else targets
    if not len(sources):
        return sources, sources, np.zeros(0)
    search = _Search(points, targets, scales, sizes, error)
    if len(sources) * len(targets) > MAX_PAIRS:
        sample = sources[np.unique(np.linspace(0, len(sources) - 1, _SAMPLE).astype(np.intp))]
        _refuse_too_many(len(search.pairs(sample)[0]) * len(sources) // len(sample), len(sources))
    return search.pairs(sources)


class _Search:
    def __init__(
        self, points: Floats, targets: Indices, scales: Floats, sizes: Floats, error: float
    ) -> None:
        self.points, self.targets, self.scales, self.sizes = points, targets, scales, sizes
        self.error, self.tree = error, KDTree(points[targets], leafsize=32)

    def pairs(self, sources: Indices) -> tuple[Indices, Indices, Floats]:
        counts = self._how_many_to_look_at(sources)
        order = np.argsort(counts, kind="stable")
        sources, counts = sources[order], counts[order]
        # A chunk looks as far as its neediest source, so those in one have similar counts.
        ends = np.diff(np.cumsum(counts) // _CHUNK_ENTRIES) + np.diff(np.ceil(np.log2(counts)))
        parts, total = [], 0
        for chunk in np.split(np.arange(len(sources)), np.flatnonzero(ends) + 1):
            parts.append(self._kept(sources[chunk], int(counts[chunk].max())))
            _refuse_too_many(total := total + len(parts[-1][0]), len(sources))
        origin, end, nearest = map(np.concatenate, zip(*parts, strict=True))
        return origin, end, nearest

    def _how_many_to_look_at(self, sources: Indices) -> Indices:
        """So many that the points beyond hold at most half the error."""
        _, weights, nearest = self._closest(sources, min(_FIRST_LOOK + 1, len(self.targets)))
        quarter = weights.sum(axis=1) * self.error / 4

        def within_range_of(size: Floats | float) -> Indices:
            """The points inside the radius beyond which so much size weighs a quarter."""
            radius = nearest + self.scales[sources] * np.log(size / quarter)
            found = self.tree.query_ball_point(
                self.points[sources], radius, return_length=True, workers=-1
            )
            return np.asarray(found)

        # Far off, even all the points together weigh little. The few that are left weigh as little
        # beyond a much shorter radius, and counting points is cheaper than listing them.
        whole = self.sizes.sum()
        counts = within_range_of(np.minimum(within_range_of(whole) * self.sizes.max(), whole))
        return np.maximum(counts, min(2, len(self.targets)))  # Rounding must not lose the nearest.

    def _kept(self, sources: Indices, looked_at: int) -> tuple[Indices, Indices, Floats]:
        near, weights, nearest = self._closest(sources, looked_at)
        from_here_on = np.cumsum(weights[:, ::-1], axis=1)[:, ::-1]
        kept = (near != sources[:, None]) & (from_here_on > from_here_on[:, :1] * self.error / 2)
        each = kept.sum(axis=1)
        return np.repeat(sources, each), near[kept], np.repeat(nearest, each)

    def _closest(self, sources: Indices, number: int) -> tuple[Indices, Floats, Floats]:
        """A row for each source: its closest points, their weights, and the least distance.

        The source itself weighs 0. Weights are scaled so that the nearest other has its full size.
        """
        distance, near = self.tree.query(self.points[sources], range(1, number + 1), workers=-1)
        near = self.targets[near]
        distance[near == sources[:, None]] = np.inf
        nearest = distance[:, :2].min(axis=1)
        weights = np.exp((nearest[:, None] - distance) / self.scales[sources, None])
        return near, weights * self.sizes[near], nearest


def _refuse_too_many(pairs: int, sources: int) -> None:
    if pairs > MAX_PAIRS:
        raise RivernetError(
            f"The kernel would join about {pairs:,} pairs of reaches, {pairs // sources:,} for "
            f"each, and need over {pairs * _BYTES_A_PAIR / 1e9:,.1f} GB; the limit is "
            f"{MAX_PAIRS:,} pairs. {_WAY_ROUND}"
        )
    require_memory(pairs * _BYTES_A_PAIR, f"A kernel of {pairs:,} pairs of reaches", _WAY_ROUND)
