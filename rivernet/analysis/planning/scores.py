"""The value of any choice of fixes."""

import warnings
from collections.abc import Callable, Iterable, Sequence
from functools import cached_property
from typing import Any

import numpy as np

from rivernet.analysis.indices.connectivity import Connectivity, IndexKind, IndexOptions
from rivernet.analysis.measures import Abundance, GrowthRate, InvasionRate, Measure, RangeLength
from rivernet.analysis.planning.estimates import AbundanceEstimates, Estimates
from rivernet.analysis.planning.fixes import Fixes, numbers_in
from rivernet.analysis.planning.goals import ALL_STAGES, Goal
from rivernet.analysis.rankings.gains import TIE, Trials
from rivernet.analysis.viability.measures import FIGURES, Prospect
from rivernet.arrays import Floats, Indices, Mask
from rivernet.errors import RivernetError, RivernetWarning
from rivernet.model.candidates import Candidates
from rivernet.model.edits import Draft, RemoveBarrier
from rivernet.model.members import Member
from rivernet.model.model import Model
from rivernet.model.steady_state import NoEquilibrium
from rivernet.network.snapshot import Snapshot
from rivernet.numerics.optimisation.decomposition import Network
from rivernet.numerics.optimisation.problem import Constraint, NoEstimate

_WORTH_A_SWEEP = 1e6
_MANY = 1_000


class IndexScore:
    tie = 1e-12

    def __init__(self, draft: Draft, kind: IndexKind, options: IndexOptions, fixes: Fixes) -> None:
        self.index = index = Connectivity(draft.inputs, kind, **options)
        self.now, self._count, self.shape = index.value, len(fixes.ids), fixes.costs.shape
        self.effort, self.reads = 500.0 + index.effort, index.reads
        self.can_estimate = index.sweeps

        def passabilities(option: int) -> tuple[Floats, Floats]:
            edits = fixes.edits(
                np.full(self._count, option), index.owner, index.barriers.obstructed
            )
            return index.passabilities(draft.edited(*edits).inputs)

        self._passes = np.array([passabilities(at) for at in range(fixes.costs.shape[1])])
        self.factors = np.array([index.crossing(*both) for both in self._passes])
        """By option, direction and obstructed link."""

    def value(self, choice: Indices) -> float:
        return self.index.value_with(self._chosen(choice))

    def gains(self, choice: Indices) -> Floats:
        if not self.index.sweeps:
            return np.full((len(choice), len(self.factors)), np.nan)
        now = self._chosen(choice)
        return np.array([self.index.gains_with(now, other) for other in self.factors]).T

    def estimates(self, choice: Indices, wanted: Mask, check: Callable[[], None]) -> Floats:
        return self.gains(choice)

    @cached_property
    def hints(self) -> Floats:
        return self.index.gains() if self.index.sweeps else np.zeros(self._count)

    def extreme(self, offered: Mask, sign: int) -> float:
        """No plan beats having the best of every barrier's options, or falls below the worst."""
        return self.index.value_with(self._extreme(offered, sign))

    def extremes(self, offered: Mask, sign: int) -> Floats:
        factors = self._extreme(offered, sign)
        found = np.full(offered.shape, self.index.value_with(factors))
        for option, own in enumerate(self.factors if self.index.sweeps else ()):
            found[:, option] += self.index.gains_with(factors, own)
        return found

    def partly(self, choice: Indices, done: Indices) -> float:
        """The value once only these barriers have taken their options."""
        return self.index.value_with(self._partly(choice, done))

    def next_gains(self, choice: Indices, done: Indices) -> Floats:
        return self.index.gains_with(self._partly(choice, done), self._chosen(choice))

    def at_stake(self, choice: Indices) -> Floats:
        """By barrier, how far apart the values are with it open and with it shut."""
        now = self._chosen(choice)
        return self.index.gains_with(now, now * 0 + 1) - self.index.gains_with(now, now * 0)

    def passage(self, choice: Indices | None) -> Floats:
        """By barrier, the chance of passing upstream: today, or with this choice."""
        first = np.unique(self.index.owner, return_index=True)[1]
        return self.index.up[first] if choice is None else self._passes[choice, 0, first]

    def in_units(self) -> tuple[float, str]:
        """What one point of the index is, as an amount of habitat if its unit is known."""
        unit = self.index.unit
        return (float(self.index.weights.sum()) / 100, unit) if unit else (1.0, "points")

    def _extreme(self, offered: Mask, sign: int) -> Floats:
        within = offered[self.index.owner].T[:, None]
        return np.asarray(sign * np.where(within, sign * self.factors, -np.inf).max(axis=0))

    def _partly(self, choice: Indices, done: Indices) -> Floats:
        return np.where(np.isin(self.index.owner, done), self._chosen(choice), self.index.factors)

    def _chosen(self, choice: Indices) -> Floats:
        owner = self.index.owner
        return np.ascontiguousarray(self.factors[choice[owner], :, np.arange(len(owner))].T)


