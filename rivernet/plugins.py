"""Find layers and readers through entry points. The built-in ones register the same way."""

import warnings
from functools import cache
from importlib.metadata import entry_points
from typing import Any

from rivernet.errors import RivernetWarning


@cache
def registered(group: str) -> dict[str, Any]:
    """What is registered under ``rivernet.<group>``, by name, the built-in ones last."""
    found = {}
    points = entry_points(group=f"rivernet.{group}")
    for point in sorted(points, key=lambda p: (getattr(p.dist, "name", "") == "rivernet", p.name)):
        try:
            found[point.name] = point.load()
        except Exception as error:  # One broken plugin must not stop the others.
            warnings.warn(
                f"The plugin {point.name!r} ({point.value}) did not load: {error}",
                RivernetWarning,
                stacklevel=2,
            )
    return found
