"""The command line, as a user runs it."""

import json
import re
import signal
import sys
import warnings
import weakref
from pathlib import Path

import geopandas as gpd
import numpy as np
import pandas as pd
import pyogrio
import pytest
import shapely
from shapely.ops import substring
from typer.testing import CliRunner

import rivernet as rn
from folders import TESTS
from gis import write_lines, write_points, write_text
from rivernet.cli.app import app, main
from rivernet.cli.options import RiverFiles
from rivernet.workflows.assess import Assessment
from rivernet_samples import JACKSBORO

STORED = TESTS / "formats" / "results-1"


@pytest.fixture
def run(capsys, monkeypatch):
    """Returns what was printed, as one line, or the message that the command ended with."""

    def run(*arguments, fails=False):
        monkeypatch.setattr(sys, "argv", ["rivernet", *map(str, arguments)])
        with pytest.raises(SystemExit) as stop, warnings.catch_warnings():
            main()
        assert bool(stop.value.code) == fails, stop.value.code
        return stop.value.code if fails else " ".join(capsys.readouterr().out.split())

    return run


@pytest.fixture(scope="module")
def rare_fish(tmp_path_factory):
    """resident-fish with no capacity: the same growth rate, and no equilibria to solve."""
    blocks = re.split(r"(?=\[\[layers\]\])", rn.load_species("resident-fish").text)
    kept = [block for block in blocks if 'layer = "BevertonHolt"' not in block]
    assert len(kept) == len(blocks) - 1
    return write_text(tmp_path_factory.mktemp("species") / "fish.toml", "".join(kept))


@pytest.fixture
def rate(run, rare_fish, tmp_path, monkeypatch):
    monkeypatch.setattr("rivernet.analysis.budgets.budget_curves", lambda *_: None)

    def rate(rivers, *options):
        run("assess", rivers, "--species", rare_fish, "--out", tmp_path / "out", *options)
        return summary_in(tmp_path / "out")["growth_rate"]

    return rate


def summary_in(folder):
    return json.loads((folder / "summary.json").read_text())


def contents(folder):
    return {path.name: path.read_bytes() for path in folder.iterdir()}


def test_oswego(run, data, rare_fish, tmp_path):
    rivers, dams = data / "oswego/oswego.gpkg", data / "oswego/nid_dams.gpkg"
    options = ["--species", rare_fish, "--passability", 0.3, "--out", tmp_path]
    printed = run("assess", rivers, "--barriers", dams, *options)
    summary, reaches = summary_in(tmp_path), gpd.read_file(tmp_path / "reaches.gpkg")
    assert (summary["reaches"], round(summary["length_km"])) == (6295, 11145)
    assert (summary["barriers"], summary["barriers_not_placed"]) == (87, 24)
    assert summary["growth_bounds"][0] <= summary["growth_rate"] <= summary["growth_bounds"][1]
    source = gpd.read_file(rivers)
    assert reaches["reach"].tolist() == source["COMID"].tolist()
    np.testing.assert_allclose(reaches["length_km"], source["LENGTHKM"])
    np.testing.assert_allclose(*(shapely.length(f.geometry.to_numpy()) for f in (reaches, source)))
    assert reaches["contribution"].sum() == pytest.approx(1)
    for index in ("dci_p", "dci_d"):
        assert np.average(reaches[index], weights=reaches["length_km"]) == pytest.approx(
            summary[index]
        )
    table = pd.read_csv(tmp_path / "barriers.csv")
    assert set(table["reach_above"]) <= set(source["COMID"])
    about = pyogrio.read_info(tmp_path / "reaches.gpkg")["layer_metadata"]["DESCRIPTION"]
    for output in (printed, about, str(summary), (tmp_path / "barriers.csv").read_text()):
        assert "assumed 0.3 each way" in output
        assert "an illustration" in output
    assert f"persists. Its growth rate is {summary['growth_rate']:.4f}" in printed


def test_the_graph_is_let_go_before_the_work(run, monkeypatch):
    """On a continent it is a gigabyte, and a call with ``**`` would hold it."""
    graphs, alive, read = [], [], RiverFiles.read_quietly

    def remembered(files):
        graphs.append(weakref.ref(graph := read(files)))
        return graph

    monkeypatch.setattr(RiverFiles, "read_quietly", remembered)
    monkeypatch.setattr("rivernet.workflows.assess._MANY_CELLS", 0)
    monkeypatch.setattr(Assessment, "_plan", lambda *_: alive.append(graphs[0]()) or sys.exit(0))
    run("assess", JACKSBORO / "rivers.shp")
    assert alive == [None]


def test_without_a_species(run, tmp_path):
    rivers = write_text(tmp_path / "r.csv", "id,to,length_km\n1,,1\n2,1,1\n")
    dams = write_text(tmp_path / "d.csv", "reach\n2\n")
    printed = run("assess", rivers, "--barriers", dams, "--out", tmp_path / "out")
    for words in ("--species", "DCI-P 50.00", "DCI-D 50.00", "assumed impassable", "--passability"):
        assert words in printed
    assert summary_in(tmp_path / "out")["growth_rate"] is None
    assert pyogrio.read_dataframe(tmp_path / "out/reaches.gpkg")["dci_d"].tolist() == [100, 0]


