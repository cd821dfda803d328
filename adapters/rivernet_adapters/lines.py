"""Read a river from the lines of a shapefile or GeoPackage."""

from collections.abc import Hashable
from pathlib import Path
from typing import Any

import networkx as nx
import numpy as np
import pandas as pd
import shapely

from rivernet.errors import RivernetError, count, listing, quoted
from rivernet.network.cutting import new_ids
from rivernet_adapters import columns, files, joining, products
from rivernet_adapters.ground import Ground, as_crs
from rivernet_adapters.reach_tables import ReachTable, new_river
from rivernet_adapters.readers import Options
from rivernet_adapters.remarks import Remarks

_LINES = (shapely.GeometryType.LINESTRING, shapely.GeometryType.MULTILINESTRING)
_LENGTH_MISMATCH = 0.1


class LineReader:
    def recognises(self, path: Path) -> bool:
        return path.suffix.lower() in files.GIS_SUFFIXES

    def read(self, path: Path, options: Options) -> nx.DiGraph:
        remarks = Remarks()
        frame = files.read_layer(path, options.layer or _river_layer(path), remarks)
        frame.index += 1
        table = ReachTable(frame, options.columns, path.name, remarks)
        lines = _lines(table)
        _distrust_stray_lengths(table)
        crs = as_crs(options.crs) if options.crs else frame.crs
        if crs is None:
            raise RivernetError(
                f"{path.name} has no coordinate system, so nothing can be measured on it. Put its "
                ".prj file beside it, or give one: --crs EPSG:4326."
            )
        ids = _ids(table)
        linking = table.link_columns()
        reaches = table.attributes(ids, pd.DataFrame(table.rows).drop(columns="geometry"))
        if linking:
            ground = Ground(lines, crs)
            above, below = table.links(ids, *linking)
            reverse = joining.drawn_upstream(ground, above, below)
            if reverse.any():
                remarks.notes.append(f"Reversed: {count(reverse.sum(), 'line')} drawn upstream.")
        else:
            lines, ids, reaches = _single_parts(lines, ids, reaches, crs, remarks)
            ground = Ground(lines, crs)
            remarks.notes.append(
                f"Lines were joined where their ends meet, within {joining.JOIN_WITHIN_M} m."
            )
            above, below, all_reversed = joining.join_ends(ground, options.direction, ids, remarks)
            reverse = np.full(len(lines), all_reversed)
        reaches["length_km"] = _lengths(reaches, ground, remarks)
        river = new_river(remarks, crs=crs.to_wkt())
        if not {"x_km", "y_km"} <= set(reaches):
            reaches[["x_km", "y_km"]] = ground.midpoints_km()
            river.graph["map_crs"] = ground.map_crs
        reaches["geometry"] = _reversed(lines, reverse)
        river.add_nodes_from(zip(ids, columns.records(reaches), strict=True))
        river.add_edges_from((ids[a], ids[b]) for a, b in zip(above, below, strict=True))
        return river


def _river_layer(path: Path) -> str:
    """The only layer of lines, or the only one with a known product's links."""
    layers = files.layer_fields(path, "LineString")
    linked = [
        name
        for name, fields in layers.items()
        if (product := products.recognise(fields)) and products.link_columns(product, fields)
    ]
    return files.only_layer(path, linked or list(layers), "lines", "--layer")


def _lines(table: ReachTable) -> Any:
    if "geometry" not in table.rows:
        raise RivernetError(f"That layer of {table.file} has no lines. Name another with --layer.")
    lines = np.array(table.rows["geometry"].to_numpy())
    wrong = ~np.isin(shapely.get_type_id(lines), _LINES) | (shapely.get_num_coordinates(lines) < 2)
    if (shapely.get_type_id(lines) == shapely.GeometryType.POINT).all():
        raise RivernetError(
            f"{table.file} has points where river lines should be. Give barriers with --barriers."
        )
    if wrong.any():
        shape = lines[wrong.argmax()]
        found = "no geometry" if shape is None or shape.is_empty else f"a {shape.geom_type}"
        raise RivernetError(
            f"Row {table.rows.index[wrong.argmax()]} of {table.file} has {found} where a river "
            f"line should be ({count(wrong.sum(), 'such row')}). Mend or remove them."
        )
    single = shapely.get_num_geometries(lines) == 1
    lines[single] = shapely.get_geometry(lines[single], 0)
    return lines


