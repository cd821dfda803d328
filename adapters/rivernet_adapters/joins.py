"""Add the columns of another table to a river's reaches, by id or by location."""

from collections.abc import Hashable
from dataclasses import replace
from typing import Any, Literal

import networkx as nx
import numpy as np
import pandas as pd
import shapely

from rivernet.errors import RivernetError, check_choice, count, listing, quoted
from rivernet.network.attributes import ANY, ATTRIBUTES, NON_NEGATIVE, known
from rivernet.network.remarks import Remarks, copied
from rivernet_adapters import columns, locations
from rivernet_adapters.barriers.joins import join_to_barriers
from rivernet_adapters.barriers.passability import restate
from rivernet_adapters.formats import sources
from rivernet_adapters.formats.numerals import typed
from rivernet_adapters.formats.tables import Table
from rivernet_adapters.nearness import scale_at
from rivernet_adapters.places import Lines
from rivernet_adapters.rivers.products import PRODUCTS
from rivernet_adapters.rivers.roles import ID_NAMES

_PLACES = {role: names for role, names in locations.NAMES.items() if role != "reach"}
ID_COLUMNS = (*ID_NAMES, *(name for product in PRODUCTS for name in product.columns["id"]))
_KEPT = ("length_km", "geometry", "parent_reach", "x_km", "y_km")


def join_attributes(
    river: nx.DiGraph,
    table: sources.Given,
    on: str | None = None,
    *,
    to: Literal["reaches", "barriers"] = "reaches",
    within_m: float = 100.0,
    layer: str | None = None,
    crs: Any = None,
) -> nx.DiGraph:
    """Add the columns of another table to a river's reaches or barriers, by id or by location.

    A point goes to the nearest reach. A reach with several takes the mean of their numbers, and the
    text of the nearest; but ``effluent_m3s`` and loads named ``..._kg_day`` add up. A line or
    polygon gives its values to the reaches whose midpoints are near it. Joined to barriers, a point
    goes to the nearest barrier, which takes the nearest of its points; and columns of cost, height,
    type and passability are read as an inventory's are.

    Parameters
    ----------
    river
        It is left as it is.
    table
        A file or a data frame.
    on
        The table's column of ids, or ``"location"``. Ids are matched to the reaches' attribute of
        that name if they have one, and otherwise to their own ids. By default a column with a usual
        name for an id is used if it matches, and otherwise location.
    to
        What takes the columns.
    within_m
        How near a shape must be to a reach, in metres.
    layer
        The layer or sheet, if the file has several.
    crs
        The table's coordinate system, if it has none or the wrong one.

    Returns
    -------
    networkx.DiGraph
        A new river. Its notes count the rows that found no match.

    Examples
    --------
    >>> survey = pd.DataFrame({"reach": ["brook"], "quality": [0.8]})
    >>> join_attributes(nx.DiGraph([("brook", "river")]), survey).nodes["brook"]
    {'quality': 0.8}
    """
    NON_NEGATIVE.check_argument(within_m, "within_m")
    joined = copied(river)
    check_choice("to", to, ("reaches", "barriers"))
    if to == "reaches":
        join_onto(joined, table, on, within_m, layer, crs)
    elif links := join_to_barriers(joined, table, on, within_m, layer, crs):
        restate(joined, links, river)
    return joined


def join_onto(
    river: nx.DiGraph,
    given: sources.Given,
    on: str | None,
    within_m: float,
    layer: str | None = None,
    crs: Any = None,
    encoding: str | None = None,
) -> None:
    remarks = Remarks.of(river)
    expected = {*ID_COLUMNS, *columns.every_name(locations.NAMES), *filter(None, [on])}
    table = sources.read_table(
        given, "attributes", expected, layer=layer, encoding=encoding, remarks=remarks
    )
    column = None if on == "location" else _id_column(river, table, on)
    places = {} if column else columns.found(table.rows, _PLACES)
    values = _values(table, {column, *places.values()})
    if column:
        rows, reaches = by_id(river, table, column)
    else:
        rows, reaches = _by_location(river, table, places, crs, within_m)
    if not len(rows):
        raise RivernetError(
            f"No row of {table.name} matches a reach, by {column or 'location'}. The river's ids "
            f"look like {listing(map(quoted, list(river)[:3]))}."
        )
    grouped = values.iloc[rows].groupby(pd.Index(columns.objects(reaches)), sort=False)
    numeric = set() if column else set(values.select_dtypes("number"))
    merged = grouped.agg({name: "mean" if name in numeric else "first" for name in values})
    if not column:
        merged = _with_totals(river, merged, values.iloc[rows], reaches)
    replaced = set()
    for reach, record in zip(merged.index, columns.records(merged), strict=True):
        replaced |= record.keys() & river.nodes[reach].keys()
        river.nodes[reach].update(record)
        if "discharge_m3s" in record:
            river.nodes[reach].pop("discharge_estimated", None)
    unused = len(values) - len(set(rows))
    remarks.notes.append(
        f"{table.name} was joined by {column or 'location'} to {len(merged):,} of "
        f"{count(len(river), 'reach')}; {count(unused, 'row')} matched none."
        + (f" It replaced values of {listing(sorted(replaced))}." if replaced else "")
    )


