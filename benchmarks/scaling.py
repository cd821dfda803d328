"""How each analysis's time and memory grow with ten times the reaches, and barriers in step.

Usage: python benchmarks/scaling.py [NAME ...]   (a name such as equilibrium runs only its rows)

The river is a random tree of uneven habitat, with a barrier on one link in twenty. Each size is
timed three times, in turn with the other, and the median counts. Each time a model has new habitat:
at any size, luck decides whether its growth rate takes 2 eliminations or 18. Memory is the most
that Python, NumPy and the kernels hold at once, without what SuperLU and HiGHS allocate.
"""

import sys
import tracemalloc
import warnings
from functools import cached_property, partial

import made_up_rivers as made_up
import networkx as nx
import numpy as np
import pandas as pd
from machine import row, timed

import rivernet as rn
from rivernet import layers

REPEATS = 3
JOURNEY = layers.Journey(0.3, 0.2, 3, "drift", stage="young")
LIFE = [made_up.TWO_STAGES, JOURNEY]
HOP = layers.Hop(0.3, 0.2, outlet="drift", stage="young")
BREEDING = layers.LifeCycle(
    {("adult", "young"): 2.0}, {("young", "adult"): 0.3, ("adult", "adult"): 0.8}
)
RATES = layers.LifeCycle(
    {("adult", "young"): "quality"}, {("young", "adult"): 0.5}, {"young": 0.2, "adult": 0.2}
)
SPECIES = {
    "linear": (rn.DiscreteModel, LIFE),
    "uniform": (rn.DiscreteModel, [BREEDING, JOURNEY]),
    "seasonal": (rn.DiscreteModel, [layers.Seasons({"spring": LIFE[:1], "autumn": LIFE[1:]})]),
    "crowded": (rn.DiscreteModel, [LIFE[0], layers.BevertonHolt(capacity_per_km=100), JOURNEY]),
    "continuous": (rn.ContinuousModel, [RATES, layers.Logistic(capacity_per_km=100), HOP]),
}
YEARS = rn.Environment(births_sd=0.3, distance_km=10)
FLOODS = [(0.8, {}), (0.2, {"Hop.down": 1.5})]
DOWN, QUALITY, POOR = "Journey.down", ("quality", 0, 1), {"quality": 0.1}
KERNEL = rn.DistanceKernel.exponential(10)
DOUBT = {"pass_up": (0.1, 0.9)}
SCENARIOS = {f"without {barrier}": {"remove": [barrier]} for barrier in range(3)}
SOLVES = 4
"""By default a larger river gets fewer single solves, which would flatter the ratio."""


class Subjects:
    """A river of one size, and models of it that have solved nothing yet."""

    def __init__(self, reaches):
        self.reaches, self._models = reaches, {}

    @cached_property
    def river(self):
        river, random = made_up.tree(self.reaches), np.random.default_rng(1)
        nx.set_node_attributes(river, rn.upstream_total(river).to_dict(), "drainage_km2")
        for number, (_, _, link) in enumerate(list(river.edges(data=True))[::20]):
            link.update(barrier=number, pass_up=random.uniform(0.1, 0.9))
            link.update(cost=random.lognormal(), year_built=int(random.integers(1900, 2000)))
        return river

    def fresh(self, name, seed):
        if name == "river":
            return self.river
        if name not in self._models:
            kind, own = SPECIES[name]
            self._models[name] = kind(self.river, own)
        quality = np.random.default_rng(seed).uniform(0.3, 0.9, len(self.river))
        changes = {} if name == "uniform" else {"quality": pd.Series(quality, list(self.river))}
        return self._models[name].changed(changes)


def everywhere(model):
    return dict.fromkeys(model.states, 5)


def release(model):
    return {model.states[-1]: 100}


def simulation(model, years):
    return rn.simulate_individuals(model, everywhere(model), years, replicates=8, times=[0])


