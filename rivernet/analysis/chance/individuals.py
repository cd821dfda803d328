"""Seeded simulation of individuals, with density and with good and bad years."""

import math
from collections.abc import Callable, Sequence
from dataclasses import dataclass
from functools import partial
from typing import Any

import numpy as np
import pandas as pd
from scipy.special import betaincinv

from rivernet.analysis.abundance.trajectories import MAX_VALUES, kept_times, time_index
from rivernet.analysis.chance.environment import (
    DEMOGRAPHIC,
    ENVIRONMENTAL,
    kinds_of_year,
    noise_process,
    stream,
)
from rivernet.analysis.sweeps.workers import mapped
from rivernet.arrays import Floats, Indices
from rivernet.errors import RivernetError, whole_number
from rivernet.model.environment import Environment
from rivernet.model.expected import todays_census
from rivernet.model.layouts import as_events, as_turns, supplies
from rivernet.model.members import watched_stages
from rivernet.model.model import Model
from rivernet.model.neighbourhoods import neighbourhoods
from rivernet.model.release import Census, Initial, released
from rivernet.model.timeline import Timeline, as_timeline
from rivernet.network.attributes import NON_NEGATIVE, POSITIVE, Range
from rivernet.numerics.simulation import replicates as kernels
from rivernet.numerics.simulation.discrete_time import simulate_steps
from rivernet.numerics.simulation.gillespie import gillespie
from rivernet.numerics.solver.system import EndlessPassage

CONFIDENCE = Range(0.5, 1 - 1e-9, "a number from 0.5 to below 1, such as 0.95")
_BATCHES = 32, 512
"""The most here, and for an executor, which may have far more workers."""


@dataclass(frozen=True, eq=False)
class Simulation:
    """Each table has a row for each time. What is unknown after ``stop_at`` is NaN."""

    totals: pd.DataFrame
    """The number of individuals in each replicate."""
    lowest: pd.DataFrame
    """The lowest total so far in each replicate, between the times too."""
    abundance: pd.DataFrame
    """The mean number in each ``(reach, stage)``."""
    occupancy: pd.DataFrame
    """The share of replicates in which each reach holds anybody."""

    @property
    def times(self) -> Floats:
        return np.asarray(self.totals.index)

    def quasi_extinction(self, threshold: float = 0, confidence: float = 0.95) -> pd.DataFrame:
        """By time: the ``probability`` that the total has been ``threshold`` or fewer.

        Parameters
        ----------
        threshold : float
            A number of individuals.
        confidence : float
            The level of the interval.

        Returns
        -------
        pandas.DataFrame
            ``probability``, and its exact confidence interval at each time as ``low`` and ``high``
            (Clopper and Pearson 1934).
        """
        NON_NEGATIVE.check_argument(threshold, "threshold")
        CONFIDENCE.check_argument(confidence, "confidence")
        size, tail = self.lowest.shape[1], (1 - confidence) / 2
        fell = (self.lowest.to_numpy() <= threshold).sum(axis=1)
        curve = {
            "probability": fell / size,
            "low": np.where(fell > 0, betaincinv(fell, size - fell + 1, tail), 0),
            "high": np.where(fell < size, betaincinv(fell + 1, size - fell, 1 - tail), 1),
        }
        return pd.DataFrame(curve, self.lowest.index)

    def __repr__(self) -> str:
        replicates, extinct = self.totals.shape[1], (self.totals.iloc[-1] == 0).sum()
        return f"Simulation(t={self.times[-1]:g}, replicates={replicates}, extinct={extinct})"


