"""How often each barrier is among the best, when passabilities are known only within ranges."""

from collections.abc import Mapping
from functools import partial
from typing import Any, Unpack

import networkx as nx
import numpy as np
import pandas as pd

from rivernet.analysis.planning.balance import best_alone, scale
from rivernet.analysis.planning.fixes import ByBarrier, by_barrier
from rivernet.analysis.planning.planner import Objective, Planner, PlanOptions
from rivernet.analysis.planning.plans import TIME_LIMIT
from rivernet.analysis.planning.scores import Scores
from rivernet.analysis.rankings.gains import TIE, Progress
from rivernet.analysis.rankings.ranking import barrier_descriptions
from rivernet.analysis.sweeps.workers import mapped
from rivernet.arrays import Floats, Mask
from rivernet.errors import RivernetError, choices, quoted, whole_number
from rivernet.model.edits import barrier_range
from rivernet.model.model import Model
from rivernet.network.attributes import PROBABILITY

Ranges = Mapping[str, tuple[ByBarrier, ByBarrier] | Mapping[Any, tuple[float, float]]]


def selection_frequency(
    river: Model | nx.DiGraph,
    ranges: Ranges,
    *,
    budget: float | None = None,
    top: int | None = None,
    cost: ByBarrier | None = "cost",
    objective: Objective = "diadromous",
    draws: int = 200,
    seed: int = 0,
    jobs: int = 1,
    executor: Any = None,
    time_limit: float | None = TIME_LIMIT,
    progress: Progress = iter,
    **options: Unpack[PlanOptions],
) -> pd.DataFrame:
    """By barrier, the share of draws in which it is among the best, the most often first.

    The best are those in the plan for ``budget``, or else the ``top`` few by the gain from fixing
    each alone, with any that tie for the last place. Draws are uniform and independent.

    Parameters
    ----------
    river, budget, cost, objective, time_limit, progress, **options
        As for `plan_removals`.
    ranges : mapping
        By attribute, a ``(low, high)``, each a number, an attribute or a mapping by barrier id; or
        ``{barrier: (low, high)}``. A barrier with no range keeps its own value.
    top : int, optional
        In place of a budget, how many barriers to pick.
    draws, seed : int
    jobs, executor
        As for `sweep`. The table is the same on any number of cores, unless time runs out.

    Returns
    -------
    pandas.DataFrame
        Each barrier's ``frequency``, its ``standard_error`` and its own attributes.
        ``attrs["proved"]`` counts the draws whose best is proved, and ``attrs["infeasible"]`` those
        in which no plan kept the goals' limits, so that none was chosen.

    Examples
    --------
    >>> river = nx.DiGraph([(1, 0, {"barrier": "weir"}), (2, 0, {"barrier": "ford"})])
    >>> nx.set_node_attributes(river, {0: 1, 1: 9, 2: 1}, "length_km")
    >>> selection_frequency(river, {"pass_up": (0, 0.8)}, top=1).frequency.to_dict()
    {'weir': 1.0, 'ford': 0.0}
    """
    if (budget is None) == (top is None):
        raise RivernetError("Give either a budget, or top as the number of barriers to pick.")
    planner = Planner(river, cost if top is None or cost is None else 0, objective, **options)
    if top is not None and (planner.scaled or planner.scores.constraints):
        raise RivernetError("Limits and scaled goals are a whole plan's. Give a budget, not top.")
    if planner.scaled and budget is not None:
        planner.check(budget, time_limit)
        scale(planner, best_alone(planner, budget, time_limit))
    return frequencies(
        planner, ranges, budget, top, draws, seed, time_limit, progress, jobs, executor
    )