def plan(subject, objective="diadromous"):
    """With about a tenth of what all the barriers cost."""
    reaches = len(subject if objective.endswith("dromous") else subject.states.levels[0])
    return rn.plan_removals(subject, reaches / 120, objective=objective, time_limit=None)


def ranking(model):
    return rn.rank_barriers(model, max_solves=SOLVES)


# By the reaches of the larger river: each name, what the job is given, and the job.
CASES = {
    250_000: [
        ("`river_distance`", "river", rn.river_distance),
        ("`dci`", "river", rn.dci),
        ("`dci`, with a kernel", "river", lambda r: rn.dci(r, kernel=KERNEL)),
        ("`dci_by_basin`", "river", rn.dci_by_basin),
        ("`dci_by_reach`", "river", rn.dci_by_reach),
        ("`cafi`", "river", rn.cafi),
    ],
    150_000: [
        ("`ContinuousModel`", "river", lambda r: rn.ContinuousModel(r, [RATES, HOP])),
        ("`stream_order`", "river", rn.stream_order),
        ("`upstream_total`", "river", rn.upstream_total),
        ("`dci_by_year`", "river", rn.dci_by_year),
        ("`growth`, with vectors", "linear", lambda m: rn.growth(m).contribution),
        ("`sensitivity`", "linear", lambda m: rn.sensitivity(m, "quality")),
        ("`elasticity`", "linear", lambda m: rn.elasticity(m, "quality")),
        ("`invasion_map`", "linear", rn.invasion_map),
        ("`time_to_extinction`", "linear", lambda m: rn.time_to_extinction(m.changed(POOR))),
        ("`DiscreteModel`", "river", lambda r: rn.DiscreteModel(r, LIFE)),
        ("`fragment_growth`", "linear", lambda m: rn.fragment_growth(m, between_barriers=True)),
    ],
    100_000: [
        ("`local_reproduction_number`", "linear", rn.local_reproduction_number),
        ("`rank_barriers`, indices", "river", rn.rank_barriers),
        ("`ltre`", "linear", lambda m: rn.ltre(m, m.changed({DOWN: 0.35}))),
        ("`reproduction_number`", "linear", rn.reproduction_number),
        ("`generation_time`", "linear", rn.generation_time),
        ("`phase_distribution`", "seasonal", rn.phase_distribution),
        ("`reactivity`", "linear", rn.reactivity),
        ("`equilibrium`, continuous", "continuous", rn.equilibrium),
    ],
    50_000: [
        ("`basin_above`", "river", lambda r: rn.basin_above(r, 0)),
        ("`filter_reaches`", "river", lambda r: rn.filter_reaches(r, min_order=2)),
        ("`main_channels`", "river", rn.main_channels),
        ("`estimate_discharge`", "river", rn.estimate_discharge),
        ("`persistence_index`", "uniform", rn.persistence_index),
        ("`sweep`", "linear", lambda m: rn.sweep(m, grid={DOWN: [0.2, 0.3, 0.4, 0.5]})),
        (
            "`selection_frequency`",
            "river",
            lambda r: rn.selection_frequency(r, DOUBT, top=10, draws=50),
        ),
        ("`transient_envelope`", "linear", lambda m: rn.transient_envelope(m, 50)),
        (
            "`equilibrium`, with a sensitivity",
            "crowded",
            lambda m: rn.equilibrium(m).sensitivity(DOWN),
        ),
        ("`trajectory`", "crowded", lambda m: rn.trajectory(m, everywhere(m), 50)),
        ("`rank_barriers`, growth", "linear", ranking),
    ],
    25_000: [
        ("`cut_reaches`", "river", lambda r: rn.cut_reaches(r, 0.5)),
        ("`persistence_threshold`", "linear", lambda m: rn.persistence_threshold(m, *QUALITY)),
        (
            "`persistence_boundary`",
            "linear",
            lambda m: rn.persistence_boundary(m, DOWN, [0.2, 0.4], *QUALITY),
        ),
        ("`extinction_probability`", "linear", lambda m: rn.extinction_probability(m, release(m))),
        ("`establishment_probability`", "linear", lambda m: rn.establishment_probability(m, t=50)),
        ("`simulate_individuals`", "crowded", lambda m: simulation(m, 10)),
        (
            "`stochastic_growth`",
            "linear",
            lambda m: rn.stochastic_growth(m, YEARS, t=50, replicates=4),
        ),
        ("`scan_barrier_sites`", "linear", lambda m: rn.scan_barrier_sites(m, max_solves=SOLVES)),
    ],
    12_000: [
        ("`damping_ratio`", "linear", rn.damping_ratio),
        ("`rank_barriers`, abundance", "crowded", ranking),
        (
            "`scan_reaches`",
            "linear",
            lambda m: rn.scan_reaches(m, "quality", multiply=1.5, max_solves=SOLVES),
        ),
        ("`compare_scenarios`", "crowded", lambda m: rn.compare_scenarios(m, SCENARIOS)),
        ("`plan_removals`, DCI-D", "river", plan),
        ("`budget_curve`", "river", lambda r: rn.budget_curve(r, [len(r) / 120, len(r) / 40])),
        ("`trajectory`, continuous", "continuous", lambda m: rn.trajectory(m, everywhere(m), 5)),
        (
            "`establishment_probability`, continuous",
            "continuous",
            lambda m: rn.establishment_probability(m, t=2),
        ),
        ("`simulate_individuals`, continuous", "continuous", lambda m: simulation(m, 1)),
    ],
    3_000: [
        ("`plan_removals`, DCI-P", "river", lambda r: plan(r, "potamodromous")),
        ("`periodic_growth`", "continuous", lambda m: rn.periodic_growth(m, FLOODS)),
    ],
    500: [
        ("`plan_removals`, growth", "linear", lambda m: plan(m, "growth")),
        ("`plan_removals`, abundance", "crowded", lambda m: plan(m, "abundance")),
    ],
}
TARGETS = {
    "`plan_removals`, DCI-P": (15, 12),
    "`plan_removals`, growth": (20, 11),
    "`plan_removals`, abundance": (20, 11),
}
"""The multiples of time and of memory, where they are not the usual ones."""