def simulate_individuals(
    model: Model | Timeline,
    initial: "Initial | None",
    t: float,
    *,
    replicates: int = 1000,
    seed: int = 0,
    environment: Environment | None = None,
    times: Sequence[float] | Floats | None = None,
    stage: str | Sequence[str] | None = None,
    species: str | None = None,
    stop_at: float | None = None,
    max_events: int = 20_000_000,
    jobs: int | None = None,
    executor: Any = None,
) -> Simulation:
    """Follow whole individuals from ``initial``, as ``{(reach, stage): count}``, to time ``t``.

    They act as in `extinction_probability`, but feel density and the ``environment``. The draws are
    exact: binomial and Poisson, or event by event (Gillespie 1977). A run is refused if it would
    keep over 50 million means (times by states) or 25 million totals (times by replicates), or if a
    replicate passes 1e15 individuals. Memory does not grow with the population.

    Parameters
    ----------
    model : DiscreteModel, ContinuousModel, Community or Timeline
        For a timeline, ``t`` and ``times`` count from its start, and results are by calendar year.
    initial : mapping, Series or None
        As for `trajectory`.
    t : float
        The end, in the model's unit of time.
    replicates : int
        How many runs to make.
    seed : int
        A replicate depends on this and its own number alone, and not on the number of replicates or
        of cores.
    environment : Environment, optional
        Good and bad years, and catastrophes. By default all years are alike.
    times : list of float, optional
        The times to keep besides ``t``. By default every step, or 101 even times.
    stage : str or list of str, optional
        The stages that the totals count. By default, all.
    species : str, optional
        The one species of a community that the totals and the occupancy count. By default, all.
    stop_at : float, optional
        A replicate that reaches this many individuals is taken as safe and followed no further.
    max_events : int
        In continuous time, the most births, deaths and moves in one replicate.
    jobs, executor
        As for `sweep`, but by default every core is used.

    Returns
    -------
    Simulation

    Examples
    --------
    >>> import networkx as nx, rivernet as rn
    >>> layers = [rn.layers.Growth(0.6, 0.5), rn.layers.Hop(), rn.layers.BevertonHolt(capacity=99)]
    >>> model = rn.DiscreteModel(nx.DiGraph([("brook", "river")]), layers)
    >>> runs = simulate_individuals(model, {("brook", "all"): 5}, 20, seed=1)
    >>> curve = runs.quasi_extinction(threshold=0)
    >>> bool(0.2 < curve.low[20] < curve.probability[20] < curve.high[20] < 0.4)
    True
    """
    timeline = as_timeline(model)
    model, reaches = timeline.model, timeline.model.size
    kept = kept_times(model, t, times, reaches)
    replicates = whole_number(replicates, "replicates", 1)
    seed = whole_number(seed, "seed", 0)
    if replicates * len(kept) > MAX_VALUES // 2:
        raise RivernetError(
            f"Keeping {replicates:,} replicates at {len(kept):,} times would pass the limit of "
            f"{MAX_VALUES // 2:,} totals. Ask for fewer replicates, or list fewer times."
        )
    if stop_at is not None:
        POSITIVE.check_argument(stop_at, "stop_at")
    years = timeline.eras(t)
    if years.total > max(most := MAX_VALUES // len(model.system.values), 1):
        raise RivernetError(
            f"The timeline has {years.total:,} different years, and this river has room for "
            f"{most:,}. Stop earlier, take a smaller basin, or use rivernet.viability."
        )
    eras = [years.model(era) for era in range(years.total)]
    years = years._replace(model=eras.__getitem__)
    kinds = [kind for era in eras for kind in kinds_of_year(era, environment, eras[0])]
    noise = noise_process(model.river, environment, eras=years.of_year)
    run = kernels.Run(
        _whole_counts(eras[0], initial),
        reaches,
        kept,
        np.repeat(watched_stages(model, stage, species), reaches),
        math.inf if stop_at is None else float(stop_at),
        whole_number(max_events, "max_events", 1, 10**15),
        supplies(kinds),
        model.pieces.reach,
        np.repeat(watched_stages(model, None, species), reaches),
    )
    cell, shares = neighbourhoods(years, run.initial.astype(float))
    shares = [own for own in shares for _ in range(len(kinds) // len(eras))]
    if model.time == "discrete":
        replicate = partial(simulate_steps, *as_turns(kinds, cell, shares), noise, run)
    else:
        replicate = partial(gillespie, *as_events(kinds, cell, shares), noise, run)
    runs = _Replicates(replicate, run, seed, environment is not None, model.time)
    totals, lowest, numbers, occupied = runs.gathered(replicates, jobs, executor)
    unknown = np.isnan(totals).any(axis=0)
    numbers[unknown] = occupied[unknown] = np.nan
    index = time_index(model, kept) + timeline.start
    columns = pd.RangeIndex(replicates, name="replicate")
    return Simulation(
        pd.DataFrame(totals.T, index, columns, copy=False),
        pd.DataFrame(lowest.T, index, columns, copy=False),
        pd.DataFrame(model.by_state(numbers), index, model.states, copy=False),
        pd.DataFrame(occupied, index, model.pieces.index, copy=False),
    )


@dataclass
class _Replicates:
    kernel: Callable[..., tuple[int, float]]
    run: kernels.Run
    seed: int
    has_noise: bool
    time: str
    given_up: bool = False

    def gathered(self, replicates: int, jobs: int | None, executor: Any) -> kernels.Record:
        """Every replicate's totals, and the means. Sums of counts are exact in any order."""
        whole = self._blank(replicates)
        most = min(_BATCHES[executor is not None], max(MAX_VALUES // whole.numbers.size, 1))
        batches = np.array_split(np.arange(replicates), min(most, replicates))
        try:
            done = mapped(self.batch, batches, jobs, executor, compiled=True)
            for numbers, record in zip(batches, done, strict=True):
                whole.total[numbers], whole.lowest[numbers] = record.total, record.lowest
                whole.numbers[:] += record.numbers
                whole.occupied[:] += record.occupied
        finally:
            self.given_up = True
        whole.numbers[:] /= replicates
        whole.occupied[:] /= replicates
        return whole

    def batch(self, numbers: Indices) -> kernels.Record:
        record = self._blank(len(numbers))
        for number, total, lowest in zip(numbers.tolist(), *record[:2], strict=True):
            if self.given_up:
                break
            random = stream(self.seed, number, DEMOGRAPHIC)
            noise = stream(self.seed, number, ENVIRONMENTAL) if self.has_noise else random
            ending = self.kernel(record._replace(total=total, lowest=lowest), random, noise)
            _refuse_failure(self.time, self.run, number, *ending)
        return record

    def _blank(self, replicates: int) -> kernels.Record:
        run, times = self.run, len(self.run.times)
        shapes = [(replicates, times)] * 2 + [
            (times, len(run.initial)),
            (times, run.group.max() + 1),
        ]
        return kernels.Record(*map(np.zeros, shapes))


def _whole_counts(model: Model, initial: "Initial | None") -> Indices:
    counts = released(
        model, Census(todays_census(model)) if initial is None else initial, whole=True
    )
    if counts.sum() > kernels.MAX_INDIVIDUALS:
        raise RivernetError(
            f"initial holds {counts.sum():.3g} individuals, past the limit of "
            f"{kernels.MAX_INDIVIDUALS:g}. Use rivernet.trajectory for so many."
        )
    return counts.astype(np.int64)


def _refuse_failure(kind: str, run: kernels.Run, number: int, ending: int, time: float) -> None:
    limit = "BevertonHolt" if kind == "discrete" else "Logistic"
    remedy = f"Limit it with a layer such as {limit}, or give stop_at, or an earlier t."
    if ending == kernels.ENDLESS:
        raise EndlessPassage
    if ending == kernels.EXPLODED:
        raise RivernetError(
            f"The population explodes: replicate {number} has too many individuals to count by "
            f"time {time:.4g}. {remedy}"
        )
    if ending == kernels.TOO_BUSY:
        raise RivernetError(
            f"The population explodes, or is too large or too quick to follow one by one: "
            f"replicate {number} takes {run.max_events:,} events to reach time {time:.4g}. "
            f"{remedy} Or raise max_events, or use rivernet.trajectory for the expected numbers."
        )