def frequencies(
    planner: Planner,
    ranges: Ranges,
    budget: float | None,
    top: int | None,
    draws: int,
    seed: int,
    time_limit: float | None,
    progress: Progress,
    jobs: int,
    executor: Any,
) -> pd.DataFrame:
    whole_number(draws, "draws", 1)
    whole_number(seed, "seed", 0)
    if top is not None:
        whole_number(top, "top", 1)
    if budget is not None:
        planner.check(budget, time_limit)
    work = partial(
        _best_in_draw, planner, limits_of(planner, ranges), budget, top, time_limit, seed
    )
    fixes = planner.fixes
    times, proved, infeasible = np.zeros(len(fixes.ids)), 0, 0
    for chosen, is_proved, feasible in mapped(work, range(draws), jobs, executor, progress):
        times, proved, infeasible = times + chosen, proved + is_proved, infeasible + (not feasible)
    times[fixes.forced] = draws
    share = times / draws
    found = {"frequency": share, "standard_error": np.sqrt(share * (1 - share) / draws)}
    own = barrier_descriptions(planner.river, planner.barriers, taken=found)
    table = pd.concat([pd.DataFrame(found, own.index), own], axis=1)
    table.attrs.update(draws=draws, seed=seed, proved=proved)
    table.attrs.update({"infeasible": infeasible} if planner.scores.constraints else {})
    return table.sort_values("frequency", ascending=False, kind="stable")


def _best_in_draw(
    planner: Planner,
    limits: dict[str, tuple[Floats, Floats]],
    budget: float | None,
    top: int | None,
    time_limit: float | None,
    seed: int,
    number: int,
) -> tuple[Mask, bool, bool]:
    """The barriers chosen, whether they are proved best, and whether they keep the limits."""
    size = len(planner.fixes.ids)
    rng = np.random.Generator(np.random.PCG64(seed).advance(number * len(limits) * size))
    draw = {name: low + (high - low) * rng.random(size) for name, (low, high) in limits.items()}
    scores = planner.scored(draw)
    if budget is None:
        return _leading(scores, planner.extra, top or 1), True, True
    found = planner.solve(scores, budget, time_limit)
    return (found.choice > 0) & found.feasible, found.outcome.method != "search", found.feasible


def _leading(scores: Scores, costs: Floats, top: int) -> Mask:
    choice = np.zeros(len(costs), np.intp)
    gains, now = scores.gains(choice), scores.value(choice)
    for item, option in np.argwhere(np.isfinite(costs) & np.isnan(gains)):
        gains[item, option] = scores.value(option * (np.arange(len(costs)) == item)) - now
    best = np.where(np.isfinite(costs), gains, 0).max(axis=1)
    tie = TIE * max(abs(now), 1)
    return np.asarray((best > tie) & (best >= np.sort(best)[-top:].min(initial=np.inf) - tie))


def limits_of(planner: Planner, ranges: Ranges) -> dict[str, tuple[Floats, Floats]]:
    """By attribute, each barrier's low and high; NaN where it has no range."""
    example = "as in {'pass_up': (0, 0.5)}"
    if not isinstance(ranges, Mapping) or not ranges:
        raise RivernetError(f"ranges is {ranges!r}. Give attributes their ranges, {example}.")
    ids, limits = planner.fixes.ids, {}
    for name in sorted(ranges):
        barrier_range(planner.river, name, "ranges")
        if name not in planner.scores.reads:
            raise RivernetError(
                f"The objective does not read {name!r}, so its range would change nothing. "
                f"{choices(name, sorted(planner.scores.reads))}"
            )
        given: Any = ranges[name]
        for pair in given.values() if isinstance(given, Mapping) else [given]:
            if not isinstance(pair, list | tuple) or len(pair) != 2:
                raise RivernetError(f"A range of {name} is {pair!r}. Give two ends, {example}.")
        if isinstance(given, Mapping):
            given = [{barrier: pair[end] for barrier, pair in given.items()} for end in (0, 1)]
        for end in given:
            if isinstance(end, str) and not planner.river.has("link", end):
                planner.river.refuse_absent("link", end, planner.river.streams)
        low, high = (by_barrier(planner.river, planner.barriers, end, name) for end in given)
        for at in np.flatnonzero((low > high) | (np.isnan(low) != np.isnan(high))):
            raise RivernetError(
                f"The range of {name} at barrier {quoted(ids[at])} is from {low[at]:g} to "
                f"{high[at]:g}. Give both ends, the lower first."
            )
        for end in np.nan_to_num([low, high]):
            PROBABILITY.check(end, f"An end of {name}", lambda at: f"barrier {quoted(ids[at])}")
        limits[name] = low, high
    return limits