def measure_of(model: Model, goal: Goal) -> Measure:
    if goal.measure in FIGURES:
        return Prospect(model, goal.measure, goal.viability)
    if goal.measure == "abundance":
        return Abundance(model, None if goal.stage == ALL_STAGES else goal.stage)
    if isinstance(model, Member):
        return (RangeLength if goal.measure == "range" else InvasionRate)(model)
    if goal.measure == "range":
        raise RivernetError("The objective 'range' needs a community with a known range.")
    return GrowthRate(model)


class ModelScore:
    """Removal can lower a population, so no plan bounds the others."""

    tie = TIE

    def __init__(self, model: Model, goal: Goal, fixes: Fixes) -> None:
        self._model, self._fixes, self.shape = model, fixes, fixes.costs.shape
        self._measure = measure_of(model, goal)
        self._numbers = numbers_in(fixes.ids, model.barriers)
        self._links = self._numbers[model.barriers.owner], model.barriers.obstructed
        self._known: dict[bytes, float] = {}
        self.reads = {name for on, name in model.inputs.read if on == "link"}
        self.effort = 5_000.0 + len(model.system.values) * max(self._measure.cost // 2, 1)
        self.now = self._measure.now
        self.can_estimate = isinstance(self._measure, GrowthRate | Abundance)
        edits = fixes.edits(np.zeros(len(fixes.ids), np.intp), *self._links)
        for edit in model.edits_of(model.name, edits) if isinstance(model, Member) else edits:
            if reason := edit.unread(model.draft):
                warnings.warn(f"Among the options: {reason}", RivernetWarning, stacklevel=6)

    def value(self, choice: Indices) -> float:
        key = choice.astype(np.int8).tobytes()
        if key not in self._known:
            self._known[key] = self._measure.of(self._with(choice))
        return self._known[key]

    def gains(self, choice: Indices) -> Floats:
        """For growth in a large river, one sweep tries an option at each barrier not yet fixed."""
        fixes = self._fixes
        gains: Floats = np.full(fixes.costs.shape, np.nan)
        if not isinstance(self._measure, GrowthRate) or self.effort * len(choice) < _WORTH_A_SWEEP:
            return gains
        model, options = self._with(choice), np.arange(gains.shape[1])
        untouched = (choice == 0) & ~np.isin(np.arange(len(choice)), fixes.forced)
        kinds: list[tuple[Any, Mask]] = [(RemoveBarrier([]), fixes.removes)]
        for option in options[1:] if fixes.changes else ():
            these = (options == option) & np.isfinite(fixes.costs) & ~fixes.removes
            kinds.append((fixes.edits(np.where(untouched, option, choice), *self._links)[1], these))
        for edit, these in kinds:
            trials = Trials(Candidates.at_barriers(model, edit), max_solves=0)
            if these[untouched].any() and trials.sweep is not None:
                swept, by_barrier = trials.growth(), np.empty(len(choice))
                by_barrier[self._numbers] = np.where(swept.exact, swept.values, np.nan)
                gains = np.where(these & untouched[:, None], by_barrier[:, None], gains)
        return gains

    def estimates(self, choice: Indices, wanted: Mask, check: Callable[[], None]) -> Floats:
        def value(choice: Indices) -> float:
            check()
            return self.value(choice)

        def changed(choice: Indices) -> Model:
            check()
            return self._with(choice)

        given = self._model, self._links[0], choice, value, self.tie
        if isinstance(self._measure, Abundance):
            try:
                return AbundanceEstimates(*given, self._measure, changed).of(wanted)
            except NoEquilibrium:
                raise NoEstimate from None
        swept = self.gains(choice) if len(choice) > _MANY else np.full(self.shape, np.nan)
        return np.where(np.isnan(swept), Estimates(*given).of(wanted & np.isnan(swept)), swept)

    @cached_property
    def hints(self) -> Floats:
        hints, measure = np.zeros(len(self._numbers)), self._measure
        if isinstance(measure, Abundance) and self.effort * len(hints) >= _WORTH_A_SWEEP:
            model = self._model.alone if isinstance(self._model, Member) else self._model
            gains = Candidates.at_barriers(model, RemoveBarrier([])).first_order(
                Abundance(model).pull_back if model is not self._model else measure.pull_back
            )
            hints[self._numbers] = np.nan_to_num(gains, posinf=self.now)
        if isinstance(measure, Prospect):
            hints[self._numbers] = measure.hints(
                Candidates.at_barriers(self._model, RemoveBarrier([]))
            )
        return hints

    def extreme(self, offered: Mask, sign: int) -> float:
        return sign * np.inf

    def extremes(self, offered: Mask, sign: int) -> Floats:
        return np.full(offered.shape, sign * np.inf)

    def _with(self, choice: Indices) -> Model:
        return self._model.edited(*self._fixes.edits(choice, *self._links))


class Scores:
    """The weighted sum of the goals, and their limits."""

    def __init__(
        self,
        parts: list[IndexScore | ModelScore],
        weights: Iterable[float],
        constraints: list[Constraint],
        river: Snapshot,
    ) -> None:
        self.parts, self.constraints, self._river = parts, constraints, river
        self.aims = [(part, w) for part, w in zip(parts, weights, strict=True) if w > 0]
        self.effort = sum(part.effort for part in parts)
        self.tie = max((part.tie for part, _ in self.aims), default=IndexScore.tie)
        self.reads = set().union(*(part.reads for part in parts))
        aims = [part for part, _ in self.aims]
        self.can_estimate = all(part.can_estimate for part in aims) and any(
            isinstance(part, ModelScore) for part in aims
        )
        self.now = float(sum(weight * part.now for part, weight in self.aims))

    def weighted(
        self, weights: Iterable[float], constraints: list[Constraint] | None = None
    ) -> "Scores":
        kept = self.constraints if constraints is None else constraints
        return Scores(self.parts, weights, kept, self._river)

    def value(self, choice: Indices) -> float:
        return float(sum(weight * part.value(choice) for part, weight in self.aims))

    def bound(self, costs: Floats) -> float:
        return float(sum(w * part.extreme(np.isfinite(costs), 1) for part, w in self.aims))

    def gains(self, choice: Indices) -> Floats:
        none = np.zeros(self.parts[0].shape)
        return np.asarray(sum((w * part.gains(choice) for part, w in self.aims), none))

    def estimates(self, choice: Indices, wanted: Mask, check: Callable[[], None]) -> Floats:
        return np.asarray(sum(w * part.estimates(choice, wanted, check) for part, w in self.aims))

    def hints(self) -> Floats:
        none = np.zeros(self.parts[0].shape[0])
        return np.asarray(sum((weight * part.hints for part, weight in self.aims), none))

    def network(self, constraints: Sequence[Constraint]) -> Network | None:
        """The goals on one graph of stretches; None unless all are sums over its paths."""
        aims = self.aims or [(self.parts[0], 0.0)]
        goals: list[tuple[Any, float]] = [*aims, *((one.of, 1.0) for one in constraints)]
        parts = [part for part, _ in goals if isinstance(part, IndexScore)]
        indices = [part.index for part in parts]
        within = [index for index in indices if index.kind == "potamodromous"]
        if len(parts) < len(goals) or any(index.options["kernel"] for index in within):
            return None
        first_index = (within or indices)[0]
        vertex, tails, heads = (
            first_index.section,
            first_index.stretches.tails,
            first_index.stretches.heads,
        )
        item, factors = first_index.owner, np.array([part.factors for part in parts])
        if 0 < len(within) < len(parts):  # The sea is a vertex that only some goals may cross.
            mouths = np.unique(vertex[self._river.outlets]) + 1
            vertex, item = vertex + 1, np.r_[item, np.full(len(mouths), -1)]
            tails, heads = np.r_[tails + 1, mouths], np.r_[heads + 1, 0 * mouths]
            factors = np.pad(factors, [(0, 0)] * 3 + [(0, len(mouths))])
            factors[[index not in within for index in indices], ..., -len(mouths) :] = 1
        second = np.array([np.bincount(vertex, index.reach_shares) for index in indices], float)
        first = np.where([[i in within] for i in indices], second, np.eye(1, second.shape[1]))
        first *= 100 * np.array([weight for _, weight in goals])[:, None]
        signs, least = np.array([one[1:] for one in constraints], float).reshape(-1, 2).T
        return Network(tails, heads, item, factors, first, second, signs, least)
