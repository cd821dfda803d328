"""A community's equilibrium by block Gauss-Seidel: each species in turn, the others held still.

The species' own factors cost a tenth of the joint ones. It needs species that are concave by
themselves, since each then has one best response to the others, which Newton's method finds.
"""

import copy
from collections import deque
from collections.abc import Iterator, Sequence
from dataclasses import replace
from typing import Any

import numpy as np

from rivernet.arrays import Floats, Indices, Mask
from rivernet.layers.responses import Response
from rivernet.model.crowding import Load
from rivernet.model.dynamics import Dynamics
from rivernet.model.equations import Term
from rivernet.numerics.solver.sparse_lu import Factors, factorise

_TOLERANCE, _NEAR = 1e-9, 0.2
"""Relative changes: of the last sweep, and of one after which the factors still serve."""
_FEW = 1e-3
"""A load. A change among fewer is measured against this many."""
_RESTARTS = 10.0 ** np.r_[-2:4, 5:20:2]
_MAX_SWEEPS, _MAX_STEPS, _MAX_POWERS, _MEMORY = 150, 40, 30, 6


class Unsettled(Exception):
    """The sweeps found no equilibrium."""


class _Pressed(Response):
    """A response to a species' own load, on top of that of its rivals."""

    def __init__(self, load: Load, rivals: Sequence[tuple[Indices, Floats]]) -> None:
        self._response, self.rivals, self.pressure = load.response, rivals, np.zeros(0)
        vars(self).update(adds=load.response.adds)

    def value(self, load: Any) -> Any:
        return self._response.value(load + self.pressure)

    def slope(self, load: Floats) -> Floats:
        return self._response.slope(load + self.pressure)

    def without_room(self, capacity: Any, crowd: Any) -> Any:
        return self._response.without_room(capacity, crowd)


class Species:
    """One species' equations. Its methods take and give numbers by the community's states."""

    def __init__(self, joint: Dynamics, own: Mask, number: int, slack: float) -> None:
        """A response ends with the first Newton step whose relative size is under ``slack``."""
        self._slack = slack
        self._own, self.states, self._pressed = own, np.flatnonzero(own), list[_Pressed]()
        self._terms = [term for term in joint.terms if own[term.source[0]]]
        alone = copy.copy(joint)
        alone.terms = [self._alone(term, own) for term in self._terms]
        self.is_concave = all(map(_is_concave, self._terms, alone.terms))
        crowds = (states for load in self._pressed for states, _ in load.rivals)
        self.rivals = np.concatenate([np.zeros(0, np.intp), *crowds])
        """The others' states that it feels."""
        self.equations = alone.within(own)
        self.equations.supply = joint.supply[own]
        places = [states for term in alone.terms for states in (term.source, *term.crowds)]
        memo, key = joint.model.inputs.memo, ("species", number)
        known, before, pattern = memo.get(key, (None, [], None))
        same = len(before) == len(places) and all(map(np.array_equal, before, places))
        if known is joint.structure and same:
            self.equations.pattern = pattern
        elif self.is_concave:
            memo[key] = joint.structure, places, self.equations.pattern
        self._diagonal = np.where(joint.model.within, joint.diagonal, np.inf)[own]  # type: ignore[arg-type]

    def _alone(self, term: Term, own: Mask) -> Term:
        loads = []
        for load in term.crowded.loads:
            self._pressed.append(_Pressed(load, [x for x in load.crowd if not own[x[0][0]]]))
            crowd = tuple(x for x in load.crowd if own[x[0][0]])
            loads.append(Load(self._pressed[-1], crowd, load.no_room))
        is_late = (False,) * sum(len(load.crowd) for load in loads)
        return replace(term, crowded=replace(term.crowded, loads=tuple(loads)), is_late=is_late)

    def _press(self, z: Floats) -> None:
        for load in self._pressed:
            load.pressure = sum((each * z[states] for states, each in load.rivals), np.zeros(1))

    def response(self, z: Floats, guess: Floats, room: Floats) -> Floats:
        """Roughly its numbers if the others keep theirs, by Newton's method."""
        self._press(z)
        own, room, restarts = guess[self.states], room[self.states], iter(_RESTARTS)
        for _ in range(_MAX_STEPS):
            vars(self).pop("_factors", None)  # So that the next can have its memory.
            linear, pattern = self.equations.linearised(own), self.equations.pattern
            self._factors: Factors = factorise(
                pattern, linear.slots, self._diagonal, keep_positive=True, overwrite=True
            )
            if self._factors.added.any():  # Somewhere it grows, and is too rare to check itself.
                own = np.maximum(own, next(restarts, np.nan) * room)
                continue
            own, before = np.maximum(self._factors.solve(linear.constant), 0), own
            if differences(own, before, room).max() < self._slack:
                return own
        raise Unsettled

    def corrected(self, z: Floats) -> Floats:
        """A step toward its response, with the factors that it last had."""
        self._press(z)
        own = z[self.states]
        return np.maximum(own + self._factors.solve(self.equations.residual(own)), 0)

    def disturbed(self, z: Floats, by: Floats) -> Floats:
        """The most that its response changes, to first order, if the others change by so much."""
        push = np.zeros(len(z))
        for term in self._terms:
            for states, slope in term.crowded.slopes(term.low, z):
                if not self._own[states[0]]:
                    np.add.at(push, term.rows[0][0], abs(slope) * z[term.source] * by[states])
        return self._factors.solve(push[self.states])


