"""Build a network up from its vertices, one join at a time, and combine the plans of the parts.

A plan for a group of vertices is one row: its cost; and by goal, the value of the pairs inside the
group, the ``first`` that arrives at the group's top vertex, and the ``second`` reached from there.
"""

import math
from collections.abc import Callable
from typing import NamedTuple

import numpy as np

from rivernet.arrays import Floats, Indices
from rivernet.numerics.kernel import kernel
from rivernet.numerics.optimisation.decomposition import Choices, Decomposition, Network
from rivernet.numerics.optimisation.problem import Problem
from rivernet.numerics.paths.blocks import Blocks
from rivernet.numerics.paths.passability import PathProducts

_ROWS_AT_ONCE = 2_048


class Plans(NamedTuple):
    rows: Floats
    origin: Indices
    """Each plan's number among the combinations that its join tried."""

    def at(self, kept: Indices) -> "Plans":
        return Plans(self.rows.take(kept, axis=0), self.origin[kept])

    def by_goal(self, outside: Floats) -> Floats:
        """What each plan is worth, with this much by side and goal to meet outside."""
        own = self.rows[:, 1:].reshape(len(self.rows), 3, outside.shape[1])
        return np.asarray(own[:, 0] + own[:, 1] * outside[0] + own[:, 2] * outside[1])


class Join(NamedTuple):
    parts: list[int]
    """Groups, the top one first. Each vertex is a group, and then each join makes one."""
    choices: Choices
    outside: Floats
    """By side and goal, the least and then the most that the top can meet outside."""
    kindest: Floats
    """By constraint: the value here that suits it best, with the least outside."""


class Joins:
    """The last one makes the whole network."""

    def __init__(self, problem: Problem, network: Network, tree: Decomposition) -> None:
        self.problem, self.network = problem, network
        own = np.stack([network.first.T, network.second.T], axis=1)
        inner, none = own[:, 0] * own[:, 1], np.zeros((1, 0), np.intp)
        rows = np.column_stack([np.zeros(len(own)), inner, own[:, 0], own[:, 1]])
        self.vertices = [Plans(row[None], np.zeros(1, np.intp)) for row in rows]
        self.tops = list(np.stack([own, own], axis=1))
        """By group, side and goal: the least and the most at its top."""
        self._inner = list(np.stack([inner, inner], axis=1))
        self._seen = _seen(network, problem)
        self.widest = np.array([0 * own[0], own.sum(axis=0)[::-1]])
        """An ``outside`` that holds for any group."""
        self._suits = (network.signs > 0).astype(np.intp), np.arange(network.aims, len(inner.T))
        totals = np.einsum("veg,gv->eg", self._seen[:, :, 0], network.second)[self._suits]
        rounding = 1e-11 * np.maximum(np.abs(network.least), 1)
        self.room = network.signs * totals - network.least + rounding
        """By constraint, how much may be lost against the plan that suits it best."""

        self.steps: list[Join] = []
        apart = Choices(none[0], none, np.zeros(1), np.tile(np.eye(2), (1, len(inner.T), 1, 1)))
        blocks, group = tree.blocks, list(range(len(own)))
        for block in range(len(blocks.sizes) - 1, -1, -1):
            entry, *_ = members = blocks.own(block)
            if choices := tree.meshes.get(block):
                group[entry] = self._add([group[at] for at in members], choices, entry)
            if block:
                top, choices = max(blocks.attached_to[block], 0), tree.bridges.get(block, apart)
                group[top] = self._add([group[top], group[entry]], choices, top)

    def _add(self, parts: list[int], choices: Choices, vertex: int) -> int:
        self.problem.clock.check()
        products = np.array([choices.products.min(axis=0), choices.products.max(axis=0)])
        ends = np.stack([self.tops[part] for part in parts], axis=-1)
        top = (np.stack([products[..., 0], products[:, :, 0]], axis=1) * ends).sum(axis=-1)
        # What arrives at the top meets the ``second`` outside, and the other way about.
        outside = np.maximum(self._seen[vertex] - top, 0)[:, ::-1]
        outside, kindest = np.array([outside.min(axis=0), outside.max(axis=0)]), np.zeros(0)
        if len(self.network.signs):
            between = products * (1 - np.eye(len(parts)))
            inner = np.einsum("egu,eguv,egv->eg", ends[:, 0], between, ends[:, 1])
            self._inner.append(inner + sum(self._inner[part] for part in parts))
            kindest = (self._inner[-1] + (top * outside[0]).sum(axis=1))[self._suits]
        self.steps.append(Join(parts, choices, outside, kindest))
        self.tops.append(top)
        return len(self.tops) - 1

    def combined(
        self,
        parts: list[Plans],
        choices: Choices,
        members: Indices,
        budget: float,
        lines: Floats,
        pruned: Callable[[Plans], Plans],
    ) -> Plans:
        """What ``pruned`` leaves of all the ways to take a plan of each part.

        ``members`` places each part among the vertices of ``choices``, and last the new top. A plan
        is kept only if it is within the budget, and ``line @ [*row, 1] >= 0`` for some line.
        """
        sizes = [len(part.rows) for part in parts]
        given = np.concatenate([part.rows for part in parts]), np.array(sizes), members
        count, done = math.prod(sizes) * len(choices.costs), 0
        found = Plans(given[0][:0], parts[0].origin[:0])
        while done < count:  # A few at a time, so that memory follows what is kept.
            self.problem.clock.check()
            kept = len(found.rows)
            room = kept + min(count - done, max(_ROWS_AT_ONCE, 4 * kept))
            rows, origin = np.empty((room, given[0].shape[1])), np.empty(room, np.intp)
            rows[:kept], origin[:kept] = found
            size, done = _combine(
                *given, *choices[2:], budget, lines, done, count, rows[kept:], origin[kept:]
            )
            found = pruned(Plans(rows[: kept + size], origin[: kept + size]))
        return found

    def choice(self, used: list[list[Indices]], origin: int) -> Indices:
        """Trace a whole plan back. ``used`` has, by join, the origins of its parts' plans."""
        choice, origins = np.zeros_like(self.problem.best), {len(self.tops) - 1: int(origin)}
        for step in range(len(self.steps) - 1, -1, -1):
            parts, choices, *_ = self.steps[step]
            number, way = divmod(origins.pop(len(self.vertices) + step), len(choices.costs))
            choice[choices.items] = choices.options[way]
            for part, own in zip(parts, used[step], strict=True):
                number, plan = divmod(number, len(own))
                origins[part] = int(own[plan])
        return choice


