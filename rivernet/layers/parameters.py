"""The forms that a layer's parameter can take."""

from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass
from typing import Any, TypeAlias

import numpy as np
import pandas as pd

from rivernet.errors import RivernetError
from rivernet.network.attributes import Range, is_number

Parameter: TypeAlias = (
    "float | str | Mapping[Any, float] | pd.Series | Callable[..., Any] | Curve | Product"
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


def copied(parameter: Any) -> Any:
    """A parameter that later changes to the original cannot reach."""
    if isinstance(parameter, Product):
        return Product(tuple(map(copied, parameter.factors)))
    if isinstance(parameter, Mapping):
        return {key: copied(value) for key, value in parameter.items()}
    return parameter.copy() if isinstance(parameter, list | np.ndarray | pd.Series) else parameter
