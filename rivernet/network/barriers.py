"""Which links are barriers."""

from collections.abc import Hashable
from dataclasses import dataclass
from itertools import pairwise

import numpy as np
import pandas as pd

from rivernet.arrays import Indices, Mask
from rivernet.network.attributes import UNOBSTRUCTED
from rivernet.network.snapshot import Snapshot


@dataclass(frozen=True)
class Barriers:
    """Links that share a barrier id are one barrier, such as a dam across two channels."""

    links: dict[Hashable, Indices]
    """By barrier id, positions among the stream links."""
    obstructed: Mask
    """For each stream link, whether it has a barrier."""


def find_barriers(river: Snapshot) -> Barriers:
    """A link that hinders passage but has no id is a barrier too, named 'above -> below'."""
    ids = np.fromiter(river.column("link", "barrier"), object, len(river.above))[river.streams]
    named = ~pd.isna(ids)
    obstructed = named.copy()
    for name, free in UNOBSTRUCTED.items():
        obstructed |= river.required("link", name) != free
    for position in np.flatnonzero(obstructed & ~named).tolist():
        link = river.streams[position]
        ids[position] = f"{river.ids[river.above[link]]} -> {river.ids[river.below[link]]}"
    positions = np.flatnonzero(obstructed)
    number, names = pd.factorize(ids[positions])
    grouped = positions[np.argsort(number, kind="stable")]
    limits = pairwise([0, *np.cumsum(np.bincount(number)).tolist()])
    links: dict[Hashable, Indices] = {
        name: grouped[start:stop] for name, (start, stop) in zip(names, limits, strict=True)
    }
    return Barriers(links, obstructed)
