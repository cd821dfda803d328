"""One model or timeline as patches, with what its expected numbers say of each stretch."""

from collections.abc import Iterator
from dataclasses import replace
from functools import cached_property
from typing import Any

import numpy as np

from rivernet.analysis.chance.environment import kinds_of_year
from rivernet.analysis.viability.genetics import Exchange
from rivernet.analysis.viability.lumping import LOST, Year, lump
from rivernet.analysis.viability.patches import Patchwork, leanest
from rivernet.analysis.viability.question import Question, own_model
from rivernet.arrays import Floats, Mask
from rivernet.errors import RivernetError
from rivernet.model.community import Community
from rivernet.model.dynamics import Dynamics
from rivernet.model.expected import expected_years, in_every_state, todays_census
from rivernet.model.members import watched_stages
from rivernet.model.model import Model
from rivernet.model.neighbourhoods import weights_of
from rivernet.model.release import released
from rivernet.model.steady_state import SteadyState
from rivernet.model.timeline import Eras
from rivernet.numerics.graphs import components

_MOST_YEARS = 1000
_NOBODY = 0.01


class Reduced:
    """Flows are averaged at the equilibrium; or, where numbers will move, at each year's own."""

    def __init__(self, model: Model, question: Question, today: "Reduced | None" = None) -> None:
        self._question, name = question, question.species
        eras = question.timeline.of(model).eras(question.t)
        start = None if question.initial is None else released(model, question.initial)
        if isinstance(model, Community) and name and not (model.apart or model.ranges):
            start = None if start is None else start[model.census_of(name)]
            each, name = eras.model, None
            eras = Eras(eras.of_year, lambda era: own_model(each(era), question.species))
        self.state: SteadyState | None = None
        first = eras.model(0)
        self.watched, own = (watched_stages(first, x, name) for x in (question.stage, None))
        spreads = isinstance(first, Community) and (first.ranges or start is not None)
        self.moves = bool(eras.total > 1 or spreads)
        if self.moves:
            if len(eras.of_year) > _MOST_YEARS:
                raise RivernetError(
                    f"Years that differ are followed for {_MOST_YEARS:,}. Lower `t`."
                )
            start = todays_census(first) if start is None else start
            path = np.array(list(expected_years(eras, start)))
            censuses, years = path, self._years(eras, path)
        else:
            dynamics, z, w, start = self._steady(first, start, today.state if today else None)
            path, censuses = z[None, dynamics.structure.census], w[None, dynamics.structure.census]
            years = iter([self._year(dynamics, z, w, first)])

        stages, last = len(own), eras.model(eras.of_year[-1])
        if today:
            self.patchwork: Patchwork = today.patchwork
        else:  # No patch may span a barrier that is yet to be built.
            obstructed = model.barriers.obstructed | last.barriers.obstructed
            barriers = replace(model.barriers, obstructed=obstructed)
            weights = censuses.reshape(len(path), stages, -1)[:, own].sum(axis=1)
            weights = (
                leanest(weights, barriers.stretches(model.river)) if self.moves else weights[0]
            )
            self.patchwork = Patchwork(own_model(first, name), barriers, weights)
        patch, stretch = self.patchwork.patch, self.patchwork.stretch
        self.lumped = lump(years, patch)
        self.start: Any = np.array([np.bincount(patch, x) for x in start.reshape(stages, -1)])
        self.exchange = Exchange(self.lumped.mean(_blocks_of(first, own)), stretch, stages)
        self.value = self.exchange.value[:stages] * own

        def by_stretch(counted: Mask) -> Floats:
            held = path.reshape(len(path), stages, -1)[:, counted].sum(axis=1)
            return np.array([np.bincount(stretch[patch], year) for year in held])

        numbers = by_stretch(own)
        self.abundance, self.lowest = numbers[-1], numbers.min(axis=0)
        """By stretch: the expected number at the end, and the least on the way."""
        self._most = np.maximum(numbers.max(axis=0), np.bincount(stretch, self.start.sum(axis=0)))
        others = first.models.keys() - {name} if isinstance(first, Community) else ()
        self._others = [by_stretch(watched_stages(first, None, x)) for x in sorted(others)]

    def _steady(
        self, model: Model, start: Floats | None, near: SteadyState | None
    ) -> tuple[Dynamics, Floats, Floats, Floats]:
        if model.has_equilibrium:
            self.state = SteadyState(model, near) if near else model.cached(SteadyState)
        dynamics = self.state.dynamics if self.state else Dynamics(model)
        z = self.state.numbers if self.state else np.zeros(dynamics.size)
        start = z[dynamics.structure.census] if start is None else start
        return dynamics, z, weights_of(dynamics, z, start), start

    def _years(self, eras: Eras, path: Floats) -> Iterator[Year]:
        first = eras.model(0)
        for era, before, after in zip(eras.of_year, path, path[1:], strict=False):
            dynamics = eras.model(era).cached(Dynamics)
            census = before if first.time == "discrete" else (before + after) / 2
            yield self._year(dynamics, *in_every_state(dynamics, census), first)

    def _year(self, mean: Dynamics, z: Floats, w: Floats, first: Model) -> Year:
        kinds = kinds_of_year(mean.model, self._question.environment, first)
        return Year([mean if kind is mean.model else Dynamics(kind) for kind in kinds], mean, z, w)

    def as_deserted_as(self, other: "Reduced") -> Mask:
        """The stretches that in both expect under one individual in all, and about as few."""
        own, its = (x._most + x.exchange.arrivals * x._question.t for x in (self, other))
        return np.asarray((own < 1) & (abs(own - its) < _NOBODY) & (not self.moves))

    @property
    def unsettled(self) -> Mask:
        """The stretches where another species comes or goes, at a time that chance decides."""
        moving = (x.min(axis=0) + _NOBODY < x.max(axis=0) / 2 for x in self._others)
        return np.asarray(np.any([self.lowest < 0, *moving], axis=0))

    @cached_property
    def signature(self) -> Floats:
        """A few sums for each stretch, of which any change to it moves at least one."""
        lumped, total = self.lumped, self.exchange.total
        stretch = self.patchwork.stretch[np.array([lumped.source, lumped.target]) % lumped.patches]
        leaves = (stretch[0] != stretch[1]) | (lumped.target == LOST)
        block = lumped.source // lumped.patches
        parts = [lumped.is_birth, leaves, *(block == own for own in range(len(self.start)))]
        sums = [
            total(np.bincount(lumped.source, own * part).astype(float))
            for own in lumped.amount
            for part in parts
        ]
        sums += [own.mean(axis=0) for own in self._others]
        return np.array([*sums, self.abundance, self.exchange.arrivals, self.exchange.parents])


def _blocks_of(model: Model, stages: Mask) -> Mask:
    """By block of states: whether those of these stages pass through it."""
    structure = model.system.structure
    blocks = len(structure.census) // model.size
    if stages.all():
        return np.ones(blocks, bool)
    joined = components(blocks, structure.row // model.size, structure.column // model.size)
    return np.isin(joined, joined[: len(stages)][stages])