def _is_concave(term: Term, alone: Term) -> bool:
    """Whether, with the others held still, more of its own always give more, and less so."""
    loads = [x for x, own in zip(term.crowded.loads, alone.crowded.loads, strict=True) if own.crowd]
    return len(term.rows) == 1 and (
        not loads
        or (
            len(alone.crowds) == 1
            and loads[0].response.compensatory
            and np.array_equal(alone.crowds[0], term.source)
        )
    )


def differences(new: Floats, old: Floats, room: Floats) -> Floats:
    return abs(new - old) / (new + _FEW * room)


def sweeps(
    species: Sequence[Species], z: Floats, guess: Floats, room: Floats, *, hurried: bool
) -> Iterator[Floats]:
    """The numbers after each sweep from ``z``; the last are an equilibrium.

    If ``hurried``, it extrapolates (Anderson 1965), and may then find an unstable equilibrium.
    """
    moved, history = np.inf, deque[tuple[Floats, Floats]](maxlen=_MEMORY)
    crowds = np.flatnonzero(np.bincount(np.concatenate([x.rivals for x in species])))
    for _ in range(_MAX_SWEEPS):
        # Fresh factors end the search too, since their pivots show that nobody else can grow.
        fresh, before, z = not _TOLERANCE < moved < _NEAR, z, z.copy()
        for own in species:
            z[own.states] = own.response(z, guess, room) if fresh else own.corrected(z)
        yield z
        moved = float(differences(z, before, room).max())
        if fresh and moved < 10 * _TOLERANCE:
            return
        if fresh or not hurried:
            history.clear()
        else:
            history.append((z, (z - before)[crowds]))
            z = _extrapolated(history, 1 / (z + _FEW * room)[crowds])
        guess = z
    raise Unsettled


def _extrapolated(history: Sequence[tuple[Floats, Floats]], weights: Floats) -> Floats:
    """The mixture of these sweeps' results whose changes come nearest to cancelling."""
    *earlier, (z, step) = history
    if not earlier or not np.isfinite(step).all():
        return z
    steps = np.array([step - other for _, other in earlier]) * weights
    shares = np.linalg.lstsq(steps.T, step * weights, rcond=1e-10)[0]
    return np.maximum(
        z - sum(x * (z - old) for x, (old, _) in zip(shares, earlier, strict=True)), 0
    )


def is_surely_stable(species: Sequence[Species], z: Floats, room: Floats) -> bool:
    """Whether a disturbance dies out as it passes between species, even with every sign alike.

    It is `Stability`'s comparison matrix, tested by its Gauss-Seidel splitting and with no joint
    factors. The species must have just settled at ``z``.
    """
    by = room.copy()
    for _ in range(_MAX_POWERS):
        for own in species:
            by[own.states] = own.disturbed(z, by)
        if (by < room).all():
            return True
    return False
