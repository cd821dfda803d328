"""What the analyses work on: a model's system, and ways to vary it."""

from collections.abc import Mapping
from functools import cached_property
from typing import Any

import numpy as np

from rivernet.arrays import Floats, Indices, Mask
from rivernet.errors import RivernetError
from rivernet.layers import FlowLayer, Layer
from rivernet.layers.contract import Time
from rivernet.layers.sites import Inputs
from rivernet.model.assembly import amounts, assemble, same_places
from rivernet.model.steps import Step, run_layers
from rivernet.network.attributes import On
from rivernet.network.barriers import find_barriers
from rivernet.network.snapshot import Snapshot
from rivernet.numerics.autodiff import gradient, plain
from rivernet.numerics.perron import Roots, perron_roots
from rivernet.numerics.system import System
from rivernet.numerics.vectors import Vectors, perron_vectors

ONLY_STAGE = "all"


class Compiled:
    def __init__(
        self, river: Snapshot, layers: tuple[Layer, ...], time: Time, assume: Mapping[str, float]
    ) -> None:
        self.river, self.layers, self.time, self.assume = river, layers, time, assume
        self.threshold = 1.0 if time == "discrete" else 0.0
        defined = [s for x in layers if isinstance(x, FlowLayer) for s in x.defines_stages()]
        self.stages = tuple(dict.fromkeys(defined)) or (ONLY_STAGE,)
        self.barriers = find_barriers(river)
        self._shape = len(river.ids), len(self.stages), time
        self.inputs, self.steps = self._run()
        self.assembly = assemble(self.steps, *self._shape)
        self.system = System(self.assembly.structure, amounts(self.steps, *self._shape))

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

    def without_barriers(self, links: Indices) -> System:
        """The system with these stream links unobstructed. It reuses the symbolic work."""
        removed: Mask = np.zeros(len(self.river.streams), bool)
        removed[links] = True
        _, steps = self._run(removed=removed)
        assembly = (
            self.assembly if same_places(steps, self.steps) else assemble(steps, *self._shape)
        )
        return System(assembly.structure, amounts(steps, *self._shape))

    def pull_back(self, by_entry: Floats, on: On, name: str) -> Floats:
        """From derivatives by the system's entries to derivatives by an attribute at every site."""
        try:
            inputs, steps = self._run(differentiate=(on, name))
        except (TypeError, AttributeError) as error:
            raise RivernetError(
                f"A layer's use of {name!r} cannot be differentiated ({error}). Write it with "
                "NumPy's arithmetic, exp, log, where, minimum and maximum, on whole arrays."
            ) from error
        values = amounts(steps, *self._shape)
        if not same_places(steps, self.steps) or not np.allclose(plain(values), self.system.values):
            raise RivernetError(
                "The layers now give other flows than when the model was made. Make a new model, "
                "and keep functions free of random numbers and of variables that change."
            )
        if inputs.traced is None:
            return np.zeros(len(self.river.records[on]))
        return gradient(values, by_entry, inputs.traced)

    def _run(self, **variation: Any) -> tuple[Inputs, list[Step]]:
        inputs = Inputs(self.river, self.barriers.obstructed, self.assume, **variation)
        return inputs, run_layers(self.layers, inputs, self.time, self.stages)
