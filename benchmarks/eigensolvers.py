"""The growth rate of the Potomac by rivernet, numpy and ARPACK; then rivernet on larger rivers.

Usage: python benchmarks/eigensolvers.py
"""

import time

import networkx as nx
import numpy as np
import scipy
from machine import DATA, describe
from scipy.sparse.linalg import ArpackNoConvergence, eigs

import rivernet as rn

LIFE = [rn.layers.Growth(0.55, 0.5), rn.layers.Hop(0.375, 0.125, outlet="drift")]


def timed(name, solve):
    start = time.perf_counter()
    try:
        answer = f"{solve():.12f}"
    except ArpackNoConvergence:
        answer = "no convergence"
    print(f"{name:46}{answer:>16}{time.perf_counter() - start:9.3f} s")


def random_tree(size, seed=0):
    """Made up: each reach joins one of the 1,000 before it."""
    above = np.arange(1, size)
    below = above - np.random.default_rng(seed).integers(1, np.minimum(above, 1000) + 1)
    return nx.DiGraph(zip(above.tolist(), below.tolist(), strict=True))


if __name__ == "__main__":
    print(f"{describe()}, numpy {np.__version__}, scipy {scipy.__version__}")
    rn.growth(rn.DiscreteModel(random_tree(9), LIFE))  # Loads the kernels.
    potomac = rn.DiscreteModel(rn.read_network(DATA / "tables/potomac_edges.csv"), LIFE)
    matrix = potomac.matrix()
    start = np.ones(matrix.shape[0])
    timed("Potomac, rivernet", lambda: rn.growth(potomac).rate)
    timed("Potomac, numpy", lambda: abs(np.linalg.eigvals(matrix.toarray())).max())
    timed(
        "Potomac, numpy on the transpose", lambda: abs(np.linalg.eigvals(matrix.T.toarray())).max()
    )
    timed(
        "Potomac, ARPACK, 300 restarts", lambda: abs(eigs(matrix, 1, v0=start, maxiter=300)[0][0])
    )
    for name, river in (
        ("Mississippi", rn.read_network(DATA / "tables/mississippi_missouri_edges.csv")),
        ("random tree", random_tree(1_000_000)),
    ):
        model = rn.DiscreteModel(river, LIFE)
        timed(f"{name}, {len(river):,} reaches, rivernet", lambda m=model: rn.growth(m).rate)
