"""The attributes of all reaches, or of all links, held by column and given as rows or columns."""

import copy
from collections.abc import Callable, Collection, Iterator, Sequence
from contextlib import suppress
from itertools import chain
from typing import Any, NamedTuple, Self

import numpy as np
import pandas as pd
from numpy.typing import NDArray

from rivernet.arrays import Floats, Indices, Mask
from rivernet.network.attributes import as_numbers
from rivernet.numerics.graphs import grouped


class _Column(NamedTuple):
    rows: Indices | None
    """Those that have a value; None if all do."""
    values: NDArray[Any]


class Records(Sequence[dict[str, Any]]):
    """It reads as one dict for each site. A changed copy shares the arrays."""

    def __init__(self, given: list[dict[str, Any]]) -> None:
        self._rows = len(given)
        self._source: Indices = np.arange(len(given))
        """Each site's row; -1 for a site with no attributes."""
        self._stored = _columns(given)
        self._replaced: dict[str, NDArray[Any]] = {}

    def __len__(self) -> int:
        return len(self._source)

    def __getitem__(self, at: Any) -> Any:
        """For many sites, ``taken`` is far quicker."""
        row, record = self._source[at], {}
        for name, (rows, values) in self._stored.items():
            place = row if rows is None else np.searchsorted(rows, rows.dtype.type(row))
            if 0 <= place < len(values) and (rows is None or rows[place] == row):
                record[name] = values.item(place)
        for name, values in self._replaced.items():
            record[name] = values.item(at)
            if record[name] != record[name]:
                del record[name]
        return record

    def __iter__(self) -> Iterator[dict[str, Any]]:
        records: list[dict[str, Any]] = [{} for _ in range(len(self))]
        self.write_into(records)
        return iter(records)

    def write_into(self, records: list[dict[str, Any]]) -> None:
        """Fill an empty dict for each site."""
        for name in self.names:
            sites, values = self._present(name)
            for at, value in zip(sites.tolist(), values.tolist(), strict=True):
                records[at][name] = value

    @property
    def names(self) -> list[str]:
        return list(self._stored | self._replaced)

    def column(self, name: str) -> list[Any]:
        """Each site's value, or None."""
        return list(self._filled(*self._present(name), None).tolist())

    def table(self) -> pd.DataFrame:
        """A row for each site, as pandas would make it from their dicts."""
        found = {name: own for name in self.names if len((own := self._present(name))[0])}
        columns = {
            name: pd.Series(self._filled(*found.pop(name), np.nan), copy=False).infer_objects()
            for name in sorted(found, key=lambda name: found[name][0][0])
        }
        return pd.DataFrame(columns, pd.RangeIndex(len(self)))

    def numbers(self, name: str, place: Callable[[int], str]) -> tuple[Floats, Mask]:
        """An attribute as new floats, and where it is absent. ``place`` names a faulty site."""
        sites, values = self._present(name)
        if values.dtype == object:
            given = np.fromiter((value is not None for value in values), bool, len(values))
            sites, values = sites[given], values[given]
            values = as_numbers(values.tolist(), name, lambda at: place(sites[at]))
        numbers, absent = np.full(len(self), np.nan), np.ones(len(self), bool)
        numbers[sites], absent[sites] = values, False
        return numbers, absent

    def replaced(self, name: str, values: NDArray[Any]) -> Self:
        """With these values for one attribute. NaN stands for no value."""
        changed = copy.copy(self)
        changed._replaced = self._replaced | {name: values}
        return changed

    def version(self, name: str) -> object:
        """Among copies of these records, it is the same object until the attribute is replaced."""
        return self._replaced.get(name)

    def taken(self, sites: Indices, names: Collection[str] | None = None) -> Self:
        """These attributes of these sites, which may repeat. Site -1 has no attributes."""
        changed, names = copy.copy(self), set(self.names if names is None else names)
        changed._source = np.append(self._source, -1)[sites]
        changed._stored = {name: own for name, own in self._stored.items() if name in names}
        changed._replaced = {
            name: np.append(values, np.nan)[sites]
            for name, values in self._replaced.items()
            if name in names
        }
        return changed

    def _present(self, name: str) -> tuple[Indices, NDArray[Any]]:
        """The sites that have a value, and those values."""
        if name in self._replaced:
            values = self._replaced[name]
            sites = np.flatnonzero(values == values)
            return sites, values[sites]
        if name not in self._stored:
            return np.zeros(0, np.intp), np.zeros(0)
        rows, values = self._stored[name]
        place = np.full(self._rows + 1, -1)
        place[slice(-1) if rows is None else rows] = np.arange(len(values))
        sites = np.flatnonzero((place := place[self._source]) >= 0)
        return sites, values[place[sites]]

    def _filled(self, sites: Indices, values: NDArray[Any], blank: Any) -> NDArray[Any]:
        if len(sites) == len(self):
            return values
        is_numeric = blank is not None and values.dtype != object
        filled = np.full(len(self), blank, float if is_numeric else object)
        filled[sites] = values
        return filled


def _columns(rows: list[dict[str, Any]]) -> dict[str, _Column]:
    """Plain numbers are packed, so that a graph's millions of objects go when it does."""
    sizes = np.fromiter(map(len, rows), np.intp, len(rows))
    number = {name: at for at, name in enumerate(dict.fromkeys(chain.from_iterable(rows)))}
    names = np.fromiter(map(number.__getitem__, chain.from_iterable(rows)), np.int32, sizes.sum())
    order, start = grouped(names, len(number))
    cells = np.fromiter(chain.from_iterable(row.values() for row in rows), object, len(names))
    row_of, columns = np.repeat(np.arange(len(rows), dtype=np.int32), sizes), {}
    for name, at in number.items():
        values = cells[own := order[start[at] : start[at + 1]]]
        if (kinds := set(map(type, values))) in ({float}, {int}):
            with suppress(OverflowError):
                values = values.astype(float if float in kinds else np.int64)
        columns[name] = _Column(None if len(own) == len(rows) else row_of[own], values)
    return columns
