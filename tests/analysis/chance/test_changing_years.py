"""Simulation and viability through years that differ, and with several species."""

import networkx as nx
import pandas as pd
import pytest

import rivernet as rn
from rivernet import layers

ROUGH = rn.Environment(births_sd=0.4, years=[(0.2, {"Hop.down": 0.2}), (0.8, {})])
KINDS = pytest.mark.parametrize("kind", [rn.DiscreteModel, rn.ContinuousModel])


def river(pass_up=0.0):
    made = nx.DiGraph([(2, 1, {"barrier": "ford", "pass_up": 0.1})])
    made.add_edge(1, 0, barrier="dam", pass_up=pass_up, pass_down=0.5)
    nx.set_node_attributes(made, {0: 2.0, 1: 0.6, 2: 0.4}, "length_km")
    nx.set_node_attributes(made, 1.0, "quality")
    return made


def life(kind=rn.DiscreteModel, room=10, quality="quality"):
    if kind.time == "discrete":
        own = [layers.Growth(quality, 0.5), layers.BevertonHolt(capacity_per_km=room)]
    else:
        births = layers.LifeCycle({("all", "all"): quality}, {}, {"all": 0.5})
        own = [births, layers.Logistic(capacity_per_km=2 * room)]
    return [*own, layers.Hop(0.1, 0.1)]


def agrees(runs, expected):
    error = runs.totals.sem(axis=1) + 0.004 * expected.total
    assert (abs(runs.totals.mean(axis=1) - expected.total) <= 4 * error).all()
    # The variance of a count here is a few times its mean.
    error = (3 * expected.final / runs.totals.shape[1]) ** 0.5
    assert (
        abs(runs.abundance.iloc[-1] - expected.final) <= 4 * error + 0.02 * expected.final
    ).all()


def test_a_constant_table_equals_the_constant_model():
    model, years = rn.DiscreteModel(river(), life()), range(2020, 2040)
    same = rn.Timeline(model, 2020, pd.DataFrame({"year": years, "quality": 1.0}))
    # These years are kept apart, though they differ by next to nothing.
    nearly = rn.Timeline(model, 2020, trend={"quality": 1e-13})
    how = {"environment": ROUGH, "replicates": 50}
    runs, found = rn.simulate_individuals(model, None, 20, **how), rn.viability(model, 20, **how)
    for timeline in (same, nearly):
        dated = rn.simulate_individuals(timeline, None, 20, **how).totals
        pd.testing.assert_frame_equal(dated, runs.totals.set_axis(runs.totals.index + 2020))
        dated = rn.viability(timeline, 20, **how)
        fell = dated.stretches[["quasi_extinction", "time_to_loss"]] - [0, 2020]
        pd.testing.assert_frame_equal(fell, found.stretches[fell.columns])
    assert 0 < found.persistence[2] < 1
    assert dated.secure_km_by_year[[2020, 2040]].tolist() == pytest.approx([3, dated.secure_km])


def test_a_periodic_table_equals_seasons():
    years = pd.DataFrame({"year": range(2020, 2032), "quality": [2.0, 0.1] * 6})
    timeline = rn.Timeline(rn.DiscreteModel(river(), life()), 2020, years)
    both = layers.Seasons({"wet": life(quality=2.0), "dry": life(quality=0.1)})
    runs, seasons = (
        rn.simulate_individuals(own, {1: 4}, t, replicates=100, times=[])
        for own, t in ((timeline, 12), (rn.DiscreteModel(river(), [both]), 6))
    )
    assert runs.totals.loc[2032].tolist() == seasons.totals.loc[6].tolist()


@KINDS
def test_means_follow_a_trend_a_removal_and_stocking(kind):
    model = kind(river(), [*life(kind, 300), layers.Supply("all", {2: 0.0})])
    edits = {2023: {"remove": ["dam"]}, 2026: {"Supply.number": {2: 40.0}}}
    timeline = rn.Timeline(model, 2020, trend={"quality": -0.05}, edits=edits)
    how = {"initial": {0: 900}, "t": 9, "times": range(9)}
    runs = rn.simulate_individuals(timeline, **how, replicates=30)
    agrees(runs, rn.trajectory(timeline, **how))
    assert runs.occupancy.loc[2023:2024, 1].tolist() == [0, 1]


@KINDS
def test_viability_agrees_with_individuals_as_a_dam_goes_and_a_weir_comes(kind):
    made = river()
    made.add_edge(3, 0)
    made.nodes[3].update(length_km=0.3, quality=1.0)
    weir = rn.edits.AddBarrier(3, {"pass_up": 0.0})
    edits = {2030: {"remove": ["dam"]}, 2025: weir}
    timeline = rn.Timeline(kind(made, life(kind)), 2020, trend={"quality": -0.015}, edits=edits)
    how = {"initial": {0: 20, 2: 2, 3: 3}, "t": 25, "environment": ROUGH, "replicates": 1000}
    found = rn.viability(timeline, **how)
    runs = rn.simulate_individuals(timeline, **how, times=range(25))
    chances = found.persistence_by_year[found.stretch[[1, 2]]]
    assert chances.to_numpy() == pytest.approx(runs.occupancy[[1, 2]].to_numpy(), abs=0.07)
    assert chances.loc[2033].iloc[0] > chances.loc[2030].iloc[0] + 0.2


