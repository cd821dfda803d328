"""A fill-reducing order of the sites (reaches): leaves first, then minimum degree (Liu 1985)."""

from typing import NamedTuple

import numpy as np
from scipy import sparse
from scipy.sparse.linalg import spilu

from rivernet.arrays import Indices
from rivernet.numerics.kernel import kernel

_MESH_LOOPS = 1000
_MESH_LOOPS_PER_SITE = 0.2


class SiteOrder(NamedTuple):
    rank: Indices
    """By site."""
    parent: Indices
    """By rank: the first later rank that its elimination touches, or the number of sites."""
    meshed: bool
    """The sites are linked like a net, as by travel over land, and not like a braided tree."""


def order_sites(site: Indices, row: Indices, column: Indices) -> SiteOrder:
    """Tips first, which creates no entry on a tree; then what is left by minimum degree."""
    size, site = int(site.max()) + 1, site.astype(np.int32)
    tails, heads = site[row], site[column]
    apart = tails != heads
    tails, heads = tails[apart], heads[apart]
    # With each pair of sites listed one way, half as many entries are left to turn about.
    ends = np.minimum(tails, heads), np.maximum(tails, heads)
    graph = sparse.csr_array((np.ones(len(tails), bool), ends), (size, size))
    graph = (graph + graph.T).tocsr()
    start, neighbour = (np.asarray(own, np.int32) for own in (graph.indptr, graph.indices))
    rank = _peel_leaves(start, neighbour)
    core = np.flatnonzero(rank < 0)
    loops = 0
    if len(core):
        links = graph[core][:, core].astype(float)
        loops = links.nnz // 2 - len(core)
        # SciPy exposes SuperLU's ordering only through a factorisation, so give it an easy one.
        dominant = sparse.diags_array(1e6 * links.sum(axis=1) + 1) - links
        factors = spilu(
            dominant.tocsc(),
            drop_tol=1,
            fill_factor=1,
            permc_spec="MMD_AT_PLUS_A",
            diag_pivot_thresh=0,
            options={"SymmetricMode": True},
        )
        rank[core] = size - len(core) + factors.perm_c
    meshed = loops > max(_MESH_LOOPS, _MESH_LOOPS_PER_SITE * len(core))
    return SiteOrder(*_postorder(start, neighbour, rank), meshed)


@kernel
def _peel_leaves(start: Indices, neighbour: Indices) -> Indices:
    size = len(start) - 1
    degree = np.empty(size, np.int32)
    rank = np.empty(size, np.int32)
    for site in range(size):
        degree[site] = start[site + 1] - start[site]
        rank[site] = -1
    peeled = 0
    for site in range(size):
        tip = site
        while rank[tip] < 0 and degree[tip] <= 1:
            rank[tip] = peeled
            peeled += 1
            for other in neighbour[start[tip] : start[tip + 1]]:
                if rank[other] < 0:
                    degree[other] -= 1
                    tip = int(other)
    return rank


@kernel
def _postorder(start: Indices, neighbour: Indices, rank: Indices) -> tuple[Indices, Indices]:
    """Ranks that create the same entries, but keep each branch together, the largest first.

    This is a postorder of the elimination tree (Liu 1990). A run of ranks is then a patch of river.
    """
    size = len(rank)
    order = np.empty(size, np.int32)
    for site in range(size):
        order[rank[site]] = site
    # By rank. A root's parent is ``size``.
    parent, top = np.full(size, size, np.int32), np.full(size, size, np.int32)
    weight, heaviest = np.ones(size + 1, np.int32), np.zeros(size + 1, np.int32)
    for own in range(size):
        for link in range(start[order[own]], start[order[own] + 1]):
            below = rank[neighbour[link]]
            while below < own:
                above, top[below] = top[below], own
                if above == size:
                    parent[below] = own
                    weight[own] += weight[below]
                    heaviest[own] = max(heaviest[own], weight[below])
                below = above
    first, free = np.zeros(size + 1, np.int32), np.zeros(size + 1, np.int32)
    ranks, parents = np.empty(size, np.int32), np.empty(size, np.int32)
    for own in range(size - 1, -1, -1):
        above = parent[own]
        if weight[own] == heaviest[above]:
            first[own], heaviest[above] = first[above], 0
        else:
            first[own] = free[above]
            free[above] += weight[own]
        free[own] = first[own] + heaviest[own]
        ranks[order[own]] = last = first[own] + weight[own] - 1
        parents[last] = size if above == size else first[above] + weight[above] - 1
    return ranks, parents
