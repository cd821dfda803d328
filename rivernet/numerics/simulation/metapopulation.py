"""Whole individuals in a few patches, with common random numbers.

Each draw is the quantile of a uniform number that is hashed from the place, the time and the
replicate (SplitMix64; Steele et al. 2014). Two models that differ a little therefore give
replicates that differ a little, and their difference is far less noisy than either.
"""

import math
from typing import Any, NamedTuple

import numpy as np
from numpy.random import Generator
from scipy.special import ndtri

from rivernet.arrays import Floats, Indices, Mask
from rivernet.numerics.kernel import index, kernel
from rivernet.numerics.simulation.environment import (
    NoiseProcess,
    Responses,
    average_year,
    next_year,
    respond,
)

_GOLDEN = np.uint64(0x9E3779B97F4A7C15)
_MIXERS = np.uint64(0xBF58476D1CE4E5B9), np.uint64(0x94D049BB133111EB)
_NORMAL = ndtri((np.arange(2**14) + 0.5) / 2**14)
_LARGE_MEAN = 15.0
_MAX_SWEEPS = 1_000_000


class Patches(NamedTuple):
    """State ``block * patches + patch``. The census comes first, and the next census last."""

    turns: Indices
    """For each turn, where its visits start and then where those in transit do; and a final end."""
    state: Indices
    """By visit."""
    first: Indices
    """By visit: where its entries start, with a final end. Its births come before its fates."""
    target: Indices
    """By entry; -1 for a loss."""
    key: Any
    is_birth: Mask
    amount: Floats
    """By kind of year and entry."""
    term: Indices
    """By entry: what crowds it; -1 for nothing."""
    first_load: Indices
    """By term."""
    form: Indices
    """By load."""
    first_crowd: Indices
    own_weight: Floats
    """By kind of year and load: what the individual itself adds."""
    crowd_state: Indices
    crowd_weight: Floats
    responses: Responses
    supply: Floats
    """By kind of year and state: the mean arrivals from outside in a step."""
    start: Floats
    """By census state."""
    step: float
    """In continuous time, the length of a step, by which amounts are multiplied; otherwise 0."""


class Watch(NamedTuple):
    """What is recorded, and where the environment is drawn."""

    steps: int
    stretch: Indices
    """By patch."""
    watched: Floats
    """By stage."""
    value: Floats
    """By stage: its reproductive value."""
    threshold: float
    point_patch: Indices
    """By point of the noise process. A patch takes its kind of year from its last point."""
    point_weight: Floats
    kept: Indices
    """The steps after which those that persist are counted. The last is ``steps``."""


FINAL, FELL_AT, LOWEST, MEAN, HARMONIC, LATE = range(6)
"""The last axis of a record. The means are of the reproductive value, while there is any. ``LATE``
is the share of the last half of the time that is spent above the threshold."""


@kernel
def run_patches(
    patches: Patches,
    watch: Watch,
    noise: NoiseProcess,
    random: Generator,
    seed: Any,
    record: Floats,
    held: Floats,
) -> bool:
    """Fill in a record by replicate and stretch. False if some travellers never stop.

    ``held`` counts the replicates above the threshold, by stretch and kept step.
    """
    size, counted, states = len(watch.stretch), len(patches.start), patches.supply.shape[1]
    year, count = average_year(len(watch.point_patch)), np.zeros(states)
    kind, births, dying = np.zeros(size, np.intp), np.ones(size), np.zeros(size)
    supplied, dt = np.flatnonzero(patches.supply.sum(axis=0)), patches.step or 1.0
    years_differ = len(noise.order) or len(noise.first_kinds) > 1
    watched, value = np.zeros(record.shape[1]), np.zeros(record.shape[1])
    for replicate in range(len(record)):
        own, years, kept = record[replicate], 0, 0
        run = _mixed(seed + _GOLDEN * np.uint64(replicate + 1))
        for state in range(counted):
            count[state] = math.floor(patches.start[state] + _uniform(run, state))
        own[:, FELL_AT], own[:, LOWEST], present = math.nan, math.inf, np.zeros(len(own))
        for step in range(watch.steps + 1):
            watched[:], value[:] = 0, 0
            for stage in range(len(watch.value)):
                for patch, stretch in enumerate(watch.stretch):
                    watched[stretch] += count[stage * size + patch] * watch.watched[stage]
                    value[stretch] += count[stage * size + patch] * watch.value[stage]
            for at in range(len(own)):
                own[at, FINAL], own[at, LOWEST] = watched[at], min(own[at, LOWEST], watched[at])
                if watched[at] <= watch.threshold and math.isnan(own[at, FELL_AT]):
                    own[at, FELL_AT] = step * dt
                own[at, MEAN] += value[at] / (watch.steps + 1)
                if step >= watch.steps // 2 and watched[at] > watch.threshold:
                    own[at, LATE] += 1
                if value[at] > 0:
                    own[at, HARMONIC] += 1 / value[at]
                    present[at] += 1
                if step == watch.kept[kept] and watched[at] > watch.threshold:
                    held[at, kept] += 1
            kept += step == watch.kept[kept]
            if step == watch.steps:
                break
            if step * dt >= years - 1e-9 and years_differ:
                next_year(noise, random, year, years)
                years, births[:], dying[:] = years + 1, 0, 0
                for point, patch in enumerate(watch.point_patch):
                    births[patch] += watch.point_weight[point] * year.birth_factor[point]
                    dying[patch] += watch.point_weight[point] * year.dying[point]
                    kind[patch] = year.kind[point]
            now = _mixed(run + _GOLDEN * np.uint64(step + 1))
            for state in range(counted, states):
                count[state] = 0
            for fed in supplied:
                mean = patches.supply[kind[fed % size], fed] * dt
                count[fed] += _poisson(mean, _uniform(now, int(fed)))
            if not _advance(patches, count, kind, births, now):
                return False
            year_ends = (step + 1) * dt >= years - 1e-9
            for state in range(counted):
                count[state] = count[states - counted + state]
                if year_ends and dying[state % size] > 0:
                    luck = _uniform(now, states + state)
                    count[state] -= _binomial(count[state], dying[state % size], luck)
        for at in range(len(own)):
            own[at, LATE] /= watch.steps + 1 - watch.steps // 2
            own[at, HARMONIC] = present[at] / own[at, HARMONIC] if present[at] else 0
    return True


