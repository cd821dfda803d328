"""Movement along the stream, past its barriers."""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from typing import Any, Literal

import numpy as np
from scipy.special import exprel

from rivernet.arrays import Floats, Indices
from rivernet.errors import RivernetError
from rivernet.layers.context import Context
from rivernet.layers.contract import Flow, FlowLayer
from rivernet.layers.parameters import Parameter
from rivernet.network.attributes import (
    NON_NEGATIVE,
    POSITIVE,
    PROBABILITY,
    SUMMED_PROBABILITY,
    is_number,
)

Outlet = Literal["closed", "drift", "open"] | float


@dataclass(frozen=True)
class _Direction:
    """What becomes of an attempt to leave a reach, upstream or downstream."""

    origin: Indices
    destination: Indices
    passes: Floats
    """By link: the chance of choosing it and getting across."""
    lost: Floats
    """By reach: the chance of dying at a barrier or leaving the river."""

    def attempts(self, source: Indices, target: Indices, amount: Floats) -> Iterator[Flow]:
        across = amount[self.origin] * self.passes
        yield Flow.move(source[self.origin], target[self.destination], across)
        yield Flow.loss(source, amount * self.lost)


@dataclass(frozen=True, kw_only=True)
class _AlongStream(FlowLayer):
    """What ``Hop`` and ``Journey`` share: branches, barriers and outlets."""

    branch_weight: Parameter = 1.0
    pass_up: Parameter = "pass_up"
    pass_down: Parameter = "pass_down"
    mortality_up: Parameter = "mortality_up"
    mortality_down: Parameter = "mortality_down"

    def _setting_out(self, river: Context, down: Parameter, up: Parameter) -> tuple[Floats, Floats]:
        within = PROBABILITY if river.time == "discrete" else NON_NEGATIVE
        downward, upward = river.by_reach(down, "down", within), river.by_reach(up, "up", within)
        if river.time == "discrete":
            river.require(downward + upward, "down + up", SUMMED_PROBABILITY)
        return downward, upward

    def _directions(self, river: Context, outlet: Outlet) -> tuple[_Direction, _Direction]:
        def direction(way: str, origin: Indices, end: Indices, share: Floats) -> _Direction:
            passing, dying = f"pass_{way}", f"mortality_{way}"
            passes = river.at_barriers(getattr(self, passing), passing, PROBABILITY, free=1)
            dies = river.at_barriers(getattr(self, dying), dying, PROBABILITY, free=0)
            lost: Any = np.bincount(origin, share * (1 - passes) * dies, river.reaches)
            if way == "down":
                lost = lost + _at_outlets(river, 1 if outlet == "drift" else _openness(outlet))
            return _Direction(origin, end, share * passes, lost)

        weight = river.by_reach(self.branch_weight, "branch_weight", NON_NEGATIVE)[river.above]
        weight = weight + (np.bincount(river.below, weight, river.reaches)[river.below] == 0)
        branch_shares = weight / np.bincount(river.below, weight, river.reaches)[river.below]
        return (
            direction("down", river.above, river.below, river.flow_shares()),
            direction("up", river.below, river.above, branch_shares),
        )

    def _washed_out(
        self,
        river: Context,
        outlet: Outlet,
        states: Indices,
        down: Floats,
        up: Floats,
        way_up: _Direction,
    ) -> Iterator[Flow]:
        """An open outlet also loses those who stay in it."""
        openness = _openness(outlet)
        if not openness:
            return
        if river.time == "continuous":
            raise RivernetError(
                f"{type(self).__name__}: outlet={outlet!r} loses a share each step, so it needs a "
                "DiscreteModel. In continuous time use 'closed' or 'drift'."
            )
        gone = up * (np.bincount(way_up.origin, way_up.passes, river.reaches) + way_up.lost)
        staying = np.maximum(1 - down - gone, 0)[river.outlets]
        yield Flow.loss(states[river.outlets], openness * staying)


def _openness(outlet: Outlet) -> float:
    if isinstance(outlet, str) and outlet in ("closed", "drift", "open"):
        return float(outlet == "open")
    if is_number(outlet) and 0 <= float(outlet) <= 1:
        return float(outlet)
    raise RivernetError(
        f"outlet is {outlet!r}. Change it to 'closed', 'drift', 'open', or a number from "
        "0 (closed) to 1 (open)."
    )


def _at_outlets(river: Context, value: float) -> Floats:
    values = np.zeros(river.reaches)
    values[river.outlets] = value
    return values


@dataclass(frozen=True)
class Hop(_AlongStream):
    """Try the next reach below with probability ``down``, or one above with ``up``.

    ``up`` is shared between the branches in proportion to ``branch_weight``, and ``down`` by
    ``flow_share``. At a barrier an individual passes with that direction's passability; failing,
    it dies with that direction's mortality, or else stays (Samia et al. 2015). In continuous time
    ``down`` and ``up`` are rates.

    At a ``"closed"`` outlet nobody leaves; at a ``"drift"`` outlet those who move down are lost; at
    an ``"open"`` one all who do not move up are lost. A number is a share between closed and open.

    >>> drifting_young = Hop(down=0.4, up=0.1, outlet="drift", stage="juvenile")
    """

    down: Parameter = 0.25
    up: Parameter = 0.25
    outlet: Outlet = "closed"
    stage: str | Sequence[str] | None = None

    counts_reaches = True

    def flows(self, river: Context) -> Iterator[Flow]:
        down, up = self._setting_out(river, self.down, self.up)
        way_down, way_up = self._directions(river, self.outlet)
        for stage in river.chosen_stages(self.stage):
            here = river.states(stage)
            yield from way_down.attempts(here, here, down)
            yield from way_up.attempts(here, here, up)
            yield from self._washed_out(river, self.outlet, here, down, up, way_up)


@dataclass(frozen=True)
class Journey(_AlongStream):
    """Head ``down`` or ``up`` and stop after an exponential distance of mean ``distance_km``.

    With reach length l and mean distance D, a traveller leaves its own reach with probability
    ``(D / l) (1 - exp(-l / D))`` and crosses each later one with ``exp(-l / D)``. It stops at a
    headwater. Branches, barriers and outlets are as in ``Hop``. In continuous time ``down`` and
    ``up`` are the rates of setting out. Reaches should be much shorter than D: see ``cut_reaches``.

    >>> trout = Journey(down=0.25, up=0.25, distance_km=2, outlet="drift")
    """

    down: Parameter
    up: Parameter
    distance_km: Parameter
    outlet: Outlet = "closed"
    stage: str | Sequence[str] | None = None

    def scale_km(self, river: Context) -> float:
        return float(river.by_reach(self.distance_km, "distance_km", POSITIVE).min())

    def flows(self, river: Context) -> Iterator[Flow]:
        down, up = self._setting_out(river, self.down, self.up)
        way_down, way_up = self._directions(river, self.outlet)
        distance = river.by_reach(self.distance_km, "distance_km", POSITIVE)
        span = river.by_reach("length_km", "reach length") / distance
        leaves, crosses = exprel(-span), np.exp(-span)
        down, up = down * leaves, up * leaves
        for stage in river.chosen_stages(self.stage):
            home = river.states(stage)
            for way, leaving in ((way_down, down), (way_up, up)):
                passing = river.transit(stage)
                yield from way.attempts(home, passing, leaving)
                yield from way.attempts(passing, passing, crosses)
            yield from self._washed_out(river, self.outlet, home, down, up, way_up)
