"""A release: how many there will be, where, and how soon."""

from collections.abc import Hashable, Mapping, Sequence
from functools import partial
from typing import Any

import networkx as nx

from rivernet.analysis.abundance import spread
from rivernet.errors import RivernetError
from rivernet.layers.parameters import one_or_several
from rivernet.report import spread as report
from rivernet.report.illustration import labelled
from rivernet.species.loading import SpeciesLike, load_species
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
        table = self.by_time.reset_index().assign(species=labelled(self.species))
        return dict(zip(self.FILES, (summary, layer, table), strict=True))


def simulate(
    river: nx.DiGraph,
    species: SpeciesLike,
    release: Hashable | Sequence[Hashable] = (),
    *,
    count: float = 100,
    stage: str | None = None,
    time: float | None = None,
    years: Given | None = None,
    arrival_count: float = 1,
    replicates: int | None = None,
    seed: int | None = None,
) -> Spread:
    """Follow a release by its expected numbers and, if asked, as whole individuals.

    This is what ``rivernet simulate`` runs.

    Parameters
    ----------
    river : networkx.DiGraph
    species : str, path or Species
    release : id or list of ids
        The reaches to release in. With ``years`` and no release, the river starts at its
        equilibrium.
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
    if seed is not None and replicates is None:
        raise RivernetError("`seed` does nothing for expected numbers. Give `replicates` too.")
    reaches, table = list(one_or_several(release)), None
    if not reaches and (years is None or stage is not None or count != 100):
        raise RivernetError(
            "Give `release`; or, to follow today's population, `years` and no `count` or `stage`."
        )
    if years is not None:
        river, table, span = with_years(river, years)
        time = span if time is None else time
    time = 50 if time is None else time
    wanted = spread.Release(reaches, count, stage, time, arrival_count, replicates, seed or 0)
    return Spread(river, load_species(species), wanted, table)
