"""The table of barriers, against recomputation and against walks over the graph."""

import networkx as nx
import numpy as np
import pytest

import rivernet as rn
from rivernet import layers
from rivers import chain, random_river, without

CYCLE = layers.LifeCycle({("b", "a"): "quality"}, {("a", "b"): 0.5, ("b", "b"): 0.55})
LIVES = [
    [layers.Growth("quality", 0.1), layers.Hop(0.3, 0.2, outlet="drift")],
    [CYCLE, layers.Journey(0.4, 0.3, 2, "drift", stage="a")],
    [layers.Growth("quality", 0.1), layers.Journey(0.3, "up", 1)],
]


def dammed_river(seed):
    """Braided, with many shut barriers, reaches that nobody leaves upward, and a wide dam."""
    river = random_river(seed, 26, braids=seed % 6, blocked=0.6, barriers=0.45)
    for reach in river:
        river.nodes[reach]["up"] = 0.3 * (reach % 4 > 0)
    for _, _, link in [edge for edge in river.edges(data=True) if edge[2]][1 : 1 + seed % 3]:
        link["barrier"] = "wide dam"
    return river


def outcome(river, life):
    table = rn.fragment_growth(rn.DiscreteModel(river, life)).table
    return np.array([table.rate.max(), table.length_km[table.persists].sum()])


@pytest.mark.parametrize("seed", range(9))
def test_swept_and_single_gains_equal_recomputation(seed):
    river, life = dammed_river(seed), LIVES[seed % 3]
    model = rn.DiscreteModel(river, life)
    single = rn.rank_barriers(model)
    swept = rn.rank_barriers(model, max_solves=0).loc[single.index]
    changed = [outcome(without(river, barrier), life) for barrier in single.index]
    growth, km = (changed - outcome(river, life)).T
    assert single.exact.all()
    assert single.growth_gain.tolist() == pytest.approx(growth, abs=1e-12)
    assert single.persisting_km_gain.tolist() == pytest.approx(km, abs=1e-10)
    assert single.retention.tolist() == (growth < -1e-10).tolist()

    assert swept.exact.all() or life[1].up == "up"
    assert (abs(swept.growth_gain - growth) <= 1e-10 + 1e-3 * abs(growth)).all()
    assert swept.persisting_km_gain[swept.exact].tolist() == pytest.approx(km[swept.exact])


@pytest.mark.parametrize("max_solves", [0, None])
def test_one_removal_can_join_three_fragments(max_solves):
    river = nx.DiGraph()
    for reach, km, quality in (("top", 1, 3.0), ("side", 2, 0.1), ("end", 4, 0.1)):
        river.add_node(reach, length_km=km, quality=quality)
    for above, below in (("top", "side"), ("side", "end"), ("top", "end")):
        river.add_edge(above, below, barrier=f"{above}-{below}", pass_up=0)
    table = rn.rank_barriers(rn.DiscreteModel(river, LIVES[0]), max_solves=max_solves)
    assert table.persisting_km_gain.to_dict() == {"top-side": 2, "side-end": 0, "top-end": 6}


@pytest.mark.parametrize("max_solves", [0, None])
def test_a_dam_that_holds_the_population_in_is_flagged(max_solves):
    river = chain(2, quality=0.1)
    river.nodes[1]["quality"] = 1.0
    river[1][0].update(barrier="dam", pass_up=0, pass_down=0)
    row = rn.rank_barriers(rn.DiscreteModel(river, LIVES[0]), max_solves=max_solves).loc["dam"]
    assert row.dci_p_gain == 50
    assert row.growth_gain < 0
    assert row.persisting_km_gain == -1
    assert row.retention
    assert row.disagreement


def test_the_index_and_the_population_can_favour_different_barriers():
    river = chain(12, quality=0.1)
    river.nodes[11]["quality"] = 2.0
    river.nodes[0]["length_km"] = river.nodes[1]["length_km"] = 50
    for above, _, link in river.edges(data=True):
        link.update(barrier=above, pass_up=0.0 if above == 1 else 0.9)
    table = rn.rank_barriers(rn.DiscreteModel(river, LIVES[0]))
    assert (table.dci_p_rank[1], table.growth_gain[1], table.growth_rank[11]) == (1, 0, 1)
    assert table.persisting_km_rank[1] == 1
    assert not table.disagreement[1]
    assert table.disagreement[11]


