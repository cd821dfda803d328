"""The root, its bracket and both vectors of a large net of reaches, with no elimination.

Power iteration with Chebyshev acceleration, in its stationary form, starts from the one state that
leads in a rough guess. Each number is only ever added to its neighbours', so even the smallest come
out right. It ends when the vector proves a tight bracket, which it cannot if a distant patch ties.
"""

import math
import threading
from concurrent.futures import ThreadPoolExecutor
from typing import NamedTuple

import numpy as np

from rivernet.arrays import Floats
from rivernet.numerics.solver.arnoldi import Products

_ROUGH = 1e-5
_EAGERNESS = 1.25
"""The damping aimed at, over Arnoldi's. Aiming higher is quicker far from the leading patch."""
_POWERS = {1: -0.4, 2: -0.1, 4: -0.1, 8: -0.1, 16: -0.1}
"""With the lowest eigenvalue allowed for, as a share of the root. A power of the matrix shrinks the
complex eigenvalues of a life cycle, for which Chebyshev polynomials would grow."""
_STAGE = 32
_PEAK, _DIVERGED = 2.0**200, 100
_FLOOR = 1e-4
_WIDEST = 2.0**-42


class Eigenpair(NamedTuple):
    low: float
    root: float
    high: float
    right: Floats
    left: Floats
    """Both by state, those passed through included."""


def by_products(matrix: Products, products: float) -> Eigenpair | None:
    """For one strongly connected part. None if so many products for each vector do not do."""
    guess = matrix.guess(products / 6, _ROUGH)
    if np.isnan(guess):
        return None
    damping = _EAGERNESS * -math.log(_ROUGH) / matrix.taken
    given = guess, int(matrix.vector.argmax()), damping, products, (stop := threading.Event())
    with ThreadPoolExecutor(1) as pool:
        try:
            other = pool.submit(lambda: _leading(matrix.transposed(), *given))
            right = _leading(matrix, *given)
            left = None if right is None else other.result()
        finally:
            stop.set()
    if right is None or left is None:
        return None
    census = matrix.census
    low, high = matrix.bracket(right[census])
    weights = left[census] / _PEAK
    root = math.fsum(weights * matrix.times(right[census])) / math.fsum(weights * right[census])
    return Eigenpair(low, min(max(root, low), high), high, right / _PEAK, left / _PEAK)


def _leading(
    matrix: Products, root: float, peak: int, damping: float, products: float, stop: threading.Event
) -> Floats | None:
    """The right vector over all states. Each product cuts the error by about ``exp(damping)``."""
    lift, scale, last = matrix.outflow.max(), matrix.scale(root), matrix.taken + products

    def step(vector: Floats, power: int) -> Floats:
        for _ in range(power):
            moved = matrix.times(vector)
            vector = moved + lift * vector if lift else moved
            vector *= 1 / (root + lift)
        return vector

    for power, lowest in _POWERS.items():
        now, before = np.zeros((2, matrix.counted))
        now[peak], aim, width = _PEAK, damping * math.sqrt(power), np.inf
        ceiling = np.inf
        while np.abs(now).max() < ceiling:
            # The interval from ``lowest`` is as long as puts the root, now 1, at cosh(aim).
            half, fall = (1 - lowest) / (1 + math.cosh(aim)), math.exp(-aim)
            for _ in range(_STAGE // power):
                new = step(now, power)
                new -= (lowest + half) * now
                new *= 2 * fall / half
                new -= fall**2 * before
                now, before = new, now
            low, high = matrix.bracket(now)
            if high - low <= _WIDEST * scale:
                return matrix.with_passage(now)
            if stop.is_set() or matrix.taken > last:
                return None
            if width <= high - low < _FLOOR * scale:  # Rounding is being amplified.
                aim *= 1.15
            width, ceiling = high - low, min(ceiling, _DIVERGED * max(np.abs(now).max(), _PEAK))
    return None
