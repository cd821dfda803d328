"""Write a folder of results, whole or not at all."""

import json
import os
import shutil
import tempfile
from collections.abc import Iterable, Mapping
from pathlib import Path
from typing import Any

import geopandas as gpd
import pandas as pd
import pyogrio
import shapely
from pyogrio import errors as gdal_errors

from rivernet.errors import RivernetError

FILES = ("reaches.gpkg", "barriers.csv", "barriers_not_placed.csv", "summary.json")
_FORMULA_STARTS = ("=", "+", "-", "@")


def check_destination(folder: Path, inputs: Iterable[Path]) -> None:
    """Refuse, before the work, a folder that cannot take the results or would lose an input."""
    try:
        existing = next(path for path in (folder, *folder.absolute().parents) if path.exists())
        targets = [folder / name for name in FILES if (folder / name).exists()]
    except OSError as error:
        raise RivernetError(f"Cannot write into {folder}: {error}. Change --out.") from None
    if not existing.is_dir() or not os.access(existing, os.W_OK):
        raise RivernetError(f"Cannot write into {existing}. Give --out another folder.")
    for target in targets:
        if target.is_dir():
            raise RivernetError(f"{target} is a folder. Move it, or give --out another folder.")
        if any(os.access(path, os.F_OK) and target.samefile(path) for path in inputs):
            raise RivernetError(f"The results would replace your input {target}. Change --out.")


def write_results(
    folder: Path,
    summary: Mapping[str, Any],
    reaches: pd.DataFrame,
    barriers: pd.DataFrame,
    unplaced: pd.DataFrame,
    crs: str | None,
) -> None:
    """``reaches`` may have a ``geometry`` column, holding a list of each reach's pieces."""
    try:
        folder.mkdir(parents=True, exist_ok=True)
        staging = Path(tempfile.mkdtemp(prefix=".rivernet-", dir=folder))
        try:
            about = {
                "format_version": str(summary["format_version"]),
                "DESCRIPTION": " ".join(summary["assumptions"]),
            }
            _write_reaches(reaches, crs, about, staging / "reaches.gpkg")
            _write_csv(barriers, staging / "barriers.csv")
            _write_csv(unplaced, staging / "barriers_not_placed.csv")
            text = json.dumps(summary, indent=2, allow_nan=False)
            (staging / "summary.json").write_text(text + "\n", encoding="utf-8")
            _swap_in(staging, folder)
        finally:
            shutil.rmtree(staging, ignore_errors=True)
    except (OSError, gdal_errors.DataSourceError, gdal_errors.DataLayerError) as error:
        raise RivernetError(
            f"Cannot write the results into {folder}: {error}. Any earlier ones are unchanged. "
            "Close programs that have them open, or give --out another folder."
        ) from None


def _swap_in(staging: Path, folder: Path) -> None:
    """Replace all the files or, if one cannot be replaced, none."""
    started = []
    try:
        for name in FILES:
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


def _write_reaches(table: pd.DataFrame, crs: str | None, about: dict[str, str], path: Path) -> None:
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
