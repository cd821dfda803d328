"""Rank barriers by what removing each one alone would gain."""

import math
import warnings
from collections.abc import Iterable, Mapping, Sequence
from typing import Any, Unpack

import networkx as nx
import numpy as np
import pandas as pd

from rivernet.analysis.indices.connectivity import Connectivity, IndexOptions, both_indices
from rivernet.analysis.rankings.abundance_gains import abundance_gains
from rivernet.analysis.rankings.gains import TIE, Gains, Progress, Trials, ranks
from rivernet.analysis.rankings.isolation import barrier_effects
from rivernet.analysis.rankings.persisting import persisting_km_gains
from rivernet.analysis.rankings.surroundings import surroundings
from rivernet.analysis.viability.gains import viability_gains
from rivernet.analysis.viability.question import Wanted, following
from rivernet.analysis.viability.result import Viability
from rivernet.arrays import Floats, Mask
from rivernet.errors import RivernetError, RivernetWarning
from rivernet.model.candidates import Candidates
from rivernet.model.community import Community
from rivernet.model.edits import RemoveBarrier, SetPassage
from rivernet.model.model import Model, draft_of
from rivernet.model.timeline import Timeline
from rivernet.network.attributes import PROBABILITY, UNOBSTRUCTED
from rivernet.network.barriers import Barriers
from rivernet.network.snapshot import Snapshot, labels


def rank_barriers(
    subject: Model | Timeline | nx.DiGraph,
    *,
    raise_to: float | tuple[float, float] | None = None,
    only: str | Sequence[str] | None = None,
    viability: Wanted = None,
    max_solves: int | None = None,
    progress: Progress = iter,
    **options: Unpack[IndexOptions],
) -> pd.DataFrame:
    """What removing each barrier alone would gain, as a table by barrier id, the best first.

    Each gain is the true finite change, not a derivative. Gains do not add up over several
    barriers: for a set, use `plan_removals`. Links that share an id are one barrier.

    Parameters
    ----------
    subject : DiscreteModel, ContinuousModel, Community, Timeline or networkx.DiGraph
        A bare river gives the gains in connectivity alone. A community gives each species' gain in
        abundance, as ``<name>_gain``, and for one with a known range ``<name>_opened_km``. Its
        first native orders the table. With an invader there is each native's gain from a selective
        fishway, ``<name>_fishway_gain``, and a ``verdict`` with its ``reason``. With a timeline,
        viability follows the years, each barrier going at the start; the other gains are those of
        the timeline's own model.
    raise_to : float or (float, float), optional
        Keep each barrier, but make it at least this passable, as a fishway does. A pair is
        ``(up, down)``. Those who still fail die as before.
    only : str or list of str, optional
        In a community, the species that a selective fishway passes, as well as ``raise_to`` says.
        By default all of them that try get up it.
    viability : bool or mapping, optional
        Whether to add the gains in `viability`; a mapping gives its options. By default they come
        for a species that brings an environment.
    max_solves : int, optional
        Where each candidate needs a solve of its own, the most to solve. The others are estimated,
        and have ``exact`` false. By default, about a minute's work for each gain.
    progress : callable
        Wraps each long loop, as ``tqdm.tqdm`` does.
    **options
        The options of `dci`, which change the two indices alone.

    Returns
    -------
    pandas.DataFrame
        A river has ``dci_p_gain`` and ``dci_d_gain``, in points of the index. A model adds
        ``growth_gain``, ``persisting_km_gain`` and, with density dependence, ``abundance_gain``.
        A sea-run species also has ``adult_gain``.
        Viability adds ``secure_km_gain`` and ``heterozygosity_gain``, each with its standard
        ``..._error``; gains within their errors tie. Each gain has a ``..._rank``, shared by ties.
        ``retention`` marks where removal lowers growth (Samia et al. 2015), ``disagreement`` where
        DCI-P and the population point different ways, and ``exact`` the rows that hold no estimate.
        The rest is what lies above and below each barrier, and its own attributes.

    Examples
    --------
    >>> river = nx.DiGraph([(2, 1, {"barrier": "weir", "pass_up": 0.5}), (1, 0)])
    >>> nx.set_node_attributes(river, 1.0, "length_km")
    >>> rank_barriers(river).dci_d_gain.round(2).to_dict()
    {'weir': 16.67}
    >>> rank_barriers(river, raise_to=0.8).dci_d_gain.round(2).to_dict()
    {'weir': 10.0}
    """
    least = _least_passabilities(raise_to)
    if isinstance(subject, Timeline):
        viability, subject = following(subject, viability), subject.model
    if isinstance(subject, Community):
        if options:
            raise RivernetError(f"A community's ranking has no index. Leave out {min(options)}.")
        return barrier_effects(subject, least, only, viability, max_solves, progress)
    if only is not None:
        raise RivernetError("only names a species of a Community. Give one, or leave it out.")
    indices = both_indices(draft_of(subject).inputs, **options)
    model = subject if isinstance(subject, Model) else None
    if viability and not model:
        raise RivernetError("Viability needs a species. Give a model in place of the river.")
    now = Viability.of(model, viability, progress) if model else None
    return barrier_table(indices, model, now, progress, least, max_solves)[0]


