"""Read a species file. It can name registered layers and give them values; it cannot run code."""

import os
import re
import tomllib
import warnings
from contextlib import suppress
from functools import cache
from pathlib import Path

from rivernet.errors import RivernetError, RivernetWarning, choices, remedy
from rivernet.plugins import registered
from rivernet.species.documents import fields_from
from rivernet.species.species import Species as Species
from rivernet.text_files import GUESSED, decoded

MAX_BYTES = 1_000_000
_PRESETS, _LIBRARY = Path(__file__).parent / "presets", Path(__file__).parent / "library"

SpeciesLike = str | os.PathLike[str] | Species


def presets() -> dict[str, Path]:
    """Every species that has a name: the built-in ones, then those of plugins."""
    own = built_in()
    return own | {name: Path(p) for name, p in registered("species").items() if name not in own}


def built_in() -> dict[str, Path]:
    """The real species, and then the illustrations, beginning with the one that suits any river."""
    paths = sorted(_PRESETS.glob("*.toml"), key=lambda path: (path.stem != "resident-fish", path))
    return {path.stem: path for path in (*sorted(_LIBRARY.glob("*.toml")), *paths)}


def _folded(name: str) -> str:
    return re.sub(r"[\s_-]+", "-", name.strip().casefold())


@cache
def _other_names() -> dict[str, Path]:
    """The library's species by their own, Latin and common names."""
    names: dict[str, Path] = {}
    for path in sorted(_LIBRARY.glob("*.toml")):
        about = tomllib.loads(path.read_text(encoding="utf-8"))
        names |= dict.fromkeys([path.stem, about["latin"], *about.get("also_called", [])], path)
    return names


def _located(given: str | os.PathLike[str]) -> Path:
    """A user's file goes before the library, whose names may be newer than it."""
    name, named, path = str(given), presets(), Path(given)
    if name in named and named[name].parent != _LIBRARY:
        return named[name]
    with suppress(OSError):  # A name may be too long for a path.
        if path.is_file():
            return path
    if name in named:
        return Path(registered("species").get(name, named[name]))
    return {_folded(n): p for n, p in (_other_names() | named).items()}.get(_folded(name), path)


def load_species(name_or_path: SpeciesLike) -> Species:
    """A built-in or a plugin's species by its name, or your own from a TOML file.

    Parameters
    ----------
    name_or_path : str, path or Species
        A species of the library also answers to its common and Latin names, in any letter case.

    Returns
    -------
    Species

    Examples
    --------
    >>> load_species("Salvelinus fontinalis").name
    'brook-trout'
    """
    if isinstance(name_or_path, Species):
        return name_or_path
    if not isinstance(name_or_path, str | os.PathLike):
        advice = remedy(name_or_path, "Give a name, a path or a Species.")
        raise RivernetError(f"The species is {name_or_path!r:.60}. {advice}")
    path = _located(name_or_path)
    try:
        with path.open("rb") as file:
            content = file.read(MAX_BYTES + 1)
    except (OSError, ValueError):
        raise RivernetError(
            f"{str(name_or_path)!r} is neither a file that can be read nor a built-in species. "
            f"{choices(name_or_path, presets() | _other_names())}"
        ) from None
    if len(content) > MAX_BYTES:
        raise RivernetError(f"{path.name} is over {MAX_BYTES:,} bytes. Is it the species file?")
    try:
        text, guessed = decoded(content, "It")
        text = text.replace("\r\n", "\n").replace("\r", "\n")
        if guessed:
            warnings.warn(f"{path.name} {GUESSED}", RivernetWarning, stacklevel=2)
        return Species(**fields_from(tomllib.loads(text)), text=text)
    except (tomllib.TOMLDecodeError, RecursionError) as error:
        raise RivernetError(f"{path.name} is not valid TOML: {error}. Mend it there.") from None
    except RivernetError as error:
        raise RivernetError(f"{path.name}: {error}") from None
