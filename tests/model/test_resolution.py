"""How finely `assess` cuts a river, and what it says of the error that is left."""

import networkx as nx
import numpy as np
import pytest

import rivernet as rn
from rivernet.model import resolution
from rivers import chain, random_river

FISH = rn.load_species("resident-fish")


def dammed():
    river = chain(3, length_km=3.0, discharge_m3s=0.5)
    river.edges[1, 0].update(barrier="dam", pass_up=0.3, pass_down=0.3)
    return river


def lines(*km, dam_above=None, **passage):
    """One stream, drawn as lines of these lengths from the outlet up."""
    river = chain(len(km), discharge_m3s=0.5)
    nx.set_node_attributes(river, dict(enumerate(km)), "length_km")
    if dam_above is not None:
        river.edges[dam_above + 1, dam_above].update(barrier="dam", **passage)
    return river


def test_the_answers_are_those_of_a_far_finer_cut():
    found, fine = rn.assess(dammed(), FISH), FISH.model(dammed(), cut=0.002)
    assert found.growth_rate == pytest.approx(rn.growth(fine).rate, rel=3e-4)
    assert found.abundance == pytest.approx(rn.equilibrium(fine).total, rel=5e-3)


def test_a_cut_that_was_not_checked_says_so(monkeypatch):
    monkeypatch.setattr(resolution, "_MAX_ABUNDANCE_PIECES", 10)
    assert "too large to check the abundance" in str(rn.assess(dammed(), FISH))
    monkeypatch.setattr(resolution, "_MAX_TRIAL_PIECES", 10)
    assert "were not checked" in str(rn.assess(dammed(), FISH))


@pytest.mark.parametrize("dams", [1, 2])
def test_capacity_does_not_cross_a_dam(dams):
    """One line, whose top 0.555 km persists: 2,000 a km, times 0.2133, times 8/3 for the young."""
    river = lines(1.664, *[0.0] * (dams - 1), 0.5548)
    for above, _, link in river.edges(data=True):
        link.update(barrier=above, pass_up=0, pass_down=0)
    nx.set_node_attributes(river, 0, "parent_reach")
    nx.set_node_attributes(river, 0.3, "discharge_m3s")
    assert rn.assess(river, FISH).abundance == pytest.approx(631, rel=2e-3)


@pytest.mark.parametrize("seed", range(6))
def test_splitting_lines_anywhere_moves_no_abundance_or_gain(seed):
    rng, river = np.random.default_rng(seed), random_river(seed, 12, blocked=0.4)
    for reach in river.nodes.values():
        reach.update(quality=1.2, discharge_m3s=rng.uniform(0.2, 2), length_km=rng.uniform(1, 9))
    split = river.copy()
    for reach in [reach for reach in river if rng.random() < 0.7]:
        own, share = split.nodes[reach], rng.choice([rng.random(), 0.001, 0.999])
        split.add_node(top := f"top {reach}", **own | {"length_km": share * own["length_km"]})
        own["length_km"] *= 1 - share
        for above, _, link in list(split.in_edges(reach, data=True)):
            split.add_edge(above, top, **link)
            split.remove_edge(above, reach)
        split.add_edge(top, reach)
    one, other = rn.assess(river, FISH), rn.assess(split, FISH)
    assert other.abundance == pytest.approx(one.abundance, rel=5e-3)
    gains = one.barriers.abundance_gain
    assert (other.barriers.abundance_gain - gains).abs().max() <= 0.02 * gains.abs().max()


def test_pieces_grow_away_from_barriers_and_the_answer_holds():
    life = [
        rn.layers.Growth(0.9, 0.4),
        rn.layers.BevertonHolt(capacity_per_km=100),
        rn.layers.Journey(0.3, 0.3, 0.05, "drift"),
    ]
    river = lines(40.0, 30.0, 0.3, dam_above=1, pass_up=0, pass_down=0.9)
    graded, even = (rn.DiscreteModel(river, life, cut=cut) for cut in ("auto", 0.002))
    assert graded.size < even.size / 50
    assert graded.pieces.total(graded.pieces.lengths) == pytest.approx([40, 30, 0.3])
    found, expected = (rn.equilibrium(model).by_reach for model in (graded, even))
    assert found.tolist() == pytest.approx(expected.tolist(), rel=0.01, abs=0.1)
    with pytest.warns(rn.RivernetWarning, match="spreads too fast"):
        rn.trajectory(graded, {0: 10}, 3)


