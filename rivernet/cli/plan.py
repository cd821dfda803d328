"""The ``plan`` command."""

from collections.abc import Hashable
from pathlib import Path
from typing import TYPE_CHECKING, Annotated, Any

import rivernet
from rivernet.cli.console import announcing_compilation, finish, progress
from rivernet.cli.options import RiverFiles, Species, flag, option, reads_river
from rivernet.cli.values import number_or_name, ranges
from rivernet.errors import RivernetError, choices

if TYPE_CHECKING:
    import networkx as nx

    from rivernet.analysis.planning.goals import Goal

_FOR, _FIXES, _DOUBT = "What the plan is for", "What can be done", "Uncertain passability"
_GOAL_KEYS = ("name", "importance", "species", "weight", "passage", "pass_up", "pass_down")


@reads_river
def plan(
    river: RiverFiles,
    budget: Annotated[float, option("AMOUNT", "The most to spend, in the costs' currency.")],
    curve: Annotated[
        bool, flag("--curve", "Also plan for 11 budgets, from none to twice this one.")
    ] = False,
    time_limit: Annotated[
        float, option("SECONDS", "For each plan; the best so far is then given (default 60).")
    ] = 60.0,
    out: Annotated[
        Path | None, option("FOLDER", "Write plan.csv and the other tables here.")
    ] = None,
    objective: Annotated[
        list[str] | None,
        option(
            "MEASURE,KEY=VALUE",
            "diadromous (default), potamodromous, growth (default with --species) or abundance. "
            "Repeat it for several species, as in 'diadromous, name=eel, pass_up=EEL_UP'. "
            f"The keys are {', '.join(_GOAL_KEYS)}.",
            _FOR,
        ),
    ] = None,
    species: Species = None,
    cost: Annotated[
        str,
        option("COLUMN|NUMBER", "Of each removal (default: cost); none offers no removal.", _FIXES),
    ] = "cost",
    options: Annotated[
        Path | None,
        option("FILE", "Other fixes: barrier, option, cost, pass_up, pass_down.", _FIXES),
    ] = None,
    include: Annotated[
        list[str] | None,
        option("ID", "A barrier that must be fixed; ID=OPTION says how. Repeatable.", _FIXES),
    ] = None,
    exclude: Annotated[
        list[str] | None, option("ID", "A barrier that must be left. Repeatable.", _FIXES)
    ] = None,
    vary: Annotated[
        list[str] | None,
        option(
            "NAME=LOW:HIGH",
            "Count how often each barrier is chosen over a range, as in pass_up=0:0.5. Each end "
            "is a number or a column. Repeatable.",
            _DOUBT,
        ),
    ] = None,
    draws: Annotated[int, option("NUMBER", "How many plans to make (default 200).", _DOUBT)] = 200,
    seed: Annotated[int, option("NUMBER", "For the random draws (default 0).", _DOUBT)] = 0,
) -> None:
    """Find the best barriers to remove or improve under a budget."""
    from rivernet.analysis.planning import plans, uncertainty
    from rivernet.analysis.planning.planner import Planner
    from rivernet.report import plans as report
    from rivernet_adapters.barriers.options import read_options
    from rivernet_adapters.results import check_destination

    if out:
        check_destination(out, [*river.paths, *filter(None, [options])], report.PLAN_FILES)
    wanted, doubts = _objectives(objective or [], species), ranges(vary, "--vary")
    named = dict.fromkeys(keys["species"] for _, keys in wanted if "species" in keys)
    fish = {name: rivernet.load_species(name) for name in named}
    rows = read_options(options, river.settings.get("encoding")) if options else []
    graph = river.read()
    unplaced = {str(row["barrier"]) for row in graph.graph.get("unplaced_barriers", [])}
    with announcing_compilation():
        goals = _goals(graph, wanted, fish)
        planner = Planner(
            graph,
            None if cost == "none" else number_or_name(cost),
            goals,
            options=[row for row in rows if row.get("barrier") not in unplaced],
            include=_forced(graph, include or []),
            exclude=[barrier for barrier in exclude or [] if barrier not in unplaced],
        )
        frequency = by_budget = None
        if doubts:  # First, since it is what checks them.
            frequency = uncertainty.frequencies(
                planner, doubts, budget, None, draws, seed, time_limit, progress("Drawing")
            )
        best = plans.best_plan(planner, budget, time_limit, progress("Planning"))
        if curve:
            budgets = [max(budget * (step / 5), planner.committed) for step in range(11)]
            by_budget = plans.curve(planner, budgets, time_limit, progress("Trying each budget"))
    assumed = report.assumptions(graph.graph, list(fish.values()))

    def files() -> dict[str, Any]:
        inputs = river.settings | {"objective": objective, "species": species, "cost": cost}
        inputs |= {"include": include, "exclude": exclude, "vary": vary}
        inputs["options"] = options and str(options)
        about = {"budget": budget, "inputs": inputs, "assumptions": assumed}
        about["draws"] = None if frequency is None else frequency.attrs
        return report.plan_files(best, about, by_budget, frequency)

    words = report.describe_plan(best, goals, budget, assumed, by_budget, frequency)
    finish(words, out, files, "To keep the full tables, add --out FOLDER.")


def _objectives(texts: list[str], species: str | None) -> list[tuple[str, dict[str, Any]]]:
    found, needs_species = [], False
    for text in texts or ["growth" if species else "diadromous"]:
        measure, *settings = (part.strip() for part in text.split(","))
        keys: dict[str, Any] = {}
        for key, _, value in (setting.partition("=") for setting in settings):
            if key not in _GOAL_KEYS or key in keys or not value:
                raise RivernetError(
                    f"--objective is {text!r}. After the measure give each key once, as in "
                    f"importance=2. {choices(key, _GOAL_KEYS)}"
                )
            keys[key] = value if key in ("name", "species") else number_or_name(value)
        if measure in ("growth", "abundance") and "species" not in keys:
            if not species:
                raise RivernetError(f"The objective {measure} needs a species. Add --species.")
            keys["species"], needs_species = species, True
        found.append((measure, keys))
    if species and not needs_species:
        raise RivernetError("No objective uses --species. Add --objective growth or abundance.")
    return found


def _goals(
    graph: "nx.DiGraph", wanted: list[tuple[Any, dict[str, Any]]], fish: dict[str, Any]
) -> "list[Goal]":
    from rivernet.analysis.planning.goals import Goal
    from rivernet.analysis.resolution import resolved_model

    models = {name: resolved_model(graph, one).model for name, one in fish.items()}
    goals = []
    for measure, keys in wanted:
        settings = {key: value for key, value in keys.items() if key != "species"}
        if name := keys.get("species"):
            settings = {"model": models[name], "name": f"{fish[name].name} {measure}", **settings}
        goals.append(Goal(measure, **settings))
    return goals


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
