"""The five ways to change a river or a model. Every analysis that changes one uses these."""

from abc import ABC, abstractmethod
from collections.abc import Hashable, Mapping, Sequence
from dataclasses import KW_ONLY, dataclass, replace
from functools import partial
from typing import Any, Literal, TypeAlias

import numpy as np
import pandas as pd

from rivernet.arrays import Floats, Mask
from rivernet.errors import RivernetError, check_choice, choices, listing, quoted
from rivernet.layers import Layer
from rivernet.layers.parameters import copied, one_or_several
from rivernet.layers.sites import Inputs, Probe, as_table, refuse_unknown, site_keys
from rivernet.model.parameters import Variable, find, is_parameter, layer_names, replaced, variable
from rivernet.model.probes import Nudged
from rivernet.model.schedule import Member, scheduled
from rivernet.network.attributes import (
    ANY,
    PROBABILITY,
    UNOBSTRUCTED,
    Range,
    as_numbers,
    is_number,
    known,
)
from rivernet.network.barriers import Barriers, NewPassage, find_barriers
from rivernet.network.pieces import Pieces, pieces_of
from rivernet.network.snapshot import Snapshot

Changes: TypeAlias = "Mapping[str, Any] | Edit | Sequence[Edit]"


@dataclass(frozen=True)
class Draft:
    """A river and its layers, between edits. A bare river has no layers."""

    inputs: Inputs
    """Its record of what was read is from before the edits."""
    layers: tuple[Layer, ...]

    @property
    def members(self) -> tuple[Member, ...]:
        return scheduled(self.layers).members

    def edited(self, *edits: "Edit") -> "Draft":
        draft = self
        for edit in edits:
            draft = edit.apply(draft)
        return draft

    def having(self, **inputs: Any) -> "Draft":
        return Draft(replace(self.inputs, **inputs), self.layers)

    def links_of(self, barriers: Any, name: str) -> Mask:
        """By stream link. ``barriers`` is an id, a list of them, or already such a mask."""
        if isinstance(barriers, np.ndarray) and barriers.dtype == bool:
            return barriers
        own = self.inputs.barriers
        is_one = isinstance(barriers, Hashable) and (barriers in own.links or np.isscalar(barriers))
        number, links = own.by_link
        chosen = np.zeros(len(own.obstructed), bool)
        chosen[links] = np.isin(number, own.numbers([barriers] if is_one else barriers, name))
        return chosen


class Edit(ABC):
    """One change. Give it, or a list of them, to ``model.changed``."""

    @abstractmethod
    def apply(self, draft: Draft) -> Draft: ...

    def unread(self, draft: Draft) -> str | None:
        """Why this edit has no effect on the model that it gave, if so."""
        return None


@dataclass(frozen=True)
class RemoveBarrier(Edit):
    """Take barriers away, so that every layer passes their links freely.

    Parameters
    ----------
    barriers : id or list of ids

    Examples
    --------
    >>> import rivernet as rn
    >>> model = rn.load_species("resident-fish").model(rn.sample_network())
    >>> opened = model.changed(RemoveBarrier(["culvert-6", "culvert-18"]))
    """

    barriers: Any

    def apply(self, draft: Draft) -> Draft:
        own, links = draft.inputs.barriers, draft.links_of(self.barriers, "remove")
        return draft.having(barriers=replace(own, removed=own.removed | links))


@dataclass(frozen=True)
class SetPassage(Edit):
    """Give barriers a new passage, as a fishway does, however a layer computed the old one.

    Parameters
    ----------
    barriers : id or list of ids
    values : mapping
        Any of ``pass_up``, ``pass_down``, ``mortality_up`` and ``mortality_down``, and any other
        attribute of barriers. A layer that computes its passage from one of those others, such as
        ``height_m``, goes on computing it.
    at_least : bool
        Whether a barrier keeps any value of its own that is higher.

    Examples
    --------
    >>> fishway = SetPassage("culvert-6", {"pass_up": 0.9}, at_least=True)
    """

    barriers: Any
    values: Mapping[str, Any]
    at_least: bool = False

    def apply(self, draft: Draft) -> Draft:
        river, barriers = draft.inputs.river, draft.inputs.barriers
        links, given = draft.links_of(self.barriers, "change"), {}
        for name, value in self.values.items():
            if not isinstance(value, np.ndarray):  # Else by stream link, with NaN for no change.
                barrier_range(river, name, "change").check_argument(value, name)
            given[name] = new = np.where(links, value, np.nan)
            column = river.numbers("link", name)[0].copy()
            old = column[river.streams]
            new = np.fmax(old, new) if self.at_least else np.where(np.isnan(new), old, new)
            column[river.streams] = new
            river = river.with_numbers("link", name, column)
        edits = (*barriers.edits, NewPassage(given, self.at_least))
        barriers = replace(barriers, obstructed=barriers.obstructed | links, edits=edits)
        return draft.having(river=river, barriers=barriers)

    def unread(self, draft: Draft) -> str | None:
        inputs = draft.inputs
        if any(name in inputs.passage or ("link", name) in inputs.read for name in self.values):
            return None
        return f"No layer reads {listing(self.values)}, so the population does not depend on them."