def _seen(network: Network, problem: Problem) -> Floats:
    """By vertex, the least and the most of the whole network, as seen from there."""
    offered = np.vstack([np.isfinite(problem.costs), np.eye(1, problem.costs.shape[1], dtype=bool)])
    factors = np.where(offered[network.item].T[:, None], network.factors, np.nan)
    paths = PathProducts(Blocks(network.first.shape[1], network.tails, network.heads))
    seen = [
        [
            [paths.totals(f, w, arriving=side == 0) for f, w in zip(ends, weights, strict=True)]
            for side, weights in enumerate((network.first, network.second))
        ]
        for ends in (np.nanmin(factors, axis=1), np.nanmax(factors, axis=1))
    ]
    return np.moveaxis(np.array(seen), -1, 0)


@kernel
def _combine(
    given: Floats,
    sizes: Indices,
    members: Indices,
    costs: Floats,
    products: Floats,
    budget: float,
    lines: Floats,
    number: int,
    count: int,
    rows: Floats,
    origin: Indices,
) -> tuple[int, int]:
    """Fill ``rows`` from this combination on. Returns how many were filled, and the next."""
    parts, goals, top = len(sizes), products.shape[1], members[-1]
    taken, size, line = np.empty(parts, np.intp), 0, 0
    while number < count and size < len(rows):
        rest, way = divmod(number, len(costs))
        origin[size], number, cost, start = number, number + 1, 0.0, 0
        for part in range(parts):
            rest, plan = divmod(rest, sizes[part])
            taken[part], start = start + plan, start + sizes[part]
            cost += given[taken[part], 0]
        rows[size, 0] = cost + costs[way]
        if rows[size, 0] > budget:
            continue
        for goal in range(goals):
            inner = first = second = 0.0
            at_first, at_second = 1 + goals + goal, 1 + 2 * goals + goal
            for u in range(parts):
                own = given[taken[u], at_first]
                inner += given[taken[u], 1 + goal]
                first += own * products[way, goal, members[u], top]
                second += given[taken[u], at_second] * products[way, goal, top, members[u]]
                for v in range(parts):
                    if u != v:
                        across = products[way, goal, members[u], members[v]]
                        inner += own * across * given[taken[v], at_second]
            rows[size, 1 + goal], rows[size, at_first], rows[size, at_second] = inner, first, second
        for _ in range(len(lines)):  # The line that passed the last plan is tried first.
            total = lines[line, -1]
            for column in range(rows.shape[1]):
                total += lines[line, column] * rows[size, column]
            if total >= 0:
                size += 1
                break
            line = line + 1 if line + 1 < len(lines) else 0
    return size, number