def barrier_table(
    indices: Mapping[str, Connectivity],
    model: Model | None,
    viability: Viability | None,
    progress: Progress = iter,
    least: Mapping[str, float] | None = None,
    max_solves: int | None = None,
) -> tuple[pd.DataFrame, Any]:
    """The table of ``rank_barriers``, and the rises in persistence from ``viability_gains``."""
    index = indices["dci_p"]
    river, barriers = index.river, index.barriers
    gains = {name: index.gains(**least or {}) for name, index in indices.items()}
    more, rescues = surroundings(river, barriers), None
    if model is not None:
        edit = _fix(least)
        if reason := edit.unread(model.draft):
            warnings.warn(reason, RivernetWarning, stacklevel=3)
        trials = Trials(Candidates.at_barriers(model, edit), progress, max_solves)
        growth = trials.growth()
        gains = {"growth": growth.values, **gains}
        more |= _population_columns(trials, growth, gains["dci_p"])
        if viability:
            found, rescues = viability_gains(viability, trials.candidates, progress)
            more |= found | {"exact": more["exact"] & found["exact"]}
    columns = {f"{name}_gain": gain for name, gain in gains.items()}
    ranking = {f"{name}_rank": ranks(gain) for name, gain in gains.items()}
    own = barrier_descriptions(river, barriers, taken=[*columns, *ranking, *more])
    # As the indices pass each barrier, which for a model is as its species does.
    first = np.unique(index.owner, return_index=True)[1]
    own = own.assign(pass_up=index.up[first], pass_down=index.down[first]) if model else own
    parts = pd.DataFrame(columns | ranking, own.index), own, pd.DataFrame(more, own.index)
    table = pd.concat(parts, axis=1).sort_values(list(ranking), kind="stable")
    if aim := leading_measure(table, model):
        if "heterozygosity_gain" in table:  # It orders those whose other gain may be none.
            table = table.sort_values("heterozygosity_gain", ascending=False, kind="stable")
        table = table.iloc[np.argsort(-_clear_gains(table, aim), kind="stable")]
    return table, rescues


def leading_measure(table: pd.DataFrame, model: Model | None) -> str | None:
    """The gain that orders the table, where one suits the species better than the growth rate."""
    if model and model.species and model.species.sea_run and "abundance_gain" in table:
        return "adult" if "adult_gain" in table else "abundance"
    for aim in ("secure_km", "heterozygosity"):
        if f"{aim}_gain" in table and (_clear_gains(table, aim) > 0).any():
            return aim
    return None


def _clear_gains(table: pd.DataFrame, measure: str) -> Floats:
    """0 for a gain that is within two standard errors of none."""
    gains = table[f"{measure}_gain"]
    return np.asarray(gains.where(gains.abs() > 2 * table.get(f"{measure}_error", 0) + TIE, 0))


def _fix(least: Mapping[str, float] | None) -> RemoveBarrier | SetPassage:
    return SetPassage([], least, at_least=True) if least else RemoveBarrier([])


def _least_passabilities(raise_to: Any) -> dict[str, float] | None:
    if raise_to is None:
        return None
    both = raise_to if isinstance(raise_to, tuple | list) else (raise_to, raise_to)
    if len(both) != 2:
        raise RivernetError(f"raise_to is {raise_to!r}. Give one passability, or (up, down).")
    for value in both:
        PROBABILITY.check_argument(value, "raise_to")
    return {"pass_up": both[0], "pass_down": both[1]}


def _population_columns(trials: Trials, growth: Gains, dci_p: Floats) -> dict[str, Any]:
    found = [growth]
    columns: dict[str, Any] = {}

    def add(name: str, gains: Gains, tie: float = TIE) -> None:
        found.append(gains)
        columns.update({f"{name}_gain": gains.values, f"{name}_rank": ranks(gains.values, tie)})

    if trials.model.river.has("reach", "length_km"):
        add("persisting_km", persisting_km_gains(trials, dci_p))
    if abundance := abundance_gains(trials):
        add("abundance", *abundance)
        # The young far outnumber the adults, and would hide those that turbines kill.
        stage = (own := trials.model.species) and own.sea_run and own.adult_stage
        if stage and (adults := abundance_gains(trials, stage)):
            add("adult", *adults)
    return columns | {
        "retention": growth.values < -TIE,
        "disagreement": _disagreement(dci_p, [values for values, _ in found]),
        "exact": np.all([exact for _, exact in found], axis=0),
    }


def _disagreement(dci_p: Floats, population: list[Floats]) -> Mask:
    """In one side's best tenth but not in the other's better half; or the signs differ."""

    def among_best(share: float, measures: list[Floats]) -> Mask:
        last = math.ceil(share * len(dci_p))
        found: Mask = np.any([(ranks(gains) <= last) & (gains > TIE) for gains in measures], axis=0)
        return found

    only_harms: Mask = np.any(np.less(population, -TIE), axis=0) & ~among_best(1, population)
    return (
        (among_best(0.1, [dci_p]) & ~among_best(0.5, population))
        | (among_best(0.1, population) & ~among_best(0.5, [dci_p]))
        | (only_harms & (dci_p > TIE))
    )


def barrier_descriptions(river: Snapshot, barriers: Barriers, taken: Iterable[str]) -> pd.DataFrame:
    """By id, where each barrier is, and its attributes: those of its first link, if it has several.

    An attribute gets ``inventory_`` before its name if a column of ours has ``taken`` that.
    """
    links = river.streams[[own[0] for own in barriers.links.values()]]
    places = {
        name: labels([river.parents[at] for at in ends[links].tolist()], "reach")
        for name, ends in (("reach_above", river.above), ("reach_below", river.below))
    }
    passage = {name: river.numbers("link", name)[0][links] for name in UNOBSTRUCTED}
    own = river.records["link"].taken(links).table()
    own = own.drop(columns=["barrier", "stream", *passage], errors="ignore")
    own = own.rename(columns={name: f"inventory_{name}" for name in [*places, *taken]})
    table = pd.concat([pd.DataFrame(places | passage), own], axis=1)
    return table.set_axis(labels(list(barriers.links), "barrier"))
