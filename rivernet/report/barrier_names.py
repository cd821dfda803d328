"""What to call a barrier or a river wherever one is shown, and what to say beside it."""

import re
from collections.abc import Iterable, Mapping
from functools import cache
from typing import Any

import numpy as np
import pandas as pd

from rivernet.network.snapshot import Snapshot
from rivernet.report.safe_text import printable

_OWN_NAME = r"(dam|barrier|falls?|structure|feature|site)?[ _]?name([ _]en)?"
_BARRIERS_RIVER = r"(river|stream|waterbody|watercourse)([ _]?name)?([ _]en)?|gnis[ _]?name"
_REACHS_RIVER = r"(gnis|river|stream)?[ _]?name"
_PLACEHOLDERS = {"na", "n/a", "nan", "none", "null", "unknown", "unnamed", "-"}
_WORD = re.compile(r"(?<![^\W_])(?![a-f]+\b)[^\W\d_]{3,}(?![^\W_])", re.IGNORECASE)
_SHORT_ID = 8
_IDS = re.compile(r" \(([^()]+?)( and [\d,]+ more)?\)")


def barrier_names(barriers: pd.DataFrame, river: Snapshot | None = None) -> pd.DataFrame:
    """Describe barriers as a reader would know them.

    Parameters
    ----------
    barriers : DataFrame
        The barriers' own attributes by id, as in a ranking, a plan or the list of those left out.
    river : Snapshot, optional
        Supplies the river's name, by ``reach_above``, where the inventory has none.

    Returns
    -------
    DataFrame
        With the same index. ``name`` is the barrier's own, or else its type, height and river, or
        else its id; no two are alike. ``natural`` is true of a waterfall. ``flags`` has the few
        words that belong beside the name, ``doubt`` the reasons in full, and ``label`` the name
        with its flags. ``type`` and ``river`` are empty where unknown. All text is printable.

    Examples
    --------
    >>> known = {"barrier_type": ["weir", "falls"], "height_m": [1.64, None], "river": "Frome"}
    >>> table = pd.DataFrame(known | {"natural": [False, True], "snap_doubt": ["it moved", None]})
    >>> barrier_names(table).label.tolist()
    ['Weir, 1.6 m, on Frome (place in doubt)', 'Falls on Frome (natural)']
    """
    table = barriers.reset_index(drop=True)
    ids = pd.Series([printable(str(barrier)) for barrier in barriers.index], dtype=object)
    kinds, rivers = _words(table, "barrier_type"), _words(table, _BARRIERS_RIVER)
    if river is not None and "reach_above" in table:
        of_reach = dict(zip(river.parents, river_names(river, tributaries=True), strict=True))
        rivers = _first(rivers, [of_reach.get(reach, "") for reach in table["reach_above"]])
    heights = pd.to_numeric(table.get("height_m", pd.Series(np.nan, table.index)), errors="coerce")
    names = _first(_words(table, _OWN_NAME), map(_described, ids, kinds, heights, rivers))
    natural = table.get("natural", pd.Series(False, table.index)).isin([True])
    unknown = table.get("passage_status", pd.Series("", table.index)).isin(["unknown"])
    doubts = list(map(cache(_doubts), _words(table, "snap_doubt"), unknown))
    flags = [", ".join(["natural"] * own + list(d)) for own, d in zip(natural, doubts, strict=True)]
    names = _told_apart(names, ids)
    found = {
        "name": names,
        "type": kinds,
        "river": rivers,
        "natural": natural,
        "flags": flags,
        "doubt": [" ".join(doubt.values()) for doubt in doubts],
        "label": [f"{n} ({f})" if f else n for n, f in zip(names, flags, strict=True)],
    }
    return pd.DataFrame(found, table.index).set_axis(barriers.index)


def river_names(river: Snapshot, *, tributaries: bool = False) -> list[str]:
    """Name the river that each reach is on.

    Parameters
    ----------
    river : Snapshot
    tributaries : bool
        Whether a reach with no name is "a tributary of" the first named one below it.

    Returns
    -------
    list of str
        In the river's order; empty where there is no name.
    """
    named = [c for c in river.names("reach") if re.fullmatch(_REACHS_RIVER, str(c), re.IGNORECASE)]
    columns = {column: river.column("reach", column) for column in named}
    names = _words(pd.DataFrame(columns, range(len(river.ids))), _REACHS_RIVER)
    if not (tributaries and any(names)):
        return names
    onward, streams = np.arange(len(names)), river.streams
    unnamed = streams[(np.array(names, object) == "")[river.above[streams]]]
    onward[river.above[unnamed]] = river.below[unnamed]
    for _ in range(len(names).bit_length()):  # Each pass doubles the distance looked ahead.
        onward = onward[onward]
    return _first(names, (names[at] and f"a tributary of {names[at]}" for at in onward.tolist()))


