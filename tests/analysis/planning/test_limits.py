"""Plans with limits, several species and surveys, against brute force."""

import itertools

import networkx as nx
import numpy as np
import pytest
from test_plans import FISH_PASS, costed, eel_dci, fixed

import oracles
import rivernet as rn
from rivernet.numerics.optimisation import methods

KINDS = ("diadromous", "potamodromous")


def every_plan(river, budget, names=("remove", "fish pass")):
    """Each one's cost, and the river with it."""
    prices = {
        link["barrier"]: {None: 0, "remove": link["cost"], "fish pass": link["pass_cost"]}
        for *_, link in river.edges(data=True)
        if link
    }
    for plan in itertools.product([None, *names], repeat=len(prices)):
        taken = dict(zip(prices, plan, strict=True))
        if (cost := sum(prices[barrier][name] for barrier, name in taken.items())) <= budget:
            yield cost, fixed(river, taken)


def eel(kind, importance=0, **limits):
    return rn.Goal(kind, importance, name="eel", weight="quality", pass_up="eel_up", **limits)


@pytest.mark.parametrize("seed", range(12))
def test_limits_equal_brute_force_by_every_method(seed, monkeypatch):
    river, budget = costed(seed, 5, size=9, braids=seed % 4)
    aim, limited = (KINDS[seed // 6], KINDS[seed % 3 == 2])
    plans = [(oracles.dci(own, aim), eel_dci(own, limited)) for _, own in every_plan(river, budget)]
    eels = np.sort([value for _, value in plans])
    low, middle, high = eels[np.array([len(eels) // 4, len(eels) // 2, -1])]
    ways = [{}, {"decompose": None}, {"enumerable_choices": None}]
    ways += [{"decompose": None, "enumerable_choices": None}] * (aim == limited == "diadromous")
    ways += [{"enumerable_choices": None, "solve_programme": None, "_FEW": 0}]
    limits = [(None, middle), (high, None), (low, middle), (None, "today"), (high + 1e-3, None)]
    for (least, most), without in itertools.product(limits, ways):
        top = plans[0][1] if most == "today" else np.inf if most is None else most
        best = max((v for v, e in plans if (least or 0) - 1e-10 <= e <= top + 1e-10), default=None)
        goals = [aim, eel(limited, at_least=least, at_most=most)]
        with monkeypatch.context() as patched:
            for name in [*without, "greedy_ascent"]:
                patched.setattr(methods, name, 0 if name == "_FEW" else lambda *_: None)
            if best is None:
                with pytest.raises(rn.RivernetError, match=r"is feasible.*at_least=.* for 'eel'"):
                    rn.plan_removals(river, budget, objective=goals, options=[FISH_PASS])
                continue
            plan = rn.plan_removals(river, budget, objective=goals, options=[FISH_PASS])
        assert plan.value == pytest.approx(best, abs=1e-9)
        assert plan.optimal
        after = eel_dci(fixed(river, plan.table.option.to_dict()), limited)
        assert (least or 0) - 1e-9 <= after <= top + 1e-9


@pytest.mark.parametrize("seed", range(3))
def test_the_programmes_agree_on_limits_past_brute_force(seed, monkeypatch):
    river, budget = costed(seed + 1, 26, size=40, braids=0)
    free = rn.plan_removals(river, budget, objective=["diadromous", eel("diadromous", 1e-9)])
    goals = ["diadromous", eel("diadromous", at_most=free.goals.loc["eel"][1:].mean())]
    by_tree = rn.plan_removals(river, budget, objective=goals)
    with monkeypatch.context() as patched:  # A narrow pass must still give a true bound.
        patched.setattr(methods, "WIDTHS", [6])
        patched.setattr(methods, "_LAST_PASS_AFTER", 1)
        patched.setattr(methods, "solve_programme", lambda *_: None)
        assert rn.plan_removals(river, budget, objective=goals).bound >= by_tree.value - 1e-9
    monkeypatch.setattr(methods, "_FEW", 0)
    with monkeypatch.context() as patched:
        patched.setattr(methods, "solve_programme", lambda *_: None)
        priced = rn.plan_removals(river, budget, objective=goals)
    assert priced.optimal
    assert priced.value == pytest.approx(by_tree.value, abs=1e-9)
    by_highs = rn.plan_removals(river, budget, objective=goals)
    assert (by_tree.method, by_highs.method) == ("dynamic programme", "integer programme")
    assert by_tree.value == pytest.approx(by_highs.value, rel=1e-6)


@pytest.mark.parametrize("seed", range(3))
def test_with_only_limits_the_plan_is_the_cheapest_that_keeps_them(seed):
    river, budget = costed(seed, 6, size=9)
    plans = [(c, oracles.dci(own, KINDS[0])) for c, own in every_plan(river, budget, ["remove"])]
    target = np.median([value for _, value in plans])
    plan = rn.plan_removals(river, budget, objective=rn.Goal(KINDS[0], 0, at_least=target))
    assert plan.cost == pytest.approx(min(c for c, value in plans if value >= target - 1e-10))
    assert plan.optimal


def two_branches():
    """Salmon have 9 km above a dam and 1 above a weir. Trout have 10 m and 30 m."""
    river = nx.DiGraph()
    river.add_edge(1, 0, barrier="dam", pass_up=0, cost=1)
    river.add_edge(2, 0, barrier="weir", pass_up=0, cost=1)
    nx.set_node_attributes(river, {0: 0, 1: 9, 2: 1}, "length_km")
    nx.set_node_attributes(river, {0: 9.96, 1: 0.01, 2: 0.03}, "trout_km")
    return river


def test_the_limits_that_conflict_are_named_and_no_other():
    salmon = rn.Goal("diadromous", name="salmon", at_least=50)
    trout = rn.Goal("diadromous", name="trout", weight="trout_km", at_least=99.8)
    idle = rn.Goal("potamodromous", 0, name="idle", at_most=99)
    words = "at_least=99.8 for 'trout' together with at_least=50 for 'salmon'. The most.* is 99.7"
    with pytest.raises(rn.RivernetError, match=words):
        rn.plan_removals(two_branches(), 1, objective=[idle, salmon, trout])
    with pytest.raises(rn.RivernetError, match="To keep a species out"):
        rn.Goal("diadromous", -1)
    curve = rn.budget_curve(two_branches(), [0, 1], objective=salmon)
    assert curve.value.tolist() == pytest.approx([np.nan, 90], nan_ok=True)


def test_scaled_importances_mean_what_they_say():
    goals = ["diadromous", rn.Goal("diadromous", 2, name="trout", weight="trout_km")]
    assert rn.plan_removals(two_branches(), 1, objective=goals).barriers == ["dam"]
    found = rn.plan(two_branches(), 1, objective=goals, scaled=True, trade_off=True)
    assert found.best.barriers == ["weir"]
    assert found.best.value == pytest.approx(100 / 9 + 200)
    assert found.trade_off.barriers.tolist() == [["dam"], ["weir"]]
    assert found.trade_off.second_value.tolist() == pytest.approx([99.7, 99.9])


def test_a_barrier_with_no_cost_of_removal_can_take_a_fishway():
    river = two_branches()
    del river.edges[1, 0]["cost"]
    fishway = {"barrier": "dam", "option": "fishway", "cost": 1, "pass_up": 0.5}
    plan = rn.plan_removals(river, 9, options=[fishway])
    assert plan.table.option.to_dict() == {"dam": "fishway", "weir": "remove"}


def test_a_survey_goes_first_where_a_limit_may_break():
    river = two_branches()
    river.add_edge(3, 1, barrier="sill", pass_up=0, cost=9, passability_source="assumed impassable")
    river.nodes[3].update(length_km=10, trout_km=5)
    river.edges[2, 0]["passage_status"] = "unknown"
    pest = rn.Goal("diadromous", 0, weight="trout_km", at_most=80)
    table = rn.survey_priority(river, 1, objective=["diadromous", pest])
    assert table.breaks_limit.to_dict() == {"sill": True, "weir": False}
    assert table.regret["weir"] == 0


@pytest.fixture(scope="module")
def resident():
    return rn.load_species("resident-fish").model(rn.sample_network(), cut="auto")


def test_a_plan_that_harms_says_so_and_a_limit_rules_that_out(resident):
    with pytest.warns(rn.RivernetWarning, match="harm resident-fish, which would no longer"):
        plan = rn.plan_removals(resident, 1e6, objective="potamodromous")
    after = resident.changed(rn.edits.RemoveBarrier(plan.barriers))
    assert plan.effects.value["resident-fish", "growth"] == pytest.approx(rn.growth(after).rate)
    assert plan.effects.value["resident-fish", "abundance"] == 0
    goals = ["potamodromous", rn.Goal("abundance", 0, at_least="today")]
    safe = rn.plan_removals(resident, 45_000, objective=goals)
    assert safe.optimal
    assert safe.goals.value["abundance"] >= safe.goals.baseline["abundance"] - 1e-6


def test_the_small_plan_for_abundance_is_proved():
    river = rn.sample_network()
    for objective in ("potamodromous", "abundance"):
        assert rn.plan(river, 52_000, "resident-fish", objective).best.optimal


def test_a_sea_run_goal_counts_adults_and_a_fishway_can_stop_one_species():
    river = two_branches()
    nx.set_node_attributes(river, {0: 1, 1: 9, 2: 1}, "length_km")
    nx.set_node_attributes(river, 5.0, "width_m")
    trap = {"option": "trap", "cost": 1, "pass_up": 0.9, "sea_lamprey_up": 0}
    found = rn.plan(
        river,
        1,
        "coho-salmon",
        "abundance",
        keep_out="sea-lamprey",
        options=[trap],
        viability=False,
    )
    assert found.best.table.option.to_dict() == {"dam": "trap"}
    effects = found.best.effects.loc["coho-salmon"]
    assert found.best.value == pytest.approx(effects.value["adults"])
    assert effects.baseline["adults"] < effects.value["adults"] < effects.value["abundance"]


@pytest.mark.parametrize("seed", range(4))
def test_a_limit_on_a_species_that_passes_barriers_alike(seed, monkeypatch):
    monkeypatch.setattr(methods, "_FEW", 0)
    river, budget = costed(seed, 7, size=12, braids=0)
    rivers = [own for _, own in every_plan(river, budget, ["remove"])]
    plans = [(oracles.dci(r, KINDS[0]), rn.dci(r, KINDS[0], weight="quality")) for r in rivers]
    most = np.median([pest for _, pest in plans])
    goals = [KINDS[0], rn.Goal(KINDS[0], 0, weight="quality", at_most=most)]
    plan = rn.plan_removals(river, budget, objective=goals)
    assert plan.optimal
    assert plan.value == pytest.approx(max(v for v, pest in plans if pest <= most + 1e-10))


def test_a_warning_says_when_numbers_rise_all_the_same():
    river = two_branches()
    nx.set_node_attributes(river, {0: 1, 1: 9, 2: 1}, "length_km")
    nx.set_node_attributes(river, 5.0, "width_m")
    turbines = {"option": "ladder", "cost": 1, "pass_up": 1, "pass_down": 0.8}
    found = rn.plan(river, 1, "coho-salmon", cost=None, options=[turbines], viability=False)
    assert "lowers the growth rate" in found.best.warnings[0]
    assert "But it raises the adults" in found.best.warnings[0]
