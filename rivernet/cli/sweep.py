"""The ``sweep`` command."""

import functools
import inspect
import warnings
from contextlib import ExitStack
from pathlib import Path
from typing import Annotated, Any

import typer

import rivernet
from rivernet.cli.console import announcing_compilation, progress, say
from rivernet.cli.options import RiverFiles, option, reads_river
from rivernet.errors import RivernetError, choices, count
from rivernet.report.safe_text import printable

_CASES, _WORKERS = "The cases (every combination is run)", "Where they run"
_RANDOM_RIVERS = ("random_binary_tree", "branching_tree", "optimal_channel_network")
_MAX_STEPS = 1_000_000
_CONNECT_SECONDS = 10


@reads_river
def sweep(
    river: RiverFiles,
    species: Annotated[str, option("NAME|FILE", "A built-in species, or a TOML file.")],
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
    basins: Annotated[
        bool, typer.Option("--basins", help="Each separate basin.", rich_help_panel=_CASES)
    ] = False,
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
    jobs: Annotated[str, option("N|all", "How many cores to use: 1 by default.", _WORKERS)] = "1",
    scheduler: Annotated[
        str | None, option("ADDRESS", "A Dask scheduler, whose workers have rivernet.", _WORKERS)
    ] = None,
) -> None:
    """Run many cases: a grid of parameters, random draws or rivers, or every basin of a file."""
    from rivernet_adapters.results import check_destination, write_files

    if out.suffix.lower() != ".csv":
        raise RivernetError(f"--out is {out}. Give the name of a file that ends in .csv.")
    check_destination(out.parent, [*river.paths, Path(species)], [out.name])
    saved, life = out.with_name(f"{out.name}.progress"), rivernet.load_species(species)
    cases = {
        "grid": {name: _listed(name, text) for name, text in _named(grid, "--grid").items()},
        "ranges": {name: _values(text, ":") for name, text in _named(span, "--range").items()},
        "measures": measure or "growth",
        "jobs": _jobs(jobs),
    }
    if shape and networks is None:
        raise RivernetError("--shape is for --networks. Add that, or leave it out.")
    if basins:
        warnings.filterwarnings("ignore", r"The river is in [\d,]+ separate parts")
    subject = river.read() if networks is None else _generator(river.settings["path"], shape)
    if saved.exists():
        say(f"Resuming from {saved}.")
    with ExitStack() as stack, announcing_compilation():
        try:
            table = rivernet.sweep(
                life,
                subject,
                **cases,
                draws=draws,
                networks=networks,
                basins=basins,
                seed=seed,
                executor=stack.enter_context(_client(scheduler)) if scheduler else None,
                save=saved,
                progress=progress("Running the cases"),
            )
        except KeyboardInterrupt:
            say(f"Finished cases are in {saved}. The same command resumes.")
            raise
    table["species"] = life.name + " (an illustration)" * life.illustrative
    write_files(out.parent, {out.name: table.reset_index()})
    saved.unlink()
    print(printable(f"Written to {out}: {count(len(table), 'case')} of {table['species'][0]}."))
    if len(errors := table["error"].dropna()):
        say(f"{count(len(errors), 'case')} failed; see the column error. One: {errors.iloc[0]}")


def _named(items: list[str] | None, flag: str) -> dict[str, str]:
    named: dict[str, str] = {}
    for item in items or []:
        name, equals, text = item.rpartition("=")
        if not equals or name.strip() in named:
            raise RivernetError(f"{flag} is {item!r}. Give each name once, as in NAME=VALUE.")
        named[name.strip()] = text
    return named


def _values(text: str, between: str) -> list[Any]:
    def value(word: str) -> Any:
        for kind in (int, float):
            try:
                return kind(word)
            except ValueError:
                pass
        return word.strip()

    return list(map(value, text.split(between)))


def _listed(name: str, text: str) -> list[Any]:
    if ":" not in text:
        return _values(text, ",")
    match _values(text, ":"):
        case [int() | float() as low, int() | float() as high, int() as n] if 1 < n <= _MAX_STEPS:
            return [float(f"{low + (high - low) * step / (n - 1):.15g}") for step in range(n)]
    raise RivernetError(f"--grid has {text!r} for {name}. Write it as LOW:HIGH:HOW_MANY.")


def _jobs(text: str) -> Any:
    return 0 if text in ("all", "-1") else _values(text, "\0")[0]


def _generator(name: str, shape: list[str] | None) -> Any:
    random = {own: getattr(rivernet.generators, own) for own in _RANDOM_RIVERS}
    if name not in random:
        raise RivernetError(f"With --networks, RIVERS names a generator. {choices(name, random)}")
    listed = {key: _values(text, ",") for key, text in _named(shape, "--shape").items()}
    arguments = {key: own if len(own) > 1 else own[0] for key, own in listed.items()}
    try:
        inspect.signature(random[name]).bind(seed=0, **arguments)
    except TypeError as error:
        raise RivernetError(f"{name}: {error}. Give it with --shape NAME=VALUE.") from None
    return functools.partial(random[name], **arguments)


def _client(address: str) -> Any:
    try:
        from distributed import Client
    except ImportError:
        raise RivernetError(
            '--scheduler needs Dask. Install rivernet with its extra: pip install ".[dask]"'
        ) from None
    try:
        return Client(address, timeout=_CONNECT_SECONDS, set_as_default=False)
    except (OSError, ValueError) as error:
        raise RivernetError(f"No Dask scheduler answers at {address}: {error}") from None
