"""A model's flows between a few patches, in place of its many pieces.

States are lumped with their numbers at equilibrium as weights (Simon and Ando 1961). The lumped
model then has the same equilibrium and the same exchange between patches, whatever the layers.
Where years differ, each has its expected numbers as weights, and the lumped model has their path.
"""

from collections.abc import Iterable, Sequence
from dataclasses import dataclass, replace
from functools import cached_property
from typing import Any, NamedTuple

import numpy as np
from scipy import sparse

from rivernet.arrays import Floats, Indices, Mask
from rivernet.layers.responses import Response
from rivernet.model.dynamics import Dynamics
from rivernet.model.equations import Term
from rivernet.model.model import Model

LOST = -1


class Year(NamedTuple):
    kinds: Sequence[Dynamics]
    mean: Dynamics
    z: Floats
    """The numbers by state."""
    w: Floats
    """The same, with a trace everywhere."""


@dataclass(frozen=True)
class Crowd:
    """One load of one crowded flow, by the patch and block of its source."""

    term: int
    response: Response
    blocks: list[tuple[int, bool]]
    """Each crowding block, and whether it is counted at the next census."""
    weights: Floats
    """By kind of year, crowding block and source state."""


@dataclass(frozen=True)
class Lumped:
    """State ``block * patches + patch``. Entries are indexed as in the model's own system.

    The kinds of year are those of one year after another. If all years are alike there is one.
    """

    patches: int
    in_transit: Mask
    """By block."""
    turn: Indices
    """By entry."""
    source: Indices
    target: Indices
    is_birth: Mask
    term: Indices
    """The crowded flow that it belongs to, or -1."""
    amount: Floats
    """By kind of year and entry, at low density."""
    flux: Floats
    """By year and entry, at the expected numbers."""
    crowds: list[Crowd]
    numbers: Floats
    """By year and state."""
    weights: Floats
    """The same, with a trace everywhere."""
    supply: Floats

    @cached_property
    def _by_patch(self) -> Any:
        entries = np.arange(len(self.source))
        ends = np.r_[self.source, np.where(self.target == LOST, self.source, self.target)]
        return sparse.csr_array(
            (np.ones(len(ends)), (ends % self.patches, np.tile(entries, 2))),
            (self.patches, len(entries)),
        )

    def around(self, patches: Indices) -> "Lumped":
        """With only the entries that lead into or out of these patches."""
        own = np.unique(self._by_patch[patches].indices)
        names = "turn", "source", "target", "is_birth", "term", "amount", "flux"
        return replace(self, **{name: getattr(self, name)[..., own] for name in names})

    def mean(self, blocks: Mask) -> "Lumped":
        """With the flux and the numbers of an average year, in these blocks alone."""
        own = np.repeat(blocks, self.patches)
        flux, numbers = self.flux.mean(axis=0) * own[self.source], self.numbers.mean(axis=0) * own
        return replace(self, flux=flux, numbers=numbers)


def lump(years: Iterable[Year], patch: Indices) -> Lumped:
    """The years are taken one at a time, since each is as large as the model."""
    ways, happens, found, crowds = None, np.zeros(1, bool), [], []
    for kinds, mean, z, w in years:
        ways = ways or _Ways(mean, patch)
        state, size, entry, column = ways.state, ways.size, ways.entry, ways.column
        weight = np.bincount(state, w, size).astype(float)
        share = (w / (weight + (weight == 0))[state])[column]
        amounts = [ways.amounts(kind) for kind in kinds]
        happens = happens | np.any(amounts, axis=0)
        now = np.zeros(len(column))
        now[: ways.moves.sum()] = mean.values(z)[ways.moves]
        found.append(
            (
                [np.bincount(entry, own * share) for own in amounts],
                [np.bincount(entry, now * z[column])],
                *([np.bincount(state, own, size)] for own in (z, w, mean.supply)),
            )
        )
        terms = enumerate(zip(*(kind.terms for kind in kinds), strict=True))
        crowds.append(
            [x for n, own in terms for x in _crowds(n, own, z, w, state, weight, ways.patches)]
        )
    assert ways
    # An entry that a response adds to must stay, even though it is 0 at low density.
    kept = np.unique(ways.entry[happens | ((ways.term >= 0) & (ways.row == LOST))])
    amount, flux, *by_state = (np.concatenate(x, dtype=float) for x in zip(*found, strict=True))
    first = ways.first[kept]
    return Lumped(
        ways.patches,
        ways.in_transit,
        ways.turn[first],
        ways.state[ways.column[first]],
        ways.row[first],
        ways.is_birth[first],
        ways.term[first],
        amount[:, kept],
        flux[:, kept],
        [
            replace(own[0], weights=np.concatenate([year.weights for year in own]))
            for own in zip(*crowds, strict=True)
        ],
        *by_state,
    )


