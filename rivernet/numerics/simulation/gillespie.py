"""Simulate individuals in continuous time, one event after another (Gillespie 1977)."""

import math

import numpy as np
from numpy.random import Generator

from rivernet.arrays import Floats, Indices
from rivernet.numerics.branching.fates import LOST, Fates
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
    MAX_ITERATIONS,
    TOO_BUSY,
    Record,
    Run,
    keep,
    stop,
    totals,
)
from rivernet.numerics.simulation.variates import poisson


@kernel
def gillespie(
    fates: Fates,
    varying: Varying,
    noise: NoiseProcess,
    run: Run,
    record: Record,
    random: Generator,
    noise_random: Generator,
) -> tuple[int, float]:
    """How one replicate ended, and when.

    ``rates`` is a binary tree of sums, with a leaf for each census state. A year lasts for 1.
    """
    start, births, target = fates[:3]
    counted, reaches, times, watched = fates.counted, run.reaches, run.times, run.watched
    count, amounts, rates = run.initial.copy(), fates.amount.copy(), np.zeros(2 * counted)
    year, crowded = average_year(reaches), len(varying.form) > 0
    everyone, total = totals(watched, count)
    kept, lowest, time, year_ends, events = 0, total, 0.0, 0.0, 0
    changed, arriving = [0][:0], [0][:0]
    supply, years_differ = np.zeros(counted), len(noise.order) or len(noise.first_kinds) > 1
    cell, cells = varying.cell, varying.cell.max() + 1
    crowd, members = np.zeros(cells * counted // reaches, np.int64), np.argsort(cell)
    firsts = np.searchsorted(cell[members], np.arange(cells + 1))
    while everyone or len(run.supply):
        if time == year_ends:
            pool(varying, count, crowd)
            next_year(noise, noise_random, year, int(time))
            year_ends = time + 1 if years_differ else math.inf
            for state in range(counted if len(run.supply) else 0):
                supply[state] = run.supply[0, year.kind[state % reaches], state]
            changed.extend(range(reaches))
            events += reaches
        while changed:
            reach = changed.pop()
            if crowded or time == year_ends - 1:
                update(varying, reach, year, crowd, amounts)
            for state in range(reach, counted, reaches):
                rate, node = 0.0, index(counted + state)
                for entry in range(index(start[state]), index(start[state + 1])):
                    rate += amounts[entry]
                rate = rate * count[state] + supply[state]
                if rate != rates[node]:
                    rates[node] = rate
                    while node > 1:
                        node = index(node >> 1)
                        rates[node] = rates[index(2 * node)] + rates[index(2 * node + 1)]
        if not rates[1] < math.inf:
            return EXPLODED, time
        if everyone >= run.stop_at:
            if time == times[kept]:
                keep(run, record, kept, count, total, lowest)
                kept += 1
            return stop(record, kept, lowest), time
        time += random.standard_exponential() / rates[1]
        time = time if time < year_ends else year_ends
        while times[kept] <= time:
            if times[kept] == year_ends:
                break
            keep(run, record, kept, count, total, lowest)
            kept += 1
            if kept == len(times):
                return FINISHED, 0.0
        events += 1
        if events > run.max_events:
            return TOO_BUSY, time
        if time == year_ends:
            strike(year, random, count)
            everyone, total = totals(watched, count)
            lowest = min(lowest, total)
            if times[kept] == time:
                keep(run, record, kept, count, total, lowest)
                kept += 1
                if kept == len(times):
                    return FINISHED, 0.0
            continue

        node, pick = index(1), random.random() * rates[1]
        while node < counted:
            node = index(2 * node)
            if pick >= rates[node] and rates[index(node + 1)] > 0:
                node, pick = index(node + 1), pick - rates[node]
        state = node - counted
        if pick < supply[state] or count[state] == 0:
            arriving.append(state)
        else:
            pick = (pick - supply[state]) / count[state]
            entry = _chosen(amounts, start[state], start[state + 1], pick)
            if entry < births[state]:
                count[state] -= 1
                everyone, total = everyone - 1, total - watched[state]
                _counted(varying, members, firsts, count, crowd, state, -1, changed)
            arriving.append(target[entry])
        for _ in range(100 * MAX_ITERATIONS):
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
                _counted(varying, members, firsts, count, crowd, state, 1, changed)
        else:
            return ENDLESS, time
        lowest = min(lowest, total)
    return FINISHED, 0.0


@kernel
def _counted(
    varying: Varying,
    members: Indices,
    firsts: Indices,
    count: Indices,
    crowd: Indices,
    state: int,
    change: int,
    changed: list[int],
) -> None:
    """Note a change in one state: in its reach, and in the occupied reaches that it crowds."""
    reaches = len(members)
    reach, cell = state % reaches, varying.cell[state % reaches]
    changed.append(reach)
    crowd[state // reaches * (len(firsts) - 1) + cell] += change
    for other in members[firsts[cell] : firsts[cell + 1]]:
        if other != reach and count[other::reaches].any():
            changed.append(other)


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
