"""What products alone tell of the root, where an elimination costs hundreds of them.

Arnoldi iteration gives a first guess. Under strong drift it can be far out, which only costs time.
Any positive vector proves a bracket, and one that is right in every component proves a tight one.
"""

from dataclasses import replace

import numpy as np
from scipy import sparse
from scipy.sparse.linalg import ArpackError, LinearOperator, eigs

from rivernet.arrays import Floats, Mask
from rivernet.numerics.graphs import grouped
from rivernet.numerics.solver.elimination import EPSILON
from rivernet.numerics.solver.system import System

_MAX_DEPTH = 32
"""Pass-through states in a row."""
_BASIS = 24
_SMALLEST, _LARGEST, _UNDERFLOW = 1e-200, 1e60, 1e-50
"""With a vector and a chain of entries in this range, underflow moves no ratio by the last."""


class Products:
    """The matrix ``A`` of some states by themselves. Each entry is used once in a product."""

    def __init__(self, system: System, among: Mask) -> None:
        structure, size = system.structure, len(among)
        row, column, values = structure.row, structure.column, system.values
        if not among.all():
            inside = among[row] & among[column]
            row, column, values = row[inside], column[inside], values[inside]
        self._system, self._among, self.census = system, among, among & structure.census
        self.counted, self.taken = int(self.census.sum()), 0
        """How many census states there are, and how many products have been taken."""
        passing = ~structure.census
        onward = np.flatnonzero(passing[row] & passing[column])
        # A pass-through state comes after all those that feed it, and the census comes last.
        level = np.where(among, np.where(passing, 0, _MAX_DEPTH + 1), _MAX_DEPTH + 2)
        for depth in range(1, _MAX_DEPTH + 1):
            onward = onward[level[column[onward]] == depth - 1]
            level[row[onward]] = depth
        self.usable = not len(onward) and bool(np.all(structure.pass_through_diagonal == 1))
        states, ends = grouped(level, _MAX_DEPTH + 3)
        self._place = place = np.empty(size, np.int32)
        place[states] = np.arange(size)
        order, start = grouped(place[row], size)
        # Repeated entries stay apart, so that every rounding is one of a product's own.
        whole = values[order], place[column[order]], start.astype(np.int32)
        matrix = sparse.csr_array(whole, (size, size))
        runs = [slice(*ends[at : at + 2]) for at in np.flatnonzero(np.diff(ends[:-1]))]
        self._levels, self._all = [(run, matrix[run]) for run in runs], np.zeros(size)
        given = 0 if structure.roundings is None else structure.roundings.max(initial=0)
        self._roundings = sum(np.diff(own.indptr).max() + given + 2 for _, own in self._levels)
        negative = np.flatnonzero(values < 0)
        self.outflow = -np.bincount(place[row[negative]], values[negative], size)[runs[-1]]
        self._in_range = values.max(initial=0) < _LARGEST ** (1 / len(runs))
        self.vector: Floats = 2 + np.sin(np.arange(self.counted))
        """The latest guess at the leading right vector."""

    def times(self, vector: Floats) -> Floats:
        *passing, (census, last) = self._levels
        self._all[census], self.taken = vector, self.taken + 1
        for run, matrix in passing:
            self._all[run] = matrix @ self._all
        return np.asarray(last @ self._all)

    def with_passage(self, vector: Floats) -> Floats:
        """By state: this census, and what it sends through the other states."""
        self.times(vector)
        return self._all[self._place]

    def transposed(self) -> "Products":
        given = self._system.structure
        turned = replace(given, row=given.column, column=given.row)
        return Products(System(turned, self._system.values), self._among)

    def guess(self, products: float, tolerance: float) -> float:
        """NaN if about this many products do not settle it."""
        if not self.usable or min(self.counted, products) < 2 * _BASIS:
            return np.nan
        operator = LinearOperator((self.counted,) * 2, self.times, dtype=float)
        restarts = int(2 * products / _BASIS) + 1
        try:
            [root], vectors = eigs(
                operator, 1, which="LR", v0=self.vector, ncv=_BASIS, maxiter=restarts, tol=tolerance
            )
        except ArpackError:
            return np.nan
        self.vector = np.abs(vectors[:, 0])
        return float(root.real) if root.imag == 0 else np.nan

    def scale(self, root: float) -> float:
        """The size to which an error in the root is relative."""
        return max(abs(root), float(self.outflow.min()))

    def bracket(self, vector: Floats) -> tuple[float, float]:
        """The root lies among the ratios of ``A x`` to x (Collatz and Wielandt), with rounding."""
        if not (self._in_range and vector.min() > _SMALLEST):
            return -np.inf, np.inf
        ratios = self.times(vector) / vector
        error = self._roundings * EPSILON * (np.abs(ratios) + 2 * self.outflow) + _UNDERFLOW
        return float((ratios - error).min()), float((ratios + error).max())
