"""A river, its fixes and its goals, put in the form that the methods of choosing take."""

import time
from collections.abc import Callable, Collection, Hashable, Iterable, Mapping, Sequence
from functools import cached_property
from typing import Any, NamedTuple, Unpack

import networkx as nx
import numpy as np

from rivernet.analysis.connectivity import Connectivity, IndexOptions, with_defaults
from rivernet.analysis.passage import barrier_of_link, natural_barriers
from rivernet.analysis.planning.fixes import ByBarrier, Include, Options, list_fixes
from rivernet.analysis.planning.goals import (
    OF_MODELS,
    Goal,
    IndexScore,
    Measure,
    ModelScore,
    with_values,
)
from rivernet.arrays import Floats, Indices
from rivernet.errors import RivernetError, listing, quoted
from rivernet.model.models import Model, compiled
from rivernet.network.attributes import NON_NEGATIVE, POSITIVE
from rivernet.network.barriers import find_barriers
from rivernet.network.snapshot import Snapshot
from rivernet.numerics.choosing.layout import Network
from rivernet.numerics.choosing.methods import Outcome, solve
from rivernet.numerics.choosing.problem import Clock, Problem

Objective = Measure | Goal | Sequence[Measure | Goal]
Progress = Callable[[Sequence[Any]], Iterable[Any]]

_ROUNDING = 1e-12
"""Costs such as 0.1 and 0.2 fit a budget of 0.3, though their sum rounds above it."""


class PlanOptions(IndexOptions, total=False):
    options: Options | None
    include: Include
    exclude: Collection[Hashable]


class Solution(NamedTuple):
    choice: Indices
    value: float
    bound: float
    outcome: Outcome


class Planner:
    def __init__(
        self,
        subject: Model | nx.DiGraph,
        cost: ByBarrier | None,
        objective: Objective,
        **given: Unpack[PlanOptions],
    ) -> None:
        self._model = subject if isinstance(subject, Model) else None
        self.river = compiled(self._model).river if self._model else Snapshot(subject)
        self.barriers = compiled(self._model).barriers if self._model else find_barriers(self.river)
        menu = given.pop("options", None), given.pop("include", ()), given.pop("exclude", ())
        self._options: Any = given
        natural = with_defaults(self._options)["natural"]
        self.goals = _goals(objective)
        unused = self._options.keys() - {"natural"}
        if unused and all(goal.measure in OF_MODELS for goal in self.goals):
            raise RivernetError(f"{min(unused)} is for the indices alone. Leave it out.")
        is_natural = natural_barriers(self.river, self.barriers, natural)
        self.fixes = list_fixes(self.river, self.barriers, cost, *menu, is_natural)
        self.committed = float(self.fixes.costs[:, 0].sum())
        """What the barriers that are forced in cost at least."""
        self.extra = self.fixes.costs - self.fixes.costs[:, :1]
        self.scores = self.scored({})

    def scored(self, drawn: Mapping[str, Floats]) -> "Scores":
        """The goals, with these attributes by barrier in place of the river's own."""
        river = with_values(self.river, self.barriers, barrier_of_link(self.barriers), drawn)
        parts: list[IndexScore | ModelScore] = []
        for goal in self.goals:
            if goal.measure == "diadromous" or goal.measure == "potamodromous":
                options = self._options | goal.options
                index = Connectivity(river, self.barriers, goal.measure, **options)
                parts.append(IndexScore(index, self.fixes))
            elif model := goal.model or self._model:
                parts.append(ModelScore(compiled(model), goal.measure, self.fixes, drawn))
            else:
                raise RivernetError(
                    f"The objective {goal.measure!r} needs a model. Give one in place of the river."
                )
        return Scores(parts, [goal.importance for goal in self.goals], river)

    def check(self, budget: float, time_limit: float | None) -> None:
        NON_NEGATIVE.check_argument(budget, "budget")
        if time_limit is not None:
            POSITIVE.check_argument(time_limit, "time_limit")
        if self.committed > budget * (1 + _ROUNDING):
            fixes = self.fixes
            each = (f"{quoted(fixes.ids[at])} ({fixes.costs[at, 0]:,.12g})" for at in fixes.forced)
            raise RivernetError(
                f"The barriers forced in cost {self.committed:,.12g}, which is over the budget of "
                f"{budget:,.12g}: {listing(each, 12)}. Raise the budget, or include fewer."
            )

    def solve(
        self,
        scores: "Scores",
        budget: float,
        time_limit: float | None,
        *,
        start: Indices | None = None,
        tick: Callable[[float], None] = lambda _: None,
    ) -> Solution:
        clock = Clock(time_limit or np.inf, time.monotonic(), tick)
        problem = Problem(self.extra, budget * (1 + _ROUNDING) - self.committed, scores, clock)
        if start is not None:
            problem.value(start)
        problem.limit(scores.bound(problem.costs))
        outcome = solve(problem, scores.network)
        bound = problem.best_value if problem.solved else problem.bound
        return Solution(problem.best, problem.best_value, float(bound), outcome)


