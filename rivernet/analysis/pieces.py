"""Bring results on the pieces of a cut river back under the user's own reach ids."""

from typing import Any

import numpy as np
import pandas as pd

from rivernet.arrays import Floats, Mask
from rivernet.network.snapshot import Snapshot, labels


class Pieces:
    """Gathers values by piece into values by the reach that each was cut from."""

    def __init__(self, river: Snapshot) -> None:
        self.reach, ids = pd.factorize(labels(river.parents, "reach"))
        self.index = labels(ids.tolist(), "reach")
        self.lengths = river.required("reach", "length_km")

    def total(self, values: Any) -> pd.Series:
        return pd.Series(np.bincount(self.reach, values), self.index)

    def shares(self, among: Mask | slice = slice(None)) -> Floats:
        """Each of these pieces' part of those of its reach, by length; equal if none has any."""
        reach, km = self.reach[among], self.lengths[among]
        km = km + (np.bincount(reach, km) == 0)[reach]
        return np.asarray(km / np.bincount(reach, km)[reach])

    def mean(self, values: Any) -> pd.Series:
        shares = self.shares()
        return self.total(shares * values) / self.total(shares)

    def commonest(self, groups: pd.Series) -> pd.Series:
        """The group that holds most of each reach's length."""
        km = pd.Series(self.lengths).groupby([self.reach, groups.to_numpy()]).sum()
        km = km.round(9)[::-1]  # Rounding must not decide between two halves.
        longest = km.sort_values(ascending=False, kind="stable").index.to_frame().drop_duplicates(0)
        return pd.Series(longest[1].to_numpy()[np.argsort(longest[0].to_numpy())], self.index)


def with_own_columns(results: pd.DataFrame, river: Snapshot, pieces: Pieces) -> pd.DataFrame:
    records = river.records["reach"]
    own = pd.DataFrame([records[at] for at in np.unique(pieces.reach, return_index=True)[1]])
    own = own.drop(columns=["length_km", "parent_reach", "x_km", "y_km"], errors="ignore")
    own = own.set_axis(pieces.index).rename(columns={n: f"file_{n}" for n in [*results, "reach"]})
    if "geometry" in own:
        lines: list[list[Any]] = [[] for _ in pieces.index]
        for reach, line in zip(
            pieces.reach.tolist(), river.column("reach", "geometry"), strict=True
        ):
            lines[reach].append(line)
        own["geometry"] = pd.Series(lines, own.index, object)
    return pd.concat([results, own], axis=1)
