"""What the reader did to a river, and what is wrong with it, in plain words."""

from collections import defaultdict
from collections.abc import Iterator
from typing import Any

import networkx as nx

from rivernet.errors import count
from rivernet.network.drainage import Drainage
from rivernet.report.safe_text import printable
from rivernet.report.typesetting import paragraphs, under_titles

_TITLES = {"wrong": "Wrong", "doubtful": "Doubtful", "mended": "Mended", "left out": "Left out"}


def describe_reading(river: nx.DiGraph, most: int | None) -> str:
    """``most`` is how many findings of each kind to list."""
    facts = river.graph
    passability = [facts["passability"]] if "passability" in facts else []
    sections = {
        "River": paragraphs([*_counts(river), *passability, *facts.get("provenance", [])]),
        "Read": paragraphs(facts["notes"]),
        "Warnings": paragraphs(facts["warnings"]),
    }
    for status, title in _TITLES.items():
        sections[title] = list(
            _by_kind([f for f in facts["findings"] if f["status"] == status], most)
        )
    in_doubt = sections["Warnings"] or sections["Wrong"] or sections["Doubtful"]
    return under_titles(sections) + ("" if in_doubt else "\n\nNothing looks wrong.")


def size_in_words(river: nx.DiGraph) -> str:
    reaches = {data.get("parent_reach", reach) for reach, data in river.nodes(data=True)}
    km = [km for _, km in river.nodes(data="length_km") if km is not None]
    barriers = {name for _, _, name in river.edges(data="barrier")} - {None}
    unplaced = len(river.graph.get("unplaced_barriers", []))
    return (
        count(len(reaches), "reach")
        + (f" in {len(river):,} pieces" if len(river) > len(reaches) else "")
        + (f", {sum(km):,.1f} km" if km else ", no lengths")
        + f", {count(len(barriers), 'barrier')}"
        + (f" placed and {unplaced:,} not placed" if unplaced else "")
    )


def _counts(river: nx.DiGraph) -> Iterator[str]:
    drainage, facts = Drainage.of(river), river.graph
    yield f"{size_in_words(river)}."
    splits = {
        frozenset(river.succ[drainage.ids[at]]) for at in (drainage.outflows > 1).nonzero()[0]
    }
    parts = int(drainage.part.max()) + 1
    drawn = facts.get("parts_as_drawn", parts)
    yield (
        count(parts, "part")
        + (f" ({drawn:,} as drawn)" if drawn != parts else "")
        + f", {count(int((drainage.outflows == 0).sum()), 'outlet')}, "
        f"{count(len(splits), 'split')}, {count(len(drainage.cycles()), 'cycle')}."
    )
    if rows := facts.get("rows"):
        lost = "".join(f"; {n:,} {reason} left out" for reason, n in rows["left_out"].items())
        yield f"The file has {count(rows['read'], 'row')}{lost or ', all of them read'}."


def _by_kind(findings: list[dict[str, Any]], most: int | None) -> Iterator[str]:
    kinds = defaultdict(list)
    for finding in findings:
        kinds[finding["kind"]].append(finding["message"])
    for kind, messages in kinds.items():
        yield f"  {printable(kind)}: {len(messages):,}"
        yield from paragraphs(messages[:most], "    ")
        if most is not None and len(messages) > most:
            yield f"    ... and {len(messages) - most:,} more; --all lists them."
