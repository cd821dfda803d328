"""Pick the method that suits a problem, and run it for as long as the clock allows."""

import time
from collections.abc import Callable, Iterator, Sequence
from contextlib import contextmanager, suppress
from dataclasses import replace
from typing import Literal, NamedTuple

import numpy as np

from rivernet.numerics.optimisation.decomposition import Decomposition, Network, decompose
from rivernet.numerics.optimisation.integer_programme import solve_programme
from rivernet.numerics.optimisation.joins import Joins
from rivernet.numerics.optimisation.local_search import (
    enumerable_choices,
    enumerate_choices,
    greedy_ascent,
    local_search,
    repaired,
    trimmed,
)
from rivernet.numerics.optimisation.pareto import WIDTHS, Pass, Prices
from rivernet.numerics.optimisation.pricing import price_budget, price_constraints
from rivernet.numerics.optimisation.problem import Constraint, NoEstimate, OutOfTime, Problem
from rivernet.numerics.optimisation.surrogate import surrogate_search
from rivernet.numerics.optimisation.tree_knapsack import solve_tree_knapsack

Method = Literal["bound", "dynamic programme", "integer programme", "enumeration", "search"]

_FEW = 30
"""Past this many items, the dynamic programme over Pareto sets may not finish."""
_MANY = 2_000
_LAST_PASS_AFTER = 2e7
"""A pass that has tried this many plans is the last, since the next would try ten times more."""
_CLOSE = 0.005
"""Within this share of its bound, a plan is not worth a search or a tighter bound."""
_BRIEF_SECONDS, _DIVES = 8.0, 4


class Outcome(NamedTuple):
    method: Method
    """What proved the choice best; "search" if nothing did."""
    timed_out: bool


def solve_constrained(
    problem: Problem, network_for: Callable[[Sequence[Constraint]], Network | None]
) -> Outcome:
    """First without the constraints, where that is quick: it gives a bound, and may meet them."""
    if problem.constraints and not problem.solved and (free := network_for(())):
        clock = replace(problem.clock, seconds=problem.clock.seconds / 2)
        relaxed = Problem(problem.costs, problem.budget, problem.objective, clock)
        relaxed.limit(problem.bound)
        outcome = solve(relaxed, free)
        problem.value(relaxed.best)
        problem.limit(relaxed.best_value if relaxed.solved else relaxed.bound)
        if problem.solved:
            return outcome
        if len(problem.open) > _FEW:
            with _for_a_while(problem, min(problem.clock.left / 8, _BRIEF_SECONDS)):
                _dive(problem, relaxed, free)
    if problem.solved and not problem.feasible:
        return Outcome("bound", False)
    return solve(problem, network_for(problem.constraints))


def solve(problem: Problem, network: Network | None) -> Outcome:
    """Leave the best choice, and any bound, on the problem."""
    method: Method = "bound"
    timed_out = False
    try:
        if not len(problem.open):
            problem.limit(problem.best_value)
            return Outcome("enumeration", timed_out)
        if (
            problem.objective.can_estimate
            and not problem.constraints
            and enumerable_choices(problem) is None
        ):
            with _for_a_while(problem, problem.clock.left * 0.8), suppress(NoEstimate):
                if surrogate_search(problem):
                    return Outcome("search", timed_out)
        greedy_ascent(problem, problem.best)  # So that there is a fair answer if time runs out.
        tree = decompose(network, problem) if network else None
        if network and tree:
            method = "dynamic programme"
            shared = (network.factors == network.factors[0]).all() and not len(network.signs)
            if network.from_root and shared:
                solve_tree_knapsack(problem, tree, network.first[:, 0] @ network.second)
            elif len(network.signs) and len(problem.open) > _FEW:
                method = _with_constraints(problem, network, tree)
            elif network.from_root and len(problem.open) > _FEW:  # HiGHS may yet prove it.
                with _for_a_while(problem, problem.clock.left / 2):
                    _widening_passes(Joins(problem, network, tree))
            else:
                _widening_passes(Joins(problem, network, tree))
        if not problem.solved and (choices := enumerable_choices(problem)) is not None:
            method = "enumeration"
            if not network and len(choices) > _MANY:  # In case time runs out before the last.
                local_search(problem)
            enumerate_choices(problem, choices)
        if not problem.solved and network and network.from_root:
            method = "integer programme"
            solve_programme(problem, network)
        if not problem.solved and (problem.constraints or not _is_close(problem) or not tree):
            local_search(problem)
        trimmed(problem, problem.best)
    except OutOfTime:
        timed_out = not problem.solved
    return Outcome(method if problem.solved else "search", timed_out)


def _widening_passes(joins: Joins, prices: Prices | None = None) -> None:
    problem, limited, ceilings = joins.problem, len(joins.network.signs) > 0, None
    for width in WIDTHS:
        sampled = Pass(joins, width, prices=prices, ceilings=ceilings)
        sampled.propose()
        if not sampled.thinned:
            problem.limit(problem.best_value)
        elif width == WIDTHS[0] and not limited:
            ceilings = price_budget(joins)
        elif sampled.tried > _LAST_PASS_AFTER / 16 and (limited or not _is_close(problem)):
            problem.limit(Pass(joins, width, rounding_up=True, ceilings=ceilings).propose())
        if problem.solved or sampled.tried > _LAST_PASS_AFTER:
            return


def _is_close(problem: Problem) -> bool:
    return problem.bound <= problem.best_value * (1 + _CLOSE)


def _dive(problem: Problem, relaxed: Problem, free: Network) -> None:
    """For a good start: forbid what breaks the constraints, and spend the budget again."""
    costs = problem.costs.copy()
    for _ in range(_DIVES):
        choice = repaired(problem, relaxed.best)
        undone = np.flatnonzero(choice != relaxed.best)
        if not len(undone) or problem.shortfall(choice):
            return
        greedy_ascent(problem, choice)
        costs[undone, relaxed.best[undone]] = np.inf
        relaxed = Problem(costs, problem.budget, problem.objective, problem.clock)
        solve(relaxed, free)
        problem.value(relaxed.best)


def _with_constraints(problem: Problem, network: Network, tree: Decomposition) -> Method:
    """HiGHS is quick where a limit leaves little choice, and prices do better where it does not."""
    if network.from_root:
        with _for_a_while(problem, min(problem.clock.left / 8, _BRIEF_SECONDS)):
            solve_programme(problem, network)
        if problem.solved:
            return "integer programme"
    with _for_a_while(problem, problem.clock.left * (0.6 if network.from_root else 0.9)):
        prices = price_constraints(joins := Joins(problem, network, tree))
        if not problem.solved:
            _widening_passes(joins, prices)
    return "dynamic programme"


@contextmanager
def _for_a_while(problem: Problem, seconds: float) -> Iterator[None]:
    clock = problem.clock
    problem.clock = replace(
        clock, seconds=min(time.monotonic() - clock.started + seconds, clock.seconds)
    )
    with suppress(OutOfTime):
        yield
    problem.clock = clock
