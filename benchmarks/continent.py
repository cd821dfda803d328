"""`rivernet assess` from files to results, beside the release, on a large made-up river.

Usage: python benchmarks/continent.py [PIECES]   (Linux or macOS; takes some minutes)
"""

import sys
import tempfile
from pathlib import Path

import geopandas as gpd
import numpy as np
import shapely
from loading import CRS, made_up_river
from machine import row
from oswego import assessed, compared
from released import CHECKOUT, released_tree


def write_files(folder, pieces):
    """The release cuts each line into about two pieces for `resident-fish`."""
    barriers = pieces // 20
    columns, points = made_up_river(pieces // 2 - barriers // 4)
    rng = np.random.default_rng(2)
    dams = points[rng.choice(len(points), barriers, replace=False), 4]
    passage = {"pass_up": rng.uniform(0, 0.9, barriers), "pass_down": rng.uniform(0.5, 1, barriers)}
    lines = gpd.GeoDataFrame(columns, geometry=shapely.linestrings(points), crs=CRS)
    lines.to_file(folder / "rivers.gpkg")
    gpd.GeoDataFrame(passage, geometry=shapely.points(dams), crs=CRS).to_file(folder / "dams.gpkg")
    return len(lines), barriers


def assess(pieces, *trees):
    """What was assessed; and for each tree, the run and its summary."""
    with tempfile.TemporaryDirectory() as name:
        folder = Path(name)
        lines, barriers = write_files(folder, pieces)
        inputs = folder / "rivers.gpkg", "--barriers", folder / "dams.gpkg"
        return f"{lines:,} lines, {barriers:,} barriers", *(assessed(t, *inputs) for t in trees)


def main(pieces=1_000_000):
    trees = released_tree(), CHECKOUT
    assess(pieces // 40, *trees)  # Compiles the kernels.
    _, (tenth, _) = assess(pieces // 10, CHECKOUT)
    what, before, now = assess(pieces, *trees)
    compared(f"`assess`, file to results, {what}", before, now, 60, 2500)
    time, memory = now[0].seconds / tenth.seconds, now[0].megabytes / tenth.megabytes
    row(
        f"ten times the reaches, `assess`, to {pieces:,}",
        "at most 13 times the time, 11 times the memory",
        f"{time:.1f} and {memory:.1f} times",
        time <= 13 and memory <= 11,
    )


if __name__ == "__main__":
    main(*map(int, sys.argv[1:]))
