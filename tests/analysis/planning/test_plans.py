"""Plans against brute force."""

import itertools

import networkx as nx
import numpy as np
import pandas as pd
import pytest

import oracles
import rivernet as rn
from rivernet import layers
from rivernet.analysis.planning import estimates, scores
from rivernet.analysis.planning.planner import Planner
from rivernet.analysis.rankings.batches import batches_needed
from rivernet.model.steady_state import SteadyState
from rivernet.numerics.optimisation import methods, pricing, tree_knapsack
from rivers import chain, random_river

FISH_PASS = {"option": "fish pass", "cost": "pass_cost", "pass_up": 0.7}
LIFE = [layers.Growth("quality", 0.4), layers.Hop(0.4, 0.2, outlet="drift")]


def costed(seed, barriers, size=16, braids=None):
    """A made-up river with so many barriers, one across two links in every third case."""
    braids = seed % 4 if braids is None else braids
    river = random_river(seed, size, braids=braids, outlets=1 + seed % 2, blocked=0.2, barriers=1)
    rng = np.random.default_rng(seed)
    links = [link for *_, link in river.edges(data=True)]
    rng.shuffle(links)
    for link in links[barriers:]:
        link.clear()
    for link in links[:barriers]:
        cost = float(rng.integers(0, 9) if seed % 2 else rng.uniform(1, 9))
        link.update(cost=cost, pass_cost=cost * rng.uniform(0.2, 0.7), eel_up=rng.random())
    if seed % 3 == 0:
        links[barriers].update(links[0])
    return river, rng.uniform(0.1, 0.6) * sum(link["cost"] for link in links[:barriers])


def fixed(river, taken):
    river = river.copy()
    for *_, link in river.edges(data=True):
        if taken.get(link.get("barrier")) == "remove":
            link.update(pass_up=1, pass_down=1, mortality_up=0, mortality_down=0, eel_up=1)
        elif taken.get(link.get("barrier")):
            link.update(pass_up=0.7, eel_up=0.7)
    return river


def brute_force(river, budget, score, names=("remove",)):
    prices = {
        link["barrier"]: {None: 0, "remove": link["cost"], "fish pass": link["pass_cost"]}
        for *_, link in river.edges(data=True)
        if link
    }
    plans = itertools.product([None, *names], repeat=len(prices))
    return max(
        score(fixed(river, taken))
        for taken in (dict(zip(prices, plan, strict=True)) for plan in plans)
        if sum(prices[barrier][name] for barrier, name in taken.items()) <= budget
    )


def check(plan, river, budget, score, names=("remove",)):
    assert plan.optimal
    assert plan.cost <= budget
    assert plan.baseline == pytest.approx(score(river), abs=1e-9)
    assert plan.value == pytest.approx(score(fixed(river, plan.table.option.to_dict())), abs=1e-9)
    assert plan.value == pytest.approx(brute_force(river, budget, score, names), abs=1e-9)


@pytest.fixture
def no_head_start(monkeypatch):
    """The greedy plan is often the best, which would hide a fault in what follows it."""
    monkeypatch.setattr(methods, "greedy_ascent", lambda *_: None)


@pytest.mark.usefixtures("no_head_start")
@pytest.mark.parametrize("kind", ["diadromous", "potamodromous"])
@pytest.mark.parametrize("seed", range(12))
def test_index_plans_equal_brute_force(seed, kind):
    river, budget = costed(seed, 14 if seed == 4 else 9)
    plan = rn.plan_removals(river, budget, objective=kind)
    check(plan, river, budget, lambda river: oracles.dci(river, kind))


def eel_dci(river, kind):
    river = river.copy()
    for *_, link in river.edges(data=True):
        link["pass_up"] = link.get("eel_up", 1)
    nx.set_node_attributes(river, dict(river.nodes(data="quality")), "length_km")
    return oracles.dci(river, kind)


@pytest.mark.usefixtures("no_head_start")
@pytest.mark.parametrize("method", ["dynamic programme", "integer programme"])
@pytest.mark.parametrize("seed", range(8))
def test_several_options_and_species(seed, method, monkeypatch):
    other = "potamodromous" if method == "dynamic programme" and seed % 4 < 2 else "diadromous"
    if method == "integer programme":
        monkeypatch.setattr(methods, "decompose", lambda *_: None)
        monkeypatch.setattr(methods, "enumerable_choices", lambda _: None)
    river, budget = costed(seed, 6, size=9, braids=seed)
    goals = ["diadromous", rn.Goal(other, 2.5, name="eel", weight="quality", pass_up="eel_up")]
    plan = rn.plan_removals(river, budget, objective=goals, options=[FISH_PASS])

    def score(river):
        return oracles.dci(river, "diadromous") + 2.5 * eel_dci(river, other)

    check(plan, river, budget, score, ("remove", "fish pass"))
    assert plan.method == method or plan.bound == plan.baseline
    assert plan.goals.value @ plan.goals.importance == pytest.approx(plan.value)


