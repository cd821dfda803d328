"""The equilibrium of several species that crowd or eat one another."""

import warnings
from collections import deque
from contextlib import suppress
from typing import TYPE_CHECKING

import numpy as np

from rivernet.arrays import Floats, Mask
from rivernet.errors import RivernetWarning
from rivernet.model.best_responses import (
    Species,
    Unsettled,
    differences,
    is_surely_stable,
    sweeps,
)
from rivernet.model.dynamics import Dynamics
from rivernet.model.steady_state import SteadyState, _room
from rivernet.model.time_stepping import yearly_steps
from rivernet.model.timeline import as_timeline

if TYPE_CHECKING:
    from rivernet.model.community import Community

_FEW, _SHORT_WAY, _LONG_WAY = 1e-3, 1e-4, 10.0
_YEARS = 300
_CROWDED, _GONE = 3.0, 1e-12
"""Loads."""
_ROUGHLY, _CLOSELY = 1e3, 0.3
"""Where interactions are strong, a rough response could hide a second outcome."""
_ALIKE = 0.02
"""The relative difference within which a second search is taken to end as the first did."""


class Coexistence(SteadyState):
    """Where species settle from the numbers that each has alone, or from those of ``near``.

    The species come to an empty river one by one, and answer one another until they settle. Then
    they come in the opposite order. For two competitors every trajectory ends between these two
    outcomes, so if they agree the start does not matter. More species that interact strongly are
    tried in more orders. If any two differ, or a species is not concave, the joint system is
    followed through time.
    """

    model: "Community"
    is_unique = False
    """Whether all orders of arrival were found to end here."""
    _has_two_outcomes = False
    _alone: SteadyState | None = None

    def _warm_start(self, near: SteadyState | None) -> Floats:
        if not (isinstance(near, Coexistence) and near.occupied.shape == self._within.shape):
            near = None
        assert self.model.apart
        room = _room(Dynamics(self.model.apart))
        with suppress(Unsettled):
            return self._by_turns(near, room)
        return self._together(near, room)

    def _by_turns(self, near: "Coexistence | None", room: Floats) -> Floats:
        kind, nobody = self.model.species_of_state, np.zeros(len(room))
        weak, count = self.model.interacts_weakly, len(self.model.models)
        slack = _ROUGHLY if weak else _CLOSELY
        species = [Species(self.dynamics, kind == n, n, slack) for n in range(count)]
        if not all(own.is_concave for own in species):
            raise Unsettled
        warm = near and near.is_unique and np.array_equal(near._within, self._within)
        start, guess = (near.numbers,) * 2 if near and warm else (nobody, _CROWDED * room)
        (z,) = deque(sweeps(species, start, guess, room, hurried=True), 1)
        stable = is_surely_stable(species, z, room)
        orders = [species[::-1]]
        if not weak and count > 2:
            orders += [x[n:] + x[:n] for x in (species, *orders) for n in range(1, count)]
        for order in () if warm and stable else orders:
            for other in sweeps(order, nobody, np.maximum(z, room), room, hurried=False):
                if not (unlike := differences(other, z, room) > _ALIKE).any():
                    break
            else:
                self._has_two_outcomes = True
                if near is None:
                    self._warn_of_founders(unlike)
                raise Unsettled
        self.is_unique, self.is_surely_stable = True, stable
        held = (z > _GONE * room) & self.dynamics.structure.census | (self.dynamics.supply > 0)
        self.occupied = self.model.spread_from(held)
        return z * self.occupied

    def _warn_of_founders(self, states: Mask) -> None:
        warnings.warn(
            f"Whichever species comes first keeps the others out (founder control), as in "
            f"{self.places(states)}. These numbers follow from those that each has alone. For "
            "another start, see rivernet.trajectory.",
            RivernetWarning,
            stacklevel=8,
        )

    def _together(self, near: "Coexistence | None", room: Floats) -> Floats:
        assert self.model.apart
        self._alone = SteadyState(self.model.apart, near and near._alone)
        self._within, self.occupied = self._alone.occupied, self.dynamics.supply > 0
        z = self._alone.numbers
        if near is None and self._has_two_outcomes and self.model.time == "discrete":
            # The continuation's long steps could cross the divide, so the first years are exact.
            eras, z = as_timeline(self.model).eras(_YEARS), z.copy()
            (end,) = deque(yearly_steps(eras, self._alone.census, np.array([_YEARS])), 1)
            z[self.dynamics.structure.census] = end[1]
            return self._settled(z, room, _LONG_WAY)
        if near is None:
            return self._settled(z, room)
        # Those that can newly come, or that were excluded, begin as a few.
        z = np.where(near.occupied, near.numbers, _FEW * z) * self._within
        return self._settled(z, room, _SHORT_WAY if near.occupied[self._within].all() else 1.0)
