"""How the amounts of crowded flows follow from a population."""

from collections.abc import Iterator
from dataclasses import dataclass
from typing import Any

import numpy as np

from rivernet.arrays import Floats, Indices, Mask
from rivernet.layers.contract import Form
from rivernet.numerics.autodiff import Traced

AT_ONCE = 1e12
"""The rate of a logistic loss where there is no capacity."""


@dataclass(frozen=True)
class Load:
    """One ``Crowding`` laid out along the entries of one flow."""

    form: Form
    crowd: tuple[tuple[Indices, Any], ...]
    """For each crowding stage: its state, and the load that one individual there adds."""
    no_room: Mask
    capacity: Traced | None = None
    """Kept only for the derivative by a capacity of 0, which the loads cannot carry."""

    def at(self, population: Floats) -> Any:
        return sum(each * population[states] for states, each in self.crowd)


@dataclass(frozen=True)
class Balance:
    """The flow that gains what a crowded flow loses, and so keeps the step complete."""

    flow: int
    places: tuple[Indices, Indices, int] | None = None
    """Entries of the crowded flow, their entries here, and how many are here; None if alike."""

    def gathered(self, change: Any) -> Any:
        if self.places is None:
            return change
        entries, here, size = self.places
        return np.bincount(here, change[entries], size)


@dataclass(frozen=True)
class Crowded:
    flow: int
    """Its place among the step's flows."""
    loads: tuple[Load, ...]
    balances: tuple[Balance, ...] = ()

    def amount(self, low: Any, population: Floats) -> Any:
        """The flow's amount, given its amount at ``low`` density."""
        for load in self.loads:
            x = load.at(population)
            room: Any = 0.0 if load.capacity is None else load.capacity
            if load.form == "logistic":
                # The numbers left grow as the square root of a small capacity.
                low = low + np.where(load.no_room, AT_ONCE * (1 - np.sqrt(room)), x)
            elif load.form == "ricker":
                low = low * ~load.no_room * np.exp(-x)
            else:
                low = low * np.where(load.no_room, room / (x + (x == 0)), 1 / (1 + x))
        return low

    def slopes(self, amount: Floats, population: Floats) -> Iterator[tuple[Indices, Floats]]:
        """States, and the derivative of each entry's ``amount`` by the number in them."""
        for load in self.loads:
            if load.form == "logistic":
                by_load: Any = ~load.no_room
            else:
                by_load = -amount if load.form == "ricker" else -amount / (1 + load.at(population))
            for states, each in load.crowd:
                yield states, by_load * each
