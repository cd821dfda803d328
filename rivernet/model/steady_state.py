"""Find a model's equilibrium by Newton's method, and differentiate it by the adjoint method."""

from functools import cached_property
from typing import Any

import numpy as np
from scipy import sparse

from rivernet.arrays import Floats, Indices, Mask
from rivernet.errors import RivernetError
from rivernet.model.dynamics import Dynamics
from rivernet.model.model import Model
from rivernet.model.probes import Tracer
from rivernet.numerics.autodiff import gradient
from rivernet.numerics.graphs import components, search_from
from rivernet.numerics.solver.sparse_lu import factorise, in_slots

_TOLERANCE = 1e-8
"""Of the last step, relative, in every state. The error after it is about its square."""
_ROUNDING = 1e-14
_NEGLIGIBLE = 1e-280
_MAX_ITERATIONS = 1000
_WARM_ITERATIONS, _WARM_TOLERANCE = 20, 1e-6
_STARTING_LOADS = 10.0 ** np.arange(1, 40, 2)
_FREE_LOAD = 0.01
_CROWDED, _GONE = 1e3, 1e-12
"""Loads."""


class NoEquilibrium(RivernetError):
    """The population grows without bound, or Newton's method did not converge."""


class SteadyState:
    """The equilibrium that holds every part of the river that can persist."""

    is_surely_stable = False
    """Whether the search itself has shown that."""
    _last_adjoint: tuple[Floats, Floats, Any] | None = None

    def __new__(cls, model: Model | None = None, *_: Any, **__: Any) -> "SteadyState":
        return object.__new__((model and model.steady_state_type) or cls)

    def __init__(
        self, model: Model, near: "SteadyState | None" = None, *, slack: float = 0.0
    ) -> None:
        """``near`` is the equilibrium of a model that this one was varied from.

        The search may end at a step that is under ``slack`` times the whole change from there.
        """
        if not model.has_equilibrium:
            raise RivernetError(
                "Nothing in this model depends on density, so it has no equilibrium abundance. "
                "Add a layer such as BevertonHolt(capacity_per_km=100)."
            )
        self.model, self.dynamics, self._slack = model, Dynamics(model), slack
        self._within = np.ones(self.dynamics.size, bool) if model.within is None else model.within
        if near is None and model.within is None:
            _ = model.roots  # This refuses a loop that travellers never leave.
        with np.errstate(all="ignore"):
            numbers = self._warm_start(near)
            if numbers is None:
                self.dynamics.release_slots()
                self.occupied = self._occupied()
                numbers = self._solve(near)
        self.dynamics.release_slots()
        self.numbers: Floats = numbers
        """By state, those passed through included."""

    @property
    def census(self) -> Floats:
        return self.numbers[self.dynamics.structure.census]

    @property
    def total(self) -> float:
        return float(self.census.sum())

    def pull_back(self, weights: Floats, tracer: Tracer) -> Floats:
        """The derivative of ``weights @ census`` by what is traced, at every site."""
        dynamics, z = self.dynamics, self.numbers
        structure, (adjoint, _) = dynamics.structure, self._adjoint(weights)
        senders = z[structure.column]
        by_entry = np.where(senders > 0, adjoint[structure.row], 0) * senders
        with np.errstate(all="ignore"):
            steps = self.model.traced_steps(tracer)
            by_flows = gradient(dynamics.values(z, steps), by_entry, tracer.leaf)
            return by_flows + gradient(dynamics.supplied(steps), adjoint, tracer.leaf)

    def causes(self, other: "SteadyState", weights: Floats) -> Floats:
        """By reach: the part of the change in ``weights @ census`` to ``other`` that arises there.

        The change in numbers spreads far. What drives it is 0 but at the altered flows and where
        numbers change by much, and the adjoint turns that into a share of the total.
        """
        reaches = self.dynamics.reaches
        if other.dynamics.size != self.dynamics.size:
            change = weights * (other.census - self.census)
            return np.asarray(change.reshape(-1, reaches).sum(axis=0))
        if self._last_adjoint is None or self._last_adjoint[0] is not weights:
            self._last_adjoint = weights, *self._adjoint(weights)
            self.dynamics.release_slots()
        _, adjoint, matrix = self._last_adjoint
        position, change = self.dynamics.pattern.position, np.empty(self.dynamics.size)
        change[position] = other.numbers - self.numbers
        return np.asarray((adjoint * (matrix @ change)[position]).reshape(-1, reaches).sum(axis=0))

    def _adjoint(self, weights: Floats) -> tuple[Floats, Any]:
        """What one more arrival in each state adds to ``weights @ census``, and ``D - J``."""
        dynamics, pattern = self.dynamics, self.dynamics.pattern
        slots = dynamics.linearised(self.numbers).slots
        diagonal = np.where(self.occupied, dynamics.diagonal, _raised(dynamics, slots))
        counted = np.zeros(dynamics.size)
        counted[dynamics.structure.census] = weights
        adjoint = factorise(pattern, slots, diagonal).solve(counted, transposed=True)
        entries = np.negative(slots, out=slots)
        entries[pattern.rows.diagonal[pattern.position]] += diagonal
        return adjoint, sparse.csr_array((entries, pattern.rows.column, pattern.rows.start))

    def _warm_start(self, near: "SteadyState | None") -> Floats | None:
        """Spare the search for what is occupied, if the same states turn out to be.

        A concave model has one equilibrium that is nowhere 0, so to find one settles the matter.
        """
        dynamics = self.dynamics
        if near is None or near.dynamics.structure is not dynamics.structure:
            return None
        everywhere = near.occupied[dynamics.structure.census].all() and self._within.all()
        if not (everywhere and dynamics.is_concave):
            return None
        self.occupied, z = np.ones(dynamics.size, bool), near.numbers
        census = np.flatnonzero(dynamics.structure.census)
        new, modified = self._newton(z)
        if modified.any():  # Some patch has begun to grow by itself, so come from above.
            z = np.maximum(z, near.greatest_load * _room(dynamics))
            new, modified = self._newton(z)
        for _ in range(_WARM_ITERATIONS):
            if modified.any() or not new[census].min() > _NEGLIGIBLE:
                return None
            step = abs(new - z)
            if (step <= _WARM_TOLERANCE * new).all() or (
                self._slack and step.sum() <= self._slack * abs(new - near.numbers).sum()
            ):
                self.occupied = new > 0
                return new
            z, (new, modified) = new, self._newton(new)
        return None

    @cached_property
    def greatest_load(self) -> float:
        return float((self.numbers / self.dynamics.capacity).max())

    def _occupied(self) -> Mask:
        """The parts that persist or are supplied, and all that they feed."""
        dynamics = self.dynamics
        persisting, *links = growing_states(dynamics, dynamics.values(np.zeros(dynamics.size)))
        occupied = np.zeros(dynamics.size, bool)
        occupied[search_from(persisting & self._within | (dynamics.supply > 0), *links)[0]] = True
        return occupied

    def _newton(self, z: Floats, *, keep_positive: bool = True) -> tuple[Floats, Mask]:
        """The next iterate, and the states in which a pivot had to be made positive.

        It is solved for directly, not as a correction, so that the smallest numbers keep their
        digits. A pivot made positive turns the step away from extinction, which is a root too.
        """
        dynamics = self.dynamics
        linear = dynamics.linearised(z)
        diagonal = np.where(self.occupied, dynamics.diagonal, np.inf)
        factors = factorise(
            dynamics.pattern, linear.slots, diagonal, keep_positive=keep_positive, overwrite=True
        )
        modified = factors.added != 0
        constant = linear.constant + factors.added * z if modified.any() else linear.constant
        return factors.solve(constant), modified

    def _solve(self, near: "SteadyState | None") -> Floats:
        dynamics = self.dynamics
        if not (self.occupied.any() or dynamics.is_depensatory):
            return np.zeros(dynamics.size)
        room = _room(dynamics)
        if dynamics.is_depensatory:
            return self._settled(_CROWDED * room * self._within, room)
        if near is not None and near.dynamics.size == dynamics.size:
            z = np.where(near.occupied, near.numbers, 10 * room) * self.occupied
            new, modified = self._newton(z)
            if not modified.any():
                return self._iterate(z, new, modified, room)
        # From where crowding outweighs growth, the iterates of a concave model only fall.
        for load in _STARTING_LOADS:
            z = load * room * self.occupied
            new, modified = self._newton(z)
            if not modified.any():
                return self._iterate(z, new, modified, room)
        raise NoEquilibrium(
            f"The population grows without bound, as in {self.places(modified)}: crowding does "
            "not check every way in which it increases. Give each stage that breeds a capacity, "
            "and each stage some mortality."
        )

    def _settled(self, z: Floats, room: Floats, way: float = 1.0) -> Floats:
        z = self._followed(z, room, way * float(abs(self.model.system.values).max()))
        return self._iterate(z, *self._newton(z), room) if z.any() else z

    def _followed(self, z: Floats, room: Floats, inertia: float) -> Floats:
        """Follow these numbers to their equilibrium, and find what stays occupied.

        With an Allee effect or a rival, no test at low density can tell that. This is
        pseudo-transient continuation: implicit Euler steps, which lengthen as long as their pivots
        stay positive.
        """
        dynamics, census = self.dynamics, self.dynamics.structure.census
        for _ in range(_MAX_ITERATIONS):
            linear = dynamics.linearised(z)
            diagonal = np.where(self._within, dynamics.diagonal + inertia * census, np.inf)
            factors = factorise(dynamics.pattern, linear.slots, diagonal, keep_positive=True)
            new = factors.solve(linear.constant + inertia * census * z)
            if factors.added.any() or (new < z / 4)[census & (z > _GONE * room)].any():
                inertia *= 2
                continue
            moving = (abs(new - z) > 1e-6 * new) & (new > _GONE * room) & census
            z, inertia = np.maximum(new, 0), inertia / 1.5
            if not moving.any() and inertia < 1e-3:
                structure, present = dynamics.structure, dynamics.values(z) != 0
                held = (z > _GONE * room) & census | self.occupied
                self.occupied[
                    search_from(held, structure.column[present], structure.row[present])[0]
                ] = True
                return z * self.occupied
        raise NoEquilibrium(
            "The search for an equilibrium did not converge. The population may grow without "
            "bound, or cycle. See what it does with rivernet.trajectory."
        )

    def _iterate(self, z: Floats, new: Floats, modified: Mask, room: Floats) -> Floats:
        dynamics, last = self.dynamics, np.inf
        region = None if dynamics.is_concave else _TrustRegion(dynamics.involved, _FREE_LOAD * room)
        for _ in range(_MAX_ITERATIONS):
            change = abs(new - z) / (abs(new) + _NEGLIGIBLE)
            worst = float(change.max())
            if not np.isfinite(worst):
                break
            stalled = 1e-3 > worst > 0.9 * last and self._is_exact(z)
            if not modified.any() and (worst < _TOLERANCE or stalled):
                return np.maximum(z if stalled else new, 0)
            z, last = region.step(z, new) if region else np.maximum(new, 0), worst
            new, modified = self._newton(z, keep_positive=worst > 1e-3 or region is None)
        raise NoEquilibrium(
            f"The search for an equilibrium did not converge in "
            f"{self.places(modified | ~(change < _TOLERANCE))}. The population there may have "
            "none, or be too near the edge of persistence. See what it does with "
            "rivernet.trajectory."
        )

    def _is_exact(self, z: Floats) -> bool:
        """Whether arrivals match departures to rounding, in every state by its own measure."""
        dynamics, structure = self.dynamics, self.dynamics.structure
        flux = dynamics.values(z) * z[structure.column]
        net = np.bincount(structure.row, flux, dynamics.size) - dynamics.diagonal * z
        net += dynamics.supply
        gross = np.bincount(structure.row, abs(flux), dynamics.size) + _NEGLIGIBLE
        return bool((abs(net) <= _ROUNDING * gross).all())

    def places(self, states: Mask) -> str:
        """The reaches of these states, as a message names them."""
        return self.model.places(self.dynamics.structure.site[states])


