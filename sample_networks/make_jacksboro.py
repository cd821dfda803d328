"""Make the sample watershed. Run it after ``pip install -e ".[samples]"``.

The channels come from a real elevation model, matplotlib's ``jacksboro_fault_dem.npz``. The
discharge, barriers and costs are made up.
"""

from pathlib import Path
from typing import Any

import geopandas as gpd
import numpy as np
import pandas as pd
import pyflwdir
import shapely
from matplotlib import cbook

FOLDER = Path(__file__).parent / "rivernet_samples" / "jacksboro"
CHANNEL_FROM_KM2 = 0.25
RUNOFF_M3S_PER_KM2 = 0.02
MORTALITY_UP = 0.1
SEED = 2015

# Kind: how many, the drainage in km2 where they may lie, and the ranges of the made-up values.
BARRIERS = {
    "dam": (3, (30, 250), (0.0, 0.0), (0.5, 0.8), 0.3, (400_000, 1_500_000)),
    "weir": (7, (6, 60), (0.1, 0.5), (0.8, 1.0), 0.05, (60_000, 250_000)),
    "culvert": (20, (1, 12), (0.0, 0.7), (0.9, 1.0), 0.0, (15_000, 90_000)),
}


def largest_basin() -> gpd.GeoDataFrame:
    dem: Any = cbook.get_sample_data("jacksboro_fault_dem.npz")
    # The file's "ymin" is its northern edge.
    transform = pyflwdir.gis_utils.transform_from_origin(
        float(dem["xmin"]), float(dem["ymin"]), float(dem["dx"]), float(dem["dy"])
    )
    flow = pyflwdir.from_dem(dem["elevation"].astype(float), transform=transform, latlon=True)
    area = flow.upstream_area("km2")
    basin = flow.basins(idxs=np.array([area.argmax()])) > 0
    lines = gpd.GeoDataFrame.from_features(
        flow.streams(mask=basin & (area >= CHANNEL_FROM_KM2)), crs="EPSG:4326"
    )
    lines = lines[shapely.length(lines.geometry.to_numpy()) > 0]
    # A line's last cell is the confluence, which also drains the other branch.
    last_own = shapely.get_coordinates(shapely.get_point(lines.geometry.to_numpy(), -2))
    lines["drain_km2"] = area.ravel()[flow.index(*last_own.T)].round(2)
    lines = lines.sort_values(["drain_km2", "idx"], ascending=False, ignore_index=True)
    lines["reach_id"] = lines.index + 1
    lines["flow_m3s"] = (RUNOFF_M3S_PER_KM2 * lines["drain_km2"]).round(4)
    return lines[["reach_id", "drain_km2", "flow_m3s", "geometry"]]


def made_up_barriers(lines: gpd.GeoDataFrame) -> pd.DataFrame:
    rng = np.random.default_rng(SEED)
    rows = []
    for kind, (number, drainage, up, down, mortality, cost) in BARRIERS.items():
        suitable = lines.geometry[lines["drain_km2"].between(*drainage)].to_numpy()
        for at, line in enumerate(rng.choice(suitable, number, replace=False), start=1):
            point = line.interpolate(rng.uniform(0.2, 0.8), normalized=True)
            rows.append(
                {
                    "id": f"{kind}-{at}",
                    "longitude": round(point.x, 6),
                    "latitude": round(point.y, 6),
                    "pass_up": round(rng.uniform(*up), 1),
                    "pass_down": round(rng.uniform(*down), 1),
                    "mortality_up": MORTALITY_UP,
                    "mortality_down": mortality,
                    "cost": int(round(rng.uniform(*cost), -3)),
                    "source": "made up",
                }
            )
    return pd.DataFrame(rows)


if __name__ == "__main__":
    FOLDER.mkdir(exist_ok=True)
    rivers = largest_basin()
    rivers.to_file(FOLDER / "rivers.shp")
    made_up_barriers(rivers).to_csv(FOLDER / "barriers.csv", index=False, lineterminator="\n")
    print(f"{len(rivers)} reaches draining {rivers['drain_km2'].max():.0f} km2")
