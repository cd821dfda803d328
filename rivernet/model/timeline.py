"""A model whose years differ."""

import copy
import warnings
from collections.abc import Callable, Hashable, Iterator, Mapping
from contextlib import contextmanager
from functools import lru_cache
from math import ceil
from typing import Any, NamedTuple, Self

import numpy as np
import pandas as pd

from rivernet.arrays import Indices
from rivernet.errors import RivernetError, RivernetWarning, quoted, whole_number
from rivernet.layers.parameters import copied
from rivernet.model.edits import Changes, Draft, Edit, SetAttribute, as_edits
from rivernet.model.model import Model, check_model
from rivernet.network.attributes import ANY

_KEPT_ENTRIES = 10_000_000
"""The years' models are kept for another pass while they have no more entries than this."""


class Eras(NamedTuple):
    """Some years of a timeline. Those that are alike are one era, and have one model."""

    of_year: Indices
    """Counted from the start. Eras are numbered as they first come."""
    model: Callable[[int], Model]
    """That of an era, made when it is asked for."""

    @property
    def total(self) -> int:
        return int(self.of_year.max()) + 1


class _Recalling(Edit):
    """Each model that is edited so runs only what its changes reach, of the layers of the last."""

    def __init__(self) -> None:
        self._recall: dict[Any, Any] = {}

    def apply(self, draft: Draft) -> Draft:
        return draft.having(recall=self._recall)


class Timeline:
    """A model that changes from one calendar year to the next.

    `trajectory`, `simulate_individuals` and `viability` follow it, one step or unit of time to the
    year, and report by calendar year. For any other analysis, `at` gives the model of one year.

    Parameters
    ----------
    model : DiscreteModel, ContinuousModel or Community
    start : int
        The year that ``model`` describes, in which a trajectory begins.
    table : pandas.DataFrame, optional
        A ``year`` column, a ``reach`` column, and one for each attribute that changes. Every year
        must list the same reaches, and the others keep their values. With no ``reach`` column, each
        row is for the whole river. `read_years` reads one from a file.
    trend : mapping, optional
        By attribute, what is added to it each year after ``start``.
    edits : mapping, optional
        By year, changes that hold from then on, as ``model.changed`` takes them.

    Examples
    --------
    >>> import networkx as nx, rivernet as rn
    >>> model = rn.DiscreteModel(nx.DiGraph([(1, 0)]), [rn.layers.Growth(1.5, 0.5)])
    >>> worse = Timeline(model, 2030, edits={2032: {"Growth.offspring": 0.0}})
    >>> rn.trajectory(worse, {0: 10}, 3).total.to_dict()
    {2030: 10.0, 2031: 20.0, 2032: 40.0, 2033: 20.0}
    """

    model: Model
    """The model that it was given, with the table's values for the first year."""
    start: int
    """The first year."""
    if_refused = (
        "A timeline can go to trajectory, simulate_individuals, viability, rank_barriers, "
        "rank_futures and plan_futures. Elsewhere give one year's model, as timeline.at(2050); "
        "assess and simulate take a table as `years`."
    )

    def __init__(
        self,
        model: Model,
        start: int,
        table: pd.DataFrame | None = None,
        *,
        trend: Mapping[str, float] | None = None,
        edits: Mapping[int, Changes] | None = None,
    ) -> None:
        check_model(model, or_community=True)
        for name, given in (("trend", trend), ("edits", edits)):
            if not isinstance(given, Mapping | None):
                raise RivernetError(f"{name} is {given!r:.60}. Give a mapping.")
        self.start, self._trend = whole_number(start, "start", 0), dict(trend or {})
        for name, step in self._trend.items():
            ANY.check_argument(step, f"The trend in {name}")
        self._table = {} if table is None else _by_year(table)
        if model.species and model.species.step != "year":
            warnings.warn(
                f"A timeline takes one {model.species.step} of {model.species.name} for each year.",
                RivernetWarning,
                stacklevel=2,
            )
        # Mistakes and idle changes show now, and once.
        if changes := self._changes(first := min(self._table, default=self.start + 1)):
            with _in_year(first):
                model.changed(changes)
        with _in_year(start):
            model = model.edited(*self._table[start]) if start in self._table else model
        self.model, self._edited, self._dated = model, [model], dict[int, list[Edit]]()
        dated = {whole_number(y, "The year of an edit", 0): x for y, x in (edits or {}).items()}
        for year in sorted(dated):
            with _in_year(year):
                self._dated[year] = as_edits(copied(dated[year]), self._edited[-1].inputs)
                self._edited.append(self._edited[-1].changed(self._dated[year]))

    def at(self, year: int) -> Model:
        """The model of one year.

        Parameters
        ----------
        year : int

        Returns
        -------
        DiscreteModel, ContinuousModel or Community
        """
        return self._made(whole_number(year, "year", 0))

    def _made(self, year: int, *more: Edit) -> Model:
        model = self._edited[self._key(year)[0]]
        with _in_year(year):
            return model.edited(*changes, *more) if (changes := self._changes(year)) else model

    def of(self, model: Model) -> Self:
        """The same future for a model that was edited from this one's."""
        if model is self.model:
            return self
        new = copy.copy(self)
        new.model, new._edited = model, [model]
        for edits in self._dated.values():
            new._edited.append(new._edited[-1].edited(*edits))
        return new

    def eras(self, t: float, *, once: bool = False) -> Eras:
        """The first ``t`` years, to go through ``once`` or more. A missing one is refused now."""
        first: dict[Hashable, int] = {}
        years = range(self.start, self.start + max(ceil(t), 1))
        firsts, of_year = np.unique(
            [first.setdefault(self._key(year), year) for year in years], return_inverse=True
        )
        room = _KEPT_ENTRIES // len(self.model.system.values)
        kept = lru_cache(1 if once and (np.diff(of_year) >= 0).all() else max(room, 1))
        recall = _Recalling()
        return Eras(of_year, kept(lambda era: self._made(int(firsts[era]), recall)))

    def _key(self, year: int) -> tuple[int, Hashable, int]:
        """What sets a year's model: how many dated edits are made, its rows, and the trend."""
        if self._table and year not in self._table:
            raise RivernetError(
                f"The table has no year {year}. Its {len(self._table)} years run from "
                f"{min(self._table)} to {max(self._table)}. Add the year, or stop before it."
            )
        made = sum(since <= year for since in self._dated)
        return made, id(self._table.get(year)), year * any(self._trend.values())

    def _changes(self, year: int) -> list[Edit]:
        trends = [
            SetAttribute(name, step * (year - self.start), how="add")
            for name, step in self._trend.items()
        ]
        return [*self._table.get(year, ()), *trends]

    def __repr__(self) -> str:
        return f"<Timeline from {self.start} of {self.model!r}>"