def in_full(labels: Iterable[str]) -> str:
    """List every one of some barriers, with semicolons if a name has a comma.

    Parameters
    ----------
    labels : iterable of str

    Returns
    -------
    str

    Examples
    --------
    >>> in_full(["Mill Dam", "Town Weir", "Ford"]), in_full(["Weir, 2 m", "Ford"]), in_full([])
    ('Mill Dam, Town Weir and Ford', 'Weir, 2 m; and Ford', 'none')
    """
    *first, last = list(labels) or ["none"]
    if not first:
        return last
    if any("," in label for label in [*first, last]):
        return f"{'; '.join(first)}; and {last}"
    return f"{', '.join(first)} and {last}"


def without_samples(
    sentences: Iterable[str], facts: Mapping[str, Any], names: pd.Series | None
) -> list[str]:
    """Drop each list of ids that is cut short, if the findings have it in full.

    A whole list of barriers takes their ``names``, or is dropped if there are none.
    """
    findings = facts.get("findings", [])
    barriers = {str(finding["barrier"]) for finding in findings}
    listed = barriers | {str(reach) for finding in findings for reach in finding["reaches"]}
    called = {} if names is None else {str(own): name for own, name in names.items()}

    def kept(sample: re.Match[str]) -> str:
        ids = [name.strip("'") for name in sample[1].split(", ")]
        if not set(ids) <= (listed if sample[2] else barriers):
            return sample[0]
        if names is None:
            return ""
        if sample[2]:
            return " (rivernet check --all lists them)"
        return f" ({in_full(called[own] for own in ids)})" if set(ids) <= set(called) else sample[0]

    return [_IDS.sub(kept, sentence) for sentence in sentences]


def _text(cell: str) -> str:
    text = printable(cell.strip())
    return "" if text.lower() in _PLACEHOLDERS else text


def _first(preferred: Iterable[str], otherwise: Iterable[str]) -> list[str]:
    return [one or other for one, other in zip(preferred, otherwise, strict=True)]


def _words(table: pd.DataFrame, pattern: str) -> list[str]:
    """From the first such column that has any in the row, since each inventory has its own."""
    found = [""] * len(table)
    for column in table:
        if re.fullmatch(pattern, str(column), re.IGNORECASE):
            cells = (cell if isinstance(cell, str) else "" for cell in table[column].tolist())
            found = _first(found, map(cache(_text), cells))
    return found


def _described(barrier: str, kind: str, height: float, river: str) -> str:
    kind = kind.replace("_", " ").capitalize() if kind.lower() != "other" else "Barrier"
    if height > 0:
        metres = f"{height:.2g}" if height < 10 else f"{height:,.0f}"
        return f"{kind or 'Barrier'}, {metres} m" + f", on {river}" * bool(river)
    # An id with a word in it, such as "mill weir", is as good as a name.
    what = kind or (barrier if _WORD.search(barrier) else f"Barrier {barrier}")
    return what + f" on {river}" * bool(river)


def _doubts(snap: str, unknown: bool) -> dict[str, str]:
    """By flag, the reason."""
    found = {}
    if re.search("much (larger|smaller) stream|culvert|drains", snap):
        found["may be on the wrong stream"] = f"It may be on the wrong stream: {snap}."
    elif snap:
        found["place in doubt"] = f"Its place is in doubt: {snap}."
    if unknown:
        found["passability unknown"] = "The inventory does not say whether fish can pass it."
    return found


def _told_apart(names: list[str], ids: pd.Series) -> list[str]:
    """Namesakes get their ids, or the start of them if that is enough."""
    given = pd.Series(names, dtype=object)
    short = ids.map(lambda own: own[:_SHORT_ID] if len(own) > 3 * _SHORT_ID else own)
    tagged = given.mask(given.duplicated(keep=False), given + " [" + short.astype(object) + "]")
    return list(tagged.mask(tagged.duplicated(keep=False), given + " [" + ids + "]"))
