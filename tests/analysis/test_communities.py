"""Several species, against closed forms and against their own trajectories."""

import networkx as nx
import numpy as np
import pandas as pd
import pytest

import rivernet as rn
from rivernet import layers

BOTH_WAYS = [("a", "b"), ("b", "a")]
MOVING = [
    layers.Growth(1.5, 0.5),
    layers.BevertonHolt(capacity_per_km=50),
    layers.Dispersal(0.2, 1),
]


def pond():
    river = nx.DiGraph()
    river.add_node(0, length_km=2.0)
    return river


def brook(**barrier):
    """Reach 0 is the mouth, and the weir is at the foot of reach 2."""
    river = nx.DiGraph([(1, 0), (3, 2), (4, 1)])
    river.add_edge(2, 1, barrier="weir", **{"pass_up": 0, "pass_down": 1, **barrier})
    for reach in river:
        river.nodes[reach].update(length_km=1 + reach / 4, warmth=1 - reach / 5)
    return river


def alone(kind, river, size, *more):
    """By itself it holds ``2 * size`` on each kilometre."""
    if kind == "continuous":
        cycle = layers.LifeCycle({("all", "all"): 1.5}, {}, {"all": 0.5})
        life = [cycle, layers.Logistic(capacity_per_km=2 * size, rate=1.0)]
        return rn.ContinuousModel(river, [*life, *more])
    if kind == "survival":
        life = [layers.Growth(1.5, 0.5), layers.BevertonHolt(capacity_per_km=4 * size, on=kind)]
    else:
        life = [layers.Growth(1.5, 0.5), layers.BevertonHolt(capacity_per_km=size)]
    return rn.DiscreteModel(river, [*life, *more])


def totals(community):
    return rn.equilibrium(community).abundance.groupby("species").sum()


def staged(river, time="discrete", cut=None):
    """Two unlike species, which are crowded a different number of times."""
    cycle = {("young", "adult"): 0.4, ("adult", "adult"): 0.5}
    if time == "continuous":
        life = layers.LifeCycle(
            {("adult", "young"): 3.0}, {("young", "adult"): 0.5}, {"young": 0.6, "adult": 0.6}
        )
        trout = [life, layers.Logistic(capacity_per_km=90, stage="young"), layers.Hop(0.2, 0.2)]
        return {
            "a": rn.ContinuousModel(river, trout),
            "b": alone(time, river, 30, layers.Journey(0.3, 0.2, 0.5)),
        }
    trout = [
        layers.LifeCycle({("adult", "young"): 4.0}, cycle),
        layers.BevertonHolt(capacity_per_km=60, stage="adult"),
        layers.Journey(0.3, 0.2, 0.5),
        layers.BevertonHolt(capacity_per_km=400, stage="young", on="survival"),
    ]
    minnow = [layers.Journey(0.2, 0.2, 0.1), *alone("survival", river, 30).layers]
    return {
        "a": rn.DiscreteModel(river, trout, cut=cut),
        "b": rn.DiscreteModel(river, minnow, cut=cut),
    }


@pytest.mark.parametrize("kind", ["births", "survival", "continuous"])
@pytest.mark.parametrize(("on_b", "on_a"), [(0.3, 0.6), (0.9, 0.6), (0.3, 1.7), (0.69, 1.4)])
def test_two_competitors_meet_lotka_and_volterra(kind, on_b, on_a):
    models = {"a": alone(kind, pond(), 50), "b": alone(kind, pond(), 35)}
    a, b = (rn.equilibrium(model).total for model in models.values())
    both = rn.Community(models, {("a", "b"): on_b, ("b", "a"): on_a})
    invades = {"a": a > on_a * b, "b": b > on_b * a}
    assert {name: rn.invasion_rate(both, name).persists for name in "ab"} == invades
    expected = [a * invades["a"], b * invades["b"]]
    if all(invades.values()):
        expected = np.linalg.solve([[1, on_a], [on_b, 1]], [a, b])
    assert totals(both).tolist() == pytest.approx(expected, rel=1e-8, abs=0)
    assert rn.equilibrium(both).stable


