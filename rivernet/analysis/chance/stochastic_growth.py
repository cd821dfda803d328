"""The stochastic growth rate of a rare population, by simulation (Tuljapurkar 1990)."""

import warnings
from dataclasses import dataclass
from functools import partial
from typing import Any

import numpy as np
from scipy.special import stdtrit

from rivernet.analysis.chance.environment import (
    ENVIRONMENTAL,
    StochasticModel,
    stochastic_model,
    stream,
)
from rivernet.analysis.chance.individuals import CONFIDENCE
from rivernet.analysis.sweeps.workers import mapped
from rivernet.arrays import Floats, Indices
from rivernet.errors import RivernetError, RivernetWarning, whole_number
from rivernet.model.environment import Environment
from rivernet.model.layouts import as_means
from rivernet.model.model import Model, check_model
from rivernet.model.outcomes import outcomes
from rivernet.numerics.branching.fates import LOST, Fates
from rivernet.numerics.graphs import components
from rivernet.numerics.simulation.environment import NoiseProcess, Varying
from rivernet.numerics.simulation.random_products import multiply
from rivernet.numerics.solver.extended import Extended, ExtendedArray, from_logs
from rivernet.numerics.solver.perron import Roots, perron_roots
from rivernet.numerics.solver.system import EndlessPassage, Structure, System
from rivernet.numerics.solver.vectors import perron_vectors

_MAX_WORK = 1e11
"""Entries times passes over them."""
_SPREAD = 0.1


@dataclass(frozen=True)
class StochasticGrowth:
    """What `stochastic_growth` found. Its interval covers sampling error only."""

    rate: float
    """As in ``growth``: the factor each step, or in continuous time the exponential rate."""
    interval: tuple[float, float]
    """The confidence interval, as ``(low, high)``."""
    persists: bool | None
    """None if the interval holds the threshold."""

    def __repr__(self) -> str:
        low, high = self.interval
        return (
            f"StochasticGrowth(rate={self.rate:.6g}, interval=({low:.6g}, {high:.6g}), "
            f"persists={self.persists})"
        )


def stochastic_growth(
    model: Model,
    environment: Environment,
    *,
    t: int = 500,
    replicates: int = 20,
    seed: int = 0,
    confidence: float = 0.95,
    jobs: int | None = None,
    executor: Any = None,
) -> StochasticGrowth:
    """The rate at which a rare population grows in almost every long run of years.

    Its logarithm is the limit of ``log |A_t ... A_2 A_1| / t`` (Tuljapurkar 1990). Fragments are
    followed apart, and the rate is that of the best. In continuous time the work grows with the
    fastest rate, and over 1e11 operations are refused.

    Parameters
    ----------
    model : DiscreteModel or ContinuousModel
    environment : Environment
    t : int
        The years in each run. They follow ``t / 5`` years that are not counted.
    replicates : int
        How many runs to make.
    seed : int
    confidence : float
        The level of the Student's t interval.
    jobs, executor
        As for `sweep`, but by default every core is used.

    Returns
    -------
    StochasticGrowth

    Examples
    --------
    >>> import networkx as nx, rivernet as rn
    >>> model = rn.DiscreteModel(nx.DiGraph([(1, 0)]), [rn.layers.Growth(1.1, 0), rn.layers.Hop()])
    >>> found = stochastic_growth(model, Environment(births_sd=0.6))
    >>> round(found.rate, 1), found.persists
    (0.9, False)
    """
    check_model(model)
    t, seed = whole_number(t, "t", 2, 10**8), whole_number(seed, "seed", 0)
    replicates = whole_number(replicates, "replicates", 2, 1000)
    CONFIDENCE.check_argument(confidence, "confidence")
    stochastic = stochastic_model(model, Environment() if environment is None else environment)
    stops = t // 5 + np.array([0, t // 2, t])
    logs = _log_sizes(model, stochastic, stops, replicates, seed, jobs, executor)

    # A part that is ever wiped out has the rate -inf.
    logs = logs[:, :, np.isfinite(logs).all(axis=(0, 1))]
    if not logs.size:
        return StochasticGrowth(0.0, (0.0, 0.0), False)
    mean, error = _mean_and_error((logs[:, 2] - logs[:, 0]) / t)
    error += 1e-13 * (1 + np.abs(mean))
    best, tail = int(mean.argmax()), (1 - confidence) / 2
    margin = stdtrit(replicates - 1, 1 - tail) * error
    # The best of many like fragments is likely to have been lucky, so its low end allows for that.
    rivals = int((mean + margin >= mean[best] - margin[best]).sum())
    low = (mean - stdtrit(replicates - 1, 1 - tail / rivals) * error).max()
    high = (mean + margin).max()

    early, late = (np.diff(logs[:, :, best]) / np.diff(stops)).T
    trend, trend_error = _mean_and_error(late - early)
    if abs(trend) > stdtrit(replicates - 1, 0.9999) * trend_error + 1e-9:
        warnings.warn(
            f"The stochastic growth rate has not settled: its logarithm changes by {trend:.2g} "
            "from the first half of the runs to the second. Raise t.",
            RivernetWarning,
            stacklevel=2,
        )
    persists = True if low > 0 else False if high < 0 else None
    found = np.array([mean[best], low, high])
    rate, low, high = (np.exp(found) if model.time == "discrete" else found).tolist()
    return StochasticGrowth(rate, (low, high), persists)