@pytest.mark.usefixtures("no_head_start")
@pytest.mark.parametrize("kind", ["diadromous", "potamodromous"])
@pytest.mark.parametrize("kernel", [None, rn.DistanceKernel.exponential(4)])
@pytest.mark.parametrize("seed", range(3))
def test_one_way_passage_and_distance(seed, kernel, kind):
    river, budget = costed(seed, 6)
    options = {"passage": "one-way", "kernel": kernel}
    plan = rn.plan_removals(river, budget, objective=kind, **options)
    check(plan, river, budget, lambda river: rn.dci(river, kind, **options))


@pytest.mark.usefixtures("no_head_start")
@pytest.mark.parametrize("seed", range(4))
def test_the_two_programmes_agree_past_brute_force(seed, monkeypatch):
    river, budget = costed(seed, 30, size=50, braids=0)
    for reach in range(10, 50, 10):  # Short side channels, some with a barrier.
        [below] = river[reach]
        link = {"barrier": reach, "pass_up": 0.6, "cost": 2, "pass_cost": 1} if reach % 20 else {}
        river.add_edge(reach, next(iter(river[below])), **link)
    monkeypatch.setattr(tree_knapsack, "_PASSES", [(2, 1), (4, 0.01), (8, 0.5), (10_000, 1)])
    dynamic = rn.plan_removals(river, budget, options=[FISH_PASS])
    monkeypatch.setattr(methods, "decompose", lambda *_: None)
    integer = rn.plan_removals(river, budget, options=[FISH_PASS])
    assert (dynamic.method, integer.method) == ("dynamic programme", "integer programme")
    assert dynamic.value == pytest.approx(integer.value, rel=1e-6)


@pytest.mark.parametrize("seed", range(4))
def test_a_search_says_so_and_its_bound_holds(seed, monkeypatch):
    river, budget = costed(seed, 30, size=40, braids=seed % 2)
    best = rn.plan_removals(river, budget, objective="potamodromous")
    monkeypatch.setattr(methods, "WIDTHS", [4, 6])
    monkeypatch.setattr(methods, "_LAST_PASS_AFTER", 0)
    monkeypatch.setattr(methods, "local_search", lambda _: None)
    found = rn.plan_removals(river, budget, objective="potamodromous")
    assert best.optimal
    assert (found.optimal, found.method) == (False, "search")
    assert found.value - 1e-9 <= best.value <= found.bound


@pytest.mark.usefixtures("no_head_start")
@pytest.mark.parametrize("seed", range(12))
def test_thinned_fronts_give_true_bounds_and_lose_no_best_plan(seed, monkeypatch):
    river, budget = costed(seed, 9)
    eel = rn.Goal(["potamodromous", "diadromous"][seed % 2], 2, pass_up="eel_up")
    options = {"objective": ["potamodromous", *[eel] * (seed > 7)]}
    options |= {"passage": "one-way"} if seed % 3 == 1 else {}
    with monkeypatch.context() as patched:
        patched.setattr(methods, "decompose", lambda *_: None)
        best = rn.plan_removals(river, budget, **options)
    assert best.method == "enumeration"
    for name in ("_ROUGH", "_WIDE", "_WIDEST"):
        monkeypatch.setattr(pricing, name, 3)
    for name in ("enumerable_choices", "local_search"):
        monkeypatch.setattr(methods, name, lambda _: None)
    monkeypatch.setattr(methods, "WIDTHS", [2, 1_000])
    proved = rn.plan_removals(river, budget, **options)
    assert (proved.optimal, proved.value) == (True, pytest.approx(best.value, rel=1e-12))
    monkeypatch.setattr(methods, "WIDTHS", [2, 3])
    monkeypatch.setattr(methods, "_LAST_PASS_AFTER", 400)
    assert rn.plan_removals(river, budget, **options).bound >= best.value * (1 - 1e-12)


def growth_of(river):
    moves = oracles.hop_matrix(river, 0.4, 0.2, "drift")
    growing = np.diag([0.4 + quality for _, quality in river.nodes(data="quality")])
    return np.linalg.eigvals(moves @ growing).real.max()


