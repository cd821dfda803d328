"""Extinction from every reach of the Mississippi, and simulations on the sample watershed."""

import numpy as np
from machine import DATA, row, timed

import rivernet as rn
from rivernet import layers

TARGET_S = 10


def ultimate_extinction(river, name, build):
    """Each run has a new model, so the time includes its growth rate and the symbolic work."""
    seconds, chances = timed(rn.establishment_probability, 2, setup=lambda: build(river))
    job = f"Ultimate extinction from each of the Mississippi's {len(river):,} reaches: {name}"
    measured = f"{seconds:.2f} s; {np.mean(chances > 1e-6):.0%} of states above 1 in a million"
    row(job, f"under {TARGET_S} s", measured, seconds < TARGET_S)


def drifting(river, rate):
    """A species that drifts, with the offspring that give this growth rate."""
    drift = layers.Hop(0.375, 0.125, outlet="drift")
    kept = rn.growth(rn.DiscreteModel(river, [drift])).rate
    return rn.DiscreteModel(river, [layers.Growth(rate / kept - 0.5, 0.5), drift])


def mississippi(fish):
    river = rn.read_network(DATA / "tables/mississippi_missouri_edges.csv")
    ultimate_extinction(river, "`resident-fish`", fish.model)
    ultimate_extinction(river, "drift, λ = 1.1", lambda river: drifting(river, 1.1))
    ultimate_extinction(river, "drift, λ = 1 + 1e-8", lambda river: drifting(river, 1 + 1e-8))
    life = layers.LifeCycle({("adult", "young"): 2}, {("young", "adult"): 1}, {"adult": 1})
    rates = [life, layers.Journey(3, 2, distance_km=2, outlet="drift", stage="young")]
    ultimate_extinction(river, "continuous time", lambda river: rn.ContinuousModel(river, rates))
    model = fish.model(river)
    seconds, _ = timed(lambda: rn.establishment_probability(model, t=100))
    row("Extinction within 100 years from each of them, `resident-fish`", "", f"{seconds:.2f} s")


def sample(fish):
    river = rn.sample_network()
    model = fish.model(river)
    initial = {(reach, "adult"): 10 for reach in river}
    years = rn.Environment(births_sd=0.3, distance_km=10)
    rn.simulate_individuals(model, initial, 1, replicates=1)
    for name, species, environment in (
        ("`resident-fish`", model, None),
        ("with good and bad years", model, years),
        ("with those and thrice the births", model.changed({"quality": 3}), years),
    ):
        seconds, runs = timed(
            lambda species=species, environment=environment: rn.simulate_individuals(
                species, initial, 100, replicates=1000, environment=environment
            )
        )
        measured = f"{seconds:.1f} s; {runs.totals.loc[100].mean():,.0f} individuals at the end"
        job = f"1,000 replicates of 100 years on the sample watershed: {name}"
        row(job, f"under {TARGET_S} s", measured, seconds < TARGET_S)
    seconds, _ = timed(lambda: rn.stochastic_growth(model, years), 2)
    row("Its stochastic growth rate, from 20 runs of 500 years", "", f"{seconds:.2f} s")


def main():
    fish = rn.load_species("resident-fish")
    sample(fish)
    mississippi(fish)


if __name__ == "__main__":
    main()
