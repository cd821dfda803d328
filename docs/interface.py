"""The public interface: what the reference shows, and what the tests ask docstrings of."""

import inspect
import re
import typing
from functools import cached_property

import rivernet
from rivernet.layers import Layer
from rivernet.model.edits import Edit
from rivernet.model.model import Model
from rivernet.network.cutting import Cut

MODEL_MEMBERS = [
    *("changed", "cut", "layers", "matrix", "numbers", "parameters"),
    *("species", "stages", "states", "threshold", "time"),
]
"""A model's other members are for the analyses."""
MADE_BY_RIVERNET = [rivernet.Assessment, rivernet.Fit, rivernet.Species, rivernet.layers.Context]
"""Public classes that users are given, and never make."""
LEFT_OUT = {
    "FILES",
    "after",
    "carried",
    "check",
    "classes",
    "counts_barriers",
    "drift_error",
    "eras",
    "files",
    "follows_years",
    "met_by",
    "of",
    "other_budgets",
    "wholes",
}
"""Members of other classes that only rivernet itself uses, or that are older names of others."""


def public_names():
    """By namespace, each name as users write it and what it stands for."""
    spaces = {"rivernet": {}}
    for name in rivernet.__all__:
        value = getattr(rivernet, name)
        if inspect.ismodule(value):
            spaces[f"rivernet.{name}"] = {own: getattr(value, own) for own in value.__all__}
        else:
            spaces["rivernet"][name] = value
    return spaces


def public_members(kind):
    """The names in a class that users may rely on."""
    if kind is rivernet.Community:
        return ["changed", "invaders", "models", "states"]
    if issubclass(kind, Model):
        return MODEL_MEMBERS
    # The methods of a built-in layer or edit are for the model to call.
    is_built_in = issubclass(kind, Layer | Edit) and kind.__module__ != Layer.__module__
    if is_built_in or issubclass(kind, BaseException):
        return []
    ours = [base for base in kind.__mro__ if base.__module__.startswith("rivernet")]
    names = (name for base in ours for name in [*inspect.get_annotations(base), *vars(base)])
    return [name for name in dict.fromkeys(names) if name[0] != "_" and name not in LEFT_OUT]


def classes_in(annotation):
    if inspect.isclass(annotation) and annotation.__module__.startswith("rivernet"):
        yield annotation
    for inner in typing.get_args(annotation):
        yield from classes_in(inner)


def returned_by(value):
    """The project's classes that a function returns, or a class's public methods and properties."""
    if inspect.isclass(value):
        for name in public_members(value):
            if not inspect.isclass(member := getattr(value, name, None)):
                yield from returned_by(member)
    elif isinstance(value, property | cached_property):
        yield from returned_by(value.fget if isinstance(value, property) else value.func)
    elif inspect.isroutine(value):
        function = inspect.unwrap(value)
        annotation = getattr(function, "__annotations__", {}).get("return")
        if isinstance(annotation, str):  # It may name a class that only type checkers import.
            names = re.findall(r"\w+", annotation)
            annotation = tuple[tuple(function.__globals__.get(name) for name in names)]
        yield from classes_in(annotation)


def result_classes(public):
    """The classes that users meet only as what is returned."""
    found, pending = [Cut], list(public)
    while pending:
        for kind in returned_by(pending.pop()):
            if kind not in [Model, *found, *public] and not kind.__name__.startswith("_"):
                found.append(kind)
                pending.append(kind)
    return sorted(found, key=lambda kind: kind.__name__)
