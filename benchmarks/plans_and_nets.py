"""Plans, repeated work, travel over land and ordering, each beside the release.

Usage: python benchmarks/plans_and_nets.py [JOB ...]

Each job runs in a process of its own on each tree. Its times leave out loading and compiling.
"""

import json
import sys
import warnings
from functools import partial

import made_up_rivers as made_up
import numpy as np
from eigensolvers import ordering_seconds, unsolved
from large_models import basin, flying
from machine import row, timed
from made_up_barriers import river_with_barriers, total_cost
from released import on_both
from scaling import Subjects, peak_bytes, plan

import rivernet as rn

SAME = 1e-9


def tenfold(objective, given, *sizes):
    """By size: the median seconds and the peak bytes; and for each plan its value and bound."""
    job, found = partial(plan, objective=objective), []
    job(Subjects(300).fresh(given, 0))
    for subjects in map(Subjects, sizes):
        runs = [timed(job, setup=partial(subjects.fresh, given, seed)) for seed in range(3)]
        found.append(
            {
                "seconds": np.median([seconds for seconds, _ in runs]),
                "bytes": given == "river" and peak_bytes(job, subjects.river),
                "values": [own.value for _, own in runs],
                "gap": max(1 - own.value / (own.bound or np.inf) for _, own in runs),
            }
        )
    return found


def no_worse(old, new):
    return bool(np.all(np.array(new) >= np.array(old) * (1 - SAME)))


def tenfold_row(name, most_time, most_memory, old, new):
    (before, after), is_index = (run.answer for run in (old, new)), most_memory is not None

    def growth(sizes, of):
        return sizes[1][of] / sizes[0][of]

    target, holds = f"{most_time} times the time", growth(after, "seconds") <= most_time
    measured = f"{growth(after, 'seconds'):.0f} times the time, was {growth(before, 'seconds'):.0f}"
    if is_index:
        target += f", {most_memory} times the memory, a bound within 1%"
        holds &= growth(after, "bytes") <= most_memory and after[1]["gap"] <= 0.01
        measured += (
            f"; {growth(after, 'bytes'):.0f} times the memory, was {growth(before, 'bytes'):.0f}"
            f"; within {after[1]['gap']:.2%} of its bound"
        )
    as_good = no_worse(before[1]["values"], after[1]["values"])
    measured += f"; {ratio(before[1], after[1])}; plans {'no worse' if as_good else 'WORSE'}"
    row(name, target, measured, holds and as_good)
    if after[2:]:
        more = f"{growth(after[1:], 'seconds'):.0f} times the time ({after[2]['seconds']:.1f} s)"
        holds = growth(after[1:], "seconds") <= most_time
        if is_index:
            more += f", {growth(after[1:], 'bytes'):.0f} times the memory"
            more += f"; within {after[2]['gap']:.2%} of its bound"
            holds &= growth(after[1:], "bytes") <= most_memory and after[2]["gap"] <= 0.01
        row("The same at ten times as many again, on this tree alone", target, more, holds)


def ratio(before, after):
    return f"{after['seconds']:.3g} s, {after['seconds'] / before['seconds']:.2f} of the release's"


def one_plan(objective, barriers, window):
    rn.plan_removals(river_with_barriers(200, 40), 5e5, objective=objective)
    river = river_with_barriers(5 * barriers, barriers, window=window)
    seconds, found = timed(
        lambda: rn.plan_removals(river, total_cost(river) / 10, "cost", objective)
    )
    return {"seconds": seconds, "value": found.value, "gap": 1 - found.value / found.bound}


def plan_row(name, old, new):
    before, after = old.answer, new.answer
    measured = (
        f"{ratio(before, after)}; value {after['value']:.4f} within {after['gap']:.2%} of its "
        f"bound, was {before['value']:.4f} within {before['gap']:.2%}"
    )
    holds = no_worse(before["value"], after["value"]) and after["seconds"] <= before["seconds"]
    row(name, "no slower and no worse", measured, holds)


def draws():
    river = river_with_barriers(1_500, 300)
    job = partial(rn.selection_frequency, river, {"pass_up": (0, 1)}, budget=total_cost(river) / 10)
    job(draws=1)
    seconds, table = timed(lambda: job(draws=80, **{"jobs": 2} if is_checkout() else {}))
    return {"seconds": seconds, "answer": table["frequency"].sort_index().tolist()}


