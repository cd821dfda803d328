"""What a scenario does to reaches."""

from itertools import compress
from typing import Any

import numpy as np
from scipy import sparse
from scipy.sparse import csgraph

from rivernet.analysis.pieces import Pieces
from rivernet.analysis.planning.scenario_files import Alteration
from rivernet.arrays import Floats, Mask
from rivernet.errors import RivernetError, choices, listing
from rivernet.layers.parameters import Parameter
from rivernet.model.compiled import Compiled
from rivernet.network.snapshot import Snapshot


def altered(
    river: Snapshot, alteration: Alteration, inner: Compiled | None, weight: Parameter
) -> Snapshot:
    """It may change only what the model reads, or the ``weight`` of the indices."""
    if not (names := list(alteration.set | alteration.scale)):
        raise RivernetError("alter has nothing to do. Give it a table under set or scale.")
    where = np.ones(len(river.ids), bool)
    if alteration.reaches is not None:
        where = pieces_of(river, alteration.reaches)
    if alteration.downstream_km and where.any():
        where = where | _below(river, where, alteration.downstream_km)
    read = {name for on, name in inner.inputs.read if on == "reach"} if inner else set()
    read -= set(inner.inputs.fields if inner else ())
    if isinstance(weight, str):
        read.add(weight)
        if weight != "length_km" and weight in names:
            # A reach's pieces share its weight only while they hold the same value.
            where = pieces_of(river, list(compress(river.parents, where)))

    def values_of(name: str) -> Floats:
        if name not in read:
            remedy = choices(name, sorted(read)) if inner else "Give a model, or --species."
            raise RivernetError(f"Nothing here reads a reach's {name!r}. {remedy}")
        values = river.numbers("reach", name)[0].copy()
        if inner and name in inner.assume:
            values[np.isnan(values)] = inner.assume[name]
        return values

    for name, value in alteration.set.items():
        values = values_of(name)
        # Pieces each hold a copy of their reach's other attributes, but only a part of its length.
        is_shared = name == "length_km" and river.has("reach", "parent_reach")
        values[where] = value * Pieces(river).shares(where) if is_shared else value
        river = river.with_numbers("reach", name, values)
    for name, factor in alteration.scale.items():
        values = values_of(name)
        river.refuse_absent("reach", name, np.flatnonzero(np.isnan(values) & where))
        values[where] *= factor
        river = river.with_numbers("reach", name, values)
    return river


def pieces_of(river: Snapshot, reaches: list[Any]) -> Mask:
    """These reaches, and the pieces that they were cut into."""
    wanted = set(map(str, reaches))
    own, parents = (list(map(str, ids)) for ids in (river.ids, river.parents))
    if unknown := wanted.difference(own, parents):
        raise RivernetError(
            f"There is no reach {listing(map(repr, sorted(unknown)))} in this river. Check its id."
        )
    return np.array([a in wanted or b in wanted for a, b in zip(own, parents, strict=True)])


def _below(river: Snapshot, sources: Mask, km: float) -> Mask:
    """The reaches whose midpoints lie within so far downstream of the foot of a source."""
    lengths = river.required("reach", "length_km") * ~sources
    above, below = river.above[river.streams], river.below[river.streams]
    steps = (lengths[above] + lengths[below]) / 2
    graph = sparse.csr_array((steps, (above, below)), shape=(len(lengths),) * 2)
    return np.asarray(csgraph.dijkstra(graph, indices=np.flatnonzero(sources), min_only=True) <= km)
