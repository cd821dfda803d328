"""Homing, spawning runs, long-tailed dispersal, supply, harvest and the Allee effect."""

from itertools import pairwise

import networkx as nx
import numpy as np
import pytest

import rivernet as rn
from rivernet import layers
from rivers import chain, random_river

SALMON = layers.LifeCycle({("spawner", "smolt"): 60}, {("at sea", "returning"): 0.08})


def salmon(river, homing, cut=None, **climbing):
    life = [
        SALMON,
        layers.BevertonHolt(capacity_per_km=20),
        layers.FromOcean("returning", "spawner", homing=homing, **climbing),
        layers.ToOcean("smolt", "at sea"),
    ]
    return rn.DiscreteModel(river, life, cut=cut)


def dense(model):
    return model.matrix().toarray()


def block(model, to, source):
    stages = len(model.stages)
    return dense(model)[model.stages.index(to) :: stages, model.stages.index(source) :: stages]


@pytest.mark.parametrize("homing", [0, 0.9, 1])
def test_returns_above_a_chain_of_dams_follow_the_product_of_the_passabilities(homing):
    river, ups, downs = chain(4, gravel=0), [0.9, 0.8, 0.95], [0.9, 0.85, 1]
    river.nodes[3]["gravel"] = 1
    for at, (up, down) in enumerate(zip(ups, downs, strict=True)):
        river.edges[at + 1, at].update(pass_up=up, pass_down=down, mortality_up=1, mortality_down=1)
    model = salmon(river, homing, habitat="gravel").changed(
        {"LifeCycle.births[spawner -> smolt]": layers.Product([60, "gravel"])}
    )
    number = 60 * 0.08 * np.prod(ups) * np.prod(downs)
    assert rn.reproduction_number(model) == pytest.approx(number, rel=1e-12)
    assert rn.equilibrium(model).abundance[3, "spawner"] == pytest.approx(20 * (number - 1))


def test_with_full_homing_a_blocked_arm_dies_out_and_the_open_one_is_untouched():
    river = chain(2)
    river.add_node(2, length_km=3.0)
    river.add_edge(2, 0)
    free = rn.equilibrium(salmon(river, 1)).abundance
    river.edges[2, 0].update(barrier="dam", pass_up=0.1)
    blocked = rn.equilibrium(salmon(river, 1)).abundance
    assert blocked[2].sum() == 0 < free[2].sum()
    assert blocked[1].tolist() == pytest.approx(free[1].tolist(), rel=1e-12)


@pytest.mark.parametrize("seed", range(3))
def test_homing_against_every_path(seed):
    """On a tree: smolts that fail stay above the barrier, and adults below the first they fail."""
    river = random_river(seed, 9, braids=0, outlets=1)
    hazard = {reach: 0.05 * km for reach, km in river.nodes(data="length_km")}
    runs = [
        layers.LifeCycle(
            transitions={(s, s): 1 for s in ("smolt", "at sea", "returning", "spawner")}
        ),
        layers.FromOcean("returning", "spawner", homing=0.7, mortality_per_km=0.05),
        layers.ToOcean("smolt", "at sea", mortality_per_km=0.05),
    ]
    model = rn.DiscreteModel(river, runs)
    plain = model.changed({"FromOcean.homing": 0})
    home = np.zeros((9, 9))
    for natal in river:
        path, alive = nx.shortest_path(river, natal, 0)[::-1], 1.0
        for below, above in pairwise(path):
            link, alive = river.edges[above, below], alive * np.exp(-hazard[below])
            home[below, natal] = (
                alive * (1 - link.get("pass_up", 1)) * (1 - link.get("mortality_up", 0))
            )
            alive *= link.get("pass_up", 1)
        home[natal, natal] = alive * -np.expm1(-hazard[natal]) / hazard[natal]
    searching = block(plain, "spawner", "returning")[:, [0]]
    assert block(model, "spawner", "returning") == pytest.approx(0.7 * home + 0.3 * searching)
    assert block(model, "at sea", "smolt") == pytest.approx(
        np.diag(block(plain, "at sea", "smolt")[0])
    )
    assert block(model, "smolt", "smolt") == pytest.approx(block(plain, "smolt", "smolt"))


