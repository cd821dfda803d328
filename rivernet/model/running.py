"""Run the layers, and hold the flows they return to the contract."""

from collections.abc import Callable, Sequence
from dataclasses import replace
from functools import partial
from typing import Any, get_args

import numpy as np

from rivernet.errors import RivernetError
from rivernet.layers import Context, FieldLayer, Flow, FlowLayer
from rivernet.layers.flows import Kind, Time
from rivernet.layers.recall import as_before, recalled
from rivernet.layers.sites import Inputs
from rivernet.model.capacities import Act, checked_crowding, crowded_steps, spread
from rivernet.model.schedule import Member
from rivernet.model.steps import Step
from rivernet.network.attributes import NON_NEGATIVE, ROUNDING, SUMMED_PROBABILITY
from rivernet.numerics.autodiff import plain

_KINDS = get_args(Kind)


def run_layers(
    turns: Sequence[Member], inputs: Inputs, time: Time, stages: tuple[str, ...]
) -> list[Step]:
    """A step for each turn that a flow layer takes."""
    acts = []
    current: dict[int, Act] = {}  # A repeated layer gives the same flows until a field changes.
    inputs.keeps_origin = any(
        isinstance(m.layer, FlowLayer) and m.layer.needs_origin() for m in turns
    )
    for member in turns:
        layer, name = member.layer, member.name
        if member.number not in current:
            label = name if member.phase is None else f"{name} in {member.phase}"
            context = partial(Context, layer=label, number=member.number, time=time, stages=stages)
            work = partial(_fields if isinstance(layer, FieldLayer) else _flows, layer, context)
            found: Any = recalled(inputs, member.number, layer, work)
            if isinstance(layer, FieldLayer):
                inputs.fields.update(found)
                current.clear()
                continue
            current[member.number] = Act(member, context(inputs), *found)
        acts.append(current[member.number])
    return crowded_steps(acts, inputs)


def _fields(layer: Any, context: Callable[[Inputs], Context], inputs: Inputs) -> dict[str, Any]:
    river, found = context(inputs), {}
    for field, values in layer.fields(river).items():
        whole = spread(values, river.reaches, f"{type(layer).__name__}: {field}")
        found[field] = as_before(inputs, (river.layer_number, field), whole)
    return found


def _flows(layer: Any, context: Callable[[Inputs], Context], inputs: Inputs) -> tuple[Any, ...]:
    river = context(inputs)
    flows = [_checked(flow, river, type(layer).__name__) for flow in layer.flows(river)]
    halts = type(layer).halting_km is not FlowLayer.halting_km
    scale_km = None if inputs.probes else layer.scale_km(river)
    step = replace(_completed(flows, river), scale_km=scale_km, halts=halts)
    dead_ends = _dead_ends(layer, river, inputs) if halts and inputs.river.is_cut else None
    return step, layer.crowds_births(river), dead_ends


def _dead_ends(layer: FlowLayer, river: Context, inputs: Inputs) -> tuple[Any, Any, Any] | None:
    """The layer's halting length and mean trip by reach, and its chance of crossing each link."""
    if (halting_km := layer.halting_km(river)) is None:
        return None
    crossing: Any = np.ones(len(river.above))
    for role in ("pass_up", "pass_down"):
        for (number, name), parameter in list(inputs.passage.get(role, {}).items()):
            if number == river.layer_number:
                crossing = crossing * river.passage(role, parameter, name)
    travel_km = layer.travel_km(river)
    return halting_km, 1.0 if travel_km is None else travel_km, crossing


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
    in_transit = source.max(initial=0) >= len(river.stages) * river.reaches
    if crowding and flow.kind != "birth" and in_transit:
        raise RivernetError(f"{label} out of transit is crowded. Crowd those who settle instead.")
    if (flow.kind == "supply" or flow.is_harvest) and (crowding or in_transit):
        raise RivernetError(f"{label} must be of a stage, and must not be crowded.")
    return Flow(flow.kind, source, target, amount, crowding, flow.is_harvest)


def _completed(flows: list[Flow], river: Context) -> Step:
    size, stages = river.reaches, len(river.stages)
    settles_as = [*range(stages), *river.transit_stages]
    touched = np.zeros(len(settles_as) * size, bool)
    for flow in flows:
        touched[flow.source] = True
        if flow.target is not None:
            touched[flow.target] = True
    blocks = {*np.flatnonzero(touched.reshape(-1, size).any(axis=1)).tolist()}
    blocks |= {settles_as[block] for block in blocks}

    supplies = [flow for flow in flows if flow.kind == "supply"]
    each = (np.bincount(flow.source, flow.amount, stages * size) for flow in supplies)
    supply = sum(each) if supplies else None
    flows = [flow for flow in flows if flow.kind != "supply"]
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
    return Step(flows, touched_stages, river.transit_stages, None, supply)
