"""The columns that say how a barrier hinders passage, in an inventory or in an edge list."""

from collections.abc import Callable, Collection, Mapping

import numpy as np
import pandas as pd

from rivernet.arrays import Mask
from rivernet.network.attributes import NON_NEGATIVE, PROBABILITY, UNOBSTRUCTED
from rivernet_adapters import columns

NAMES = {
    "pass_up": ("pass_up", "passability_up"),
    "pass_down": ("pass_down", "passability_down"),
    "passability": ("passability", "passabilit"),
    "mortality_up": ("mortality_up", "mort_up"),
    "mortality_down": ("mortality_down", "mort_down"),
    "cost": ("cost",),
}


def passage_columns(rows: pd.DataFrame, chosen: Mapping[str, str]) -> dict[str, str]:
    """By role, the columns of passability, mortality and cost. A named one displaces its rivals."""
    found = columns.found(rows, NAMES)
    if "passability" in chosen:
        found = {role: name for role, name in found.items() if not role.startswith("pass_")}
    found = {role: name for role, name in found.items() if name not in chosen.values()}
    return found | {role: name for role, name in chosen.items() if role in NAMES}


def passage_values(
    rows: pd.DataFrame,
    found: Mapping[str, str],
    place: Callable[[int], str],
    missing: Collection[float] = (),
) -> pd.DataFrame:
    """``missing`` codes are negative: 0 is a value in any of these columns."""
    ranges = {role: NON_NEGATIVE if role == "cost" else PROBABILITY for role in found}
    values = {r: columns.numbers(rows[c], ranges[r], place, missing) for r, c in found.items()}
    return pd.DataFrame(values, index=rows.index)


def hinders(values: pd.DataFrame) -> Mask:
    """Which rows of ``passage_values`` differ from open water."""
    free = pd.Series({**UNOBSTRUCTED, "passability": 1}).reindex(values.columns).dropna()
    return np.asarray((values[free.index].notna() & (values[free.index] != free)).any(axis=1))
