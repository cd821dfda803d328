"""Each way of eliminating, on the rivers that call for it."""

import mpmath
import networkx as nx
import numpy as np
import pytest

import rivernet as rn
from rivernet import layers
from rivernet.numerics.solver import frontal, patches, root_finding
from rivernet.numerics.solver.arnoldi import Products
from rivernet.numerics.solver.elimination import ROUND_DOWN, ROUND_UP
from rivernet.numerics.solver.extended import ExtendedArray, from_logs
from rivernet.numerics.solver.methods import methods
from rivernet.numerics.solver.perron import perron_roots
from rivernet.numerics.solver.system import Structure, System
from rivers import chain, random_river

CYCLE = layers.LifeCycle(
    births={("adult", "young"): "quality"},
    transitions={("young", "adult"): 0.4, ("adult", "adult"): 0.6},
)
RATES = layers.LifeCycle({("adult", "young"): "quality"}, {("young", "adult"): 2}, {"adult": 0.3})
ONE_STAGE = [layers.Growth("quality", 0.5), layers.Hop(0.4, 0.1, "drift")]
LIVES = {
    "one stage": ONE_STAGE,
    "moving first": ONE_STAGE[::-1],
    "journeys": [CYCLE, layers.Journey(0.4, 0.3, 2, "drift")],
    "months": [CYCLE, layers.Hop(0.3, 0.1, "drift")] * 9,
}
every_life = pytest.mark.parametrize("life", LIVES.values(), ids=LIVES)


def scattered(seed, size):
    """Reaches over a square, one to a square kilometre."""
    river = random_river(seed, size, blocked=0.2, barriers=0.1)
    for name in ("x_km", "y_km"):
        places = np.random.default_rng([seed, ord(name[0])]).uniform(0, size**0.5, size)
        nx.set_node_attributes(river, dict(enumerate(places)), name)
    return river


def assert_solved(model):
    """A positive vector whose every component grows by one factor proves that factor the rate."""
    result, matrix = rn.growth(model), model.matrix().tocoo()
    assert not result.tied
    scale = max(abs(result.rate), abs(matrix.diagonal()).max())
    assert result.bounds[1] - result.bounds[0] < 1e-12 * scale
    for series, (row, column) in (
        (result.log_distribution, matrix.coords),
        (result.log_reproductive_value, matrix.coords[::-1]),
    ):
        logs = series.to_numpy()
        held = np.isfinite(logs)
        fed = held[column] & (matrix.data != 0)
        assert held[row[fed]].all()
        terms = matrix.data[fed] * np.exp(logs[column[fed]] - logs[row[fed]])
        factors = np.bincount(row[fed], terms, len(logs))[held]
        np.testing.assert_allclose(factors, result.rate, rtol=0, atol=1e-10 * scale)
    return result


def exceeds_exactly(system, shift):
    """The pivot test on the flows themselves, to 60 digits."""
    structure = system.structure
    with mpmath.workdps(60):
        rows = [{at: mpmath.mpf(shift if own else 1)} for at, own in enumerate(structure.census)]
        for row, column, value in zip(structure.row, structure.column, system.values, strict=True):
            rows[row][column] = rows[row].get(column, 0) - mpmath.mpf(value)
        while rows:
            last = rows.pop()
            pivot = last.pop(len(rows))
            if pivot <= 0:
                return False
            for row in rows:
                if share := row.pop(len(rows), 0) / pivot:
                    for column, value in last.items():
                        row[column] = row.get(column, 0) - share * value
    return True


@every_life
@pytest.mark.parametrize("seed", range(3))
def test_padded_tests_never_prove_a_falsehood(life, seed):
    """At the very last float where a padded test gives its proof, the exact test agrees."""
    system = (rn.DiscreteModel(random_river(seed, 4, braids=0, outlets=1), life)).system
    for method in methods(system.reduced):
        steps, _ = method.steps()
        for rounding in (ROUND_UP, ROUND_DOWN):
            low, high = 1e-3, 1e3
            while low < (middle := (low + high) / 2) < high:
                passed, _ = root_finding.pivot_test(method.lu, steps, middle, rounding)
                low, high = (low, middle) if passed == len(steps) else (middle, high)
            assert not method.out_of_range
            if rounding == ROUND_UP:
                assert exceeds_exactly(system, high)
            else:
                assert not exceeds_exactly(system, low)


