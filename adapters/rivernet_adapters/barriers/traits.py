"""What an inventory says of its barriers besides place and passability, in rivernet's units."""

from collections.abc import Callable, Mapping

import numpy as np
import pandas as pd

from rivernet.errors import RivernetError, count, listing, quoted
from rivernet.network.attributes import ANY
from rivernet.network.remarks import Remarks
from rivernet_adapters import columns
from rivernet_adapters.barriers.publishers import NO, YES, Publisher

NAMES = {
    "type": ("barrier_type", "type", "structure_type", "feature_type"),
    "height_m": ("height_m",),
    "height_ft": ("height_ft",),
    "year_built": ("year_built", "year_completed"),
    "natural": ("natural",),
    "drainage_km2": ("drainage_km2",),
    "drainage_mi2": ("drainage_mi2",),
}
_QUANTITIES = {
    "height_m": ("height_m", 1.0),
    "height_ft": ("height_m", 0.3048),
    "year_built": ("year_built", 1.0),
    "drainage_km2": ("drainage_km2", 1.0),
    "drainage_mi2": ("drainage_km2", 1.609344**2),
}
_NATURAL = "(water)?falls?|cascades?|rapids|chutes?|natural.*"


def traits(
    rows: pd.DataFrame,
    chosen: Mapping[str, str],
    publisher: Publisher,
    place: Callable[[int], str],
    remarks: Remarks,
) -> tuple[pd.DataFrame, set[str]]:
    """The attributes, and the columns that they took the place of."""
    offered = [dict(chosen), columns.found(rows, publisher.columns), columns.found(rows, NAMES)]
    result, used = pd.DataFrame(index=rows.index), set()
    for role, column in (item for roles in offered for item in roles.items()):
        if role not in _QUANTITIES or (name := _QUANTITIES[role][0]) in result:
            continue
        if role in chosen:
            columns.numbers(rows[column], ANY, place)
        values, unread = columns.numbers_or_not(rows[column])
        if unread.any():
            remarks.warnings.append(
                f"The column {column!r} is not a number at {count(unread.sum(), 'barrier')} "
                f"({listing(map(quoted, rows[column][unread]), 3)}), so those have no {name}."
            )
        # Inventories write 0 or a negative code for what they do not know.
        known = values > 0 if publisher.name or name != "height_m" else values >= 0
        result[name] = np.where(known, values * _QUANTITIES[role][1], np.nan)
        if name == "year_built":
            result[name] = np.floor(result[name]).astype("Int64")
        if column == name and not unread.any():
            used.add(column)
    roles = offered[2] | offered[1] | offered[0]
    if "type" in roles:
        result["barrier_type"] = rows[roles["type"]]
        used |= {roles["type"]} & {"barrier_type"}
    elif publisher.barrier_type:
        result["barrier_type"] = publisher.barrier_type
    natural = np.zeros(len(rows), bool)
    if "barrier_type" in result:
        natural |= columns.matching(result["barrier_type"], _NATURAL)
    if "natural" in roles:
        yes, no = (columns.matching(rows[roles["natural"]], p) for p in (YES, NO))
        natural = (natural | yes) & ~no
        used |= {roles["natural"]} & {"natural"} if (yes | no).any() else set()
    result["natural"] = pd.Series(True, rows.index, object).where(natural)
    return result, used


def statuses(
    rows: pd.DataFrame, publisher: Publisher, place: Callable[[int], str], remarks: Remarks
) -> tuple[pd.Series | None, set[str]]:
    """Each barrier's status in the publisher's code lists, and the columns that hold the codes."""
    status, coded = pd.Series("unknown", rows.index, object), set()
    for codes in publisher.codes:
        coded |= {c for name in codes.columns if (c := columns.find(rows, name))}
        if not (column := columns.find(rows, *codes.columns)):
            continue
        unread = (columns.words(rows[column]) != "").to_numpy()
        for name, pattern in codes.patterns.items():
            hit = unread & columns.matching(rows[column], pattern)
            status[hit & (status == "unknown")], unread = name, unread & ~hit
        values = columns.numbers_or_not(rows[column])[0]
        if ((values > 0) & (values < 1)).any():  # The user has put probabilities in their place.
            return None, set()
        if (unread & ~np.isnan(values)).any():
            at = int((unread & ~np.isnan(values)).argmax())
            raise RivernetError(
                f"The column {column!r} is {quoted(rows[column].iloc[at])} at {place(at)}, which "
                f"is no code of {publisher.name}. Correct it, or leave it blank."
            )
        if unread.any():
            labels = listing(map(quoted, rows[column][unread].unique()))
            remarks.warnings.append(f"In {column!r}, these are taken as unknown: {labels}.")
        remarks.notes.append(f"{column!r} was read as a list of codes, not as probabilities.")
    return (status if coded else None), coded
