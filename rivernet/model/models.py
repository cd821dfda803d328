"""The two kinds of model that users make."""

from collections.abc import Iterable, Mapping
from functools import cached_property
from typing import Any, ClassVar, Self

import networkx as nx
import numpy as np
import pandas as pd

from rivernet.errors import RivernetError, count
from rivernet.layers import Layer
from rivernet.layers.contract import Time
from rivernet.model.addresses import parameter_names
from rivernet.model.changes import changed
from rivernet.model.compiled import Compiled
from rivernet.model.schedule import own_copies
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
        own = own_copies(layers, self.time)
        try:
            assume = dict(assume or {})
        except (TypeError, ValueError):
            raise RivernetError(
                f"assume is {assume!r}. Give a mapping, as in {{'quality': 1}}."
            ) from None
        for name, value in assume.items():
            ANY.check(as_numbers([value], name, lambda _: "assume"), f"The assumed {name}")
        self._compiled = Compiled(Snapshot(river), own, self.time, assume)

    @property
    def layers(self) -> tuple[Layer, ...]:
        return own_copies(self._compiled.layers, self.time)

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

    @property
    def parameters(self) -> list[str]:
        """The names of the layers' numeric parameters, as ``sensitivity`` and ``changed`` take."""
        inner = self._compiled
        return list(parameter_names(inner.schedule.members, inner.inputs.parameters).values())

    def changed(self, changes: Mapping[str, Any]) -> Self:
        """A new model with other values for some parameters or attributes. It is quick to make.

        A layer's parameter takes any form that the layer does. An attribute takes one number, for
        every reach or every barrier, or a mapping with new values for some.

        >>> from rivernet import layers
        >>> model = DiscreteModel(nx.DiGraph([("brook", "river")]), [layers.Hop(0.5, 0.25)])
        >>> other = model.changed({"Hop.down": 0.25, "pass_up": {("brook", "river"): 0}})
        >>> other.matrix().toarray().tolist()
        [[0.75, 0.0], [0.25, 1.0]]
        """
        return self._around(changed(self._compiled, changes))

    @classmethod
    def _around(cls, inner: Compiled) -> Self:
        model = cls.__new__(cls)
        model._compiled = inner
        return model

    def matrix(self) -> Any:
        """The matrix multiplied out, as a SciPy sparse array indexed ``[to, from]``."""
        order = self._compiled.census_order
        return self._compiled.system.multiplied_out()[order][:, order]

    def __repr__(self) -> str:
        names = ", ".join(type(layer).__name__ for layer in self._compiled.layers)
        reaches = count(len(self._compiled.river.ids), "reach")
        return f"<{type(self).__name__}: {reaches}, {count(len(self.stages), 'stage')}; {names}>"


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


def model_of(inner: Compiled) -> Model:
    """The model whose inside this is."""
    return (DiscreteModel if inner.time == "discrete" else ContinuousModel)._around(inner)
