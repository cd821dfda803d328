"""How long the generators take, and how low the optimal channel network's energy is.

Usage: python benchmarks/generators.py
"""

import numpy as np
from machine import row, timed
from PyOCN import OCN

from rivernet import generators as make

PEERS_ENERGY = 11_600

LARGE = {
    "chain, 1,000,000 reaches": lambda: make.chain(1_000_000),
    "complete binary tree, 1,048,575 reaches": lambda: make.binary_tree(20),
    "branching tree, 1,000,000 reaches": lambda: make.branching_tree((0, 0.5, 0.5), reaches=10**6),
    "random binary tree, 999,999 reaches": lambda: make.random_binary_tree(500_000),
    "Peano basin, 1,048,577 reaches": lambda: make.peano(10),
    "lattice, 1,000 x 1,000": lambda: make.lattice(1000, 1000),
    "optimal channel network, 512 x 512": lambda: make.optimal_channel_network(512, 512),
}


def peers_energy():
    network = OCN.from_net_type("I", (64, 64), random_state=0)
    network.fit()
    return network.energy


def main():
    make.link_headwaters(make.optimal_channel_network(8, 8), 1.5)  # Compiles the kernels.
    seconds, _ = timed(lambda: make.optimal_channel_network(64, 64), repeats=3)
    row("optimal channel network, 64 x 64", "under 2 s", f"{seconds:.2f} s", seconds < 2)
    rivers = (make.optimal_channel_network(64, 64, seed=seed) for seed in range(20))
    energies = np.array([sum(a**0.5 for _, a in r.nodes(data="drainage_km2")) for r in rivers])
    row(
        "its final energy, 20 seeds",
        f"within 3% of {PEERS_ENERGY:,}",
        f"{energies.min():,.0f} to {energies.max():,.0f}",
        bool(abs(energies / PEERS_ENERGY - 1).max() < 0.03),
    )
    peer_s, energy = timed(peers_energy, repeats=3)
    measured = (
        f"{peer_s / seconds:.0f} times as fast; energy {energies[0]:,.0f} against {energy:,.0f}"
    )
    row("the same beside PyOCN", "none", measured, None)
    basin = make.optimal_channel_network(316, 316)
    changes = {
        "link headwaters, 99,856 reaches": lambda: make.link_headwaters(basin, 2, stream_km=10),
        "move 100 links, 99,856 reaches": lambda: make.rewire(basin, 100),
    }
    for name, job in (LARGE | changes).items():
        row(name, "none", f"{timed(job, repeats=1)[0]:.1f} s", None)


if __name__ == "__main__":
    main()
