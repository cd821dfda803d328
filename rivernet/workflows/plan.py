"""The best fixes for a budget, with what other budgets buy and how sure the choice is."""

import os
from collections.abc import Collection, Hashable, Mapping
from functools import cached_property, partial
from pathlib import Path
from typing import Any, cast

import networkx as nx
import pandas as pd

from rivernet.analysis.planning import programme
from rivernet.analysis.planning.fixes import ByBarrier, Include, Options
from rivernet.analysis.planning.planner import Objective
from rivernet.analysis.planning.plans import TIME_LIMIT
from rivernet.analysis.planning.programme import SeveralSpecies, Wishes, loaded
from rivernet.analysis.planning.uncertainty import Ranges
from rivernet.analysis.rankings.gains import Progress
from rivernet.analysis.viability.question import Wanted
from rivernet.model.members import members
from rivernet.network.snapshot import Snapshot
from rivernet.report import plan_tables, plans
from rivernet.report.plan_words import PlanWords
from rivernet.report.safe_text import with_flags
from rivernet.workflows.communities import CommunityLike, as_community, in_river
from rivernet.workflows.places import Places, title_of
from rivernet.workflows.results import Result
from rivernet_adapters.barriers.options import read_options
from rivernet_adapters.formats.spreadsheets import write_workbook
from rivernet_adapters.plan_map import as_points, write_plan_map

_TABLES = ("projects", "plan", "curve", "frequency", "trade_off", "survey")


class Programme(programme.Programme, Result):
    """What `plan` found. Print it, or ``write`` it to a folder.

    Attributes
    ----------
    best : Plan
        The plan for the budget, as `plan_removals` gives it, with its effect on each species.
    projects : pandas.DataFrame
        By barrier, in build order: its option, cost, passabilities, and what it opens and gains.
    curve, frequency, survey : pandas.DataFrame or None
        The tables of `budget_curve`, `selection_frequency` and `survey_priority`, if asked for.
    trade_off : pandas.DataFrame or None
        For each ``first`` and ``second`` goal, the plans that are best for some balance of the two.
    assumptions : list of str
    """

    FILES = ("plan.html", "plan.xlsx", "plan.gpkg", *(f"{n}.csv" for n in _TABLES), "plan.json")

    @cached_property
    def assumptions(self) -> list[str]:
        return plans.plan_assumptions(self)

    def __str__(self) -> str:
        return plans.describe_plan(PlanWords(self).sections(), self.assumptions)

    def __repr__(self) -> str:
        return repr(self.best)

    def files(self, inputs: Mapping[str, Any]) -> dict[str, Any]:
        from rivernet.report.brief import brief

        words, places = (
            PlanWords(self),
            Places(self.planner.river, self.planner.barriers, self.facts),
        )
        projects = plan_tables.project_list(self, words.names, places.degrees)
        others = plan_tables.other_tables(self, words.names)
        said = [words.headline, *self.best.warnings, *words.answer().sentences]
        sheets = {
            "Projects": projects,
            "Summary": pd.DataFrame({"The plan": map(with_flags, said)}),
            "Goals": self.best.goals.reset_index(),
            "Species": self.best.effects.reset_index(),
            **{name.replace("_", "-").capitalize(): table for name, table in others.items()},
            "Assumptions": pd.DataFrame({"Assumed": map(with_flags, self.assumptions)}),
        }
        about = {"format_version": str(plans.FORMAT_VERSION), "DESCRIPTION": " ".join(said)}
        drawn = places.layout, places.drawn
        tables = {"projects": projects, "plan": self.best.table.reset_index(), **others}
        return {
            "plan.html": brief(self, words, projects, *drawn, title_of(inputs), self.assumptions),
            "plan.xlsx": partial(
                write_workbook, {n: t for n, t in sheets.items() if len(t) or n == "Projects"}
            ),
            "plan.gpkg": partial(
                write_plan_map, self._layers(projects, words.names, places), places.crs, about
            ),
            **{f"{name}.csv": tables[name] for name in _TABLES},
            "plan.json": plan_tables.plan_summary(self, dict(inputs), self.assumptions),
        }

    def _layers(
        self, projects: pd.DataFrame, names: pd.DataFrame, places: Places
    ) -> dict[str, pd.DataFrame]:
        if places.layout.kind == "schematic":
            return {"projects": projects}
        river, points = self.planner.river, as_points(places.points)
        rows = self.barriers.index.get_indexer(self.projects.index)
        others = names[["name", "flags"]].assign(geometry=points).drop(self.projects.index)
        layers = {
            "projects": projects.assign(geometry=points[rows]),
            "other_barriers": others.reset_index(),
        }
        if places.layout.kind == "geometry":
            lines = pd.DataFrame(
                {"reach": river.parents, "geometry": river.column("reach", "geometry")}
            )
            layers["opened"] = lines.assign(order=self.opener + 1)[self.opener >= 0]
            layers["river"] = lines
        return layers


