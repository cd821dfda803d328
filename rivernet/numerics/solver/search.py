"""Find the shift at which the pivot test starts to pass, in few eliminations.

The test alone decides which side of the root a shift is on, and it proves both ends of a bracket.
Everything else here only chooses the next shift to try, so a poor guess costs only time.
"""

import math
from typing import Any, NamedTuple

import numpy as np

from rivernet.arrays import Floats, Indices
from rivernet.numerics.kernel import by_class, either_way, kernel
from rivernet.numerics.solver.elimination import NEAREST, OVERSTATE, UNDERSTATE, Trial, sweep
from rivernet.numerics.solver.frontal import FrontalTrial, sweep_fronts
from rivernet.numerics.solver.tree import TreeTrial, sweep_tree

attempt = by_class({Trial: sweep, TreeTrial: sweep_tree, FrontalTrial: sweep_fronts})

_TOLERANCE = 2.0**-48
_HUGE = 1e305
_TINY = 1e-305
_FIRST_PATCH = 16
"""Rows on each side of a failing pivot."""
_MAX_PATCH_SHARE = 1 / 8
_MAX_PATCH_SWEEPS = 6
_NEGLIGIBLE_DOUBT = 1 / 64
_MANY_PARTS = 1000
"""For fewer, compiling the search itself would take longer than it saves."""


class Habits(NamedTuple):
    """What suits one way of eliminating."""

    by_patches: bool = True
    """A short run of rows costs little."""
    slack: float = 2 * _TOLERANCE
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
    return _corrected(trial, rows, float(guess), float(resolution), float(resolution))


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
    resolution, step = _TOLERANCE * abs(floor), max(abs(floor), 1.0)
    low, shift, reach = floor, floor + step * 2.0**-40, max(_FIRST_PATCH, len(rows) // 4096)
    spent, failed_before = 0, -len(rows)
    widest = _MAX_PATCH_SHARE * len(rows) / 2 * by_patches
    while reach < widest and spent < _MAX_PATCH_SWEEPS * len(rows):
        failed, _ = attempt(trial, rows, shift, NEAREST)
        if failed == len(rows):
            if low > floor:
                return low
            step = shift - low
            break
        low = shift
        if abs(failed - failed_before) < 2 * reach:
            reach *= 4
        failed_before, spent = failed, spent + failed
        while reach < widest:
            patch = rows[max(0, failed - reach) : failed + reach]
            if attempt(trial, patch, low, NEAREST)[0] < len(patch):
                root = _root_beyond(trial, patch, low, step, resolution, 0.0)
                if root == np.inf:
                    return root
                least = max(resolution, _TOLERANCE * abs(root), _TINY)
                low, shift, step = root, root + least, max(root - low, 16 * least)
                spent += 16 * len(patch)
                break
            reach *= 4
    return _root_beyond(trial, rows, low, step, resolution, _NEGLIGIBLE_DOUBT)


@either_way
def _corrected(trial: Any, rows: Indices, guess: float, margin: float, resolution: float) -> float:
    """``guess`` if the root is within ``margin`` of it, and otherwise the root."""
    if attempt(trial, rows, guess + margin, NEAREST)[0] < len(rows):
        return _root_beyond(trial, rows, guess + margin, margin, resolution, 0.0)
    if attempt(trial, rows, guess - margin, NEAREST)[0] == len(rows):
        return _root_beyond(trial, rows, guess - margin, -margin, resolution, 0.0)
    return guess


@either_way
def _root_beyond(
    trial: Any, rows: Indices, known: float, step: float, resolution: float, haste: float
) -> float:
    """The root, given a shift on one side of it and a stride towards it; inf if there is none.

    A guess is returned untested if its likely error is under the share ``haste`` of the resolution.
    """
    low, high = (known, np.inf) if step > 0 else (-np.inf, known)
    shifts, logs = (np.nan, np.nan, np.nan), (np.nan, np.nan, np.nan)
    guess, stride, doubt, trusted = np.nan, np.nan, np.nan, False
    failure_cost, growth = 1.0, 2
    while True:
        least = max(resolution, _TOLERANCE * min(abs(low), abs(high)), _TINY)
        if high - low <= least:
            return guess if low <= guess <= high else (low + high) / 2
        if high - low == np.inf:
            if abs(step) > _HUGE:
                return np.inf
            shift = (low if step > 0 else high) + step
            step, growth = step * growth, min(2 * growth, 16)
        else:
            shift = _between(low, high, known, failure_cost)
            aim = guess + max(2 * doubt, 0.0) if not math.isnan(doubt) else guess
            if aim <= low:  # If it was near, look just above it first.
                shift = min(shift, low + max(3 * (low - guess), (high - low) / 64))
            elif trusted or aim < shift:
                shift = aim + least / 4
            shift = min(max(shift, low + least / 2), high - least * 0.875)
        passed, log = attempt(trial, rows, shift, NEAREST)
        if passed < len(rows):
            low, failure_cost = shift, passed / len(rows)
            continue
        high, oldest = shift, shifts[0]
        shifts, logs = (shifts[1], shifts[2], shift), (logs[1], logs[2], log)
        distance = _distance(shifts, logs)
        change = high - distance - guess
        closing_in = abs(high - guess) <= least + stride / 8 and distance < stride / 4
        trusted = abs(change) < distance / 2 or closing_in
        guess, stride = high - distance, distance
        # How far the root may be above the guess, if errors shrink as ``_distance`` says.
        doubt = change * (distance / (oldest - high + distance))
        if trusted and abs(doubt) < haste * least and guess >= low - least:
            return guess


@either_way
def _between(low: float, high: float, origin: float, failure_cost: float) -> float:
    """The middle, or lower while the root seems near ``origin`` or a failure costs little."""
    share = max(math.sqrt(failure_cost) / 2, 1 / 16)
    if low == origin:
        share = 1 / 16
    elif low > origin and high - origin > 4 * (low - origin):
        share = min(share, 1 / (1 + math.sqrt((high - origin) / (low - origin))))
    return low + share * (high - low)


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


@either_way
def _prove(
    trial: Any, rows: Indices, estimate: float, floor: float, slack: float
) -> tuple[float, float, float]:
    """Rounding may have misled the last few tests, so step outward until each end is proved."""
    step, guess = 0.0, np.nan
    while estimate != guess:
        step = max(slack * max(abs(estimate), abs(floor)), _TINY)
        is_above = attempt(trial, rows, estimate + step, OVERSTATE)[0] == len(rows)
        if is_above and _is_below(trial, rows, estimate - step, floor):
            return estimate - step, estimate, estimate + step
        if not math.isnan(guess):  # It has been corrected once already.
            break
        guess = estimate
        estimate = _corrected(trial, rows, guess, step / 2, _TOLERANCE * abs(floor))
        if estimate == np.inf:
            return floor, estimate, estimate
    above = below = max(_displacement(trial, rows, estimate, 4096 * step), 1.25 * step)
    while attempt(trial, rows, estimate + above, OVERSTATE)[0] < len(rows):
        above *= 1.25
        if above > _HUGE:
            return floor, estimate, np.inf
    while not _is_below(trial, rows, estimate - below, floor):
        below *= 1.25
    return estimate - below, estimate, estimate + above


@either_way
def _is_below(trial: Any, rows: Indices, shift: float, floor: float) -> bool:
    if shift < floor - _TOLERANCE * abs(floor) or shift <= floor == 0 or trial.strayed[0]:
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
