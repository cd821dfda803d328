"""Lengths for the layers that divide by them."""

from rivernet.arrays import Floats
from rivernet.layers.context import Context

_SHORTEST_KM = 1e-6


def lengths_above_zero(river: Context) -> Floats:
    """A reach of no length gets a millimetre, or it would have no room and be left at once."""
    length = river.by_reach("length_km", "reach length")
    return length + _SHORTEST_KM * (length < _SHORTEST_KM)
