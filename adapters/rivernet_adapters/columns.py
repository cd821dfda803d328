"""Find columns whatever their letter case, and read them as ids or numbers."""

import re
from collections.abc import Callable, Collection, Hashable, Iterable, Mapping
from typing import Any

import numpy as np
import pandas as pd

from rivernet.arrays import Floats
from rivernet.errors import RivernetError, choices, quoted
from rivernet.network.attributes import NUMERAL, Range

_WHOLE = re.compile(r"(0|-?[1-9]\d{0,17})(\.0+)?")
_MINUS = "\N{MINUS SIGN}"


def key(name: object) -> str:
    """'NID ID', 'nid_id' and 'nidId' are one name."""
    return re.sub(r"[\s_-]+(?=\w)", "", str(name).strip()).lower()


def find(columns: Iterable[str], *names: str) -> str | None:
    """The column that has the first of these names."""
    present = list(columns)
    for name in names:
        matches = [column for column in present if key(column) == key(name)]
        if len(matches) > 1 and name not in matches:
            raise RivernetError(f"The columns {matches} could each be {name!r}. Rename one.")
        if matches:
            return name if name in matches else matches[0]
    return None


def named_columns(
    table: pd.DataFrame, named: Mapping[str, str], roles: Collection[str], file: str
) -> dict[str, str]:
    """The user's ``role=column`` choices, checked against the table."""
    found = {}
    for role, name in named.items():
        if role not in roles:
            raise RivernetError(f"A column cannot be given as {role!r}. {choices(role, roles)}")
        column = find(table.columns, name)
        if column is None:
            raise RivernetError(f"{file} has no column {name!r}. {choices(name, table.columns)}")
        found[role] = column
    return found


def ids(column: Iterable[Any]) -> list[Hashable | None]:
    """Whole numbers as ints, however they were stored; all else as text; blanks as None."""
    return [_id(value) for value in column]


def uniform(values: list[Hashable | None]) -> list[Hashable | None]:
    """If any id is text, all are, so that they sort and save as one column."""
    if any(isinstance(value, str) for value in values):
        return [None if value is None else str(value) for value in values]
    return values


def _id(value: Any) -> Hashable | None:
    if isinstance(value, int):
        return value
    if pd.isna(value) or not (text := str(value).strip()):
        return None
    whole = _WHOLE.fullmatch(text)
    return int(whole[1]) if whole else text


def numbers(
    column: pd.Series, within: Range, place: Callable[[int], str], missing: Collection[float] = ()
) -> Floats:
    """A column as floats, with NaN for blanks and missing-value codes. Anything else is refused."""
    name = f"The column {column.name!r}"
    if column.dtype.kind not in "biuf":
        cells = [None if pd.isna(c) else str(c).strip().replace(_MINUS, "-") for c in column]
        for at, cell in enumerate(cells):
            if cell and not NUMERAL.fullmatch(cell):
                raise RivernetError(
                    f"{name} is {quoted(cell)} at {place(at)}. Change it to {within.wording}, "
                    "with a decimal point and no unit or thousands separator."
                )
        column = pd.Series([cell or None for cell in cells], dtype=object)
    values = np.array(column.astype(float))
    values[np.isin(values, list(missing))] = np.nan
    given = np.flatnonzero(~np.isnan(values))
    within.check(values[given], name, lambda at: place(int(given[at])))
    return values


def records(table: pd.DataFrame) -> list[dict[str, Any]]:
    """Rows as dictionaries of plain Python values, without their blank cells."""
    rows: list[dict[str, Any]] = table.to_dict("records") or [{} for _ in table.index]
    for name in table.columns:
        for at in np.flatnonzero(table[name].isna()):
            del rows[at][name]
    return rows
