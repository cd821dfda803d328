"""The leading eigenvectors of a system, and the derivative of its root by each entry.

Just above the root, the inverse of the shifted matrix is nearly ``right * left / distance``. Its
diagonal shows the state that carries most of the root. Inverse iteration from that one state gets
even the smallest components right, which a start spread over all states does not under drift.
"""

from functools import cached_property

import numpy as np

from rivernet.arrays import Floats, Mask
from rivernet.numerics.graphs import components
from rivernet.numerics.solver.elimination import NEAREST, eliminate, selected_inverse
from rivernet.numerics.solver.methods import Method, methods
from rivernet.numerics.solver.perron import Roots
from rivernet.numerics.solver.system import EndlessPassage, System
from rivernet.numerics.solver.wide import WideArray, Wides, dot

# Each iteration cuts the error by the weight that other eigenvalues have in the inverse.
_MAX_OTHER_WEIGHT = 1e-2
_ITERATIONS = 4
_SLIGHT_OTHER_WEIGHT = 1e-6
"""Below this, two iterations are enough."""


class Vectors:
    """``right`` and ``left`` are over census states, each to an arbitrary scale."""

    tied = False
    """Another eigenvalue is too close to tell apart, so the vectors are one mixture of many."""

    def __init__(self, system: System, right: Wides, left: Wides) -> None:
        """The vectors are given over all the states of the reduced system."""
        self._system, self._reduced = system, (right, left)
        census = system.reduced.structure.census
        self.right, self.left = (
            WideArray.of(vector if census.all() else vector[census]) for vector in (right, left)
        )

    @cached_property
    def shares(self) -> Floats:
        """``left * right``, summing to 1."""
        products = self.right * self.left
        return (products / products.total()).floats()

    @property
    def with_passage(self) -> tuple[WideArray, WideArray]:
        """``right`` and ``left`` over all the system's states, those passed through included."""
        system, structure = self._system, self._system.structure
        whole = self._reduced
        if structure.fusion and system.reduced is not system:
            plan, _ = structure.fusion
            whole = plan.restored(structure.row, structure.column, system.values, *whole)
        return WideArray.of(whole[0]), WideArray.of(whole[1])

    @cached_property
    def gradient(self) -> Floats:
        """The derivative of the root by each entry of the system; in a tie, the mean of theirs."""
        structure, (right, left) = self._system.structure, self.with_passage
        left = left / (self.right * self.left).total()
        return (left[structure.row] * right[structure.column]).floats()


class _TiedVectors(Vectors):
    tied = True

    def __init__(
        self, system: System, right: Wides, left: Wides, weight: Floats, shift: float
    ) -> None:
        super().__init__(system, right, left)
        structure, present = system.reduced.structure, system.reduced.values != 0
        census = structure.census
        # Groups of states that exchange nothing get equal totals, whatever rounding made of them.
        apart = components(len(census), structure.row[present], structure.column[present])[census]
        self.right, self.left = self.right.shares(apart), self.left.shares(apart)
        self.shares = weight[census] / weight.sum()
        self._shift = shift

    @cached_property
    def gradient(self) -> Floats:
        shifted, pattern = self._system.shifted(), self._system.structure.pattern
        if not eliminate(shifted, np.arange(len(shifted.census)), self._shift, NEAREST):
            raise EndlessPassage
        inverse = selected_inverse(shifted)
        trace = WideArray.of(inverse[shifted.diagonal] * shifted.census).total()
        return (WideArray.of(inverse[pattern.slot]) / trace).floats()


def perron_vectors(system: System, roots: Roots) -> Vectors:
    reduced = system.reduced
    shift = float(roots.high.max()) or 1e-200
    method, diagonal = _factors_and_diagonal(reduced, shift)
    position, passing = method.position, np.flatnonzero(~method.census)

    def iterate(right: Wides, left: Wides, times: int) -> None:
        for _ in range(times):
            right[passing] = left[passing] = 0
            method.solve(right, transposed=False)
            method.solve(left, transposed=True)

    def started_at(rows: Mask | int) -> tuple[Wides, Wides]:
        right, left = np.zeros(len(position), complex), np.zeros(len(position), complex)
        right[rows] = left[rows] = 1
        iterate(right, left, 1)
        right[passing] = left[passing] = 0
        return right, left

    if roots.leading.sum() == 1:
        best = int(diagonal.argmax())
        right, left = started_at(best)
        peak = WideArray.of(right[best : best + 1])
        trace_over_peak = diagonal.sum() / diagonal[best]
        seen = trace_over_peak * (peak * peak / WideArray.of(np.array(dot(right, left)))).floats()
        if seen < 1 + _MAX_OTHER_WEIGHT:
            iterate(right, left, 1 if seen < 1 + _SLIGHT_OTHER_WEIGHT else _ITERATIONS - 1)
            return Vectors(system, right[position], left[position])

    parts = method.by_row(reduced.parts)
    leading = roots.leading[parts] & method.census
    totals = np.bincount(parts, diagonal)[parts]
    weight = np.divide(diagonal, totals, out=np.zeros(len(parts)), where=leading)
    heaviest = np.zeros(len(roots.high))
    np.maximum.at(heaviest, parts, weight)
    right, left = started_at(leading & (weight >= heaviest[parts] / 2))
    iterate(right, left, 1)
    return _TiedVectors(system, right[position], left[position], weight[position], shift)


def _factors_and_diagonal(system: System, shift: float) -> tuple[Method, Floats]:
    """The system eliminated at this shift, and the diagonal of its inverse."""
    for method in methods(system):
        passed = method.passes(shift)
        if method.can_solve:
            if not passed:
                raise EndlessPassage
            diagonal = method.inverse_diagonal()
            if np.isfinite(diagonal.sum()):
                break
    return method, diagonal
