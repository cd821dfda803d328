"""Made-up rivers of any size, and made-up species to put in them."""

import networkx as nx
import numpy as np

import rivernet as rn
from rivernet import layers

DRIFT = layers.Hop(0.375, 0.125, outlet="drift")
EVEN = [layers.Growth(0.55, 0.5), DRIFT]
UNEVEN = [layers.Growth("quality", 0.5), DRIFT]
TWO_STAGES = layers.LifeCycle(
    births={("adult", "young"): "quality"},
    transitions={("young", "adult"): 0.3, ("adult", "adult"): 0.8},
)
THREE_STAGES = layers.LifeCycle(
    births={("adult", "fry"): "quality"},
    transitions={("fry", "parr"): 0.6, ("parr", "adult"): 0.5, ("adult", "adult"): 0.8},
)


def with_habitat(river, seed=0):
    """Give each reach a random quality, in place."""
    quality = np.random.default_rng(seed).uniform(0.3, 0.9, len(river))
    nx.set_node_attributes(river, dict(zip(river, quality.tolist(), strict=True)), "quality")
    return river


def tree(reaches):
    return with_habitat(rn.generators.random_binary_tree(reaches // 2 + 1))


def chain(reaches):
    return with_habitat(rn.generators.chain(reaches))


def braided(reaches):
    """A tree in which one reach in twenty also has a side channel, to three reaches further on."""
    river = rn.generators.random_binary_tree(reaches * 10 // 21)
    below = dict(list(river.edges))
    for start in list(river)[::20]:
        if (end := below.get(below.get(below.get(start)))) is not None:
            river.add_node(side := len(river), length_km=1.0)
            nx.add_path(river, [start, side, end])
    return with_habitat(river)