def growing_states(dynamics: Dynamics, values: Floats) -> tuple[Mask, Indices, Indices]:
    """The census states of the parts that grow, by the pivot test; and the ends of all entries.

    ``values`` are the system's entries, and are overwritten.
    """
    structure, present = dynamics.structure, values != 0
    # On a continent this is the peak of memory: hence short integers, and arrays used again.
    sources, targets = (x.astype(np.int32)[present] for x in (structure.column, structure.row))
    parts = components(dynamics.size, sources, targets, strong=True).astype(np.int32)
    values *= parts[structure.row] == parts[structure.column]
    slots = in_slots(dynamics.pattern, values)
    del values
    raised = _raised(dynamics, slots)
    added = factorise(dynamics.pattern, slots, raised, keep_positive=True, overwrite=True).added
    return (np.bincount(parts, added != 0) > 0)[parts] & structure.census, sources, targets


def _room(dynamics: Dynamics) -> Floats:
    """By state: its capacity, or else the least in its piece."""
    room = np.full(dynamics.reaches, np.inf)
    np.minimum.at(room, dynamics.structure.site, dynamics.capacity)
    room = np.where(np.isfinite(room), room, 1.0)[dynamics.structure.site]
    return np.where(np.isfinite(dynamics.capacity), dynamics.capacity, room)


def _raised(dynamics: Dynamics, slots: Floats) -> Floats:
    """The diagonal, just high enough that a part which only holds its own declines."""
    own = abs(slots[dynamics.pattern.rows.diagonal[dynamics.pattern.position]])
    return np.asarray(dynamics.diagonal + _ROUNDING * (own + dynamics.diagonal) + _NEGLIGIBLE)


class _TrustRegion:
    """Limits each state's step to a factor, which shrinks when the state turns back."""

    def __init__(self, involved: Mask, free: Floats) -> None:
        self._states = np.flatnonzero(involved)
        self._free = free[self._states]
        self._radius, self._last = np.ones(len(self._free)), np.zeros(len(self._free))

    def step(self, z: Floats, new: Floats) -> Floats:
        new = np.where(new < 0, z / 10, new)
        before, wanted = z[self._states] + self._free, new[self._states]
        log_step = np.log((wanted + self._free) / before)
        back = log_step * self._last < 0
        self._radius = np.clip(np.where(back, 0.5, 1.25) * self._radius, 0.01, 3)
        self._last = np.clip(log_step, -self._radius, self._radius)
        limited = before * np.exp(self._last) - self._free
        new[self._states] = np.where(self._last == log_step, wanted, limited)
        return new