def _distrust_stray_lengths(table: ReachTable) -> None:
    """A length column goes stale when lines are edited, so only a known or a named one is used."""
    for role in {"length_km", "length_m"} & set(table.roles) - set(table.named):
        if not table.product and table.roles[role].lower() != "length_km":
            del table.roles[role]


def _ids(table: ReachTable) -> list[Hashable]:
    """The id column; where none is needed and none will serve, the row numbers."""
    if "id" not in table.roles:
        for name in products.ID_NAMES:
            column = columns.find(table.rows.columns, name)
            values = columns.ids(table.rows[column]) if column else [None]
            if column and None not in values and len(set(values)) == len(values):
                table.roles["id"] = column
                table.remarks.notes.append(f"Reach ids come from {column!r}.")
                break
        else:
            table.remarks.notes.append(
                "Reaches are numbered by row, from 1. For your own ids, give --column id=NAME."
            )
            return list(table.rows.index.tolist())
    ids = table.own_ids()
    index = pd.Index(ids)
    if index.has_duplicates:
        raise RivernetError(
            f"In {table.file}, several lines have the same {table.roles['id']}: "
            f"{listing(map(quoted, index[index.duplicated()].unique()))}. Give each its own."
        )
    return ids


def _single_parts(
    lines: Any, ids: list[Hashable], reaches: pd.DataFrame, crs: Any, remarks: Remarks
) -> tuple[Any, list[Hashable], pd.DataFrame]:
    """Each part of a multipart line becomes a piece of that reach."""
    parts, row = shapely.get_parts(lines, return_index=True)
    if len(parts) == len(lines):
        return lines, ids, reaches
    several = np.bincount(row) > 1
    remarks.notes.append(f"Taken apart: {count(several.sum(), 'multipart line')}.")
    taken = set(ids)
    names = {at: new_ids(ids[at], taken) for at in np.flatnonzero(several)}
    first = np.r_[True, row[1:] != row[:-1]]
    pieces = reaches.iloc[row].reset_index(drop=True)
    pieces["parent_reach"] = pd.Series(
        [ids[at] if several[at] else None for at in row], dtype=object
    )
    if "length_km" in pieces:
        measured = Ground(parts, crs).lengths_km()
        pieces["length_km"] *= (pd.Series(measured) / np.bincount(row, measured)[row]).fillna(1)
    piece_ids = [ids[at] if own else next(names[at]) for at, own in zip(row, first, strict=True)]
    return parts, piece_ids, pieces


def _lengths(reaches: pd.DataFrame, ground: Ground, remarks: Remarks) -> Any:
    measured = ground.lengths_km()
    if "length_km" not in reaches:
        remarks.notes.append("Lengths were measured along the lines, on the ellipsoid.")
        return measured
    stated = reaches["length_km"].to_numpy()
    blank = np.isnan(stated)
    if blank.any():
        remarks.notes.append(f"Measured, for want of a length: {count(blank.sum(), 'line')}.")
    lengths = np.where(blank, measured, stated)
    if abs(lengths.sum() - measured.sum()) > _LENGTH_MISMATCH * measured.sum():
        remarks.warnings.append(
            f"The length column, which was used, sums to {lengths.sum():,.1f} km, but the lines "
            f"measure {measured.sum():,.1f} km. Check its unit, or remove it to use the lines."
        )
    return lengths


def _reversed(lines: Any, which: Any) -> Any:
    """``shapely.reverse`` turns each part of a multipart line but keeps their order."""
    turned = lines.copy()
    turned[which] = shapely.reverse(lines[which])
    for at in np.flatnonzero(which & (shapely.get_num_geometries(lines) > 1)):
        turned[at] = shapely.multilinestrings(shapely.get_parts(turned[at])[::-1])
    return turned
