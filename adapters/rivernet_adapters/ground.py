"""True distances in any coordinate system."""

from functools import cached_property
from typing import Any

import numpy as np
import shapely
from pyproj import CRS, Geod, Transformer
from pyproj.exceptions import ProjError

from rivernet.arrays import Floats
from rivernet.errors import RivernetError

WGS84 = "EPSG:4326"
_GEOD = Geod(ellps="WGS84")


def as_crs(crs: Any) -> CRS:
    try:
        return CRS.from_user_input(crs)
    except ProjError:
        raise RivernetError(
            f"{crs!r} is not a coordinate system. Give one such as EPSG:4326."
        ) from None


def converted(points: Floats, source: Any, target: Any) -> Floats:
    """Rows of (x, y) in another system; inf where a point has no place in it."""
    if source == target or not len(points):
        return points
    try:
        transformer = Transformer.from_crs(source, target, always_xy=True)
    except ProjError:
        raise RivernetError(
            f"The coordinate system {as_crs(source).name!r} has no known place on Earth. "
            "Give the right one with --crs or --barrier-crs."
        ) from None
    return np.column_stack(transformer.transform(points[:, 0].tolist(), points[:, 1].tolist()))


def on_earth(degrees: Floats) -> Any:
    return (abs(degrees[:, 0]) <= 360) & (abs(degrees[:, 1]) <= 90)


def metres_between(first: Floats, second: Floats) -> Floats:
    """Geodesic distances between rows of (longitude, latitude)."""
    if len(first) == 1:  # pyproj would take a one-element array for a number.
        return np.array([_GEOD.inv(*first[0], *second[0])[2]])
    return np.asarray(_GEOD.inv(*first.T, *second.T)[2])


class Ground:
    """Lines laid on the ellipsoid, and on a conformal map centred on them.

    The map keeps what is nearest to what at any extent; distances are then measured on the
    ellipsoid.
    """

    def __init__(self, lines: Any, crs: Any, map_crs: str | None = None) -> None:
        self.lines, self.crs = lines, crs
        self.degrees = converted(shapely.get_coordinates(lines), crs, WGS84)
        if not on_earth(self.degrees).all():
            raise RivernetError(
                f"The river's coordinates do not fit its coordinate system, {as_crs(crs).name}. "
                "Give the right one with --crs."
            )
        longitude = np.angle(np.exp(1j * np.radians(self.degrees[:, 0])).sum(), deg=True)
        latitude = self.degrees[:, 1].mean()
        centre = f"+lon_0={longitude:.2f} +lat_0={latitude:.2f}"
        self.map_crs = map_crs or f"+proj=stere {centre} +datum=WGS84"

    @cached_property
    def mapped(self) -> Any:
        """The lines in metres on the map."""
        points = converted(self.degrees, WGS84, self.map_crs)
        return shapely.set_coordinates(self.lines.copy(), points)

    def lengths_km(self) -> Floats:
        parts, line = shapely.get_parts(self.lines, return_index=True)
        part = np.repeat(np.arange(len(parts)), shapely.get_num_coordinates(parts))
        steps = metres_between(self.degrees[:-1], self.degrees[1:]) * (part[:-1] == part[1:])
        return np.bincount(line[part[1:]], steps, len(self.lines)) / 1000

    def ends(self) -> tuple[Floats, Floats]:
        """Each line's first and last point on the map."""
        points = shapely.get_coordinates(self.mapped)
        stop = np.cumsum(shapely.get_num_coordinates(self.mapped))
        return points[np.r_[0, stop[:-1]]], points[stop - 1]

    def midpoints_km(self) -> Floats:
        middles = shapely.line_interpolate_point(self.mapped, 0.5, normalized=True)
        return np.asarray(shapely.get_coordinates(middles) / 1000)
