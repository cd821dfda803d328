"""Reverse-mode derivatives through plain NumPy code.

A layer is written for ordinary arrays. Run on a ``Traced`` array instead, the same code records
how its flows depend on that array, and one pass back gives the derivative at every site. What
cannot be followed raises ``TypeError``: a derivative is never lost in silence.
"""

import itertools
from collections.abc import Callable, Iterable, Sequence
from typing import Any

import numpy as np
from numpy.lib.mixins import NDArrayOperatorsMixin
from scipy import special

from rivernet.arrays import Floats

Pullback = Callable[[Floats], Any]
_serial = itertools.count()


class Traced(NDArrayOperatorsMixin):
    """An array that remembers what it was computed from."""

    def __init__(self, value: Any, inputs: Iterable[tuple[Any, Pullback]] = ()) -> None:
        self.value: Floats = np.asarray(value, dtype=float)
        self.inputs = [(array, back) for array, back in inputs if isinstance(array, Traced)]
        self.serial = next(_serial)

    @property
    def shape(self) -> tuple[int, ...]:
        return self.value.shape

    def __len__(self) -> int:
        return len(self.value)

    def __bool__(self) -> bool:
        return bool(self.value)

    def __array__(self, *_: Any, **__: Any) -> Any:
        raise TypeError("converting to a plain array cannot be differentiated")

    def __getitem__(self, where: Any) -> "Traced":
        def scatter(weight: Floats) -> Floats:
            total = np.zeros(self.shape)
            np.add.at(total, where, weight)
            return total

        return Traced(self.value[where], [(self, scatter)])

    def sum(self) -> "Traced":
        return Traced(self.value.sum(), [(self, lambda weight: np.full(self.shape, weight))])

    def mean(self) -> Any:
        return self.sum() / self.value.size

    def __array_ufunc__(self, ufunc: np.ufunc, method: str, *args: Any, **options: Any) -> Any:
        target = options.pop("out", None)
        if method != "__call__" or options or (target and not isinstance(target[0], Traced)):
            raise TypeError(f"this use of numpy.{ufunc.__name__} cannot be differentiated")
        values = [plain(argument) for argument in args]
        result = ufunc(*values)
        if result.dtype == bool:
            return result
        if ufunc not in _SLOPES:
            raise TypeError(f"numpy.{ufunc.__name__} cannot be differentiated")
        with np.errstate(all="ignore"):
            slopes = _SLOPES[ufunc](result, *values)
        return elementwise(result, zip(args, slopes, strict=True))

    def __array_function__(self, function: Any, _: Any, args: Any, options: Any) -> Any:
        if function not in _FUNCTIONS:
            raise TypeError(f"numpy.{function.__name__} cannot be differentiated")
        return _FUNCTIONS[function](*args, **options)


def plain(array: Any) -> Any:
    """The numbers alone, for checks and messages."""
    return array.value if isinstance(array, Traced) else array


def elementwise(result: Any, slopes: Iterable[tuple[Any, Any]]) -> Any:
    """Trace a result whose every element depends on the same element of each input."""

    def pullback(slope: Any) -> Pullback:
        # A branch that was not taken may have an infinite slope.
        return lambda weight: np.where((weight == 0) | (slope == 0), 0, weight * slope)

    return Traced(result, [(array, pullback(slope)) for array, slope in slopes])


def gradient(output: Any, weight: Floats, source: Traced) -> Floats:
    """The derivative of ``sum(weight * output)`` by each element of ``source``."""
    pending = {output.serial: (output, weight)} if isinstance(output, Traced) else {}
    while pending:
        array, weight = pending.pop(max(pending))
        if array is source:
            return weight
        for earlier, pullback in array.inputs:
            with np.errstate(invalid="ignore", over="ignore"):
                share = _summed_to(earlier.shape, np.asarray(pullback(weight)))
                _, so_far = pending.get(earlier.serial, (earlier, 0.0))
                pending[earlier.serial] = (earlier, so_far + share)
    return np.zeros(source.shape)


