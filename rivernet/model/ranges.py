"""Where a species is known to live."""

from collections.abc import Hashable
from dataclasses import dataclass
from operator import ne
from typing import Any

import numpy as np
import pandas as pd

from rivernet.arrays import Mask
from rivernet.errors import RivernetError, choices
from rivernet.network.pieces import pieces_of
from rivernet.network.snapshot import Snapshot


@dataclass(frozen=True)
class Nodes:
    """Of the river as it was read. Unlike a reach, each lies on one side of a barrier."""

    ids: frozenset[Hashable]


def known_range(name: str, river: Snapshot, given: Any) -> Mask:
    """By piece, from `Nodes`, a list of reaches, or an attribute that is above 0 there."""
    if isinstance(given, Nodes):
        held = np.array([node in given.ids for node in river.ids])
    elif isinstance(given, str):
        if not river.has("reach", given):
            raise RivernetError(
                f"The range of {name} is {given!r}, which is no attribute of the reaches. Give one "
                f"that is, or a list of reaches. {choices(given, river.names('reach'))}"
            )
        held = river.numbers("reach", given)[0] > 0
    elif isinstance(given, pd.DataFrame) or not np.iterable(given):
        raise RivernetError(
            f"The range of {name} is {' '.join(repr(given).split()):.60}. Give a list of reaches, "
            "or give occurrence points to rivernet.load_community."
        )
    else:
        try:
            held = pieces_of(river, given)
        except RivernetError as error:
            raise RivernetError(f"The range of {name}: {error}") from None
    if not held.any():
        raise RivernetError(f"The range of {name} has no reach. Give at least one.")
    return np.asarray(held)


def upper_parts(river: Snapshot, held: Mask) -> Mask:
    """Where a reach that was split, as at a barrier, is held from its foot: the parts above."""
    reach, upper = river.parent_numbers[0], np.array(list(map(ne, river.ids, river.parents)), bool)
    return np.asarray(held & upper & np.isin(reach, reach[held & ~upper]))
