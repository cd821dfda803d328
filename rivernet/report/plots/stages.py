"""The life cycle as a diagram."""

from collections import defaultdict
from typing import Any

import numpy as np
from matplotlib.lines import Line2D
from matplotlib.patches import Circle, FancyArrowPatch
from matplotlib.path import Path

from rivernet.arrays import Floats
from rivernet.errors import RivernetError, choices
from rivernet.layers import FlowLayer
from rivernet.model.model import Model, check_model
from rivernet.report.colours import COLOURS
from rivernet.report.plots.style import Axes, axes, literal

RADIUS = 0.27
STYLES: dict[str, dict[str, Any]] = {
    "birth": {"color": COLOURS[1], "linestyle": "--"},
    "transition": {"color": COLOURS[0], "linestyle": "-"},
}
BACKING = {"facecolor": "white", "edgecolor": "none", "pad": 1}
Arrow = tuple[str, int, int]
"""The kind of flow, and the stages that it comes from and goes to."""


def life_cycle(model: Model, *, ax: Axes | None = None, phase: str | None = None) -> Axes:
    """Draw a model's stages, with an arrow for each kind of birth and each way to survive.

    An arrow gives its amount for one individual, or the range where that varies between reaches,
    layers or seasons. Movement is left out. In continuous time the amounts are rates, and each
    stage shows its death rate.

    Parameters
    ----------
    model : DiscreteModel or ContinuousModel
        The model whose stages are drawn.
    ax : matplotlib.axes.Axes, optional
        The axes to draw on. By default a new figure is made.
    phase : str, optional
        The one season to show. By default all are shown together.

    Returns
    -------
    matplotlib.axes.Axes
        The axes that were drawn on.

    Examples
    --------
    >>> import rivernet as rn
    >>> life = rn.layers.LifeCycle(
    ...     births={("adult", "young"): 2.0},
    ...     transitions={("young", "adult"): 0.3, ("adult", "adult"): 0.5},
    ... )
    >>> ax = life_cycle(rn.DiscreteModel(rn.generators.chain(3), [life]))
    """
    check_model(model)
    ranges, ax = _ranges(model, phase), axes(ax)
    stages = len(model.stages)
    size = "medium" if stages <= 3 else "x-small"
    text = {"ha": "center", "va": "center", "fontsize": size}
    for at, stage in enumerate(model.stages):
        ax.add_patch(Circle((at, 0), RADIUS, facecolor="#F2F2F2", edgecolor="black"))
        deaths = ranges.pop(("loss", at, at), None)
        ax.text(at, 0, literal(stage) + (f"\ndies at {deaths}" if deaths else ""), **text)
    top = RADIUS
    for (kind, source, target), amount in ranges.items():
        side = 1 if kind == "birth" else -1  # Births go above the row, and survival below.
        if source == target:
            height = _loop(ax, source, side, STYLES[kind])
        else:
            height = _bow(ax, source, target, side, STYLES[kind])
        ax.text((source + target) / 2, side * max(height, 0.1), amount, bbox=BACKING, **text)
        top = max(top, height + 0.2)
    words = {"birth": "births", "transition": "survival" if model.threshold else "transitions"}
    keys = [Line2D([], [], label=words[kind], **style) for kind, style in STYLES.items()]
    place = {"loc": "upper center", "bbox_to_anchor": (0.5, 0), "ncols": 2}
    ax.legend(handles=keys, fontsize="small", frameon=False, **place)
    ax.set(xlim=(-0.6, stages - 0.4), ylim=(-top - 0.05, top + 0.05), aspect="equal")
    ax.set_axis_off()
    return ax


def _ranges(model: Model, phase: str | None) -> dict[Arrow, str]:
    """Each arrow's amounts in words, from the layers that keep individuals in their reach."""
    turns = [turn for turn in model.schedule.turns if isinstance(turn.layer, FlowLayer)]
    phases = dict.fromkeys(turn.phase for turn in turns if turn.phase is not None)
    if phase is not None and phase not in phases:
        raise RivernetError(f"The model has no phase {phase!r}. {choices(phase, phases)}")
    size = len(model.river.ids)
    amounts: dict[Arrow, list[float]] = defaultdict(list)
    for turn, step in zip(turns, model.steps, strict=True):
        moves = step.transit_blocks or any(flow.kind == "move" for flow in step.flows)
        if moves or (phase is not None and turn.phase not in (phase, None)):
            continue
        by_reach: dict[Arrow, Floats] = defaultdict(lambda: np.zeros(size))
        for flow in step.flows:
            source, reach = np.divmod(flow.source, size)
            target = source if flow.target is None else flow.target // size
            amount = np.broadcast_to(flow.amount, len(source))
            for one, other in {*zip(source.tolist(), target.tolist(), strict=True)}:
                own = (source == one) & (target == other)
                by_reach[flow.kind, one, other] += np.bincount(reach[own], amount[own], size)
        for arrow, values in by_reach.items():
            amounts[arrow] += [values.min(), values.max()]
    # In continuous time staying is the sum of the other rates; in discrete time dying is.
    implied = "loss" if model.time == "discrete" else "transition"
    return {
        (kind, one, other): " to ".join(dict.fromkeys([f"{min(ends):.3g}", f"{max(ends):.3g}"]))
        for (kind, one, other), ends in amounts.items()
        if max(ends) > 0 and (kind != implied or one != other)
    }


def _bow(ax: Axes, source: int, target: int, side: int, style: dict[str, str]) -> float:
    """Draw an arrow between two stages, and return how far it rises from the row."""
    way, span = np.sign(target - source), abs(target - source)
    if side < 0 and target == source + 1:
        lift, bend = 0.0, 0.0
    else:
        lift, bend = RADIUS * 0.8, 0.6 if (way > 0) == (side < 0) else 0.5
    inset = (RADIUS**2 - lift**2) ** 0.5
    ends = (source + way * inset, side * lift), (target - way * inset, side * lift)
    _arrow(ax, *ends, connectionstyle=f"arc3,rad={-way * side * bend}", **style)
    return float(lift + bend * (span - 2 * inset) / 2)


def _loop(ax: Axes, stage: int, side: int, style: dict[str, str]) -> float:
    """Draw an arrow from a stage to itself, and return how far from the row its label goes."""
    x, y = np.array([[-0.07, -0.3, 0.3, 0.07], [0.26, 0.6, 0.6, 0.26]])
    points = np.column_stack([stage + x, side * y])
    _arrow(ax, path=Path(points, [Path.MOVETO, *[Path.CURVE4] * 3]), **style)
    return 0.62


def _arrow(ax: Axes, *ends: Any, **style: Any) -> None:
    ax.add_patch(FancyArrowPatch(*ends, arrowstyle="-|>", mutation_scale=14, lw=1.4, **style))
