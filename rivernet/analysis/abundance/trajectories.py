"""What becomes of a release: numbers over time, and when each reach is reached."""

import warnings
from collections.abc import Iterable, Sequence
from dataclasses import dataclass
from itertools import chain
from typing import Any

import numpy as np
import pandas as pd

from rivernet.arrays import Floats
from rivernet.errors import RivernetError, RivernetWarning
from rivernet.model.expected import EXPLODED, todays_census
from rivernet.model.members import watched_stages
from rivernet.model.model import Model
from rivernet.model.release import Initial, released
from rivernet.model.time_stepping import yearly_steps
from rivernet.model.timeline import Timeline, as_timeline
from rivernet.network.attributes import NON_NEGATIVE, POSITIVE, Range, as_numbers

MAX_VALUES = 50_000_000
"""Times multiplied by states: 400 MB."""
MAX_STEPS = 1_000_000
_DEFAULT_TIMES = 101


@dataclass(frozen=True, eq=False)
class Trajectory:
    """The expected numbers over time, from `trajectory`."""

    abundance: pd.DataFrame
    """Individuals, with a row for each time and a column for each ``(reach, stage)``."""
    arrival: pd.Series
    """By reach: when it first holds ``arrival_count`` individuals; NaN if it never does."""

    @property
    def times(self) -> Floats:
        return np.asarray(self.abundance.index)

    @property
    def total(self) -> pd.Series:
        return pd.Series(self.abundance.to_numpy().sum(axis=1), self.abundance.index, name="total")

    @property
    def final(self) -> pd.Series:
        """The last row. It can be the ``initial`` of a further run."""
        return self.abundance.iloc[-1].rename("abundance")

    def __repr__(self) -> str:
        reached = f"{self.arrival.count():,} of {len(self.arrival):,}"
        return f"Trajectory(t={self.times[-1]:g}, total={self.final.sum():.6g}, reached={reached})"


def trajectory(
    model: Model | Timeline,
    initial: "Initial | None",
    t: float,
    *,
    times: Sequence[float] | Floats | None = None,
    arrival_count: float = 1.0,
    species: str | None = None,
) -> Trajectory:
    """The expected numbers from time 0 to ``t``, given ``initial`` as ``{(reach, stage): count}``.

    It follows ``N' = A(N) N``, or ``dN/dt = J(N) N`` however stiff, with or without density. A run
    is refused if it would keep over 50 million numbers (times by states), or take over a million
    steps (100,000 of the solver's in continuous time). One that passes 1e100 individuals ends with
    an error that says when and where.

    Parameters
    ----------
    model : DiscreteModel, ContinuousModel, Community or Timeline
        For a timeline, ``t`` and ``times`` count from its start, and results are by calendar year.
    initial : mapping, Series or None
        Individuals by ``(reach, stage)``, or by reach alone if there is one stage. None starts from
        the first year's equilibrium, with each species of a community in its known range alone.
    t : float
        The end, in the model's unit of time.
    times : list of float, optional
        The times to keep besides ``t``. By default every step, or 101 even times in continuous
        time. Arrivals are watched between those too.
    arrival_count : float
        How many a reach must hold, all stages together, to count as reached.
    species : str, optional
        The one species of a community whose arrivals are watched. By default, all together.

    Returns
    -------
    Trajectory

    Examples
    --------
    >>> import networkx as nx, rivernet as rn
    >>> layers = [rn.layers.Growth(1.5, 0.5), rn.layers.Hop(down=0.1, up=0)]
    >>> run = trajectory(rn.DiscreteModel(nx.DiGraph([("a", "b")]), layers), {("a", "all"): 2}, 3)
    >>> run.total.round(9).tolist()
    [2.0, 4.0, 8.0, 16.0]
    >>> run.arrival.to_dict()
    {'a': 0.0, 'b': 2.0}
    """
    timeline = as_timeline(model)
    model, year = timeline.model, timeline.start
    kept = kept_times(model, t, times, len(model.pieces.index))
    eras = timeline.eras(t, once=True)
    start = todays_census(eras.model(0)) if initial is None else released(model, initial)
    longest = (model.cut and model.cut.piece_km) or 0
    if initial is not None and longest > 2 * (model.scale_km or np.inf):
        warnings.warn(
            f"Some pieces are {longest:.3g} km long, far longer than a trip, so the "
            f"population spreads too fast there. Make the model with cut={model.scale_km:.2g}.",
            RivernetWarning,
            stacklevel=2,
        )
    steps = chain([(0.0, start)], yearly_steps(eras, start, kept))
    numbers, arrival = _followed(model, steps, kept, arrival_count, species)
    index, arrival = time_index(model, kept) + year, arrival + year
    return Trajectory(
        pd.DataFrame(
            numbers.reshape(len(kept), -1)[:, model.listed], index, model.states, copy=False
        ),
        pd.Series(arrival, model.pieces.index, name="arrival"),
    )


