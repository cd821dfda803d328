"""Some of the patches of a lumped model, as the arrays that the kernel takes."""

import math
from typing import Any

import numpy as np
from scipy import sparse
from scipy.sparse.linalg import splu

from rivernet.analysis.viability.lumping import LOST, Lumped
from rivernet.arrays import Floats, Indices
from rivernet.model.layouts import tabulated
from rivernet.numerics.paths.routing import downstream_rank
from rivernet.numerics.simulation.metapopulation import Patches
from rivernet.numerics.solver.system import EndlessPassage

_NEGLIGIBLE, _AT_ONCE = 1e-13, 1e9
_EVENTS_A_STEP, _MOVES_A_STEP = 0.08, 0.5


def lay_out(
    lumped: Lumped, chosen: Indices, cell: Indices, start: Floats, plenty: Floats, *, rates: bool
) -> Patches:
    """The other patches take whoever leaves, and send their expected flux times ``plenty``.

    ``cell`` is each patch's neighbourhood of crowding, and ``start`` is by stage and patch.
    """
    size, blocks, stages = len(chosen), len(lumped.in_transit), len(start)
    local = np.full(lumped.patches, -1)
    local[chosen] = np.arange(size)

    def placed(states: Indices, *, arriving: bool) -> Indices:
        block, patch = np.divmod(states, lumped.patches)
        block = np.where(arriving & (block < stages), block + blocks, block)
        return np.where((states == LOST) | (local[patch] < 0), LOST, block * size + local[patch])

    source, target = placed(lumped.source, arriving=False), placed(lumped.target, arriving=True)
    outside = (source == LOST) & (target != LOST)
    arrivals = lumped.flux[:, outside] * plenty[lumped.source[outside] % lumped.patches]
    supplied = np.ravel(lumped.patches * np.arange(blocks)[:, None] + chosen)
    states = (blocks + stages) * size
    supply = np.array([np.bincount(target[outside], year, states) for year in arrivals], float)
    supply[:, placed(supplied, arriving=True)] += lumped.supply[:, supplied]

    own = np.flatnonzero(source != LOST)
    in_transit = np.repeat(np.r_[lumped.in_transit, np.zeros(stages, bool)], size)
    entry, target, amount = _within_patches(
        source[own], target[own], lumped.is_birth[own], lumped.amount[:, own], in_transit, size
    )
    entry = own[entry]
    source, turn, is_birth = source[entry], lumped.turn[entry], lumped.is_birth[entry]
    # A loss needs an entry only as a rate; and a move that ends where it began, none.
    is_rate = rates & ~in_transit[source]
    stays = is_rate & ~is_birth & (target == source + blocks * size)
    kept = ((target != LOST) | (is_rate & ~is_birth)) & ~stays
    passing = in_transit[source] & in_transit[target] & (target != LOST)
    rank = downstream_rank(states, source[passing], target[passing])[source] * in_transit[source]
    stage = 2 * turn + in_transit[source]
    ways = np.column_stack([stage, rank, source, ~is_birth, lumped.term[entry], target])[kept]
    ways, same = np.unique(ways, axis=0, return_inverse=True)
    amount = np.array([np.bincount(same.ravel(), own[kept], len(ways)) for own in amount], float)
    stage, _, source, is_fate, flow, target = np.ascontiguousarray(ways.T)
    first = np.flatnonzero(np.diff(stage * states + source, prepend=-1))

    pairs, term = np.unique(flow * states + source, return_inverse=True)
    flows, crowded = np.divmod(pairs, states)
    key = np.column_stack([stage, source, target + 1, flow + 1, is_fate])
    mixers = np.random.SeedSequence(0).generate_state(5, np.uint64) | np.uint64(1)
    fields: tuple[Any, ...] = (
        np.searchsorted(stage[first], np.arange(2 * lumped.turn.max(initial=0) + 3)),
        source[first],
        np.r_[first, len(ways)],
        target,
        (key.astype(np.uint64) * mixers).sum(axis=1, dtype=np.uint64),
        is_fate == 0,
        amount,
        np.where(flow < 0, -1, term),
        *_loads(lumped, flows, crowded, chosen, cell),
        np.repeat(supply, len(amount) // len(supply), axis=0),
        np.ravel(start[:, chosen]),
        0.0,
    )
    return Patches(*fields)


def _within_patches(
    source: Indices, target: Indices, is_birth: Any, amount: Floats, in_transit: Any, size: int
) -> tuple[Indices, Indices, Floats]:
    """Sum over the ways through one patch, so that a traveller needs a draw only to leave it.

    Each new entry comes from one of the old, whose number is given, with a new target and amounts.
    """
    states, count = len(in_transit), len(source)
    passed = in_transit.copy()
    passed[source[is_birth]] = False
    inward = (target != LOST) & passed[target] & (target % size == source % size)
    end, blocks = np.where(target == LOST, states, target), np.flatnonzero(passed) // size
    used, column = np.unique(blocks, return_inverse=True)
    # All kinds of year are solved together, each as a block of one matrix.
    kinds, width = len(amount), states + 1
    kind = np.arange(kinds)[:, None]

    def matrix(rows: Indices, kept: Any, height: int) -> Any:
        places = np.ravel(kind * height + rows[kept]), np.ravel(kind * width + end[kept])
        return sparse.csr_array((amount[:, kept].ravel(), places), (kinds * height, kinds * width))

    inside = matrix(source, inward & passed[source], width)
    # The inverse is block diagonal, so one solve serves a block of every patch.
    right = np.zeros((kinds, width, len(used)))
    right[:, np.flatnonzero(passed), column] = 1
    try:
        factors = splu((sparse.eye_array(kinds * width) - inside).tocsc())
    except RuntimeError:
        raise EndlessPassage from None
    solved = factors.solve(right.reshape(kinds * width, len(used)))
    row, block = np.nonzero(solved)
    visited = row - row % width + used[block] * size + row % width % size
    visits = sparse.csr_array((solved[row, block], (row, visited)), inside.shape)
    leaving, own = visits @ matrix(source, ~inward & passed[source], width), np.arange(count)
    ways = (matrix(own, ~inward, count) + matrix(own, inward, count) @ leaving).tocoo()
    # A crowded loss is 0 at low density, and keeps its entry.
    losses = np.flatnonzero(target == LOST) * width + states
    year, entry = np.divmod(ways.row.astype(np.intp), max(count, 1))
    keys, place = np.unique(np.r_[entry * width + ways.col % width, losses], return_inverse=True)
    amounts = np.zeros((kinds, len(keys)))
    amounts[year, place[: len(year)]] = ways.data
    kept = (amounts.sum(axis=0) > _NEGLIGIBLE) | np.isin(keys, losses)
    entry, ends = np.divmod(keys[kept], width)
    return entry, np.where(ends == states, LOST, ends), amounts[:, kept]


def _loads(
    lumped: Lumped, flows: Indices, states: Indices, chosen: Indices, cell: Indices
) -> tuple[Any, ...]:
    """For each pair of a crowded flow and its source state. A whole neighbourhood crowds it."""
    size, blocks, kinds = len(chosen), len(lumped.in_transit), len(lumped.amount)
    weights = lumped.weights.reshape(-1, blocks, lumped.patches)[..., chosen]
    _, cell = np.unique(cell[chosen], return_inverse=True)
    members = sparse.csr_array((np.ones(size), (cell, np.arange(size))))
    none = np.zeros(0, np.intp)
    loads: list[Any] = [(none, none, np.zeros((0, kinds)))]
    crowds: list[Any] = [(none, none, np.zeros((0, kinds)))]
    for number, crowd in enumerate(lumped.crowds):
        term = np.flatnonzero(flows == crowd.term)
        block, patch = np.divmod(states[term], size)
        load, neighbour = members[cell[patch]].nonzero()
        own, before = np.zeros((len(term), kinds)), sum(len(one[0]) for one in loads)
        for at, (crowding, is_late) in enumerate(crowd.blocks):
            total = (members @ weights[:, crowding].T)[cell]
            share = (weights[:, crowding].T / (total + (total == 0)))[patch]
            share = np.repeat(share, kinds // len(weights), axis=1)
            each = crowd.weights[:, at, block * lumped.patches + chosen[patch]].T * share
            own += each * (block == crowding)[:, None] * (not is_late)
            crowds.append(
                (before + load, (crowding + blocks * is_late) * size + neighbour, each[load])
            )
        loads.append((term, np.full(len(term), number), own))
    term, form, own = map(np.concatenate, zip(*loads, strict=True))
    load, state, each = map(np.concatenate, zip(*crowds, strict=True))
    by_term = np.argsort(term, kind="stable")
    load = np.argsort(by_term)[load]
    by_load = np.argsort(load, kind="stable")
    return (
        np.searchsorted(term[by_term], np.arange(len(flows) + 1)),
        form[by_term],
        np.searchsorted(load[by_load], np.arange(len(term) + 1)),
        np.ascontiguousarray(own[by_term].T),
        state[by_load].astype(np.intp),
        np.ascontiguousarray(each[by_load].T),
        tabulated([crowd.response for crowd in lumped.crowds]),
    )


def with_time_step(patches: Patches, size: int, t: float) -> Patches:
    """Continuous time, in steps so short that few are born or die in one, and not many move."""
    source = np.repeat(patches.state, np.diff(patches.first))
    counted, moves = (
        len(patches.start),
        (patches.target % size != source % size) & (patches.target >= 0),
    )
    rates = patches.amount.max(axis=0, initial=0) * (source < counted)
    rates[rates > _AT_ONCE] = 0
    demography = np.bincount(source, rates * (patches.is_birth | ~moves), counted)
    # Crowding can add as many deaths as there are births to make up for.
    pace = demography.max() + rates[patches.is_birth].max(initial=0) * patches.responses.adds.any()
    each_year = math.ceil(
        max(pace / _EVENTS_A_STEP, np.bincount(source, rates, 1).max() / _MOVES_A_STEP, 1)
    )
    return patches._replace(step=t / math.ceil(t * each_year - 1e-9))
