"""Project expected numbers forward: by iteration in discrete time, else by a Rosenbrock method."""

import itertools
from collections.abc import Callable, Iterator, Sequence
from typing import Any

import numpy as np

from rivernet.arrays import Floats, Mask
from rivernet.model.dynamics import Dynamics
from rivernet.model.equations import Equations
from rivernet.model.model import Model
from rivernet.model.steps import Step
from rivernet.model.timeline import Eras
from rivernet.numerics.graphs import search_from
from rivernet.numerics.rosenbrock import Solver, integrate
from rivernet.numerics.solver.projection import Projection
from rivernet.numerics.solver.sparse_lu import factorise
from rivernet.numerics.solver.system import Structure

Change = Callable[[Floats], Floats]
_FEWEST_REACHES = 1000


def time_steps(model: Model, start: Floats, stops: Floats) -> Iterator[tuple[float, Floats]]:
    """The time and the census after each step up to the last of ``stops``, which are among them."""
    return (_iterate if model.time == "discrete" else _integrate)(model, start, stops)


def yearly_steps(eras: Eras, census: Floats, stops: Floats) -> Iterator[tuple[float, Floats]]:
    """As ``time_steps``, through years that differ."""
    begins = np.flatnonzero(np.diff(eras.of_year, prepend=-1)).tolist()
    for begin, end in itertools.pairwise([*begins, np.inf]):
        own = np.unique(np.minimum(stops[stops > begin], end) if begin else np.minimum(stops, end))
        # A stop is given back as it came, whatever the sum would round to.
        given = dict(zip((own - begin).tolist(), own.tolist(), strict=True))
        steps = time_steps(eras.model(eras.of_year[int(begin)]), census, own - begin)
        for time, census in steps:
            yield given.get(time, begin + time), census


def _iterate(model: Model, census: Floats, stops: Floats) -> Iterator[tuple[float, Floats]]:
    known: dict[tuple[int, ...], Change] = {}  # Seasons repeat the same steps.
    changes = []
    acting = (step for step in model.steps if step.flows)
    for is_crowded, run in itertools.groupby(
        acting, lambda step: bool(step.crowded) or step.supply is not None
    ):
        for steps in [[step] for step in run] if is_crowded else [list(run)]:
            key = tuple(map(id, steps))
            if key not in known:
                known[key] = _crowded(model, steps[0]) if is_crowded else _linear(model, steps)
            changes.append(known[key])
    for time in range(1, int(stops[-1]) + 1):
        for change in changes:
            census = change(census)
        yield time, census


def _linear(model: Model, steps: Sequence[Step]) -> Change:
    return Projection(model.system_of(steps)[1]).forward


def _crowded(model: Model, step: Step) -> Change:
    untouched = np.repeat(~np.isin(range(len(model.stages)), step.stages), model.size)

    supply: Any = 0.0 if step.supply is None else step.supply

    def change(census: Floats) -> Floats:
        if step.transit_blocks:
            return np.asarray(_linear(model, [step.at(census)])(census) + supply)
        after: Floats = census * untouched + supply
        for flow, amount in zip(step.flows, step.amounts_at(census), strict=True):
            if flow.target is not None:
                np.add.at(after, flow.target, amount * census[flow.source])
        return after

    return change


def _integrate(model: Model, start: Floats, stops: Floats) -> Iterator[tuple[float, Floats]]:
    """A release takes long to fill a river, so only the reaches near it are followed at first.

    A step that brings anybody to their boundary, however few, is taken again in a larger domain.
    """
    dynamics = Dynamics(model)
    structure, now, census = dynamics.structure, 0.0, start
    for inside in _expanding_domains(structure, start + model.has_supply):
        boundary = np.zeros(dynamics.size, bool)
        boundary[structure.column[~inside[structure.row]]] = True
        equations = dynamics if inside.all() else dynamics.within(inside)
        counted, boundary = inside[structure.census], boundary[inside]
        for time, z in _rosenbrock_steps(equations, census[counted], now, stops):
            if z[boundary].any():
                break
            now, census = time, np.zeros(len(start))
            census[counted] = z[equations.structure.census]
            yield now, census
        else:
            return


def _expanding_domains(structure: Structure, start: Floats) -> Iterator[Mask]:
    """The states of ever more of the reaches that a population meets first, and then all states."""
    site = structure.site
    held = np.bincount(site[structure.census], start) > 0
    nearest, _ = search_from(held, site[structure.column], site[structure.row])
    size = max(_FEWEST_REACHES, 2 * held.sum())
    while held.any() and 2 * size < len(held):
        held[nearest[:size]] = True
        yield held[site]
        size *= 2
    yield np.ones(len(site), bool)


def _rosenbrock_steps(
    equations: Equations, start: Floats, now: float, stops: Floats
) -> Iterator[tuple[float, Floats]]:
    census = equations.structure.census

    def solver(z: Floats, shift: float) -> Solver:
        slots = equations.linearised(z).slots
        diagonal = np.where(census, shift, 1.0)
        return factorise(equations.pattern, slots, diagonal, overwrite=True).solve

    z = np.zeros(equations.size)
    z[census] = start
    z += solver(z, np.inf)(equations.residual(z))  # Those in transit at the very start.
    return integrate(equations.residual, solver, census, z, now, stops)
