"""Estimate the root of each part of a system, and prove a bracket round it by padded tests."""

import math
from typing import Any, NamedTuple

import numpy as np

from rivernet.arrays import Floats, Indices
from rivernet.numerics.kernel import either_way, kernel
from rivernet.numerics.solver.elimination import NEAREST, OVERSTATE, UNDERSTATE
from rivernet.numerics.solver.narrowing import (
    HUGE,
    TINY,
    TOLERANCE,
    attempt,
    corrected,
    least_step,
    root_beyond,
)
from rivernet.numerics.solver.patches import FEWEST_ROWS, best_patch

_MAX_PATCH_SWEEPS = 10
_MANY_PARTS = 1000
"""For fewer, compiling the search itself would take longer than it saves."""


class Habits(NamedTuple):
    """What suits one way of eliminating."""

    by_patches: bool = True
    """A small patch costs little."""
    slack: float = 2 * TOLERANCE
    """How far padding usually moves a root, at most, as a share of it."""


def brackets(trial: Any, habits: Habits, rows: Indices, runs: Indices, known: Floats) -> Floats:
    """The low end, estimate and high end of the root of each run of rows.

    ``known`` has, for each, a number that the root is not below, and a close guess or NaN.
    """
    found = np.empty((3, len(runs)))
    search = _bracket_many if len(runs) > _MANY_PARTS else _bracket_each
    search(trial, habits, rows, runs, known, found)
    return found


def root_near(trial: Any, rows: Indices, guess: float, resolution: float) -> float:
    """The root, or ``guess`` itself if that is within ``resolution`` of it."""
    return corrected(trial, rows, float(guess), float(resolution), float(resolution))


@kernel
def _bracket_many(
    trial: Any, habits: Habits, rows: Indices, runs: Indices, known: Floats, found: Floats
) -> None:
    _bracket_each(trial, habits, rows, runs, known, found)


@either_way
def _bracket_each(
    trial: Any, habits: Habits, rows: Indices, runs: Indices, known: Floats, found: Floats
) -> None:
    for part in range(len(runs)):
        own, floor = rows[runs[part, 0] : runs[part, 1]], float(known[part, 0])
        estimate = float(known[part, 1])
        if not estimate >= floor:
            estimate = _estimate(trial, own, floor, habits.by_patches)
        low = high = estimate
        if estimate < np.inf:
            low, estimate, high = _prove(trial, own, estimate, floor, habits.slack)
        found[0, part], found[1, part], found[2, part] = low, estimate, high


@either_way
def _estimate(trial: Any, rows: Indices, floor: float, by_patches: bool) -> float:
    """On an uneven river one patch sets the root, so solve the patches where pivots fail first.

    A patch's root is never above the whole's. If the whole passes just above it, that is the root.
    """
    resolution, step = TOLERANCE * abs(floor), max(abs(floor), 1.0)
    low, margin, spent, got_to = floor, step * 2.0**-40, 0, 0
    while by_patches and len(rows) >= FEWEST_ROWS:
        shift = low + margin
        passed, _ = attempt(trial, rows, shift, NEAREST)
        if passed == len(rows):
            if low > floor and margin <= least_step(resolution, low):
                return low
            step = margin / 16
            break
        low, got_to = shift, passed
        if spent > _MAX_PATCH_SWEEPS * len(rows):
            break
        low, step, cost = best_patch(trial, rows, passed, shift, step, resolution)
        spent += passed + cost
        if low == np.inf:
            return low
        if low > shift:
            margin = least_step(resolution, low)
        else:  # The patch is too wide to solve, but a better one may show at a higher shift.
            margin, step = step, 4 * step
    return root_beyond(trial, rows, low, step, resolution, hasty=True, got_to=got_to)


@either_way
def _prove(
    trial: Any, rows: Indices, estimate: float, floor: float, slack: float
) -> tuple[float, float, float]:
    """Rounding may have misled the last few tests, so step outward until each end is proved."""
    step, guess = 0.0, np.nan
    while estimate != guess:
        step = max(slack * max(abs(estimate), abs(floor)), TINY)
        is_above = attempt(trial, rows, estimate + step, OVERSTATE)[0] == len(rows)
        if is_above and _is_below(trial, rows, estimate - step, floor):
            return estimate - step, estimate, estimate + step
        if not math.isnan(guess):  # It has been corrected once already.
            break
        guess = estimate
        estimate = corrected(trial, rows, guess, step / 2, TOLERANCE * abs(floor))
        if estimate == np.inf:
            return floor, estimate, estimate
    above = below = max(_displacement(trial, rows, estimate, 4096 * step), 1.25 * step)
    while attempt(trial, rows, estimate + above, OVERSTATE)[0] < len(rows):
        above *= 1.25
        if above > HUGE:
            return floor, estimate, np.inf
    while not _is_below(trial, rows, estimate - below, floor):
        below *= 1.25
    return estimate - below, estimate, estimate + above


@either_way
def _is_below(trial: Any, rows: Indices, shift: float, floor: float) -> bool:
    if shift < floor - TOLERANCE * abs(floor) or shift <= floor == 0 or trial.strayed[0]:
        return True
    return bool(attempt(trial, rows, shift, UNDERSTATE)[0] < len(rows))


@either_way
def _displacement(trial: Any, rows: Indices, root: float, distance: float) -> float:
    """About how far overstating moves the root, from the determinants at a distance above it."""
    passed, overstated = attempt(trial, rows, root + distance, OVERSTATE)
    if passed < len(rows):
        return distance
    lost = -math.expm1(min(overstated - attempt(trial, rows, root + distance, NEAREST)[1], 0.0))
    moved = 1.1 * distance * lost
    # Eigenvalues that nearly tie each add their own share.
    while moved > 0 and attempt(trial, rows, root + moved / 2, OVERSTATE)[0] == len(rows):
        moved /= 2
        if moved < distance / 4096:
            break
    return moved
