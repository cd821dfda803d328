"""Turn a parameter into one number for each reach, or for each link."""

from collections.abc import Hashable, Iterable, Mapping
from dataclasses import dataclass, field, replace
from functools import reduce
from itertools import pairwise
from operator import mul
from typing import Any

import networkx as nx
import numpy as np
import pandas as pd

from rivernet.arrays import Indices, Mask
from rivernet.errors import RivernetError, choices, count, listing, quoted
from rivernet.layers import functions
from rivernet.layers.obstacles import PassageRule
from rivernet.layers.parameters import By, Curve, Exp, Parameter, Product, parts, spelled
from rivernet.layers.positions import POSITIONS
from rivernet.network.attributes import (
    UNOBSTRUCTED,
    On,
    Range,
    as_numbers,
    is_blank,
    is_number,
    known,
)
from rivernet.network.barriers import Barriers, find_barriers
from rivernet.network.snapshot import Snapshot
from rivernet.numerics.autodiff import plain


class Probe:
    """Sees, and may replace, each array on its way to a layer."""

    def attribute(self, on: On, name: str, values: Any) -> Any:
        """``values`` are by reach, or by link of any kind."""
        return values

    def parameter(self, member: int, name: str, values: Any, sites: Indices, applies: Mask) -> Any:
        """``values`` are for these reaches or links, and come from the parameter if it applies."""
        return values

    def part(self, member: int, name: str, values: Any, sites: Indices) -> Any:
        """``values`` are those of a part of a parameter, such as one factor of a product."""
        return values


@dataclass
class Inputs:
    """All that one evaluation of a model's layers reads, and a record of what it did read."""

    river: Snapshot
    barriers: Barriers
    assume: Mapping[str, float]
    probes: tuple[Probe, ...] = ()
    memo: dict[Any, Any] = field(default_factory=dict)
    """Work that every evaluation on these reaches and links can share."""
    fields: dict[str, Any] = field(default_factory=dict)
    read: set[tuple[On, str]] = field(default_factory=set)
    parameters: dict[tuple[int, str], On] = field(default_factory=dict)
    """By the layer's number and its own name for the parameter."""
    ranges: dict[tuple[int, str], Range] = field(default_factory=dict)
    """The values that the layers allow for those parameters."""
    passage: dict[str, dict[tuple[int, str], Parameter]] = field(default_factory=dict)
    """By role, such as ``pass_up``: those of the parameters that layers declared for it."""
    assumed: dict[str, Mask] = field(default_factory=dict)
    remarks: dict[str, None] = field(default_factory=dict)
    keeps_origin: bool = False
    whole_lengths: bool = False
    """Whether the length of a piece's whole reach stands for the piece's own."""
    recall: dict[Any, Any] | None = None
    """While a timeline's years are being made: what the layers gave for the year before."""

    @classmethod
    def of(cls, river: "nx.DiGraph | Snapshot", assume: Mapping[str, float] = {}) -> "Inputs":
        """A river that no layer has read."""
        river = Snapshot(river)
        return cls(river, find_barriers(river), assume)

    def unread(self) -> "Inputs":
        """The same, ready for another evaluation."""
        return Inputs(self.river, self.barriers, self.assume, self.probes, self.memo)

    def watched(self, probe: Probe) -> "Inputs":
        return replace(self, probes=(*self.probes, probe))


