"""Draw a forest as straight stems with side branches at right angles."""

from typing import Any

import numpy as np

from rivernet.arrays import Floats, Indices
from rivernet.numerics.graphs import grouped
from rivernet.numerics.kernel import kernel
from rivernet.numerics.paths.trees import subtree_sums


def trellis(parent: Indices) -> Floats:
    """Each vertex's (x, y), at least 1 apart within a tree. Each root's stem runs up the y axis.

    Parents are numbered first. A stem carries on through the child with the most descendants.
    No edges cross unless a vertex has more than three children.
    """
    size = len(parent)
    largest_first = np.argsort(-subtree_sums(parent, np.ones(size)), kind="stable")
    by_parent, starts = grouped(np.r_[parent[largest_first] + 1, size])
    children = largest_first[by_parent[:-1]]
    starts = np.minimum(starts[1:], size)
    place = _placed(parent, *_packed(parent, children, starts))
    return np.column_stack([place.real, place.imag])


@kernel
def _packed(parent: Indices, children: Indices, starts: Indices) -> tuple[Indices, Floats, Floats]:
    """Give each branch the first room for its bounding box beside its parent's stem.

    Returns each vertex's turn from that stem (1 left, -1 right), and its places along its own stem
    and along its parent's.
    """
    size = len(parent)
    turn, along, slot = np.zeros(size, np.intp), np.zeros(size), np.zeros(size)
    length, flank = np.zeros(size), np.zeros((size, 2))
    for head in range(size - 1, -1, -1):
        if parent[head] >= 0 and children[starts[parent[head]]] == head:
            continue
        vertex, taken = head, np.full(2, -1.0)
        while starts[vertex] < starts[vertex + 1]:
            branches = children[starts[vertex] + 1 : starts[vertex + 1]]
            roomier = int(taken[1] < taken[0])
            for number, branch in enumerate(branches[:2]):
                side = (roomier + number) % 2
                along[vertex] = max(along[vertex], taken[side] + 1 + flank[branch, side])
            for number, branch in enumerate(branches):
                side = (roomier + number) % 2
                turn[branch] = 1 - 2 * side
                slot[branch] = max(along[vertex], taken[side] + 1 + flank[branch, side])
                taken[side] = slot[branch] + flank[branch, 1 - side]
                flank[head, side] = max(flank[head, side], 1 + length[branch])
            vertex = children[starts[vertex]]
            along[vertex] = along[parent[vertex]] + 1
        length[head] = max(along[vertex], taken[0], taken[1])
    return turn, along, slot


@kernel
def _placed(parent: Indices, turn: Indices, along: Floats, slot: Floats) -> Any:
    origin, heading = np.zeros(len(parent), np.complex128), np.full(len(parent), 1j)
    for vertex in range(len(parent)):
        if parent[vertex] >= 0:
            origin[vertex], heading[vertex] = origin[parent[vertex]], heading[parent[vertex]]
            if turn[vertex]:
                origin[vertex] += heading[vertex] * (slot[vertex] + 1j * turn[vertex])
                heading[vertex] *= 1j * turn[vertex]
    return origin + heading * along
