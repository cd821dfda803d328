"""What constant rates give in closed form (Samia and Lutscher 2012), safe from overflow."""

import math

from scipy.special import exprel


def survival(birth: float, loss: float, t: float) -> float:
    """Eqs. 19 and 20 for one individual, as ``1 / (1 + loss (1 - exp(-r t)) / r)``."""
    rate = birth - loss
    if loss == 0:
        return 1.0
    if abs(rate) * t > 750 or t == math.inf:
        return rate / birth if rate > 0 else 0.0
    return 1 / (1 + loss * t * float(exprel(-rate * t)))


def ultimate_survival(
    birth: float, death: float, washout: float, settling: float, entry: float
) -> tuple[float, float]:
    """Eq. 26: for one individual in the drift, and for one on the bed."""
    on_bed = max(birth - death - entry * washout / (settling + washout), 0) / birth
    return on_bed * settling / (settling + washout), on_bed


def growth_rate(birth: float, death: float, washout: float, settling: float, entry: float) -> float:
    """The leading eigenvalue of eq. 9."""
    drift, bed = -settling - washout, birth - death - entry
    middle = (drift + bed) / 2
    apart = math.hypot((drift - bed) / 2, math.sqrt(settling * entry))
    if middle >= 0:
        return middle + apart
    # From the determinant, since the sum would cancel.
    return (washout * bed + settling * (birth - death)) / (apart - middle)
