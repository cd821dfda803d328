"""Read a river from a text table in which each row names a reach and the one below it."""

from collections.abc import Hashable
from pathlib import Path
from typing import Any

import networkx as nx
import numpy as np
import pandas as pd

from rivernet.errors import RivernetError, count, listing, quoted
from rivernet.network.attributes import PROBABILITY
from rivernet_adapters import columns, files, inventories, products
from rivernet_adapters.reach_tables import ReachTable, new_river
from rivernet_adapters.readers import Options
from rivernet_adapters.remarks import Remarks
from rivernet_adapters.snapping import Placement
from rivernet_adapters.splitting import place_barriers
from rivernet_adapters.text_tables import read_text_table, typed

_EXPECTED = {
    *products.ID_NAMES,
    *products.TO_NAMES,
    *(name for pair in products.END_NAMES for name in pair),
    *(name for product in products.PRODUCTS for mark in product.marks for name in mark),
}


class EdgeListReader:
    def recognises(self, path: Path) -> bool:
        return path.suffix.lower() in files.TEXT_SUFFIXES

    def read(self, path: Path, options: Options) -> nx.DiGraph:
        remarks = Remarks()
        rows = read_text_table(path, {*_EXPECTED, *options.columns.values()}, remarks)
        table = ReachTable(rows, options.columns, path.name, remarks)
        if _find_link_roles(table) and not {"length_km", "length_m"} & set(table.roles):
            _add_rows_for_lower_ends(table)
        linking = table.link_columns()
        if linking is None:
            raise RivernetError(
                f"{path.name} does not say which reach flows into which. Its columns are "
                f"{listing(rows.columns, 12)}. Name them: --column id=NAME --column to=NAME."
            )
        ids = table.own_ids()
        above, below = table.links(ids, *linking)
        links, link_columns = _link_attributes(table, ids)
        own = typed(table.rows.drop(columns=link_columns))
        reaches = table.attributes(ids, own.rename(columns={"geometry": "file_geometry"}))
        reaches = reaches.drop(columns=[c for c in linking[0] if c in reaches])

        river = new_river(remarks)
        for reach, attributes in zip(ids, columns.records(reaches), strict=True):
            _merge(river.nodes.get(reach, {}), attributes, f"Reach {quoted(reach)}", path.name)
            river.add_node(reach, **attributes)
        for row, lower in zip(above.tolist(), below.tolist(), strict=True):
            ends = ids[row], ids[lower]
            _merge(river.edges.get(ends, {}), links[row], f"The link {ends}", path.name)
            river.add_edge(*ends, **links[row])
        mouths = np.setdiff1d(np.arange(len(ids)), above)
        place_barriers(
            river, [Placement(links[r], ids[r]) for r in mouths if "barrier" in links[r]]
        )
        if repeats := len(ids) - len(set(ids)):
            remarks.notes.append(
                f"A repeated id is one reach that splits: {count(repeats, 'row')}."
            )
        return river


def _find_link_roles(table: ReachTable) -> bool:
    """Fill in the id and to roles, and say whether they are named as the two ends of an edge."""
    names = table.rows.columns
    if table.product and "to" not in table.roles:
        return False
    if not {"id", "to"} & set(table.roles):
        for upper, lower in products.END_NAMES:
            first, second = columns.find(names, upper), columns.find(names, lower)
            if first and second:
                table.roles.update(id=first, to=second)
                return True
    for role, usual in (("id", products.ID_NAMES), ("to", products.TO_NAMES)):
        if role not in table.roles and (column := columns.find(names, *usual)):
            table.roles[role] = column
    return False


def _add_rows_for_lower_ends(table: ReachTable) -> None:
    """In a bare list of edges the outlet is a reach too, though it has no row."""
    upper, lower = table.roles["id"], table.roles["to"]
    listed = {None, *columns.ids(table.rows[upper])}
    absent = [end for end in dict.fromkeys(columns.ids(table.rows[lower])) if end not in listed]
    extra = pd.DataFrame({upper: list(map(str, absent))}, dtype=object)
    extra.index += table.rows.index.max() + 1
    table.rows = pd.concat([table.rows, extra])


def _link_attributes(
    table: ReachTable, ids: list[Hashable]
) -> tuple[list[dict[str, Any]], list[str]]:
    """What each row says of the link below its reach, and the columns that say it."""
    rows = table.rows

    def place(row: int) -> str:
        return f"reach {quoted(ids[row])} of {table.file}"

    found = inventories.passage_columns(rows, {})
    values = inventories.passage_values(rows, found, place)
    if share := columns.find(rows.columns, "flow_share"):
        found["flow_share"], values["flow_share"] = (
            share,
            columns.numbers(rows[share], PROBABILITY, place),
        )
    names: list[Hashable | None] = [None] * len(ids)
    if column := columns.find(rows.columns, "barrier", "barrier_id"):
        found["barrier"], names = column, columns.uniform(columns.ids(rows[column]))
        _refuse_flags(names, column, table.file)
    hinders = inventories.hinders(values)
    values["barrier"] = pd.Series(
        [
            f"below {ids[at]}" if name is None and hinders[at] else name
            for at, name in enumerate(names)
        ],
        index=values.index,
        dtype=object,
    )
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
