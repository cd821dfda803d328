"""Turn a parameter into one number for each reach, or for each link."""

from collections.abc import Hashable, Mapping
from dataclasses import dataclass, field
from functools import reduce
from operator import mul
from typing import Any

import numpy as np
import pandas as pd

from rivernet.arrays import Indices, Mask
from rivernet.errors import RivernetError, count, listing
from rivernet.layers import functions
from rivernet.layers.parameters import Curve, Parameter, Product
from rivernet.network.attributes import (
    UNOBSTRUCTED,
    On,
    Range,
    as_numbers,
    is_blank,
    is_number,
    known,
)
from rivernet.network.snapshot import Snapshot
from rivernet.numerics.autodiff import Traced, plain


@dataclass
class Inputs:
    """All that one evaluation of a model's layers reads, and a record of what it did read."""

    river: Snapshot
    obstructed: Mask
    assume: Mapping[str, float]
    removed: Mask | None = None
    """Stream links whose barriers are taken away."""
    differentiate: tuple[On, str] | None = None
    traced: Traced | None = None
    fields: dict[str, Any] = field(default_factory=dict)
    read: set[tuple[On, str]] = field(default_factory=set)
    assumed: dict[str, Mask] = field(default_factory=dict)


class Sites:
    """All reaches, or some of the links."""

    def __init__(self, inputs: Inputs, on: On, among: Indices) -> None:
        self.inputs, self.river, self.on, self.among = inputs, inputs.river, on, among
        self.size = len(among)
        self.fields = inputs.fields if on == "reach" else {}
        self.assume = inputs.assume if on == "reach" else {}

    def place(self, at: int) -> str:
        return self.river.place(self.on, self.among[at])

    def names(self) -> list[str]:
        return [*self.river.names(self.on), *self.fields]

    def has(self, name: str) -> bool:
        supplied = name in self.fields or name in self.assume or self._has_default(name)
        return supplied or self.river.has(self.on, name)

    def resolve(self, parameter: Parameter, label: str, within: Range) -> Any:
        if is_number(parameter):
            within.check_argument(parameter, label)
            return np.full(self.size, parameter, dtype=float)
        values = self._values(parameter, label)
        if names := _attributes_in(parameter):
            label = f"{label} (from {listing(map(repr, names))})"
        within.check(plain(values), label, self.place)
        return values

    def _values(self, parameter: Parameter, label: str) -> Any:
        if isinstance(parameter, str):
            return self.numbers(parameter)
        if isinstance(parameter, Mapping | pd.Series):
            return self._looked_up(parameter, label)
        if isinstance(parameter, Curve):
            name = f"{label}: {parameter.attribute}"
            values = self.numbers(parameter.attribute)
            parameter.domain.check(plain(values), name, self.place)
            return parameter.at(values)
        if isinstance(parameter, Product):
            factors = (self.resolve(factor, label, Range()) for factor in parameter.factors)
            return reduce(mul, factors, np.ones(self.size))
        if callable(parameter):
            return functions.evaluate(parameter, self, label) if self.size else np.zeros(0)
        raise RivernetError(
            f"{label} is {parameter!r}. Give a number, the name of an attribute, a mapping or "
            f"Series by {self.on}, or a function of attributes."
        )

    def numbers(self, name: str, default: float | None = None) -> Any:
        inputs = self.inputs
        inputs.read.add((self.on, name))
        if name in self.fields:
            return self.fields[name]
        values, absent = self.river.numbers(self.on, name)
        if name in self.assume:
            inputs.assumed[name] = np.isnan(values)
            values = np.where(inputs.assumed[name], self.assume[name], values)
        elif default is not None:
            values = np.where(absent, default, values)
        else:
            self.river.refuse_absent(self.on, name, self.among[absent[self.among]])
        self.river.check(self.on, name, values, self.among)
        if inputs.removed is not None and self._has_default(name):
            values = values.copy()
            values[self.river.streams[inputs.removed]] = UNOBSTRUCTED[name]
        if inputs.differentiate == (self.on, name):
            if inputs.traced is None:
                inputs.traced = Traced(np.zeros(len(values)))
            return (values + inputs.traced)[self.among]
        return values[self.among]

    def column(self, name: str, default: Any = None) -> Any:
        """An attribute as a function sees it: numbers where it is numeric, else its own values."""
        attribute = known(self.on, name)
        if name in self.fields or (attribute and attribute.within):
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
        if isinstance(table, pd.Series):
            if not table.index.is_unique:
                repeated = table.index[table.index.duplicated()].tolist()[0]
                raise RivernetError(f"{label} lists {repeated!r} twice. Keep one value.")
            table = table.to_dict()
        found = [table.get(key, table.get(other)) for key, other in self._keys()]
        lacking = [at for at, value in enumerate(found) if value is None]
        if lacking:
            others = f" nor for {count(len(lacking) - 1, 'other')}" * (len(lacking) > 1)
            raise RivernetError(
                f"{label} has no value for {self.place(lacking[0])}{others}. Give one for each."
            )
        return as_numbers(found, label, self.place)

    def _keys(self) -> list[tuple[Hashable, Hashable]]:
        """A piece also answers to the reach it was cut from, and a link to its barrier's id."""
        river = self.river
        if self.on == "reach":
            return list(zip(river.ids, river.parents, strict=True))
        ids, links = river.ids, river.records["link"]
        return [
            ((ids[river.above[at]], ids[river.below[at]]), links[at].get("barrier"))
            for at in self.among
        ]


def _attributes_in(parameter: Parameter) -> list[str]:
    if isinstance(parameter, Product):
        return [name for factor in parameter.factors for name in _attributes_in(factor)]
    return [parameter] if isinstance(parameter, str) else []
