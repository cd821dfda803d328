"""What fixing each barrier adds to the secure habitat, and to the heterozygosity kept."""

from typing import Any

import numpy as np
from scipy import sparse
from scipy.sparse.csgraph import dijkstra

from rivernet.analysis.rankings.gains import Progress
from rivernet.analysis.viability.result import Viability, sum_error
from rivernet.arrays import Floats, Indices
from rivernet.model.candidates import Candidates
from rivernet.numerics.scanning.colouring import colours

_SOLVE_WORK = 1e7
"""Entries of the whole model times solves. Within it, each barrier is tried by itself."""
_FEWEST_BATCHES, _FAR_WORK = 8, 10
_FAR_CHANGE, _CLEAR_RISE = 0.1, 0.02


def viability_gains(
    now: Viability, candidates: Candidates, progress: Progress = iter
) -> tuple[dict[str, Any], Any]:
    """The columns of a ranking; and by barrier and stretch, each clear rise in persistence.

    Barriers too far apart to affect one another are tried together.
    """
    count, size = candidates.count, len(candidates.model.system.values)
    solves = max(int(_SOLVE_WORK / size / now.study.years), _FEWEST_BATCHES)
    batch = np.arange(count) if count <= solves else _batches(now, count, solves)
    found, far = np.zeros((4, count)), np.zeros(count, bool)

    rescues = sparse.lil_array((count, len(now.kept)))

    def try_(chosen: Indices) -> None:
        after = now.after(candidates.applied(chosen))
        shares, far[chosen] = _shares(now, after, chosen)
        found[:, chosen] = _gains(now, after, shares)
        rise = after.outcome.persistence - now.outcome.persistence
        rescues[chosen] = (shares * np.where(rise > _CLEAR_RISE, rise, 0)).tocsr()

    for number in progress(range(batch.max(initial=-1) + 1)):
        try_(np.flatnonzero(batch == number))
    # A run from the sea feels a barrier everywhere above it, so batches tell too little.
    doubtful = np.flatnonzero(far)[np.argsort(-abs(found[0, far]), kind="stable")]
    for barrier in progress(doubtful[: _FAR_WORK * solves].tolist()) if far.any() else ():
        try_(np.array([barrier]))
    columns: dict[str, Any] = {"exact": ~far}
    for name, (gains, errors) in zip(
        ("secure_km", "heterozygosity"), found.reshape(2, 2, -1), strict=True
    ):
        if np.isfinite(getattr(now, name)):
            columns |= {f"{name}_gain": gains, f"{name}_error": errors}
            columns[f"{name}_rank"] = ranks_within_error(gains, errors)
    return columns, rescues.tocsc()


def ranks_within_error(gains: Floats, errors: Floats) -> Indices:
    """1 plus the number of gains that beat each by more than the errors of the two."""
    return (
        1 + len(gains) - np.searchsorted(np.sort(gains - errors), gains + errors + 1e-12, "right")
    )


def _links(now: Viability) -> Any:
    sides = now.study.patchwork.sides
    return sparse.csr_array((np.ones(sides.shape[1]), tuple(sides)), (len(now.kept),) * 2)


def _batches(now: Viability, count: int, wanted: int) -> Indices:
    """No two barriers of a batch are beside the same stretch at risk, or beside neighbours."""
    patchwork, at_risk = now.study.patchwork, 1.0 * (now.study.group >= 0)
    ends = np.tile(patchwork.owner, 2), patchwork.sides.ravel()
    beside = sparse.csr_array((at_risk[ends[1]], ends), (count, len(at_risk)))
    near = beside + (beside @ (_links(now) + _links(now).T)) * at_risk
    owner, stretch = near.nonzero()
    colour = colours(owner, stretch, count, len(at_risk))
    # Deal each colour out over more batches, so that few share even a secure stretch.
    order = np.lexsort(
        (patchwork.sides[1, np.unique(patchwork.owner, return_index=True)[1]], colour)
    )
    parts = np.maximum(np.bincount(colour) * wanted // count, 1)
    batch = np.empty(count, np.intp)
    batch[order] = (np.cumsum(parts) - parts)[colour[order]] + np.arange(count) % parts[
        colour[order]
    ]
    return np.unique(batch, return_inverse=True)[1]


def _shares(now: Viability, after: Viability, chosen: Indices) -> tuple[Any, bool]:
    """Each stretch's change goes to the nearest barrier; and whether any is far from all."""
    patchwork, count = now.study.patchwork, len(now.kept)
    shares: Any = sparse.csr_array(np.ones((1, count)))
    is_far = False
    if len(chosen) > 1:
        own = np.isin(patchwork.owner, chosen)
        owner, sides = np.searchsorted(chosen, patchwork.owner[own]), patchwork.sides[:, own]
        # A stretch beside several of them owes most to those that bring it the most genes.
        pull = np.nan_to_num(after.outcome.effective_size)[sides[::-1]].ravel() + 1e-9
        pull /= np.bincount(sides.ravel(), pull)[sides.ravel()]
        beside = sparse.csc_array((pull, (np.tile(owner, 2), sides.ravel())), (len(chosen), count))
        away, _, nearest = dijkstra(_links(now), False, sides.ravel(), True, min_only=True)
        shares = (beside[:, np.maximum(nearest, 0)] * (nearest >= 0)).tocsr()
        before, changed = now.outcome.abundance, after.outcome.abundance
        is_far = bool(((away > 1) & (abs(changed - before) > _FAR_CHANGE * before + 10)).any())
    return shares, is_far


def _gains(now: Viability, after: Viability, shares: Any) -> Floats:
    """For each row of shares: the gain in secure km and its error, and those in heterozygosity."""
    km, group = now.study.habitat_km, after.outcome.group
    lives = {
        at: (now.outcome.survivals.get(at, 1.0), own) for at, own in after.outcome.survivals.items()
    }
    by_km = km * (after.outcome.persistence - now.outcome.persistence)
    by_genes = after.kept * after.outcome.persistence - now.kept * now.outcome.persistence
    by_drift = np.nan_to_num(after.drift_error - now.drift_error) * km / (km.sum() or 1)
    found = np.repeat([shares @ by_km, shares @ by_genes], 2, axis=0)
    for row in range(shares.shape[0]):
        span = slice(*shares.indptr[row : row + 2])
        own, weights = shares.indices[span], shares.data[span]
        pairs = [(n, at, *lives[at]) for n, at in enumerate(own.tolist()) if at in lives]
        saved = {n: new - old for n, _, old, new in pairs}
        kept = {n: new * after.kept[at] - old * now.kept[at] for n, at, old, new in pairs}
        found[1, row] = sum_error(saved, weights * km[own], group[own])
        by_loss = sum_error(kept, weights, group[own])
        found[3, row] = np.hypot(by_loss, np.linalg.norm(weights * by_drift[own]))
    return found