def _mean_and_error(by_replicate: Floats) -> tuple[Floats, Floats]:
    return by_replicate.mean(axis=0), by_replicate.std(axis=0, ddof=1) / len(by_replicate) ** 0.5


def _log_sizes(
    model: Model,
    stochastic: StochasticModel,
    stops: Indices,
    replicates: int,
    seed: int,
    jobs: int | None,
    executor: Any,
) -> Floats:
    """By replicate, stop and strongly connected part."""
    found = outcomes(model, [kind.steps for kind in stochastic.kinds], joined=model.time)
    fates, varying = found.fates, as_means(model, found)
    source, kept = fates.source, (fates.target != LOST) & (stochastic.chances @ found.amounts > 0)
    parts = components(len(fates.births), source[kept], fates.target[kept], strong=True)
    fates = fates._replace(
        target=np.where(parts[source] == parts[fates.target], fates.target, LOST)
    )
    parts = np.unique(parts[: fates.counted], return_inverse=True)[1]

    passes, remedy = 1.0, "Lower t or replicates"
    if fates.rates:
        pace = np.bincount(source, found.amounts.max(axis=0), 1)[: fates.counted]
        place = model.river.place("reach", int(pace.argmax()) % model.size)
        passes += 10 + pace.max()
        remedy += f", or the fastest rates, which add up to {pace.max():.3g} at {place}"
    work = passes * (len(source) + 100) * float(stops[-1]) * replicates
    if work > _MAX_WORK or 3 * replicates * (parts.max() + 1) > 5e7:
        raise RivernetError(
            f"These runs are too long: they would take {work:.1g} operations. {remedy}."
        )

    log_rates, values, weights = _average_year(stochastic, parts)
    sizes = partial(_one_run, fates, values, weights, parts, stops, seed)
    run = partial(sizes, varying, stochastic.noise)
    runs = np.array(list(mapped(run, range(replicates), jobs, executor, compiled=True)))
    # The start leaves a slight transient. A run of average years measures it.
    average = np.tile(stochastic.chances @ varying.amount, (len(stochastic.kinds), 1))
    constant = sizes(
        varying._replace(amount=average),
        stochastic.noise._replace(births_sd=0.0, catastrophe_chance=0.0),
        0,
    )
    with np.errstate(invalid="ignore"):
        return np.asarray(runs - constant + stops[:, None] * log_rates)


def _one_run(
    fates: Fates,
    values: Extended,
    weights: ExtendedArray,
    parts: Indices,
    stops: Indices,
    seed: int,
    varying: Varying,
    noise: NoiseProcess,
    number: int,
) -> Floats:
    ends = multiply(fates, varying, noise, stream(seed, number, ENVIRONMENTAL), values, stops)
    if not len(ends):
        raise EndlessPassage
    return np.array([(ExtendedArray.of(end) * weights).totals(parts).logs() for end in ends])


def _average_year(
    stochastic: StochasticModel, parts: Indices
) -> tuple[Floats, Extended, ExtendedArray]:
    """Each part's logarithmic rate; values to start from, and weights to add them up by.

    Those two are the parts' eigenvectors, which spare the runs a transient as long as the river.
    Another patch may be the best in uneven years, so each state gets a small share besides.
    """
    model = stochastic.kinds[0]
    structure = model.system.structure
    system = System(
        structure, stochastic.chances @ np.array([k.system.values for k in stochastic.kinds])
    )
    census = np.flatnonzero(structure.census)
    rates = perron_roots(system).estimate[system.parts[census]]
    # Cut the parts from one another, and raise each one's diagonal until all of them tie.
    row, column = np.r_[structure.row, census], np.r_[structure.column, census]
    values = np.r_[system.within(system.parts).values, rates.max() - rates]
    tied = System(Structure(row, column, structure.census, structure.site), values)
    roots = perron_roots(tied)
    low = np.minimum(roots.low, roots.low[roots.low > -np.inf].min())
    vectors = perron_vectors(tied, Roots(low, roots.estimate, roots.high))

    shares = (vectors.left * vectors.right).shares(parts).logs()
    lift = np.logaddexp(0, (np.log(_SPREAD / np.bincount(parts))[parts] - shares) / 2)
    left, right = (from_logs(vector.logs() + lift) for vector in (vectors.left, vectors.right))
    rates = rates[np.unique(parts, return_index=True)[1]]
    with np.errstate(divide="ignore"):
        return np.log(rates) if model.time == "discrete" else rates, left, ExtendedArray.of(right)