@contextmanager
def _in_year(year: int) -> Iterator[None]:
    try:
        yield
    except RivernetError as error:
        error.args = (f"In the year {year}: {error}",)
        raise


def as_timeline(subject: Model | Timeline) -> Timeline:
    """A model's years are all alike, and count from 0."""
    return subject if isinstance(subject, Timeline) else Timeline(subject, 0)


def through(table: pd.DataFrame, model: Model) -> Timeline:
    """From the table's first year."""
    return Timeline(model, int(table["year"].min()), table)


def _by_year(table: Any) -> dict[int, list[Edit]]:
    if isinstance(table, pd.DataFrame) and "year" in table.index.names:
        table = table.reset_index()
    if not (isinstance(table, pd.DataFrame) and "year" in table and len(table)):
        raise RivernetError("The table must be a DataFrame with a year column, and some rows.")
    keys = ["year", *["reach"] * ("reach" in table)]
    if not (names := [name for name in table if name not in keys]):
        raise RivernetError("The table has no column besides year and reach. Add an attribute.")
    for wrong, fault in (
        (table.duplicated(keys), "is listed twice"),
        (table.isna().any(axis=1), "has a blank"),
    ):
        if wrong.any():
            place = ", ".join(f"{key} {quoted(table.loc[wrong, key].iloc[0])}" for key in keys)
            raise RivernetError(f"In the table, {place} {fault}. Mend it.")
    reaches, years = set(table.get("reach", ())), dict[int, list[Edit]]()
    alike: dict[bytes, list[Edit]] = {}
    for year, rows in table.groupby("year"):
        if reaches and (missing := reaches.difference(rows["reach"])):
            raise RivernetError(
                f"The table has no row for reach {quoted(min(missing, key=str))} in {year}. Add it."
            )
        values = rows.set_index("reach") if reaches else rows.iloc[0]
        whole = int(year) if isinstance(year, float) and year.is_integer() else year
        content = pd.util.hash_pandas_object(rows.drop(columns="year"), index=False)
        years[whole_number(whole, "A year in the table", 0)] = alike.setdefault(
            np.sort(content).tobytes(), [SetAttribute(name, values[name].copy()) for name in names]
        )
    return years
