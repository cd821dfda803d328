"""Cut reaches into pieces."""

import itertools
from collections.abc import Collection, Hashable, Iterator

import networkx as nx
import numpy as np

from rivernet.arrays import Floats, Indices
from rivernet.errors import RivernetError
from rivernet.network.attributes import POSITIVE
from rivernet.network.snapshot import Snapshot

MAX_PIECES = 10_000_000


def new_ids(base: Hashable, taken: set[Hashable]) -> Iterator[str]:
    """``base#2``, ``base#3``, ... without those in ``taken``, to which each is added."""
    for number in itertools.count(2):
        if (name := f"{base}#{number}") not in taken:
            taken.add(name)
            yield name


def piece_counts(lengths_km: Floats, max_km: float) -> Indices:
    with np.errstate(over="ignore"):
        counts = np.maximum(1, np.ceil(lengths_km / max_km))
    if counts.sum() > MAX_PIECES:
        raise RivernetError(
            f"Cutting {lengths_km.sum():,.0f} km of river into pieces of {max_km:g} km would make "
            f"{counts.sum():,.0f} of them; the limit is {MAX_PIECES:,}. Check that lengths are in "
            "kilometres, or take a smaller basin or longer pieces."
        )
    return counts.astype(np.intp)


def cut_reaches(
    river: nx.DiGraph, max_km: float, *, keep: Collection[str] | None = None
) -> nx.DiGraph:
    """Return a river whose reaches are cut into equal pieces of at most ``max_km``.

    The lowest piece keeps the reach's id, and its overland links; those above it are ``id#2``,
    ``id#3`` and so on. Each has the reach's id as ``parent_reach``, its own ``length_km``, no
    geometry, and a copy of the reach's other attributes (only those in ``keep``, if given).

    >>> river = nx.DiGraph()
    >>> river.add_node("brook", length_km=3)
    >>> list(cut_reaches(river, 1).edges)
    [('brook#2', 'brook'), ('brook#3', 'brook#2')]
    """
    POSITIVE.check_argument(max_km, "max_km")
    whole = Snapshot(river)
    cut = cut_into(whole, piece_counts(whole.required("reach", "length_km"), max_km), keep)
    cut.graph.update(river.graph)
    return cut


def cut_into(whole: Snapshot, counts: Indices, keep: Collection[str] | None) -> nx.DiGraph:
    """Cut each reach into its own number of pieces."""
    lengths = whole.required("reach", "length_km")
    cut = nx.DiGraph()
    tops, taken = [], set(whole.ids)
    for reach, parent, data, pieces, km in zip(
        whole.ids,
        whole.parents,
        whole.records["reach"],
        counts.tolist(),
        (lengths / counts).tolist(),
        strict=True,
    ):
        shared = {name: data[name] for name in (data if keep is None else keep) if name in data}
        shared.pop("geometry", None)
        shared.update(length_km=km, parent_reach=parent)
        upward = [reach, *itertools.islice(new_ids(parent, taken), pieces - 1)]
        cut.add_nodes_from((piece, shared) for piece in upward)
        cut.add_edges_from(zip(upward[1:], upward, strict=False))
        tops.append(upward[-1])
    streams = set(whole.streams.tolist())
    cut.add_edges_from(
        (whole.ids[above], (tops if link in streams else whole.ids)[below], data)
        for link, (above, below, data) in enumerate(
            zip(whole.above, whole.below, whole.records["link"], strict=True)
        )
    )
    return cut
