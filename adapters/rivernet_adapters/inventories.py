"""Read a list of barriers: their ids, places and passabilities."""

from collections.abc import Callable, Hashable, Mapping
from dataclasses import dataclass
from itertools import compress
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd
import shapely

from rivernet.arrays import Floats, Mask
from rivernet.errors import RivernetError, count, listing, quoted
from rivernet.network.attributes import ANY, ATTRIBUTES, PROBABILITY, UNOBSTRUCTED
from rivernet.network.cutting import new_ids
from rivernet_adapters import columns, files
from rivernet_adapters.ground import WGS84, as_crs
from rivernet_adapters.remarks import Remarks
from rivernet_adapters.text_tables import read_text_table, typed

_PASSAGE = {
    "pass_up": ("pass_up", "passability_up"),
    "pass_down": ("pass_down", "passability_down"),
    "passability": ("passability", "passabilit"),
    "mortality_up": ("mortality_up", "mort_up"),
    "mortality_down": ("mortality_down", "mort_down"),
    "cost": ("cost",),
}
_PLACE = {
    "id": ("barrier", "barrier_id", "id", "dam_id", "nid_id", "guid", "sarpid", "cabd_id", "name"),
    "longitude": ("longitude", "lon", "long", "lng", "longitude_wgs84"),
    "latitude": ("latitude", "lat", "latitude_wgs84"),
    "x": ("x", "easting"),
    "y": ("y", "northing"),
    "reach": ("reach", "reach_id", "comid", "hyriv_id"),
}
_RESERVED = {*(name for name, a in ATTRIBUTES.items() if a.on == "link"), "passability"} | {
    "passability_source",
    "snap_distance_m",
    "reason",
}


@dataclass(frozen=True)
class Inventory:
    """Barriers are located either by ``points`` or by the ``reaches`` that they lie just below."""

    attributes: list[dict[str, Any]]
    points: Floats | None = None
    crs: Any = None
    """None for the river's own."""
    reaches: list[Hashable | None] | None = None


def read_inventory(
    path: Path, layer: str | None, named: Mapping[str, str], crs: Any, remarks: Remarks
) -> Inventory:
    suffix = path.suffix.lower()
    if suffix in files.GIS_SUFFIXES:
        layers = list(files.layer_fields(path, "Point"))
        layer = layer or files.only_layer(path, layers, "points", "--barrier-layer")
        rows = files.read_layer(path, layer, remarks)
        rows.index += 1
        own = pd.DataFrame(rows).drop(columns="geometry", errors="ignore")
    elif suffix in files.TEXT_SUFFIXES:
        expected = {name for names in (_PLACE | _PASSAGE).values() for name in names}
        rows = read_text_table(path, {*expected, *named.values()}, remarks)
        own = typed(rows)
    else:
        raise RivernetError(
            f"Cannot read barriers from {path.name}. Give a .shp, .gpkg or .csv file."
        )

    chosen = columns.named_columns(rows, named, [*_PLACE, *_PASSAGE], path.name)
    roles = _found(rows, _PLACE) | chosen
    ids = _ids(rows, roles.get("id"), path.name, remarks)

    def place(row: int) -> str:
        return f"barrier {quoted(ids[row])} of {path.name}"

    passage = passage_columns(rows, chosen)
    own = own.drop(columns=[*{*passage.values(), *{"barrier"} & {roles.get("id")}}])
    own = own.rename(columns={name: f"inventory_{name}" for name in _RESERVED})
    own = pd.concat([passage_values(rows, passage, place), own], axis=1)
    attributes = [
        {"barrier": name, **row} for name, row in zip(ids, columns.records(own), strict=True)
    ]
    crs = as_crs(crs) if crs else None

    if "reach" not in chosen and hasattr(rows, "crs"):
        if not (crs or rows.crs):
            remarks.warnings.append(f"{path.name} has no coordinate system; the river's was used.")
        return Inventory(attributes, _points(rows["geometry"].to_numpy(), place), crs or rows.crs)
    pairs = [p for p in (("longitude", "latitude"), ("x", "y")) if set(p) <= set(roles)]
    if "reach" not in chosen and pairs:
        pair = next((p for p in pairs if set(p) & set(chosen)), pairs[0])
        points = np.column_stack([columns.numbers(rows[roles[r]], ANY, place) for r in pair])
        crs = crs or (as_crs(WGS84) if pair[0] == "longitude" else None)
        system = crs.name if crs else "the river's coordinate system"
        remarks.notes.append(f"{roles[pair[0]]!r} and {roles[pair[1]]!r} were read in {system}.")
        reaches = columns.ids(rows[roles["reach"]]) if "reach" in roles else None
        return Inventory(attributes, points, crs, reaches)
    if "reach" in roles:
        return Inventory(attributes, reaches=columns.ids(rows[roles["reach"]]))
    raise RivernetError(
        f"{path.name} does not say where its barriers are. Its columns are "
        f"{listing(rows.columns, 12)}. Name longitude and latitude, x and y, or reach, as in "
        "--barrier-column reach=NAME."
    )


