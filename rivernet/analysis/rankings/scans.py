"""The growth rate after one finite change, tried at every site in turn."""

import warnings
from collections.abc import Hashable, Iterable, Mapping
from typing import Any

import numpy as np
import pandas as pd

from rivernet.analysis.rankings.gains import Progress, Trials, ranks
from rivernet.arrays import Indices
from rivernet.errors import RivernetError, RivernetWarning, listing, quoted
from rivernet.model.candidates import ChangedReaches, NewPassage, passage_attributes
from rivernet.model.models import Model, compiled
from rivernet.network.attributes import ANY, PROBABILITY


def scan_barrier_sites(
    model: Model,
    pass_up: float = 0.5,
    pass_down: float = 0.5,
    *,
    mortality_up: float | None = None,
    mortality_down: float | None = None,
    attributes: Mapping[str, float] | None = None,
    links: Iterable[tuple[Hashable, Hashable]] | None = None,
    table: bool = False,
    max_solves: int | None = None,
    progress: Progress = iter,
) -> Any:
    """The growth rate with a new barrier on each link in turn, as a Series by ``(above, below)``.

    Each is the rate of the whole changed model (Samia et al. 2015), to 1e-10 plus 0.1% of the
    change. On a link that has a barrier the new values replace the old; a mortality that is not
    given stays as it is. ``attributes`` are any others that the layers read from a barrier, such as
    ``height_m``. ``links`` limits the scan to some sites. With ``table`` the result has the columns
    of ``scan_reaches``, which also explains ``max_solves`` and ``progress``.

    >>> import networkx as nx, rivernet as rn
    >>> river = nx.DiGraph([("brook", "creek"), ("creek", "river")])
    >>> life = [rn.layers.Growth(0.7, 0.5), rn.layers.Hop(0.25, 0.25, outlet="drift")]
    >>> scan_barrier_sites(rn.DiscreteModel(river, life), 0, 0.5).round(3).to_dict()
    {('brook', 'creek'): 1.085, ('creek', 'river'): 1.134}
    """
    inner = compiled(model)
    mortality = {"mortality_up": mortality_up, "mortality_down": mortality_down}
    values = {"pass_up": pass_up, "pass_down": pass_down}
    values |= {name: value for name, value in mortality.items() if value is not None}
    for name, value in values.items():
        PROBABILITY.check_argument(value, name)
    if not isinstance(attributes, Mapping | None):
        raise RivernetError(
            f"attributes is {attributes!r}. Give a mapping, as in {{'height_m': 3}}."
        )
    for name, value in (attributes or {}).items():
        ANY.check_argument(value, name)
    values = passage_attributes(inner, values) | dict(attributes or {})
    if len(inner.river.streams) and not any(("link", n) in inner.inputs.read for n in values):
        _warn(f"No layer reads {listing(values)}, so the scan does not depend on them.")

    index = inner.river.link_index[inner.river.streams]
    sites = _positions(index, links, "links")
    trials = Trials(NewPassage(inner, np.arange(len(sites)), sites, values), progress, max_solves)
    found = _scan(trials, index[sites])
    if not table and (screened := (~found["exact"]).sum()):
        _warn(
            f"{screened:,} of these {len(found):,} rates are estimates from the sensitivity. "
            "Pass table=True to see which, or raise max_solves."
        )
    return found if table else found["growth"]


def scan_reaches(
    model: Model,
    attribute: str,
    *,
    to: float | None = None,
    add: float | None = None,
    multiply: float | None = None,
    reaches: Iterable[Hashable] | None = None,
    max_solves: int | None = None,
    progress: Progress = iter,
) -> pd.DataFrame:
    """The growth rate with each reach in turn disturbed or restored, as a table by reach.

    ``attribute`` may also be a layer's parameter, as in ``sensitivity``. Give its new value
    (``to``), or what to ``add``, or what to ``multiply`` it by. The change passes through all the
    layers, downstream transport included (Samia and Lutscher 2017). The columns are the new
    ``growth`` rate, its ``change``, the ``rank`` of the change's size, and ``exact``.

    A change that is felt far away needs a solve for each reach. If there are more reaches than
    ``max_solves`` (by default, about a minute's work), the leading ones are solved and the rest are
    estimates, with ``exact`` false. ``progress`` wraps each long loop, as ``tqdm`` does.

    >>> import networkx as nx, rivernet as rn
    >>> river = nx.DiGraph([("brook", "river")])
    >>> nx.set_node_attributes(river, 1.0, "quality")
    >>> life = [rn.layers.Growth("quality", 0.5), rn.layers.Hop(down=0.3, up=0.1)]
    >>> scan_reaches(rn.DiscreteModel(river, life), "quality", to=0).growth.round(3).to_dict()
    {'brook': 1.372, 'river': 1.085}
    """
    inner = compiled(model)
    given = {"to": to, "add": add, "multiply": multiply}
    given = {way: value for way, value in given.items() if value is not None}
    if len(given) != 1:
        raise RivernetError(
            f"Say how {attribute} changes with just one of to, add and multiply, as in add=-1."
        )
    [(way, value)] = given.items()
    ANY.check_argument(value, way)
    variable = inner.variable(attribute, "reach")
    if variable.on != "reach":
        raise RivernetError(f"{attribute} belongs to links. Use scan_barrier_sites for those.")
    if attribute in inner.inputs.fields:
        raise RivernetError(f"A layer writes {attribute!r}. Scan what that layer reads instead.")
    if not variable.address and ("reach", attribute) not in inner.inputs.read:
        _warn(f"No layer reads {attribute!r}, so the growth rate does not depend on it.")

    factor = float(way == "add") if multiply is None else multiply
    sites = _positions(inner.river.reach_index, reaches, "reaches")
    candidates = ChangedReaches(inner, variable, sites, factor, to or add or 0.0)
    return _scan(Trials(candidates, progress, max_solves), inner.river.reach_index[sites])


def _scan(trials: Trials, index: pd.Index) -> pd.DataFrame:
    change, exact = trials.growth()
    columns = {"growth": trials.rate + change, "change": change, "rank": ranks(np.abs(change))}
    return pd.DataFrame(columns | {"exact": exact}, index)


def _positions(index: pd.Index, wanted: Iterable[Hashable] | None, name: str) -> Indices:
    if wanted is None:
        return np.arange(len(index))
    if isinstance(wanted, str) or not isinstance(wanted, Iterable):
        raise RivernetError(f"{name} is {wanted!r}. Give a list, even for one.")
    wanted, number = list(wanted), dict(zip(index, range(len(index)), strict=True))
    if unknown := [one for one in wanted if not isinstance(one, Hashable) or one not in number]:
        raise RivernetError(
            f"{name} names {listing(map(quoted, unknown))}, which the model does not have. "
            f"Its {name} look like {listing(map(quoted, index[:3]))}."
        )
    return np.array([number[one] for one in dict.fromkeys(wanted)], np.intp)


def _warn(message: str) -> None:
    warnings.warn(message, RivernetWarning, stacklevel=3)