def test_where_neither_can_invade_the_more_numerous_wins():
    models = {"a": alone("births", pond(), 50), "b": alone("births", pond(), 45)}
    both = rn.Community(models, dict.fromkeys(BOTH_WAYS, 2.0))
    assert rn.invasion_rate(both, "a").rate == pytest.approx(0.5 + 1.5 / (1 + 2 * 180 / 100))
    assert not rn.invasion_rate(both, "b").persists
    with pytest.warns(rn.RivernetWarning, match="founder control"):
        assert totals(both).tolist() == pytest.approx([200, 0], rel=1e-8, abs=0)


@pytest.mark.filterwarnings("ignore:.*founder control")
@pytest.mark.parametrize("seed", [0, 1, 2, 3, 4, 5, 15])
def test_the_equilibrium_is_where_the_numbers_of_each_alone_lead(seed):
    """The coefficients often allow two outcomes. With seed 15 the start is near their divide."""
    random, models = np.random.default_rng(seed), {}
    river, draw = nx.DiGraph([(n, int(random.integers(n))) for n in range(1, 8)]), random.uniform
    for name in "abc"[: 2 + seed % 2]:
        births, room = (dict(enumerate(draw(*ends, 8))) for ends in ((0.4, 3), (60, 140)))
        life = [layers.Growth(births, 0.5), layers.BevertonHolt(capacity=room)]
        models[name] = rn.DiscreteModel(river, [*life, layers.Hop(*3 * draw(0, 0.4, 2) ** 2)])
    both = rn.Community(models, {(a, b): draw(0.2, 2) for a in models for b in models if a != b})
    start = pd.concat({name: rn.equilibrium(model).abundance for name, model in models.items()})
    end = rn.trajectory(both, start, 2000, times=[]).final
    assert rn.equilibrium(both).abundance.to_numpy() == pytest.approx(end, rel=0.01, abs=0.05)


@pytest.mark.parametrize("time", ["discrete", "continuous"])
def test_with_no_interaction_each_is_as_it_is_alone(time):
    models = staged(brook(pass_up=0.3), time)
    for both in (rn.Community(models), rn.Community(models, dict.fromkeys(BOTH_WAYS, 0.0))):
        start = {(name, 3, model.stages[-1]): 5 for name, model in models.items()}
        found, run = rn.equilibrium(both).abundance, rn.trajectory(both, start, 6).final
        for name, model in models.items():
            own = rn.trajectory(model, {(3, model.stages[-1]): 5}, 6).final
            assert run[name].to_dict() == pytest.approx(own.to_dict(), rel=1e-4)
            assert found[name].to_dict() == pytest.approx(rn.equilibrium(model).abundance.to_dict())
            rare, growth = rn.invasion_rate(both, name), rn.growth(model)
            assert rare.rate == pytest.approx(growth.rate, rel=1e-10)
            assert rare.distribution.to_dict() == pytest.approx(growth.distribution.to_dict())


@pytest.mark.parametrize("time", ["discrete", "continuous"])
def test_a_small_release_grows_at_the_invasion_rate_and_ends_at_the_equilibrium(time):
    models = staged(brook(pass_up=0.3), time)
    competition = {("a", "b"): {"adult": 0.2}, ("b", "a"): "warmth"}
    both = rn.Community(models, competition, predation={("a", "b"): {"young": 1e-3}})
    for name, other in BOTH_WAYS:
        rare = rn.invasion_rate(both, name)
        start = {name: 1e-7 * rare.distribution, other: rn.equilibrium(models[other]).abundance}
        run = rn.trajectory(both, pd.concat(start), 600, times=[2, 3])
        early = run.abundance[name].sum(axis=1)
        factor = rare.rate if time == "discrete" else np.exp(rare.rate)
        assert early[3] / early[2] == pytest.approx(factor, rel=1e-3)
        assert rare.bounds[0] <= rare.rate <= rare.bounds[1]
    assert run.final.to_numpy() == pytest.approx(rn.equilibrium(both).abundance, rel=1e-3, abs=1e-6)


def test_the_order_of_the_species_does_not_matter():
    models, start = staged(brook(pass_up=0.3)), {("a", 0, "adult"): 90, ("b", 1, "all"): 200}
    one, other = (
        rn.trajectory(rn.Community(own, dict.fromkeys(BOTH_WAYS, 0.5)), start, 5).final.to_dict()
        for own in (models, dict(reversed(models.items())))
    )
    assert one == pytest.approx(other)


