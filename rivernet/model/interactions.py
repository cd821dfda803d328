"""Several species' steps as those of one model, in which they crowd and eat one another."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, replace
from functools import cached_property
from typing import Any

import numpy as np

from rivernet.arrays import Floats, Indices
from rivernet.errors import RivernetError, choices, quoted
from rivernet.layers import Context, Flow
from rivernet.layers.responses import RESPONSES
from rivernet.model.crowding import Balance, Crowded, Load
from rivernet.model.model import Model
from rivernet.model.steps import Step
from rivernet.network.attributes import NON_NEGATIVE, On

Pairs = Mapping[tuple[str, str], Any]
"""By the species that acts and the one that is acted on."""
_ANY = -1


@dataclass(frozen=True)
class _Member:
    name: str
    model: Model
    first: int
    """The number of its first stage among all species' stages."""
    read: set[tuple[On, str]]
    """The attributes that any species' coefficients have read."""

    @cached_property
    def rounds(self) -> list[list[Step]]:
        """Its steps in runs, each of which but the last ends with one that is crowded."""
        rounds: list[list[Step]] = [[]]
        for step in self.model.steps:
            rounds[-1].append(step)
            rounds += [[]] * any(_is_competed(x) for own in step.crowded for x in own.loads)
        return rounds

    def crowders(self, steps: Sequence[Step]) -> set[int]:
        """The stages that crowd their own kind in these steps; if none do, all."""
        loads = (x for step in steps for own in step.crowded for x in own.loads if _is_competed(x))
        return set().union(*(_stages(x, self.model.size) for x in loads)) or set(
            range(len(self.model.stages))
        )

    def by_piece(self, value: Any, name: str) -> Floats:
        model = self.model
        inputs = replace(model.inputs.unread(), fields=model.inputs.fields, read=self.read)
        return Context(inputs, "Community", -1, model.time, model.stages).by_reach(
            value, name, NON_NEGATIVE
        )

    def by_stage(self, value: Any, victim: "_Member", name: str) -> dict[int, Floats]:
        """A coefficient in the victim's river, under the numbers of own stages or else ``_ANY``."""
        stages = self.model.stages
        if isinstance(value, Mapping) and value and set(value) <= set(stages):
            return {stages.index(stage): victim.by_piece(value[stage], name) for stage in value}
        if isinstance(value, Mapping) and value:
            reaches = {*self.model.river.ids, *self.model.river.parents}
            if reaches.isdisjoint(value):
                stray = next(key for key in value if key not in stages)
                raise RivernetError(
                    f"The {name} names {quoted(stray)}, which is no reach and no stage of "
                    f"{self.name}. {choices(stray, stages)}"
                )
        return {_ANY: victim.by_piece(value, name)}


def _is_competed(load: Load) -> bool:
    """Another species can take room, but it cannot serve as a mate."""
    return load.response.when_rare == 1


