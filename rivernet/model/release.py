"""The population with which a run begins."""

from collections.abc import Mapping
from typing import Any, TypeAlias

import numpy as np
import pandas as pd

from rivernet.arrays import Floats
from rivernet.errors import RivernetError, choices, quoted
from rivernet.model.compiled import Compiled
from rivernet.network.attributes import Range, as_numbers
from rivernet.network.snapshot import labels

Initial: TypeAlias = "Mapping[Any, float] | pd.Series"
"""Counts by ``(reach, stage)``; by reach alone if the model has one stage."""

_COUNT = Range(0, wording="a count of individuals: a finite number, 0 or more")


def released(inner: Compiled, initial: Initial) -> Floats:
    """The number in each census state, stage by stage."""
    if not isinstance(initial, Mapping | pd.Series):
        raise RivernetError(f"initial is {initial!r}. Give counts as {{(reach, stage): count}}.")
    keys = list(initial.keys())
    index, stages = inner.river.reach_index, inner.stages
    # A reach's id may itself be a pair, so a key is a state only if it ends in a stage.
    paired = [isinstance(k, tuple) and len(k) == 2 and k[1] in stages for k in keys]
    reaches = [key[0] if pair else key for key, pair in zip(keys, paired, strict=True)]
    numbers = index.get_indexer(labels(reaches, "reach"))
    for key, pair, reach, number in zip(keys, paired, reaches, numbers.tolist(), strict=True):
        if number < 0 and not pair and isinstance(key, tuple) and len(key) == 2:
            raise RivernetError(f"initial names the stage {key[1]!r}. {choices(key[1], stages)}")
        if number < 0:
            raise RivernetError(f"initial names {quoted(reach)}, which is no reach. Check its id.")
        if not pair and len(stages) > 1:
            raise RivernetError(
                f"initial names the reach {quoted(key)} with no stage. Write it as "
                f"({quoted(key)}, {stages[-1]!r})."
            )

    def place(at: int) -> str:
        return inner.river.place("reach", numbers[at])

    counts = as_numbers([value for _, value in initial.items()], "The initial count", place)
    _COUNT.check(counts, "The initial count", place)
    stage = np.array([stages.index(k[1]) if p else 0 for k, p in zip(keys, paired, strict=True)])
    states = (stage * len(index) + numbers).astype(np.intp)
    return np.bincount(states, counts, len(stages) * len(index)).astype(float)