@pytest.mark.parametrize("homing", [0, 0.9])
def test_those_whom_a_barrier_stops_settle_below_it_whatever_the_cut(homing):
    river = chain(2, length_km=4.0)
    river.edges[1, 0].update(barrier="dam", pass_up=0.3, pass_down=0.7)
    whole = rn.equilibrium(salmon(river, homing)).total
    for km in (1, 0.05):
        assert rn.equilibrium(salmon(rn.cut_reaches(river, km), homing)).total == pytest.approx(
            whole
        )
    split = nx.relabel_nodes(rn.cut_reaches(river, 1.5), str)
    for reach in split.nodes.values():
        del reach["parent_reach"]
    assert rn.equilibrium(salmon(split, homing, "auto")).total == pytest.approx(whole)


def sucker_run(river, cut=None, **run):
    stay = layers.LifeCycle(
        transitions={("adult", "adult"): 1, ("fry", "fry"): 1, ("fry", "adult"): 0}
    )
    return rn.DiscreteModel(
        river, [stay, layers.SpawningRun("adult", "fry", 10, 5, **run)], cut=cut
    )


def test_a_spawning_run_past_two_barriers_and_back():
    river = chain(3, gravel=0)
    river.nodes[2]["gravel"] = 1
    river.edges[1, 0].update(pass_up=0.8, mortality_up=0.5, pass_down=0.9, mortality_down=0.2)
    river.edges[2, 1].update(pass_up=0.5, mortality_up=0.1, pass_down=0.6, mortality_down=0.25)
    model = sucker_run(river, habitat="gravel")
    assert block(model, "fry", "adult")[:, 0] == pytest.approx([1, 8 * 0.45, 4])
    at_the_lower = 0.8 * (0.45 + 0.5 * 0.6)
    expected = [0.1 + at_the_lower * 0.9, at_the_lower * 0.08, 0.4 * 0.3]
    assert block(model, "adult", "adult")[:, 0] == pytest.approx(expected)


def test_a_run_through_even_habitat_has_its_mean_length():
    model = sucker_run(chain(400, length_km=0.25))
    young = block(model, "fry", "adult")[:, 0]
    assert young.sum() == pytest.approx(10)
    assert young @ np.arange(400) * 0.25 / 10 == pytest.approx(5, rel=1e-6)


def test_dispersal_has_the_two_means():
    moves = dense(rn.DiscreteModel(chain(801, length_km=0.02), [layers.Dispersal(0.2, 0.6, 0.3)]))
    assert moves[:, 400] @ abs(np.arange(801) - 400) * 0.02 == pytest.approx(0.32, rel=2e-3)


def test_dispersal_spreads_a_population_in_proportion_to_habitat():
    river = random_river(2, barriers=0)
    model = rn.DiscreteModel(river, [layers.Dispersal(0.3, 2, habitat="quality")])
    room = np.array([own["quality"] * own["length_km"] for own in river.nodes.values()])
    assert dense(model) @ room == pytest.approx(room)
    assert dense(model).sum(axis=0) == pytest.approx(1)


def test_crowded_fish_move_farther():
    river = chain(5)
    crowded = layers.Dispersal(0.1, 2, 0.2, crowded_mobile=0.8, capacity_per_km=50)
    for number, mobile in ((1e-6, 0.2), (50, 0.5), (150, 0.65)):
        run = rn.trajectory(rn.DiscreteModel(river, [crowded]), {2: number}, 1).final
        fixed = dense(rn.DiscreteModel(river, [layers.Dispersal(0.1, 2, mobile)]))
        assert run.to_numpy() == pytest.approx(number * fixed[:, 2], rel=1e-6)


def test_a_stocked_population_has_its_wild_rate_and_its_supplied_numbers():
    life = [layers.Growth(0.32, 0.5), layers.Supply("all", {1: 90})]
    model = rn.DiscreteModel(chain(2), life)
    assert rn.growth(model).rate == pytest.approx(0.82)
    assert rn.equilibrium(model).by_reach.tolist() == pytest.approx([0, 500])
    assert rn.equilibrium(model).sensitivity("Supply.number")[1] == pytest.approx(1 / 0.18)
    assert rn.trajectory(model, {0: 0}, 2).total.tolist() == pytest.approx([0, 90, 163.8])
    stocked = rn.Species("trout", "", True, "discrete", "year", tuple(life), {})
    assert "would not last without it" in str(rn.assess(chain(2), stocked))


