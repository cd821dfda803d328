"""Will a river population persist, and which reaches and barriers decide that?"""

import ast
from functools import cache
from importlib import import_module
from pathlib import Path
from typing import TYPE_CHECKING, Any

from rivernet.errors import RivernetError, RivernetWarning

if TYPE_CHECKING:
    from rivernet import drift, edits, generators, layers, testing
    from rivernet.analysis.abundance.equilibrium import equilibrium
    from rivernet.analysis.abundance.trajectories import trajectory
    from rivernet.analysis.chance.extinction import (
        establishment_probability,
        extinction_probability,
    )
    from rivernet.analysis.chance.individuals import simulate_individuals
    from rivernet.analysis.chance.stochastic_growth import stochastic_growth
    from rivernet.analysis.communities import invasion_rate
    from rivernet.analysis.fitting.uncertainty import uncertainty
    from rivernet.analysis.fragments import fragment_growth
    from rivernet.analysis.growth import growth
    from rivernet.analysis.indices.connectivity import dci
    from rivernet.analysis.indices.distance_kernels import DistanceKernel
    from rivernet.analysis.indices.habitat_rules import HabitatRules
    from rivernet.analysis.indices.summaries import cafi, dci_by_basin, dci_by_reach, dci_by_year
    from rivernet.analysis.ltre import ltre
    from rivernet.analysis.outfalls import largest_load, rank_sources
    from rivernet.analysis.outlook import invasion_map, phase_distribution, time_to_extinction
    from rivernet.analysis.periodic import periodic_growth
    from rivernet.analysis.planning.futures import plan_futures, rank_futures
    from rivernet.analysis.planning.goals import Goal
    from rivernet.analysis.planning.plans import budget_curve, plan_removals
    from rivernet.analysis.planning.scenarios import compare_scenarios
    from rivernet.analysis.planning.surveys import survey_priority
    from rivernet.analysis.planning.uncertainty import selection_frequency
    from rivernet.analysis.rankings.isolation import rank_new_barriers
    from rivernet.analysis.rankings.ranking import rank_barriers
    from rivernet.analysis.rankings.scans import scan_barrier_sites, scan_reaches
    from rivernet.analysis.reproduction import (
        generation_time,
        local_reproduction_number,
        persistence_index,
        reproduction_number,
    )
    from rivernet.analysis.sensitivity import elasticity, sensitivity
    from rivernet.analysis.sweeps.sweep import sweep
    from rivernet.analysis.thresholds import persistence_boundary, persistence_threshold
    from rivernet.analysis.transients import damping_ratio, reactivity, transient_envelope
    from rivernet.analysis.viability.history import already_lost
    from rivernet.analysis.viability.minimum_length import minimum_length
    from rivernet.analysis.viability.result import viability
    from rivernet.model.community import Community
    from rivernet.model.environment import Environment
    from rivernet.model.models import ContinuousModel, DiscreteModel
    from rivernet.model.timeline import Timeline
    from rivernet.network.cutting import cut_reaches
    from rivernet.network.discharge import estimate_discharge
    from rivernet.network.measures import river_distance, stream_order, upstream_total
    from rivernet.network.trimming import basin_above, filter_reaches, main_channels
    from rivernet.report import plots as plot
    from rivernet.species.loading import Species, load_species
    from rivernet.species.traits import species_from_traits
    from rivernet.workflows.assess import Assessment, assess
    from rivernet.workflows.changes import changes
    from rivernet.workflows.communities import load_community
    from rivernet.workflows.compare import compare
    from rivernet.workflows.fit import Fit, fit
    from rivernet.workflows.plan import plan
    from rivernet.workflows.simulate import simulate
    from rivernet_adapters.frames import to_geodataframe
    from rivernet_adapters.gauges import read_gauge
    from rivernet_adapters.habitat import derive_habitat
    from rivernet_adapters.joins import join_attributes
    from rivernet_adapters.options import BarrierOptions, ReachOptions, RiverOptions
    from rivernet_adapters.places import reach_at
    from rivernet_adapters.reading import read_network
    from rivernet_adapters.surveys import SurveyOptions
    from rivernet_adapters.writing import write_network
    from rivernet_adapters.years import read_years
    from rivernet_samples import sample_network

__version__ = "0.1.0"

__all__ = [
    "Assessment",
    "BarrierOptions",
    "Community",
    "ContinuousModel",
    "DiscreteModel",
    "DistanceKernel",
    "Environment",
    "Fit",
    "Goal",
    "HabitatRules",
    "ReachOptions",
    "RiverOptions",
    "RivernetError",
    "RivernetWarning",
    "Species",
    "SurveyOptions",
    "Timeline",
    "already_lost",
    "assess",
    "basin_above",
    "budget_curve",
    "cafi",
    "changes",
    "compare",
    "compare_scenarios",
    "cut_reaches",
    "damping_ratio",
    "dci",
    "dci_by_basin",
    "dci_by_reach",
    "dci_by_year",
    "derive_habitat",
    "drift",
    "edits",
    "elasticity",
    "equilibrium",
    "establishment_probability",
    "estimate_discharge",
    "extinction_probability",
    "filter_reaches",
    "fit",
    "fragment_growth",
    "generation_time",
    "generators",
    "growth",
    "invasion_map",
    "invasion_rate",
    "join_attributes",
    "largest_load",
    "layers",
    "load_community",
    "load_species",
    "local_reproduction_number",
    "ltre",
    "main_channels",
    "minimum_length",
    "periodic_growth",
    "persistence_boundary",
    "persistence_index",
    "persistence_threshold",
    "phase_distribution",
    "plan",
    "plan_futures",
    "plan_removals",
    "plot",
    "rank_barriers",
    "rank_futures",
    "rank_new_barriers",
    "rank_sources",
    "reach_at",
    "reactivity",
    "read_gauge",
    "read_network",
    "read_years",
    "reproduction_number",
    "river_distance",
    "sample_network",
    "scan_barrier_sites",
    "scan_reaches",
    "selection_frequency",
    "sensitivity",
    "simulate",
    "simulate_individuals",
    "species_from_traits",
    "stochastic_growth",
    "stream_order",
    "survey_priority",
    "sweep",
    "testing",
    "time_to_extinction",
    "to_geodataframe",
    "trajectory",
    "transient_envelope",
    "uncertainty",
    "upstream_total",
    "viability",
    "write_network",
]


@cache
def _homes() -> dict[str, tuple[str, str]]:
    """The imports above, read from this file, which keeps numba and geopandas out until needed."""
    imports = ast.walk(ast.parse(Path(__file__).read_bytes()))
    return {
        own.asname or own.name: (node.module or "", own.name)
        for node in imports
        if isinstance(node, ast.ImportFrom)
        for own in node.names
    }


if not TYPE_CHECKING:

    def __getattr__(name: str) -> Any:
        if name not in __all__:
            raise AttributeError(f"module 'rivernet' has no attribute {name!r}")
        home, own = _homes()[name]
        if home in ("rivernet", "rivernet.report"):
            return import_module(f"{home}.{own}")
        return getattr(import_module(home), own)


def __dir__() -> list[str]:
    return [*__all__, "__version__"]
