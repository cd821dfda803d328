"""A model's steps, for each kind of year, as the arrays that the simulation kernels take."""

from collections.abc import Sequence
from typing import Any, NamedTuple

import numpy as np
import pandas as pd

from rivernet.arrays import Floats, Indices, Mask
from rivernet.layers.responses import Response
from rivernet.model.model import Model
from rivernet.model.outcomes import Outcomes, outcomes
from rivernet.model.steps import Step
from rivernet.numerics.branching.fates import LOST, Fates
from rivernet.numerics.simulation.discrete_time import Turns
from rivernet.numerics.simulation.environment import LOADS, Responses, Varying


class _Loads(NamedTuple):
    entry: Indices
    response: Any
    weight: Floats
    no_room: Mask


def as_events(
    kinds: Sequence[Model], cell: Indices, shares: Sequence[Any]
) -> tuple[Fates, Varying]:
    """Continuous time. The amounts change reach by reach. ``shares`` are by kind of year."""
    steps, reaches = [kind.steps for kind in kinds], len(kinds[0].river.ids)
    found = outcomes(kinds[0], steps, joined="continuous", crowded=True)
    group = found.fates.source % reaches
    loads = _loads(kinds[0], found, steps, shares)
    return found.fates, _varying([found], [loads], cell, group, reaches)


def as_means(model: Model, found: Outcomes) -> Varying:
    """With no density. All the amounts change together."""
    none = _loads(model, found, [[] for _ in found.amounts], [[] for _ in found.amounts])
    return _varying([found], [none], np.arange(model.size), np.zeros(len(found.origin), np.intp), 1)


def as_turns(kinds: Sequence[Model], cell: Indices, shares: Sequence[Any]) -> tuple[Turns, Varying]:
    """Discrete time. The amounts change layer by layer."""
    model, turns = kinds[0], list(zip(*(kind.steps for kind in kinds), strict=True))
    number: dict[tuple[int, ...], int] = {}
    layer = [number.setdefault(tuple(map(id, turn)), len(number)) for turn in turns]
    layers = [[[step] for step in turns[layer.index(at)]] for at in range(len(number))]
    found = [outcomes(model, steps, joined="continuous") for steps in layers]
    loads = [
        _loads(model, found[at], steps, [[own[layer.index(at)]] for own in shares])
        for at, steps in enumerate(layers)
    ]

    reaches, counted = model.size, model.size * len(model.stages)
    width = max(len(one.fates.births) for one in found)
    visits, offset = [np.zeros((5, 0), np.intp)], 0
    for one, steps in zip(found, layers, strict=True):
        fates = one.fates
        census = (
            reaches * np.array(steps[0][0].stages, np.intp)[:, None] + np.arange(reaches)
        ).ravel()
        state = np.r_[census, fates.passage]
        first, births, end = fates.start[state], fates.births[state], fates.start[state + 1]
        in_loop = np.r_[census < 0, np.repeat(fates.loops, np.diff(fates.runs))]
        whole = in_loop | (births < end)
        visits.append(np.array([state, first + offset, births + offset, end + offset, whole]))
        offset += len(fates.target)
    state, first, births, end, whole = np.concatenate(visits, axis=1).astype(np.int32)
    target = np.concatenate([one.fates.target for one in found])
    target[(target != LOST) & (target < counted)] += width
    group = np.repeat(np.arange(len(found)), [len(one.origin) for one in found])
    laid_out = Turns(
        np.array(layer, np.int32),
        np.cumsum([table.shape[1] for table in visits]),
        np.array([len(one.entry) > 0 for one in loads], bool),
        np.array([one.fates.loops.any() for one in found], bool),
        state,
        first,
        births,
        end,
        whole > 0,
        target,
        np.concatenate([one.fates.amount for one in found]),
        width,
    )
    return laid_out, _varying(found, loads, cell, group, len(found))


