"""The generating function of the branching process, for the chances ``u`` that lineages survive.

An individual meets one of its fates ``T`` and leaves Poisson numbers of young with the means ``F``.
With ``a = T u`` and ``b = F u``, its lineage survives with ``a + (1 - a) (1 - exp(-b))``. Where the
amounts are rates, ``du/dt = T u - (all rates of leaving) u + (1 - u) b``.

Below a good patch ``u`` can fall past the range of a float and rise again further on, so kernels
take and give its logarithm, and work in wide numbers.
"""

import math
from typing import NamedTuple

import numpy as np

from rivernet.arrays import Floats, Indices, Mask
from rivernet.numerics.fates import LOST, Fates
from rivernet.numerics.kernel import index, kernel
from rivernet.numerics.pattern import Rows, analyse
from rivernet.numerics.wide import Wides, logarithm, narrow, nudged, plus, reciprocal, times, widen

_LOG_STEP = 512 * math.log(2)
_MAX_LAPS = 10_000_000
_NOTHING = -1e12
"""A logarithm below this is taken for that of 0."""


class Layout(NamedTuple):
    """An order in which to eliminate the states, and the entries that it creates."""

    rows: Rows
    position: Indices
    state: Indices


def layout(fates: Fates, reaches: int) -> Layout:
    present = fates.target != LOST
    site = np.arange(len(fates.births)) % reaches
    pattern = analyse(fates.source[present], fates.target[present], site)
    return Layout(pattern.rows, pattern.position, np.argsort(pattern.position).astype(np.int32))


@kernel
def widened(logs: Floats) -> Wides:
    numbers = np.zeros(len(logs), np.complex128)
    for at, log in enumerate(logs):
        if log > _NOTHING:
            steps = np.rint(log / _LOG_STEP)
            numbers[at] = complex(math.exp(log - steps * _LOG_STEP), steps)
    return numbers


@kernel
def logarithms(numbers: Wides) -> Floats:
    logs = np.full(len(numbers), -np.inf)
    for at, number in enumerate(numbers):
        if number.real > 0:
            logs[at] = logarithm(number)
    return logs


@kernel
def _weighted(target: Indices, amount: Floats, first: int, end: int, u: Wides) -> complex:
    total = 0j
    for entry in range(first, end):
        if target[entry] != LOST:
            total = plus(total, times(widen(amount[entry]), u[target[entry]]))
    return total


@kernel
def _either(own: complex, young: complex) -> complex:
    """``a + (1 - a) (1 - exp(-b))``"""
    b = narrow(young)
    some = widen(-math.expm1(-b)) if b > 1e-20 else young
    return plus(own, times(widen(max(1 - narrow(own), 0.0)), some))


@kernel
def iterate(fates: Fates, u: Wides, steps: int) -> bool:
    """Apply the function ``steps`` times in place, then ``pass_through`` once more."""
    after = np.empty(fates.counted, np.complex128)
    census = np.arange(fates.counted).astype(np.int32)
    for _ in range(steps):
        if not pass_through(fates, u, False):
            return False
        apply(fates, census, u, after, False)
        for state in census:
            u[state] = after[state]
    return pass_through(fates, u, False)


@kernel
def pass_through(fates: Fates, u: Wides, linear: bool) -> bool:
    """Work out the pass-through states from the census states. False if a loop never settles."""
    for run in range(len(fates.loops) - 1, -1, -1):
        states = fates.passage[fates.runs[run] : fates.runs[run + 1]][::-1].copy()
        if not fates.loops[run]:
            apply(fates, states, u, u, linear)
        elif not _settle(fates, states, u, linear):
            return False
    return True


@kernel
def apply(fates: Fates, states: Indices, u: Wides, into: Wides, linear: bool) -> None:
    """The function at these states in turn, or with ``linear`` its mean ``a + b``."""
    start, births, target, amount = fates[:4]
    for state in states:
        own = young = 0j
        for entry in range(index(start[index(state)]), index(start[index(state + 1)])):
            if target[entry] != LOST:
                term = times(widen(amount[entry]), u[index(target[entry])])
                if linear or entry < births[index(state)]:
                    own = plus(own, term)
                else:
                    young = plus(young, term)
        into[index(state)] = own if young.real == 0 else _either(own, young)


@kernel
def _settle(fates: Fates, loop: Indices, u: Wides, linear: bool) -> bool:
    """Go round from 0 until nothing rises."""
    before = np.zeros(len(loop), np.complex128)
    for state in loop:
        u[state] = 0
    for _ in range(_MAX_LAPS):
        apply(fates, loop, u, u, linear)
        rising = False
        for at, state in enumerate(loop):
            rising |= below(nudged(before[at], 1 + 4e-16), u[state])
            before[at] = u[state]
        if not rising:
            return True
    return False


