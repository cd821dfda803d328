"""The ``species`` command."""

from typing import Annotated

import typer

from rivernet.errors import RivernetError, choices


def species(
    name: Annotated[str | None, typer.Argument(help="The species whose file to print.")] = None,
) -> None:
    """List the built-in species, or print one's file to copy and edit."""
    from rivernet.species.loading import load_species, presets

    if name is None:
        for preset in presets():
            found = load_species(preset)
            print(f"{preset}\n    {found.description}")
            if found.source:
                print(f"    Rates from {found.source}.")
    elif name in presets():
        print(presets()[name].read_text(encoding="utf-8"), end="")
    else:
        raise RivernetError(f"There is no built-in species {name!r}. {choices(name, presets())}")