@every_life
@pytest.mark.parametrize(("braids", "blocked"), [(0, 0), (0, 0.1), (8, 0.1)])
def test_rivers_large_enough_to_be_solved_patch_by_patch(life, braids, blocked, monkeypatch):
    monkeypatch.setattr("rivernet.numerics.solver.methods._ROWS_FOR_PATCHES", 0)
    river = random_river(braids, 700, braids=braids, outlets=1, blocked=blocked, barriers=0.1)
    assert_solved(rn.DiscreteModel(river, life))


@pytest.mark.parametrize("seed", range(2))
def test_travel_over_land(seed):
    river, flight = scattered(seed, 400), layers.Overland(0.3, 0.4, "young", cutoff_error=1e-3)
    for model in (
        rn.ContinuousModel(river, [RATES, layers.Hop(3, 1, "drift"), flight]),
        rn.DiscreteModel(river, [CYCLE, layers.Hop(0.3, 0.1, "drift"), flight]),
    ):
        assert model.system.reduced.structure.order.meshed
        assert_solved(model)


@pytest.fixture(scope="module")
def wide_net():
    flight = layers.Overland(0.3, 0.8, cutoff_error=1e-3)
    return rn.DiscreteModel(scattered(0, 1800), [layers.Growth("quality", 0.5), flight])


def test_a_net_whose_chains_of_fronts_are_joined(wide_net):
    fronts = wide_net.system.reduced.structure.fronts.fronts
    assert np.diff(fronts.own_start).max() > 64
    assert_solved(wide_net)


@pytest.mark.parametrize("logs", [(0, 0), (-2000, -2000), (2000, 2000), (170, 185)])
def test_large_blocks_solve_for_numbers_of_any_size(wide_net, logs):
    """The last range has numbers with two different exponents."""
    method, matrix = next(methods(wide_net.system.reduced)), wide_net.matrix().toarray()
    shift, size = 1.1 * rn.growth(wide_net).rate, len(matrix)
    given = np.random.default_rng(0).uniform(*logs, size)
    right, left = (from_logs(method.by_row(given)) for _ in range(2))
    assert method.passes(shift)
    method.solve(right, left)
    for found, own in ((right, matrix), (left, matrix.T)):
        expected = np.linalg.solve(shift * np.eye(size) - own, np.exp(given - logs[0]))
        found_logs = ExtendedArray.of(found[method.position]).logs()
        np.testing.assert_allclose(found_logs - logs[0], np.log(expected), rtol=0, atol=1e-10)


@pytest.mark.parametrize("braids", [0, 8])
def test_a_patch_has_the_root_of_its_own_rows_and_columns(braids):
    river = random_river(1, 400, braids=braids, outlets=1, blocked=0)
    model = rn.DiscreteModel(river, [ONE_STAGE[0], layers.Hop(0.2, 0.15, "drift")])
    system, matrix = model.system.reduced, model.matrix().toarray()
    method = next(methods(system))
    (rows, _), state = method.steps(), np.argsort(method.position)
    for centre in (0, 150, 399):
        assert method.passes(5.0)  # It leaves pivots behind, which the patch must not use.
        patch = patches.patch_around(method.lu, rows, centre, 40)
        own = matrix[np.ix_(state[patch], state[patch])]
        assert len(patch) == 40
        assert nx.is_weakly_connected(nx.DiGraph(own))
        root = root_finding.root_beyond(method.lu, patch, 0.0, 1.0, 0.0)
        assert root == pytest.approx(np.linalg.eigvals(own).real.max(), rel=1e-12)


def net_with_good_places(*sides):
    """A grid, shaken so that no distances tie, whose two halves mirror each other."""
    river, shaken = nx.DiGraph(), np.random.default_rng(0).uniform(0.3, 0.7, (20, 11, 2))
    for side in (-1, 1):
        for x, y in np.ndindex(20, 11):
            east, north = shaken[x, y] + (x, y)
            quality = 3.0 if (x, y) == (15, 5) and side in sides else 0.2
            river.add_node(len(river), x_km=side * east, y_km=north, quality=quality)
    flight = layers.Overland(0.3, 0.3, cutoff_error=1e-3)
    model = rn.DiscreteModel(river, [layers.Growth("quality", 0.5), flight])
    assert model.system.reduced.structure.order.meshed
    return model


def test_the_vectors_of_a_net_need_no_inverse(monkeypatch):
    monkeypatch.delattr(frontal, "invert_fronts")
    assert_solved(net_with_good_places(1))


def test_distant_patches_of_a_net_are_seen_to_tie():
    result = rn.growth(net_with_good_places(-1, 1))
    assert result.tied
    assert result.contribution.iloc[: 20 * 11].sum() == pytest.approx(0.5, abs=0.01)


