"""A model's system as a function of the population, and the derivative of that.

``z`` holds the number in every state of the system, those passed through as well. With ``M(z)`` the
system's entries at that population, an equilibrium has ``M(z) z = D z``, where ``D`` is diagonal:
0 for a census state in continuous time, and otherwise 1.
"""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass, replace
from functools import cached_property
from typing import Any

import numpy as np
from scipy import sparse

from rivernet.arrays import Floats, Indices, Mask
from rivernet.model.assembly import amounts
from rivernet.model.compiled import Compiled
from rivernet.model.crowding import Crowded
from rivernet.model.steps import Step
from rivernet.numerics.solver.pattern import Pattern, analyse
from rivernet.numerics.solver.signed import in_slots


@dataclass(frozen=True)
class Term:
    """One crowded flow, among the system's states."""

    crowded: Crowded
    low: Floats
    source: Indices
    entries: slice | None
    """Its own entries in the system; None for a loss."""
    rows: tuple[tuple[Indices, float], ...]
    """The states whose numbers it changes, each with a sign."""
    is_late: tuple[bool, ...]
    """For each of its slopes, whether the crowd has already been counted for the next step."""

    @property
    def crowds(self) -> list[Indices]:
        return [states for load in self.crowded.loads for states, _ in load.crowd]


@dataclass(frozen=True)
class Linearised:
    """Near the population at which it was taken, ``M(z) z`` is ``J z + constant``."""

    slots: Floats
    """``J``, in the places of the pattern."""
    constant: Floats
    late: Floats | None
    """The part of ``slots`` whose columns are of the next step, if there is one."""


