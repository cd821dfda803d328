"""Which plans for a group of vertices no other beats. `joins` says what a plan's row holds."""

import math

import numpy as np

from rivernet.arrays import Floats, Indices, Mask
from rivernet.numerics.kernel import kernel


def undominated(
    rows: Floats, outside: Floats, worth: Floats, aims: int, price: float, margin: float
) -> tuple[Indices, Floats]:
    """Of plans by cost, those that no cheaper one leads by the margin, whatever is outside.

    A lead must hold in the sum of the aims, and in each later goal. With a ``price``, which is NaN
    for none, cost is one more part of the sum, and the plans may be in any order. A margin below 0
    lets a plan stand for better ones, so each plan also gets the most by which it trails those.
    """
    kept, trails = _undominated(rows, outside, worth, aims, price, margin)
    return np.flatnonzero(kept), trails


@kernel
def _undominated(
    rows: Floats, outside: Floats, worth: Floats, aims: int, price: float, margin: float
) -> tuple[Mask, Floats]:
    goals, priced = len(worth), not math.isnan(price)
    terms = np.empty((len(rows), goals, 3))  # What is sure, and what each side may add.
    kept, leaders, size = np.ones(len(rows), np.bool_), np.empty(len(rows), np.intp), 0
    trails, clear = np.zeros(len(rows)), max(margin, 0.0)
    for plan in range(len(rows)):
        for goal in range(goals):
            sure = rows[plan, 1 + goal]
            for side in range(2):
                top, least = rows[plan, 1 + (side + 1) * goals + goal], outside[0, side, goal]
                sure += top * least
                terms[plan, goal, side + 1] = top * (outside[1, side, goal] - least) * worth[goal]
            terms[plan, goal, 0] = sure * worth[goal]
        if priced:
            terms[plan, 0, 0] -= price * rows[plan, 0]
        for at in range(size - 1, -1, -1):
            leader = leaders[at]
            lead = _lead(terms, aims, margin, leader, plan)
            if lead >= margin:
                kept[plan], trails[leader] = False, max(trails[leader], -lead)
                leaders[at], leaders[size - 1] = leaders[size - 1], leader
                break
        if not kept[plan]:
            continue
        remaining = 0
        for at in range(size):
            leader = leaders[at]
            if _lead(terms, aims, clear, plan, leader) < clear:
                leaders[remaining] = leader
                remaining += 1
            elif priced or rows[leader, 0] == rows[plan, 0]:
                kept[leader], trails[plan] = False, max(trails[plan], trails[leader])
        leaders[remaining], size = plan, remaining + 1
    return kept, trails


@kernel
def _lead(terms: Floats, aims: int, margin: float, one: int, other: int) -> float:
    """The first lead that is under the margin, or else the last."""
    lead = 0.0
    for goal in range(terms.shape[1]):
        lead = terms[one, goal, 0] - terms[other, goal, 0] + (lead if goal < aims else 0.0)
        for side in range(1, 3):
            lead += min(terms[one, goal, side] - terms[other, goal, side], 0.0)
        if goal >= aims - 1 and lead < margin:
            break
    return lead
