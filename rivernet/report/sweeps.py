"""A sweep as the command prints it."""

import pandas as pd

from rivernet.errors import count
from rivernet.report.safe_text import printable
from rivernet.report.typesetting import aligned, paragraphs, under_titles

_ROWS = 12


def describe(table: pd.DataFrame, assumed: list[str]) -> str:
    first = table.head(_ROWS).drop(columns="error")
    figures = {printable(str(name)): list(map(_cell, own)) for name, own in first.items()}
    title = count(len(table), "case") + f", of which the first {_ROWS}" * (len(table) > _ROWS)
    return under_titles({"Assumed": paragraphs(assumed), title: list(aligned(first, figures))})


def _cell(value: object) -> str:
    if pd.isna(value):
        return "-"
    return f"{value:.6g}" if isinstance(value, float) else printable(str(value))
