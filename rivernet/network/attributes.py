"""The attributes that rivernet knows, and the check that values are in range."""

import math
import re
from collections.abc import Callable, Sequence
from dataclasses import dataclass
from numbers import Real
from typing import Any, Literal

import numpy as np

from rivernet.arrays import Floats
from rivernet.errors import RivernetError, count

NUMERAL = re.compile(r"[+-]?(\d+\.?\d*|\.\d+)([eE][+-]?\d+)?")

On = Literal["reach", "link"]


@dataclass(frozen=True)
class Range:
    """Finite numbers between two inclusive limits.

    Parameters
    ----------
    low, high : float
    wording : str
        What an error asks for, after "Change it to".

    Examples
    --------
    >>> acidity = Range(0, 14, "a pH, from 0 to 14")
    """

    low: float = -math.inf
    high: float = math.inf
    wording: str = "a finite number"

    def check(self, values: Any, name: str, place: Callable[[int], str] | None = None) -> None:
        """Refuse the first value outside the range.

        Parameters
        ----------
        values : float or numpy.ndarray
        name : str
            What the error calls them.
        place : callable, optional
            From a value's position to the words for where it belongs.
        """
        values = np.atleast_1d(values)
        if values.size:  # Two passes settle the usual case.
            least, most = values.min(), values.max()
            if self.low <= least and most <= self.high and -math.inf < least <= most < math.inf:
                return
        wrong = np.flatnonzero(
            ~((values >= self.low) & (values <= self.high) & np.isfinite(values))
        )
        if len(wrong):
            where = f" at {place(int(wrong[0]))}" if place else ""
            more = f" ({count(len(wrong) - 1, 'more value')} out of range)" * (len(wrong) > 1)
            raise RivernetError(
                f"{name} is {values[wrong[0]]:.15g}{where}{more}. Change it to {self.wording}."
            )

    def check_argument(self, value: Any, name: str) -> None:
        """Refuse anything but a single number in the range.

        Parameters
        ----------
        value : object
        name : str
            What the error calls it.
        """
        if not is_number(value):
            raise RivernetError(f"{name} is {value!r}. Change it to {self.wording}.")
        self.check(float(value), name)


ANY = Range()
NON_NEGATIVE = Range(0, wording="a finite number, 0 or more")
POSITIVE = Range(math.ulp(0), wording="a finite number above 0")
PROBABILITY = Range(0, 1, "a probability, from 0 to 1")
ROUNDING = 2.0**-49
"""How far from 1 rounding alone may take probabilities that are meant to sum to 1."""
SUMMED_PROBABILITY = Range(0, 1 + ROUNDING, "at most 1, since these are probabilities")


@dataclass(frozen=True)
class Attribute:
    on: On
    unit: str
    within: Range | None
    """None for an attribute that is not a number."""
    default: float | None
    meaning: str


ATTRIBUTES = {
    "length_km": Attribute("reach", "km", NON_NEGATIVE, None, "Length along the channel"),
    "discharge_m3s": Attribute("reach", "m³/s", NON_NEGATIVE, None, "Mean discharge"),
    "discharge_estimated": Attribute("reach", "", None, None, "True where it is an estimate"),
    "drainage_km2": Attribute("reach", "km²", NON_NEGATIVE, None, "All the area that drains here"),
    "stream_order": Attribute("reach", "", NON_NEGATIVE, None, "Strahler order, as published"),
    "width_m": Attribute("reach", "m", NON_NEGATIVE, None, "Mean wetted width"),
    "wetted_area_m2": Attribute("reach", "m²", NON_NEGATIVE, None, "Width times length, for maps"),
    "gradient": Attribute("reach", "m/m", ANY, None, "Fall over length: 0.02 is 2%"),
    "temperature_c": Attribute("reach", "°C", ANY, None, "Mean water temperature in summer"),
    "elevation_m": Attribute("reach", "m", ANY, None, "Height above the sea, at the midpoint"),
    "quality": Attribute("reach", "", ANY, None, "Habitat score, on the scale its layer states"),
    "x_km": Attribute("reach", "km", ANY, None, "Midpoint, east of a local origin"),
    "y_km": Attribute("reach", "km", ANY, None, "Midpoint, north of a local origin"),
    "geometry": Attribute("reach", "", None, None, "The line, upstream end first"),
    "parent_reach": Attribute("reach", "", None, None, "On a piece: the reach it was cut from"),
    "barrier": Attribute("link", "", None, None, "Id of the barrier on this link"),
    "pass_up": Attribute("link", "", PROBABILITY, 1, "Chance of passing, going up"),
    "pass_down": Attribute("link", "", PROBABILITY, 1, "Chance of passing, going down"),
    "mortality_up": Attribute("link", "", PROBABILITY, 0, "Chance of dying after failing, up"),
    "mortality_down": Attribute("link", "", PROBABILITY, 0, "Chance of dying after failing, down"),
    "cost": Attribute("link", "any one currency", NON_NEGATIVE, None, "Cost of removal"),
    "barrier_type": Attribute("link", "", None, None, "Dam, weir, culvert and so on"),
    "height_m": Attribute("link", "m", NON_NEGATIVE, None, "Height of the barrier"),
    "year_built": Attribute("link", "", ANY, None, "The year in which it was finished"),
    "natural": Attribute("link", "", None, None, "True for a waterfall or the like"),
    "flow_share": Attribute("link", "", PROBABILITY, None, "At a split: this branch's share"),
    "overland": Attribute("link", "", NON_NEGATIVE, None, "Weight of an overland link"),
    "stream": Attribute("link", "", None, None, "False where no water flows"),
}

UNOBSTRUCTED = {name: a.default for name, a in ATTRIBUTES.items() if a.default is not None}
"""What a link has where there is no barrier."""


def known(on: On, name: str) -> Attribute | None:
    attribute = ATTRIBUTES.get(name)
    return attribute if attribute and attribute.on == on else None


def is_number(value: object) -> bool:
    return isinstance(value, Real | np.bool_)


def is_blank(value: object) -> bool:
    """None, or the NaN that tables put in an empty cell."""
    return value is None or (isinstance(value, float | np.floating) and math.isnan(value))


def as_numbers(values: Sequence[Any], name: str, place: Callable[[int], str]) -> Floats:
    """Convert to floats, None to NaN. Text is refused, even if it looks like a number."""
    if not all(
        kind is type(None) or issubclass(kind, Real | np.bool_) for kind in set(map(type, values))
    ):
        wrong = [
            at for at, value in enumerate(values) if value is not None and not is_number(value)
        ]
        # One stray word makes a file's whole column text, so name the word.
        at = next((at for at in wrong if not NUMERAL.fullmatch(str(values[at]))), wrong[0])
        raise RivernetError(f"{name} is {values[at]!r} at {place(at)}. Change it to a number.")
    return np.array(values, dtype=float)