def replicates():
    model = Subjects(2_000).fresh("crowded", 0)
    job = partial(rn.simulate_individuals, model, dict.fromkeys(model.states, 5), 20, times=[0])
    job(replicates=1)
    seconds, runs = timed(lambda: job(replicates=400))
    return {"seconds": seconds, "answer": runs.totals.iloc[-1].tolist()}


def same_row(name, old, new):
    same = old.answer["answer"] == new.answer["answer"]
    measured = f"{ratio(old.answer, new.answer)}; {'the same' if same else 'DIFFERENT'} results"
    row(name, "the same results", measured, same)


def overland():
    def solved(river):
        result = rn.growth(rn.DiscreteModel(river, flying(0.38)))
        return result, [result.log_distribution, result.log_reproductive_value]

    solved(basin(900))
    seconds, (result, logs) = timed(solved, setup=lambda: basin(50_000))
    return {"seconds": seconds, "bounds": result.bounds, "logs": np.ravel(logs).tolist()}


def overland_row(name, old, new):
    before, after = old.answer, new.answer
    (low, high), (old_low, old_high) = after["bounds"], before["bounds"]
    apart = np.abs(np.subtract(after["logs"], before["logs"])).max()
    agree = (
        low <= old_high and old_low <= high and high - low <= old_high - old_low and apart < SAME
    )
    measured = (
        f"{ratio(before, after)}; {new.megabytes:.0f} MB, was {old.megabytes:.0f}; a bracket of "
        f"{high - low:.0e}, was {old_high - old_low:.0e}; every component within {apart:.0e}"
    )
    row(name, "5 s", measured, agree and after["seconds"] <= 5)


def ordering():
    model = rn.DiscreteModel(made_up.tree(100_000), made_up.UNEVEN)
    solve_s, result = timed(rn.growth, 5, setup=lambda: unsolved(model))
    if not is_checkout():  # The release keeps its system in another object.
        from rivernet.model.models import compiled

        model = compiled(model)
    return {"seconds": ordering_seconds(model), "solve": solve_s, "rate": result.rate}


def ordering_row(name, old, new):
    before, after = old.answer, new.answer
    measured = f"{ratio(before, after)}; {after['seconds'] / after['solve']:.1f} times the solve"
    holds = abs(after["rate"] - before["rate"]) < 1e-13 and after["seconds"] <= before["seconds"]
    row(name, "no slower", measured, holds)


def is_checkout():
    return "jobs" in rn.selection_frequency.__doc__


def sizes(smallest):
    """In reaches. The release would take minutes over the largest."""
    return [smallest, 10 * smallest, 100 * smallest][: 2 + is_checkout()]


TWO_SPECIES = ["diadromous", rn.Goal("diadromous", pass_up="eel_up")]
JOBS = {
    "dci-p": (
        lambda: tenfold("potamodromous", "river", *sizes(300)),
        partial(tenfold_row, "DCI-P plan, 150 barriers against 15", 15, 12),
    ),
    "dci-p-400": (
        lambda: one_plan("potamodromous", 400, 50),
        partial(plan_row, "DCI-P plan, 400 barriers on a long river"),
    ),
    "two-species": (
        lambda: one_plan(TWO_SPECIES, 300, None),
        partial(plan_row, "DCI-D plan for two species, 300 barriers"),
    ),
    "growth": (
        lambda: tenfold("growth", "linear", *sizes(50)),
        partial(tenfold_row, "Growth plan, 25 barriers against 3", 20, None),
    ),
    "abundance": (
        lambda: tenfold("abundance", "crowded", *sizes(50)),
        partial(tenfold_row, "Abundance plan, 25 barriers against 3", 20, None),
    ),
    "draws": (
        draws,
        partial(same_row, "80 plans under doubt, two cores against the release's one"),
    ),
    "replicates": (replicates, partial(same_row, "400 replicates of 20 years, on every core")),
    "overland": (overland, partial(overland_row, "`Overland` on 50,176 reaches, rate and vectors")),
    "ordering": (ordering, partial(ordering_row, "Ordering 100,001 reaches")),
}


def main(*names):
    if unknown := set(names) - set(JOBS):
        sys.exit(f"No job {', '.join(sorted(unknown))}. Choose from {', '.join(JOBS)}.")
    for name in names or JOBS:
        JOBS[name][1](*on_both(__file__, "--here", name))


if __name__ == "__main__":
    warnings.simplefilter("ignore", rn.RivernetWarning)
    if sys.argv[1:2] == ["--here"]:
        print(json.dumps(JOBS[sys.argv[2]][0]()))
    else:
        main(*sys.argv[1:])
