"""The pairs of points that an exponential kernel must keep."""

from typing import Any

import numpy as np
from scipy.spatial import KDTree

from rivernet.arrays import Floats, Indices
from rivernet.errors import RivernetError
from rivernet.numerics.memory import require_memory

MAX_PAIRS = 20_000_000
_BYTES_A_PAIR = 150
_WAY_ROUND = "Shorten distance_km, raise cutoff_error, or take a smaller basin."
_SAMPLE = 200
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
    tree = KDTree(points[targets])
    distances, found = tree.query(points[sources], 2)
    skip = (targets[found[:, 0]] == sources).astype(int)[:, None]
    nearest = np.take_along_axis(distances, skip, 1)[:, 0]
    nearest_size = sizes[targets[np.take_along_axis(found, skip, 1)[:, 0]]]
    radius = nearest + scales[sources] * np.log(2 * sizes.sum() / (nearest_size * error))

    def kept(rows: Indices, looked_at: int) -> tuple[Indices, Indices]:
        distance, near = tree.query(points[sources[rows]], range(1, looked_at + 1))
        near = targets[near]
        others = near != sources[rows, None]
        beyond = (distance - nearest[rows, None]) * others / scales[sources[rows], None]
        weights = sizes[near] * np.exp(-beyond) * others
        from_here_on = np.cumsum(weights[:, ::-1], axis=1)[:, ::-1]
        row, rank = np.nonzero(others & (from_here_on > from_here_on[:, :1] * error / 2))
        return rows[row], near[row, rank]

    def pairs_of(rows: Indices) -> tuple[Indices, Indices]:
        counts: Any = tree.query_ball_point(points[sources[rows]], radius[rows], return_length=True)
        order = np.argsort(counts, kind="stable")
        rows, counts = rows[order], counts[order]
        chunk = np.cumsum(counts) // _CHUNK_ENTRIES * 64 + np.ceil(np.log2(counts))
        parts, total = [], 0
        for own in np.split(np.arange(len(rows)), np.flatnonzero(np.diff(chunk)) + 1):
            parts.append(kept(rows[own], int(counts[own].max())))
            _refuse_too_many(total := total + len(parts[-1][0]), len(sources))
        row, target = map(np.concatenate, zip(*parts, strict=True))
        return row, target

    if len(sources) * len(targets) > MAX_PAIRS:
        sample = np.unique(np.linspace(0, len(sources) - 1, _SAMPLE).astype(np.intp))
        _refuse_too_many(len(pairs_of(sample)[0]) * len(sources) // len(sample), len(sources))
    row, target = pairs_of(np.arange(len(sources)))
    return sources[row], target, nearest[row]


def _refuse_too_many(pairs: int, sources: int) -> None:
    if pairs > MAX_PAIRS:
        raise RivernetError(
            f"The kernel would join about {pairs:,} pairs of reaches, {pairs // sources:,} for "
            f"each, and need over {pairs * _BYTES_A_PAIR / 1e9:,.1f} GB; the limit is "
            f"{MAX_PAIRS:,} pairs. {_WAY_ROUND}"
        )
    require_memory(pairs * _BYTES_A_PAIR, f"A kernel of {pairs:,} pairs of reaches", _WAY_ROUND)
