"""Each command is one public call and a print."""

import json

import pandas as pd
import pytest
from typer.testing import CliRunner

import rivernet as rn
from rivernet.cli.app import app
from rivernet.cli.console import for_the_command
from rivernet_samples import JACKSBORO

SAMPLE = [str(JACKSBORO / "rivers.shp"), "--barriers", str(JACKSBORO / "barriers.csv")]


def printed(*words):
    run = CliRunner().invoke(app, list(map(str, words)), catch_exceptions=False)
    assert run.exit_code == 0
    return run.stdout


@pytest.fixture(scope="module")
def river():
    return rn.read_network(SAMPLE[0], SAMPLE[2])


def test_assess_is_the_model_that_is_cut_automatically(river, tmp_path):
    found, model = (
        rn.assess(river, "resident-fish"),
        rn.load_species("resident-fish").model(river, "auto"),
    )
    assert (found.growth_rate, found.abundance) == (
        rn.growth(model).rate,
        rn.equilibrium(model).total,
    )
    assert found.reaches.abundance.equals(rn.equilibrium(model).by_reach)
    gains = rn.rank_barriers(model).filter(like="gain")
    pd.testing.assert_frame_equal(found.barriers[gains.columns], gains)
    assert printed("assess", *SAMPLE, "--species", "resident-fish").startswith(str(found))
    found.write(tmp_path)
    assert json.loads((tmp_path / "summary.json").read_text())["growth_rate"] == found.growth_rate
    assert {path.name for path in tmp_path.iterdir()} == set(found.FILES)


@pytest.mark.filterwarnings("ignore::rivernet.RivernetWarning")
def test_the_command_agrees_on_a_real_river(data):
    lines, dams = data / "new-hope/new_hope.gpkg", data / "new-hope/nid_new_hope.gpkg"
    found = rn.assess(rn.read_network(lines, dams, passability=0.3), "resident-fish")
    words = printed(
        "assess", lines, "--barriers", dams, "--passability", 0.3, "--species", "resident-fish"
    )
    assert words.startswith(for_the_command(str(found)))


def test_plan_compare_and_simulate(river, tmp_path):
    (scenarios := tmp_path / "s.toml").write_text(
        'format_version = 1\n[scenarios.a]\nremove = ["dam-1"]'
    )
    fish = ["--species", "resident-fish"]
    jobs = {
        ("plan", "--budget", 60_000): rn.plan(river, 60_000),
        ("compare", "--scenarios", scenarios, *fish): rn.compare(river, scenarios, fish[1]),
        ("simulate", "--release", 51, "--time", 3, *fish): rn.simulate(river, fish[1], 51, time=3),
    }
    for (command, *options), found in jobs.items():
        assert printed(command, *SAMPLE, *options).startswith(str(found))
        found.write(tmp_path / command)
        assert {path.name for path in (tmp_path / command).iterdir()} == set(found.FILES)


def test_python_is_told_of_keywords_and_not_of_flags(river):
    with pytest.raises(rn.RivernetError, match="`count` is -1"):
        rn.simulate(river, "resident-fish", 51, count=-1)


def test_replicates_meet_good_and_bad_years_only_if_asked_and_say_which():
    river, how = rn.generators.chain(1), {"count": 200, "time": 2, "replicates": 20}
    trout = rn.load_species("brook-trout")
    spreads = []
    for environment, words in ((False, "understate the risk"), (True, "meet the good and bad")):
        found = rn.simulate(river, trout, 0, environment=environment, **how)
        assert words in " ".join(str(found).split())
        spreads.append((found.by_time.replicates_high - found.by_time.replicates_low)[1])
    assert spreads[1] > 2 * spreads[0]
    with pytest.raises(rn.RivernetError, match="Give `replicates` too"):
        rn.simulate(river, trout, 0, environment=True)
    with pytest.raises(rn.RivernetError, match="resident-fish has no good and bad years"):
        rn.simulate(river, "resident-fish", 0, environment=True, **how)