@pytest.mark.parametrize("seed", range(4))
def test_growth_plans_equal_brute_force(seed):
    river, budget = costed(seed, 5, size=8)
    model = rn.DiscreteModel(river, LIFE)
    plan = rn.plan_removals(model, budget, objective="growth", options=[FISH_PASS])
    check(plan, river, budget, growth_of, ("remove", "fish pass"))


@pytest.mark.parametrize("objective", ["growth", "abundance"])
@pytest.mark.parametrize("seed", [4, 5, 9])
def test_a_search_by_separate_gains_finds_the_best_plan(seed, objective, monkeypatch):
    river, budget = costed(seed, 9, size=24)
    model = rn.DiscreteModel(river, [LIFE[0], layers.BevertonHolt(capacity=50), LIFE[1]])
    model = model.changed({"Growth.survival": 0.7})
    best = rn.plan_removals(model, budget / 2, objective=objective)
    monkeypatch.setattr(estimates, "_BATCHES", 2)
    monkeypatch.setattr(estimates, "batches_needed", lambda *_: 2)
    monkeypatch.setattr(methods, "enumerable_choices", lambda _: None)
    for name in ("greedy_ascent", "local_search"):
        monkeypatch.setattr(methods, name, lambda *_: None)
    found = rn.plan_removals(model, budget / 2, objective=objective)
    assert (best.method, found.method) == ("enumeration", "search")
    assert best.value > best.baseline
    assert found.value == pytest.approx(best.value, rel=1e-9)


def test_a_search_by_separate_gains_takes_a_community(monkeypatch):
    river, budget = costed(4, 5, size=10)
    life = [layers.Growth("quality", 0.7), layers.BevertonHolt(capacity=50), LIFE[1]]
    models = dict.fromkeys(["native", "rival"], rn.DiscreteModel(river, life))
    both = rn.Community(models, {("rival", "native"): 0.4})
    goal = rn.Goal("abundance", of="native")
    best = rn.plan_removals(both, budget, objective=goal)
    monkeypatch.setattr(estimates, "batches_needed", lambda *given: min(batches_needed(*given), 2))
    monkeypatch.setattr(methods, "enumerable_choices", lambda _: None)
    found = rn.plan_removals(both, budget, objective=goal)
    assert (best.method, found.method) == ("enumeration", "search")
    assert found.value == pytest.approx(best.value, rel=1e-9)


def test_an_option_may_serve_species_differently(small):
    nx.set_edge_attributes(small, 0.5, "eel_up")
    ramp = {"option": "ramp", "cost": 1, "pass_up": 1, "eel_up": 0.6}
    eel = [layers.Growth("length_km", 0.4), layers.Hop(outlet="drift", pass_up="eel_up")]
    goals = ["diadromous", rn.Goal("diadromous", name="eel", pass_up="eel_up")]
    goals.append(rn.Goal("growth", model=rn.DiscreteModel(small, eel)))
    plan = rn.plan_removals(small, 1, None, goals, options=[ramp], include=["weir"])
    small[1][0]["eel_up"] = 0.6
    rate = rn.growth(rn.DiscreteModel(small, eel)).rate
    assert plan.goals.value.tolist() == pytest.approx([50, 51.25, rate])


@pytest.mark.parametrize("seed", range(3))
def test_abundance_plans_equal_brute_force(seed):
    river, budget = costed(seed, 5, size=8)
    life = [LIFE[0], layers.BevertonHolt(capacity_per_km=50), LIFE[1]]
    plan = rn.plan_removals(rn.DiscreteModel(river, life), budget, objective="abundance")
    assert plan.value > 0
    check(
        plan,
        river,
        budget,
        lambda river: SteadyState(rn.DiscreteModel(river, life)).total,
    )


def test_the_search_for_growth(monkeypatch):
    monkeypatch.setattr(methods, "enumerable_choices", lambda _: None)
    river, budget = costed(2, 8, size=10)
    plan = rn.plan_removals(rn.DiscreteModel(river, LIFE), budget, objective="growth")
    assert (plan.optimal, plan.bound, plan.timed_out) == (False, None, False)
    assert plan.value == pytest.approx(brute_force(river, budget, growth_of))


