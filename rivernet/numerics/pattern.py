"""The symbolic half of elimination: an order that creates few entries, and where they fall."""

from dataclasses import dataclass
from typing import NamedTuple

import numpy as np
from scipy import sparse
from scipy.sparse.linalg import splu

from rivernet.arrays import Indices
from rivernet.errors import RivernetError
from rivernet.numerics.graphs import adjacency
from rivernet.numerics.kernel import kernel

MAX_ENTRIES = 300_000_000


class Rows(NamedTuple):
    """The entries of both factors, row by row in elimination order, columns ascending."""

    start: Indices
    diagonal: Indices
    column: Indices


@dataclass(frozen=True)
class Pattern:
    """All that depends on where the entries are and not on their values."""

    rows: Rows
    position: Indices
    """Each state's place in the elimination order."""
    slot: Indices
    """Each given entry's place in ``rows.column``."""


def analyse(row: Indices, column: Indices, site: Indices) -> Pattern:
    """Order the states site by site (a site is a reach), the later states of a site first."""
    size = len(site)
    site_rank = _rank_sites(int(site.max()) + 1, site[row], site[column])
    position = np.empty(size, np.int32)
    position[size - 1 - np.argsort(site_rank[site[::-1]], kind="stable")] = np.arange(size)
    row, column = position[row], position[column]
    given = adjacency(size, row, column)
    rows = Rows(*_fill(given.indptr.astype(np.int32), given.indices.astype(np.int32)))
    if rows.start[-1] < 0:
        raise RivernetError(
            f"Solving this model would take more than {MAX_ENTRIES:,} matrix entries. "
            "Use fewer reaches, stages or links between distant reaches."
        )
    return Pattern(rows, position, _find_slots(rows, row, column))


def _rank_sites(size: int, tails: Indices, heads: Indices) -> Indices:
    """Tips first, which creates no entry on a tree; then what is left by minimum degree."""
    apart = tails != heads
    graph = adjacency(size, tails[apart], heads[apart])
    graph = (graph + graph.T).tocsr()
    start, neighbour = graph.indptr.astype(np.int32), graph.indices.astype(np.int32)
    rank = _peel_tips(start, neighbour)
    core = np.flatnonzero(rank < 0)
    if len(core):
        links = graph[core][:, core]
        # SciPy exposes SuperLU's ordering only through a factorisation, so give it an easy one.
        dominant = sparse.diags_array(links.sum(axis=1) + 1) - links
        factors = splu(
            dominant.tocsc(), "MMD_AT_PLUS_A", diag_pivot_thresh=0, options={"SymmetricMode": True}
        )
        rank[core] = size - len(core) + factors.perm_c
    return _branch_by_branch(start, neighbour, rank)


@kernel
def _peel_tips(start: Indices, neighbour: Indices) -> Indices:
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
def _branch_by_branch(start: Indices, neighbour: Indices, rank: Indices) -> Indices:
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
    ranks = np.empty(size, np.int32)
    for own in range(size - 1, -1, -1):
        above = parent[own]
        if weight[own] == heaviest[above]:
            first[own], heaviest[above] = first[above], 0
        else:
            first[own] = free[above]
            free[above] += weight[own]
        free[own] = first[own] + heaviest[own]
        ranks[order[own]] = first[own] + weight[own] - 1
    return ranks


@kernel
def _fill(given_start: Indices, given_column: Indices) -> tuple[Indices, Indices, Indices]:
    size = len(given_start) - 1
    start = np.zeros(size + 1, np.int32)
    diagonal = np.zeros(size, np.int32)
    column = np.empty(2 * len(given_column) + 2 * size, np.int32)
    seen_in = np.zeros(size, np.int32)
    end = 0
    for row in range(size):
        if end > MAX_ENTRIES:
            start[size] = -1
            break
        if end + size > len(column):
            column = np.concatenate((column, np.empty(len(column), np.int32)))
        first = end
        column[end] = row
        seen_in[row] = row + 1
        end += 1
        # The row's entries double as the queue of earlier rows still to merge into it.
        at = first
        while at < end:
            earlier = column[at]
            at += 1
            if earlier > row:
                continue
            if earlier == row:
                reached = given_column[given_start[row] : given_start[row + 1]]
            else:
                reached = column[diagonal[earlier] + 1 : start[earlier + 1]]
            for other in reached:
                if seen_in[other] != row + 1:
                    seen_in[other] = row + 1
                    column[end] = other
                    end += 1
        _insertion_sort(column[first:end])
        start[row + 1] = end
        diagonal[row] = first
        while column[diagonal[row]] != row:
            diagonal[row] += 1
    return start, diagonal, column[:end].copy()


@kernel
def _insertion_sort(numbers: Indices) -> None:
    """Rows are short, and numba's own sort allocates on each call and compiles slowly."""
    for end in range(1, len(numbers)):
        number = numbers[end]
        at = end
        while at and numbers[at - 1] > number:
            numbers[at] = numbers[at - 1]
            at -= 1
        numbers[at] = number


@kernel
def _find_slots(rows: Rows, row: Indices, column: Indices) -> Indices:
    slot = np.empty(len(row), np.int32)
    for entry in range(len(row)):
        low, high = int(rows.start[row[entry]]), int(rows.start[row[entry] + 1])
        while high - low > 1:
            middle = (low + high) // 2
            if rows.column[middle] <= column[entry]:
                low = middle
            else:
                high = middle
        slot[entry] = low
    return slot