def test_the_greatest_yield_of_a_logistic_stock_is_a_quarter_of_r_k():
    life = [layers.LifeCycle({("fish", "fish"): 0.6}), layers.Logistic(rate=0.6, capacity=1000)]
    found = rn.equilibrium(rn.ContinuousModel(chain(1), [*life, layers.Harvest(0.3)]))
    assert (found.total, found.harvest.sum()) == pytest.approx((500, 150))


def test_under_an_allee_effect_only_the_reaches_with_room_enough_hold_fish():
    """1 = 0.5 + 2 N / (N + 10) / (1 + N / K) has no root for a small K."""
    life = [layers.Growth(2, 0.5), layers.BevertonHolt(capacity={0: 100, 1: 5}), layers.Allee(10)]
    model = rn.DiscreteModel(chain(2), life)
    low, high = np.sort(np.roots([0.01, 1.1 - 4, 10]))
    assert rn.growth(model).rate == pytest.approx(0.5)
    assert rn.equilibrium(model).by_reach.tolist() == pytest.approx([high, 0])
    ends = [rn.trajectory(model, {0: low * share}, 300).total[300] for share in (0.99, 1.01)]
    assert ends == pytest.approx([0, high], abs=1e-6)


def life_of(time):
    births, matures = (
        {("adult", "young"): layers.Product([3, "quality"])},
        {("young", "adult"): 0.5},
    )
    room = {"capacity_per_km": 150, "stage": "young"}
    if time == "continuous":
        return [
            layers.LifeCycle(births, matures, {"young": 0.3, "adult": 0.4}),
            layers.Logistic(**room),
        ]
    cycle = layers.LifeCycle(births, matures | {("adult", "adult"): 0.5})
    return [cycle, layers.BevertonHolt(on="survival", **room)]


MOVES = layers.Dispersal(0.1, 0.8, outlet="drift", habitat="quality")
NEW = {
    "dispersal": [MOVES],
    "crowded": [
        layers.Dispersal(0.1, 0.8, habitat="quality", crowded_mobile=0.9, capacity_per_km=80)
    ],
    "run": [MOVES, layers.SpawningRun("adult", "young", 0.5, 3, rate=0.6)],
    "supply": [MOVES, layers.Supply("young", per_km=9)],
    "harvest": [MOVES, layers.Harvest(0.2, "adult")],
    "allee": [MOVES, layers.Allee(4)],
    "homing": [
        layers.ToOcean("young", "adult", 0.2),
        layers.FromOcean("adult", "young", 0.2, homing=0.8),
    ],
}


@pytest.mark.parametrize("kind", [rn.DiscreteModel, rn.ContinuousModel])
@pytest.mark.parametrize("name", NEW)
def test_each_gets_every_analysis_and_agrees_with_individuals(name, kind):
    river, life = random_river(4, 6, outlets=1), [*life_of(kind.time), *NEW[name]]
    rn.testing.check_layer(life[-1], before=life[:-1], time=kind.time)
    model = kind(river, life)
    found = rn.equilibrium(model)
    assert found.stable
    start = found.abundance.round()
    assert rn.trajectory(model, start, 4).final.sum() == pytest.approx(found.total, rel=2e-3)
    span = 4 if kind.time == "discrete" else 2  # Event by event, each year takes seconds.
    expected = rn.trajectory(model, start, span).final
    runs = rn.simulate_individuals(model, start, span, replicates=40).abundance.iloc[-1]
    assert runs.to_numpy() == pytest.approx(expected.to_numpy(), rel=0.06, abs=3)
    assert runs.sum() == pytest.approx(expected.sum(), rel=0.02)

    gains = rn.rank_barriers(model).abundance_gain
    opened = rn.equilibrium(model.changed({"remove": gains.index[:1]}))
    assert gains.iloc[0] == pytest.approx(opened.total - found.total, abs=1e-6)
    for parameter, slope in found.gradient().filter(like=type(life[-1]).__name__).items():
        if value := model.numbers.get(parameter):
            after = rn.equilibrium(model.changed({parameter: value * (1 - 1e-6)}), start=found)
            assert slope * value == pytest.approx(
                (found.total - after.total) / 1e-6, rel=1e-3, abs=0.01
            )

    coarse, fine = (kind(river, life, cut=km) for km in (0.05, 0.025))
    assert rn.equilibrium(coarse).total == pytest.approx(rn.equilibrium(fine).total, rel=0.01)
