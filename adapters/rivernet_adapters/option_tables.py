"""Read a table of the fixes that a plan may choose among."""

import warnings
from pathlib import Path
from typing import Any

from rivernet.errors import RivernetError, RivernetWarning, listing
from rivernet.network.attributes import NUMERAL
from rivernet_adapters import columns
from rivernet_adapters.remarks import Remarks
from rivernet_adapters.text_tables import read_text_table

_ROLES = ("barrier", "option", "cost", "pass_up", "pass_down", "mortality_up", "mortality_down")


def read_options(path: Path) -> list[dict[str, Any]]:
    """A cell that is not a number names an attribute of the barriers. Blank cells are left out."""
    remarks = Remarks()
    try:
        table = read_text_table(path, _ROLES, remarks)
    except OSError as error:
        raise RivernetError(f"Cannot read the options in {path}: {error}.") from None
    for warning in remarks.warnings:
        warnings.warn(warning, RivernetWarning, stacklevel=2)
    table = table.rename(columns={columns.find(table.columns, role): role for role in _ROLES})
    if not {"option", "cost"} <= set(table):
        raise RivernetError(
            f"{path.name} has the columns {listing(table.columns, 12)}. It needs option and cost, "
            "and may have barrier and attributes such as pass_up."
        )
    return [
        {name: _value(name, cell) for name, cell in row.items() if isinstance(cell, str)}
        for row in table.to_dict("records")
    ]


def _value(name: str, cell: str) -> float | str:
    return float(cell) if name not in ("barrier", "option") and NUMERAL.fullmatch(cell) else cell
