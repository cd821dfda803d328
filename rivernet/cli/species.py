"""The ``species`` command."""

from typing import Annotated

import typer

from rivernet.cli.console import show
from rivernet.errors import RivernetError, choices
from rivernet.report.safe_text import printable


def species(
    name: Annotated[
        str | None, typer.Argument(metavar="NAME", help="The species whose file to print.")
    ] = None,
) -> None:
    """List the built-in species, or print one's file to copy and edit."""
    from rivernet.species.loading import load_species, presets

    if name is None:
        for preset in presets():
            try:
                found = load_species(preset)
                about = [found.description, found.source and f"Rates from {found.source}."]
            except RivernetError as error:  # A plugin's may be broken.
                about = [f"Broken: {error}"]
            show("\n    ".join(map(printable, filter(None, [preset, *about]))))
    elif name in presets():
        show(presets()[name].read_text(encoding="utf-8"), end="")
    else:
        raise RivernetError(f"There is no built-in species {name!r}. {choices(name, presets())}")
