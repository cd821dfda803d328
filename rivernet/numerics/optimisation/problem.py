"""What the methods share: the items and their costs, the clock, the incumbent and the bound."""

import time
from collections.abc import Callable, Sequence
from dataclasses import dataclass
from typing import NamedTuple, Protocol

import numpy as np

from rivernet.arrays import Floats, Indices, Mask


class OutOfTime(Exception):
    pass


class NoEstimate(Exception):
    """A choice that the estimates needed, which may be far over the budget, has no value."""


class Objective(Protocol):
    """A choice gives each item the number of its option."""

    effort: float
    """The work of one value, in about the time that one matrix entry takes."""
    tie: float
    """Values that differ by less than this share of their size are equal."""

    can_estimate: bool
    """Whether values are dear, and ``estimates`` are the cheap way to learn the gains."""

    def value(self, choice: Indices) -> float: ...

    def gains(self, choice: Indices) -> Floats:
        """By item and option, the change from taking it alone; NaN where there is no quick way."""

    def estimates(self, choice: Indices, wanted: Mask, check: Callable[[], None]) -> Floats:
        """The gains that are wanted, or close to them. It calls ``check`` between long steps."""

    def hints(self) -> Floats:
        """By item, a guess at its gain, to order the work by."""


class Bounded(Protocol):
    def value(self, choice: Indices) -> float: ...

    def extreme(self, offered: Mask, sign: int) -> float:
        """No choice among these options has a greater value; or with a sign of -1, a lesser."""

    def extremes(self, offered: Mask, sign: int) -> Floats:
        """The same by item and option, for the choices that take that option."""


class Constraint(NamedTuple):
    """A choice must have ``sign * value >= least``."""

    of: Bounded
    sign: int
    least: float

    def shortfall(self, value: float) -> float:
        return max(self.least - self.sign * value, 0.0) / max(abs(self.least), 1.0)

    def can_hold(self, offered: Mask) -> bool:
        return self.sign * self.of.extreme(offered, self.sign) >= self.least

    def must_hold(self, offered: Mask) -> bool:
        return self.sign * self.of.extreme(offered, -self.sign) >= self.least


@dataclass(frozen=True)
class Clock:
    seconds: float
    started: float
    tick: Callable[[float], None]
    """Told the seconds that have passed."""

    @property
    def left(self) -> float:
        return self.seconds - (time.monotonic() - self.started)

    def check(self) -> None:
        passed = time.monotonic() - self.started
        self.tick(passed)
        if passed > self.seconds:
            raise OutOfTime


class Problem:
    """It remembers the best choice that it has valued: of equals, the cheapest.

    A choice that breaks a constraint is valued far below any that does not, and the lower the
    further it falls short. So a problem that is solved but not ``feasible`` has no answer.
    """

    def __init__(
        self,
        costs: Floats,
        budget: float,
        objective: Objective,
        clock: Clock,
        constraints: Sequence[Constraint] = (),
    ) -> None:
        """``costs`` is by item and option, inf where there is none. Option 0 costs nothing."""
        self.costs = np.where(costs <= budget, costs, np.inf)
        self.budget, self.objective, self.clock = budget, objective, clock
        self.constraints = list(constraints)
        self._narrow()
        self.open = np.flatnonzero(np.isfinite(self.costs[:, 1:]).any(axis=1))
        """The items that have a choice."""
        self.best: Indices = np.zeros(len(costs), np.intp)
        self.best_value = objective.value(self.best)
        self.bound = np.inf
        """No choice has a greater value."""
        self._penalty = 1e3 * (1 + abs(self.best_value))
        if shortfall := self.shortfall(self.best):
            self.best_value = -self._penalty * (1 + shortfall)
            if not all(one.can_hold(np.isfinite(self.costs)) for one in self.constraints):
                self.limit(self.best_value)

    def _narrow(self) -> None:
        """Drop options that break a constraint whatever else is chosen, and idle constraints."""
        while self.constraints:
            offered = np.isfinite(self.costs)
            self.constraints = [one for one in self.constraints if not one.must_hold(offered)]
            hopeless = np.zeros_like(offered)
            for of, sign, least in self.constraints:
                rounding = 1e-11 * max(abs(least), 1.0)
                hopeless |= offered & (sign * of.extremes(offered, sign) < least - rounding)
            if not hopeless[:, 1:].any():
                return
            self.costs[:, 1:][hopeless[:, 1:]] = np.inf

    def shortfall(self, choice: Indices) -> float:
        return sum(one.shortfall(one.of.value(choice)) for one in self.constraints)

    @property
    def feasible(self) -> bool:
        return self.best_value > -self._penalty

    @property
    def tie(self) -> float:
        # The floor is for a rate near 0. Under a low bound all values are small, and still differ.
        return self.objective.tie * max(abs(self.best_value), min(abs(self.bound), 1.0))

    @property
    def solved(self) -> bool:
        return self.bound <= self.best_value + 100 * self.tie

    def spent(self, choice: Indices) -> float:
        return float(self.costs[np.arange(len(choice)), choice].sum())

    def value(self, choice: Indices) -> float:
        shortfall = self.shortfall(choice)
        value = -self._penalty * (1 + shortfall) if shortfall else self.objective.value(choice)
        tie = 0.0 if shortfall or not self.feasible else self.tie
        if value >= self.best_value - tie and (spent := self.spent(choice)) <= self.budget:
            thrift = spent, np.count_nonzero(choice)
            if value > self.best_value + tie or thrift < (
                self.spent(self.best),
                np.count_nonzero(self.best),
            ):
                self.best, self.best_value = choice.copy(), value
        return value

    def limit(self, bound: float) -> None:
        self.bound = min(self.bound, bound)

    def affordable(self, items: Indices, most: int) -> tuple[Indices, Floats] | None:
        """Every choice for these items within the budget and its cost; None if over ``most``."""
        spent, steps = np.zeros(1), []
        for item in items:
            fits = np.column_stack([spent + cost <= self.budget for cost in self.costs[item]])
            if fits.sum() > most:
                return None
            earlier, option = np.nonzero(fits)
            spent = spent[earlier] + self.costs[item, option]
            steps.append((earlier.astype(np.int32), option.astype(np.int16)))
        choices = np.zeros((len(spent), len(items)), np.int16)
        at: Indices = np.arange(len(spent))
        for column, (before, taken) in reversed(list(enumerate(steps))):
            choices[:, column], at = taken[at], before[at]
        cheapest_first = np.argsort(spent, kind="stable")
        return choices[cheapest_first], spent[cheapest_first]