def crowded(river):
    return rn.DiscreteModel(river, [CYCLE, layers.BevertonHolt(capacity_per_km=50), LIVES[1][1]])


def test_abundance_gains_equal_recomputation():
    river = dammed_river(4)
    table, now = rn.rank_barriers(crowded(river)), rn.equilibrium(crowded(river)).total
    expected = [rn.equilibrium(crowded(without(river, b))).total - now for b in table.index]
    assert table.abundance_gain.tolist() == pytest.approx(expected, abs=1e-9 * now)
    assert table.abundance_gain.abs().max() > 1
    assert table.exact.all()


def test_screening_sees_empty_habitat_being_settled():
    """No derivative does: the reaches above the dam are empty until it has gone."""
    river = chain(200, quality=2.0)
    for above in range(10, 190, 20):
        river[above][above - 1].update(barrier=above, pass_up=0.5)
    river[190][189].update(barrier="dam", pass_up=0)
    nx.set_node_attributes(river, dict.fromkeys(range(190, 200), 0.85), "quality")
    every = rn.rank_barriers(crowded(river))
    screened = rn.rank_barriers(crowded(river), max_solves=1)
    assert screened.index[screened.exact].tolist() == ["dam"]
    assert every.abundance_rank["dam"] == 1
    assert screened.abundance_gain.to_dict() == pytest.approx(every.abundance_gain.to_dict(), 0.05)


def test_growth_gains_of_a_sea_run_fish_equal_recomputation(monkeypatch):
    """Most are proved idle in groups. Those beside the best patch are not."""
    river = chain(40, length_km=1.0, quality=0.5)
    for above in range(2, 40):
        river[above][above - 1].update(barrier=above, pass_up=0.02, pass_down=0.9)
    river.nodes[30]["quality"] = 1.2
    survival = {("parr", "parr"): 0.5, ("sea", "sea"): 0.5, ("adult", "adult"): 0.1}
    life = [
        layers.LifeCycle({("adult", "parr"): 2, ("parr", "parr"): "quality"}, survival),
        layers.ToOcean("parr", into="sea", rate=0.1),
        layers.FromOcean("sea", into="adult"),
    ]
    model = rn.DiscreteModel(river, [*life, layers.Hop(0.3, 0.3, stage="parr")])
    true = [rn.growth(model.changed({"remove": [x]})).rate - model.rate for x in range(2, 40)]
    monkeypatch.setattr("rivernet.analysis.rankings.gains._BRIEF_WORK", 0)
    monkeypatch.setattr("rivernet.analysis.rankings.gains.local_changes", lambda _: None)
    found = rn.rank_barriers(model).growth_gain.sort_index()
    assert found.tolist() == pytest.approx(true, abs=1e-10)
    assert 8 < (found == 0).sum() < 37


def test_screening_tells_dense_barriers_apart():
    river = random_river(3, 120, braids=0, outlets=1, barriers=0.5)
    screened = rn.rank_barriers(crowded(river), max_solves=0)
    true = rn.rank_barriers(crowded(river)).abundance_gain
    assert len(true) > 50 and not screened.exact.any()
    assert (screened.abundance_gain - true).abs().max() < 0.02 * true.abs().max()


def test_a_model_with_no_equilibrium_still_has_its_other_gains():
    river = chain(2)
    river[1][0].update(barrier="dam", pass_up=0)
    cycle = layers.LifeCycle({("a", "a"): 1, ("b", "b"): 1}, {("a", "a"): 0.5, ("b", "b"): 0.5})
    life = [cycle, layers.BevertonHolt(capacity=9, stage="a"), layers.Hop()]
    with pytest.warns(rn.RivernetWarning, match="no abundance_gain"):
        table = rn.rank_barriers(rn.DiscreteModel(river, life))
    assert "abundance_gain" not in table
    assert table.exact.all()


@pytest.mark.parametrize("raise_to", [0.7, (0.9, 0)])
def test_raising_to_a_passability(raise_to):
    river, life = dammed_river(2), LIVES[1]
    table = rn.rank_barriers(rn.DiscreteModel(river, life), raise_to=raise_to)
    up, down = np.broadcast_to(raise_to, 2)
    for barrier, row in table.iterrows():
        raised = river.copy()
        for _, _, link in raised.edges(data=True):
            if link.get("barrier") == barrier:
                link.update(
                    pass_up=max(link["pass_up"], up), pass_down=max(link["pass_down"], down)
                )
        expected = [*(outcome(raised, life) - outcome(river, life)), rn.dci(raised) - rn.dci(river)]
        found = [row.growth_gain, row.persisting_km_gain, row.dci_p_gain]
        assert found == pytest.approx(expected, abs=1e-10)


