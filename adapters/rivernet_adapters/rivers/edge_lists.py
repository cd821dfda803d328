"""Make a river of a table with no lines, in which each row names a reach and what lies below it."""

from collections.abc import Hashable
from typing import Any

import networkx as nx
import numpy as np
import pandas as pd

from rivernet.errors import RivernetError, count, listing, quoted
from rivernet.network.attributes import PROBABILITY
from rivernet_adapters import columns
from rivernet_adapters.barriers import passage
from rivernet_adapters.barriers.splitting import Placement, place_barriers
from rivernet_adapters.ground import WGS84, converted, local_map, on_earth
from rivernet_adapters.rivers import linking, roles
from rivernet_adapters.rivers.reach_tables import ReachTable


def says_links(names: list[str]) -> bool:
    """Whether columns have the usual names of an edge list's."""
    pairs = (*roles.END_NAMES, *roles.NODE_NAMES)
    return any(all(columns.find(names, name) for name in pair) for pair in pairs) or bool(
        columns.find(names, *roles.ID_NAMES) and columns.find(names, *roles.TO_NAMES)
    )


def river_of_edges(table: ReachTable) -> nx.DiGraph:
    if _find_link_roles(table) and "length_km" not in map(roles.filled_by, table.roles):
        _add_rows_for_lower_ends(table)
    ways = linking.stated_ways(table)
    ids = table.own_ids() if "id" in table.roles else table.row_numbers()
    found = linking.stated_links(table, ids)
    if found is None:
        raise RivernetError(
            f"{table.file} does not say which reach flows into which. Its columns are "
            f"{listing(table.rows.columns, 12)}. Name them: --column id=NAME --column to=NAME."
        )
    links, link_columns = _link_attributes(table, ids)
    pointers = [columns.find(table.rows, name) for way in ways[:1] for name in way.pointers]
    reaches = table.attributes(ids)
    reaches = reaches.drop(columns=[c for c in {*link_columns, *pointers} if c in reaches])
    river = table.new_river(**_locate(reaches, table))

    for reach, attributes in zip(ids, columns.records(reaches), strict=True):
        if reach in river:
            _merge(river.nodes[reach], attributes, f"Reach {quoted(reach)}", table.file)
        river.add_node(reach)
        river.nodes[reach].update(attributes)
    stated = any("flow_share" in link for link in links)
    shares = (
        linking.flow_shares(found, reaches, table)
        if len(river) == len(ids) and not stated
        else None
    )
    for at, (row, lower) in enumerate(zip(found.above.tolist(), found.below.tolist(), strict=True)):
        ends = ids[row], ids[lower]
        if river.has_edge(*ends):
            _merge(river.edges[ends], links[row], f"The link {ends}", table.file)
        river.add_edge(*ends, **links[row])
        if shares is not None and shares[at] >= 0:
            river.edges[ends]["flow_share"] = float(shares[at])
    mouths = np.setdiff1d(np.arange(len(ids)), found.above)
    place_barriers(river, [Placement(links[r], ids[r]) for r in mouths if "barrier" in links[r]])
    if repeats := len(ids) - len(set(ids)):
        table.remarks.notes.append(
            f"A repeated id is one reach that splits: {count(repeats, 'row')}."
        )
    return river


def _find_link_roles(table: ReachTable) -> bool:
    """Fill in the roles that link, and say whether they are named as the two ends of an edge."""
    names = table.rows.columns
    if table.product.links and "to" not in table.roles:
        return False

    def find_pair(pairs: tuple[tuple[str, str], ...], upper: str, lower: str) -> bool:
        for pair in pairs:
            first, second = (columns.find(names, name) for name in pair)
            if first and second:
                table.roles.update({upper: first, lower: second})
                return True
        return False

    by_node = "to_node" in table.roles
    if (
        not by_node
        and not {"id", "to"} & set(table.roles)
        and find_pair(roles.END_NAMES, "id", "to")
    ):
        return True
    usual = {"id": roles.ID_NAMES, "to": () if by_node else roles.TO_NAMES}
    table.roles = columns.found(names, usual) | table.roles
    if not {"to", "to_node", "from_node"} & set(table.roles):
        find_pair(roles.NODE_NAMES, "from_node", "to_node")
    return False


def _add_rows_for_lower_ends(table: ReachTable) -> None:
    """In a bare list of edges the outlet is a reach too, though it has no row."""
    upper, lower = (columns.ids(table.rows[table.roles[role]]) for role in ("id", "to"))
    listed = {None, *upper}
    absent = [end for end in dict.fromkeys(lower) if end not in listed]
    last = table.rows.index.max()
    table.rows = table.rows.reindex([*table.rows.index, *range(last + 1, last + 1 + len(absent))])
    for role, values in (("id", [*upper, *absent]), ("to", [*lower, *[None] * len(absent)])):
        table.rows[table.roles[role]] = pd.Series(values, table.rows.index, object)


def _locate(reaches: pd.DataFrame, table: ReachTable) -> dict[str, str]:
    """Add ``x_km`` and ``y_km`` where the table has longitude and latitude."""
    if {"x_km", "y_km"} & set(reaches) or not {"longitude", "latitude"} <= set(table.roles):
        return {}
    pair = (table.rows[table.roles[role]] for role in ("longitude", "latitude"))
    degrees = np.column_stack([columns.numbers_or_not(column)[0] for column in pair])
    known = on_earth(degrees)
    if not known.any():
        return {}
    map_crs, km = local_map(degrees[known]), np.full_like(degrees, np.nan)
    km[known] = converted(degrees[known], WGS84, map_crs) / 1000
    reaches[["x_km", "y_km"]] = km
    return {"map_crs": map_crs}


def _link_attributes(
    table: ReachTable, ids: list[Hashable]
) -> tuple[list[dict[str, Any]], list[str]]:
    """What each row says of the link below its reach, and the columns that say it."""
    rows = table.rows

    def place(row: int) -> str:
        return f"reach {quoted(ids[row])} of {table.file}"

    found = passage.passage_columns(rows, {})
    values = passage.passage_values(rows, found, place)
    if share := columns.find(rows.columns, "flow_share"):
        found["flow_share"] = share
        values["flow_share"] = columns.numbers(rows[share], PROBABILITY, place)
    names: list[Hashable | None] = [None] * len(ids)
    if column := columns.find(rows.columns, "barrier", "barrier_id"):
        found["barrier"], names = column, columns.uniform(columns.ids(rows[column]))
        _refuse_flags(names, column, table.file)
    for at in np.flatnonzero(passage.hinders(values)).tolist():
        names[at] = f"below {ids[at]}" if names[at] is None else names[at]
    values["barrier"] = pd.Series(names, index=values.index, dtype=object)
    return columns.records(values), list(found.values())


def _refuse_flags(names: list[Hashable | None], column: str, file: str) -> None:
    """A column of yes and no would otherwise put a barrier called 'no' on every free link."""
    words = [str(name).lower() for name in names if name is not None]
    if {"no", "false", "n"} & set(words) or words.count("0") > 1:
        raise RivernetError(
            f"The column {column!r} of {file} holds flags such as no or 0. Give each barrier's id "
            "there, and leave it blank where there is none."
        )


def _merge(earlier: dict[str, Any], later: dict[str, Any], what: str, file: str) -> None:
    for name in earlier.keys() & later.keys():
        if earlier[name] != later[name]:
            raise RivernetError(
                f"{what} has two rows in {file}, with {name} {quoted(earlier[name])} and "
                f"{quoted(later[name])}. Make them agree, or give one another id."
            )
