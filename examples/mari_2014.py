"""Several pathways of dispersal: figures 2 to 4 of Mari et al. (2014).

Usage: python examples/mari_2014.py                      figure 2, on made-up rivers
       python examples/mari_2014.py salamander RIVER     figure 3, on your river
       python examples/mari_2014.py mussel RIVER         figure 4, on your river

Each writes a PNG file into the current folder.
"""

import argparse
from itertools import count

import matplotlib.pyplot as plt
import networkx as nx
import numpy as np
import pandas as pd

import rivernet as rn
from rivernet import layers

DEBT = np.log(100) / 10
"""The rate of decline at which 1% of a population is left after ten years."""


def rivers(order):
    """Three rivers whose backbones have the same number of reaches, and the same length."""
    backbone = 2**order + 1
    side = round(0.8 * backbone)
    for seed in count():
        channels = rn.generators.optimal_channel_network(side, side, seed=seed)
        if len(path := nx.dag_longest_path(channels)) == backbone:
            break
    cell = backbone / sum(channels.nodes[reach]["length_km"] for reach in path)
    return backbone, {
        "chain": rn.generators.chain(backbone),
        "Peano": rn.generators.peano(order),
        "OCN": rn.generators.optimal_channel_network(side, side, seed=seed, length_km=cell),
    }


def model(river, stream=400, bias=0.9, overland=0, distance=1, natality=25, spared=0):
    life = [
        layers.LifeCycle(
            births={("adult", "juvenile"): natality},
            transitions={("juvenile", "adult"): 1},
            deaths={"juvenile": 5 - spared, "adult": 1 - spared},
        ),
        layers.BiasedWalk(stream, bias, "juvenile"),
    ]
    if overland:
        life.append(layers.Overland(overland, distance, "juvenile"))
    return rn.ContinuousModel(river, life)


def figure_2(small=False):
    figure, ((a, b), (c, d)) = plt.subplots(2, 2, figsize=(9, 7.4), layout="constrained")
    backbone, shapes = rivers(1 if small else 5)
    distance, points = backbone / 10, 2 if small else 7
    biases = np.linspace(0.1, 0.95, points)

    def boundary(ax, build, x, values, y, limits, **style):
        table = rn.persistence_boundary(build, x, values, y, *limits, samples=3, tolerance=0.005)
        rn.plot.persistence_boundary(table, ax=ax, **style)

    def least_natality(**settings):
        """The reproduction number is proportional to natality, so one solve finds the boundary."""
        models = (model(shapes["OCN"], bias=bias, distance=distance, **settings) for bias in biases)
        return [25 / rn.reproduction_number(one) for one in models]

    for (shape, river), colour in zip(shapes.items(), ("C0", "C1", "k"), strict=True):
        both = model(river, overland=5, distance=distance)
        for overland, one, dashes in ((0, model(river), "--"), (5, both, "-")):
            style = {"label": f"{shape}, overland rate {overland}", "color": colour, "ls": dashes}
            boundary(a, one, "BiasedWalk.bias", biases, "BiasedWalk.rate", (10, 30_000), **style)

        def strategy(total, share, both=both):
            rates = {"BiasedWalk.rate": total * (1 - share), "Overland.rate": total * share}
            return both.changed({"BiasedWalk.bias": 0.8} | rates)

        style = {"label": shape, "color": colour}
        distances, totals = (
            backbone * np.geomspace(0.02, 1, points),
            np.geomspace(100, 2000, points),
        )
        boundary(c, both, "Overland.distance_km", distances, "Overland.rate", (1, 1000), **style)
        boundary(d, strategy, "total rate of movement", totals, "share overland", (0, 0.9), **style)
    for overland, dashes in ((0, "--"), (5, "-")):
        least = least_natality(overland=overland)
        b.plot(biases, least, "k" + dashes, label=f"OCN, overland rate {overland}")
        b.fill_between(biases, least_natality(overland=overland, spared=DEBT), least, color="0.85")
    a.set(title="(a) drift", xlabel="bias", ylabel="rate along the stream", yscale="log")
    b.set(title="(b) natality, and extinction debt", xlabel="bias", ylabel="natality", yscale="log")
    b.legend(fontsize="small", frameon=False)
    c.set(title="(c) overland dispersal", xlabel="distance", ylabel="overland rate")
    c.set(xscale="log", yscale="log")
    d.set(title="(d) strategies", xscale="log")
    return figure


