"""Match a result to the reaches, links or barriers of a river."""

from collections.abc import Mapping
from dataclasses import dataclass
from typing import Any, Literal, TypeAlias

import numpy as np
import pandas as pd

from rivernet.arrays import Floats, Indices
from rivernet.errors import RivernetError, choices, count, listing, quoted
from rivernet.layers.positions import POSITIONS
from rivernet.network.barriers import find_barriers
from rivernet.network.snapshot import Snapshot, labels

Values: TypeAlias = pd.Series | Mapping[Any, Any] | str


@dataclass(frozen=True)
class Placed:
    on: Literal["reach", "link", "barrier"]
    sites: Indices
    """The position of each value's reach or link in the snapshot; for a barrier, its links'."""
    values: pd.Series
    """With none missing. Floats, unless they are categories."""
    name: str

    @property
    def numeric(self) -> bool:
        return bool(self.values.dtype.kind == "f")


def levels(river: Snapshot) -> Floats:
    own = river.has("reach", "level")
    return river.required("reach", "level") if own else POSITIONS["level"](river)


def placed(river: Snapshot, values: Values, stage: str | None) -> Placed:
    series = _series(river, values)
    name = "" if series.name is None else str(series.name).replace("_", " ")
    if "stage" in series.index.names:
        series, which = _one_stage(series, stage)
        name += which
    elif stage is not None:
        raise RivernetError(f"stage is {stage!r}, but these values are not by stage. Leave it out.")
    if not series.index.is_unique:
        repeated = series.index[series.index.duplicated()][0]
        raise RivernetError(f"The values list {quoted(repeated)} twice. Keep one.")
    on, sites, rows = _sites(river, series.index)
    series = series.iloc[rows].infer_objects()
    known = series.notna().to_numpy()
    series = series[known].astype(float) if series.dtype.kind in "iuf" else series[known]
    return Placed(on, sites[known], series.reset_index(drop=True), name)


def _series(river: Snapshot, values: Values) -> pd.Series:
    if isinstance(values, str):
        if river.has("reach", values):
            return pd.Series(river.column("reach", values), river.reach_index, name=values)
        if river.has("link", values):
            return pd.Series(river.column("link", values), river.link_index, name=values)
        if values in POSITIONS:
            return pd.Series(POSITIONS[values](river), river.reach_index, name=values)
        names = [*river.names("reach"), *river.names("link"), *POSITIONS]
        raise RivernetError(f"The river has no attribute {values!r}. {choices(values, names)}")
    if isinstance(values, Mapping):
        return pd.Series(list(values.values()), labels(list(values), "key"))
    if not isinstance(values, pd.Series):
        raise RivernetError(
            f"The values are a {type(values).__name__}. Give a Series or mapping by reach, link or "
            "barrier (such as one column of a table), or the name of an attribute."
        )
    return values


def _one_stage(series: pd.Series, stage: str | None) -> tuple[pd.Series, str]:
    stages = series.index.unique("stage").tolist()
    if stage is not None:
        if stage not in stages:
            raise RivernetError(f"The values have no stage {stage!r}. {choices(stage, stages)}")
        return series.xs(stage, level="stage"), f" ({stage})"
    if len(stages) == 1:
        return series.droplevel("stage"), ""
    if series.dtype.kind not in "iuf" or str(series.name).startswith("log_"):
        raise RivernetError(f"These values cannot be summed. Name a stage: {listing(stages)}.")
    by_stage = series.unstack("stage", sort=False)
    return by_stage.sum(axis=1, skipna=False), " (all stages summed)"


def _sites(
    river: Snapshot, index: pd.Index
) -> tuple[Literal["reach", "link", "barrier"], Indices, Indices]:
    """What the index labels, the sites, and the row of the index for each site."""
    keys, rows = index.tolist(), np.arange(len(index))
    reaches = {reach: at for at, reach in enumerate(river.ids)}
    by_reach = index.name != "barrier" and index.names != ["above", "below"]
    if by_reach and all(key in reaches for key in keys):
        return "reach", np.array([reaches[key] for key in keys], np.intp), rows
    links = {link: at for at, link in enumerate(river.link_index.tolist())}
    if index.name != "barrier" and all(key in links for key in keys):
        return "link", np.array([links[key] for key in keys], np.intp), rows
    barriers = find_barriers(river).links
    if index.name != "reach" and all(key in barriers for key in keys):
        own = [barriers[key] for key in keys]
        sites = river.streams[np.concatenate([rows[:0], *own])]
        return "barrier", sites, np.repeat(rows, [len(links) for links in own])
    strangers = min(
        ([key for key in keys if key not in known] for known in (reaches, links, barriers)), key=len
    )
    raise RivernetError(
        f"The river has no reach, link or barrier for {count(len(strangers or keys), 'value')}, "
        f"such as that for {quoted((strangers or keys)[0])}. Give the river that "
        "the values came from."
    )
