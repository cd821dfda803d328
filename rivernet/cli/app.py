"""The commands and their options. Heavy imports wait until a command runs, to keep --help quick."""

import io
import sys
from pathlib import Path
from typing import Annotated, Any

import typer

import rivernet
from rivernet.errors import RivernetError, choices
from rivernet.report.safe_text import printable

app = typer.Typer(
    help="Will a river population persist, and which reaches and barriers decide that?",
    no_args_is_help=True,
    add_completion=False,
    pretty_exceptions_enable=False,
)


def _option(kind: str, text: str, panel: str | None = None) -> Any:
    return typer.Option(metavar=kind, help=text, rich_help_panel=panel, show_default=False)


_RIVER, _BARRIERS = "The river's file", "The barriers"
Out = Annotated[
    Path | None, _option("FOLDER", "Write summary.json, reaches.gpkg and barriers.csv here.")
]


def _show_version(wanted: bool) -> None:
    if wanted:
        print(f"rivernet {rivernet.__version__}")
        raise typer.Exit


@app.callback()
def _common(
    version: Annotated[
        bool,
        typer.Option("--version", callback=_show_version, is_eager=True, help="Show the version."),
    ] = False,
) -> None:
    pass


@app.command()
def assess(
    rivers: Annotated[
        str, typer.Argument(metavar="RIVERS", help="A shapefile, GeoPackage or CSV edge list.")
    ],
    species: Annotated[
        str | None,
        _option("NAME|FILE", "A built-in species, such as resident-fish, or a TOML file."),
    ] = None,
    out: Out = None,
    barriers: Annotated[
        str | None, _option("FILE", "Dams and culverts: a shapefile, GeoPackage or CSV.", _BARRIERS)
    ] = None,
    passability: Annotated[
        str | None,
        _option(
            "NUMBER|COLUMN",
            "From 0 to 1, for barriers that have none; or the column that holds it. "
            "Without this they are impassable.",
            _BARRIERS,
        ),
    ] = None,
    passability_as: Annotated[
        str,
        _option(
            "READING",
            "What one number means: each-way (default), round-trip or upstream.",
            _BARRIERS,
        ),
    ] = "each-way",
    snap_m: Annotated[
        float,
        _option("METRES", "How far a barrier may lie from the river (default 100).", _BARRIERS),
    ] = 100.0,
    barrier_layer: Annotated[
        str | None, _option("NAME", "Their layer in a GeoPackage.", _BARRIERS)
    ] = None,
    barrier_column: Annotated[
        list[str] | None,
        _option(
            "ROLE=NAME", "Name a column, as in id=DAM_NO or pass_up=P_UP. Repeatable.", _BARRIERS
        ),
    ] = None,
    barrier_crs: Annotated[
        str | None, _option("CRS", "Their coordinate system.", _BARRIERS)
    ] = None,
    layer: Annotated[str | None, _option("NAME", "Its layer in a GeoPackage.", _RIVER)] = None,
    column: Annotated[
        list[str] | None,
        _option(
            "ROLE=NAME", "Name a column, as in id=SEG, to=NEXT or length_m=LEN. Repeatable.", _RIVER
        ),
    ] = None,
    crs: Annotated[
        str | None, _option("CRS", "Its coordinate system, as in EPSG:4326.", _RIVER)
    ] = None,
    direction: Annotated[
        str,
        _option("WAY", "How its lines are drawn: auto (default), downstream or upstream.", _RIVER),
    ] = "auto",
) -> None:
    """Assess a river: persistence, connectivity, and the reaches and barriers that matter most."""
    from rivernet.cli.assess import run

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
    inputs = [Path(name) for name in (rivers, barriers, species) if name]
    run(lambda: rivernet.read_network(**reading), species, out, reading, inputs)  # type: ignore[arg-type]


@app.command()
def demo(out: Out = None) -> None:
    """Assess the watershed that comes with rivernet."""
    from rivernet.cli.assess import run

    run(rivernet.sample_network, "resident-fish", out, {"sample": "jacksboro"}, [])


@app.command()
def species(
    name: Annotated[str | None, typer.Argument(help="The species whose file to print.")] = None,
) -> None:
    """List the built-in species, or print one's file to copy and edit."""
    from rivernet.species.loading import load_species, presets

    if name is None:
        for preset in presets():
            print(f"{preset}\n    {load_species(preset).description}")
    elif name in presets():
        print(presets()[name].read_text(encoding="utf-8"), end="")
    else:
        raise RivernetError(f"There is no built-in species {name!r}. {choices(name, presets())}")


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


def main() -> None:
    for stream in (sys.stdout, sys.stderr):
        if isinstance(stream, io.TextIOWrapper):
            stream.reconfigure(errors="backslashreplace")
    try:
        app(prog_name="rivernet")
    except RivernetError as error:
        sys.exit(f"Error: {printable(str(error))}")
