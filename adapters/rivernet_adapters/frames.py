"""A river and its results as a GeoDataFrame."""

from collections.abc import Hashable
from typing import Any

import geopandas as gpd
import networkx as nx
import numpy as np
import pandas as pd
import shapely

from rivernet.errors import RivernetError, check_choice, quoted
from rivernet.network.barriers import find_barriers
from rivernet.network.pieces import length_shares
from rivernet.network.snapshot import Snapshot, labels
from rivernet_adapters.columns import objects
from rivernet_adapters.ground import last_points, rejoined

_ROWS = ("reach", "barrier", "link")


def to_geodataframe(
    river: nx.DiGraph,
    *results: pd.Series | pd.DataFrame,
    by: str | None = None,
    gather: str | None = None,
) -> gpd.GeoDataFrame:
    """The river's attributes and any results, as a table with geometry.

    Parameters
    ----------
    river
        The river that the results came from.
    *results
        Series or data frames by reach, by barrier or by link. A result by reach and stage gives a
        column for each stage. A piece with no value of its own takes that of its reach.
    by
        ``"reach"``, ``"barrier"`` or ``"link"``: what the rows are, if the results' index does not
        say.
    gather
        Put the pieces of each cut reach together again, with the ``"sum"`` of their results or the
        ``"mean"`` by length, over the pieces that have a value. Whole numbers and labels are those
        of the longest piece.

    Returns
    -------
    geopandas.GeoDataFrame
        A line for each reach, or a point for each barrier or link.

    Examples
    --------
    >>> import rivernet as rn
    >>> river = rn.sample_network()
    >>> table = to_geodataframe(river, rn.stream_order(river))
    >>> int(table["strahler"].min()), table.geom_type.iloc[0]
    (1, 'LineString')
    """
    snapshot = Snapshot(river)
    tables = [_as_table(result, number) for number, result in enumerate(results, 1)]
    kinds = {_rows_of(table) for table in tables} - {None} | ({by} if by else set())
    if len(kinds) > 1:
        raise RivernetError(
            f"These are by {' and by '.join(sorted(map(str, kinds)))}. Join each kind apart."
        )
    by = kinds.pop() if kinds else "reach"
    check_choice("by", by, _ROWS)
    if gather is not None:
        check_choice("gather", gather, ("sum", "mean"))
    shapes, crs = _shapes(snapshot, river.graph)
    if by == "reach":
        own, tables = _by_reach(snapshot, shapes, tables, gather)
    else:
        own = _by_link(snapshot, last_points(shapes), by == "barrier")
        tables = [_aligned(table, own.index) for table in tables]
    found = pd.concat([own[[]], *tables], axis=1)
    if found.columns.has_duplicates:
        name = found.columns[found.columns.duplicated()][0]
        raise RivernetError(f"Two results are called {name!r}. Rename one, with .rename().")
    table = pd.concat([found, own.drop(columns=own.columns.intersection(found.columns))], axis=1)
    return gpd.GeoDataFrame(table, geometry=table.pop("geometry").to_numpy(object), crs=crs)


def _as_table(result: Any, number: int) -> pd.DataFrame:
    if isinstance(result, pd.Series):
        result = result.to_frame(f"result_{number}" if result.name is None else result.name)
    if not isinstance(result, pd.DataFrame):
        raise RivernetError(
            f"Result {number} is a {type(result).__name__}. Give a Series or DataFrame, such as "
            "growth(model).distribution."
        )
    if result.index.nlevels > 1 and "stage" in result.index.names:
        stages, reaches = (result.index.unique(level) for level in ("stage", "reach"))
        single = len(stages) == 1
        parts = [
            result.xs(stage, level="stage").add_suffix("" if single else f"_{stage}")
            for stage in stages
        ]
        result = pd.concat([part.reindex(reaches) for part in parts], axis=1)
    return result.drop(columns="geometry", errors="ignore")


