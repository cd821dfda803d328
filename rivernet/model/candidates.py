"""Changes to a model that are to be tried one at a time: at each barrier, link or reach."""

from abc import ABC, abstractmethod
from collections.abc import Mapping
from typing import Any

import numpy as np

from rivernet.arrays import Floats, Indices, Mask
from rivernet.layers.sites import Probe
from rivernet.model.compiled import Compiled
from rivernet.model.variables import Variable
from rivernet.network.attributes import UNOBSTRUCTED
from rivernet.network.barriers import Barriers

_Step = tuple[Variable, bool, Indices, Floats | float]


class Candidates(ABC):
    """Candidate ``owner[i]`` makes its change at ``sites[i]``; owners ascend from 0."""

    def __init__(self, inner: Compiled, owner: Indices, sites: Indices) -> None:
        self.inner, self.owner, self.sites = inner, owner, sites
        self.count = int(owner[-1]) + 1 if len(owner) else 0

    def applied(self, chosen: Indices | int) -> Compiled:
        """The model with all these candidates' changes made."""
        is_chosen = np.zeros(self.count, bool)
        is_chosen[chosen] = True
        return self._changed_at(self.sites[is_chosen[self.owner]])

    def first_order(self, by_entry: Floats) -> Floats:
        """Each candidate's effect, to first order, on a result with these derivatives."""
        effects = np.zeros(self.count)
        for variable, relative, at, steps in self._steps():
            slopes = self.inner.pull_back(by_entry, self.inner.tracer(variable, relative=relative))
            effects += np.bincount(self.owner, slopes[at] * steps, self.count)
        return effects

    @abstractmethod
    def reaches(self) -> tuple[Indices, Indices]:
        """Pairs of a candidate and a reach at which it acts."""

    @abstractmethod
    def _changed_at(self, sites: Indices) -> Compiled: ...

    @abstractmethod
    def _steps(self) -> list[_Step]:
        """What changes, whether as a share of itself, where, and by how much."""


class NewPassage(Candidates):
    """Barriers with new attributes, on stream links that may have had no barrier."""

    def __init__(
        self, inner: Compiled, owner: Indices, sites: Indices, values: Mapping[str, Any]
    ) -> None:
        """``values`` has a number for each attribute, or one for each link of any kind."""
        super().__init__(inner, owner, sites)
        self.values = {
            name: np.broadcast_to(v, len(inner.river.above)) for name, v in values.items()
        }

    def reaches(self) -> tuple[Indices, Indices]:
        river = self.inner.river
        links = river.streams[self.sites]
        return np.tile(self.owner, 2), np.r_[river.above[links], river.below[links]]

    def _changed_at(self, sites: Indices) -> Compiled:
        inner, river = self.inner, self.inner.river
        links = river.streams[sites]
        for name, new in self.values.items():
            values = river.numbers("link", name)[0].copy()
            values[links] = new[links]
            river = river.with_numbers("link", name, values)
        obstructed = inner.barriers.obstructed.copy()
        obstructed[sites] = True
        # The layers ask only which links are obstructed, so the new barriers need no names.
        return inner.varied(river=river, barriers=Barriers(inner.barriers.links, obstructed))

    def _steps(self) -> list[_Step]:
        river = self.inner.river
        links = river.streams[self.sites]
        steps = {name: new - river.numbers("link", name)[0] for name, new in self.values.items()}
        return [
            (Variable("link", name), False, links, np.nan_to_num(step[links]))
            for name, step in steps.items()
            if ("link", name) in self.inner.inputs.read
        ]


class Removals(NewPassage):
    """Each barrier taken away, which frees its links for every layer."""

    def __init__(self, inner: Compiled) -> None:
        super().__init__(inner, *_barrier_links(inner), passage_attributes(inner, UNOBSTRUCTED))

    def _changed_at(self, sites: Indices) -> Compiled:
        inner = self.inner
        removed = np.zeros(len(inner.river.streams), bool)
        removed[sites] = True
        return inner.varied(removed=removed if inner.removed is None else removed | inner.removed)


class ChangedReaches(Candidates):
    """An attribute or a layer's parameter that becomes ``factor * value + term`` in one reach."""

    def __init__(
        self, inner: Compiled, variable: Variable, reaches: Indices, factor: float, term: float
    ) -> None:
        super().__init__(inner, np.arange(len(reaches)), reaches)
        self.variable, self.factor, self.term = variable, factor, term
        if variable.address:
            return
        name = variable.name
        self._old = inner.river.numbers("reach", name)[0]
        blank = np.isnan(self._old)
        if name in inner.assume:
            self._old = np.where(blank, inner.assume[name], self._old)
        elif factor:
            inner.river.refuse_absent("reach", name, reaches[blank[reaches]])

    def reaches(self) -> tuple[Indices, Indices]:
        return self.owner, self.sites

    def _changed_at(self, sites: Indices) -> Compiled:
        inner = self.inner
        if self.variable.address:
            return inner.varied(probe=_NewParameter(self, sites))
        values = self.new_values(self._old, sites)
        return inner.varied(river=inner.river.with_numbers("reach", self.variable.name, values))

    def new_values(self, old: Floats, sites: Indices) -> Floats:
        values = np.array(old)
        values[sites] = self.factor * old[sites] + self.term if self.factor else self.term
        return values

    def _steps(self) -> list[_Step]:
        steps = ((True, self.factor - 1), (False, self.term))
        return [(self.variable, relative, self.sites, step) for relative, step in steps if step]


class _NewParameter(Probe):
    def __init__(self, candidates: ChangedReaches, sites: Indices) -> None:
        self.candidates, self.sites = candidates, sites

    def parameter(self, member: int, name: str, values: Any, sites: Indices, applies: Mask) -> Any:
        address = self.candidates.variable.address
        if address and member in address.members and name == address.label:
            return self.candidates.new_values(values, self.sites[applies[self.sites]])
        return values


def fish_passes(inner: Compiled, least: Mapping[str, float]) -> NewPassage:
    """Each barrier with ``pass_up`` or ``pass_down`` raised to at least these."""
    values = {
        name: np.maximum(inner.river.numbers("link", name)[0], value)
        for name, value in passage_attributes(inner, least).items()
    }
    return NewPassage(inner, *_barrier_links(inner), values)


def passage_attributes(inner: Compiled, values: Mapping[str, Any]) -> dict[str, Any]:
    """These values, also under the names that layers read in their place, as for one species."""
    renamed = {
        other: value
        for member in inner.schedule.members
        for name, value in values.items()
        if isinstance(other := getattr(member.layer, name, None), str)
    }
    return {**renamed, **values}


def _barrier_links(inner: Compiled) -> tuple[Indices, Indices]:
    links = list(inner.barriers.links.values())
    owner = np.repeat(np.arange(len(links)), np.fromiter(map(len, links), np.intp))
    return owner, np.concatenate([np.zeros(0, np.intp), *links])
