"""Scans of new barriers and of changed reaches."""

import json
import math
from pathlib import Path

import networkx as nx
import pytest

import rivernet as rn
from rivernet import layers
from rivernet.analysis.scans import scan_barrier_sites
from rivers import binary_tree, chain


def cases(name):
    return json.loads((Path(__file__).parent / "reference" / name).read_text())["cases"]


@pytest.mark.parametrize("case", cases("barriers.json"))
def test_samia_2015_through_the_scan(case):
    river = chain(7) if case["shape"] == "linear" else binary_tree(7)
    levels = nx.shortest_path_length(river, target=0)
    for reach, level in levels.items():
        river.add_node(reach, offspring=math.exp(0.5 * case["rho"] ** level))
    life = [layers.Growth("offspring", 0.5), layers.Hop(0.25, 0.25, outlet=case["outlet"])]
    deaths = dict.fromkeys(("mortality_up", "mortality_down"), case["mortality"])
    scan = scan_barrier_sites(rn.DiscreteModel(river, life), pass_up=0.5, pass_down=0.5, **deaths)
    expected = [case["growth"][levels[above] - 1] for above, _ in scan.index]
    assert scan.tolist() == pytest.approx(expected, abs=1e-9)
    assert scan.index.tolist() == list(river.edges)
