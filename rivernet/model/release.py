"""The population with which a run begins."""

from collections.abc import Mapping
from dataclasses import dataclass
from typing import Any, TypeAlias

import numpy as np
import pandas as pd

from rivernet.arrays import Floats
from rivernet.errors import RivernetError, choices, quoted
from rivernet.model.model import Model
from rivernet.network.attributes import Range, as_numbers
from rivernet.network.snapshot import labels


@dataclass(frozen=True)
class Census:
    """Numbers by piece, which can tell the two sides of a barrier within a reach apart."""

    numbers: Floats


Initial: TypeAlias = "Mapping[Any, float] | pd.Series | Census"
"""Counts by ``(reach, stage)``; by reach alone if the model has one stage."""

_COUNT = Range(0, wording="a count of individuals: a finite number, 0 or more")


def released(model: Model, initial: Initial, *, whole: bool = False) -> Floats:
    """The census, with each count spread evenly along its reach; if ``whole``, as individuals."""
    if isinstance(initial, Census):  # Rounding each piece by itself would empty the short ones.
        rounded: Floats = np.diff(np.round(np.cumsum(initial.numbers)), prepend=0)
        return rounded if whole else initial.numbers
    counts, pieces = counted(model, initial), model.pieces
    if not whole:
        return np.ravel(counts[:, pieces.reach] * pieces.shares())
    if len(broken := np.argwhere(counts % 1)):
        raise RivernetError(
            f"The initial count is {counts[*broken[0]]:.15g} at reach "
            f"{quoted(pieces.index[broken[0, 1]])}. Individuals are whole: round it."
        )
    shares = pd.Series(pieces.shares()).groupby(pieces.reach)
    up_to = shares.cumsum().groupby(pieces.reach)
    ends = (
        np.round(counts[:, pieces.reach] * x.to_numpy())
        for x in (up_to.obj, up_to.shift(fill_value=0))
    )
    return np.ravel(np.subtract(*ends))


def counted(
    model: Model, initial: Initial, name: str = "initial", within: Range = _COUNT
) -> Floats:
    """The number by stage and reach."""
    if not isinstance(initial, Mapping | pd.Series):
        raise RivernetError(f"{name} is {initial!r}. Give counts as {{(reach, stage): count}}.")
    keys = [model.state_key(key) for key, _ in initial.items()]
    index, stages = model.pieces.index, model.stages
    # A reach's id may itself be a pair, so a key is a state only if it ends in a stage.
    paired = [isinstance(k, tuple) and len(k) == 2 and k[1] in stages for k in keys]
    reaches = [key[0] if pair else key for key, pair in zip(keys, paired, strict=True)]
    numbers = index.get_indexer(labels(reaches, "reach"))
    for key, pair, reach, number in zip(keys, paired, reaches, numbers.tolist(), strict=True):
        if number < 0 and not pair and isinstance(key, tuple) and len(key) == 2:
            raise RivernetError(f"{name} names the stage {key[1]!r}. {choices(key[1], stages)}")
        if number < 0:
            raise RivernetError(f"{name} names {quoted(reach)}, which is no reach. Check its id.")
        if not pair and len(stages) > 1:
            raise RivernetError(
                f"{name} names the reach {quoted(key)} with no stage. Write it as "
                f"({quoted(key)}, {stages[-1]!r})."
            )

    def place(at: int) -> str:
        return f"reach {quoted(index[numbers[at]])}"

    label = "The initial count" if within is _COUNT else f"One of the {name}"
    counts = as_numbers([value for _, value in initial.items()], label, place)
    within.check(counts, label, place)
    stage = np.array([stages.index(k[1]) if p else 0 for k, p in zip(keys, paired, strict=True)])
    states = (stage * len(index) + numbers).astype(np.intp)
    return (
        np.bincount(states, counts, len(stages) * len(index)).astype(float).reshape(len(stages), -1)
    )
