"""Survival that falls with water temperature."""

from collections.abc import Iterator
from dataclasses import dataclass
from pathlib import Path

import numpy as np

from rivernet.layers import POSITIVE, Context, Flow, FlowLayer, Parameter

COLD_WATER_FISH = Path(__file__).with_name("cold-water-fish.toml")


@dataclass(frozen=True)
class HeatStress(FlowLayer):
    """Half die in one unit of time at ``lethal_c``, and few well below it."""

    temperature_c: Parameter = "temperature_c"
    lethal_c: Parameter = 24.0
    width_c: Parameter = 1.5

    def flows(self, river: Context) -> Iterator[Flow]:
        heat = river.by_reach(self.temperature_c, "temperature_c")
        heat = heat - river.by_reach(self.lethal_c, "lethal_c")
        hazard = np.log1p(np.exp(heat / river.by_reach(self.width_c, "width_c", POSITIVE)))
        dying = hazard if river.time == "continuous" else -np.expm1(-hazard)
        for stage in river.stages:
            yield Flow.loss(river.states(stage), dying)
