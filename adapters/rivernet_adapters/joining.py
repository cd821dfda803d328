"""Work out which reach flows into which: from id columns, or from the lines' end points."""

from collections.abc import Hashable, Sequence

import numpy as np
import pandas as pd
import shapely
from scipy import sparse
from scipy.sparse.csgraph import connected_components
from scipy.spatial import KDTree

from rivernet.arrays import Indices, Mask
from rivernet.errors import count, listing, quoted
from rivernet_adapters.ground import Ground
from rivernet_adapters.remarks import Remarks

JOIN_WITHIN_M = 0.1
_NEAR_MISS_M = 25.0


def matches(pointers: Sequence[object], targets: Sequence[object]) -> tuple[Indices, Indices]:
    """Every pair of rows where the first's pointer is the second's target."""

    def frame(values: Sequence[object], name: str) -> pd.DataFrame:
        text = [None if value is None else str(value) for value in values]
        return pd.DataFrame({"key": pd.Series(text, dtype=object), name: range(len(text))}).dropna()

    pairs = frame(pointers, "above").merge(frame(targets, "below"), on="key")
    return pairs["above"].to_numpy(), pairs["below"].to_numpy()


def drawn_upstream(ground: Ground, above: Indices, below: Indices) -> Mask:
    """Which lines start, rather than end, at the reach they are known to flow into."""
    ends = np.stack(ground.ends(), axis=1)
    gaps = np.linalg.norm(ends[above][:, :, None] - ends[below][:, None, :], axis=3)
    size = len(ends)
    votes = np.bincount(above, np.sign(gaps[:, 1].min(axis=1) - gaps[:, 0].min(axis=1)), size)
    votes += np.bincount(
        below, np.sign(gaps[:, :, 0].min(axis=1) - gaps[:, :, 1].min(axis=1)), size
    )
    return votes > 0


def join_ends(
    ground: Ground, direction: str, names: Sequence[Hashable], remarks: Remarks
) -> tuple[Indices, Indices, bool]:
    """Links between lines that meet end to start, and whether all lines were drawn upstream."""
    ends = ground.ends()
    start, end = _junctions(np.concatenate(ends)).reshape(2, -1)
    sources, mouths = (~np.isin(start, end)).sum(), (~np.isin(end, start)).sum()
    reverse = direction == "upstream" or (direction == "auto" and mouths >= 2 * sources + 2)
    if reverse:
        start, end = end, start
        if direction == "auto":
            remarks.warnings.append(
                f"As drawn, the lines have {count(sources, 'source')} and {mouths:,} mouths, so "
                "all were reversed. If they do run with the flow, give --direction downstream."
            )
    elif direction == "auto" and mouths > sources:
        remarks.warnings.append(
            f"The lines have {count(sources, 'source')} and {mouths:,} mouths. If they are drawn "
            "against the flow, give --direction upstream."
        )
    _thread_closed_lines(start, end)
    above, below = matches(end.tolist(), start.tolist())
    _warn_of_near_misses(ground, ends[not reverse], start, end, names, remarks)
    return above, below, reverse


def _junctions(points: np.ndarray) -> Indices:
    pairs = KDTree(points).query_pairs(JOIN_WITHIN_M, output_type="ndarray")
    return _parts(len(points), *pairs.T)


def _parts(size: int, tails: Indices, heads: Indices) -> Indices:
    links = sparse.coo_array((np.ones(len(tails)), (tails, heads)), shape=(size, size))
    return np.asarray(connected_components(links, directed=False)[1], np.intp)


def _thread_closed_lines(start: Indices, end: Indices) -> None:
    """A line that ends where it starts, as one of no length does, goes between its neighbours."""
    closed = np.flatnonzero(start == end)
    inlet: dict[int, int] = {}
    arriving = start != end
    for new, line in enumerate(closed, start=max(start.max(), end.max()) + 1):
        junction = int(start[line])
        start[line], end[line] = new, inlet.get(junction, junction)
        inlet[junction] = new
    end[arriving] = [inlet.get(junction, junction) for junction in end[arriving].tolist()]


def _warn_of_near_misses(
    ground: Ground,
    last_points: np.ndarray,
    start: Indices,
    end: Indices,
    names: Sequence[Hashable],
    remarks: Remarks,
) -> None:
    mouths = np.flatnonzero(~np.isin(end, start))
    at, line = shapely.STRtree(ground.mapped).query(
        shapely.points(last_points[mouths]), predicate="dwithin", distance=_NEAR_MISS_M
    )
    part = _parts(max(start.max(), end.max()) + 1, start, end)[start]
    stranded = np.unique(mouths[at][part[mouths[at]] != part[line]])
    if len(stranded):
        remarks.warnings.append(
            f"Unjoined: {count(len(stranded), 'line')} ending within {_NEAR_MISS_M:g} m of another "
            f"part of the river ({listing(quoted(names[i]) for i in stranded)}). Lines join only "
            "at their ends: snap and split them at each confluence in a GIS."
        )
