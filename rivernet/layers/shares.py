"""Probabilities that must not pass 0 or 1 by rounding, and must keep their derivatives."""

from typing import Any

import numpy as np

from rivernet.arrays import Indices
from rivernet.numerics.autodiff import plain

_FEW = 4


def shares_of(weights: Any, groups: Indices) -> Any:
    """Each weight's share of its group's total."""
    members = np.bincount(groups)[groups]
    # The rounding of a long sum could take it past what the check on probabilities allows.
    margin = 1 + np.where(members > _FEW, members * 2.0**-52, 0)
    return weights / (np.bincount(groups, weights)[groups] * margin)


def not_below_zero(remainder: Any) -> Any:
    return remainder - np.minimum(plain(remainder), 0)
