"""Bring together loose ends that were meant to be one junction."""

import numpy as np
import shapely
from scipy.spatial import KDTree

from rivernet.arrays import Indices
from rivernet.errors import quoted
from rivernet.network.drainage import parts
from rivernet.network.remarks import Remarks
from rivernet_adapters.repair.drawing import Drawing

_SHARE_OF_LINE = 1 / 3
"""A gap wider than this share of a line may be the line's own length, and no gap."""


def gather_loose_ends(drawing: Drawing, metres: float, remarks: Remarks) -> Drawing:
    """Extend the lines of each such group to the end of its trunk.

    Closed one at a time, these gaps would join the arms of a confluence to each other.
    """
    junctions, group = _groups(drawing, metres)
    if not len(junctions):
        return drawing
    _, leaving = drawing.degrees()
    # The trunk is on the side with fewer lines, whichever way the river is drawn.
    side = 2 * group + (leaving[junctions] == 0)
    order = np.lexsort((side, np.bincount(side)[side], group))
    trunks = order[np.unique(group[order], return_index=True)[1]]
    target = np.arange(drawing.size)
    target[junctions] = junctions[trunks][np.searchsorted(group[trunks], group)]

    lines, size = drawing.lines.copy(), len(drawing.lines)
    for tip in np.flatnonzero(target[drawing.junction] != drawing.junction).tolist():
        line, step = tip % size, 1 if tip >= size else -1
        points = shapely.get_coordinates(lines[line])[::step]
        extended = np.r_[points, [drawing.place(target[drawing.junction[tip]])]]
        lines[line] = shapely.linestrings(extended[::step])
    places = drawing.ground.ends_in_space[drawing.tip]
    for junction in junctions[target[junctions] != junctions].tolist():
        names = [drawing.name(drawing.line_at(end)) for end in (junction, target[junction])]
        gap = np.linalg.norm(places[junction] - places[target[junction]])
        message = f"{quoted(names[0])} was extended to {quoted(names[1])}, {gap:.2f} m away."
        remarks.found("gap", "mended", message, names, drawing.place(junction))
    return drawing.taking(slice(None), lines)


def _groups(drawing: Drawing, metres: float) -> tuple[Indices, Indices]:
    """The loose junctions that have such a group, and a number for each one's."""
    entering, leaving = drawing.degrees()
    loose = np.flatnonzero((entering == 0) != (leaving == 0))
    places = drawing.ground.ends_in_space[drawing.tip[loose]]
    pairs = KDTree(places).query_pairs(metres, output_type="ndarray")
    room = _SHARE_OF_LINE * drawing.ground.lengths_m[drawing.line_at(loose)]
    apart = np.linalg.norm(places[pairs[:, 0]] - places[pairs[:, 1]], axis=1)
    pairs = loose[pairs[apart <= room[pairs].min(axis=1)]]
    # Within one part, joining two ends may make a circle.
    pairs = pairs[drawing.part[pairs[:, 0]] != drawing.part[pairs[:, 1]]]
    group, junctions = parts(drawing.size, *pairs.T), np.unique(pairs)
    if not len(junctions):
        return junctions, junctions
    # An end that is nearer to some other line was meant for that.
    nearest = drawing.near(junctions, metres).firsts()
    junctions, ends = junctions[nearest.point], drawing.junction.reshape(2, -1)[:, nearest.line]
    junctions = junctions[(group[ends] == group[junctions]).any(axis=0)]
    group = group[junctions]
    through = (np.bincount(group, entering[junctions]) > 0) & (
        np.bincount(group, leaving[junctions]) > 0
    )
    return junctions[through[group]], group[through[group]]
