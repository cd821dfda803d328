"""Isolation against invasion: what each barrier, or a new one, means to each species."""

from collections.abc import Hashable, Iterable, Mapping, Sequence
from typing import Any

import networkx as nx
import numpy as np
import pandas as pd

from rivernet.analysis.indices.passage import natural_barriers
from rivernet.analysis.measures import Abundance, Measure, RangeLength
from rivernet.analysis.planning.effects import harmful_fall
from rivernet.analysis.rankings.gains import TIE, Gains, Progress, Trials
from rivernet.analysis.rankings.surroundings import surroundings
from rivernet.analysis.viability.gains import viability_gains
from rivernet.analysis.viability.question import Wanted
from rivernet.analysis.viability.result import Viability
from rivernet.arrays import Floats, Indices, Mask
from rivernet.errors import RivernetError, check_choice, whole_number
from rivernet.layers.parameters import one_or_several
from rivernet.model.candidates import Candidates
from rivernet.model.community import Community, check_community
from rivernet.model.edits import RemoveBarrier, SetPassage
from rivernet.model.members import Member
from rivernet.model.model import Model
from rivernet.model.steady_state import SteadyState
from rivernet.network.attributes import UNOBSTRUCTED
from rivernet.network.barriers import own_columns
from rivernet.network.drainage import Drainage
from rivernet.network.pieces import pieces_of
from rivernet.network.snapshot import labels

KEEP, FISHWAY, CAN_GO, NATURAL = "keep", "selective fishway", "can go", "natural"
_SOLVER_ERROR = 10 * TIE
_JOINT_COST = 20
"""Of following the joint system, against solving species by species."""

Columns = dict[str, tuple[str, Measure]]
"""By column: a species, and the measure of it whose change the column holds."""


def _abundances(community: Community, names: Iterable[str], suffix: str = "gain") -> Columns:
    return {f"{name}_{suffix}": (name, Abundance(Member(community, name))) for name in names}


def _ranges(community: Community, names: Iterable[str], suffix: str) -> Columns:
    names = names if community.river.has("reach", "length_km") else ()
    return {f"{name}_{suffix}": (name, RangeLength(Member(community, name))) for name in names}


def _changes(trials: Trials, columns: Columns, chosen: Indices) -> pd.DataFrame:
    """A row for each candidate, which is blank unless it is chosen."""
    now, count = np.array([own.now for _, own in columns.values()]), trials.candidates.count

    def changes(changed: Any) -> Any:
        change = [own.of(Member(changed, name)) for name, own in columns.values()] - now
        return np.where(abs(change) > _SOLVER_ERROR * now, change, 0)

    blank = Gains(np.full((count, len(now)), np.nan), np.zeros(count, bool))
    return pd.DataFrame(trials.solve(changes, chosen, blank).values, columns=list(columns))


def removal_effects(
    member: Member, measure: Measure | None, progress: Progress = iter
) -> pd.DataFrame:
    """By barrier: any ``gain`` in one species' measure, and the ``opened_km`` to the invaders."""
    community = member.community
    opened = _ranges(community, [x for x in community.invaders if x in community.ranges], "km")
    columns = opened | ({"gain": (member.name, measure)} if measure else {})
    trials = Trials(Candidates.at_barriers(community, RemoveBarrier([])), progress)
    table = _changes(trials, columns, np.arange(trials.candidates.count * bool(columns)))
    table.index = labels(list(community.barriers.links), "barrier")
    more = {"opened_km": table[list(opened)].sum(axis=1)} if opened else {}
    return table.drop(columns=list(opened)).assign(**more)


def _selective(names: Iterable[str], least: Mapping[str, float]) -> SetPassage:
    values = {own_columns(name)[way]: value for name in names for way, value in least.items()}
    return SetPassage([], values, at_least=True)


