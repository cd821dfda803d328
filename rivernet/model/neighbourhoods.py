"""The length of river over which whole individuals crowd one another.

A short piece holds less than one individual, who would then feel nobody. So neighbouring pieces are
pooled until they have room for enough. The pool never crosses a barrier.
"""

from typing import Any

import numpy as np

from rivernet.arrays import Floats, Indices, Mask
from rivernet.model.community import Community
from rivernet.model.dynamics import Dynamics
from rivernet.model.expected import in_every_state, means_by_era
from rivernet.model.model import Model
from rivernet.model.steady_state import NoEquilibrium, SteadyState
from rivernet.model.timeline import Eras
from rivernet.numerics.paths.partition import partition
from rivernet.numerics.solver.sparse_lu import factorise, in_slots

_TRACE = 1e-7
ENOUGH = 30
"""The least capacity of a neighbourhood. Chance then shifts a response's mean by under 1%."""


def capacities(model: Model) -> Floats:
    """By piece: the least number that makes a load of 1, or 0 if there is none."""
    heaviest = np.zeros(model.size)
    for step in {id(step): step for step in model.steps}.values():
        for load in (load for crowded in step.crowded for load in crowded.loads):
            for states, each in load.crowd:
                np.maximum.at(heaviest, states % model.size, each * ~load.no_room)
    return np.asarray((heaviest > 0) / (heaviest + (heaviest == 0)))


def pooled_links(model: Model) -> Mask:
    """By stream link: whether its two ends are one body of water to the species."""
    if isinstance(model, Community):
        return np.asarray(np.any([pooled_links(own) for own in model.models.values()], axis=0))
    river, barriers = model.river, model.barriers
    reach, _ = river.parent_numbers
    same = reach[river.above[river.streams]] == reach[river.below[river.streams]]
    free = ~barriers.obstructed | barriers.removed
    return np.asarray(free & (same | bool(model.inputs.passage)) & (not model.counts_reaches))


def weights_of(dynamics: Dynamics, numbers: Floats, start: Floats | float = 0.0) -> Floats:
    """By state: the equilibrium, plus a trace of where a few more would live.

    Those few begin all along the river, and as in ``start``.
    """
    model, census = dynamics.model, dynamics.structure.census
    slots = in_slots(dynamics.pattern, dynamics.values(numbers))
    rate = model.threshold if numbers.any() else max(model.rate, model.threshold)
    km = np.tile(
        np.nan_to_num(model.river.numbers("reach", "length_km")[0], nan=1), len(model.stages)
    )
    few = np.zeros(dynamics.size)
    few[census] = (km + 1e-6) / (km + 1e-6).sum() + start / (np.sum(start) or 1)
    # A species may be absent from where it would grow, if it cannot get there.
    diagonal = np.where(census, rate + 0.02, 1.0)
    trace = factorise(dynamics.pattern, slots, diagonal, keep_positive=True).solve(few)
    return np.asarray(numbers + _TRACE * np.maximum(trace, 0))


def neighbourhoods(eras: Eras, start: Floats) -> tuple[Indices, list[list[Any]]]:
    """Each piece's neighbourhood; and by era and step, each census state's share of its crowd.

    The shares are those at equilibrium, so that pooling leaves the equilibrium as it is. Numbers
    lag behind years that differ, and rivals may not have met: they then have their expected shares.
    """
    models = [eras.model(era) for era in range(eras.total)]
    model, pooled = models[0], np.all([pooled_links(own) for own in models], axis=0)
    links = model.river.streams[pooled & model.has_density]
    room = np.mean([capacities(own) for own in models], axis=0) / ENOUGH
    cell = partition(room, model.river.above[links], model.river.below[links])
    if cell.max() + 1 == model.size:
        return cell, [[np.ones(model.size * len(model.stages))] * len(model.steps)] * len(models)
    pools = np.ravel(np.arange(len(model.stages))[:, None] * model.size + cell)

    def shares(dynamics: Dynamics, weights: Floats) -> list[Any]:
        return [own / np.bincount(pools, own)[pools] for own in dynamics.met(weights + 1e-300)]

    if len(models) > 1 or isinstance(model, Community):
        pairs = zip(map(Dynamics, models), means_by_era(eras, start), strict=True)
        return cell, [shares(own, in_every_state(own, census)[1]) for own, census in pairs]
    try:
        dynamics, numbers = (state := model.cached(SteadyState)).dynamics, state.numbers
    except NoEquilibrium:
        numbers = np.zeros((dynamics := Dynamics(model)).size)
    return cell, [shares(dynamics, weights_of(dynamics, numbers))]