class Dynamics:
    def __init__(self, inner: Compiled) -> None:
        self.inner, self.structure = inner, inner.system.structure
        self.reaches, self.size = len(inner.river.ids), len(self.structure.census)
        self.diagonal: Floats = np.where(self.structure.census, inner.threshold, 1.0)
        self.terms: list[Term] = []
        self._met: list[list[int]] = []
        blocks, renewed, first = list(range(len(inner.stages))), set[int](), 0
        for step in inner.steps:
            self._met.append(list(blocks))
            sizes = [0 if flow.target is None else len(flow.source) for flow in step.flows]
            starts = (first + np.r_[0, np.cumsum(sizes, dtype=np.intp)]).tolist()
            for crowded in step.crowded:
                entries = slice(starts[crowded.flow], starts[crowded.flow + 1])
                if len(step.flows[crowded.flow].source):
                    self.terms.append(self._term(step, crowded, entries, blocks, renewed))
            if inner.time == "discrete":
                for flow, start, size in zip(step.flows, starts, sizes, strict=False):
                    stage = flow.target[0] // self.reaches if size else len(blocks)  # type: ignore[index]
                    if stage < len(blocks):
                        blocks[stage] = int(self.structure.row[start]) // self.reaches
                renewed |= {stage for stage in step.stages if blocks[stage] == stage}
            first = starts[-1]

    def _term(
        self, step: Step, crowded: Crowded, entries: slice, blocks: list[int], renewed: set[int]
    ) -> Term:
        flow, placed = step.flows[crowded.flow], self._states(blocks)
        is_late = tuple(
            states[0] // self.reaches in renewed for x in crowded.loads for states, _ in x.crowd
        )
        loads = tuple(
            replace(load, crowd=tuple((placed[states], each) for states, each in load.crowd))
            for load in crowded.loads
        )
        is_loss = flow.target is None
        source = placed[flow.source] if is_loss else self.structure.column[entries]
        rows = [] if is_loss else [(self.structure.row[entries], 1.0)]
        if self.inner.time == "continuous" and flow.kind != "birth":
            rows.append((source, -1.0))
        own = None if is_loss else entries
        low = np.asarray(flow.amount)
        return Term(replace(crowded, loads=loads), low, source, own, tuple(rows), is_late)

    def _states(self, blocks: list[int]) -> Indices:
        return np.ravel(self.reaches * np.array(blocks)[:, None] + np.arange(self.reaches))

    def values(self, z: Floats, steps: Sequence[Step] | None = None) -> Any:
        """The system's entries at a population; ``steps`` may be the model's traced ones."""
        inner, now = self.inner, []
        for step, blocks in zip(steps or inner.steps, self._met, strict=True):
            now.append(step.at(z[self._states(blocks)]) if step.crowded else step)
        return amounts(now, self.reaches, len(inner.stages), inner.time)

    @cached_property
    def capacity(self) -> Floats:
        """By state: the least number that alone makes a load of 1; infinite if it crowds none."""
        heaviest = np.zeros(self.size)
        for term in self.terms:
            for load in term.crowded.loads:
                for states, each in load.crowd:
                    np.maximum.at(heaviest, states, each * ~load.no_room)
        with np.errstate(divide="ignore"):
            return 1 / heaviest

    @cached_property
    def involved(self) -> Mask:
        """The states on whose numbers the derivative depends."""
        involved: Mask = np.isfinite(self.capacity)
        for term in self.terms:
            involved[term.source] = True
        return involved

    @cached_property
    def is_concave(self) -> bool:
        """Whether more individuals anywhere always lead to more, with diminishing returns."""
        return all(
            len(term.crowds) == len(term.rows) == 1
            and term.crowded.loads[0].form != "ricker"
            and np.array_equal(term.crowds[0], term.source)
            for term in self.terms
        )

    def _places(self) -> Iterator[tuple[Indices, Indices]]:
        """Where the terms add to the derivative: by their source, then by each crowd."""
        for term in self.terms:
            for columns in (term.source, *term.crowds):
                for rows, _ in term.rows:
                    yield rows, columns

    def _entries(self) -> tuple[Indices, Indices]:
        """The rows and columns of the system's entries, followed by those of ``_places``."""
        rows, columns = zip(
            (self.structure.row, self.structure.column), *self._places(), strict=True
        )
        return np.concatenate(rows), np.concatenate(columns)

    @cached_property
    def pattern(self) -> Pattern:
        """Models that are varied from one another share it."""
        structure, places = self.structure, list(self._places())
        known, before, pattern = self.inner.inputs.memo.get("dynamics", (None, [], None))
        same = len(before) == len(places) and all(map(np.array_equal, before, places))
        if known is not structure or not same:
            pattern = analyse(*self._entries(), structure.site)
            self.inner.inputs.memo["dynamics"] = structure, places, pattern
        assert isinstance(pattern, Pattern)
        return pattern

    def _uncrowded(self) -> Floats:
        """The entries without the crowded flows, which are added to them, never taken from them."""
        values, added = self.inner.system.values.copy(), []
        for term in self.terms:
            if term.entries:
                values[term.entries] = 0
            # In continuous time the system's diagonal already holds the departures at low density.
            added += [term.low * (sign < 0) for _, sign in term.rows]
            added += [np.zeros(len(term.low))] * (len(term.rows) * len(term.crowds))
        return np.concatenate([values, *added])

    @cached_property
    def _uncrowded_slots(self) -> Floats:
        return in_slots(self.pattern, self._uncrowded())

    def release_slots(self) -> None:
        """Free the largest array that ``linearised`` keeps. It is made again if needed."""
        vars(self).pop("_uncrowded_slots", None)

    @cached_property
    def _uncrowded_matrix(self) -> Any:
        matrix = sparse.csr_array((self._uncrowded(), self._entries()), (self.size, self.size))
        return matrix - sparse.diags_array(self.diagonal)

    def surplus(self, z: Floats) -> Floats:
        """``M(z) z - D z``."""
        surplus: Floats = self._uncrowded_matrix @ z
        for term in self.terms:
            flux = term.crowded.amount(term.low, z) * z[term.source]
            for rows, sign in term.rows:
                np.add.at(surplus, rows, sign * flux)
        return surplus

    def linearised(self, z: Floats) -> Linearised:
        slots, constant = self._uncrowded_slots.copy(), np.zeros(self.size)
        late = np.zeros(len(slots)) if any(any(t.is_late) for t in self.terms) else None
        first = len(self.structure.row)
        for term in self.terms:
            amount = term.crowded.amount(term.low, z)
            parts, offset = [amount], np.zeros(len(amount))
            for states, slope in term.crowded.slopes(amount, z):
                parts.append(slope * z[term.source])
                offset -= parts[-1] * z[states]
            for part, is_late in zip(parts, (False, *term.is_late), strict=True):
                for _, sign in term.rows:
                    places, first = self.pattern.slot[first : first + len(part)], first + len(part)
                    np.add.at(slots, places, sign * part)
                    if is_late and late is not None:
                        np.add.at(late, places, sign * part)
            for rows, sign in term.rows:
                np.add.at(constant, rows, sign * offset)
        return Linearised(slots, constant, late)
