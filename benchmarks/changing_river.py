"""Warming, old dams and an outfall on New Hope Creek: what they show, and what they cost.

The river, its dams and their years are real. The trout, temperatures and loads are made up. Name
the parts to run, of: costs, warming, futures, history, outfalls, accuracy.
"""

import sys
import time
import warnings

import networkx as nx
import pandas as pd
from machine import DATA
from viability_accuracy import ROUGH, dammed, models

import rivernet as rn
from rivernet import layers

START = 2025


def seconds(work, times=1):
    """The least processor time of some runs."""
    found = []
    for _ in range(times):
        start = time.process_time()
        work()
        found.append(time.process_time() - start)
    return min(found)


def trout_in(river):
    """Summers run from 14 °C in the least brooks to 21 °C at the outlet."""
    river = river.copy()
    drainage = pd.Series(dict(river.nodes(data="drainage_km2")))
    nx.set_node_attributes(river, (14 + 7 * drainage.rank(pct=True)).to_dict(), "temperature_c")
    return rn.load_species("brook-trout").model(river, cut="auto")


def warmed(model, each_year):
    return rn.Timeline(model, START, trend={"temperature_c": each_year})


def costs(river):
    """The equal years are those of the plain model, with no timeline at all."""
    trout, fish = trout_in(river), rn.load_species("resident-fish").model(river, cut="auto")
    hot, poor = warmed(trout, 0.05), rn.Timeline(fish, START, trend={"quality": -0.002})
    jobs = {
        "Trajectory": (lambda own, t: rn.trajectory(own, None, t), 5),
        "Simulation, 100 replicates": (
            lambda own, t: rn.simulate_individuals(own, None, t, replicates=100),
            1,
        ),
        "Viability, 1,000 replicates": (lambda own, t: rn.viability(own, t, replicates=1000), 1),
    }
    cases = [(name, "brook trout", hot) for name in jobs] + [("Trajectory", "resident fish", poor)]
    for name, species, future in cases:
        job, times = jobs[name]
        job(future, 2)
        same, changing = (
            seconds(lambda own=own, job=job: job(own, 100), times) for own in (future.model, future)
        )
        print(
            f"{name}, {species}: 100 equal years {same:.2f} s, 100 different years "
            f"{changing:.2f} s, {changing / same:.1f} times"
        )


def warming(river):
    future = warmed(trout_in(river), 0.07)
    print(rn.trajectory(future, None, 60).total[[2025, 2055, 2085]].round().to_dict())
    print(f"Equilibrium of 2085: {rn.equilibrium(future.at(2085)).total:,.0f}")
    columns = ["secure_km_gain", "secure_km_error"]
    for year in (2025, 2055):
        # The 30 years that follow, for a removal made in that year.
        ahead = rn.Timeline(future.at(year), year, trend={"temperature_c": 0.07})
        table = rn.rank_barriers(ahead, viability={"t": 30})
        found = rn.viability(ahead, 30)
        print(year, found, f"{(found.stretches.persistence < 0.95).sum()} stretches at risk")
        print(table[columns].head(5).round(3).to_string())


def futures(river):
    trout = trout_in(river)
    ahead = {"steady": trout, "mild": warmed(trout, 0.03), "hot": warmed(trout, 0.09)}
    print(rn.rank_futures(ahead, 2085, viability={"replicates": 400}).head(8).round(3).to_string())


def history(river):
    table = rn.already_lost(trout_in(river), START)
    dated = table.dropna(subset=["years_isolated", "lost"]).query("empty_if_open < 0.5")
    print(table.drop(columns="undated").round(2).to_string())
    print(f"{len(dated)} dated stretches, {dated.lost.sum():.1f} expected to be lost")
    groups = dated.groupby(pd.cut(dated.habitat_km, [0, 0.25, 0.5, 1, 1000]), observed=True)
    print(groups.agg({"reach": "size", "lost": "mean", "years_isolated": "median"}).round(2))


def outfalls(river):
    flows = pd.Series(dict(river.nodes(data="discharge_m3s")))
    reaches = [(flows - flow).abs().idxmin() for flow in (0.1, 1.0)]
    works = layers.PointSources(dict.fromkeys(reaches, 20.0), 0.3, velocity_ms=0.2)
    life = [works, *rn.load_species("resident-fish").layers, layers.DoseResponse(lc50=1, slope=2)]
    model = rn.DiscreteModel(river, life, assume={"quality": 1}, cut="auto")
    print(f"{rn.equilibrium(model).total:,.0f} fish")
    print(rn.rank_sources(model).assign(discharge_m3s=flows).round(3))
    for reach in reaches:
        print(f"Keeping 95% at {reach}: {rn.largest_load(model, reach, keep=0.95):.3g} kg a day")


def accuracy(_):
    """Viability against individuals, on made-up rivers of nine stretches in rough years."""
    for seed in (9, 10):
        for name, model in list(models(dammed(seed, 9)))[:3]:
            edits = {START + 20: {"remove": ["b1", "b2", "b5"]}}
            future = rn.Timeline(model, START, trend={"quality": -0.008}, edits=edits)
            pairs = {("invader", "native"): 1.2, ("native", "invader"): 0.5}
            leaky = model.changed({"pass_up": 0.01})
            both = rn.Community({"native": leaky, "invader": leaky}, pairs, ranges={"invader": [0]})
            for label, subject in {"constant": model, "timeline": future, "invasion": both}.items():
                how = {"environment": ROUGH, "species": "native" if subject is both else None}
                found = rn.viability(subject, 50, **how).persistence
                runs = rn.simulate_individuals(subject, None, 50, replicates=600, times=[], **how)
                expected = runs.occupancy.iloc[-1]
                print(
                    f"{name}, {label}: {expected.between(0.05, 0.95).sum()} chances in doubt, "
                    f"largest difference {(found - expected).abs().max():.3f}",
                    flush=True,
                )


def main():
    warnings.simplefilter("ignore", rn.RivernetWarning)
    river = rn.read_network(
        DATA / "new-hope" / "new_hope.gpkg", DATA / "new-hope" / "nid_new_hope.gpkg"
    )
    parts = {own.__name__: own for own in (costs, warming, futures, history, outfalls, accuracy)}
    for name in sys.argv[1:] or ["costs"]:
        parts[name](river)


if __name__ == "__main__":
    main()
