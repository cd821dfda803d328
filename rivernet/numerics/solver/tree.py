"""LU factorisation on a tree with one state a reach, which creates no entry (Parter 1961)."""

from typing import NamedTuple

import numpy as np

from rivernet.arrays import Floats, Indices, Mask
from rivernet.numerics.kernel import index, kernel
from rivernet.numerics.solver.elimination import padding, shifted_diagonal
from rivernet.numerics.solver.extended import Extended, in_plain_range, logarithm, plus, times
from rivernet.numerics.solver.pattern import Pattern, Rows

STASIS, TO_PARENT, FROM_PARENT = 0, 1, 2
_MAX_ROUNDINGS = 32
"""One padding serves every row, so a hub with many links would widen the bracket for nothing."""


class Branches(NamedTuple):
    """A pattern in which each row is linked with at most one later row, its parent."""

    parent: Indices
    """A row with none is its own parent."""
    cell: Indices
    """Each given entry's place in a table of three values a row."""
    roundings: int
    """The most in a diagonal value, or in the sum of what a row's children return to it."""


class TreeLU(NamedTuple):
    parent: Indices
    table: Floats
    roundings: int
    reciprocals: Floats
    """Of the pivots. Until its row is reached, each holds what the row's children return to it."""
    out_of_range: Mask
    links: Rows


def as_branches(pattern: Pattern, slot_roundings: Indices) -> Branches | None:
    parent, cell, most_children = _find_parents(*pattern.rows)
    on_diagonal = int(slot_roundings[pattern.rows.diagonal].max())
    off_diagonal = slot_roundings.copy()
    off_diagonal[pattern.rows.diagonal] = 0
    linking = int(off_diagonal.max())
    # A pivot, its reciprocal and two products, and an addition for each child but the first.
    roundings = max(on_diagonal, 2 * linking + 3 + most_children)
    if most_children < 0 or roundings > _MAX_ROUNDINGS:
        return None
    return Branches(parent, cell[pattern.slot], roundings)


@kernel
def _find_parents(
    start: Indices, diagonal: Indices, column: Indices
) -> tuple[Indices, Indices, int]:
    """Each row's parent, each slot's cell, and the most children of a row; -1 if it is no tree."""
    parent = np.empty(len(diagonal), np.int32)
    children = np.zeros(len(diagonal), np.int32)
    cell = np.empty(len(column), np.int32)
    for row in range(len(diagonal)):
        parent[row] = row
    most = 0
    for row in range(len(diagonal)):
        for slot in range(start[row], start[row + 1]):
            child, later = min(row, column[slot]), max(row, column[slot])
            cell[slot] = 3 * child + (TO_PARENT if child < row else FROM_PARENT * (later > row))
            if later != child and parent[child] != later:
                if parent[child] != child:
                    return parent, cell, -1
                parent[child] = later
                children[later] += 1
                most = max(most, children[later])
    return parent, cell, most


@kernel
def label_parts(parent: Indices, table: Floats, position: Indices) -> Indices:
    """Each state's strongly connected part: a link joins two if it is crossed both ways."""
    part, count = np.empty(len(parent), np.int32), 0
    for row in range(len(parent) - 1, -1, -1):
        if table[row, TO_PARENT] != 0 and table[row, FROM_PARENT] != 0:
            part[row] = part[index(parent[row])]
        else:
            part[row] = count
            count += 1
    return part[position] if count > 1 else part


@kernel
def links_are_plain(table: Floats) -> bool:
    plain = True
    for row in range(len(table)):
        plain &= in_plain_range(table[row, TO_PARENT]) & in_plain_range(table[row, FROM_PARENT])
    return plain


@kernel
def factor_tree(lu: TreeLU, rows: Indices, shift: float, rounding: float) -> tuple[int, float]:
    """As ``elimination.factor_rows``."""
    parent, table, roundings, held, out_of_range, _ = lu
    if out_of_range[0]:
        return len(rows), 0.0
    if rows[-1] - rows[0] < len(rows):
        held[rows[0] : rows[-1] + 1] = 0
    else:
        for row in rows:
            held[index(row)] = 0
    determinant, pad, from_previous = 1 + 0j, padding(roundings, rounding), 0.0
    for passed in range(len(rows)):
        row = index(rows[passed])
        if rounding:
            own = shifted_diagonal(shift, table[row, STASIS], roundings, rounding)
            pivot = own - (held[row] + from_previous) * pad
        else:
            pivot = shift - table[row, STASIS] - held[row] - from_previous
        if not pivot > 0:
            return passed, 0.0
        if not in_plain_range(pivot):
            out_of_range[0] = True
            break
        # On a long stem each pivot waits for the one before, so that one goes by a register.
        # Its copy in memory is then sent to this row, where it is overwritten.
        adjacent = parent[row] == rows[min(passed + 1, len(rows) - 1)]
        loop = table[row, TO_PARENT] * table[row, FROM_PARENT]
        from_previous, reciprocal = loop * adjacent / pivot, 1 / pivot
        held[row if adjacent else index(parent[row])] += loop * reciprocal
        held[row] = reciprocal
        determinant = times(determinant, pivot)
    return len(rows), logarithm(determinant)


@kernel
def solve_tree(lu: TreeLU, right: Extended, left: Extended) -> None:
    """As ``Method.solve``. Each row waits for the one before, so two vectors cost little more."""
    parent, table, _, reciprocals, _, _ = lu
    for row in range(len(parent)):
        above = index(parent[row])
        if right[row].real != 0:
            right[row] = own = times(right[row], reciprocals[row])
            right[above] = plus(right[above], times(own, table[row, TO_PARENT]))
        if left[row].real != 0:
            left[row] = own = times(left[row], reciprocals[row])
            left[above] = plus(left[above], times(own, table[row, FROM_PARENT]))
    for back in range(len(parent)):
        row = index(len(parent) - 1 - back)
        above = index(parent[row])
        # Within the square of the plain range, one rescaling of the product is still enough.
        share = table[row, FROM_PARENT] * reciprocals[row]
        right[row] = plus(right[row], times(right[above], share))
        share = table[row, TO_PARENT] * reciprocals[row]
        left[row] = plus(left[row], times(left[above], share))


@kernel
def invert_tree(lu: TreeLU, diagonal: Floats) -> None:
    """Write the diagonal of the inverse of the matrix last eliminated."""
    parent, table, _, reciprocals, _, _ = lu
    for back in range(len(parent)):
        row = index(len(parent) - 1 - back)
        returned = table[row, TO_PARENT] * table[row, FROM_PARENT] * reciprocals[row]
        diagonal[row] = reciprocals[row] * (1 + returned * diagonal[index(parent[row])])
