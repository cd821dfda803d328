"""Rankings and plans that are judged in several futures at once."""

import time
from collections.abc import Hashable, Mapping
from dataclasses import dataclass
from typing import Any, Unpack, get_args

import numpy as np
import pandas as pd

from rivernet.analysis.planning.fixes import ByBarrier
from rivernet.analysis.planning.goals import Goal, Measure, community_goals
from rivernet.analysis.planning.planner import Planner, PlanOptions, Solution
from rivernet.analysis.planning.plans import TIME_LIMIT
from rivernet.analysis.planning.scores import measure_of
from rivernet.analysis.rankings.gains import TIE, Progress, ranks
from rivernet.analysis.rankings.isolation import removal_effects
from rivernet.analysis.rankings.ranking import rank_barriers
from rivernet.analysis.viability.gains import ranks_within_error, viability_gains
from rivernet.analysis.viability.measures import FIGURES, viability_of
from rivernet.analysis.viability.question import ViabilityOptions, following
from rivernet.arrays import Floats
from rivernet.errors import RivernetError, check_choice, listing, quoted, whole_number
from rivernet.model.candidates import Candidates
from rivernet.model.community import Community
from rivernet.model.edits import RemoveBarrier
from rivernet.model.members import Member, whole
from rivernet.model.model import Model, check_model
from rivernet.model.timeline import Timeline
from rivernet.network.snapshot import labels
from rivernet.numerics.optimisation.problem import Constraint

Futures = Mapping[str, Model | Timeline]
_COLUMNS = {"diadromous": "dci_d", "potamodromous": "dci_p", **FIGURES}
_TAKEN = {"mean", "worst", "mean_error", "mean_rank", "worst_rank", "in_all", "opened_km"}
_TAKEN |= {"barriers", "options", "cost", "optimal"}


@dataclass(frozen=True, eq=False)
class FuturePlans:
    """What `plan_futures` found."""

    plans: pd.DataFrame
    """A row for the plan with the best ``mean`` gain, one for the plan with the best ``worst``
    gain, and one for each future's own plan. Each has its ``barriers``, ``options`` and ``cost``,
    its gain in each future, the ``mean`` and the ``worst`` of those, and whether it is proved
    ``optimal`` for its aim."""
    baseline: pd.Series
    """By future: the measure if nothing is done."""
    in_all: list[Hashable]
    """The barriers that every future's own plan chooses."""

    def __repr__(self) -> str:
        return f"{self.plans.drop(columns='options')}\nChosen in every future: {self.in_all}"


def rank_futures(
    futures: Futures,
    year: int | None = None,
    measure: Measure = "viability",
    *,
    top: int = 5,
    species: str | None = None,
    viability: ViabilityOptions | None = None,
    progress: Progress = iter,
) -> pd.DataFrame:
    """What removing each barrier now would gain in each of several futures, the best mean first.

    Parameters
    ----------
    futures : mapping
        A `Timeline`, a model or a `Community` for each name. They count as equally likely, and
        have the same barriers.
    year : int, optional
        When timelines are judged. Viability and diversity follow them from their start to that
        year. The other measures are those of that year's model, once it has settled.
    measure : str
        As for `Goal`.
    top : int
        How many of each future's best barriers count as chosen in it, with any that tie.
    species : str, optional
        For communities, the one that is measured; by default the first native.
    viability : mapping, optional
        The options of `viability`.
    progress : callable
        Wraps each long loop, as ``tqdm`` does.

    Returns
    -------
    pandas.DataFrame
        By barrier: its gain in each future; the ``mean`` and the ``worst`` of those, each with its
        rank; and whether it is chosen ``in_all``, with a gain that is clearly above 0 in each.
        Viability and diversity add ``mean_error``, the most that the mean's standard error can be.
        Where invaders have known ranges, ``opened_km`` is the most river that the removal opens to
        them in any future, and a barrier that opens some is never ``in_all``.

    Examples
    --------
    >>> import rivernet as rn
    >>> model = rn.load_species("resident-fish").model(rn.generators.chain(3))
    >>> model = model.changed({"pass_up": {(2, 1): 0.5}})
    >>> futures = {"steady": model, "worse": rn.Timeline(model, 2025, trend={"quality": -0.001})}
    >>> rank_futures(futures, 2050, "diadromous").columns.tolist()
    ['steady', 'worse', 'mean', 'worst', 'mean_rank', 'worst_rank', 'in_all']
    """
    top, goals = whole_number(top, "top", 1), _goals(futures, year, measure, viability, species)
    each = pd.concat({goal.name: _removals(goal, progress) for goal in goals}, axis=1)
    table, errors = (each.xs(name, axis=1, level=1) for name in ("gain", "error"))
    values, error, free = table.to_numpy(), errors.to_numpy(), np.ones(len(table), bool)
    if "opened_km" in each.columns.get_level_values(1):
        table = table.assign(opened_km=each.xs("opened_km", axis=1, level=1).max(axis=1))
        free = table["opened_km"].to_numpy() == 0
    least = np.sort(values[free], axis=0)[-top:].min(axis=0, initial=np.inf)
    in_all = free & ((values > 2 * error + TIE) & (values >= least - TIE)).all(axis=1)
    # The futures share their random numbers, so their errors need not cancel.
    mean, worst = values.mean(axis=1), values.min(axis=1)
    of_worst = error[np.arange(len(error)), values.argmin(axis=1)]
    table = table.assign(mean=mean, worst=worst)
    if measure in FIGURES:
        table["mean_error"] = error.mean(axis=1)
        found = ranks_within_error(mean, error.mean(axis=1)), ranks_within_error(worst, of_worst)
    else:
        found = ranks(mean), ranks(worst)
    table = table.assign(mean_rank=found[0], worst_rank=found[1], in_all=in_all)
    return table.sort_values("mean", ascending=False, kind="stable")


