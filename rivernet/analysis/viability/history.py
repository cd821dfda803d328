"""What barriers may have cost already, in the years since they were built."""

import warnings
from collections.abc import Mapping
from typing import Any, Unpack, cast

import numpy as np
import pandas as pd

from rivernet.analysis.indices.passage import natural_barriers
from rivernet.analysis.rankings.gains import Progress
from rivernet.analysis.viability.question import ViabilityOptions
from rivernet.analysis.viability.result import Viability
from rivernet.arrays import Floats, Mask
from rivernet.errors import RivernetError, RivernetWarning, count, listing, quoted, whole_number
from rivernet.model.edits import RemoveBarrier, Restored
from rivernet.model.model import Model, check_model
from rivernet.model.timeline import Timeline
from rivernet.network.attributes import Range, as_numbers

_LONGEST = 1000


def already_lost(
    model: Model,
    year: int,
    built: str | Mapping[Any, int] = "year_built",
    *,
    progress: Progress = iter,
    **options: Unpack[ViabilityOptions],
) -> pd.DataFrame:
    """The chance that each stretch has lost its population since the barriers were built.

    The river starts at its equilibrium with no built barrier, and each closes in its own year. All
    else stays as it is today. Natural barriers stand throughout. A built one with no year is left
    open, the stretch above it gets no figure, and the stretch below it names it.

    Parameters
    ----------
    model : DiscreteModel or ContinuousModel
        Its step or unit of time is a year.
    year : int
        The present year.
    built : str or mapping
        The barriers' attribute with their years of construction, or those years by barrier id.
    progress : callable
        Wraps each long loop, as ``tqdm`` does.
    **options
        Those of `viability`, other than ``t``.

    Returns
    -------
    pandas.DataFrame
        The stretches of `viability`, the likeliest loss first, with their ``reach``, ``barrier``
        and ``habitat_km``. ``years_isolated`` counts from the last barrier at its foot. ``lost`` is
        the chance that it holds none in ``year``, with its standard error ``lost_error``.
        ``empty_if_open`` is that chance had no barrier been built. ``undated`` lists the built
        barriers beside it that have no year.

    Warns
    -----
    RivernetWarning
        If some built barriers have no year.

    Examples
    --------
    >>> import networkx as nx, rivernet as rn
    >>> weir = {"barrier": "weir", "pass_up": 0, "year_built": 1900}
    >>> river = nx.DiGraph([("brook", "river", weir)])
    >>> nx.set_node_attributes(river, {"brook": 0.05, "river": 10}, "length_km")
    >>> life = [rn.layers.Growth(1, 0.5), rn.layers.BevertonHolt(capacity_per_km=50)]
    >>> model = rn.DiscreteModel(river, [*life, rn.layers.Hop(0.1, 0.1)])
    >>> found = already_lost(model, 1950, replicates=100).iloc[0]
    >>> print(found.barrier, found.years_isolated, round(found.lost, 1))
    weir 50 1.0
    """
    check_model(model)
    if "t" in options:
        raise RivernetError("The time runs from the first barrier to `year`. Leave out `t`.")
    year, barriers = whole_number(year, "year", 0), model.barriers
    ids, (owner, links) = np.fromiter(barriers.links, object), barriers.by_link
    stands = np.bincount(owner, ~barriers.removed[links], len(ids)) > 0
    is_built = stands & ~natural_barriers(model.river, barriers)
    years = np.where(is_built, _years(model, built, year), np.nan)
    if not (years < year).any():
        raise RivernetError(
            f"No built barrier has a year before {year}. Give the barriers a column year_built, or "
            "give `built` by barrier id."
        )
    if (undated := is_built & np.isnan(years)).any():
        warnings.warn(
            f"No year is known for {count(undated.sum(), 'barrier')}: "
            f"{listing(map(quoted, ids[undated]))}. The stretches above those have no figure.",
            RivernetWarning,
            stacklevel=2,
        )

    def as_in(when: float) -> Restored:
        later = RemoveBarrier(ids[is_built & ~(years <= when)].tolist())
        return Restored(later.apply(model.draft).inputs.barriers, model.inputs.probes)

    # The year before the first was built, the river was still at its open equilibrium.
    start, opened = int(np.nanmin(years)) - 1, model.edited(as_in(-np.inf))
    edits = {int(when): as_in(when) for when in np.unique(years[years < year])}
    wanted: ViabilityOptions = {**options, "t": year - start}
    found, otherwise = (
        cast(Viability, Viability.of(own, wanted, progress))
        for own in (Timeline(opened, start, edits=edits), opened)
    )
    return _table(found, otherwise, year - years, stands, undated)


def _years(model: Model, built: str | Mapping[Any, int], now: int) -> Floats:
    barriers = model.barriers
    ids, given = list(barriers.links), [None] * len(barriers.links)
    if isinstance(built, str):
        given = barriers.values(model.river, built)
    elif isinstance(built, Mapping | pd.Series):
        by_id = dict(built.items())
        for at, value in zip(barriers.numbers(by_id, "built"), by_id.values(), strict=True):
            given[at] = value
    else:
        raise RivernetError(f"built is {built!r}. Give an attribute's name, or years by barrier.")
    years = as_numbers(given, "The year built", lambda at: f"barrier {quoted(ids[at])}")
    within = Range(
        now - _LONGEST + 1, now, f"a year from {now - _LONGEST + 1} to {now}, or a blank"
    )
    within.check(
        np.nan_to_num(years, nan=now), "The year built", lambda at: f"barrier {quoted(ids[at])}"
    )
    return np.floor(years)


def _table(
    found: Viability, otherwise: Viability, ages: Floats, stands: Mask, undated: Mask
) -> pd.DataFrame:
    table, patchwork = found.stretches, found.study.patchwork
    ids = list(found.study.model.barriers.links)
    owner, sides = patchwork.owner, patchwork.sides
    closes = stands[owner] & (sides[0] != sides[1])
    isolated = np.full(len(table), np.inf)
    with np.errstate(invalid="ignore"):  # One way out with no year leaves the stretch with none.
        np.minimum.at(isolated, sides[0, closes], ages[owner[closes]])
    beside: list[dict[Any, None]] = [{} for _ in range(len(table))]
    for link in np.flatnonzero(undated[owner]).tolist():
        for stretch in sides[:, link]:
            beside[stretch][ids[owner[link]]] = None
    is_known = ~np.isnan(isolated)
    table = table[["reach", "barrier", "habitat_km"]].assign(
        years_isolated=pd.array(np.where(np.isinf(isolated), np.nan, isolated), "Int64"),
        lost=(1 - table["persistence"]).where(is_known),
        lost_error=table["persistence_error"].where(is_known),
        empty_if_open=1 - otherwise.outcome.persistence,
        undated=[list(own) for own in beside],
    )
    return table.sort_values("lost", ascending=False, kind="stable")
