"""All the layers in one model, on a braided river with dams."""

import networkx as nx
import numpy as np
import pytest

import rivernet as rn
from rivernet import layers
from rivernet.layers import By, Exp, Product


@pytest.mark.filterwarnings("ignore:.*not placed")
def test_every_layer_on_new_hope(data):
    folder = data / "new-hope"
    river = rn.read_network(
        folder / "new_hope.gpkg", barriers=folder / "nid_new_hope.gpkg", passability=0.4
    )
    river = rn.generators.link_headwaters(river, 0.6)
    rng = np.random.default_rng(0)
    for name, low, high in (("quality", 0.5, 1), ("landscape", -0.05, 0), ("toxin_in", -0.02, 0)):
        nx.set_node_attributes(river, {reach: rng.uniform(low, high) for reach in river}, name)
    large = sorted(river, key=lambda reach: -river.nodes[reach]["drainage_km2"])
    spring = [
        layers.FromOcean("at sea", "adult", 0.6, mortality_per_km=0.003),
        layers.HabitatGrowth("quality", "silt", Product([0.9, Exp("toxin")]), young_apart=True),
        layers.Hop(0.2, 0.1, 0.3, "young", per_branch=True, steps=2, cost=0.02),
        layers.Overland(0.1, 0.06, "young", weight="length_km", cost=0.1, cutoff_error=1e-9),
    ]
    autumn = [
        layers.LifeCycle(
            transitions={
                ("young", "young"): By("level_from_top", [0.5], otherwise=0.4),
                ("young", "adult"): 0.3,
                ("adult", "adult"): 0.8,
                ("at sea", "at sea"): 0.7,
            }
        ),
        layers.Journey(0.3, 0.2, 2, "drift", "adult", pass_up=0.6),
        layers.BiasedWalk(0.3, 0.2, "young"),
        layers.OverlandLinks(0.1, "adult"),
        layers.PortToPort(0.1, 5, {large[n]: n for n in (5, 20, 40, 80)}, "young"),
        layers.MatrixPathway(0.2, {(large[3], large[100]): 0.9}, "adult"),
        layers.ToOcean("young", "at sea", 0.3),
    ]
    listed = [
        layers.DownstreamTransport("landscape", 0.2, into="silt"),
        layers.DownstreamTransport("toxin_in", 0.05, into="toxin"),
        layers.Seasons({"spring": spring, "autumn": autumn}),
    ]
    model = rn.DiscreteModel(river, listed)
    rate = rn.growth(model).rate
    rivers_own = {"landscape", "toxin_in", "quality", "length_km", "pass_down"}

    def slope(name, at):
        step = 1e-6
        higher, lower = (rn.growth(model.changed({name: at(h)})).rate for h in (step, -step))
        return (higher - lower) / (2 * step)

    for name in sorted(rivers_own):
        found = rn.sensitivity(model, name)
        sites = river.edges if name == "pass_down" else river.nodes
        now = {s: sites[s][name] for s in sites if name in sites[s]}
        nudge = {site: rng.uniform(0.5, 1) * (now[site] != 0) for site in now}
        expected = slope(name, lambda h, now=now, by=nudge: {s: now[s] + h * by[s] for s in now})
        assert sum(found[s] * nudge[s] for s in now) == pytest.approx(expected, rel=1e-5), name
    parameters = {
        "DownstreamTransport#1.decay_per_km": 0.2,
        "FromOcean.mortality_per_km": 0.003,
        "Hop.up": 0.1,
        "Hop.outlet": 0.3,
        "Overland.distance_km": 0.06,
        "Overland.cost": 0.1,
        "LifeCycle.transitions[at sea -> at sea]": 0.7,
        "Journey.pass_up": 0.6,
        "BiasedWalk.bias": 0.2,
        "OverlandLinks.rate": 0.1,
        "PortToPort.distance_km": 5,
        "MatrixPathway.rate": 0.2,
        "ToOcean.rate": 0.3,
    }
    for name, value in parameters.items():
        expected = slope(name, lambda h, value=value: value + h)
        found = rn.sensitivity(model, name).sum()
        print(name, found, expected)
        assert found == pytest.approx(expected, rel=1e-5, abs=2e-8 * rate), name
