"""Rankings, plans and scenarios for a native and an invader, against brute force."""

import itertools

import networkx as nx
import numpy as np
import pytest

import rivernet as rn
from rivernet import layers
from rivernet.edits import AddBarrier, RemoveBarrier, SetPassage

BARRIERS = {"dam": (2, 1), "culvert": (3, 2), "weir": (5, 4), "leak": (6, 1)}
SORTING = {"option": "sort", "cost": 2, "native_up": 1.0}


def river(*more):
    """The invader is at the mouth. Natives cannot get into 3 or 5."""
    graph = nx.DiGraph([(1, 0), (4, 0), (7, 6), (8, 7), *more])
    for name, link in BARRIERS.items():
        graph.add_edge(*link, barrier=name, pass_up=0.2 * (name == "leak"), pass_down=1, cost=1)
    for reach in graph:
        graph.nodes[reach].update(length_km=1 + reach / 4, warmth=1.0)
    return graph


def community(graph=None, **options):
    life = [layers.Growth("warmth", 0.5), layers.BevertonHolt(capacity_per_km=100)]
    fish = rn.DiscreteModel(graph or river(), [*life, layers.Hop(0.02, 0.02)])
    options = {"ranges": {"native": [2, 4, 8], "invader": [0]}} | options
    return rn.Community({"native": fish, "invader": fish}, {("invader", "native"): 0.7}, **options)


@pytest.fixture(scope="module")
def both():
    return community()


def figures(both):
    found = rn.equilibrium(both).abundance
    km = sum(1 + reach / 4 for (reach, _), fish in found["invader"].items() if fish > 0)
    return np.array([found["native"].sum(), found["invader"].sum(), km])


def sorted_at(both, barriers):
    return both.changed(SetPassage(barriers, {"pass_up": 1.0}), species="native")


def test_each_barrier_has_its_gains_and_a_verdict(both):
    table, now = rn.rank_barriers(both), figures(both)
    for name in BARRIERS:
        gains = table.loc[name, ["native_gain", "invader_gain", "invader_opened_km"]]
        assert gains.tolist() == pytest.approx(figures(both.changed({"remove": [name]})) - now)
    fishways = {name: figures(sorted_at(both, name))[0] - now[0] for name in BARRIERS}
    assert table["native_fishway_gain"].dropna().to_dict() == pytest.approx(
        {name: fishways[name] for name in ("dam", "weir")}
    )
    selective = rn.rank_barriers(both, only="native")
    assert selective["native_gain"].to_dict() == pytest.approx(fishways)
    assert not selective[["invader_gain", "invader_opened_km"]].any(axis=None)
    verdicts = {"dam": "keep", "culvert": "can go", "weir": "selective fishway", "leak": "can go"}
    assert table["verdict"].to_dict() == verdicts
    assert "as long as they stand" in table["reason"]["culvert"]
    assert "both sides" in table["reason"]["leak"]


def test_a_barrier_that_only_thins_an_invader_is_kept():
    graph = river()
    nx.set_node_attributes(graph, dict.fromkeys([6, 7, 8], 0.52), "warmth")
    graph.edges[6, 1].update(pass_up=0.01, mortality_up=0.9)
    row = rn.rank_barriers(community(graph)).loc["leak"]
    assert row["invader_opened_km"] == 0 and row["invader_gain"] > 10
    assert row["verdict"] != "can go"


def test_with_few_solves_those_that_open_most_are_solved(both):
    few, whole = rn.rank_barriers(both, max_solves=1), rn.rank_barriers(both)
    assert few.index[few["exact"]].tolist() == ["weir"]
    assert few["native_gain"].dropna().to_dict() == {"weir": whole["native_gain"]["weir"]}
    assert few["invader_opened_km"].to_dict() == whole["invader_opened_km"].to_dict()


@pytest.fixture(scope="module")
def every_plan(both):
    found = []
    for choice in itertools.product(range(3), repeat=len(BARRIERS)):
        if sum(choice) <= 3:
            gone, fitted = ([*itertools.compress(BARRIERS, np.equal(choice, n))] for n in (1, 2))
            found.append(
                (sum(choice), figures(sorted_at(both, fitted).changed(RemoveBarrier(gone))))
            )
    return found


