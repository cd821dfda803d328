"""Find the place on the river for each barrier of an inventory."""

from collections.abc import Hashable
from dataclasses import dataclass
from typing import Any

import networkx as nx
import numpy as np
import shapely

from rivernet.errors import RivernetError
from rivernet_adapters.ground import WGS84, Ground, converted, metres_between, on_earth
from rivernet_adapters.inventories import Inventory

_AT_END_M = 0.001


@dataclass(frozen=True)
class Placement:
    barrier: dict[str, Any]
    reach: Hashable
    fraction: float = 1.0
    """How far down the reach: 0 at its top, 1 at its foot."""
    drawn_fraction: float = 1.0
    """The same in the line's own coordinates, which may be stretched more one way than another."""


def locate(
    river: nx.DiGraph, inventory: Inventory, limit_m: float
) -> tuple[list[Placement], list[dict[str, Any]]]:
    """The barriers that have a place, and the others, each with a ``reason``."""
    if inventory.points is not None and "crs" in river.graph:
        return _snapped(river, inventory, limit_m)
    if inventory.reaches is None:
        raise RivernetError(
            "The river has no lines to put barrier points on. Give the barriers a column 'reach', "
            "with the id of the reach just above each."
        )
    by_text = {str(reach): reach for reach in river}
    placed, unplaced = [], []
    for barrier, name in zip(inventory.attributes, inventory.reaches, strict=True):
        if name is not None and str(name) in by_text:
            placed.append(Placement(barrier, by_text[str(name)]))
        else:
            reason = "with no reach" if name is None else "on a reach that is not in the river"
            unplaced.append({**barrier, "reason": reason})
    return placed, unplaced


def _snapped(
    river: nx.DiGraph, inventory: Inventory, limit_m: float
) -> tuple[list[Placement], list[dict[str, Any]]]:
    assert inventory.points is not None
    reaches = [reach for reach, line in river.nodes(data="geometry") if line is not None]
    lines = np.array([river.nodes[reach]["geometry"] for reach in reaches], object)
    ground = Ground(lines, river.graph["crs"])
    degrees = converted(inventory.points, inventory.crs or ground.crs, WGS84)
    mapped = np.full_like(degrees, np.nan)
    mapped[on_earth(degrees)] = converted(degrees[on_earth(degrees)], WGS84, ground.map_crs)
    usable = np.flatnonzero(np.isfinite(mapped).all(axis=1))
    points = shapely.points(mapped[usable])

    line, along = _nearest(points, ground.mapped)
    nearest = shapely.get_coordinates(shapely.line_interpolate_point(ground.mapped[line], along))
    distance = metres_between(degrees[usable], converted(nearest, ground.map_crs, WGS84))
    length = shapely.length(ground.mapped[line])
    fraction = np.where(length - along < _AT_END_M, 1, along / np.maximum(length, _AT_END_M))
    fraction[(along < _AT_END_M) & (fraction < 1)] = 0
    feet = shapely.points(converted(nearest, ground.map_crs, ground.crs))
    drawn, within = fraction.copy(), (fraction > 0) & (fraction < 1)
    drawn[within] = shapely.line_locate_point(lines[line[within]], feet[within], normalized=True)

    placed, unplaced = [], []
    position = {int(row): at for at, row in enumerate(usable)}
    for row, barrier in enumerate(inventory.attributes):
        if (at := position.get(row)) is None:
            blank = np.isnan(inventory.points[row]).any()
            reason = "with no coordinates" if blank else "outside the coordinate system"
            unplaced.append({**barrier, "reason": reason})
            continue
        barrier = {"snap_distance_m": round(float(distance[at]), 2), **barrier}
        if barrier["snap_distance_m"] <= limit_m:
            placed.append(
                Placement(barrier, reaches[line[at]], float(fraction[at]), float(drawn[at]))
            )
        else:
            unplaced.append({**barrier, "reason": f"over {limit_m:g} m from the river"})
    return placed, unplaced


def _nearest(points: Any, lines: Any) -> tuple[Any, Any]:
    """Each point's line and the distance along it. At a junction, the trunk wins.

    That is the one line below a confluence, or the one above a split.
    """
    tree = shapely.STRtree(lines)
    _, gap = tree.query_nearest(points, return_distance=True, all_matches=False)
    point, line = tree.query(points, predicate="dwithin", distance=gap + _AT_END_M)
    along = shapely.line_locate_point(lines[line], points[point])
    starts_here = along < _AT_END_M
    alike = np.bincount(2 * point + starts_here)[2 * point + starts_here]
    order = np.lexsort((line, ~starts_here, alike, point))
    best = order[np.unique(point[order], return_index=True)[1]]
    return line[best], along[best]
