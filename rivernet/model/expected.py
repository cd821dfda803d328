"""The numbers that are expected today, and in each year from then on."""

from collections.abc import Iterator

import numpy as np

from rivernet.arrays import Floats
from rivernet.errors import RivernetError
from rivernet.model.community import Community
from rivernet.model.dynamics import Dynamics
from rivernet.model.model import Model
from rivernet.model.steady_state import SteadyState
from rivernet.model.time_stepping import yearly_steps
from rivernet.model.timeline import Eras
from rivernet.numerics.solver.sparse_lu import factorise, in_slots

EXPLODED = 1e100
_TRACE = 1e-12


def todays_census(model: Model) -> Floats:
    """The equilibrium. Outside a species' known range, it is that of the others without it."""
    if not (isinstance(model, Community) and model.ranges):
        return model.cached(SteadyState).census
    census = np.zeros((len(model.stages), model.size))
    cases, case = np.unique(list(model.ranges.values()), axis=1, return_inverse=True)
    for number, present in enumerate(cases.T):
        there, pieces = model, case.ravel() == number
        for name in np.array(list(model.ranges))[~present]:
            there = there.without(str(name))
        found = there.cached(SteadyState).census
        census[:, pieces] = found.reshape(census.shape)[:, pieces]
    return census.ravel()


def expected_years(eras: Eras, start: Floats) -> Iterator[Floats]:
    """The census as each year begins, and a last one for the end."""
    yield start
    for time, census in yearly_steps(eras, start, np.arange(1.0, len(eras.of_year) + 1)):
        if not census.sum() < EXPLODED:
            raise RivernetError(
                "The population explodes. Limit it with a layer such as BevertonHolt."
            )
        if time % 1 == 0:
            yield np.maximum(census, 0)


def means_by_era(eras: Eras, start: Floats) -> Floats:
    means = np.zeros((eras.total, len(start)))
    for era, census in zip(eras.of_year, expected_years(eras, start), strict=False):
        means[era] += census
    return np.asarray(means / np.bincount(eras.of_year)[:, None])


def in_every_state(dynamics: Dynamics, census: Floats) -> tuple[Floats, Floats]:
    """The numbers that pass through each state from this census; and the same with a trace."""
    structure, pattern = dynamics.structure, dynamics.pattern
    given = dynamics.supply.copy()
    given[structure.census] = census
    numbers, onward = given * structure.census, ~structure.census[structure.row]
    # Each round settles the crowd that one more step meets.
    for _ in range(1 + sum(bool(step.crowded) for step in dynamics.model.steps[1:])):
        slots = in_slots(pattern, dynamics.values(numbers) * onward)
        factors = factorise(pattern, slots, np.ones(dynamics.size), overwrite=True)
        numbers = factors.solve(given)
    return numbers, factors.solve(given + np.where(structure.census, _TRACE, 0))
