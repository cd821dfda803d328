"""The forms that a layer's parameter can take."""

from collections.abc import Callable, Iterable, Mapping, Sequence
from dataclasses import dataclass
from typing import Any, TypeAlias

import numpy as np
import pandas as pd
from scipy import sparse

from rivernet.errors import RivernetError
from rivernet.network.attributes import Range, is_number

Parameter: TypeAlias = (
    "float | str | Mapping[Any, float] | pd.Series | Callable[..., Any] | Curve | Product"
    " | Exp | By"
)


@dataclass(frozen=True)
class Curve:
    """A habitat suitability curve: straight lines between ``(attribute value, result)`` points.

    A value beyond the first or last point is refused. To hold the result level beyond a point,
    repeat that result at ``inf`` or ``-inf``.

    >>> warm_water = Curve("temperature_c", [(0, 0), (20, 1), (30, 0), (float("inf"), 0)])
    """

    attribute: str
    points: Sequence[tuple[float, float]]

    def __post_init__(self) -> None:
        try:
            x, y = np.array(
                [[n if is_number(n) else None for n in p] for p in self.points], float
            ).T
        except (TypeError, ValueError):
            x = y = np.zeros(0)
        unbounded = np.isinf(x[:-1]) | np.isinf(x[1:])
        if not (
            isinstance(self.attribute, str)
            and len(x) > 1
            and (x[:-1] < x[1:]).all()
            and np.isfinite(y).all()
            and np.isfinite(x).any()
            and not np.diff(y)[unbounded].any()
        ):
            raise RivernetError(
                f"The curve on {self.attribute!r} has the points {self.points!r}. Give two or more "
                "pairs of numbers, in rising order of the first, and level next to any inf."
            )
        object.__setattr__(self, "points", tuple(zip(x.tolist(), y.tolist(), strict=True)))

    @property
    def domain(self) -> Range:
        low, high = self.points[0][0], self.points[-1][0]
        return Range(low, high, f"a number from {low:g} to {high:g}, or extend the curve")

    def at(self, values: Any) -> Any:
        x, y = np.array([point for point in self.points if np.isfinite(point[0])]).T
        return np.interp(values, x, y)


@dataclass(frozen=True)
class Product:
    """Several parameters multiplied together.

    >>> offspring = Product([1.6, "quality"])
    """

    factors: Sequence[Parameter]

    def __post_init__(self) -> None:
        if isinstance(self.factors, str) or not isinstance(self.factors, Iterable):
            raise RivernetError(f"Product({self.factors!r}): give a list of factors.")


@dataclass(frozen=True)
class Exp:
    """The exponential of a parameter, which turns a condition around 0 into a factor around 1.

    >>> survival = Product([0.5, Exp("toxin")])
    """

    exponent: Parameter


@dataclass(frozen=True)
class By:
    """A parameter for each value of an attribute, and ``otherwise`` for the values not listed.

    A list stands for the values 0, 1, 2 and so on. Every river has the attributes ``level`` (0 at
    an outlet) and ``level_from_top`` (0 at a headwater).

    >>> offspring = By("level", [2.0, 1.0], otherwise=0)
    >>> survival = By("land_use", {"forest": 0.8, "town": 0.4})
    """

    attribute: str
    values: "Mapping[Any, Parameter] | Sequence[Parameter]"
    otherwise: "Parameter | None" = None

    def __post_init__(self) -> None:
        listed = isinstance(self.values, Mapping | list | tuple | np.ndarray)
        if not (isinstance(self.attribute, str) and listed):
            raise RivernetError(
                f"By({self.attribute!r}, {self.values!r}): give an attribute's name, and a list "
                "or a mapping of values."
            )

    def classes(self) -> Mapping[Any, Parameter]:
        return self.values if isinstance(self.values, Mapping) else dict(enumerate(self.values))


def one_or_several(given: Any) -> Sequence[Any]:
    """An argument that may be a list, such as ``stage``, as a list."""
    return given if isinstance(given, list | tuple) else [given]


def copied(parameter: Any) -> Any:
    """A parameter that later changes to the original cannot reach."""
    if isinstance(parameter, Product):
        return Product(tuple(map(copied, parameter.factors)))
    if isinstance(parameter, Exp):
        return Exp(copied(parameter.exponent))
    if isinstance(parameter, By):
        return By(parameter.attribute, copied(parameter.classes()), copied(parameter.otherwise))
    if isinstance(parameter, Mapping) and not sparse.issparse(parameter):
        return {key: copied(value) for key, value in parameter.items()}
    mutable = isinstance(parameter, list | np.ndarray | pd.Series | pd.DataFrame)
    return parameter.copy() if mutable or sparse.issparse(parameter) else parameter