def plan(
    river: nx.DiGraph,
    budget: float,
    species: SeveralSpecies | CommunityLike = None,
    objective: Objective | None = None,
    *,
    keep_out: SeveralSpecies = None,
    scaled: bool = False,
    cost: ByBarrier | None = "cost",
    options: Options | str | os.PathLike[str] | None = None,
    include: Include = (),
    exclude: Collection[Hashable] = (),
    viability: Wanted = None,
    curve: bool = False,
    trade_off: bool = False,
    survey: bool = False,
    vary: Ranges | None = None,
    draws: int = 200,
    seed: int = 0,
    jobs: int = 1,
    executor: Any = None,
    time_limit: float | None = TIME_LIMIT,
    progress: Progress = iter,
) -> Programme:
    """The barriers to remove or improve under a budget, with the model that `assess` uses.

    This is what ``rivernet plan`` runs.

    Parameters
    ----------
    river : networkx.DiGraph
    budget : float
        The most to spend, in the currency of the costs.
    species : str, path, Species, list of them, or Community, optional
        A goal that names no species is taken for each of these. For a community, or its file, it is
        taken for each native. The default there is their abundance, and no invader may get further
        than it can today unless a goal says otherwise of it.
    objective : str, Goal or list of them, optional
        By default, each species' habitat within reach: from the sea if it is sea-run, and otherwise
        within the river. Several are then ``scaled``. A lone species whose file has no
        ``migration`` has ``"growth"``, and with no species it is ``"diadromous"``.
    keep_out : str, path, Species or list of them, optional
        Species whose access from the sea must not rise above today's.
    scaled, cost, options, include, exclude, time_limit, progress
        As for `plan_removals`. ``options`` may also be a file. What they say of a barrier that
        could not be placed on the river is passed over.
    viability : bool or mapping, optional
        Whether to find the secure habitat that the plan gains. By default it is found, for a
        species that brings an environment, where the river is small enough for that to be quick.
    curve : bool
        Whether to plan also for 11 budgets, from none to twice this one.
    trade_off : bool
        Whether to find, for each two goals, what a gain in one costs the other.
    survey : bool
        Whether to find the barriers to survey next, as `survey_priority` does.
    vary, draws, seed, jobs, executor
        Ranges of passability, and how and where to draw from them, as for `selection_frequency`.

    Returns
    -------
    Programme

    Examples
    --------
    >>> import rivernet as rn
    >>> found = plan(rn.sample_network(), 500_000)
    >>> found.best.optimal, found.projects["order"].tolist()[:3]
    (True, [1, 2, 3])
    """
    wishes = Wishes(objective=objective, keep_out=keep_out, scaled=scaled, cost=cost)
    wishes |= Wishes(options=as_rows(options), include=include, exclude=exclude)
    facts = dict(river.graph)
    given = as_community(species)
    fish = members(in_river(river, given)) if given else loaded(cast(SeveralSpecies, species))
    return Programme(
        programme.planner_for(Snapshot(river), facts, fish, wishes),
        facts,
        budget,
        time_limit,
        progress,
        viability=viability,
        curve=curve,
        trade_off=trade_off,
        survey=survey,
        vary=vary,
        draws=draws,
        seed=seed,
        jobs=jobs,
        executor=executor,
    )


def as_rows(options: Options | str | os.PathLike[str] | None) -> Options | None:
    return read_options(Path(options), None) if isinstance(options, str | os.PathLike) else options
