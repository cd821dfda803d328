"""The page's chart and table of what a budget buys."""

import base64
import io
from collections.abc import Sequence
from typing import Any

import numpy as np
import pandas as pd

from rivernet.analysis.budgets import Budgets
from rivernet.analysis.planning.fixes import REMOVE
from rivernet.report.page.what_if import Index, Outcomes, SolvedSet, rows_of
from rivernet.report.safe_text import printable


def best_sets(budgets: Budgets, indices: Sequence[Index], order: pd.Index) -> list[dict[str, Any]]:
    """For each aim, the best set at each budget: the slider's stops and the table's rows."""
    aims: list[tuple[int | None, str, pd.DataFrame]] = [
        (at, f"movement {index.title.lower()}", budgets.curves[index.key])
        for at, index in enumerate(indices)
        if index.key in budgets.curves
    ]
    # A tick is a removal, so the slider cannot show a plan that has any other kind of fix.
    if budgets.own is not None and all(map(_removes, budgets.own["options"])):
        aims.append((None, "your goals", budgets.own.dropna(subset="value")))
    return [
        {
            "index": at,
            "title": title,
            "stops": [
                {
                    "budget": row.Index,
                    "proved": bool(row.optimal),
                    "barriers": sorted(rows_of(order, row.barriers).tolist()),
                }
                for row in curve.itertuples()
            ],
        }
        for at, title, curve in aims
    ]


def solved_sets(budgets: Budgets, populations: Sequence[Outcomes]) -> list[SolvedSet]:
    """Each population's figures with each recommended set of removals."""
    curves = [*budgets.curves.values(), *([] if budgets.own is None else [budgets.own])]
    return [
        SolvedSet(
            one.species,
            row["barriers"],
            {name: row.get(f"{one.species} {name}", np.nan) for name in one.measures},
        )
        for curve in curves
        for row in curve.rename(columns=printable).to_dict("records")
        if len(row["barriers"]) and _removes(row["options"])
        for one in populations
    ]


def _removes(options: Sequence[str]) -> bool:
    return set(options) <= {REMOVE}


def chart(budgets: Budgets, indices: Sequence[Index]) -> str:
    """An SVG picture, in base 64."""
    # Most pages have no chart, and these take half a second to load.
    import matplotlib
    from matplotlib.figure import Figure
    from matplotlib.ticker import EngFormatter

    from rivernet.report.plots.style import next_style

    figure = Figure((5, 3.2), layout="constrained")
    ax = figure.subplots()
    titles = {index.key: f"{index.title} ({index.abbreviation})" for index in indices}
    for name, curve in budgets.curves.items():
        ax.plot(curve.index, curve["value"], marker="o", **next_style(ax, titles[name], {}))
    ax.set(xlabel="Budget", ylabel="Connectivity, out of 100", ylim=(0, 104))
    ax.xaxis.set_major_formatter(EngFormatter(sep=""))
    ax.spines[["top", "right"]].set_visible(False)
    ax.legend(frameon=False)
    picture = io.BytesIO()
    with matplotlib.rc_context({"svg.hashsalt": "rivernet"}):  # The same results, the same file.
        figure.savefig(picture, format="svg", metadata={"Date": None})
    return base64.b64encode(picture.getvalue()).decode()
