"""Static condensation of the pass-through states that are fed from their own site alone.

What a layer of births and deaths hands to a layer of movement is such a state. Removing it joins no
new pair of sites, so the system shrinks and keeps its shape. A state that feeds only its own site
is removed in the same way, with rows and columns exchanged.
"""

from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from rivernet.arrays import Floats, Indices, Mask
from rivernet.numerics.kernel import index, kernel
from rivernet.numerics.solver.extended import Extended, extend, plus, times

_WORTHWHILE_SHARE = 1 / 8
_MAX_SOURCES = 4
"""A fused state's outputs are repeated for each state that it draws on."""
_SMALLEST, _LARGEST = 1e-290, 1e290


class Products(NamedTuple):
    """A list of ``values[entry] * weights[weight]``. Weight 0 is the number 1."""

    entry: Indices
    weight: Indices


@dataclass(frozen=True)
class Fusion:
    """Each fused state is a weighted sum of states that are kept."""

    fused: Mask
    transposed: bool
    row: Indices
    """Of each entry that is left, numbered among the kept states."""
    column: Indices
    roundings: Indices
    """How many there are at most in each entry that is left."""
    terms: Products
    """What the weights are sums of."""
    adds_to: Indices
    entries: Products

    def values(self, given: Floats) -> Floats | None:
        """The entries that are left; None if a product would lose digits or change its sign."""
        weights = np.zeros(self.adds_to.max(initial=0) + 1)
        weights[0] = 1
        values = np.empty(len(self.row))
        safe = _multiply(given, self.terms, self.adds_to, weights, self.entries, values)
        return values if safe else None

    def restored(
        self, row: Indices, column: Indices, values: Floats, right: Extended, left: Extended
    ) -> tuple[Extended, Extended]:
        """Eigenvectors over all the states of the given entries, from those over the kept ones."""
        vectors = []
        for kept, to, source, sign in ((right, row, column, 1), (left, column, row, -1)):
            vector = np.zeros(len(self.fused), complex)
            vector[~self.fused] = kept
            entries = np.flatnonzero(self.fused[to])
            # One fused state feeds another only if it comes before it.
            entries = entries[np.argsort(sign * to[entries], kind="stable")]
            _spread(entries, to, source, values, vector)
            vectors.append(vector)
        return vectors[0], vectors[1]


def plan_fusion(row: Indices, column: Indices, site: Indices, passing: Mask) -> Fusion | None:
    """The fusion of some of the ``passing`` states, if it removes enough of them to pay."""
    size = len(site)
    for transposed in (False, True) if passing.sum() >= _WORTHWHILE_SHARE * size else ():
        to, source = (column, row) if transposed else (row, column)
        fused = passing.copy()
        fused[to[site[to] != site[source]]] = False
        feeding = np.flatnonzero(fused[to])
        feeding = feeding[np.argsort(to[feeding] * (-1 if transposed else 1), kind="stable")]
        first, count, *weights = _weigh(fused, feeding, to, source, transposed)
        if fused.sum() < _WORTHWHILE_SHARE * size:
            continue
        draws_on, weight_roundings, *terms = weights
        entry, weight, adds_to = map(np.copy, terms)  # Their spare room goes.
        kept = np.flatnonzero((~fused)[to]).astype(np.int32)
        if (count[fused] != 1).any():
            kept = np.repeat(kept, np.where(fused, count, 1)[source[kept]])
        by = _weights_of(kept, source, fused, first)
        number = (np.cumsum(~fused) - 1).astype(np.int32)
        drawn = np.where(by > 0, draws_on.take(by), source.take(kept))
        ends = number.take(to.take(kept)), number.take(drawn)
        return Fusion(
            fused,
            transposed,
            *(ends[::-1] if transposed else ends),
            weight_roundings.take(by) + (by > 0),
            Products(entry, weight),
            adds_to,
            Products(kept, by),
        )
    return None


@kernel
def _weigh(
    fused: Mask, feeding: Indices, to: Indices, source: Indices, transposed: bool
) -> tuple[Indices, Indices, Indices, Indices, Indices, Indices, Indices]:
    """List each fused state's weights and their terms. Clears ``fused`` where that will not do."""
    first, count = np.zeros(len(fused), np.int32), np.zeros(len(fused), np.int32)
    room = _MAX_SOURCES * len(feeding) + 1
    draws_on, roundings = np.zeros(room, np.int32), np.zeros(room, np.int32)
    entry, weight = np.empty(room, np.int32), np.empty(room, np.int32)
    adds_to = np.empty(room, np.int32)
    for at in feeding:
        if source[at] == to[at] or (
            fused[source[at]] and (source[at] < to[at]) == transposed  # It would be needed early.
        ):
            fused[to[at]] = False
    weights, terms, state, terms_before = 1, 0, -1, 0
    for at in feeding:
        if to[at] != state:
            state, terms_before = to[at], terms
            first[state] = weights
        feeder = source[at]
        for nth in range(count[feeder] if fused[feeder] else 1):
            if not fused[state]:
                break
            through = first[feeder] + nth if fused[feeder] else 0
            origin = draws_on[through] if through else feeder
            own = first[state]
            while own < weights and draws_on[own] != origin:
                own += 1
            if own - first[state] == _MAX_SOURCES:
                fused[state], weights, terms = False, first[state], terms_before
                break
            in_term = roundings[through] + 1 if through else 0
            if own == weights:
                draws_on[own], roundings[own] = origin, in_term
                weights += 1
                count[state] += 1
            else:
                roundings[own] = max(roundings[own], in_term) + 1
            entry[terms], weight[terms], adds_to[terms] = at, through, own
            terms += 1
    return first, count, draws_on, roundings, entry[:terms], weight[:terms], adds_to[:terms]


@kernel
def _weights_of(entries: Indices, source: Indices, fused: Mask, first: Indices) -> Indices:
    """An entry out of a fused state is listed once for each of that state's weights."""
    weight = np.zeros(len(entries), np.int32)
    for at in range(len(entries)):
        if at and entries[at] == entries[at - 1]:
            weight[at] = weight[at - 1] + 1
        elif fused[source[entries[at]]]:
            weight[at] = first[source[entries[at]]]
    return weight


@kernel
def _multiply(
    given: Floats,
    terms: Products,
    adds_to: Indices,
    weights: Floats,
    entries: Products,
    values: Floats,
) -> bool:
    safe = True
    for at in range(len(adds_to)):
        value, by = given[index(terms.entry[at])], index(terms.weight[at])
        weights[index(adds_to[at])] += value * weights[by]
        safe &= _is_safe(value, weights[by], by == 0)
    for at in range(len(values)):
        value, by = given[index(entries.entry[at])], index(entries.weight[at])
        values[at] = value * weights[by]
        safe &= _is_safe(value, weights[by], by == 0)
    return safe


@kernel
def _is_safe(value: float, weight: float, exact: bool) -> bool:
    in_range = (value * weight > _SMALLEST) & (value * weight < _LARGEST)
    return (value >= 0) & (weight < _LARGEST) & (exact | in_range | (value == 0) | (weight == 0))


@kernel
def _spread(
    entries: Indices, to: Indices, source: Indices, values: Floats, vector: Extended
) -> None:
    for at in entries:
        vector[to[at]] = plus(vector[to[at]], times(extend(values[at]), vector[source[at]]))
