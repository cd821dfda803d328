"""Rankings and plans across futures, against every choice tried by hand."""

from itertools import combinations

import networkx as nx
import numpy as np
import pandas as pd
import pytest

import rivernet as rn
from rivernet import layers

IDS = [f"b{at}" for at in range(1, 6)]


def futures(seed, room=50):
    rng, river = np.random.default_rng(seed), nx.DiGraph()
    river.add_node(0, length_km=3.0, quality=1.5)
    for at, name in enumerate(IDS, 1):
        river.add_node(at, length_km=rng.uniform(0.2, 2), quality=0.6)
        passage = {"pass_up": 0.0, "pass_down": 0.5, "cost": int(rng.integers(1, 4))}
        river.add_edge(at, int(rng.integers(min(at, 2))), barrier=name, **passage)
    life = [layers.Growth("quality", 0.4), layers.BevertonHolt(capacity_per_km=room)]
    model, made = rn.DiscreteModel(river, [*life, layers.Hop(0.1, 0.2)]), {}
    for name in ("wet", "dry", "hot"):
        later = {"quality": dict(enumerate(rng.uniform(0.2, 0.75, 5), 1))}
        made[name] = rn.Timeline(model, 2025, edits={2027: later})
    return made, {own["barrier"]: own["cost"] for *_, own in river.edges(data=True)}


def gains(made, removed):
    models = [own.at(2040) for own in made.values()]
    after = [rn.equilibrium(own.changed({"remove": list(removed)})).total for own in models]
    return np.subtract(after, [rn.equilibrium(own).total for own in models])


@pytest.mark.parametrize("seed", [0, 3])
def test_plans_and_rankings_are_those_of_brute_force(seed):
    made, cost = futures(seed)
    sets = [own for n in range(6) for own in combinations(IDS, n)]
    tried = {own: gains(made, own) for own in sets if sum(map(cost.get, own)) <= 4}
    found = rn.plan_futures(made, 4, 2040, "abundance")
    aims = {"mean": np.mean, "worst": lambda own: (own.min().round(5), own.mean())}
    aims |= {name: lambda own, at=at: own[at] for at, name in enumerate(made)}
    best = {name: max(tried, key=lambda own: aim(tried[own])) for name, aim in aims.items()}
    for name, plan in found.plans.iterrows():
        assert sorted(plan.barriers) == list(best[name])
        assert plan[list(made)].tolist() == pytest.approx(tried[best[name]].tolist(), abs=1e-5)
        assert plan.optimal
    assert set(found.in_all) == set(IDS).intersection(*(best[name] for name in made))
    assert len(set(best.values())) > 1

    alone = pd.DataFrame([tried[own,] for own in IDS], IDS)
    table = rn.rank_futures(made, 2040, "abundance", top=3)
    assert table.index.tolist() == alone.mean(axis=1).sort_values(ascending=False).index.tolist()
    assert table.worst[IDS].tolist() == pytest.approx(alone.min(axis=1).tolist(), abs=1e-5)
    chosen = ((alone.rank(ascending=False) <= 3) & (alone > 1e-6)).all(axis=1)
    assert table.in_all[IDS].tolist() == chosen.tolist()


def test_viability_follows_each_timeline_to_the_year():
    made, how = futures(1, room=8)[0], {"replicates": 60}
    made = {"hot": made["hot"], "steady": made["hot"].model}
    table = rn.rank_futures(made, 2031, viability=how)
    plans = rn.plan_futures(made, 1, 2031, cost=1, viability=how, exclude=IDS[2:]).plans
    for name, future in made.items():
        ranked = rn.rank_barriers(future, viability={**how, "t": 6}).secure_km_gain
        assert table[name].to_dict() == ranked.to_dict()
        assert plans.loc[name, name] == pytest.approx(ranked[IDS[:2]].max())
    assert table.hot.tolist() != table.steady.tolist()


def test_a_community_is_judged_by_its_native_and_no_plan_lets_the_invader_in():
    river = nx.DiGraph([(1, 0, {"barrier": "dam", "pass_up": 0.0})])
    river.add_edge(2, 0, barrier="ford", pass_up=0.2)
    nx.set_node_attributes(river, 1.0, "length_km")
    nx.set_node_attributes(river, 0.02, "rivalry")
    life = [layers.Growth(0.8, 0.5), layers.BevertonHolt(capacity_per_km=50), layers.Hop(0.2, 0.2)]
    fish, pair = rn.DiscreteModel(river, life), ("pest", "trout")
    both = rn.Community(dict.fromkeys(pair, fish), {pair: "rivalry"}, ranges={"pest": [0]})
    made = {"steady": both, "worse": rn.Timeline(both, 2025, trend={"rivalry": 0.001})}

    def trout(model, *removed):
        return rn.equilibrium(model.changed({"remove": removed})).abundance["trout"].sum()

    table = rn.rank_futures(made, 2035, "abundance")
    for name, model in {"steady": both, "worse": made["worse"].at(2035)}.items():
        gained = {own: trout(model, own) - trout(model) for own in ("dam", "ford")}
        assert table[name].to_dict() == pytest.approx(gained)
    assert table.index[0] == "dam"
    assert table.opened_km.to_dict() == {"dam": 1, "ford": 0}
    assert table.in_all.to_dict() == {"dam": False, "ford": True}
    plans = rn.plan_futures(made, 2, 2035, "abundance", cost=1).plans
    assert plans.barriers.tolist() == [["ford"]] * 4
    assert plans.worse.tolist() == pytest.approx([gained["ford"]] * 4)
    assert rn.rank_futures(made, 2035, "range", species="pest").worst.to_dict()["dam"] == 1

    how = {"replicates": 20}
    ranked = rn.rank_barriers(made["worse"], viability={**how, "t": 2}).heterozygosity_gain
    table = rn.rank_futures({"worse": made["worse"]}, 2027, "diversity", viability=how)
    assert table.worse.to_dict() == ranked.to_dict()
    assert "species='trout'" in repr(rn.viability(both, 1, **how))


def test_mistakes_are_named():
    made, _ = futures(0)
    model = made["hot"].model
    built = model.changed({"pass_up": {"b1": 0.5}})
    other = rn.DiscreteModel(nx.DiGraph([(1, 0, {"barrier": "weir"})]), [layers.Hop()])
    for given, year, cause in [
        (made, None, "Give the `year`"),
        (made, 2020, "start in 2025"),
        ({"a": model, "b": built}, 2040, "No future is a Timeline"),
        ({"mean": model}, None, "Rename it"),
        ({"a": model, "b": other}, None, "differ in their barriers: 'b1'"),
        (made | {"late": rn.Timeline(model, 2030)}, 2040, "one start"),
        ([model], None, "by name"),
    ]:
        with pytest.raises(rn.RivernetError, match=cause):
            rn.rank_futures(given, year)
