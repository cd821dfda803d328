"""Write made-up rivers and barriers to files."""

import geopandas as gpd
import numpy as np
import shapely

UTM = "EPSG:32617"
ORIGIN = np.array([500_000, 4_000_000])

# Two branches of 5 km join a trunk of 4 km. Coordinates are metres from the mouth.
FORK = [[(-3000, 8000), (0, 4000)], [(3000, 8000), (0, 4000)], [(0, 4000), (0, 0)]]


def _write(path, shapes, crs, columns):
    shapes = [shapely.transform(shape, lambda xy: xy + ORIGIN) for shape in shapes]
    gpd.GeoDataFrame(columns, geometry=shapes, crs=UTM).to_crs(crs).to_file(path)
    return path


def write_lines(path, lines=FORK, crs=UTM, **columns):
    shapes = [shapely.LineString(line) if isinstance(line, list) else line for line in lines]
    return _write(path, shapes, crs, columns)


def write_points(path, points, crs=UTM, **columns):
    return _write(path, shapely.points(points), crs, columns)


def write_text(path, text, encoding="utf-8"):
    path.write_bytes(text.encode(encoding))
    return path
