"""Shapefiles, dBase tables, GeoPackages and file geodatabases, through GDAL."""

import warnings
from collections.abc import Iterator
from contextlib import contextmanager
from functools import cache, partial
from pathlib import Path
from typing import Any

import pyogrio
from pyogrio import errors as gdal_errors
from pyproj.exceptions import CRSError

from rivernet.errors import RivernetError
from rivernet_adapters.formats import guards
from rivernet_adapters.formats.tables import Hints, Layer, Shape, Table, from_frame

ERRORS = (gdal_errors.DataSourceError, gdal_errors.DataLayerError)
_SHAPES: dict[str, Shape] = {
    "Line": "lines",
    "Curve": "lines",
    "Point": "points",
    "Polygon": "areas",
    "Surface": "areas",
}


def layers(path: Path, hints: Hints) -> list[Layer]:
    guards.check_signature(path)
    if path.suffix.lower() == ".shp" and not sidecar(path, ".shx"):
        raise RivernetError(f"{path.stem}.shx is missing. Put it beside {path.name}.")
    check_path(path)
    with _explained(path):
        return [_layer(path, str(name), kind, hints) for name, kind in pyogrio.list_layers(path)]


def check_path(path: Path) -> None:
    if "!" in str(path):
        raise RivernetError(f"GDAL cannot use a path with '!' in it. Rename or move {path}.")


def sidecar(path: Path, suffix: str) -> Path | None:
    spellings = (path.with_suffix(suffix), path.with_suffix(suffix.upper()))
    return next((other for other in spellings if other.is_file()), None)


def _layer(path: Path, name: str, kind: str | None, hints: Hints) -> Layer:
    @cache
    def info() -> dict[str, Any]:
        with _explained(path):
            # Latin-1 decodes anything, and only ASCII names are looked for among these.
            loose = {"encoding": "latin1"} if path.suffix.lower() in (".shp", ".dbf") else {}
            return dict(pyogrio.read_info(path, layer=name, **loose))

    def read() -> Table:
        guards.check_rows(info()["features"], path.name)
        with _explained(path):
            return _read(path, name, hints)

    shape = next((s for word, s in _SHAPES.items() if word in (kind or "")), None)
    return Layer(name, read, shape or ("mixed" if kind else "none"), lambda: list(info()["fields"]))


def _read(path: Path, layer: str, hints: Hints) -> Table:
    read = partial(pyogrio.read_dataframe, path, layer=layer, on_invalid="ignore")
    if path.suffix.lower() not in (".shp", ".dbf"):
        return from_frame(read(), path.name)
    if not sidecar(path, ".dbf"):
        table = from_frame(read(), path.name)
        table.remarks.warnings.append(f"{path.stem}.dbf is missing, so no columns were read.")
        return table
    try:
        return from_frame(read(encoding=None if sidecar(path, ".cpg") else "utf-8"), path.name)
    except UnicodeDecodeError:
        table = from_frame(read(encoding=hints.encoding), path.name)
        if not hints.encoding:
            table.remarks.notes.append(
                f"{path.name} has no .cpg and is not UTF-8. If accents look wrong, give --encoding."
            )
        return table


@contextmanager
def _explained(path: Path) -> Iterator[None]:
    try:
        with warnings.catch_warnings():
            warnings.filterwarnings("ignore", "Measured")  # M values are of no use here.
            warnings.filterwarnings("ignore", category=RuntimeWarning, module="pyogrio")
            yield
    except UnicodeDecodeError:
        raise RivernetError(
            f"The text in {path.name} is not in the encoding it declares. Give the right one, as "
            "in --encoding cp1252."
        ) from None
    except (*ERRORS, CRSError) as error:
        raise RivernetError(f"Cannot read {path.name}: {error}. Export it again.") from None
