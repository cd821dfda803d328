"""The single numbers by which rankings, plans and scenarios judge a changed model."""

from abc import ABC, abstractmethod
from dataclasses import dataclass

import numpy as np

from rivernet.analysis.communities import invasion_rate
from rivernet.arrays import Floats
from rivernet.errors import check_choice
from rivernet.model.members import Member
from rivernet.model.model import Model
from rivernet.model.probes import Tracer
from rivernet.model.steady_state import SteadyState
from rivernet.numerics.solver.perron import perron_root_near


class Measure(ABC):
    """Its value ``now`` for one model, and for models that were edited from that one."""

    now: float
    cost = 1
    """Of one value, in solves for a growth rate."""

    @abstractmethod
    def of(self, changed: Model) -> float: ...


class GrowthRate(Measure):
    def __init__(self, model: Model) -> None:
        self.now, roots = model.rate, model.roots
        self.resolution = max(
            1e-13 * (abs(self.now) or 1), float(roots.high.max() - roots.low.max())
        )
        """The least change that can be told from none."""

    def of(self, changed: Model) -> float:
        # Most changes leave the rate where it is, which two eliminations confirm.
        return perron_root_near(changed.system, self.now, self.resolution)


class Abundance(Measure):
    """The total at equilibrium, or that of one stage. Each solve starts from the present one."""

    cost = 10

    def __init__(self, model: Model, stage: str | None = None) -> None:
        if stage is not None:
            check_choice(
                "stage", stage, (model.alone if isinstance(model, Member) else model).stages
            )
        self.state, self._stage = model.cached(SteadyState), stage
        self.now, self.weights = _count(model, self.state.census, stage), _counted(model, stage)

    def of(self, changed: Model) -> float:
        return _count(changed, changed.cached(_CensusFrom(self.state)), self._stage)

    def pull_back(self, tracer: Tracer) -> Floats:
        return self.state.pull_back(self.weights, tracer)


@dataclass(frozen=True)
class _CensusFrom:
    """Those of one state are equal, so the measures of one changed model share a solve."""

    near: SteadyState

    def __call__(self, changed: Model) -> Floats:
        return SteadyState(changed, self.near).census


class RangeLength(Measure):
    """The kilometres that a species of a community can get to from its known range."""

    def __init__(self, member: Model) -> None:
        self.now = self.of(member)

    def of(self, changed: Model) -> float:
        assert isinstance(changed, Member)
        return float(changed.pieces.lengths @ changed.reached)


class InvasionRate(Measure):
    cost = Abundance.cost

    def __init__(self, member: Model) -> None:
        self.now = self.of(member)

    def of(self, changed: Model) -> float:
        assert isinstance(changed, Member)
        return invasion_rate(changed.community, changed.name).rate


def _count(model: Model, census: Floats, stage: str | None) -> float:
    whole = stage is None and not isinstance(model, Member)
    return float(census.sum() if whole else census @ _counted(model, stage))


def _counted(model: Model, stage: str | None) -> Floats:
    counted = [stage in (None, own) for own in model.stages]
    if isinstance(model, Member):
        counted = [name == model.name and stage in (None, own) for name, own in model.owners]
    return np.repeat(np.array(counted, float), model.size)
