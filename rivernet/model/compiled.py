"""What the analyses work on: a model's system, and ways to vary it."""

import warnings
from collections.abc import Mapping, Sequence
from functools import cached_property
from typing import Any

import numpy as np

from rivernet.arrays import Floats, Indices, Mask
from rivernet.errors import RivernetError, RivernetWarning
from rivernet.layers import FlowLayer, Layer
from rivernet.layers.contract import Time
from rivernet.layers.sites import Inputs, Probe
from rivernet.model.assembly import Assembly, amounts, assemble, same_places
from rivernet.model.life_stages import refuse_unreachable_stages
from rivernet.model.schedule import scheduled
from rivernet.model.steps import Step, run_layers
from rivernet.model.variables import Tracer, Variable, variable
from rivernet.network.attributes import UNOBSTRUCTED, On
from rivernet.network.barriers import Barriers, find_barriers
from rivernet.network.snapshot import Snapshot
from rivernet.numerics.autodiff import gradient, plain
from rivernet.numerics.solver.perron import Roots, perron_roots
from rivernet.numerics.solver.system import System
from rivernet.numerics.solver.vectors import Vectors, perron_vectors

ONLY_STAGE = "all"


class Compiled:
    def __init__(
        self,
        river: Snapshot,
        layers: tuple[Layer, ...],
        time: Time,
        assume: Mapping[str, float],
        *,
        like: "Compiled | None" = None,
        barriers: Barriers | None = None,
        removed: Mask | None = None,
        probe: Probe | None = None,
    ) -> None:
        """``like`` is a model on the same reaches and links, whose work may be reused."""
        self.river, self.layers, self.time, self.assume = river, layers, time, assume
        self.removed = removed
        self.threshold = 1.0 if time == "discrete" else 0.0
        self.schedule = scheduled(layers)
        flowing = [m.layer for m in self.schedule.members if isinstance(m.layer, FlowLayer)]
        if not flowing:
            raise RivernetError("The model has no flows. Add a layer such as Growth or LifeCycle.")
        defined = [stage for layer in flowing for stage in layer.defines_stages()]
        self.stages = tuple(dict.fromkeys(defined)) or (ONLY_STAGE,)
        self.barriers = barriers or find_barriers(river)
        self._shape = len(river.ids), len(self.stages), time
        self._memo: dict[object, object] = like._memo if like else {}
        self.inputs, self.steps = self.run(probe)
        if like and like.stages == self.stages and same_places(self.steps, like.steps):
            self.assembly: Assembly = like.assembly
            self.steps = _sharing_states(self.steps, like.steps)
        else:
            refuse_unreachable_stages(self.steps, self.stages, len(river.ids))
            self.assembly = assemble(self.steps, *self._shape)
            self.assembly.structure.prepare()
        self.system = System(self.assembly.structure, amounts(self.steps, *self._shape))
        for remark in self.inputs.remarks:
            if not (like and remark in like.inputs.remarks):
                warnings.warn(remark, RivernetWarning, stacklevel=3)

    @cached_property
    def roots(self) -> Roots:
        return perron_roots(self.system)

    @cached_property
    def vectors(self) -> Vectors:
        return perron_vectors(self.system, self.roots)

    @cached_property
    def census_order(self) -> Indices:
        """The census states reach by reach, as users see them."""
        reaches, stages, _ = self._shape
        return np.arange(reaches * stages).reshape(stages, reaches).T.ravel()

    @property
    def scale_km(self) -> float | None:
        return min((s.scale_km for s in self.steps if s.scale_km is not None), default=None)

    def varied(
        self,
        *,
        river: Snapshot | None = None,
        layers: tuple[Layer, ...] | None = None,
        barriers: Barriers | None = None,
        removed: Mask | None = None,
        probe: Probe | None = None,
    ) -> "Compiled":
        """This model with something changed: no walk over the graph, and no new symbolic work.

        ``river`` comes from ``Snapshot.with_numbers``. ``removed`` is by stream link.
        """
        river = river or self.river
        if barriers is None and (river is self.river or _same_passage(river, self.river)):
            barriers = self.barriers
        return Compiled(
            river,
            self.layers if layers is None else layers,
            self.time,
            self.assume,
            like=self,
            barriers=barriers,
            removed=self.removed if removed is None else removed,
            probe=probe,
        )

    def variable(self, name: str, on: On | None = None) -> Variable:
        """The attribute or the layers' parameter that a user means by this name."""
        return variable(self.inputs, self.schedule, name, on)

    def tracer(self, by: Variable, *, relative: bool = False) -> Tracer:
        sites = len(self.river.ids if by.on == "reach" else self.river.above)
        return Tracer(by, sites, relative=relative)

    def traced_steps(self, tracer: Probe, name: str) -> list[Step]:
        """The steps again, with amounts that remember how they depend on what is traced."""
        try:
            _, steps = self.run(tracer)
        except (TypeError, AttributeError) as error:
            raise RivernetError(
                f"A layer's use of {name!r} cannot be differentiated ({error}). Write it with "
                "NumPy's arithmetic, exp, log, where, minimum and maximum, on whole arrays."
            ) from error
        if not same_places(steps, self.steps) or not np.allclose(
            plain(amounts(steps, *self._shape)), self.system.values
        ):
            raise RivernetError(
                "The layers now give other flows than when the model was made. Make a new model, "
                "and keep functions free of random numbers and of variables that change."
            )
        return steps

    def traced_values(self, tracer: Probe, name: str) -> Any:
        """The system's values, traced likewise."""
        return amounts(self.traced_steps(tracer, name), *self._shape)

    def pull_back(self, by_entry: Floats, tracer: Tracer) -> Floats:
        """From derivatives by the system's entries to derivatives by a variable at every site."""
        return gradient(self.traced_values(tracer, tracer.variable.name), by_entry, tracer.leaf)

    def system_of(self, steps: Sequence[Step]) -> tuple[Assembly, System]:
        """What some of the steps make by themselves."""
        assembly = assemble(steps, *self._shape)
        return assembly, System(assembly.structure, amounts(steps, *self._shape))

    def run(self, probe: Probe | None = None) -> tuple[Inputs, list[Step]]:
        inputs = Inputs(
            self.river, self.barriers.obstructed, self.assume, self.removed, probe, self._memo
        )
        return inputs, run_layers(self.schedule.turns, inputs, self.time, self.stages)


def _sharing_states(steps: Sequence[Step], twins: Sequence[Step]) -> list[Step]:
    """This halves a varied model's memory. A step that is repeated stays one object."""
    distinct = {id(step): (step, twin) for step, twin in zip(steps, twins, strict=True)}
    shared = {key: step.sharing_states_with(twin) for key, (step, twin) in distinct.items()}
    return [shared[id(step)] for step in steps]


def _same_passage(one: Snapshot, other: Snapshot) -> bool:
    return all(
        np.array_equal(one.numbers("link", name)[0], other.numbers("link", name)[0])
        for name in UNOBSTRUCTED
    )
