"""Carry the uncertainty in a model's numbers to abundance, viability and the choice of barriers."""

import warnings
from collections.abc import Callable
from dataclasses import dataclass
from functools import partial
from typing import Any, Literal, TypedDict, Unpack

import numpy as np
import pandas as pd

from rivernet.analysis.fitting.draws import Draw, FromRanges, Source
from rivernet.analysis.fitting.unknowns import Parameters, listed, model_unknowns, species_ranges
from rivernet.analysis.planning.fixes import ByBarrier
from rivernet.analysis.planning.goals import Goal
from rivernet.analysis.planning.plans import plan_removals
from rivernet.analysis.rankings.abundance_gains import abundance_gains
from rivernet.analysis.rankings.gains import Progress, Trials
from rivernet.analysis.sweeps.workers import mapped
from rivernet.analysis.viability.gains import viability_gains
from rivernet.analysis.viability.question import ViabilityOptions
from rivernet.analysis.viability.result import viability
from rivernet.errors import RivernetError, RivernetWarning, check_choice, listing, whole_number
from rivernet.model.candidates import Candidates
from rivernet.model.edits import RemoveBarrier
from rivernet.model.model import Model, check_model
from rivernet.model.steady_state import SteadyState
from rivernet.network.snapshot import labels

MAX_DRAWS = 100_000
_ENDS = (0.025, 0.975)


class DrawOptions(TypedDict, total=False):
    objective: Literal["abundance", "viability"] | None
    budget: float | None
    cost: ByBarrier | None
    t: float | None
    seed: int
    jobs: int
    executor: Any
    progress: Progress


@dataclass(frozen=True, eq=False)
class Uncertainty:
    """Results with 95% intervals. Each ``value`` is that of the model itself, with no draw.

    Attributes
    ----------
    summary : pandas.DataFrame
        ``value``, ``low`` and ``high`` of the growth rate, the abundance, each stage's abundance
        and, with viability, ``secure_km``.
    reaches : pandas.DataFrame
        The same of each reach's ``abundance`` and, with viability, its ``persistence``.
    barriers : pandas.DataFrame
        The ``gain`` in the objective from removing each alone, with ``low`` and ``high``; the
        ``chance_best`` that it gains most; and, with a budget, its ``chance_in_plan``.
    draws : pandas.DataFrame
        The numbers of each draw, and its results.
    objective : str or None
    refused : int
        The draws that the model refused or the surveys ruled out, and that were replaced.
    """

    summary: pd.DataFrame
    reaches: pd.DataFrame
    barriers: pd.DataFrame
    draws: pd.DataFrame
    objective: str | None
    refused: int


@dataclass(frozen=True)
class _Question:
    objective: str | None
    budget: float | None
    cost: ByBarrier | None
    t: float | None

    def of(self, model: Model, seed: int) -> dict[str, Any]:
        totals: dict[str, float] = {"growth_rate": model.rate}
        found: dict[str, Any] = {"totals": totals}
        if model.has_equilibrium:
            census = model.cached(SteadyState).census
            totals["abundance"] = census.sum()
            stages = zip(model.stages, census.reshape(-1, model.size).sum(axis=1), strict=True)
            totals |= {f"abundance[{stage}]": n for stage, n in stages if len(model.stages) > 1}
            found["abundance"] = model.by_reach(census, "abundance").to_numpy()
        removals = Candidates.at_barriers(model, RemoveBarrier([]))
        how: ViabilityOptions = {"t": self.t or 0, "seed": seed}
        if self.t is not None:
            lasting = viability(model, self.t, seed=seed)
            totals["secure_km"], found["persistence"] = lasting.secure_km, lasting.persistence
        if not (self.objective and model.barriers.links):
            return found
        if self.objective == "abundance":
            gains = abundance_gains(Trials(removals))
            found["gain"] = gains[0].values if gains else np.full(removals.count, np.nan)
        else:
            found["gain"] = viability_gains(lasting, removals)[0]["secure_km_gain"]
        if self.budget is not None:
            objective = (
                Goal("viability", viability=how)
                if self.objective == "viability"
                else Goal("abundance")
            )
            plan = plan_removals(model, self.budget, self.cost, objective, time_limit=None)
            chosen = set(plan.barriers)
            found["in_plan"] = [barrier in chosen for barrier in model.barriers.links]
        return found


def drawn(source: Source, seed: int, number: int) -> Draw:
    return source.draw(np.random.default_rng([seed, number]))


def _answer(source: Source, ask: Callable[[Model, int], Any], seed: int, number: int) -> Any:
    with warnings.catch_warnings():
        warnings.simplefilter("ignore", RivernetWarning)
        draw = drawn(source, seed, number)
        return ask(draw.model, seed) | {"values": draw.values, "refused": draw.refused}


