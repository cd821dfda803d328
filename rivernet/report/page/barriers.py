"""The barriers as the page lists them."""

from collections.abc import Callable, Iterator
from typing import Any

import numpy as np
import pandas as pd

from rivernet.analysis.rankings.gains import TIE
from rivernet.errors import count
from rivernet.report import words
from rivernet.report.safe_text import printable
from rivernet.report.typesetting import names_of

# By measure: the column's title, what it means, and the least gain that is shown.
_GAINS = {
    "abundance": ("Abundance", "More individuals in the long run", words.FEWEST),
    "dci_p": ("DCI-P", "Points of connectivity within the river", TIE),
    "dci_d": ("DCI-D", "Points of connectivity with the sea", TIE),
    "growth": ("Growth rate", "Change in the growth rate", words.NOTICEABLE),
    "persisting_km": ("Persisting km", "More river in fragments that persist", 0.001),
}
_FACTS = {
    "upstream_km": ("Km above", "River up to the next barriers"),
    "pass_up": ("Pass up", "Chance of passing, going up"),
    "pass_down": ("Pass down", "Chance of passing, going down"),
    "cost": ("Cost", "Cost of removal"),
}


def numbers(values: pd.Series, digits: int) -> list[float | None]:
    """As JSON takes them, and no longer than they need be."""
    return [float(f"{x:.{digits}g}") if np.isfinite(x) else None for x in values.tolist()]


def barrier_columns(table: pd.DataFrame) -> dict[str, Any]:
    columns = []
    for measure, (title, meaning, least) in _GAINS.items():
        if f"{measure}_rank" in table:
            gains = table[f"{measure}_gain"]
            values = numbers(gains.mask(gains.abs() <= least, 0), 6)
            columns.append(
                {"title": title, "meaning": meaning, "listed": True, "gain": True, "values": values}
            )
    for name, (title, meaning) in _FACTS.items():
        if name in table and pd.api.types.is_numeric_dtype(own := table[name].infer_objects()):
            values = numbers(own.astype(float), 12 if name == "cost" else 3)
            listed = not name.startswith("pass")  # These are on the barrier's card alone.
            columns.append({"title": title, "meaning": meaning, "listed": listed, "values": values})
    remarks = [""] * len(table)
    if "growth_rank" in table:
        flags = {
            "lowers growth": table["growth_gain"] < -words.NOTICEABLE,
            "measures disagree": table["disagreement"],
            "estimated": ~table["exact"],
        }
        remarks = [
            "; ".join(np.compress(row, list(flags))) for row in pd.DataFrame(flags).to_numpy()
        ]
    return {
        "ids": [printable(str(barrier)) for barrier in table.index],
        "names": _names(table),
        "remarks": remarks,
        "columns": columns,
    }


def best_barriers(table: pd.DataFrame) -> Iterator[str]:
    """For each measure that a built barrier's removal improves, a sentence that names the best."""
    if table.empty:
        return
    if reason := words.nothing_to_gain(table):
        yield reason
        return
    aims: dict[str, tuple[str, Callable[[float], str]]] = {
        "abundance": ("abundance", lambda gain: f"about {words.amount(gain)} individuals"),
        "growth": ("the growth rate", lambda gain: f"{gain:.2g}"),
        "dci_p": ("movement within the river", lambda gain: f"{words.points(gain)} to DCI-P"),
        "dci_d": ("movement from the sea", lambda gain: f"{words.points(gain)} to DCI-D"),
    }
    built = table[~words.is_natural(table)]
    for measure, (aim, worded) in aims.items():
        if (
            f"{measure}_rank" not in table
            or not built[f"{measure}_gain"].max() > _GAINS[measure][2]
        ):
            continue
        best = built[built[f"{measure}_rank"] == built[f"{measure}_rank"].min()]
        name = next(iter(_names(best.head(1))), "")
        which = f"{name} ({best.index[0]})" if name else f"barrier {best.index[0]}"
        ties = f" It ties with {count(len(best) - 1, 'other')}." * (len(best) > 1)
        yield f"For {aim}: removing {which} adds {worded(best[f'{measure}_gain'].iloc[0])}.{ties}"
    if "abundance_rank" in table and len(built):
        yield words.effect_on_abundance(built)
    yield from words.natural_barriers(table)


def _names(table: pd.DataFrame) -> list[str]:
    """Where an inventory has only long ids, a barrier's type tells the reader more."""
    return names_of(table) or names_of(
        table.filter(["barrier_type"]).rename(columns=lambda _: "name")
    )
