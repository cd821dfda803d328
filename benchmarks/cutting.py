"""How far the growth rate that `assess` reports is from that of a much finer cut.

Usage: python benchmarks/cutting.py
"""

import warnings

import networkx as nx
from machine import DATA

import rivernet as rn
from rivernet.analysis.resolution import resolved_model

REAL = {
    "New Hope": ("new-hope/new_hope.gpkg", "new-hope/nid_new_hope.gpkg", 0.005),
    "Avon": ("avon/Export_Output_3.shp", "avon/Export_Output_4.shp", 0.005),
    "Oswego": ("oswego/oswego.gpkg", "oswego/nid_dams.gpkg", 0.04),
}

if __name__ == "__main__":
    warnings.simplefilter("ignore", rn.RivernetWarning)
    fish = rn.load_species("resident-fish")
    rivers = {"sample": (rn.sample_network(), 0.005)} | {
        name: (rn.read_network(DATA / lines, DATA / dams, passability=0.3), km)
        for name, (lines, dams, km) in REAL.items()
    }
    for name, (river, fine_km) in rivers.items():
        resolved = resolved_model(river, fish)
        fine = rn.growth(fish.model(rn.cut_reaches(river, fine_km, keep=["discharge_m3s"])))
        error = rn.growth(resolved.model).rate / fine.rate - 1
        print(
            f"{name}: pieces of {resolved.piece_km:.3g} km differ from {fine_km} km by {error:+.3%}"
        )

    chain = nx.path_graph(50_000, nx.DiGraph)
    nx.set_node_attributes(chain, 1.0, "length_km")
    for crossed in (10, 100, 1000, 10_000):
        life = [rn.layers.Growth(0.5, 0.5), rn.layers.Journey(0.25, 0.25, crossed, "drift")]
        low, high = rn.growth(rn.DiscreteModel(chain, life)).bounds
        print(f"mean journey of {crossed:,} reaches: bracket {high - low:.1e} wide")
