"""Run the layers, and hold the flows they return to the contract."""

from collections.abc import Sequence
from dataclasses import dataclass, replace
from typing import Any, get_args

import numpy as np

from rivernet.arrays import Floats, Indices
from rivernet.errors import RivernetError, listing
from rivernet.layers import Context, FieldLayer, Flow
from rivernet.layers.contract import Crowding, Kind, Time
from rivernet.layers.sites import Inputs
from rivernet.model.crowding import Balance, Crowded, Load, checked_crowding, load_on
from rivernet.model.schedule import Member
from rivernet.network.attributes import NON_NEGATIVE, ROUNDING, SUMMED_PROBABILITY
from rivernet.numerics.autodiff import Traced, plain

_KINDS = get_args(Kind)


@dataclass(frozen=True)
class Step:
    """One flow layer's flows, complete: they include those who stay.

    State ``block * reaches + reach`` is in the stage of that number, or in a later transit block.
    """

    flows: list[Flow]
    stages: list[int]
    """The stages that the flows touch."""
    transit_stages: list[int]
    """For each transit block, the stage that its travellers are in."""
    scale_km: float | None
    crowded: tuple[Crowded, ...] = ()
    """The flows whose amounts depend on density. Their own ``crowding`` is folded in here."""

    @property
    def transit_blocks(self) -> int:
        return len(self.transit_stages)

    def amounts_at(self, population: Floats) -> list[Any]:
        """Each flow's amount where the population is as given; the flows stay complete.

        ``population`` has the shape ``(..., stages * reaches)``. In discrete time it is the one
        that this step meets. An amount that density leaves alone is the flow's own array; the
        others get the population's leading axes.
        """
        amounts: list[Any] = [flow.amount for flow in self.flows]
        for crowded in self.crowded:
            low = amounts[crowded.flow]
            amounts[crowded.flow] = now = crowded.amount(low, population)
            for balance in crowded.balances:
                amounts[balance.flow] = amounts[balance.flow] + balance.gathered(low - now)
        return amounts


def run_layers(
    turns: Sequence[Member], inputs: Inputs, time: Time, stages: tuple[str, ...]
) -> list[Step]:
    """A step for each turn that a flow layer takes."""
    steps, phases = [], []
    on_births: dict[int, _OnBirths] = {}
    current: dict[int, Step] = {}  # A repeated layer gives the same flows until a field changes.
    for member in turns:
        layer, name = member.layer, member.name
        if member.number not in current:
            label = name if member.phase is None else f"{name} in {member.phase}"
            river = Context(inputs, label, member.number, time, stages)
            if isinstance(layer, FieldLayer):
                for field, values in layer.fields(river).items():
                    inputs.fields[field] = _spread(values, river.reaches, f"{name}: {field}")
                current.clear()
                continue
            flows = [_checked(flow, river, name) for flow in layer.flows(river)]
            scale_km = None if inputs.probe else layer.scale_km(river)
            current[member.number] = _completed(flows, river, scale_km)
            if crowds := layer.crowds_births(river):
                crowding = checked_crowding(crowds[1], "birth", river, name)
                on_births[member.number] = _OnBirths(member, river, crowds[0], crowding)
        steps.append(current[member.number])
        phases.append(member.phase)
    for rule in on_births.values():
        steps = rule.applied(steps, phases)
    return steps


def _spread(values: Any, size: int, label: str) -> Any:
    values = values if isinstance(values, Traced) else np.asarray(values, float)
    if values.shape not in ((), (size,)):
        raise RivernetError(f"{label} has shape {values.shape}. Give one number, or {size:,}.")
    return values if values.shape else np.broadcast_to(values, (size,))


def _checked(flow: Flow, river: Context, layer: str) -> Flow:
    if not isinstance(flow, Flow) or flow.kind not in _KINDS:
        raise RivernetError(f"{layer} gave {flow!r}. Give Flow.birth, .transition, .move or .loss.")
    label = f"{layer}: a {flow.kind}"
    source = np.asarray(flow.source)
    target = None if flow.kind == "loss" else np.asarray(flow.target)
    limit = (len(river.stages) + len(river.transit_stages)) * river.reaches
    for states in (source,) if target is None else (source, target):
        shaped = states.ndim == 1 and states.shape == source.shape and states.dtype.kind == "i"
        if not shaped or (len(states) and not 0 <= states.min() <= states.max() < limit):
            raise RivernetError(
                f"{label} names states that do not exist. Give arrays of equal length, taken from "
                "river.states or river.transit."
            )
    amount = _spread(flow.amount, len(source), f"{label}'s amount")
    NON_NEGATIVE.check(plain(amount), label, lambda at: river.place(source[at] % river.reaches))
    crowding = tuple(checked_crowding(one, flow.kind, river, layer) for one in flow.crowding)
    if crowding and flow.kind != "birth" and (source >= len(river.stages) * river.reaches).any():
        raise RivernetError(f"{label} out of transit is crowded. Crowd those who settle instead.")
    return Flow(flow.kind, source, target, amount, crowding)


