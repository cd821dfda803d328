"""The pivot test for many changed systems at once, at one shift.

A sweep toward the roots of the tree of fronts eliminates each branch onto its border, and a sweep
back eliminates all the rest onto the same border. Any front plus those messages is then the whole
system's Schur complement on a few states, where a candidate's change is quickly tested.

Fronts hold ``N - shift``. A pivot that fails counts as 0, so what passes through it is infinite:
that reaches the states on a loop with it, and no others.
"""

from typing import Any, NamedTuple

import numpy as np

from rivernet.arrays import Floats, Indices, Mask
from rivernet.numerics.fronts import Fronts
from rivernet.numerics.kernel import index, kernel

# Drift along a long braid can take entries out of range. Below this, what underflows is negligible.
_LARGEST = 1e100
# A kernel is compiled again for each literal and each width of integer that it is called with.
_whole: Any = np.int64
_flag: Any = np.bool_


class OutOfRange(Exception):
    """Plain floats cannot hold this system's messages."""


class _Messages(NamedTuple):
    inward: Floats
    outward: Floats
    failed_inside: Indices
    """By site: how many pivots failed in its branch."""
    failed_outside: Indices


class SharedSweep:
    """Each method takes candidates that change something."""

    def __init__(self, fronts: Fronts) -> None:
        self.fronts = fronts
        entries, sites = fronts.first_message[-1], len(fronts.tree.parent)
        self._messages = _Messages(*np.empty((2, entries)), *np.zeros((2, sites), np.int64))
        self._room = np.empty((2, int(fronts.sizes.max()) ** 2))

    def test(self, shift: float, candidates: Indices) -> tuple[Mask, Floats]:
        """Whether the shift is above each changed root; and the new determinant over the old.

        The ratio is NaN where the shift is not above the root of all that lies outside the front.
        """
        self._pass_messages(shift, candidates)
        above, ratios = np.zeros(len(candidates), bool), np.full(len(candidates), np.nan)
        _test(self.fronts, self._messages, shift, candidates, *self._room, above, ratios)
        return above, ratios

    def failing(self, shift: float, candidates: Indices) -> Mask:
        """For ``states_by_candidate``: true at the last of each part with a higher root."""
        self._pass_messages(shift, candidates)
        failed = np.zeros(self.fronts.sizes[self.fronts.home[candidates]].sum(), bool)
        _failing(self.fronts, self._messages, shift, candidates, self._room[0], failed)
        return failed

    def _pass_messages(self, shift: float, candidates: Indices) -> None:
        fronts, messages = self.fronts, self._messages
        largest = _sweep_inward(fronts, messages, shift, self._room[0])
        largest = max(largest, _sweep_outward(fronts, messages, shift, candidates, *self._room))
        if largest > _LARGEST:
            raise OutOfRange


@kernel
def _assemble(
    fronts: Fronts, messages: _Messages, shift: float, site: int, without: int, front: Floats
) -> tuple[int, int]:
    """Add up a site's entries and the messages of its children but one; count their failures."""
    tree, entries = fronts.tree, fronts.entries
    start = tree.first_state[index(site)]
    own = tree.first_state[index(site + 1)] - start
    size = own + tree.first_border[index(site + 1)] - tree.first_border[index(site)]
    for at in range(size * size):
        front[index(at)] = 0
    for at in range(own):
        state = index(start + at)
        front[index(at * size + at)] = -shift if fronts.census[state] else -fronts.fixed[state]
    for at in range(entries.first[index(site)], entries.first[index(site + 1)]):
        front[index(entries.place[index(at)])] += entries.values[index(at)]
    failures, child = 0, tree.first_child[index(site)]
    while child >= 0:
        if child != without:
            failures += messages.failed_inside[index(child)]
            low, high = tree.first_border[index(child)], tree.first_border[index(child + 1)]
            at = fronts.first_message[index(child)]
            for i in range(low, high):
                row = tree.in_parent[index(i)] * size
                for j in range(low, high):
                    front[index(row + tree.in_parent[index(j)])] += messages.inward[index(at)]
                    at += 1
        child = tree.next_sibling[index(child)]
    return size, failures


@kernel
def _assemble_whole(
    fronts: Fronts, messages: _Messages, shift: float, site: int, without: int, front: Floats
) -> tuple[int, int]:
    """The same, with the message from all that lies outside the site's branch."""
    size, failures = _assemble(fronts, messages, shift, site, without, front)
    own = fronts.tree.first_state[site + 1] - fronts.tree.first_state[site]
    at = fronts.first_message[site]
    for i in range(own, size):
        for j in range(own, size):
            front[index(i * size + j)] += messages.outward[index(at)]
            at += 1
    return size, failures + messages.failed_outside[site]


