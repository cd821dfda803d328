"""The main job: connectivity, persistence and the ranking of barriers."""

import gc
from collections.abc import Mapping
from functools import partial
from typing import Any, Unpack, cast

import networkx as nx
import pandas as pd

from rivernet.analysis import assessment
from rivernet.analysis.budgets import budget_curves
from rivernet.analysis.planning.programme import SeveralSpecies, Wishes, loaded
from rivernet.analysis.rankings.gains import Progress
from rivernet.analysis.viability.question import Wanted, following
from rivernet.errors import RivernetError, choices
from rivernet.model.models import Cutting
from rivernet.network.snapshot import Snapshot
from rivernet.report import communities, summary
from rivernet.report.terminal import describe
from rivernet.report.typesetting import paragraphs, under_titles
from rivernet.workflows.assess_community import CommunityAssessment
from rivernet.workflows.communities import CommunityLike, as_community, in_river
from rivernet.workflows.places import Places, title_of
from rivernet.workflows.plan import as_rows, plan
from rivernet.workflows.results import Result
from rivernet_adapters.formats.sources import Given
from rivernet_adapters.results import FILES, result_files
from rivernet_adapters.years import with_years

_MANY_CELLS = 200_000


class Assessment(assessment.Assessment, Result):
    """What `assess` found. Print it for the verdict in words, or ``write`` it to a folder.

    Attributes
    ----------
    growth_rate : float or None
        The growth rate of a rare population. None without a species.
    persists : bool or None
        Whether that rate is proved to be above replacement.
    abundance : float or None
        The total at equilibrium. None unless the species has density dependence.
    dci_p, dci_d : float
        The connectivity indices, from 0 to 100, with the species' own passabilities.
    reaches : pandas.DataFrame
        A row for each reach of your file: the results, and then its own attributes.
    barriers : pandas.DataFrame
        The table of `rank_barriers`.
    viability : Viability or None
    stretches : pandas.DataFrame or None
        Its table, with the ``fix`` that most helps each stretch and the ``persistence_with_fix``.
    programme : Programme or None
        With a ``budget``, the plan: its ``best`` and its ``projects``, as `plan` has them.
    model : DiscreteModel, ContinuousModel or None
        The model that was solved, for any further analysis.
    """

    FILES = (*FILES, "stretches.csv")

    def __str__(self) -> str:
        said = communities.each_alone(self._each_alone)
        return describe(self) + under_titles({"\n\nEach species by itself": paragraphs(said)})

    @property
    def _each_alone(self) -> dict[str, dict[str, float]]:
        several = self.planner and len(self.planner.models) > 1
        return (
            {n: x.now for n, x in self.planner.effects.items()} if self.planner and several else {}
        )

    def __repr__(self) -> str:
        return f"Assessment(growth_rate={self.growth_rate}, abundance={self.abundance})"

    def files(self, inputs: Mapping[str, Any], progress: Progress = iter) -> dict[str, Any]:
        from rivernet.report.page import page
        from rivernet_adapters.ground import WGS84, converted

        in_degrees = partial(converted, target=WGS84)
        inputs = {"species": self.population and self.population.species.name, **inputs}
        command = inputs.pop("command", ["rivernet.assess"])
        title, barriers = title_of(inputs), summary.barrier_table(self)
        places = Places(self.river, self.inputs.barriers, self.facts)
        degrees, budgets = places.degrees.round(6), budget_curves(self, progress)
        rows = self.advisable.index.get_indexer(self.barriers.index)
        barriers["placed_longitude"], barriers["placed_latitude"] = degrees[rows].T
        files = result_files(
            summary.summary(self, inputs) | communities.stored_alone(self._each_alone),
            self.reaches.reset_index(),
            barriers,
            summary.unplaced_table(self),
            page(self, budgets, title, command, to_degrees=in_degrees, layout=places.layout),
            self.facts.get("crs"),
        )
        # Written even if empty, so that none is left from an older run.
        stretches = (
            pd.DataFrame(columns=["stretch"])
            if self.stretches is None
            else self.stretches.reset_index()
        )
        return files | {"stretches.csv": stretches}


def assess(
    river: nx.DiGraph,
    species: SeveralSpecies | CommunityLike = None,
    *,
    budget: float | None = None,
    cut: Cutting = "auto",
    viability: Wanted = None,
    years: Given | None = None,
    progress: Progress = iter,
    **wishes: Unpack[Wishes],
) -> Assessment | CommunityAssessment:
    """Whether a population persists, which reaches decide that, and what each barrier costs it.

    This is what ``rivernet assess`` runs.

    Parameters
    ----------
    river : networkx.DiGraph
        As `read_network` returns it.
    species : str, path, Species, list of them, or Community, optional
        A built-in species' name, or a species file. Without one, connectivity alone is assessed.
        Of several, the first is assessed, and all are planned for. A community, or its file, is
        assessed as a whole.
    budget : float, optional
        The advice is then the plan that `plan` gives for it.
    cut : "auto" or float
        How finely reaches are cut: see `DiscreteModel`. No result shows the pieces.
    viability : bool or mapping, optional
        Whether to find `viability` and each barrier's gain in it; a mapping gives its options. By
        default it is found for a species that brings an environment.
    years : file or data frame, optional
        Attributes by reach and year, as for `read_years`. Viability and each barrier's gain in it
        follow them to their end. All else is for their first year.
    progress : callable
        Wraps each long loop, as ``tqdm`` does.
    **wishes
        The ``objective``, ``keep_out``, ``scaled``, ``cost``, ``options``, ``include`` and
        ``exclude`` of `plan`. The advice then keeps to them.

    Returns
    -------
    Assessment or CommunityAssessment

    Examples
    --------
    >>> import rivernet as rn
    >>> found = assess(rn.sample_network(), "resident-fish")
    >>> round(found.growth_rate, 3), found.persists
    (1.012, True)
    """
    for name in wishes.keys() - (known := Wishes.__annotations__):
        raise TypeError(f"assess() has no option {name!r}. {choices(name, known)}")
    if "options" in wishes:
        wishes["options"] = as_rows(wishes["options"])
    cut, given = "auto" if cut is None else cut, as_community(species)
    living = [] if given else loaded(cast(SeveralSpecies, species))
    if years is not None:
        river, table, span = with_years(river, years)
        viability = {"t": span, **following(table, viability)}
    if given:
        return _together(river, given, cut, viability, progress, wishes, budget)
    snapshot, facts = Snapshot(river), dict(river.graph)
    # If the caller has let go of the graph too, a continent's gigabyte is free for the model.
    del river
    if len(snapshot.ids) * len(snapshot.names("reach")) > _MANY_CELLS:
        gc.collect()
    return Assessment(snapshot, facts, living, cut, viability, progress, wishes, budget)


def _together(
    river: nx.DiGraph,
    given: CommunityLike,
    cut: Cutting,
    viability: Wanted,
    progress: Progress,
    wishes: Wishes,
    budget: float | None,
) -> CommunityAssessment:
    if wishes and budget is None:
        raise RivernetError(f"For a community, `{min(wishes)}` needs a `budget`. Give one.")
    community = in_river(river, given, lambda _, species: species.model(river, cut))
    found = CommunityAssessment(Snapshot(river), dict(river.graph), community, viability, progress)
    if budget is not None:
        found.programme = plan(river, budget, community, progress=progress, **wishes)
    return found