def test_a_patch_is_weighted_by_where_the_fish_will_be():
    """Most live low down today. Only the top stays good, which today's weights would miss."""
    made = nx.path_graph(40, nx.DiGraph).reverse()
    nx.set_node_attributes(made, {n: 0.2 if n > 36 else 1.0 for n in made}, "length_km")
    nx.set_node_attributes(made, 1.2, "quality")
    model = rn.DiscreteModel(made, [*life(room=30)[:2], layers.Dispersal(0.02, 0.1)])
    timeline = rn.Timeline(model, 2020, edits={2021: {"quality": dict.fromkeys(range(37), 0.0)}})
    runs = rn.simulate_individuals(timeline, None, 40, replicates=200, times=[])
    kept = 1 - runs.quasi_extinction().probability[2060]
    assert kept > 0.5
    assert rn.viability(timeline, 40, replicates=400).persistence[0] == pytest.approx(kept, abs=0.1)


def test_the_gain_of_a_removal_is_for_the_years_before_it_would_go_anyway():
    model = rn.DiscreteModel(river(), life(room=5))
    how = {"t": 12, "replicates": 400}

    def gain(year):
        timeline = rn.Timeline(model, 2020, edits={year: {"remove": ["dam"]}})
        return rn.rank_barriers(timeline, viability=how).secure_km_gain["dam"]

    timeline = rn.Timeline(model, 2020, edits={2031: {"remove": ["dam"]}})
    opened = rn.viability(model.changed({"remove": ["dam"]}), **how).secure_km
    assert gain(2031) == pytest.approx(opened - rn.viability(timeline, **how).secure_km, abs=0.03)
    assert abs(gain(2021)) < 0.03 < gain(2031)


def rivals(kind, room, pass_up=0.02, **pairs):
    native = kind(river(pass_up), life(kind, room))
    invader = kind(river(pass_up), life(kind, room, 1.2))
    return rn.Community({"native": native, "invader": invader}, **pairs)


@KINDS
def test_the_means_of_a_community_agree_with_its_trajectory(kind):
    pair = "invader", "native"
    both = rivals(kind, 300, 0.5, competition={pair: 0.3}, predation={pair: 0.0002})
    start = {("native", 2, "all"): 200, ("native", 0, "all"): 300, ("invader", 0, "all"): 300}
    how = {"initial": start, "t": 6, "times": range(6)}
    agrees(rn.simulate_individuals(both, **how, replicates=30), rn.trajectory(both, **how))


def test_with_no_interaction_a_community_equals_its_models_alone():
    both, how = rivals(rn.DiscreteModel, 5), {"t": 20, "replicates": 1000}
    idle = rivals(rn.DiscreteModel, 5, competition={("invader", "native"): 0})
    for name, model in both.models.items():
        alone = rn.viability(model, **how)
        together = rn.viability(both, **how, species=name)
        pd.testing.assert_frame_equal(together.stretches, alone.stretches)
        joint = rn.viability(idle, **how, species=name).stretches
        assert joint.persistence.tolist() == pytest.approx(alone.stretches.persistence, abs=0.06)
        assert joint.arrivals.tolist() == pytest.approx(alone.stretches.arrivals.tolist())
        runs = rn.simulate_individuals(both, None, 20, replicates=200, species=name).totals.loc[20]
        own = rn.simulate_individuals(model, None, 20, replicates=200).totals.loc[20]
        assert runs.mean() == pytest.approx(own.mean(), abs=5 * own.sem())


def test_an_invader_spreads_from_its_known_range_by_chance():
    pairs = {"competition": {("invader", "native"): 1.5}, "ranges": {"invader": [0]}}
    both = rivals(rn.DiscreteModel, 30, 0.004, **pairs)
    start = rn.trajectory(both, None, 0).final
    assert start["invader"].to_numpy().nonzero()[0].tolist() == [list(river()).index(0)]
    assert start["native"][1].sum() == pytest.approx(
        rn.equilibrium(both.models["native"]).abundance[1].sum()
    )
    found = rn.viability(both, 40, replicates=1500).persistence
    runs = rn.simulate_individuals(both, None, 40, replicates=1500, species="native", times=[])
    assert found.to_numpy() == pytest.approx(runs.occupancy.loc[40].to_numpy(), abs=0.06)
    assert 0.2 < found[1] < 0.9
    shut = rn.viability(both.changed({"pass_up": {"dam": 0}}), 40, replicates=200)
    assert shut.persistence[1] > 0.97


def test_mistakes_are_named():
    model, both = rn.DiscreteModel(river(), life()), rivals(rn.DiscreteModel, 5)
    short = rn.Timeline(model, 2020, pd.DataFrame({"year": [2020, 2021], "quality": [1, 2]}))
    for subject, how, cause in [
        (short, {}, "no year 2022"),
        (model, {"species": "trout"}, "no Community"),
        (both, {"species": "trout"}, "'trout'.*native"),
        (both, {"species": "native", "stage": "egg"}, "'egg'"),
    ]:
        for analysis in (rn.viability, rn.simulate_individuals):
            with pytest.raises(rn.RivernetError, match=cause):
                analysis(subject, initial=None, t=5, **how)
