"""Carry a population forward in time, by its expected numbers."""

import itertools
from collections.abc import Callable, Iterator, Sequence

import numpy as np

from rivernet.arrays import Floats
from rivernet.model.compiled import Compiled
from rivernet.model.dynamics import Dynamics
from rivernet.model.steps import Step
from rivernet.numerics.rosenbrock import Solver, integrated
from rivernet.numerics.solver.projection import Projection
from rivernet.numerics.solver.signed import factorise

Change = Callable[[Floats], Floats]


def advanced(inner: Compiled, start: Floats, stops: Floats) -> Iterator[tuple[float, Floats]]:
    """The time and the census after each step up to the last of ``stops``, which are among them."""
    return (_stepped if inner.time == "discrete" else _flowed)(inner, start, stops)


def _stepped(inner: Compiled, census: Floats, stops: Floats) -> Iterator[tuple[float, Floats]]:
    known: dict[tuple[int, ...], Change] = {}  # Seasons repeat the same steps.
    changes = []
    acting = (step for step in inner.steps if step.flows)
    for is_crowded, run in itertools.groupby(acting, lambda step: bool(step.crowded)):
        for steps in [[step] for step in run] if is_crowded else [list(run)]:
            key = tuple(map(id, steps))
            if key not in known:
                known[key] = _crowded(inner, steps[0]) if is_crowded else _linear(inner, steps)
            changes.append(known[key])
    for time in range(1, int(stops[-1]) + 1):
        for change in changes:
            census = change(census)
        yield time, census


def _linear(inner: Compiled, steps: Sequence[Step]) -> Change:
    return Projection(inner.system_of(steps)[1]).forward


def _crowded(inner: Compiled, step: Step) -> Change:
    untouched = np.repeat(~np.isin(range(len(inner.stages)), step.stages), len(inner.river.ids))

    def change(census: Floats) -> Floats:
        if step.transit_blocks:
            return _linear(inner, [step.at(census)])(census)
        after: Floats = census * untouched
        for flow, amount in zip(step.flows, step.amounts_at(census), strict=True):
            if flow.target is not None:
                np.add.at(after, flow.target, amount * census[flow.source])
        return after

    return change


def _flowed(inner: Compiled, start: Floats, stops: Floats) -> Iterator[tuple[float, Floats]]:
    dynamics = Dynamics(inner)
    census = dynamics.structure.census

    def solver(z: Floats, shift: float) -> Solver:
        slots = dynamics.linearised(z).slots
        return factorise(dynamics.pattern, slots, np.where(census, shift, 1.0)).solve

    z = np.zeros(dynamics.size)
    z[census] = start
    z += solver(z, np.inf)(dynamics.surplus(z))  # Those in transit at the very start.
    for time, now in integrated(dynamics.surplus, solver, census, z, stops):
        yield time, now[census]