def test_predators_add_to_the_death_rate():
    for kind in ("births", "continuous"):
        models = dict.fromkeys("ab", alone(kind, pond(), 50))
        both = rn.Community(models, predation={("a", "b"): 0.002})
        deaths, own = 0.002 * totals(both)["a"] / 2, rn.growth(models["b"]).rate
        expected = own * np.exp(-deaths) if kind == "births" else own - deaths
        assert rn.invasion_rate(both, "b").rate == pytest.approx(expected)


@pytest.mark.parametrize("kind", ["births", "continuous"])
def test_a_weir_keeps_an_invader_out_and_a_selective_fishway_still_does(kind):
    fish = alone(kind, brook(), 50, layers.Hop(0.05, 0.05))
    models, pairs = {"native": fish, "invader": fish}, {("invader", "native"): 1.5}
    both = rn.Community(models, pairs, ranges={"invader": [0]})
    now = rn.equilibrium(both).abundance
    assert now["invader"][[2, 3]].sum() == 0
    assert now["native"][[2, 3]].sum() == pytest.approx(rn.equilibrium(fish).by_reach[[2, 3]].sum())
    opened = totals(both.changed({"remove": ["weir"]}))
    assert opened["native"] == 0
    row = rn.rank_barriers(both).loc["weir"]
    assert row["invader_opened_km"] == 1.5 + 1.75
    assert row["native_gain"] == pytest.approx(-totals(both)["native"])
    assert row["invader_gain"] == pytest.approx((opened - totals(both))["invader"])
    selective = both.changed({"pass_up": 1.0}, species="native")
    assert totals(selective)["invader"] == pytest.approx(totals(both)["invader"])
    assert rn.equilibrium(selective).abundance["native", 2, "all"] > now["native", 2, "all"]


def test_only_the_water_that_it_can_reach_counts_for_an_invader():
    fish = rn.DiscreteModel(brook(), [layers.Growth({0: 0.1, 1: 0.1, 4: 0.1, 2: 3, 3: 3}, 0.5)])
    assert rn.invasion_rate(rn.Community({"a": fish}, ranges={"a": [0]}), "a").rate == 0.6


def test_gains_equal_a_fresh_solve_and_unlike_cuts_are_joined():
    models = staged(brook(pass_up=0.1), cut="auto")
    assert models["a"].size != models["b"].size
    expected = [rn.equilibrium(model).total for model in models.values()]
    assert totals(rn.Community(models)).tolist() == pytest.approx(expected, rel=5e-3)
    both = rn.Community(models, dict.fromkeys(BOTH_WAYS, 0.3))
    gains = totals(both.changed({"remove": ["weir"]})) - totals(both)
    assert rn.rank_barriers(both).loc["weir"].tolist() == pytest.approx(gains.tolist(), rel=1e-5)
    with pytest.raises(rn.RivernetError, match="those of a cannot be cut again"):
        rn.Community({**models, "a": models["a"].changed({"remove": ["weir"]})})


def test_a_fish_that_gathers_at_dead_ends_keeps_its_own_cut_beside_a_finer_one():
    river = brook()
    nx.set_node_attributes(river, 2.0, "width_m")
    names = ["brook-trout", "resident-fish"]
    models = {name: rn.load_species(name).model(river, cut="auto") for name in names}
    expected = [rn.equilibrium(model).total for model in models.values()]
    assert totals(rn.Community(models)).tolist() == pytest.approx(expected, rel=5e-3)


def test_mistakes_are_named():
    fish = alone("births", brook(), 50)
    free = rn.DiscreteModel(brook(), [layers.Growth(1, 0.5)])
    for other, options, cause in [
        (fish, {"competition": {("a", "pike"): 1}}, "A species in competition is 'pike'"),
        (fish, {"competition": {("a", "a"): 1}}, "two different species"),
        (fish, {"predation": {("a", "b"): -1}}, "predation of a on b"),
        (fish, {"ranges": {"b": [77]}}, "no reach '77'"),
        (fish, {"ranges": {"b": "seen"}}, "no attribute"),
        (free, {"competition": {("a", "b"): 1}}, "whose own kind do not crowd it"),
        (alone("births", pond(), 50), {}, "a and b are on different rivers"),
        (alone("continuous", brook(), 50), {}, "Use one kind"),
    ]:
        with pytest.raises(rn.RivernetError, match=cause):
            rn.Community({"a": fish, "b": other}, **options)