def _removals(goal: Goal, progress: Progress) -> pd.DataFrame:
    """By barrier, the ``gain`` of its removal and the ``error`` of that."""
    model, name = goal.model, _COLUMNS.get(goal.measure, goal.measure)
    assert model
    if not isinstance(model, Member):
        table = rank_barriers(model, viability=goal.viability or False, progress=progress)
    elif goal.measure not in _COLUMNS:
        return removal_effects(model, measure_of(model, goal), progress).assign(error=0.0)
    elif now := viability_of(model, goal.viability, progress):
        removals = Candidates.at_barriers(model.community, RemoveBarrier([]))
        ids = labels(list(model.barriers.links), "barrier")
        table = pd.DataFrame(viability_gains(now, removals, progress)[0], ids)
    else:  # An index does not depend on the other species.
        table = rank_barriers(model.alone, viability=False, max_solves=0)
    name = "adult" if name == "abundance" and "adult_gain" in table else name
    if f"{name}_gain" not in table:
        raise RivernetError(
            f"The model of {goal.name!r} has no {goal.measure}. Use another measure."
        )
    own = pd.DataFrame({"gain": table[f"{name}_gain"], "error": table.get(f"{name}_error", 0.0)})
    return own.join(removal_effects(model, None, progress)) if isinstance(model, Member) else own


def plan_futures(
    futures: Futures,
    budget: float,
    year: int | None = None,
    measure: Measure = "viability",
    *,
    cost: ByBarrier | None = "cost",
    species: str | None = None,
    viability: ViabilityOptions | None = None,
    time_limit: float | None = TIME_LIMIT,
    progress: Progress = iter,
    **options: Unpack[PlanOptions],
) -> FuturePlans:
    """The barriers to fix now for the best mean gain, for the best worst gain, and for each future.

    Of the plans that are alike in their worst gain, the one with the best mean is given. In a
    community no plan lets an invader get further, in any future, than it would with nothing done.

    Parameters
    ----------
    futures, year, measure, species, viability, progress
        As for `rank_futures`.
    budget, cost, time_limit, **options
        As for `plan_removals`. The time limit is for each plan.

    Returns
    -------
    FuturePlans

    Examples
    --------
    >>> import networkx as nx, rivernet as rn
    >>> river = nx.DiGraph([(1, 0, {"barrier": "weir"}), (2, 0, {"barrier": "ford"})])
    >>> nx.set_node_attributes(river, {0: 1, 1: 6, 2: 3}, "length_km")
    >>> model = rn.DiscreteModel(river, [rn.layers.Hop()]).changed({"pass_up": 0})
    >>> futures = {"shut": model, "breached": model.changed({"pass_up": {"weir": 0.9}})}
    >>> plan_futures(futures, 1, measure="diadromous", cost=1).plans.barriers.to_dict()
    {'mean': ['weir'], 'worst': ['ford'], 'shut': ['weir'], 'breached': ['ford']}
    """
    if options.get("scaled"):
        raise RivernetError("The futures share one measure, so leave out `scaled`.")
    goals = _goals(futures, year, measure, viability, species)
    assert goals[0].model
    limits = [limit for goal in goals for limit in _limits_on_invaders(goal)]
    planner = Planner(whole(goals[0].model), cost, goals + limits, **options)
    planner.check(budget, time_limit)
    scores, rows = planner.scores, dict[str, Any]()
    aims = dict(zip(futures, np.eye(len(goals), len(scores.parts)), strict=True))
    aims["mean"] = np.array(planner.weights)
    found = {
        name: planner.solve(scores.weighted(aims[name]), budget, time_limit)
        for name in progress(list(aims))
    }
    found["worst"] = _best_worst(planner, found, budget, time_limit)
    for name, weights in aims.items():  # A search may have missed what another one found.
        shares = weights[: len(goals)]
        best = max(found[name], *found.values(), key=lambda own: _gains(planner, own) @ shares)
        if found[name].outcome.method == "search":
            found[name] = best._replace(outcome=found[name].outcome)
    for name in ("mean", "worst", *futures):
        gains = _gains(planner, found[name])
        rows[name] = planner.fixes.listed(found[name].choice) | dict(
            zip(futures, gains, strict=True)
        )
        rows[name] |= {"mean": gains.mean(), "worst": gains.min()}
        rows[name]["optimal"] = found[name].outcome.method != "search"
    chosen = [rows[name]["barriers"] for name in futures]
    return FuturePlans(
        pd.DataFrame.from_dict(rows, orient="index").rename_axis("plan"),
        pd.Series([part.now for part, _ in scores.aims], list(futures), name=measure),
        [barrier for barrier in chosen[0] if all(barrier in own for own in chosen)],
    )


