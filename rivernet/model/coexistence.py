"""The equilibrium of several species that crowd or eat one another."""

from typing import Any

import numpy as np

from rivernet.arrays import Floats
from rivernet.model.steady_state import SteadyState, _room

_FEW, _SHORT_WAY = 1e-3, 1e-4


class Coexistence(SteadyState):
    """Where species settle from the numbers that each has alone, or from those of ``near``."""

    model: Any

    def _warm_start(self, near: SteadyState | None) -> Floats:
        if not (isinstance(near, Coexistence) and near.occupied.shape == self._within.shape):
            near = None
        self._alone: SteadyState = SteadyState(self.model.apart, near and near._alone)
        self._within, self.occupied = self._alone.occupied, self.dynamics.supply > 0
        z, room = self._alone.numbers, _room(self._alone.dynamics)
        if near is None:
            return self._settled(z, room)
        # Those that can newly come, or that were excluded, begin as a few.
        z = np.where(near.occupied, near.numbers, _FEW * z) * self._within
        return self._settled(z, room, _SHORT_WAY if near.occupied[self._within].all() else 1.0)
