"""Each stretch's chance of keeping its population."""

from collections.abc import Mapping, Sequence
from dataclasses import replace
from functools import cached_property
from typing import Any, cast

import numpy as np
import pandas as pd

from rivernet.analysis.abundance.trajectories import time_index
from rivernet.analysis.rankings.gains import Progress
from rivernet.analysis.viability.question import ViabilityOptions, Wanted, question_for
from rivernet.analysis.viability.study import Outcome, Study
from rivernet.arrays import Floats, Indices
from rivernet.model.environment import Environment
from rivernet.model.model import Model
from rivernet.model.release import Initial
from rivernet.model.timeline import Timeline, as_timeline
from rivernet.numerics.simulation.metapopulation import FELL_AT


class Viability:
    """What `viability` found. Each ``..._error`` is a standard error, from the replicates.

    Attributes
    ----------
    secure_km, secure_km_error : float
        The expected length of habitat in stretches that persist.
    habitat_km : float
        The length of all habitat: the river, less any that has no capacity.
    heterozygosity, heterozygosity_error : float
        The share that is kept, as a mean over the habitat. A stretch that is lost keeps none.
    replicates : int
    """

    def __init__(self, study: Study, outcome: Outcome) -> None:
        self.study, self.outcome, self.replicates = study, outcome, study.replicates
        self.t, km = study.question.t, study.habitat_km
        self.habitat_km, self.secure_km = float(km.sum()), float(km @ outcome.persistence)
        self.secure_km_error = sum_error(outcome.survivals, km, outcome.group)
        self.kept = np.nan_to_num(outcome.heterozygosity) * km / (km.sum() or 1)
        """By stretch: what it adds to ``heterozygosity`` if it persists."""
        known = np.isfinite(outcome.effective_size).any()
        self.heterozygosity = float(self.kept @ outcome.persistence) if known else np.nan
        by_drift = np.nan_to_num(self.drift_error) * km / (km.sum() or 1) * outcome.persistence
        by_loss = sum_error(outcome.survivals, self.kept, outcome.group)
        self.heterozygosity_error = float(np.hypot(by_loss, np.linalg.norm(by_drift)))

    @classmethod
    def of(
        cls, model: Model | Timeline, wanted: Wanted, progress: Progress = iter
    ) -> "Viability | None":
        if (question := question_for(model, wanted)) is None:
            return None
        study = Study(as_timeline(model).model, question, progress)
        return cls(study, study.now)

    def after(self, changed: Model) -> "Viability":
        """That of a model that was ``changed`` from this one, on the same random numbers."""
        if changed is self.study.model:
            return self
        if np.array_equal(changed.barriers.obstructed, self.study.model.barriers.obstructed):
            return Viability(self.study, self.study.of(changed))
        study = Study(changed, replace(self.study.question, replicates=self.replicates))
        return Viability(study, study.now)

    @property
    def drift_error(self) -> Floats:
        """By stretch: the error in heterozygosity that follows from that in the effective size."""
        kept = self.outcome.heterozygosity
        return np.asarray(-kept * np.log(np.maximum(kept, 1e-300)) * self.outcome.steadiness_error)

    @cached_property
    def stretch(self) -> pd.Series:
        """By reach: its row of ``stretches``; if a barrier divides it, that of most of it."""
        pieces, patchwork = self.study.model.pieces, self.study.patchwork
        number = pieces.commonest(patchwork.stretch[patchwork.patch]) + 1
        return pd.Series(number, pieces.index, name="stretch")

    @property
    def persistence(self) -> pd.Series:
        """By reach: the chance that its stretch persists."""
        return self.stretch.map(self.stretches["persistence"]).rename("persistence")

    @property
    def persistence_error(self) -> pd.Series:
        return self.stretch.map(self.stretches["persistence_error"]).rename("persistence_error")

    @property
    def persistence_by_year(self) -> pd.DataFrame:
        """A row for each year, or for 201 of them, and a column for each stretch.

        For a timeline these are calendar years.
        """
        years = time_index(self.study.model, self.study.times) + self.study.question.timeline.start
        return pd.DataFrame(self.outcome.by_time.T, years, self.stretches.index)

    @property
    def secure_km_by_year(self) -> pd.Series:
        return (self.persistence_by_year @ self.study.habitat_km).rename("secure_km")

    @cached_property
    def stretches(self) -> pd.DataFrame:
        """A row for each stretch between today's barriers.

        ``reach`` is its lowest reach, and ``barrier`` the one at its foot, if any. ``habitat_km``
        and ``abundance`` are at equilibrium. ``persistence`` is its chance of persisting, and
        ``quasi_extinction`` that of ever falling to the threshold. ``time_to_loss`` is the mean
        time at which it first does, among the replicates in which it does. ``arrivals`` settle from
        other stretches each year. ``effective_size``, ``migrants`` (effective, each generation) and
        ``heterozygosity`` (the share kept) hold if it persists.

        Where years differ or a species is spreading, ``abundance`` is the number expected at the
        end, and ``arrivals`` is for an average year. A timeline's times are calendar years.
        """
        outcome, count = self.outcome, len(self.outcome.group)
        fell, when, when_error = np.zeros(count), np.full(count, np.nan), np.full(count, np.nan)
        for at, record in outcome.records.items():
            times = record[:, FELL_AT][~np.isnan(record[:, FELL_AT])]
            if len(times):
                fell[at], when[at] = len(times) / len(record), times.mean()
                when_error[at] = times.std() / len(times) ** 0.5

        spread = np.array([np.std(outcome.survivals.get(at, 0)) for at in range(count)])
        reach, barrier = self._feet()
        columns = {
            "reach": reach,
            "barrier": barrier,
            "habitat_km": self.study.habitat_km,
            "abundance": outcome.abundance,
            "persistence": outcome.persistence,
            "persistence_error": spread / self.replicates**0.5,
            "quasi_extinction": fell,
            "quasi_extinction_error": np.sqrt(fell * (1 - fell) / self.replicates),
            "time_to_loss": when + self.study.question.timeline.start,
            "time_to_loss_error": when_error,
            "arrivals": outcome.arrivals,
            "effective_size": outcome.effective_size,
            "effective_size_error": outcome.effective_size * outcome.steadiness_error,
            "migrants": outcome.migrants,
            "heterozygosity": outcome.heterozygosity,
            "heterozygosity_error": self.drift_error,
        }
        return pd.DataFrame(columns, pd.RangeIndex(1, count + 1, name="stretch"))

    def _feet(self) -> tuple[list[object], np.ndarray]:
        model, patchwork = self.study.model, self.study.patchwork
        river, stretch = model.river, patchwork.stretch[patchwork.patch]
        foot, barrier = np.unique(stretch, return_index=True)[1], np.full(stretch.max() + 1, None)
        ids, (number, links) = np.fromiter(model.barriers.links, object), model.barriers.by_link
        today = model.barriers.today[links]
        pieces = river.above[river.streams[links[today]]]
        foot[stretch[pieces]], barrier[stretch[pieces]] = pieces, ids[number[today]]
        foot[stretch[river.outlets]], barrier[stretch[river.outlets]] = river.outlets, None
        return [river.parents[at] for at in foot.tolist()], barrier

    def __repr__(self) -> str:
        species = self.study.question.species
        of = f"species={species!r}, " * (species is not None)
        return (
            f"Viability({of}secure_km={self.secure_km:.4g} of {self.habitat_km:.4g}, "
            f"error={self.secure_km_error:.2g}, t={self.t:g})"
        )


