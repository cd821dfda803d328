"""What the page needs to answer "what if these barriers went?" by itself."""

import math
from collections.abc import Collection, Hashable, Mapping, Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np
import pandas as pd

from rivernet.arrays import Floats, Indices
from rivernet.network.barriers import Barriers
from rivernet.network.snapshot import Snapshot, labels
from rivernet.numerics.graphs import components
from rivernet.numerics.paths.blocks import Blocks


@dataclass(frozen=True)
class Index:
    """A connectivity index, on the graph of the stretches between barriers."""

    key: str
    """Its name among the budget curves and the barriers' gains."""
    title: str
    abbreviation: str
    value: float
    from_sea: bool
    """Whether every route starts at stretch 0, or else at a random point of the habitat."""
    stretches: Blocks
    shares: Floats
    """Each stretch's share of the habitat."""
    factors: Floats
    """For each obstructed link, what it counts for going down it, and going up it."""
    habitat_km: float | None
    """What the shares are shares of, if that is a length."""


@dataclass(frozen=True)
class Measure:
    """One figure for a population."""

    title: str
    change: str
    """What follows "The population", with places for the values before and after."""
    now: float
    gains: pd.Series
    """By barrier id, the change from removing that one alone."""
    least: float
    """The smallest change that is shown."""
    harmful: float
    """The smallest fall that earns a warning."""
    digits: int


@dataclass(frozen=True)
class Outcomes:
    """A population's figures, today and after each single removal."""

    species: str
    measures: Mapping[str, Measure]
    """By their names in ``compare_scenarios``, the most telling first."""
    exact: pd.Series
    """By barrier id, whether its gains were solved and not estimated."""


@dataclass(frozen=True)
class SolvedSet:
    """A population's figures, solved with all of these barriers removed together."""

    species: str
    barriers: Collection[Hashable]
    values: Mapping[str, float]
    """By measure, as in a row of ``compare_scenarios``."""


def rows_of(order: pd.Index, barriers: Collection[Hashable]) -> Indices:
    """The page knows a barrier by its row in the table."""
    rows = order.get_indexer(labels(list(barriers), "barrier"))
    if (rows < 0).any():
        raise KeyError([own for own, row in zip(barriers, rows, strict=True) if row < 0])
    return np.asarray(rows)


class Segments:
    """The river with each run of reaches that has one free way down drawn together."""

    def __init__(self, river: Snapshot, barriers: Barriers, order: pd.Index) -> None:
        above, below = river.above[river.streams], river.below[river.streams]
        plain = ~barriers.obstructed & (np.bincount(above, minlength=1)[above] == 1)
        self.of_piece = components(len(river.ids), above[plain], below[plain])
        self._km = np.bincount(self.of_piece, river.required("reach", "length_km"))
        self._ends = self.of_piece[above[~plain]], self.of_piece[below[~plain]]
        row = np.full(len(above), -1)
        row[barriers.obstructed] = rows_of(order, barriers.links)[barriers.owner]
        self._barrier, self.row_of_obstructed = row[~plain], row[barriers.obstructed]
        self._outlets = self.of_piece[river.outlets]

    def as_data(self) -> dict[str, Any]:
        return {
            "km": self._km.tolist(),
            "above": self._ends[0].tolist(),
            "below": self._ends[1].tolist(),
            "barrier": self._barrier.tolist(),
            "outlets": self._outlets.tolist(),
        }


def index_data(index: Index, segments: Segments) -> dict[str, Any]:
    """Numbers keep every digit, so that the page's sums are the library's."""
    graph = index.stretches
    bridges = np.full((2, len(graph.sizes)), -1)
    bridges[:, graph.beyond[graph.bridges]] = graph.bridges, graph.outward[graph.bridges]
    loops = graph.loops
    return {
        "key": index.key,
        "title": index.title,
        "abbreviation": index.abbreviation,
        "fromSea": index.from_sea,
        "habitatKm": index.habitat_km,
        "shares": index.shares.tolist(),
        "factors": index.factors.tolist(),
        "barrier": segments.row_of_obstructed.tolist(),
        "blocks": {
            "members": graph.members.tolist(),
            "start": graph.start.tolist(),
            "attachedTo": graph.attached_to.tolist(),
            "bridge": bridges[0].tolist(),
            "outward": bridges[1].tolist(),
            "loops": np.c_[
                loops, graph.local[graph.tails[loops]], graph.local[graph.heads[loops]]
            ].tolist(),
            "loopStart": graph.loop_start.tolist(),
        },
    }


def population_data(
    outcomes: Outcomes, solved: Sequence[SolvedSet], order: pd.Index
) -> dict[str, Any]:
    return {
        "species": outcomes.species,
        "measures": [
            {
                "title": measure.title,
                "now": measure.now,
                "gains": numbers(measure.gains.reindex(order), 8),
                "least": measure.least,
                "harmful": measure.harmful,
                "digits": measure.digits,
            }
            for measure in outcomes.measures.values()
        ],
        "estimated": np.flatnonzero(~outcomes.exact.reindex(order).to_numpy(bool)).tolist(),
        "sets": [
            {
                "barriers": np.unique(rows_of(order, one.barriers)).tolist(),
                "values": numbers(pd.Series(dict(one.values)).reindex(list(outcomes.measures)), 17),
            }
            for one in solved
            if one.species == outcomes.species
        ],
    }


def numbers(values: pd.Series, digits: int) -> list[float | None]:
    """As JSON takes them, and no longer than they need be."""
    place, distinct = pd.factorize(values.to_numpy(float))  # NaN is at -1.
    short = [float(f"{x:.{digits}g}") if math.isfinite(x) else None for x in distinct.tolist()]
    return list(np.array([*short, None], object)[place].tolist())
