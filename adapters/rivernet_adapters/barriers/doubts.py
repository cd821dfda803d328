"""Say which barriers may be in the wrong place, and why."""

import re
from collections.abc import Callable, Hashable, Iterator
from functools import cache
from typing import Any

import networkx as nx
import numpy as np
import shapely

from rivernet.arrays import Floats, Indices
from rivernet.errors import count, listing, quoted
from rivernet.network.drainage import Drainage, is_stream
from rivernet.network.remarks import Remarks
from rivernet_adapters.barriers.inventories import Inventory
from rivernet_adapters.ground import WGS84, as_crs, converted, on_earth
from rivernet_adapters.nearness import Near
from rivernet_adapters.places import Lines

_FAR_SHARE = 0.25
_MUCH = 10
_LARGE = 100.0
"""In km² of drainage, or km of river upstream: too large to pass through a culvert."""
_MOVED_M = 5.0
"""A culvert that lay this far from the line is doubted on a river of half that size."""
_MOST_OF_RIVER, _SMALL_RIVER_KM = 0.75, 10.0
_SMALL_TYPES = re.compile(r"(?<!non-)culvert|\bpipe|closed bottom|buse|ponceau", re.IGNORECASE)
_STEPS_TO_A_SPLIT = 20

_OWN = "<own>"
"""In place of the code of the river's system, which is slow to look up."""


def flag_snaps(
    river: nx.DiGraph,
    lines: Lines,
    barriers: list[dict[str, Any]],
    points: Floats,
    snapped: Near,
    near: Near,
    limit_m: float,
) -> None:
    """Give each doubtful barrier a ``snap_doubt``. ``near`` has every line within the limit."""
    remarks, km_above = Remarks.of(river), cache(lambda: _km_above(river, lines))
    sizes = cache(lambda: _sizes(river, lines, km_above))
    whole_km = sum(km or 0 for _, km in river.nodes(data="length_km"))
    rivals = _rivals(snapped, near, sizes)
    grave: list[Hashable] = []
    slight: list[Hashable] = []
    places = (snapped.point, snapped.line, snapped.metres, lines.fractions(snapped)[0])
    for row, line, metres, fraction in zip(*(each.tolist() for each in places), strict=True):
        barrier, reach = barriers[row], lines.reaches[line]
        found, likely_right = {}, False
        if row in rivals:
            other, distance = rivals[row]
            word = "smaller" if sizes()[other] < sizes()[line] else "larger"
            found["rival stream"] = (
                f"the much {word} stream {quoted(lines.reaches[other])} is {distance:.0f} m away"
            )
        own, drains = barrier.get("drainage_km2"), river.nodes[reach].get("drainage_km2")
        if own and drains and drains > _MUCH * own:
            found["river too large"] = f"it drains {own:,.3g} km² and that reach {drains:,.0f} km²"
        elif _SMALL_TYPES.search(str(barrier.get("barrier_type"))):
            km = km_above()[line] - (1 - fraction) * (river.nodes[reach].get("length_km") or 0)
            moved = metres >= _MOVED_M
            if sizes()[line] > _LARGE / (1 + moved):
                found["river too large"] = (
                    "it is a culvert on a large river, so may be on a brook beside it"
                )
            elif km > _MOST_OF_RIVER * whole_km and (moved or km > _SMALL_RIVER_KM):
                likely_right = not moved and km <= _LARGE / 2
                found["river too large"] = (
                    f"it is a culvert that cuts off {km:,.3g} of the river's {whole_km:,.3g} km, "
                    "so may be on a brook beside it"
                )
        serious = len(found) > likely_right
        if metres > _FAR_SHARE * limit_m:
            found["far snap"] = f"it was moved {metres:.0f} m"
        if _has_a_way_round(river, reach):
            found["side channel"] = "it blocks only one of the channels there"
        if found:
            barrier["snap_doubt"] = "; ".join(found.values())
            name = barrier["barrier"]
            message = (
                f"Barrier {quoted(name)} is on reach {quoted(reach)}, but {barrier['snap_doubt']}."
            )
            remarks.found(next(iter(found)), "doubtful", message, [reach], points[row], name)
            (grave if serious else slight).append(name)
    words = "Perhaps on the wrong stream: {} ({}). See why with rivernet check, and correct them"
    remarks.warn_of(grave, "barrier", f"{words} with `overrides`.")
    if slight:
        remarks.notes.append(
            f"Worth a look: {count(len(slight), 'barrier')} moved over {_FAR_SHARE * limit_m:g} m, "
            f"on one channel of several, or a culvert below most of the river ({listing(slight)})."
        )


def flag_overrides(
    river: nx.DiGraph,
    lines: Lines,
    barriers: list[dict[str, Any]],
    points: Floats,
    pinned: Near,
    limit_m: float,
) -> None:
    """A barrier that the overrides put on a reach far from its point has no known place on it."""
    remarks, far = Remarks.of(river), pinned.where(pinned.metres > limit_m)
    for row, line, metres in zip(far.point, far.line, far.metres, strict=True):
        barrier, reach = barriers[row], lines.reaches[line]
        name, barrier["snap_doubt"] = barrier["barrier"], f"its own point is {metres:,.0f} m away"
        message = (
            f"The overrides put barrier {quoted(name)} on reach {quoted(reach)}, but "
            f"{barrier['snap_doubt']}, so its place along the reach is a guess."
        )
        remarks.found("far override", "doubtful", message, [reach], points[row], name)
    if len(far.point):
        names = listing(barriers[row]["barrier"] for row in far.point)
        remarks.warnings.append(
            f"The overrides put {count(len(far.point), 'barrier')} on a reach up to "
            f"{far.metres.max():,.0f} m from the inventory's point ({names}), so the place along "
            "it is a guess. Check the reach, or give coordinates too."
        )


