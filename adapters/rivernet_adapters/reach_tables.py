"""From a table with a row for each reach to its ids, attributes and links."""

from collections.abc import Hashable, Mapping
from typing import Any

import networkx as nx
import numpy as np
import pandas as pd

from rivernet.arrays import Indices
from rivernet.errors import RivernetError, count, listing, quoted
from rivernet.network.attributes import ANY, ATTRIBUTES
from rivernet_adapters import columns, products
from rivernet_adapters.joining import matches
from rivernet_adapters.remarks import Remarks

_NO_REACH = (None, 0, -1)


class ReachTable:
    """A file's rows, and the role that each column plays."""

    def __init__(
        self, rows: pd.DataFrame, named: Mapping[str, str], file: str, remarks: Remarks
    ) -> None:
        self.rows, self.file, self.remarks = rows, file, remarks
        self.product = products.recognise(rows.columns)
        self.named = columns.named_columns(rows, named, products.ROLES, file)
        offered = [self.product.columns if self.product else {}, products.OWN_NAMES]
        self.roles = dict(self.named)
        for role, names in (item for table in offered for item in table.items()):
            filled = {products.UNITS.get(r, (r,))[0] for r in self.roles}
            column = columns.find(rows.columns, *names)
            if column and products.UNITS.get(role, (role,))[0] not in filled:
                self.roles[role] = column
        if self.product:
            remarks.notes.append(f"{file} was recognised as {self.product.name}.")
            self._drop_what_is_not_river(self.product)
        if not len(self.rows):
            raise RivernetError(f"{file} has no reaches. Check that it is the right file.")

    def link_columns(self) -> tuple[list[str], str] | None:
        """The columns that point downstream and the one they point at, if the file has them."""
        if "to" in self.roles:
            if "id" not in self.roles:
                raise RivernetError(f"{self.file} has no id column. Name it: --column id=NAME.")
            return [self.roles["to"]], self.roles["id"]
        return products.link_columns(self.product, self.rows.columns) if self.product else None

    def own_ids(self) -> list[Hashable]:
        column = self.roles["id"]
        ids = columns.uniform(columns.ids(self.rows[column]))
        if None in ids:
            raise RivernetError(
                f"The column {column!r} is blank in row {self.rows.index[ids.index(None)]} of "
                f"{self.file}. Give every reach an id."
            )
        return ids

    def links(
        self, ids: list[Hashable], pointers: list[str], target: str
    ) -> tuple[Indices, Indices]:
        """Pairs of rows. A reach that points at nothing in the file is an outlet."""
        targets = columns.ids(self.rows[target])
        pointed = [columns.ids(self.rows[pointer]) for pointer in pointers]
        by_id = target == self.roles["id"]
        if not by_id:  # In a node or sequence column, 0 stands for none.
            targets = [value or None for value in targets]
        above, below = np.concatenate([matches(each, targets) for each in pointed], axis=1)
        unmatched = np.setdiff1d(np.arange(len(ids)), above)
        loose = [row for row in unmatched if pointed[0][row] not in _NO_REACH]
        if loose and by_id:
            examples = listing(f"{quoted(ids[r])} -> {quoted(pointed[0][r])}" for r in loose)
            (self.remarks.warnings if len(unmatched) > 1 else self.remarks.notes).append(
                f"In {count(len(loose), 'row')}, {pointers[0]!r} names no reach in the file "
                f"({examples}). A reach with no other link below it is an outlet."
            )
        return above, below

    def attributes(self, ids: list[Hashable], own: pd.DataFrame) -> pd.DataFrame:
        """The file's ``own`` columns, with rivernet's attributes added in its units."""
        table = own.rename(columns={"parent_reach": "file_parent_reach"})
        for role, column in self.roles.items():
            if role not in products.UNITS:
                continue
            name, factor, unit = products.UNITS[role]
            if name in table and name != column:
                table = table.rename(columns={name: f"file_{name}"})
            if role == "quality":  # Only the layer that reads it knows its scale.
                table[name] = own[column]
                continue
            table[name] = factor * columns.numbers(
                self.rows[column],
                ATTRIBUTES[name].within or ANY,
                lambda row: f"reach {quoted(ids[row])} of {self.file}",
                self.product.missing if self.product else (),
            )
            if name != column:
                self.remarks.notes.append(f"{name} comes from {column!r}, read as {unit}.")
        return table

    def _drop_what_is_not_river(self, product: products.Product) -> None:
        for name, marks in product.not_rivers.items():
            column = columns.find(self.rows.columns, name)
            if column:
                values = columns.ids(self.rows[column])
                dropped = np.array([str(value).lower() in marks for value in values], bool)
                if dropped.any():
                    self.remarks.notes.append(
                        f"Left out, as not part of the river: {count(dropped.sum(), 'row')} whose "
                        f"{column} is {quoted(values[dropped.argmax()])}."
                    )
                    self.rows = self.rows[~dropped]


def new_river(remarks: Remarks, **facts: Any) -> nx.DiGraph:
    return nx.DiGraph(notes=remarks.notes, warnings=remarks.warnings, **facts)
