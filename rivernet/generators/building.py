"""What the generators share: checks on their arguments, and arrays turned into a graph."""

import networkx as nx
import numpy as np

from rivernet.arrays import Floats, Indices
from rivernet.collector import collector_paused
from rivernet.errors import whole_number
from rivernet.network.attributes import Range
from rivernet.numerics.paths.trees import depths, subtree_sums

MAX_REACHES = 5_000_000
RUNOFF = 0.01
"""Discharge in m³/s from each km², which is 316 mm a year."""
LENGTH = Range(1e-6, 1e6, "a length from 0.000001 to 1,000,000 km")


def seeded(seed: int) -> np.random.Generator:
    return np.random.default_rng(whole_number(seed, "seed", 0))


def tree_river(
    below: Indices,
    x: Floats | Indices,
    y: Floats | Indices,
    cell_km: float,
    length: Floats | float = 1.0,
) -> nx.DiGraph:
    """A river from the reach below each reach, which comes before it. Distances are in cells."""
    area = subtree_sums(below, np.ones(len(below)))
    links = np.arange(1, len(below)), below[1:]
    return river_of(links, depths(below), area, area, x, y, cell_km, length)


@collector_paused()
def river_of(
    links: tuple[Indices, Indices],
    level: Indices,
    area: Floats,
    water: Floats,
    x: Floats | Indices,
    y: Floats | Indices,
    cell_km: float,
    length: Floats | float = 1.0,
) -> nx.DiGraph:
    """``area`` counts the cells that drain to a reach, and ``water`` those whose runoff it gets."""
    km = float(cell_km)
    columns = {
        "length_km": np.broadcast_to(length * km, len(level)),
        "x_km": x * km,
        "y_km": y * km,
        "discharge_m3s": water * km**2 * RUNOFF,
        "drainage_km2": area * km**2,
        "level": level,
    }
    river = nx.DiGraph()
    river.add_nodes_from(range(len(level)))
    for name, values in columns.items():
        for data, value in zip(river.nodes.values(), values.tolist(), strict=True):
            data[name] = value
    river.add_edges_from(zip(links[0].tolist(), links[1].tolist(), strict=True))
    return river