@dataclass(frozen=True)
class AddBarrier(Edit):
    """Build a barrier at the foot of a reach.

    Parameters
    ----------
    reach : id
    values : mapping
        Its passage and other attributes, as for `SetPassage`. It kills none unless they say so.
    into : id, optional
        Where the reach splits: the branch that gets the barrier. By default all do.

    Examples
    --------
    >>> weir = AddBarrier(12, {"pass_up": 0.2, "pass_down": 0.9})
    """

    reach: Any
    values: Mapping[str, Any]
    into: Any = None

    def apply(self, draft: Draft) -> Draft:
        river, own = draft.inputs.river, draft.inputs.barriers
        above, below = river.above[river.streams], river.below[river.streams]
        inside = pieces_of(river, [self.reach])
        links = inside[above] & ~inside[below]
        if self.into is not None:
            links &= pieces_of(river, [self.into])[below]
        if not links.any():
            into = "no other" if self.into is None else f"no reach {quoted(self.into)}"
            raise RivernetError(
                f"add: reach {quoted(self.reach)} flows into {into}. A new barrier goes at the "
                "foot of a reach, on the link to the next, so name another."
            )
        if len(taken := river.streams[links & own.obstructed & ~own.removed]):
            raise RivernetError(
                f"add: the foot of reach {quoted(self.reach)} has "
                f"{river.place('link', taken[0])}. Change that one, or remove it too."
            )
        for name in self.values:
            barrier_range(river, name, "add")
        fresh = np.flatnonzero(links & ~own.obstructed)
        name = f"new below {self.reach}" + f" into {self.into}" * (self.into is not None)
        listed = own.links | ({name: fresh} if len(fresh) else {})
        own = replace(own, links=listed, removed=own.removed & ~links, added=own.added | links)
        cleared = SetPassage(links, UNOBSTRUCTED).apply(draft).inputs.river
        return SetPassage(links, self.values).apply(draft.having(river=cleared, barriers=own))


@dataclass(frozen=True)
class _SetValue(Edit):
    name: str
    value: Any
    _: KW_ONLY
    how: Literal["to", "add", "multiply"] = "to"
    reaches: Any = None

    def _where(self, river: Snapshot) -> Mask:
        if isinstance(self.reaches, np.ndarray) and self.reaches.dtype == bool:
            return self.reaches
        return pieces_of(river, one_or_several(self.reaches))

    def _new(self, old: Floats, share: Any = 1.0) -> Any:
        ANY.check_argument(self.value, self.name)
        new = {
            "to": self.value * share,
            "add": old + self.value * share,
            "multiply": old * self.value,
        }
        check_choice("how", self.how, new)
        return new[self.how]


@dataclass(frozen=True)
class SetAttribute(_SetValue):
    """Change an attribute of reaches or of links.

    Parameters
    ----------
    name : str
    value : float or mapping
        One number is for every reach, or for every barrier. A mapping is by reach, by barrier id
        or by ``(above, below)``, and need not list them all.
    how : {"to", "add", "multiply"}
        Whether one number is the new value, is added to the old, or multiplies it.
    reaches : list of ids, optional
        The reaches that one number is for.

    Examples
    --------
    >>> drought = SetAttribute("discharge_m3s", 0.5, how="multiply")
    """

    def apply(self, draft: Draft) -> Draft:
        inputs, name = draft.inputs, self.name
        if name in inputs.fields:
            raise RivernetError(f"A layer writes {name!r}. Change what that layer reads instead.")
        own = variable(inputs, (), name, None if self.reaches is None else "reach")
        values = inputs.river.numbers(own.on, name)[0].copy()
        where = own.sites(inputs) if self.reaches is None else self._where(inputs.river)
        if is_number(self.value):
            self._fill(values, where, own, inputs)
        else:
            where = self._look_up(values, own, inputs.river)
        river, barriers = inputs.river.with_numbers(own.on, name, values), inputs.barriers
        if own.on == "link":
            barriers = barriers.forgetting(name, where[river.streams])
            if name in UNOBSTRUCTED:  # A link that hinders passage is a barrier.
                barriers = barriers.now_as(find_barriers(river))
        return draft.having(river=river, barriers=barriers)

    def _fill(self, values: Floats, where: Mask, own: Variable, inputs: Inputs) -> None:
        river, name, share = inputs.river, self.name, np.ones(1)
        if own.on == "reach" and name in inputs.assume:
            values[np.isnan(values) & where] = inputs.assume[name]
        if self.how != "to":
            river.refuse_absent(own.on, name, np.flatnonzero(np.isnan(values) & where))
        # Pieces each hold a copy of their reach's other attributes, but only a part of its length.
        if name == "length_km" and (self.reaches is not None or river.hides_pieces):
            share = Pieces(river).shares(where) if river.has("reach", "parent_reach") else share
        values[where] = self._new(values[where], share)

    def _look_up(self, values: Floats, own: Variable, river: Snapshot) -> Mask:
        name, on = self.name, own.on
        if not isinstance(self.value, Mapping | pd.Series) or self.how != "to":
            raise RivernetError(f"{name} is {self.value!r}. Give a number, or a mapping by {on}.")
        if on == "reach" and name != "length_km" and (found := _by_reach(self.value, river)):
            values[found[0]] = found[1]
            return found[0]
        table, keys = as_table(self.value, name), site_keys(river, on, np.arange(len(values)))
        refuse_unknown(table, keys, on)
        where = np.array([key in table or other in table for key, other in keys], bool)
        at = np.flatnonzero(where)
        new = [table.get(keys[site][0], table.get(keys[site][1])) for site in at]
        values[at] = as_numbers(new, name, lambda n: river.place(on, at[n]))
        ANY.check(values[at], name, lambda n: river.place(on, at[n]))
        if name == "length_km":
            values[at] *= Pieces.hidden_in(river).shares(where)
        return where

    def unread(self, draft: Draft) -> str | None:
        inputs, name = draft.inputs, self.name
        if name in {read for _, read in inputs.read}:
            return None
        layers = layer_names(draft.members)
        own = [f"{layers[number]}.{label}" for number, label in inputs.passage.get(name, ())]
        cause = f" The model has its own {listing(map(repr, own))}: change that instead." * bool(
            own
        )
        return f"No layer reads {name!r}, so the population does not depend on it.{cause}"


