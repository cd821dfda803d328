"""The stored form of an assessment. Within a format version, keys and columns are only added."""

import json
from collections.abc import Mapping
from typing import Any

import pandas as pd

from rivernet import __version__
from rivernet.analysis.assessment import Assessment, Population
from rivernet.analysis.fragments import Fragments
from rivernet.errors import count
from rivernet.model.resolution import ABUNDANCE_SETTLED, RATE_SETTLED
from rivernet.network.barriers import find_barriers
from rivernet.network.snapshot import Snapshot
from rivernet.report.illustration import caveats, labelled, leanings

FORMAT_VERSION = 1
_SMALL_KM = 1.0


def summary(assessment: Assessment, inputs: dict[str, Any]) -> dict[str, Any]:
    population = assessment.population
    return {
        "format_version": FORMAT_VERSION,
        "rivernet_version": __version__,
        "inputs": inputs,
        "reaches": len(assessment.reaches),
        "length_km": float(assessment.reaches["length_km"].sum()),
        "outlets": assessment.outlets,
        "barriers": len(assessment.barriers),
        "barriers_not_placed": len(unplaced_table(assessment)),
        "dci_p": assessment.dci_p,
        "dci_d": assessment.dci_d,
        **(_population(population) if population else dict.fromkeys(_POPULATION_KEYS)),
        "viability": _viability(assessment),
        "assumptions": assumptions(assessment),
        "warnings": cautions(assessment),
        "notes": assessment.facts.get("notes", []),
    }


_POPULATION_KEYS = (
    "species",
    "growth_rate",
    "growth_bounds",
    "persists",
    "tied",
    "fragments",
    "stretches",
    "cutting",
    "abundance",
    "leans_on",
)


def _viability(assessment: Assessment) -> dict[str, Any] | None:
    if not (found := assessment.viability):
        return None
    names = "t", "replicates", "habitat_km", "secure_km", "secure_km_error", "heterozygosity"
    figures = {name: getattr(found, name) for name in (*names, "heterozygosity_error")}
    return {name: value if value == value else None for name, value in figures.items()}


def _population(population: Population) -> dict[str, Any]:
    species, result, cut = population.species, population.growth, population.cut
    cutting = {
        "piece_km": cut.piece_km,
        "last_change": cut.change,
        "abundance_change": cut.abundance_change,
    }
    values = (
        {name: getattr(species, name) for name in ("name", "illustrative", "time", "step")},
        result.rate,
        list(result.bounds),
        result.persists,
        result.tied,
        tally(population.fragments),
        tally(population.stretches),
        cut.piece_km and cutting,
        abundance(population),
        json.loads(population.leans_on.reset_index().to_json(orient="records")),
    )
    return dict(zip(_POPULATION_KEYS, values, strict=True))


def abundance(population: Population) -> dict[str, Any] | None:
    if not (found := population.equilibrium):
        return None
    stages = population.model.stages
    by_stage = found.abundance.to_numpy().reshape(-1, len(stages)).sum(axis=0)
    return {
        "total": found.total,
        "by_stage": dict(zip(stages, by_stage.tolist(), strict=True)),
        "stable": found.stable,
    }


def today(assessment: Assessment) -> dict[str, Any]:
    """The population's figures, by the names of their gains; None for one that it lacks."""
    population = assessment.population
    return {
        "secure_km": assessment.viability and assessment.viability.secure_km,
        "abundance": assessment.abundance,
        "growth": assessment.growth_rate,
        "persisting_km": population and tally(population.fragments)["persisting_km"],
    }


def tally(fragments: Fragments) -> dict[str, Any]:
    """Counts that leave out the pieces of no length beside some barriers."""
    table = fragments.table[fragments.table["length_km"] > 0]
    return {
        "count": len(table),
        "persisting": int(table["persists"].sum()),
        "persisting_km": float(table["length_km"][table["persists"]].sum()),
    }


def passability_source(facts: Mapping[str, Any], river: Any) -> str | None:
    """None if there is no barrier. A graph that was made by hand has no reader's account of it."""
    if "passability" in facts or river is None:
        return facts.get("passability")
    barriers = len(find_barriers(Snapshot(river)).links)
    return f"Passability: from the graph, at {count(barriers, 'barrier')}." if barriers else None


def assumptions(assessment: Assessment) -> list[str]:
    passability = passability_source(assessment.facts, assessment.river)
    stated = [passability or "No barriers are on the river."]
    if assessment.splits:
        stated.append(
            f"The water divides below {count(assessment.splits, 'reach')}. Connectivity takes the "
            "most passable route, and movers follow the shares of the water, equal where unknown."
        )
    if assessment.outlets > 1:
        stated.append(f"DCI-D counts each of the {assessment.outlets:,} outlets as the sea.")
    if population := assessment.population:
        species = population.species
        stated += [*population.derived, *caveats(species), *leanings(species, population.leans_on)]
        for name, reaches in population.assumed.items():
            stated.append(
                f"{name} is assumed to be {species.assume[name]:g} in the "
                f"{count(reaches, 'reach')} with no value."
            )
    return list(dict.fromkeys([*assessment.facts.get("provenance", []), *stated]))


def cautions(assessment: Assessment) -> list[str]:
    found = list(assessment.facts.get("warnings", []))
    if not (population := assessment.population):
        return found
    cut, table = population.cut, population.fragments.table
    found += population.remarks
    if estimated := int((~assessment.barriers["exact"]).sum()):
        found.append(
            f"There were too many barriers to solve each by itself, so some gains of {estimated:,} "
            "are estimates; barriers.csv marks them in the column exact."
        )
    if population.equilibrium and not population.equilibrium.stable:
        found.append(
            "The equilibrium may not be stable: numbers can cycle or fluctuate around the "
            "abundance given. rivernet simulate shows what they do."
        )
    if cut.counts_reaches:
        found.append(
            "This species moves reach by reach, so its results depend on where the lines happen "
            "to be cut. A species that moves by Journey alone does not."
        )
    if cut.piece_km and cut.change is None:
        found.append("The results were not checked by cutting the river finer.")
    elif cut.change and cut.change >= RATE_SETTLED:
        found.append(f"The growth rate had not settled: the last cut moved it by {cut.change:.2%}.")
    if assessment.abundance and cut.change is not None and cut.abundance_change is None:
        found.append("The river is too large to check the abundance by cutting it finer.")
    elif abs(cut.abundance_change or 0) >= ABUNDANCE_SETTLED:
        found.append(
            "The abundance had not settled: pieces half as long change it by "
            f"{cut.abundance_change:+.1%}."
        )
    leading_km = table["length_km"][table["high"] >= table["low"].max()].max()
    if len(table) > 1 and leading_km < _SMALL_KM <= table["length_km"].max():
        found.append(
            f"The growth rate is set by a fragment only {leading_km:.2f} km long. A growth rate "
            "takes no account of size, so weigh the other fragments too."
        )
    return found


def barrier_table(assessment: Assessment) -> pd.DataFrame:
    table = assessment.barriers.reset_index()
    if population := assessment.population:
        table = table.rename(columns={"species": "inventory_species"})
        table["species"] = labelled(population.species)
    return table


def unplaced_table(assessment: Assessment) -> pd.DataFrame:
    table = pd.DataFrame(assessment.facts.get("unplaced_barriers", []), dtype=object)
    return table.reindex(
        columns=list(dict.fromkeys(["barrier", "reason", "snap_distance_m", *table]))
    )
