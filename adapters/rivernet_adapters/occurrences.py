"""Read where a species has been found, and account for every row."""

from collections.abc import Collection, Hashable
from typing import Any, NamedTuple

import numpy as np
import pandas as pd
import shapely

from rivernet.errors import RivernetError, count, listing
from rivernet.network.attributes import NON_NEGATIVE
from rivernet.network.remarks import Remarks
from rivernet.network.snapshot import Snapshot
from rivernet_adapters import columns, locations, survey_columns
from rivernet_adapters.formats import sources
from rivernet_adapters.formats.tables import Table
from rivernet_adapters.survey_places import Placing, Subject

_NAMES = {
    **locations.NAMES,
    "species": survey_columns.NAMES["species"],
    "present": (*survey_columns.NAMES["present"], "occurrence_status"),
    "count": (*survey_columns.NAMES["count"], "individual_count"),
}


class Occurrences(NamedTuple):
    nodes: list[Hashable]
    are_points: bool
    """Otherwise they are reaches' ids, which do not say on which side of a barrier they are."""
    remarks: Remarks


def read_occurrences(
    given: sources.Given, river: Snapshot, names: Collection[str], within_m: float
) -> Occurrences:
    """``names`` are those that the species goes by, for a table of several."""
    NON_NEGATIVE.check_argument(within_m, "within_m")
    remarks = Remarks()
    expected = columns.every_name(_NAMES)
    table = sources.read_table(given, "occurrences", expected, shape="points", remarks=remarks)
    roles = columns.found(table.rows, _NAMES)
    pairs = {"longitude", "latitude"} <= set(roles) or {"x", "y"} <= set(roles)
    are_points = pairs or "wkt" in roles or table.shapes is not None
    if are_points:
        roles.pop("reach", None)
    elif "reach" not in roles:
        raise RivernetError(
            f"{table.name} does not say where its rows are. Give it columns named longitude and "
            f"latitude, or reach. Its columns are {listing(table.rows.columns, 12)}."
        )
    if table.shapes is not None and (shapely.get_num_coordinates(table.shapes) > 1).any():
        raise RivernetError(f"{table.name} has lines, areas or groups. Give one point in each row.")
    found = _is_found(table, roles, names)
    lengths = np.nan_to_num(river.numbers("reach", "length_km")[0])
    subject = Subject(river, river, True, lengths, (), (), None, ())
    placing = Placing(subject, table, roles, within_m, None, remarks)
    placed = np.array([bool(own) for own in placing.pieces], bool)
    lost = np.flatnonzero(found & ~placed).tolist()
    causes = (f"{table.place(at)} ({placing.problem[at] or 'it has no place'})" for at in lost)
    if lost:
        remarks.warnings.append(
            f"Left out: {count(len(lost), 'occurrence')} not within {within_m:g} m of the river, "
            f"at {listing(causes, 20)}. Move any that is real, or raise within_m."
        )
    if not (used := np.flatnonzero(found & placed)).size:
        cause = remarks.warnings[-1] if lost else "It has no row in which the species is present."
        raise RivernetError(f"{table.name} has no occurrence on this river. {cause}")
    others = len(found) - int(found.sum())
    remarks.notes.append(
        f"{table.name} has {count(len(used), 'occurrence')} on the river"
        + f", and {count(others, 'row')} of absences or other species" * bool(others)
        + "."
    )
    nodes = {river.ids[at]: None for row in used for at in placing.pieces[row]}
    return Occurrences(list(nodes), are_points, remarks)


def _is_found(table: Table, roles: dict[str, str], names: Collection[str]) -> Any:
    """Surveys list absences too, and other species."""
    rows, found = table.rows, np.ones(len(table.rows), bool)
    if "species" in roles:
        words = columns.words(rows[roles["species"]])
        # A Latin name may be followed by its author.
        keys = pd.DataFrame([words, words.str.split().str[:2].str.join(" ")]).map(columns.key)
        own = keys.isin(list(map(columns.key, names))).any().to_numpy()
        if own.any():
            found &= own
        elif len(listed := sorted(set(words) - {""})) > 1:
            raise RivernetError(
                f"{table.name} holds the species {listing(listed, 12)}, and none of those is "
                f"{listing(names)}. Give its rows one of these names, or a file of their own."
            )
    if "present" in roles:
        words = columns.words(rows[roles["present"]])
        if (odd := found & ~words.isin([*survey_columns.YES, *survey_columns.NO, ""])).any():
            raise RivernetError(
                f"The column {roles['present']!r} is {words[odd].iloc[0]!r} at "
                f"{table.place(int(odd.argmax()))}. Change it to 1 or 0, or to yes or no."
            )
        found &= ~words.isin(survey_columns.NO).to_numpy()
    if "count" in roles:
        found &= columns.numbers(rows[roles["count"]].where(found), NON_NEGATIVE, table.place) != 0
    return found
