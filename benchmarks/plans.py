"""The time to prove a plan best, and how often each method equals brute force."""

import itertools
from unittest import mock

import numpy as np
from machine import row, timed
from made_up_barriers import river_with_barriers, total_cost

import rivernet as rn
from rivernet import layers
from rivernet.analysis.planning.planner import Planner
from rivernet.numerics.optimisation import methods

FISH_PASS = {"option": "fish pass", "cost": "pass_cost", "pass_up": 0.8}
LIFE = [
    layers.Growth(layers.Curve("length_km", [(0, 0.2), (3, 1.4)]), 0.4),
    layers.BevertonHolt(capacity_per_km=50),
    layers.Hop(0.4, 0.2, outlet="drift"),
]


def large(job, river, *, target=False, **options):
    budget = 0.1 * total_cost(river)
    seconds, plan = timed(lambda: rn.plan_removals(river, budget, time_limit=300, **options))
    outcome = "proved" if plan.optimal else f"within {1 - plan.value / plan.bound:.2%} of its bound"
    holds = plan.optimal and seconds < 60 if target else None
    row(job, "optimal, under 60 s" * target, f"{seconds:.1f} s, {outcome}", holds)


def brute_force(subject, budget, objective):
    """The best of every affordable subset, each valued as a plan values it."""
    planner = Planner(subject, "cost", objective)
    subsets = np.array(list(itertools.product([0, 1], repeat=len(planner.extra))))
    return max(map(planner.scores.value, subsets[subsets @ planner.extra[:, 1] <= budget]))


def against_brute_force(objective, cases):
    hits, shortfall = np.zeros(2, int), 0.0
    for seed in range(cases):
        river = river_with_barriers(30, 8 + seed % 7, braids=seed % 3, window=5, seed=seed)
        subject = river if objective.endswith("dromous") else rn.DiscreteModel(river, LIFE)
        budget = (0.15 + 0.05 * (seed % 4)) * total_cost(river)
        best = brute_force(subject, budget, objective)
        plan = rn.plan_removals(subject, budget, objective=objective, time_limit=None)
        nothing = {"decompose": lambda *_: None, "enumerable_choices": lambda _: None}
        with mock.patch.multiple(methods, solve_programme=lambda *_: None, **nothing):
            found = rn.plan_removals(subject, budget, objective=objective, time_limit=None)
        hits += np.isclose([plan.value, found.value], best, rtol=1e-9, atol=0)
        shortfall = max(shortfall, 1 - found.value / best)
    job = f"{objective} plans that equal brute force, 8 to 14 barriers"
    row(job.capitalize(), "all", f"{hits[0]} of {cases}", hits[0] == cases)
    row("The same by the search alone", "", f"{hits[1]} of {cases}; at worst {shortfall:.2%} short")


def main():
    for objective in ("diadromous", "potamodromous"):
        rn.plan_removals(river_with_barriers(60, 20, braids=3), 3e5, objective=objective)
    large("DCI-D plan, 5,000 barriers", river_with_barriers(20_000, 5_000), target=True)
    braided = river_with_barriers(20_000, 5_000, braids=500, window=200)
    large("The same with 500 braids and fish passes", braided, target=True, options=[FISH_PASS])
    deep = river_with_barriers(5_001, 5_000, window=10)
    large("The same with about 900 barriers in series", deep, target=True)
    for barriers in (100, 400, 1_000):
        river = river_with_barriers(5 * barriers, barriers, window=50)
        large(f"DCI-P plan, {barriers} barriers", river, objective="potamodromous")
    goals = ["diadromous", rn.Goal("diadromous", pass_up="eel_up")]
    large(
        "DCI-D plan for two species, 300 barriers", river_with_barriers(1_500, 300), objective=goals
    )
    for objective, cases in {
        "diadromous": 28,
        "potamodromous": 28,
        "growth": 14,
        "abundance": 7,
    }.items():
        against_brute_force(objective, cases)


if __name__ == "__main__":
    main()
