"""Non-negative numbers with a float's precision and no limit on their range.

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
from rivernet.numerics.kernel import kernel, or_plain

Wides = NDArray[np.complex128]

_BITS = 512
_STEP = 2.0**_BITS
_LARGEST = 2.0 ** (_BITS // 2)
_SMALLEST = 1 / _LARGEST
_ZERO_EXPONENT = -(2**60)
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
def widen(number: float) -> complex:
    once = _rescaled(number, 0.0)
    return once if once.imag == 0 else _rescaled(once.real, once.imag)


@or_plain(lambda number, example: number)
def like(number: float, example: complex) -> complex:
    """A float as the same kind of number as ``example``."""
    return widen(number)


@or_plain(lambda number: (number < _LARGEST) & ((number >= _SMALLEST) | (number == 0)))
def in_plain_range(number: complex) -> bool:
    """False for a float so far from 1 that a product of such floats might be wrong."""
    return True


@or_plain(lambda number, factor: number * factor)
def nudged(number: complex, factor: float) -> complex:
    """The product with a factor near 1."""
    return complex(number.real * factor, number.imag)


@kernel
def logarithm(number: complex) -> float:
    return math.log(number.real) + number.imag * _LOG_STEP


@or_plain(lambda number: number)
def narrow(number: complex) -> float:
    if number.imag == 0:
        return number.real
    return math.ldexp(number.real, _BITS * int(max(-4.0, min(4.0, number.imag))))


@or_plain(lambda first, second: first * second)
def times(first: complex, second: complex) -> complex:
    return _rescaled(first.real * second.real, first.imag + second.imag)


@or_plain(lambda number: 1 / number)
def reciprocal(number: complex) -> complex:
    return complex(1 / number.real, -number.imag)


@or_plain(lambda first, second: first + second)
def plus(first: complex, second: complex) -> complex:
    if first.imag == second.imag:
        return _rescaled(first.real + second.real, first.imag)
    if second.real != 0 and (first.real == 0 or second.imag > first.imag):
        first, second = second, first
    if first.imag - second.imag == 1:
        return _rescaled(first.real + second.real / _STEP, first.imag)
    return first


@kernel
def below(number: complex, limit: complex) -> bool:
    if number.real == 0 or limit.real == 0:
        return limit.real > 0
    return narrow(times(number, reciprocal(limit))) < 1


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
def dot(first: Wides, second: Wides) -> complex:
    total = 0j
    for at in range(len(first)):
        total = plus(total, times(first[at], second[at]))
    return total


@dataclass(frozen=True)
class WideArray:
    """The same numbers outside kernels, as ``mantissa * 2 ** exponent``."""

    mantissa: Floats
    exponent: NDArray[np.int64]

    @classmethod
    def of(cls, numbers: Wides) -> Self:
        mantissa, exponent = np.frexp(numbers.real)
        return cls(mantissa, exponent + _BITS * numbers.imag.astype(np.int64))

    def __getitem__(self, where: Indices | Mask | int) -> Self:
        return type(self)(self.mantissa[where], self.exponent[where])

    def __mul__(self, other: Self) -> Self:
        return type(self)(self.mantissa * other.mantissa, self.exponent + other.exponent)

    def __truediv__(self, other: Self) -> Self:
        return type(self)(self.mantissa / other.mantissa, self.exponent - other.exponent)

    def totals(self, groups: Indices) -> Self:
        """The sum of each group."""
        exponent = np.where(self.mantissa > 0, self.exponent, _ZERO_EXPONENT)
        largest = np.full(groups.max() + 1, _ZERO_EXPONENT)
        np.maximum.at(largest, groups, exponent)
        scaled = type(self)(self.mantissa, exponent - largest[groups]).floats()
        return type(self)(np.bincount(groups, scaled).astype(float), largest)

    def total(self) -> Self:
        return self.totals(np.zeros(len(self.mantissa), np.intp))[0]

    def shares(self, groups: Indices) -> Self:
        """Each number over the sum of its group. A group of zeros stays zero."""
        totals = self.totals(groups)
        return self / type(self)(totals.mantissa + (totals.mantissa == 0), totals.exponent)[groups]

    def floats(self) -> Floats:
        with np.errstate(over="ignore", under="ignore"):
            return np.ldexp(self.mantissa, np.clip(self.exponent, -4096, 4096).astype(np.int32))

    def logs(self) -> Floats:
        with np.errstate(divide="ignore"):
            return np.asarray(np.log(self.mantissa) + self.exponent * math.log(2))
