"""Read delimited text as spreadsheets and people write it."""

import csv
import io
import itertools
import re
from collections.abc import Collection
from pathlib import Path

import pandas as pd

from rivernet.errors import RivernetError, listing
from rivernet.text_files import GUESSED, decoded
from rivernet_adapters.columns import key
from rivernet_adapters.remarks import Remarks

_DELIMITERS = ",;\t|"
_HEADER_WITHIN = 30
_BLANKS = {"", "NA", "N/A", "n/a", "NULL", "null", "None", "<NA>", "<Null>"}
_NUMBER = r"[+-]?(?:(?:0|[1-9]\d{0,14})(?:\.\d*)?|\.\d+)(?:[eE][+-]?\d+)?"
_DECIMAL_COMMA = r"[+-]?\d+(?:,\d+)?(?:[eE][+-]?\d+)?"
_THOUSANDS = r"[+-]?[1-9]\d{0,2}[,.]\d{3}"


def read_text_table(path: Path, expected: Collection[str], remarks: Remarks) -> pd.DataFrame:
    """Every cell as text or None, indexed by line number. The header has an ``expected`` name."""
    text, legacy = decoded(path.read_bytes(), path.name)
    if legacy:
        remarks.warnings.append(f"{path.name} {GUESSED}")
    try:
        delimiter, skip = _find_header(text, {key(name) for name in expected})
        reader = csv.reader(
            io.StringIO(text, newline=""), delimiter=delimiter, skipinitialspace=True
        )
        above = [row for row in itertools.islice(reader, skip) if any(row)]
        header = [name.strip() for name in next(reader, [])]
        numbered = ((reader.line_num, row) for row in reader)
        rows = {line: row for line, row in numbered if "".join(row).strip()}
    except csv.Error as error:
        raise RivernetError(
            f"{path.name} is not a table of text ({error}). Save it as CSV."
        ) from None
    if above:
        remarks.notes.append(f"{path.name}: the lines above the header were passed over.")
    _refuse_ragged(rows, len(header), path.name, multiline=reader.line_num > skip + 1 + len(rows))
    _refuse_totals(rows, path.name)
    table: dict[str, list[str | None]] = {}
    # Putting the header first gives a column even where every row is short, or there are none.
    by_column = itertools.zip_longest(header, *rows.values(), fillvalue="")
    for at, (name, *raw) in enumerate(by_column):
        cells = [None if cell in _BLANKS else cell for cell in map(str.strip, raw)]
        name = name or (f"column_{at + 1}" if any(cells) else "")
        if name in table:
            raise RivernetError(f"{path.name} has two columns named {name!r}. Rename one.")
        if name:
            table[name] = cells
    _use_decimal_points(table, delimiter, path.name, remarks)
    return pd.DataFrame(table, index=list(rows), dtype=object)


def typed(table: pd.DataFrame) -> pd.DataFrame:
    """Columns of numbers as numbers. Leading zeros and 16 digits mark a code, which stays text."""
    numeric = [name for name in table if _all_match(_NUMBER, table[name].dropna().tolist())]
    return table.assign(**{name: _as_numbers(table[name]) for name in numeric})


def _as_numbers(column: pd.Series) -> pd.Series:
    values = column.astype(float)  # Exact, which pandas.to_numeric is not.
    return values.astype("Int64") if _all_match(r"[+-]?\d+", column.dropna().tolist()) else values


def _all_match(pattern: str, cells: list[str]) -> bool:
    return all(map(re.compile(pattern).fullmatch, cells))


def _find_header(text: str, expected: set[str]) -> tuple[str, int]:
    def score(candidate: tuple[str, int, list[str]]) -> tuple[int, int, int]:
        _, at, row = candidate
        return len(expected & set(map(key, row))), -at, len(row)

    start = text[:1_000_000]
    candidates = [
        (delimiter, at, row)
        for delimiter in _DELIMITERS
        for at, row in enumerate(
            itertools.islice(
                csv.reader(
                    io.StringIO(start, newline=""), delimiter=delimiter, skipinitialspace=True
                ),
                _HEADER_WITHIN,
            )
        )
        if any(row)
    ]
    return max(candidates, key=score, default=(",", 0, []))[:2]


def _refuse_ragged(rows: dict[int, list[str]], width: int, name: str, multiline: bool) -> None:
    for line, row in rows.items():
        if len(row) > width and any(map(str.strip, row[width:])):
            raise RivernetError(
                f"Line {line} of {name} has {len(row)} cells under {width} column names. "
                "Put quotes round any cell that holds the separator, and write 1.5, not 1,5."
            )
        if multiline and any("\n" in cell and _holds_rows(cell, width) for cell in row):
            raise RivernetError(
                f"A quotation mark before line {line} of {name} is never closed. Close it."
            )


def _refuse_totals(rows: dict[int, list[str]], name: str) -> None:
    last = max(rows, default=None)
    if last and rows[last][0].strip(" :").lower() in ("total", "totals", "grand total", "sum"):
        raise RivernetError(f"Line {last} of {name} is a row of totals. Remove it.")


def _holds_rows(cell: str, width: int) -> bool:
    last = cell.strip().rsplit("\n")[-1]
    return "\n" in cell.strip() and any(last.count(mark) == width - 1 for mark in _DELIMITERS)


def _use_decimal_points(
    table: dict[str, list[str | None]], delimiter: str, file: str, remarks: Remarks
) -> None:
    with_commas = [name for name, cells in table.items() if _has_decimal_commas(cells, delimiter)]
    if not with_commas:
        return
    for name, cells in table.items():
        dotted = [cell for cell in cells if cell and "." in cell]
        if dotted and _all_match(_THOUSANDS, dotted):
            raise RivernetError(
                f"{file} has decimal commas, so {dotted[0]!r} in {name!r} could be read two ways. "
                "Write numbers with no thousands separator."
            )
    for name in with_commas:
        table[name] = [cell and cell.replace(",", ".") for cell in table[name]]
    remarks.notes.append(f"{file}: commas in {listing(with_commas)} were read as decimal marks.")


def _has_decimal_commas(column: list[str | None], delimiter: str) -> bool:
    """Whether the column has numbers such as 1,5, and shows that its commas are not thousands."""
    cells = [cell for cell in column if cell]
    commas = [cell for cell in cells if "," in cell]
    return (
        bool(commas)
        and _all_match(_DECIMAL_COMMA, cells)
        and (delimiter == ";" or not _all_match(_THOUSANDS, commas))
    )
