"""The attributes of all reaches, or of all links, as rows and as columns."""

import copy
from collections.abc import Callable, Collection, Iterator, Sequence
from contextlib import suppress
from itertools import chain
from typing import Any, Self

import numpy as np
from numpy.typing import NDArray

from rivernet.arrays import Floats, Indices, Mask
from rivernet.errors import RivernetError
from rivernet.network.attributes import as_numbers


class Records(Sequence[dict[str, Any]]):
    """One dict for each site. A changed copy shares the dicts, so none may be altered."""

    def __init__(self, given: list[dict[str, Any]]) -> None:
        """The dicts are copied."""
        filled = np.fromiter(map(bool, given), bool, len(given))
        self._rows = rows = [row.copy() for row in given if row]
        self._source = np.where(filled, np.cumsum(filled) - 1, -1)
        """Each site's row; -1 for a site with no attributes."""
        self._stored = dict.fromkeys(chain.from_iterable(rows))
        self._replaced: dict[str, NDArray[Any]] = {}

    def __len__(self) -> int:
        return len(self._source)

    def __getitem__(self, at: Any) -> Any:
        if isinstance(at, slice):
            return [self[one] for one in range(len(self))[at]]
        row = self._rows[self._source[at]] if self._source[at] >= 0 else {}
        record = {name: value for name, value in row.items() if name in self._stored}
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
        """Fill an empty dict for each site, far quicker than by indexing each in turn."""
        stored = self._stored.keys()
        rows = [
            row if row.keys() <= stored else {name: row[name] for name in row if name in stored}
            for row in self._rows
        ]
        for record, source in zip(records, self._source.tolist(), strict=True):
            if source >= 0:
                record.update(rows[source])
        for name, values in self._replaced.items():
            for record, value in zip(records, values.tolist(), strict=True):
                if value == value:
                    record[name] = value
                else:
                    record.pop(name, None)

    @property
    def names(self) -> list[str]:
        return list(self._stored | self._replaced)

    def column(self, name: str) -> list[Any]:
        """Each site's value, or None."""
        if name in self._replaced:
            values = self._replaced[name]
            return list(np.where(values != values, None, values).tolist())  # type: ignore[call-overload]
        if name not in self._stored:
            return [None] * len(self)
        by_row = np.fromiter(self._by_row(name), object, len(self._rows) + 1)
        return list(by_row[self._source].tolist())

    def numbers(self, name: str, place: Callable[[int], str]) -> tuple[Floats, Mask]:
        """An attribute as new floats, and where it is absent. ``place`` names a faulty site."""
        if name not in self.names:
            return np.full(len(self), np.nan), np.ones(len(self), bool)
        if name in self._replaced and self._replaced[name].dtype == float:
            return self._replaced[name].copy(), np.isnan(self._replaced[name])
        if name not in self._replaced:
            with suppress(RivernetError):  # Only a site can be named, so it is found again below.
                values, absent = _converted(self._by_row(name), name, str)
                return values[self._source], absent[self._source]
        return _converted(self.column(name), name, place)

    def replaced(self, name: str, values: NDArray[Any]) -> Self:
        """With these values for one attribute. NaN stands for no value."""
        changed = copy.copy(self)
        changed._replaced = self._replaced | {name: values}
        return changed

    def version(self, name: str) -> object:
        """Among copies of these records, it is the same object until the attribute is replaced."""
        return self._replaced.get(name)

    def taken(self, sites: Indices, names: Collection[str]) -> Self:
        """These attributes of these sites, which may repeat. Site -1 has no attributes."""
        changed = copy.copy(self)
        changed._source = np.append(self._source, -1)[sites]
        changed._stored = {name: None for name in self._stored if name in names}
        changed._replaced = {
            name: np.append(values, np.nan)[sites]
            for name, values in self._replaced.items()
            if name in names
        }
        return changed

    def _by_row(self, name: str) -> list[Any]:
        """With a last value for the sites that have no row."""
        return [row.get(name) for row in self._rows] + [None]


def _converted(column: list[Any], name: str, place: Callable[[int], str]) -> tuple[Floats, Mask]:
    values = as_numbers(column, name, place)
    absent = np.isnan(values)
    absent[absent] = [column[at] is None for at in np.flatnonzero(absent).tolist()]
    return values, absent