def figure_3(small=False, river=None, within_km=2.0):
    """The salamander walks between headwaters that are at most ``within_km`` apart."""
    figure, (a, b, c) = plt.subplots(1, 3, figsize=(12, 4), layout="constrained")
    river = rn.generators.link_headwaters(river or rivers(3)[1]["OCN"], within_km)
    rn.plot.river(river, ax=a).set_title("(a) the river and its overland links")
    salamander, points = rn.load_species("salamander").model(river), 3 if small else 21
    stream, overland = "BiasedWalk.cost", "OverlandLinks.cost"
    table = rn.persistence_boundary(salamander, overland, np.linspace(0, 1, points), stream, 0, 1)
    rn.plot.persistence_boundary(table, ax=b)
    b.set(title="(b) costs", xlabel="cost over land", ylabel="cost along the stream", ylim=(0, 1))
    costly, factors = salamander.changed({stream: 0.2, overland: 0.1}), np.linspace(0.1, 3, points)
    rates = {
        "natality": ("LifeCycle.births[adult -> juvenile]", 3.9, "-"),
        "juvenile mortality": ("LifeCycle.deaths[juvenile]", 0.4, "--"),
        "adult mortality": ("LifeCycle.deaths[adult]", 0.92, "-."),
        "rate along the stream": ("BiasedWalk.rate", 1.58, ":"),
        "overland rate": ("OverlandLinks.rate", 1.04, "k"),
    }
    for label, (name, usual, style) in rates.items():
        index = [rn.persistence_index(costly.changed({name: usual * times})) for times in factors]
        c.plot(factors, index, style, label=label)
    c.axhline(1, color="grey", lw=0.6)
    c.set(title="(c) costs of 0.2 and 0.1", xlabel="times the usual rate", ylabel="E0", ylim=(0, 3))
    c.legend(fontsize="small", loc="upper right")
    return figure


def figure_4(small=False, river=None, ports=30):
    """The ports are made up: equal in size, and spread over the largest channels."""
    figure, (a, b) = plt.subplots(1, 2, figsize=(11, 4.4), layout="constrained")
    river = river.copy() if river else rivers(3)[1]["OCN"]
    upstream = rn.upstream_total(river).sort_values()
    navigable = upstream.index[upstream > upstream.max() / 20]
    chosen = navigable[np.linspace(0, len(navigable) - 1, ports).astype(int)]
    mussel = rn.load_species("zebra-mussel")
    nx.set_node_attributes(river, dict.fromkeys(chosen, 1.0), "port_size")
    voyage_km = 0.2 * rn.river_distance(river).max()
    invasion = mussel.model(river).changed({"PortToPort.distance_km": voyage_km})
    rn.plot.river(river, ax=a).set_title("(a) the river, with made-up ports")
    places = pd.DataFrame([river.nodes[port] for port in chosen])
    a.scatter(places["x_km"], places["y_km"], 15, "k", zorder=3)
    adults = rn.invasion_map(invasion, "adult")
    rn.plot.river(river, adults, ax=b, log=True, label="adults, relative to the best reach")
    b.set_title(f"(d) early spread; E0 = {rn.persistence_index(invasion):,.0f}")
    return figure


FIGURES = {"mari-2014-2": figure_2, "mari-2014-3": figure_3, "mari-2014-4": figure_4}

if __name__ == "__main__":
    parser = argparse.ArgumentParser(description=__doc__.splitlines()[0])
    parser.add_argument("species", nargs="?", choices=["salamander", "mussel"])
    parser.add_argument("river", nargs="?", help="a file of reaches with coordinates")
    parser.add_argument("--above", help="keep only this reach and what drains to it")
    parser.add_argument("--within-km", type=float, default=2.0, help="the salamander's range")
    given = parser.parse_args()
    river = given.river and rn.read_network(given.river)
    if river and given.above:
        river = rn.basin_above(
            river, {str(reach): reach for reach in river}.get(given.above, given.above)
        )
    plt.style.use("tableau-colorblind10")
    if given.species == "salamander":
        figure_3(river=river, within_km=given.within_km).savefig("mari-2014-3.png", dpi=80)
    elif given.species == "mussel":
        figure_4(river=river).savefig("mari-2014-4.png", dpi=80)
    else:
        figure_2().savefig("mari-2014-2.png", dpi=80)
