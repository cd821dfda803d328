"""Read a table of the fixes that a plan may choose among."""

import warnings
from typing import Any

from rivernet.errors import RivernetError, RivernetWarning, listing
from rivernet.network.attributes import NUMERAL, UNOBSTRUCTED
from rivernet.network.remarks import Remarks
from rivernet_adapters import columns
from rivernet_adapters.formats import sources
from rivernet_adapters.formats.tables import Hints

_ROLES = {
    "barrier": ("barrier", "barrier_id", "id"),
    **{name: (name,) for name in ("option", "cost", *UNOBSTRUCTED)},
}


def read_options(given: sources.Given, encoding: str | None) -> list[dict[str, Any]]:
    """A cell that is not a number names an attribute of the barriers. Blank cells are left out."""
    remarks, hints = Remarks(), Hints(columns.every_name(_ROLES), encoding)
    table = sources.only_table(given, hints, "options", remarks)
    for warning in remarks.warnings:
        warnings.warn(warning, RivernetWarning, stacklevel=2)
    roles = columns.found(table.rows, _ROLES)
    if not {"option", "cost"} <= set(roles):
        raise RivernetError(
            f"{table.name} has the columns {listing(table.rows.columns, 12)}. It needs option and "
            "cost, and may have barrier and attributes such as pass_up."
        )
    rows = table.rows.rename(columns={name: role for role, name in roles.items()})
    if "barrier" in rows:
        rows["barrier"] = columns.objects(columns.ids(rows["barrier"]))
    return [
        {name: _value(name, cell) for name, cell in row.items()} for row in columns.records(rows)
    ]


def _value(name: str, cell: Any) -> Any:
    if name in ("barrier", "option"):
        return str(cell)
    return float(cell) if NUMERAL.fullmatch(str(cell)) else cell
