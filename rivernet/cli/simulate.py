"""The ``simulate`` command."""

from pathlib import Path
from typing import Annotated, Any

import rivernet
from rivernet.cli import communities, goals
from rivernet.cli.console import announcing_compilation, finish
from rivernet.cli.options import RiverFiles, flag, option, reads_river
from rivernet.cli.workers import ReplicateJobs, Scheduler, workers
from rivernet.errors import RivernetError


@reads_river
def simulate(
    river: RiverFiles,
    species: goals.SeveralSpecies = None,
    release: Annotated[
        list[str] | None, option("REACH", "The id of a reach to release in. Repeatable.")
    ] = None,
    years: Annotated[
        Path | None,
        option(
            "FILE", "Attributes by reach and year. With no release, follows today's population."
        ),
    ] = None,
    count: Annotated[float, option("NUMBER", "How many in each of those (default 100).")] = 100,
    stage: Annotated[
        str | None, option("NAME", "Their life stage (default: the last that breeds).")
    ] = None,
    time: Annotated[
        float | None,
        option("NUMBER", "How long, in the species' unit of time (default: 50, or all the years)."),
    ] = None,
    arrival_count: Annotated[
        float, option("NUMBER", "A reach is reached when it holds this many (default 1).")
    ] = 1,
    replicates: Annotated[
        int | None, option("NUMBER", "Also follow whole individuals, this many times.")
    ] = None,
    seed: Annotated[int | None, option("NUMBER", "For the replicates (default 0).")] = None,
    environment: Annotated[
        bool, flag("--environment", "Give the replicates the species' good and bad years.")
    ] = False,
    jobs: ReplicateJobs = None,
    scheduler: Scheduler = None,
    out: Annotated[
        Path | None, option("FOLDER", "Write trajectory.csv, spread.gpkg and simulation.json here.")
    ] = None,
    community: communities.File = None,
    competition: communities.Competition = None,
    known_range: communities.Ranges = None,
    invader: communities.Invaders = None,
    follow: communities.Follow = None,
) -> None:
    """Follow a release: how many there will be, where, and how soon."""
    from rivernet.workflows.simulate import Spread

    living = communities.Living(species, community, competition, known_range, invader)
    if not living.given:
        raise RivernetError("Say what to follow: give --species, or --community.")
    if out:
        Spread.check(out, [*river.paths, *living.paths, *filter(None, [years])])
    how: dict[str, Any] = {"count": count, "stage": stage, "time": time, "seed": seed}
    with workers(jobs, scheduler, bool(replicates)) as where, announcing_compilation():
        found = rivernet.simulate(
            river.read(),
            living.given,
            release or [],
            years=years,
            follow=follow,
            arrival_count=arrival_count,
            replicates=replicates,
            environment=environment,
            **how,
            **where,
        )
    otherwise = "To keep the full table and a map layer, add --out FOLDER."
    inputs = river.settings | living.settings | ({"years": str(years)} if years else {})
    finish(str(found), out, lambda: found.files(inputs), otherwise)
