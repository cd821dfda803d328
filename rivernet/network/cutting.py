"""Cut reaches into pieces."""

import itertools
from collections.abc import Collection, Hashable, Iterator

import networkx as nx
import numpy as np

from rivernet.arrays import Floats, Indices
from rivernet.collector import collector_paused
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


@collector_paused()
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
    whole, keep = Snapshot(river), [keep] if isinstance(keep, str) else keep
    pieces = cut_into(whole, piece_counts(whole.required("reach", "length_km"), max_km), keep)
    cut, ids = nx.DiGraph(), np.fromiter(pieces.ids, object, len(pieces.ids))
    # Given attributes, networkx would copy each dict twice and look up each id again.
    cut.add_nodes_from(pieces.ids)
    cut.add_edges_from(zip(ids[pieces.above], ids[pieces.below], strict=True))
    pieces.records["reach"].write_into([data for _, data in cut.nodes(data=True)])
    pieces.records["link"].write_into([data for _, own in cut.adjacency() for data in own.values()])
    cut.graph.update(river.graph)
    return cut


def cut_into(whole: Snapshot, counts: Indices, keep: Collection[str] | None) -> Snapshot:
    """Cut each reach into its own number of pieces, which follow each other from the lowest up."""
    lengths = whole.required("reach", "length_km")
    reach = np.repeat(np.arange(len(counts)), counts)
    lowest = np.cumsum(counts) - counts
    names = set(whole.names("reach") if keep is None else keep) - {"geometry"}
    reaches = (
        whole.records["reach"]
        .taken(reach, names)
        .replaced("length_km", (lengths / counts)[reach])
        .replaced("parent_reach", np.fromiter(whole.parents, object, len(counts))[reach])
    )

    entered = lowest[whole.below]
    entered[whole.streams] += counts[whole.below[whole.streams]] - 1
    upper = np.delete(np.arange(len(reach)), lowest)
    above, below = np.r_[lowest[whole.above], upper], np.r_[entered, upper - 1]
    order = np.argsort(above, kind="stable")  # As a graph lists its edges.
    link = np.where(order < len(entered), order, -1)
    links = whole.records["link"].taken(link, whole.names("link"))
    return Snapshot.of_arrays(_piece_ids(whole, counts), above[order], below[order], reaches, links)


def _piece_ids(whole: Snapshot, counts: Indices) -> list[Hashable]:
    ids: list[Hashable] = []
    taken = set(whole.ids)
    for reach, parent, pieces in zip(whole.ids, whole.parents, counts.tolist(), strict=True):
        ids.append(reach)
        if pieces > 1:
            ids.extend(itertools.islice(new_ids(parent, taken), pieces - 1))
    return ids
