"""Environmental noise and density dependence, as they change a simulation's rates.

The noise is Gaussian: AR(1) from year to year, and a Markov field along the river.
"""

import math
from typing import NamedTuple

import numpy as np
from numpy.random import Generator

from rivernet.arrays import Floats, Indices, Mask
from rivernet.numerics.kernel import index, kernel
from rivernet.numerics.simulation.variates import binomial

_NODES_A_UNIT = 128
LOADS = np.expm1(np.arange(40 * _NODES_A_UNIT) / _NODES_A_UNIT)
"""Where a density response is tabulated, so that a kernel can follow any of them."""


class NoiseProcess(NamedTuple):
    """The law of a standard normal score for each reach and year. With no reaches, none varies."""

    order: Indices
    """The reaches, each after its parent in a spanning forest."""
    parent: Indices
    correlation: Floats
    """By reach: the correlation of its local score with its parent's; 0 at a root."""
    shared: float
    """The share of the variance that all reaches have in common."""
    autocorrelation: float
    births_sd: float
    quantiles: Floats
    """The scores that divide one kind of year from the next."""
    extends: Floats
    """By reach: the chance that it shares in whether its parent is struck by a catastrophe."""
    catastrophe_chance: float
    catastrophe_mortality: float
    first_kinds: Indices
    """By year of a timeline: the number of its worst kind. The last holds from then on."""


class Year(NamedTuple):
    """The present year, by reach."""

    score: Floats
    kind: Indices
    birth_factor: Floats
    """The factor on births."""
    dying: Floats
    """The share that a catastrophe kills at its end."""


class Responses(NamedTuple):
    table: Floats
    """By form and each of ``LOADS``: the value, and its slope by the load."""
    adds: Mask
    without_room: Floats


class Varying(NamedTuple):
    """The entries whose amounts can change, in groups that change together."""

    groups: Indices
    """Where each group starts, with a final end."""
    entry: Indices
    reach: Indices
    block: Indices
    """Of the state that the entry leaves: for a census state, its stage."""
    is_birth: Mask
    amount: Floats
    """At low density, by kind of year."""
    loads: Indices
    """Where each entry's loads start, with a final end."""
    form: Indices
    weight: Floats
    """By kind of year, load and stage: what one individual in the neighbourhood adds."""
    no_room: Mask
    responses: Responses
    cell: Indices
    """By reach: its neighbourhood of crowding."""


@kernel
def average_year(reaches: int) -> Year:
    return Year(np.zeros(reaches), np.zeros(reaches, np.int32), np.ones(reaches), np.zeros(reaches))


@kernel
def next_year(noise: NoiseProcess, random: Generator, year: Year, number: int) -> None:
    order, parent, correlation, shared, autocorrelation, sd, quantiles = noise[:7]
    first_kind = noise.first_kinds[min(number, len(noise.first_kinds) - 1)]
    for reach in range(len(year.kind)):
        year.kind[reach] = first_kind
    if not len(order):
        return
    memory = autocorrelation if number else 0.0
    innovation, common = math.sqrt(1 - memory**2), math.sqrt(shared) * random.standard_normal()
    local, own_share = np.zeros(len(order)), math.sqrt(1 - shared)
    for reach in order:
        if own_share:
            rho = correlation[reach]
            own = math.sqrt(1 - rho**2) * random.standard_normal()
            local[reach] = rho * local[parent[reach]] + own
        score = memory * year.score[reach] + innovation * (common + own_share * local[reach])
        year.score[reach], year.birth_factor[reach] = score, math.exp(sd * score - sd**2 / 2)
        for quantile in quantiles:
            year.kind[reach] += score > quantile
        if noise.catastrophe_chance:
            pick, extends = random.random(), noise.extends[reach]
            struck = pick - extends < noise.catastrophe_chance * (1 - extends)
            own = noise.catastrophe_mortality * struck
            year.dying[reach] = year.dying[parent[reach]] if pick < extends else own


@kernel
def strike(year: Year, random: Generator, census: Indices) -> None:
    """Take off those whom the year's catastrophes kill."""
    for state in range(len(census)):
        dying = year.dying[state % len(year.dying)]
        if dying > 0:
            census[state] -= binomial(random, census[state], dying)


@kernel
def pool(varying: Varying, count: Indices, crowd: Indices) -> None:
    """Count each stage in each neighbourhood."""
    reaches, stages = len(varying.cell), varying.weight.shape[2]
    crowd[:] = 0
    for stage in range(stages):
        for reach in range(reaches):
            at = stage * (len(crowd) // stages) + varying.cell[reach]
            crowd[at] += count[stage * reaches + reach]


@kernel
def update(varying: Varying, group: int, year: Year, crowd: Indices, amounts: Floats) -> None:
    """Write one group's amounts for this year and this ``crowd``, by stage and neighbourhood.

    Nobody crowds themselves. Otherwise a lone founder would not have the rates of a rare
    population, and would fare worse the finer its reach was cut.
    """
    groups, entry, reach_of, block, is_birth, low, loads, form, weight, no_room = varying[:10]
    _, kind_of, birth_factor, _ = year
    cells, responses = len(crowd) // max(weight.shape[2], 1), varying.responses
    for at in range(index(groups[group]), index(groups[group + 1])):
        reach = index(reach_of[at])
        kind = index(kind_of[reach])
        amount = low[kind, at] * (birth_factor[reach] if is_birth[at] else 1.0)
        for load in range(index(loads[at]), index(loads[at + 1])):
            x = 0.0
            for stage in range(weight.shape[2]):
                others = crowd[index(stage * cells + varying.cell[reach])] - (stage == block[at])
                x += weight[kind, load, stage] * max(others, 0)
            own = index(form[load])
            value = (
                responses.without_room[own]
                if no_room[kind, load]
                else respond(responses.table, own, x)
            )
            amount = amount + value if responses.adds[own] else amount * value
        amounts[index(entry[at])] = amount


@kernel
def respond(table: Floats, form: int, load: float) -> float:
    """Cubic interpolation, which is good to about 1e-9 for a smooth response."""
    if load == 0:
        return float(table[form, 0, 0])
    at = index(min(math.log1p(load) * _NODES_A_UNIT, len(LOADS) - 2))
    width = LOADS[at + 1] - LOADS[at]
    t = min((load - LOADS[at]) / width, 1)
    low, rise = table[form, at, 0], table[form, at + 1, 0] - table[form, at, 0]
    bend = (1 - t) * (table[form, at, 1] * width - rise) - t * (
        table[form, at + 1, 1] * width - rise
    )
    return float(max(low + t * (rise + (1 - t) * bend), 0))
