"""A plan with all that a funder asks of it."""

import copy
from collections.abc import Collection, Hashable, Mapping, Sequence
from typing import Any, TypedDict

import numpy as np
import pandas as pd

from rivernet.analysis.planning import balance, plans, surveys, uncertainty
from rivernet.analysis.planning.effects import Effects
from rivernet.analysis.planning.fixes import ByBarrier, Include, Options, option_rows
from rivernet.analysis.planning.goals import Goal, community_goals, index_for
from rivernet.analysis.planning.planner import Objective, Planner, goals_of
from rivernet.analysis.planning.projects import project_table
from rivernet.analysis.rankings.gains import Progress
from rivernet.analysis.rankings.ranking import barrier_descriptions
from rivernet.analysis.sweeps.workers import check_workers
from rivernet.analysis.viability.measures import FIGURES
from rivernet.analysis.viability.question import Wanted
from rivernet.arrays import Floats, Mask
from rivernet.model.members import Member
from rivernet.model.model import Model
from rivernet.network.snapshot import Snapshot
from rivernet.species.loading import Species, SpeciesLike, load_species

_QUICK_VIABILITY = 100_000
"""Entries of a model."""

SeveralSpecies = SpeciesLike | Sequence[SpeciesLike] | None


class Wishes(TypedDict, total=False):
    """What `plan` and `assess` both take."""

    objective: Objective | None
    keep_out: SeveralSpecies
    scaled: bool
    cost: ByBarrier | None
    options: Options | None
    include: Include
    exclude: Collection[Hashable]


def loaded(given: SeveralSpecies) -> list[Species]:
    several: Any = [] if given is None else given if isinstance(given, list | tuple) else [given]
    return list(map(load_species, several))


def planner_for(
    river: Snapshot, facts: Mapping[str, Any], species: Sequence[Species | Model], wishes: Wishes
) -> Planner:
    """What the wishes say of a barrier that could not be placed is passed over."""
    unplaced = {str(row["barrier"]) for row in facts.get("unplaced_barriers", [])}
    fish = [one.species if isinstance(one, Model) else one for one in species]
    objective, scaled = wishes.get("objective"), wishes.get("scaled", False)
    if species and isinstance(species[0], Member):
        scaled |= objective is None and len(species[0].natives) > 1
        objective, fish = community_goals(species[0], goals_of(objective or "abundance")), []
    elif objective is None:
        objective, scaled = _usual_goals(fish), scaled or len(fish) > 1
    unwanted = [
        Goal("diadromous", 0, species=one, at_most="today")
        for one in loaded(wishes.get("keep_out"))
    ]
    rows, exclude = option_rows(wishes.get("options")), wishes.get("exclude", ())
    return Planner(
        river,
        wishes.get("cost", "cost"),
        [own for goal in goals_of(objective) for own in _for_each(goal, fish)] + unwanted,
        species,
        scaled=scaled,
        options=[row for row in rows if str(row.get("barrier")) not in unplaced],
        include=wishes.get("include", ()),
        exclude=exclude
        if isinstance(exclude, str)
        else [barrier for barrier in exclude if str(barrier) not in unplaced],
    )


def _for_each(goal: Goal, species: list[Species]) -> list[Goal]:
    if goal.species or goal.model or len(species) < 2:
        return [goal]
    copies = [copy.copy(goal) for _ in species]
    for own, one in zip(copies, species, strict=True):
        own.species = one
        own.name = own.name if own.name == own.measure else f"{one.name} {own.name}"
    return copies


def _usual_goals(species: list[Species]) -> list[Goal]:
    """The habitat within reach of each; or the growth rate of one with no stated migration."""
    if len(species) == 1 and species[0].migration is None:
        return [Goal("growth")]
    return [Goal(index_for(one), species=one) for one in species] or [Goal("diadromous")]


def single_removals(planner: Planner, with_gains: bool) -> tuple[Mask, Floats | None]:
    """By barrier: whether removal is offered and alone breaks no limit; and what it gains."""
    scores, removes = planner.scores, planner.fixes.removes
    allowed, none = np.asarray(removes.any(axis=1)), np.zeros(len(removes), np.intp)
    kept_now = [one for one in scores.constraints if not one.shortfall(one.of.value(none))]
    gains = np.zeros(len(none))
    for at in np.flatnonzero(allowed) if kept_now or with_gains else ():
        choice = none.copy()
        choice[at] = removes[at].argmax()
        allowed[at] = not any(one.shortfall(one.of.value(choice)) for one in kept_now)
        gains[at] = scores.value(choice) - scores.now if with_gains and allowed[at] else 0
    return allowed, gains if with_gains else None


def _viability_for(model: Model, goals: list[Goal], asked: Wanted) -> Wanted:
    """Unasked, it is found for a goal that needs it, or where it takes only seconds."""
    if asked is not None:
        return asked
    for goal in goals:
        if goal.measure in FIGURES:
            return goal.viability or True
    return None if len(model.system.values) <= _QUICK_VIABILITY else False


class Programme:
    def __init__(
        self,
        planner: Planner,
        facts: dict[str, Any],
        budget: float,
        time_limit: float | None,
        progress: Progress,
        *,
        viability: Wanted = False,
        curve: bool = False,
        trade_off: bool = False,
        survey: bool = False,
        vary: uncertainty.Ranges | None = None,
        draws: int = 200,
        seed: int = 0,
        jobs: int = 1,
        executor: Any = None,
    ) -> None:
        self.planner, self.facts, self.budget, self.goals = planner, facts, budget, planner.goals
        if vary:
            uncertainty.limits_of(planner, vary)  # Before any long work.
            check_workers(jobs, executor)
        solution, best = plans.solved(planner, budget, time_limit, progress, trade_off)
        effects = dict(planner.effects)
        for name, own in planner.effects.items():
            wanted = _viability_for(own.model, planner.goals_for(name), viability)
            if wanted is not False and not planner.is_kept_out(name):
                effects[name] = Effects(name, own.model, planner.fixes, wanted)
        self.best = plans.plan_of(planner, solution, best, effects)
        self._solution, self.choice = solution, solution.choice
        self.projects, self.opener = project_table(planner, self.choice, effects)
        self.barriers = barrier_descriptions(planner.river, planner.barriers, taken=())
        self.curve: pd.DataFrame | None = None
        self.frequency: pd.DataFrame | None = None
        self.trade_off: pd.DataFrame | None = None
        self.survey: pd.DataFrame | None = None
        if vary:
            self.frequency = uncertainty.frequencies(
                planner, vary, budget, None, draws, seed, time_limit, progress, jobs, executor
            )
        if curve:
            self.curve = self.other_budgets(time_limit, progress)
        if trade_off:
            self.trade_off = balance.trade_offs(planner, best, budget, time_limit, progress)
        if survey:
            self.survey = surveys.priorities(planner, self.choice, budget, time_limit, progress)

    def other_budgets(self, time_limit: float | None, progress: Progress) -> pd.DataFrame:
        """From none to twice the budget, at which it has this very plan."""
        budgets = [max(self.budget * (step / 5), self.planner.committed) for step in range(11)]
        return plans.curve(
            self.planner, budgets, time_limit, progress, {self.budget: self._solution}
        )