class Sites:
    """All reaches, or some of the links."""

    def __init__(self, inputs: Inputs, on: On, among: Indices, member: int | None = None) -> None:
        """``member`` is the number of the layer that reads them."""
        self.inputs, self.river, self.on, self.among = inputs, inputs.river, on, among
        self.size, self._member = len(among), member
        self.fields = inputs.fields if on == "reach" else {}
        self.assume = inputs.assume if on == "reach" else {}

    def place(self, at: int) -> str:
        return self.river.place(self.on, self.among[at])

    def names(self) -> list[str]:
        return [*self.river.names(self.on), *self.fields]

    def has(self, name: str) -> bool:
        supplied = name in self.fields or name in self.assume or self._has_default(name)
        own = supplied or self.river.has(self.on, name) or self._is_position(name)
        return own or self._beside(name) is not None

    def given(self, parameter: Parameter) -> Mask:
        """Where an attribute or a mapping has a value. It must have one somewhere."""
        given: Mask = np.ones(self.size, bool)
        if isinstance(parameter, Mapping | pd.Series):
            keys = site_keys(self.river, self.on, self.among)
            refuse_unknown(parameter.keys(), keys, self.on)
            given[:] = [own in parameter or other in parameter for own, other in keys]
        elif isinstance(parameter, str) and parameter not in (*self.fields, *self.assume):
            given = ~np.isnan(self.river.numbers(self.on, parameter)[0][self.among])
            if not given.any() and (self.on, parameter) != ("link", "overland"):
                self._refuse_absent(parameter, self.among)
        return given

    def resolve(self, parameter: Parameter, label: str, within: Range, path: str = "") -> Any:
        if is_number(parameter):
            within.check_argument(parameter, label)
            return np.full(self.size, parameter, dtype=float)
        values = self._values(parameter, label, path or label)
        if names := _attributes_in(parameter):
            label = f"{label} (from {listing(map(repr, names))})"
        within.check(plain(values), label, self.place)
        return values

    def _part(self, part: Parameter, label: str, path: str) -> Any:
        values = self.resolve(part, label, Range(), path)
        if self._member is not None:
            for probe in self.inputs.probes:
                values = probe.part(self._member, path, values, self.among)
        return values

    def _values(self, parameter: Parameter, label: str, path: str) -> Any:
        def inside() -> list[Any]:
            return [self._part(x, label, f"{path}[{key}]") for key, x in parts(parameter).items()]

        if isinstance(parameter, str):
            return self.numbers(parameter)
        if isinstance(parameter, Mapping | pd.Series):
            return self._looked_up(parameter, label)
        if isinstance(parameter, Curve):
            name = f"{label}: {parameter.attribute}"
            values = self.numbers(parameter.attribute)
            parameter.domain.check(plain(values), name, self.place)
            return _interpolated(values, inside()) if self.inputs.probes else parameter.at(values)
        if isinstance(parameter, Product):
            return reduce(mul, inside(), np.ones(self.size))
        if isinstance(parameter, Exp):
            with np.errstate(over="ignore"):  # Infinity is refused afterwards, by name.
                return np.exp(inside()[0])
        if isinstance(parameter, By):
            return self._by_class(parameter, label, path)
        if isinstance(parameter, PassageRule):
            return self._by_rule(parameter, label)
        if callable(parameter):
            return functions.evaluate(parameter, self, label) if self.size else np.zeros(0)
        raise RivernetError(
            f"{label} is {parameter!r}. Give a number, the name of an attribute, a mapping or "
            f"Series by {self.on}, or a function of attributes."
        )

    def numbers(self, name: str, default: float | None = None) -> Any:
        inputs = self.inputs
        if beside := self._beside(name):
            return beside[0].numbers(beside[1], default)
        inputs.read.add((self.on, name))
        if name in self.fields:
            return self._probed(name, self.fields[name])
        if self._is_position(name):
            if name not in inputs.memo:
                inputs.memo[name] = POSITIONS[name](self.river)
            return self._probed(name, inputs.memo[name])
        values, absent = self.river.numbers(self.on, name)
        if name in self.assume:
            inputs.assumed[name] = np.isnan(values)
            values = np.where(inputs.assumed[name], self.assume[name], values)
        elif default is not None:
            values = np.where(absent, default, values)
        else:
            self._refuse_absent(name, self.among[absent[self.among]])
        self.river.check(self.on, name, values, self.among)
        if self._has_default(name) and inputs.barriers.removed.any():
            values = values.copy()
            values[self.river.streams[inputs.barriers.removed]] = UNOBSTRUCTED[name]
        return self._probed(name, values)

    def _probed(self, name: str, values: Any) -> Any:
        for probe in self.inputs.probes:
            values = probe.attribute(self.on, name, values)
        if self.inputs.whole_lengths and name == "length_km":
            parent, _ = self.river.parent_numbers
            values = np.bincount(parent, values)[parent]
        return values[self.among]

    def _beside(self, name: str) -> "tuple[Sites, str] | None":
        """A link reads ``x`` or ``x_above`` from the reach above it, and ``x_below`` from below."""
        if self.on == "reach" or known("link", name) or self.river.has("link", name):
            return None
        ends = self.river.below if name.endswith("_below") else self.river.above
        reaches = Sites(replace(self.inputs, whole_lengths=True), "reach", ends[self.among])
        own = name.removesuffix("_below").removesuffix("_above")
        return (reaches, own) if reaches.has(own) else None

    def _refuse_absent(self, name: str, lacking: Indices) -> None:
        if len(lacking) and self.on == "reach" and not (known("reach", name) or self.has(name)):
            raise RivernetError(
                f"No reach has the attribute {name!r}, and no earlier layer writes it. Add it to "
                f"the river, list first the layer that writes it, or name another. "
                f"{choices(name, self.names())}"
            )
        self.river.refuse_absent(self.on, name, lacking)

    def _is_position(self, name: str) -> bool:
        own = self.on != "reach" or name not in POSITIONS or name in self.assume
        return not (own or self.river.has("reach", name))

    def _by_class(self, parameter: By, label: str, path: str) -> Any:
        """Each class's own parameter is read at that class's sites alone."""
        classes = plain(self.column(parameter.attribute))
        values: Any = np.zeros(self.size)
        left = np.ones(self.size, bool)
        cases = [(classes == key, key, own) for key, own in parameter.classes().items()]
        for members, key, own in [*cases, (left, "otherwise", parameter.otherwise)]:
            at = np.flatnonzero(members & left)
            if len(at) and own is None:
                raise RivernetError(
                    f"{label} has no value for {parameter.attribute} {classes.tolist()[at[0]]!r}, "
                    f"at {self.place(at[0])}. Give one, or a value for otherwise."
                )
            if len(at):
                sites = Sites(self.inputs, self.on, self.among[at], self._member)
                found = sites._part(own, label, f"{path}[{spelled(key)}]")
                values = values + np.bincount(at, found, self.size)
                left[at] = False
        return values

    def _by_rule(self, rule: PassageRule, label: str) -> Any:
        river, stated = self.river, self.numbers(rule.role)
        holds = river.numbers("link", rule.marker)[0][self.among] == plain(stated)
        holds |= np.isin(self.among, river.streams[self.inputs.barriers.added]) & (stated == 1)
        holds &= np.logical_or(*rule.covers(river, self.among))
        own = rule.at(
            river,
            self.among,
            self.numbers("height_m", 0.0),
            lambda part, name, within: self.resolve(part, f"{label}: {name}", within),
        )
        # The derivative by the attribute is that of a change to what the rule gives.
        return np.where(holds, own + (stated - plain(stated)), stated)

    def column(self, name: str, default: Any = None) -> Any:
        """An attribute as a function sees it: numbers where it is numeric, else its own values."""
        if beside := self._beside(name):
            return beside[0].column(beside[1], default)
        attribute = known(self.on, name)
        if name in self.fields or self._is_position(name) or (attribute and attribute.within):
            return self.numbers(name, default)
        own = self.river.column(self.on, name)
        if all(v is None or is_number(v) for v in own) and (default is None or is_number(default)):
            return self.numbers(name, default)
        self.inputs.read.add((self.on, name))
        filled = (default if is_blank(value) else value for value in own)
        return np.fromiter(filled, object, len(own))[self.among]

    def _has_default(self, name: str) -> bool:
        return self.on == "link" and name in UNOBSTRUCTED

    def _looked_up(self, table: Any, label: str) -> Any:
        table = as_table(table, label)
        keys = site_keys(self.river, self.on, self.among)
        found = [table.get(key, table.get(other)) for key, other in keys]
        lacking = [at for at, value in enumerate(found) if value is None]
        if lacking:
            more = len({keys[at][1] for at in lacking} if self.on == "reach" else lacking) - 1
            others = f" nor for {count(more, 'other')}" * bool(more)
            raise RivernetError(
                f"{label} has no value for {self.place(lacking[0])}{others}. Give one for each."
            )
        return as_numbers(found, label, self.place)


