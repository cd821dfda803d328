"""The ``simulate`` command."""

from pathlib import Path
from typing import Annotated, Any

import rivernet
from rivernet.cli.console import announcing_compilation, finish
from rivernet.cli.options import RequiredSpecies, RiverFiles, option, reads_river


@reads_river
def simulate(
    river: RiverFiles,
    species: RequiredSpecies,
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
    out: Annotated[
        Path | None, option("FOLDER", "Write trajectory.csv, spread.gpkg and simulation.json here.")
    ] = None,
) -> None:
    """Follow a release: how many there will be, where, and how soon."""
    from rivernet.workflows.simulate import Spread

    if out:
        Spread.check(out, [*river.paths, Path(species), *filter(None, [years])])
    how: dict[str, Any] = {"count": count, "stage": stage, "time": time, "seed": seed}
    with announcing_compilation():
        found = rivernet.simulate(
            river.read(),
            species,
            release or [],
            years=years,
            arrival_count=arrival_count,
            replicates=replicates,
            **how,
        )
    otherwise = "To keep the full table and a map layer, add --out FOLDER."
    inputs = {**river.settings, "species": species} | ({"years": str(years)} if years else {})
    finish(str(found), out, lambda: found.files(inputs), otherwise)
