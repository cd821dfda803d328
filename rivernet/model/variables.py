"""What a model can be differentiated by: an attribute, or a parameter of its layers."""

from collections.abc import Hashable
from dataclasses import dataclass
from typing import Any

import numpy as np

from rivernet.arrays import Indices, Mask
from rivernet.errors import RivernetError, choices, listing
from rivernet.layers.sites import Inputs, Probe
from rivernet.model.addresses import Address, find, looks_like_address
from rivernet.model.schedule import Schedule
from rivernet.network.attributes import UNOBSTRUCTED, On
from rivernet.numerics.autodiff import Traced

_SITES: tuple[On, On] = ("reach", "link")


@dataclass(frozen=True)
class Variable:
    on: On
    name: str
    address: Address | None = None
    """None for an attribute."""


class Tracer(Probe):
    """Adds a traced 0 to a variable at every site; if ``relative``, times the variable's value."""

    def __init__(self, variable: Variable, sites: int, *, relative: bool = False) -> None:
        self.variable, self.relative = variable, relative
        self.leaf = Traced(np.zeros(sites))

    def attribute(self, on: On, name: str, values: Any) -> Any:
        # A layer may write over the attribute that it reads; what it wrote is already traced.
        if Variable(on, name) != self.variable or isinstance(values, Traced):
            return values
        return self._nudged(values, self.leaf)

    def parameter(self, member: int, name: str, values: Any, sites: Any, applies: Mask) -> Any:
        address = self.variable.address
        if address and member in address.members and name == address.label:
            return self._nudged(values, self.leaf[sites] * applies)
        return values

    def _nudged(self, values: Any, nudge: Any) -> Any:
        return values * (1 + nudge) if self.relative else values + nudge


class Recorder(Probe):
    """Keeps what each layer read, by the layer's number and its own name for the parameter."""

    def __init__(self) -> None:
        self.values: dict[tuple[int, str], Any] = {}
        self.sites: dict[tuple[int, str], Indices] = {}

    def parameter(self, member: int, name: str, values: Any, sites: Any, applies: Mask) -> Any:
        self.values[member, name], self.sites[member, name] = values, sites
        return values


def is_parameter(inputs: Inputs, name: str) -> bool:
    """An attribute may have a dot in its name too, and then it comes first."""
    return looks_like_address(name) and not any(inputs.river.has(on, name) for on in _SITES)


def variable(inputs: Inputs, schedule: Schedule, name: str, on: On | None = None) -> Variable:
    if not isinstance(name, Hashable):
        raise RivernetError(f"Expected the name of one attribute or parameter, not {name!r:.60}.")
    if on not in (None, *_SITES):
        raise RivernetError(f"on is {on!r}. Change it to 'reach' or 'link'.")
    if not is_parameter(inputs, name):
        return Variable(_where_it_lies(inputs, name, on), name)
    address = find(schedule.members, name)
    read = {label: at for (n, label), at in inputs.parameters.items() if n in address.members}
    if address.label not in read:
        raise RivernetError(
            f"{name} is not a number that varies smoothly in this model. That layer's are: "
            f"{listing(read, 12)}."
        )
    return Variable(read[address.label], name, address)


def _where_it_lies(inputs: Inputs, name: str, on: On | None) -> On:
    sites = _SITES if on is None else (on,)
    found = [site for site in sites if (site, name) in inputs.read] or [
        site
        for site in sites
        if inputs.river.has(site, name) or (site == "link" and name in UNOBSTRUCTED)
    ]
    if not found:
        known = {n for site in sites for n in inputs.river.names(site)}
        known |= {n for _, n in inputs.read}
        raise RivernetError(
            f"The river has no attribute {name!r}. {choices(name, sorted(map(str, known)))} "
            "A layer's parameter is named as in 'Hop.down': see model.parameters."
        )
    if len(found) > 1:
        raise RivernetError(f"Both reaches and links have {name!r}. Add on='reach' or on='link'.")
    return found[0]
