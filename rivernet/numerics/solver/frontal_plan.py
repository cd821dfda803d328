"""Group states into fronts: dense blocks, each eliminated as a whole (Duff and Reid 1983).

A front has two boundaries: the later states that its own feed (rows), and those that feed its own
(columns), directly or through earlier fronts. Eliminating it leaves a dense update on those rows
and columns, which goes to its parent front.

These fronts serve one factorisation. Those of ``scanning.fronts`` keep one border for both
directions, since messages there also travel back out.
"""

from typing import NamedTuple

import numpy as np

from rivernet.arrays import Indices, Mask
from rivernet.numerics.graphs import grouped
from rivernet.numerics.kernel import kernel
from rivernet.numerics.memory import require_memory
from rivernet.numerics.solver.ordering import SiteOrder
from rivernet.numerics.solver.pattern import FEWER_LINKS, sort_short

_FRONT_STATES = 64
"""Sites of a mesh are merged up to this many states, where matrix products are efficient."""
_CHAIN_STATES = 256
_BOUNDARY_PER_STATE = 4
"""A chain of fronts is joined while its boundary is this much longer, so inverting stays cheap."""


class Fronts(NamedTuple):
    """States are numbered in elimination order. Each ``..._start`` has a final end."""

    own_start: Indices
    boundary_start: Indices
    """Front f has its rows at 2f, and its columns at 2f + 1."""
    boundary: Indices
    in_parent: Indices
    """For each state of a boundary, its place in the parent: own states first, then boundary."""
    first_child: Indices
    next_sibling: Indices
    """Both are -1 for none."""
    entry_start: Indices
    cell: Indices
    """Each entry's place in its front's whole block, of own and boundary states."""
    factor_start: Indices
    update_at: Indices
    """Where each front's update waits for its parent."""


class Arrangement(NamedTuple):
    fronts: Fronts
    position: Indices
    """Each state's place in the elimination order."""
    entries: Indices
    """The entries off the diagonal and within a group, front by front."""
    widest: int
    update_room: int
    operations: float
    """The multiplications in one elimination."""


def arrange(
    row: Indices, column: Indices, site: Indices, order: SiteOrder, groups: Indices
) -> Arrangement:
    """The fronts of each group of states by itself, one group after another."""
    turn = rank = order.rank[site]
    if order.meshed:
        # A state with no link to another site would only fatten a large front, so it goes before.
        linked, apart = np.zeros(len(site), bool), site[row] != site[column]
        linked[row[apart]] = linked[column[apart]] = True
        last = _merge(order.parent, np.bincount(rank[linked], minlength=len(order.parent)))
        turn = np.where(linked, 2 * last[rank] + 1, 2 * rank)
    key = groups.astype(np.int64) * 2 * len(order.parent) + turn
    states = np.argsort(key, kind="stable")
    position = np.empty(len(site), np.int32)
    position[states] = np.arange(len(site))
    own_start = np.r_[0, np.flatnonzero(np.diff(key[states])) + 1, len(site)]
    front_of = np.repeat(np.arange(len(own_start) - 1, dtype=np.int32), np.diff(own_start))

    entries = np.flatnonzero((row != column) & (groups[row] == groups[column]))
    row, column = position[row[entries]], position[column[entries]]
    by_front, entry_start = grouped(front_of[np.minimum(row, column)], len(own_start) - 1)
    row, column = row[by_front], column[by_front]
    found = _boundaries(own_start, entry_start, row, column)
    kept = _without_chains(own_start, found[0], found[2])
    if not kept.all():
        own_start, entry_start = own_start[kept], entry_start[kept]
        found = _boundaries(own_start, entry_start, row, column)
    boundary_start, boundary, first_child, next_sibling = found
    family = first_child, next_sibling
    own, (rows, columns) = np.diff(own_start), np.diff(boundary_start).reshape(-1, 2).T
    factor_start = np.r_[0, np.cumsum(own * (own + rows + columns))]
    update_at, update_room = _stack(rows * columns, *family)
    widest = int((own + np.maximum(rows, columns)).max())
    needed = 8.0 * (factor_start[-1] + update_room + 4 * widest**2)
    require_memory(needed, "Solving this model", FEWER_LINKS)
    places = own_start, boundary_start, boundary
    in_parent, cell = _places(*places, *family, entry_start, row, column)
    fronts = Fronts(*places, in_parent, *family, entry_start, cell, factor_start, update_at)
    operations = float((own * (own * own + (own + rows) * columns)).sum())
    return Arrangement(fronts, position, entries[by_front], widest, update_room, operations)


