"""A tree knapsack, for when every route starts at the root and there is one set of factors.

A dynamic programme keeps, for each subtree, the plans that no cheaper one beats. Pricing the budget
(a Lagrangian relaxation) bounds what each could become, and most are dropped on that bound. If too
many are left a pass keeps a sample, and its result raises the cutoff for a later pass.
"""

from dataclasses import dataclass, field
from typing import NamedTuple

import numpy as np

from rivernet.arrays import Floats, Indices
from rivernet.numerics.kernel import kernel
from rivernet.numerics.optimisation.decomposition import Choices, Decomposition
from rivernet.numerics.optimisation.problem import Problem

_PAIRS_AT_ONCE = 500_000
_PASSES = [(64, 1), (4_000, 0.004), (4_000, 0.03), (8_000, 0.2), (16_000, 1), (100_000, 1)]
"""How many plans a node keeps, and how far down from the bound to the best so far the cutoff is.

A high cutoff makes a pass quick: it either finds the best plan or lowers the bound to the cutoff.
"""


class _Points(NamedTuple):
    """Both rise."""

    cost: Floats
    value: Floats


@dataclass(eq=False)
class _Node:
    """A sum of its parts, or with ``choices`` one of them; each is scaled by its factor."""

    parts: list["_Node"]
    factors: list[float]
    choices: Choices | None = None
    hull: _Points = field(init=False)
    """The corners of the least concave function above all its plans."""
    plans: _Points = field(init=False)
    origin: Indices = field(init=False)
    """Two rows. For a sum, the plan of each part; else the part, and its plan."""


def solve_tree_knapsack(problem: Problem, tree: Decomposition, weights: Floats) -> None:
    nodes = _nodes(tree, weights, problem)
    cost, value = nodes[-1].hull
    corner = int(np.searchsorted(cost, problem.budget, "right")) - 1
    slopes = np.r_[np.diff(value) / np.diff(cost), 0]
    price = float(slopes[corner])
    problem.limit(value[corner] + (price and price * (problem.budget - cost[corner])))
    for width, share in _PASSES:
        incumbent = max(problem.best_value, value[corner])
        cutoff = problem.bound - share * (problem.bound - incumbent) - 10 * problem.tie
        dropped = _one_pass(nodes, problem, price, cutoff, width)
        if len(nodes[-1].plans.cost):
            problem.value(_best_choice(nodes[-1], len(problem.best)))
        problem.limit(max(dropped, cutoff, problem.best_value))
        if problem.solved:
            return


