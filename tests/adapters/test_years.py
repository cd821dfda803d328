"""Tables of years and of outfalls, as users bring them."""

import sys

import networkx as nx
import pandas as pd
import pytest

import rivernet as rn
from rivernet import layers
from rivernet.cli.app import main

LONG = "Year,COMID,Quality\n2030,1,1.0\n2030,2,0.9\n2031,1,0.5\n2031,2,0.25\n"
WIDE = "COMID;name;2030;2031\n1;lower;1,0;0,5\n2;upper;0,9;0,25\n"
FISH = """format_version = 2
name = "fish"
description = "Made up."
illustrative = true
time = "discrete"
step = "year"
[[layers]]
layer = "Growth"
offspring = "quality"
survival = 0.5
[[layers]]
layer = "BevertonHolt"
capacity_per_km = 100
"""


@pytest.fixture
def river():
    made = nx.DiGraph([(2, 1)])
    nx.set_node_attributes(made, 1.0, "length_km")
    return made


def written(tmp_path, text, name="years.csv"):
    (tmp_path / name).write_text(text)
    return tmp_path / name


@pytest.mark.parametrize("text", [LONG, WIDE])
def test_a_row_or_a_column_for_each_year(river, tmp_path, text):
    table = rn.read_years(written(tmp_path, text), river, attribute="quality")
    rows = table.set_index(["year", "reach"]).quality.to_dict()
    assert rows == {(2030, 1): 1, (2030, 2): 0.9, (2031, 1): 0.5, (2031, 2): 0.25}


def test_what_does_not_match_is_said(river, tmp_path):
    with pytest.warns(rn.RivernetWarning) as said:
        table = rn.read_years(written(tmp_path, LONG.replace(",2,", ",9,")), river)
    assert "1 reach that the river lacks" in str(said[0].message)
    assert "no rows for 1 reach" in str(said[1].message)
    assert table.reach.tolist() == [1, 1]
    for text, cause in [
        (LONG.replace("0.5", ""), "Quality is blank at row 4"),
        (LONG.replace("0.5", "warm"), "'warm' at row 4"),
        (LONG.replace("2031,1", "2030.5,1"), "row 4 of years.csv is not whole"),
        (LONG.replace("Year", "When"), "no column named year"),
        (LONG.replace("COMID", "Where"), "no column of reach ids"),
        (LONG.replace(",1,", ",a,").replace(",2,", ",b,"), "No row .* matches a reach"),
    ]:
        with pytest.raises(rn.RivernetError, match=cause):
            rn.read_years(written(tmp_path, text), river)


def test_the_commands_follow_a_table(river, tmp_path, monkeypatch, capsys):
    rn.write_network(river, tmp_path / "river.graphml")
    given = [tmp_path / "river.graphml", "--species", written(tmp_path, FISH, "fish.toml")]

    def run(command, text, *more):
        words = [command, *given, "--years", written(tmp_path, text), *more]
        monkeypatch.setattr(sys, "argv", ["rivernet", *map(str, words)])
        with pytest.raises(SystemExit) as stop:
            main()
        return stop.value.code or " ".join(capsys.readouterr().out.split())

    assert "equilibrium for 2030, with 180" in run("simulate", LONG, "--out", tmp_path / "out")
    last = 100 * (0.5 + 0.5 / 2) + 80 * (0.5 + 0.25 / 1.8)
    numbers = pd.read_csv(tmp_path / "out" / "trajectory.csv").set_index("time").abundance
    assert numbers.to_dict() == pytest.approx({2030: 180, 2031: 180, 2032: last})
    assert f"numbers go from 180 to {last:.0f}" in run("assess", LONG)
    assert "no year 2031" in run("simulate", LONG.replace("2031", "2032"))


def test_outfalls_on_one_reach_add_up_though_a_barrier_divides_it():
    river = rn.sample_network()
    part = next(reach for reach, whole in river.nodes(data="parent_reach") if whole is not None)
    place = river.nodes[part]["geometry"].interpolate(0.5, normalized=True)
    works = pd.DataFrame({"x": place.x, "y": place.y, "load_kg_day": [15, 5]})
    works = works.assign(effluent_m3s=[0.1, 0.3], effluent_mg_l=[8, 4])
    river = rn.join_attributes(river, works, crs=river.graph["crs"])
    names = {name: name for name in ("load_kg_day", "effluent_m3s", "effluent_mg_l")}
    life = [layers.PointSources(**names), layers.Growth(1, 0.5), layers.DoseResponse(1)]
    loads = rn.rank_sources(rn.DiscreteModel(river, life)).load_kg_day.to_dict()
    assert loads == pytest.approx({river.nodes[part]["parent_reach"]: 20 + 86.4 * (0.8 + 1.2)})
