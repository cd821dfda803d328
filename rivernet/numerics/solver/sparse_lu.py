"""Sparse LU factorisation without pivoting, for entries of any sign, or complex ones.

It takes the order that ``pattern`` gives and never exchanges rows. The pivots are then unchanged by
a rescaling of the states, which is what keeps them meaningful on a long river with drift.
"""

from dataclasses import dataclass
from typing import Any

import numpy as np

from rivernet.arrays import Floats
from rivernet.numerics.kernel import index, kernel
from rivernet.numerics.solver.pattern import Pattern, Rows

_SMALLEST = 1e-300


@dataclass(frozen=True)
class Factors:
    pattern: Pattern
    slots: Any
    """Multipliers left of the diagonal, pivots on it, the upper factor right of it."""
    added: Any
    """By state, what was added to the diagonal to keep its pivot positive."""

    @property
    def pivots(self) -> Any:
        return self.slots[self.pattern.rows.diagonal[self.pattern.position]]

    def solve(self, vector: Floats, *, transposed: bool = False) -> Floats:
        ordered = np.empty(len(vector))
        ordered[self.pattern.position] = vector
        (_solve_transposed if transposed else _solve)(self.pattern.rows, self.slots, ordered)
        return ordered[self.pattern.position]


def factorise(
    pattern: Pattern,
    slots: Any,
    diagonal: Any,
    *,
    keep_positive: bool = False,
    overwrite: bool = False,
) -> Factors:
    """Factor ``diag(diagonal) - M``, where ``slots`` holds M and ``diagonal`` is by state.

    With ``overwrite``, the factors may take the place of ``slots``.
    """
    kind = np.result_type(slots, diagonal)
    factors = slots.astype(kind, copy=not overwrite)
    own, work = np.empty(len(diagonal), kind), np.empty(len(diagonal), kind)
    own[pattern.position] = diagonal
    _eliminate(pattern.rows, factors, own, keep_positive, work)
    return Factors(pattern, factors, own[pattern.position] if own.any() else own)


def in_slots(pattern: Pattern, values: Floats) -> Floats:
    """The entries that ``pattern`` was made for, or the first of them, added up in their places."""
    slots = np.zeros(len(pattern.rows.column))
    np.add.at(slots, pattern.slot[: len(values)], values)
    return slots


@kernel
def _eliminate(rows: Rows, slots: Any, own: Any, keep_positive: bool, work: Any) -> None:
    """In place. ``own`` comes with the diagonal, and leaves with what was added to it."""
    start, diagonal, column = rows
    for row in range(index(len(diagonal))):
        begin, middle, end = index(start[row]), index(diagonal[row]), index(start[row + 1])
        for slot in range(begin, end):
            work[index(column[slot])] = -slots[slot]
        work[row] += own[row]
        own[row] = 0
        for slot in range(begin, middle):
            earlier = index(column[slot])
            multiplier = work[earlier]
            if multiplier != 0:
                pivot_slot = index(diagonal[earlier])
                multiplier /= slots[pivot_slot]
                for upper in range(index(pivot_slot + 1), index(start[earlier + 1])):
                    work[index(column[upper])] -= multiplier * slots[upper]
            slots[slot] = multiplier
        if work[row] == 0 or (keep_positive and not work[row].real > 0):
            pivot = max(abs(work[row]), _SMALLEST)
            own[row], work[row] = pivot - work[row], pivot
        for slot in range(middle, end):
            slots[slot] = work[index(column[slot])]


@kernel
def _solve(rows: Rows, slots: Floats, vector: Floats) -> None:
    """Absent entries are skipped, so that an overflow stays in the states that it concerns."""
    start, diagonal, column = rows
    for row in range(index(len(vector))):
        total = vector[row]
        for slot in range(index(start[row]), index(diagonal[row])):
            if slots[slot] != 0:
                total -= slots[slot] * vector[index(column[slot])]
        vector[row] = total
    for back in range(len(vector)):
        row = index(len(vector) - 1 - back)
        total = vector[row]
        for slot in range(index(diagonal[row] + 1), index(start[row + 1])):
            if slots[slot] != 0:
                total -= slots[slot] * vector[index(column[slot])]
        total /= slots[index(diagonal[row])]
        # Arithmetic on the very smallest floats is slow.
        vector[row] = 0 if abs(total) < _SMALLEST else total


@kernel
def _solve_transposed(rows: Rows, slots: Floats, vector: Floats) -> None:
    start, diagonal, column = rows
    for row in range(index(len(vector))):
        vector[row] = own = vector[row] / slots[index(diagonal[row])]
        for slot in range(index(diagonal[row] + 1), index(start[row + 1])):
            if slots[slot] != 0:
                vector[index(column[slot])] -= slots[slot] * own
    for back in range(len(vector)):
        row = index(len(vector) - 1 - back)
        own = vector[row]
        for slot in range(index(start[row]), index(diagonal[row])):
            if slots[slot] != 0:
                vector[index(column[slot])] -= slots[slot] * own
