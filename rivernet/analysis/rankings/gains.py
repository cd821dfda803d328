"""What each of many candidate changes would do to the growth rate."""

from collections.abc import Callable, Iterable, Iterator, Sequence
from contextlib import contextmanager, suppress
from functools import cached_property, partial
from itertools import islice
from typing import Any, NamedTuple

import numpy as np

from rivernet.analysis.measures import GrowthRate
from rivernet.arrays import Floats, Indices, Mask
from rivernet.errors import RivernetError, whole_number
from rivernet.model.candidates import Candidates
from rivernet.model.local_changes import local_changes, nearest_changes
from rivernet.model.model import Model
from rivernet.numerics.scanning.bisection import TOLERANCE, root_changes
from rivernet.numerics.scanning.fronts import Changes, make_fronts
from rivernet.numerics.scanning.schur import OutOfRange, SchurComplements
from rivernet.numerics.solver.perron import perron_root_near, root_is_below
from rivernet.numerics.solver.system import System

Progress = Callable[[Sequence[Any]], Iterable[Any]]

TIE = 1e-10
"""Gains closer than this are equal."""

# Work is counted in matrix entries, not in seconds, so that a result is the same on any machine.
_OVERHEAD = 10_000
_BRIEF_WORK = 5_000_000
_LONG_WORK = 500_000_000
_FEWEST_SOLVES = 2
_GROUP = 8
# How many arithmetic operations, repeated for each trial shift, cost as much as one entry.
_SWEEP_OPERATIONS = 50


class Gains(NamedTuple):
    values: Floats
    exact: Mask
    """False for a value that was only screened."""


def ranks(gains: Floats, tie: float = TIE) -> Indices:
    """1 plus the number of gains that beat each by more than ``tie``. NaN comes last."""
    gains = np.where(np.isnan(gains), -np.inf, gains)
    return 1 + len(gains) - np.searchsorted(np.sort(gains), gains + tie, "right")


