"""Communities from files, points and flags, through the workflows and the command."""

import json
import shutil
from pathlib import Path

import geopandas as gpd
import pandas as pd
import pytest
from test_assess import run  # noqa: F401

import rivernet as rn
from folders import TESTS

# ruff: noqa: F811
STORED = TESTS / "formats/community-1"
RIVER = ("river.geojson", "--barriers", "barriers.csv")
FILE = ("--community", "every-feature.toml")


@pytest.fixture(autouse=True)
def folder(tmp_path, monkeypatch):
    shutil.copytree(STORED, tmp_path, dirs_exist_ok=True)
    monkeypatch.chdir(tmp_path)
    return tmp_path


@pytest.fixture(scope="module")
def river():
    """The dam is halfway up the reach ``main``."""
    return rn.read_network(STORED / "river.geojson", STORED / "barriers.csv")


@pytest.fixture(scope="module")
def by_hand(river):
    fish = rn.load_species(STORED / "fish.toml").model(river, cut="auto")
    return rn.Community(
        dict.fromkeys(["native", "invader", "pike"], fish),
        {("invader", "native"): 1.5, ("native", "invader"): 0.2},
        predation={("pike", "invader"): 1e-4},
        ranges={"native": ["top", "side"], "invader": ["mouth"], "pike": ["mouth"]},
        invaders=["invader"],
    )


def totals(community):
    return rn.equilibrium(community).abundance.groupby("species").sum().to_dict()


def keeps_its_form(name):
    now, then = (json.loads(Path(x, name).read_text()) for x in (".", "results"))
    assert now.keys() >= then.keys()
    now, then = (own.get("community", own["species"])["invader"] for own in (now, then))
    assert now.pop("held_back_by") == then.pop("held_back_by")
    assert {key: now[key] for key in then} == pytest.approx(then)


def test_a_file_equals_the_community_made_by_hand_and_its_results_keep_their_form(run, by_hand):
    said = run("assess", *RIVER, *FILE, "--out", ".")
    assert "native persists with invader and pike, at" in said
    assert "1 barrier holds invader back" in said and "Barriers to keep" in said
    assert "That is measured (A made-up study)" in said
    assert "1 occurrence on the river, and 2 rows of absences" in said
    keeps_its_form("community.json")
    now = json.loads(Path("community.json").read_text())
    found = {name: own["abundance"] for name, own in now["species"].items()}
    assert found == pytest.approx(totals(by_hand))
    assert now["species"]["invader"]["held_back_by"] == ["dam"]
    for name in ("species", "isolation", "new_barriers"):
        now, then = (pd.read_csv(f"{x}/{name}.csv") for x in (".", "results"))
        pd.testing.assert_frame_equal(now[then.columns], then, rtol=1e-6)
    assert gpd.read_file("community.gpkg")["native_abundance"].sum() == pytest.approx(
        found["native"]
    )


def test_a_point_counts_on_its_side_of_a_barrier_and_a_stray_one_is_reported(river):
    def held(where):
        fish = rn.load_community(river, "fish.toml", ranges=where)
        return rn.equilibrium(fish).by_reach["top"] > 0

    def points(*places):
        at = gpd.points_from_xy(*zip(*places, strict=True))
        return gpd.GeoDataFrame(geometry=at, crs=4326).to_crs(32632)

    assert held(points((10, 50.021))) and not held("outlets")
    with pytest.warns(rn.RivernetWarning, match=r"1 occurrence .* row 2 .* 7\d\d m away"):
        assert not held(points((10, 50.019), (9.99, 50.035)))
    with pytest.warns(rn.RivernetWarning, match="both sides of a barrier"):
        assert held(["main"])
    with pytest.raises(rn.RivernetError, match="no occurrence on this river"):
        held(points((11, 50)))


