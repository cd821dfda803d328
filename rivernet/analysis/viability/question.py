"""What viability is asked about."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from typing import Any, TypedDict

import pandas as pd

from rivernet.analysis.abundance.trajectories import kept_times
from rivernet.analysis.sweeps.workers import check_workers
from rivernet.errors import RivernetError, choices, whole_number
from rivernet.model.community import Community
from rivernet.model.environment import Environment
from rivernet.model.members import watched_stages
from rivernet.model.model import Model
from rivernet.model.release import Initial
from rivernet.model.timeline import Timeline, as_timeline, through
from rivernet.network.attributes import NON_NEGATIVE, POSITIVE

USUAL_EFFECTIVE_SHARE = 0.2
"""Assumed, for a species that gives none."""


class ViabilityOptions(TypedDict, total=False):
    t: float
    environment: Environment | None
    threshold: float
    stage: str | Sequence[str] | None
    seed: int
    initial: "Initial | None"
    replicates: int | None
    effective_share: float | None
    species: str | None
    jobs: int | None
    executor: Any


class _Following(ViabilityOptions, total=False):
    timeline: Timeline | pd.DataFrame


Wanted = bool | ViabilityOptions | None
"""Whether to find viability, and how. None means: if the species brings an environment."""


@dataclass(frozen=True)
class Question:
    t: float
    environment: Environment | None
    threshold: float
    stage: str | Sequence[str] | None
    seed: int
    initial: "Initial | None"
    replicates: int | None
    effective_share: float
    species: str | None
    """The one that is asked about, in a community."""
    timeline: Timeline
    jobs: int | None
    executor: Any


def question_for(subject: Model | Timeline, wanted: Wanted) -> Question | None:
    """The checked question, with the species' own environment; None if there is none to ask."""
    given: Mapping[str, Any] = wanted if isinstance(wanted, Mapping) else {}
    timeline = as_timeline(subject)
    model, name = timeline.model, given.get("species")
    if name is None and isinstance(model, Community):
        name = model.first_native
    watched_stages(model, given.get("stage"), name)
    species = own_model(model, name).species
    if wanted is None:
        wanted = bool(species and species.environment and model.has_equilibrium)
    if not isinstance(wanted, bool | Mapping):
        raise RivernetError(f"`viability` is {wanted!r}. Give True, or options as in {{'t': 50}}.")
    if wanted is False:
        return None
    known = ViabilityOptions.__annotations__
    for key in given.keys() - _Following.__annotations__:
        raise RivernetError(f"Viability has no option {key!r}. {choices(key, known)}")
    t, replicates, share = (
        given.get("t", 100),
        given.get("replicates"),
        given.get("effective_share"),
    )
    POSITIVE.check_argument(t, "`t`")
    kept_times(model, t, [], 1)
    NON_NEGATIVE.check_argument(given.get("threshold", 0), "`threshold`")
    if share is None:
        share = (species and species.effective_share) or USUAL_EFFECTIVE_SHARE
    POSITIVE.check_argument(share, "effective_share")
    if given.get("initial") is None and not model.has_equilibrium:
        raise RivernetError(
            "Nothing in this model depends on density, so there is no equilibrium to start from. "
            "Add a layer such as BevertonHolt(capacity_per_km=100), or give initial."
        )
    check_workers(given.get("jobs"), given.get("executor"))
    environment, followed = given.get("environment"), given.get("timeline", timeline)
    return Question(
        t,
        species.environment if environment is None and species else environment,
        given.get("threshold", 0),
        given.get("stage"),
        whole_number(given.get("seed", 0), "`seed`", 0),
        given.get("initial"),
        None if replicates is None else whole_number(replicates, "`replicates`", 2, 10**6),
        share,
        name,
        through(followed, model) if isinstance(followed, pd.DataFrame) else as_timeline(followed),
        given.get("jobs"),
        given.get("executor"),
    )


def following(timeline: Timeline | pd.DataFrame, wanted: Wanted) -> ViabilityOptions:
    """The options with which a model follows its timeline, or a table of years."""
    if not (wanted is None or wanted is True or isinstance(wanted, Mapping)):
        raise RivernetError(
            f"`viability` is {wanted!r}, and only viability follows the years. Leave it out, or "
            "take one year alone."
        )
    options: _Following = {**(wanted if isinstance(wanted, Mapping) else {}), "timeline": timeline}
    return options


def own_model(model: Model, species: str | None) -> Model:
    return model.models[species] if isinstance(model, Community) and species else model
