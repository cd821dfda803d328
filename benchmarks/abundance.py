"""The equilibrium of a two-stage species, its sensitivities, and trajectories.

Usage: python benchmarks/abundance.py
"""

import warnings

from machine import DATA, row, timed

import rivernet as rn
from rivernet import layers

TARGET_S = 10
LIFE = {"births": {("adult", "juvenile"): 3.0}}
DRIFT = layers.Hop(0.375, 0.125, outlet="drift", stage="juvenile")
YEARLY = layers.LifeCycle(**LIFE, transitions={("juvenile", "adult"): 0.3, ("adult", "adult"): 0.5})
RATES = layers.LifeCycle(
    **LIFE, transitions={("juvenile", "adult"): 0.5}, deaths={"juvenile": 1, "adult": 0.4}
)
MODELS = {
    "Beverton-Holt": (rn.DiscreteModel, [YEARLY, layers.BevertonHolt(capacity_per_km=100), DRIFT]),
    "Ricker by both stages": (
        rn.DiscreteModel,
        [YEARLY, layers.Ricker(capacity_per_km=100, crowded_by=["juvenile", "adult"]), DRIFT],
    ),
    "logistic, continuous": (
        rn.ContinuousModel,
        [RATES, layers.Logistic(capacity_per_km=100), DRIFT],
    ),
}


def main():
    warnings.simplefilter("ignore", rn.RivernetWarning)
    fish = rn.load_species("resident-fish")
    for small in (kind(rn.sample_network(), own) for kind, own in MODELS.values()):
        rn.equilibrium(small).sensitivity("length_km")  # Compiles the kernels.
    river = rn.read_network(DATA / "tables/mississippi_missouri_edges.csv")
    name = f"Mississippi, {len(river):,} reaches"
    for label, (kind, own) in MODELS.items():
        seconds, found = timed(lambda kind=kind, own=own: rn.equilibrium(kind(river, own)))
        assert found.total > 0 and found.stable
        job = f"{name}: model, equilibrium and stability, two stages, {label}"
        row(job, f"under {TARGET_S} s", f"{seconds:.2f} s", seconds < TARGET_S)
    seconds, _ = timed(lambda: found.sensitivity("length_km"))
    row(f"{name}: sensitivity of the abundance to every reach", "", f"{seconds:.2f} s")

    start = {(next(iter(river)), "adult"): 100}
    for label, years in (("Beverton-Holt", 100), ("logistic, continuous", 20)):
        kind, own = MODELS[label]
        model = kind(river, own)
        seconds, _ = timed(lambda model=model, years=years: rn.trajectory(model, start, years))
        row(f"{name}: {years} years from a release, {label}", "", f"{seconds:.2f} s")

    model = fish.model(rn.cut_reaches(river, 0.125))
    seconds, _ = timed(lambda: rn.equilibrium(model))
    pieces = len(model.states) // 2
    row(f"Equilibrium of resident-fish on its {pieces:,} pieces", "", f"{seconds:.1f} s")


if __name__ == "__main__":
    main()