def _rows_of(table: pd.DataFrame) -> str | None:
    if table.index.nlevels > 1:
        return "link"
    return table.index.name if table.index.name in _ROWS else None


def _shapes(river: Snapshot, facts: dict[str, Any]) -> tuple[Any, Any]:
    """Each reach's line or, in a river with none, its midpoint."""
    lines = objects(river.column("reach", "geometry"))
    if shapely.is_geometry(lines).any():
        return lines, facts.get("crs")
    km = np.column_stack([river.numbers("reach", name)[0] for name in ("x_km", "y_km")])
    points = shapely.points(np.nan_to_num(km) * (1000 if "map_crs" in facts else 1))
    return np.where(np.isnan(km).any(axis=1), None, points), facts.get("map_crs")


def _aligned(table: pd.DataFrame, index: pd.Index, fallback: Any = None) -> pd.DataFrame:
    if table.index.has_duplicates:
        label = table.index[table.index.duplicated()][0]
        raise RivernetError(f"A result has two values for {quoted(label)}. Keep one.")
    row = table.index.get_indexer(index)
    if fallback is not None:
        row = np.where(row < 0, table.index.get_indexer(fallback), row)
    if len(stray := np.setdiff1d(np.arange(len(table)), row)):
        raise RivernetError(
            f"A result has a value for {quoted(table.index[stray[0]])}, which is not in this "
            "river. Give the river that the result came from."
        )
    return table.reset_index(drop=True).reindex(row).set_axis(index)


def _by_reach(
    river: Snapshot, shapes: Any, tables: list[pd.DataFrame], gather: str | None
) -> tuple[pd.DataFrame, list[pd.DataFrame]]:
    own = river.records["reach"].table().set_axis(river.reach_index).assign(geometry=shapes)
    number, index = river.parent_numbers
    if gather is None:
        return own, [_aligned(table, own.index, index[number]) for table in tables]
    lengths = np.nan_to_num(river.numbers("reach", "length_km")[0])
    weights = length_shares(lengths, number)
    whole = own.iloc[np.unique(number, return_index=True)[1]].set_axis(index)
    whole = whole.drop(columns=["parent_reach", "x_km", "y_km"], errors="ignore")
    if "length_km" in whole:
        whole["length_km"] = np.bincount(number, lengths)
    lines = whole["geometry"].to_numpy(object, copy=True)
    cut = (np.bincount(number)[number] > 1) & (shapely.length(shapes) > 0)
    for reach, pieces in pd.Series(shapes[cut]).groupby(number[cut]):
        lines[reach] = rejoined(pieces.to_numpy())

    def gathered(table: pd.DataFrame) -> pd.DataFrame:
        if table.index.isin(index).all():
            return _aligned(table, index)
        table = _aligned(table, own.index).reset_index(drop=True)
        floats = table.select_dtypes("floating")
        if gather == "mean":
            known = floats.notna().mul(weights, axis=0)
            floats = floats * known / known.groupby(number).transform("sum")
        # Counts, ranks and labels do not add up, so a reach takes those of its longest piece.
        longest = pd.Series(lengths).groupby(number).idxmax()
        result = table.iloc[longest].reset_index(drop=True)
        result[floats.columns] = floats.groupby(number).sum(min_count=1)
        return result.set_axis(index)

    return whole.assign(geometry=lines), list(map(gathered, tables))


def _by_link(river: Snapshot, points: Any, barriers_only: bool) -> pd.DataFrame:
    links: Any = np.arange(len(river.above))
    index = river.link_index
    if barriers_only:
        first: dict[Hashable, int] = {
            name: at[0] for name, at in find_barriers(river).links.items()
        }
        links, index = river.streams[list(first.values())], labels(list(first), "barrier")
    own = river.records["link"].taken(np.asarray(links, np.intp)).table().set_axis(index)
    own = own.drop(columns="barrier" if barriers_only else [], errors="ignore")
    return own.assign(geometry=points[river.above[links]])
