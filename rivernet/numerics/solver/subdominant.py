"""The second eigenvalue of a matrix whose leading eigenvectors are known.

No pivot test exists for it, so a general solver must serve. Scaling the matrix so that its two
leading eigenvectors become equal removes the drift that misleads such solvers; on a single-stage
tree it makes the matrix symmetric.
"""

from typing import Any

import numpy as np
from scipy import linalg, sparse
from scipy.sparse.linalg import ArpackNoConvergence, eigs

from rivernet.arrays import Floats
from rivernet.errors import RivernetError

_MAX_DENSE = 2000
_MAX_RESTARTS = 1000
_NUDGE = 1e-13
_AGREEMENT = 1e-7


def second_eigenvalue(matrix: Any, log_right: Floats, log_left: Floats, *, real: bool) -> float:
    """The second largest modulus of an irreducible matrix, or the second largest ``real`` part."""
    entries = sparse.coo_array(matrix)
    row, column, scale = entries.row, entries.col, (log_right - log_left) / 2
    with np.errstate(divide="ignore"):
        logs = np.log(abs(entries.data)) + scale[column] - scale[row]
    values = np.sign(entries.data) * np.exp(logs)
    random = np.random.default_rng(0)

    def solved(entries: Floats, places: tuple[Any, Any]) -> Floats:
        balanced = sparse.csr_array((entries, places), matrix.shape)
        if matrix.shape[0] <= _MAX_DENSE:
            found = linalg.eigvals(balanced.toarray())
        else:
            start = random.random(matrix.shape[0])
            options = {"ncv": 60, "maxiter": _MAX_RESTARTS, "return_eigenvectors": False}
            found = eigs(balanced, 3, which="LR" if real else "LM", v0=start, tol=1e-11, **options)
        return np.sort(found.real if real else abs(found))[-2:]

    try:
        first = solved(values, (row, column))
        # A value that rounding decides will not survive a nudge and a transposition.
        again = solved(values * (1 + _NUDGE * random.standard_normal(len(row))), (column, row))
    except ArpackNoConvergence:
        first = again = np.full(2, np.nan)
    if not abs(first - again).max() <= _AGREEMENT * abs(values).max():
        raise RivernetError(
            f"The second eigenvalue of these {matrix.shape[0]:,} states cannot be found reliably. "
            "Use transient_envelope to see how the population settles, or take a smaller basin."
        )
    return float(first[0])
