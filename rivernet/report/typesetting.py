"""Paragraphs and tables for a terminal. Users' text stays text."""

import re
import textwrap
from collections.abc import Iterable, Iterator, Mapping, Sequence

import pandas as pd

from rivernet.report.safe_text import printable

_WIDTH = 100
_NAMES = {"reach": r"(gnis|river|stream)?[ _]?name", "barrier": r"(dam|barrier|falls)?[ _]?name"}


def paragraphs(texts: Iterable[str], indent: str = "  ") -> list[str]:
    wrapper = textwrap.TextWrapper(
        _WIDTH, indent, indent + "  ", break_on_hyphens=False, break_long_words=False
    )
    return [wrapper.fill(printable(text)) for text in texts]


def under_titles(lines: Mapping[str, Sequence[str]]) -> str:
    """Each title above its lines. A title with none is left out."""
    return "\n\n".join("\n".join([title, *own]) for title, own in lines.items() if own)


def _short(cell: object) -> str:
    text = "" if pd.isna(cell) else printable(str(cell)).strip()
    return text if len(text) <= 40 else text[:37] + "..."


def names_of(rows: pd.DataFrame) -> list[str]:
    """The reaches' or barriers' names, if some column has any beyond their ids."""
    pattern = _NAMES.get(str(rows.index.name), "name")
    column = next((c for c in rows if re.fullmatch(pattern, str(c), re.IGNORECASE)), None)
    names = [] if column is None else [_short(cell) for cell in rows[column]]
    return names if any(names) and names != [printable(str(x)) for x in rows.index] else []


def aligned(rows: pd.DataFrame, figures: Mapping[str, Sequence[str]]) -> Iterator[str]:
    if rows.empty:
        return
    kind = str(rows.index.name)
    words = {kind: [printable(str(label)) for label in rows.index]}
    if names := names_of(rows):
        words["name"] = names
    cells = []
    for title, values in {**words, **figures}.items():
        width = max(map(len, [title, *values]))
        cells.append(
            [(str.ljust if title in words else str.rjust)(c, width) for c in (title, *values)]
        )
    for row in zip(*cells, strict=True):
        yield "    " + "  ".join(row)
