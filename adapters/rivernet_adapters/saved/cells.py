"""Columns of any Python values, in forms that every kind of file keeps exactly.

A column is of one *kind*. Numbers and flags are stored as such. In a ``text`` column a cell is the
text itself, or else JSON if it starts with a quotation mark. In a ``mixed`` column a cell is JSON,
or else text if it is not valid JSON.
"""

import datetime
import json
import re
from typing import Any

import numpy as np
import pandas as pd
import shapely

from rivernet.errors import RivernetError
from rivernet.network.attributes import is_blank

_EXACT_BELOW = 2**53
# Spreadsheets run text that starts like a formula, and shapefiles drop the spaces around it.
_PLAIN = re.compile(r"""[^\s"'=+@-](.*\S)?""")
_MAY_BE_JSON = re.compile(r'[\d"\[{-]|(true|false|null|NaN|Infinity)$')
_DTYPES = {"flag": "boolean", "whole": "Int64", "number": "float64"}


def to_json(value: Any) -> str:
    text = json.dumps(_tagged(value), ensure_ascii=False)
    return text if text.isprintable() else json.dumps(_tagged(value))


def from_json(text: str) -> Any:
    return json.loads(text, object_hook=_untagged)


def _tagged(value: Any) -> Any:
    """What JSON has no word for becomes {"$": [kind, content]}."""
    if isinstance(value, np.generic | np.ndarray):
        value = pd.Timestamp(value) if isinstance(value, np.datetime64) else value.tolist()
    if value is None or isinstance(value, str | int | float):
        return value
    if isinstance(value, list):
        return [_tagged(item) for item in value]
    if isinstance(value, dict):
        if all(isinstance(key, str) and key != "$" for key in value):
            return {key: _tagged(item) for key, item in value.items()}
        return {"$": ["dict", [_tagged(list(pair)) for pair in value.items()]]}
    for kind in (tuple, set, frozenset):
        if isinstance(value, kind):
            return {"$": [kind.__name__, [_tagged(item) for item in value]]}
    if isinstance(value, datetime.date):
        return {
            "$": ["time" if isinstance(value, datetime.datetime) else "date", value.isoformat()]
        }
    if isinstance(value, bytes | shapely.Geometry):
        return {
            "$": ["bytes", value.hex()] if isinstance(value, bytes) else ["shape", value.wkb_hex]
        }
    raise TypeError(type(value).__name__)


_UNTAG: dict[str, Any] = {
    **{kind.__name__: kind for kind in (dict, tuple, set, frozenset)},
    "time": pd.Timestamp,
    "date": datetime.date.fromisoformat,
    "bytes": bytes.fromhex,
    "shape": shapely.from_wkb,
}


def _untagged(content: dict[str, Any]) -> Any:
    return _UNTAG[content["$"][0]](content["$"][1]) if "$" in content else content


def encoded(values: list[Any], name: object) -> tuple[str, pd.Series]:
    """The column's kind, and its cells."""
    values = [None if is_blank(v) or v is pd.NA or v is pd.NaT else v for v in values]
    types = set(map(type, values)) - {type(None)}

    def all_are(*kinds: type) -> bool:
        return all(issubclass(each, kinds) for each in types)

    if all_are(str):
        kind, cells = "text", [v if v is None or _is_plain(v) else to_json(v) for v in values]
    elif all_are(bool, np.bool_):
        kind, cells = "flag", values
    elif (
        all_are(int, float, np.integer, np.floating)
        and bool not in types
        and all(abs(int(v)) < _EXACT_BELOW for v in values if isinstance(v, int | np.integer))
    ):
        kind, cells = "whole" if all_are(int, np.integer) else "number", values
    elif all_are(datetime.datetime):
        kind, cells = "time", [v and v.isoformat() for v in values]
    else:
        try:
            kind, cells = "mixed", [None if v is None else _mixed(v) for v in values]
        except TypeError as error:
            raise RivernetError(
                f"The attribute {name!r} holds a {error}, which cannot be saved. Remove it, or "
                "make it a number or text."
            ) from None
    return kind, pd.Series(cells, dtype=_DTYPES.get(kind, object))


def _is_plain(text: str) -> bool:
    return text.isprintable() and bool(_PLAIN.fullmatch(text))


def _mixed(value: Any) -> str:
    bare = isinstance(value, str) and _is_plain(value) and _unmixed(value) is value
    return value if bare else to_json(value)


def _unmixed(cell: str) -> Any:
    try:
        return from_json(cell) if _MAY_BE_JSON.match(cell) else cell
    except (ValueError, KeyError, TypeError, IndexError):
        return cell


def _flag(cell: Any) -> bool:
    return {"true": True, "false": False, "1": True, "0": False}[
        str(cell).lower().removesuffix(".0")
    ]


def _whole(cell: Any) -> int | float:
    number = float(cell)  # It may have been edited since.
    return int(number) if number.is_integer() else number


_DECODERS: dict[str, Any] = {
    "flag": _flag,
    "whole": _whole,
    "number": float,
    "time": pd.Timestamp,
    "text": lambda cell: json.loads(cell) if str(cell).startswith('"') else str(cell),
    "mixed": lambda cell: _unmixed(str(cell)),
    "unknown": lambda cell: _unmixed(cell) if isinstance(cell, str) else cell,
}


def decoded(column: pd.Series, kind: str) -> list[Any]:
    """The values, with None for blanks, whatever type the file gave the cells."""
    decode = _DECODERS[kind]
    cells = column.to_numpy(object, na_value=None).tolist()
    return [None if cell is None or cell == "" else decode(cell) for cell in cells]
