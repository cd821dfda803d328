"""Greedy ascent, iterated local search and enumeration, which need only the objective's values."""

import heapq

import numpy as np

from rivernet.arrays import Floats, Indices
from rivernet.numerics.optimisation.problem import Problem

_MAX_PLANS = 2**15
_MAX_EFFORT = 1.5e8
_PATIENCE = 8, 60
"""The search ends after so many restarts in a row gain nothing: the fewer, the dearer a value."""


def enumerable_choices(problem: Problem) -> Indices | None:
    """Every affordable choice for the open items, if there is time to value them all."""
    most = min(_MAX_PLANS, max(len(problem.open) + 1, int(_MAX_EFFORT / problem.objective.effort)))
    found = problem.affordable(problem.open, most)
    return None if found is None else found[0]


def enumerate_choices(problem: Problem, choices: Indices) -> None:
    choice = np.zeros_like(problem.best)
    for options in choices:
        problem.clock.check()
        choice[problem.open] = options
        problem.value(choice)
    problem.limit(problem.best_value)


def local_search(problem: Problem) -> None:
    """Iterated local search: force a few options in, make room for them, and ascend again."""
    rng = np.random.default_rng(0)
    options = np.argwhere(np.isfinite(problem.costs[problem.open]))
    options[:, 0] = problem.open[options[:, 0]]
    greedy_ascent(problem, problem.best)
    idle, patience = 0, np.clip(2e6 / problem.objective.effort, *_PATIENCE)
    while idle < patience and not problem.solved:
        before, choice = problem.best_value, problem.best.copy()
        if idle % 4 == 3:  # Some plans are good only as a whole, so also start far away.
            choice[:] = 0
        others = options[choice[options[:, 0]] != options[:, 1]]
        size = rng.integers(1, 4) if choice.any() else len(others)
        forced = rng.permutation(others)[:size]
        choice[forced[:, 0]] = forced[:, 1]
        leaving = rng.permutation(np.flatnonzero(choice))
        for item in leaving[np.argsort(np.isin(leaving, forced[:, 0]), kind="stable")]:
            if problem.spent(choice) <= problem.budget:
                break
            choice[item] = 0
        greedy_ascent(problem, trimmed(problem, greedy_ascent(problem, choice)))
        idle = 0 if problem.best_value > before + problem.tie else idle + 1


def greedy_ascent(problem: Problem, choice: Indices) -> Indices:
    """Take the changes that gain most for their cost, until none that is affordable gains."""
    choice, moved = choice.copy(), True
    value = problem.value(choice)
    while moved:
        moved = False
        extra = problem.costs - problem.costs[np.arange(len(choice)), choice][:, None]
        gains = _gains(problem, choice, value, extra)
        useful = np.argwhere((gains > problem.tie) & np.isfinite(extra)).tolist()
        queue = [(_priority(gains[i, o], extra[i, o]), i, o) for i, o in useful]
        heapq.heapify(queue)
        spare = problem.budget - problem.spent(choice)
        while queue:  # A gain is checked again only when its turn comes.
            _, item, option = heapq.heappop(queue)
            cost = problem.costs[item, option] - problem.costs[item, choice[item]]
            if cost > spare:
                continue
            trial = choice.copy()
            trial[item] = option
            gain = (reached := problem.value(trial)) - value
            if gain > problem.tie:
                if queue and _priority(gain, cost) > queue[0][0]:
                    heapq.heappush(queue, (_priority(gain, cost), item, option))
                else:
                    choice, value, spare, moved = trial, reached, spare - cost, True
            problem.clock.check()
    return choice


def trimmed(problem: Problem, choice: Indices, gains: Floats | None = None) -> Indices:
    """The choice without the options that add nothing to it."""
    choice, value = choice.copy(), problem.value(choice)
    needed = (problem.objective.gains(choice) if gains is None else gains)[:, 0] < -problem.tie
    for item in np.flatnonzero((choice > 0) & ~needed):
        problem.clock.check()
        option, choice[item] = choice[item], 0
        if problem.value(choice) < value - problem.tie:
            choice[item] = option
    return choice


def repaired(problem: Problem, choice: Indices) -> Indices:
    """Undo what does most against the constraints for its worth, until they are kept."""
    choice, value, short = choice.copy(), problem.objective.value(choice), problem.shortfall(choice)
    helping = []
    for item in np.flatnonzero(choice):
        problem.clock.check()
        trial = np.where(np.arange(len(choice)) == item, 0, choice)
        if (relief := short - problem.shortfall(trial)) > 0:
            helping.append(((value - problem.objective.value(trial)) / relief, item))
    for _, item in sorted(helping):
        if not problem.shortfall(choice):
            break
        choice[item] = 0
    return choice


def _priority(gain: float, cost: float) -> float:
    return float(-gain / cost) if cost > 0 else -np.inf


def _gains(problem: Problem, choice: Indices, value: float, extra: Floats) -> Floats:
    """Those that have to be tried one by one get half of the time left, the likeliest first."""
    gains, reserve = problem.objective.gains(choice), problem.clock.left / 2
    if problem.shortfall(choice):  # Then a gain is a step toward meeting the constraints.
        gains = np.full(gains.shape, np.nan)
    unknown = np.argwhere(np.isnan(gains) & (extra <= problem.budget - problem.spent(choice)))
    unknown = unknown[choice[unknown[:, 0]] != unknown[:, 1]].tolist()
    if unknown:
        hints = problem.objective.hints()
        unknown.sort(key=lambda at: _priority(hints[at[0]], extra[at[0], at[1]]))
    for item, option in unknown:
        trial = choice.copy()
        trial[item] = option
        gains[item, option] = problem.value(trial) - value
        problem.clock.check()
        if problem.clock.left < reserve:
            break
    return gains
