"""Read numbers as people write them, wherever the table itself shows what they mean."""

import re
import unicodedata

import numpy as np
import pandas as pd

from rivernet.errors import RivernetError, listing
from rivernet_adapters.columns import key
from rivernet_adapters.formats.tables import Table

Columns = dict[str, pd.Series]

_NUMBER = r"[+-]?(?:(?:0|[1-9]\d{0,14})(?:\.\d*)?|\.\d+)(?:[eE][+-]?\d+)?"
_DECIMAL_COMMA = r"[+-]?\d+(?:,\d+)?(?:[eE][+-]?\d+)?"
_EITHER_WAY = r"[+-]?[1-9]\d{0,2}[,.]\d{3}"
_FIGURES = r"[+-]?\d[\d.,]*"
_DRESSED = re.compile(r"([$€£¥]?) ?([+-]?\d[\d., ]*?) ?(k?m2?|m3/?s|cfs|ft|mi2?|ha|[$€£¥])?")


def typed(table: pd.DataFrame) -> pd.DataFrame:
    """Columns of numbers as numbers. Leading zeros and 16 digits mark a code, which stays text."""
    cells = {
        name: _as_numbers(column)
        if isinstance(column.dtype, pd.StringDtype) and _all_match(_NUMBER, column)
        else column
        for name, column in table.items()
    }
    return pd.DataFrame(cells, index=table.index)


def _as_numbers(column: pd.Series) -> pd.Series:
    # By way of Python's float, which is exact where pandas.to_numeric is not.
    values = pd.Series(column.to_numpy(object, na_value=np.nan).astype(float), column.index)
    return values.astype("Int64") if _all_match(r"[+-]?\d+", column) else values


def _all_match(pattern: str, cells: pd.Series) -> bool:
    return bool(cells.dropna().str.fullmatch(pattern).all())


def make_plain(columns: Columns, delimiter: str, table: Table) -> None:
    """Rewrite the columns of numbers with a decimal point, and with nothing else."""
    figures = {}
    for name, cells in columns.items():
        if (bare := _undressed(name, cells)) is not None:
            columns[name] = figures[name] = bare
    for mark, point in (",.", ".,"):
        grouped = _grouped(figures, mark, point, table.name)
        for name in grouped:
            plain = figures.pop(name).str.replace(mark, "", regex=False)
            columns[name] = plain.str.replace(point, ".", regex=False)
        if grouped:
            table.remarks.notes.append(
                f"{table.name}: {mark!r} in {listing(grouped)} was read as a thousands separator."
            )
    with_commas = [name for name, cells in figures.items() if _has_decimal_commas(cells, delimiter)]
    if not with_commas:
        return
    for name, cells in figures.items():
        dotted = _with(".", cells)
        if len(dotted) and _all_match(_EITHER_WAY, dotted):
            raise RivernetError(
                f"{table.name} has decimal commas, so {dotted.iloc[0]!r} in {name!r} could be read "
                "two ways. Write numbers with no thousands separator."
            )
    for name in with_commas:
        columns[name] = columns[name].str.replace(",", ".", regex=False)
    table.remarks.notes.append(
        f"{table.name}: commas in {listing(with_commas)} were read as decimal marks."
    )


def _with(mark: str, cells: pd.Series) -> pd.Series:
    return cells[cells.str.contains(mark, regex=False, na=False)]


def _undressed(name: str, cells: pd.Series) -> pd.Series | None:
    """A column of numbers without wide digits, spaces between thousands, one currency sign, or the
    unit that its name gives. None if it is anything else."""
    if _all_match(f"{_FIGURES}(?:[eE][+-]?\\d+)?", cells):
        return cells
    bare, units = {}, set()
    for cell in cells.dropna().unique():
        text = unicodedata.normalize("NFKC", cell).replace("\N{MINUS SIGN}", "-")
        parts = _DRESSED.fullmatch(text)
        if not parts or re.search(r" (?!\d{3}(?!\d))|\d{4} |[.,].* ", parts[2]):
            return None
        bare[cell] = parts[2].replace(" ", "")
        units |= {parts[1], parts[3]} - {"", None}
    last_word = re.split(r"[\s_(\[]+", name.strip(")] "))[-1]
    named = {
        unit for unit in units if key(unit.replace("/", "")) == key(last_word.replace("/", ""))
    }
    if len(units) > 1 or units - named - set("$€£¥"):
        return None
    return cells.map(bare).astype(cells.dtype)


def _grouped(figures: Columns, mark: str, point: str, file: str) -> list[str]:
    """The columns in which ``mark`` divides thousands, as 1,234.5 or 1,234,567 shows that it does.

    One such cell speaks for the whole file, unless another column uses the mark otherwise.
    """
    group, decimals = rf"{re.escape(mark)}\d{{3}}", rf"{re.escape(point)}\d+"
    marked = {name: cells for name, column in figures.items() if len(cells := _with(mark, column))}
    start = r"[+-]?[1-9]\d{0,2}"
    fit = [n for n, c in marked.items() if _all_match(f"{start}(?:{group})+(?:{decimals})?", c)]
    proof = f"{start}{group}(?:(?:{group})+(?:{decimals})?|{decimals})"
    proven = [name for name in fit if marked[name].str.fullmatch(proof).any()]
    if proven and len(marked) > len(fit) > len(proven):
        name = next(name for name in fit if name not in proven)
        raise RivernetError(
            f"{file} uses {mark!r} both for thousands and for decimals, so "
            f"{marked[name].iloc[0]!r} in {name!r} could be read two ways. Write numbers with no "
            "thousands separator."
        )
    return fit if proven else []


def _has_decimal_commas(cells: pd.Series, delimiter: str) -> bool:
    """Whether the column has numbers such as 1,5, and shows that its commas are not thousands."""
    commas = _with(",", cells)
    return (
        len(commas) > 0
        and _all_match(_DECIMAL_COMMA, cells)
        and (delimiter == ";" or not _all_match(_EITHER_WAY, commas))
    )