def _completed(flows: list[Flow], river: Context, scale_km: float | None) -> Step:
    size, stages = river.reaches, len(river.stages)
    settles_as = [*range(stages), *river.transit_stages]
    touched = np.zeros(len(settles_as) * size, bool)
    for flow in flows:
        touched[flow.source] = True
        if flow.target is not None:
            touched[flow.target] = True
    blocks = {*np.flatnonzero(touched.reshape(-1, size).any(axis=1)).tolist()}
    blocks |= {settles_as[block] for block in blocks}

    leaving = [flow for flow in flows if flow.kind != "birth"]
    taken: Any = np.bincount(
        np.concatenate([np.zeros(0, np.intp), *(flow.source for flow in leaving)]),
        np.concatenate([np.zeros(0), *(flow.amount for flow in leaving)]),
        len(touched),
    )
    reaches = np.arange(size)
    stays: dict[int, int] = {}
    for block in sorted(blocks):
        gone = taken[block * size : (block + 1) * size]
        if river.time == "continuous" and block < stages:
            staying = -gone
        else:
            name = f"the chance that stage {river.stages[settles_as[block]]!r} leaves or dies"
            river.require(gone, name, SUMMED_PROBABILITY)
            # A remainder that is only rounding would join fragments that are apart.
            staying = 1 - gone
            staying = staying - np.where(plain(staying) <= ROUNDING, plain(staying), 0)
        home = settles_as[block] * size + reaches
        stays[block] = len(flows)
        flows.append(Flow.transition(block * size + reaches, home, staying))
    touched_stages = sorted(block for block in blocks if block < stages)
    crowded = tuple(
        _crowded(flows, number, stays, river)
        for number in range(len(flows))
        if flows[number].crowding
    )
    return Step(flows, touched_stages, river.transit_stages, scale_km, crowded)


def _crowded(flows: list[Flow], number: int, stays: dict[int, int], river: Context) -> Crowded:
    """In discrete time this adds a loss to ``flows``, for those whom crowding kills."""
    flow, size = flows[number], river.reaches
    blocks = flow.source // size
    own = np.unique(_stages_left(flow, river.transit_stages, river)).tolist()
    loads = tuple(load_on(flow, one, own, river) for one in flow.crowding)
    if flow.kind == "birth":
        return Crowded(number, loads)
    if river.time == "discrete":
        flows.append(Flow.loss(flow.source, np.zeros(len(blocks))))
        return Crowded(number, loads, (Balance(len(flows) - 1),))
    balances = []
    for block in own:
        entries = np.flatnonzero(blocks == block)
        balances.append(Balance(stays[block], (entries, flow.source[entries] % size, size)))
    return Crowded(number, loads, tuple(balances))


def _stages_left(flow: Flow, transit_stages: list[int], river: Context) -> Indices:
    settles_as: Indices = np.array([*range(len(river.stages)), *transit_stages])
    return settles_as[flow.source // river.reaches]


@dataclass(frozen=True)
class _OnBirths:
    """One layer's crowding of the births of others."""

    member: Member
    river: Context
    parents: tuple[str, ...]
    crowding: Crowding

    def applied(self, steps: list[Step], phases: list[str | None]) -> list[Step]:
        river, phase = self.river, self.member.phase
        parents = [river.stages.index(stage) for stage in river.chosen_stages(self.parents)]
        within = {id(s): s for s, own in zip(steps, phases, strict=True) if phase in (None, own)}
        births, breeding = [], set()
        for key, step in within.items():
            for number, flow in enumerate(step.flows):
                if flow.kind == "birth":
                    stages = _stages_left(flow, step.transit_stages, river)
                    if (chosen := np.isin(stages, parents)).any():
                        births.append((key, number, chosen))
                        breeding.update(np.flatnonzero(np.bincount(stages[chosen])).tolist())
        if not births:
            where = "" if phase is None else f" in {phase}"
            raise RivernetError(
                f"{self.member.name} crowds the births of {listing(map(repr, self.parents))}, and "
                f"no layer gives any{where}. Name the parents' stage, or crowd survival instead."
            )
        for key, number, chosen in births:
            step = within[key]
            load = load_on(step.flows[number], self.crowding, sorted(breeding), river, chosen)
            within[key] = replace(step, crowded=_with_load(step.crowded, number, load))
        return [within.get(id(step), step) for step in steps]


def _with_load(crowded: tuple[Crowded, ...], flow: int, load: Load) -> tuple[Crowded, ...]:
    before = next((one.loads for one in crowded if one.flow == flow), ())
    return (*(one for one in crowded if one.flow != flow), Crowded(flow, (*before, load)))
