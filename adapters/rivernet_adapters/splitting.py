"""Put barriers on the graph, splitting a reach where one lies inside it."""

from collections import defaultdict
from collections.abc import Hashable, Iterable
from itertools import pairwise
from typing import Any

import networkx as nx
import numpy as np
import shapely
from shapely.ops import substring

from rivernet.network.cutting import new_ids
from rivernet_adapters.ground import Ground
from rivernet_adapters.snapping import Placement


def place_barriers(river: nx.DiGraph, placements: Iterable[Placement]) -> None:
    """Every barrier gets a link of its own, if need be beside a piece of no length."""
    inside = defaultdict(list)
    for placement in placements:
        links = {0.0: river.in_edges, 1.0: river.out_edges}.get(placement.fraction)
        ends = list(links(placement.reach, data=True)) if links else []
        if len(ends) == 1 and "barrier" not in ends[0][2]:
            ends[0][2].update(placement.barrier)
        else:
            inside[placement.reach].append(placement)
    taken = set(river)
    pieces = [piece for reach, own in inside.items() for piece in _split(river, reach, own, taken)]
    drawn = [river.nodes[piece] for piece in pieces if "geometry" in river.nodes[piece]]
    if drawn and "map_crs" in river.graph:
        lines = np.array([data["geometry"] for data in drawn], object)
        middles = Ground(lines, river.graph["crs"], river.graph["map_crs"]).midpoints_km()
        for data, (x, y) in zip(drawn, middles.tolist(), strict=True):
            data.update(x_km=x, y_km=y)


def _split(
    river: nx.DiGraph, reach: Hashable, placements: list[Placement], taken: set[Hashable]
) -> list[Hashable]:
    placements.sort(key=lambda placement: -placement.fraction)
    whole = dict(river.nodes[reach])
    parent = whole.get("parent_reach", reach)
    names = new_ids(parent, taken)
    upward = [reach, *(next(names) for _ in placements)]
    for above, _, link in list(river.in_edges(reach, data=True)):
        river.remove_edge(above, reach)
        river.add_edges_from([(above, upward[-1], link)])
    cuts = [(1.0, 1.0), *((p.fraction, p.drawn_fraction) for p in placements), (0.0, 0.0)]
    for piece, (foot, top) in zip(upward, pairwise(cuts), strict=True):
        data = {**whole, "parent_reach": parent}
        if "length_km" in whole:
            data["length_km"] = whole["length_km"] * (foot[0] - top[0])
        if "geometry" in whole:
            data["geometry"] = _portion(whole["geometry"], top[1], foot[1])
        river.add_nodes_from([(piece, data)])
    river.add_edges_from(
        (upper, lower, placement.barrier)
        for (lower, upper), placement in zip(pairwise(upward), placements, strict=True)
    )
    return upward


def _portion(line: Any, top: float, foot: float) -> Any:
    """The line between two fractions of its length. It may have several parts, or no length."""
    parts = shapely.get_parts(line)
    ends = np.r_[0, np.cumsum(shapely.length(parts))]
    start, stop = top * ends[-1], foot * ends[-1]
    kept = [
        substring(part, max(start - first, 0), stop - first)
        for part, (first, last) in zip(parts, pairwise(ends), strict=True)
        if max(start, first) < min(stop, last)
    ]
    kept = [part for part in kept if part.geom_type == "LineString"]
    if not kept:
        return shapely.LineString([line.interpolate(start)] * 2)
    return kept[0] if len(kept) == 1 else shapely.MultiLineString(kept)
