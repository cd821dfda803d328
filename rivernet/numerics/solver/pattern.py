"""Symbolic LU factorisation: where the entries of the factors fall."""

from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from rivernet.arrays import Indices
from rivernet.errors import RivernetError
from rivernet.numerics.graphs import grouped
from rivernet.numerics.kernel import kernel
from rivernet.numerics.memory import memory_limit
from rivernet.numerics.solver.ordering import SiteOrder, order_sites

MAX_ENTRIES = 1_000_000_000
"""Slots are numbered in 32 bits."""
FEWER_LINKS = "Use fewer reaches, stages or links between distant reaches."
_BYTES_PER_ENTRY = 48


class Rows(NamedTuple):
    """The entries of both factors, row by row in elimination order, columns ascending."""

    start: Indices
    diagonal: Indices
    column: Indices


@dataclass(frozen=True)
class Pattern:
    """All that depends on where the entries are and not on their values."""

    rows: Rows
    position: Indices
    """Each state's place in the elimination order."""
    slot: Indices
    """Each given entry's place in ``rows.column``."""


def analyse(
    row: Indices, column: Indices, site: Indices, order: SiteOrder | None = None
) -> Pattern:
    """Order the states site by site (a site is a reach), the later states of a site first."""
    size = len(site)
    rank = (order or order_sites(site, row, column)).rank[site]
    position = np.empty(size, np.int32)
    position[size - 1 - grouped(rank[::-1])[0]] = np.arange(size)
    by_row, start = grouped(position.take(row), size)
    column = position.take(column.take(by_row))
    limit = min(memory_limit() / _BYTES_PER_ENTRY, MAX_ENTRIES)
    rows = Rows(*_fill(start, column, limit))
    if rows.start[-1] < 0:
        raise RivernetError(
            f"Solving this model would take more than {limit:,.0f} matrix entries, or "
            f"{limit * _BYTES_PER_ENTRY / 1e9:.3g} GB of memory. {FEWER_LINKS}"
        )
    slot = np.empty(len(row), np.int32)
    slot[by_row] = _find_slots(rows, start, column)
    return Pattern(rows, position, slot)


@kernel
def _fill(
    given_start: Indices, given_column: Indices, limit: float
) -> tuple[Indices, Indices, Indices]:
    size = len(given_start) - 1
    start = np.zeros(size + 1, np.int32)
    diagonal = np.zeros(size, np.int32)
    column = np.empty(2 * len(given_column) + 2 * size, np.int32)
    seen_in = np.zeros(size, np.int32)
    end = 0
    for row in range(size):
        if end > limit:
            start[size] = -1
            break
        if end + size > len(column):
            column = np.concatenate((column, np.empty(len(column), np.int32)))
        first = end
        column[end] = row
        seen_in[row] = row + 1
        end += 1
        # The row's entries double as the queue of earlier rows still to merge into it.
        at = first
        while at < end:
            earlier = column[at]
            at += 1
            if earlier > row:
                continue
            if earlier == row:
                reached = given_column[given_start[row] : given_start[row + 1]]
            else:
                reached = column[diagonal[earlier] + 1 : start[earlier + 1]]
            for other in reached:
                if seen_in[other] != row + 1:
                    seen_in[other] = row + 1
                    column[end] = other
                    end += 1
        sort_short(column[first:end])
        start[row + 1] = end
        diagonal[row] = first
        while column[diagonal[row]] != row:
            diagonal[row] += 1
    return start, diagonal, column[:end].copy()


@kernel
def sort_short(numbers: Indices) -> None:
    """Shell's sort. Rows are short, and numba's own allocates on each call and compiles slowly."""
    gap = 1
    while 9 * gap < len(numbers):
        gap = 3 * gap + 1
    while gap:
        for end in range(gap, len(numbers)):
            number = numbers[end]
            at = end
            while at >= gap and numbers[at - gap] > number:
                numbers[at] = numbers[at - gap]
                at -= gap
            numbers[at] = number
        gap //= 3


@kernel
def _find_slots(rows: Rows, given_start: Indices, given_column: Indices) -> Indices:
    slot = np.empty(len(given_column), np.int32)
    slot_of = np.empty(len(rows.diagonal), np.int32)
    for row in range(len(rows.diagonal)):
        for at in range(rows.start[row], rows.start[row + 1]):
            slot_of[rows.column[at]] = at
        for entry in range(given_start[row], given_start[row + 1]):
            slot[entry] = slot_of[given_column[entry]]
    return slot
