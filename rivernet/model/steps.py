"""Run the layers, and hold the flows they return to the contract."""

from collections.abc import Sequence
from dataclasses import dataclass, replace
from typing import Any, get_args

import numpy as np

from rivernet.arrays import Floats, Indices
from rivernet.errors import RivernetError
from rivernet.layers import Context, FieldLayer, Flow
from rivernet.layers.contract import Kind, Time
from rivernet.layers.sites import Inputs
from rivernet.model.capacities import Act, checked_crowding, crowded_steps, spread
from rivernet.model.crowding import Crowded
from rivernet.model.schedule import Member
from rivernet.network.attributes import NON_NEGATIVE, ROUNDING, SUMMED_PROBABILITY
from rivernet.numerics.autodiff import plain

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

    def stage_of_block(self, stages: int) -> Indices:
        """The stage of those in each block of states, in a model with so many ``stages``."""
        return np.array([*range(stages), *self.transit_stages])

    def sharing_states_with(self, twin: "Step") -> "Step":
        """This step, holding the equal arrays of states of another in place of its own."""
        pairs = zip(self.flows, twin.flows, strict=True)
        flows = [replace(own, source=other.source, target=other.target) for own, other in pairs]
        return replace(self, flows=flows)

    def amounts_at(self, population: Floats) -> list[Any]:
        """Each flow's amount where the population is as given; the flows stay complete.

        ``population`` is by census state. In discrete time it is the one that this step meets.
        """
        amounts: list[Any] = [flow.amount for flow in self.flows]
        for crowded in self.crowded:
            low = amounts[crowded.flow]
            amounts[crowded.flow] = now = crowded.amount(low, population)
            for balance in crowded.balances:
                amounts[balance.flow] = amounts[balance.flow] + balance.gathered(low - now)
        return amounts

    def at(self, population: Floats) -> "Step":
        """This step with the amounts of one population."""
        pairs = zip(self.flows, self.amounts_at(population), strict=True)
        return replace(self, flows=[replace(flow, amount=amount) for flow, amount in pairs])


def run_layers(
    turns: Sequence[Member], inputs: Inputs, time: Time, stages: tuple[str, ...]
) -> list[Step]:
    """A step for each turn that a flow layer takes."""
    acts = []
    current: dict[int, Act] = {}  # A repeated layer gives the same flows until a field changes.
    is_cut = inputs.river.has("reach", "parent_reach")
    for member in turns:
        layer, name = member.layer, member.name
        if member.number not in current:
            label = name if member.phase is None else f"{name} in {member.phase}"
            river = Context(inputs, label, member.number, time, stages)
            if isinstance(layer, FieldLayer):
                for field, values in layer.fields(river).items():
                    inputs.fields[field] = spread(values, river.reaches, f"{name}: {field}")
                current.clear()
                continue
            flows = [_checked(flow, river, name) for flow in layer.flows(river)]
            step = _completed(flows, river, None if inputs.probe else layer.scale_km(river))
            halting_km = layer.halting_km(river) if is_cut else None
            current[member.number] = Act(
                member, river, step, layer.crowds_births(river), halting_km
            )
        acts.append(current[member.number])
    return crowded_steps(acts)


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
    amount = spread(flow.amount, len(source), f"{label}'s amount")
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
        flows.append(Flow.transition(block * size + reaches, home, staying))
    touched_stages = sorted(block for block in blocks if block < stages)
    return Step(flows, touched_stages, river.transit_stages, scale_km)
