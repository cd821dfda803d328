"""A community's assessment on one page, with a map of where the invaders can get."""

import base64
import io
from collections.abc import Sequence
from typing import Any

import numpy as np
from matplotlib.collections import LineCollection
from matplotlib.figure import Figure

from rivernet import __version__
from rivernet.analysis.rankings.isolation import FISHWAY, KEEP
from rivernet.analysis.standing import CommunityAssessment
from rivernet.arrays import Floats
from rivernet.model.members import Member
from rivernet.network.drainage import Drainage
from rivernet.network.snapshot import labels
from rivernet.report import communities
from rivernet.report.layout import Layout
from rivernet.report.page.templates import template
from rivernet.report.plots.style import literal

_FREE, _OPEN, _KNOWN = "#0072b2", "#e69f00", "#963c00"


def community_page(
    found: CommunityAssessment,
    layout: Layout,
    places: Floats,
    title: str,
    assumptions: Sequence[str],
) -> str:
    """``places`` has a point for every barrier, in the river's order."""
    answer, *others = communities.sections(found)
    return template("community.html.jinja").render(
        title=title,
        answer=answer,
        sections=others,
        map=_map(found, layout, places) if found.community.ranges else None,
        assumptions=assumptions,
        cautions=found.facts.get("warnings", []),
        version=__version__,
    )


def _map(found: CommunityAssessment, layout: Layout, places: Floats) -> str:
    """A PNG picture, in base 64."""
    community, river = found.community, found.river
    names = list(found.holding or community.ranges)
    node = river.reach_index.get_indexer(labels(community.river.ids, "reach"))
    kind = np.zeros(len(river.ids), np.intp)
    for name in names:
        np.maximum.at(kind, node, 1 * Member(community, name).reached + community.ranges[name])
    above = Drainage.of(river).total_above(river.required("reach", "length_km"))
    widths = 0.4 + 1.8 * np.sqrt(above / (above.max() or 1)) + (kind == 2)
    figure = Figure((7.5, 5.6), layout="constrained")
    ax: Any = figure.subplots()
    who = literal(" or ".join(names))
    keys = f"closed to {who}", "it can get here", "its known range"
    for number, (colour, key) in enumerate(zip((_FREE, _OPEN, _KNOWN), keys, strict=True)):
        lines = [layout.reaches[at] for at in np.flatnonzero(kind == number)]
        ax.add_collection(LineCollection(lines, colors=colour, linewidths=widths[kind == number]))
        ax.plot([], [], color=colour, label=key)
    verdicts = found.barriers.reindex(list(community.barriers.links), columns=["verdict"])
    kept = verdicts["verdict"].isin([KEEP, FISHWAY]).to_numpy()
    for where, size, colour, key in ((kept, 26, "black", "keep"), (~kept, 9, "#888", "barrier")):
        if where.any():
            ax.scatter(*places[where].T, s=size, c=colour, marker="s", label=key, zorder=3)
    for number, reach in enumerate(communities.best_sites(found).index, 1):
        x, y = layout.middles[river.reach_index.get_loc(reach)]
        key = "new barrier" if number == 1 else "_"
        ax.scatter(x, y, s=110, c="#9c1670", edgecolors="white", label=key, zorder=4)
        ax.text(x, y, str(number), color="white", size=7, ha="center", va="center", zorder=5)
    ax.autoscale_view()
    ax.set_aspect(layout.aspect)
    ax.set_axis_off()
    figure.legend(loc="outside lower center", ncols=3, frameon=False, fontsize=8)
    picture = io.BytesIO()
    figure.savefig(picture, format="png", dpi=170, metadata={"Software": None})
    return base64.b64encode(picture.getvalue()).decode()
