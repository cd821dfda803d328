"""Find columns whatever their letter case, and read them as ids or numbers."""

import re
import unicodedata
from collections.abc import Callable, Collection, Hashable, Iterable, Mapping
from functools import lru_cache
from itertools import repeat
from typing import Any

import numpy as np
import pandas as pd

from rivernet.arrays import Floats, Mask
from rivernet.errors import RivernetError, choices, quoted
from rivernet.network.attributes import NUMERAL, Range

_WHOLE = re.compile(r"(0|-?[1-9]\d{0,17})(\.0+)?", re.ASCII)
_SHORTENED = re.compile(r"[1-9](\.\d+)?[eE]\+(\d\d)")
_MINUS = "\N{MINUS SIGN}"
_UNSEEN = " \t\r\n\N{NO-BREAK SPACE}\N{ZERO WIDTH SPACE}\ufeff\u202f\u3000\u200e\u200f"


@lru_cache(maxsize=4096)
def key(name: object) -> str:
    """'NID ID', 'nid_id' and 'nidId' are one name, as are 'Length (km)' and 'length_km'."""
    plain = unicodedata.normalize("NFKC", str(name)).strip(_UNSEEN)
    return re.sub(r"[\s_(\[-]+(?=\w)|[)\]]", "", plain).lower()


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


def found(columns: Iterable[str], names: Mapping[str, Iterable[str]]) -> dict[str, str]:
    """By role, the column that has one of its usual names."""
    present = list(columns)
    return {role: c for role, usual in names.items() if (c := find(present, *usual))}


def every_name(*usual: Mapping[str, Iterable[str]]) -> set[str]:
    """All the names that any of these roles goes by."""
    return {name for roles in usual for names in roles.values() for name in names}


def required(columns: Collection[str], name: str, file: str) -> str:
    if (column := find(columns, name)) is None:
        raise RivernetError(f"{file} has no column {name!r}. {choices(name, columns)}")
    return column


def named_columns(
    table: pd.DataFrame, named: Mapping[str, str], roles: Collection[str], file: str
) -> dict[str, str]:
    """The user's ``role=column`` choices, checked against the table."""
    chosen = {}
    for role, name in named.items():
        if role not in roles:
            raise RivernetError(f"A column cannot be given as {role!r}. {choices(role, roles)}")
        chosen[role] = required(table.columns, name, file)
    return chosen


def as_text(cells: Any) -> pd.Series:
    """Cells as text with nothing unseen around it, and accents composed as keyboards type them."""
    text = pd.Series(cells, dtype="string[pyarrow]").str.strip(_UNSEEN)
    accented = text.str.contains(r"[^\x00-\x7f]", na=False)
    return text.mask(accented, text[accented].str.normalize("NFC")) if accented.any() else text


def word(cell: Any) -> str:
    """A code or label as lower-case text: '' for a blank, and '3' for 3.0."""
    value = _id(cell)
    return "" if value is None else str(value).lower()


def _distinct(column: pd.Series) -> tuple[Any, Any]:
    try:
        return pd.factorize(column)  # type: ignore[no-any-return]
    except TypeError:  # GeoJSON and Parquet cells can be lists.
        return _distinct(column.map(str, na_action="ignore"))


def words(column: pd.Series) -> pd.Series:
    codes, distinct = _distinct(column)
    return pd.Series(np.array([*map(word, distinct), ""], object)[codes], column.index, object)


def matching(column: pd.Series, pattern: str) -> Mask:
    """Which cells, as words, are this regular expression."""
    codes, distinct = _distinct(column)
    hits = [bool(re.fullmatch(pattern, text)) for text in (*map(word, distinct), "")]
    return np.asarray(np.array(hits)[codes])


def marked(rows: pd.DataFrame, patterns: Mapping[str, str]) -> Mask:
    """The rows in which any of these columns matches its pattern."""
    hits = np.zeros(len(rows), bool)
    for name, pattern in patterns.items():
        if column := find(rows.columns, name):
            hits |= matching(rows[column], pattern)
    return hits


