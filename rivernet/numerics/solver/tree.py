"""Elimination where there is one state a reach and no braid: each pivot changes just one other."""

from typing import NamedTuple

import numpy as np

from rivernet.arrays import Floats, Indices, Mask
from rivernet.numerics.kernel import index, kernel
from rivernet.numerics.solver.elimination import own_term, padding
from rivernet.numerics.solver.pattern import Pattern
from rivernet.numerics.solver.wide import Wides, in_plain_range, logarithm, plus, times

STAYS, TO_PARENT, FROM_PARENT = 0, 1, 2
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


class TreeTrial(NamedTuple):
    parent: Indices
    table: Floats
    roundings: int
    reciprocals: Floats
    """Of the pivots. Until its row is reached, each holds what the row's children return to it."""
    strayed: Mask


def as_branches(pattern: Pattern, slot_roundings: Indices) -> Branches | None:
    parent, cell, most_children = _find_parents(*pattern.rows)
    on_diagonal = int(slot_roundings[pattern.rows.diagonal].max())
    linking = int(np.delete(slot_roundings, pattern.rows.diagonal).max(initial=0))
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
def sweep_tree(trial: TreeTrial, rows: Indices, shift: float, rounding: float) -> tuple[int, float]:
    """As ``elimination.sweep``."""
    parent, table, roundings, held, strayed = trial
    if strayed[0]:
        return len(rows), 0.0
    if rows[-1] - rows[0] < len(rows):
        held[rows[0] : rows[-1] + 1] = 0
    else:
        for row in rows:
            held[index(row)] = 0
    determinant, pad = 1 + 0j, padding(roundings, rounding)
    for passed in range(len(rows)):
        row = index(rows[passed])
        if rounding:
            pivot = own_term(shift, table[row, STAYS], roundings, rounding) - held[row] * pad
        else:
            pivot = shift - table[row, STAYS] - held[row]
        if not pivot > 0:
            return passed, 0.0
        if not in_plain_range(pivot):
            strayed[0] = True
            break
        held[row] = reciprocal = 1 / pivot
        held[index(parent[row])] += table[row, TO_PARENT] * table[row, FROM_PARENT] * reciprocal
        determinant = times(determinant, pivot)
    return len(rows), logarithm(determinant)


@kernel
def solve_tree(trial: TreeTrial, vector: Wides, transposed: bool) -> None:
    """Multiply ``vector``, in place, by the inverse of the matrix last eliminated."""
    parent, table, _, reciprocals, _ = trial
    inward, outward = (FROM_PARENT, TO_PARENT) if transposed else (TO_PARENT, FROM_PARENT)
    for row in range(len(vector)):
        if vector[row].real != 0:
            vector[row] = own = times(vector[row], reciprocals[row])
            above = index(parent[row])
            vector[above] = plus(vector[above], times(own, table[row, inward]))
    for back in range(len(vector)):
        row = index(len(vector) - 1 - back)
        # Within the square of the plain range, one rescaling of the product is still enough.
        share = table[row, outward] * reciprocals[row]
        vector[row] = plus(vector[row], times(vector[index(parent[row])], share))


@kernel
def invert_tree(trial: TreeTrial, diagonal: Floats) -> None:
    """Write the diagonal of the inverse of the matrix last eliminated."""
    parent, table, _, reciprocals, _ = trial
    for back in range(len(parent)):
        row = index(len(parent) - 1 - back)
        returned = table[row, TO_PARENT] * table[row, FROM_PARENT] * reciprocals[row]
        diagonal[row] = reciprocals[row] * (1 + returned * diagonal[index(parent[row])])
