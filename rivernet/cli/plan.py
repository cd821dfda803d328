"""The ``plan`` command."""

from pathlib import Path
from typing import Annotated

import rivernet
from rivernet.cli import communities, goals
from rivernet.cli.console import announcing_compilation, finish, progress
from rivernet.cli.options import RiverFiles, WithViability, flag, option, reads_river
from rivernet.cli.values import ranges
from rivernet.cli.workers import Jobs, Scheduler, workers

_DOUBT = "Uncertain passability"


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
        Path | None, option("FOLDER", "Write plan.html, a workbook, a map and the tables here.")
    ] = None,
    species: goals.SeveralSpecies = None,
    viability: WithViability = None,
    objective: goals.Objective = None,
    keep_out: goals.KeepOut = None,
    scaled: goals.Scaled = False,
    trade_off: Annotated[
        bool, flag("--trade-off", "Show what each goal's gain costs each other goal.", goals.FOR)
    ] = False,
    cost: goals.Cost = "cost",
    options: goals.Options = None,
    include: goals.Include = None,
    exclude: goals.Exclude = None,
    survey: Annotated[
        bool, flag("--survey", "List the barriers whose survey could change the plan.", _DOUBT)
    ] = False,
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
    community: communities.File = None,
    competition: communities.Competition = None,
    known_range: communities.Ranges = None,
    invader: communities.Invaders = None,
    jobs: Jobs = None,
    scheduler: Scheduler = None,
) -> None:
    """Find the best barriers to remove or improve under a budget."""
    from rivernet.workflows.plan import Programme

    living = communities.Living(species, community, competition, known_range, invader)
    if out:
        Programme.check(out, [*river.paths, *filter(None, [options]), *living.paths])
    wishes = goals.Wishes(objective, keep_out, scaled, cost, options, include, exclude)
    doubts, graph = ranges(vary, "--vary"), river.read()
    with workers(jobs, scheduler, bool(doubts)) as where, announcing_compilation():
        found = rivernet.plan(
            graph,
            budget,
            living.given,
            **wishes.as_keywords(graph, river.settings.get("encoding")),
            viability=viability,
            curve=curve,
            trade_off=trade_off,
            survey=survey,
            vary=doubts,
            draws=draws,
            seed=seed,
            **where,
            time_limit=time_limit,
            progress=progress("Planning"),
        )
    inputs = river.settings | wishes.settings | living.settings | {"vary": vary}
    otherwise = "For a brief with a map, a workbook and the full tables, add --out FOLDER."
    finish(str(found), out, lambda: found.files(inputs), otherwise)
