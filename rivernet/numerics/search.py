"""Find the shift at which the pivot test starts to pass, in few eliminations.

The test alone decides which side of the root a shift is on. Everything else here only chooses the
next shift to try, so a poor guess costs time and never accuracy.
"""

import math

import numpy as np

from rivernet.arrays import Floats, Indices
from rivernet.numerics.elimination import EPSILON, NEAREST, OVERSTATE, UNDERSTATE, Trial, sweep
from rivernet.numerics.kernel import kernel

_TOLERANCE = 2.0**-48
_HUGE = 1e305
_TINY = 1e-305
_FIRST_PATCH = 16
"""Rows on each side of a failing pivot."""
_MAX_PATCH_SHARE = 1 / 8
_MAX_PATCH_SWEEPS = 6


@kernel
def bracket_parts(trial: Trial, rows: Indices, start: Indices, found: Floats) -> None:
    """Write the low end, the estimate and the high end of each run of rows into ``found``."""
    system = trial.system
    for part in range(len(start) - 1):
        own = rows[start[part] : start[part + 1]]
        floor = -np.inf  # No diagonal entry exceeds the root.
        for row in own:
            if system.census[row]:
                floor = max(floor, system.values[system.diagonal[row]])
        low = estimate = high = floor
        if len(own) == 1 and floor > -np.inf:
            roundings = trial.roundings[system.diagonal[own[0]]] if len(trial.roundings) else 0
            pad = (4 + roundings) * EPSILON * abs(floor)
            low, high = floor - pad, floor + pad
        elif floor > -np.inf:
            estimate = high = _estimate(trial, own, floor)
            if estimate < np.inf:
                low, high = _prove(trial, own, estimate, floor)
        found[0, part], found[1, part], found[2, part] = low, estimate, high


@kernel
def _estimate(trial: Trial, rows: Indices, floor: float) -> float:
    """On an uneven river one patch sets the root, so solve the patches where pivots fail first.

    A patch's root is never above the whole's. If the whole passes just above it, that is the root.
    """
    resolution, step = _TOLERANCE * abs(floor), max(abs(floor), 1.0)
    low, shift, reach = floor, floor + step * 2.0**-40, max(_FIRST_PATCH, len(rows) // 4096)
    spent, failed_before = 0, -len(rows)
    while 2 * reach < _MAX_PATCH_SHARE * len(rows) and spent < _MAX_PATCH_SWEEPS * len(rows):
        failed, _ = sweep(trial, rows, shift, NEAREST)
        if failed == len(rows):
            if low > floor:
                return low
            step = shift - low
            break
        low = shift
        if abs(failed - failed_before) < 2 * reach:
            reach *= 4
        failed_before, spent = failed, spent + failed
        while 2 * reach < _MAX_PATCH_SHARE * len(rows):
            patch = rows[max(0, failed - reach) : failed + reach]
            if sweep(trial, patch, low, NEAREST)[0] < len(patch):
                root = root_beyond(trial, patch, low, step, resolution)
                if root == np.inf:
                    return root
                least = max(resolution, _TOLERANCE * abs(root), _TINY)
                low, shift, step = root, root + least, max(root - low, 16 * least)
                spent += 16 * len(patch)
                break
            reach *= 4
    return root_beyond(trial, rows, low, step, resolution)


@kernel
def root_beyond(trial: Trial, rows: Indices, known: float, step: float, resolution: float) -> float:
    """The root, given a shift on one side of it and a stride towards it; inf if there is none."""
    low, high = (known, np.inf) if step > 0 else (-np.inf, known)
    shifts, logs = (np.nan, np.nan, np.nan), (np.nan, np.nan, np.nan)
    guess, stride, share, trusted = np.nan, np.nan, 0.5, False
    while True:
        least = max(resolution, _TOLERANCE * min(abs(low), abs(high)), _TINY)
        middle = (low + high) / 2
        if high - low <= least:
            return guess if low <= guess <= high else middle
        if high - low == np.inf:
            if abs(step) > _HUGE:
                return np.inf
            shift = (low if step > 0 else high) + step
            step *= 16
        else:
            if guess <= low:  # It was near, so look just above it first.
                shift, share = low + share * (high - low), min(4 * share, 0.5)
            else:
                shift = guess if trusted or guess < middle else middle
            shift = min(max(shift, low + least / 2), high - least * 0.875)
        passed, log = sweep(trial, rows, shift, NEAREST)
        if passed < len(rows):
            low = shift
            continue
        high = shift
        shifts, logs = (shifts[1], shifts[2], shift), (logs[1], logs[2], log)
        distance = _distance(shifts, logs)
        agreed = abs(high - distance - guess) < distance / 2
        closing_in = abs(high - guess) <= least + stride / 8 and distance < stride / 4
        trusted = agreed or closing_in
        guess, stride = high - distance, distance
        share = 1 / 64 if low - guess < (high - low) / 8 else 0.5


@kernel
def _distance(shifts: tuple[float, float, float], logs: tuple[float, float, float]) -> float:
    """How far the root is below three falling shifts; NaN if they do not tell.

    The log of the determinant is taken for ``log(shift - root)`` plus a straight line, which
    stands for all the other eigenvalues. The error shrinks with the product of the three distances.
    """
    near, far = shifts[1] - shifts[2], shifts[0] - shifts[1]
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


@kernel
def _prove(trial: Trial, rows: Indices, estimate: float, floor: float) -> tuple[float, float]:
    """Rounding may have misled the last few tests, so step outward until each end is proved."""
    step = max(2 * _TOLERANCE * max(abs(estimate), abs(floor)), _TINY)
    above = step
    if sweep(trial, rows, estimate + step, OVERSTATE)[0] < len(rows):
        above = step = max(_displacement(trial, rows, estimate, 4096 * step), 1.25 * step)
        while sweep(trial, rows, estimate + above, OVERSTATE)[0] < len(rows):
            above *= 1.25
            if above > _HUGE:
                return floor, np.inf
    while estimate - step > floor - _TOLERANCE * abs(floor):
        if sweep(trial, rows, estimate - step, UNDERSTATE)[0] < len(rows):
            break
        step *= 1.25
    return estimate - step, estimate + above


@kernel
def _displacement(trial: Trial, rows: Indices, root: float, distance: float) -> float:
    """About how far overstating moves the root, from the determinants at a distance above it."""
    passed, overstated = sweep(trial, rows, root + distance, OVERSTATE)
    if passed < len(rows):
        return distance
    lost = -math.expm1(overstated - sweep(trial, rows, root + distance, NEAREST)[1])
    moved = 1.1 * distance * lost
    # Eigenvalues that nearly tie each add their own share.
    while moved > 0 and sweep(trial, rows, root + moved / 2, OVERSTATE)[0] == len(rows):
        moved /= 2
        if moved < distance / 4096:
            break
    return moved
