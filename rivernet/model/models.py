"""The two kinds of model that users make."""

from collections.abc import Iterable, Mapping
from typing import Literal

import networkx as nx

from rivernet.layers import Layer
from rivernet.model.model import Model
from rivernet.model.resolution import resolved

Cutting = Literal["auto"] | float | None


class _CutOnRequest(Model):
    def __init__(
        self,
        river: nx.DiGraph,
        layers: Iterable[Layer],
        *,
        assume: Mapping[str, float] | None = None,
        cut: Cutting = None,
    ) -> None:
        super().__init__(river, layers, assume=assume)
        if cut is not None:  # Become the model that the search ends on, with all that it solved.
            self.__dict__ = resolved(self, cut).__dict__
        self.assembly.structure.prepare()


class DiscreteModel(_CutOnRequest):
    """A population that is counted once a step: ``N(t + 1) = A N(t)``.

    Parameters
    ----------
    river : networkx.DiGraph
        Its nodes are reaches, and its edges point downstream.
    layers : list of Layer
        They act in the order listed, and the census follows the last.
    assume : mapping, optional
        A value for each reach attribute, used wherever the river has none.
    cut : "auto" or float, optional
        With ``"auto"``, reaches are cut into pieces until finer ones no longer change the growth
        rate or the abundance, as in `assess`. A number is the longest piece, in kilometres. Either
        way every result is by the reaches of your own file. By default each node of the graph is
        one well-mixed place, and results are by node.

    Examples
    --------
    >>> from rivernet import layers
    >>> model = DiscreteModel(nx.DiGraph([("brook", "river")]), [layers.Hop(down=0.5, up=0.25)])
    >>> model.matrix().toarray().tolist()
    [[0.5, 0.25], [0.5, 0.75]]
    """

    time, threshold = "discrete", 1.0


class ContinuousModel(_CutOnRequest):
    """A population that changes all the time: ``dN/dt = J N``, with ``J`` the Jacobian when rare.

    Parameters
    ----------
    river, assume, cut
        As for `DiscreteModel`.
    layers : list of Layer
        Their rates add.

    Examples
    --------
    >>> from rivernet import layers
    >>> model = ContinuousModel(nx.DiGraph([("brook", "river")]), [layers.Hop(down=3, up=1)])
    >>> model.matrix().toarray().tolist()
    [[-3.0, 1.0], [3.0, -1.0]]
    """

    time, threshold = "continuous", 0.0
