"""One replicate of a simulation of individuals. Both kinds of time are exact in distribution."""

import math
from typing import NamedTuple

import numpy as np
from numpy.random import Generator

from rivernet.arrays import Floats, Indices, Mask
from rivernet.numerics.draws import binomial, poisson
from rivernet.numerics.fates import LOST, Fates
from rivernet.numerics.kernel import index, kernel
from rivernet.numerics.years import Climate, Varying, next_year, ordinary_year, update

FINISHED, STOPPED, EXPLODED, TOO_BUSY, ENDLESS = range(5)
MAX_INDIVIDUALS = 1e15
"""Below this a float holds every count."""
_MAX_LAPS = 1_000_000
_ALL = 1 - 2.0**-48


class Run(NamedTuple):
    initial: Indices
    reaches: int
    times: Floats
    watched: Mask
    """The census states that make up the total."""
    stop_at: float
    max_events: int


class Record(NamedTuple):
    """By kept time. The first two are one replicate's; the others add up over replicates."""

    total: Floats
    lowest: Floats
    numbers: Floats
    occupied: Floats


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
def _keep(run: Run, record: Record, at: int, count: Indices, total: float, lowest: float) -> None:
    record.total[at], record.lowest[at] = total, lowest
    numbers, occupied, reaches = record.numbers[at], record.occupied[at], run.reaches
    for reach in range(reaches):
        present = 0
        for state in range(reach, len(numbers), reaches):
            numbers[index(state)] += count[index(state)]
            present += count[index(state)]
        occupied[reach] += present > 0


@kernel
def _totals(watched: Mask, count: Indices) -> tuple[float, float]:
    everyone = total = 0
    for state in range(len(watched)):
        everyone += count[state]
        total += count[state] * watched[state]
    return float(everyone), float(total)


@kernel
def by_steps(
    turns: Turns,
    varying: Varying,
    climate: Climate,
    run: Run,
    record: Record,
    random: Generator,
    weather: Generator,
) -> tuple[int, float]:
    """How the replicate ended, and when.

    Poisson numbers that are split at random are independent Poisson numbers again. So the young
    are passed on as a ``mean``, and drawn only at the census or when their number has an effect.
    """
    counted = len(run.initial)
    count, mean = np.zeros(turns.width + counted, np.int64), np.zeros(turns.width + counted)
    for state in range(counted):
        count[state] = run.initial[state]
    year, amounts = ordinary_year(run.reaches), turns.amount.copy()
    kept, lowest = 0, math.inf
    for time in range(int(run.times[-1]) + 1):
        everyone, total = _totals(run.watched, count)
        lowest = min(lowest, total)
        if time == run.times[kept]:
            _keep(run, record, kept, count, total, lowest)
            kept += 1
        if kept == len(run.times) or everyone == 0:
            break
        if everyone >= run.stop_at:
            return _stop(record, kept, lowest), float(time)
        next_year(climate, weather, year, time == 0)
        room = MAX_INDIVIDUALS - everyone
        for layer in turns.layer:
            if turns.crowded[layer]:
                room = _draw(random, count, mean, counted, room)
            update(varying, layer, year, count, amounts)
            room = _act(turns, layer, amounts, random, count, mean, room)
            if math.isnan(room):
                return ENDLESS, float(time)
        if _draw(random, count, mean, counted, room) < 0:
            return EXPLODED, float(time + 1)
    return FINISHED, 0.0


@kernel
def _stop(record: Record, kept: int, lowest: float) -> int:
    for at in range(kept, len(record.total)):
        record.total[at], record.lowest[at] = math.nan, lowest
    return STOPPED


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
    for _ in range(_MAX_LAPS):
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


@kernel
def by_events(
    fates: Fates,
    varying: Varying,
    climate: Climate,
    run: Run,
    record: Record,
    random: Generator,
    weather: Generator,
) -> tuple[int, float]:
    """The same in continuous time, one event after another (Gillespie 1977).

    ``rates`` is a binary tree of sums, with a leaf for each census state. A year lasts for 1.
    """
    start, births, target = fates[:3]
    counted, reaches, times, watched = fates.counted, run.reaches, run.times, run.watched
    count, amounts, rates = run.initial.copy(), fates.amount.copy(), np.zeros(2 * counted)
    year, crowded = ordinary_year(reaches), len(varying.form) > 0
    everyone, total = _totals(watched, count)
    kept, lowest, time, year_ends, events = 0, total, 0.0, 0.0, 0
    changed, arriving = [0][:0], [0][:0]
    while everyone:
        if time == year_ends:
            next_year(climate, weather, year, time == 0)
            year_ends = time + 1 if len(climate.order) else math.inf
            changed.extend(range(reaches))
            events += reaches
        while changed:
            reach = changed.pop()
            if crowded or time == year_ends - 1:
                update(varying, reach, year, count, amounts)
            for state in range(reach, counted, reaches):
                rate, node = 0.0, index(counted + state)
                for entry in range(index(start[state]), index(start[state + 1])):
                    rate += amounts[entry]
                rate *= count[state]
                if rate != rates[node]:
                    rates[node] = rate
                    while node > 1:
                        node = index(node >> 1)
                        rates[node] = rates[index(2 * node)] + rates[index(2 * node + 1)]
        if not rates[1] < math.inf:
            return EXPLODED, time
        if everyone >= run.stop_at:
            if time == times[kept]:
                _keep(run, record, kept, count, total, lowest)
                kept += 1
            return _stop(record, kept, lowest), time
        time += random.standard_exponential() / rates[1]
        time = time if time < year_ends else year_ends
        while times[kept] <= time:
            _keep(run, record, kept, count, total, lowest)
            kept += 1
            if kept == len(times):
                return FINISHED, 0.0
        events += 1
        if events > run.max_events:
            return TOO_BUSY, time
        if time == year_ends:
            continue

        node, pick = index(1), random.random() * rates[1]
        while node < counted:
            node = index(2 * node)
            if pick >= rates[node] and rates[index(node + 1)] > 0:
                node, pick = index(node + 1), pick - rates[node]
        state = node - counted
        entry = _chosen(amounts, start[state], start[state + 1], pick / count[state])
        if entry < births[state]:
            count[state] -= 1
            everyone, total = everyone - 1, total - watched[state]
            changed.append(state % reaches)
        arriving.append(target[entry])
        for _ in range(100 * _MAX_LAPS):
            if not arriving:
                break
            state = arriving.pop()
            if state >= counted:
                for entry in range(births[state], start[state + 1]):
                    if amounts[entry] + len(arriving) > run.max_events:
                        return EXPLODED, time
                    for _ in range(poisson(random, amounts[entry])):
                        arriving.append(target[entry])
                entry = _chosen(amounts, start[state], births[state], random.random())
                arriving.append(target[entry])
            elif state != LOST:
                count[state] += 1
                everyone, total = everyone + 1, total + watched[state]
                changed.append(state % reaches)
        else:
            return ENDLESS, time
        lowest = min(lowest, total)
    return FINISHED, 0.0


@kernel
def _chosen(amounts: Floats, first: int, end: int, pick: float) -> int:
    """The entry at which the amounts add up past ``pick``, or else the last that can happen."""
    chosen = first
    for entry in range(first, end):
        if amounts[entry] > 0:
            chosen, pick = entry, pick - amounts[entry]
            if pick < 0:
                break
    return chosen
