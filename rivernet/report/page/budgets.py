"""The page's chart and table of what a budget buys."""

import base64
import io
from typing import Any

import matplotlib
from matplotlib.figure import Figure
from matplotlib.ticker import EngFormatter

from rivernet.analysis.budgets import Budgets
from rivernet.errors import listing
from rivernet.report.plots.style import next_style

_TITLES = {"dci_p": "Within the river (DCI-P)", "dci_d": "With the sea (DCI-D)"}


def budget_section(budgets: Budgets) -> dict[str, Any]:
    plans = {
        _TITLES[name]: [
            {
                "budget": f"{row.Index:,.12g}",
                "value": f"{row.value:.1f}",
                "proved": row.optimal,
                "barriers": listing(row.barriers, 8) or "none",
            }
            for row in curve.itertuples()
        ]
        for name, curve in budgets.curves.items()
    }
    return {"chart": plans and _chart(budgets), "plans": plans, "notes": budgets.notes}


def _chart(budgets: Budgets) -> str:
    """An SVG picture, in base 64."""
    figure = Figure((5, 3.2), layout="constrained")
    ax = figure.subplots()
    for name, curve in budgets.curves.items():
        ax.plot(curve.index, curve["value"], marker="o", **next_style(ax, _TITLES[name], {}))
    ax.set(xlabel="Budget", ylabel="Connectivity, out of 100", ylim=(0, 104))
    ax.xaxis.set_major_formatter(EngFormatter(sep=""))
    ax.spines[["top", "right"]].set_visible(False)
    ax.legend(frameon=False)
    picture = io.BytesIO()
    with matplotlib.rc_context({"svg.hashsalt": "rivernet"}):  # The same results, the same file.
        figure.savefig(picture, format="svg", metadata={"Date": None})
    return base64.b64encode(picture.getvalue()).decode()
