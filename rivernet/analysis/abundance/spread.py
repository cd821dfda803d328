"""A release followed through a river, by its expected numbers and by chance."""

from collections.abc import Hashable, Sequence
from dataclasses import dataclass
from typing import Any

import networkx as nx
import numpy as np
import pandas as pd

from rivernet.analysis.abundance.trajectories import MAX_VALUES, kept_times, trajectory
from rivernet.analysis.chance.individuals import simulate_individuals
from rivernet.arrays import Floats
from rivernet.errors import RivernetError, check_choice
from rivernet.model.expected import todays_census
from rivernet.model.members import Member, whole
from rivernet.model.model import Model
from rivernet.model.release import Census, Initial, released
from rivernet.model.timeline import as_timeline, through
from rivernet.network.attributes import POSITIVE
from rivernet.network.pieces import Pieces
from rivernet.species.loading import Species

_MAX_ROWS = 1001
_MAX_EVEN_PIECES = 1_500_000
_QUANTILES = {"replicates_low": 0.05, "replicates_median": 0.5, "replicates_high": 0.95}


@dataclass(frozen=True)
class Release:
    reaches: Sequence[Hashable]
    """With none, the river starts at its equilibrium."""
    count: float
    """In each of them."""
    stage: str | None
    time: float
    arrival_count: float
    replicates: int | None
    seed: int
    jobs: int | None = None
    executor: Any = None
    environment: bool = False
    """Whether the replicates meet the species' own good and bad years."""

    def __post_init__(self) -> None:
        for name in ("count", "time", "arrival_count"):
            POSITIVE.check_argument(getattr(self, name), f"`{name}`")
        if not isinstance(self.environment, bool):
            raise RivernetError(f"`environment` is {self.environment!r:.60}. Give True or False.")
        if self.replicates is not None and self.count % 1:
            raise RivernetError(f"`count` is {self.count:g}. Replicates need a whole number.")


class Spread:
    def __init__(
        self,
        river: nx.DiGraph,
        subject: Model,
        release: Release,
        years: pd.DataFrame | None = None,
    ) -> None:
        """``subject`` is a species' model, or a species of a community."""
        self.release, self.species, self.facts = release, subject.species, dict(river.graph)
        member = subject if isinstance(subject, Member) else None
        self.community = member.community if member else None
        name = member.name if member else None
        self.name: str = name or self.species.name
        self.environment = self.species.environment if self.species else None
        if release.environment and not self.environment:
            raise RivernetError(
                f"{self.name} has no good and bad years. Give its file an [environment] table, or "
                "leave out `environment`."
            )
        self.river, self.model = river, (model := member.alone if member else subject)
        self.spreads = bool(release.reaches or (member and name in member.ranges))
        future = as_timeline(whole(subject)) if years is None else through(years, whole(subject))
        self.first_year = None if years is None else future.start
        self.stage, pieces = _stage(model, release.stage), Pieces(model.uncut.river)
        start: Initial = {
            (reach, self.stage): release.count for reach in _ids(release.reaches, pieces.index)
        }
        if member and start:
            start = _among_others(member, released(model, start, whole=bool(release.replicates)))
        places = model.size if release.replicates else len(pieces.index)
        kept = _times(future.model, release.time, places)
        run = trajectory(
            future,
            start or None,
            release.time,
            times=kept,
            arrival_count=release.arrival_count,
            species=name,
        )

        def own(abundance: pd.DataFrame) -> Floats:
            values = (abundance[name] if member else abundance).to_numpy()
            return np.reshape(values, (len(kept), -1, len(model.stages)))

        numbers = own(run.abundance)
        length_km = pieces.total(pieces.lengths)
        since = np.searchsorted(kept, run.arrival.fillna(np.inf) - future.start)

        def so_far(weights: Any) -> Any:
            return np.cumsum(np.bincount(since, weights, len(kept) + 1))[:-1]

        def by_stage(values: Floats) -> dict[str, Floats]:
            own = {f"abundance_{name}": values[:, n] for n, name in enumerate(model.stages)}
            return {"abundance": values.sum(axis=1), **(own if len(own) > 1 else {})}

        by_time = by_stage(numbers.sum(axis=1))
        by_time |= {"reaches_reached": so_far(None), "km_reached": so_far(length_km)}
        if years is not None:  # A population may shrink back from where it has reached.
            by_time["km_held"] = (numbers.sum(axis=2) >= release.arrival_count) @ length_km
        by_reach = {"length_km": length_km, "arrival": run.arrival, **by_stage(numbers[-1])}
        for other in (other for other in member.models if other != name) if member else ():
            by_time[f"{other}_abundance"] = run.abundance[other].to_numpy().sum(axis=1)
            by_reach[f"{other}_abundance"] = run.final[other].groupby("reach", sort=False).sum()
        if release.replicates is not None:
            runs = simulate_individuals(
                future,
                start or None,
                release.time,
                replicates=release.replicates,
                seed=release.seed,
                environment=self.environment if release.environment else None,
                times=kept,
                species=name,
                jobs=release.jobs,
                executor=release.executor,
            )
            totals, gone = runs.totals.to_numpy(), runs.quasi_extinction().to_numpy().T
            by_time["replicates_mean"] = totals.mean(axis=1)
            by_time |= {name: np.quantile(totals, q, axis=1) for name, q in _QUANTILES.items()}
            by_time |= dict(zip(("extinct", "extinct_low", "extinct_high"), gone, strict=True))
            by_reach["replicates_mean"] = own(runs.abundance)[-1].sum(axis=1)
        self.by_time = pd.DataFrame(by_time, run.abundance.index)
        self.reaches = pieces.table(pd.DataFrame(by_reach, pieces.index))


