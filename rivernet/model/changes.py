"""Give a compiled model other parameter values or attributes."""

from collections.abc import Mapping
from typing import Any

import numpy as np
import pandas as pd

from rivernet.arrays import Floats
from rivernet.errors import RivernetError
from rivernet.layers.parameters import copied
from rivernet.layers.sites import as_table, refuse_unknown, site_keys
from rivernet.model.addresses import find, replaced
from rivernet.model.compiled import Compiled
from rivernet.model.schedule import own_copies
from rivernet.model.variables import is_parameter
from rivernet.network.attributes import ANY, UNOBSTRUCTED, On, as_numbers, is_number


def changed(inner: Compiled, changes: Mapping[str, Any]) -> Compiled:
    if not isinstance(changes, Mapping):
        raise RivernetError(f"changes is {changes!r}. Give a mapping, as in {{'Hop.down': 0.3}}.")
    river, layers = inner.river, inner.layers
    for name, value in changes.items():
        if is_parameter(inner.inputs, name):
            layers = replaced(layers, find(inner.schedule.members, name), copied(value))
        elif name in inner.inputs.fields:
            raise RivernetError(f"A layer writes {name!r}. Change what that layer reads instead.")
        else:
            on = inner.variable(name).on
            river = river.with_numbers(on, name, _new_values(inner, on, name, value))
    return inner.varied(river=river, layers=own_copies(layers, inner.time))


def _new_values(inner: Compiled, on: On, name: str, value: Any) -> Floats:
    river = inner.river
    values = river.numbers(on, name)[0].copy()
    if is_number(value):
        ANY.check_argument(value, name)
        if on == "reach":
            values[:] = value
        elif name in UNOBSTRUCTED:
            values[river.streams[inner.barriers.obstructed]] = value
        else:
            values[~np.isnan(values)] = value
        return values
    if not isinstance(value, Mapping | pd.Series):
        raise RivernetError(f"{name} is {value!r}. Give a number, or a mapping by {on}.")
    table = as_table(value, name)
    keys = site_keys(river, on, np.arange(len(values)))
    refuse_unknown(table, keys, on)
    at = [at for at, (own, other) in enumerate(keys) if own in table or other in table]
    new = [table.get(keys[site][0], table.get(keys[site][1])) for site in at]
    values[at] = as_numbers(new, name, lambda n: river.place(on, at[n]))
    ANY.check(values[at], name, lambda n: river.place(on, at[n]))
    return values
