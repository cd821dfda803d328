"""The river's lines, thinned and packed as whole numbers for the page's map."""

from collections.abc import Callable
from typing import Any

import numpy as np

from rivernet.arrays import Floats, Indices, Mask
from rivernet.network.drainage import Drainage
from rivernet.network.snapshot import Snapshot
from rivernet.report.layout import Layout, lay_out

ToDegrees = Callable[[Floats, Any], Floats]
"""Turns rows of (x, y) in a coordinate system into longitude and latitude."""

MAX_LINES = 150_000
MAX_POINTS = 400_000
_GRID = 2**20
_FINEST_CELL = 4.0
_WIDTH_STEPS = (0.002, 0.02, 0.2)  # Shares of the most river that lies above any reach.
_EARTH_M, _LAST_LATITUDE = 6_378_137, 85.05  # Those of Web Mercator, which base maps use.


class Drawing:
    def __init__(
        self,
        river: Snapshot,
        facts: dict[str, Any],
        to_degrees: ToDegrees | None = None,
        layout: Layout | None = None,
    ) -> None:
        self._river, self._km = river, river.required("reach", "length_km")
        self._layout = layout = layout or lay_out(river, facts.get("crs"))
        self._above = Drainage.of(river).total_above(self._km)
        self.shown: Indices = np.sort(np.argsort(-self._above, kind="stable")[:MAX_LINES])
        """The pieces of the river that are drawn."""
        points, self._piece, self._starts = _parts([layout.reaches[at] for at in self.shown])
        self._crs = {"geometry": facts.get("crs"), "coordinates": facts.get("map_crs")}.get(
            layout.kind
        )
        self._to_degrees = to_degrees if self._crs else None
        self._meridian = self._degrees(points[:1])[0, 0]
        flat = self._mercator(points)
        self.on_earth = bool(np.isfinite(flat).all())
        flat = flat if self.on_earth else self._flat(points)
        self._low, self._unit = flat.min(axis=0), (np.ptp(flat, axis=0).max() or 1) / _GRID
        self._points = (flat - self._low) / self._unit

    @property
    def note(self) -> str:
        notes = []
        if self._layout.kind == "schematic":
            notes.append("The river has no geometry, so this is a diagram with its outlet below.")
        if len(self.shown) < len(self._km):
            notes.append(f"The map shows the {MAX_LINES:,} largest of {len(self._km):,} lines.")
        return " ".join(notes)

    def on_links(self, links: Indices) -> Floats:
        """Where a barrier on each of these links stands, in the river's own coordinates."""
        return np.asarray(self._layout.crossings[links])

    def places(self, points: Floats) -> dict[str, Any]:
        """Points on the map's grid and in degrees; None for one that has no place."""
        on_grid = np.rint((self._flat(points) - self._low) / self._unit)
        degrees = self._degrees(points).round(5)
        degrees[:, 0] -= 360 * (degrees[:, 0] > 180)
        return {"places": _rows(on_grid, int), "degrees": _rows(degrees, float)}

    def as_data(self) -> dict[str, Any]:
        river, shown = self._river, self.shown
        kept = _thinned(self._points, self._starts)
        points, starts = np.rint(self._points[kept]).astype(np.int64), self._starts[kept]
        widths = np.searchsorted(np.multiply(_WIDTH_STEPS, self._above.max()), self._above)
        number = np.full(len(self._km), -1)
        number[shown] = np.arange(len(shown))
        links = number[[river.above[river.streams], river.below[river.streams]]]
        outlets = number[river.outlets[np.argsort(-self._above[river.outlets], kind="stable")]]
        metres = self._metres_a_unit()
        return {
            "steps": np.diff(points, axis=0, prepend=0).ravel().tolist(),
            "counts": np.diff(np.flatnonzero(np.r_[starts, True])).tolist(),
            "pieceOfLine": self._piece[kept][starts].tolist(),
            "widths": "".join(map(str, widths[shown].tolist())),
            "links": links[:, (links >= 0).all(axis=0)].tolist(),
            "outlets": outlets[outlets >= 0].tolist(),
            "origin": self._low.tolist() if self.on_earth else [0, 0],
            "unit": metres or 1,
            "toScale": bool(metres),
            "onEarth": self.on_earth,
        }

    def _metres_a_unit(self) -> float | None:
        if self.on_earth:
            return float(self._unit)
        if self._layout.kind == "coordinates":
            return float(1000 * self._unit)
        drawn = np.hypot(*np.diff(self._points, axis=0).T)[~self._starts[1:]].sum()
        if self._layout.kind == "geometry" and drawn:
            return float(1000 * self._km[self.shown].sum() / drawn)
        return None

    def _flat(self, points: Floats) -> Floats:
        return self._mercator(points) if self.on_earth else points * [1, self._layout.aspect]

    def _degrees(self, points: Floats) -> Floats:
        degrees, known = np.full(points.shape, np.nan), np.isfinite(points).all(axis=1)
        if self._to_degrees and known.any():
            metres = 1000 if self._layout.kind == "coordinates" else 1
            degrees[known] = self._to_degrees(points[known] * metres, self._crs)
        degrees[~(abs(degrees) <= [360, _LAST_LATITUDE]).all(axis=1)] = np.nan
        return degrees

    def _mercator(self, points: Floats) -> Floats:
        """A river that crosses the date line stays in one piece."""
        east, north = self._degrees(points).T
        east = (east - self._meridian + 180) % 360 - 180 + self._meridian
        radians = np.column_stack([np.radians(east), np.arcsinh(np.tan(np.radians(north)))])
        return np.asarray(_EARTH_M * radians)


def _rows(points: Floats, kind: type) -> list[list[float] | None]:
    known = np.isfinite(points.sum(axis=1)).tolist()
    rows = zip(points.tolist(), known, strict=True)
    return [list(map(kind, row)) if whole else None for row, whole in rows]


def _parts(lines: list[Floats]) -> tuple[Floats, Indices, Mask]:
    """All points, the line that each is on, and whether it begins an unbroken part."""
    points = np.concatenate(lines)
    line = np.repeat(np.arange(len(lines)), list(map(len, lines)))
    gap = np.isnan(points[:, 0])
    starts = np.r_[True, (np.diff(line) != 0) | gap[:-1]]
    return points[~gap], line[~gap], starts[~gap]


def _thinned(points: Floats, starts: Mask) -> Mask:
    """Keep the ends of each part, and a point in each cell of the finest grid that fits."""
    ends = starts | np.r_[starts[1:], True]
    cell = _FINEST_CELL
    while True:
        kept: Mask = ends | np.r_[True, np.diff(points // cell, axis=0).any(axis=1)]
        if kept.sum() <= MAX_POINTS or cell > _GRID:
            return kept
        cell *= 2
