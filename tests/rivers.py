"""Made-up rivers."""

import networkx as nx
import numpy as np


def chain(size, **attributes):
    """Reach 0 is the outlet."""
    river = nx.DiGraph()
    river.add_nodes_from(range(size), **{"length_km": 1.0, **attributes})
    river.add_edges_from((reach + 1, reach) for reach in range(size - 1))
    return river


def binary_tree(levels):
    """Reach 0 is the outlet, and reach 2**k - 1 is the first of level k."""
    river = chain(2**levels - 1)
    river.clear_edges()
    river.add_edges_from((reach, (reach - 1) // 2) for reach in range(1, len(river)))
    return river


def random_river(seed, size=12, *, braids=2, outlets=2, blocked=0.0, barriers=0.4):
    """Uneven habitat, splits, several outlets and barriers, ``blocked`` of them shut one way."""
    rng = np.random.default_rng(seed)
    river = nx.DiGraph()
    for reach in range(size):
        river.add_node(
            reach,
            length_km=rng.uniform(0.2, 3),
            quality=rng.uniform(0.2, 1.5),
            discharge_m3s=rng.uniform(0.1, 5),
        )
        if reach >= outlets:
            river.add_edge(reach, int(rng.integers(max(0, reach - 4), reach)))
    for reach in rng.integers(outlets, size, braids).tolist():
        river.add_edge(reach, int(rng.integers(0, reach)))
    for outlet in range(outlets - 1):
        river.add_edges_from([(outlets, outlet), (outlets, outlet + 1)])
    for number, (_, _, link) in enumerate(river.edges(data=True)):
        if rng.random() < barriers:
            link["barrier"] = f"b{number}"
            for way in ("up", "down"):
                link[f"pass_{way}"] = rng.uniform(0.1, 0.9) * (rng.random() >= blocked)
                link[f"mortality_{way}"] = rng.uniform(0.1, 0.5)
    return river


def without(river, barrier):
    free = river.copy()
    for _, _, link in free.edges(data=True):
        if link.get("barrier") == barrier:
            link.clear()
    return free