@kernel
def _merge(parent: Indices, states: Indices) -> Indices:
    """For each rank, the last rank of its front."""
    last = np.arange(len(parent))
    for own in range(len(parent)):
        if parent[own] < len(parent) and states[own] + states[parent[own]] <= _FRONT_STATES:
            states[parent[own]] += states[own]
            last[own] = parent[own]
    for own in range(len(parent) - 1, -1, -1):
        last[own] = last[last[own]]
    return last


@kernel
def _without_chains(own_start: Indices, boundary_start: Indices, first_child: Indices) -> Mask:
    """Which starts to keep, so that a front with a long boundary joins the parent next to it.

    Passing a large update along a chain of small fronts costs more than computing it.
    """
    kept, first = np.ones(len(own_start), np.bool_), 0
    for front in range(1, len(first_child)):
        joined = own_start[front + 1] - own_start[first]
        boundary = (boundary_start[2 * front] - boundary_start[2 * front - 2]) // 2
        room = min(_CHAIN_STATES, boundary // _BOUNDARY_PER_STATE)
        if first_child[front] == front - 1 and joined <= room:
            kept[front] = False
        else:
            first = front
    return kept


@kernel
def _boundaries(
    own_start: Indices, entry_start: Indices, row: Indices, column: Indices
) -> tuple[Indices, Indices, Indices, Indices]:
    count = len(own_start) - 1
    front_of = np.empty(own_start[-1], np.int32)
    for front in range(count):
        front_of[own_start[front] : own_start[front + 1]] = front
    start = np.zeros(2 * count + 1, np.int64)
    boundary = np.empty(2 * len(front_of), np.int32)
    first_child, next_sibling = np.full(count, -1, np.int32), np.full(count, -1, np.int32)
    seen_in = np.full(len(front_of), -1, np.int32)
    for own in range(2 * count):
        front, side = own // 2, own % 2
        end, beyond = start[own], own_start[front + 1]
        if end + len(front_of) > len(boundary):
            boundary = np.concatenate((boundary, boundary))
        child = first_child[front]
        given = (column if side else row)[entry_start[front] : entry_start[front + 1]]
        while True:
            for state in given:
                if state >= beyond and seen_in[state] != own:
                    seen_in[state], boundary[end] = own, state
                    end += 1
            if child < 0:
                break
            given = boundary[start[2 * child + side] : start[2 * child + side + 1]]
            child = next_sibling[child]
        start[own + 1] = end
        sort_short(boundary[start[own] : end])
        if side and start[own - 1] < start[own] < end:
            parent = front_of[min(boundary[start[own - 1]], boundary[start[own]])]
            next_sibling[front], first_child[parent] = first_child[parent], front
    return start, boundary[: start[-1]].copy(), first_child, next_sibling


@kernel
def _stack(sizes: Indices, first_child: Indices, next_sibling: Indices) -> tuple[Indices, int]:
    """Put each update just after the last one that is still waiting. Also gives the room needed."""
    at, waiting = np.zeros(len(sizes), np.int64), np.empty(len(sizes), np.int64)
    used = np.zeros(len(sizes), np.bool_)
    depth = room = 0
    for front in range(len(sizes)):
        child = first_child[front]
        while child >= 0:
            used[child] = True
            child = next_sibling[child]
        while depth and used[waiting[depth - 1]]:
            depth -= 1
        if depth:
            at[front] = at[waiting[depth - 1]] + sizes[waiting[depth - 1]]
        if sizes[front]:
            waiting[depth] = front
            depth += 1
        room = max(room, at[front] + sizes[front])
    return at, room


@kernel
def _places(
    own_start: Indices,
    start: Indices,
    boundary: Indices,
    first_child: Indices,
    next_sibling: Indices,
    entry_start: Indices,
    row: Indices,
    column: Indices,
) -> tuple[Indices, Indices]:
    in_parent, cell = np.empty(len(boundary), np.uint32), np.empty(len(row), np.int64)
    place = np.empty((2, own_start[-1]), np.int64)
    for front in range(len(first_child)):
        for side in range(2):
            size = 0
            for state in range(own_start[front], own_start[front + 1]):
                place[side, state] = size
                size += 1
            for state in boundary[start[2 * front + side] : start[2 * front + side + 1]]:
                place[side, state] = size
                size += 1
            child = first_child[front]
            while child >= 0:
                for at in range(start[2 * child + side], start[2 * child + side + 1]):
                    in_parent[at] = place[side, boundary[at]]
                child = next_sibling[child]
        for entry in range(entry_start[front], entry_start[front + 1]):
            cell[entry] = place[0, row[entry]] * size + place[1, column[entry]]
    return in_parent, cell