def test_arithmetic_far_beyond_the_range_of_a_float():
    logs = np.r_[-np.inf, np.random.default_rng(0).uniform(-30, 30, 50) + np.tile([-3e3, 3e3], 25)]
    wide, groups = ExtendedArray.of(from_logs(logs)), np.arange(51) % 2
    totals = [np.logaddexp.reduce(logs[groups == group]) for group in (0, 1)]
    np.testing.assert_allclose((wide * wide).logs(), 2 * logs, rtol=1e-14)
    np.testing.assert_allclose(wide.totals(groups).logs(), totals, rtol=1e-14)
    np.testing.assert_allclose((wide / wide.total()).floats(), np.exp(logs - totals[0]), rtol=1e-11)
    assert wide.argmax() == logs.argmax()
    assert wide[groups == 1].argmax() == logs[groups == 1].argmax()


def test_a_mesh_whose_vectors_pass_the_range_of_a_float():
    flight = layers.Overland(1e-40, 0.3, cutoff_error=1e-3)
    model = rn.DiscreteModel(scattered(0, 400), [layers.Growth("quality", 0.5), flight])
    assert model.system.reduced.structure.order.meshed
    assert assert_solved(model).log_distribution.replace(-np.inf, 0).min() < -400


def test_months_on_a_long_braid_under_drift():
    river = chain(500, quality=1.0)
    nx.add_path(river, [498, *range(1000, 1500), 1])
    nx.set_node_attributes(river, dict.fromkeys(range(1000, 1500), 0.9), "quality")
    assert_solved(rn.DiscreteModel(river, [CYCLE, layers.Hop(0.5, 0.01, "drift")] * 9))


@every_life
def test_the_gradient_by_fused_entries_is_the_slope_of_the_rate(life):
    def rate(change):
        varied = river.copy()
        for reach in varied:
            varied.nodes[reach]["quality"] += change * weights[reach]
        return rn.growth(rn.DiscreteModel(varied, life)).rate

    river, weights = random_river(2, 20), np.random.default_rng(0).normal(size=20)
    slope = rn.sensitivity(rn.DiscreteModel(river, life), "quality") @ weights
    assert slope == pytest.approx((rate(1e-6) - rate(-1e-6)) / 2e-6, rel=1e-6)


def test_ties_are_seen_through_dense_blocks():
    river = nx.disjoint_union(chain(5, quality=1.0), chain(5, quality=1.0))
    result = rn.growth(rn.DiscreteModel(river, LIVES["months"]))
    assert result.tied
    assert result.contribution.iloc[:10].sum() == pytest.approx(0.5)


def test_thousands_of_fragments_each_have_their_own_rate():
    quality = np.random.default_rng(0).uniform(0.2, 1.5, 1200)
    river = nx.DiGraph((2 * pair + 1, 2 * pair) for pair in range(1200))
    nx.set_node_attributes(river, dict(enumerate(np.repeat(quality, 2))), "quality")
    found = rn.fragment_growth(rn.DiscreteModel(river, [ONE_STAGE[0], layers.Hop(0.4, 0.1)]))
    rates = found.table.rate[found.of_reach[list(range(0, 2400, 2))]]
    np.testing.assert_allclose(rates, quality + 0.5, rtol=1e-14)


def test_refusals_give_the_estimate_and_the_way_round(monkeypatch):
    journeys = rn.DiscreteModel(chain(1000), [layers.Journey(0.2, 0.2, 5)])
    flight = layers.Overland(0.3, 0.4, cutoff_error=1e-3)
    mesh = rn.DiscreteModel(scattered(0, 400), [ONE_STAGE[0], flight])
    assert journeys.matrix().nnz == 1_000_000
    monkeypatch.setenv("RIVERNET_MEMORY_GB", "0.0001")
    with pytest.raises(rn.RivernetError, match=r"about 1,000,000 entries.* 60 MB.* model itself"):
        journeys.matrix()
    with pytest.raises(rn.RivernetError, match=r"about [\d.]+ MB.* 0.1 MB.* fewer reaches"):
        rn.growth(mesh)
    monkeypatch.setenv("RIVERNET_MEMORY_GB", "plenty")
    with pytest.raises(rn.RivernetError, match="RIVERNET_MEMORY_GB is 'plenty'"):
        journeys.matrix()
    monkeypatch.delenv("RIVERNET_MEMORY_GB")
    assert rn.growth(mesh).rate > 0


