"""How far the answers of the automatic cut are from those of a far finer one."""

import warnings

import networkx as nx
import numpy as np
from machine import DATA

import rivernet as rn
from rivernet.analysis.rankings.gains import TIE
from rivernet.model.resolution import on_pieces
from rivernet.network.cutting import cut_into

REAL = {
    "New Hope": ("new-hope/new_hope.gpkg", "new-hope/nid_new_hope.gpkg"),
    "Avon": ("avon/Export_Output_3.shp", "avon/Export_Output_4.shp"),
    "Oswego": ("oswego/oswego.gpkg", "oswego/nid_dams.gpkg"),
}
BARRIERS, FINER = 12, 8


def answers(model):
    """The rate, the abundance, and the gains of the same few barriers on any cut."""
    now = rn.equilibrium(model)
    chosen = np.random.default_rng(0).permutation(np.array(list(model.barriers.links), object))
    after = [rn.equilibrium(model.changed({"remove": [x]}), start=now) for x in chosen[:BARRIERS]]
    gains = np.array([one.total for one in after]) - now.total
    return rn.growth(model).rate, now.total, gains * (abs(gains) > TIE * now.total)


def finer(model):
    lengths = np.repeat(model.pieces.lengths / FINER, FINER)
    return on_pieces(model, cut_into(model.river, np.full(model.size, FINER), lengths))


def compare(name, river, fish):
    model = fish.model(river, cut="auto")
    (rate, total, gains), (fine_rate, fine_total, fine_gains) = (
        answers(model),
        answers(finer(model)),
    )
    print(
        f"{name}, {fish.name}: {model.size:,} pieces against {FINER} times as many: "
        f"rate {rate / fine_rate - 1:+.3%}, abundance {total / fine_total - 1:+.2%} "
        f"(one halving moves it by {model.cut.abundance_change:+.2%}), {len(gains)} abundance "
        f"gains off by {abs(gains - fine_gains).sum() / (abs(fine_gains).sum() or 1):.1%} in sum, "
        f"{(gains * fine_gains < 0).sum()} of the other sign"
    )


def main():
    warnings.simplefilter("ignore", rn.RivernetWarning)
    fish = rn.load_species("resident-fish")
    compare("sample", rn.sample_network(), fish)
    for name, (lines, dams) in REAL.items():
        compare(name, rn.read_network(DATA / lines, DATA / dams, passability=0.3), fish)

    chain = nx.path_graph(50_000, nx.DiGraph)
    nx.set_node_attributes(chain, 1.0, "length_km")
    for crossed in (10, 100, 1000, 10_000):
        life = [rn.layers.Growth(0.5, 0.5), rn.layers.Journey(0.25, 0.25, crossed, "drift")]
        low, high = rn.growth(rn.DiscreteModel(chain, life)).bounds
        print(f"mean journey of {crossed:,} reaches: bracket {high - low:.1e} wide")


if __name__ == "__main__":
    main()
