"""Project expected numbers forward: by iteration in discrete time, else by a Rosenbrock method."""

import itertools
from collections.abc import Callable, Iterator, Sequence
from functools import partial
from operator import is_
from typing import Any

import numpy as np
from scipy import sparse

from rivernet.arrays import Floats, Mask
from rivernet.model.assembly import amounts, assemble
from rivernet.model.dynamics import Dynamics
from rivernet.model.equations import Equations
from rivernet.model.model import Model
from rivernet.model.steps import Step
from rivernet.model.timeline import Eras
from rivernet.numerics.graphs import search_from
from rivernet.numerics.rosenbrock import Solver, integrate
from rivernet.numerics.solver.pattern import analyse
from rivernet.numerics.solver.sparse_lu import Factors, factorise, in_slots
from rivernet.numerics.solver.system import EndlessPassage, Structure

Change = Callable[[Floats], Floats]
_FEWEST_REACHES = 1000


def yearly_steps(eras: Eras, census: Floats, stops: Floats) -> Iterator[tuple[float, Floats]]:
    """The time and census after each step, up to the last of ``stops``, which are among them."""
    products: dict[Any, _Product] = {}
    begins = np.flatnonzero(np.diff(eras.of_year, prepend=-1)).tolist()
    for begin, end in itertools.pairwise([*begins, np.inf]):
        own = np.unique(np.minimum(stops[stops > begin], end) if begin else np.minimum(stops, end))
        # A stop is given back as it came, whatever the sum would round to.
        given = dict(zip((own - begin).tolist(), own.tolist(), strict=True))
        model = eras.model(eras.of_year[int(begin)])
        follow = partial(_iterate, products) if model.time == "discrete" else _integrate
        steps = follow(model, census, own - begin)
        for time, census in steps:
            yield given.get(time, begin + time), census


class _Product:
    """What a run of steps does to a census. The symbolic work is kept for other amounts."""

    def __init__(self, model: Model, steps: Sequence[Step]) -> None:
        self.assembly, self._shape = model.assembly, (model.size, len(model.stages), model.time)
        structure, self._steps = assemble(steps, *self._shape).structure, list[Step]()
        row, column, size = structure.row, structure.column, len(structure.census)
        self._matrix = sparse.coo_array((np.zeros(len(row)), (row, column)), (size, size))
        self._onward = np.flatnonzero(~structure.census[row] & ~structure.census[column])
        self._passage: Factors | None = None
        self._pattern = None
        if len(self._onward):
            self._pattern = analyse(row[self._onward], column[self._onward], structure.site)

    def of(self, steps: Sequence[Step]) -> Change:
        if not (self._steps and all(map(is_, steps, self._steps))):
            self._steps, self._matrix.data = list(steps), amounts(steps, *self._shape)
            if self._pattern:
                slots = in_slots(self._pattern, self._matrix.data[self._onward])
                ones = np.ones(self._matrix.shape[0])
                self._passage = factorise(self._pattern, slots, ones, overwrite=True)
                if self._passage.added.any():
                    raise EndlessPassage
        return self._forward

    def _forward(self, census: Floats) -> Floats:
        counted, numbers = len(census), np.zeros(self._matrix.shape[0])
        numbers[:counted] = census
        if counted < len(numbers):
            numbers = self._matrix @ numbers
            numbers = self._passage.solve(numbers) if self._passage else numbers
            numbers[:counted] = census
        return np.atleast_1d(self._matrix @ numbers)[:counted]  # One state gives a scalar.


def _iterate(
    products: dict[Any, _Product], model: Model, census: Floats, stops: Floats
) -> Iterator[tuple[float, Floats]]:
    changes, acting = [], [step for step in model.steps if step.flows]
    turn = {id(step): at for at, step in enumerate(acting)}  # Seasons repeat the same steps.
    for is_crowded, run in itertools.groupby(
        acting, lambda step: bool(step.crowded) or step.supply is not None
    ):
        for steps in [[step] for step in run] if is_crowded else [list(run)]:
            key = tuple(turn[id(step)] for step in steps)
            if is_crowded and not steps[0].transit_blocks:
                changes.append(_crowded(model, steps[0]))
                continue
            if key not in products or products[key].assembly is not model.assembly:
                products[key] = _Product(model, steps)
            own = products[key]
            changes.append(partial(_in_transit, own, steps[0]) if is_crowded else own.of(steps))
    for time in range(1, int(stops[-1]) + 1):
        for change in changes:
            census = change(census)
        yield time, census


def _in_transit(product: _Product, step: Step, census: Floats) -> Floats:
    return product.of([step.at(census)])(census) + (0.0 if step.supply is None else step.supply)


def _crowded(model: Model, step: Step) -> Change:
    untouched = np.repeat([n not in step.stages for n in range(len(model.stages))], model.size)
    supply: Any = 0.0 if step.supply is None else step.supply

    def change(census: Floats) -> Floats:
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