class Trials:
    """Candidates, and the ways to try them: by a shared sweep, one by one, or by screening."""

    def __init__(
        self, candidates: Candidates, progress: Progress = iter, max_solves: int | None = None
    ) -> None:
        if max_solves is not None:
            whole_number(max_solves, "max_solves", 0)
        self.candidates, self.model, self.progress = candidates, candidates.model, progress
        self._max_solves = max_solves
        order = self.model.system.reduced.structure.order
        # Elimination adds about as many entries again on a tree, and far more on a mesh.
        fill = 2 + int(order.meshed * len(order.rank) ** 0.5 / 10)
        self._work = len(self.model.system.values) * fill + _OVERHEAD

    def solves(self, cost: int = 1) -> int:
        """How many candidates may be solved singly, each at the cost of so many growth rates."""
        return self.affordable(cost) if self._max_solves is None else self._max_solves

    def affordable(self, cost: int) -> int:
        """The same, if the user sets no number."""
        return max(_LONG_WORK // (self._work * cost), _FEWEST_SOLVES)

    @property
    def few(self) -> bool:
        """Whether to solve each by itself takes a moment at most."""
        return self.candidates.count <= min(_BRIEF_WORK // self._work, self.solves())

    @cached_property
    def changes(self) -> Changes | None:
        return local_changes(self.candidates)

    @cached_property
    def sweep(self) -> SchurComplements | None:
        return self._sweep_of(self.changes)

    def release_sweep(self) -> None:
        """Free its memory, once no more gains need it."""
        self.sweep = self.changes = None

    def first_order(self, by_entry: Floats) -> Floats:
        """Each candidate's effect, to first order, on a result with these derivatives."""
        if (changes := self.changes) is None:
            return self.candidates.first_order(partial(self.model.pull_back, by_entry))
        effects = by_entry[changes.entry] * changes.amount
        return np.bincount(changes.owner, effects, changes.count).astype(float)

    def solve(self, gain: Callable[[Model], float], chosen: Indices, known: Gains) -> Gains:
        """``known``, but for the chosen candidates, whose gains come from whole models."""
        values, exact = known.values.copy(), known.exact.copy()
        for candidate in self.progress(chosen.tolist()) if len(chosen) else ():
            values[candidate], exact[candidate] = gain(self.candidates.applied(candidate)), True
        return Gains(values, exact)

    def solve_leading(
        self,
        gain: Callable[[Model], float],
        screen: Callable[[], Floats],
        cost: int = 1,
        most: int | None = None,
    ) -> Gains:
        """Solve them all, or else as many as may be of those whose estimates are largest."""
        count, solves = self.candidates.count, self.solves(cost)
        estimates = screen() if count > solves else np.zeros(count)
        if count > solves and most and self._max_solves is None:
            solves = min(solves, most)
        leading = np.argsort(-np.abs(estimates), kind="stable")[:solves]
        return self.solve(gain, leading, Gains(estimates, np.zeros(count, bool)))

    def growth(self) -> Gains:
        """Each new growth rate less the old."""
        if not self.few:
            with _counting(self.progress, self.candidates.count) as done:
                swept = self._swept(self.sweep, done)
            if swept is not None:
                for candidate in self._largest(swept):
                    swept[candidate] = self._growth_gain(self.candidates.applied(candidate))
                return Gains(swept, np.ones(len(swept), bool))
            if (count := self.candidates.count) <= self.solves():
                idle = self._proved_idle()
                known = Gains(np.zeros(count), idle)
                return self.solve(self._noticeable_gain, np.flatnonzero(~idle), known)
        return self.solve_leading(self._growth_gain, self._screened_growth)

    def _proved_idle(self) -> Mask:
        """Those that leave the rate as it is, shown for a group at a time.

        The rate rises with every entry. So each member's lies between the rates of the group's
        least entries and of its greatest.
        """
        system, idle = self.model.system, np.zeros(self.candidates.count, bool)
        try:
            slopes = np.abs(self.first_order(self.model.vectors.gradient))
        except RivernetError:  # The layers cannot be differentiated.
            return idle
        now, margin = self.rate.now, self._negligible
        likely = np.argsort(slopes)[: (slopes < margin / _GROUP).sum()]
        for group in np.array_split(likely, -(-len(likely) // _GROUP)) if len(likely) else ():
            least, most = system.values.copy(), system.values.copy()
            for changed in (self.candidates.applied(one).system for one in group.tolist()):
                if changed.structure is not system.structure:
                    return idle
                least, most = np.minimum(least, changed.values), np.maximum(most, changed.values)
            low, high = (System(system.structure, values) for values in (least, most))
            idle[group] = root_is_below(high, now + margin) and not root_is_below(low, now - margin)
        return idle

    @cached_property
    def rate(self) -> GrowthRate:
        return GrowthRate(self.model)

    @cached_property
    def _negligible(self) -> float:
        """A change in the rate that may be given as 0."""
        structure, values = self.model.system.structure, self.model.system.values
        # Rates by the second are all far below 1, and their changes are no less real.
        unit = min(np.abs(values[structure.census[structure.column]]).max(), 1) or 1
        return float(max(TIE / 2 * unit, self.rate.resolution))

    def _noticeable_gain(self, changed: Model) -> float:
        return perron_root_near(changed.system, self.rate.now, self._negligible) - self.rate.now

    def _growth_gain(self, changed: Model) -> float:
        return self.rate.of(changed) - self.rate.now

    def _sweep_of(self, changes: Changes | None) -> SchurComplements | None:
        fronts = None if changes is None else make_fronts(self.model.system, changes)
        if fronts is None:
            return None
        singly = min(self.candidates.count * self._work, _LONG_WORK)
        return SchurComplements(fronts) if fronts.work <= _SWEEP_OPERATIONS * singly else None

    def _swept(self, sweep: SchurComplements | None, done: Callable[[int], None]) -> Floats | None:
        if sweep is None:
            return None
        with suppress(OutOfRange):
            return root_changes(sweep, self.rate.now, self._negligible, done)
        return None

    def _largest(self, gains: Floats) -> Indices:
        """The few that are worth every digit. The cut falls in a gap, so that it breaks no tie."""
        order = np.argsort(-np.abs(gains))
        sizes = np.r_[np.abs(gains[order]), 0][: min(_BRIEF_WORK // self._work, self.solves()) + 1]
        gaps = np.flatnonzero(sizes[1:] < sizes[:-1] * (1 - 2 * TOLERANCE))
        return order[: gaps.max(initial=-1) + 1]

    def _screened_growth(self) -> Floats:
        estimates = self.first_order(self.model.vectors.gradient)
        if self.model.time == "discrete" and (rate := self.rate.now) > 0:  # It cannot fall below 0.
            falls = rate * np.expm1(np.minimum(estimates, 0) / rate)
            estimates = np.where(estimates < 0, falls, estimates)
        if self.changes is None:
            # No derivative foresees that a place far from the best one will overtake it.
            with _counting(self.progress, self.candidates.count) as done:
                nearby = self._swept(self._sweep_of(nearest_changes(self.candidates)), done)
            if nearby is not None:
                estimates = np.where(nearby > np.abs(estimates), nearby, estimates)
        return estimates


@contextmanager
def _counting(progress: Progress, total: int) -> Iterator[Callable[[int], None]]:
    """Move a progress bar by any number of items at a time."""
    items = iter(progress(range(total)))

    def advance(number: int) -> None:
        next(islice(items, number, number), None)

    advance(1)  # A bar counts an item when it is asked for the next.
    try:
        yield advance
    finally:
        advance(total)
