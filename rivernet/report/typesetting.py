"""Paragraphs and tables for a terminal. Users' text stays text."""

import re
import textwrap
from collections.abc import Iterable, Iterator, Sequence

import pandas as pd

from rivernet.report.safe_text import printable

_WIDTH = 100
_NAMES = {"reach": r"(gnis|river|stream)?[ _]?name", "barrier": r"(dam|barrier)?[ _]?name"}


def paragraphs(texts: Iterable[str]) -> list[str]:
    return [
        textwrap.fill(
            printable(text),
            _WIDTH,
            initial_indent="  ",
            subsequent_indent="    ",
            break_on_hyphens=False,
            break_long_words=False,
        )
        for text in texts
    ]


def _short(cell: object) -> str:
    text = "" if pd.isna(cell) else printable(str(cell)).strip()
    return text if len(text) <= 40 else text[:37] + "..."


def aligned(rows: pd.DataFrame, figures: dict[str, Sequence[str]]) -> Iterator[str]:
    if rows.empty:
        return
    kind = str(rows.index.name)
    words = {kind: [printable(str(label)) for label in rows.index]}
    name = next(
        (c for c in rows if re.fullmatch(_NAMES.get(kind, "name"), str(c), re.IGNORECASE)), None
    )
    names = [] if name is None else [_short(cell) for cell in rows[name]]
    if any(names) and names != words[kind]:
        words["name"] = names
    cells = []
    for title, values in (words | figures).items():
        width = max(map(len, [title, *values]))
        cells.append(
            [(str.ljust if title in words else str.rjust)(c, width) for c in (title, *values)]
        )
    for row in zip(*cells, strict=True):
        yield "    " + "  ".join(row)