@pytest.mark.parametrize("barriers", [[], ["--barriers", JACKSBORO / "barriers.csv"]])
def test_cutting_the_lines_differently_hardly_moves_the_rate(rate, tmp_path, barriers):
    lines, rng = gpd.read_file(JACKSBORO / "rivers.shp"), np.random.default_rng(0)
    rows = []
    for flow, line in zip(lines["flow_m3s"], lines.geometry, strict=True):
        cuts = np.r_[0, np.sort(rng.uniform(0.05, 0.95, rng.integers(0, 5))), 1]
        rows += [
            (flow, substring(line, *cuts[at : at + 2], normalized=True))
            for at in range(len(cuts) - 1)
        ]
    gpd.GeoDataFrame(rows, columns=["flow_m3s", "geometry"], crs=lines.crs).to_file(
        tmp_path / "r.gpkg"
    )
    as_drawn = rate(JACKSBORO / "rivers.shp", *barriers)
    assert rate(tmp_path / "r.gpkg", *barriers) == pytest.approx(as_drawn, rel=0.002)


def test_a_fully_passable_barrier_hardly_moves_the_rate(rate, tmp_path):
    dams = pd.read_csv(JACKSBORO / "barriers.csv")[["longitude", "latitude"]]
    dams.to_csv(tmp_path / "d.csv", index=False)
    open_dams = rate(JACKSBORO / "rivers.shp", "--barriers", tmp_path / "d.csv", "--passability", 1)
    assert open_dams == pytest.approx(rate(JACKSBORO / "rivers.shp"), rel=0.002)


@pytest.mark.parametrize("km", [0.2, 2, 20])
def test_one_long_reach_is_cut_to_near_the_limit(rate, tmp_path, km):
    rivers = write_text(tmp_path / "r.csv", f"id,to,length_km\n1,,{km}\n")
    limit = rn.load_species("resident-fish").model(
        rn.cut_reaches(rn.read_network(rivers), km / 4000)
    )
    assert rate(rivers) == pytest.approx(rn.growth(limit).rate, rel=0.001)


def test_a_dam_with_no_river_above_it_is_no_refuge(rate, tmp_path):
    rivers = write_lines(tmp_path / "r.shp", [[(0, 1000), (0, 0)]])
    dams = write_points(tmp_path / "d.shp", [(0, 1030)])
    free = rate(rivers)
    assert free < 1
    assert rate(rivers, "--barriers", dams) == pytest.approx(free, rel=0.002)
    [dam] = pd.read_csv(tmp_path / "out/barriers.csv").itertuples()
    assert (dam.pass_up, dam.growth_gain, dam.dci_p_gain) == (0, 0, 0)


@pytest.mark.parametrize(("cell", "words"), [("NaN", "is 'NaN' at reach 2"), ("-1", "'quality'")])
def test_a_bad_value_that_only_the_species_reads(run, tmp_path, cell, words):
    rivers = write_text(tmp_path / "r.csv", f"id,to,length_km,quality\n1,,1,0.5\n2,1,1,{cell}\n")
    assert words in run("assess", rivers, "--species", "resident-fish", fails=True)


def test_a_species_that_hops_is_not_cut(run, tmp_path):
    species = write_text(
        tmp_path / "s.toml",
        'format_version = 1\nname = "hopper"\nlayers = [{layer = "Growth", offspring = 0.5, '
        'survival = 0.5}, {layer = "Hop"}]\n',
    )
    printed = run("assess", write_lines(tmp_path / "r.shp"), "--species", species)
    assert "moves reach by reach" in printed
    assert "at the threshold" in printed


def test_users_text_stays_text(run, tmp_path):
    rivers = write_lines(tmp_path / "r.gpkg", Reach_Note=["a", "b", "c"], DCI_P=[1, 2, 3])
    dams = write_text(tmp_path / "d.csv", "id,reach,name\n=1+1,1,[red]\x1b[2J\n")
    printed = run("assess", rivers, "--barriers", dams, "--out", tmp_path / "out")
    assert "[red]\\x1b[2J" in printed
    assert pd.read_csv(tmp_path / "out/barriers.csv")["barrier"].tolist() == ["'=1+1"]
    assert gpd.read_file(tmp_path / "out/reaches.gpkg")["file_DCI_P"].tolist() == [1, 2, 3]