def peak_bytes(job, subject):
    tracemalloc.start()
    job(subject)
    _, peak = tracemalloc.get_traced_memory()
    tracemalloc.stop()
    return peak


def measure(name, given, job, sizes):
    little, much = (peak_bytes(job, size.fresh(given, 0)) for size in sizes)
    turns = [
        [timed(job, setup=partial(size.fresh, given, seed))[0] for size in sizes]
        for seed in range(REPEATS)
    ]
    short, long = np.median(turns, axis=0)
    most_time, most_memory = TARGETS.get(name, (13, 11))
    row(
        f"ten times the reaches, {name}, to {sizes[1].reaches:,}",
        f"at most {most_time} times the time, {most_memory} times the memory",
        f"{long / short:.1f} and {much / little:.1f} times ({long:.2f} s)",
        long <= most_time * short and much <= most_memory * little,
    )


def function_in(name):
    return name.split("`")[1]


def main(*wanted):
    warnings.simplefilter("ignore", rn.RivernetWarning)
    known = sorted({function_in(name) for cases in CASES.values() for name, *_ in cases})
    if unknown := set(wanted) - set(known):
        sys.exit(f"No case for {', '.join(sorted(unknown))}. Choose from {', '.join(known)}.")
    for reaches, cases in CASES.items():
        spare, *sizes = map(Subjects, (reaches // 10, reaches // 10, reaches))
        for name, given, job in cases:
            if function_in(name) in (wanted or known):
                job(spare.fresh(given, 0))  # Loads the kernels.
                measure(name, given, job, sizes)


if __name__ == "__main__":
    main(*sys.argv[1:])
