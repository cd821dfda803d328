"""The main job: connectivity, persistence and ranking, under the user's own reach ids."""

from dataclasses import dataclass
from typing import Any

import networkx as nx
import numpy as np
import pandas as pd

from rivernet.analysis.connectivity import Connectivity
from rivernet.analysis.fragments import Fragments, fragment_growth
from rivernet.analysis.growth import GrowthResult, growth
from rivernet.analysis.ranking import Progress, growth_gains, ranking_table
from rivernet.analysis.resolution import Resolved, resolved_model
from rivernet.model.models import compiled
from rivernet.network.attributes import UNOBSTRUCTED
from rivernet.network.barriers import find_barriers
from rivernet.network.snapshot import Snapshot, labels
from rivernet.species.loading import Species


@dataclass(frozen=True)
class Population:
    species: Species
    resolved: Resolved
    growth: GrowthResult
    fragments: Fragments
    stretches: Fragments
    assumed: dict[str, int]
    """By attribute, how many reaches took the species file's value."""


@dataclass(frozen=True)
class Assessment:
    facts: dict[str, Any]
    """What the reader recorded on the graph."""
    outlets: int
    splits: int
    dci_p: float
    dci_d: float
    reaches: pd.DataFrame
    """One row for each of the user's reaches, however it was cut; results first."""
    barriers: pd.DataFrame
    population: Population | None


def assess(river: nx.DiGraph, species: Species | None, progress: Progress = iter) -> Assessment:
    drawn = Snapshot(river)
    barriers = find_barriers(drawn)
    within = Connectivity(drawn, barriers, "potamodromous")
    to_sea = Connectivity(drawn, barriers, "diadromous")
    pieces = _Pieces(drawn)
    results = {
        "length_km": pieces.total(pieces.lengths),
        "dci_p": pieces.mean(within.by_reach()),
        "dci_d": pieces.mean(to_sea.by_reach()),
    }
    population = _population(open_at_sources(river), species) if species else None
    gains = {"dci_p": within.gains(), "dci_d": to_sea.gains()}
    if population:
        results |= _by_reach(population)
        # Cutting keeps the barriers and their order.
        gains = {"growth": growth_gains(compiled(population.resolved.model), progress), **gains}
    return Assessment(
        facts=dict(river.graph),
        outlets=len(drawn.outlets),
        splits=int((np.bincount(drawn.above[drawn.streams]) > 1).sum()),
        dci_p=within.value,
        dci_d=to_sea.value,
        reaches=_with_own_columns(pd.DataFrame(results), drawn, pieces),
        barriers=ranking_table(drawn, barriers, gains),
        population=population,
    )


class _Pieces:
    """Gathers values by piece into values by the reach that each was cut from."""

    def __init__(self, river: Snapshot) -> None:
        self.reach, ids = pd.factorize(labels(river.parents, "reach"))
        self.index = labels(ids.tolist(), "reach")
        self.lengths = river.required("reach", "length_km")

    def total(self, values: Any) -> pd.Series:
        return pd.Series(np.bincount(self.reach, values), self.index)

    def mean(self, values: Any) -> pd.Series:
        weights = self.lengths + (np.bincount(self.reach, self.lengths) == 0)[self.reach]
        return self.total(weights * values) / self.total(weights)

    def commonest(self, groups: pd.Series) -> pd.Series:
        """The group that holds most of each reach's length."""
        km = pd.Series(self.lengths).groupby([self.reach, groups.to_numpy()]).sum()
        longest = km.sort_values(ascending=False, kind="stable").index.to_frame().drop_duplicates(0)
        return pd.Series(longest[1].to_numpy()[np.argsort(longest[0].to_numpy())], self.index)


def open_at_sources(river: nx.DiGraph) -> nx.DiGraph:
    """Free the barriers that have no river above them.

    Dams on unmapped brooks often snap to the very top of a line. The piece of no length that they
    shut off would otherwise count as a perfect refuge, and could decide the verdict.
    """
    tips = [r for r, km in river.nodes(data="length_km") if km == 0 and not river.in_degree(r)]
    if tips:
        river = river.copy()
        for _, _, link in river.out_edges(tips, data=True):
            if "barrier" in link:
                link.update(UNOBSTRUCTED)
    return river


def _population(river: nx.DiGraph, species: Species) -> Population:
    resolved = resolved_model(river, species)
    model = resolved.model
    inner = compiled(model)
    reach = _Pieces(inner.river).reach
    return Population(
        species,
        resolved,
        growth(model),
        fragment_growth(model),
        fragment_growth(model, between_barriers=True),
        {name: len(np.unique(reach[at])) for name, at in inner.inputs.assumed.items() if at.any()},
    )


def _by_reach(population: Population) -> dict[str, pd.Series]:
    model = population.resolved.model
    pieces = _Pieces(compiled(model).river)

    def over_stages(by_state: pd.Series) -> pd.Series:
        return pieces.total(by_state.to_numpy().reshape(-1, len(model.stages)).sum(axis=1))

    results = {
        "contribution": over_stages(population.growth.contribution),
        "distribution": over_stages(population.growth.distribution),
    }
    for name, found in (("fragment", population.fragments), ("stretch", population.stretches)):
        results[name] = number = pieces.commonest(found.of_reach)
        results[f"{name}_rate"] = number.map(found.table["rate"])
        results[f"{name}_persists"] = number.map(found.table["persists"])
    return results


def _with_own_columns(results: pd.DataFrame, river: Snapshot, pieces: _Pieces) -> pd.DataFrame:
    records = river.records["reach"]
    own = pd.DataFrame([records[at] for at in np.unique(pieces.reach, return_index=True)[1]])
    own = own.drop(columns=["length_km", "parent_reach", "x_km", "y_km"], errors="ignore")
    own = own.set_axis(pieces.index).rename(columns={n: f"file_{n}" for n in [*results, "reach"]})
    if "geometry" in own:
        lines = pd.Series(river.column("reach", "geometry"), dtype=object).groupby(pieces.reach)
        own["geometry"] = lines.agg(list).to_numpy()
    return pd.concat([results, own], axis=1)
