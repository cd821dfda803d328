"""What a plan is for."""

import copy
from typing import Literal, Unpack, get_args

from rivernet.analysis.indices.connectivity import IndexKind, IndexOptions, with_defaults
from rivernet.analysis.viability.question import ViabilityOptions
from rivernet.errors import RivernetError, check_choice
from rivernet.model.community import Community
from rivernet.model.model import Model, check_model
from rivernet.network.attributes import ANY, is_number
from rivernet.species.loading import Species, SpeciesLike, load_species

Measure = Literal[
    "diadromous", "potamodromous", "growth", "abundance", "viability", "diversity", "range"
]
OF_MODELS = ("growth", "abundance", "viability", "diversity", "range")
ALL_STAGES = "all"
Limit = float | Literal["today"] | None


class Goal:
    """One thing that a plan should raise, or hold within limits.

    A plan's value is the sum of each goal's ``importance`` times its measure.

    Parameters
    ----------
    measure : str
        ``"diadromous"`` or ``"potamodromous"``, an index from 0 to 100; ``"growth"``, the growth
        rate; ``"abundance"``, the individuals at equilibrium; ``"viability"``, the secure
        kilometres; or ``"diversity"``, the heterozygosity kept. In a `Community`, ``"growth"`` is
        the `invasion_rate`, and ``"range"`` the kilometres that the species can get to.
    importance : float
        Its weight in the sum. With 0 the goal is only a constraint.
    name : str, optional
        What to call it in results.
    at_most, at_least : float or "today", optional
        Limits that every plan must keep, in the measure's own units. ``"today"`` is its value now.
    species : str, path or Species, optional
        It stands for its model on the plan's river, cut as `assess` cuts it. An index then passes
        barriers as the species does, and counts the kilometres that suit it, unless a ``weight``,
        ``suitability`` or ``habitat`` is given.
    model : DiscreteModel or ContinuousModel, optional
        A model on the same barriers, in place of the plan's own. An index passes barriers as it
        does.
    of : str, optional
        In a plan for a community, the name of the species that is measured. By default it is the
        first native.
    stage : str, optional
        For ``"abundance"``, the one life stage to count, or ``"all"``. By default it is the adults
        of a sea-run species, and all the stages of any other.
    viability : mapping, optional
        For ``"viability"`` and ``"diversity"``, the options of `viability`, such as ``t``.
    **options
        For an index, the options of `dci`.

    Examples
    --------
    >>> salmon = Goal("diadromous", 2, name="salmon", weight="gravel_km", pass_up="salmon_up")
    >>> lamprey = Goal("diadromous", 0, species="sea-lamprey", at_most="today")
    """

    def __init__(
        self,
        measure: Measure,
        importance: float = 1.0,
        *,
        name: str | None = None,
        at_most: Limit = None,
        at_least: Limit = None,
        species: SpeciesLike | None = None,
        model: Model | None = None,
        of: str | None = None,
        stage: str | None = None,
        viability: ViabilityOptions | None = None,
        **options: Unpack[IndexOptions],
    ) -> None:
        check_choice("The objective", measure, get_args(Measure))
        _check_limits(importance, at_most, at_least)
        with_defaults(options)
        if options and measure in OF_MODELS:
            raise RivernetError(f"The objective {measure!r} takes no {min(options)}. Leave it out.")
        if stage is not None and measure != "abundance":
            raise RivernetError(f"The objective {measure!r} takes no stage. Leave it out.")
        if of is not None and (species is not None or model is not None):
            raise RivernetError("Give a goal only one of species, model and of.")
        if model is not None:
            check_model(model)
        self.measure, self.importance, self.model = measure, float(importance), model
        self.at_most, self.at_least = at_most, at_least
        self.of, self.stage, self.viability = of, stage, viability
        self.species = None if species is None else load_species(species)
        self.name, self.options = measure if name is None else name, options

    def __repr__(self) -> str:
        limits = {"at_most": self.at_most, "at_least": self.at_least}
        given = "".join(f", {key}={value!r}" for key, value in limits.items() if value is not None)
        return f"Goal({self.measure!r}, {self.importance:g}, name={self.name!r}{given})"


def _check_limits(importance: float, at_most: Limit, at_least: Limit) -> None:
    ANY.check_argument(importance, "importance")
    if importance < 0 or (importance == 0 and at_most is None and at_least is None):
        raise RivernetError(
            f"importance is {importance:g}. Change it to a number above 0. To keep a species out, "
            "give importance=0 and a limit, such as at_most=5 or at_most='today'."
        )
    numbers = []
    for name, limit in (("at_least", at_least), ("at_most", at_most)):
        if limit is not None and not (isinstance(limit, str) and limit == "today"):
            if not is_number(limit):
                raise RivernetError(f"{name} is {limit!r}. Give a number, or 'today'.")
            ANY.check_argument(limit, name)
            numbers.append(float(limit))
    if numbers != sorted(numbers):
        raise RivernetError(
            f"at_least is {at_least}, which is above at_most, {at_most}. Swap them."
        )


def community_goals(community: Community, given: list[Goal]) -> list[Goal]:
    """One that names no species is each native's. An invader that none names is held as it is."""
    goals = []
    for goal in given:
        if goal.of or goal.species or goal.model:
            goals.append(goal)
            continue
        for name in (names := community.natives or community.invaders):
            goals.append(own := copy.copy(goal))
            own.of = name
            if own.name != own.measure and len(names) > 1:
                own.name = f"{name} {own.name}"
    for name in community.invaders:
        species = community.models[name].species
        if not any(goal.of == name or (species and goal.species == species) for goal in goals):
            if name in community.ranges:
                goals.append(Goal("range", 0, of=name, at_most="today"))
            if name not in community.ranges or (species and species.sea_run):
                goals.append(Goal("abundance", 0, of=name, at_most="today"))
    return goals


def index_for(species: Species | None) -> IndexKind:
    """The index that fits how it lives."""
    return "diadromous" if species and species.sea_run else "potamodromous"