@pytest.mark.parametrize("seed", range(12))
def test_what_lies_above_and_below(seed):
    river = dammed_river(seed)
    if seed % 4 == 3:
        river.add_edge(8, 20)  # Some water runs in a circle.
    links = {}
    for above, below, barrier in river.edges(data="barrier"):
        links.setdefault(barrier, []).append((above, below))
    free = nx.restricted_view(river, [], set(river.edges) - set(links.pop(None)))
    outlets = [reach for reach in river if not river.out_degree(reach)]
    crossed = nx.multi_source_dijkstra_path_length(
        river.reverse(), outlets, weight=lambda _, __, link: int("barrier" in link)
    )

    longer_ways = [(a, b) for a, b in free.edges if crossed.get(a, 99) < crossed.get(b, 99)]
    free = nx.restricted_view(free, [], longer_ways)

    def above(graph, barrier):
        return {r for top, _ in links[barrier] for r in (top, *nx.ancestors(graph, top))}

    for barrier, row in rn.rank_barriers(river).iterrows():
        for graph, km in ((free, row.upstream_km), (river, row.upstream_total_km)):
            assert km == pytest.approx(
                sum(river.nodes[r]["length_km"] for r in above(graph, barrier))
            )
        reaches = above(river, barrier)
        others = {b for b, own in links.items() if any(below in reaches for _, below in own)}
        assert row.barriers_above == len(others - {barrier})
        assert row.barriers_below == min(crossed[below] for _, below in links[barrier])


def test_released_columns_come_first_and_the_inventory_is_kept():
    river = chain(2, quality=1.0)
    river[1][0].update(barrier="weir", pass_up=0.5, owner="mill", exact="surveyed")
    table = rn.rank_barriers(rn.DiscreteModel(river, LIVES[0]))
    gains = [f"{name}_{of}" for of in ("gain", "rank") for name in ("growth", "dci_p", "dci_d")]
    assert table.columns[:8].tolist() == [*gains, "reach_above", "reach_below"]
    assert table.loc["weir", ["owner", "inventory_exact", "exact"]].tolist() == [
        "mill",
        "surveyed",
        True,
    ]


def test_the_options_of_the_index_apply():
    river = dammed_river(1)
    options = {"weight": "quality", "passage": "upstream"}
    table = rn.rank_barriers(river, **options)
    expected = [
        rn.dci(without(river, b), **options) - rn.dci(river, **options) for b in table.index
    ]
    assert table.dci_p_gain.tolist() == pytest.approx(expected)


@pytest.mark.parametrize("raise_to", [1.5, "half", (0.5,), (0.5, None)])
def test_a_wrong_passability_is_named(raise_to):
    with pytest.raises(rn.RivernetError, match="raise_to is"):
        rn.rank_barriers(chain(2), raise_to=raise_to)


def test_a_long_run_of_close_gains_is_not_one_tie():
    river = nx.DiGraph((reach, 0, {"barrier": reach, "pass_up": 0}) for reach in range(1, 51))
    nx.set_node_attributes(river, {r: 0.6e-12 * r if r else 1 for r in river}, "length_km")
    table = rn.rank_barriers(river)  # Each gains 0.6e-10 more than the last.
    assert table.dci_d_rank[range(50, 0, -1)].tolist() == [1, *range(1, 50)]


def test_a_turbine_that_kills_eels_on_their_way_out_ranks_first():
    river = nx.DiGraph()
    river.add_edge(1, 0, barrier="turbine", pass_up=1.0, pass_down=0.3)
    river.add_edge(2, 0, barrier="weir", pass_up=0.8, pass_down=1.0)
    for reach in river:
        river.nodes[reach].update(length_km=5.0, width_m=5.0, discharge_m3s=1.0)
    eel = rn.load_species("european-eel").model(river, cut="auto")
    table = rn.rank_barriers(eel, viability=False)

    def escaping(model):
        return rn.equilibrium(model).abundance.xs("escaped silver", level="stage").sum()

    gains = {
        name: escaping(eel.changed({"remove": [name]})) - escaping(eel) for name in table.index
    }
    assert table.adult_gain.to_dict() == pytest.approx(gains)
    assert table.index[0] == "turbine"
