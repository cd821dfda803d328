"""Years that differ, against models that stay the same."""

import networkx as nx
import numpy as np
import pandas as pd
import pytest

import rivernet as rn
from rivernet import layers

START = {0: 5, 2: 1}


def river():
    made = nx.DiGraph([(2, 1), (1, 0, {"barrier": "dam", "pass_up": 0.0})])
    nx.set_node_attributes(made, 1.0, "length_km")
    nx.set_node_attributes(made, {0: 1.0, 1: 1.2, 2: 0.7}, "quality")
    return made


def year_of(quality):
    growth = layers.Growth(quality, 0.5)
    return [growth, layers.BevertonHolt(capacity_per_km=40), layers.Hop(0.1, 0.2)]


def continuous():
    life = layers.LifeCycle({("all", "all"): "quality"}, {}, {"all": 0.5})
    return rn.ContinuousModel(river(), [life, layers.Hop(0.1, 0.2)])


def table(*years):
    rows = [(2020 + at, *row) for at, own in enumerate(years) for row in own.items()]
    return pd.DataFrame(rows, columns=["year", "reach", "quality"])


def test_a_constant_table_equals_the_constant_model():
    quality = dict(river().nodes(data="quality"))
    for model, t in ((rn.DiscreteModel(river(), year_of("quality")), 6), (continuous(), 5.3)):
        run = rn.trajectory(rn.Timeline(model, 2020, table(*[quality] * 6)), START, t)
        same = rn.trajectory(model, START, t)
        assert run.times == pytest.approx(same.times + 2020)
        assert run.abundance.to_numpy() == pytest.approx(same.abundance.to_numpy(), rel=1e-4)
        assert (run.arrival - 2020).tolist() == pytest.approx(same.arrival.tolist(), abs=0.01)


def test_a_periodic_table_equals_seasons():
    wet, dry = {0: 2.0, 1: 1.0, 2: 3.0}, {0: 0.1, 1: 0.4, 2: 0.0}
    timeline = rn.Timeline(
        rn.DiscreteModel(river(), year_of("quality")), 2020, table(*[wet, dry] * 4)
    )
    seasons = rn.DiscreteModel(
        river(), [layers.Seasons({"wet": year_of(wet), "dry": year_of(dry)})]
    )
    expected = rn.trajectory(seasons, START, 4).final.to_numpy()
    assert rn.trajectory(timeline, START, 8).final.to_numpy() == pytest.approx(expected)


def test_a_trend_and_a_dated_removal():
    model = rn.DiscreteModel(river(), [layers.Growth("quality", 0), layers.Hop(0, 0.5)])
    timeline = rn.Timeline(model, 2020, trend={"quality": 0.1}, edits={2023: {"remove": ["dam"]}})
    run = rn.trajectory(timeline, {0: 100}, 4)
    assert run.total[2024] == pytest.approx(100 * np.prod([1, 1.1, 1.2, 1.3]))
    assert run.arrival[1] == 2024


def test_a_community_follows_it_too():
    both = rn.Community(dict.fromkeys("ab", rn.DiscreteModel(river(), year_of("quality"))))
    years = pd.DataFrame({"year": [2020, 2021], "quality": 0.0})
    run = rn.trajectory(rn.Timeline(both, 2020, years), {("b", 0, "all"): 8}, 2)
    assert run.final.groupby("species").sum().to_dict() == pytest.approx({"a": 0, "b": 2})


@pytest.mark.parametrize("name", ["brook-trout", "atlantic-salmon", "european-eel"])
def test_reusing_last_years_work_changes_nothing(name):
    made = rn.derive_habitat(river(), temperature=18)
    model = rn.load_species(name).model(made)
    years = pd.DataFrame({"year": range(2020, 2026), "width_m": [2, 2, 1, 1, 1, 3]})
    years["pass_down"] = [1, 1, 1, 0.5, 0.5, 1]
    edits = {2024: {"remove": ["dam"]}}
    timeline = rn.Timeline(model, 2020, years, trend={"temperature_c": 0.7}, edits=edits)
    numbers = start = pd.Series(10.0, model.states)
    for year in range(2020, 2026):
        numbers = rn.trajectory(timeline.at(year), numbers, 1).final
    assert rn.trajectory(timeline, start, 6).final.tolist() == numbers.tolist()


def test_only_the_layers_that_read_a_change_run_again():
    runs = []

    class Halving(layers.FlowLayer):
        def __init__(self, attribute):
            self.attribute = attribute

        def flows(self, river):
            runs.append(self.attribute)
            km = river.by_reach("length_km", "km")
            km *= 0.5  # What a layer is given is its own to write on.
            yield layers.Flow.loss(river.states("all"), km * river.by_reach(self.attribute, "x"))

    model = rn.DiscreteModel(river(), [Halving("length_km"), Halving("quality")])
    timeline = rn.Timeline(model, 2020, trend={"quality": -0.1})
    runs.clear()
    left = rn.trajectory(timeline, {0: 1}, 3).total[2023]
    assert left == pytest.approx(0.5**3 * 0.5 * 0.55 * 0.6)
    assert (runs.count("length_km"), runs.count("quality")) == (1, 3)


def test_mistakes_are_named():
    model, good = continuous(), table({0: 1, 1: 1}, {0: 1, 1: 1}, {0: 1, 1: 1})
    for years, cause in [
        (good[good.year != 2021], "no year 2021"),
        (good.drop(3), "no row for reach 1 in 2021"),
        (pd.concat([good, good[:1]]), "year 2020, reach 0 is listed twice"),
        (good.assign(quality=[1, 1, None, 1, 1, 1]), "year 2021, reach 0 has a blank"),
        (good.replace({"reach": {1: 9}}), "9"),
        (good.drop(columns="year"), "a year column"),
    ]:
        with pytest.raises(rn.RivernetError, match=cause):
            rn.trajectory(rn.Timeline(model, 2020, years), START, 3)
    with pytest.warns(rn.RivernetWarning, match="length_km"):
        rn.Timeline(model, 2020, trend={"length_km": 0.1})


def test_the_room_at_dead_ends_follows_the_years():
    model = rn.load_species("resident-fish").model(rn.derive_habitat(river()), cut=0.5)
    model = model.changed({"BevertonHolt.capacity_per_km": "width_m"})
    years = pd.DataFrame({"year": range(2020, 2024), "width_m": [9, 9, 3, 3]})
    years["pass_down"] = [1, 1, 1, 0.5]
    timeline = rn.Timeline(model, 2020, years, trend={"quality": -0.01})
    # An edit of a layer makes all of them run afresh in that year.
    edits = {year: {"BevertonHolt.capacity_per_km": "width_m"} for year in years.year}
    afresh = rn.Timeline(model, 2020, years, trend={"quality": -0.01}, edits=edits)
    found, expected = (rn.trajectory(own, None, 4).final for own in (timeline, afresh))
    assert found.tolist() == expected.tolist()
