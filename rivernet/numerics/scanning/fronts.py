"""The symbolic half of the shared sweep: a tree of small dense matrices, one for each site.

A site's *front* holds its own states, and then its *border*: the states of later sites that it or
any site before it in its branch touches. The border cuts that branch off from all the rest, and
lies within the front of the site's parent (Duff and Reid 1983).

The fronts of ``solver.frontal_plan`` are eliminated once, toward the roots, and so can be lean:
rows apart from columns, small sites merged, each part of the population by itself. Here messages
also travel back out, which takes one border for both directions and one tree across all parts; and
a front is widened until it holds everything that a candidate at its site changes.
"""

from typing import NamedTuple

import numpy as np

from rivernet.arrays import Floats, Indices, Mask
from rivernet.numerics.graphs import grouped
from rivernet.numerics.kernel import kernel
from rivernet.numerics.solver.system import System

MAX_FRONT = 400
_MAX_MESSAGE_ENTRIES = 100_000_000


class Changes(NamedTuple):
    """What each of ``count`` candidates adds to some of a system's entries. Owners ascend."""

    count: int  # type: ignore[assignment]
    owner: Indices
    entry: Indices
    amount: Floats


class Tree(NamedTuple):
    """Sites and states are numbered in elimination order."""

    first_state: Indices
    parent: Indices
    """-1 at a root."""
    first_child: Indices
    next_sibling: Indices
    first_border: Indices
    border: Indices
    in_parent: Indices
    """For each border state, its place in the parent's front."""


class Entries(NamedTuple):
    """Runs of values, each with its place in a front that is stored row by row."""

    first: Indices
    place: Indices
    values: Floats


class SiteFronts(NamedTuple):
    tree: Tree
    entries: Entries
    """The system's, by site."""
    changes: Entries
    """By candidate."""
    home: Indices
    """The site whose front holds all that a candidate changes; -1 if it changes nothing."""
    state: Indices
    """The system's own number for each state."""
    census: Mask
    fixed: Floats
    first_message: Indices
    """Where each site's square of border states starts, in an array of them all."""

    @property
    def sizes(self) -> Indices:
        return np.diff(self.tree.first_state) + np.diff(self.tree.first_border)

    @property
    def work(self) -> float:
        """Roughly, the operations in one sweep to every site."""
        children = np.bincount(self.tree.parent + 1)[1:].astype(float)
        return float((self.sizes.astype(float) ** 3).sum() + children @ children)

    def states_by_candidate(self, candidates: Indices) -> tuple[Indices, Indices]:
        """Pairs of a candidate and a state of its front, in the front's order."""
        tree, home = self.tree, self.home[candidates]
        sizes = self.sizes[home]
        site = np.repeat(home, sizes)
        at = np.arange(len(site)) - np.repeat(np.cumsum(sizes) - sizes, sizes)
        states = tree.first_state[site] + at
        beyond = states - tree.first_state[site + 1]
        states[beyond >= 0] = tree.border[(tree.first_border[site] + beyond)[beyond >= 0]]
        return np.repeat(candidates, sizes), self.state[states]


def make_fronts(system: System, changes: Changes) -> SiteFronts | None:
    """None if some fronts would be too large, as where many distant sites are linked."""
    structure, rank = system.structure, system.reduced.structure.order.rank
    state, first_state = grouped(rank[structure.site])
    number = np.empty(len(state), np.int32)
    number[state] = np.arange(len(state))
    site_of = rank[structure.site[state]]

    entries = np.r_[np.flatnonzero(system.values), changes.entry]
    given = len(entries) - len(changes.entry)
    row, column = number[structure.row[entries]], number[structure.column[entries]]
    site = site_of[np.minimum(row, column)]
    home = np.full(changes.count, len(rank), np.int32)
    np.minimum.at(home, changes.owner, site[given:])
    site[given:] = home[changes.owner]
    home[home == len(rank)] = -1

    order, first = _sorted_by(site, len(rank))
    place = np.empty(len(entries), np.int32)
    tree = Tree(first_state, *_grow(first_state, site_of, first, order, row, column, place))
    first_message = np.r_[0, np.cumsum(np.diff(tree.first_border) ** 2)]
    if tree.first_border[-1] < 0 or first_message[-1] > _MAX_MESSAGE_ENTRIES:
        return None
    order = order[order < given]
    first_change = np.searchsorted(changes.owner, np.arange(changes.count + 1))
    first_entry = np.r_[0, np.cumsum(np.bincount(site[:given], minlength=len(rank)))]
    return SiteFronts(
        tree,
        Entries(first_entry, place[order], system.values[entries[order]]),
        Entries(first_change, place[given:].copy(), changes.amount),
        home,
        state,
        structure.census[state],
        np.broadcast_to(structure.pass_through_diagonal, len(state))[state].astype(float),
        first_message,
    )


@kernel
def _sorted_by(labels: Indices, count: int) -> tuple[Indices, Indices]:
    """As ``grouped``, in 32 bits and with no copies, since there is a label for every entry."""
    first = np.zeros(count + 2, np.int64)
    for label in labels:
        first[label + 2] += 1
    for label in range(count):
        first[label + 2] += first[label + 1]
    order = np.empty(len(labels), np.int32)
    for at in range(len(labels)):
        order[first[labels[at] + 1]] = at
        first[labels[at] + 1] += 1
    return order, first[:-1]


@kernel
def _grow(
    first_state: Indices,
    site_of: Indices,
    first: Indices,
    order: Indices,
    row: Indices,
    column: Indices,
    place: Indices,
) -> tuple[Indices, Indices, Indices, Indices, Indices, Indices]:
    """The rest of a ``Tree``, and each entry's ``place``. A last border at -1 means too large."""
    sites = len(first_state) - 1
    parent = np.full(sites, -1, np.int32)
    first_child, next_sibling = parent.copy(), parent.copy()
    first_border = np.zeros(sites + 1, np.int64)
    border = np.empty(len(site_of), np.int32)
    in_parent = border.copy()
    local = np.full(len(site_of), -1, np.int32)
    front = np.empty(len(site_of), np.int32)
    for site in range(sites):
        size = own = first_state[site + 1] - first_state[site]
        for at in range(own):
            local[first_state[site] + at] = at
        for entry in order[first[site] : first[site + 1]]:
            for state in (row[entry], column[entry]):
                if local[state] < 0:
                    local[state], front[size] = size, state
                    size += 1
        child = first_child[site]
        while child >= 0:
            for at in range(first_border[child], first_border[child + 1]):
                if local[border[at]] < 0:
                    local[border[at]], front[size] = size, border[at]
                    size += 1
                in_parent[at] = local[border[at]]
            child = next_sibling[child]
        end = first_border[site]
        if size > MAX_FRONT or end > _MAX_MESSAGE_ENTRIES:
            first_border[sites] = -1
            break
        for entry in order[first[site] : first[site + 1]]:
            place[entry] = local[row[entry]] * size + local[column[entry]]
        if end + size > len(border):
            border = np.concatenate((border, border))
            in_parent = np.concatenate((in_parent, in_parent))
        for state in front[own:size]:
            local[state], border[end] = -1, state
            end += 1
            if parent[site] < 0 or site_of[state] < parent[site]:
                parent[site] = site_of[state]
        first_border[site + 1] = end
        if parent[site] >= 0:
            next_sibling[site], first_child[parent[site]] = first_child[parent[site]], site
    return parent, first_child, next_sibling, first_border, border, in_parent
