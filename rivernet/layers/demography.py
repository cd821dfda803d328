"""Births, survival and the passage through life stages, within each reach."""

from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass, field

import numpy as np

from rivernet.errors import RivernetError
from rivernet.layers.context import Context
from rivernet.layers.contract import Flow, FlowLayer
from rivernet.layers.parameters import Parameter
from rivernet.network.attributes import NON_NEGATIVE, PROBABILITY, SUMMED_PROBABILITY


@dataclass(frozen=True)
class Growth(FlowLayer):
    """In each step an individual leaves ``offspring`` young and survives with ``survival``.

    ``N' = (offspring + survival) N`` in each reach (Samia et al. 2015). Discrete time only.

    >>> Growth(offspring=1.6, survival=0.5).survival
    0.5
    """

    offspring: Parameter
    survival: Parameter
    stage: str | Sequence[str] | None = None

    times = ("discrete",)

    def flows(self, river: Context) -> Iterator[Flow]:
        offspring = river.by_reach(self.offspring, "offspring", NON_NEGATIVE)
        survival = river.by_reach(self.survival, "survival", PROBABILITY)
        for stage in river.chosen_stages(self.stage):
            here = river.states(stage)
            yield Flow.birth(here, here, offspring)
            yield Flow.transition(here, here, survival)
            yield Flow.loss(here, 1 - survival)


@dataclass(frozen=True)
class LifeCycle(FlowLayer):
    """Any number of life stages. The keys of ``births`` and ``transitions`` are ``(from, to)``.

    In discrete time ``births`` are offspring a step and ``transitions`` are probabilities; those
    who make no transition die, so staying in a stage is a transition too. In continuous time all
    are rates, and ``deaths`` gives each stage's mortality (Caswell 2001; Mari et al. 2014).

    >>> LifeCycle(
    ...     births={("adult", "juvenile"): 2.0},
    ...     transitions={("juvenile", "adult"): 0.3, ("adult", "adult"): 0.5},
    ... ).defines_stages()
    ('juvenile', 'adult')
    """

    births: Mapping[tuple[str, str], Parameter] = field(default_factory=dict)
    transitions: Mapping[tuple[str, str], Parameter] = field(default_factory=dict)
    deaths: Mapping[str, Parameter] = field(default_factory=dict)

    def __post_init__(self) -> None:
        for name in ("births", "transitions", "deaths"):
            table = getattr(self, name)
            if not isinstance(table, Mapping):
                raise RivernetError(f"LifeCycle: {name} is {table!r}. Give a mapping by stage.")
        for key in (*self.births, *self.transitions):
            if not (isinstance(key, tuple) and len(key) == 2):
                raise RivernetError(
                    f"LifeCycle has the key {key!r}. Give two stages, such as "
                    "('adult', 'juvenile'), or 'adult -> juvenile' in a species file."
                )
        if not self.defines_stages():
            raise RivernetError("LifeCycle is empty. Give it births, transitions or deaths.")

    def defines_stages(self) -> tuple[str, ...]:
        linked = [stage for pair in (*self.transitions, *self.births) for stage in pair]
        # A stage named in deaths alone is a typing error, unless there are only deaths.
        return tuple(dict.fromkeys(linked or self.deaths))

    def flows(self, river: Context) -> Iterator[Flow]:
        for (parent, young), births in self.births.items():
            amount = river.by_reach(births, f"births[{parent} -> {young}]", NON_NEGATIVE)
            yield Flow.birth(river.states(parent), river.states(young), amount)
        yield from self._steps(river) if river.time == "discrete" else self._rates(river)

    def _steps(self, river: Context) -> Iterator[Flow]:
        if self.deaths:
            raise RivernetError(
                "LifeCycle has deaths, which are rates for a ContinuousModel. In discrete time, "
                "leave them out: those who make no transition die."
            )
        surviving = {stage: np.zeros(river.reaches) for stage in self.defines_stages()}
        for (old, new), chance in self.transitions.items():
            amount = river.by_reach(chance, f"transitions[{old} -> {new}]", PROBABILITY)
            surviving[old] = surviving[old] + amount
            yield Flow.transition(river.states(old), river.states(new), amount)
        for stage, total in surviving.items():
            river.require(total, f"the sum of transitions out of {stage!r}", SUMMED_PROBABILITY)
            yield Flow.loss(river.states(stage), np.maximum(1 - total, 0))

    def _rates(self, river: Context) -> Iterator[Flow]:
        for (old, new), rate in self.transitions.items():
            if old == new:
                raise RivernetError(
                    f"LifeCycle has a transition from {old!r} to itself, which means nothing in "
                    "continuous time. Give that stage's mortality in deaths."
                )
            amount = river.by_reach(rate, f"transitions[{old} -> {new}]", NON_NEGATIVE)
            yield Flow.transition(river.states(old), river.states(new), amount)
        for stage, rate in self.deaths.items():
            amount = river.by_reach(rate, f"deaths[{stage}]", NON_NEGATIVE)
            yield Flow.loss(river.states(stage), amount)