def _nodes(tree: Decomposition, weights: Floats, problem: Problem) -> list[_Node]:
    """Each after its parts."""
    blocks, nodes = tree.blocks, []

    def add(parts: list[_Node], factors: list[float], choices: Choices | None = None) -> _Node:
        problem.clock.check()
        nodes.append(node := _Node(parts, factors, choices))
        node.hull = _hull_of(node, problem.budget)
        return node

    def total(terms: list[tuple[_Node, float]]) -> _Node:
        while len(terms) > 1:  # In a balanced tree, since one vertex may have thousands.
            pairs = zip(terms[::2], terms[1::2], strict=False)
            odd = terms[len(terms) // 2 * 2 :]
            terms = [(add([a, b], [f, g]), 1.0) for (a, f), (b, g) in pairs] + odd
        return terms[0][0]

    hanging = [[(_leaf(weight), 1.0)] for weight in weights]
    for block in range(len(blocks.sizes) - 1, -1, -1):
        if block and blocks.attached_to[block] < 0:
            continue
        members = [total(hanging[vertex]) for vertex in blocks.own(block)]
        node = members[0]
        if choices := tree.meshes.get(block):
            sums = [
                total(list(zip(members, row, strict=True))) for row in choices.products[:, 0, 0]
            ]
            node = add(sums, [1.0] * len(sums), choices)
        if block:
            choices = tree.bridges[block]
            node = add([node] * len(choices.costs), choices.products[:, 0, 0, 1].tolist(), choices)
            hanging[blocks.attached_to[block]].append((node, 1.0))
    add([node, _leaf(0.0)], [1.0, 1.0])
    return nodes


def _leaf(weight: float) -> _Node:
    node = _Node([], [])
    node.hull = node.plans = _Points(np.zeros(1), np.array([weight]))
    return node


def _hull_of(node: _Node, budget: float) -> _Points:
    if node.choices:
        cost, value = _either([part.hull for part in node.parts], node)
    else:
        (a, b), (f, g) = (part.hull for part in node.parts), node.factors
        run = np.concatenate([np.diff(a.cost), np.diff(b.cost)])
        rise = np.concatenate([f * np.diff(a.value), g * np.diff(b.value)])
        from_a = np.argsort(-rise / run, kind="stable") < len(a.cost) - 1
        i, j = np.cumsum(np.append(0, from_a)), np.cumsum(np.append(0, ~from_a))
        cost, value = a.cost[i] + b.cost[j], f * a.value[i] + g * b.value[j]
    hull = _hull(cost, value)
    end = np.searchsorted(hull.cost, budget, "right") + 1
    return _Points(hull.cost[:end].copy(), hull.value[:end].copy())


def _either(points: list[_Points], node: _Node) -> tuple[Floats, Floats]:
    assert node.choices
    return (
        np.concatenate([p.cost + c for p, c in zip(points, node.choices.costs, strict=True)]),
        np.concatenate([p.value * f for p, f in zip(points, node.factors, strict=True)]),
    )


def _completion_bounds(
    nodes: list[_Node], problem: Problem, price: float, cutoff: float
) -> dict[_Node, _Points]:
    """For each node, lines ``b + a v`` whose highest, less the price of a plan's cost, bounds any
    whole plan in which the node has the value v. They are held as the points ``(-a, b)``.
    """
    spare = price and price * problem.budget
    offered = {nodes[-1]: [(np.ones(1), np.array([spare]))]}
    bounds = {}
    for node in reversed(nodes):
        problem.clock.check()
        a, b = map(np.concatenate, zip(*offered.pop(node), strict=True))
        promising = b + _support(node.hull, a, price) >= cutoff
        bounds[node] = lines = _hull(-a[promising], b[promising])
        a, b = -lines.cost, lines.value
        for at, part in enumerate(node.parts):
            if part.parts:
                if node.choices:
                    rest = -price * node.choices.costs[at]
                else:
                    rest = _support(node.parts[1 - at].hull, a * node.factors[1 - at], price)
                offered.setdefault(part, []).append((a * node.factors[at], b + rest))
    return bounds


def _one_pass(
    nodes: list[_Node], problem: Problem, price: float, cutoff: float, width: int
) -> float:
    """Fill in each node's plans, and return the highest bound of any dropped for want of room."""
    bounds, dropped = _completion_bounds(nodes, problem, price, cutoff), -np.inf

    def prune(node: _Node, cost: Floats, value: Floats, origin: Indices) -> Floats:
        problem.clock.check()
        bound = _support(bounds[node], 1.0, value) - price * cost
        kept = np.flatnonzero((bound >= cutoff) & (cost <= problem.budget))
        kept = kept[np.argsort(cost[kept], kind="stable")]
        kept = kept[_pareto_front(cost[kept], value[kept], False)]
        node.plans, node.origin = _Points(cost[kept], value[kept]), origin[:, kept]
        return bound[kept]

    origin: Indices
    for node in nodes:
        parts = [part.plans for part in node.parts]
        if node.choices:
            origin = np.hstack([np.indices((1, len(p.cost)))[:, 0] for p in parts])
            origin[0] = np.repeat(np.arange(len(parts)), [len(p.cost) for p in parts])
            bound = prune(node, *_either(parts, node), origin)
        else:
            (a, b), (f, g) = parts, node.factors
            origin, rows = np.zeros((2, 0), np.intp), _PAIRS_AT_ONCE // (len(b.cost) + 1) + 1
            for first in range(0, max(len(a.cost), 1), rows):
                pairs = np.indices((min(rows, len(a.cost) - first), len(b.cost))).reshape(2, -1)
                pairs[0] += first
                i, j = origin = np.hstack([origin, pairs])
                bound = prune(node, a.cost[i] + b.cost[j], f * a.value[i] + g * b.value[j], origin)
                origin = node.origin
        if len(bound) > width:
            kept = np.zeros(len(bound), bool)
            kept[np.argsort(-bound)[: width // 2]] = True
            kept[np.linspace(0, len(bound) - 1, width // 2).astype(np.intp)] = True
            dropped = max(dropped, bound[~kept].max())
            node.plans = _Points(node.plans.cost[kept], node.plans.value[kept])
            node.origin = node.origin[:, kept]
    return dropped


def _best_choice(root: _Node, items: int) -> Indices:
    choice, pending = np.zeros(items, np.intp), [(root, len(root.plans.cost) - 1)]
    while pending:
        node, plan = pending.pop()
        if node.choices:
            way, inner = node.origin[:, plan]
            choice[node.choices.items] = node.choices.options[way]
            pending.append((node.parts[way], inner))
        elif node.parts:
            pending.extend(zip(node.parts, node.origin[:, plan], strict=True))
    return choice


def hull_corners(cost: Floats, value: Floats) -> Indices:
    """The points that are best at some price, in order of cost."""
    order = cost.argsort(kind="stable")
    return order[_pareto_front(cost[order], value[order], True)]


def _hull(cost: Floats, value: Floats) -> _Points:
    kept = hull_corners(cost, value)
    return _Points(cost[kept], value[kept])


def _support(hull: _Points, weight: Floats | float, price: Floats | float) -> Floats:
    """The most that ``weight * value - price * cost`` is at any corner. One of them is an array."""
    if not len(hull.cost):
        return np.full(np.broadcast(weight, price).shape, -np.inf)
    at: Indices | int = 0
    if len(hull.cost) > 1:
        with np.errstate(all="ignore"):  # If both are 0, any corner will do.
            slopes = np.diff(hull.value) / np.diff(hull.cost)
            at = np.searchsorted(-slopes, -np.divide(price, weight))
    return np.asarray(weight * hull.value[at] - price * hull.cost[at])


@kernel
def _pareto_front(cost: Floats, value: Floats, concave: bool) -> Indices:
    """Of points in order of cost, those that beat all cheaper ones; or only the hull's corners."""
    kept, size = np.empty(len(cost), np.intp), 0
    for at in range(len(cost)):
        if size and value[at] <= value[kept[size - 1]]:
            continue
        if size and cost[at] == cost[kept[size - 1]]:
            size -= 1
        while concave and size > 1:
            a, b = kept[size - 2], kept[size - 1]
            if (value[b] - value[a]) * (cost[at] - cost[b]) > (value[at] - value[b]) * (
                cost[b] - cost[a]
            ):
                break
            size -= 1
        kept[size] = at
        size += 1
    return kept[:size]
