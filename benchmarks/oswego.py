"""`rivernet assess` beside the release: a first run on the sample, and a usual one on Oswego.

Usage: python benchmarks/oswego.py   (Linux or macOS)
"""

import json
import tempfile
from functools import partial
from pathlib import Path

from machine import DATA, row
from released import CHECKOUT, on_tree, released_tree

SAMPLE = CHECKOUT / "sample_networks/rivernet_samples/jacksboro"
ON_SAMPLE = SAMPLE / "rivers.shp", "--barriers", SAMPLE / "barriers.csv"
ON_OSWEGO = DATA / "oswego/oswego.gpkg", "--barriers", DATA / "oswego/nid_dams.gpkg"


def assessed(tree, *inputs, cold=False, species="resident-fish"):
    """The run, and its summary.json. A ``cold`` run has no compiled kernels."""
    with tempfile.TemporaryDirectory() as folder:
        command = "-m", "rivernet", "assess", *inputs, "--species", species
        cache = {"NUMBA_CACHE_DIR": f"{folder}/cache"} if cold else {}
        run = on_tree(tree, *command, "--out", f"{folder}/results", environment=cache)
        return run, json.loads(Path(folder, "results/summary.json").read_text())


def compared(job, before, now, goal_s, goal_mb=None):
    (old, old_found), (new, found) = before, now
    memory = f", {new.megabytes:,.0f} MB ({new.megabytes / old.megabytes:.2f} of "
    row(
        job,
        f"{goal_s} s" + (f" and {goal_mb:,} MB" if goal_mb else ""),
        f"{new.seconds:.1f} s ({new.seconds / old.seconds:.2f} of the release's {old.seconds:.1f})"
        + f"{memory}{old.megabytes:,.0f})" * bool(goal_mb),
        new.seconds < goal_s and new.megabytes < (goal_mb or float("inf")),
    )
    moved = {name: found[name] / old_found[name] - 1 for name in ("dci_p", "dci_d", "growth_rate")}
    moved["abundance"] = found["abundance"]["total"] / old_found["abundance"]["total"] - 1
    print(f"{job}, against the release:", ", ".join(f"{k} {v:+.3%}" for k, v in moved.items()))


def median(tree, *inputs, cold=False):
    """Of three, after one that compiles the kernels and Python's own files."""
    assessed(tree, *inputs)
    return sorted((assessed(tree, *inputs, cold=cold) for _ in range(3)), key=lambda x: x[0])[1]


def main():
    trees = released_tree(), CHECKOUT
    first = (median(tree, *ON_SAMPLE, cold=True) for tree in trees)
    compared("A first `assess` on the sample, compiling included", *first, 10)
    usual = (median(tree, *ON_OSWEGO, "--passability", "0.3") for tree in trees)
    compared("`assess` on Oswego, 6,295 reaches and 87 dams", *usual, 5, 400)
    # Of the library's eleven it has the most states, and the costliest solves.
    heavy = partial(assessed, CHECKOUT, *ON_OSWEGO, "--passability", "0.3", species="steelhead")
    run, _ = heavy()
    if "Compiling" in run.said:
        run, _ = heavy()
    row(
        "The same for `steelhead`, with viability",
        "90 s and 2 GB",
        f"{run.seconds:.0f} s, {run.megabytes:,.0f} MB",
        run.seconds < 90 and run.megabytes < 2000,
    )


if __name__ == "__main__":
    main()