@pytest.mark.parametrize("seed", range(3))
def test_every_method_gives_the_dense_inverse(seed):
    flight = layers.Overland(0.3, 0.4, "adult", cutoff_error=1e-3)
    size, life = (150, [CYCLE, layers.Hop(0.3, 0), flight]) if seed else (12, LIVES["months"])
    system = (rn.DiscreteModel(scattered(seed, size), life)).system.reduced
    structure, shift = system.structure, 100.0
    shifted = np.diag(np.where(structure.census, shift, 1))
    np.subtract.at(shifted, (structure.row, structure.column), system.values)
    inverse = np.linalg.inv(shifted)
    assert structure.in_blocks
    for method in methods(system):
        assert method.passes(shift)
        left, right = np.ones((2, len(inverse)), complex)
        method.solve(right, left)
        for axis, vector in enumerate((left, right)):
            found = ExtendedArray.of(vector[method.position]).floats()
            np.testing.assert_allclose(found, inverse.sum(axis=axis), rtol=1e-10)
        found, expected = method.inverse_diagonal()[method.position], inverse.diagonal()
        ratios = found[structure.census] / expected[structure.census]
        np.testing.assert_allclose(ratios, ratios[0], rtol=1e-12)


def test_a_first_guess_that_is_far_out_changes_nothing(monkeypatch):
    flight = layers.Overland(0.3, 0.4, cutoff_error=1e-3)
    model = rn.DiscreteModel(scattered(0, 400), [*ONE_STAGE, flight])
    rate = assert_solved(model).rate
    for guess in (rate * 0.9, rate * (1 + 1e-9), rate * 3):
        monkeypatch.setattr(Products, "guess", lambda *_, g=guess: g)
        assert assert_solved(model.changed({})).rate == pytest.approx(rate, rel=1e-13)


@pytest.fixture
def every_net_is_large(monkeypatch):
    monkeypatch.setattr("rivernet.numerics.solver.system._NET_ENTRIES", 0)
    monkeypatch.setattr("rivernet.numerics.solver.system._NET_LINKS", 0)
    monkeypatch.setattr("rivernet.numerics.solver.perron._PRODUCTS_A_ROOT", 100)


THREE = layers.LifeCycle(
    {("adult", "young"): "quality"},
    {("young", "parr"): 0.9, ("parr", "adult"): 0.9, ("adult", "adult"): 0.5},
)


@pytest.mark.parametrize(
    ("kind", "cycle"),
    [(rn.DiscreteModel, CYCLE), (rn.DiscreteModel, THREE), (rn.ContinuousModel, RATES)],
)
def test_a_net_by_products_alone(kind, cycle, request):
    life = [
        cycle,
        layers.Hop(0.3, 0.1, "drift"),
        layers.Overland(0.3, 0.4, "adult", cutoff_error=0.01),
    ]
    eliminated = kind(scattered(1, 150), life)
    slopes = rn.sensitivity(eliminated, "quality")
    request.getfixturevalue("every_net_is_large")
    model = kind(scattered(1, 150), life)
    assert eliminated.roots.vectors is None
    assert model.roots.vectors is not None
    assert assert_solved(model).rate == pytest.approx(eliminated.rate, rel=1e-13)
    np.testing.assert_allclose(rn.sensitivity(model, "quality"), slopes, rtol=1e-9)


@pytest.mark.usefixtures("every_net_is_large")
def test_the_bracket_from_a_vector_holds_to_sixty_digits():
    model = rn.DiscreteModel(
        scattered(2, 50), [*ONE_STAGE, layers.Overland(0.3, 0.3, cutoff_error=0.05)]
    )
    low, high = rn.growth(model).bounds
    assert model.roots.vectors is not None
    assert (exceeds_exactly(model.system, low), exceeds_exactly(model.system, high)) == (
        False,
        True,
    )


@pytest.mark.usefixtures("every_net_is_large")
def test_products_leave_a_tie_of_distant_patches_to_elimination():
    river = chain(121)
    for reach, own in river.nodes(data=True):
        own.update(x_km=reach, y_km=0, quality=0.9 if reach in (20, 100) else 0.1)
    life = [ONE_STAGE[0], layers.Overland(0.3, 0.4, cutoff_error=3e-3)]
    assert rn.growth(rn.DiscreteModel(river, life)).tied


@pytest.mark.parametrize("entries", [0, 1])
def test_states_that_nothing_enters_keep_their_rows(entries):
    for state in range(3):
        places = np.full(entries, state)
        structure = Structure(places, places, np.ones(3, bool), np.arange(3))
        assert len(structure.pattern.rows.diagonal) == 3
        assert perron_roots(System(structure, np.full(entries, 0.5))).estimate.max() == entries / 2