@pytest.mark.parametrize("failing", ["to_csv", "replace"])
def test_a_failed_run_leaves_earlier_results_whole(run, tmp_path, monkeypatch, failing):
    rivers, out = write_lines(tmp_path / "r.shp"), tmp_path / "out"
    run("assess", rivers, "--out", out)
    (out / "mine.txt").write_text("keep")
    before = contents(out)
    assert "passability is 3" in run("assess", rivers, "--passability", 3, "--out", out, fails=True)
    owner = pd.DataFrame if failing == "to_csv" else Path
    real = getattr(owner, failing)

    def full_disk(self, *arguments, **options):
        if failing == "to_csv" or self.name == "summary.json":
            raise OSError("No space left")
        return real(self, *arguments, **options)

    monkeypatch.setattr(owner, failing, full_disk)
    message = run("assess", rivers, "--species", "resident-fish", "--out", out, fails=True)
    assert "No space left" in message
    assert contents(out) == before


def test_results_never_replace_an_input(run, tmp_path):
    rivers, dams = (
        write_lines(tmp_path / "r.shp"),
        write_text(tmp_path / "barriers.csv", "reach\n1\n"),
    )
    assert "your input" in run("assess", rivers, "--barriers", dams, "--out", tmp_path, fails=True)
    assert "Cannot write into" in run("assess", rivers, "--out", dams / "out", fails=True)
    assert dams.read_text() == "reach\n1\n"


def test_results_keep_all_of_format_version_1(run, tmp_path, monkeypatch):
    monkeypatch.chdir(STORED / "inputs")
    run(
        "assess",
        "rivers.shp",
        "--barriers",
        "dams.csv",
        "--species",
        "fish.toml",
        "--out",
        tmp_path,
    )
    then, now = summary_in(STORED), summary_in(tmp_path)
    assert then["format_version"] == 1
    assert {key: type(now[key]) for key in then} == {
        key: type(value) for key, value in then.items()
    }
    for key in ("reaches", "length_km", "dci_p", "dci_d", "fragments", "species"):
        assert now[key] == pytest.approx(then[key])
    # The stored rate is that of a coarser scheme, and lies within the accuracy stated for it.
    with pytest.warns(rn.RivernetWarning):
        river = rn.read_network("rivers.shp", "dams.csv")
    limit = rn.growth(rn.load_species("fish.toml").model(river, cut=0.0005)).rate
    assert abs(now["growth_rate"] - limit) < abs(then["growth_rate"] - limit) < 8e-4
    for name in ("barriers.csv", "barriers_not_placed.csv"):
        stored = pd.read_csv(STORED / name)
        written = pd.read_csv(tmp_path / name)[stored.columns]
        pd.testing.assert_frame_equal(written, stored, atol=8e-4, rtol=0)
    stored, written = (gpd.read_file(folder / "reaches.gpkg") for folder in (STORED, tmp_path))
    columns = stored.columns.drop("geometry")
    pd.testing.assert_frame_equal(written[columns], stored[columns], atol=8e-3, rtol=0)
    # The stored lines were reprojected and back, which moved them by under a micrometre.
    assert written.geom_equals_exact(stored, 1e-6).all()


def test_a_printed_species_file_loads(run, tmp_path):
    assert "resident-fish A made-up resident fish" in run("species")
    printed = CliRunner().invoke(app, ["species", "resident-fish"]).stdout
    path = write_text(tmp_path / "s.toml", printed)
    assert rn.load_species(path) == rn.load_species("resident-fish")


def test_an_absent_file_is_named(run, tmp_path):
    message = run("assess", tmp_path / "absent.shp", fails=True)
    assert message == f"Error: There is no file {tmp_path / 'absent.shp'}. Check the path."


def test_passable_barriers_are_not_ranked(run, tmp_path):
    rivers = write_text(tmp_path / "r.csv", "id,to,length_km\n1,,1\n2,1,1\n")
    dams = write_text(tmp_path / "d.csv", "reach\n2\n")
    for passability, said in ((1, True), (0.9, False)):
        printed = run("assess", rivers, "--barriers", dams, "--passability", passability)
        assert ("no removal gains anything" in printed) == said != ("The best for" in printed)


def test_nobody_is_told_to_remove_a_waterfall(run, tmp_path):
    rivers = write_text(tmp_path / "r.csv", "id,to,length_km\n1,,1\n2,1,1\n3,2,1\n")
    dams = write_text(tmp_path / "d.csv", "reach,barrier_type\n2,Waterfall\n3,dam\n")
    printed = run("assess", rivers, "--barriers", dams, "--out", tmp_path)
    for output in (printed, (tmp_path / "report.html").read_text("utf-8")):
        assert "includes 1 natural barrier." in output
    assert re.findall(r"data-barrier=.\d+.>(\w+)", output) == ["Dam"]


def test_ctrl_c_while_writing_leaves_earlier_results_whole(run, tmp_path, monkeypatch):
    rivers, out = write_lines(tmp_path / "r.shp"), tmp_path / "out"
    run("assess", rivers, "--out", out)
    before = contents(out)

    def ctrl_c(*_, **__):
        assert signal.getsignal(signal.SIGINT) != signal.SIG_DFL
        raise KeyboardInterrupt

    monkeypatch.setattr(pd.DataFrame, "to_csv", ctrl_c)
    assert run("assess", rivers, "--out", out, fails=True) == 130
    assert contents(out) == before