class Scores:
    """The weighted sum of the goals."""

    def __init__(
        self, parts: list[IndexScore | ModelScore], importance: list[float], river: Snapshot
    ) -> None:
        self.parts, self._importance, self._river = parts, importance, river
        self.effort = sum(part.effort for part in parts)
        self.reads = set().union(*(part.reads for part in parts))
        self.now = float(self._sum(part.now for part in parts))

    def value(self, choice: Indices) -> float:
        return float(self._sum(part.value(choice) for part in self.parts))

    def bound(self, offered: Floats) -> float:
        return float(self._sum(part.bound(offered) for part in self.parts))

    def gains(self, choice: Indices) -> Floats | None:
        if not all(isinstance(part, IndexScore) and part.index.sweeps for part in self.parts):
            return None
        return np.asarray(self._sum(part.gains(choice) for part in self.parts))

    @cached_property
    def network(self) -> Network | None:
        """The goals on one graph of stretches; None unless all are sums over its paths."""
        parts = [part for part in self.parts if isinstance(part, IndexScore)]
        indices = [part.index for part in parts]
        within = [index for index in indices if index.kind == "potamodromous"]
        if len(parts) < len(self.parts) or any(index.options["kernel"] for index in within):
            return None
        drawn = (within or indices)[0]
        vertex, tails, heads = drawn.section, drawn.stretches.tails, drawn.stretches.heads
        item, factors = drawn.owner, np.array([part.factors for part in parts])
        if 0 < len(within) < len(parts):  # The sea is a vertex that only some goals may cross.
            mouths = np.unique(vertex[self._river.outlets]) + 1
            vertex, item = vertex + 1, np.r_[item, np.full(len(mouths), -1)]
            tails, heads = np.r_[tails + 1, mouths], np.r_[heads + 1, 0 * mouths]
            factors = np.pad(factors, [(0, 0)] * 3 + [(0, len(mouths))])
            factors[[index not in within for index in indices], ..., -len(mouths) :] = 1
        second = np.array([np.bincount(vertex, index.reach_shares) for index in indices])
        first = np.where([[i in within] for i in indices], second, np.eye(1, second.shape[1]))
        first *= 100 * np.array(self._importance)[:, None]
        return Network(tails, heads, item, factors, first, second)

    def _sum(self, values: Iterable[Any]) -> Any:
        return sum(share * value for share, value in zip(self._importance, values, strict=True))


def _goals(objective: Any) -> list[Goal]:
    several = list(objective) if isinstance(objective, list | tuple) else [objective]
    goals = [goal if isinstance(goal, Goal) else Goal(goal) for goal in several]
    if not goals:
        raise RivernetError("The objective is an empty list. Give at least one Goal.")
    return goals
