"""Which lines lie near which points, in true metres.

The search runs in the lines' own coordinates, where they are straight, with the scale that those
have at each point. So it holds in degrees, in feet and across a continent.
"""

from collections.abc import Callable
from dataclasses import dataclass
from typing import Any

import numpy as np
import shapely

from rivernet.arrays import Floats, Indices, Mask
from rivernet_adapters.ground import (
    WGS84,
    Ground,
    as_crs,
    converted,
    east_and_north,
    metres_between,
    runs,
)

_SEGMENTS_AT_ONCE = 500_000


@dataclass(frozen=True)
class Near:
    """Pairs of a point and a line, by point and then by distance."""

    point: Indices
    line: Indices
    metres: Floats
    position: Floats
    """Where on the line the point is nearest."""

    def where(self, which: Any) -> "Near":
        return Near(self.point[which], self.line[which], self.metres[which], self.position[which])

    def firsts(self) -> "Near":
        return self.where(np.unique(self.point, return_index=True)[1])


class Finder:
    def __init__(self, ground: Ground) -> None:
        self.ground, self.tree = ground, shapely.STRtree(ground.lines)

    def near(
        self,
        points: Floats,
        metres: float,
        allowed: Callable[[Indices, Indices], Mask] | None = None,
    ) -> Near:
        """Every line within ``metres`` of each point, among the (point, line) pairs ``allowed``."""
        scale = scale_at(points, self.ground.crs)
        (a, b), (c, d) = scale.transpose(1, 2, 0)
        with np.errstate(all="ignore"):
            half = (
                1.001 * metres * np.c_[np.hypot(b, d), np.hypot(a, c)] / abs(a * d - b * c)[:, None]
            )
        usable = np.flatnonzero(np.isfinite(half).all(axis=1))
        centre, half = points[usable], half[usable]
        point, line = self.tree.query(shapely.box(*(centre - half).T, *(centre + half).T))
        point = usable[point]
        if allowed:
            wanted = allowed(point, line)
            point, line = point[wanted], line[wanted]
        found = self._measured(points, scale, point, line)
        return found.where(found.metres <= metres)

    def on(self, points: Floats, line: Indices) -> Near:
        """Each point's nearest place on a line of its own."""
        scale = scale_at(points, self.ground.crs)
        return self._measured(points, scale, np.arange(len(points)), line)

    def roughly_nearest(self, points: Floats) -> Floats:
        """Metres to the line that is nearest on the page, for points that may be far away."""
        shapes, crs = shapely.points(points), self.ground.crs
        line = self.tree.query_nearest(shapes, all_matches=False)[1]
        feet = shapely.get_coordinates(shapely.shortest_line(self.ground.lines[line], shapes))[::2]
        with np.errstate(invalid="ignore"):
            return metres_between(converted(points, crs, WGS84), converted(feet, crs, WGS84))

    def _measured(self, points: Floats, scale: Floats, point: Indices, line: Indices) -> Near:
        metres, position = np.empty((2, len(point)))
        batch = np.cumsum(self.ground.counts[line]) // _SEGMENTS_AT_ONCE
        for own in np.split(np.arange(len(point)), np.flatnonzero(np.diff(batch)) + 1):
            if len(own):
                at = point[own]
                metres[own], position[own] = self._feet(points[at], scale[at], line[own])
        return Near(point, line, metres, position).where(np.lexsort((line, metres, point)))

    def _feet(self, points: Floats, scale: Floats, line: Indices) -> tuple[Floats, Floats]:
        ground = self.ground
        segments = ground.counts[line] - 1
        vertex, pair = runs(ground.first[line], segments)
        start = np.einsum("nij,nj->ni", scale[pair], ground.points[vertex] - points[pair])
        step = np.einsum(
            "nij,nj->ni", scale[pair], ground.points[vertex + 1] - ground.points[vertex]
        )
        square = np.maximum(np.einsum("ni,ni->n", step, step), 1e-300)
        share = np.clip(-np.einsum("ni,ni->n", start, step), 0, square) / square
        metres = np.where(
            ground.drawn[vertex], np.hypot(*(start + share[:, None] * step).T), np.inf
        )
        least = np.minimum.reduceat(metres, np.cumsum(segments) - segments)
        best = np.flatnonzero(metres == least[pair])
        best = best[np.unique(pair[best], return_index=True)[1]]
        return least, vertex[best] - ground.first[line] + share[best]


def scale_at(points: Floats, crs: Any) -> Floats:
    """At each point, the matrix that turns a small step in coordinates into metres."""
    nudge = 1e-5 if as_crs(crs).is_geographic else 1.0
    here = converted(points, crs, WGS84)
    with np.errstate(all="ignore"):
        steps = [east_and_north(here, converted(points + d, crs, WGS84)) for d in nudge * np.eye(2)]
    return np.stack(steps, axis=2) / nudge
