"""Where to draw a river: along its own lines, by its coordinates, or as a diagram."""

import math
from dataclasses import dataclass
from typing import Any, Literal

import numpy as np

from rivernet.arrays import Floats, Indices
from rivernet.network.snapshot import Snapshot
from rivernet.numerics.graphs import components, search_from
from rivernet.numerics.paths.trees import parents_first, path_sums
from rivernet.numerics.trellis import trellis

_GAP = np.full((1, 2), np.nan)


@dataclass(frozen=True)
class Layout:
    """Each line is an array of (x, y) rows, in which a row of NaN separates parts."""

    kind: Literal["geometry", "coordinates", "schematic"]
    reaches: list[Floats]
    """Each reach's line, upstream end first."""
    middles: Floats
    """A point on each reach."""
    crossings: Floats
    """For each link of the snapshot, where a barrier on it would stand."""
    aspect: float
    """The length of a unit of y in units of x."""


def lay_out(river: Snapshot, crs: object = None, *, schematic: bool = False) -> Layout:
    """Use what every reach has: ``geometry``, in its own ``crs``, or else ``x_km`` and ``y_km``."""
    if not schematic:
        shapes = river.column("reach", "geometry")
        kinds = [getattr(shape, "geom_type", "") for shape in shapes]
        if set(kinds) <= {"LineString", "MultiLineString"}:
            return _along_lines(river, list(map(_points, shapes, kinds)), str(crs))
        places = np.column_stack([river.numbers("reach", name)[0] for name in ("x_km", "y_km")])
        if np.isfinite(places).all():
            return _between_points(river, places, "coordinates")
    return _between_points(river, schematic_places(river), "schematic")


def schematic_places(river: Snapshot) -> Floats:
    """Each basin as a main stem above its outlet, with tributaries at right angles."""
    size, above, below = len(river.ids), river.above[river.streams], river.below[river.streams]
    # A cycle with no way out has no outlet, so one of its reaches stands in.
    part = components(size, above, below, strong=True)
    roots = np.zeros(size, bool)
    roots[np.unique(part, return_index=True)[1]] = True
    roots &= ~np.isin(part, part[above[part[above] != part[below]]])
    order, parent = search_from(roots, below, above)
    parent = parents_first(order, parent)
    basin = path_sums(parent, (parent < 0) * np.arange(size, dtype=float)).astype(np.intp)
    places = np.empty((size, 2))
    places[order] = _side_by_side(trellis(parent), basin)
    return places


def _side_by_side(places: Floats, basin: Indices) -> Floats:
    """Move the basins apart, into rows if there are many, with the tallest first."""
    x, y = places.T
    west, east, north = np.zeros((3, basin.max() + 1))
    np.minimum.at(west, basin, x)
    np.maximum.at(east, basin, x)
    np.maximum.at(north, basin, y)
    turn = np.argsort(-north, kind="stable")
    width, height = (east - west + 2)[turn], north[turn] + 2
    start = np.cumsum(width) - width
    rows = start // (1.5 * np.sqrt(width @ height))
    _, first, row = np.unique(rows, return_index=True, return_inverse=True)
    shifts = np.empty((len(turn), 2))
    shifts[turn, 0] = start - start[first][row] - west[turn]
    shifts[turn, 1] = (height[0] - np.cumsum(height[first]))[row]
    return np.asarray(places + shifts[basin])


def _between_points(
    river: Snapshot, places: Floats, kind: Literal["coordinates", "schematic"]
) -> Layout:
    """A reach runs from its point to that of each reach below; an outlet, a little way on."""
    above, below = river.above[river.streams], river.below[river.streams]
    steps = places[below] - places[above]
    # An outlet carries on the way that its inflows go, if they agree on one.
    heading = np.column_stack([np.bincount(below, step, len(places)) for step in steps.T]) * 1.0
    heading[~heading.any(axis=1) | (kind == "schematic")] = 0, -1
    usual = np.median(np.hypot(*steps.T)) if len(steps) else 1
    ends = places + heading * (usual / 2 / np.hypot(*heading.T))[:, None]
    ends[above] = places[below]
    lines = list(np.stack([places, ends], axis=1))
    for link in np.flatnonzero((ends[above] != places[below]).any(axis=1)).tolist():
        lines[above[link]] = np.r_[lines[above[link]], _GAP, places[[above[link], below[link]]]]
    crossings = (places[river.above] + places[river.below]) / 2
    return Layout(kind, lines, places, crossings, 1.0)


def _along_lines(river: Snapshot, lines: list[Floats], crs: str) -> Layout:
    points, sizes = np.concatenate(lines), np.fromiter(map(len, lines), np.intp, len(lines))
    ends, aspect = np.cumsum(sizes), 1.0
    if "PROJCRS" not in crs and ("GEOGCRS" in crs or "GEODCRS" in crs):
        (west, south), (east, north) = np.nanmin(points, axis=0), np.nanmax(points, axis=0)
        aspect = 1 / math.cos(math.radians((south + north) / 2))
        if west < -170 and east > 170:
            points[:, 0] %= 360
            lines = np.split(points, ends[:-1])
    halfway, feet = ends - sizes + sizes // 2, points[ends - 1]
    middles = (points[halfway - 1] + points[halfway]) / 2
    middles = np.where(np.isnan(middles), feet, middles)
    return Layout("geometry", lines, middles, feet[river.above], aspect)


def _points(shape: Any, kind: str = "LineString") -> Floats:
    if kind == "LineString":
        return np.asarray(shape.coords)[:, :2]
    return np.concatenate([rows for part in shape.geoms for rows in (_GAP, _points(part))][1:])
