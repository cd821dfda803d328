"""Lagrangian relaxations of the dynamic programme: a price on the constraints, or on the budget.

Once cost is priced, a subtree has few plans worth keeping, and so has the rest of the network as
seen from it. Those of the rest bound what each plan of the subtree could become.
"""

from collections.abc import Callable

import numpy as np

from rivernet.arrays import Floats, Indices
from rivernet.numerics.optimisation.dominance import undominated
from rivernet.numerics.optimisation.joins import Join, Joins, Plans
from rivernet.numerics.optimisation.local_search import greedy_ascent
from rivernet.numerics.optimisation.pareto import WIDTHS, Pass, Prices
from rivernet.numerics.optimisation.tree_knapsack import hull_corners

_ROUNDS, _ROUGH, _WIDE, _WIDEST = 12, 24, 100, 1_600

Line = tuple[float, float]
"""A plan's value, and the margin by which it keeps what is priced."""


def price_constraints(joins: Joins) -> Prices | None:
    """One price for all constraints; None if no bound is proved."""
    problem, network = joins.problem, joins.network
    aims, scale = network.aims, 1 / np.maximum(np.abs(network.least), 1)

    def best(price: float, widest: int) -> tuple[Line, bool]:
        worth = np.r_[np.ones(aims), price * scale]
        for width in (width for width in WIDTHS if width <= widest):
            plans = (priced := Pass(joins, width, worth=worth)).run()
            sums = plans.rows[:, 1 : 1 + len(worth)]
            order = np.argsort(-sums @ (worth * network.directions), kind="stable")
            margins = sums[:, aims:] * network.signs - network.least
            for plan in [order[0], *order[(margins[order] >= 0).all(axis=1)][:1]]:
                problem.value(priced.choice(plans.origin[plan]))
            if not priced.thinned:
                break
        return (sums[order[0], :aims].sum(), margins[order[0]] @ scale), not priced.thinned

    price = _best_price(lambda price: best(price, _ROUGH)[0])
    (value, margin), proved = best(price, _WIDEST)
    if not proved:
        return None
    prices = Prices(np.r_[np.ones(aims), price * scale], value + price * margin)
    problem.limit(max(prices.bound, problem.best_value))
    return prices


def price_budget(joins: Joins) -> dict[int, Floats] | None:
    """The ``ceilings`` for a `Pass`; None if the budget is nothing, or has no end."""
    problem = joins.problem
    affordable: list[tuple[Pass, int]] = []
    if not 0 < problem.budget < np.inf:
        return None

    def best(priced: _Priced, keep: bool = False) -> Line:
        plans = priced.run(keep=keep)
        if not len(plans.rows):
            return -np.inf, 0.0
        values = plans.rows[:, 1 : 1 + joins.network.aims].sum(axis=1)
        cost = plans.rows[at := np.argmax(values - priced.price * plans.rows[:, 0]), 0]
        if cost <= problem.budget:
            affordable[:] = [(priced, plans.origin[at])]
        return values[at], 1 - cost / problem.budget

    price = _best_price(lambda price: best(_Priced(joins, _ROUGH, price / problem.budget)))
    for rough, origin in affordable:
        greedy_ascent(problem, rough.choice(origin))
    width, ceilings = _WIDEST if joins.network.one_way_to_meet else _WIDE, None
    for _ in range(2):  # Rough ceilings leave few enough plans to find closer ones.
        bounding = _Priced(joins, width, price / problem.budget, rounding_up=True)
        bounding.ceilings = ceilings
        value, margin = best(bounding, keep=True)
        problem.limit(max(value + price * margin, problem.best_value))
        if problem.solved:
            break
        ceilings = bounding.completions()
        if not bounding.thinned:
            break
    return ceilings


def _best_price(line: Callable[[float], Line]) -> float:
    """Seek the least bound. Each plan gives a line under the bound as a function of the price.

    The next price is where the latest falling and rising lines cross.
    """
    falling, rising, price = line(0.0), None, 0.0
    for _ in range(_ROUNDS if falling[1] < 0 else 0):
        crossing = (falling[0] - rising[0]) / (rising[1] - falling[1]) if rising else 0.0
        if rising and (crossing <= 0 or np.isclose(crossing, price, 1e-3, 0)):
            break
        price = crossing or 4 * price or max(falling[0], 1e-9) / 4
        if (found := line(price))[1] < 0:
            falling = found
        else:
            rising = found
    return float(price)


class _Priced(Pass):
    """A plan pays for its cost, and need not keep to the budget."""

    def __init__(self, joins: Joins, width: int, price: float, rounding_up: bool = False) -> None:
        super().__init__(joins, width, rounding_up=rounding_up)
        self.price, self.budget = price, np.inf

    def pruned(self, join: Join, plans: Plans) -> Plans:
        if self.joins.network.one_way_to_meet:  # Then each plan is a line, and few are ever on top.
            poor, rich = (plans.rows @ (-self.price, 1, *end[:, 0]) for end in join.outside)
            return plans.at(hull_corners(-poor, rich))
        worth = self.directions
        return plans.at(
            undominated(plans.rows, join.outside, worth, len(worth), self.price, 0.0)[0]
        )

    def sample(self, plans: Plans, width: int, outside: Floats, lines: Floats | None) -> Indices:
        """The best for each of several outsides, from poor to rich."""
        shares = np.linspace(0, 1, width + 2)[1:-1, None]
        met = outside[0].ravel() + shares * (outside[1] - outside[0]).ravel()
        ones = np.ones((width, len(self.directions)))
        weights = np.column_stack([np.full(width, -self.price), ones, met])
        return np.unique((plans.rows @ weights.T).argmax(axis=0))

    def completions(self) -> dict[int, Floats]:
        """From the whole network down, join each group's siblings to what lies outside them all."""
        joins, whole = self.joins, len(self.joins.tops) - 1
        rest, found = {whole: Plans(self.any_plan[:, 1:], np.zeros(1, np.intp))}, {}
        for group, join in reversed(list(enumerate(joins.steps, len(joins.vertices)))):
            found[group] = self._lines(outside := rest.pop(group))
            for at, part in enumerate(join.parts):
                if part >= len(joins.vertices):
                    lines = self.above_best(self._lines(self.groups[part]))
                    others = [member for member in range(len(join.parts)) if member != at]
                    parts = [outside, *(self.groups[join.parts[other]] for other in others)]
                    inward = join._replace(outside=np.ascontiguousarray(joins.tops[part][:, ::-1]))
                    rest[part] = self.joined(parts, inward, [0, *others, at], lines)
        return found

    def _lines(self, plans: Plans) -> Floats:
        """The priced value of each of these plans together with a row for all the rest."""
        cost, (inner, first, second) = plans.rows[:, 0], np.hsplit(plans.rows[:, 1:], 3)
        own = inner.sum(axis=1) + self.price * (self.problem.budget - cost)
        return np.column_stack([0 * cost - self.price, np.ones_like(inner), second, first, own])
