"""How the growth rate responds to an attribute, at every site."""

import warnings

import numpy as np
import pandas as pd

from rivernet.errors import RivernetError, RivernetWarning, choices, listing, quoted
from rivernet.model.compiled import Compiled
from rivernet.model.models import Model, compiled
from rivernet.network.attributes import UNOBSTRUCTED, On

_SITES: tuple[On, On] = ("reach", "link")


def sensitivity(model: Model, attribute: str, *, on: On | None = None) -> pd.Series:
    """The derivative of the growth rate by an attribute, at every reach or every link.

    It is ``v' (dA/dx) w / v' w`` for left and right eigenvectors v and w (Caswell 2001), through
    every layer that reads the attribute. The Series is by reach, or by ``(above, below)``. Give
    ``on="reach"`` or ``"link"`` only if both have an attribute of this name.

    >>> import networkx as nx, rivernet as rn
    >>> river = nx.DiGraph([("brook", "river")])
    >>> nx.set_node_attributes(river, 1.0, "quality")
    >>> layers = [rn.layers.Growth("quality", 0.5), rn.layers.Hop(down=0.3, up=0.1)]
    >>> sensitivity(rn.DiscreteModel(river, layers), "quality").round(9).to_dict()
    {'brook': 0.25, 'river': 0.75}
    """
    inner = compiled(model)
    on = _where_it_lies(inner, attribute, on)
    index = inner.river.reach_index if on == "reach" else inner.river.link_index
    if (on, attribute) not in inner.inputs.read:
        message = f"No layer reads {attribute!r}, so the growth rate does not depend on it."
        warnings.warn(message, RivernetWarning, stacklevel=2)
        return pd.Series(0.0, index, name=attribute)
    _refuse_tie(inner)
    if inner.vectors.tied:
        warnings.warn(
            "Distant parts of the river nearly tie for the growth rate, so its derivative holds "
            "over no useful range. These values are averages over those parts.",
            RivernetWarning,
            stacklevel=2,
        )
    values = inner.pull_back(inner.vectors.gradient, on, attribute)
    if not np.isfinite(values).all():
        place = inner.river.place(on, int(np.flatnonzero(~np.isfinite(values))[0]))
        raise RivernetError(
            f"The growth rate has no finite derivative by {attribute} at {place}. "
            "Compare two models that differ there."
        )
    return pd.Series(values, index, name=attribute)


def _where_it_lies(inner: Compiled, name: str, on: On | None) -> On:
    if on not in (None, *_SITES):
        raise RivernetError(f"on is {on!r}. Change it to 'reach' or 'link'.")
    sites = _SITES if on is None else (on,)
    found = [site for site in sites if (site, name) in inner.inputs.read] or [
        site
        for site in sites
        if inner.river.has(site, name) or (site == "link" and name in UNOBSTRUCTED)
    ]
    if not found:
        known = {n for site in sites for n in inner.river.names(site)}
        known |= {n for _, n in inner.inputs.read}
        raise RivernetError(
            f"The river has no attribute {name!r}. {choices(name, sorted(map(str, known)))}"
        )
    if len(found) > 1:
        raise RivernetError(f"Both reaches and links have {name!r}. Add on='reach' or on='link'.")
    return found[0]


def _refuse_tie(inner: Compiled) -> None:
    leading = np.flatnonzero(inner.roots.leading)
    if len(leading) > 1:
        _, first_state = np.unique(inner.system.parts, return_index=True)
        reaches = np.sort(inner.system.structure.site[first_state[leading]])
        raise RivernetError(
            f"{len(leading):,} separate parts of the population tie at the growth rate "
            f"{inner.roots.estimate.max():.6g}, so it has no derivative. They hold the reaches "
            f"{listing(quoted(inner.river.ids[reach]) for reach in reaches)}. See "
            "rivernet.fragment_growth, and model one fragment at a time."
        )