def barrier_effects(
    community: Community,
    least: Mapping[str, float] | None,
    only: str | Sequence[str] | None,
    viability: Wanted,
    max_solves: int | None,
    progress: Progress,
) -> pd.DataFrame:
    """The table of ``rank_barriers``. ``least`` is the passage of a fishway in place of removal."""
    edit = SetPassage([], least, at_least=True) if least else RemoveBarrier([])
    if only is not None:
        for name in one_or_several(only):
            check_choice("A species in only", name, community.models)
        edit = _selective(one_or_several(only), least or {"pass_up": 1.0})
    trials = Trials(Candidates.at_barriers(community, edit), progress, max_solves)
    gains = _abundances(community, community.models)
    opened = _ranges(community, community.ranges, "opened_km")
    each, around = np.arange(trials.candidates.count), _around(community)
    state = community.cached(SteadyState)
    solves = trials.solves(1 if getattr(state, "is_unique", True) else _JOINT_COST)
    if len(each) <= solves:
        table = _changes(trials, gains | opened, each)
    else:  # The river that opens needs no solve, and shows which barriers most need one.
        table = _changes(trials, opened, each if opened else each[:0])
        leading = np.lexsort((-around["upstream_km"], -table.sum(axis=1)))[:solves]
        table = _changes(trials, gains, leading).join(table).assign(exact=np.isin(each, leading))
    held = [name for name in community.invaders if f"{name}_opened_km" in table]
    if held and community.natives and only is None and len(each):
        fishway = _selective(community.natives, least or {"pass_up": 1.0})
        table = table.join(
            _changes(
                Trials(Candidates.at_barriers(community, fishway), progress),
                _abundances(community, community.natives, "fishway_gain"),
                np.flatnonzero(_holds_back(community, table, held) & table.get("exact", True)),
            )
        )
        table[["verdict", "reason"]] = _verdicts(community, table, held)
    if viability and (now := Viability.of(community, viability, progress)):
        found = viability_gains(now, trials.candidates, progress)[0]
        found["exact"] &= table.get("exact", True)
        table = table.assign(**found)
    table.index = labels(list(community.barriers.links), "barrier")
    return table.sort_values(f"{community.first_native}_gain", ascending=False, kind="stable")


def _around(model: Model) -> dict[str, Any]:
    found = surroundings(model.river, model.barriers)
    return {"upstream_km": found["barriers_above"]} | found


def _marked(community: Community, name: str) -> float:
    """The least change in its numbers that weighs in a verdict."""
    return harmful_fall("abundance", Abundance(Member(community, name)).now)


def _holds_back(community: Community, table: pd.DataFrame, invaders: list[str]) -> Mask:
    """A barrier that some pass can still keep a run from the sea small."""
    opens = [table[f"{name}_opened_km"] > 0 for name in invaders]
    swells = [table[f"{name}_gain"] >= max(_marked(community, name), 1) for name in invaders]
    return np.asarray(np.any([*opens, *swells], axis=0))


def _verdicts(community: Community, table: pd.DataFrame, invaders: list[str]) -> list[Any]:
    river, barriers = community.river, community.barriers
    links = river.streams[[own[0] for own in barriers.links.values()]]
    there = np.any([Member(community, name).reached for name in invaders], axis=0)
    marked = {name: _marked(community, name) for name in community.natives}

    def verdict(row: Any, link: int, holds_back: bool) -> tuple[str, str]:
        gains = [row[f"{name}_gain"] / marked[name] for name in marked]
        if holds_back:
            spreads = any(row[f"{name}_gain"] >= 1 for name in invaders)
            if not spreads and all(row[f"{name}_gain"] > -1 for name in marked):
                return CAN_GO, "the invader would get past, but gain nothing and cost no native"
            passing = [row[f"{name}_fishway_gain"] / marked[name] for name in marked]
            if max(passing) >= 1 and min(passing) > -1:
                return FISHWAY, "it holds the invader back, and natives would gain by passing"
            shut = any(row[f"{name}_opened_km"] > 0 for name in invaders)
            return (
                KEEP,
                "it holds the invader back" if shut else "it keeps the invader's numbers down",
            )
        if min(gains) <= -1:
            return KEEP, "natives would lose by its removal"
        if there[river.above[link]] and there[river.below[link]]:
            return CAN_GO, "the invader can get to both sides, though it may be slowed"
        if there[river.above[link]] or there[river.below[link]]:
            return KEEP, "it helps to hold the invader back, with other barriers"
        return CAN_GO, "other barriers keep the invader from it, for as long as they stand"

    found = map(verdict, table.to_dict("records"), links, _holds_back(community, table, invaders))
    return [
        (NATURAL if is_natural and word != KEEP else word, reason)
        for (word, reason), is_natural in zip(found, natural_barriers(river, barriers), strict=True)
    ]


