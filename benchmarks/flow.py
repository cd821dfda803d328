"""Periodic growth on a long river and on the Oswego, and extinction under a long gauge record.

Usage: python benchmarks/flow.py
"""

import calendar
import warnings

import numpy as np
import pandas as pd
from machine import DATA, row, timed

import rivernet as rn
from rivernet import layers

VELOCITY = "AdvectionDiffusion.velocity"


def long_river():
    life = layers.LifeCycle(births={("alga", "alga"): 2.0}, deaths={"alga": 0.1})
    drift = layers.AdvectionDiffusion(velocity=2, diffusion=0.6, boundary="hostile")
    river = rn.generators.chain(2000)
    for reach in river:
        river.nodes[reach]["length_km"] = 0.25
    return rn.ContinuousModel(river, [life, drift]), [(2.5, {VELOCITY: 1}), (2.5, {VELOCITY: 3})]


def oswego():
    """NHDPlus's monthly discharges. The species and its velocities are made up."""
    with warnings.catch_warnings():
        warnings.simplefilter("ignore", rn.RivernetWarning)
        river = rn.read_network(
            DATA / "oswego/oswego.gpkg", barriers=DATA / "oswego/nid_dams.gpkg", passability=0.5
        )
    life = layers.LifeCycle(births={("nymph", "nymph"): 0.02}, deaths={"nymph": 0.01})
    drift = layers.AdvectionDiffusion(1, 5, stage="nymph", entry=0.05, settling=2)
    schedule = []
    for month in range(1, 13):
        discharge = pd.Series(dict(river.nodes(data=f"QE_{month:02}")))
        days = calendar.monthrange(2023, month)[1]
        schedule.append((days, {VELOCITY: 2 * (1 + discharge) ** 0.3}))
    return rn.ContinuousModel(river, [life, drift]), schedule


def gauged_reach(days):
    flow = pd.Series(np.random.default_rng(0).lognormal(0, 0.7, days))
    velocity = rn.drift.Record(4 * flow**0.3)
    return rn.drift.Reach(
        birth=0.02, death=0.01, velocity=velocity, diffusion=1, length=20, settling=20, entry=0.05
    )


def main():
    rn.periodic_growth(*long_river(), tolerance=0.1)  # Compiles the kernels.
    gauged_reach(2).extinction(1, benthic=1)
    for name, (model, schedule) in {
        "periodic growth, a drifting chain of 2,000 reaches": long_river(),
        "periodic growth, Oswego, 12 months, 2 stages": oswego(),
    }.items():
        seconds, result = timed(lambda m=model, s=schedule: rn.periodic_growth(m, s))
        row(name, "none", f"{seconds:.1f} s; {result.rate:.7g} ± {result.error:.1g}", None)
    reach = gauged_reach(36_525)
    seconds, _ = timed(lambda: reach.extinction(36_525, benthic=50))
    row("extinction with a benthos, 100 years of daily readings", "none", f"{seconds:.1f} s", None)


if __name__ == "__main__":
    main()
