"""Dynamic programming over Pareto sets, for any sum over pairs or for several goals.

A plan for a subtree matters to the rest only through its cost, the value of the pairs inside it,
and the weight that reaches its top. It is dropped if a cheaper one does as well whatever is chosen
outside. If too many are left, a pass keeps a sample; one that rounds them up instead gives a bound.

Each constraint is one more criterion on which the cheaper plan must do as well, and a plan is also
dropped once no choice outside could make it meet the constraint.
"""

import math
from collections.abc import Mapping
from functools import partial
from typing import Any, NamedTuple

import numpy as np

from rivernet.arrays import Floats, Indices
from rivernet.numerics.optimisation.dominance import undominated
from rivernet.numerics.optimisation.joins import Join, Joins, Plans

WIDTHS = [24, 100, 400, 1_600, 6_400, 25_000]
"""How many plans are kept for a subtree, pass after pass."""


class Prices(NamedTuple):
    """A Lagrangian relaxation: each constraint's margin is paid for, and need not be kept."""

    worth: Floats
    """By goal, and 1 for each aim."""
    bound: float
    """No affordable plan has a greater priced value."""


class Pass:
    price = np.nan
    """Of cost. Here it has none, and must keep to the budget."""

    def __init__(
        self,
        joins: Joins,
        width: int,
        *,
        rounding_up: bool = False,
        prices: Prices | None = None,
        worth: Floats | None = None,
        ceilings: Mapping[int, Floats] | None = None,
    ) -> None:
        """With ``worth``, the constraints are priced into one criterion and not kept.

        ``ceilings`` has lines for each group. The highest of ``line @ [*row, 1]`` bounds any whole
        plan that holds this row, and is worth having.
        """
        self.prices, self.worth, self.ceilings = prices, worth, ceilings
        self.joins, self.width, self.rounding_up = joins, width, rounding_up
        self.problem, self.network, self.budget = joins.problem, joins.network, joins.problem.budget
        self.directions = self.network.directions
        self.any_plan = np.zeros((1, 2 + 3 * len(self.directions)))
        self.thinned, self.tried = False, 0
        self.groups = dict(enumerate(joins.vertices))
        self._used: list[list[Indices]] = []

    def above_best(self, lines: Floats) -> Floats:
        """Lowered by the best value so far, less what rounding could hide."""
        problem, lines = self.problem, lines.copy()
        lines[:, -1] -= problem.best_value - 10 * problem.tie - 1e-13 * np.abs(lines[:, -1])
        return lines

    def run(self, *, keep: bool = False) -> Plans:
        """The whole plans. There are none if it kept none that is feasible and worth having."""
        plans, most = self.groups[0], self._most_outside()
        for group, join in enumerate(self.joins.steps, len(self.groups)):
            join = join._replace(outside=np.minimum(join.outside, most))
            lines = self.above_best(self.ceilings[group]) if self.ceilings else self.any_plan
            parts = [self.groups[at] if keep else self.groups.pop(at) for at in join.parts]
            self.groups[group] = plans = self.joined(parts, join, [*range(len(parts)), 0], lines)
            self._used.append([part.origin for part in parts])
            if not len(plans.rows):
                break
        return plans

    def propose(self) -> float:
        """Offer the problem the best plan. If rounding up, no plan exceeds the value returned."""
        problem, plans = self.problem, self.run()
        values = plans.rows[:, 1 : 1 + self.network.aims].sum(axis=1)
        for origin in plans.origin[np.argsort(-values, kind="stable")]:
            problem.value(choice := self.choice(origin))
            if self.rounding_up or not problem.shortfall(choice):  # It misses only by rounding.
                break
        return float(values.max(initial=problem.best_value))

    def _most_outside(self) -> Any:
        """By side. Routes through one vertex add to the value, so its bound limits what it sees."""
        if (
            self.budget == np.inf
            or not self.network.one_way_to_meet
            or not self.network.first.any()
        ):
            return np.inf
        ratio = self.network.first.sum() / self.network.second.sum()
        return np.sqrt(self.problem.bound * np.array([[1 / ratio], [ratio]])) * (1 + 1e-9)

    def choice(self, origin: int) -> Indices:
        return self.joins.choice(self._used, origin)

    def joined(self, parts: list[Plans], join: Join, members: list[int], lines: Floats) -> Plans:
        """The largest ``parts`` are first thinned in place, until the combinations are few."""
        ways = len(join.choices.costs)
        while (count := math.prod(sizes := [len(p.rows) for p in parts]) * ways) > max(
            8 * self.width**2, ways
        ):
            at = int(np.argmax(sizes))
            parts[at] = self._thinned(parts[at], sizes[at] // 2, self.joins.widest)
        self.tried += count
        pruned = partial(self.pruned, join)
        plans = self.joins.combined(
            parts, join.choices, np.array(members), self.budget, lines, pruned
        )
        return self._thinned(plans, self.width, join.outside, lines)

    def pruned(self, join: Join, plans: Plans) -> Plans:
        network, problem, goals = self.network, self.problem, len(self.directions)
        if len(network.signs) and self.worth is None:
            lost = network.signs * (
                join.kindest - plans.by_goal(join.outside[0])[:, network.aims :]
            )
            plans = plans.at(np.flatnonzero((lost <= self.joins.room).all(axis=1)))
        plans = plans.at(plans.rows[:, 0].argsort(kind="stable"))

        def leading(plans: Plans, worth: Floats, aims: int, margin: float) -> Plans:
            return plans.at(undominated(plans.rows, join.outside, worth, aims, np.nan, margin)[0])

        if self.worth is not None:
            return leading(plans, self.worth * self.directions, goals, 0.0)
        if self.prices and problem.feasible:
            # One that trails another by more than the bound's lead cannot beat the best so far.
            lead = self.prices.bound - problem.best_value + 100 * problem.tie
            plans = leading(plans, self.prices.worth * self.directions, goals, lead)
        return leading(plans, self.directions, network.aims, 0.0)

    def _thinned(
        self, plans: Plans, width: int, outside: Floats, lines: Floats | None = None
    ) -> Plans:
        size = len(plans.rows)
        if size <= width:
            return plans
        self.thinned = True
        if self.rounding_up and not len(self.network.signs):
            return self._within_error(plans, width, outside)
        if self.rounding_up:
            starts = np.unique(np.arange(width) * size // width)
            signs = np.r_[-1, np.tile(self.directions, 3)]
            return Plans(
                np.maximum.reduceat(plans.rows * signs, starts) * signs, plans.origin[starts]
            )
        return plans.at(self.sample(plans, width, outside, lines))

    def _within_error(self, plans: Plans, width: int, outside: Floats) -> Plans:
        """Let each plan stand for those that are a little better, and credit it with their lead."""
        worth = self.directions
        values = (
            plans.by_goal(outside[1]).sum(axis=1) - np.nan_to_num(self.price) * plans.rows[:, 0]
        )
        error = float(np.ptp(values) / (4 * width)) + 1e-300
        while True:
            kept, trails = undominated(plans.rows, outside, worth, len(worth), self.price, -error)
            if len(kept) <= width:
                (plans := plans.at(kept)).rows[:, 1] += trails[kept]
                return plans
            error *= max(len(kept) / width, 1.5)

    def sample(self, plans: Plans, width: int, outside: Floats, lines: Floats | None) -> Indices:
        """The cheapest, and in each band of cost the best for a poor and for a rich outside."""
        size, aims = len(plans.rows), self.network.aims
        by_goal = np.array([plans.by_goal(end) for end in outside]) * self.directions
        criteria = [*by_goal[..., :aims].sum(axis=2), *by_goal[1].T[aims:]]
        if (worth := self.prices.worth if self.prices else self.worth) is not None:
            criteria = [*(by_goal @ worth), *criteria[2:] * (self.worth is None)]
        if self.ceilings and lines is not None:
            criteria.append(highest(lines, plans.rows))
        kept, bands = [np.zeros(1, np.intp)], (width - 1) // len(criteria)
        for criterion in criteria if bands else []:
            band = np.arange(size) * bands // size
            order = np.lexsort((-criterion, band))
            kept.append(order[np.searchsorted(band, np.arange(bands))])
        return np.unique(np.concatenate(kept))


def highest(lines: Floats, rows: Floats) -> Floats:
    blocks = np.array_split(rows, len(rows) * len(lines) // 100_000 + 1)
    return np.concatenate([(own @ lines[:, :-1].T + lines[:, -1]).max(axis=1) for own in blocks])
