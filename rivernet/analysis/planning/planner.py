"""A river, its fixes and its goals, put in the form that the methods of choosing take."""

import copy
import time
from collections.abc import Callable, Collection, Hashable, Mapping, Sequence
from functools import cached_property
from typing import Any, NamedTuple, Unpack

import networkx as nx
import numpy as np

from rivernet.analysis.indices.connectivity import IndexKind, IndexOptions, with_defaults
from rivernet.analysis.indices.passage import natural_barriers
from rivernet.analysis.planning.effects import Effects
from rivernet.analysis.planning.fixes import (
    ByBarrier,
    Include,
    Options,
    list_fixes,
    numbers_in,
    on_links,
)
from rivernet.analysis.planning.goals import OF_MODELS, Goal, Measure, index_for
from rivernet.analysis.planning.scores import IndexScore, ModelScore, Scores
from rivernet.arrays import Floats, Indices
from rivernet.errors import RivernetError, check_choice, listing, quoted
from rivernet.model.community import Community
from rivernet.model.edits import Draft, SetPassage
from rivernet.model.members import Member, members
from rivernet.model.model import Model, draft_of
from rivernet.network.attributes import NON_NEGATIVE, POSITIVE
from rivernet.network.barriers import Barriers, own_columns
from rivernet.network.snapshot import Snapshot
from rivernet.numerics.optimisation.methods import Outcome, solve_constrained
from rivernet.numerics.optimisation.problem import Clock, Constraint, Problem
from rivernet.species.loading import Species, SpeciesLike, load_species

Objective = Measure | Goal | Sequence[Measure | Goal]

_ROUNDING = 1e-12
"""Costs such as 0.1 and 0.2 fit a budget of 0.3, though their sum rounds above it."""
_UNNAMED = "the population"
_HABITAT = {"weight", "suitability", "habitat"}


class PlanOptions(IndexOptions, total=False):
    options: Options | None
    include: Include
    exclude: Collection[Hashable]
    scaled: bool


class Solution(NamedTuple):
    choice: Indices
    value: float
    bound: float
    outcome: Outcome
    feasible: bool