def _sizes(river: nx.DiGraph, lines: Lines, km_above: Callable[[], Floats]) -> Floats:
    """For each line, its drainage area or, unless nearly all have one, the length upstream."""
    areas = np.array([river.nodes[reach].get("drainage_km2") for reach in lines.reaches], float)
    return np.where(areas > 0, areas, np.nan) if (areas > 0).mean() > 0.9 else km_above()


def _km_above(river: nx.DiGraph, lines: Lines) -> Floats:
    drainage = Drainage.of(river)
    lengths = np.array([km or 0 for _, km in river.nodes(data="length_km")], float)
    return drainage.total_above(lengths)[drainage.positions(lines.reaches)]


def _rivals(snapped: Near, near: Near, sizes: Any) -> dict[int, tuple[int, float]]:
    """By barrier, the nearest line of a very different size that is about as near as its own."""
    near = near.where(np.isin(near.point, snapped.point))
    own = snapped.where(np.searchsorted(snapped.point, near.point))
    close = (near.line != own.line) & (near.metres <= 2 * own.metres + 10)
    if not close.any():
        return {}
    first, second = sizes()[near.line], sizes()[own.line]
    rivals = near.where(close & ((first > _MUCH * second) | (second > _MUCH * first))).firsts()
    return dict(
        zip(rivals.point.tolist(), zip(rivals.line, rivals.metres, strict=True), strict=True)
    )


def _has_a_way_round(river: nx.DiGraph, reach: Hashable) -> bool:
    for _ in range(_STEPS_TO_A_SPLIT):
        upper = river.pred[reach]
        if any(sum(map(is_stream, river.succ[above].values())) > 1 for above in upper):
            return True
        if len(upper) != 1:
            break
        (reach,) = upper
    return False


def advice_on_coordinates(
    lines: Lines, lost: Indices, placed: int, inventory: Inventory, limit_m: float
) -> str | None:
    """Try the usual mistakes on the barriers that found no place, and name the one that fits."""
    if not len(lost):
        return None
    crs, where, barriers = lines.ground.crs, inventory.locations, inventory.attributes
    points = shapely.get_coordinates(shapely.centroid(where.shapes[lost]))
    low, high = lines.ground.points.min(axis=0), lines.ground.points.max(axis=0)
    best: tuple[int, str, Any] = (0, "", ())
    for words, changed, system, singly in _mistakes(points, where.crs or crs, lines):
        moved = converted(changed, system, crs)
        inside = np.flatnonzero(
            ((moved >= 2 * low - high - 1) & (moved <= 2 * high - low + 1)).all(axis=1)
        )
        hits = lost[inside[np.unique(lines.near(moved[inside], limit_m).point)]]
        # A like system moves points only a little, and so brings a few to the river by chance.
        if len(hits) > max(best[0], 0 if singly else 2 * placed):
            best = len(hits), words, hits
    if best[0]:
        names = listing(barriers[row]["barrier"] for row in best[2])
        if _OWN in (words := best[1]):
            code = ":".join(as_crs(crs).to_authority() or ()) or "with the river's system"
            words = words.replace(_OWN, code)
        return f"{count(best[0], 'barrier')} ({names}) would be on the river if {words}."
    if placed:
        return None
    return (
        f"No barrier was placed from {inventory.file}. Check `barrier_crs` and `snap_m`, and that "
        "the two coordinates are not swapped."
    )


def _mistakes(points: Floats, stated: Any, lines: Lines) -> Iterator[tuple[str, Floats, Any, bool]]:
    """Words, the points and system as they may have been meant, and whether one row can err so."""
    swapped, crs = points[:, ::-1], as_crs(lines.ground.crs)
    yield "their two coordinates were swapped. Swap those columns", swapped, stated, True
    if as_crs(stated).is_geographic:
        for name, signs in (("longitude", (-1, 1)), ("latitude", (1, -1))):
            yield f"their {name} had the other sign. Correct it", points * signs, stated, True
    longitude, latitude = converted(lines.ground.points[:1], crs, WGS84)[0]
    zone = (32600 if latitude > 0 else 32700) + int((longitude + 180) // 6) % 60 + 1
    systems = {"EPSG:3857": "Web Mercator", f"EPSG:{zone}": "the local UTM zone"}
    if on_earth(points).any() or on_earth(swapped).any():
        systems[WGS84] = "degrees"
    systems = {code: name for code, name in systems.items() if not crs.equals(code)}
    for code, name in {**systems, _OWN: "the river's own system"}.items():
        system = crs if code == _OWN else code
        remedy = f"Give `barrier_crs` {code}"
        yield f"their coordinates were in {name}. {remedy}", points, system, False
        yield f"their coordinates were swapped, and in {name}. {remedy}", swapped, system, False
