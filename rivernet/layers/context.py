"""The river as a layer sees it."""

from collections.abc import Sequence
from typing import Any

import numpy as np

from rivernet.arrays import Floats, Indices
from rivernet.errors import RivernetError, choices
from rivernet.layers.contract import Time
from rivernet.layers.parameters import Parameter
from rivernet.layers.sites import Inputs, Sites
from rivernet.network.attributes import ANY, UNOBSTRUCTED, Range, is_number
from rivernet.numerics.autodiff import plain


class Context:
    """Reaches are numbered from 0 in the graph's order, and so are the links that carry water.

    A layer reads attributes only through this, so the model knows what each layer depends on and
    can differentiate by any of it. rivernet makes the context; a layer never does.
    """

    def __init__(self, inputs: Inputs, layer: str, time: Time, stages: tuple[str, ...]) -> None:
        river = inputs.river
        self._inputs, self._layer = inputs, layer
        self.time = time
        self.stages = stages
        self.reaches = len(river.ids)
        """How many there are."""
        self.above: Indices = river.above[river.streams]
        """For each link, the reach at its upper end."""
        self.below: Indices = river.below[river.streams]
        self.outlets: Indices = river.outlets.copy()
        self.transit_stages: list[int] = []
        """For each set of transit states made so far, the stage its travellers are in."""

    def states(self, stage: str) -> Indices:
        """The state of this stage in each reach."""
        return self._block(self._stage_number(stage))

    def transit(self, stage: str) -> Indices:
        """A new state in each reach, for individuals of this stage who are passing through it.

        It takes no time. Flows out of it are probabilities, and those that none takes settle there.
        """
        self.transit_stages.append(self._stage_number(stage))
        return self._block(len(self.stages) + len(self.transit_stages) - 1)

    def chosen_stages(self, stage: str | Sequence[str] | None) -> tuple[str, ...]:
        """A layer's ``stage`` argument as names: one stage, several, or None for all."""
        if stage is None:
            return self.stages
        names = stage if isinstance(stage, list | tuple) else [stage]
        return tuple(dict.fromkeys(self.stages[self._stage_number(name)] for name in names))

    def by_reach(self, parameter: Parameter, name: str, within: Range = ANY) -> Floats:
        """A parameter's value in each reach. ``name`` is the layer's own name for it."""
        sites = Sites(self._inputs, "reach", np.arange(self.reaches))
        return self._resolve(sites, parameter, name, within)

    def by_link(self, parameter: Parameter, name: str, within: Range = ANY) -> Floats:
        """A parameter's value on each link."""
        sites = Sites(self._inputs, "link", self._inputs.river.streams)
        return self._resolve(sites, parameter, name, within)

    def at_barriers(self, parameter: Parameter, name: str, within: Range, free: float) -> Floats:
        """A parameter's value on each link with a barrier, and ``free`` where there is none."""
        inputs = self._inputs
        if isinstance(parameter, str):
            _, absent = inputs.river.numbers("link", parameter)
            given = inputs.obstructed | ~absent[inputs.river.streams]
            if not given.any() and parameter not in UNOBSTRUCTED:
                inputs.river.refuse_absent("link", parameter, inputs.river.streams)
        else:
            given = inputs.obstructed
        if inputs.removed is not None:
            given = given & ~inputs.removed
        at = np.flatnonzero(given)
        sites = Sites(inputs, "link", inputs.river.streams[at])
        values = self._resolve(sites, parameter, name, within)
        spread: Floats = np.bincount(at, values, len(given)) + free * ~given
        return spread

    def flow_shares(self) -> Floats:
        """For each link, its share of the water that leaves the reach above it.

        Branches with no ``flow_share`` divide what the others leave.
        """
        river = self._inputs.river
        _, absent = river.numbers("link", "flow_share")
        blank = absent[river.streams]
        stated = Sites(self._inputs, "link", river.streams).numbers("flow_share", default=0.0)
        stated = stated * ~blank
        total = np.bincount(self.above, stated, self.reaches)[self.above]
        blanks = np.bincount(self.above, blank, self.reaches)[self.above]
        # Shares are often written to two decimals.
        wrong = np.flatnonzero((plain(total) > 1.0101) | ((plain(total) < 0.9899) & (blanks == 0)))
        if len(wrong):
            raise RivernetError(
                f"The flow_share of the links out of {self.place(self.above[wrong[0]])} sums to "
                f"{plain(total)[wrong[0]]:g}. Make it sum to 1."
            )
        shares = stated + blank * np.maximum(1 - total, 0) / np.maximum(blanks, 1)
        result: Floats = shares / np.bincount(self.above, shares, self.reaches)[self.above]
        return result

    def require(self, values: Any, name: str, within: Range) -> None:
        """Refuse a quantity derived by reach that is out of range, naming the reach."""
        within.check(plain(values), f"{self._layer}: {name}", self.place)

    def place(self, reach: int) -> str:
        """A reach as a message names it."""
        return self._inputs.river.place("reach", reach)

    def _resolve(self, sites: Sites, parameter: Parameter, name: str, within: Range) -> Floats:
        try:
            values: Floats = sites.resolve(parameter, name, within)
        except RivernetError as error:
            about = "" if is_number(parameter) or str(error).startswith(name) else f"{name}: "
            raise RivernetError(f"{self._layer}: {about}{error}") from error.__cause__
        return values

    def _stage_number(self, stage: object) -> int:
        if stage not in self.stages:
            raise RivernetError(
                f"{self._layer} names the stage {stage!r}, which no layer such as LifeCycle "
                f"defines. {choices(stage, self.stages)}"
            )
        return self.stages.index(stage)

    def _block(self, number: int) -> Indices:
        return np.arange(number * self.reaches, (number + 1) * self.reaches)