@kernel
def _advance(patches: Patches, count: Floats, kind: Indices, births: Floats, now: Any) -> bool:
    turns, state_of, first, target, key, is_birth, amounts, term = patches[:8]
    loads, form, crowds, own_weight, crowd_state, crowd_weight, (table, adds, _) = patches[8:15]
    size, counted, dt = len(kind), len(patches.start), patches.step
    for turn in range(0, len(turns) - 1, 2):
        begin, in_transit, end = turns[turn], turns[turn + 1], turns[turn + 2]
        for sweep in range(_MAX_SWEEPS):
            busy, luck = False, now + _GOLDEN * np.uint64(sweep)
            for visit in range(index(in_transit if sweep else begin), index(end)):
                state = index(state_of[visit])
                everyone = left = count[state]
                if everyone == 0:
                    continue
                patch, is_rate = state % index(size), dt > 0 and visit < in_transit
                year = index(kind[patch])
                if visit >= in_transit:
                    count[state], busy = 0, True
                rest, crowded, factor, added = 1.0, -1, 1.0, 0.0
                for entry in range(index(first[visit]), index(first[visit + 1])):
                    if term[entry] != crowded:
                        crowded, factor, added = term[entry], 1.0, 0.0
                        for load in range(
                            loads[crowded], loads[crowded + 1] if crowded >= 0 else 0
                        ):
                            x = -own_weight[year, load]
                            for at in range(index(crowds[load]), index(crowds[load + 1])):
                                x += crowd_weight[year, at] * count[index(crowd_state[at])]
                            value = respond(table, form[load], max(x, 0.0))
                            added += value if adds[form[load]] else 0
                            factor *= 1 if adds[form[load]] else value
                    amount = (amounts[year, entry] * factor + added) * (dt if is_rate else 1)
                    u = _unit(_mixed(luck ^ key[entry]))
                    if is_birth[entry]:
                        going = _poisson(everyone * amount * births[patch], u)
                    else:
                        going = (
                            left if amount >= rest - 1e-12 else _binomial(left, amount / rest, u)
                        )
                        left, rest = left - going, rest - amount
                    if target[entry] >= 0:
                        count[index(target[entry])] += going
                    if left == 0:
                        break
                if is_rate:
                    count[len(count) - counted + state] += left
            if not busy:
                break
        else:
            return False
    return True


@kernel
def _mixed(z: Any) -> Any:
    z = (z ^ (z >> np.uint64(30))) * _MIXERS[0]
    z = (z ^ (z >> np.uint64(27))) * _MIXERS[1]
    return z ^ (z >> np.uint64(31))


@kernel
def _unit(bits: Any) -> float:
    return float(np.int64(bits >> np.uint64(11))) * 2.0**-53


@kernel
def _uniform(base: Any, place: int) -> float:
    return _unit(_mixed(_mixed(base) + _GOLDEN * np.uint64(place + 1)))


@kernel
def _poisson(mean: float, u: float) -> float:
    """The quantile; for a large mean, by the expansion of Cornish and Fisher (1938)."""
    if mean > _LARGE_MEAN:
        z = _NORMAL[index(u * len(_NORMAL))]
        return max(np.floor(mean + math.sqrt(mean) * z + (z * z - 1) / 6 + 0.5), 0.0)
    if u < 1 - mean:
        return 0.0
    count, chance = 0.0, math.exp(-mean)
    while u >= chance and count < 100:
        u, count = u - chance, count + 1
        chance *= mean / count
    return count


@kernel
def _binomial(trials: float, chance: float, u: float) -> float:
    """The quantile, as for ``_poisson``."""
    is_likely = chance > 0.5
    rarer, u = (1 - chance, 1 - 2.0**-53 - u) if is_likely else (chance, u)
    mean, count = trials * rarer, 0.0
    if mean > _LARGE_MEAN:
        z = _NORMAL[index(u * len(_NORMAL))]
        spread = math.sqrt(mean * (1 - rarer)) * z + (1 - 2 * rarer) * (z * z - 1) / 6
        count = min(max(np.floor(mean + spread + 0.5), 0.0), trials)
    elif u >= 1 - mean:
        term, odds = math.exp(trials * math.log1p(-rarer)), rarer / (1 - rarer)
        while u >= term and count < min(trials, 100):
            u, count = u - term, count + 1
            term *= odds * (trials - count + 1) / count
    return trials - count if is_likely else count
