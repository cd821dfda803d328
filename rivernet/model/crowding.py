"""How the amounts of crowded flows follow from a population."""

from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np
from scipy import sparse

from rivernet.arrays import Floats, Indices, Mask
from rivernet.errors import RivernetError
from rivernet.layers import Context, Flow
from rivernet.layers.contract import Crowding, Form, Kind
from rivernet.network.attributes import NON_NEGATIVE
from rivernet.numerics.autodiff import Traced, plain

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
        return sum(each * population[..., states] for states, each in self.crowd)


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
        if len(change.shape) == 1:
            return np.bincount(here, change[entries], size)
        adding = sparse.csr_array((np.ones(len(here)), (entries, here)), (change.shape[-1], size))
        return (change.reshape(-1, change.shape[-1]) @ adding).reshape(*change.shape[:-1], size)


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


def checked_crowding(crowding: Crowding, kind: Kind, river: Context, layer: str) -> Crowding:
    """The same, with one value a reach throughout."""
    forms = ("logistic",) if kind == "loss" else ("beverton-holt", "ricker")
    if not isinstance(crowding, Crowding) or crowding.form not in forms:
        raise RivernetError(
            f"{layer} crowds a {kind} with {getattr(crowding, 'form', crowding)!r}. Give a "
            f"Crowding whose form is {' or '.join(map(repr, forms))}."
        )
    if kind == "loss" and river.time == "discrete":
        raise RivernetError(
            f"{layer} crowds a loss in discrete time. Crowd the transition of those who survive."
        )

    def by_reach(values: Any, name: str) -> Any:
        values = values if isinstance(values, Traced) else np.asarray(values, float)
        if values.shape not in ((), (river.reaches,)):
            raise RivernetError(
                f"{layer}: {name} has shape {values.shape}. Give one number, or {river.reaches:,}."
            )
        values = values + np.zeros(river.reaches)
        river.require(values, name, NON_NEGATIVE)
        return values

    by = crowding.by
    if by is not None:
        if not isinstance(by, Mapping) or not by:
            raise RivernetError(f"{layer} is crowded by {by!r}. Give a weight for some stage.")
        by = {stage: by_reach(by[stage], f"the weight of {stage!r}") for stage in by}
    return Crowding(crowding.form, by_reach(crowding.capacity, "capacity"), by)


def load_on(
    flow: Flow, crowding: Crowding, own: Sequence[int], river: Context, chosen: Any = True
) -> Load:
    """A checked crowding of the ``chosen`` entries; by default, by the stages numbered ``own``."""
    reach = flow.source % river.reaches
    weights: Any = crowding.by or {river.stages[stage]: np.ones(river.reaches) for stage in own}
    capacity: Any = crowding.capacity
    empty = plain(capacity) < np.finfo(float).tiny ** 0.5  # Smaller ones would overflow the load.
    per_head = 1 / (capacity + empty)
    crowd = tuple(
        (river.states(stage)[reach], (weight * per_head)[reach] * chosen)
        for stage, weight in weights.items()
    )
    felt = sum(plain(weight) for weight in weights.values()) > 0
    traced = capacity[reach] if isinstance(capacity, Traced) else None
    return Load(crowding.form, crowd, (empty & felt)[reach] & chosen, traced)
