"""Random counts. Most are small, and for those one uniform number is quicker than NumPy's ways."""

import math

import numpy as np
from numpy.random import Generator

from rivernet.numerics.kernel import kernel

_SMALL_MEAN = 40
_RECIPROCALS = 1 / np.arange(1.0, 257.0)
"""Enough for the search: with a small mean, the chance of a count beyond these is below 1e-100."""


@kernel
def poisson(random: Generator, mean: float) -> int:
    if mean > _SMALL_MEAN:
        return random.poisson(mean)
    while True:  # Rounding can leave a sliver beyond all the counts.
        left, chance = random.random(), math.exp(-mean)
        for count in range(len(_RECIPROCALS)):
            left -= chance
            if left < 0:
                return count
            chance *= mean * _RECIPROCALS[count]


@kernel
def binomial(random: Generator, trials: int, chance: float) -> int:
    if trials <= 6:
        count = 0
        for _ in range(trials):
            count += random.random() < chance
        return count
    rarer = min(chance, 1 - chance)
    if trials * rarer > _SMALL_MEAN:
        return random.binomial(trials, chance)
    odds = rarer / (1 - rarer)
    while True:
        left, term = random.random(), math.exp(trials * math.log1p(-rarer))
        for count in range(len(_RECIPROCALS)):
            left -= term
            if left < 0:
                return count if rarer == chance else trials - count
            term *= odds * (trials - count) * _RECIPROCALS[count]
