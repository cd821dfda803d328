"""What each candidate adds to the number of individuals at equilibrium."""

import warnings

import numpy as np

from rivernet.analysis.measures import Abundance
from rivernet.analysis.rankings.batches import along_branches, batches_needed, to_the_nearest
from rivernet.analysis.rankings.gains import TIE, Gains, Trials
from rivernet.arrays import Floats
from rivernet.errors import RivernetWarning
from rivernet.model.model import Model
from rivernet.model.steady_state import (
    NoEquilibrium,
    SteadyState,
)

_FEWEST_BATCHES = 4
_MANY_PIECES = 200_000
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
    batches = min(
        max(allowed, _FEWEST_BATCHES), batches_needed(trials.model, trials.candidates.count)
    )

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


def _screened(trials: Trials, abundance: Abundance, batches: int) -> Floats:
    """Apply a scattered batch at once, and put what arises in each reach down to the nearest.

    No derivative would do: it cannot see empty habitat being settled once a shut barrier is gone.
    """
    candidates, model, now = trials.candidates, trials.model, abundance.state
    count, (owner, piece) = candidates.count, candidates.reaches()
    batch = np.argsort(along_branches(model, owner, piece, count)) % batches
    if model.size > _MANY_PIECES:  # This is the peak of memory.
        model.system.release_reduced()
    # With few batches, neighbours blur each other's gains more than a loose solve does.
    estimates, slack = np.zeros(count), 0.1 / batches
    for number in trials.progress(range(min(batches, count))):
        try:
            chosen = np.flatnonzero(batch == number)
            change = now.causes(
                SteadyState(candidates.applied(chosen), now, slack=slack), abundance.weights
            )
        except NoEquilibrium:
            change = np.full(model.size, np.nan)
        own = batch[owner] == number
        estimates += to_the_nearest(model, change, owner[own], piece[own], count)
    return estimates
