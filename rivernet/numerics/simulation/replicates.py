"""What a replicate of a simulation is given, and what it records, in either kind of time."""

import math
from typing import NamedTuple

import numpy as np

from rivernet.arrays import Floats, Indices, Mask
from rivernet.numerics.kernel import index, kernel

FINISHED, STOPPED, EXPLODED, TOO_BUSY, ENDLESS = range(5)
MAX_INDIVIDUALS = 1e15
"""Below this a float holds every count."""
MAX_ITERATIONS = 1_000_000


class Run(NamedTuple):
    initial: Indices
    reaches: int
    times: Floats
    watched: Mask
    """The census states that make up the total."""
    stop_at: float
    max_events: int
    supply: Floats
    """By layer, kind of year and census state: the mean arrivals from outside; or no rows."""
    group: Indices
    """For each piece, the reach whose occupancy it counts for."""
    occupies: Mask
    """The census states that count for it."""


class Record(NamedTuple):
    """By kept time. The first two are one replicate's; the others add up over replicates."""

    total: Floats
    lowest: Floats
    numbers: Floats
    occupied: Floats


@kernel
def keep(run: Run, record: Record, at: int, count: Indices, total: float, lowest: float) -> None:
    record.total[at], record.lowest[at] = total, lowest
    numbers, occupied, reaches = record.numbers[at], record.occupied[at], run.reaches
    present = np.zeros(len(occupied), np.bool_)
    for state in range(len(numbers)):
        numbers[state] += count[state]
        present[index(run.group[state % reaches])] |= count[state] > 0 and run.occupies[state]
    for at in range(len(occupied)):
        occupied[at] += present[at]


@kernel
def totals(watched: Mask, count: Indices) -> tuple[float, float]:
    everyone = total = 0
    for state in range(len(watched)):
        everyone += count[state]
        total += count[state] * watched[state]
    return float(everyone), float(total)


@kernel
def stop(record: Record, kept: int, lowest: float) -> int:
    for at in range(kept, len(record.total)):
        record.total[at], record.lowest[at] = math.nan, lowest
    return STOPPED
