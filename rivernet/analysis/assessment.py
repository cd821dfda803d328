"""The main job: connectivity, persistence and ranking, under the user's own reach ids."""

import gc
import warnings
from collections.abc import Iterator
from dataclasses import dataclass
from typing import Any

import networkx as nx
import numpy as np
import pandas as pd

from rivernet.analysis.abundance.equilibrium import Equilibrium
from rivernet.analysis.abundance.steady_state import NoEquilibrium, has_density
from rivernet.analysis.fragments import Fragments, fragment_growth
from rivernet.analysis.growth import GrowthResult, growth
from rivernet.analysis.indices.connectivity import Connectivity
from rivernet.analysis.pieces import Pieces, with_own_columns
from rivernet.analysis.rankings.gains import Progress
from rivernet.analysis.rankings.ranking import barrier_table
from rivernet.analysis.resolution import Resolved, abundance_change, resolved_model
from rivernet.errors import RivernetWarning
from rivernet.model.models import compiled
from rivernet.network.barriers import find_barriers
from rivernet.network.snapshot import Snapshot
from rivernet.species.loading import Species

_LARGE = 100_000
_NOTABLE_CHANGE = 0.01


@dataclass(frozen=True)
class Population:
    species: Species
    resolved: Resolved
    growth: GrowthResult
    fragments: Fragments
    stretches: Fragments
    assumed: dict[str, int]
    """By attribute, how many reaches took the species file's value."""
    equilibrium: Equilibrium | None
    """None if the species has no density dependence, or no equilibrium."""
    remarks: list[str]
    abundance_change: float | None = None
    """The relative change in the total on cutting twice as fine; None if that was not tried."""


@dataclass(frozen=True)
class Assessment:
    river: Snapshot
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
    drawn, facts = Snapshot(river), dict(river.graph)
    # If the caller has let go of the graph too, a continent's gigabyte is free for the model.
    del river
    if len(drawn.ids) > _LARGE:
        gc.collect()
    barriers = find_barriers(drawn)
    within = Connectivity(drawn, barriers, "potamodromous")
    to_sea = Connectivity(drawn, barriers, "diadromous")
    pieces = Pieces(drawn)
    results = {
        "length_km": pieces.total(pieces.lengths),
        "dci_p": pieces.mean(within.by_reach()),
        "dci_d": pieces.mean(to_sea.by_reach()),
    }
    population = _population(drawn, species) if species else None
    # Cutting keeps the barriers and their order.
    inner = compiled(population.resolved.model) if population else None
    ranked = barrier_table(drawn, barriers, {"dci_p": within, "dci_d": to_sea}, inner, progress)
    if population:
        results |= _by_reach(population)
    return Assessment(
        river=drawn,
        facts=facts,
        outlets=len(drawn.outlets),
        splits=int((np.bincount(drawn.above[drawn.streams]) > 1).sum()),
        dci_p=within.value,
        dci_d=to_sea.value,
        reaches=with_own_columns(pd.DataFrame(results), drawn, pieces),
        barriers=ranked,
        population=population,
    )


def _population(river: Snapshot, species: Species) -> Population:
    equilibrium = change = None
    with warnings.catch_warnings():  # The layers' warnings become remarks, each given once.
        warnings.simplefilter("ignore", RivernetWarning)
        resolved = resolved_model(river, species)
        model, inner = resolved.model, compiled(resolved.model)
        remarks = list(inner.inputs.remarks)
        try:
            equilibrium = Equilibrium(model) if has_density(inner) else None
        except NoEquilibrium as error:
            remarks.append(f"No abundance is given. {error}")
        if equilibrium and equilibrium.total and resolved.piece_km:
            change = abundance_change(model, species)
            remarks += _doubts_about_abundance(change)
    reach = Pieces(inner.river).reach
    return Population(
        species,
        resolved,
        growth(model),
        fragment_growth(model),
        fragment_growth(model, between_barriers=True),
        {name: len(np.unique(reach[at])) for name, at in inner.inputs.assumed.items() if at.any()},
        equilibrium,
        remarks,
        change,
    )


def _doubts_about_abundance(change: float | None) -> Iterator[str]:
    if change is None:
        yield (
            "The abundance could not be checked by cutting the river finer, which can move it by "
            "several per cent."
        )
    elif abs(change) >= _NOTABLE_CHANGE:
        yield (
            f"The abundance had not settled: pieces half as long change it by {change:+.1%}, and "
            "far shorter ones may change it by two or three times that."
        )


def _by_reach(population: Population) -> dict[str, pd.Series]:
    model = population.resolved.model
    pieces = Pieces(compiled(model).river)

    def over_stages(by_state: pd.Series) -> pd.Series:
        return pieces.total(by_state.to_numpy().reshape(-1, len(model.stages)).sum(axis=1))

    results = {
        "contribution": over_stages(population.growth.contribution),
        "distribution": over_stages(population.growth.distribution),
    }
    if population.equilibrium:
        results["abundance"] = pieces.total(population.equilibrium.by_reach.to_numpy())
    for name, found in (("fragment", population.fragments), ("stretch", population.stretches)):
        results[name] = number = pieces.commonest(found.of_reach)
        results[f"{name}_rate"] = number.map(found.table["rate"])
        results[f"{name}_persists"] = number.map(found.table["persists"])
    return results