@dataclass(frozen=True)
class SetParameter(_SetValue):
    """Change a layer's parameter, or any number inside one.

    Parameters
    ----------
    name : str
        One of ``model.parameters``, such as ``"Hop.down"`` or ``"Growth.offspring[0]"``.
    value
        Any form that the layer takes.
    how, reaches
        As for `SetAttribute`, where ``value`` is one number.

    Examples
    --------
    >>> poor_spring = SetParameter("Growth.offspring", 0.5, how="multiply")
    """

    def apply(self, draft: Draft) -> Draft:
        inputs, members = draft.inputs, draft.members
        if self.how == "to" and self.reaches is None:
            return Draft(
                inputs, replaced(draft.layers, find(members, self.name), copied(self.value))
            )
        own = variable(inputs, members, self.name)
        if own.on == "link" and self.reaches is not None:
            raise RivernetError(f"{self.name} belongs to links. Leave out reaches.")
        where = own.sites(inputs) if self.reaches is None else self._where(inputs.river)
        return Watched(Nudged([own], partial(self._nudge, where))).apply(draft)

    def _nudge(self, where: Mask, _: int, old: Any, sites: Any) -> Any:
        return (self._new(old) - old) * where[sites]

    def unread(self, draft: Draft) -> str | None:
        address, read = find(draft.members, self.name), draft.inputs.parameters
        if address.field not in UNOBSTRUCTED or any(
            (n, address.field) in read for n in address.members
        ):
            return None
        return f"That layer never reads {self.name!r}, so the population does not depend on it."


@dataclass(frozen=True)
class Watched(Edit):
    """Put a probe between the layers and what they read."""

    probe: Probe

    def apply(self, draft: Draft) -> Draft:
        return Draft(draft.inputs.watched(self.probe), draft.layers)


@dataclass(frozen=True)
class Restored(Edit):
    """Take up the edits of another model on the same pieces."""

    barriers: Barriers
    probes: tuple[Probe, ...]

    def apply(self, draft: Draft) -> Draft:
        return draft.having(barriers=self.barriers, probes=self.probes)


def _by_reach(table: Any, river: Snapshot) -> tuple[Mask, Floats] | None:
    """Without a loop: which pieces a sound Series of whole reaches covers, and their values."""
    if not (isinstance(table, pd.Series) and table.dtype.kind in "fi" and table.index.nlevels == 1):
        return None
    reach, ids = river.parent_numbers
    row, given = ids.get_indexer(table.index), np.full(len(ids), np.nan)
    given[row] = table.to_numpy(float)
    if (row < 0).any() or np.isfinite(given).sum() != len(table):
        return None
    where = ~np.isnan(given[reach])
    return where, given[reach][where]


def as_edits(changes: Changes, inputs: Inputs) -> list[Edit]:
    if not isinstance(changes, Mapping):
        edits = list(one_or_several(changes))
        if all(isinstance(edit, Edit) for edit in edits):
            return edits
        raise RivernetError(f"changes is {changes!r}. Give a mapping, as in {{'Hop.down': 0.3}}.")
    return [
        RemoveBarrier(value)
        if name == "remove" and not is_number(value) | inputs.river.has("reach", name)
        else (SetParameter if is_parameter(inputs, name) else SetAttribute)(name, value)
        for name, value in changes.items()
    ]


def barrier_range(river: Snapshot, attribute: str, where: str) -> Range:
    """The values that a barrier's attribute may take. It must be one that the river knows."""
    if not (known("link", attribute) or river.has("link", attribute)):
        names = dict.fromkeys([*UNOBSTRUCTED, *river.names("link")])
        raise RivernetError(
            f"{where} sets {attribute!r}, which no barrier has. {choices(attribute, names)}"
        )
    return PROBABILITY if attribute in UNOBSTRUCTED else ANY
