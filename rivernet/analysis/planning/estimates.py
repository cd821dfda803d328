"""What each fix would add to a choice of others, from far fewer solves than there are fixes."""

from collections.abc import Callable
from dataclasses import dataclass
from functools import cached_property

import numpy as np

from rivernet.analysis.measures import Abundance
from rivernet.analysis.rankings.batches import along_branches, batches_needed, to_the_nearest
from rivernet.arrays import Floats, Indices, Mask
from rivernet.model.members import Member
from rivernet.model.model import Model
from rivernet.model.steady_state import SteadyState

_BATCHES = 8
_FEW = 4
_MOST_FAILURES, _CLOSE = 3, 0.05


@dataclass
class Estimates:
    """Barriers are tried in batches, dealt out along each branch so that neighbours are apart."""

    model: Model
    owner: Indices
    """By obstructed link, its barrier's number in a choice."""
    choice: Indices
    value: Callable[[Indices], float]
    tie: float

    def of(self, wanted: Mask) -> Floats:
        """By barrier and option."""
        along = along_branches(self.model, self.owner, self._ends[0], len(wanted))
        gains, left = np.zeros(wanted.shape), wanted.copy()
        count = self._batches(len(wanted))
        while len(items := along[left[along].any(axis=1)]):
            options = left.argmax(axis=1)
            for batch in (items[first::count] for first in range(min(count, len(items)))):
                gains[batch, options[batch]] = self._divided(batch, options)[batch]
            left[items, options[items]] = False
        return gains

    @cached_property
    def _ends(self) -> Indices:
        river = self.model.river
        links = river.streams[self.model.barriers.obstructed]
        return np.array([river.above[links], river.below[links]])

    def _batches(self, barriers: int) -> int:
        return _BATCHES

    def _trial(self, group: Indices, options: Indices) -> Indices:
        trial = self.choice.copy()
        trial[group] = options[group]
        return trial

    def _divided(self, batch: Indices, options: Indices) -> Floats:
        """By barrier, by group testing: most do not move a growth rate, even together."""
        gains, now = np.zeros(len(options)), self.value(self.choice)
        pending = [batch] if len(batch) > _FEW else list(batch[:, None])
        while pending:
            gain = self.value(self._trial(group := pending.pop(), options)) - now
            if len(group) == 1:
                gains[group] = gain
            elif abs(gain) > self.tie * max(abs(now), 1):
                pending += np.array_split(group, 2 if len(group) > _FEW else len(group))
        return gains


@dataclass
class AbundanceEstimates(Estimates):
    """What a batch causes in each piece is put down to the nearest of its barriers.

    That fails for a fish that passes many barriers. So it is checked until it proves right once.
    """

    abundance: Abundance
    changed: Callable[[Indices], Model]
    _is_borne_out: bool = False
    _failures: int = 0

    @cached_property
    def _state(self) -> SteadyState:
        today = self.abundance.state
        return SteadyState(self.changed(self.choice), today) if self.choice.any() else today

    def _batches(self, barriers: int) -> int:
        model = self.model.alone if isinstance(self.model, Member) else self.model
        return batches_needed(model, barriers)

    def _divided(self, batch: Indices, options: Indices) -> Floats:
        if self._failures == _MOST_FAILURES or len(batch) == 1:
            return super()._divided(batch, options)
        after = SteadyState(self.changed(self._trial(batch, options)), self._state)
        change = self._state.causes(after, self.abundance.weights)
        own = np.isin(self.owner, batch)
        at = np.tile(self.owner[own], 2), self._ends[:, own].ravel()
        gains = to_the_nearest(self.model, change, *at, len(options))
        if not self._is_borne_out:
            largest = batch[[np.abs(gains[batch]).argmax()]]
            error = (super()._divided(largest, options) - gains)[largest]
            self._is_borne_out = bool(abs(error) <= _CLOSE * abs(gains[largest]) + self.tie)
            if not self._is_borne_out:
                self._failures += 1
                gains[largest] += error
        return gains
