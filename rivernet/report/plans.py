"""Plans and scenarios in plain words, and as they are stored."""

from collections.abc import Mapping, Sequence
from dataclasses import replace
from typing import Any

import pandas as pd

from rivernet import __version__
from rivernet.analysis.planning.programme import Programme
from rivernet.errors import count, listing
from rivernet.model.community import Community
from rivernet.report import communities
from rivernet.report.barrier_names import in_full
from rivernet.report.illustration import caveats
from rivernet.report.plan_words import FIXES, MEASURES, Section
from rivernet.report.safe_text import printable
from rivernet.report.summary import passability_source
from rivernet.report.typesetting import aligned, paragraphs, under_titles
from rivernet.species.loading import Species

FORMAT_VERSION = 1
_SCENARIO_TABLES = (
    ["dci_p", "dci_d"],
    ["growth", "persisting_km", "range_km", "abundance"],
    ["secure_km", "heterozygosity"],
)
_SCENARIO_COLUMNS = [
    "persists",
    *(name + end for names in _SCENARIO_TABLES for name in names for end in ("", "_change")),
]


def assumptions(
    facts: Mapping[str, Any], species: Sequence[Species], river: Any = None
) -> list[str]:
    """``facts`` are what the reader recorded on the graph."""
    passability = passability_source(facts, river) or "The river has no barriers."
    stated = [*facts.get("provenance", []), passability]
    if unplaced := facts.get("unplaced_barriers"):
        stated.append(f"{count(len(unplaced), 'barrier')} could not be placed, and take no part.")
    for one in species:
        stated += caveats(one)
        if river is not None:
            stated += one.derived(river)
        elif one.constants:
            stated.append(
                f"For {one.name}, any widths and passabilities that the river lacks are derived. "
                "An assessment lists them."
            )
        if lacking := [name for name in one.assume if name not in one.constants]:
            values = listing(f"{name} is {one.assume[name]:g}" for name in lacking)
            stated.append(f"For {one.name}, where the river has no value, {values}.")
    return list(dict.fromkeys(stated))


def community_assumptions(facts: Mapping[str, Any], community: Community, river: Any) -> list[str]:
    species = [model.species for model in community.models.values() if model.species]
    return assumptions(facts, species, river) + communities.stated(community)


def plan_assumptions(programme: Programme) -> list[str]:
    planner = programme.planner
    stated = assumptions(programme.facts, planner.species, planner.river)
    if isinstance(first := next(iter(planner.models.values()), None), Community):
        stated += communities.stated(first)
    if uncosted := len(planner.fixes.uncosted):
        stated.append(f"Removal was not offered at {count(uncosted, 'barrier')} with no cost.")
    return stated


def describe_plan(sections: Sequence[Section], assumed: list[str]) -> str:
    return under_titles({"Assumed": paragraphs(assumed)} | as_lines(sections))


def as_lines(sections: Sequence[Section]) -> dict[str, list[str]]:
    found = {}
    for section in sections:
        cells = section.table.drop(columns=FIXES, errors="ignore")
        found[section.title] = [
            *paragraphs(f"Warning: {warning}" for warning in section.warnings),
            *paragraphs(section.sentences),
            *aligned(cells, dict(cells.items())),
        ]
    return found


def describe_scenarios(
    table: pd.DataFrame, assumed: list[str], together: communities.Together | None = None
) -> str:
    parts = {"Assumed": paragraphs(assumed)}
    if together is None:
        return under_titles(parts | {"Scenarios, with changes in brackets": _scenarios(table)})
    parts |= as_lines([replace(together.section(), title="Each species, as the river is now")])
    for name in together.table.index:
        own = {f"{name}_{column}": column for column in _SCENARIO_COLUMNS}
        rows = table.filter(list(own)).rename(columns=own)
        parts[printable(f"Scenarios for {name}, with changes in brackets")] = _scenarios(rows, name)
    return under_titles(parts)


def _scenarios(table: pd.DataFrame, who: str = "The population") -> list[str]:
    lines: list[str] = []
    for measures in _SCENARIO_TABLES:
        figures: dict[str, Sequence[str]] = {}
        for measure in table.columns.intersection(measures):
            title, style = MEASURES[measure]
            changes = [f"{change:+{style}}" for change in table[f"{measure}_change"]]
            figures[title] = [
                f"{value:{style}}" + f" ({change})" * bool(change.strip("+-0."))
                for value, change in zip(table[measure], changes, strict=True)
            ]
        if figures:
            lines += [""] * bool(lines) + list(aligned(table, figures))
    if "persists" in table and not table["persists"].all():
        failing = in_full(map(str, table.index[~table["persists"]]))
        lines += paragraphs([f"{who} does not persist in: {failing}."])
    return lines


def stamped(summary: dict[str, Any]) -> dict[str, Any]:
    return {"format_version": FORMAT_VERSION, "rivernet_version": __version__, **summary}
