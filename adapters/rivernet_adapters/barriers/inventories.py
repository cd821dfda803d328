"""Read a list of barriers: their ids, places and passabilities."""

from collections.abc import Hashable, Mapping
from dataclasses import dataclass, field
from typing import Any

import numpy as np
import pandas as pd

from rivernet.arrays import Indices
from rivernet.errors import count, quoted
from rivernet.network.attributes import ATTRIBUTES
from rivernet.network.cutting import new_ids
from rivernet.network.remarks import Remarks
from rivernet_adapters import columns, locations
from rivernet_adapters.barriers import passage, publishers, traits
from rivernet_adapters.barriers.publishers import Publisher
from rivernet_adapters.formats import sources
from rivernet_adapters.formats.numerals import typed
from rivernet_adapters.formats.tables import Hints, Layer, Table
from rivernet_adapters.locations import Locations

ID_NAMES = ("barrier", "barrier_id", "id", "dam_id", "nid_id", "guid", "sarpid", "cabd_id", "name")
_ROLES = {"id": ID_NAMES, **locations.NAMES, **passage.NAMES, **traits.NAMES}
_EXPECTED = {
    *columns.every_name(_ROLES),
    *(name for publisher in publishers.PUBLISHERS for mark in publisher.marks for name in mark),
}
_RESERVED = {*(name for name, a in ATTRIBUTES.items() if a.on == "link")} | {
    *("passability", "passability_source", "passage_status"),
    *("snap_distance_m", "snap_doubt", "reason"),
}


@dataclass
class Inventory:
    file: str
    attributes: list[dict[str, Any]]
    locations: Locations
    upstream_only: bool = False
    """Whether ``passage_status`` speaks only of going up."""
    left_out: dict[int, str] = field(default_factory=dict)
    """By position, why a row is no barrier on the river."""
    pinned: dict[int, Hashable] = field(default_factory=dict)
    """By position, the reach that the user says a barrier is on."""
    vouched: set[int] = field(default_factory=set)
    """The rows whose place the user has settled."""


def read_inventory(
    given: sources.Given,
    layer: str | None,
    named: Mapping[str, str],
    crs: Any,
    encoding: str | None,
    remarks: Remarks,
) -> Inventory:
    with sources.opened(
        given, Hints({*_EXPECTED, *named.values()}, encoding), "barriers"
    ) as source:
        table = (source.named(layer) if layer else _barrier_layer(source, named)).read(remarks)
    rows, publisher = table.rows, publishers.recognise(table.rows.columns)
    if publisher.name:
        remarks.notes.append(f"{table.name} was recognised as {publisher.name}.")
    chosen = columns.named_columns(rows, named, _ROLES, table.name)
    roles = columns.found(rows, {"id": ID_NAMES, **locations.NAMES})
    roles |= columns.found(rows, publisher.columns) | chosen
    order = _main_rows_first(rows, roles.get("id"), publisher)
    ids, repeats = _ids(table, roles.get("id"), order, remarks)

    def place(row: int) -> str:
        return f"barrier {quoted(ids[row])} of {table.name}"

    status, coded = traits.statuses(rows, publisher, place, remarks)
    found = {r: c for r, c in passage.passage_columns(rows, chosen).items() if c not in coded}
    values = passage.passage_values(rows, found, place, publisher.missing)
    described, replaced = traits.traits(rows, chosen, publisher, place, remarks)
    if status is not None:
        described["passage_status"] = status
    own = typed(rows) if table.is_text else rows
    own = own.drop(columns=[*{*found.values(), *replaced, *{"barrier"} & {roles.get("id")}}])
    own = own.rename(columns={name: f"inventory_{name}" for name in {*_RESERVED, *described}})
    records = columns.records(pd.concat([values, own, described], axis=1))
    inventory = Inventory(
        table.name,
        [{"barrier": name, **row} for name, row in zip(ids, records, strict=True)],
        locations.locations(table, roles, chosen, crs or None, publisher.crs, place, remarks),
        publisher.upstream_only,
    )
    if order is not None:
        inventory.left_out = dict.fromkeys(repeats, "listed as another row of the same barrier")
    for name, (pattern, reason) in publisher.left_out.items():
        marked = np.flatnonzero(columns.marked(rows, {name: pattern})).tolist()
        inventory.left_out |= dict.fromkeys(marked, reason)
    return inventory


def _barrier_layer(source: sources.Source, named: Mapping[str, str]) -> Layer:
    if len(source.layers) == 1:
        return source.layers[0]
    places = [*columns.every_name(locations.NAMES), *named.values()]
    layers = [layer for layer in source.layers if layer.shape == "points"]
    layers = layers or [layer for layer in source.layers if layer.shape == "mixed"]
    layers = layers or source.having(
        lambda names: columns.find(names, *places) or publishers.recognise(names).name
    )
    return source.only(layers, "barriers", "--barrier-layer")


def _main_rows_first(rows: pd.DataFrame, id_column: str | None, publisher: Publisher) -> Any:
    """Where a barrier may have several rows, an order that puts the one that counts first."""
    if id_column and (column := columns.find(rows, *publisher.main_id)):
        other = columns.words(rows[column]) != columns.words(rows[id_column])
        return np.argsort(other.to_numpy(), kind="stable")
    if id_column and (column := columns.find(rows, *publisher.survey_date)):
        when = pd.Series(columns.numbers_or_not(rows[column])[0])
        if when.isna().all():
            when = pd.to_datetime(rows[column], errors="coerce", format="mixed", utc=True)
        return (
            when.reset_index(drop=True).sort_values(ascending=False, kind="stable").index.to_numpy()
        )
    return None


def _ids(
    table: Table, column: str | None, order: Indices | None, remarks: Remarks
) -> tuple[list[Hashable], list[int]]:
    """An id for each row, and the rows that repeated an earlier one's."""
    rows = table.rows
    if column is None:
        remarks.notes.append(
            f"Barriers are numbered by row of {table.name}, from 1. For your own ids, give "
            "--barrier-column id=NAME."
        )
        return list(range(1, len(rows) + 1)), []
    given = columns.ids(rows[column])
    ids = columns.uniform(
        [f"row {r}" if i is None else i for r, i in zip(rows.index, given, strict=True)]
    )
    ranked = np.arange(len(ids)) if order is None else order
    repeats = ranked[pd.Index(ids)[ranked].duplicated()].tolist()
    if repeats and order is None:
        remarks.notes.append(
            f"{table.name} repeats {count(len(repeats), 'id')}. Each row is a barrier of its own, "
            "with #2, #3 and so on after the id."
        )
    taken = set(ids)
    suffixed = {ids[row]: new_ids(ids[row], taken) for row in repeats}
    for row in repeats:
        ids[row] = next(suffixed[ids[row]])
    return columns.uniform(ids), repeats
