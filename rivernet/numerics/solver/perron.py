"""The Perron root (leading eigenvalue) of a system, bracketed by the M-matrix pivot test."""

from dataclasses import dataclass

import numpy as np

from rivernet.arrays import Floats, Indices, Mask
from rivernet.numerics.graphs import components
from rivernet.numerics.solver.arnoldi import Products
from rivernet.numerics.solver.brackets import brackets, root_near
from rivernet.numerics.solver.chebyshev import by_products
from rivernet.numerics.solver.elimination import EPSILON, ROUND_DOWN
from rivernet.numerics.solver.methods import Method, methods
from rivernet.numerics.solver.system import EndlessPassage, System

_WIDE_BRACKET = 1e-9
_PRODUCTS_A_ROOT = 2.0
"""On a net, one elimination costs this many products for each of the square root of the entries."""
_GUESSING_ELIMINATIONS = 8
"""A first guess may cost as much as this many eliminations, about half of what it saves."""


@dataclass(frozen=True)
class Roots:
    """The root of each strongly connected part; -inf for a part with no census state."""

    low: Floats
    estimate: Floats
    high: Floats
    vectors: tuple[Floats, Floats] | None = None
    """Right and left, by state, if the root was found by way of them."""

    @property
    def leading(self) -> Mask:
        """The parts whose brackets cannot be told from the highest."""
        return self.high >= float(self.low.max())


def perron_roots(system: System) -> Roots:
    """Bracket the root of every part by itself."""
    matrix = None
    if system.structure.is_large_net and _is_one_part(system):
        matrix = Products(system, np.ones_like(system.structure.census))
        if pair := by_products(matrix, _PRODUCTS_A_ROOT * len(system.values) ** 0.5):
            low, root, high = np.array(pair[:3])[:, None]
            return Roots(low, root, high, (pair.right, pair.left))
    reduced = system.reduced
    parts = reduced.parts if reduced.parts.any() else None
    for method in methods(reduced, parts):
        found = _brackets(reduced, method, parts, matrix)
        if not method.out_of_range:
            break
    if (found == np.inf).any():
        raise EndlessPassage
    if reduced is not system:
        found = np.c_[found, np.full(3, -np.inf)]
    return Roots(found[0], found[1], found[2])


def _is_one_part(system: System) -> bool:
    structure, present = system.structure, system.values != 0
    ends = structure.row[present], structure.column[present]
    return not components(len(structure.census), *ends, strong=True).any()


def _brackets(
    system: System, method: Method, parts: Indices | None, matrix: Products | None
) -> Floats:
    # No diagonal entry exceeds the root, and that of a part of one state is its root.
    if parts is None:
        floors = np.array([method.stasis.max(where=method.census, initial=-np.inf)])
        alone = np.array([len(method.census) == 1])
    else:
        parts = method.by_row(parts)
        alone = np.bincount(parts) == 1
        floors = np.full(len(alone), -np.inf)
        np.maximum.at(floors, parts[method.census], method.stasis[method.census])
    size = np.where(floors > -np.inf, abs(floors), 0)
    found: Floats = floors + np.outer([-1, 0, 1], (4 + method.roundings) * EPSILON * size)
    sought = np.flatnonzero((floors > -np.inf) & ~alone)
    steps, start = method.steps(parts)
    runs = np.c_[start[sought], start[sought + 1]]
    known = np.c_[floors[sought], np.full(len(sought), np.nan)]
    if method.products and len(sought):
        largest = np.diff(runs).argmax()
        matrix = matrix or Products(system, system.parts == sought[largest])
        known[largest, 1] = matrix.guess(_GUESSING_ELIMINATIONS * method.products, 1e-14)
    found[:, sought] = brackets(method.lu, method.options, steps, runs, known)
    if not method.can_solve:
        # Numbers too small to hold were rounded outward, which is harmless unless it shows.
        low, estimate, high = found[:, sought]
        scale = np.maximum(abs(estimate), size[sought])
        method.lu.out_of_range[0] |= not (high < low + _WIDE_BRACKET * scale).all()
    return found


def perron_root_near(system: System, guess: float, resolution: float) -> float:
    """The root of the whole system, or ``guess`` itself if that is within ``resolution`` of it."""
    for method in methods(system.reduced):
        root = root_near(method.lu, method.steps()[0], guess, resolution)
        if method.can_solve:
            break
        # Numbers too small to hold were rounded up, so it remains to show that the root is no less.
        below = root - max(resolution, 2 * method.options.slack * abs(root))
        if not (method.out_of_range or root == np.inf or method.passes(below, ROUND_DOWN)):
            break
    if root == np.inf:
        raise EndlessPassage
    return root


def root_is_below(system: System, shift: float) -> bool:
    """Whether the root of the whole system is below ``shift``, to within rounding."""
    for method in methods(system.reduced):
        passed = method.passes(shift)
        # Numbers too small to hold are rounded up, which can only make a pivot fail.
        if method.can_solve or (passed and not method.out_of_range):
            break
    return passed