def test_every_analysis_answers_by_the_reaches_of_the_file():
    river = rn.sample_network()
    model = FISH.model(river, cut=1.0)
    ids = list(dict.fromkeys(own or reach for reach, own in river.nodes(data="parent_reach")))
    start, grown, settled = {(51, "adult"): 7}, rn.growth(model), rn.equilibrium(model)
    runs = rn.simulate_individuals(model, start, 2, replicates=3)
    results = [
        grown.distribution,
        grown.reproductive_value,
        grown.log_distribution,
        grown.contribution,
        settled.abundance,
        settled.by_reach,
        settled.sensitivity("discharge_m3s"),
        rn.sensitivity(model, "Journey.down"),
        rn.invasion_map(model),
        rn.fragment_growth(model).of_reach,
        rn.local_reproduction_number(model),
        rn.establishment_probability(model, "adult", 3),
        rn.dci_by_reach(model),
        rn.trajectory(model, start, 2).final,
        runs.abundance.T,
        runs.occupancy.T,
    ]
    for result in results:
        assert result.index.unique("reach").tolist() == ids
    assert np.exp(grown.log_distribution).tolist() == pytest.approx(grown.distribution.tolist())
    assert runs.abundance.loc[0, (51, "adult")] == 7
    for by_link in (rn.sensitivity(model, "pass_up"), rn.scan_barrier_sites(model)):
        assert {reach for link in by_link.index for reach in link} <= set(ids)
    lost = rn.growth(model.changed({"discharge_m3s": {51: 0}})).rate
    assert rn.scan_reaches(model, "discharge_m3s", to=0, reaches=[51]).growth[51] == pytest.approx(
        lost
    )


def test_a_cut_is_auto_or_a_length():
    with pytest.raises(rn.RivernetError, match="cut is 'fine'"):
        FISH.model(dammed(), cut="fine")
    with pytest.raises(rn.RivernetError, match="moves reach by reach"):
        rn.load_species("samia-fish").model(dammed(), cut=0.1)


@pytest.mark.parametrize("pass_down", ['"own"', "0"])
def test_a_dam_at_a_source_is_no_refuge_whatever_gives_its_passability(tmp_path, pass_down):
    (tmp_path / "fish.toml").write_text(f"{FISH.text}\npass_down = {pass_down}\n")
    fish, river = rn.load_species(tmp_path / "fish.toml"), chain(2)
    river.nodes[1]["length_km"] = 0
    free = rn.growth(FISH.model(river, cut="auto")).rate
    river.edges[1, 0].update(barrier="dam", pass_down=0, own=0)
    model = fish.model(river, cut="auto")
    assert rn.growth(model).rate == pytest.approx(free)
    assert rn.compare_scenarios(model, {}).growth.tolist() == pytest.approx([free])
    assert rn.plan_removals(model, 0, 1, "growth").value == pytest.approx(free)


def test_two_dams_at_one_source_are_no_refuge():
    river = chain(3, length_km=0.0)
    river.nodes[0]["length_km"] = 1
    free = rn.growth(FISH.model(river, cut="auto")).rate
    for above, _, link in river.edges(data=True):
        link.update(barrier=above, pass_up=0, pass_down=0)
    assert rn.growth(FISH.model(river, cut="auto")).rate == pytest.approx(free)


def test_a_large_river_is_checked_on_its_best_patch_alone(monkeypatch):
    river = chain(200, length_km=2.0, discharge_m3s=0.5, quality=0.5)
    river.nodes[100]["quality"] = 2
    monkeypatch.setattr(resolution, "_FEW_PIECES", 10)
    monkeypatch.setattr(resolution, "_MAX_ABUNDANCE_PIECES", 10)
    monkeypatch.setattr(resolution, "_MAX_TRIAL_PIECES", 10)
    model, fine = FISH.model(river, cut="auto"), FISH.model(river, cut=0.01)
    error = abs(rn.growth(model).rate / rn.growth(fine).rate - 1)
    assert error == pytest.approx(4 / 3 * model.cut.change, rel=0.2)
    assert error < 3e-4