class _Ways:
    """The model's entries, and the lumped ``entry`` that each adds to. All years share them."""

    def __init__(self, mean: Dynamics, patch: Indices) -> None:
        model, structure, patches = mean.model, mean.structure, int(patch.max()) + 1
        self.state = state = np.arange(mean.size) // model.size * patches + patch[structure.site]
        self.patches, self.size = patches, mean.size // model.size * patches
        self.in_transit = model.assembly.in_transit[:: model.size]
        turn, term = _turns(model), np.full(len(structure.row), -1)
        for number, own in enumerate(mean.terms):
            term[own.entries or slice(0)] = number
        column, row, is_birth = structure.column, state[structure.row], model.assembly.is_birth
        self.moves = moves = ~structure.census[column] | is_birth | (column != structure.row)
        if model.time == "discrete":
            moves[:] = True
        else:  # Staying needs no entry, and each loss needs one.
            lost, lost_term, _ = _losses(mean)
            column, term = np.r_[column[moves], lost], np.r_[term[moves], lost_term]
            row, is_birth = np.r_[row[moves], 0 * lost + LOST], np.r_[is_birth[moves], lost < 0]
            turn = 0 * column
        channel = (turn * (len(mean.terms) + 1) + term + 1) * 2 + is_birth
        keys = (channel * self.size + state[column]) * (self.size + 1) + row + 1
        _, self.first, self.entry = np.unique(keys, return_index=True, return_inverse=True)
        self.turn, self.term, self.is_birth = turn, term, is_birth
        self.column, self.row = column, row

    def amounts(self, kind: Dynamics) -> Floats:
        values = _at_low_density(kind)
        is_discrete = kind.model.time == "discrete"
        return values if is_discrete else np.r_[values[self.moves], _losses(kind)[2]]


def _turns(model: Model) -> Indices:
    """By entry of the system. The stages that no layer touches are carried over last."""
    sizes = [sum(len(f.source) for f in step.flows if f.target is not None) for step in model.steps]
    return np.repeat(np.arange(len(sizes) + 1), [*sizes, len(model.system.values) - sum(sizes)])


def _has_room(term: Term) -> Any:
    return ~np.any([load.no_room & (not load.response.adds) for load in term.crowded.loads], axis=0)


def _at_low_density(dynamics: Dynamics) -> Floats:
    values = dynamics.model.system.values.copy()
    for term in dynamics.terms:
        if term.entries:
            values[term.entries] *= _has_room(term)
    return values


def _losses(dynamics: Dynamics) -> tuple[Indices, Indices, Floats]:
    """In continuous time: the census state, the term and the rate of each loss."""
    model, counted = dynamics.model, int(dynamics.structure.census.sum())
    plain = np.zeros(counted)
    for step in model.steps:
        crowded = {own.flow for own in step.crowded}
        for number, flow in enumerate(step.flows):
            if flow.kind == "loss" and number not in crowded:
                own = flow.source < counted
                np.add.at(plain, flow.source[own], np.asarray(flow.amount)[own])
    found: list[Any] = [(np.arange(counted), np.full(counted, -1), plain)]
    for number, term in enumerate(dynamics.terms):
        if term.entries is None:
            rate = term.crowded.amount(term.low, np.zeros(dynamics.size))
            found.append((term.source, np.full(len(rate), number), rate))
    source, numbers, rates = map(np.concatenate, zip(*found, strict=True))
    return source, numbers, rates


def _crowds(
    number: int,
    terms: Sequence[Term],
    z: Floats,
    w: Floats,
    state: Indices,
    weight: Floats,
    patches: int,
) -> list[Crowd]:
    """A lumped load is the mean of those felt by the individuals whom the flow takes."""
    found, first, late = [], terms[0], iter(terms[0].is_late)
    source, is_loss = state[first.source], first.entries is None
    for at, load in enumerate(first.crowded.loads):
        weights = np.zeros((len(terms), len(load.crowd), len(weight)))
        for kind, term in enumerate(terms):
            own = term.crowded.loads[at]
            felt = w[term.source] * ~own.no_room * (is_loss or term.crowded.amount(term.low, z))
            total = np.bincount(source, felt, len(weight))
            felt = felt / (total + (total == 0))[source]
            for block, (states, each) in enumerate(own.crowd):
                lumps = weight[state[states]]
                each_one = each * w[states] / (lumps + (lumps == 0))
                weights[kind, block] = np.bincount(source, felt * each_one, len(weight))
        blocks = [(int(state[states[0]]) // patches, next(late)) for states, _ in load.crowd]
        found.append(Crowd(number, load.response, blocks, weights))
    return found
