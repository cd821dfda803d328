"""Decompose a network at its bridges into a tree of small choices, for dynamic programming."""

from dataclasses import dataclass, field
from functools import cached_property
from typing import NamedTuple

import numpy as np

from rivernet.arrays import Floats, Indices
from rivernet.numerics.optimisation.problem import Problem
from rivernet.numerics.paths.blocks import Blocks

_MAX_CHOICES = 4_096
_MAX_MESH_WORK = 2e7


@dataclass(frozen=True)
class Network:
    """The value is ``first c second`` summed over goals, each with its own path products c."""

    tails: Indices
    heads: Indices
    item: Indices
    """By link: the item whose option decides its factors; -1 for none."""
    factors: Floats
    """By goal, option, direction (tail to head, and back) and link."""
    first: Floats
    second: Floats
    """Both by goal and vertex."""
    signs: Floats = field(default_factory=lambda: np.zeros(0))
    least: Floats = field(default_factory=lambda: np.zeros(0))
    """The last goals are no part of the value, but must each have ``sign * sum >= least``."""

    @property
    def aims(self) -> int:
        """How many goals make up the value."""
        return len(self.first) - len(self.signs)

    @property
    def directions(self) -> Floats:
        """By goal, 1 if more is better and -1 if less is."""
        return np.concatenate([np.ones(self.aims), self.signs])

    @property
    def from_root(self) -> bool:
        """Whether every route starts at vertex 0."""
        return not self.first[:, 1:].any()

    @cached_property
    def one_way_to_meet(self) -> bool:
        """Whether there is one goal, to which a route and its reverse are alike."""
        first, second = self.first * self.second.sum(), self.second * self.first.sum()
        alike = np.array_equal(self.factors[:, :, 0], self.factors[:, :, 1])
        return len(first) == 1 and alike and np.allclose(first, second, rtol=1e-13, atol=0)


class Choices(NamedTuple):
    """The ways to settle the links between some vertices, the cheapest first."""

    items: Indices
    options: Indices
    """By way and item."""
    costs: Floats
    products: Floats
    """By way, goal, and the vertices from and to."""


class Decomposition(NamedTuple):
    blocks: Blocks
    meshes: dict[int, Choices]
    """By block of several vertices: among its members."""
    bridges: dict[int, Choices]
    """By block: between the vertex that it is attached to, and its entry."""


def decompose(network: Network, problem: Problem) -> Decomposition | None:
    """None if one mesh of loops offers too many ways."""
    item = np.where(np.isin(network.item, problem.open), network.item, -1)
    item[network.tails == network.heads] = -1
    # The links of one item are decided together, so idle links tie them into one block.
    order = np.argsort(item, kind="stable")
    shared = (item[order][1:] == item[order][:-1]) & (item[order][1:] >= 0)
    one, other = order[1:][shared], order[:-1][shared]
    tails = np.r_[network.tails, network.tails[one], network.heads[one]]
    heads = np.r_[network.heads, network.tails[other], network.heads[other]]
    item = np.r_[item, np.full(2 * len(one), -1)]
    factors = np.pad(network.factors, [(0, 0)] * 3 + [(0, 2 * len(one))])
    tree = Decomposition(blocks := Blocks(network.first.shape[1], tails, heads), {}, {})

    for block in np.flatnonzero(blocks.sizes > 1).tolist():
        links = blocks.loops[blocks.loop_start[block] : blocks.loop_start[block + 1]]
        items, size = np.unique(item[links][item[links] >= 0]), int(blocks.sizes[block])
        found = problem.affordable(items, min(_MAX_CHOICES, int(_MAX_MESH_WORK / size**2)))
        if found is None:
            return None
        options, costs = found
        mesh = Blocks(size, blocks.local[tails[links]], blocks.local[heads[links]])
        column = np.where(item[links] >= 0, np.searchsorted(items, item[links]), len(items))
        products = np.empty((len(costs), len(factors), size, size))
        for way, by_link in enumerate(np.pad(options, [(0, 0), (0, 1)])[:, column]):
            problem.clock.check()
            for goal, own in enumerate(factors):
                within = mesh.best(own[by_link, :, links].T).within.reshape(size, size)
                products[way, goal] = within[mesh.local][:, mesh.local]
        read = products[:, :, 0] if network.from_root else products
        kept = _undominated(
            read.reshape(len(costs), len(factors), -1) * network.directions[:, None]
        )
        tree.meshes[block] = Choices(items, options[kept], costs[kept], products[kept])

    for link in blocks.bridges.tolist():
        items = item[[link]][item[[link]] >= 0]
        costs = problem.costs[items[0]] if len(items) else np.zeros(1)
        options = np.argsort(costs, kind="stable")[: np.isfinite(costs).sum()]
        products, out = np.ones((len(options), len(factors), 2, 2)), blocks.outward[link]
        products[:, :, 0, 1] = factors[:, options, out, link].T
        products[:, :, 1, 0] = factors[:, options, 1 - out, link].T
        choices = Choices(items, options[:, None][:, : len(items)], costs[options], products)
        tree.bridges[int(blocks.beyond[link])] = choices
    return tree


def _undominated(products: Floats) -> list[int]:
    """The rows that no earlier row equals or exceeds throughout."""
    kept, products = [0], products.reshape(len(products), -1)
    for way in range(1, len(products)):
        if not (products[kept] >= products[way]).all(axis=1).any():
            kept.append(way)
    return kept
