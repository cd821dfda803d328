"""Gaussian elimination of ``shift * I - A`` without pivoting, and what its factors give.

With no negative entry off the diagonal of ``A``, all pivots are positive exactly when the shift
exceeds the leading eigenvalue (Berman and Plemmons 1994, chapter 6). The factors are stored as
magnitudes, so the one subtraction in this file is the pivot's own.
"""

from typing import NamedTuple

import numpy as np

from rivernet.arrays import Floats, Indices, Mask
from rivernet.numerics.kernel import kernel
from rivernet.numerics.wide import Wides, narrow, plus, reciprocal, times, widen

EPSILON = 2.0**-52
NEAREST, OVERSTATE, UNDERSTATE = 0.0, 1.0, -1.0


class Shifted(NamedTuple):
    """A system in elimination order, with room for its factors."""

    start: Indices
    diagonal: Indices
    column: Indices
    values: Floats
    census: Mask
    fixed: Floats
    """What a pass-through state has on the diagonal where a census state has the shift."""
    factors: Wides
    """Multipliers left of the diagonal, reciprocal pivots on it, the upper factor right of it."""
    scratch: Wides


@kernel
def _padded(number: complex, roundings: int, direction: float) -> complex:
    """Outweigh this many roundings of up to half of ``EPSILON`` each, and the padding's own."""
    if roundings == 0:
        return number
    return complex(number.real * (1 + direction * EPSILON * ((roundings + 3) // 2)), number.imag)


@kernel
def eliminate(system: Shifted, rows: Indices, shift: float, rounding: float) -> bool:
    """Whether every pivot of these rows is positive. They must take no entry from other rows.

    Pivots fall as any entry grows. So with every rounding error outweighed in one direction,
    ``OVERSTATE`` passing proves that the shift is above the eigenvalue, and ``UNDERSTATE``
    failing proves that it is not.
    """
    start, diagonal, column, values, census, fixed, factors, work = system
    for row in rows:
        middle = diagonal[row]
        for slot in range(start[row], start[row + 1]):
            work[column[slot]] = widen(values[slot])
        work[row] = 0
        # The most roundings in any entry of the row: a product's, and one for each addition.
        roundings = 0
        for slot in range(start[row], middle):
            earlier = column[slot]
            if work[earlier].real == 0:
                factors[slot] = 0
                continue
            multiplier = times(work[earlier], factors[diagonal[earlier]])
            # Three more are in the pivot, its reciprocal and the product.
            factors[slot] = multiplier = _padded(multiplier, roundings + 3, rounding)
            roundings = max(roundings, 1) + 1
            for upper in range(diagonal[earlier] + 1, start[earlier + 1]):
                other = column[upper]
                work[other] = plus(work[other], times(multiplier, factors[upper]))
        own = (shift if census[row] else fixed[row]) - values[middle]
        if values[middle] != 0:
            own -= rounding * 2 * EPSILON * abs(own)
        pivot = own - narrow(_padded(work[row], roundings, rounding))
        if not pivot > 0:
            return False
        factors[middle] = reciprocal(widen(pivot))
        for slot in range(middle + 1, start[row + 1]):
            factors[slot] = _padded(work[column[slot]], roundings, rounding)
    return True


@kernel
def solve(system: Shifted, vector: Wides) -> None:
    """Multiply ``vector``, in place, by the inverse of the matrix last eliminated."""
    start, diagonal, column, _, _, _, factors, _ = system
    for row in range(len(vector)):
        for slot in range(start[row], diagonal[row]):
            vector[row] = plus(vector[row], times(factors[slot], vector[column[slot]]))
    for row in range(len(vector) - 1, -1, -1):
        for slot in range(diagonal[row] + 1, start[row + 1]):
            vector[row] = plus(vector[row], times(factors[slot], vector[column[slot]]))
        vector[row] = times(vector[row], factors[diagonal[row]])


@kernel
def solve_transposed(system: Shifted, vector: Wides) -> None:
    start, diagonal, column, _, _, _, factors, _ = system
    for row in range(len(vector)):
        vector[row] = times(vector[row], factors[diagonal[row]])
        for slot in range(diagonal[row] + 1, start[row + 1]):
            vector[column[slot]] = plus(vector[column[slot]], times(factors[slot], vector[row]))
    for row in range(len(vector) - 1, -1, -1):
        for slot in range(start[row], diagonal[row]):
            vector[column[slot]] = plus(vector[column[slot]], times(factors[slot], vector[row]))


@kernel
def selected_inverse(system: Shifted) -> Wides:
    """For each slot (i, j), entry (j, i) of the inverse (Erisman and Tinney 1975)."""
    start, diagonal, column, _, _, _, factors, work = system
    inverse = np.zeros(len(column), np.complex128)
    for row in range(len(diagonal) - 1, -1, -1):
        middle = diagonal[row]
        inverse[middle] = plus(inverse[middle], factors[middle])
        for slot in range(middle, start[row + 1]):
            work[column[slot]] = inverse[slot]
        for slot in range(middle - 1, start[row] - 1, -1):
            earlier, multiplier = column[slot], factors[slot]
            total = 0j
            for upper in range(diagonal[earlier] + 1, start[earlier + 1]):
                later = work[column[upper]]
                total = plus(total, times(later, factors[upper]))
                inverse[upper] = plus(inverse[upper], times(later, multiplier))
            pivot = diagonal[earlier]
            inverse[slot] = work[earlier] = times(total, factors[pivot])
            inverse[pivot] = plus(inverse[pivot], times(inverse[slot], multiplier))
    return inverse