def test_swept_growth_gains_are_the_true_changes(monkeypatch):
    monkeypatch.setattr(scores, "_WORTH_A_SWEEP", 0)
    river, _ = costed(3, 8)
    planner = Planner(rn.DiscreteModel(river, LIFE), "cost", "growth", options=[FISH_PASS])
    choice = np.array([0, 2, 0, 1, 0, 0, 0, 0])
    gains, now = planner.scores.gains(choice), planner.scores.value(choice)
    for item, option in itertools.product(np.flatnonzero(choice == 0), (1, 2)):
        change = planner.scores.value(np.where(np.arange(8) == item, option, choice)) - now
        assert gains[item, option] == pytest.approx(change, rel=1e-3, abs=1e-10)


def test_a_barrier_that_holds_the_population_in_is_kept():
    river = chain(2, quality=0.1)
    river.nodes[1]["quality"] = 1
    river[1][0].update(barrier="weir", pass_up=0.1, pass_down=0.1, cost=1)
    assert rn.plan_removals(rn.DiscreteModel(river, LIFE), 5, objective="growth").barriers == []
    assert rn.plan_removals(river, 5).barriers == ["weir"]


@pytest.fixture
def small():
    river = chain(4)
    river[1][0].update(barrier="weir", pass_up=0.5, cost=0.1, name="Mill weir")
    river[2][1].update(barrier="dam", pass_up=0, cost=0.2)
    river[3][2].update(barrier=7, pass_up=0.2, natural=True)
    return river


def test_ordinary_answers(small):
    before = small.copy()
    plan = rn.plan_removals(small, 0.3)
    assert (plan.barriers, plan.value) == (["weir", "dam"], pytest.approx(80))
    assert plan.table.name["weir"] == "Mill weir"
    assert nx.utils.graphs_equal(small, before)
    for nothing in (rn.plan_removals(small, 0), rn.plan_removals(chain(3), 10)):
        assert (nothing.barriers, nothing.cost, nothing.optimal) == ([], 0, True)
        assert nothing.value == nothing.baseline == nothing.bound
    assert rn.budget_curve(chain(3)).value.tolist() == [100]


def test_nothing_is_spent_on_what_gains_nothing(small):
    small.add_edge(2, 0)
    assert rn.plan_removals(small, 100, cost={"dam": 0, "weir": 1}).barriers == ["dam"]
    assert len(rn.plan_removals(small, 100, cost=0).barriers) == 1


def test_forcing_barriers_in_and_out(small):
    assert rn.plan_removals(small, 0.2).barriers == ["dam"]
    assert rn.plan_removals(small, 0.2, include=["weir"]).barriers == ["weir"]
    assert rn.plan_removals(small, 0.3, exclude=["weir"]).barriers == ["dam"]
    assert rn.plan_removals(small, 3, cost=1, include=["7"]).value == 100
    options = pd.DataFrame(
        [("dam", "ladder", 0.05, 0.6), ("dam", "remove", 5, None), (None, "notch", 0.01, 0.1)],
        columns=["barrier", "option", "cost", "pass_up"],
    )
    plan = rn.plan_removals(small, 1, options=options)
    assert plan.table.option.to_dict() == {"weir": "remove", "dam": "ladder"}
    plan = rn.plan_removals(small, 1, options=options, include={"dam": "notch"})
    assert plan.table.cost.to_dict() == {"weir": 0.1, "dam": 0.01}


@pytest.mark.parametrize(
    ("arguments", "message"),
    [
        ({"cost": {"weir": 1}}, "cost is missing at barrier 'dam'"),
        ({"cost": "price"}, "price is missing at 2 barriers: 'weir', 'dam'. No barrier has"),
        ({"cost": {"weir": -1, "dam": -2}}, r"negative \(-1\) at 2 barriers: 'weir', 'dam'"),
        ({"cost": "name"}, "name is 'Mill weir' at barrier 'weir'"),
        ({"include": ["dma", "x"]}, "no barrier on the river has the id 'dma', 'x'"),
        ({"exclude": "dam"}, "Give a list"),
        ({"include": ["dam"], "exclude": ["dam"]}, "Both included and excluded: barrier 'dam'"),
        ({"include": ["dam", "weir"]}, r"budget of 0.25: 'weir' \(0.1\), 'dam' \(0.2\)"),
        ({"include": {"dam": "ladder"}}, "no option 'ladder'"),
        ({"budget": -1}, "budget is -1"),
        ({"time_limit": 0}, "time_limit is 0"),
        ({"objective": "diadromus"}, "Did you mean 'diadromous'"),
        ({"objective": "growth"}, "needs a species"),
        ({"options": [{"option": "x", "pass_up": 1}]}, "no cost for 'x'"),
        ({"options": [{"option": "x", "cost": 1}]}, "also sets an attribute"),
        ({"options": [{"option": "x", "cost": 1, "pass_up": 2}]}, "is 2 at barrier 'weir'"),
        ({"options": [{"option": "x", "cost": 1, "passup": 1}]}, "Did you mean 'pass_up'"),
    ],
)
def test_bad_input_is_named(small, arguments, message):
    with pytest.raises(rn.RivernetError, match=message):
        rn.plan_removals(small, **{"budget": 0.25, **arguments})