def test_compare_plan_and_simulate_take_a_community(run, folder, river, by_hand):
    (folder / "futures.toml").write_text('format_version = 1\n[scenarios.open]\nremove = ["dam"]')
    said = run("compare", *RIVER, "--species", FILE[1], "--scenarios", "futures.toml", "--out", ".")
    assert "holds invader back: dam" in said and "native does not persist in: open" in said
    row = pd.read_csv("scenarios.csv").iloc[1]
    after = totals(by_hand.changed({"remove": ["dam"]}))
    assert row["invader_abundance"] == pytest.approx(after["invader"])

    keeps_its_form("scenarios.json")

    sort = [{"option": "sort", "cost": 6, "pike_up": 1.0}]
    plan = rn.plan(river, 10, FILE[1], rn.Goal("abundance", of="pike"), options=sort).best
    assert plan.table["option"].to_dict() == {"dam": "sort"}
    assert plan.goals.index.tolist() == ["pike abundance", "invader range"]

    spread = rn.simulate(river, by_hand, time=300)
    assert spread.by_time["abundance"].iloc[-1] == pytest.approx(totals(by_hand)["invader"], 1e-3)
    rn.simulate(river, FILE[1], time=1).write(".")
    keeps_its_form("simulation.json")
    assert spread.reaches["arrival"].isna().to_dict() == {
        x: x == "top" for x in spread.reaches.index
    }


def test_flags_make_a_community_and_a_release_meets_the_others(run, folder):
    (folder / "rival.toml").write_text(
        (folder / "fish.toml").read_text().replace("made-up", "rival")
    )
    two = (*RIVER, "--species", "fish.toml", "--species", "rival.toml")
    rivals = (*two, "--competition", "rival-fish:made-up-fish=2")
    run("simulate", *rivals, "--release", "side", "--time", 200, "--out", ".")
    counts = pd.read_csv("trajectory.csv")
    assert counts["abundance"][0] == 100
    natives = counts["made-up-fish_abundance"]
    assert natives.iloc[-1] < 0.6 * natives[0]
    (folder / "open.toml").write_text('format_version = 1\n[scenarios.open]\nremove = ["dam"]')
    said = run("compare", *rivals, "--scenarios", "open.toml")
    project = """river = "river.geojson"\nbarriers = "barriers.csv"\nscenarios = "open.toml"
    species = ["fish.toml", "rival.toml"]\n"""
    for more in ("", 'known_range = { rival-fish = "outlets" }'):
        (folder / "project.toml").write_text(project + more)
        assert ("holds rival-fish back" in run("compare", "project.toml")) == bool(more)
    assert "made-up-fish does not persist with rival-fish, though it would alone" in said
    assert "Each species by itself made-up-fish persists" in run("assess", *two)
    for flags, cause in [
        (("--competition", "pike:rival-fish=1"), "A species in competition is 'pike'"),
        (("--competition", "rival-fish=1"), "as in brown-trout:brook-trout=1.5"),
        (("--known-range", "rival-fish=seen.cvs"), "no file, no column of the river and no reach"),
        (("--known-range", "outlets"), "Give each species one"),
        (FILE, "Leave out --species"),
    ]:
        assert cause in run("assess", *two, *flags, fails=True)


@pytest.mark.parametrize(
    ("old", "new", "cause"),
    [
        ("format_version = 1", "format_version = 2", "reads up to 1"),
        ("within_m", "witin_m", r"\[species.invader\]: 'witin_m' is not a setting"),
        ('of = "pike"', 'of = "pyke"', r"\[\[predation\]\] number 1: of is 'pyke'. Did you mean"),
        ("value = 0.2\n", "", "number 2: 'value' is missing"),
        ("value = 0.2", "value = -0.2", "competition of native on invader"),
        ('"native"\non = "invader"', '"invader"\non = "native"', "given twice"),
        ('"fish.toml"', '"fosh.toml"', r"\[species.native\]: 'fosh.toml' is neither"),
        ('"side"', '"aside"', "The range of native: There is no reach 'aside'"),
        ("[[predation]]", "[[predation", "not valid TOML"),
    ],
)
def test_a_bad_file_is_told_its_fault(folder, river, old, new, cause):
    (folder / "bad.toml").write_text((folder / FILE[1]).read_text().replace(old, new, 1))
    with pytest.raises(rn.RivernetError, match=cause):
        rn.load_community(river, "bad.toml")


def test_a_community_of_another_river_is_refused(by_hand):
    with pytest.raises(rn.RivernetError, match="different river: only one of them has the reach"):
        rn.assess(rn.generators.chain(2), by_hand)
