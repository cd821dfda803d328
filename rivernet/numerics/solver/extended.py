"""Extended-range arithmetic: numbers not below 0, with a float's precision and any exponent.

Under drift an eigenvector spans ``(down / up) ** depth``, and so do the entries that elimination
creates along a braid. Kernels hold such a number in a ``complex``, used only as a pair of floats:
its value is ``real * 2 ** (512 * imag)``. Every rescaling is by a power of two, so it is exact.

A float that is ``in_plain_range`` is such a number as it stands. Given floats alone, the functions
here are ordinary arithmetic, so one kernel compiles for either kind.
"""

import math
from dataclasses import dataclass
from typing import Self

import numpy as np
from numpy.typing import NDArray

from rivernet.arrays import Floats, Indices, Mask
from rivernet.numerics.kernel import kernel, with_float_version

Extended = NDArray[np.complex128]

_BITS = 512
_STEP = 2.0**_BITS
_LARGEST = 2.0 ** (_BITS // 2)
_SMALLEST = 1 / _LARGEST
_LOG_STEP = _BITS * math.log(2)
_NOTHING = -1e12
"""A logarithm below this is taken for that of 0."""


@kernel
def _rescaled(mantissa: float, steps: float) -> complex:
    if mantissa >= _LARGEST:
        return complex(mantissa / _STEP, steps + 1)
    if 0 < mantissa < _SMALLEST:
        return complex(mantissa * _STEP, steps - 1)
    return complex(mantissa, steps)


@kernel
def extend(number: float) -> complex:
    once = _rescaled(number, 0.0)
    return once if once.imag == 0 else _rescaled(once.real, once.imag)


@with_float_version(lambda number, example: number)
def as_kind_of(number: float, example: complex) -> complex:
    """A float as the same kind of number as ``example``."""
    return extend(number)


@with_float_version(lambda number: (number < _LARGEST) & ((number >= _SMALLEST) | (number == 0)))
def in_plain_range(number: complex) -> bool:
    """False for a float so far from 1 that a product of such floats might be wrong."""
    return True


@with_float_version(lambda number, factor: number * factor)
def scaled(number: complex, factor: float) -> complex:
    """The product with a factor near 1."""
    return complex(number.real * factor, number.imag)


@kernel
def logarithm(number: complex) -> float:
    return math.log(number.real) + number.imag * _LOG_STEP


@with_float_version(lambda number: number)
def to_float(number: complex) -> float:
    if number.imag == 0:
        return number.real
    return math.ldexp(number.real, _BITS * int(max(-4.0, min(4.0, number.imag))))


@with_float_version(lambda first, second: first * second)
def times(first: complex, second: complex) -> complex:
    return _rescaled(first.real * second.real, first.imag + second.imag)


@with_float_version(lambda number: 1 / number)
def reciprocal(number: complex) -> complex:
    return complex(1 / number.real, -number.imag)


@with_float_version(lambda first, second: first + second)
def plus(first: complex, second: complex) -> complex:
    if first.imag == second.imag:
        return _rescaled(first.real + second.real, first.imag)
    if second.real != 0 and (first.real == 0 or second.imag > first.imag):
        first, second = second, first
    if first.imag - second.imag == 1:
        return _rescaled(first.real + second.real / _STEP, first.imag)
    return first


@kernel
def less(number: complex, limit: complex) -> bool:
    if number.real == 0 or limit.real == 0:
        return limit.real > 0
    return to_float(times(number, reciprocal(limit))) < 1


@kernel
def from_logs(logs: Floats) -> Extended:
    numbers = np.zeros(len(logs), np.complex128)
    for at, log in enumerate(logs):
        if log > _NOTHING:
            steps = np.rint(log / _LOG_STEP)
            numbers[at] = complex(math.exp(log - steps * _LOG_STEP), steps)
    return numbers


def from_floats(numbers: Floats) -> Extended:
    steps = (np.frexp(numbers)[1] + _BITS // 2 - 1) // _BITS
    return np.asarray(np.ldexp(numbers, -_BITS * steps) + 1j * steps)


@kernel
def logarithms(numbers: Extended) -> Floats:
    logs = np.full(len(numbers), -np.inf)
    for at, number in enumerate(numbers):
        if number.real > 0:
            logs[at] = logarithm(number)
    return logs


@kernel
def on_one_scale(numbers: Extended, chosen: Indices) -> tuple[Floats, complex]:
    """The chosen numbers as floats times one scale, which is 0 if they share none."""
    mantissas, scale = np.empty(len(chosen)), 0j
    for at in range(len(chosen)):
        number = numbers[chosen[at]]
        mantissas[at] = number.real
        if number.real != 0:
            if scale != 0 and number.imag != scale.imag:
                return mantissas, 0j
            scale = complex(1, number.imag)
    return mantissas, scale if scale != 0 else 1 + 0j


@kernel
def dot(first: Extended, second: Extended) -> complex:
    total = 0j
    for at in range(len(first)):
        total = plus(total, times(first[at], second[at]))
    return total


@kernel
def _combined(first: Extended, second: Extended, dividing: bool) -> Extended:
    """Products or quotients. A lone ``second`` serves for all."""
    numbers, step = np.empty(len(first), np.complex128), len(second) > 1
    for at in range(len(first)):
        one, other = first[at], second[at * step]
        numbers[at] = (
            _rescaled(one.real / other.real, one.imag - other.imag)
            if dividing
            else times(one, other)
        )
    return numbers


@kernel
def _totals(numbers: Extended, groups: Indices, totals: Extended) -> None:
    for at in range(len(numbers)):
        totals[groups[at]] = plus(totals[groups[at]], numbers[at])


@kernel
def _total_and_largest(numbers: Extended) -> tuple[complex, int]:
    total, largest, place = 0j, 0j, 0
    for at, number in enumerate(numbers):
        total = plus(total, number)
        if number.real > 0 and (
            largest.real == 0 or (number.imag, number.real) > (largest.imag, largest.real)
        ):
            largest, place = number, at
    return total, place


@kernel
def _floats(numbers: Extended) -> Floats:
    floats = np.empty(len(numbers))
    for at, number in enumerate(numbers):
        floats[at] = to_float(number) if number.imag > -3 else 0.0
    return floats


@dataclass(frozen=True)
class ExtendedArray:
    """A row of such numbers, outside kernels. A lone one may be a factor or a divisor for all."""

    numbers: Extended

    @classmethod
    def of(cls, numbers: Extended) -> Self:
        return cls(np.ascontiguousarray(numbers, complex))

    def __getitem__(self, where: Indices | Mask | int) -> Self:
        return self.of(self.numbers[where])

    def __mul__(self, other: Self) -> Self:
        return self.of(_combined(self.numbers, other.numbers, False))

    def __truediv__(self, other: Self) -> Self:
        return self.of(_combined(self.numbers, other.numbers, True))

    def argmax(self) -> int:
        return _total_and_largest(self.numbers)[1]

    def total(self) -> Self:
        return self.of(np.array([_total_and_largest(self.numbers)[0]]))

    def totals(self, groups: Indices) -> Self:
        """The sum of each group."""
        totals = np.zeros(groups.max() + 1, complex)
        _totals(self.numbers, groups.astype(np.intp, copy=False), totals)
        return self.of(totals)

    def shares(self, groups: Indices) -> Self:
        """Each number over the sum of its group. A group of zeros stays zero."""
        totals = self.totals(groups).numbers
        return self / self.of(np.where(totals.real == 0, 1, totals)[groups])

    def floats(self) -> Floats:
        return _floats(self.numbers)

    def logs(self) -> Floats:
        return logarithms(self.numbers)
