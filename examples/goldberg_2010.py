"""Six life histories on a fork: figures 3 to 6 of Goldberg et al. (2010).

Usage: python examples/goldberg_2010.py    (writes PNG files into the current folder)
"""

from dataclasses import replace
from itertools import count

import matplotlib.pyplot as plt
import numpy as np

import rivernet as rn
from rivernet import layers

HABITS = ("all", "up", "down")
NAMES = [f"{rates}-{habit}" for habit in HABITS for rates in "CS"]
LIVES = {name: rn.load_species(f"goldberg-{name.lower()}").layers for name in NAMES}


def fork(levels):
    """Each reach records its place, which it then keeps however the links are moved."""
    river = rn.generators.binary_tree(levels)
    for reach in river.nodes.values():
        reach["level_from_top"] = levels - 1 - reach["level"]
        reach["relative_level"] = reach["level"] / (levels - 1)
    return river


def hops(life):
    for layer in life:
        if isinstance(layer, layers.Seasons):
            yield from hops(one for phase in layer.phases.values() for one in phase)
        elif isinstance(layer, layers.Hop):
            yield layer


def varied(life, fecundity=1, dispersal=1, adult_up=None, links=1):
    """Multiply fecundity or all dispersal, or set the largest of the adults' upstream rates."""
    strongest = max(hop.up for hop in hops(life) if hop.stage == "adult")

    def vary(layer):
        if isinstance(layer, layers.Seasons):
            return replace(layer, phases={n: [*map(vary, p)] for n, p in layer.phases.items()})
        if isinstance(layer, layers.LifeCycle):
            births = {pair: layers.Product([f, fecundity]) for pair, f in layer.births.items()}
            return replace(layer, births=births)
        chosen = adult_up is not None and (layer.stage, layer.up) == ("adult", strongest)
        up = adult_up if chosen else layer.up * dispersal
        return replace(layer, down=layers.Product([layer.down * dispersal, links]), up=up)

    return [*map(vary, life)]


def rate(river, life):
    return rn.growth(rn.DiscreteModel(river, life)).rate


def figure_3(small=False):
    figure, axes = plt.subplots(2, 3, figsize=(10, 6.4), layout="constrained", sharex=True)
    sizes = (2, 3) if small else range(2, 9)
    for row, (what, letters) in enumerate({"fecundity": "abc", "dispersal": "def"}.items()):
        for ax, habit, letter in zip(axes[row], HABITS, letters, strict=True):
            for rates, colour in (("C", "C0"), ("S", "C1")):
                for times, dashes in ((0.5, ":"), (1, "-"), (1.5, "--")):
                    life = varied(LIVES[f"{rates}-{habit}"], **{what: times})
                    curve = [rate(fork(levels), life) for levels in sizes]
                    ax.plot(sizes, curve, colour + dashes, label=f"{rates}, times {times}")
            ax.axhline(1, color="grey", lw=0.6)
            ax.set(title=f"({letter}) {habit}: {what}", xlabel="levels", ylabel="growth rate")
    figure.legend(*ax.get_legend_handles_labels(), loc="outside lower center", ncols=6)
    return figure


def figure_4(small=False):
    figure, axes = plt.subplots(2, 3, figsize=(10, 6.4), layout="constrained")
    river, points = fork(3 if small else 5), 2 if small else 11
    ups, fecundities = np.linspace(0.01, 0.35, points), np.linspace(0.1, 2, points)
    for ax, name in zip(axes.T.flat, NAMES, strict=True):
        table = [
            [rate(river, varied(LIVES[name], fecundity, adult_up=up)) for up in ups]
            for fecundity in fecundities
        ]
        ax.clabel(ax.contour(ups, fecundities, table, colors="C0", linewidths=0.8))
        ax.contourf(ups, fecundities, table, [0, 1], colors="0.85")
        ax.set(title=name, xlabel="adults' upstream rate", ylabel="fecundity, times table 1")
    return figure


def figure_5(small=False):
    figure, axes = plt.subplots(2, 3, figsize=(10, 5), layout="constrained", sharex=True)
    river = fork(3 if small else 5)
    for column, habit in zip(axes.T, HABITS, strict=True):
        months = rn.phase_distribution(rn.DiscreteModel(river, LIVES[f"S-{habit}"]))
        for ax, stage in zip(column, ("juvenile", "adult"), strict=True):
            shares = months.xs(stage, level="stage").groupby(dict(river.nodes(data="level"))).sum()
            cells = ax.pcolormesh(range(1, 13), shares.index, shares, vmin=0, cmap="Blues")
            figure.colorbar(cells, label="share of the population")
            ax.set(title=f"S-{habit}: {stage}s", xlabel="end of month", ylabel="level")
    return figure


def degraded(river, life, samples, most):
    """Growth rates by the number of links, lost or gained, that differ from the fork's."""
    rates, seeds = [(hop.down, hop.up) for hop in hops(life)], count()
    by_link = varied(life, links="links_below")
    found = {differences: [] for differences in range(2, most + 1, 2)}
    links = set(map(frozenset, river.edges))
    while any(len(own) < samples for own in found.values()):
        rewired, differences = river, 0
        while differences < most:
            rewired = rn.generators.rewire(rewired, 1, rates=rates, seed=next(seeds))
            differences = len(links ^ set(map(frozenset, rewired.edges)))
            if differences and len(found[differences]) < samples:
                found[differences].append(rate(rewired, by_link))
    return found


def figure_6(small=False):
    sizes, samples, most = ((3,), 2, 4) if small else ((4, 5, 6), 40, 20)
    figure, axes = plt.subplots(
        6,
        len(sizes),
        figsize=(9, 11),
        layout="constrained",
        sharex=True,
        sharey="row",
        squeeze=False,
    )
    for row, name in zip(axes, NAMES, strict=True):
        for ax, levels in zip(row, sizes, strict=True):
            whole = rate(fork(levels), LIVES[name])
            found = degraded(fork(levels), LIVES[name], samples, most)
            ax.plot(list(found), list(found.values()), "C0.", ms=2)
            ax.plot([0, *found], [whole, *map(np.median, found.values())], "k", lw=2)
            ax.axhline(whole, color="grey", lw=0.6)
            ax.set(title=f"{name}, {levels} levels", xticks=range(0, most + 1, 4))
    figure.supxlabel("links that differ from the fork's")
    figure.supylabel("growth rate")
    return figure


FIGURES = {
    "goldberg-2010-3": figure_3,
    "goldberg-2010-4": figure_4,
    "goldberg-2010-5": figure_5,
    "goldberg-2010-6": figure_6,
}

if __name__ == "__main__":
    plt.style.use("tableau-colorblind10")
    for name, figure in FIGURES.items():
        figure().savefig(f"{name}.png", dpi=80)
