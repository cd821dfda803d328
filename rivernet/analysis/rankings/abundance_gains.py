"""What each candidate adds to the number of individuals at equilibrium."""

import warnings

import numpy as np
from scipy import sparse
from scipy.sparse.csgraph import dijkstra

from rivernet.analysis.abundance.steady_state import (
    NoEquilibrium,
    SteadyState,
    has_density,
    steady_state,
)
from rivernet.analysis.rankings.gains import TIE, Gains, Trials
from rivernet.arrays import Floats
from rivernet.errors import RivernetWarning
from rivernet.model.compiled import Compiled

_SOLVE_COST = 10
_FEWEST_BATCHES, _MOST_BATCHES = 4, 32


def abundance_gains(trials: Trials) -> tuple[Gains, float] | None:
    """The gains, and the difference within which they tie; None if there is no equilibrium."""
    if not has_density(trials.inner):
        return None
    try:
        now = steady_state(trials.inner)
    except NoEquilibrium as error:
        warnings.warn(f"There is no abundance_gain. {error}", RivernetWarning, stacklevel=2)
        return None
    trials.release_sweep()
    batches = int(np.clip(trials.solves(_SOLVE_COST), _FEWEST_BATCHES, _MOST_BATCHES))
    values, solved = trials.solve_leading(
        lambda changed: after.total - now.total if (after := _after(now, changed)) else np.nan,
        lambda: _screened(trials, now, batches),
        _SOLVE_COST,
    )
    if unknown := int(np.isnan(values).sum()):
        message = (
            f"abundance_gain is blank for {unknown:,}: no equilibrium was found after the change."
        )
        warnings.warn(message, RivernetWarning, stacklevel=2)
    tie = TIE * now.total
    return Gains(np.where(np.abs(values) <= tie, 0, values), solved & ~np.isnan(values)), tie


def _after(now: SteadyState, changed: Compiled) -> SteadyState | None:
    try:
        return SteadyState(changed, now)
    except NoEquilibrium:
        return None


def _screened(trials: Trials, now: SteadyState, batches: int) -> Floats:
    """Apply a scattered batch at once, and put what arises in each reach down to the nearest.

    No derivative would do: it cannot see empty habitat being settled once a shut barrier is gone.
    """
    candidates, inner = trials.candidates, trials.inner
    river, count = inner.river, candidates.count
    owner, reach = candidates.reaches()
    # What lies beyond another barrier is farther than anything on this side of it.
    lengths = np.ones(len(river.above))
    lengths[river.streams[inner.barriers.obstructed]] = len(river.ids)
    links = sparse.csr_array((lengths, (river.above, river.below)), (len(river.ids),) * 2)
    # Dealt out in turn along each branch, neighbours fall in different batches.
    place = np.zeros(count, np.intp)
    place[owner] = inner.system.reduced.structure.order.rank[reach]
    batch = np.argsort(np.argsort(place, kind="stable")) % batches
    estimates = np.zeros(count)
    for number in trials.progress(range(min(batches, count))):
        after = _after(now, candidates.applied(np.flatnonzero(batch == number)))
        change = now.causes(after) if after else np.full(len(river.ids), np.nan)
        del after  # On a continent, two of these at once would be most of the memory.
        own = batch[owner] == number
        nearest = dijkstra(links, False, reach[own], return_predecessors=True, min_only=True)[2]
        at = np.zeros(len(river.ids), np.intp)
        at[reach[own]] = owner[own]
        estimates += np.bincount(at[nearest[nearest >= 0]], change[nearest >= 0], count)
    return estimates
