"""Linear stability of an equilibrium, by a comparison matrix and the argument principle."""

from functools import cached_property
from typing import Any

import numpy as np

from rivernet.arrays import Floats, Indices, Mask
from rivernet.model.equations import Linearised
from rivernet.model.steady_state import SteadyState
from rivernet.numerics.graphs import components, search_from
from rivernet.numerics.solver.perron import perron_roots
from rivernet.numerics.solver.sparse_lu import factorise
from rivernet.numerics.solver.system import Structure, System
from rivernet.numerics.solver.winding import outside_circle, right_of_line

_RATE_TOLERANCE = 1e-6


class Stability:
    def __init__(self, state: SteadyState) -> None:
        self._state, self._dynamics = state, state.dynamics
        self._census, self._time = state.dynamics.structure.census, state.model.time

    @cached_property
    def verdicts(self) -> tuple[Mask, Mask]:
        """By state: whether it is in or is fed by a part that is unstable, or one undecided."""
        dynamics = self._dynamics
        # In a concave model Newton's last pivots were positive, and that is the test.
        if dynamics.is_concave or self._state.is_surely_stable:
            return np.zeros(dynamics.size, bool), np.zeros(dynamics.size, bool)
        # What cannot grow even with every sign made positive is stable.
        bound = factorise(dynamics.pattern, self._magnitudes, dynamics.diagonal)
        failing = ~(bound.pivots > 0) & self._state.occupied
        suspect = (np.bincount(self._parts, failing) > 0)[self._parts]
        if not suspect.any():
            return suspect, suspect
        beyond, sure = self._beyond(self._state.model.threshold, suspect)
        # With a count in doubt, eigenvalues crowd the boundary; only a clear excess shows more.
        unstable = self._fed_by(suspect & (beyond > np.where(sure, 0, 2))[self._parts])
        return unstable, self._fed_by(suspect & ~sure[self._parts]) & ~unstable

    @cached_property
    def rate(self) -> float:
        """The largest modulus of an eigenvalue; in continuous time, the largest real part."""
        rows, columns, present = self._entries
        structure = Structure(rows, columns, self._census, self._dynamics.structure.site)
        high = float(perron_roots(System(structure, self._magnitudes[present])).estimate.max())
        if np.array_equal(self._magnitudes, self._linear.slots):
            return high
        everywhere = np.ones(len(self._census), bool)

        def is_above(shift: float) -> bool:
            return not (self._beyond(shift, everywhere)[0] > 0).any()

        low, step_size = 0.0, self._rates[0]
        if self._time == "continuous":
            while is_above(low := high - step_size):
                high, step_size = low, 4 * step_size
        elif self._linear.late is not None and high > 1:
            # A crowd of the next step grows with the disturbance, which the bound leaves out.
            while not is_above(high):
                low, high = high, 2 * high
        floor = 1.0 if self._time == "discrete" else self._rates[0]
        while high - low > _RATE_TOLERANCE * max(abs(high), floor):
            middle = (low + high) / 2
            low, high = (low, middle) if is_above(middle) else (middle, high)
        return (low + high) / 2

    @cached_property
    def _linear(self) -> Linearised:
        return self._dynamics.linearised(self._state.numbers)

    @cached_property
    def _own_slots(self) -> Indices:
        """The diagonal, in the census states."""
        pattern = self._dynamics.pattern
        return pattern.rows.diagonal[pattern.position[self._census]]

    @cached_property
    def _magnitudes(self) -> Floats:
        """A Jacobian with no negative feedback, which is less stable than the true one."""
        slots, late = self._linear.slots, self._linear.late
        magnitudes: Floats = abs(slots) if late is None else abs(slots - late) + abs(late)
        if self._time == "continuous":
            magnitudes[self._own_slots] = slots[self._own_slots]
        return magnitudes

    @cached_property
    def _entries(self) -> tuple[Indices, Indices, Mask]:
        """The row and column of each slot that is on the diagonal or not 0, and which those are."""
        pattern, present = self._dynamics.pattern, self._magnitudes != 0
        present[pattern.rows.diagonal] = True
        state = np.argsort(pattern.position)
        rows = np.repeat(state, np.diff(pattern.rows.start))
        return rows[present], state[pattern.rows.column[present]], present

    @cached_property
    def _parts(self) -> Indices:
        rows, columns, _ = self._entries
        return components(len(self._census), columns, rows, strong=True)

    @cached_property
    def _rates(self) -> tuple[float, float]:
        """The slowest rate at which a state is left, and the fastest rate of all."""
        own = abs(self._linear.slots[self._own_slots])
        fastest = float(abs(self._linear.slots).max()) or 1.0
        return float(own[own > 0].min(initial=fastest)), fastest

    def _fed_by(self, states: Mask) -> Mask:
        rows, columns, _ = self._entries
        fed = np.zeros(len(states), bool)
        fed[search_from(states, columns, rows)[0]] = True
        return fed

    def _beyond(self, limit: float, among: Mask) -> tuple[Floats, Mask]:
        """By part: the number of eigenvalues beyond a limit, and whether it is sure."""
        linear, census = self._linear, self._census & among

        def pivots(shift: complex) -> Any:
            slots = linear.slots
            if linear.late is not None:
                slots = slots + (shift - 1) * linear.late
            diagonal = np.where(self._census, shift, 1)
            return np.where(among, factorise(self._dynamics.pattern, slots, diagonal).pivots, 1)

        if self._time == "discrete":
            return outside_circle(pivots, limit, census, self._parts)
        return right_of_line(pivots, limit, self._rates, census, self._parts)
