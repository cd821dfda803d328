"""Disturbances that the water carries: figures 2 to 6 of Samia and Lutscher (2017).

Usage: python examples/samia_lutscher_2017.py    (writes PNG files into the current folder)
"""

import matplotlib.pyplot as plt
import networkx as nx

import rivernet as rn
from rivernet import layers

BIASES = {"no bias": 0.5, "upstream bias": 0.25, "downstream bias": 0.75}
DECAYS = {"no transport": 1, "transport": 0.01}


def network(shape, small=False):
    """Seven levels of 10 km reaches. All the water comes from the headwaters, in equal parts."""
    if shape == "linear":
        river = rn.generators.chain(7, length_km=10)
    else:
        river = rn.generators.binary_tree(3 if small else 7, length_km=10)
    for reach in river.nodes.values():
        reach["discharge_m3s"] = 1 if shape == "linear" else 0.5 ** reach["level"]
    nx.set_node_attributes(river, 0.0, "landscape")
    return river


def model(river, decay=1, downward=0.5, moving=0.5, rho=1.0, outlet="closed"):
    life = [
        layers.DownstreamTransport("landscape", decay_per_km=decay, into="condition"),
        layers.HabitatGrowth(lambda level: 0.5 * rho**level, "condition", survival=0.5),
        layers.Hop(moving * downward, moving * (1 - downward), outlet),
    ]
    return rn.DiscreteModel(river, life)


def disturbed(ax, river, label, strength=-5, **settings):
    """The growth rate with a disturbance in each reach; the thin line is that with none."""
    fish = model(river, **settings)
    rates = rn.scan_reaches(fish, "landscape", to=strength)["growth"]
    rn.plot.by_level(river, rates, ax=ax, label=label, baseline=rn.growth(fish).rate)


def by_bias(ax, title, river, decay):
    for label, downward in BIASES.items():
        disturbed(ax, river, label, downward=downward, decay=decay)
    ax.set_title(title)


def sensitivities(ax, title, river, **settings):
    for label, decay in DECAYS.items():
        slopes = rn.sensitivity(model(river, decay, **settings), "landscape")
        rn.plot.by_level(river, slopes, ax=ax, label=label)
    ax.set(title=title, ylabel="sensitivity to one reach", ylim=(0, None))


def panels(rows):
    figure, axes = plt.subplots(rows, 2, figsize=(8, 3.1 * rows), layout="constrained")
    return figure, axes.flat


def figure_2(small=False):
    figure, (a, b, c, d) = panels(2)
    river = network("linear")
    by_bias(a, "(a) no transport", river, DECAYS["no transport"])
    sensitivities(b, "(b) a small disturbance", river)
    by_bias(c, "(c) transport", river, DECAYS["transport"])
    for moving in (0.1, 0.5, 0.9):
        disturbed(d, river, f"{moving:.0%} move", moving=moving)
    d.set_title("(d) no transport, no bias")
    return figure


def figure_3(small=False):
    figure, (a, b, c, d) = panels(2)
    river = network("binary", small)
    by_bias(a, "(a) no transport", river, DECAYS["no transport"])
    by_bias(b, "(b) transport", river, DECAYS["transport"])
    sensitivities(c, "(c) closed", river)
    sensitivities(d, "(d) open", river, outlet="open")
    return figure


def figure_4(small=False):
    figure, (a, b) = panels(1)
    sensitivities(a, "(a) linear, open", network("linear"), rho=0.8, outlet="open")
    sensitivities(b, "(b) binary, open", network("binary", small), rho=0.8, outlet="open")
    return figure


def figure_5(small=False):
    figure, (a, b, c, d) = panels(2)
    river = network("linear")
    for ax, letter, (title, decay) in zip((a, b), "ab", DECAYS.items(), strict=True):
        for strength in (-0.1, -0.5, -1, -5):
            disturbed(ax, river, f"q = {strength}", strength, rho=1.1, decay=decay)
        ax.set_title(f"({letter}) linear, {title}")
    sensitivities(c, "(c) linear, open", river, rho=1.1, outlet="open")
    sensitivities(d, "(d) binary, open", network("binary", small), rho=1.1, outlet="open")
    return figure


def figure_6(small=False):
    figure, axes = panels(2)
    letters = iter("abcd")
    for shape in ("linear", "binary"):
        river = network(shape, small=True)
        for title, decay in DECAYS.items():
            fish, ax = model(river, decay), next(axes)
            table = [
                rn.sensitivity(fish, "landscape", given={"landscape": {first: -5}})
                for first in river
            ]
            figure.colorbar(ax.imshow(table, origin="lower", vmin=0), label="sensitivity")
            ax.set(xlabel="reach of a second disturbance", ylabel="reach of the first")
            ax.set(title=f"({next(letters)}) {shape}, {title}", xticks=range(7))
    return figure


FIGURES = {
    "samia-lutscher-2017-2": figure_2,
    "samia-lutscher-2017-3": figure_3,
    "samia-lutscher-2017-4": figure_4,
    "samia-lutscher-2017-5": figure_5,
    "samia-lutscher-2017-6": figure_6,
}

if __name__ == "__main__":
    for name, figure in FIGURES.items():
        figure().savefig(f"{name}.png", dpi=80)
