"""The replicates of one river, and of any changes to it, on common random numbers.

Each stretch is lumped into a few patches. A short pilot finds the stretches that are never near
being lost. Those count as secure, and only send their usual migrants. The rest are simulated in
groups of neighbours, and a group that a change leaves alone is not run again.
"""

import math
from collections.abc import Sequence
from dataclasses import dataclass
from functools import cached_property, partial
from itertools import islice, pairwise, product
from typing import Any, NamedTuple

import numpy as np

from rivernet.analysis.chance.environment import noise_process, stream
from rivernet.analysis.rankings.gains import Progress
from rivernet.analysis.sweeps.workers import mapped
from rivernet.analysis.viability.genetics import heterozygosity
from rivernet.analysis.viability.layout import lay_out, with_time_step
from rivernet.analysis.viability.lumping import LOST
from rivernet.analysis.viability.question import Question, own_model
from rivernet.analysis.viability.reduction import Reduced
from rivernet.arrays import Floats, Indices, Mask
from rivernet.errors import RivernetError
from rivernet.model.model import Model
from rivernet.model.neighbourhoods import capacities
from rivernet.numerics.graphs import components, grouped
from rivernet.numerics.simulation import metapopulation as kernel
from rivernet.numerics.solver.system import EndlessPassage

# Work is counted in entries times steps, and not in seconds, so that any machine gives one result.
_PILOT_WORK, _WORK, _MOST_WORK = 5e7, 8e8, 1e11
_PILOT, _REPLICATES = (30, 200), (200, 4000)
_CHUNK = 100
_FEW_PATCHES = 24
_SAFE_MARGIN = 10
"""A stretch is secure if the pilot never leaves it fewer than this above thrice the threshold."""
_ALIKE = 0.01
_REFILLS, _RARE = 10, 0.05
_MOST_TIMES = 200
_STREAMS = 2
"""Those before this one are the simulation of individuals'."""


@dataclass(frozen=True)
class Outcome:
    """Arrays are by stretch."""

    records: dict[int, Floats]
    """For each stretch that is not secure: the kernel's record, by replicate."""
    survivals: dict[int, Floats]
    """Likewise: whether it persists, or the chance of that."""
    group: Indices
    """-1 for a secure stretch."""
    persistence: Floats
    by_time: Floats
    """The same at each of the study's ``times``."""
    abundance: Floats
    arrivals: Floats
    effective_size: Floats
    migrants: Floats
    heterozygosity: Floats
    steadiness_error: Floats
    """The relative standard error of the effective size."""


class _Runs(NamedTuple):
    record: Floats
    held: Floats
    """By stretch and time, the share of replicates in which it is above the threshold."""


