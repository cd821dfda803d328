"""The leading eigenvalue of a system, narrowed with the pivot test."""

from dataclasses import dataclass

import numpy as np

from rivernet.arrays import Floats, Indices, Mask
from rivernet.numerics.elimination import (
    EPSILON,
    NEAREST,
    OVERSTATE,
    UNDERSTATE,
    Shifted,
    eliminate,
)
from rivernet.numerics.graphs import grouped
from rivernet.numerics.kernel import kernel
from rivernet.numerics.system import EndlessPassage, System

_TOLERANCE = 2.0**-48
_HUGE = 1e305
_TINY = 1e-305


@dataclass(frozen=True)
class Roots:
    """The root of each strongly connected part; -inf for a part with no census state."""

    low: Floats
    estimate: Floats
    high: Floats

    @property
    def leading(self) -> Mask:
        """The parts whose brackets cannot be told from the highest."""
        return self.high >= float(self.low.max())


def perron_roots(system: System) -> Roots:
    """Bracket the root of every part by itself."""
    rows, start = grouped(system.structure.in_elimination_order(system.parts))
    low, estimate, high = _bracket_parts(system.within(system.parts).shifted(), rows, start)
    if (high == np.inf).any():
        raise EndlessPassage
    return Roots(low, estimate, high)


def perron_root_near(system: System, guess: float, resolution: float) -> float:
    """The root of the whole system, or ``guess`` itself if that is within ``resolution`` of it."""
    shifted = system.shifted()
    rows = np.arange(len(shifted.census))
    if not eliminate(shifted, rows, guess + resolution, NEAREST):
        low, high = _enclose(shifted, rows, guess + resolution, resolution)
    elif eliminate(shifted, rows, guess - resolution, NEAREST):
        low, high = _enclose(shifted, rows, guess - resolution, -resolution)
    else:
        return guess
    if high == np.inf:
        raise EndlessPassage
    low, high = _bisect(shifted, rows, low, high, resolution)
    return (low + high) / 2


@kernel
def _bracket_parts(system: Shifted, rows: Indices, start: Indices) -> Floats:
    found = np.empty((3, len(start) - 1))
    for part in range(len(start) - 1):
        own = rows[start[part] : start[part + 1]]
        floor = -np.inf  # No diagonal entry exceeds the root.
        for row in own:
            if system.census[row]:
                floor = max(floor, system.values[system.diagonal[row]])
        if floor == -np.inf:
            low = estimate = high = floor
        elif len(own) == 1:
            pad = 4 * EPSILON * abs(floor)
            low, estimate, high = floor - pad, floor, floor + pad
        else:
            low, estimate, high = _bracket(system, own, floor)
        found[0, part], found[1, part], found[2, part] = low, estimate, high
    return found


@kernel
def _bracket(system: Shifted, rows: Indices, floor: float) -> tuple[float, float, float]:
    low, high = _enclose(system, rows, floor, max(abs(floor), 1.0))
    if high == np.inf:
        return low, high, high
    low, high = _bisect(system, rows, low, high, _TOLERANCE * abs(floor))
    estimate = (low + high) / 2
    # Rounding may have misled the last few tests, so step outward until each end is proved.
    step = first_step = max(2 * _TOLERANCE * max(abs(estimate), abs(floor)), _TINY)
    while not eliminate(system, rows, estimate + step, OVERSTATE):
        step *= 1.25
        if step > _HUGE:
            return low, estimate, np.inf
    high = estimate + step
    step = first_step
    while estimate - step > floor and eliminate(system, rows, estimate - step, UNDERSTATE):
        step *= 1.25
    return estimate - step, estimate, high


@kernel
def _enclose(system: Shifted, rows: Indices, known: float, step: float) -> tuple[float, float]:
    """Stride away from a shift known to be on one side of the root until it is crossed."""
    while eliminate(system, rows, known + step, NEAREST) == (step < 0):
        known += step
        step *= 16
        if step > _HUGE:
            return known, np.inf
    return min(known, known + step), max(known, known + step)


@kernel
def _bisect(
    system: Shifted, rows: Indices, low: float, high: float, resolution: float
) -> tuple[float, float]:
    while high - low > max(resolution, _TOLERANCE * abs(high), _TINY):
        middle = (low + high) / 2
        if eliminate(system, rows, middle, NEAREST):
            high = middle
        else:
            low = middle
    return low, high
