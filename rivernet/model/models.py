"""The two kinds of model that users make."""

import copy
import dataclasses
from collections.abc import Iterable, Mapping
from functools import cached_property
from typing import Any, ClassVar

import networkx as nx
import numpy as np
import pandas as pd

from rivernet.errors import RivernetError, count
from rivernet.layers import FieldLayer, FlowLayer, Layer
from rivernet.layers.contract import Time
from rivernet.layers.parameters import copied
from rivernet.model.compiled import Compiled
from rivernet.network.attributes import ANY, as_numbers
from rivernet.network.snapshot import Snapshot, labels


class Model:
    """A snapshot of a river and its layers. Later changes to either do not reach it."""

    time: ClassVar[Time]

    def __init__(
        self,
        river: nx.DiGraph,
        layers: Iterable[Layer],
        *,
        assume: Mapping[str, float] | None = None,
    ) -> None:
        """``assume`` gives reach attributes a value wherever the river has none."""
        if not isinstance(layers, Iterable) or isinstance(layers, str):
            raise RivernetError(f"layers is {layers!r}. Give a list of layers, even for one.")
        own = tuple(self._own_copy(layer) for layer in layers)
        if not any(isinstance(layer, FlowLayer) for layer in own):
            raise RivernetError("The model has no flows. Add a layer such as Growth or LifeCycle.")
        assume = dict(assume or {})
        for name, value in assume.items():
            ANY.check(as_numbers([value], name, lambda _: "assume"), f"The assumed {name}")
        self._compiled = Compiled(Snapshot(river), own, self.time, assume)

    @property
    def layers(self) -> tuple[Layer, ...]:
        return tuple(map(self._own_copy, self._compiled.layers))

    @property
    def stages(self) -> tuple[str, ...]:
        """The life stages; ``("all",)`` if no layer defines any."""
        return self._compiled.stages

    @cached_property
    def states(self) -> pd.MultiIndex:
        """``(reach, stage)`` for each row and column of the matrix."""
        reaches = self._compiled.river.reach_index
        return pd.MultiIndex(
            [reaches, labels(list(self.stages), "stage")],
            np.divmod(np.arange(len(reaches) * len(self.stages)), len(self.stages)),
            names=["reach", "stage"],
            verify_integrity=False,
        )

    def matrix(self) -> Any:
        """The matrix multiplied out, as a SciPy sparse array indexed ``[to, from]``."""
        order = self._compiled.census_order
        return self._compiled.system.multiplied_out()[order][:, order]

    def __repr__(self) -> str:
        names = ", ".join(type(layer).__name__ for layer in self._compiled.layers)
        reaches = count(len(self._compiled.river.ids), "reach")
        return f"<{type(self).__name__}: {reaches}, {count(len(self.stages), 'stage')}; {names}>"

    def _own_copy(self, layer: Layer) -> Layer:
        if not isinstance(layer, FlowLayer | FieldLayer):
            raise RivernetError(
                f"{layer!r} is not a layer. Give one such as layers.Growth(1.6, 0.5), or an "
                "instance of your own subclass of layers.FlowLayer."
            )
        if self.time not in layer.times:
            raise RivernetError(
                f"{type(layer).__name__} has no meaning in {self.time} time. Use it in a "
                f"{layer.times[0].title()}Model, or use another layer, such as LifeCycle."
            )
        own = copy.copy(layer)
        if dataclasses.is_dataclass(own):
            for field in dataclasses.fields(own):
                object.__setattr__(own, field.name, copied(getattr(own, field.name)))
        return own


class DiscreteModel(Model):
    """``N(t + 1) = A N(t)``. The layers act in the order listed; the census follows the last.

    >>> from rivernet import layers
    >>> model = DiscreteModel(nx.DiGraph([("brook", "river")]), [layers.Hop(down=0.5, up=0.25)])
    >>> model.matrix().toarray().tolist()
    [[0.5, 0.25], [0.5, 0.75]]
    """

    time = "discrete"


class ContinuousModel(Model):
    """``dN/dt = J N``, with ``J`` the Jacobian at extinction. The layers' rates add.

    >>> from rivernet import layers
    >>> model = ContinuousModel(nx.DiGraph([("brook", "river")]), [layers.Hop(down=3, up=1)])
    >>> model.matrix().toarray().tolist()
    [[-3.0, 1.0], [3.0, -1.0]]
    """

    time = "continuous"


def compiled(model: Model) -> Compiled:
    """The inside of a model, for the analyses."""
    if not isinstance(model, Model):
        raise RivernetError(
            f"Expected a model, not a {type(model).__name__}. Make one with "
            "rivernet.DiscreteModel(river, layers) or rivernet.ContinuousModel(river, layers)."
        )
    return model._compiled