def _summed_to(shape: tuple[int, ...], weight: Floats) -> Any:
    """Undo broadcasting."""
    weight = weight.sum(axis=tuple(range(weight.ndim - len(shape))))
    return weight.sum(axis=tuple(i for i, size in enumerate(shape) if size == 1), keepdims=True)


def _exprel_slope(result: Floats, x: Floats) -> Floats:
    series = 1 / 2 + x / 3 + x**2 / 8 + x**3 / 30
    return np.where(abs(x) < 1e-3, series, (np.exp(x) - result) / x)


_SLOPES: dict[Any, Callable[..., tuple[Any, ...]]] = {
    np.add: lambda _, a, b: (1.0, 1.0),
    np.subtract: lambda _, a, b: (1.0, -1.0),
    np.multiply: lambda _, a, b: (b, a),
    np.divide: lambda result, a, b: (np.divide(1, b), -result / b),
    np.power: lambda result, a, b: (b * np.power(a, b - 1.0), special.xlogy(result, a)),
    np.maximum: lambda _, a, b: (1.0 * (a >= b), 1.0 * (a < b)),
    np.minimum: lambda _, a, b: (1.0 * (a <= b), 1.0 * (a > b)),
    np.negative: lambda _, x: (-1.0,),
    np.positive: lambda _, x: (1.0,),
    np.absolute: lambda _, x: (np.sign(x),),
    np.square: lambda _, x: (2 * x,),
    np.sqrt: lambda result, x: (0.5 / result,),
    np.exp: lambda result, x: (result,),
    np.expm1: lambda _, x: (np.exp(x),),
    np.log: lambda _, x: (1 / x,),
    np.log10: lambda _, x: (1 / (x * np.log(10)),),
    np.log1p: lambda _, x: (1 / (1 + x),),
    np.sin: lambda _, x: (np.cos(x),),
    np.cos: lambda _, x: (-np.sin(x),),
    np.tanh: lambda result, x: (1 - result**2,),
    special.expit: lambda result, x: (result * (1 - result),),
    special.exprel: lambda result, x: (_exprel_slope(result, x),),
}


def _where(condition: Any, a: Any, b: Any) -> Any:
    chosen = np.asarray(condition, dtype=bool)
    return elementwise(np.where(chosen, plain(a), plain(b)), [(a, chosen), (b, ~chosen)])


def _concatenate(arrays: Sequence[Any]) -> Traced:
    def pullback(start: int, size: int) -> Pullback:
        return lambda weight: weight[start : start + size]

    starts = itertools.accumulate(map(len, arrays), initial=0)
    inputs = [(a, pullback(start, len(a))) for a, start in zip(arrays, starts, strict=False)]
    return Traced(np.concatenate([plain(array) for array in arrays]), inputs)


def _bincount(groups: Any, weights: Traced, minlength: int = 0) -> Traced:
    totals = np.bincount(groups, weights.value, minlength)
    return Traced(totals, [(weights, lambda weight: weight[groups])])


def _interp(x: Traced, knots: Any, values: Any) -> Any:
    slopes = np.r_[0, np.diff(values) / np.diff(knots), 0]
    slope = slopes[np.searchsorted(knots, x.value, side="right")]
    return elementwise(np.interp(x.value, knots, values), [(x, slope)])


_FUNCTIONS: dict[Any, Callable[..., Any]] = {
    np.where: _where,
    np.concatenate: _concatenate,
    np.bincount: _bincount,
    np.interp: _interp,
    np.clip: lambda x, low, high: np.minimum(
        np.maximum(x, -np.inf if low is None else low), np.inf if high is None else high
    ),
    np.broadcast_to: lambda x, shape: x + np.zeros(shape),
    np.sum: Traced.sum,
    np.mean: Traced.mean,
    np.zeros_like: lambda x: np.zeros(x.shape),
    np.ones_like: lambda x: np.ones(x.shape),
}