def ids(column: pd.Series) -> list[Hashable | None]:
    """Whole numbers as ints, however they were stored; all else as text; blanks as None."""
    if column.dtype.kind == "f":
        column = _as_whole_numbers(column)
    cells = column.to_numpy(object, na_value=None).tolist()
    if column.dtype.kind in "iu":
        return list(cells)
    result = [_id(cell) for cell in cells]
    for at, value in enumerate(result):
        if isinstance(value, str) and (short := _SHORTENED.fullmatch(value)):
            # R writes 100000 as 1e+05, and loses nothing. Excel shortens 12 digits or more.
            if int(short[2]) > 10 and len(short[1] or ".") <= int(short[2]):
                raise _rounded(column, value)
            result[at] = _id(float(value))
    return result


def _as_whole_numbers(column: pd.Series) -> pd.Series:
    values = column.to_numpy(float, na_value=np.nan)
    blank = np.isnan(values)
    values = np.where(blank, 0, values)
    if (lost := abs(values) >= (2.0**24 if column.dtype.itemsize == 4 else 2.0**53)).any():
        raise _rounded(column, column[lost].iloc[0])
    # R writes its 64-bit integers out bit for bit, as floats too small to be anything else.
    in_bits = (abs(values) < np.finfo(float).tiny).all()
    if not in_bits and (values % 1).any():
        return column
    whole = abs(values).view(np.int64) if in_bits else values.astype(np.int64)
    return pd.Series(pd.arrays.IntegerArray(whole, blank), name=column.name)


def _rounded(column: pd.Series, value: object) -> RivernetError:
    return RivernetError(
        f"The column {column.name!r} holds {quoted(value)}, an id that has lost its last digits. "
        "Export the table again, with that column as text or whole numbers."
    )


def uniform(values: list[Hashable | None]) -> list[Hashable | None]:
    """If any id is text, all are, so that they sort and save as one column."""
    if str in set(map(type, values)):
        return [None if value is None else str(value) for value in values]
    return values


def _id(value: Any) -> Hashable | None:
    if value is None or isinstance(value, int):
        return value
    if not isinstance(value, str) and pd.isna(value) is True:
        return None
    text = unicodedata.normalize("NFC", str(value).strip())
    whole = _WHOLE.fullmatch(text)
    return int(whole[1]) if whole else text or None


def numbers(
    column: pd.Series, within: Range, place: Callable[[int], str], missing: Collection[float] = ()
) -> Floats:
    """A column as floats, with NaN for blanks and missing-value codes. Anything else is refused."""
    name = f"The column {column.name!r}"
    values, unread = numbers_or_not(column)
    if unread.any():
        at = int(unread.argmax())
        raise RivernetError(
            f"{name} is {quoted(column.iloc[at])} at {place(at)}. Change it to {within.wording}, "
            "with a decimal point and no unit or thousands separator."
        )
    values[np.isin(values, list(missing))] = np.nan
    given = np.flatnonzero(~np.isnan(values))
    within.check(values[given], name, lambda at: place(int(given[at])))
    return values


def numbers_or_not(column: pd.Series) -> tuple[Floats, Mask]:
    """A column as floats, and which cells are neither numbers nor blank. Those are NaN too."""
    if column.dtype.kind in "biuf":
        return column.to_numpy(float, na_value=np.nan, copy=True), np.zeros(len(column), bool)
    cells = column.astype("string[pyarrow]").str.strip().str.replace(_MINUS, "-").fillna("")
    read = cells.str.fullmatch(NUMERAL.pattern).to_numpy(bool)
    values = np.full(len(cells), np.nan)
    values[read] = cells[read].to_numpy(object).astype(float)
    return values, ~read & ~cells.isin(["", "NA"]).to_numpy(bool)


def records(table: pd.DataFrame) -> list[dict[str, Any]]:
    """Rows as dictionaries of plain Python values, without their blank cells."""
    names = list(table.columns)
    cells = zip(*(table[name].tolist() for name in names), strict=True)
    rows = list(map(dict, map(zip, repeat(names), cells))) or [{} for _ in table.index]
    for name in names:
        for at in np.flatnonzero(table[name].isna()).tolist():
            del rows[at][name]
    return rows


def objects(values: Collection[Any]) -> Any:
    """An array that keeps each value just as it is."""
    return np.fromiter(values, object, len(values))


def has_a_mark(columns: Iterable[str], marks: Iterable[Iterable[str]]) -> bool:
    """Whether all the names of any one mark are among the columns."""
    names = set(map(key, columns))
    return any(names.issuperset(map(key, mark)) for mark in marks)