@kernel
def _tangent(own: complex, young: complex, by_rates: bool) -> tuple[float, float, float, complex]:
    """At a point: ``a``, the slope by ``a``, the share that the young save, and the intercept."""
    a, b = min(narrow(own), 1.0), narrow(young)
    if by_rates:
        return a, 1.0, b, times(own, young)
    if young.real == 0:
        return a, 1.0, 0.0, 0j
    none, some = math.exp(-b), -math.expm1(-b)
    if b < 0.01:  # The chance of two or more young, as a series that keeps its digits.
        series = 1 + b / 3 * (1 + b / 4 * (1 + b / 5 * (1 + b / 6 * (1 + b / 7 * (1 + b / 8)))))
        several = times(times(young, young), widen(none * series / 2))
    else:
        several = widen(some - b * none)
    saved = times(own, widen(some) if b > 1e-20 else young)
    return a, none, some, plus(saved, times(widen(1 - a), several))


@kernel
def tangent_solution(
    fates: Fates,
    order: Layout,
    point: Wides,
    ceiling: Wides,
    held: Mask,
    inertia: Floats,
    given: Wides,
) -> tuple[Wides, int]:
    """Solve ``inertia * u - given = (the change of u, linearised at point)``: a Newton step.

    A state stays at its ``ceiling`` if it is ``held``, if it would exceed it, or if its pivot is
    not positive; the second result counts the last. The function is concave, so ceilings that lie
    above the true solution give a result that does too.

    No digits are lost to tiny chances, since the solution is a sum of positive terms. Nor are they
    to fast movement, since a pivot is built from its row's sum, to which movement adds nothing
    (Grassmann, Taksar and Heyman 1985), wherever that sum has the smaller terms.
    """
    start, births, target, amount, counted, rates = fates[:6]
    (first, diagonal, column), position, state_at = order
    size, failures = len(position), 0
    # Rows are stored divided by their pivots.
    upper, sums = np.zeros(len(column), np.complex128), np.ones(size)
    work, found = np.zeros(size, np.complex128), np.empty(size, np.complex128)
    for row in range(size):
        state = state_at[row]
        found[row] = ceiling[state]
        if held[state]:
            continue
        by_rates = rates and state < counted
        young = _weighted(target, amount, births[state], start[state + 1], point)
        own = point[state]
        if young.real != 0 and not by_rates:
            own = _weighted(target, amount, start[state], births[state], point)
        a, slope, saving, total = _tangent(own, young, by_rates)
        if state < len(inertia):
            saving, total = saving + inertia[state], plus(total, given[state])

        for slot in range(first[row], first[row + 1]):
            work[column[slot]] = 0
        lost = leaving = born = born_here = 0.0
        for entry in range(start[state], start[state + 1]):
            other, value = target[entry], amount[entry]
            if other == LOST:
                lost += value
                continue
            if entry >= births[state]:
                born, born_here = born + value, born_here + value * (other == state)
                value *= 1 - a
            elif other != state:
                leaving += value
            if other != state:
                work[position[other]] = plus(work[position[other]], widen(value * slope))
        itself = saving + slope * (_net_loss(lost, born_here, a) + leaving)
        row_sum = saving + slope * _net_loss(lost, born, a)

        terms = abs(row_sum)
        for slot in range(first[row], diagonal[row]):
            earlier = column[slot]
            weight = work[earlier]
            if weight.real != 0:
                total = plus(total, times(weight, found[earlier]))
                term = narrow(weight) * sums[earlier]
                row_sum, terms = row_sum + term, terms + abs(term)
                for later in range(diagonal[earlier] + 1, first[earlier + 1]):
                    other = column[later]
                    work[other] = plus(work[other], times(weight, upper[later]))
        onward = 0.0
        for slot in range(diagonal[row] + 1, first[row + 1]):
            onward += narrow(work[column[slot]])
        pivot = row_sum + onward
        if not terms <= itself:
            pivot = itself - narrow(work[row])
            row_sum = pivot - onward
        if not pivot > 0:
            failures += 1
            continue
        inverse = reciprocal(widen(pivot))
        total = times(total, inverse)
        if below(total, found[row]):
            found[row], sums[row] = total, row_sum / pivot
            for slot in range(diagonal[row] + 1, first[row + 1]):
                upper[slot] = times(work[column[slot]], inverse)

    for row in range(size - 1, -1, -1):
        total = found[row]
        for slot in range(diagonal[row] + 1, first[row + 1]):
            total = plus(total, times(upper[slot], found[column[slot]]))
        state = state_at[row]
        work[state] = found[row] = total if below(total, ceiling[state]) else ceiling[state]
    return work, failures


@kernel
def _net_loss(lost: float, born: float, a: float) -> float:
    """``lost - (1 - a) born``, exact at the critical point however small ``a`` is."""
    return (lost - born) + a * born if a < 0.5 else lost - (1 - a) * born


@kernel
def below(number: complex, limit: complex) -> bool:
    if number.real == 0 or limit.real == 0:
        return limit.real > 0
    return narrow(times(number, reciprocal(limit))) < 1
