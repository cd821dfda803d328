"""What each candidate adds to the number of individuals at equilibrium."""

import warnings

import numpy as np
from scipy import sparse
from scipy.sparse.csgraph import dijkstra

from rivernet.analysis.measures import Abundance
from rivernet.analysis.rankings.gains import TIE, Gains, Trials
from rivernet.arrays import Floats
from rivernet.errors import RivernetWarning
from rivernet.model.model import Model
from rivernet.model.steady_state import (
    NoEquilibrium,
    SteadyState,
)

_FEWEST_BATCHES, _MOST_BATCHES = 4, 32
_LEADING = 16
"""How many are solved singly, where the rest are screened."""


def abundance_gains(trials: Trials, stage: str | None = None) -> tuple[Gains, float] | None:
    """The gains, and the difference within which they tie; None if there is no equilibrium."""
    if not trials.model.has_equilibrium:
        return None
    try:
        abundance = Abundance(trials.model, stage)
    except NoEquilibrium as error:
        warnings.warn(f"There is no abundance_gain. {error}", RivernetWarning, stacklevel=2)
        return None
    trials.release_sweep()
    # A rough solve costs about half of one in full.
    allowed = max(trials.solves(abundance.cost), trials.affordable(abundance.cost // 2))
    batches = int(min(np.clip(allowed, _FEWEST_BATCHES, _MOST_BATCHES), _batches_needed(trials)))

    def gain(changed: Model) -> float:
        try:
            return abundance.of(changed) - abundance.now
        except NoEquilibrium:
            return np.nan

    values, solved = trials.solve_leading(
        gain, lambda: _screened(trials, abundance, batches), 2 * abundance.cost, _LEADING
    )
    if unknown := int(np.isnan(values).sum()):
        message = (
            f"abundance_gain is blank for {unknown:,}: no equilibrium was found after the change."
        )
        warnings.warn(message, RivernetWarning, stacklevel=2)
    tie = TIE * abundance.now
    return Gains(np.where(np.abs(values) <= tie, 0, values), solved & ~np.isnan(values)), tie


def _batches_needed(trials: Trials) -> float:
    """More where barriers are close together, for the length of a trip."""
    model = trials.model
    if not model.scale_km or model.counts_reaches:
        return np.inf
    return float(8 + 60 * trials.candidates.count * model.scale_km / model.pieces.lengths.sum())


def _screened(trials: Trials, abundance: Abundance, batches: int) -> Floats:
    """Apply a scattered batch at once, and put what arises in each reach down to the nearest.

    No derivative would do: it cannot see empty habitat being settled once a shut barrier is gone.
    """
    candidates, model, now = trials.candidates, trials.model, abundance.state
    river, count = model.river, candidates.count
    owner, reach = candidates.reaches()
    # What lies beyond another barrier is farther than anything on this side of it.
    lengths = np.ones(len(river.above))
    lengths[river.streams[model.barriers.obstructed]] = len(river.ids)
    links = sparse.csr_array((lengths, (river.above, river.below)), (len(river.ids),) * 2)
    # Dealt out in turn along each branch, neighbours fall in different batches.
    place = np.zeros(count, np.intp)
    place[owner] = model.system.reduced.structure.order.rank[reach]
    batch = np.argsort(np.argsort(place, kind="stable")) % batches
    estimates = np.zeros(count)
    for number in trials.progress(range(min(batches, count))):
        try:
            chosen = np.flatnonzero(batch == number)
            change = now.causes(
                SteadyState(candidates.applied(chosen), now, roughly=True), abundance.weights
            )
        except NoEquilibrium:
            change = np.full(model.size, np.nan)
        own = batch[owner] == number
        nearest = dijkstra(links, False, reach[own], return_predecessors=True, min_only=True)[2]
        at = np.zeros(len(river.ids), np.intp)
        at[reach[own]] = owner[own]
        estimates += np.bincount(at[nearest[nearest >= 0]], change[nearest >= 0], count)
    return estimates
