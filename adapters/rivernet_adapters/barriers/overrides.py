"""A table of the user's corrections to an inventory, which itself stays as it was published."""

from typing import Any

import numpy as np

from rivernet.errors import RivernetError, choices, count, listing, quoted
from rivernet.network.remarks import Remarks
from rivernet_adapters import columns, locations
from rivernet_adapters.barriers import passage
from rivernet_adapters.barriers.inventories import ID_NAMES, Inventory
from rivernet_adapters.barriers.publishers import YES
from rivernet_adapters.formats import sources
from rivernet_adapters.formats.tables import Hints

_ROLES = {"id": ID_NAMES, "leave_out": ("leave_out", "exclude", "drop"), **locations.NAMES}


def apply_overrides(
    inventory: Inventory, given: sources.Given, crs: Any, encoding: str | None, remarks: Remarks
) -> None:
    """Each row names a barrier and gives it a reach, a place or values, or leaves it out."""
    expected = {name for names in (_ROLES | passage.NAMES).values() for name in names}
    with sources.opened(given, Hints(expected, encoding), "overrides") as source:
        table = source.only(source.layers, "overrides", "a file of its own").read(remarks)
    rows = table.rows
    roles, found = columns.found(rows, _ROLES), passage.passage_columns(rows, {})
    has_place = table.shapes is not None or bool({"longitude", "x", "wkt"} & set(roles))
    if "id" not in roles or not (has_place or found or {"reach", "leave_out"} & set(roles)):
        raise RivernetError(
            f"{table.name} needs a column 'barrier', and one of reach, longitude and latitude, "
            f"leave_out, pass_up, pass_down and cost. It has {listing(rows.columns, 12)}."
        )
    names = columns.ids(rows[roles["id"]])
    position = {str(row["barrier"]): at for at, row in enumerate(inventory.attributes)}
    for name in names:
        if str(name) not in position:
            raise RivernetError(
                f"{table.name} names the barrier {quoted(name)}, which the inventory does not "
                f"have. {choices(name, list(position)[:1000])}"
            )
    targets = [position[str(name)] for name in names]
    if len(set(targets)) < len(targets):
        twice = next(name for name in names if names.count(name) > 1)
        raise RivernetError(f"{table.name} has two rows for the barrier {quoted(twice)}. Keep one.")

    def place(row: int) -> str:
        return f"barrier {quoted(names[row])} of {table.name}"

    for at, values in zip(
        targets, columns.records(passage.passage_values(rows, found, place)), strict=True
    ):
        barrier = inventory.attributes[at]
        for way in ("pass_up", "pass_down") if "passability" in values else ():
            barrier.pop(way, None)
        barrier.update(values)
    if has_place:
        _move(
            inventory,
            targets,
            locations.locations(table, roles, {}, None, None, place, remarks),
            crs,
        )
    reaches = columns.ids(rows[roles["reach"]]) if "reach" in roles else []
    for at, reach in zip(targets, reaches, strict=False):
        if reach is not None:
            inventory.pinned[at] = reach
            inventory.vouched.add(at)
    inventory.left_out = {
        at: r for at, r in inventory.left_out.items() if at not in inventory.vouched
    }
    if "leave_out" in roles:
        column = rows[roles["leave_out"]]
        if (odd := ~columns.matching(column, f"{YES}||0|false|f|no|n")).any():
            at = int(odd.argmax())
            raise RivernetError(
                f"{column.name!r} is {quoted(column.iloc[at])} at {place(at)}. Write yes or no."
            )
        gone = np.array(targets, int)[columns.matching(column, YES)].tolist()
        inventory.left_out |= dict.fromkeys(gone, "left out by the overrides")
    remarks.notes.append(f"{table.name} overrides {count(len(targets), 'barrier')}.")


def _move(inventory: Inventory, targets: list[int], new: locations.Locations, crs: Any) -> None:
    old = inventory.locations
    if crs is None:
        raise RivernetError(
            "The river has no lines, so an override must give a reach, not a place."
        )
    if old.shapes is None:
        old.shapes = np.full(len(inventory.attributes), None)
    shapes = locations.moved(new.shapes, new.crs or crs, old.crs or crs)
    for at, given, shape in zip(targets, new.shapes, shapes, strict=True):
        if given is not None:
            old.shapes[at] = shape
            inventory.vouched.add(at)