@kernel
def _eliminate(front: Floats, size: int, count: int, signed: bool) -> int:
    """Eliminate the first states and count the failures. ``signed`` takes each pivot as it is."""
    failures = 0
    for k in range(count):
        pivot = -front[index(k * size + k)]
        scale = 1 / pivot
        if not pivot > 0:
            failures += 1
            scale = scale if signed else np.inf
        for i in range(k + 1, size):
            multiplier = front[index(i * size + k)]
            if multiplier != 0:
                multiplier *= scale
                for j in range(k + 1, size):
                    if front[index(k * size + j)] != 0:
                        front[index(i * size + j)] += multiplier * front[index(k * size + j)]
    return failures


@kernel
def _store(front: Floats, size: int, count: int, messages: Floats, at: int) -> float:
    """Keep what an elimination has left, and give the largest finite entry."""
    largest = 0.0
    for i in range(count, size):
        for j in range(count, size):
            messages[index(at)] = value = front[index(i * size + j)]
            at += 1
            if value > largest and value < np.inf:
                largest = value
    return largest


@kernel
def _sweep_inward(fronts: Fronts, messages: _Messages, shift: float, front: Floats) -> float:
    tree, largest = fronts.tree, 0.0
    for site in range(len(tree.parent)):
        size, failures = _assemble(fronts, messages, shift, site, _whole(-1), front)
        own = tree.first_state[site + 1] - tree.first_state[site]
        messages.failed_inside[site] = failures + _eliminate(front, size, own, _flag(False))
        largest = max(
            largest, _store(front, size, own, messages.inward, fronts.first_message[site])
        )
    return largest


@kernel
def _sweep_outward(
    fronts: Fronts,
    messages: _Messages,
    shift: float,
    candidates: Indices,
    front: Floats,
    turned: Floats,
) -> float:
    """Only the sites on the way to these candidates get their messages."""
    tree, largest, failures_in_all = fronts.tree, 0.0, 0
    wanted = np.zeros(len(tree.parent), np.bool_)
    for candidate in candidates:
        wanted[fronts.home[candidate]] = True
    for site in range(len(wanted)):
        if tree.parent[site] < 0:
            failures_in_all += messages.failed_inside[site]
        elif wanted[site]:
            wanted[tree.parent[site]] = True
    place = np.empty(len(front), np.int64)
    for site in range(len(wanted) - 1, -1, -1):
        if not wanted[site]:
            continue
        if tree.parent[site] < 0:
            messages.failed_outside[site] = failures_in_all - messages.failed_inside[site]
            continue
        size, failures = _assemble_whole(
            fronts, messages, shift, _whole(tree.parent[site]), site, front
        )
        # Turn the parent's front so that this site's border comes last.
        low, high = tree.first_border[site], tree.first_border[site + 1]
        others, taken = size - (high - low), 0
        for i in range(size):
            place[i] = -1
        for i in range(low, high):
            place[tree.in_parent[i]] = others + i - low
        for i in range(size):
            if place[i] < 0:
                place[i] = taken
                taken += 1
        for i in range(size):
            for j in range(size):
                turned[index(place[index(i)] * size + place[index(j)])] = front[index(i * size + j)]
        messages.failed_outside[site] = failures + _eliminate(turned, size, others, _flag(False))
        at = fronts.first_message[site]
        largest = max(largest, _store(turned, size, others, messages.outward, at))
    return largest


@kernel
def _change(fronts: Fronts, candidate: int, front: Floats) -> None:
    changes = fronts.changes
    for at in range(changes.first[candidate], changes.first[candidate + 1]):
        before = front[changes.place[at]]
        after = before + changes.values[at]
        # An entry that is taken away must leave no trace of rounding, or it would still join.
        front[changes.place[at]] = 0.0 if abs(after) < 2.0**-50 * before < np.inf else after


@kernel
def _test(
    fronts: Fronts,
    messages: _Messages,
    shift: float,
    candidates: Indices,
    old: Floats,
    new: Floats,
    above: Mask,
    ratios: Floats,
) -> None:
    for at, candidate in enumerate(candidates):
        size, failures = _assemble_whole(
            fronts, messages, shift, _whole(fronts.home[candidate]), _whole(-1), old
        )
        if failures:
            continue
        for i in range(size * size):
            new[index(i)] = old[index(i)]
        _change(fronts, candidate, new)
        above[at] = _eliminate(new, size, size, _flag(True)) == 0
        _eliminate(old, size, size, _flag(True))
        ratios[at] = 1.0
        for i in range(size):
            ratios[at] *= new[i * size + i] / old[i * size + i]


@kernel
def _failing(
    fronts: Fronts,
    messages: _Messages,
    shift: float,
    candidates: Indices,
    front: Floats,
    failed: Mask,
) -> None:
    at = 0
    for candidate in candidates:
        size, _ = _assemble_whole(
            fronts, messages, shift, _whole(fronts.home[candidate]), _whole(-1), front
        )
        _change(fronts, candidate, front)
        _eliminate(front, size, size, _flag(False))
        for i in range(size):
            failed[at] = not front[i * size + i] < 0
            at += 1
