"""Simulate individuals in discrete time, by multinomial fates and Poisson births."""

import math
from typing import NamedTuple

import numpy as np
from numpy.random import Generator

from rivernet.arrays import Floats, Indices, Mask
from rivernet.numerics.branching.fates import LOST
from rivernet.numerics.kernel import index, kernel
from rivernet.numerics.simulation.environment import (
    NoiseProcess,
    Varying,
    average_year,
    next_year,
    pool,
    strike,
    update,
)
from rivernet.numerics.simulation.replicates import (
    ENDLESS,
    EXPLODED,
    FINISHED,
    MAX_INDIVIDUALS,
    MAX_ITERATIONS,
    Record,
    Run,
    keep,
    stop,
    totals,
)
from rivernet.numerics.simulation.variates import binomial, poisson

_ALL = 1 - 2.0**-48


class Turns(NamedTuple):
    """The layers of a step of discrete time. Each has a list of visits to the states it acts on."""

    layer: Indices
    """By turn."""
    visits: Indices
    """By layer: where its visits start, with a final end."""
    crowded: Mask
    loops: Mask
    state: Indices
    """By visit; census states come first, then transit states in order."""
    first: Indices
    births: Indices
    end: Indices
    whole: Mask
    """Whether the visit needs a count, because it has births or is in a loop."""
    target: Indices
    """By entry. Census states after the layer are numbered from ``width``."""
    amount: Floats
    width: int


@kernel
def simulate_steps(
    turns: Turns,
    varying: Varying,
    noise: NoiseProcess,
    run: Run,
    record: Record,
    random: Generator,
    noise_random: Generator,
) -> tuple[int, float]:
    """How one replicate ended, and when.

    Poisson numbers that are split at random are independent Poisson numbers again. So the young
    are passed on as a ``mean``, and drawn only at the census or when their number has an effect.
    """
    counted = len(run.initial)
    count, mean = np.zeros(turns.width + counted, np.int64), np.zeros(turns.width + counted)
    for state in range(counted):
        count[state] = run.initial[state]
    year, amounts = average_year(run.reaches), turns.amount.copy()
    kept, lowest = 0, math.inf
    crowd = np.zeros((varying.cell.max() + 1) * counted // run.reaches, np.int64)
    for time in range(int(run.times[-1]) + 1):
        everyone, total = totals(run.watched, count)
        lowest = min(lowest, total)
        if time == run.times[kept]:
            keep(run, record, kept, count, total, lowest)
            kept += 1
        if kept == len(run.times) or everyone == len(run.supply) == 0:
            break
        if everyone >= run.stop_at:
            return stop(record, kept, lowest), float(time)
        next_year(noise, noise_random, year, time)
        room = MAX_INDIVIDUALS - everyone
        for layer in turns.layer:
            if turns.crowded[layer]:
                room = _draw(random, count, mean, counted, room)
                pool(varying, count, crowd)
            update(varying, layer, year, crowd, amounts)
            room = _act(turns, layer, amounts, random, count, mean, room)
            for state in range(counted if len(run.supply) else 0):
                mean[state] += run.supply[layer, year.kind[state % run.reaches], state]
            if math.isnan(room):
                return ENDLESS, float(time)
        if _draw(random, count, mean, counted, room) < 0:
            return EXPLODED, float(time + 1)
        strike(year, random, count[:counted])
    return FINISHED, 0.0


@kernel
def _draw(random: Generator, count: Indices, mean: Floats, states: int, room: float) -> float:
    """Turn means into counts while there is room for them. Returns the room that is left."""
    for state in range(states):
        if mean[state]:
            room = room - mean[state] if mean[state] <= room else -1.0
            count[state] += poisson(random, mean[state]) if room >= 0 else 0
            mean[state] = 0
    return room


@kernel
def _act(
    turns: Turns,
    layer: int,
    amounts: Floats,
    random: Generator,
    count: Indices,
    mean: Floats,
    room: float,
) -> float:
    """Let one layer act. Returns the room that is left, or NaN if some travellers never stop."""
    _, visits, _, loops, state_of, first, births, end, whole, target, _, width = turns
    counted, own = len(count) - width, range(index(visits[layer]), index(visits[layer + 1]))
    for _ in range(MAX_ITERATIONS):
        busy = False
        for visit in own:
            state = index(state_of[visit])
            present, expected = count[state], mean[state]
            if present == 0 and expected == 0:
                continue
            count[state], mean[state], busy = 0, 0.0, True
            if expected and whole[visit]:
                room = room - expected if expected <= room else -1.0
                present, expected = present + (poisson(random, expected) if room >= 0 else 0), 0.0
            for entry in range(index(births[visit]), index(end[visit])):
                mean[index(target[entry])] += present * amounts[entry]
            rest = 1.0
            for entry in range(index(first[visit]), index(births[visit])):
                if target[entry] == LOST:
                    break
                to, chance = index(target[entry]), amounts[entry]
                mean[to] += expected * chance
                if present:
                    all_left = chance >= rest * _ALL
                    going = present if all_left else binomial(random, present, chance / rest)
                    count[to] += going
                    present, rest = present - going, rest - chance
        if not (busy and loops[layer]):
            break
    else:
        return math.nan
    for visit in own:
        state = index(state_of[visit])
        if state >= counted:
            break
        after = index(width + state)
        count[state], mean[state], count[after], mean[after] = count[after], mean[after], 0, 0.0
    return room
