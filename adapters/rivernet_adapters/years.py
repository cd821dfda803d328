"""Read a table of attributes by year, such as projected water temperatures."""

import re
import warnings
from dataclasses import replace

import networkx as nx
import numpy as np
import pandas as pd

from rivernet.errors import RivernetError, RivernetWarning, count, listing, quoted
from rivernet.network.attributes import ANY, ATTRIBUTES, Range, is_blank, known
from rivernet.network.remarks import copied
from rivernet_adapters import columns
from rivernet_adapters.formats import sources
from rivernet_adapters.formats.tables import Table
from rivernet_adapters.joins import ID_COLUMNS, by_id

_YEAR_NAMES = ("year", "yr", "water_year")
_YEAR = Range(0, 9999, "a year such as 2050")
_KNOWN = {name: (name,) for name in ATTRIBUTES}


def read_years(
    table: sources.Given,
    river: nx.DiGraph,
    *,
    on: str | None = None,
    attribute: str = "temperature_c",
    layer: str | None = None,
) -> pd.DataFrame:
    """Read a table of attributes by reach and year, as a `Timeline` takes it.

    It has a column of years, one of reach ids, and one for each attribute, such as
    ``temperature_c``. With no ids, each row is for the whole river. Or it has a row for each reach
    and a column for each year, headed ``2025``, ``2026`` and so on.

    Parameters
    ----------
    table
        A file or a data frame.
    river
        Ids are matched to its reaches as in `join_attributes`.
    on
        The column of ids, if it has no usual name.
    attribute
        What the numbers are, in a table with a column for each year.
    layer
        The layer or sheet, if the file has several.

    Returns
    -------
    pandas.DataFrame
        ``year``, any ``reach``, and the attributes.

    Warns
    -----
    RivernetWarning
        If the table lacks some of the river's reaches, or lists others.

    Examples
    --------
    >>> summers = pd.DataFrame({"COMID": ["7"], "2030": [17.5], "2031": [18.0]})
    >>> river = nx.DiGraph()
    >>> river.add_node(7)
    >>> read_years(summers, river).to_dict("list")
    {'year': [2030, 2031], 'reach': [7, 7], 'temperature_c': [17.5, 18.0]}
    """
    expected = {*_YEAR_NAMES, *ID_COLUMNS, *filter(None, [on])}
    given = sources.read_table(table, "years", expected, layer=layer)
    rows, names = given.rows, given.rows.columns
    ids = columns.required(names, on, given.name) if on else columns.find(names, *ID_COLUMNS)
    if year := columns.find(names, *_YEAR_NAMES):
        usual = {column: name for name, column in columns.found(names, _KNOWN).items()}
        own = {usual.get(name, name): name for name in names if name not in (year, ids)}
        found = pd.DataFrame(
            {name: _numbers(given, own[name], name) for name in own}, range(len(rows))
        )
        found.insert(0, "year", _numbers(given, year, "year"))
    elif years := [name for name in names if re.fullmatch(r"\d{4}(\.0)?", name.strip())]:
        each = ({"year": float(x), attribute: _numbers(given, x, attribute)} for x in years)
        found = pd.concat(map(pd.DataFrame, each))
    else:
        raise RivernetError(
            f"{given.name} has no column named year, and none named for a year. Its columns are "
            f"{listing(names, 12)}. Add one."
        )
    if len(broken := found.index[found["year"] % 1 != 0]):
        raise RivernetError(
            f"The year at {given.place(broken[0])} is not whole. Give one row a year."
        )
    found = found.astype({"year": int})
    if ids:
        found = found.join(_reaches(given, ids, river), how="inner")
        found.insert(1, "reach", found.pop("reach"))
    elif found["year"].duplicated().any():
        raise RivernetError(
            f"{given.name} has several rows for a year, and no column of reach ids with a usual "
            f"name. Its columns are {listing(names, 12)}. Name that column reach."
        )
    return found.sort_values("year", kind="stable").reset_index(drop=True)


def with_years(river: nx.DiGraph, given: sources.Given) -> tuple[nx.DiGraph, pd.DataFrame, int]:
    """A copy of the river as it is in a table's first year; that table; and its span in years."""
    table = read_years(given, river)
    start, end = int(table["year"].min()), int(table["year"].max())
    river, first = copied(river), table[table["year"] == start].drop(columns="year")
    names = listing([name for name in first if name != "reach"])
    said = f"A table gives {names} for each year from {start} to {end}."
    river.graph["provenance"] = [*river.graph.get("provenance", []), said]
    first = first[[name for name in first if not _is_of_links(river, name)]]
    by_reach = {row.pop("reach", None): row for row in first.to_dict("records")}
    for reach, data in river.nodes.items():
        data.update(by_reach.get(None) or by_reach.get(_whole(river, reach), {}))
    return river, table, end - start + 1


def _is_of_links(river: nx.DiGraph, name: str) -> bool:
    return bool(known("link", name)) or any(name in own for *_, own in river.edges(data=True))


def _whole(river: nx.DiGraph, reach: object) -> object:
    return reach if is_blank(parent := river.nodes[reach].get("parent_reach")) else parent


def _numbers(table: Table, column: str, name: str) -> np.ndarray:
    attribute = ATTRIBUTES.get(name)
    within = _YEAR if name == "year" else (attribute and attribute.within) or ANY
    values = np.asarray(columns.numbers(table.rows[column], within, table.place), float)
    if len(blank := np.flatnonzero(np.isnan(values))):
        raise RivernetError(
            f"{column} is blank at {table.place(blank[0])}. Fill it in: nothing is interpolated."
        )
    return values


def _reaches(table: Table, column: str, river: nx.DiGraph) -> pd.Series:
    """By a row's position, each reach that it is for."""
    number, _ = pd.factorize(table.rows[column], use_na_sentinel=False)
    firsts = np.unique(number, return_index=True)[1]
    listed, nodes = by_id(river, replace(table, rows=table.rows.iloc[firsts]), column)
    if not listed:
        raise RivernetError(
            f"No row of {table.name} matches a reach, by {column}. The river's ids look like "
            f"{listing(map(quoted, list(river)[:3]))}."
        )
    pairs = dict.fromkeys(zip(listed, (_whole(river, node) for node in nodes), strict=True))
    reach = pd.Series(
        columns.objects([own for _, own in pairs]), [at for at, _ in pairs], name="reach"
    )
    lacking = {_whole(river, node) for node in river} - set(reach)
    for many, words in (
        (len(firsts) - len(set(listed)), "lists {} that the river lacks, which are left out"),
        (len(lacking), "has no rows for {} of the river, which keep their own values every year"),
    ):
        if many:
            message = f"{table.name} {words.format(count(many, 'reach'))}."
            warnings.warn(message, RivernetWarning, stacklevel=3)
    return pd.DataFrame({"id": number}).join(reach, on="id", how="inner")["reach"].infer_objects()