def supplies(kinds: Sequence[Model]) -> Floats:
    """By layer as in ``as_turns`` (all together in continuous time), kind of year and state."""
    none = np.zeros(kinds[0].size * len(kinds[0].stages))
    if not any(kind.has_supply for kind in kinds):
        return np.zeros((0, len(kinds), len(none)))
    turns = list(zip(*(kind.steps for kind in kinds), strict=True))
    each = [[none if step.supply is None else step.supply for step in turn] for turn in turns]
    if kinds[0].time == "continuous":
        return np.array([np.sum(each, axis=0)])
    return np.array(
        list({tuple(map(id, x)): own for x, own in zip(turns, each, strict=True)}.values())
    )


def _loads(
    model: Model, found: Outcomes, kinds: Sequence[Sequence[Step]], shares: Sequence[Any]
) -> _Loads:
    reaches, stages = model.size, len(model.stages)
    tables = []
    for steps, own_shares in zip(kinds, shares, strict=True):
        origin, form = [np.zeros(0, np.intp)], [np.zeros(0, object)]
        weight, no_room, offset = [np.zeros((0, stages))], [np.zeros(0, bool)], 0
        for step, share in zip(steps, own_shares, strict=True):
            starts = offset + np.cumsum([0, *(len(flow.source) for flow in step.flows)])
            offset = int(starts[-1])
            for crowded in step.crowded:
                for load in crowded.loads:
                    entries = np.arange(len(load.no_room))
                    origin.append(starts[crowded.flow] + entries)
                    form.append(np.full(len(entries), load.response, object))
                    no_room.append(load.no_room)
                    weight.append(np.zeros((len(entries), stages)))
                    for states, each in load.crowd:
                        weight[-1][entries, states // reaches] += each * share[states]
        tables.append([np.concatenate(column) for column in (origin, form, weight, no_room)])
    origins, forms, weights, no_rooms = map(np.array, zip(*tables, strict=True))
    entry_of = np.full(max(offset, found.origin.max(initial=0) + 1), -1)
    entry_of[found.origin] = np.arange(len(found.origin))
    entry = entry_of[origins[0]]
    kept = entry >= 0
    return _Loads(entry[kept], forms[0, kept], weights[:, kept], no_rooms[:, kept])


def tabulated(responses: Sequence[Response]) -> Responses:
    return Responses(
        np.array([_table(one) for one in responses]).reshape(-1, len(LOADS), 2),
        np.array([one.adds for one in responses], bool),
        np.array([one.without_room(0.0, 1.0) for one in responses], float),
    )


def _table(response: Response) -> Floats:
    with np.errstate(all="ignore"):
        table = np.column_stack(np.broadcast_arrays(response.value(LOADS), response.slope(LOADS)))
    if not np.isfinite(table[0, 1]):  # As for a power of the load below 1.
        table[0, 1] = (table[1, 0] - table[0, 0]) / LOADS[1]
    return np.asarray(np.nan_to_num(table))


def _varying(
    found: Sequence[Outcomes], loads: Sequence[_Loads], cell: Indices, group: Indices, groups: int
) -> Varying:
    """Entries are numbered through all of ``found``, and ``group`` is by entry."""
    amounts = np.concatenate([one.amounts for one in found], axis=1)
    is_birth = np.concatenate([one.fates.is_birth for one in found])
    block, reach = np.divmod(np.concatenate([one.fates.source for one in found]), len(cell))
    offsets = np.cumsum([0, *(len(one.origin) for one in found[:-1])])
    loaded = np.concatenate([one.entry + at for one, at in zip(loads, offsets, strict=True)])
    how_many = np.bincount(loaded, minlength=len(reach))

    entry = np.flatnonzero(is_birth | (how_many > 0) | (amounts != amounts[0]).any(axis=0))
    entry = entry[np.argsort(group[entry], kind="stable")]
    order = np.lexsort((loaded, group[loaded]))
    form, responses = pd.factorize(np.concatenate([one.response for one in loads]))
    return Varying(
        np.searchsorted(group[entry], np.arange(groups + 1)),
        entry,
        reach[entry],
        block[entry],
        is_birth[entry],
        np.ascontiguousarray(amounts[:, entry]),
        np.r_[0, np.cumsum(how_many[entry])],
        form[order],
        np.ascontiguousarray(np.concatenate([one.weight for one in loads], axis=1)[:, order]),
        np.ascontiguousarray(np.concatenate([one.no_room for one in loads], axis=1)[:, order]),
        tabulated(responses),
        cell,
    )
