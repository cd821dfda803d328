"""Other packages add layers and readers through entry points."""

import pytest

import rivernet as rn
from gis import write_text
from rivernet.plugins import registered

MODULE = """
from dataclasses import dataclass
import networkx as nx
from rivernet import layers

@dataclass(frozen=True)
class Harvest(layers.FlowLayer):
    share: float

    def flows(self, river):
        yield layers.Flow.loss(river.states("all"), river.by_reach(self.share, "share"))

class Chains:
    def recognises(self, path):
        return path.suffix == ".chain"

    def read(self, path, options):
        return nx.path_graph(path.read_text().split(), nx.DiGraph)
"""
ENTRY_POINTS = """
[rivernet.layers]
Harvest = outsider:Harvest
Broken = outsider:Absent
[rivernet.readers]
chains = outsider:Chains
"""


@pytest.fixture
def outsider(tmp_path, monkeypatch):
    write_text(tmp_path / "outsider.py", MODULE)
    (info := tmp_path / "outsider-1.dist-info").mkdir()
    write_text(info / "METADATA", "Name: outsider\nVersion: 1\n")
    write_text(info / "entry_points.txt", ENTRY_POINTS)
    monkeypatch.syspath_prepend(tmp_path)
    registered.cache_clear()
    yield
    registered.cache_clear()


def test_an_outsider_s_layer_and_reader_work_beside_a_broken_one(outsider, tmp_path):
    river = rn.read_network(write_text(tmp_path / "r.chain", "brook river"))
    text = 'format_version = 1\nname = "x"\n[[layers]]\nlayer = "Harvest"\nshare = 0.25\n'
    with pytest.warns(rn.RivernetWarning, match="'Broken'"):
        species = rn.load_species(write_text(tmp_path / "s.toml", text))
    assert list(river.edges) == [("brook", "river")]
    assert rn.growth(species.model(river)).rate == 0.75
