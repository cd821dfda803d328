"""A search for when each value is dear: let the items' separate gains say which plans to value.

An item's gain depends on what else is taken. So it is measured with nothing else, with everything
else, and with the best plan so far. A plan is valued only if it might be better, with each item
that it adds at its greatest gain and each that it drops at its least. That is a true bound if the
items all help one another, or all hinder one another, and a fair guess if not.
"""

import numpy as np

from rivernet.arrays import Floats, Indices, Mask
from rivernet.numerics.optimisation.local_search import trimmed
from rivernet.numerics.optimisation.problem import Problem

_BEAM = 400
_PRICES, _MARGINAL = 12, 12
_PATIENCE = 8, 40
"""How many plans may be valued in vain: of those expected to be best, and of those that may be."""
_ROUNDS, _SETTLED = 6, 0.01
"""The gains are measured again if the last round added over this share to the gain."""
_SLIGHT = 1e4
"""An item whose estimated gain is under this many ties may prove to add nothing."""
_FAR, _MOST_FAR = 0.05, 3
"""The gains are not trusted if more plans than this fell so far short, as a share of the gain."""


def surrogate_search(problem: Problem) -> bool:
    """Whether the separate gains foretold the plans' values well enough to end the search."""
    offered, nothing = np.isfinite(problem.costs), np.zeros_like(problem.best)
    options, today = np.arange(offered.shape[1]), problem.value(nothing)
    shortfalls: dict[bytes, float] = {}

    def measured(choice: Indices, among: Mask) -> Floats:
        wanted = among & (options != choice[:, None])
        estimates = problem.objective.estimates(choice, wanted, problem.clock.check)
        return np.where(wanted, estimates, 0.0)

    gains = [measured(nothing, offered)]
    _try_plans(problem, np.array(gains), shortfalls, _PATIENCE[0])
    gains.append(measured(np.where(offered, problem.costs, -1).argmax(axis=1), offered))
    for _ in range(_ROUNDS):
        before, best = problem.best_value, problem.best
        hopeful = (_rises(np.array(gains), nothing)[:, 1:] >= -problem.tie) & offered[:, 1:]
        among = hopeful.any(axis=1, keepdims=True) | (best > 0)[:, None]
        gains.append(np.where(among, measured(best, offered & among), gains[0]))
        _correct_marginal(problem, gains[-1], best)
        _try_plans(problem, np.array(gains[-1:]), shortfalls, _PATIENCE[0])
        promise = _try_plans(problem, np.array(gains), shortfalls, _PATIENCE[1])
        if problem.best_value <= before + problem.tie + _SETTLED * (before - today):
            break
    trimmed(problem, problem.best, _rises(np.array(gains), problem.best) + _SLIGHT * problem.tie)
    far = _FAR * (problem.best_value - today) + problem.tie
    return promise <= far and sum(short > far for short in shortfalls.values()) <= _MOST_FAR


def _correct_marginal(problem: Problem, gains: Floats, choice: Indices) -> None:
    """Value singly the changes to the choice that an error in their estimates could tip."""
    items, value = np.arange(len(choice)), problem.value(choice)
    extra = problem.costs - problem.costs[items, choice][:, None]
    rises = _rises(gains[None], choice)
    for way in (1, -1):  # What gains most for its cost, and what loses least for its saving.
        changes = np.argwhere((way * extra > 0) & np.isfinite(extra) & (abs(rises) > problem.tie))
        rates = rises[*changes.T] / abs(extra[*changes.T])
        for item, option in changes[np.argsort(-rates)[: min(_MARGINAL, len(choice) // 8)]]:
            problem.clock.check()
            reached = problem.value(np.where(items == item, option, choice))
            gains[item, option] = gains[item, choice[item]] + reached - value


def _rises(gains: Floats, choice: Indices) -> Floats:
    """By item and option, the most that a change from this choice has been seen to add."""
    return np.asarray((gains - gains[:, np.arange(len(choice)), choice][..., None]).max(axis=0))


def _try_plans(
    problem: Problem, gains: Floats, shortfalls: dict[bytes, float], patience: int
) -> float:
    """Value the most promising plans. Returns by how much any that is left may beat the best.

    ``gains`` is by the plan around which they were measured, item and option.
    """
    items, rises = np.arange(gains.shape[1]), _rises(gains, problem.best)
    useful = _rises(gains, 0 * items) > problem.tie
    useful[:, 0] = useful[items, problem.best] = True
    plans = _leading(np.where(useful, problem.costs, np.inf), rises, problem.budget)
    hopes, idle = problem.best_value + rises[items, plans].sum(axis=1), 0
    while idle < patience and (hope := hopes.max()) > problem.best_value + problem.tie:
        problem.clock.check()
        choice, before = plans[hopes.argmax()], problem.best_value
        value = problem.value(choice)
        hopes = np.minimum(hopes, value + _rises(gains, choice)[items, plans].sum(axis=1))
        idle = 0 if problem.best_value > before else idle + (choice.tobytes() not in shortfalls)
        shortfalls.setdefault(choice.tobytes(), hope - value)
    return max(float(hopes.max()) - problem.best_value, 0.0)


def _leading(costs: Floats, worth: Floats, budget: float) -> Indices:
    """The affordable plans of most total worth, by a beam search under a Lagrangian bound."""
    worth = np.where(np.isfinite(costs), worth - worth[:, :1], -np.inf)
    items = np.flatnonzero(np.isfinite(costs[:, 1:]).any(axis=1))
    paid = np.where(np.isfinite(costs), costs, 0.0)
    rates = np.divide(worth, paid, np.zeros(paid.shape), where=(paid > 0) & (worth > 0)).max(axis=1)
    items = items[np.argsort(-rates[items], kind="stable")]
    # Prices about that of the item at which the budget runs out, closer together near it.
    edge = np.searchsorted(np.cumsum(paid[items].max(axis=1)), budget)
    steps = np.geomspace(1, len(items) + 1, _PRICES).astype(np.intp)
    prices = np.r_[rates[items], 0][
        np.unique(np.clip(edge + np.r_[-steps, 0, steps], 0, len(items)))
    ]
    net = (worth[items, :, None] - paid[items, :, None] * prices).max(axis=1)
    later = net[::-1].cumsum(axis=0)[::-1] - net
    spare, total, taken = np.array([min(budget, 2 * paid.sum())]), np.zeros(1), []
    for item, rest in zip(items, later, strict=True):
        plan, option = np.nonzero(costs[item] <= spare[:, None])
        spare, total = spare[plan] - costs[item, option], total[plan] + worth[item, option]
        kept: Indices | slice = slice(None)
        if len(total) > _BEAM:
            bounds = total + (spare[:, None] * prices + rest).min(axis=1)
            kept = np.argpartition(-bounds, _BEAM)[:_BEAM]
        spare, total = spare[kept], total[kept]
        taken.append((plan[kept], option[kept]))
    plans, at = np.zeros((len(total), len(costs)), np.intp), np.arange(len(total))
    for item, (plan, option) in zip(items[::-1], taken[::-1], strict=True):
        plans[:, item], at = option[at], plan[at]
    return plans
