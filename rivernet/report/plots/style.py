"""What the plots share: colours that colour-blind readers can tell apart, axes, and text."""

from typing import Any, TypeAlias

from matplotlib.axes import Axes as MatplotlibAxes
from matplotlib.cbook import normalize_kwargs
from matplotlib.colors import LinearSegmentedColormap, ListedColormap
from matplotlib.lines import Line2D

from rivernet.errors import RivernetError
from rivernet.report.colours import COLOURS, rising
from rivernet.report.safe_text import printable

Axes: TypeAlias = Any

DASHES = ("-", "--", "-.", ":")
GREY, FAINT = "#666666", "#CCCCCC"
# Neither scale comes near white, which hides a thin line, or grey, which means no value.
RISING = ListedColormap(rising(256))
SIGNED = LinearSegmentedColormap.from_list(
    "signed", ["#7F2704", "#D55E00", "#E6DA8C", "#0072B2", "#08306B"]
)


def axes(ax: Axes | None) -> Axes:
    if ax is None:
        from matplotlib import pyplot  # It picks a window system, which a given ax does not need.

        return pyplot.subplots(layout="constrained")[1]
    if not isinstance(ax, MatplotlibAxes):
        raise RivernetError(f"ax is a {type(ax).__name__}. Give one Matplotlib Axes, or none.")
    return ax


def literal(text: object) -> str:
    """Text that Matplotlib shows as it is, and never reads as mathematics."""
    return printable(str(text)).replace("$", r"\$")


def next_style(ax: Axes, label: object, style: dict[str, Any]) -> dict[str, Any]:
    """Settings for one more curve, unlike the others in both colour and dashes."""
    drawn = sum(line.get_gid() == "curve" for line in ax.lines)
    own = {"color": COLOURS[drawn % len(COLOURS)], "linestyle": DASHES[drawn % len(DASHES)]}
    if label is not None:
        own["label"] = literal(label)
    return own | normalize_kwargs(style, Line2D) | {"gid": "curve"}


def add_legend(ax: Axes) -> None:
    if ax.get_legend_handles_labels()[0]:
        ax.legend(fontsize="small", frameon=False)