@pytest.mark.parametrize(
    "analysis",
    [
        rn.growth,
        rn.fragment_growth,
        lambda both: rn.sensitivity(both, "warmth"),
        lambda both: rn.equilibrium(both).barrier_gains,
        lambda both: rn.equilibrium(both).gradient(),
    ],
)
def test_an_analysis_of_one_species_refuses_a_community(analysis):
    with pytest.raises(rn.RivernetError, match="This takes one species"):
        analysis(rn.Community(staged(brook())))


def test_a_lone_state_can_be_followed():
    model = alone("births", pond(), 50, layers.Harvest(0.1))
    assert rn.trajectory(model, {0: 100}, 1).total[1] == pytest.approx(0.9 * (50 + 150 / 2))
    both = rn.Community({"a": model, "b": model}, {("b", "a"): 0.5})
    after = rn.trajectory(both, {("a", 0): 50, ("b", 0): 100}, 1).final["a"].sum()
    assert after == pytest.approx(0.9 * (25 + 75 / 2))


def test_a_change_is_idle_only_if_no_species_and_no_coefficient_reads_it():
    plain, warm = (
        alone("births", brook(), 50),
        alone("births", brook(), 50, layers.Hop("warmth", 0)),
    )
    rn.Community({"a": plain, "b": warm}).changed({"warmth": 0.5})
    both = rn.Community({"a": plain, "b": plain}, {("b", "a"): "warmth"})
    assert totals(both.changed({"warmth": 0.5})).a == pytest.approx(totals(both).b / 2)
    with pytest.warns(rn.RivernetWarning, match="No layer reads 'warmth'") as said:
        rn.Community({"a": plain, "b": plain}).changed({"warmth": 0.5})
    assert len(said) == 1


def test_an_uncut_model_is_cut_with_the_others_and_a_barrier_of_one_alone_is_reported():
    whole, cut = (rn.DiscreteModel(brook(), MOVING, cut=own) for own in (None, 0.5))
    with pytest.warns(rn.RivernetWarning, match="The model of a has no `cut`"):
        assert totals(rn.Community({"a": whole, "b": cut})).a == pytest.approx(
            rn.equilibrium(cut).total
        )
    free = brook()
    free.edges[2, 1].clear()
    with pytest.warns(rn.RivernetWarning, match="leave out 'weir', which the river of b has"):
        rn.Community({"a": rn.DiscreteModel(free, MOVING), "b": whole})


def test_a_wrong_stage_and_a_timeline_out_of_place_are_named():
    model = rn.DiscreteModel(brook(), MOVING, cut=0.5)
    for value, cause in [({"adult": 1}, "no stage of b. Choose from: all"), ({0: 1}, "3 others")]:
        with pytest.raises(rn.RivernetError, match=cause):
            rn.Community({"a": model, "b": model}, {("b", "a"): value})
    both = rn.Community({"a": model, "b": model}, {("b", "a"): "warmth"})
    cooling = rn.Timeline(both, 2025, trend={"warmth": -0.09})
    with pytest.raises(rn.RivernetError, match=r"In the year 2028: .* at reach 4"):
        rn.trajectory(cooling, None, 5)
    for analysis in (rn.equilibrium, rn.rank_new_barriers, rn.dci, rn.load_species):
        with pytest.raises(rn.RivernetError, match=r"timeline.at\(2050\)"):
            analysis(cooling)


def test_the_words_name_what_is_assumed_and_the_barriers_of_a_graph():
    model = rn.DiscreteModel(brook(), MOVING)
    both = rn.Community({"a": model, "b": model}, {("b", "a"): "warmth"})
    said = " ".join(str(rn.compare(brook(), {"open": {"remove": ["weir"]}}, both)).split())
    assert "is the attribute 'warmth'" in said and "an assumed strength of competition" in said
    for words in (said, str(rn.assess(brook()))):
        assert "from the graph, at 1 barrier" in words