class Planner:
    def __init__(
        self,
        subject: Model | nx.DiGraph | Snapshot,
        cost: ByBarrier | None,
        objective: Objective,
        species: Sequence[SpeciesLike | Model] = (),
        **given: Unpack[PlanOptions],
    ) -> None:
        """The first species is that of each goal that names none. A model stands for its own."""
        if isinstance(subject, Community):
            species = members(subject)
            self._model, self._draft = None, Draft(species[0].uncut, ())
        else:
            self._model = subject if isinstance(subject, Model) else None
            self._draft = draft_of(subject)
        self.river, self.barriers = self._draft.inputs.river, self._draft.inputs.barriers
        menu = given.pop("options", None), given.pop("include", ()), given.pop("exclude", ())
        self.scaled = given.pop("scaled", False)
        self._options: Any = given
        natural = with_defaults(self._options)["natural"]
        self.species: list[Species] = []
        self.models: dict[str, Model] = {}
        """Of every species that is known, by name."""
        models = [self._model_of(one) for one in (*filter(None, [self._model]), *species)]
        default = models[-len(species)] if species else None
        self.goals = [self._completed(goal, default) for goal in goals_of(objective)]
        unused = self._options.keys() - {"natural"}
        if unused and all(goal.measure in OF_MODELS for goal in self.goals):
            raise RivernetError(f"{min(unused)} is for the indices alone. Leave it out.")
        is_natural = natural_barriers(self.river, self.barriers, natural)
        own = {column for one in self.species for column in own_columns(one.name).values()}
        own |= {
            c for one in models if isinstance(one, Member) for c in one.passage_columns(one.name)
        }
        self.fixes = list_fixes(self.river, self.barriers, cost, *menu, is_natural, own)
        self.committed = float(self.fixes.costs[:, 0].sum())
        """What the barriers that are forced in cost at least."""
        self.extra = self.fixes.costs - self.fixes.costs[:, :1]
        self.weights = [goal.importance for goal in self.goals]
        self.scores = self.scored({})

    def _model_of(self, given: SpeciesLike | Model, name: str = _UNNAMED) -> Model:
        if isinstance(given, Model):
            model, species = given, given.species
        elif (species := load_species(given)) in self.species:
            return next(own for own in self.models.values() if own.species == species)
        else:
            model = species.model(self.river, cut="auto")
        if species and species not in self.species:
            self.species.append(species)
        if model not in self.models.values():
            name = model.name if isinstance(model, Member) else species.name if species else name
            self.models[name + f" {len(self.models) + 1}" * (name in self.models)] = model
        return model

    def _completed(self, given: Goal, default: Model | None) -> Goal:
        """A copy, which has its species' model and habitat."""
        goal = copy.copy(given)
        if goal.model:
            self._model_of(goal.model, _UNNAMED if goal.name == goal.measure else goal.name)
        elif model := self._wanted(goal, default):
            goal.model = model
            if goal.name == goal.measure:
                goal.name = (
                    f"{(model if isinstance(model, Member) else model.species).name} {goal.name}"
                )
            if goal.measure not in OF_MODELS:
                goal.options = self._own_habitat(model, goal.options)
        species = (own := goal.model or self._model) and own.species
        if goal.measure == "abundance" and goal.stage is None and species and species.sea_run:
            goal.stage = species.adult_stage
        return goal

    def _wanted(self, goal: Goal, default: Model | None) -> Model | None:
        if goal.of is None:
            return self._model_of(goal.species) if goal.species else default
        if not isinstance(default, Member):
            raise RivernetError(f"A goal is of {goal.of!r}, but there is no community. Give one.")
        check_choice("The species of a goal", goal.of, default.models)
        return self.models[goal.of]

    def _own_habitat(self, model: Model, options: Any) -> Any:
        said = _HABITAT & {*self._options, *options}
        has_one = "suitability" in model.uncut.fields and self._shares_river(model)
        return {"suitability": "suitability"} | options if has_one and not said else options

    def _shares_river(self, model: Model) -> bool:
        own = model.uncut
        return own.river.ids == self.river.ids and all(
            np.array_equal(getattr(own.river, ends), getattr(self.river, ends))
            and list(own.barriers.links) == list(self.barriers.links)
            for ends in ("above", "below")
        )

    def _index(
        self, kind: IndexKind, model: Model | None, options: Any, edits: Sequence[Any] = ()
    ) -> IndexScore:
        """With a model, the index passes barriers as that species does."""
        draft = self._draft
        if model and self._shares_river(model):
            draft = Draft(model.uncut, draft.layers)
        elif model:
            draft = draft.having(passage=model.uncut.passage, assume=model.uncut.assume)
        fixes = self.fixes.for_model(model or self._model, self.river)
        return IndexScore(draft.edited(*edits), kind, self._options | options, fixes)

    def scored(self, draw: Mapping[str, Floats]) -> Scores:
        """The goals, with these attributes by barrier in place of the river's own."""

        def edits(barriers: Barriers) -> list[SetPassage]:
            owner, links = numbers_in(self.fixes.ids, barriers)[barriers.owner], barriers.obstructed
            values = {name: on_links(new[owner], links) for name, new in draw.items()}
            return [SetPassage(links, values)] if draw else []

        parts: list[IndexScore | ModelScore] = []
        for goal in self.goals:
            if goal.measure == "diadromous" or goal.measure == "potamodromous":
                drawn = edits(self.barriers)
                parts.append(self._index(goal.measure, goal.model, goal.options, drawn))
            elif model := goal.model or self._model:
                model = model.edited(*edits(model.barriers)) if draw else model
                parts.append(ModelScore(model, goal, self.fixes.for_model(model)))
            else:
                raise RivernetError(
                    f"The objective {goal.measure!r} needs a species. Give `species`, or a model "
                    "in place of the river."
                )
        limits = [
            _constraint(part, sign, part.now if limit == "today" else limit)
            for goal, part in zip(self.goals, parts, strict=True)
            for sign, limit in ((1, goal.at_least), (-1, goal.at_most))
            if limit is not None
        ]
        return Scores(parts, self.weights, limits, self.river)

    def goals_for(self, name: str) -> list[Goal]:
        return [goal for goal in self.goals if (goal.model or self._model) is self.models[name]]

    def is_kept_out(self, name: str) -> bool:
        """Whether the plan only limits this species, so that a fall in it is no harm."""
        goals, model = self.goals_for(name), self.models[name]
        if not goals and isinstance(model, Member):
            return name in model.invaders
        return bool(goals) and all(not g.importance and g.at_least is None for g in goals)

    @cached_property
    def effects(self) -> dict[str, Effects]:
        return {name: Effects(name, model, self.fixes) for name, model in self.models.items()}

    @cached_property
    def access(self) -> dict[str, IndexScore]:
        """The goals that are indices, and the fitting index of each species that has none."""
        found: dict[str, IndexScore] = {}
        for goal, part in zip(self.goals, self.scores.parts, strict=True):
            if isinstance(part, IndexScore):
                found[goal.name + f" {len(found) + 1}" * (goal.name in found)] = part
        for name, model in self.models.items():
            lacking = all(goal.measure in OF_MODELS for goal in self.goals_for(name))
            if lacking and self.river.has("reach", "length_km"):
                kind = index_for(model.species)
                found[f"{name} {kind}"] = self._index(kind, model, self._own_habitat(model, {}))
        return found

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
        scores: Scores,
        budget: float,
        time_limit: float | None,
        *,
        start: Indices | None = None,
        tick: Callable[[float], None] = lambda _: None,
    ) -> Solution:
        clock = Clock(time_limit or np.inf, time.monotonic(), tick)

        def within(spare: float, start: Indices | None) -> Solution:
            problem = Problem(self.extra, spare, scores, clock, scores.constraints)
            if start is not None:
                problem.value(start)
            problem.limit(scores.bound(problem.costs))
            outcome = solve_constrained(problem, scores.network)
            bound = problem.best_value if problem.solved else problem.bound
            return Solution(
                problem.best, problem.best_value, float(bound), outcome, problem.feasible
            )

        found = within(budget * (1 + _ROUNDING) - self.committed, start)
        # With nothing to raise, the best plan is the cheapest that keeps the limits.
        while not scores.aims and found.feasible:
            spent = self.extra[np.arange(len(self.extra)), found.choice].sum()
            if not spent or not (cheaper := within(spent * (1 - 1e-9), None)).feasible:
                return found._replace(outcome=cheaper.outcome) if spent else found
            found = cheaper
        return found


def _constraint(part: IndexScore | ModelScore, sign: int, limit: float) -> Constraint:
    """A value that equals its limit but for rounding keeps it."""
    return Constraint(part, sign, sign * limit - part.tie * max(abs(limit), 1))


def goals_of(objective: Any) -> list[Goal]:
    several = list(objective) if isinstance(objective, list | tuple) else [objective]
    goals = [goal if isinstance(goal, Goal) else Goal(goal) for goal in several]
    if not goals:
        raise RivernetError("The objective is an empty list. Give at least one Goal.")
    return goals