def rank_new_barriers(
    community: Community,
    sites: Iterable[Hashable] | None = None,
    *,
    max_solves: int = 10,
    progress: Progress = iter,
) -> pd.DataFrame:
    """Where one new barrier would protect the most natives from the invaders, the best first.

    The barrier stops every species going up, and none going down. A site is the foot of a reach
    that an invader can get to, with no known range of it above and no side channel around. Where
    a barrier that can be passed stands there already, it is made impassable.

    Every site is screened by the natives that the invaders would displace above it. The best are
    then solved exactly. To give a real choice, a site waits its turn if it closes over half as much
    river as a better one below it.

    Parameters
    ----------
    community : Community
        Its invaders must have known ranges.
    sites : list of reaches, optional
        The only reaches to consider, such as those where it could be built.
    max_solves : int
        How many sites to solve exactly.
    progress : callable
        Wraps each long loop, as ``tqdm.tqdm`` does.

    Returns
    -------
    pandas.DataFrame
        By reach: ``upstream_km``, the ``barrier`` that stands there if any, each native's
        ``<name>_gain`` and each invader's ``<name>_closed_km``. Where ``exact`` is false these are
        the screen's estimates, which leave out what the barrier itself costs the natives.

    Examples
    --------
    >>> import networkx as nx, rivernet as rn
    >>> river = nx.DiGraph([(2, 1), (1, 0)])
    >>> nx.set_node_attributes(river, 1.0, "length_km")
    >>> life = [rn.layers.Growth(1.5, 0.5), rn.layers.BevertonHolt(capacity=100)]
    >>> fish = rn.DiscreteModel(river, [*life, rn.layers.Hop(0.01, 0.01)])
    >>> both = Community({"a": fish, "b": fish}, {("b", "a"): 0.5}, ranges={"b": [0]})
    >>> rank_new_barriers(both).b_closed_km.to_dict()
    {1: 2.0, 2: 1.0}
    """
    check_community(community)
    whole_number(max_solves, "max_solves", 0)
    invaders = [name for name in community.invaders if name in community.ranges]
    if not (invaders and community.natives):
        raise RivernetError(
            "A new barrier can protect only a native from an invader that has a known range. Give "
            "the community both."
        )
    river, drainage = community.river, Drainage.of(community.river)
    km, alone = community.pieces.lengths, community
    feet = _feet(community, drainage, sites)
    top, estimates = drainage.above[feet], dict[str, Floats]()
    for name in invaders:
        alone, reached = alone.without(name), Member(community, name).reached
        is_known = drainage.total_above(community.ranges[name].astype(float))[top] > 0
        closed = drainage.total_above(km * reached)[top]
        estimates[f"{name}_closed_km"] = closed * (reached[drainage.below[feet]] & ~is_known)
    displaced = alone.cached(SteadyState).census - community.cached(SteadyState).census
    useful = np.any(list(estimates.values()), axis=0)
    for name in community.natives[::-1]:
        lost = community.by_piece(displaced, name)
        estimates = {f"{name}_gain": drainage.total_above(lost)[top]} | estimates
    table, feet = pd.DataFrame(estimates)[useful].reset_index(drop=True), feet[useful]
    gains = [f"{name}_gain" for name in community.natives]
    top, closed = drainage.above[feet], table.drop(columns=gains).to_numpy().sum(axis=1)
    leading = _varied(drainage, top, closed, table[gains].sum(axis=1), max_solves)

    standing = community.barriers.obstructed & ~community.barriers.removed
    passage = {role: np.where(standing, np.nan, free) for role, free in UNOBSTRUCTED.items()}
    built = SetPassage([], passage | {"pass_up": 0.0})
    trials = Trials(Candidates(community, built, np.arange(len(feet)), feet), progress)
    closed_km = _ranges(community, invaders, "closed_km")
    solved = _changes(trials, _abundances(community, community.natives) | closed_km, leading)
    solved[list(closed_km)] = 0 - solved[list(closed_km)]
    ids = np.full(len(standing), None)
    for barrier, links in community.barriers.links.items():
        ids[links[standing[links]]] = barrier
    table = solved.fillna(table).assign(
        upstream_km=drainage.total_above(km)[top],
        barrier=ids[feet],
        exact=np.isin(table.index, leading),
    )
    table.index = labels([river.parents[at] for at in top], "reach")
    return table.iloc[np.argsort(-table[gains].sum(axis=1).to_numpy(), kind="stable")]


def _varied(drainage: Drainage, sites: Indices, km: Floats, gains: Any, count: int) -> Indices:
    waiting, is_twin, chosen = np.argsort(-np.asarray(gains), kind="stable"), km < 0, []
    for _ in range(min(count, len(sites))):
        chosen.append(best := waiting[is_twin[waiting].argmin()])
        is_twin |= drainage.reached(sites[[best]], "upstream")[sites] & (km > km[best] / 2)
        waiting = waiting[waiting != best]
    return np.array(chosen, np.intp)


def _feet(community: Community, drainage: Drainage, sites: Iterable[Hashable] | None) -> Indices:
    """The stream links that leave a reach, and are the only way up into it."""
    reach = community.pieces.reach
    above, below = reach[drainage.above], reach[drainage.below]
    feet = np.flatnonzero(above != below)
    # All outlets meet in the sea, so that a delta's mouths are ways around one another.
    mouths = [(-1, own) for own in reach[community.river.outlets].tolist()]
    ends = list(zip(above[feet].tolist(), below[feet].tolist(), strict=True))
    bridges = set(map(frozenset, nx.bridges(nx.Graph([*ends, *mouths]))))
    feet = feet[np.array([frozenset(own) in bridges for own in ends], bool)]
    if sites is None:
        return np.asarray(feet)
    wanted = pieces_of(community.river, [sites] if np.isscalar(sites) else sites)
    return np.asarray(feet[wanted[drainage.above[feet]]])
