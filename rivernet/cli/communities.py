"""The options that make a community of several species, which commands share."""

from dataclasses import dataclass
from functools import cached_property
from pathlib import Path
from typing import Annotated, Any

from rivernet.cli.options import option
from rivernet.cli.values import number_or_name
from rivernet.errors import RivernetError

_PANEL = "Invaders and competitors"

File = Annotated[
    Path | None, option("FILE", "A TOML file of species, their ranges and competition.", _PANEL)
]
Competition = Annotated[
    list[str] | None,
    option(
        "ONE:OTHER=NUMBER",
        "Each of one species takes the room of so many of the other. Repeatable.",
        _PANEL,
    ),
]
Ranges = Annotated[
    list[str] | None,
    option(
        "SPECIES=WHERE",
        "Where it lives now: a file of points, a column, reaches' ids with commas between, or "
        "the word outlets. A lone species needs no name. Repeatable.",
        _PANEL,
    ),
]
Invaders = Annotated[
    list[str] | None,
    option("NAME", "A species to keep out (default: those with a range). Repeatable.", _PANEL),
]
Follow = Annotated[
    str | None, option("NAME", "The species to release and follow (default: the invader).", _PANEL)
]


@dataclass(frozen=True)
class Living:
    """What the command line says lives in the river."""

    species: list[str] | None
    community: Path | None = None
    competition: list[str] | None = None
    ranges: list[str] | None = None
    invader: list[str] | None = None

    @cached_property
    def roster(self) -> Any:
        """None unless something makes a community of them."""
        from rivernet.species.communities import read_roster, roster_of
        from rivernet.workflows.communities import as_community

        if self.community and self.species:
            raise RivernetError("The community file names the species. Leave out --species.")
        found: Any = read_roster(self.community) if self.community else as_community(self.species)
        if not (self.competition or self.ranges or self.invader):
            return found
        if not (found or self.species):
            raise RivernetError("--competition, --known-range and --invader need --species.")
        found = found or roster_of(self.species)
        ranges: dict[str, str] = {}
        for text in self.ranges or ():
            name, _, where = text.partition("=")
            if not where and len(found.species) == 1:
                name, where = next(iter(found.species)), text
            if not where or name in ranges:
                raise RivernetError(
                    f"--known-range is {text!r}. Give each species one, as in "
                    "brown-trout=sightings.csv."
                )
            ranges[name] = where
        return found.with_more(self._pairs(), None, ranges, self.invader or None)

    def _pairs(self) -> dict[tuple[str, str], Any]:
        pairs = {}
        for text in self.competition or ():
            names, _, value = text.partition("=")
            one, _, other = map(str.strip, names.partition(":"))
            if not (one and other and value) or (one, other) in pairs:
                raise RivernetError(
                    f"--competition is {text!r}. Give each pair once, with the one that crowds "
                    "first, as in brown-trout:brook-trout=1.5."
                )
            pairs[one, other] = number_or_name(value)
        return pairs

    @property
    def given(self) -> Any:
        """As a workflow takes it."""
        return self.roster or self.species

    @property
    def paths(self) -> list[Path]:
        """Every file that may be an input."""
        ranges = (
            [x for x in self.roster.ranges.values() if isinstance(x, str)] if self.roster else []
        )
        return [*map(Path, [*(self.species or ()), *ranges]), *getattr(self.roster, "files", ())]

    @property
    def settings(self) -> dict[str, Any]:
        """As a result records them: one species by itself."""
        species = self.species[0] if self.species and len(self.species) == 1 else self.species
        more = {"community": self.community and str(self.community), "known_range": self.ranges}
        more |= {"competition": self.competition, "invader": self.invader}
        return {"species": species or None} | {name: own for name, own in more.items() if own}