@pytest.mark.parametrize("budget", [1, 3])
@pytest.mark.parametrize(("measure", "column"), [("abundance", 1), ("range", 2)])
def test_a_plan_for_the_native_that_holds_the_invader_is_the_best(
    both, every_plan, budget, measure, column
):
    goals = [rn.Goal("abundance", of="native"), rn.Goal(measure, 0, of="invader", at_most="today")]
    plan = rn.plan_removals(both, budget, objective=goals, options=[SORTING])
    now = every_plan[0][1]
    kept = [x for cost, x in every_plan if cost <= budget and x[column] <= now[column] * (1 + 1e-9)]
    assert plan.value == pytest.approx(max(own[0] for own in kept))
    assert plan.table["option"].to_dict() == {"culvert": "remove"} | (
        {"weir": "sort"} if budget > 1 else {}
    )
    assert plan.optimal and not plan.warnings
    assert plan.effects.loc[("invader", "range_km"), "value"] == now[2]


def test_a_plan_for_access_alone_warns_that_the_invader_follows():
    both = community(ranges={"invader": [0]})
    with pytest.warns(rn.RivernetWarning, match="would harm native"):
        plan = rn.plan_removals(both, 1, exclude=["leak"])
    assert plan.barriers == ["weir"]
    fishway = rn.plan_removals(both, 2, None, options=[SORTING], exclude=["leak"])
    assert fishway.value == pytest.approx(plan.value)


def test_a_plan_that_gains_next_to_nothing_says_so(both):
    said = str(rn.plan(river(), 1, both, include=["culvert"]))
    assert "under 1%" not in said
    graph = river()
    graph.nodes[8]["length_km"] = 5000
    assert "a gain of under 1%" in str(rn.plan(graph, 1, community(graph), include=["culvert"]))


def test_scenarios_have_each_species_figures(both):
    sort = {"barrier": "weir", "native_up": 1.0}
    futures = {
        "open": ({"remove": ["dam"]}, both.changed({"remove": ["dam"]})),
        "sort": ({"change": [sort]}, sorted_at(both, "weir")),
        "cool": ({"alter": [{"scale": {"warmth": 0.8}}]}, both.changed({"warmth": 0.8})),
        "cull": (
            {"parameters": {"invader": {"Growth.survival": 0.1}}},
            both.changed({"Growth.survival": 0.1}, species="invader"),
        ),
    }
    table = rn.compare_scenarios(both, {name: own for name, (own, _) in futures.items()})
    for name, (_, after) in futures.items():
        row = table.loc[name]
        found = row[["native_abundance", "invader_abundance", "invader_range_km"]]
        assert found.tolist() == pytest.approx(figures(after))
        assert row["native_growth"] == pytest.approx(rn.invasion_rate(after, "native").rate)
    assert table["native_dci_d_change"]["sort"] > table["invader_dci_d_change"]["sort"] == 0


def test_new_barriers_equal_building_each_and_the_screen_is_near(both):
    table, screened = rn.rank_new_barriers(both), rn.rank_new_barriers(both, max_solves=0)
    shut = {"pass_up": 0.0, "pass_down": 1.0}
    assert set(table.index) == {1, 4, 6, 7, 8}
    for reach, row in table.iterrows():
        edit = SetPassage("leak", shut) if reach == 6 else AddBarrier(reach, shut)
        gain, _, km = figures(both.changed(edit)) - figures(both)
        assert row[["native_gain", "invader_closed_km"]].tolist() == pytest.approx([gain, -km])
    assert screened["native_gain"][1] == pytest.approx(table["native_gain"][1], rel=0.05)
    assert table["barrier"].dropna().to_dict() == {6: "leak"}
    two = rn.rank_new_barriers(both, max_solves=2)  # 6 and 7 close most of what 1 does.
    assert two.index[two["exact"]].tolist() == [1, 8]
    assert rn.rank_new_barriers(both, [7, 2]).index.tolist() == [7]


def test_no_site_has_the_invader_above_it_or_a_way_around():
    assert set(rn.rank_new_barriers(community(ranges={"invader": [7]})).index) == {4, 8}
    assert set(rn.rank_new_barriers(community(river((8, 6)))).index) == {1, 4, 6}


def test_mistakes_are_named(both):
    for attempt, cause in [
        (lambda: rn.rank_barriers(both, only="pike"), "only is 'pike'"),
        (lambda: rn.rank_barriers(both.models["native"], only="native"), "of a Community"),
        (lambda: rn.plan_removals(both, 1, objective=rn.Goal("range", of="pike")), "is 'pike'"),
        (
            lambda: rn.plan_removals(both.models["native"], 1, objective="range"),
            "needs a community",
        ),
        (lambda: rn.rank_new_barriers(community(ranges={})), "has a known range"),
        (lambda: community(invaders=["pike"]), "An invader is 'pike'"),
        (lambda: rn.compare_scenarios(both, {"x": {"parameters": {"Hop.up": 0}}}), "species' name"),
    ]:
        with pytest.raises(rn.RivernetError, match=cause):
            attempt()
