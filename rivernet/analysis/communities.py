"""Whether a species can invade the others."""

import copy
from typing import Any

import numpy as np
import pandas as pd

from rivernet.analysis.abundance.equilibrium import equilibrium
from rivernet.analysis.growth import GrowthResult
from rivernet.arrays import Floats
from rivernet.errors import RivernetError, check_choice
from rivernet.model.community import Community, check_community
from rivernet.model.steady_state import SteadyState
from rivernet.numerics.solver.system import System


class _Invasion(GrowthResult):
    def __init__(self, rare: Community, name: str) -> None:
        self._model, self._roots, self._name = rare, rare.roots, name

    def _series(self, values: Floats, name: str, gather: Any = None) -> pd.Series:
        return super()._series(values, name, gather).xs(self._name)


def invasion_rate(community: Community, species: str) -> GrowthResult:
    """The growth rate of one species when it is rare, and the others are at their equilibrium.

    Two species that can each invade the other coexist (Chesson 2000). If the species has a known
    range, only the water that it can reach from there counts.

    Parameters
    ----------
    community : Community
    species : str
        Its name in the community.

    Returns
    -------
    GrowthResult
        The bracket is proved for the others' numbers as found, which are good to about 1e-8.

    Examples
    --------
    >>> import networkx as nx, rivernet as rn
    >>> life = [rn.layers.Growth(1.5, 0.5), rn.layers.BevertonHolt(capacity=100)]
    >>> fish = rn.DiscreteModel(nx.DiGraph([(1, 0)]), life)
    >>> both = rn.Community({"native": fish, "invader": fish}, {("native", "invader"): 0.25})
    >>> round(invasion_rate(both, "invader").rate, 6)
    1.5
    """
    check_community(community)
    check_choice("species", species, list(community.models))
    if community.models[species].has_supply:
        raise RivernetError(f"{species} is stocked, so it is never rare. Leave out its Supply.")
    others, structure, values = (
        community.without(species),
        community.system.structure,
        community.system.values,
    )
    assert community.within is not None and others.within is not None
    if community.apart:
        equilibrium(others)  # It warns if they do not settle.
        state = others.cached(SteadyState)
        values = state.dynamics.values(state.numbers)
    counted = (community.within & ~others.within)[structure.column]
    # Everybody else dies at once, so that the rate is the invader's however low it is.
    at_once = (community.time == "continuous") & (structure.row == structure.column)
    at_once &= structure.census[structure.column]
    fastest = np.bincount(structure.column, abs(values)).max()
    rare = copy.copy(community)
    for known in ("roots", "vectors"):
        vars(rare).pop(known, None)
    rare.system = System(structure, np.where(counted, values, at_once * -(2 * fastest + 1)))
    return _Invasion(rare, species)