def carried(
    source: Source,
    draws: int,
    *,
    objective: str | None = "abundance",
    budget: float | None = None,
    cost: ByBarrier | None = "cost",
    t: float | None = None,
    seed: int = 0,
    jobs: int = 1,
    executor: Any = None,
    progress: Progress = iter,
) -> Uncertainty:
    whole_number(draws, "`draws`", 2, MAX_DRAWS)
    whole_number(seed, "`seed`", 0)
    model = source.model
    if objective is not None:
        check_choice("`objective`", objective, ("abundance", "viability"))
        model.cached(SteadyState)  # This refuses a model with nothing to set its numbers.
    elif budget is not None:
        raise RivernetError("A plan for a `budget` needs an `objective`. Give one.")
    question = _Question(
        objective, budget, cost, 100 if t is None and objective == "viability" else t
    )
    own = question.of(model, seed)
    work = partial(_answer, source, question.of, seed)
    answers = list(mapped(work, range(draws), jobs, executor, progress))

    def spread(name: str, prefix: str = "") -> dict[str, Any]:
        low, high = np.quantile([answer[name] for answer in answers], _ENDS, axis=0)
        return {name: own[name], f"{prefix}low": low, f"{prefix}high": high}

    results = pd.DataFrame([answer["totals"] for answer in answers])
    low, high = results.quantile(_ENDS).to_numpy()
    summary = pd.DataFrame({"value": own["totals"]}).assign(low=low, high=high)
    reaches = pd.DataFrame(index=model.pieces.index)
    for name in (name for name in ("abundance", "persistence") if name in own):
        reaches = reaches.assign(**spread(name, f"{name}_"))
    barriers = pd.DataFrame(columns=["gain", "low", "high", "chance_best"], dtype=float)
    if "gain" in own:
        gains = np.nan_to_num([answer["gain"] for answer in answers])
        leading = (gains > 0) & (gains >= gains.max(axis=1, keepdims=True) * (1 - 1e-9))
        shares = leading / np.maximum(leading.sum(axis=1, keepdims=True), 1)
        barriers = pd.DataFrame(spread("gain"), labels(list(model.barriers.links), "barrier"))
        barriers["chance_best"] = shares.mean(axis=0)
        if budget is not None:
            barriers["chance_in_plan"] = np.mean([answer["in_plan"] for answer in answers], axis=0)
        barriers = barriers.sort_values("gain", ascending=False, kind="stable")
    table = pd.concat([pd.DataFrame([answer["values"] for answer in answers]), results], axis=1)
    refused = sum(answer["refused"] for answer in answers)
    return Uncertainty(
        summary.rename_axis("measure"),
        reaches,
        barriers,
        table.rename_axis("draw"),
        objective,
        refused,
    )


def uncertainty(
    model: Model, parameters: Parameters = None, draws: int = 200, **options: Unpack[DrawOptions]
) -> Uncertainty:
    """Intervals for abundance, viability and barriers' gains, over the ranges of a model's numbers.

    It is for a model that has not been fitted; for one that has, see `Fit.uncertainty`. Each number
    is drawn by itself. A species' range is read as on `fit`'s scales, and no draw lies outside it.

    Parameters
    ----------
    model : DiscreteModel or ContinuousModel
    parameters : list or mapping, optional
        By default, every number to which the model's species gives a range. A mapping gives each
        name ``(low, high)`` or a SciPy distribution.
    draws : int
    objective : {"abundance", "viability", None}
        What barriers are judged by. None leaves them out, which is much quicker.
    budget, cost : optional
        With a budget, the best plan is found for each draw, as by `plan_removals`.
    t : float, optional
        Also find the `viability` at this time; by default 100 if it is the objective.
    seed, jobs, executor, progress
        As for `sweep`. The result is the same on any number of cores.

    Returns
    -------
    Uncertainty

    Examples
    --------
    >>> import networkx as nx, rivernet as rn
    >>> life = [rn.layers.Growth(1.5, 0.5), rn.layers.BevertonHolt(capacity=100)]
    >>> model = rn.DiscreteModel(nx.DiGraph([(1, 0)]), life)
    >>> found = uncertainty(model, {"BevertonHolt.capacity": (50, 150)}, draws=40)
    >>> value, low, high = found.summary.loc["abundance"]
    >>> bool(200 < low < value < high < 600)
    True
    """
    check_model(model)
    ranged = species_ranges(model)
    if parameters is None and not ranged:
        raise RivernetError(
            "This model's numbers have no ranges. Give some in `parameters`, as in "
            "{'Growth.offspring': (1, 3)}, or use a species of the library."
        )
    priors = listed(model, _read(model, ranged) if parameters is None else parameters)
    if bare := [name for name, given in priors.items() if given is None and name not in ranged]:
        raise RivernetError(f"There is no range for {listing(bare)}. Give each (low, high).")
    tails = np.array([_ENDS[0] if given is None else 0.0 for given in priors.values()])
    return carried(FromRanges(model, model_unknowns(model, priors), tails), draws, **options)


def _read(model: Model, names: Any) -> list[str]:
    """Those that matter on this river: a number for dams is not read where there is none."""
    read = {name for _, name in model.inputs.read} | set(model.parameters)
    return [name for name in names if name in read]
