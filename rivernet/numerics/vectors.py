"""The leading eigenvectors of a system, and the derivative of its root by each entry.

Just above the root, the inverse of the shifted matrix is nearly ``right * left / distance``. Its
diagonal shows the state that carries most of the root. Inverse iteration from that one state gets
even the smallest components right, which a start spread over all states does not under drift.
"""

from collections.abc import Callable
from dataclasses import dataclass

import numpy as np

from rivernet.arrays import Floats, Mask
from rivernet.numerics.elimination import (
    NEAREST,
    Shifted,
    eliminate,
    selected_inverse,
    solve,
    solve_transposed,
)
from rivernet.numerics.graphs import components
from rivernet.numerics.perron import Roots
from rivernet.numerics.system import EndlessPassage, System
from rivernet.numerics.wide import WideArray, Wides

_ITERATIONS = 4
# Each iteration cuts the error by the weight that other eigenvalues have in the inverse.
_MAX_OTHER_WEIGHT = 1e-2


@dataclass(frozen=True)
class Vectors:
    """The first three are over census states, each to an arbitrary scale but ``shares``."""

    right: WideArray
    left: WideArray
    shares: Floats
    """``left * right``, summing to 1."""
    tied: bool
    """Another eigenvalue is too close to tell apart, so the vectors are one mixture of many."""
    gradient: Floats
    """The derivative of the root by each entry of the system; in a tie, the mean over the tied."""


def perron_vectors(system: System, roots: Roots) -> Vectors:
    structure = system.structure
    census, pattern = structure.census, structure.pattern
    shifted = system.shifted()
    shift = float(roots.high.max()) or 1e-200
    if not eliminate(shifted, np.arange(len(census)), shift, NEAREST):
        raise EndlessPassage
    inverse = selected_inverse(shifted)
    diagonal = WideArray.of(inverse[pattern.rows.diagonal[pattern.position]] * census)
    trace = diagonal.total()
    leading = roots.leading[system.parts] & census

    def iterate(solver: Callable[[Shifted, Wides], None], start: Mask, times: int) -> WideArray:
        vector = structure.in_elimination_order(start).astype(complex)
        for _ in range(times):
            vector[~shifted.census] = 0
            solver(shifted, vector)
        return WideArray.of(vector[pattern.position])

    def both(start: Mask, times: int) -> tuple[WideArray, WideArray]:
        return iterate(solve, start, times), iterate(solve_transposed, start, times)

    weight = diagonal.shares(system.parts).floats() * leading
    best = int(weight.argmax())
    start = np.arange(len(census)) == best
    right, left = both(start, 1)
    eigenvalues_seen = (trace * diagonal[best] / (right * left)[census].total()).floats()
    if roots.leading.sum() == 1 and eigenvalues_seen < 1 + _MAX_OTHER_WEIGHT:
        right, left = both(start, _ITERATIONS)
        products = (right * left)[census]
        total = products.total()
        gradient = (left[structure.row] * right[structure.column] / total).floats()
        return Vectors(right[census], left[census], (products / total).floats(), False, gradient)

    heaviest = np.zeros(len(roots.high))
    np.maximum.at(heaviest, system.parts, weight)
    right, left = both(leading & (weight >= heaviest[system.parts] / 2), 2)
    # Groups of states that exchange nothing get equal totals, whatever rounding made of them.
    present = system.values != 0
    apart = components(len(census), structure.row[present], structure.column[present])[census]
    return Vectors(
        right[census].shares(apart),
        left[census].shares(apart),
        weight[census] / weight.sum(),
        True,
        (WideArray.of(inverse[pattern.slot]) / trace).floats(),
    )
