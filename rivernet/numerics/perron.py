"""The leading eigenvalue of a system, narrowed with the pivot test."""

from dataclasses import dataclass

import numpy as np

from rivernet.arrays import Floats, Mask
from rivernet.numerics.elimination import NEAREST, sweep
from rivernet.numerics.graphs import grouped
from rivernet.numerics.search import bracket_parts, root_beyond
from rivernet.numerics.system import EndlessPassage, System


@dataclass(frozen=True)
class Roots:
    """The root of each strongly connected part; -inf for a part with no census state."""

    low: Floats
    estimate: Floats
    high: Floats

    @property
    def leading(self) -> Mask:
        """The parts whose brackets cannot be told from the highest."""
        return self.high >= float(self.low.max())


def perron_roots(system: System) -> Roots:
    """Bracket the root of every part by itself."""
    reduced = system.reduced
    parts = reduced.parts
    count = int(parts.max()) + 1
    found = np.full((3, count + (reduced is not system)), -np.inf)
    if count == 1:
        rows, start = np.arange(len(parts)), np.array([0, len(parts)])
    else:
        rows, start = grouped(reduced.structure.in_elimination_order(parts))
        reduced = reduced.within(parts)
    for trial in reduced.trials():
        bracket_parts(trial, rows, start, found)
        if not trial.strayed:
            break
    if (found == np.inf).any():
        raise EndlessPassage
    return Roots(*found)


def perron_root_near(system: System, guess: float, resolution: float) -> float:
    """The root of the whole system, or ``guess`` itself if that is within ``resolution`` of it."""
    rows = np.arange(len(system.reduced.structure.census))
    for trial in system.reduced.trials():
        root = guess
        if sweep(trial, rows, guess + resolution, NEAREST)[0] < len(rows):
            root = root_beyond(trial, rows, guess + resolution, resolution, resolution)
        elif sweep(trial, rows, guess - resolution, NEAREST)[0] == len(rows):
            root = root_beyond(trial, rows, guess - resolution, -resolution, resolution)
        if not trial.strayed:
            break
    if root == np.inf:
        raise EndlessPassage
    return root
