"""``read_network``: a river's file and a barrier file in, one checked graph out."""

import os
import warnings
from collections.abc import Mapping
from pathlib import Path
from typing import Any

import networkx as nx

from rivernet.errors import RivernetError, RivernetWarning, choices, count, listing, quoted
from rivernet.network.attributes import NON_NEGATIVE, PROBABILITY
from rivernet.network.snapshot import Snapshot
from rivernet.plugins import registered
from rivernet_adapters.files import local_file
from rivernet_adapters.inventories import Inventory, read_inventory
from rivernet_adapters.passability import READINGS, settle_passability
from rivernet_adapters.readers import Options, Reader
from rivernet_adapters.remarks import Remarks
from rivernet_adapters.snapping import locate
from rivernet_adapters.splitting import place_barriers

_DIRECTIONS = ("auto", "downstream", "upstream")


def read_network(
    path: str | os.PathLike[str],
    barriers: str | os.PathLike[str] | None = None,
    *,
    passability: float | str | None = None,
    passability_as: str = "each-way",
    snap_m: float = 100.0,
    layer: str | None = None,
    columns: Mapping[str, str] | None = None,
    crs: Any = None,
    direction: str = "auto",
    barrier_layer: str | None = None,
    barrier_columns: Mapping[str, str] | None = None,
    barrier_crs: Any = None,
) -> nx.DiGraph:
    """Read a river, and its barriers, from a shapefile, a GeoPackage or a CSV file.

    ``passability`` is a number for the barriers that have none, which are otherwise impassable, or
    the name of the barriers' column that holds it. ``passability_as`` says what one number means:
    ``"each-way"``, ``"round-trip"`` or ``"upstream"``. A barrier point goes to the nearest line
    within ``snap_m`` metres, and the reach is split there.

    ``layer``, ``columns`` (such as ``{"id": "SEGMENT", "length_m": "LEN"}``) and ``crs`` say what
    the file does not, as their ``barrier_`` twins do for the barriers. ``direction`` says which way
    lines with no link columns were drawn: ``"downstream"``, ``"upstream"`` or ``"auto"``.

    The graph's ``notes``, ``warnings``, ``passability`` and ``unplaced_barriers`` say what was
    done. Each of the ``warnings`` is also issued as a ``RivernetWarning``.
    """
    _check_choice("passability_as", passability_as, tuple(READINGS))
    _check_choice("direction", direction, _DIRECTIONS)
    NON_NEGATIVE.check_argument(snap_m, "snap_m")
    named = dict(barrier_columns or {})
    if isinstance(passability, str):
        if barriers is None:
            raise RivernetError(
                f"passability is {passability!r}, a column of no barrier file. Give one."
            )
        named["passability"], passability = passability, None
    elif passability is not None:
        PROBABILITY.check_argument(passability, "passability")
    file, inventory_file = local_file(path), None if barriers is None else local_file(barriers)

    river = _reader(file).read(file, Options(layer, dict(columns or {}), crs, direction))
    remarks = Remarks(river.graph.setdefault("notes", []), river.graph.setdefault("warnings", []))
    _check_shape(river, remarks)
    river.graph["unplaced_barriers"] = []
    if inventory_file:
        inventory = read_inventory(inventory_file, barrier_layer, named, barrier_crs, remarks)
        _add_barriers(river, inventory, snap_m, remarks)
    settle_passability(river, passability, passability_as)
    doubts = list(remarks.warnings)
    if passability is None and river.graph.get("passability_assumed"):
        doubts.append(f"{river.graph['passability']} To change that, give passability=.")
    for message in doubts:
        warnings.warn(message, RivernetWarning, stacklevel=2)
    return river


def _check_choice(name: str, value: str, allowed: tuple[str, ...]) -> None:
    if value not in allowed:
        raise RivernetError(f"{name} is {value!r}. {choices(value, allowed)}")


def _reader(path: Path) -> Reader:
    for kind in registered("readers").values():
        reader: Reader = kind()
        if reader.recognises(path):
            return reader
    raise RivernetError(f"Cannot read a river from {path.name}. Give a .shp, .gpkg or .csv file.")


def _check_shape(river: nx.DiGraph, remarks: Remarks) -> None:
    snapshot = Snapshot(river)
    if snapshot.has("reach", "length_km"):
        snapshot.required("reach", "length_km")
    parts = nx.number_weakly_connected_components(river)
    if parts > 1:
        remarks.warnings.append(
            f"The river is in {parts:,} separate parts. If they are not separate basins, the file "
            "has gaps, and they lower DCI-P as dams would."
        )
    if not nx.is_directed_acyclic_graph(river):
        cycles = [part for part in nx.strongly_connected_components(river) if len(part) > 1]
        remarks.warnings.append(
            f"Water runs in a circle in {count(len(cycles), 'place')}, such as through the reaches "
            f"{listing(sorted(map(quoted, cycles[0])))}. Check their direction."
        )


def _add_barriers(river: nx.DiGraph, inventory: Inventory, snap_m: float, remarks: Remarks) -> None:
    already = {name for _, _, name in river.edges(data="barrier")}
    if clashes := [row["barrier"] for row in inventory.attributes if row["barrier"] in already]:
        raise RivernetError(
            f"The river's own file already has the barriers {listing(map(quoted, clashes))}. "
            "List each barrier in one file only."
        )
    placed, unplaced = locate(river, inventory, snap_m)
    place_barriers(river, placed)
    river.graph["unplaced_barriers"] = unplaced
    if not inventory.attributes:
        remarks.warnings.append("The barrier file has no rows.")
    for reason in dict.fromkeys(row["reason"] for row in unplaced):
        names = [row["barrier"] for row in unplaced if row["reason"] == reason]
        remarks.warnings.append(
            f"Not placed: {count(len(names), 'barrier')} {reason} ({listing(names)})."
        )
    if unplaced and not placed and inventory.points is not None:
        remarks.warnings.append(
            "No barrier was placed. Check --barrier-crs and --snap-m, and that the two coordinates "
            "are not swapped."
        )
