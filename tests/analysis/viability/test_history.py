"""What has been lost already, against a Markov chain."""

import networkx as nx
import numpy as np
import pytest
from scipy import stats

import rivernet as rn
from rivernet import layers


def model(**barriers):
    river = nx.DiGraph()
    river.add_node("river", length_km=1)
    for name, own in barriers.items():
        river.add_node(name, length_km=1)
        river.add_edge(name, "river", barrier=name, pass_up=0, pass_down=0, **own)
    life = [layers.Growth(2, 0), layers.BevertonHolt(capacity=6)]
    return river, life


def test_a_catastrophe_is_for_good_only_after_the_barrier_is_built():
    """Open, a brook is refilled at once. Shut, it is lost at the rate of its catastrophes."""
    river, _ = model(old={"year_built": 1990}, new={"year_built": 2015})
    life = [layers.Growth(3, 0), layers.BevertonHolt(capacity=200), layers.Hop(0.1, 0.2)]
    stocked = rn.DiscreteModel(river, [layers.Supply("all", {"river": 100}), *life])
    fires = rn.Environment(catastrophe_chance=0.03)
    found = rn.already_lost(stocked, 2020, environment=fires).set_index("reach")
    assert found.years_isolated[["old", "new"]].tolist() == [30, 5]
    # A fire in the last open year counts too.
    assert found.lost[["old", "new"]].tolist() == pytest.approx(
        [1 - 0.97**31, 1 - 0.97**6], abs=0.03
    )
    assert found.empty_if_open.tolist() == pytest.approx([0.03] * 3, abs=0.01)


def test_a_barrier_with_no_year_is_reported_and_never_guessed():
    river, life = model(dam={"year_built": 2000}, weir={}, falls={"natural": True})
    with pytest.warns(rn.RivernetWarning, match="No year is known for 1 barrier: 'weir'"):
        found = rn.already_lost(rn.DiscreteModel(river, life), 2020).set_index("reach")
    assert found.lost.isna().to_dict() == {"dam": 0, "river": 0, "weir": 1, "falls": 1}
    assert found.undated.to_dict() == {"dam": [], "river": ["weir"], "weir": ["weir"], "falls": []}
    n = np.arange(60)
    step = stats.poisson.pmf(n, (2 * n / (1 + np.maximum(n - 1, 0) / 6))[:, None])
    lost = np.linalg.matrix_power(step, 21)[6, 0]
    assert found.lost["dam"] == pytest.approx(lost, abs=3 * found.lost_error["dam"])


def test_mistakes_are_named():
    fish = rn.DiscreteModel(*model(dam={}))
    for built, cause in [
        ("year_built", "No built barrier has a year"),
        ({"dam": 65}, "65 at barrier 'dam'"),
        ({"dam": 2030}, "2030 at barrier 'dam'"),
        ({"dan": 1965}, "'dan'"),
    ]:
        with pytest.raises(rn.RivernetError, match=cause):
            rn.already_lost(fish, 2020, built)
