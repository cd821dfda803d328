"""The growth rate beside sparse products, ARPACK, dense numpy and matpopmod.

Usage: python benchmarks/eigensolvers.py
"""

import time
from typing import NamedTuple

import made_up_rivers as made_up
import numpy as np
from machine import DATA, row, timed
from scipy import sparse
from scipy.sparse.linalg import ArpackError, LinearOperator, eigs, splu

import rivernet as rn

LIVES = {"even": made_up.EVEN, "uneven": made_up.UNEVEN}
PATIENCE_S = 3
"""A peer is stopped after this long, or after 40 times rivernet's time if that is longer."""
CONVERGED = 1e-6
"""A peer whose error is larger has not found the rate."""


class Attempt(NamedTuple):
    seconds: float
    error: float | None

    def against(self, own_s):
        if self.error is None:
            return f"stopped at {self.seconds / own_s:,.0f}x"
        return f"{self.seconds / own_s:,.1f}x, {self.error:.0e}"


def unsolved(model):
    """The same compiled model, with nothing solved yet."""
    fresh = model.changed({})
    _ = fresh.states
    return fresh


def with_vectors(model):
    result = rn.growth(model)
    return result.distribution, result.reproductive_value


def ordering_seconds(model):
    """The work that compiling a model has done for the solver."""
    structure = model.system.structure
    given = structure.row, structure.column, structure.census, structure.site
    return timed(lambda: type(structure)(*given).prepare(), 3)[0]


def arpack(matrix, patience_s, *, invert):
    """The shift is just above the least bound that row and column sums give."""
    deadline, size = time.process_time() + patience_s, matrix.shape[0]
    shift = min(matrix.sum(axis=0).max(), matrix.sum(axis=1).max()) * (1 + 1e-9)
    apply = splu((matrix - shift * sparse.eye_array(size)).tocsc()).solve if invert else matrix.dot

    def product(vector):
        if time.process_time() > deadline:
            raise TimeoutError
        return apply(vector)

    operator = LinearOperator(matrix.shape, product, dtype=float)
    options = {"sigma": shift, "OPinv": operator} if invert else {"which": "LR"}
    try:
        return eigs(matrix if invert else operator, 1, v0=np.ones(size), **options)[0][0].real
    except (TimeoutError, ArpackError):
        return None


def attempt(solve, rate):
    seconds, found = timed(solve)
    return Attempt(seconds, None if found is None else abs(found - rate))


def compare(name, model):
    """Print a line of the comparison. Gives each peer's time ratio, with ordering and without."""
    own_s, result = timed(rn.growth, 3, setup=lambda: unsolved(model))
    ordering_s = ordering_seconds(model)
    whole_s = own_s + ordering_s
    matrix, patience_s = model.matrix(), max(PATIENCE_S, 40 * whole_s)
    size, (low, high) = matrix.shape[0], result.bounds
    peers = [
        attempt(lambda i=invert: arpack(matrix, patience_s, invert=i), result.rate)
        for invert in (False, True)
    ]
    cells = [peer.against(whole_s) for peer in peers] + [""]
    if size < 1500:
        dense = attempt(lambda: np.linalg.eigvals(matrix.toarray()).real.max(), result.rate)
        cells[2] = dense.against(whole_s)
    own = f"{own_s * 1e3:,.1f} ms, {high - low:.0e} | {ordering_s * 1e3:,.1f} ms"
    print(f"| {name} | {size:,} | {own} | {' | '.join(cells)} |")
    found = [peer.error is not None and peer.error < CONVERGED for peer in peers]
    return [
        peer.seconds / seconds if ok else None
        for seconds in (whole_s, own_s)
        for peer, ok in zip(peers, found, strict=True)
    ]


