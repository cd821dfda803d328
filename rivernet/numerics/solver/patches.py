"""Lower bounds from patches of river: no principal submatrix has a higher Perron root."""

from typing import Any

import numpy as np

from rivernet.arrays import Floats, Indices
from rivernet.numerics.kernel import dispatch, kernel
from rivernet.numerics.solver.elimination import NEAREST, RowLU
from rivernet.numerics.solver.frontal import FrontalLU
from rivernet.numerics.solver.pattern import sort_short
from rivernet.numerics.solver.root_finding import least_step, pivot_test, root_beyond
from rivernet.numerics.solver.tree import TreeLU

_FIRST_PATCH = 32
_MAX_PATCH_SHARE = 1 / 8
FEWEST_ROWS = _FIRST_PATCH / _MAX_PATCH_SHARE


@kernel
def best_patch(
    lu: Any, rows: Indices, failed: int, shift: float, step: float, resolution: float
) -> tuple[float, float, int]:
    """Widen a patch round a pivot that failed at ``shift``, until its root rises no more.

    Gives that root (``shift`` for none), its last rise, and about how many rows were eliminated.
    """
    low, size, spent = shift, _FIRST_PATCH, 0
    while size <= _MAX_PATCH_SHARE * len(rows) and low < np.inf:
        patch, least = patch_around(lu, rows, failed, size), least_step(resolution, low)
        spent += len(patch)
        if pivot_test(lu, patch, low + least, NEAREST)[0] < len(patch):
            root = root_beyond(lu, patch, low + least, step, resolution, untested=True)
            low, step, spent = root, max(root - low, 16 * least), spent + 16 * len(patch)
        elif low > shift:
            break
        size *= 4
    return low, step, spent


@kernel
def _nearest(
    start: Indices, column: Indices, values: Floats, rows: Indices, centre: int, size: int
) -> Indices:
    """Up to ``size`` of these rows, the fewest links away from the one at ``centre``, in order.

    A slot whose value is 0 is no link. With no ``values``, every slot is one.
    """
    patch, seen = np.empty(size, np.int32), np.zeros(len(rows), np.bool_)
    patch[0], seen[centre] = rows[centre], True
    at, end, unbroken = 0, 1, rows[-1] - rows[0] < len(rows)
    while at < end < size:
        for slot in range(start[patch[at]], start[patch[at] + 1]):
            other, linked = column[slot], not len(values) or values[slot] != 0
            if linked and rows[0] <= other <= rows[-1] and end < size:
                place = other - rows[0] if unbroken else np.searchsorted(rows, other)
                if rows[place] == other and not seen[place]:
                    patch[end], seen[place] = other, True
                    end += 1
        at += 1
    sort_short(patch[:end])
    return patch[:end]


@kernel
def _of_rows(lu: RowLU, rows: Indices, centre: int, size: int) -> Indices:
    system = lu.system
    patch = _nearest(system.start, system.column, system.values, rows, centre, size)
    # With no pivot, a row outside the patch passes nothing on. Those inside get theirs again.
    for row in patch:
        for earlier in system.column[system.start[row] : system.diagonal[row]]:
            system.factors[system.diagonal[earlier]] = 0
    return patch


@kernel
def _of_tree(lu: TreeLU, rows: Indices, centre: int, size: int) -> Indices:
    return _nearest(lu.links.start, lu.links.column, np.zeros(0), rows, centre, size)


@kernel
def _of_fronts(lu: FrontalLU, rows: Indices, centre: int, size: int) -> Indices:
    """Only a run of fronts can be eliminated by itself. The order keeps branches together."""
    return rows[max(0, centre - size // 2) : centre + size // 2]


patch_around = dispatch({RowLU: _of_rows, TreeLU: _of_tree, FrontalLU: _of_fronts})
