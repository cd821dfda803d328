"""Replicates, draws and folds give the same results wherever they run."""

import sys

import numpy as np
import pandas as pd
import pytest
from distributed import Client, LocalCluster
from pandas.testing import assert_frame_equal

import rivernet as rn
from rivernet import layers
from rivernet.cli.app import main
from rivernet_samples import JACKSBORO
from rivers import random_river

LIFE = [layers.Growth(0.9, 0.4), layers.BevertonHolt(capacity=4), layers.Hop(0.2, 0.2)]
YEARS = rn.Environment(births_sd=0.3)


@pytest.fixture(scope="module")
def model():
    return rn.DiscreteModel(random_river(1, 12, barriers=0.5), LIFE)


@pytest.fixture(scope="module")
def client():
    local = {"processes": False, "dashboard_address": None, "host": "tcp://127.0.0.1"}
    with (
        LocalCluster(n_workers=2, threads_per_worker=1, **local) as cluster,
        Client(cluster, set_as_default=False) as client,
    ):
        yield client


def individuals(model, **where):
    runs = rn.simulate_individuals(model, None, 8, replicates=45, environment=YEARS, **where)
    return pd.concat([runs.totals, runs.lowest, runs.abundance, runs.occupancy], axis=1)


def viability(model, **where):
    return rn.viability(model, 20, YEARS, replicates=50, **where).stretches


def stochastic_growth(model, **where):
    return pd.DataFrame(rn.stochastic_growth(model, YEARS, t=60, replicates=5, **where).interval)


def plans(model, **where):
    doubt = {"pass_up": (0, 1), "pass_down": (0.5, 1)}
    return rn.selection_frequency(model, doubt, budget=2, cost=1, draws=8, **where)


def parameters(model, **where):
    return rn.uncertainty(model, {"Growth.offspring": (0.8, 1.2)}, 4, **where).barriers


def folds(model, **where):
    counts = np.random.default_rng(0).poisson(5, 12)
    surveys = pd.DataFrame({"reach": model.pieces.index, "count": counts})
    found = rn.fit(model, surveys, ["BevertonHolt.capacity"], family="poisson", effects=[])
    return found.cross_validate(2, **where).rows


@pytest.mark.filterwarnings("ignore::rivernet.RivernetWarning")
@pytest.mark.parametrize(
    "run", [individuals, viability, stochastic_growth, plans, parameters, folds]
)
def test_one_core_and_a_cluster_agree(run, model, client):
    alone = run(model, jobs=1)
    assert alone.select_dtypes("number").nunique().max() > 1
    assert_frame_equal(run(model, executor=client), alone, check_exact=True)
    if run in (individuals, viability, stochastic_growth):
        assert_frame_equal(run(model, jobs=3), alone, check_exact=True)


def test_the_first_replicate_to_fail_is_the_one_reported(model, client):
    boom = rn.DiscreteModel(random_river(1, 3), [layers.Growth(1e4, 0.5)])
    for where in ({"jobs": 1}, {"jobs": 3}, {"executor": client}):
        with pytest.raises(rn.RivernetError, match="explodes: replicate 0 "):
            rn.simulate_individuals(boom, dict.fromkeys(boom.states, 1), 9, replicates=9, **where)


@pytest.mark.parametrize("run", [individuals, viability, plans])
@pytest.mark.parametrize(
    ("where", "words"),
    [
        ({"jobs": -1}, "jobs"),
        ({"executor": 4}, "Executor"),
        ({"jobs": 2, "executor": 4}, "not both"),
    ],
)
def test_bad_workers_are_refused(run, where, words, model):
    with pytest.raises(rn.RivernetError, match=words):
        run(model, **where)


@pytest.mark.parametrize(
    "words",
    [
        "plan --budget 3e5 --vary pass_up=0:0.5 --draws 4",
        "simulate --species resident-fish --release 4 --time 2 --replicates 4",
    ],
)
def test_the_commands_reach_a_cluster(words, client, monkeypatch, capsys):
    def said(*more):
        river = [str(JACKSBORO / "rivers.shp"), "--barriers", str(JACKSBORO / "barriers.csv")]
        monkeypatch.setattr(sys, "argv", ["rivernet", *words.split(), *river, *more])
        with pytest.raises(SystemExit, match="0"):
            main()
        return capsys.readouterr().out

    before = client.cluster.scheduler.n_tasks
    assert said("--scheduler", client.scheduler.address) == said("--jobs", "1")
    assert client.cluster.scheduler.n_tasks >= before + 4
