"""The river, coloured by a result."""

from typing import Any

import networkx as nx
import numpy as np
import pandas as pd
from matplotlib import colormaps
from matplotlib.cm import ScalarMappable
from matplotlib.collections import LineCollection
from matplotlib.colors import LogNorm, Normalize, to_rgba_array
from matplotlib.lines import Line2D

from rivernet.arrays import Floats, Indices
from rivernet.errors import RivernetError, choices
from rivernet.network.attributes import ANY, POSITIVE
from rivernet.network.barriers import find_barriers
from rivernet.network.snapshot import Snapshot
from rivernet.report.colours import COLOURS
from rivernet.report.layout import Layout, lay_out
from rivernet.report.plots.style import FAINT, GREY, RISING, SIGNED, Axes, axes, literal
from rivernet.report.plots.values import Placed, Values, placed

DECADES = 12
"""The most that a log scale spans unless told: drift spreads abundance over hundreds."""


def river(
    river: nx.DiGraph,
    values: Values | None = None,
    *,
    ax: Axes | None = None,
    stage: str | None = None,
    log: bool = False,
    limits: tuple[float, float] | None = None,
    cmap: Any = None,
    label: str | None = None,
    barriers: bool = True,
    schematic: bool = False,
) -> Axes:
    """Map a river, coloured by ``values``, with its barriers marked.

    Numbers get a colour bar; other values get a legend. What has no value is pale grey.

    The river is drawn by its geometry, in its own coordinate system, or else by ``x_km`` and
    ``y_km``. With neither, or with ``schematic``, it is a diagram with the outlets at the bottom.

    Parameters
    ----------
    river : networkx.DiGraph
        The river that the values came from.
    values : pandas.Series, mapping or str, optional
        Values by reach, by ``(reach, stage)``, by ``(above, below)`` or by barrier, or the name of
        an attribute. With none, the river has one colour.
    ax : matplotlib.axes.Axes, optional
        The axes to draw on. By default a new figure is made.
    stage : str, optional
        The one stage to show, of values by stage. By default the stages are summed.
    log : bool, default False
        Whether the colours are on a logarithmic scale. Without ``limits`` it spans at most 12
        powers of ten.
    limits : (float, float), optional
        The ends of the colour bar, which gets an arrow where values lie beyond it.
    cmap : str or matplotlib.colors.Colormap, optional
        The colours for numbers. The default suits colour-blind readers.
    label : str, optional
        The text beside the colour bar. By default it is the name of the values.
    barriers : bool, default True
        Whether to mark the barriers.
    schematic : bool, default False
        Whether to draw a diagram even if the river has a map.

    Returns
    -------
    matplotlib.axes.Axes
        The axes that were drawn on.

    Examples
    --------
    >>> import rivernet as rn
    >>> basin = rn.generators.peano(3)
    >>> model = rn.DiscreteModel(basin, [rn.layers.Growth(0.6, 0.5), rn.layers.Hop(0.3, 0.2)])
    >>> ax = river(basin, rn.growth(model).distribution, log=True)
    """
    whole = Snapshot(river)
    shown = None if values is None else placed(whole, values, stage)
    scale = (
        _scale(shown, log, limits, cmap) if shown and shown.numeric and len(shown.sites) else None
    )
    layout, ax = lay_out(whole, river.graph.get("crs"), schematic=schematic), axes(ax)
    widths = _widths(whole)
    overland = np.setdiff1d(np.arange(len(whole.above)), whole.streams)
    _draw(ax, _straight(whole, layout, overland), GREY, 0.5, linestyles=":")
    if not (shown and shown.on == "reach" and len(shown.sites) == len(whole.ids)):
        _draw(ax, layout.reaches, FAINT if shown else COLOURS[0], widths)
    keys = []
    if barriers and (blocked := find_barriers(whole).obstructed).any():
        keys.append(_mark(ax, layout.crossings[whole.streams[blocked]], "none", label="barrier"))
    title = literal(label if label is not None else shown.name if shown else "")
    if shown and scale:
        mapper, beyond = scale
        order = np.argsort(abs(shown.values.to_numpy()), kind="stable")  # The largest on top.
        colours = mapper.to_rgba(np.clip(shown.values.to_numpy()[order], *mapper.get_clim()))
        _colour(ax, whole, layout, shown.on, shown.sites[order], colours, widths)
        ax.figure.colorbar(mapper, ax=ax, label=title, extend=beyond, shrink=0.7)
    elif shown:
        codes, names = pd.factorize(shown.values.map(str), sort=True)
        colours = to_rgba_array(COLOURS)[codes % len(COLOURS)]
        _colour(ax, whole, layout, shown.on, shown.sites, colours, widths)
        if len(names) <= len(COLOURS):
            keys += [
                Line2D([], [], color=colour, label=f"{title}: " * bool(title) + literal(name))
                for name, colour in zip(names, COLOURS, strict=False)
            ]
    if keys:
        place = {"loc": "upper center", "bbox_to_anchor": (0.5, 0), "ncols": 3}
        ax.legend(keys, [key.get_label() for key in keys], fontsize="small", frameon=False, **place)
    ax.set_aspect(layout.aspect)
    ax.autoscale_view()
    ax.set_axis_off()
    return ax