def sum_error(by_stretch: Mapping[int, Floats], weights: Floats, group: Indices) -> float:
    """The standard error of a weighted sum of means. Groups are independent of one another."""
    sums: dict[int, Floats] = {}
    for at, values in by_stretch.items():
        sums[group[at]] = sums.get(group[at], 0.0) + weights[at] * values
    return float(np.sqrt(sum(own.var() / len(own) for own in sums.values())))


def viability(
    model: Model | Timeline,
    t: float = 100,
    environment: Environment | None = None,
    threshold: float = 0,
    stage: str | Sequence[str] | None = None,
    seed: int = 0,
    *,
    species: str | None = None,
    initial: "Initial | None" = None,
    replicates: int | None = None,
    effective_share: float | None = None,
    jobs: int | None = None,
    executor: Any = None,
    progress: Progress = iter,
) -> Viability:
    """The chance that each stretch between barriers still holds its population at time ``t``.

    It follows whole individuals, with density, good and bad years, catastrophes, and rescue and
    recolonisation from other stretches. Stretches stay today's in a model that was ``changed``.

    Parameters
    ----------
    model : DiscreteModel, ContinuousModel, Community or Timeline
        A timeline is followed from its start.
    t : float
        How far ahead, in the model's steps or units of time.
    environment : Environment, optional
        By default that of the model's species, if it has one. ``Environment()`` is a constant one.
    threshold : float
        A stretch persists if it holds more than this many at ``t``.
    stage : str or list of str, optional
        The stages that are counted; by default all.
    seed : int
        The same seed gives the same result, on any number of cores.
    species : str, optional
        In a community, the one to ask about; by default the first native. All are followed
        together, through the same good and bad years.
    initial : mapping or Series, optional
        Counts by ``(reach, stage)`` to start from. By default it is the first year's equilibrium,
        with each species of a community in its known range alone.
    replicates : int, optional
        By default from 200 to 4,000: as many as a few seconds allow.
    effective_share : float, optional
        The genetically effective size for each parent in a steady population. By default it is the
        species' own, or else an assumed 0.2.
    jobs, executor
        As for `sweep`, but by default every core is used.
    progress : callable
        Wraps each long loop, as ``tqdm`` does.

    Returns
    -------
    Viability

    Examples
    --------
    >>> import networkx as nx, rivernet as rn
    >>> river = nx.DiGraph([("brook", "river", {"barrier": "falls", "pass_up": 0})])
    >>> nx.set_node_attributes(river, {"brook": 0.02, "river": 10}, "length_km")
    >>> life = [rn.layers.Growth(1, 0.5), rn.layers.BevertonHolt(capacity_per_km=50)]
    >>> viability(rn.DiscreteModel(river, life)).persistence.round(1).to_dict()
    {'brook': 0.0, 'river': 1.0}
    """
    options = ViabilityOptions(
        t=t, environment=environment, threshold=threshold, stage=stage, seed=seed, species=species
    )
    options |= {"initial": initial, "replicates": replicates, "effective_share": effective_share}
    options |= {"jobs": jobs, "executor": executor}
    return cast(Viability, Viability.of(model, options, progress))
