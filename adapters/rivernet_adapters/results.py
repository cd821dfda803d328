"""Write a folder of results, whole or not at all."""

import json
import os
from collections.abc import Iterable, Mapping
from functools import partial
from pathlib import Path
from typing import Any

import geopandas as gpd
import pandas as pd
import pyogrio

from rivernet.errors import RivernetError
from rivernet.text_files import for_spreadsheets
from rivernet_adapters.formats import gdal
from rivernet_adapters.formats.staging import staged_folder
from rivernet_adapters.ground import rejoined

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
        with staged_folder(folder) as staging:
            for name, content in files.items():
                _write(content, staging / name)
    except (OSError, *gdal.ERRORS) as error:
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


def _write_csv(table: pd.DataFrame, path: Path) -> None:
    text = table.astype(object).map(_inert).rename(columns=_inert).to_csv(index=False)
    path.write_bytes(for_spreadsheets(text))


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
        table = gpd.GeoDataFrame(table, geometry=[rejoined(p) for p in table["geometry"]], crs=crs)
    pyogrio.write_dataframe(table, path, layer="reaches", driver="GPKG", layer_metadata=about)
