"""Give every barrier a passability each way, and say where it came from."""

import math
from collections import Counter
from collections.abc import Callable
from typing import Any

import networkx as nx

from rivernet.errors import count

READINGS: dict[str, tuple[Callable[[float], tuple[float, float]], str]] = {
    "each-way": (lambda chance: (chance, chance), "each way"),
    "round-trip": (lambda chance: (math.sqrt(chance),) * 2, "for a round trip"),
    "upstream": (lambda chance: (chance, 1.0), "upstream and 1 downstream"),
}
"""The ways to read one number as (up, down), and the words for each."""


def settle_passability(river: nx.DiGraph, assumed: float | None, reading: str) -> None:
    """Fill ``pass_up``, ``pass_down`` and ``passability_source``, and sum them up on the graph."""
    split, words = READINGS[reading]
    assumption = "assumed impassable" if assumed is None else f"assumed {assumed:g} {words}"
    fallback = (0.0, 0.0) if assumed is None else split(assumed)
    sources: Counter[str] = Counter()
    link: dict[str, Any]
    for _, _, link in river.edges(data=True):
        single = link.pop("passability", None)
        if "barrier" not in link:
            continue
        lacking = [way for way in ("up", "down") if f"pass_{way}" not in link]
        if not lacking:
            source = "from the file, by direction"
        elif single is not None:
            source = f"from the file, read as {words}"
        elif len(lacking) == 2:
            source = assumption
        else:
            value = fallback[lacking == ["down"]]
            source = f"assumed {value:g} going {lacking[0]}, from the file the other way"
        for name, value in zip(
            ("pass_up", "pass_down"), fallback if single is None else split(single), strict=True
        ):
            link.setdefault(name, value)
        link["passability_source"] = source
        sources[source] += 1
    if not sources:
        return
    statement = "; ".join(f"{source} at {count(n, 'barrier')}" for source, n in sources.items())
    statement = f"Passability: {statement}."
    river.graph["passability"] = statement
    river.graph["passability_assumed"] = any(source.startswith("assumed") for source in sources)