def _stages(load: Load, size: int) -> set[int]:
    return {int(states[0]) // size for states, _ in load.crowd if len(states)}


class Interactions:
    def __init__(self, models: Mapping[str, Model], competition: Pairs, predation: Pairs) -> None:
        firsts = np.cumsum([0, *(len(model.stages) for model in models.values())]).tolist()
        self.read: set[tuple[On, str]] = set()
        self._members = {
            name: _Member(name, models[name], first, self.read)
            for name, first in zip(models, firsts, strict=False)
        }
        self._stages, some = firsts[-1], next(iter(models.values()))
        self._size, self._time = some.size, some.time
        self._competition, self._predation = (
            {
                (actor, victim): self._members[actor].by_stage(
                    value, self._members[victim], f"{kind} of {actor} on {victim}"
                )
                for (actor, victim), value in pairs.items()
            }
            for kind, pairs in (("competition", competition), ("predation", predation))
        )
        for actor, victim in competition:
            if len(self._members[victim].rounds) == 1:
                raise RivernetError(
                    f"{actor} is to crowd {victim}, whose own kind do not crowd it. Give {victim} "
                    "a layer such as BevertonHolt or Logistic."
                )

    @property
    def are_weak(self) -> bool:
        """Whether they are by crowding alone, and too slight to give one reach two outcomes."""
        names, most = list(self._members), np.zeros((len(self._members),) * 2)
        for (actor, victim), by_stage in self._competition.items():
            if _ANY not in by_stage:
                return False
            most[names.index(actor), names.index(victim)] = by_stage[_ANY].max()
        return not self._predation and bool(abs(np.linalg.eigvals(most)).max() < 1)

    def steps(self, *, interacting: bool = True) -> list[Step]:
        """In discrete time the species are crowded at the same moments, so that none goes first.

        One that is crowded fewer times than the others waits before its last time.
        """
        members = self._members.values()
        last, steps = max(len(own.rounds) for own in members) - 2, []
        for number in range(last + 1):
            waiting = {
                own.name: own.rounds[min(number, len(own.rounds) - 2)]
                for own in members
                if len(own.rounds) > 1
            }
            crowds = {
                own.name: own.crowders(
                    waiting.get(own.name, [])[-1:] if self._time == "discrete" else own.model.steps
                )
                for own in members
            }
            together = []
            for name, (*before, crowded) in waiting.items():
                own = self._members[name]
                if number <= len(own.rounds) - 2:
                    steps += [self._joined([(own, step)]) for step in before]
                if number < len(own.rounds) - 2 or number == last:
                    together.append((own, crowded))
            steps.append(self._joined(together, crowds if interacting else None))
        steps += [self._joined([(own, step)]) for own in members for step in own.rounds[-1]]
        return steps + [self._eaten(interacting)] * bool(self._predation)

    def _joined(
        self,
        parts: Sequence[tuple[_Member, Step]],
        crowds: Mapping[str, set[int]] | None = None,
    ) -> Step:
        """One step of each of some species, at once. ``crowds`` has each one's crowding stages."""
        size, joint = self._size, Step([], [], [], None)
        for own, step in parts:
            count, before = len(own.model.stages) * size, len(joint.flows)
            shifts = own.first * size, (self._stages + joint.transit_blocks) * size - count

            def placed(states: Indices, count: int = count, shifts: Any = shifts) -> Indices:
                return np.asarray(states + np.where(states < count, *shifts))

            flows = [
                replace(
                    x,
                    source=placed(x.source),
                    target=None if x.target is None else placed(x.target),
                )
                for x in step.flows
            ]
            crowded = []
            for one in step.crowded:
                piece, loads = step.flows[one.flow].source % size, []
                for load in one.loads:
                    crowd = [(placed(states), each) for states, each in load.crowd]
                    if crowds and _is_competed(load) and len(piece):
                        crowd += self._rivals(own, load, piece, crowds)
                    loads.append(replace(load, crowd=tuple(crowd)))
                balances = tuple(replace(x, flow=x.flow + before) for x in one.balances)
                crowded.append(Crowded(one.flow + before, tuple(loads), balances))
            supply = joint.supply
            if step.supply is not None:
                arriving = np.bincount(placed(np.arange(count)), step.supply, self._stages * size)
                supply = arriving if supply is None else supply + arriving
            joint = Step(
                joint.flows + flows,
                joint.stages + [own.first + stage for stage in step.stages],
                joint.transit_stages + [own.first + stage for stage in step.transit_stages],
                min(filter(None, (joint.scale_km, step.scale_km)), default=None),
                supply,
                joint.halts or step.halts,
                (*joint.crowded, *crowded),
            )
        return joint

    def _rivals(
        self,
        victim: _Member,
        load: Load,
        piece: Indices,
        crowds: Mapping[str, set[int]],
    ) -> list[tuple[Indices, Floats]]:
        """The other species' part of a load: their states, and what one individual there adds."""
        size, found = self._size, []
        own = {victim.model.stages[states[0] // size]: each for states, each in load.crowd}
        heaviest = np.max(list(own.values()), axis=0)
        for (name, crowded), by_stage in self._competition.items():
            if crowded != victim.name:
                continue
            actor, alike = self._members[name], _ANY in by_stage
            for stage in sorted(crowds[name] if alike else by_stage):
                each = own.get(actor.model.stages[stage], heaviest) if alike else heaviest
                weight = by_stage[_ANY if alike else stage][piece] * each
                found.append(((actor.first + stage) * size + piece, weight))
        return found

    def _eaten(self, interacting: bool) -> Step:
        """Prey die at a rate in proportion to the predators on each kilometre, after all else."""
        size, discrete = self._size, self._time == "discrete"
        piece, flows, crowded, stages = np.arange(size), list[Flow](), [], list[int]()
        for prey in self._members.values():
            hunters = {a: x for (a, eaten), x in self._predation.items() if eaten == prey.name}
            if not hunters:
                continue
            km = prey.model.river.required("reach", "length_km")
            per_km, crowd = (km > 0) / (km + (km == 0)), []
            for name, by_stage in hunters.items():
                actor = self._members[name]
                for stage in range(len(actor.model.stages)):
                    if (rate := by_stage.get(stage, by_stage.get(_ANY))) is not None:
                        crowd.append(((actor.first + stage) * size + piece, rate * per_km))
            response = RESPONSES["ricker" if discrete else "logistic"]
            loads = (Load(response, tuple(crowd), np.zeros(size, bool)),) * interacting
            for stage in range(prey.first, prey.first + len(prey.model.stages)):
                here = stage * size + piece
                lost = Flow.loss(here, np.zeros(size))
                stay = Flow.transition(here, here, np.full(size, float(discrete)))
                crowded += [Crowded(len(flows), loads, (Balance(len(flows) + 1),))] * len(loads)
                flows += [stay, lost] if discrete else [lost, stay]
                stages.append(stage)
        return Step(flows, stages, [], None, crowded=tuple(crowded))
