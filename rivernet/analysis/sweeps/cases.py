"""The table of cases that a sweep runs."""

import math
from collections.abc import Hashable, Iterable, Mapping, Sequence
from functools import reduce
from typing import Any

import numpy as np
import pandas as pd

from rivernet.errors import RivernetError, whole_number
from rivernet.network.attributes import is_number

MAX_CASES = 5_000_000
LABELS = ("basin", "network", "draw")
"""The columns that name a case, and change nothing in its model."""


def case_table(
    basins: Sequence[Hashable] | None,
    networks: int | None,
    grid: Mapping[str, Iterable[Any]],
    ranges: Mapping[str, Any],
    draws: int | None,
    seed: int,
) -> pd.DataFrame:
    """Every combination. Cases on one river are together, so that it is compiled once."""
    whole_number(seed, "seed", 0)
    if twice := [name for name in grid if name in ranges]:
        raise RivernetError(f"{twice[0]} is in both the grid and the ranges. Keep it in one.")
    if taken := [name for name in (*grid, *ranges) if name in (*LABELS, "error")]:
        raise RivernetError(f"A sweep has its own column {taken[0]!r}. Rename that attribute.")
    if bool(ranges) != (draws is not None):
        raise RivernetError("ranges and draws go together. Give both, or neither.")
    axes = {name: _values(name, values) for name, values in grid.items()}
    counts = {"networks": networks, "draws": draws}
    total = math.prod(whole_number(n, name, 1) for name, n in counts.items() if n is not None)
    total *= math.prod(map(len, axes.values())) * (1 if basins is None else len(basins))
    if total > MAX_CASES:
        raise RivernetError(f"That is {total:,} cases; the limit is {MAX_CASES:,}. Take fewer.")
    factors = [pd.DataFrame(index=[0])]
    if basins is not None:
        factors.append(pd.DataFrame({"basin": pd.Series(basins, dtype=object)}))
    if networks is not None:
        factors.append(pd.DataFrame({"network": range(networks)}))
    factors += [pd.DataFrame({name: pd.Series(own, dtype=object)}) for name, own in axes.items()]
    if draws is not None:
        shares = np.random.default_rng([seed, 0]).random((draws, len(ranges))).T
        drawn = {n: _drawn(n, span, u) for (n, span), u in zip(ranges.items(), shares, strict=True)}
        factors.append(pd.DataFrame({"draw": range(draws), **drawn}))
    table = reduce(lambda so_far, factor: so_far.merge(factor, how="cross"), factors)
    return table.rename_axis("case")


def seed_for(seed: int, purpose: int, number: int) -> int:
    """One seed for each network or case, whichever worker asks."""
    return int(np.random.SeedSequence([seed, purpose, number]).generate_state(1)[0])


def _values(name: str, values: Any) -> list[Any]:
    listed = isinstance(values, Iterable) and not isinstance(values, str | Mapping)
    if not (listed and (own := [v.item() if isinstance(v, np.generic) else v for v in values])):
        raise RivernetError(f"The grid has {values!r} for {name}. Give a list of values.")
    return own


def _drawn(name: str, span: Any, shares: Any) -> Any:
    if hasattr(span, "ppf"):
        return span.ppf(shares)
    pair = isinstance(span, list | tuple) and len(span) == 2 and all(map(is_number, span))
    if not (pair and -math.inf < span[0] <= span[1] < math.inf):
        raise RivernetError(
            f"The range of {name} is {span!r}. Give (low, high), or a distribution of scipy.stats."
        )
    return span[0] + (span[1] - span[0]) * shares
