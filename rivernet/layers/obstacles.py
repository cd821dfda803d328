"""A species' own passability, for the barriers of which only the height or the type is known."""

import re
from collections.abc import Callable, Mapping
from dataclasses import dataclass, field
from typing import Any

import numpy as np

from rivernet.arrays import Floats, Indices, Mask
from rivernet.errors import RivernetError, check_choice
from rivernet.network.attributes import NON_NEGATIVE, POSITIVE, PROBABILITY, is_blank
from rivernet.network.snapshot import Snapshot

_WORDS = {
    "dam": "dams?|barrages?|locks?|hydro.*",
    "weir": "weirs?|sluices?|gates?|ramps?|sills?|seuils?",
    "culvert": "culverts?|crossings?|fords?|pipes?|ponceaux?",
    "waterfall": "(water)?falls?|cascades?|chutes?|natural",
}


@dataclass(frozen=True)
class PassageRule:
    """Passability one way, by height where that is known, and otherwise by type.

    It is 1 up to ``free_m``, and falls in a line to ``least`` at ``stop_m``. ``otherwise`` is for a
    barrier with a height or a known type that the rest does not cover.

    `Species.model` writes the rule's values over those that the reader assumed, and copies them
    to the attribute ``marker``. The rule holds wherever the two still agree, and at a new barrier.
    So it follows its own numbers and a change of height, and gives way to any stated passability.
    """

    role: str
    free_m: Any = None
    stop_m: Any = None
    least: Any = 0.0
    types: Mapping[str, Any] = field(default_factory=dict)
    otherwise: Any = None

    def __post_init__(self) -> None:
        if (self.free_m is None) != (self.stop_m is None):
            raise RivernetError("Passage by height needs both free_m and stop_m.")
        if not isinstance(self.types, Mapping):
            raise RivernetError(f"types is {self.types!r}. Give a passability for each type.")
        for kind in self.types:
            check_choice("A type of barrier", kind, _WORDS)

    @property
    def marker(self) -> str:
        return f"species_{self.role}"

    def covers(self, river: Snapshot, links: Indices) -> tuple[Mask, Mask]:
        """Which of these links it can judge by height, and which of the others by type."""
        measured, kinds = (
            ~np.isnan(river.numbers("link", "height_m")[0][links]),
            _kinds(river, links),
        )
        by_height = measured & (self.free_m is not None)
        known = (measured | (kinds != "")) & (self.otherwise is not None)
        return by_height, ~by_height & (np.isin(kinds, list(self.types)) | known)

    def at(self, river: Snapshot, links: Indices, height: Any, read: Callable[..., Any]) -> Floats:
        """Its values where it ``covers``. ``read(parameter, name, range)`` gives one by link."""
        kinds = _kinds(river, links)
        values = read(0.0 if self.otherwise is None else self.otherwise, "otherwise", PROBABILITY)
        for kind, own in self.types.items():
            values = np.where(kinds == kind, read(own, kind, PROBABILITY), values)
        if self.free_m is not None:
            stop = read(self.stop_m, "stop_m", POSITIVE)
            span = stop - read(self.free_m, "free_m", NON_NEGATIVE)
            if (span <= 0).any():
                raise RivernetError(
                    "The height that stops a species is not above the one that it passes freely. "
                    "Make stop_m more than free_m."
                )
            least = read(self.least, "least", PROBABILITY)
            cleared = least + (1 - least) * np.clip((stop - height) / span, 0, 1)
            values = np.where(self.covers(river, links)[0], cleared, values)
        found: Floats = values
        return found


def unstated(river: Snapshot, role: str, links: Indices) -> Mask:
    """Where neither the inventory nor the user gave this passability."""
    defaults = "assumed impassable", f"assumed 0 going {role.removeprefix('pass_')},"
    records = river.records["link"].taken(links, [role, "passability_source"])
    return np.fromiter(
        (
            is_blank(link.get(role))
            or (link[role] == 0 and str(link.get("passability_source")).startswith(defaults))
            for link in records
        ),
        bool,
        len(links),
    )


def _kinds(river: Snapshot, links: Indices) -> Any:
    """Each link's type as one of the ``_WORDS``, or empty."""
    written = [
        str(own).lower() for own in river.records["link"].taken(links).column("barrier_type")
    ]
    kinds = {
        text: next((k for k, words in _WORDS.items() if re.search(rf"\b({words})\b", text)), "")
        for text in set(written)
    }
    return np.array([kinds[text] for text in written], str)
