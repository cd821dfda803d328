"""Stages, seasons and travel over land on large rivers; compiling a model, and changing one.

Usage: python benchmarks/large_models.py
"""

import made_up_rivers as made_up
import networkx as nx
from machine import row, timed

import rivernet as rn
from rivernet import layers

JOURNEYS = [made_up.THREE_STAGES, layers.Journey(0.3, 0.2, distance_km=3, outlet="drift")]
MONTH = [made_up.TWO_STAGES, layers.Hop(0.3, 0.1, outlet="drift")]
MONTHS = [layers.Seasons({"month": MONTH}, repeat=12)]


def flying(distance_km):
    flight = layers.Overland(0.3, distance_km, stage="adult", cutoff_error=1e-3)
    return [made_up.TWO_STAGES, layers.Hop(0.3, 0.1, "drift", stage="young"), flight]


def basin(reaches):
    """A square basin with one reach to a square kilometre."""
    side = round(reaches**0.5)
    return made_up.with_habitat(rn.generators.optimal_channel_network(side, side, sweeps=1))


def solve(job, make, reaches, life, target_s=None):
    _ = rn.growth(rn.DiscreteModel(make(900), life)).tied  # Loads the kernels.
    river = make(reaches)
    compile_s, model = timed(lambda: rn.DiscreteModel(river, life))
    rate_s, result = timed(lambda: rn.growth(model))
    vectors_s, _ = timed(lambda: (result.distribution, result.reproductive_value))
    if isinstance(life[-1], layers.Overland):
        moves = max(len(flow.source) for flow in model.steps[-1].flows)
        job += f" with {moves / len(river):.0f} neighbours a reach"
    total_s = compile_s + rate_s + vectors_s
    error = (result.bounds[1] - result.bounds[0]) / result.rate
    row(
        f"{job}, {len(river):,} reaches",
        f"under {target_s} s" if target_s else "",
        f"{total_s:.1f} s: {compile_s:.1f} to compile, {rate_s:.1f} for the rate (to within "
        f"{error:.0e}), {vectors_s:.1f} for both vectors",
        total_s < target_s if target_s else None,
    )


def compile_and_change(reaches):
    river = made_up.tree(reaches)
    peer_s, _ = timed(lambda: nx.to_scipy_sparse_array(river), 2)
    own_s, model = timed(lambda: rn.DiscreteModel(river, made_up.UNEVEN), 2)
    row(
        f"graph to compiled model, {reaches:,} reaches",
        "at most 3 times `networkx.to_scipy_sparse_array`",
        f"{own_s / peer_s:.1f} times ({own_s:.1f} s)",
        own_s <= 3 * peer_s,
    )
    river.clear()  # So that it cannot be walked.
    change_s, changed = timed(lambda: model.changed({"Hop.down": 0.3}), 2)
    shared = changed.system.structure is model.system.structure
    row(
        f"a new parameter value on a compiled model, {reaches:,} reaches",
        "no walk over the graph, no new symbolic work",
        f"{change_s:.2f} s with the graph emptied; ordering {'shared' if shared else 'redone'}",
        shared,
    )


def main():
    solve("three stages with `Journey`", made_up.tree, 100_000, JOURNEYS, 3)
    solve("two stages, twelve months", made_up.tree, 10_000, MONTHS, 3)
    solve("two stages, `Overland`", basin, 50_000, flying(0.38), 5)
    solve("two stages, `Overland`", basin, 50_000, flying(0.43))
    compile_and_change(1_000_000)


if __name__ == "__main__":
    main()
