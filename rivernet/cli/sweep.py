"""The ``sweep`` command."""

import functools
import inspect
import warnings
from pathlib import Path
from typing import Annotated, Any

import typer

import rivernet
from rivernet.cli.console import announcing_compilation, finish, progress, say, tidying_after_ctrl_c
from rivernet.cli.options import RequiredSpecies, RiverFiles, flag, option, reads_river
from rivernet.cli.values import named, number_or_name, ranges
from rivernet.cli.workers import Jobs, Scheduler, workers
from rivernet.errors import RivernetError, choices, count

_CASES = "The cases (every combination is run)"
_RANDOM_RIVERS = ("random_binary_tree", "branching_tree", "optimal_channel_network")
_MAX_STEPS = 1_000_000


@reads_river
def sweep(
    river: RiverFiles,
    species: RequiredSpecies,
    out: Annotated[Path, option("FILE", "The CSV table to write, with a row for each case.")],
    measure: Annotated[
        list[str] | None,
        option(
            "NAME",
            "growth (default), reproduction_number, abundance, persisting_km, dci or size. "
            "Repeatable.",
        ),
    ] = None,
    grid: Annotated[
        list[str] | None,
        option(
            "NAME=VALUES",
            "As in Journey.down=0.1,0.2 or, for 11 values, pass_up=0:1:11. Repeatable.",
            _CASES,
        ),
    ] = None,
    span: Annotated[
        list[str] | None,
        typer.Option(
            "--range",
            metavar="NAME=LOW:HIGH",
            help="Draw this at random, --draws times. Repeatable.",
            rich_help_panel=_CASES,
        ),
    ] = None,
    draws: Annotated[int | None, option("N", "How many random draws.", _CASES)] = None,
    basins: Annotated[bool, flag("--basins", "Each separate basin.", _CASES)] = False,
    networks: Annotated[
        int | None,
        option(
            "N", "Random rivers. RIVERS is then a generator, such as random_binary_tree.", _CASES
        ),
    ] = None,
    shape: Annotated[
        list[str] | None,
        option("NAME=VALUE", "The generator's argument, as in headwaters=50. Repeatable.", _CASES),
    ] = None,
    seed: Annotated[int, option("N", "The same seed gives the same table.", _CASES)] = 0,
    jobs: Jobs = None,
    scheduler: Scheduler = None,
) -> None:
    """Run many cases: a grid of parameters, random draws or rivers, or every basin of a file."""
    from rivernet.report.illustration import labelled
    from rivernet.report.plans import assumptions
    from rivernet.report.sweeps import describe
    from rivernet_adapters.results import check_destination

    if out.suffix.lower() != ".csv":
        raise RivernetError(f"--out is {out}. Give the name of a file that ends in .csv.")
    check_destination(out.parent, [*river.paths, Path(species)], [out.name])
    saved, life = out.with_name(f"{out.name}.progress"), rivernet.load_species(species)
    axes = named(grid, "--grid", "Journey.down=0.1,0.2", last=True)
    cases: dict[str, Any] = {
        "grid": {name: _listed(name, text) for name, text in axes.items()},
        "ranges": ranges(span, "--range"),
        "measures": measure or "growth",
    }
    if shape and networks is None:
        raise RivernetError("--shape is for --networks. Add that, or leave it out.")
    if basins:
        warnings.filterwarnings("ignore", r"The river is in [\d,]+ separate parts")
    subject = river.read() if networks is None else _generator(river, shape)
    if saved.exists():
        say(f"Resuming from {saved}.")
    with tidying_after_ctrl_c(), workers(jobs, scheduler) as where, announcing_compilation():
        try:
            table = rivernet.sweep(
                life,
                subject,
                **cases,
                draws=draws,
                networks=networks,
                basins=basins,
                seed=seed,
                **where,
                save=saved,
                progress=progress("Running the cases"),
            )
        except KeyboardInterrupt:
            if saved.exists():
                say(f"Finished cases are in {saved}. The same command resumes.")
            raise
    words = describe(table, assumptions(getattr(subject, "graph", {}), [life]))
    rows = table.assign(species=labelled(life)).reset_index()
    finish(words, out.parent, lambda: {out.name: rows})
    saved.unlink()
    if len(errors := table["error"].dropna()):
        say(f"{count(len(errors), 'case')} failed; see the column error. One: {errors.iloc[0]}")


def _value(word: str) -> Any:
    return int(word) if word.strip().removeprefix("-").isdecimal() else number_or_name(word.strip())


def _values(text: str, between: str) -> list[Any]:
    return list(map(_value, text.split(between)))


def _listed(name: str, text: str) -> list[Any]:
    if ":" not in text:
        return _values(text, ",")
    match _values(text, ":"):
        case [int() | float() as low, int() | float() as high, int() as n] if 1 < n <= _MAX_STEPS:
            return [float(f"{low + (high - low) * step / (n - 1):.15g}") for step in range(n)]
    raise RivernetError(f"--grid has {text!r} for {name}. Write it as LOW:HIGH:HOW_MANY.")


def _generator(river: RiverFiles, shape: list[str] | None) -> Any:
    name = river.settings["path"]
    if river != RiverFiles.plain(name):
        raise RivernetError("--networks reads no file. Leave out the options for reading a river.")
    random = {own: getattr(rivernet.generators, own) for own in _RANDOM_RIVERS}
    if name not in random:
        raise RivernetError(f"With --networks, RIVERS names a generator. {choices(name, random)}")
    given = named(shape, "--shape", "headwaters=50")
    listed = {key: _values(text, ",") for key, text in given.items()}
    arguments = {key: own if len(own) > 1 else own[0] for key, own in listed.items()}
    try:
        inspect.signature(random[name]).bind(seed=0, **arguments)
    except TypeError as error:
        raise RivernetError(f"{name}: {error}. Give it with --shape NAME=VALUE.") from None
    return functools.partial(random[name], **arguments)
