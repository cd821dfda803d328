"""Proofs of plans against brute force, with costs and weights of every magnitude."""

import networkx as nx
import numpy as np
import pytest

import rivernet as rn
from rivernet.numerics.optimisation import methods

DITCHES = 30
"""Alike, each behind a culvert: too many plans to enumerate, but a brute force only counts them."""


def planned(below, km, salmon, eel, costs, budget, unit, importance=(1, 1)):
    """The plan and the true best value. Barrier i lies between reach i + 1 and ``below[i]``."""
    size, ditch_km = len(below), km.sum() / 1e4
    river = nx.DiGraph()
    river.add_nodes_from((reach, {"length_km": length}) for reach, length in enumerate(km))
    for i in range(size):
        river.add_edge(i + 1, below[i], barrier=i, pass_up=salmon[i], eel_up=eel[i], cost=costs[i])
    for ditch in range(100, 100 + DITCHES):
        river.add_node(ditch, length_km=ditch_km)
        river.add_edge(ditch, 0, barrier=ditch, pass_up=0.5, eel_up=0.1, cost=unit)
    goals = [
        rn.Goal("diadromous", importance[0], name="salmon"),
        rn.Goal("diadromous", importance[1], name="eel", pass_up="eel_up"),
    ]

    taken = np.arange(2**size)[:, None] >> np.arange(size) & 1
    spare = budget * (1 + 1e-12) - taken @ costs
    opened, value = np.minimum(spare // unit, DITCHES), 0
    for weight, passage, culvert in zip(importance, (salmon, eel), (0.5, 0.1), strict=True):
        access = np.ones((len(taken), size + 1))
        for i in range(size):
            access[:, i + 1] = access[:, below[i]] * np.where(taken[:, i], 1, passage[i])
        value += weight * (access @ km + ditch_km * (opened + culvert * (DITCHES - opened)))
    best = 100 * value[spare >= 0].max() / (km.sum() + DITCHES * ditch_km)
    return rn.plan_removals(river, budget, objective=goals), best


@pytest.fixture(params=["dynamic programme", "integer programme"])
def method(request, monkeypatch):
    if request.param == "integer programme":
        monkeypatch.setattr(methods, "decompose", lambda *_: None)
    return request.param


def test_costs_of_one_over_a_round_million(method):
    below = [0, 1, 1, 3, 4, 4, 4, 4, 5, 9, 6, 7]
    km = np.array([66.3, 0.016, 42.3, 0.016, 47.2, 5.51, 0.29, 0.024, 30.8, 0.14, 0.01, 1.21, 0.48])
    passage = [0.9, 0.9, 0.01, 0.9, 0, 0.01, 0.01, 0.01, 0.1, 0.01, 0.5, 0.1]
    costs = 1e6 * np.array([3, 1, 5, 7, 4, 3, 2, 8, 2, 6, 5, 6]) + np.isin(range(12), [1, 3, 9])
    plan, best = planned(below, km, passage, passage, costs, 12e6, 1e6)
    assert (plan.optimal, plan.method) == (True, method)
    assert (set(plan.table.index), plan.cost) == ({0, 2, 4}, 12e6)
    assert plan.value == pytest.approx(best, rel=1e-12)


@pytest.mark.usefixtures("method")
@pytest.mark.parametrize("seed", range(24))
def test_a_proof_holds_at_any_magnitude(seed):
    rng, size = np.random.default_rng(seed), 10
    below = [int(rng.integers(max(0, i - 4), i + 1)) for i in range(size)]
    km = 10 ** rng.uniform(-rng.choice([2, 4, 9]), 0, size + 1)
    unit = 10.0 ** rng.integers(-6, 13)
    costs = unit * (rng.integers(1, 9, size) + rng.integers(-1, 2, size) / 10.0 ** (5 + seed % 6))
    if seed % 4 == 3:
        costs = unit * 10 ** rng.uniform(-8, 1.5, size)
    levels = [0, 0.01, 0.1, 0.5, 0.9] if seed % 2 else [0, 1e-9, 1e-7, 1e-3, 0.5, 0.999999]
    importance = 10.0 ** rng.integers(-14, 9) * np.array([1, 10.0 ** rng.integers(-6, 2)])
    budget = unit * rng.integers(6, 25)
    plan, best = planned(below, km, *rng.choice(levels, (2, size)), costs, budget, unit, importance)
    assert plan.optimal
    assert plan.cost <= budget * (1 + 1e-12)
    assert plan.value == pytest.approx(best, rel=1e-6, abs=0)
