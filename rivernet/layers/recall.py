"""Work that one year's run of the layers leaves for the next."""

from collections.abc import Callable, Hashable
from dataclasses import replace
from operator import is_
from typing import Any, TypeVar, cast

import numpy as np

from rivernet.layers.sites import Inputs

Result = TypeVar("Result")
_RECORDS = "parameters", "ranges", "assumed", "remarks"


def recalled(
    inputs: Inputs, key: Hashable, source: object, work: Callable[[Inputs], Result]
) -> Result:
    """``work(inputs)``, or what it last gave if all that it read then is the very same objects.

    ``source`` is the layer or the parameter that it evaluates. Attributes are read only through the
    inputs, which keep a record, so no change is missed.
    """
    if inputs.recall is None or inputs.probes:
        return work(inputs)
    key = id(inputs.memo), key  # Each species of a community has its own.
    grounds, own, result = inputs.recall.get(key, (None, None, None))
    if not (grounds and all(map(is_, grounds, _grounds(inputs, source, own)))):
        blank: dict[str, Any] = {name: {} for name in _RECORDS}
        own = replace(inputs, read=set(), passage={}, **blank)
        result = work(own)
        inputs.recall[key] = _grounds(inputs, source, own), own, result
    inputs.read |= own.read
    for name in _RECORDS:
        getattr(inputs, name).update(getattr(own, name))
    for role, declared in own.passage.items():
        inputs.passage.setdefault(role, {}).update(declared)
    return cast(Result, result)


def unless_changed(
    inputs: Inputs, key: Hashable, grounds: list[Any], work: Callable[[], Result]
) -> Result:
    """``work()``, or what it last gave if these, and the links, are the very same objects."""
    if inputs.recall is None or inputs.probes:
        return work()
    key, river = (id(inputs.memo), key), inputs.river.records
    grounds = [river["link"], river["reach"].version("length_km"), *grounds]
    before, result = inputs.recall.get(key, ((), None))
    if len(before) != len(grounds) or not all(map(is_, before, grounds)):
        inputs.recall[key] = _, result = grounds, work()
    return cast(Result, result)


def as_before(inputs: Inputs, key: Hashable, values: Any) -> Any:
    """A field; or last year's array if that is equal, so that its readers need not run again."""
    if inputs.recall is None or inputs.probes:
        return values
    if not np.array_equal(inputs.recall.get(key := (id(inputs.memo), key), ()), values):
        inputs.recall[key] = values
    return inputs.recall[key]


def _grounds(inputs: Inputs, source: object, record: Inputs) -> list[Any]:
    fields, records = inputs.fields, inputs.river.records
    read = (fields.get(name, records[on].version(name)) for on, name in record.read)
    return [source, inputs.barriers, records["link"], *read]
