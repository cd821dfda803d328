"""Write a folder of results, whole or not at all."""

import json
import os
import shutil
import tempfile
from collections.abc import Iterable, Mapping
from functools import partial
from pathlib import Path
from typing import Any

import geopandas as gpd
import pandas as pd
import pyogrio
import shapely
from pyogrio import errors as gdal_errors

from rivernet.errors import RivernetError

FILES = ("reaches.gpkg", "barriers.csv", "barriers_not_placed.csv", "summary.json", "report.html")
_FORMULA_STARTS = ("=", "+", "-", "@")


def check_destination(folder: Path, inputs: Iterable[Path], files: Iterable[str] = FILES) -> None:
    """Refuse, before the work, a folder that cannot take the results or would lose an input."""
    try:
        existing = next(path for path in (folder, *folder.absolute().parents) if path.exists())
        targets = [folder / name for name in files if (folder / name).exists()]
    except OSError as error:
        raise RivernetError(f"Cannot write into {folder}: {error}. Change --out.") from None
    if not existing.is_dir() or not os.access(existing, os.W_OK):
        raise RivernetError(f"Cannot write into {existing}. Give --out another folder.")
    for target in targets:
        if target.is_dir():
            raise RivernetError(f"{target} is a folder. Move it, or give --out another folder.")
        if any(os.access(path, os.F_OK) and target.samefile(path) for path in inputs):
            raise RivernetError(f"The results would replace your input {target}. Change --out.")


def result_files(
    summary: Mapping[str, Any],
    reaches: pd.DataFrame,
    barriers: pd.DataFrame,
    unplaced: pd.DataFrame,
    page: str,
    crs: str | None,
) -> dict[str, Any]:
    """For ``write_files``. ``reaches`` may have a ``geometry`` column: each reach's pieces."""
    about = {
        "format_version": str(summary["format_version"]),
        "DESCRIPTION": " ".join(summary["assumptions"]),
    }
    layer = partial(write_reaches, reaches, crs, about)
    return dict(zip(FILES, (layer, barriers, unplaced, summary, page), strict=True))


def write_files(folder: Path, files: Mapping[str, Any]) -> None:
    """A table is written as CSV, a mapping as JSON, text as it is; a function is given the path."""
    try:
        folder.mkdir(parents=True, exist_ok=True)
        staging = Path(tempfile.mkdtemp(prefix=".rivernet-", dir=folder))
        try:
            for name, content in files.items():
                _write(content, staging / name)
            _swap_in(staging, folder, files)
        finally:
            shutil.rmtree(staging, ignore_errors=True)
    except (OSError, gdal_errors.DataSourceError, gdal_errors.DataLayerError) as error:
        raise RivernetError(
            f"Cannot write the results into {folder}: {error}. Any earlier ones are unchanged. "
            "Close programs that have them open, or give --out another folder."
        ) from None


def _write(content: Any, path: Path) -> None:
    if isinstance(content, pd.DataFrame):
        _write_csv(content, path)
    elif isinstance(content, Mapping):
        path.write_text(json.dumps(content, indent=2, allow_nan=False) + "\n", encoding="utf-8")
    elif isinstance(content, str):
        path.write_text(content, encoding="utf-8")
    else:
        content(path)


def _swap_in(staging: Path, folder: Path, names: Iterable[str]) -> None:
    """Replace all the files or, if one cannot be replaced, none."""
    started = []
    try:
        for name in names:
            started.append(name)
            if (folder / name).exists():
                (folder / name).replace(staging / f"old-{name}")
            (staging / name).replace(folder / name)
    except BaseException:
        for name in started:
            if (staging / f"old-{name}").exists():
                (staging / f"old-{name}").replace(folder / name)
            elif not (staging / name).exists():
                (folder / name).unlink()
        raise


def _write_csv(table: pd.DataFrame, path: Path) -> None:
    text = table.astype(object).map(_inert).rename(columns=_inert).to_csv(index=False)
    # Excel shows accents only if the file starts with a byte-order mark.
    path.write_bytes(text.encode("utf-8" if text.isascii() else "utf-8-sig"))


def _inert(cell: Any) -> Any:
    """A spreadsheet would run text that starts like a formula; an apostrophe keeps it text."""
    return (
        f"'{cell}" if isinstance(cell, str) and cell.lstrip().startswith(_FORMULA_STARTS) else cell
    )


def write_reaches(table: pd.DataFrame, crs: str | None, about: dict[str, str], path: Path) -> None:
    # A GeoPackage ignores letter case in names, and keeps two for itself.
    taken, names = {"fid", "geom"}, []
    for name in map(str, table.columns):
        while name.lower() in taken or (name != "geometry" and name.lower() == "geometry"):
            name = f"file_{name}"
        taken.add(name.lower())
        names.append(name)
    table = table.set_axis(names, axis=1)
    if "geometry" in table:
        table = gpd.GeoDataFrame(table, geometry=[_rejoined(p) for p in table["geometry"]], crs=crs)
    pyogrio.write_dataframe(table, path, layer="reaches", driver="GPKG", layer_metadata=about)


def _rejoined(pieces: list[Any]) -> Any:
    drawn = [piece for piece in pieces if piece.length > 0]
    if len(drawn) < 2:
        return (drawn or pieces)[0]
    return shapely.line_merge(shapely.multilinestrings(shapely.get_parts(drawn)), directed=True)