def test_a_time_limit_returns_the_best_so_far():
    river, budget = costed(2, 40, size=60, braids=0)
    plan = rn.plan_removals(river, budget, time_limit=1e-9)
    assert (plan.timed_out, plan.optimal) == (True, False)
    assert plan.baseline < plan.value <= rn.plan_removals(river, budget).value <= plan.bound
    assert plan.cost <= budget


def test_the_curve_s_sets_are_not_nested(small):
    small.nodes[2]["length_km"] = 10
    shown = []
    table = rn.budget_curve(small, [0.2, 0, 0.1, 0.3], progress=lambda b: shown.extend(b) or b)
    assert table.barriers.tolist() == [[], ["weir"], ["dam"], ["weir", "dam"]]
    assert table.value.is_monotonic_increasing
    assert shown == table.index.tolist() == [0, 0.1, 0.2, 0.3]


@pytest.mark.parametrize("best", [{"top": 1}, {"budget": 1, "cost": 1}])
def test_selection_frequency_against_a_closed_form(best):
    """The ford wins if 1 - q > 2 (1 - p), which for uniform p and q has the chance 1/4."""
    river = nx.DiGraph([(1, 0, {"barrier": "weir"}), (2, 0, {"barrier": "ford"})])
    nx.set_node_attributes(river, {0: 1, 1: 2, 2: 1}, "length_km")
    table = rn.selection_frequency(river, {"pass_up": (0, 1)}, draws=300, seed=1, **best)
    assert abs(table.frequency["ford"] - 0.25) < 3 * table.standard_error["ford"]
    assert table.frequency.sum() == pytest.approx(1)
    assert table.attrs["proved"] == 300


def test_selection_frequency_is_seeded_and_checks_its_ranges(small):
    river, budget = costed(1, 5, size=8)
    model = rn.DiscreteModel(river, LIFE)
    tables = [
        rn.selection_frequency(
            model, {"pass_down": (0, "eel_up")}, budget=budget, objective="growth", draws=4, seed=s
        )
        for s in (1, 1)
    ]
    assert tables[0].equals(tables[1])
    only_dam = rn.selection_frequency(small, {"pass_up": {"dam": (0, 0.01)}}, top=1, draws=9)
    assert only_dam.frequency.to_dict() == {"dam": 1, "weir": 0, 7: 0}
    for ranges, message in [
        ({"pass_up": (0.5, 0.2)}, "at barrier 'weir' is from 0.5 to 0.2"),
        ({"pass_up": (0, 2)}, "is 2 at barrier 'weir'"),
        ({"pass_up": {"dma": (0, 1)}}, "'dma'"),
        ({"pass_up": 0.5}, "two ends"),
        ({"mortality_up": (0, 1)}, "does not read"),
    ]:
        with pytest.raises(rn.RivernetError, match=message):
            rn.selection_frequency(small, ranges, top=1)


def test_a_range_must_reach_the_passability_that_the_index_reads():
    river = chain(2)
    river.edges[1, 0].update(barrier="weir", pass_up=0.5, jump=0.5)
    with pytest.raises(rn.RivernetError, match="does not read 'pass_up'"):
        rn.selection_frequency(river, {"pass_up": (1, 1)}, top=1, pass_up=0.3)
    table = rn.selection_frequency(
        river, {"jump": (1, 1)}, top=1, draws=2, pass_up=lambda jump: jump**2
    )
    assert table.frequency.tolist() == [0]


def test_a_plan_that_no_method_had_to_prove_says_so():
    river = nx.path_graph(3, nx.DiGraph)
    nx.set_node_attributes(river, 1.0, "length_km")
    river.edges[0, 1].update(barrier="weir", pass_up=0.5, cost=1.0)
    kernel = rn.DistanceKernel.exponential(10)
    plan = rn.plan_removals(river, 5, objective="potamodromous", kernel=kernel)
    assert (plan.barriers, plan.optimal, plan.method) == (["weir"], True, "bound")
