"""What is said of several species before they are put in a river, in Python or in a file."""

import os
from collections.abc import Mapping, Sequence
from contextlib import suppress
from dataclasses import dataclass, field, replace
from pathlib import Path
from typing import Any, Literal

import pydantic

from rivernet.errors import RivernetError, check_choice
from rivernet.layers.parameters import one_or_several
from rivernet.model.interactions import Pairs
from rivernet.model.model import Model
from rivernet.species.forms import value_from
from rivernet.species.loading import Species, load_species
from rivernet.species.numbers import Table
from rivernet.text_files import check_version, read_toml

FORMAT_VERSION = 1
WITHIN_M = 100.0
_KINDS = "competition", "predation"


class _File(Table):
    species: dict[str, dict[str, Any]] = pydantic.Field(min_length=1)
    competition: list[dict[str, Any]] = pydantic.Field(default_factory=list)
    predation: list[dict[str, Any]] = pydantic.Field(default_factory=list)


class _Member(Table):
    species: str | None = None
    invader: bool | None = None
    range: Any = None
    within_m: float = pydantic.Field(WITHIN_M, ge=0)


class _Pair(Table):
    of: str
    on: str
    value: Any
    status: Literal["measured", "derived", "assumed"] = "assumed"
    source: str = ""


@dataclass(frozen=True)
class Roster:
    """The arguments of `load_community`, less the river. Each mapping is by the species' names."""

    species: Mapping[str, Species | Model]
    competition: Pairs = field(default_factory=dict)
    predation: Pairs = field(default_factory=dict)
    ranges: Mapping[str, Any] = field(default_factory=dict)
    invaders: Sequence[str] | None = None
    within_m: Mapping[str, float] = field(default_factory=dict)
    sources: Mapping[tuple[str, str, str], str] = field(default_factory=dict)
    """By kind of interaction and pair: where its coefficient comes from."""
    files: Sequence[Path] = ()

    def with_more(
        self,
        competition: Pairs | None = None,
        predation: Pairs | None = None,
        ranges: Any = None,
        invaders: Any = None,
    ) -> "Roster":
        """These go before what it says already. A lone species' range needs no name."""
        if not (ranges is None or isinstance(ranges, Mapping)):
            if len(self.species) > 1:
                raise RivernetError("With several species, give `ranges` by the species' names.")
            ranges = dict.fromkeys(self.species, ranges)
        given = {"competition": competition, "predation": predation}
        for kind, pairs in given.items():
            if not isinstance(pairs, Mapping | None):
                raise RivernetError(f"{kind} is {pairs!r:.60}. Give {{('one', 'other'): number}}.")
        for name in ranges or ():
            check_choice("The species of a range", name, self.species)
        return replace(
            self,
            competition={**self.competition, **(competition or {})},
            predation={**self.predation, **(predation or {})},
            ranges={**self.ranges, **(ranges or {})},
            invaders=self.invaders if invaders is None else invaders,
            sources={k: v for k, v in self.sources.items() if k[1:] not in (given[k[0]] or ())},
        )


def roster_of(given: Any) -> Roster:
    """From a community file, one species or a list of them, or species and models by name."""
    if isinstance(given, Roster):
        return given
    if is_community_file(given):
        return read_roster(Path(given))
    if isinstance(given, Mapping):
        return Roster({n: x if isinstance(x, Model) else load_species(x) for n, x in given.items()})
    found: dict[str, Species] = {}
    for one in one_or_several(given):
        if is_community_file(one):
            raise RivernetError(f"{one} is a community file. Give it alone, with no other species.")
        if (one := load_species(one)).name in found:
            raise RivernetError(
                f"Two of the species are named {one.name!r}. Leave one out, or name them apart in "
                "a community file."
            )
        found[one.name] = one
    return Roster(found)


def is_community_file(given: Any) -> bool:
    """A species file has no setting named species. What cannot be read is left to its loader."""
    with suppress(RivernetError, OSError, ValueError):
        if isinstance(given, str | os.PathLike) and Path(given).is_file():
            document = read_toml(Path(given), "community", quiet=True)
            return "layers" not in document and bool(document.keys() & {"species", *_KINDS})
    return False


def read_roster(path: Path) -> Roster:
    document = read_toml(path, "community")
    check_version(document.pop("format_version", None), FORMAT_VERSION, path.name)
    if not isinstance(document.get("species"), dict):
        raise RivernetError(
            f"{path.name} is no community file. Put each species under a heading of its own, such "
            "as [species.brook-trout]."
        )
    place, species, ranges, members = "", {}, {}, {}
    pairs: dict[str, dict[tuple[str, str], Any]] = {kind: {} for kind in _KINDS}
    sources, files = {}, [path]

    def beside(name: Any) -> Any:
        """A file is found from the community file's own folder."""
        with suppress(OSError, ValueError):
            if isinstance(name, str) and (path.parent / name).is_file():
                files.append(path.parent / name)
                return files[-1]
        return name

    try:
        file = _File.checked(document)
        for name, table in file.species.items():
            place = f", [species.{name}]"
            members[name] = member = _Member.checked(table)
            species[name] = load_species(beside(member.species or name))
            if member.range is not None:
                ranges[name] = beside(member.range)
        for kind in _KINDS:
            for number, table in enumerate(getattr(file, kind), 1):
                place = f", [[{kind}]] number {number}"
                pair = _Pair.checked(table)
                check_choice("of", pair.of, species)
                check_choice("on", pair.on, species.keys() - {pair.of})
                if (pair.of, pair.on) in pairs[kind]:
                    raise RivernetError(f"{pair.of} on {pair.on} is given twice. Keep one.")
                pairs[kind][pair.of, pair.on] = value_from(pair.value)
                sources[kind, pair.of, pair.on] = pair.status + f" ({pair.source})" * bool(
                    pair.source
                )
    except RivernetError as error:
        raise RivernetError(f"{path.name}{place}: {error}") from None
    said = any(member.invader is not None for member in members.values())
    invaders = [name for name, member in members.items() if member.invader] if said else None
    within_m = {name: member.within_m for name, member in members.items()}
    competition, predation = pairs.values()
    return Roster(species, competition, predation, ranges, invaders, within_m, sources, files)
