"""Warming and an outfall on real rivers: what they show, and what they cost.

The rivers and dams are real. The temperatures and loads are made up.
"""

import time
import warnings

import networkx as nx
import pandas as pd
from machine import DATA

import rivernet as rn
from rivernet import layers


def seconds(work):
    start = time.process_time()
    work()
    return time.process_time() - start


def model_of(name, river, **options):
    return rn.load_species(name).model(river, cut="auto", **options)


def warming(river):
    river = river.copy()
    drainage = pd.Series(dict(river.nodes(data="drainage_km2")))
    nx.set_node_attributes(river, (14 + 7 * drainage.rank(pct=True)).to_dict(), "temperature_c")
    future = rn.Timeline(model_of("brook-trout", river), 2025, trend={"temperature_c": 0.05})
    for year in (2025, 2085):
        table = rn.rank_barriers(future.at(year), viability=False)
        total = rn.equilibrium(future.at(year)).total
        print(year, f"{total:,.0f} trout", table.abundance_gain.nlargest(3).round().to_dict())
    start, today = rn.equilibrium(future.at(2025)).abundance, future.at(2025)
    same, changing = (
        seconds(lambda own=own: rn.trajectory(own, start, 100)) for own in (today, future)
    )
    print(f"100 equal years {same:.2f} s, 100 different years {changing:.2f} s")


def outfalls(river):
    flows = pd.Series(dict(river.nodes(data="discharge_m3s")))
    reaches = [(flows - flow).abs().idxmin() for flow in (0.1, 1.0)]
    works = layers.PointSources(dict.fromkeys(reaches, 20.0), 0.3, velocity_ms=0.2)
    life = [works, *rn.load_species("resident-fish").layers, layers.DoseResponse(lc50=1, slope=2)]
    model = rn.DiscreteModel(river, life, assume={"quality": 1}, cut="auto")
    print(f"{rn.equilibrium(model).total:,.0f} fish\n{rn.rank_sources(model)}")
    print(f"Keeping 95%: {rn.largest_load(model, reaches[0], keep=0.95):.3g} kg a day")


def main():
    warnings.simplefilter("ignore", rn.RivernetWarning)
    files = DATA / "new-hope" / "new_hope.gpkg", DATA / "new-hope" / "nid_new_hope.gpkg"
    for example in (warming, outfalls):
        example(rn.read_network(*files))


if __name__ == "__main__":
    main()