def _with_totals(
    river: nx.DiGraph, merged: pd.DataFrame, points: pd.DataFrame, reaches: list[Hashable]
) -> pd.DataFrame:
    """Outfalls add up. Each part of a reach that a barrier divides carries the whole's load."""
    numeric = list(points.select_dtypes("number"))
    loads = [name for name in numeric if name.endswith("_kg_day") or name == "effluent_m3s"]
    if not loads:
        return merged
    whole = {reach: data.get("parent_reach", reach) for reach, data in river.nodes.items()}
    keys = pd.Index(columns.objects([whole[reach] for reach in reaches]))
    once = ~pd.MultiIndex.from_arrays([points.index, keys]).duplicated()
    points, keys = points[once], keys[once]
    totals = points[loads].astype(float).groupby(keys, sort=False).sum(min_count=1)
    for name in (x for x in numeric if x.endswith("_mg_l") and "effluent_m3s" in loads):
        carried = (points[name] * points["effluent_m3s"]).astype(float).groupby(keys, sort=False)
        totals[name] = carried.sum(min_count=1) / totals["effluent_m3s"]
    parts = [reach for reach in river if whole[reach] in totals.index]
    totals = totals.loc[[whole[reach] for reach in parts]].set_axis(columns.objects(parts))
    return merged.drop(columns=totals.columns).reindex(totals.index).join(totals)


def _values(table: Table, keys: set[str | None]) -> pd.DataFrame:
    known_names = {name: (name,) for name, a in ATTRIBUTES.items() if a.on == "reach"}
    rows = table.rows.drop(columns=[name for name in keys if name])
    rows = rows.rename(columns={c: name for name, c in columns.found(rows, known_names).items()})
    values = typed(replace(table, rows=rows))
    if values.columns.empty:
        raise RivernetError(f"{table.name} has no columns to add. Check that it is the right file.")
    values = values.rename(columns={name: f"joined_{name}" for name in _KEPT})
    for name in values:
        attribute = known("reach", name)
        if attribute and attribute.within and attribute.within is not ANY:
            values[name] = columns.numbers(rows[name], attribute.within, table.place)
    return values


def _id_column(river: nx.DiGraph, table: Table, on: str | None) -> str | None:
    names = table.rows.columns
    if on is not None:
        return columns.required(names, on, table.name)
    located = table.shapes is not None or bool(columns.found(names, _PLACES))
    # Beside a location, a plain 'id' is more likely the row's own than a reach's.
    usual = [name for name in ID_COLUMNS if name != "id" or not located]
    column = columns.find(names, *usual)
    if column and (not located or len(by_id(river, table, column)[0])):
        return column
    if not located:
        raise RivernetError(
            f"{table.name} has no column of reach ids and no coordinates. Its columns are "
            f"{listing(names, 12)}. Name the ids with `join_on`."
        )
    return None


def by_id(river: nx.DiGraph, table: Table, column: str) -> tuple[list[int], list[Hashable]]:
    keys = [None if name is None else str(name) for name in columns.ids(table.rows[column])]
    row_of = {name: row for row, name in enumerate(keys) if name is not None}
    if len(row_of) < len(keys) - keys.count(None):
        twice = next(name for row, name in enumerate(keys) if name and row_of[name] != row)
        raise RivernetError(f"{table.name} has two rows whose {column} is {twice}. Keep one.")
    names, own = set().union(*river.nodes.values()), []
    if attribute := columns.find(sorted(map(str, names)), column):
        values = [data.get(attribute) for data in river.nodes.values()]
        all_floats = all(value is None or isinstance(value, float) for value in values)
        own = columns.ids(pd.Series(values, dtype=float if all_floats else object))
    if not own or (columns.find([column], *ID_COLUMNS) and row_of.keys().isdisjoint(map(str, own))):
        own = [
            r if str(r) in row_of else data.get("parent_reach") for r, data in river.nodes.items()
        ]
    pairs = [
        (row_of[str(k)], reach) for reach, k in zip(river, own, strict=True) if str(k) in row_of
    ]
    return [row for row, _ in pairs], [reach for _, reach in pairs]


def _by_location(
    river: nx.DiGraph, table: Table, roles: dict[str, str], crs: Any, within_m: float
) -> tuple[list[int], list[Hashable]]:
    lines = Lines(river)
    ground = lines.ground
    where = locations.locations(table, roles, ground, Remarks.of(river), crs=crs)
    shapes = locations.moved(where.shapes, where.crs or ground.crs, ground.crs)
    if shapely.get_dimensions(shapes).max(initial=0) == 0:
        points, row = shapely.get_coordinates(shapes, return_index=True)
        near = lines.on_main_stem(lines.near(points, within_m))
        near = near.where(np.argsort(near.metres, kind="stable"))
        return row[near.point].tolist(), [lines.reaches[line] for line in near.line]
    middles = ground.midpoints()
    line, row = shapely.STRtree(shapes).query_nearest(shapely.points(middles), all_matches=False)
    ways = shapely.get_coordinates(
        shapely.shortest_line(shapely.points(middles[line]), shapes[row])
    )
    steps = np.einsum("nij,nj->ni", scale_at(middles[line], ground.crs), ways[1::2] - ways[::2])
    close = np.hypot(*steps.T) <= within_m
    return row[close].tolist(), [lines.reaches[at] for at in line[close]]
