"""Which links are barriers, and what has been done to them."""

from collections.abc import Hashable, Iterable, Mapping
from dataclasses import dataclass, replace
from itertools import pairwise
from typing import Any, NamedTuple

import numpy as np
import pandas as pd

from rivernet.arrays import Floats, Indices, Mask
from rivernet.errors import RivernetError, choices, listing, quoted
from rivernet.network.attributes import UNOBSTRUCTED, is_blank
from rivernet.network.snapshot import Snapshot
from rivernet.numerics.graphs import components


class NewPassage(NamedTuple):
    """Attributes that an edit gave to barriers: by stream link, with NaN where it gave none."""

    values: Mapping[str, Floats]
    at_least: bool


@dataclass(frozen=True)
class Barriers:
    """Links that share a barrier id are one barrier, such as a dam across two channels.

    Each mask is by stream link. A barrier that is removed stays listed, and stays ``obstructed``,
    so that results before and after line up.
    """

    links: dict[Hashable, Indices]
    """By barrier id, positions among the stream links."""
    obstructed: Mask
    removed: Mask
    added: Mask
    today: Mask
    """Where barriers stood before any edit."""
    edits: tuple[NewPassage, ...] = ()

    @property
    def by_link(self) -> tuple[Indices, Indices]:
        """Pairs of a barrier's number and one of its links, in the barriers' order."""
        links = list(self.links.values())
        number = np.repeat(np.arange(len(links)), np.fromiter(map(len, links), np.intp))
        return number, np.concatenate([np.zeros(0, np.intp), *links])

    @property
    def owner(self) -> Indices:
        """For each obstructed link, the number of its barrier."""
        owner, (number, links) = np.zeros(len(self.obstructed), np.intp), self.by_link
        owner[links] = number
        return owner[self.obstructed]

    def numbers(self, ids: Iterable[Hashable], name: str) -> list[int]:
        """Where these ids are among the barriers. An id also answers to its text: "12" for 12."""
        if isinstance(ids, str) or not isinstance(ids, Iterable):
            raise RivernetError(f"{name} is {ids!r}. Give a list of barrier ids, even for one.")
        if not (ids := list(ids)):
            return []
        known: dict[Hashable, int] = {str(own): at for at, own in enumerate(self.links)}
        known |= {own: at for at, own in enumerate(self.links)}
        found = [known.get(i, known.get(str(i))) if isinstance(i, Hashable) else None for i in ids]
        if unknown := [i for i, at in zip(ids, found, strict=True) if at is None]:
            raise RivernetError(
                f"{name}: no barrier on the river has the id {listing(map(quoted, unknown), 12)}. "
                f"{choices(unknown[0], self.links)}"
            )
        return [at for at in found if at is not None]

    def values(self, river: Snapshot, name: str) -> list[Any]:
        """Each barrier's attribute, or None. Its links must not contradict each other."""
        column, values = river.column("link", name), []
        for barrier, links in self.links.items():
            given = [column[at] for at in river.streams[links] if not is_blank(column[at])]
            if any(other != given[0] for other in given[1:]):
                raise RivernetError(
                    f"The links of barrier {quoted(barrier)} differ in {name}: {listing(given)}. "
                    "Give each the value for the whole barrier."
                )
            values.append(given[0] if given else None)
        return values

    def forgetting(self, name: str, links: Mask) -> "Barriers":
        """Without what earlier edits gave to this attribute on these links."""
        edits = (
            NewPassage({n: np.where(links & (n == name), np.nan, v) for n, v in own.items()}, least)
            for own, least in self.edits
        )
        return replace(self, edits=tuple(edits))

    def now_as(self, found: "Barriers") -> "Barriers":
        """Those ``found`` on the river as it is now, with all that edits have done."""
        if self.edits:  # The river alone no longer says which links those made barriers of.
            new = {k: own for k, own in found.links.items() if not self.obstructed[own].any()}
            found = replace(
                found, links=self.links | new, obstructed=self.obstructed | found.obstructed
            )
        return replace(self, links=found.links, obstructed=found.obstructed)

    def stretches(self, river: Snapshot, *, today: bool = False) -> Indices:
        """Number each reach by the stretch between barriers that holds it."""
        free = river.streams[~(self.today if today else self.obstructed)]
        return components(len(river.ids), river.above[free], river.below[free])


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
    none = np.zeros(len(ids), bool)
    return Barriers(links, obstructed, none, none, obstructed)


def own_columns(species: str) -> dict[str, str]:
    """By way, the attribute that holds a species' own passability."""
    return {f"pass_{way}": f"{species.replace('-', '_')}_{way}" for way in ("up", "down")}
