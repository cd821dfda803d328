"""The reproduction number."""

import numpy as np

from rivernet.errors import RivernetError
from rivernet.model.models import Model, compiled
from rivernet.numerics.perron import perron_roots
from rivernet.numerics.system import EndlessPassage, Structure, System


def reproduction_number(model: Model) -> float:
    """The factor by which a rare population multiplies each generation, over the whole river.

    It is the spectral radius of the next-generation matrix, ``F (I - T)^-1`` in discrete time and
    ``F (-T)^-1`` in continuous time, with ``F`` the births and ``T`` all else (Diekmann et al.
    1990). It exceeds 1 exactly when the population persists.

    >>> import networkx as nx, rivernet as rn
    >>> model = rn.DiscreteModel(nx.DiGraph([(1, 0)]), [rn.layers.Growth(1.6, 0.5)])
    >>> round(reproduction_number(model), 12)
    3.2
    """
    inner = compiled(model)
    life, values, is_birth = inner.system.structure, inner.system.values, inner.assembly.is_birth
    if not is_birth.any():
        return 0.0
    # Count individuals once, as they are born, and make all the rest of life pass-through.
    born_into, which = np.unique(life.row[is_birth], return_inverse=True)
    newborn = len(life.census) + np.arange(len(born_into))
    row = life.row.copy()
    row[is_birth] = newborn[which]
    ones = np.ones(len(newborn))
    generations = Structure(
        row=np.r_[row, born_into],
        column=np.r_[life.column, newborn],
        census=np.r_[np.zeros_like(life.census), ones > 0],
        site=np.r_[life.site, life.site[born_into]],
        pass_through_diagonal=np.r_[np.where(life.census, inner.threshold, 1.0), ones],
    )
    try:
        return float(perron_roots(System(generations, np.r_[values, ones])).estimate.max())
    except EndlessPassage:
        raise RivernetError(
            "The reproduction number is infinite: some individuals breed and never die or leave. "
            "Give every stage a survival below 1, or a death rate above 0."
        ) from None
