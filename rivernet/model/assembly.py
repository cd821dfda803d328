"""Join the layers' flows into one sparse system, without multiplying anything out.

States come in blocks of one a reach. The first blocks are the stages at the census. In discrete
time a layer that hands a stage on to a later layer does so through a block of pass-through states.
"""

from collections.abc import Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np

from rivernet.arrays import Indices, Mask
from rivernet.layers.flows import Time
from rivernet.model.steps import Step
from rivernet.numerics.solver.system import Structure


@dataclass(frozen=True)
class Assembly:
    structure: Structure
    is_birth: Mask
    """By entry."""
    in_transit: Mask
    """By state."""


def amounts(steps: Sequence[Step], reaches: int, stages: int, time: Time) -> Any:
    """The entries' values, in the order that ``assemble`` gives their places."""
    arrays = [flow.amount for step in steps for flow in step.flows if flow.target is not None]
    unchanged = np.ones(reaches * len(_untouched(steps, stages, time)))
    return np.concatenate([*arrays, unchanged])


def assemble(steps: Sequence[Step], reaches: int, stages: int, time: Time) -> Assembly:
    last_step = {stage: number for number, step in enumerate(steps) for stage in step.stages}
    current = list(range(stages))
    in_transit = [False] * stages
    rows, columns, births = [], [], []

    def new_block(transit: bool) -> int:
        in_transit.append(transit)
        return len(in_transit) - 1

    def placed(states: Indices, blocks: list[int]) -> Indices:
        shifts = reaches * (np.array(blocks) - np.arange(len(blocks)))
        return np.asarray(states + shifts[states // reaches])

    for number, step in enumerate(steps):
        transit = [new_block(transit=True) for _ in range(step.transit_blocks)]
        before = current + transit
        if time == "discrete":
            for stage in step.stages:
                current[stage] = stage if last_step[stage] == number else new_block(transit=False)
        for flow in step.flows:
            if flow.target is not None:
                rows.append(placed(flow.target, current + transit))
                columns.append(placed(flow.source, before))
                births.append(np.full(len(flow.source), flow.kind == "birth"))

    untouched = (reaches * _untouched(steps, stages, time)[:, None] + np.arange(reaches)).ravel()
    states = np.arange(reaches * len(in_transit))
    structure = Structure(
        row=np.concatenate([*rows, untouched]),
        column=np.concatenate([*columns, untouched]),
        census=states < reaches * stages,
        site=states % reaches,
    )
    is_birth = np.concatenate([*births, np.zeros(len(untouched), bool)])
    return Assembly(structure, is_birth, np.repeat(in_transit, reaches))


def same_places(first: Sequence[Step], second: Sequence[Step]) -> bool:
    """Whether two runs of the same layers differ in their amounts alone."""
    return len(first) == len(second) and all(
        (a.stages, a.transit_blocks, len(a.flows)) == (b.stages, b.transit_blocks, len(b.flows))
        and all(
            x.kind == y.kind and _equal(x.source, y.source) and _equal(x.target, y.target)
            for x, y in zip(a.flows, b.flows, strict=True)
        )
        for a, b in zip(first, second, strict=True)
    )


def _equal(states: Any, others: Any) -> bool:
    return states is others or np.array_equal(states, others)


def _untouched(steps: Sequence[Step], stages: int, time: Time) -> Indices:
    """The stages that a step of time carries over as they are."""
    touched = {stage for step in steps for stage in step.stages}
    return np.array([s for s in range(stages) if time == "discrete" and s not in touched], np.intp)
