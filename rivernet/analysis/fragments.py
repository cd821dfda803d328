"""The growth rate of each part of a river by itself."""

from dataclasses import dataclass
from functools import partial

import numpy as np
import pandas as pd

from rivernet.arrays import Floats, Indices, Mask
from rivernet.model.model import Model, check_model
from rivernet.numerics.graphs import components, search_from
from rivernet.numerics.solver.perron import perron_roots


@dataclass(frozen=True)
class Fragments:
    """Fragments are numbered from 1, the fastest growing first."""

    table: pd.DataFrame
    """By fragment: rate, low, high, persists, reaches, and length_km if the river has lengths."""
    of_reach: pd.Series
    """By reach: its fragment; for a reach that a barrier divides, that of most of its length."""

    def __repr__(self) -> str:
        return f"<Fragments: {self.table['persists'].sum():,} of {len(self.table):,} persist>"

    def _repr_html_(self) -> str:
        return str(self.table._repr_html_())


def fragment_growth(model: Model, *, between_barriers: bool = False) -> Fragments:
    """The growth rate of each fragment, with no arrivals from the others.

    A fragment is a largest set of reaches among which the species can move both ways.

    Parameters
    ----------
    model : DiscreteModel or ContinuousModel
    between_barriers : bool
        Take the stretches between barriers instead, however passable those are, and count all who
        cross one as lost. A stretch that persists then needs no help from its neighbours.

    Returns
    -------
    Fragments

    Examples
    --------
    >>> import networkx as nx, rivernet as rn
    >>> river = nx.DiGraph([("above", "below", {"barrier": "falls", "pass_up": 0})])
    >>> model = rn.DiscreteModel(river, [rn.layers.Growth(0.7, 0.5), rn.layers.Hop(0.25, 0.25)])
    >>> found = fragment_growth(model)
    >>> found.table.rate[found.of_reach].round(6).tolist()
    [0.9, 1.2]
    """
    found = numbered_fragments(model, between_barriers)[0]
    return Fragments(found.table.copy(), found.of_reach.copy())


def numbered_fragments(model: Model, between_barriers: bool) -> tuple[Fragments, Indices]:
    """With the fragment of each piece. Both are kept with the model."""
    check_model(model)
    return model.cached(_FINDERS[bool(between_barriers)])


def _numbered(model: Model, between_barriers: bool) -> tuple[Fragments, Indices]:
    pieces, river, system = model.pieces, model.river, model.system
    if between_barriers:
        fragment = model.barriers.stretches(river)
        system = system.within(fragment[system.structure.site])
        roots = perron_roots(system)
    else:
        fragment, roots = mutually_reachable(model, states_in_use(model)), model.roots

    census = system.structure.census
    of_state, part = fragment[system.structure.site[census]], system.parts[census]

    def highest(by_part: Floats) -> Floats:
        values = np.full(fragment.max() + 1, -np.inf)
        np.maximum.at(values, of_state, by_part[part])
        return values

    table = pd.DataFrame(
        {"rate": highest(roots.estimate), "low": highest(roots.low), "high": highest(roots.high)}
    )
    table["persists"] = table["low"] > model.threshold
    table["reaches"] = np.bincount(pd.unique(fragment * model.size + pieces.reach) // model.size)
    if river.has("reach", "length_km"):
        table["length_km"] = np.bincount(fragment, river.required("reach", "length_km"))
    table = table.sort_values("rate", ascending=False, kind="stable")
    number = np.argsort(table.index.to_numpy()) + 1
    table.index = pd.RangeIndex(1, len(table) + 1, name="fragment")
    of_reach = pd.Series(pieces.commonest(number[fragment]), pieces.index, name="fragment")
    return Fragments(table, of_reach), number[fragment]


_FINDERS = [partial(_numbered, between_barriers=between) for between in (False, True)]


def mutually_reachable(model: Model, used: Mask) -> Indices:
    """Number each reach by its fragment. ``used`` is from ``states_in_use``."""
    structure = model.system.structure
    moves = structure.site[structure.column] != structure.site[structure.row]
    taken = moves & (model.system.values != 0) & used[structure.column]
    ends = structure.site[structure.column[taken]], structure.site[structure.row[taken]]
    return components(model.size, *ends, strong=True)


def states_in_use(model: Model) -> Mask:
    """Travellers could cross a reach in a direction in which nobody ever sets out."""
    structure, in_transit = model.system.structure, model.assembly.in_transit
    travels = (model.system.values != 0) & in_transit[structure.row]
    onward = travels & in_transit[structure.column]
    entered, used = np.zeros(len(in_transit), bool), ~in_transit
    entered[structure.row[travels & ~onward]] = True
    used[search_from(entered, structure.column[onward], structure.row[onward])[0]] = True
    return used
