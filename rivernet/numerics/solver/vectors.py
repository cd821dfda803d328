"""The leading eigenvectors by inverse iteration, and the derivative of the root by each entry.

Just above the root, the inverse of the shifted matrix is nearly ``right * left / distance``. Its
diagonal shows the state that carries most of the root. Inverse iteration from that one state gets
even the smallest components right, which a start spread over all states does not under drift.
"""

import math
from functools import cached_property
from typing import Any

import numpy as np

from rivernet.arrays import Floats, Mask
from rivernet.numerics.graphs import components
from rivernet.numerics.solver.elimination import (
    NEAREST,
    Shifted,
    eliminate,
    selected_inverse,
    solve,
    solve_transposed,
)
from rivernet.numerics.solver.extended import Extended, ExtendedArray, dot, from_floats
from rivernet.numerics.solver.methods import Method, methods
from rivernet.numerics.solver.perron import Roots
from rivernet.numerics.solver.system import EndlessPassage, System

# Each iteration cuts the error by the weight that other eigenvalues have in the inverse.
_MAX_OTHER_WEIGHT = 1e-2
_FINAL_CUT = 1e-6
"""The iterations after the first cut its error by this, which leaves less than rounding does."""


class Vectors:
    """``right`` and ``left`` are over census states, each to an arbitrary scale."""

    tied = False
    """Another eigenvalue is too close to tell apart, so the vectors are one mixture of many."""

    def __init__(self, system: System, right: Extended, left: Extended) -> None:
        """The vectors are given over all the states of the system, or of the reduced one."""
        self._system, self._reduced = system, (right, left)
        self._is_whole = len(right) == len(system.structure.census)
        census = (system if self._is_whole else system.reduced).structure.census
        self.right, self.left = (
            ExtendedArray.of(vector if census.all() else vector[census]) for vector in (right, left)
        )

    @cached_property
    def shares(self) -> Floats:
        """``left * right``, summing to 1."""
        products = self.right * self.left
        return (products / products.total()).floats()

    @property
    def with_passage(self) -> tuple[ExtendedArray, ExtendedArray]:
        """``right`` and ``left`` over all the system's states, those passed through included."""
        system, structure = self._system, self._system.structure
        whole = self._reduced
        if not self._is_whole and structure.fusion:
            plan, _ = structure.fusion
            whole = plan.restored(structure.row, structure.column, system.values, *whole)
        return ExtendedArray.of(whole[0]), ExtendedArray.of(whole[1])

    @cached_property
    def gradient(self) -> Floats:
        """The derivative of the root by each entry of the system; in a tie, the mean of theirs."""
        structure, (right, left) = self._system.structure, self.with_passage
        left = left / (self.right * self.left).total()
        return (left[structure.row] * right[structure.column]).floats()


class _TiedVectors(Vectors):
    tied = True

    def __init__(
        self, system: System, right: Extended, left: Extended, weight: Floats, shift: float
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
        trace = ExtendedArray.of(inverse[shifted.diagonal] * shifted.census).total()
        return (ExtendedArray.of(inverse[pattern.slot]) / trace).floats()


def perron_vectors(system: System, roots: Roots) -> Vectors:
    if roots.vectors is not None:
        return Vectors(system, *(from_floats(own) for own in roots.vectors))
    shift = float(roots.high.max()) or 1e-200
    alone = roots.leading.sum() == 1
    for method in methods(system.reduced):
        passed = method.passes(shift)
        if not method.can_solve:
            continue
        if not passed:
            raise EndlessPassage
        found = _from_a_guess(method) if alone and method.products else None
        if found is None:
            diagonal = method.inverse_diagonal()
            if not np.isfinite(diagonal.sum()):
                continue
            found = _from_the_peak(method, diagonal) if alone else None
        break
    position = method.position
    if found is not None:
        return Vectors(system, found[0][position], found[1][position])

    parts = method.by_row(system.reduced.parts)
    leading = roots.leading[parts] & method.census
    totals = np.bincount(parts, diagonal)[parts]
    weight = np.divide(diagonal, totals, out=np.zeros(len(parts)), where=leading)
    heaviest = np.zeros(len(roots.high))
    np.maximum.at(heaviest, parts, weight)
    right, left = _started_at(method, leading & (weight >= heaviest[parts] / 2))
    _iterate(method, right, left)
    return _TiedVectors(system, right[position], left[position], weight[position], shift)


def compile_kernels() -> None:
    """Those of the usual way to the vectors, with none of those that make a system."""
    first = np.zeros(1, np.int32)
    one: Any = np.ones(1)
    system = Shifted(np.arange(2, dtype=np.int32), first, first, one, one > 0, one, one, one)
    vector = ExtendedArray.of(selected_inverse(system))
    for kernel in (solve, solve_transposed):
        kernel(system, vector.numbers)
    dot(vector.numbers, vector.numbers)
    (vector * vector / vector.total()).floats()


def _from_the_peak(method: Method, diagonal: Floats) -> tuple[Extended, Extended] | None:
    """The vectors by row; None if the inverse's trace shows that another eigenvalue is near."""
    best = int(diagonal.argmax())
    right, left = _started_at(method, best)
    peak, overlap = ExtendedArray.of(right[best]), ExtendedArray.of(np.array([dot(right, left)]))
    [share] = (peak * peak / overlap).floats()
    other_weight = diagonal.sum() / diagonal[best] * share - 1
    if not other_weight < _MAX_OTHER_WEIGHT:
        return None
    for _ in range(math.ceil(math.log(_FINAL_CUT, max(other_weight, _FINAL_CUT)))):
        _iterate(method, right, left)
    return right, left


def _from_a_guess(method: Method) -> tuple[Extended, Extended] | None:
    """The same without the diagonal, which on a net costs several eliminations.

    The start is where earlier iterates overlap most. It is a good one, and no other eigenvalue is
    near, if one more iteration multiplies every component by the same factor.
    """
    right, left = _started_at(method, method.census)
    for _ in range(2):
        overlap = ExtendedArray.of(right) * ExtendedArray.of(left)
        right, left = _started_at(method, overlap.argmax())
    before = right.copy(), left.copy()
    _iterate(method, right, left)
    for old, new in zip(before, (right, left), strict=True):
        held = old.real > 0
        factors = (ExtendedArray.of(new[held]) / ExtendedArray.of(old[held])).logs()
        if not np.ptp(factors) < _FINAL_CUT:
            return None
    return right, left


def _started_at(method: Method, rows: Mask | int) -> tuple[Extended, Extended]:
    """The first iterates, at the census states alone."""
    right, left = np.zeros((2, len(method.census)), complex)
    right[rows] = left[rows] = 1
    method.solve(right, left)
    _keep_census(method, right, left)
    return right, left


def _iterate(method: Method, right: Extended, left: Extended) -> None:
    _keep_census(method, right, left)
    method.solve(right, left)


def _keep_census(method: Method, right: Extended, left: Extended) -> None:
    passing = np.flatnonzero(~method.census)
    right[passing] = left[passing] = 0
