"""Open local shapefiles and GeoPackages, and nothing else."""

import os
import warnings
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path
from typing import Any

import pandas as pd
import pyogrio
from pyogrio import errors as gdal_errors

from rivernet.errors import RivernetError, choices
from rivernet_adapters.remarks import Remarks

# GDAL picks its driver by content, so a file named .gpkg could otherwise send it anywhere.
_SIGNATURES = {".gpkg": b"SQLite format 3\0", ".shp": b"\0\0\x27\x0a"}
GIS_SUFFIXES = tuple(_SIGNATURES)
TEXT_SUFFIXES = (".csv", ".tsv", ".txt")


def local_file(name: str | os.PathLike[str]) -> Path:
    if not isinstance(name, str | os.PathLike):
        raise RivernetError(f"Expected the path of a file, not a {type(name).__name__}.")
    path = Path(name)
    try:
        with path.open("rb") as file:
            empty = not file.read(1)
    except FileNotFoundError:
        raise RivernetError(f"There is no file {name}. Check the path.") from None
    except IsADirectoryError:
        raise RivernetError(f"{name} is a folder. Name the file in it.") from None
    except (OSError, ValueError) as error:
        raise RivernetError(f"Cannot read {name}: {error}.") from None
    if empty:
        raise RivernetError(f"{name} is empty. Export it again.")
    return path.absolute()


def layer_fields(path: Path, shape: str) -> dict[str, list[str]]:
    """The columns of each layer that may hold this shape: 'LineString' or 'Point'."""
    with _opening(path):
        layers = [(str(name), kind or "") for name, kind in pyogrio.list_layers(path)]
        names = [name for name, kind in layers if shape in kind]
        names = names or [name for name, kind in layers if kind == "Unknown" or len(layers) == 1]
        return {name: list(pyogrio.read_info(path, layer=name)["fields"]) for name in names}


def only_layer(path: Path, names: list[str], what: str, option: str) -> str:
    if not names:
        raise RivernetError(f"{path.name} has no layer of {what}. Check that it is the right file.")
    if len(names) > 1:
        raise RivernetError(
            f"{path.name} has several layers of {what}: {', '.join(names)}. Name one with {option}."
        )
    return names[0]


def read_layer(path: Path, layer: str, remarks: Remarks) -> pd.DataFrame:
    with _opening(path):
        names = [str(name) for name, _ in pyogrio.list_layers(path)]
        if layer not in names:
            raise RivernetError(f"{path.name} has no layer {layer!r}. {choices(layer, names)}")
        options: dict[str, Any] = {"layer": layer, "force_2d": True}
        if path.suffix.lower() == ".shp":
            if not _has_sidecar(path, ".dbf"):
                remarks.warnings.append(f"{path.stem}.dbf is missing, so no columns were read.")
            elif not _has_sidecar(path, ".cpg"):
                try:
                    return pyogrio.read_dataframe(path, encoding="utf-8", **options)
                except UnicodeDecodeError:
                    remarks.notes.append(
                        f"{path.name} has no .cpg and is not UTF-8: check accents."
                    )
        return pyogrio.read_dataframe(path, **options)


def _has_sidecar(path: Path, suffix: str) -> bool:
    return path.with_suffix(suffix).exists() or path.with_suffix(suffix.upper()).exists()


@contextmanager
def _opening(path: Path) -> Iterator[None]:
    suffix = path.suffix.lower()
    with path.open("rb") as file:
        if not file.read(16).startswith(_SIGNATURES[suffix]):
            raise RivernetError(f"{path.name} is not a {suffix} file inside. Export it again.")
    if suffix == ".shp" and not _has_sidecar(path, ".shx"):
        raise RivernetError(f"{path.stem}.shx is missing. Put it beside {path.name}.")
    if "!" in str(path):
        raise RivernetError(f"GDAL cannot open a path with '!' in it. Rename or move {path}.")
    try:
        with warnings.catch_warnings():
            warnings.filterwarnings("ignore", "Measured")  # M values are of no use here.
            yield
    except UnicodeDecodeError:
        raise RivernetError(
            f"The text in {path.name} is not in the encoding it declares. For a shapefile, put the "
            "right one, such as 1252, in its .cpg file."
        ) from None
    except (gdal_errors.DataSourceError, gdal_errors.DataLayerError) as error:
        raise RivernetError(f"Cannot read {path.name}: {error}. Export it again.") from None