def beside_arpack():
    print(
        "One stage, with `Hop(0.375, 0.125)` and even or uneven habitat. rivernet starts from a\n"
        "compiled model, and its error is its bracket's width. Ordering is all the symbolic work,\n"
        "which a model does once. The peers start from the matrix. Their times are multiples of\n"
        "rivernet's with ordering, and their errors are distances from its rate. The shift is the\n"
        "lesser of the largest row and column sums.\n"
    )
    print("| River | Reaches | rivernet | Ordering | ARPACK | Shift-invert | Dense numpy |")
    print("|---|---|---|---|---|---|---|")
    tables = {
        "Potomac": "potomac_edges.csv",
        "James": "james_river.csv",
        "Mississippi": "mississippi_missouri_edges.csv",
    }
    rivers = [
        (name, made_up.with_habitat(rn.read_network(DATA / "tables" / file)))
        for name, file in tables.items()
    ]
    rivers += [("Random tree", made_up.tree(size)) for size in (1000, 10_000, 100_000)]
    rivers += [("Chain", made_up.chain(10_000)), ("Braided", made_up.braided(11_000))]
    ratios = []
    for name, river in rivers:
        for habitat, life in LIVES.items():
            found = compare(f"{name}, {habitat}", rn.DiscreteModel(river, life))
            ratios += [found] * (len(river) >= 10_000)
    for peer, target, least, own in zip(
        [
            f"{peer}, {how}"
            for how in ("ordering included", "once ordered")
            for peer in ("plain ARPACK", "shift-invert ARPACK")
        ],
        ("at least 30 times as fast where it converges", "faster") * 2,
        (30, 1) * 2,
        zip(*ratios, strict=True),
        strict=True,
    ):
        found = [ratio for ratio in own if ratio is not None]
        span = f"{min(found):,.1f} to {max(found):,.0f} times as fast" if found else "no ratio"
        measured = f"{span}; it found the rate in {len(found)} of {len(own)} cases"
        job = f"growth rate, 10,000 reaches and up, beside {peer}"
        row(job, target, measured, min(found, default=least) >= least)


def beside_products():
    for name, make, size in (
        ("random tree", made_up.tree, 1_000_000),
        ("chain", made_up.chain, 1_000_000),
        ("random tree", made_up.tree, 3_000_000),
    ):
        river = make(size)
        for habitat in LIVES if size == 1_000_000 else ["uneven"]:
            model = rn.DiscreteModel(river, LIVES[habitat])
            matrix, vector = model.matrix(), np.ones(len(river))
            product_s, _ = timed(lambda m=matrix, v=vector: m @ v, 5)
            seconds, _ = timed(with_vectors, 3, setup=lambda m=model: unsolved(m))
            row(
                f"growth rate with both vectors, {size:,} reaches, {name}, {habitat} habitat",
                "at most 50 sparse products",
                f"{seconds / product_s:.0f} products ({seconds:.2f} s)",
                seconds <= 50 * product_s,
            )


def beside_matpopmod():
    import matpopmod

    def own(model):
        return rn.growth(model), rn.sensitivity(model, "quality"), model.vectors.gradient

    def peer():
        dense = matpopmod.MPM(A=matrix.toarray())
        return dense.lmbd, dense.sensitivities

    # A shallow river, since on a deep one matpopmod may find no eigenvector at all.
    river = made_up.with_habitat(rn.generators.binary_tree(10))
    model = rn.DiscreteModel(river, [made_up.TWO_STAGES, made_up.DRIFT])
    matrix = model.matrix()
    own_s, (result, *_) = timed(own, 5, setup=lambda: unsolved(model))
    peer_s, (rate, sensitivities) = timed(peer)
    left, right = result.reproductive_value.to_numpy(), result.distribution.to_numpy()
    rows, columns = matrix.tocoo().coords
    slopes = left[rows] * right[columns] / (left @ right), sensitivities[rows, columns]
    at = abs(slopes[0] - slopes[1]).argmax()
    # Where the two differ most, a central difference of ARPACK's rates decides.
    nudge = sparse.csr_array(([1e-6], ([rows[at]], [columns[at]])), matrix.shape)
    up, down = (eigs(m, 1, sigma=rate + 1e-4)[0][0].real for m in (matrix + nudge, matrix - nudge))
    own_error, peer_error = (abs(slope[at] - (up - down) / 2e-6) for slope in slopes)
    row(
        f"growth rate and all sensitivities, {matrix.shape[0]:,} states",
        "at least 1,000 times matpopmod",
        f"{peer_s / own_s:,.0f} times ({own_s * 1e3:.1f} ms, error under "
        f"{result.bounds[1] - result.bounds[0]:.0e}; matpopmod {peer_s:.0f} s, error "
        f"{abs(rate - result.rate):.0e}); where the sensitivities differ most, their errors "
        f"are {own_error:.0e} and {peer_error:.0e}",
        peer_s >= 1000 * own_s,
    )


def main():
    with_vectors(rn.DiscreteModel(made_up.tree(9), made_up.EVEN))  # Loads the kernels.
    beside_products()
    beside_arpack()
    beside_matpopmod()


if __name__ == "__main__":
    main()