def _among_others(member: Member, newcomers: Floats) -> Census:
    """Each species in its known range. If this one has none, there are only its newcomers."""
    community, is_known = member.community, member.name in member.ranges
    census = todays_census(community if is_known else community.without(member.name)).copy()
    census[member.census_of(member.name)] += newcomers
    return Census(census)


def evenly_cut(model: Model, river: nx.DiGraph) -> Model:
    """The speed of spread needs short pieces everywhere, and not just where the rate does."""
    species: Species = model.species
    longest, scale_km = model.cut and model.cut.piece_km, model.scale_km
    if longest and scale_km and longest > scale_km / 2:
        even = max(scale_km / 4, model.pieces.lengths.sum() / _MAX_EVEN_PIECES)
        return species.model(river, cut=even) if even < longest else model
    return model


def _ids(typed: Sequence[Hashable], ids: pd.Index) -> list[Hashable]:
    known, texts = {str(reach): reach for reach in ids.tolist()}, list(map(str, typed))
    for text in texts:
        if text not in known:
            raise RivernetError(
                f"`release` is {text!r}, which is no reach of this river. Give an id, such as "
                f"{next(iter(known))!r}; `columns` says which column of a file holds them."
            )
        if texts.count(text) > 1:
            raise RivernetError(f"`release` names {text!r} twice. For more there, raise `count`.")
    return [known[text] for text in texts]


def _stage(model: Model, wanted: str | None) -> str:
    """By default the last of the stages that breed."""
    if wanted is not None:
        check_choice("`stage`", wanted, model.stages)
        return wanted
    births = (flow for step in model.steps for flow in step.flows if flow.kind == "birth")
    parents = [int(flow.source.max(initial=0)) // model.size for flow in births]
    return model.stages[max((n for n in parents if n < len(model.stages)), default=-1)]


def _times(model: Model, end: float, reaches: int) -> Floats:
    """The usual times, or as many evenly spaced ones among them as there is room for."""
    usual = kept_times(model, end, None, 1)
    room = min(_MAX_ROWS, max(2, MAX_VALUES // (4 * reaches * len(model.stages))))
    return np.union1d(usual[:: -(-(len(usual) - 1) // (room - 1))], end)
