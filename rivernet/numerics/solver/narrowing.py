"""Find the shift at which the pivot test starts to pass, in few eliminations.

The test alone decides which side of the root a shift is on. Everything else here only chooses the
next shift to try, so a poor guess costs only time.
"""

import math
from typing import Any

import numpy as np

from rivernet.arrays import Indices
from rivernet.numerics.kernel import by_class, either_way, kernel
from rivernet.numerics.solver.elimination import NEAREST, Trial, sweep
from rivernet.numerics.solver.frontal import FrontalTrial, sweep_fronts
from rivernet.numerics.solver.tree import TreeTrial, sweep_tree

attempt = by_class({Trial: sweep, TreeTrial: sweep_tree, FrontalTrial: sweep_fronts})

TOLERANCE = 2.0**-48
HUGE = 1e305
TINY = 1e-305
_NEGLIGIBLE_DOUBT = 1 / 64


@either_way
def least_step(resolution: float, root: float) -> float:
    """The least difference worth telling, near a root."""
    return max(resolution, TOLERANCE * abs(root), TINY)


@either_way
def corrected(trial: Any, rows: Indices, guess: float, margin: float, resolution: float) -> float:
    """``guess`` if the root is within ``margin`` of it, and otherwise the root."""
    if attempt(trial, rows, guess + margin, NEAREST)[0] < len(rows):
        return root_beyond(trial, rows, guess + margin, margin, resolution)
    if attempt(trial, rows, guess - margin, NEAREST)[0] == len(rows):
        return root_beyond(trial, rows, guess - margin, -margin, resolution)
    return guess


@either_way
def root_beyond(
    trial: Any,
    rows: Indices,
    known: float,
    step: float,
    resolution: float,
    hasty: bool = False,
    got_to: int = 0,
) -> float:
    """The root, given a shift on one side of it and a stride towards it; inf if there is none.

    If ``hasty``, a guess is returned untested once its likely error is far below the resolution.
    ``got_to`` is how many rows passed at the known shift, if it failed.
    """
    low, high = (known, np.inf) if step > 0 else (-np.inf, known)
    shifts, logs = (np.nan, np.nan, np.nan), (np.nan, np.nan, np.nan)
    guess, stride, doubt, trusted = np.nan, np.nan, np.nan, False
    growth, projected = 2, np.nan
    while True:
        least = least_step(resolution, min(abs(low), abs(high)))
        if high - low <= least:
            return guess if low <= guess <= high else (low + high) / 2
        if high - low == np.inf:
            if abs(step) > HUGE:
                return np.inf
            shift = (low if step > 0 else high) + step
            step, growth = step * growth, min(2 * growth, 16)
        else:
            shift = _between(low, high, known)
            aim = guess + max(2 * doubt, 0.0) if not math.isnan(doubt) else guess
            if aim <= low:  # If it was near, look just above it first.
                shift = min(shift, low + max(3 * (low - guess), (high - low) / 64))
            elif trusted or aim < shift:
                shift = aim + least / 4
            shift = min(max(shift, low + least / 2), high - least * 0.875)
        if not trusted and low + least < projected < high - least:
            shift, step = projected, (projected - low) / 16
        passed, log = attempt(trial, rows, shift, NEAREST)
        if passed < len(rows):
            projected = _projected(low, got_to, shift, passed, len(rows))
            low, got_to = shift, passed
            continue
        high, oldest, projected = shift, shifts[0], np.nan
        shifts, logs = (shifts[1], shifts[2], shift), (logs[1], logs[2], log)
        distance = _distance(shifts, logs)
        change = high - distance - guess
        closing_in = abs(high - guess) <= least + stride / 8 and distance < stride / 4
        trusted = abs(change) < distance / 2 or closing_in
        guess, stride = high - distance, distance
        # How far the root may be above the guess, if errors shrink as ``_distance`` says.
        doubt = change * (distance / (oldest - high + distance))
        if hasty and trusted and abs(doubt) < _NEGLIGIBLE_DOUBT * least and guess >= low - least:
            return guess


@either_way
def _between(low: float, high: float, origin: float) -> float:
    """The middle, or lower while the root seems near ``origin``."""
    share = 1 / 2
    if low == origin:
        share = 1 / 16
    elif low > origin and high - origin > 4 * (low - origin):
        share = 1 / (1 + math.sqrt((high - origin) / (low - origin)))
    return low + share * (high - low)


@either_way
def _projected(before: float, got_to: int, shift: float, passed: int, rows: int) -> float:
    """Just above the root, from how far two failing shifts got; NaN if they do not tell.

    On an even stretch, the root of the first k rows falls short in proportion to ``1 / k**2``.
    """
    if not 0 < got_to < 0.95 * passed:
        return np.nan
    ahead = (1 - (passed / rows) ** 2) / ((passed / got_to) ** 2 - 1)
    return shift + (shift - before) * ahead * (1 + 1 / 256)


@kernel
def _distance(shifts: tuple[float, float, float], logs: tuple[float, float, float]) -> float:
    """How far the root is below three falling shifts; NaN if they do not tell.

    The log of the determinant is taken for ``log(shift - root)`` plus a straight line, which
    stands for all the other eigenvalues. The error shrinks with the product of the three distances.
    """
    near, far = shifts[1] - shifts[2], shifts[0] - shifts[1]
    if not 1e-12 * far < near < 1e12 * far:
        return np.nan
    bend = logs[1] - logs[2] - (logs[0] - logs[1]) * (near / far)
    if not 1e-6 < bend < 600:
        return np.nan
    # Newton's method for u = log(1 + near / distance).
    ratio, u = far / near, bend + 1
    for _ in range(40):
        fading = math.exp(-u)
        inner = ratio * (1 - fading)
        change = (u - math.log1p(inner) / ratio - bend) / (1 - fading / (1 + inner))
        u -= change
        if abs(change) < 1e-12 * u:
            break
    return near / math.expm1(u)