def kept_times(model: Model, t: float, times: Any, reaches: int) -> Floats:
    """The times to keep, in order and ending with ``t``."""
    discrete = model.time == "discrete"
    within = Range(0, MAX_STEPS, f"a whole number of steps, up to {MAX_STEPS:,}")
    (within if discrete else NON_NEGATIVE).check_argument(t, "t")
    if times is None:
        times = np.arange(int(t)) if discrete else np.linspace(0, t, _DEFAULT_TIMES)
    elif np.asarray(times, object).ndim != 1:
        raise RivernetError(f"times is {times!r}. Give a list of times from 0 to t.")
    kept = np.unique(np.r_[as_numbers(list(times), "times", lambda at: f"position {at}"), t])
    Range(0, t, f"a time from 0 to t, which is {t:g}").check(kept, "One of the times")
    if discrete and (kept % 1).any():
        raise RivernetError(
            f"The time {kept[kept % 1 > 0][-1]:g} falls within a step. Give a whole number."
        )
    states = reaches * len(model.stages)
    if len(kept) * states > max(MAX_VALUES, states):
        raise RivernetError(
            f"Keeping {states:,} states at {len(kept):,} times would pass the limit of "
            f"{MAX_VALUES:,} numbers. List up to {max(1, MAX_VALUES // states):,} in times."
        )
    return kept


def time_index(model: Model, kept: Floats) -> pd.Index:
    return pd.Index(kept.astype(int) if model.time == "discrete" else kept, name="time")


def _followed(
    model: Model,
    steps: Iterable[tuple[float, Floats]],
    kept: Floats,
    arrival_count: float,
    species: str | None,
) -> tuple[Floats, Floats]:
    """Numbers by kept time, reach and stage; and each reach's time of arrival."""
    POSITIVE.check_argument(arrival_count, "arrival_count")
    stages, group, groups = len(model.stages), model.pieces.reach, len(model.pieces.index)
    place = (group * stages + np.arange(stages)[:, None]).ravel()
    numbers, arrival = np.empty((len(kept), groups, stages)), np.full(groups, np.nan)
    watched = watched_stages(model, None, species) * 1.0
    row, earlier, before = 0, 0.0, np.zeros(groups)
    with np.errstate(all="ignore"):
        for time, census in steps:
            if not census.sum() < EXPLODED:
                raise RivernetError(_explosion(model, time, census))
            gathered = np.bincount(place, census, groups * stages).reshape(groups, stages)
            held = gathered @ watched
            # The allowance is for a release that was shared among pieces and added up again.
            new = np.flatnonzero((held >= arrival_count * (1 - 1e-12)) & np.isnan(arrival))
            arrival[new] = time
            if model.time == "continuous" and time:
                share = _crossing(before[new], held[new], arrival_count)
                arrival[new] = earlier + share * (time - earlier)
            if time == kept[row]:
                numbers[row], row = gathered, row + 1
            earlier, before = time, held
    return numbers, arrival


def _crossing(before: Floats, after: Floats, level: float) -> Floats:
    """How far through a step a number reaches a level, if it grows exponentially."""
    share = np.where(before > 0, np.log(level / before) / np.log(after / before), level / after)
    return np.minimum(share, 1)


def _explosion(model: Model, time: float, census: Floats) -> str:
    worst = int(np.nan_to_num(census, nan=np.inf).argmax()) % model.size
    limit = "BevertonHolt" if model.time == "discrete" else "Logistic"
    remedy = (
        "Its crowding does not check every way in which it increases: limit each stage that breeds"
        if model.has_density
        else f"Nothing limits it: add a layer such as {limit}"
    )
    return (
        f"The population explodes. By time {time:.4g} it passes {EXPLODED:g} individuals, most of "
        f"all in {model.river.place('reach', worst)}. {remedy}, or stop earlier."
    )
