"""How many there will be in the long run, where, and what that depends on."""

import warnings
from functools import cached_property

import numpy as np
import pandas as pd

from rivernet.analysis.abundance.stability import Stability
from rivernet.analysis.abundance.steady_state import steady_state
from rivernet.analysis.fragments import fragment_growth
from rivernet.analysis.sensitivity import derivatives
from rivernet.arrays import Floats, Mask
from rivernet.errors import RivernetWarning, check_choice
from rivernet.model.models import Model, compiled
from rivernet.model.variables import Variable
from rivernet.network.attributes import On
from rivernet.network.snapshot import labels


class Equilibrium:
    """The numbers at which a population neither grows nor declines."""

    def __init__(self, model: Model) -> None:
        self._model, self._compiled = model, compiled(model)
        self._state = steady_state(self._compiled)
        self._stability = Stability(self._state)

    @property
    def abundance(self) -> pd.Series:
        """Individuals by ``(reach, stage)``, at the census."""
        numbers = self._state.census[self._compiled.census_order]
        return pd.Series(numbers, self._model.states, name="abundance")

    @property
    def by_reach(self) -> pd.Series:
        """All stages together."""
        numbers = self._state.census.reshape(len(self._model.stages), -1).sum(axis=0)
        return pd.Series(numbers, self._compiled.river.reach_index, name="abundance")

    @property
    def total(self) -> float:
        return self._state.total

    @property
    def stable(self) -> bool | None:
        """Whether it is returned to after a small disturbance; None if too close to call."""
        unstable, undecided = self._stability.verdicts
        return False if unstable.any() else None if undecided.any() else True

    @property
    def return_rate(self) -> float:
        """The factor by which a small disturbance changes each step in the long run.

        It is the Jacobian's leading eigenvalue: below 1 if stable. In continuous time it is the
        exponential rate, below 0 if stable. Where crowding overcompensates or crosses stages, it
        takes a long search, and is good to six digits.
        """
        return self._stability.rate

    @cached_property
    def fragments(self) -> pd.DataFrame:
        """The table of ``fragment_growth``, with each fragment's ``abundance`` and ``stable``."""
        found = fragment_growth(self._model)
        structure = self._compiled.system.structure
        fragment = found.of_reach.to_numpy()[structure.site[structure.census]] - 1

        def anywhere(states: Mask) -> Mask:
            return np.bincount(fragment, states[structure.census]) > 0

        unstable, undecided = map(anywhere, self._stability.verdicts)
        return found.table.assign(
            abundance=np.bincount(fragment, self._state.census),
            stable=pd.arrays.BooleanArray(~unstable, undecided & ~unstable),
        )

    def sensitivity(
        self,
        attribute: str,
        *,
        stage: str | None = None,
        on: On | None = None,
        by: str | None = None,
    ) -> pd.Series:
        """The derivative of the total, or of one stage's, at every reach or every link.

        ``attribute``, ``on`` and ``by`` are as in ``rivernet.sensitivity``. All sites together take
        one linear solve, with the transposed Jacobian.
        """
        inner = self._compiled
        if stage is not None:
            check_choice("stage", stage, inner.stages)
        counted = np.repeat([stage in (None, own) for own in inner.stages], len(inner.river.ids))

        def pull_back(variable: Variable) -> Floats:
            return self._state.pull_back(inner.tracer(variable), attribute, 1.0 * counted)

        variable = inner.variable(attribute, on)
        return derivatives("abundance", inner, variable, pull_back, by, stacklevel=3)

    @property
    def barrier_gains(self) -> pd.Series:
        """By barrier: the gain in the total from removing it alone, to first order.

        For a barrier that few pass, the true gain may be far from this. ``rank_barriers`` has it.
        """
        index = labels(list(self._compiled.barriers.links), "barrier")
        return pd.Series(self._state.barrier_gains(), index, name="abundance_gain")

    def __repr__(self) -> str:
        return f"Equilibrium(total={self.total:.6g}, stable={self.stable})"


def equilibrium(model: Model) -> Equilibrium:
    """The long-run abundance of a population that has reached every part of the river.

    It solves ``N = A(N) N``, or ``J(N) N = 0`` in continuous time, by Newton's method. Fragments
    that persist are occupied, and so is all that they feed; everywhere else it is exactly 0. The
    model needs a layer such as ``BevertonHolt``. An unstable equilibrium comes with a warning, and
    a population that has none gives an error.

    >>> import networkx as nx, rivernet as rn
    >>> river = nx.DiGraph([("brook", "river")])
    >>> nx.set_node_attributes(river, {"brook": 1.0, "river": 3.0}, "length_km")
    >>> layers = [rn.layers.Growth(1.5, 0.5), rn.layers.BevertonHolt(capacity_per_km=100)]
    >>> equilibrium(rn.DiscreteModel(river, layers)).by_reach.round(6).to_dict()
    {'brook': 200.0, 'river': 600.0}
    """
    result = Equilibrium(model)
    unstable, undecided = result._stability.verdicts
    if unstable.any():
        message = (
            f"The equilibrium is unstable in {result._state.places(unstable)}: the population "
            "there cycles or fluctuates, and does not settle at these numbers."
        )
    elif undecided.any():
        message = (
            f"The equilibrium is on the edge of stability in {result._state.places(undecided)}."
        )
    else:
        return result
    warnings.warn(f"{message} See rivernet.trajectory.", RivernetWarning, stacklevel=2)
    return result
