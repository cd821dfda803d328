"""The options that commands share. Nothing heavy is imported here, which keeps --help quick."""

import functools
import inspect
from collections.abc import Callable
from dataclasses import dataclass
from pathlib import Path
from typing import TYPE_CHECKING, Annotated, Any

import typer

import rivernet
from rivernet.errors import RivernetError

if TYPE_CHECKING:
    import networkx as nx


def option(kind: str, text: str, panel: str | None = None) -> Any:
    return typer.Option(metavar=kind, help=text, rich_help_panel=panel, show_default=False)


Species = Annotated[
    str | None, option("NAME|FILE", "A built-in species, such as resident-fish, or a TOML file.")
]


@dataclass(frozen=True)
class RiverFiles:
    """The river that the command line names, not yet read."""

    settings: dict[str, Any]
    """The arguments of ``read_network``."""

    @property
    def paths(self) -> list[Path]:
        return [Path(self.settings[key]) for key in ("path", "barriers") if self.settings[key]]

    def read(self) -> "nx.DiGraph":
        return rivernet.read_network(**self.settings)


def reads_river(command: Callable[..., None]) -> Callable[..., None]:
    """Give a command the RIVERS argument and its options, as one first ``RiverFiles`` argument."""
    rivers, *shared = inspect.signature(_river_files).parameters.values()
    _, *own = inspect.signature(command).parameters.values()
    parameters = [p.replace(kind=p.KEYWORD_ONLY) for p in (rivers, *own, *shared)]

    @functools.wraps(command)
    def with_options(**given: Any) -> None:
        files = _river_files(**{p.name: given.pop(p.name) for p in (rivers, *shared)})
        command(files, **given)

    with_options.__signature__ = inspect.Signature(parameters)  # type: ignore[attr-defined]
    with_options.__annotations__ = {p.name: p.annotation for p in parameters}
    return with_options


_RIVER, _BARRIERS = "The river's file", "The barriers"


def _river_files(
    rivers: Annotated[
        str, typer.Argument(metavar="RIVERS", help="A shapefile, GeoPackage or CSV edge list.")
    ],
    barriers: Annotated[
        str | None, option("FILE", "Dams and culverts: a shapefile, GeoPackage or CSV.", _BARRIERS)
    ] = None,
    passability: Annotated[
        str | None,
        option(
            "NUMBER|COLUMN",
            "From 0 to 1, for barriers that have none; or the column that holds it. "
            "Without this they are impassable.",
            _BARRIERS,
        ),
    ] = None,
    passability_as: Annotated[
        str,
        option(
            "READING",
            "What one number means: each-way (default), round-trip or upstream.",
            _BARRIERS,
        ),
    ] = "each-way",
    snap_m: Annotated[
        float,
        option("METRES", "How far a barrier may lie from the river (default 100).", _BARRIERS),
    ] = 100.0,
    barrier_layer: Annotated[
        str | None, option("NAME", "Their layer in a GeoPackage.", _BARRIERS)
    ] = None,
    barrier_column: Annotated[
        list[str] | None,
        option(
            "ROLE=NAME", "Name a column, as in id=DAM_NO or pass_up=P_UP. Repeatable.", _BARRIERS
        ),
    ] = None,
    barrier_crs: Annotated[str | None, option("CRS", "Their coordinate system.", _BARRIERS)] = None,
    layer: Annotated[str | None, option("NAME", "Its layer in a GeoPackage.", _RIVER)] = None,
    column: Annotated[
        list[str] | None,
        option(
            "ROLE=NAME", "Name a column, as in id=SEG, to=NEXT or length_m=LEN. Repeatable.", _RIVER
        ),
    ] = None,
    crs: Annotated[
        str | None, option("CRS", "Its coordinate system, as in EPSG:4326.", _RIVER)
    ] = None,
    direction: Annotated[
        str,
        option("WAY", "How its lines are drawn: auto (default), downstream or upstream.", _RIVER),
    ] = "auto",
) -> RiverFiles:
    reading = {
        "path": rivers,
        "barriers": barriers,
        "passability": _number_or_name(passability),
        "passability_as": passability_as,
        "snap_m": snap_m,
        "layer": layer,
        "columns": _pairs(column, "--column"),
        "crs": crs,
        "direction": direction,
        "barrier_layer": barrier_layer,
        "barrier_columns": _pairs(barrier_column, "--barrier-column"),
        "barrier_crs": barrier_crs,
    }
    return RiverFiles(reading)


def _number_or_name(text: str | None) -> float | str | None:
    try:
        return None if text is None else float(text)
    except ValueError:
        if text and text[0] in "0123456789.,":
            raise RivernetError(
                f"--passability is {text!r}. Write it like 0.3, from 0 to 1."
            ) from None
        return text


def _pairs(items: list[str] | None, option: str) -> dict[str, str]:
    pairs: dict[str, str] = {}
    for item in items or []:
        role, equals, name = item.partition("=")
        if not equals or role.strip() in pairs:
            raise RivernetError(
                f"{option} is {item!r}. Give each role once, as in {option} id=NAME."
            )
        pairs[role.strip()] = name
    return pairs