def _limits_on_invaders(goal: Goal) -> list[Goal]:
    """Those that `plan` sets, in this goal's future."""
    if not isinstance(member := goal.model, Member):
        return []
    limits = community_goals(member, [Goal(goal.measure, of=member.name)])[1:]
    for limit in limits:
        limit.model, limit.of = Member(member.community, str(limit.of)), None
    return limits


def _gains(planner: Planner, solution: Solution) -> Floats:
    return np.array([part.value(solution.choice) - part.now for part, _ in planner.scores.aims])


def _best_worst(
    planner: Planner, known: Mapping[str, Solution], budget: float, time_limit: float | None
) -> Solution:
    """Raise a floor under every future's gain, for the best mean, until no plan clears it."""
    scores, deadline = planner.scores, time.monotonic() + (time_limit or np.inf)
    step = 10 * max(part.tie * max(abs(part.now), 1) for part, _ in scores.aims)
    best = max(known["mean"], *known.values(), key=lambda own: _gains(planner, own).min())
    floor = _gains(planner, best).min() + (step if best is known["mean"] else -step)
    while (left := deadline - time.monotonic()) > 0:
        floors = [Constraint(part, 1, part.now + floor) for part, _ in scores.aims]
        aim = scores.weighted(planner.weights, scores.constraints + floors)
        found = planner.solve(aim, budget, time_limit and left)
        if not found.feasible:
            return best._replace(outcome=found.outcome)
        best, floor = found, max(_gains(planner, found).min(), floor) + step
    return best._replace(outcome=best.outcome._replace(method="search"))


def _goals(
    futures: Futures,
    year: int | None,
    measure: Measure,
    viability: ViabilityOptions | None,
    species: str | None,
) -> list[Goal]:
    """One for each future, with the model that a fix is made to."""
    check_choice("measure", measure, get_args(Measure))
    if not (isinstance(futures, Mapping) and futures and all(isinstance(x, str) for x in futures)):
        raise RivernetError("Give the futures by name, as in {'mild': one, 'hot': another}.")
    for name in _TAKEN & futures.keys():
        raise RivernetError(f"A future is named {name!r}, as a column of the result is. Rename it.")
    if viability and measure not in FIGURES:
        raise RivernetError(f"The measure {measure!r} takes no `viability`. Leave it out.")
    starts = {own.start for own in futures.values() if isinstance(own, Timeline)}
    if starts and year is None:
        raise RivernetError("Give the `year` in which the timelines are to be judged.")
    if year is not None and not starts:
        raise RivernetError("No future is a Timeline, so `year` means nothing. Leave it out.")
    wanted: ViabilityOptions = {"t": 100, **(viability or {})}
    if year is not None and measure in FIGURES:
        if len(starts) > 1 or "t" in (viability or {}):
            raise RivernetError(
                "Viability runs from the timelines' start to `year`. Give them all one start, and "
                "leave out `t`."
            )
        wanted["t"] = whole_number(year, "year", 0) - min(starts)
        if wanted["t"] < 1:
            raise RivernetError(f"The timelines start in {min(starts)}. Give a `year` after that.")
    goals = []
    for name, model in futures.items():
        own = wanted if measure in FIGURES else None
        if isinstance(model, Timeline) and year is not None:
            model, own = (model.model, following(model, own)) if own else (model.at(year), None)
        check_model(model, or_community=True)
        assert isinstance(model, Model)
        goals.append(goal := Goal(measure, 1 / len(futures), name=name, viability=own))
        if isinstance(model, Community):
            species = species or (viability or {}).get("species") or model.first_native
            check_choice(f"The species to measure in {name!r}", species, model.models)
            model = Member(model, species)
        goal.model = model
        if measure == "abundance" and model.species and model.species.sea_run:
            goal.stage = model.species.adult_stage
    if species is not None and not any(isinstance(goal.model, Member) for goal in goals):
        raise RivernetError(f"species is {species!r}, but no future is a Community. Leave it out.")
    ids = [set(goal.model.barriers.links) for goal in goals if goal.model]
    if strays := set.union(*ids) - set.intersection(*ids):
        raise RivernetError(
            f"The futures differ in their barriers: {listing(sorted(map(quoted, strays)))}. Give "
            "each the same ones, fully passable where they are not built."
        )
    return goals
