"""The options that say what a plan is for and what can be done, which commands share."""

import csv
from collections.abc import Hashable, Mapping
from pathlib import Path
from typing import TYPE_CHECKING, Annotated, Any

import rivernet
from rivernet.cli.options import flag, option
from rivernet.cli.values import number_or_name
from rivernet.errors import RivernetError, choices

if TYPE_CHECKING:
    import networkx as nx

    from rivernet.analysis.planning.goals import Goal

FOR, _FIXES = "What the plan is for", "What can be done"
_RULES = (
    *("min_gradient", "max_gradient", "min_width_m", "max_width_m", "min_order", "max_order"),
    *("min_temperature_c", "max_temperature_c", "barrier_gradient", "barrier_length_m"),
)
GOAL_KEYS = (
    *("name", "importance", "at_most", "at_least", "species", "of", "stage"),
    *("weight", "suitability", "passage", "pass_up", "pass_down", *_RULES),
)

SeveralSpecies = Annotated[
    list[str] | None,
    option("NAME|FILE", "A built-in species, such as brook-trout, or a TOML file. Repeatable."),
]
Objective = Annotated[
    list[str] | None,
    option(
        "MEASURE,KEY=VALUE",
        "diadromous, potamodromous, growth, abundance, viability, diversity or range. By default, "
        "each species' habitat within reach. Repeat it for several goals, as in "
        f"'diadromous, name=eel, pass_up=EEL_UP'. The keys are {', '.join(GOAL_KEYS)}.",
        FOR,
    ),
]
KeepOut = Annotated[
    list[str] | None,
    option("NAME|FILE", "A species whose access from the sea must not rise. Repeatable.", FOR),
]
Scaled = Annotated[
    bool, flag("--scaled", "Count each goal's gain as a share of its own best gain.", FOR)
]
Cost = Annotated[
    str, option("COLUMN|NUMBER", "Of each removal (default: cost); none offers no removal.", _FIXES)
]
Options = Annotated[
    Path | None, option("FILE", "Other fixes: barrier, option, cost, pass_up, pass_down.", _FIXES)
]
Include = Annotated[
    list[str] | None,
    option("ID", "A barrier that must be fixed; ID=OPTION says how. Repeatable.", _FIXES),
]
Exclude = Annotated[
    list[str] | None, option("ID", "A barrier that must be left. Repeatable.", _FIXES)
]


def parsed_goal(text: str) -> "Goal":
    """A setting that holds a comma is written in double quotes."""
    try:
        measure, *settings = map(str.strip, next(csv.reader([text], skipinitialspace=True)) or [""])
    except csv.Error:
        raise RivernetError(f"--objective is {text!r}. Write it on one line.") from None
    keys: dict[str, Any] = {"measure": measure}
    for key, _, value in (setting.partition("=") for setting in settings):
        if key not in GOAL_KEYS or key in keys or not value:
            raise RivernetError(
                f"--objective is {text!r}. After the measure give each key once, as in "
                f"importance=2. {choices(key, GOAL_KEYS)}"
            )
        keys[key] = value if key in ("name", "species", "of", "stage") else number_or_name(value)
    if rules := {key: keys.pop(key) for key in _RULES if key in keys}:
        keys["habitat"] = rivernet.HabitatRules(**rules)
    return rivernet.Goal(**keys)


def goal_text(goal: Mapping[str, Any]) -> str:
    if "measure" not in goal:
        raise RivernetError('The goal has no measure. Give one, as in measure = "diadromous".')
    parts = [str(goal["measure"]), *(f"{k}={v}" for k, v in goal.items() if k != "measure")]
    return ",".join('"{}"'.format(p.replace('"', '""')) if "," in p else p for p in parts)


class Wishes:
    """The options above, as they were given. The goals are checked at once."""

    def __init__(
        self,
        objective: list[str] | None,
        keep_out: list[str] | None,
        scaled: bool,
        cost: str,
        options: Path | None,
        include: list[str] | None,
        exclude: list[str] | None,
    ) -> None:
        self.settings: dict[str, Any] = {"objective": objective, "keep_out": keep_out}
        self.settings |= {"scaled": scaled, "cost": cost, "options": options and str(options)}
        self.settings |= {"include": include, "exclude": exclude}
        self._goals = list(map(parsed_goal, objective or []))

    def as_keywords(self, graph: "nx.DiGraph", encoding: str | None) -> dict[str, Any]:
        """Those that say anything."""
        from rivernet_adapters.barriers.options import read_options

        given = self.settings
        found = given | {
            "objective": self._goals,
            "options": given["options"] and read_options(given["options"], encoding),
            "include": given["include"] and _forced(graph, given["include"]),
        }
        found = {name: value for name, value in found.items() if value and name != "cost"}
        if (cost := given["cost"]) != "cost":
            found["cost"] = None if cost == "none" else number_or_name(cost)
        return found


def _forced(graph: "nx.DiGraph", texts: list[str]) -> dict[Hashable, str | None]:
    """An id may itself hold an equals sign."""
    ids = {str(barrier) for *_, barrier in graph.edges(data="barrier")}
    forced: dict[Hashable, str | None] = {}
    for text in texts:
        barrier, _, how = text.rpartition("=")
        if text in ids or not barrier:
            barrier, how = text, ""
        forced[barrier] = how or None
    return forced
