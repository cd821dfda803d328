"""Where one barrier matters most: figures 4 to 8 of Samia, Lutscher and Hastings (2015).

Usage: python examples/samia_2015.py    (writes PNG files into the current folder)
"""

import matplotlib.pyplot as plt
import numpy as np
import pandas as pd

import rivernet as rn
from rivernet import layers

LEVELS = 7
SHAPES = {"complete binary": (0, "-"), "random": (0.5, "--"), "linear": (1, "-.")}


def growth(rho=1.0, outlet="closed", mortality=0.0, drifting_young=False):
    """A function that gives a river's growth rate with a barrier on each link, and with none."""
    life = [
        layers.HabitatGrowth(lambda level: 0.5 * rho**level, young_apart=drifting_young),
        layers.Hop(0.25, 0.25, outlet, stage="adult" if drifting_young else None),
    ]
    if drifting_young:
        life.append(layers.Hop(1, 0, outlet, stage="young", pass_down=1))

    def scan(river):
        model = rn.DiscreteModel(river, life)
        dying = {"mortality_up": mortality, "mortality_down": mortality}
        return rn.scan_barrier_sites(model, 0.5, 0.5, **dying), rn.growth(model).rate

    return scan


def connectivity(rho):
    """The same for DCI-P, scaled to 1, with length standing for quality."""

    def scan(river):
        for reach in river.nodes.values():
            reach["length_km"] = rho ** reach["level"]
        index = {}
        for link, passage in river.edges.items():
            passage.update(pass_up=0.5, pass_down=0.5)
            index[link] = rn.dci(river, "potamodromous") / 100
            passage.clear()
        return pd.Series(index), 1.0

    return scan


def draw(panels, small, columns, measure="growth rate"):
    rows = len(panels) // columns
    size = (max(3.6 * columns, 5), 3.1 * rows)
    figure, axes = plt.subplots(rows, columns, figsize=size, layout="constrained", squeeze=False)
    for ax, (title, scan) in zip(axes.flat, panels.items(), strict=True):
        for shape, (single, dashes) in SHAPES.items():
            curves, baselines = [], []
            for seed in range(1 if shape != "random" else 2 if small else 50):
                chances = (0, single, 1 - single)
                river = rn.generators.branching_tree(
                    chances, levels=4 if small else LEVELS, seed=seed
                )
                values, baseline = scan(river)
                level = [river.nodes[above]["level"] for above, _ in values.index]
                curves.append(values.groupby(np.array(level)).mean())
                baselines.append(baseline)
            (line,) = ax.plot(sum(curves) / len(curves), "o" + dashes, ms=4, label=shape)
            ax.axhline(np.mean(baselines), color=line.get_color(), ls=dashes, lw=0.6)
        ax.set(title=title, xlabel="level just above the barrier", ylabel=measure)
        ax.ticklabel_format(useOffset=False)
    figure.legend(*ax.get_legend_handles_labels(), loc="outside lower center", ncols=3)
    return figure


def figure_4(small=False):
    panels = {
        "(a) closed, mortality 0.5": growth(mortality=0.5),
        "(b) open, no mortality": growth(outlet="open"),
        "(c) open, mortality 0.5": growth(outlet="open", mortality=0.5),
    }
    return draw(panels, small, 3)


def figure_5(small=False):
    panels = {
        "(a) closed, no mortality": growth(0.8),
        "(b) closed, mortality 0.5": growth(0.8, mortality=0.5),
        "(c) open, no mortality": growth(0.8, "open"),
        "(d) open, mortality 0.5": growth(0.8, "open", 0.5),
    }
    return draw(panels, small, 2)


def figure_6(small=False):
    panels = {"(a) no mortality": growth(1.1), "(b) mortality 0.5": growth(1.1, mortality=0.5)}
    return draw(panels, small, 2)


def figure_7(small=False):
    panels = {
        "(a) even habitat": connectivity(1),
        "(b) better downstream": connectivity(0.8),
        "(c) better upstream": connectivity(1.1),
    }
    return draw(panels, small, 3, "DCI-P")


def figure_8(small=False):
    return draw({"open, and the young drift": growth(outlet="open", drifting_young=True)}, small, 1)


FIGURES = {
    "samia-2015-4": figure_4,
    "samia-2015-5": figure_5,
    "samia-2015-6": figure_6,
    "samia-2015-7": figure_7,
    "samia-2015-8": figure_8,
}

if __name__ == "__main__":
    plt.style.use("tableau-colorblind10")
    for name, figure in FIGURES.items():
        figure().savefig(f"{name}.png", dpi=80)
