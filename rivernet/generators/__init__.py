"""Made-up rivers, and new links for real ones. The same seed gives the same river."""

from rivernet.generators.grids import lattice, optimal_channel_network, peano
from rivernet.generators.headwaters import link_headwaters
from rivernet.generators.rewiring import rewire
from rivernet.generators.trees import binary_tree, branching_tree, chain, random_binary_tree

__all__ = [
    "binary_tree",
    "branching_tree",
    "chain",
    "lattice",
    "link_headwaters",
    "optimal_channel_network",
    "peano",
    "random_binary_tree",
    "rewire",
]
