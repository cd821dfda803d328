"""Where the rows of a table are: at shapes, at coordinates, or on reaches."""

from collections.abc import Callable, Hashable, Mapping
from dataclasses import dataclass
from typing import Any

import numpy as np
import shapely

from rivernet.errors import RivernetError, listing
from rivernet.network.attributes import ANY
from rivernet.network.remarks import Remarks
from rivernet_adapters import columns
from rivernet_adapters.formats.tables import Table
from rivernet_adapters.ground import WGS84, as_crs, converted, on_earth

NAMES = {
    "longitude": ("longitude", "lon", "long", "lng", "longitude_wgs84", "decimal_longitude"),
    "latitude": ("latitude", "lat", "latitude_wgs84", "decimal_latitude"),
    "x": ("x", "easting"),
    "y": ("y", "northing"),
    "wkt": ("wkt", "geometry", "geometry_wkt"),
    "reach": ("reach", "reach_id", "comid", "hyriv_id", "nhdplusid"),
}


@dataclass
class Locations:
    shapes: Any = None
    """A shape or None for each row, if the table has any."""
    crs: Any = None
    """None for the river's own."""
    reaches: list[Hashable | None] | None = None


def locations(
    table: Table,
    roles: Mapping[str, str],
    chosen: Mapping[str, str],
    crs: Any,
    usual_crs: Any,
    place: Callable[[int], str],
    remarks: Remarks,
) -> Locations:
    """What the user has ``chosen`` comes first, then geometry, coordinates and reach ids."""
    rows, crs = table.rows, crs and as_crs(crs)
    reaches = columns.ids(rows[roles["reach"]]) if "reach" in roles else None
    pairs = [pair for pair in (("longitude", "latitude"), ("x", "y")) if set(pair) <= set(roles)]
    named = [pair for pair in pairs if set(pair) & set(chosen)]
    if "reach" in chosen:
        return Locations(reaches=reaches)
    has_shapes = table.shapes is not None and not (pairs and shapely.is_missing(table.shapes).all())
    if has_shapes and not named:
        if not (crs or table.crs):
            remarks.warnings.append(f"{table.name} has no coordinate system; the river's was used.")
        shapes = np.where(shapely.is_empty(table.shapes), None, table.shapes)
        return Locations(shapes, crs or table.crs, reaches)
    if pairs and "wkt" not in chosen:
        pair = (named or pairs)[0]
        points = np.column_stack([columns.numbers(rows[roles[r]], ANY, place) for r in pair])
        shapes = np.where(np.isnan(points).any(axis=1), None, shapely.points(np.nan_to_num(points)))
        crs, read = crs or (as_crs(WGS84) if pair[0] == "longitude" else None), pair
    elif "wkt" in roles:
        cells = rows[roles["wkt"]].astype("string").to_numpy(object, na_value=None)
        shapes = shapely.from_wkt(cells, on_invalid="ignore")
        crs, read = crs or (usual_crs and as_crs(usual_crs)), ("wkt",)  # type: ignore[assignment]
    elif reaches is not None:
        return Locations(reaches=reaches)
    else:
        raise RivernetError(
            f"{table.name} does not say where its rows are. Its columns are "
            f"{listing(rows.columns, 12)}. Name longitude and latitude, x and y, or reach, as in "
            "--barrier-column reach=NAME."
        )
    system = crs.name if crs else "the river's coordinate system"
    remarks.notes.append(f"{' and '.join(repr(roles[r]) for r in read)}: read in {system}.")
    return Locations(shapes, crs, reaches)


def moved(shapes: Any, source: Any, target: Any) -> Any:
    """Flat shapes in another system, or None for those that have no place in both."""
    points, shape = shapely.get_coordinates(shapes, return_index=True)
    degrees = converted(points, source, WGS84)
    fits = on_earth(degrees)
    points[fits] = converted(points[fits], source, target)
    fits &= np.isfinite(points).all(axis=1)
    points[~fits] = 0
    result = shapely.set_coordinates(shapely.force_2d(shapes), points)
    result[shape[~fits]] = None
    return result
