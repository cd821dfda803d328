"""The contract for a reader of networks."""

from collections.abc import Mapping
from dataclasses import dataclass, field
from pathlib import Path
from typing import Any, Protocol

import networkx as nx


@dataclass(frozen=True)
class Options:
    """The arguments of ``read_network`` that concern the network's own file."""

    layer: str | None = None
    columns: Mapping[str, str] = field(default_factory=dict)
    crs: Any = None
    direction: str = "auto"
    encoding: str | None = None
    repair: str = "safe"
    gap_m: float | None = None
    outlet: Any = None


class Reader(Protocol):
    def recognises(self, path: Path) -> bool: ...

    def read(self, path: Path, options: Options) -> nx.DiGraph:
        """The river, with ``graph["crs"]`` if its reaches have geometry."""
