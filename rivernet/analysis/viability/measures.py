"""Viability as something that a plan can aim at."""

from collections.abc import Mapping
from dataclasses import replace
from typing import Any, cast

import numpy as np

from rivernet.analysis.measures import Measure
from rivernet.analysis.rankings.gains import Progress
from rivernet.analysis.viability.gains import viability_gains
from rivernet.analysis.viability.question import ViabilityOptions, Wanted
from rivernet.analysis.viability.result import Viability
from rivernet.arrays import Floats
from rivernet.errors import RivernetError
from rivernet.model.candidates import Candidates
from rivernet.model.members import Member, whole
from rivernet.model.model import Model

FIGURES = {"viability": "secure_km", "diversity": "heterozygosity"}


def viability_of(model: Model, wanted: Wanted, progress: Progress = iter) -> Viability | None:
    """For a species of a community it is found only if asked for, since it is slow there."""
    if isinstance(model, Member):
        options: Any = dict(wanted) if isinstance(wanted, Mapping) else {}
        asked = wanted is True or isinstance(wanted, Mapping)
        wanted = options | {"species": model.name} if asked else False
    return Viability.of(whole(model), wanted, progress)


class Prospect(Measure):
    """One of its figures, always on the same random numbers."""

    cost = 200

    def __init__(self, model: Model, objective: str, options: ViabilityOptions | None) -> None:
        self._figure = FIGURES[objective]
        self._today = cast(Viability, viability_of(model, options or True))
        self.now = getattr(self._today, self._figure)
        if not np.isfinite(self.now):
            raise RivernetError(
                f"This model has no {self._figure}. It needs reaches with lengths, and for "
                "heterozygosity a population that breeds in the river."
            )

    def of(self, changed: Model) -> float:
        return float(getattr(self._today.after(whole(changed)), self._figure))

    def hints(self, removals: Candidates) -> Floats:
        removals = replace(removals, model=whole(removals.model))
        return np.asarray(viability_gains(self._today, removals)[0][f"{self._figure}_gain"])
