"""What a set of fixes does to a species, and whether that is harm."""

from collections.abc import Mapping
from contextlib import suppress
from typing import Any

import numpy as np

from rivernet.analysis.communities import invasion_rate
from rivernet.analysis.fragments import fragment_growth
from rivernet.analysis.measures import Abundance, RangeLength
from rivernet.analysis.planning.fixes import Fixes
from rivernet.analysis.viability.measures import viability_of
from rivernet.analysis.viability.question import Wanted
from rivernet.arrays import Indices
from rivernet.model.members import Member, whole
from rivernet.model.model import Model
from rivernet.model.steady_state import NoEquilibrium

_HARMFUL_SHARE, _HARMFUL_RATE = 0.01, 0.001
_HARMFUL_MARGIN = 0.05
_LEAST = {
    "abundance": 0.1,
    "adults": 0.1,
    "secure_km": 0.001,
    "persisting_km": 0.001,
    "range_km": 0.001,
}
WORDS = {
    "adults": "adults",
    "abundance": "individuals",
    "secure_km": "secure km",
    "growth": "growth rate",
    "persisting_km": "km where it persists",
    "range_km": "km that it can get to",
}
"""By measure, the most telling first."""

Figures = dict[str, float]


def harmful_fall(measure: str, now: float) -> float:
    """The smallest fall that earns a warning."""
    if measure == "growth":  # Well above replacement, a slightly lower rate costs nothing.
        return max(_HARMFUL_RATE, _HARMFUL_MARGIN * (now - 1))
    return max(_HARMFUL_SHARE * now, _LEAST[measure])


def growth_figures(model: Model) -> dict[str, Any]:
    if isinstance(model, Member):
        return _among_others(model)
    fragments = fragment_growth(model).table
    found = {"growth": fragments["rate"].max(), "persists": fragments["persists"].any()}
    if "length_km" in fragments:
        found["persisting_km"] = fragments["length_km"][fragments["persists"]].sum()
    return found


def _among_others(member: Member) -> dict[str, Any]:
    """If it has an abundance, that is the better guide to whether it persists."""
    found: dict[str, Any] = {}
    if not member.alone.has_supply:
        rare = invasion_rate(member.community, member.name)
        found = {"growth": rare.rate, "persists": rare.persists}
    if member.name in member.ranges and member.river.has("reach", "length_km"):
        found["range_km"] = RangeLength(member).now
    return found


def figure(measure: str, value: float) -> str:
    if measure == "growth":
        return f"{value:.4f}"
    rounded = float(f"{value:.4g}") * (abs(value) >= _LEAST[measure])
    return f"{rounded + 0:,.12g}"


class Effects:
    """One species' figures now, and with any choice of fixes. Each is solved for the whole set."""

    def __init__(self, name: str, model: Model, fixes: Fixes, viability: Wanted = False) -> None:
        self.name, self.model, self._fixes = name, model, fixes.for_model(model)
        self._viability = viability_of(model, viability)
        self._known: dict[bytes, Figures] = {}
        stages = {"abundance": None}
        if adult := model.species and model.species.adult_stage:
            stages["adults"] = adult
        self._counts: dict[str, Abundance] = {}
        with suppress(NoEquilibrium):
            if model.has_equilibrium:
                self._counts = {name: Abundance(model, stage) for name, stage in stages.items()}
        self.now = self._figures(model)

    def of(self, choice: Indices) -> Figures:
        if not (choice.any() or len(self._fixes.forced)):
            return self.now
        if (key := choice.astype(np.int8).tobytes()) not in self._known:
            model = self._fixes.applied(self.model, choice)
            self._known[key] = self._figures(model)
        return self._known[key]

    def leading(self, choice: Indices, among: Indices) -> Figures:
        """Its numbers and its secure habitat alone, with only these barriers fixed."""
        model = self._fixes.applied(self.model, choice, among)
        return self._numbers(model) | self._secure(model)

    def warning(self, after: Mapping[str, float]) -> str:
        """Empty if there is no harm."""
        now = self.now
        falls = [
            f"{words} from {figure(m, now[m])} to {figure(m, after[m])}"
            for m, words in WORDS.items()
            if m in now and after[m] < now[m] - harmful_fall(m, now[m])
        ]
        lowers = f" It lowers the {', the '.join(falls)}." * bool(falls)
        if now["persists"] and not after["persists"]:
            return f"This plan would harm {self.name}, which would no longer persist.{lowers}"
        for m in ("adults", "abundance") if falls else ():
            if m in now and after[m] > now[m] + harmful_fall(m, now[m]):
                rise = f"the {WORDS[m]} from {figure(m, now[m])} to {figure(m, after[m])}"
                return f"This plan would harm {self.name} in part.{lowers} But it raises {rise}."
        return f"This plan would harm {self.name}.{lowers}" if falls else ""

    def _numbers(self, model: Model) -> Figures:
        try:
            return {
                name: own.now if model is self.model else own.of(model)
                for name, own in self._counts.items()
            }
        except NoEquilibrium:
            return dict.fromkeys(self._counts, np.nan)

    def _figures(self, model: Model) -> Figures:
        found = self._numbers(model) | growth_figures(model) | self._secure(model)
        if isinstance(model, Member) and "abundance" in found:
            found["persists"] = found["abundance"] > 0
        return found

    def _secure(self, model: Model) -> Figures:
        if (today := self._viability) is None or not np.isfinite(today.secure_km):
            return {}
        return {
            "secure_km": (today if model is self.model else today.after(whole(model))).secure_km
        }
