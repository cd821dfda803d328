"""Names for layers' parameters: ``[phase/]Layer[#n or (stage)].parameter[key]``."""

import dataclasses
import itertools
import re
from collections import Counter
from collections.abc import Iterable, Mapping, Sequence
from dataclasses import dataclass
from typing import Any

from rivernet.errors import RivernetError, choices, listing
from rivernet.layers import Layer
from rivernet.layers.parameters import one_or_several
from rivernet.model.schedule import Member, each_member

_ADDRESS = re.compile(
    r"(?P<layer>(?:[^/\[]+/)?\w+(?:#\d+|\([^)]+\))?)\.(?P<field>\w+)(?:\[(?P<key>.+)\])?"
)


@dataclass(frozen=True)
class Address:
    """One parameter, in every member that the name fits."""

    members: frozenset[int]
    field: str
    key: str | None

    @property
    def label(self) -> str:
        """The layer's own name for it."""
        return self.field if self.key is None else f"{self.field}[{self.key}]"


def looks_like_address(name: object) -> bool:
    return isinstance(name, str) and _ADDRESS.fullmatch(name) is not None


def find(members: Sequence[Member], name: str) -> Address:
    parts = _ADDRESS.fullmatch(name)
    assert parts
    names = _names(members)
    fitting = [member for member in members if parts["layer"] in names[member.number]]
    if not fitting:
        known = dict.fromkeys(itertools.chain(*names))
        raise RivernetError(
            f"{name!r} names no layer of this model. {choices(parts['layer'], known)}"
        )
    field, key = parts["field"], parts["key"] and _spelled(parts["key"].split("->"))
    fields = _fields(fitting[0].layer)
    if field not in fields:
        raise RivernetError(
            f"{fitting[0].name} has no parameter {field!r}. {choices(field, fields)}"
        )
    keys = {member.number: _keys(getattr(member.layer, field)) for member in fitting}
    having = frozenset(number for number, own in keys.items() if key is None or key in own)
    if not having:
        known = dict.fromkeys(itertools.chain(*keys.values()))
        raise RivernetError(
            f"{parts['layer']}.{field} has no entry {key!r}. It has: {listing(known, 12)}."
        )
    return Address(having, field, key)


def replaced(layers: Sequence[Layer], address: Address, value: Any) -> tuple[Layer, ...]:
    numbers = itertools.count()

    def change(layer: Any) -> Any:
        if next(numbers) not in address.members:
            return layer
        old = getattr(layer, address.field)
        new = value if address.key is None else {**old, _keys(old)[address.key]: value}
        return dataclasses.replace(layer, **{address.field: new})

    return each_member(layers, change)


def parameter_names(
    members: Sequence[Member], read: Iterable[tuple[int, str]]
) -> dict[tuple[int, str], str]:
    """The simplest name that fits each alone, for those of the values read that are parameters."""
    layers = layer_names(members)
    return {
        (number, label): f"{layers[number]}.{label}"
        for number, label in read
        if label.partition("[")[0] in _fields(members[number].layer)
    }


def layer_names(members: Sequence[Member]) -> list[str]:
    names = _names(members)
    fits = Counter(itertools.chain(*names))
    return [next(name for name in own if fits[name] == 1) for own in names]


def _names(members: Sequence[Member]) -> list[list[str]]:
    """Every name that fits each member."""
    seen: Counter[str] = Counter()
    names = []
    for member in members:
        seen[member.name] += 1
        stage = getattr(member.layer, "stage", None)
        stages = () if stage is None else one_or_several(stage)
        own = [member.name, *(f"{member.name}({name})" for name in dict.fromkeys(stages))]
        if member.phase is not None:
            own += [f"{member.phase}/{name}" for name in own]
        names.append([*own, f"{member.name}#{seen[member.name]}"])
    return names


def _fields(layer: Any) -> list[str]:
    return [f.name for f in dataclasses.fields(layer)] if dataclasses.is_dataclass(layer) else []


def _keys(table: Any) -> dict[str, Any]:
    keys = table if isinstance(table, Mapping) else ()
    return {_spelled(key if isinstance(key, tuple) else [key]): key for key in keys}


def _spelled(stages: Sequence[Any]) -> str:
    return " -> ".join(str(stage).strip() for stage in stages)
