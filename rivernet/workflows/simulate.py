"""A release: how many there will be, where, and how soon."""

from collections.abc import Hashable, Mapping, Sequence
from functools import partial
from typing import Any

import networkx as nx

from rivernet.analysis.abundance import spread
from rivernet.errors import RivernetError, check_choice
from rivernet.layers.parameters import one_or_several
from rivernet.model.community import Community, invaders_among
from rivernet.model.members import Member
from rivernet.model.model import Model
from rivernet.model.timeline import Timeline
from rivernet.report import spread as report
from rivernet.report.illustration import labelled
from rivernet.species.loading import Species, SpeciesLike, load_species
from rivernet.workflows.communities import CommunityLike, as_community, in_river
from rivernet.workflows.results import Result
from rivernet_adapters.formats.sources import Given
from rivernet_adapters.results import write_reaches
from rivernet_adapters.years import with_years


class Spread(spread.Spread, Result):
    """What `simulate` found. Print it, or ``write`` it to a folder.

    Attributes
    ----------
    by_time : pandas.DataFrame
        The numbers and the river reached at each time, and the replicates' spread around them.
        With ``years``, ``km_held`` is the length of the reaches that then hold ``arrival_count``.
    reaches : pandas.DataFrame
        A row for each reach of your file: when it is reached, and how many it holds at the end.
    """

    FILES = ("simulation.json", "spread.gpkg", "trajectory.csv")

    def __str__(self) -> str:
        return report.describe(self)

    def files(self, inputs: Mapping[str, Any]) -> dict[str, Any]:
        summary = report.summary(self, inputs)
        about = {
            "format_version": str(summary["format_version"]),
            "DESCRIPTION": " ".join(summary["assumptions"]),
        }
        layer = partial(write_reaches, self.reaches.reset_index(), self.facts.get("crs"), about)
        table = self.by_time.reset_index().assign(
            species=labelled(self.species) if self.species else self.name
        )
        return dict(zip(self.FILES, (summary, layer, table), strict=True))


def simulate(
    river: nx.DiGraph,
    species: SpeciesLike | Sequence[SpeciesLike] | CommunityLike,
    release: Hashable | Sequence[Hashable] = (),
    *,
    follow: str | None = None,
    count: float = 100,
    stage: str | None = None,
    time: float | None = None,
    years: Given | None = None,
    arrival_count: float = 1,
    replicates: int | None = None,
    seed: int | None = None,
    environment: bool = False,
    jobs: int | None = None,
    executor: Any = None,
) -> Spread:
    """Follow a release by its expected numbers and, if asked, as whole individuals.

    This is what ``rivernet simulate`` runs.

    Parameters
    ----------
    river : networkx.DiGraph
    species : str, path, Species, list of them, or Community
        A path may be that of a community file. The species of a community start at equilibrium,
        each in its known range.
    release : id or list of ids
        The reaches to release in. With ``years`` and no release, the river starts at its
        equilibrium. A species with a known range can spread from that with no release.
    follow : str, optional
        The species of a community that is released and followed. By default it is the first
        invader, or else the last species.
    count : float
        How many in each of those.
    stage : str, optional
        Their life stage; by default the last that breeds.
    time : float, optional
        How long to run, in the species' unit of time. By default 50, or through all the ``years``.
    years : file or data frame, optional
        Attributes by reach and year, as for `read_years`. The run follows them from their first
        year, and results are by calendar year.
    arrival_count : float
        A reach is reached when it first holds this many.
    replicates, seed : int, optional
        How many times to follow whole individuals, and the seed of their random numbers.
    environment : bool
        Whether the replicates meet the good and bad years of the species that is followed, as in
        `viability`. By default they differ only by the luck of individuals.
    jobs, executor
        Where the replicates run, as for `simulate_individuals`.

    Returns
    -------
    Spread

    Examples
    --------
    >>> import rivernet as rn
    >>> found = simulate(rn.sample_network(), "resident-fish", 4, time=3)
    >>> found.by_time.index.tolist()
    [0, 1, 2, 3]
    """
    if replicates is None and (seed is not None or environment):
        idle = "environment" if seed is None else "seed"
        raise RivernetError(f"`{idle}` does nothing for expected numbers. Give `replicates` too.")
    reaches, table = list(one_or_several(release)), None
    if isinstance(species, Timeline):
        raise RivernetError(f"The species is a Timeline. {species.if_refused}")
    given = as_community(species, several=True)
    name = _followed(given, follow)
    spreads = bool(reaches or (given and name in given.ranges))
    if not reaches and ((years is None and not spreads) or stage is not None or count != 100):
        raise RivernetError(
            "Give `release`; or, to follow today's population, `years` or known `ranges`, and no "
            "`count` or `stage`."
        )
    if years is not None:
        river, table, span = with_years(river, years)
        time = span if time is None else time
    time = 50 if time is None else time
    chance = replicates, seed or 0, jobs, executor, environment
    wanted = spread.Release(reaches, count, stage, time, arrival_count, *chance)

    def model(own: str, one: Species) -> Model:
        found = one.model(river, cut="auto")
        return spread.evenly_cut(found, river) if spreads and own == name else found

    if given:
        return Spread(river, Member(in_river(river, given, model), name), wanted, table)
    return Spread(river, model(name, load_species(*one_or_several(species))), wanted, table)


def _followed(given: CommunityLike | None, name: str | None) -> str:
    if given is None:
        if name is not None:
            raise RivernetError("`follow` names one of several species. Leave it out.")
        return ""
    names = list(given.models if isinstance(given, Community) else given.species)
    if name is None:
        name = next(iter(invaders_among(names, given.ranges, given.invaders)), names[-1])
    check_choice("`follow`", name, names)
    return name
