"""How the connectivity indices read barriers: which of them count, and how passable they are."""

from collections.abc import Collection, Hashable, Iterable
from typing import Any, Literal

import numpy as np

from rivernet.arrays import Floats, Indices, Mask
from rivernet.errors import RivernetError, choices, listing, quoted
from rivernet.layers.parameters import Parameter
from rivernet.layers.sites import Inputs, Sites
from rivernet.network.attributes import PROBABILITY, is_blank, is_number
from rivernet.network.barriers import Barriers
from rivernet.network.snapshot import Snapshot

Passage = Literal["round-trip", "one-way", "upstream", "downstream"]
Counting = Literal["all", "built", "natural"]
Natural = str | Collection[Hashable]

_WORDS = {"yes": True, "true": True, "natural": True, "no": False, "false": False, "built": False}


def crossing(passage: Passage, up: Any, down: Any) -> Floats:
    """What a barrier counts for on a route that descends it, and on one that climbs it."""
    if passage == "one-way":
        return np.array([down, up], float)
    both = {"round-trip": up * down, "upstream": up, "downstream": down}[passage]
    return np.array([both, both], float)


def passabilities(inputs: Inputs, parameter: Parameter, name: str) -> Floats:
    """A parameter's value on each obstructed link."""
    river = inputs.river
    if isinstance(parameter, str) and parameter != name:
        values, absent = river.numbers("link", parameter)
        free = river.streams[~inputs.obstructed]
        stray = free[~absent[free] & (values[free] != 1)]
        if len(stray):
            raise RivernetError(
                f"{parameter} is {values[stray[0]]:g} at {river.place('link', stray[0])}, which "
                "has no barrier. Give that link a barrier id."
            )
    sites = Sites(inputs, "link", river.streams[inputs.obstructed])
    return np.array(sites.resolve(parameter, name, PROBABILITY), float)


def barrier_of_link(barriers: Barriers) -> Indices:
    """For each obstructed link, the number of its barrier."""
    owner = np.zeros(len(barriers.obstructed), np.intp)
    if links := list(barriers.links.values()):
        owner[np.concatenate(links)] = np.repeat(np.arange(len(links)), list(map(len, links)))
    return owner[barriers.obstructed]


def barrier_numbers(barriers: Barriers, ids: Iterable[Hashable], name: str) -> list[int]:
    """Where these ids are among the barriers. An id also answers to its text, as "12" for 12."""
    if isinstance(ids, str) or not isinstance(ids, Iterable):
        raise RivernetError(f"{name} is {ids!r}. Give a list of barrier ids, even for one.")
    if not (ids := list(ids)):
        return []
    number: dict[Hashable, int] = {str(own): at for at, own in enumerate(barriers.links)}
    number |= {own: at for at, own in enumerate(barriers.links)}
    found = [number.get(i, number.get(str(i))) if isinstance(i, Hashable) else None for i in ids]
    if unknown := [i for i, at in zip(ids, found, strict=True) if at is None]:
        raise RivernetError(
            f"{name}: no barrier on the river has the id {listing(map(quoted, unknown), 12)}. "
            f"{choices(unknown[0], barriers.links)}"
        )
    return [at for at in found if at is not None]


def barrier_values(river: Snapshot, barriers: Barriers, name: str) -> list[Any]:
    """Each barrier's attribute, or None. Its links must not contradict each other."""
    column, values = river.column("link", name), []
    for barrier, links in barriers.links.items():
        given = [column[at] for at in river.streams[links] if not is_blank(column[at])]
        if any(other != given[0] for other in given[1:]):
            raise RivernetError(
                f"The links of barrier {quoted(barrier)} differ in {name}: {listing(given)}. Give "
                "each the value for the whole barrier."
            )
        values.append(given[0] if given else None)
    return values


def natural_barriers(river: Snapshot, barriers: Barriers, natural: Natural = "natural") -> Mask:
    """Which barriers are natural: those with these ids, or those where this attribute is true."""
    found = np.zeros(len(barriers.links), bool)
    if not isinstance(natural, str):
        found[barrier_numbers(barriers, natural, "natural")] = True
    elif river.has("link", natural):
        values = barrier_values(river, barriers, natural)
        for at, (barrier, value) in enumerate(zip(barriers.links, values, strict=True)):
            flag = _WORDS.get(value.strip().lower()) if isinstance(value, str) else value
            if value is not None and not (is_number(flag) and flag in (0, 1)):
                raise RivernetError(
                    f"{natural} is {value!r} at barrier {quoted(barrier)}. Make it true or false."
                )
            found[at] = bool(flag)
    elif natural != "natural":
        river.refuse_absent("link", natural, river.streams)
    return found