def passage_columns(rows: pd.DataFrame, chosen: Mapping[str, str]) -> dict[str, str]:
    """By role, the columns of passability, mortality and cost. A named one displaces its rivals."""
    found = _found(rows, _PASSAGE)
    if "passability" in chosen:
        found = {role: name for role, name in found.items() if not role.startswith("pass_")}
    found = {role: name for role, name in found.items() if name not in chosen.values()}
    return found | {role: name for role, name in chosen.items() if role in _PASSAGE}


def passage_values(
    rows: pd.DataFrame, found: Mapping[str, str], place: Callable[[int], str]
) -> pd.DataFrame:
    return pd.DataFrame(
        {
            role: columns.numbers(
                rows[name], PROBABILITY if role != "cost" else ATTRIBUTES[role].within or ANY, place
            )
            for role, name in found.items()
        },
        index=rows.index,
    )


def hinders(values: pd.DataFrame) -> Mask:
    """Which rows of ``passage_values`` differ from open water."""
    free = pd.Series({**UNOBSTRUCTED, "passability": 1}).reindex(values.columns).dropna()
    return np.asarray((values[free.index].notna() & (values[free.index] != free)).any(axis=1))


def _found(rows: pd.DataFrame, names: Mapping[str, tuple[str, ...]]) -> dict[str, str]:
    found = {role: columns.find(rows.columns, *usual) for role, usual in names.items()}
    return {role: column for role, column in found.items() if column}


def _ids(rows: pd.DataFrame, column: str | None, file: str, remarks: Remarks) -> list[Hashable]:
    if column is None:
        remarks.notes.append(
            "Barriers are numbered by row, from 1. For your own ids, give --barrier-column id=NAME."
        )
        return list(range(1, len(rows) + 1))
    given = columns.ids(rows[column])
    given = columns.uniform(
        [f"row {r}" if i is None else i for r, i in zip(rows.index, given, strict=True)]
    )
    repeats = pd.Index(given).duplicated()
    if repeats.any():
        remarks.notes.append(
            f"{file} repeats {count(repeats.sum(), 'id')}. Each row is a barrier of its own, with "
            "#2, #3 and so on after the id."
        )
    taken = set(given)
    suffixed = {i: new_ids(i, taken) for i in compress(given, repeats)}
    return columns.uniform(
        [next(suffixed[i]) if again else i for i, again in zip(given, repeats, strict=True)]
    )


def _points(shapes: Any, place: Callable[[int], str]) -> Floats:
    """Coordinates, NaN where a row has none."""
    present = shapely.get_num_coordinates(shapes) > 0
    wrong = shapely.get_num_coordinates(shapes) > 1
    if wrong.any():
        at = int(wrong.argmax())
        raise RivernetError(
            f"The {place(at)} is a {shapes[at].geom_type}. Give one point for each."
        )
    points = np.full((len(shapes), 2), np.nan)
    points[present] = shapely.get_coordinates(shapes[present])
    return points
