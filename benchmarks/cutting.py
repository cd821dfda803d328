"""How far what `assess` reports is from the results of a much finer cut.

Usage: python benchmarks/cutting.py
"""

import warnings

import networkx as nx
import numpy as np
from machine import DATA

import rivernet as rn
from rivernet.analysis.abundance.steady_state import SteadyState, steady_state
from rivernet.analysis.rankings.gains import TIE
from rivernet.analysis.resolution import abundance_change, open_at_sources, resolved_model
from rivernet.model.candidates import Removals
from rivernet.model.models import compiled
from rivernet.network.cutting import cut_into, piece_counts

REAL = {
    "New Hope": ("new-hope/new_hope.gpkg", "new-hope/nid_new_hope.gpkg", 0.005),
    "Avon": ("avon/Export_Output_3.shp", "avon/Export_Output_4.shp", 0.005),
    "Oswego": ("oswego/oswego.gpkg", "oswego/nid_dams.gpkg", 0.04),
}
BARRIERS = 8


def abundance_gains(model):
    """Of removing each of a few barriers, the same ones on any cut."""
    inner = compiled(model)
    now, removals = steady_state(inner), Removals(inner)
    chosen = np.random.default_rng(0).permutation(removals.count)[:BARRIERS]
    gains = np.array([SteadyState(removals.applied(at), now).total for at in chosen]) - now.total
    return gains * (abs(gains) > TIE * now.total)


def compare(name, river, fine_km, fish):
    resolved = resolved_model(river, fish)
    pieces = compiled(resolved.model).river
    counts = piece_counts(pieces.required("reach", "length_km"), fine_km)
    models = resolved.model, open_at_sources(fish.model(cut_into(pieces, counts, None)))
    rate, fine_rate = (rn.growth(model).rate for model in models)
    total, fine_total = (rn.equilibrium(model).total for model in models)
    gains, fine_gains = map(abundance_gains, models)
    print(
        f"{name}: pieces of {resolved.piece_km:.3g} km against {fine_km} km: "
        f"rate {rate / fine_rate - 1:+.3%}, abundance {total / fine_total - 1:+.2%} "
        f"(one halving moves it by {abundance_change(resolved.model, fish):+.2%}), "
        f"{len(gains)} abundance gains {abs(gains - fine_gains).sum() / abs(fine_gains).sum():.0%} "
        f"in sum, {(gains * fine_gains < 0).sum()} of the other sign"
    )


def main():
    warnings.simplefilter("ignore", rn.RivernetWarning)
    fish = rn.load_species("resident-fish")
    compare("sample", rn.sample_network(), 0.005, fish)
    for name, (lines, dams, km) in REAL.items():
        compare(name, rn.read_network(DATA / lines, DATA / dams, passability=0.3), km, fish)

    chain = nx.path_graph(50_000, nx.DiGraph)
    nx.set_node_attributes(chain, 1.0, "length_km")
    for crossed in (10, 100, 1000, 10_000):
        life = [rn.layers.Growth(0.5, 0.5), rn.layers.Journey(0.25, 0.25, crossed, "drift")]
        low, high = rn.growth(rn.DiscreteModel(chain, life)).bounds
        print(f"mean journey of {crossed:,} reaches: bracket {high - low:.1e} wide")


if __name__ == "__main__":
    main()
