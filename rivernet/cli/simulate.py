"""The ``simulate`` command."""

from pathlib import Path
from typing import Annotated, Any

import rivernet
from rivernet.cli.console import announcing_compilation, finish
from rivernet.cli.options import RequiredSpecies, RiverFiles, option, reads_river
from rivernet.errors import RivernetError


@reads_river
def simulate(
    river: RiverFiles,
    species: RequiredSpecies,
    release: Annotated[list[str], option("REACH", "The id of a reach to release in. Repeatable.")],
    count: Annotated[float, option("NUMBER", "How many in each of those (default 100).")] = 100,
    stage: Annotated[
        str | None, option("NAME", "Their life stage (default: the last that breeds).")
    ] = None,
    time: Annotated[
        float, option("NUMBER", "How long to run, in the species' unit of time (default 50).")
    ] = 50,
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
    from rivernet.analysis.abundance.spread import Release, spread
    from rivernet.report import spread as report
    from rivernet.report.illustration import labelled
    from rivernet_adapters.results import check_destination, write_reaches

    if seed is not None and replicates is None:
        raise RivernetError("--seed does nothing for expected numbers. Add --replicates 1000.")
    if out:
        check_destination(out, [*river.paths, Path(species)], report.FILES)
    living, graph = rivernet.load_species(species), river.read()
    wanted = Release(release, count, stage, time, arrival_count, replicates, seed or 0)
    with announcing_compilation():
        result = spread(graph, living, wanted)
    assumed = report.assumptions(result, graph.graph)

    def files() -> dict[str, Any]:
        about = {"format_version": str(report.FORMAT_VERSION), "DESCRIPTION": " ".join(assumed)}
        reaches, crs = result.reaches.reset_index(), graph.graph.get("crs")
        contents = (
            report.summary(result, {**river.settings, "species": species}, assumed),
            lambda path: write_reaches(reaches, crs, about, path),
            result.by_time.reset_index().assign(species=labelled(living)),
        )
        return dict(zip(report.FILES, contents, strict=True))

    otherwise = "To keep the full table and a map layer, add --out FOLDER."
    finish(report.describe(result, assumed), out, files, otherwise)
