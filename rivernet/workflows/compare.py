"""Scenarios side by side."""

from collections.abc import Mapping
from dataclasses import dataclass
from typing import Any, cast

import networkx as nx
import pandas as pd

from rivernet.analysis.planning.programme import SeveralSpecies, loaded
from rivernet.analysis.planning.scenario_files import Scenarios, checked
from rivernet.analysis.planning.scenarios import compare_scenarios
from rivernet.analysis.rankings.gains import Progress
from rivernet.analysis.viability.question import Wanted
from rivernet.report import plans as report
from rivernet.report.communities import Together
from rivernet.workflows.communities import CommunityLike, as_community, in_river
from rivernet.workflows.results import Result


@dataclass(frozen=True, eq=False)
class Comparison(Result):
    """What `compare` found. Print it, or ``write`` it to a folder.

    Attributes
    ----------
    table : pandas.DataFrame
        The table of `compare_scenarios`.
    assumptions : list of str
    together : object or None
        For a community, its ``table`` is like the ``species`` of an assessment, for the present.
    """

    table: pd.DataFrame
    assumptions: list[str]
    together: Any = None

    FILES = ("scenarios.csv", "scenarios.json")

    def __str__(self) -> str:
        return report.describe_scenarios(self.table, self.assumptions, self.together)

    def files(self, inputs: Mapping[str, Any]) -> dict[str, Any]:
        about = report.stamped({"inputs": dict(inputs), "assumptions": self.assumptions})
        about |= {"species": self.together.stored()} if self.together else {}
        return dict(zip(self.FILES, [self.table.reset_index(), about], strict=True))


def compare(
    river: nx.DiGraph,
    scenarios: Scenarios,
    species: SeveralSpecies | CommunityLike = None,
    *,
    viability: Wanted = None,
    progress: Progress = iter,
) -> Comparison:
    """Several futures for one river, with the model that `assess` uses.

    This is what ``rivernet compare`` runs.

    Parameters
    ----------
    river : networkx.DiGraph
    scenarios : path or mapping
        As for `compare_scenarios`.
    species : str, path, Species, list of them, or Community, optional
        Without one, connectivity alone is compared. A path may be that of a community file.
    viability : bool or mapping, optional
        As for `assess`.
    progress : callable
        Wraps each long loop, as ``tqdm`` does.

    Returns
    -------
    Comparison

    Examples
    --------
    >>> import rivernet as rn
    >>> found = compare(rn.sample_network(), {"open": {"remove": ["culvert-6"]}})
    >>> bool(found.table.dci_p_change["open"] > 0)
    True
    """
    futures = {name: one.model_dump() for name, one in checked(scenarios).items()}
    if given := as_community(species, several=True):
        community = in_river(river, given)
        table = compare_scenarios(community, futures, viability=viability, progress=progress)
        assumed = report.community_assumptions(river.graph, community, river)
        return Comparison(table, assumed, Together(community))
    fish = loaded(cast(SeveralSpecies, species))
    subject = fish[0].model(river, cut="auto") if fish else river
    table = compare_scenarios(subject, futures, viability=viability, progress=progress)
    return Comparison(table, report.assumptions(river.graph, fish, river))