def _scale(
    shown: Placed, log: bool, limits: tuple[float, float] | None, cmap: Any
) -> tuple[Any, str]:
    """The colour of each number, and the ends of the scale that some numbers lie beyond."""
    numbers = shown.values.to_numpy()
    if log and (numbers < 0).any():
        raise RivernetError(
            f"A log scale cannot show {numbers.min():g}. Leave log out, or plot the values' sizes."
        )
    usable = numbers[np.isfinite(numbers) & ((numbers > 0) | (not log))]
    low, high = (usable.min(), usable.max()) if len(usable) else (1.0, 1.0)
    signed = low < 0 < high
    if limits is not None:
        low, high = _checked(limits, log)
        signed = low == -high
    elif signed:
        low, high = min(low, -high), max(high, -low)
    elif high - low <= 1e-12 * abs(high):  # Rounding is not a pattern.
        low, high = (low / 2, high * 2) if log else (low - abs(low), high + (abs(high) or 1))
    elif log:
        low = max(low, high / 10**DECADES)
    beyond = ("neither", "min", "max", "both")[(numbers < low).any() + 2 * (numbers > high).any()]
    usual = SIGNED if signed else RISING.reversed() if high <= 0 else RISING
    norm = (LogNorm if log else Normalize)(low, high)
    if isinstance(cmap, str) and cmap not in colormaps:
        raise RivernetError(f"There is no colour map {cmap!r}. {choices(cmap, colormaps)}")
    return ScalarMappable(norm, usual if cmap is None else cmap), beyond


def _checked(limits: tuple[float, float], log: bool) -> tuple[float, float]:
    if np.shape(limits) == (2,):
        for limit in limits:
            (POSITIVE if log else ANY).check_argument(limit, "A limit")
        if limits[0] < limits[1]:
            return limits[0], limits[1]
    raise RivernetError(f"limits is {limits!r}. Give two numbers, the lower first.")


def _widths(river: Snapshot) -> Floats:
    """Thinner on a larger river, and wider downstream where the river says how large it is."""
    usual = float(np.clip(9 / len(river.ids) ** 0.25, 0.5, 3))
    for name in ("drainage_km2", "discharge_m3s"):
        size = np.fmax(river.numbers("reach", name)[0], 0)
        if 0 < size.max() < np.inf:
            return np.asarray(usual * 0.6 + 2.5 * np.sqrt(size / size.max()))
    return np.full(len(river.ids), usual)


def _colour(
    ax: Axes,
    river: Snapshot,
    layout: Layout,
    on: str,
    sites: Indices,
    colours: Floats,
    widths: Floats,
) -> None:
    if on == "barrier":
        _mark(ax, layout.crossings[sites], colours, s=70)
    elif on == "reach":
        _draw(ax, [layout.reaches[reach] for reach in sites], colours, widths[sites])
    else:
        # A link is drawn as the reach above it, unless it has to share that reach.
        above = river.above[sites]
        ways_down = np.bincount(river.above[river.streams], minlength=len(river.ids))
        lines = _straight(river, layout, sites)
        for at in np.flatnonzero((ways_down[above] == 1) & np.isin(sites, river.streams)):
            lines[at] = layout.reaches[above[at]]
        _draw(ax, lines, colours, widths[above])


def _straight(river: Snapshot, layout: Layout, links: Indices) -> list[Floats]:
    return list(layout.middles[np.column_stack([river.above[links], river.below[links]])])


def _draw(ax: Axes, lines: list[Floats], colours: Any, widths: Any, **style: Any) -> None:
    if lines:
        drawn = LineCollection(lines, colors=colours, linewidths=widths, capstyle="round", **style)
        ax.add_collection(drawn)


def _mark(ax: Axes, places: Floats, colours: Any, **style: Any) -> Any:
    style = {"s": 28 if len(places) < 200 else 10, "marker": "v", "linewidths": 0.7} | style
    return ax.scatter(*places.T, facecolors=colours, edgecolors="black", zorder=3, **style)
