"""Sums over all pairs of vertices, each pair weighted by the best product along a path.

Most links are bridges, across which such a sum factorises, so one sweep in and one out serve every
vertex. Only the vertices of one loop cluster (a 2-edge-connected block) are compared in pairs.
"""

from dataclasses import dataclass

import numpy as np
from scipy.sparse import csgraph

from rivernet.arrays import Floats, Indices, Mask
from rivernet.errors import RivernetError
from rivernet.numerics.graphs import components, grouped, search_from
from rivernet.numerics.kernel import kernel

MAX_BLOCK = 1_000


@dataclass(frozen=True)
class Sums:
    """Weights as seen through the links."""

    total: Floats
    """At each vertex: of the whole graph."""
    gathered: Floats
    """At each vertex: its own, and all that lies beyond its bridges."""
    inside: Floats
    """For each block: of the side of its bridge that holds it."""
    outside: Floats
    """For each block: of the other side."""


class PathProducts:
    """``c[i, j]``, the largest product of link factors between i and j, without storing it."""

    def __init__(self, size: int, tails: Indices, heads: Indices, factors: Floats) -> None:
        self.tails, self.heads, self.factors = tails, heads, factors
        roots = np.zeros(size, bool)
        roots[np.unique(components(size, tails, heads), return_index=True)[1]] = True
        order, parent = search_from(roots, np.r_[tails, heads], np.r_[heads, tails])
        rank = np.empty(size, np.intp)
        rank[order] = np.arange(size)

        far, near = np.where(rank[tails] > rank[heads], [tails, heads], [heads, tails])
        on_tree = np.flatnonzero(parent[far] == near)
        spare = np.ones(len(tails), bool)
        spare[on_tree[np.unique(far[on_tree], return_index=True)[1]]] = False
        entry = _block_entries(order, parent, rank, tails[spare], heads[spare])

        # Blocks are numbered outward from the roots, and each lists its entry first.
        self.block = np.unique(rank[entry], return_inverse=True)[1]
        by_block, self.start = grouped(self.block[order])
        self.members = order[by_block]
        self.local = np.empty(size, np.intp)
        self.local[self.members] = np.arange(size) - self.start[self.block[self.members]]
        self.attached_to = parent[self.members[self.start[:-1]]]
        self.is_bridge: Mask = self.block[tails] != self.block[heads]
        self.beyond = self.block[far]
        self.bridge_factor = np.zeros(len(self.attached_to))
        self.bridge_factor[self.beyond[self.is_bridge]] = factors[self.is_bridge]

        sizes = np.diff(self.start)
        if sizes.max() > MAX_BLOCK:
            raise RivernetError(
                f"{sizes.max():,} stretches between barriers form one mesh of loops; the limit is "
                f"{MAX_BLOCK:,}. Remove the canals or side channels that close those loops."
            )
        self.offset = np.r_[0, np.cumsum(sizes**2)]
        self.products = np.ones(self.offset[-1])
        self.loop_links = np.flatnonzero(~self.is_bridge & (tails != heads))
        links, start = grouped(self.beyond[self.loop_links])
        for block in np.flatnonzero(sizes > 1).tolist():
            self._fill_block(block, self.loop_links[links[start[block] : start[block + 1]]])

    def sums(self, weights: Floats) -> Sums:
        return Sums(
            *_sweep(
                self.start,
                self.members,
                self.attached_to,
                self.bridge_factor,
                self.offset,
                self.products,
                weights.astype(float),
            )
        )

    def gains(self, first: Sums, second: Sums) -> Floats:
        """How much ``first' c second`` rises when each link's factor in turn becomes 1."""
        across = first.inside * second.outside + first.outside * second.inside
        gains: Floats = np.where(self.is_bridge, (1 - self.factors) * across[self.beyond], 0.0)
        for link in self.loop_links:
            block = self.beyond[link]
            members = self.members[self.start[block] : self.start[block + 1]]
            products = self._block(block)
            through = np.outer(*products[self.local[[self.tails[link], self.heads[link]]]])
            rise = np.maximum(products, np.maximum(through, through.T)) - products
            gains[link] = first.gathered[members] @ rise @ second.gathered[members]
        return gains

    def _block(self, block: int) -> Floats:
        size = self.start[block + 1] - self.start[block]
        return self.products[self.offset[block] : self.offset[block + 1]].reshape(size, size)

    def _fill_block(self, block: int, links: Indices) -> None:
        products = self._block(block)
        links = links[self.factors[links] > 0]
        costs = np.full(products.shape, np.inf)
        ends = self.local[self.tails[links]], self.local[self.heads[links]]
        np.minimum.at(costs, ends, -np.log(self.factors[links]))
        graph = csgraph.csgraph_from_dense(costs, null_value=np.inf)
        products[:] = np.exp(-csgraph.dijkstra(graph, directed=False))


@kernel
def _block_entries(
    order: Indices, parent: Indices, rank: Indices, tails: Indices, heads: Indices
) -> Indices:
    """For each vertex, the vertex of its block nearest the root. Each given link closes a loop."""
    entry = np.arange(len(order))
    for link in range(len(tails)):
        a, b = tails[link], heads[link]
        while a != b:
            if rank[a] < rank[b]:
                a, b = b, a
            entry[a] = parent[a] if entry[a] == a else entry[entry[a]]
            a = entry[a]
    for vertex in order:
        entry[vertex] = entry[entry[vertex]]
    return entry


@kernel
def _sweep(
    start: Indices,
    members: Indices,
    attached_to: Indices,
    factor: Floats,
    offset: Indices,
    products: Floats,
    gathered: Floats,
) -> tuple[Floats, Floats, Floats, Floats]:
    blocks = len(attached_to)
    total, inside, outside = np.zeros(len(members)), np.zeros(blocks), np.zeros(blocks)
    for block in range(blocks - 1, -1, -1):
        own = members[start[block] : start[block + 1]]
        for j in range(len(own)):
            inside[block] += products[offset[block] + j] * gathered[own[j]]
        if attached_to[block] >= 0:
            gathered[attached_to[block]] += factor[block] * inside[block]
    for block in range(blocks):
        own = members[start[block] : start[block + 1]]
        if attached_to[block] >= 0:
            outside[block] = total[attached_to[block]] - factor[block] * inside[block]
            gathered[own[0]] += factor[block] * outside[block]
        for i in range(len(own)):
            for j in range(len(own)):
                total[own[i]] += products[offset[block] + i * len(own) + j] * gathered[own[j]]
    return total, gathered, inside, outside