class Study:
    def __init__(self, model: Model, question: Question, progress: Progress = iter) -> None:
        self.model, self.question, self._progress = model, question, progress
        self._today = today = Reduced(model, question)
        self.patchwork, t = today.patchwork, question.t
        self.times = np.r_[np.arange(0, max(t // 1, 1), math.ceil(t / _MOST_TIMES)), t]
        self.years = math.ceil(t) if today.moves else 1
        """How many are worked out, each by itself."""
        self._known: dict[bytes, list[tuple[kernel.Patches, _Runs]]] = {}
        count = self.patchwork.stretches
        self._plenty, self._steadiness = np.ones(count), np.ones((2, count))
        self.group = np.zeros(count, np.intp)
        if today.lumped.patches > _FEW_PATCHES:
            self._pilot()
        prepared = [self._prepared(today, own) for own in _members(self.group)]
        sides = self.group[self.patchwork.sides].ravel()
        barriers = np.bincount(sides[sides >= 0], minlength=len(prepared))
        work = sum(_work(*own) * (1 + min(n, 8)) for own, n in zip(prepared, barriers, strict=True))
        self.replicates = question.replicates or _affordable(_WORK, work, _REPLICATES)
        self.work = work * self.replicates

    @cached_property
    def now(self) -> Outcome:
        return self._outcome(self._today, self._progress)

    def of(self, changed: Model) -> Outcome:
        """For a model that was edited from this one, and has its barriers in the same places."""
        _ = self.now
        return self._outcome(Reduced(changed, self.question, self._today), iter)

    @cached_property
    def habitat_km(self) -> Floats:
        """By stretch: its length, less any that has no capacity."""
        km = self.model.river.numbers("reach", "length_km")[0]
        own = own_model(self.model, self.question.species)
        has_room = capacities(own) > 0 if own.has_density else 1
        return np.bincount(self.patchwork.stretch[self.patchwork.patch], km * has_room).astype(
            float
        )

    def _pilot(self) -> None:
        today, everything = self._today, np.arange(self.patchwork.stretches)
        prepared = self._prepared(today, everything)
        replicates = _affordable(_PILOT_WORK, _work(*prepared), _PILOT)
        record = self._run([(*prepared, -1)], replicates, self._progress)[0].record
        lowest = record[:, :, kernel.LOWEST].min(axis=0)
        value = today.exchange.total_value
        self._plenty = record[:, :, kernel.MEAN].mean(axis=0) / (value + (value == 0))
        self._steadiness = np.array([_steadiness(record[:, at], value[at]) for at in everything]).T
        is_safe = lowest >= 3 * self.question.threshold + _SAFE_MARGIN
        self.group = self._groups(today, ~(is_safe & (value > 0)) | today.unsettled)

    def _groups(self, reduced: Reduced, at_risk: Mask) -> Indices:
        """Number the stretches at risk, with those that can exchange anybody in one group."""
        lumped, stretch = reduced.lumped, self.patchwork.stretch
        moves = lumped.target != LOST
        flows = stretch[np.array([lumped.source[moves], lumped.target[moves]]) % lumped.patches]
        ends = np.c_[flows, self.patchwork.sides]
        joined = components(len(at_risk), *ends[:, at_risk[ends].all(axis=0)])
        group = np.full(len(at_risk), -1)
        group[at_risk] = np.unique(joined[at_risk], return_inverse=True)[1]
        return group

    def _outcome(self, reduced: Reduced, progress: Progress) -> Outcome:
        group, exchange, question = self.group, reduced.exchange, self.question
        fallen = (group < 0) & ((reduced.lowest < self._today.lowest / 2) | reduced.unsettled)
        if fallen.any():
            group = np.where(fallen, self._groups(reduced, fallen) + group.max() + 1, group)
        done, jobs, waiting = [], [], []
        alike = np.isclose(reduced.signature, self._today.signature, _ALIKE / 10, 1e-9)
        same = np.asarray(alike.all(axis=0)) | reduced.as_deserted_as(self._today)
        for own in _members(group):
            known = self._known.setdefault(own.tobytes(), [])
            if known and same[own].all():
                done.append((own, known[0][1]))
                continue
            patches, watch = self._prepared(reduced, own)
            found = next((runs for other, runs in known if _alike(patches, other)), None)
            never_lost = known and np.isnan(known[0][1].record[:, :, kernel.FELL_AT]).all()
            if never_lost and (reduced.lowest[own] >= 0.95 * self._today.lowest[own]).all():
                found = known[0][1]  # It had nothing to gain, and has lost nothing.
            if found is None:
                jobs.append((patches, watch, int(own[0])))
                waiting.append(own)
            else:
                done.append((own, found))
        for own, job, runs in zip(
            waiting, jobs, self._run(jobs, self.replicates, progress), strict=True
        ):
            known = self._known[own.tobytes()]
            known[:] = [*known[:1], *known[1:][-30:], (job[0], runs)]
            done.append((own, runs))
        records, by_time = dict[int, Floats](), np.ones((len(group), len(self.times)))
        for own, runs in done:
            records |= dict(zip(own.tolist(), runs.record.swapaxes(0, 1), strict=True))
            by_time[own] = runs.held

        persistence, (steadiness, error) = np.ones(len(group)), self._steadiness.copy()
        survivals: dict[int, Floats] = {}
        for at, record in records.items():
            survivals[at] = (record[:, kernel.FINAL] > question.threshold).astype(float)
            # Where rare losses are soon made good, any late year is as telling as the last.
            is_refilled = exchange.arrivals[at] * question.t > _REFILLS and not reduced.moves
            if is_refilled and min(survivals[at].mean(), record[:, kernel.LATE].mean()) > 1 - _RARE:
                survivals[at] = record[:, kernel.LATE]
            persistence[at] = survivals[at].mean()
            steadiness[at], error[at] = _steadiness(record, exchange.total_value[at])
        size = question.effective_share * exchange.parents * steadiness
        replaced = exchange.replaced(rates=self.model.time == "continuous")
        kept = np.full(len(group), np.nan)
        if np.isfinite(exchange.generation):
            generations = question.t / exchange.generation
            kept = heterozygosity(exchange.ancestry(replaced), size, generations)
        else:
            size = kept
        figures = exchange.arrivals, size, size * replaced, np.where(size > 0, kept, np.nan), error
        by_time[:, -1] = persistence
        return Outcome(records, survivals, group, persistence, by_time, reduced.abundance, *figures)

    def _prepared(self, reduced: Reduced, stretches: Indices) -> tuple[kernel.Patches, Any]:
        patchwork, question = self.patchwork, self.question
        chosen = np.flatnonzero(np.isin(patchwork.stretch, stretches))
        rates, plenty = self.model.time == "continuous", self._plenty[patchwork.stretch]
        patches = lay_out(
            reduced.lumped.around(chosen),
            chosen,
            patchwork.cell,
            reduced.start,
            plenty,
            rates=rates,
        )
        if rates:
            patches = with_time_step(patches, len(chosen), question.t)
        points, point_patch, weight = patchwork.points(chosen)
        watch = kernel.Watch(
            round(question.t / (patches.step or 1)),
            np.searchsorted(stretches, patchwork.stretch[chosen]),
            reduced.watched.astype(float),
            reduced.value,
            float(question.threshold),
            point_patch,
            weight,
            np.round(self.times / (patches.step or 1)).astype(np.intp),
        )
        return patches, (watch, points)

    def _run(self, jobs: Sequence[Any], replicates: int, progress: Progress) -> list[_Runs]:
        """Each job's record. Chunks of replicates have their own seeds, whoever runs them."""
        question, river, forest = self.question, self.model.river, self.patchwork.forest
        if (work := replicates * sum(_work(*job[:2]) for job in jobs)) > _MOST_WORK:
            raise RivernetError(
                f"This viability would take {work:.1g} operations. Lower `t` or `replicates`, take "
                "a smaller basin or, in continuous time, lower the fastest rates."
            )
        chunk, years = min(_CHUNK, -(-replicates // 4)), np.arange(self.years)
        groups = [
            (
                patches,
                watch,
                noise_process(river, question.environment, points, forest, years),
                name,
            )
            for patches, (watch, points), name in jobs
        ]
        chunks = [range(replicates)[first : first + chunk] for first in range(0, replicates, chunk)]
        run = partial(_run_chunk, groups, question.seed, len(self.times))
        tasks = list(product(range(len(groups)), chunks))
        done = mapped(run, tasks, question.jobs, question.executor, progress, compiled=True)
        found = []
        while own := list(islice(done, len(chunks))):
            records, held = zip(*own, strict=True)
            found.append(_Runs(np.concatenate(records), np.sum(held, axis=0) / replicates))
        return found


def _run_chunk(groups: list[Any], seed: int, times: int, task: tuple[int, range]) -> _Runs:
    (patches, watch, noise, name), replicates = groups[task[0]], task[1]
    stretches, random = watch.stretch.max() + 1, stream(seed, replicates[0], _STREAMS + 1 + name)
    found = _Runs(
        np.zeros((len(replicates), stretches, kernel.LATE + 1)), np.zeros((stretches, times))
    )
    key = random.integers(2**64, dtype=np.uint64)
    if not kernel.run_patches(patches, watch, noise, random, key, *found):
        raise EndlessPassage
    if not np.isfinite(found.record[:, :, kernel.FINAL]).all():
        raise RivernetError("The population explodes. Limit it with a layer such as BevertonHolt.")
    return found


def _members(group: Indices) -> list[Indices]:
    order, starts = grouped(group + 1, int(group.max()) + 2)
    return [order[first:end] for first, end in pairwise(starts[1:])]


def _work(patches: kernel.Patches, watching: Any) -> float:
    return float((len(patches.target) + len(patches.start)) * (watching[0].steps + 1))


def _affordable(budget: float, work: float, limits: tuple[int, int]) -> int:
    """A round number, so that a slightly different river has the same replicates."""
    most = budget / (work or 1)
    return int(np.clip(limits[0] * 2 ** math.floor(math.log2(most / limits[0])), *limits))


def _steadiness(record: Floats, at_equilibrium: float) -> tuple[float, float]:
    """The harmonic mean of a stretch's numbers as a share of its equilibrium, and its error."""
    means = record[:, kernel.HARMONIC][record[:, kernel.HARMONIC] > 0]
    if not (len(means) and at_equilibrium > 0):
        return 0.0, 0.0
    return means.mean() / at_equilibrium, means.std() / means.mean() / len(means) ** 0.5


def _alike(one: kernel.Patches, other: kernel.Patches) -> bool:
    """Whether two layouts differ by too little to change a chance."""
    pairs = [
        (getattr(one, n), getattr(other, n)) for n in ("amount", "crowd_weight", "supply", "start")
    ]
    return (
        one.step == other.step
        and np.array_equal(one.key, other.key)
        and all(a.shape == b.shape and np.allclose(a, b, _ALIKE, 1e-9) for a, b in pairs)
    )