def as_table(given: "Mapping[Any, Any] | pd.Series", label: str) -> Mapping[Any, Any]:
    if not isinstance(given, pd.Series):
        return given
    if not given.index.is_unique:
        repeated = given.index[given.index.duplicated()].tolist()[0]
        raise RivernetError(f"{label} lists {repeated!r} twice. Keep one value.")
    return dict(given.items())


def site_keys(river: Snapshot, on: On, among: Indices) -> list[tuple[Hashable, Hashable]]:
    """A piece also answers to the reach it was cut from, and a link to its barrier's id."""
    ids = river.ids
    if on == "reach":
        return [(ids[at], river.parents[at]) for at in among.tolist()]
    barriers = river.column("link", "barrier")
    return [((ids[river.above[at]], ids[river.below[at]]), barriers[at]) for at in among.tolist()]


def refuse_unknown(named: Iterable[Any], keys: list[tuple[Hashable, Hashable]], on: On) -> None:
    sites = {key for pair in keys for key in pair} - {None}
    for key in named:
        if key not in sites:
            raise RivernetError(f"There is no {on} {quoted(key)} in this river. Check its id.")


def _interpolated(at: Any, knots: list[Any]) -> Any:
    """``np.interp`` where each site has its own points, listed as x, y, x, y and so on."""
    x, y = knots[::2], knots[1::2]
    values = np.where(at < x[0], y[0], y[-1])
    for (left, right), (low, high) in zip(pairwise(x), pairwise(y), strict=True):
        line = (high - low) / (right - left) * (at - left) + low
        values = np.where((left <= at) & (at < right), line, values)
    return values


def _attributes_in(parameter: Parameter) -> list[str]:
    if isinstance(parameter, Product):
        return [name for factor in parameter.factors for name in _attributes_in(factor)]
    return [parameter] if isinstance(parameter, str) else []
