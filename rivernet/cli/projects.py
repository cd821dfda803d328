"""A project file: the options of every command, written down once."""

import inspect
import re
import tomllib
from collections.abc import Mapping
from contextlib import suppress
from pathlib import Path
from typing import Any, NoReturn, get_args

from rivernet.cli.console import say
from rivernet.cli.goals import GOAL_KEYS, goal_text, parsed_goal
from rivernet.errors import RivernetError, choices
from rivernet.text_files import GUESSED, decoded

FORMAT_VERSION = 1
_MAX_BYTES = 1_000_000
_OTHER_NAMES = {"river": "rivers", "inventory": "barriers", "corrections": "overrides"}
_FILES = {"rivers", "barriers", "rules", "overrides", "join", "barrier_join", "options"}
_FILES |= {"scenarios", "surveys", "community"}
_MAY_BE_FILES = {"species", "keep_out", "outlet", "above"}
_A_FILE = re.compile(r".*\.[A-Za-z][A-Za-z0-9]+")
_OWN = ("out", "target")
"""Each command writes something different."""

_ONE_SPECIES = ("compare", "simulate")

Place = tuple[str | int, ...]


class Project:
    def __init__(self, file: str, commands: Mapping[str, Any]) -> None:
        """The whole file is checked, whichever command is run."""
        self._path = Path(file)
        document = self._read()
        version = document.pop("format_version", FORMAT_VERSION)
        if type(version) is not int or version != FORMAT_VERSION:
            self._refuse(
                ("format_version",),
                f"format_version is {version!r}, and this rivernet reads {FORMAT_VERSION}. Correct "
                "it, or install a newer rivernet.",
            )
        options = {
            name: {p.name: p for p in command.params}
            for name, command in commands.items()
            if any(p.name == "rivers" for p in command.params)
        }
        self._kinds = {
            id(p): _kind(inspect.signature(commands[name].callback).parameters[p.name].annotation)
            for name, own in options.items()
            for p in own.values()
        }
        self._own = {}
        for name in [name for name in options if isinstance(document.get(name), dict)]:
            self._own[name] = self._settings(document.pop(name), (name,), options[name], ())
        for name in _OWN:
            if name in document:
                self._refuse((name,), f"Put {name} under its command's heading, such as [assess].")
        anywhere = {name: p for own in options.values() for name, p in own.items()}
        anywhere |= {n: p for own in options.values() for n, p in own.items() if p.multiple}
        self._shared = self._settings(document, (), anywhere, tuple(options))
        if "rivers" not in self._shared:
            raise RivernetError(f'{self._path.name} names no river. Add river = "rivers.shp".')

    def defaults(self, command: Any) -> dict[str, Any]:
        settings, found = self._shared | self._own.get(command.name, {}), {}
        together = settings.keys() & {"competition", "known_range", "invader"}
        if "community" in settings.keys() & {p.name for p in command.params}:
            settings.pop("species", None)  # It is for the commands that take one.
        for p in (p for p in command.params if p.name in settings):
            value = settings[p.name]
            # Species that are only planned for together are no community.
            alone = p.name == "species" and command.name in _ONE_SPECIES and not together
            if isinstance(value, list) and (alone or not p.multiple):
                if len(value) > 1:
                    say(f"{command.name} takes one of the project's {p.name}: {value[0]}.")
                value = value[0] if value else None
            found[p.name] = [value] if p.multiple and not isinstance(value, list | None) else value
        return found

    def _read(self) -> dict[str, Any]:
        try:
            with self._path.open("rb") as file:
                content = file.read(_MAX_BYTES + 1)
        except (OSError, ValueError) as error:
            raise RivernetError(f"Cannot read the project {self._path}: {error}.") from None
        if len(content) > _MAX_BYTES:
            raise RivernetError(f"{self._path.name} is over {_MAX_BYTES:,} bytes. Is it a project?")
        self._text, guessed = decoded(content, self._path.name)
        if guessed:
            say(f"Warning: {self._path.name} {GUESSED}")
        try:
            return tomllib.loads(self._text)
        except (tomllib.TOMLDecodeError, RecursionError) as error:
            raise RivernetError(
                f"{self._path.name} is not valid TOML: {error}. Mend it there. Write a Windows "
                "path in 'single quotes'."
            ) from None

    def _settings(
        self,
        table: dict[str, Any],
        under: Place,
        options: dict[str, Any],
        headings: tuple[str, ...],
    ) -> dict[str, Any]:
        flags = {p.opts[0].lstrip("-").replace("-", "_"): name for name, p in options.items()}
        flags |= {word: name for word, name in _OTHER_NAMES.items() if name in options}
        flags |= {"goals": "objective"} if "objective" in options else {}
        found: dict[str, Any] = {}
        for key, value in table.items():
            place, name = (*under, key), flags.get(key.replace("-", "_"))
            if name is None:
                self._refuse(
                    place, f"{key!r} is not a setting. {choices(key, [*flags, *headings])}"
                )
            if name in found:
                self._refuse(place, f"{key} repeats an earlier setting. Keep one.")
            option = options[name]
            if isinstance(value, dict) and option.multiple and "=" in str(option.metavar):
                value = [value] if name == "objective" else [f"{k}={v}" for k, v in value.items()]
            if isinstance(value, list) and option.multiple:
                found[name] = [self._value(v, (*place, at), option) for at, v in enumerate(value)]
            else:
                found[name] = self._value(value, place, option)
        return found

    def _value(self, value: Any, place: Place, option: Any) -> Any:
        name, kind = option.name, self._kinds[id(option)]
        if name == "objective" and isinstance(value, dict):
            return self._goal(value, place)
        numbers: dict[type, tuple[type, ...]] = {float: (int, float), int: (int,), bool: (bool,)}
        if type(value) not in numbers.get(kind, (str,) if name in _FILES else (str, int, float)):
            wanted: dict[type, str] = {
                bool: "true or false",
                float: "a number, with no quotes or commas",
            }
            otherwise = "a whole number" if kind in numbers else "one value, in quotes"
            self._refuse(place, f"{name} is {value!r}. Give {wanted.get(kind, otherwise)}.")
        if kind in numbers:
            return value
        if name in _OWN:
            return str(self._path.parent / str(value))
        if name == "known_range":
            species, sign, where = str(value).rpartition("=")
            return (
                species + sign + (self._file(where, place) if _A_FILE.fullmatch(where) else where)
            )
        is_file = name in _FILES or (name in _MAY_BE_FILES and _A_FILE.fullmatch(str(value)))
        return self._file(value, place) if is_file else str(value)

    def _goal(self, goal: dict[str, Any], place: Place) -> str:
        known = ("measure", *GOAL_KEYS)
        for key in (key for key in goal if key not in known):
            self._refuse((*place, key), f"{key!r} is not a goal's setting. {choices(key, known)}")
        if _A_FILE.fullmatch(str(goal.get("species"))):
            goal = goal | {"species": self._file(goal["species"], (*place, "species"))}
        try:
            parsed_goal(text := goal_text(goal))
        except RivernetError as error:
            self._refuse(place, str(error))
        return text

    def _file(self, name: str, place: Place) -> str:
        """A path is from the project's own folder, so that the folder can be moved."""
        path, found = self._path.parent / name, False
        with suppress(OSError):
            found = path.exists()
        if not found:
            self._refuse(
                place, f"There is no file {name!r}. Give its path from the project's folder."
            )
        return str(path.absolute() if str(path).startswith("-") else path)

    def _refuse(self, place: Place, problem: str) -> NoReturn:
        raise RivernetError(f"{self._path.name}, line {self._line(place)}: {problem}")

    def _line(self, place: Place) -> int:
        """The parser keeps no places, so this finds the shortest start of the file that has it."""
        lines = self._text.split("\n")

        def has_it(count: int) -> bool:
            for end in range(count, min(count + 200, len(lines)) + 1):
                for closing in ("", "]"):  # It may stop inside a list.
                    with suppress(tomllib.TOMLDecodeError):
                        found = tomllib.loads("\n".join([*lines[:end], closing]))
                        return _holds(found, place)
            return True

        low, high = 1, len(lines)
        while low < high:
            middle = (low + high) // 2
            low, high = (low, middle) if has_it(middle) else (middle + 1, high)
        return low


def _kind(annotation: Any) -> type:
    declared = get_args(annotation)[0]
    return next((t for t in (bool, int, float) if t in (declared, *get_args(declared))), str)


def _holds(document: Any, place: Place) -> bool:
    for step in place:
        if isinstance(step, int) and not isinstance(document, list):
            continue
        if step not in (range(len(document)) if isinstance(document, list) else document):
            return False
        document = document[step]
    return True
