"""Which links are barriers."""

from collections.abc import Hashable
from dataclasses import dataclass

import numpy as np

from rivernet.arrays import Indices, Mask
from rivernet.network.attributes import UNOBSTRUCTED, is_blank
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
    ids = river.column("link", "barrier")
    obstructed = np.array([not is_blank(name) for name in ids], bool)[river.streams]
    for name, free in UNOBSTRUCTED.items():
        obstructed |= river.required("link", name) != free
    links: dict[Hashable, list[int]] = {}
    for position in np.flatnonzero(obstructed).tolist():
        link = river.streams[position]
        name = ids[link]
        if is_blank(name):
            name = f"{river.ids[river.above[link]]} -> {river.ids[river.below[link]]}"
        links.setdefault(name, []).append(position)
    return Barriers({name: np.array(own) for name, own in links.items()}, obstructed)
