"""How each analysis's time and memory grow with ten times the reaches, and barriers in step.

Usage: python benchmarks/scaling.py [REACHES]
"""

import sys
import tracemalloc

import made_up_rivers as made_up
import numpy as np
from machine import row, timed

import rivernet as rn

LIFE = [made_up.TWO_STAGES, rn.layers.Journey(0.3, 0.2, 3, "drift", stage="young")]
OF_A_RIVER = {
    "compiling a model": lambda river: rn.DiscreteModel(river, LIFE),
    "`cut_reaches`": lambda river: rn.cut_reaches(river, 0.5),
    "`dci`": rn.dci,
    "`rank_barriers`, indices": rn.rank_barriers,
}
OF_A_MODEL = {
    "`growth`, with vectors": lambda model: rn.growth(model).contribution,
    "`sensitivity`": lambda model: rn.sensitivity(model, "quality"),
    "`reproduction_number`": rn.reproduction_number,
    "`fragment_growth`": lambda model: rn.fragment_growth(model, between_barriers=True),
    "`rank_barriers`, model": rn.rank_barriers,
}


def dammed_tree(reaches):
    river = made_up.tree(reaches)
    passabilities = np.random.default_rng(1).uniform(0.1, 0.9, reaches).tolist()
    for number, (_, _, link) in enumerate(list(river.edges(data=True))[::20]):
        link.update(barrier=number, pass_up=passabilities[number])
    return river


def cost(job, setup):
    """Seconds, and the most bytes that the job has allocated at once."""
    seconds, _ = timed(job, setup=setup)
    if seconds < 1:
        seconds = min(seconds, timed(job, 2, setup=setup)[0])
    subject = setup()
    tracemalloc.start()
    job(subject)
    _, peak = tracemalloc.get_traced_memory()
    tracemalloc.stop()
    return np.array([seconds, peak])


def costs(reaches):
    river = dammed_tree(reaches)
    model = rn.DiscreteModel(river, LIFE)
    return {name: cost(job, lambda: river) for name, job in OF_A_RIVER.items()} | {
        name: cost(job, lambda: model.changed({})) for name, job in OF_A_MODEL.items()
    }


def main(reaches=250_000):
    model = rn.DiscreteModel(dammed_tree(reaches // 10), LIFE)
    for job in OF_A_MODEL.values():
        job(model)  # Loads the kernels.
    small, large = costs(reaches // 10), costs(reaches)
    for name in small:
        time, memory = large[name] / small[name]
        row(
            f"ten times the reaches, {name}, to {reaches:,}",
            "at most 13 times the time, 11 times the memory",
            f"{time:.1f} and {memory:.1f} times ({large[name][0]:.2f} s)",
            time <= 13 and memory <= 11,
        )


if __name__ == "__main__":
    main(*map(int, sys.argv[1:]))
