"""Check the layers' crowding, and lay it out along the flows that it acts on."""

from collections.abc import Callable, Iterator, Mapping, Sequence
from dataclasses import dataclass, replace
from functools import cache, reduce
from itertools import count
from typing import Any

import numpy as np

from rivernet.arrays import Indices
from rivernet.errors import RivernetError, listing
from rivernet.layers import Context, Flow
from rivernet.layers.flows import Crowding, Kind
from rivernet.layers.recall import unless_changed
from rivernet.layers.responses import RESPONSES, Response
from rivernet.layers.sites import Inputs
from rivernet.model.crowding import Balance, Crowded, Load
from rivernet.model.dead_ends import sharing
from rivernet.model.schedule import Member
from rivernet.model.steps import Step
from rivernet.network.attributes import NON_NEGATIVE
from rivernet.numerics.autodiff import Traced, plain

_LEAST_CAPACITY = 1e-150
"""A smaller one counts as none, since loads on it would overflow."""

Sharing = Callable[[Any], Any]


@dataclass(frozen=True, eq=False)
class Act:
    """All that one run of a flow layer gave."""

    member: Member
    river: Context
    step: Step
    on_births: tuple[tuple[str, ...], Crowding] | None
    dead_ends: tuple[Any, Any, Any] | None

    def stages_left(self, flow: Flow) -> Indices:
        return self.step.stage_of_block(len(self.river.stages))[flow.source // self.river.reaches]


def spread(values: Any, size: int, label: str) -> Any:
    """What a layer gave, one number or ``size`` of them, as an array of that size."""
    values = values if isinstance(values, Traced) else np.asarray(values, float)
    if values.shape not in ((), (size,)):
        raise RivernetError(f"{label} has shape {values.shape}. Give one number, or {size:,}.")
    return values if values.shape else np.broadcast_to(values, (size,))


def checked_crowding(crowding: Crowding, kind: Kind, river: Context, layer: str) -> Crowding:
    """The same, with one value a reach throughout."""
    form, adds = getattr(crowding, "form", None), kind == "loss"
    response = RESPONSES.get(form) if isinstance(form, str) else form
    if not isinstance(response, Response) or response.adds != adds:
        forms = [repr(name) for name, own in RESPONSES.items() if own.adds == adds]
        raise RivernetError(
            f"{layer} crowds a {kind} with {form or crowding!r}. Give a Crowding whose form is "
            f"{' or '.join(forms)}, or a Response with adds = {adds}."
        )
    when_rare = np.atleast_1d(response.value(np.zeros(1)))
    if not abs(when_rare[0] - (not adds)) <= 1e-12:
        raise RivernetError(
            f"{layer}: {type(response).__name__} is {when_rare[0]:g} at a load of 0. Make it "
            f"{not adds:d}, since a flow's amount is its value when the population is rare."
        )
    if kind == "loss" and river.time == "discrete":
        raise RivernetError(
            f"{layer} crowds a loss in discrete time. Crowd the transition of those who survive."
        )

    def by_reach(values: Any, name: str) -> Any:
        values = spread(values, river.reaches, f"{layer}: {name}")
        river.require(values, name, NON_NEGATIVE)
        return values

    by = crowding.by
    if by is not None:
        if not isinstance(by, Mapping) or not by:
            raise RivernetError(f"{layer} is crowded by {by!r}. Give a weight for some stage.")
        by = {stage: by_reach(by[stage], f"the weight of {stage!r}") for stage in by}
    return Crowding(response, by_reach(crowding.capacity, "capacity"), by)


def crowded_steps(acts: Sequence[Act], inputs: Inputs) -> list[Step]:
    """The step of each act, with its own crowding and that which other layers put on its births."""
    loads: dict[Act, dict[int, list[Load]]] = {act: {} for act in acts}
    if not any(act.on_births or any(flow.crowding for flow in act.step.flows) for act in loads):
        return [act.step for act in acts]
    shared = _sharing(list(loads), inputs)
    for act, own in loads.items():
        for number, flow in enumerate(act.step.flows):
            for crowding in flow.crowding:
                stages = np.unique(act.stages_left(flow)).tolist()
                own.setdefault(number, []).append(_load(flow, crowding, stages, act.river, shared))
    for rule in {act.member.number: act for act in loads if act.on_births}.values():
        for act, number, load in _on_births(rule, list(loads), shared):
            loads[act].setdefault(number, []).append(load)
    steps = {act: _with_loads(act, own) if own else act.step for act, own in loads.items()}
    return [steps[act] for act in acts]


def _sharing(acts: Sequence[Act], inputs: Inputs) -> Sharing:
    halting = [act for act in acts if act.dead_ends]
    if not halting:
        return lambda capacity: capacity
    ends, number = [act.dead_ends or () for act in halting], count()

    @cache
    def share() -> Sharing:
        each = zip(*ends, strict=True)
        return sharing(halting[0].river, *(reduce(np.maximum, own) for own in each))

    def shared(capacity: Any) -> Any:
        grounds = [capacity, *ends]
        return unless_changed(inputs, ("room", next(number)), grounds, lambda: share()(capacity))

    return shared


def _on_births(rule: Act, acts: Sequence[Act], shared: Sharing) -> Iterator[tuple[Act, int, Load]]:
    assert rule.on_births
    river, member, (names, crowding) = rule.river, rule.member, rule.on_births
    crowding = checked_crowding(crowding, "birth", river, member.name)
    parents = [river.stages.index(stage) for stage in river.chosen_stages(names)]
    births, breeding = [], set()
    for act in (act for act in acts if member.phase in (None, act.member.phase)):
        for number, flow in enumerate(act.step.flows):
            if flow.kind == "birth":
                stages = act.stages_left(flow)
                if (chosen := np.isin(stages, parents)).any():
                    births.append((act, number, chosen))
                    breeding.update(np.flatnonzero(np.bincount(stages[chosen])).tolist())
    if not births:
        where = "" if member.phase is None else f" in {member.phase}"
        raise RivernetError(
            f"{member.name} crowds the births of {listing(map(repr, names))}, and no layer gives "
            f"any{where}. Name the parents' stage, or crowd survival instead."
        )
    for act, number, chosen in births:
        flow = act.step.flows[number]
        yield act, number, _load(flow, crowding, sorted(breeding), river, shared, chosen)


def _load(
    flow: Flow,
    crowding: Crowding,
    stages: Sequence[int],
    river: Context,
    shared: Sharing,
    chosen: Any = True,
) -> Load:
    """A checked crowding of the ``chosen`` entries; by these ``stages`` if it names none."""
    reach = flow.source % river.reaches
    weights: Any = crowding.by or {river.stages[stage]: np.ones(river.reaches) for stage in stages}
    capacity = shared(crowding.capacity)
    empty = plain(capacity) < _LEAST_CAPACITY
    crowd = tuple(
        (river.states(stage)[reach], (weight / (capacity + empty))[reach] * chosen)
        for stage, weight in weights.items()
    )
    felt = sum(plain(weight) for weight in weights.values()) > 0
    traced = capacity[reach] if isinstance(capacity, Traced) else None
    assert isinstance(crowding.form, Response)
    return Load(crowding.form, crowd, (empty & felt)[reach] & chosen, traced)


def _with_loads(act: Act, loads: Mapping[int, Sequence[Load]]) -> Step:
    flows, size, crowded = list(act.step.flows), act.river.reaches, []
    # The flows of those who stay come last, one for each block.
    staying = {flow.source[0] // size: at for at, flow in enumerate(flows) if len(flow.source)}
    for number, own in loads.items():
        source, balances = flows[number].source, []
        if flows[number].kind == "birth":
            for load in (load for load in own if load.response.when_rare != 1):
                felt = (sum(plain(each) for _, each in load.crowd) > 0) & ~load.no_room
                rare = flows[number].amount * np.where(felt, load.response.when_rare, 1)
                flows[number] = replace(flows[number], amount=rare)
        elif act.river.time == "discrete":
            balances.append(Balance(len(flows)))
            flows.append(Flow.loss(source, np.zeros(len(source))))
        else:
            for block in np.unique(source // size):
                entries = np.flatnonzero(source // size == block)
                balances.append(Balance(staying[block], (entries, source[entries] % size, size)))
        crowded.append(Crowded(number, tuple(own), tuple(balances)))
    return replace(act.step, flows=flows, crowded=tuple(crowded))
