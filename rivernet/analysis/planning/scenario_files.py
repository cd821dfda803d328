"""What a scenario may say, in Python or in a TOML file."""

import os
from collections.abc import Mapping
from pathlib import Path
from typing import Any

import pydantic

from rivernet.errors import RivernetError, choices
from rivernet.text_files import check_version, read_toml

FORMAT_VERSION = 1
PRESENT = "present"

Scenarios = Mapping[str, Mapping[str, Any]] | str | os.PathLike[str]


class _Closed(pydantic.BaseModel):
    model_config = pydantic.ConfigDict(extra="forbid", allow_inf_nan=False)


class _WithAttributes(pydantic.BaseModel):
    model_config = pydantic.ConfigDict(extra="allow", allow_inf_nan=False)
    __pydantic_extra__: dict[str, pydantic.StrictFloat] = pydantic.Field(init=False)


class ChangedBarrier(_WithAttributes):
    barrier: Any


class NewBarrier(_WithAttributes):
    reach: Any
    into: Any = None
    pass_up: pydantic.StrictFloat
    pass_down: pydantic.StrictFloat


class Alteration(_Closed):
    reaches: list[Any] | None = None
    downstream_km: pydantic.StrictFloat = pydantic.Field(0.0, ge=0)
    set: dict[str, pydantic.StrictFloat] = {}
    scale: dict[str, pydantic.StrictFloat] = {}


class Scenario(_Closed):
    remove: list[Any] = []
    change: list[ChangedBarrier] = []
    add: list[NewBarrier] = []
    alter: list[Alteration] = []
    parameters: dict[str, Any] = {}


def checked(scenarios: Scenarios) -> dict[str, Scenario]:
    """Scenarios by name, from a mapping or from the path of a file."""
    if isinstance(scenarios, str | os.PathLike):
        scenarios = _read(Path(scenarios))
    if not isinstance(scenarios, Mapping):
        raise RivernetError(
            f"scenarios is {scenarios!r}. Give a file, or a mapping such as "
            "{'no dam': {'remove': ['dam-1']}}."
        )
    if PRESENT in scenarios:
        raise RivernetError(
            f"The first row is always {PRESENT!r}. Give that scenario another name."
        )
    found = {}
    for name, given in scenarios.items():
        try:
            found[name] = Scenario.model_validate(given)
        except pydantic.ValidationError as errors:
            problem = min(errors.errors(), key=lambda e: e["type"] != "extra_forbidden")
            raise RivernetError(f"Scenario {name!r}: {_explained(problem)}") from None
    return found


def _explained(problem: Mapping[str, Any]) -> str:
    steps = problem["loc"]
    where = ", ".join(f"entry {s + 1}" if isinstance(s, int) else s for s in steps) or "it"
    if problem["type"] == "extra_forbidden":
        known = (Scenario if len(steps) == 1 else Alteration).model_fields
        return f"{where} is not a setting. {choices(steps[-1], known)}"
    if problem["type"] == "missing":
        return f"{where} is missing. Add it."
    if problem["type"] == "model_type":
        return f"{where} is {problem['input']!r}. Give a table of settings."
    return f"{where} is {problem['input']!r}. {problem['msg']}."


def _read(path: Path) -> dict[str, Any]:
    document = read_toml(path, "scenarios")
    check_version(document.pop("format_version", None), FORMAT_VERSION, path.name)
    listed = document.pop("scenarios", None)
    if document or not isinstance(listed, dict) or not listed:
        found = f"has {next(iter(document))!r}" if document else "has no scenario"
        raise RivernetError(
            f'{path.name} {found}. Put each scenario under a heading such as [scenarios."no dam"].'
        )
    return listed
