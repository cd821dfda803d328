"""The errors in abundance and its gains on the Avon's 179 barriers, beside the release's."""

import json
import sys
import warnings

from machine import DATA, row
from released import on_both

import rivernet as rn

FINER = 8


def two_cuts(river, fish):
    """The model that `assess` solves, and one on far shorter pieces."""
    if hasattr(rn, "assess"):
        from cutting import finer

        return (model := fish.model(river, cut="auto")), finer(model)
    from rivernet.analysis.resolution import open_at_sources, resolved_model

    found = resolved_model(river, fish)
    return found.model, open_at_sources(fish.model(rn.cut_reaches(river, found.piece_km / FINER)))


def errors():
    warnings.simplefilter("ignore", rn.RivernetWarning)
    files = DATA / "avon/Export_Output_3.shp", DATA / "avon/Export_Output_4.shp"
    river = rn.read_network(*files, passability=0.3)
    model, fine = two_cuts(river, rn.load_species("resident-fish"))
    solved, screened, true = (
        rn.rank_barriers(own, max_solves=most)["abundance_gain"]
        for own, most in ((model, 1000), (model, 0), (fine, 1000))
    )
    return {
        "abundance": abs(rn.equilibrium(model).total / rn.equilibrium(fine).total - 1),
        "gains": (solved - true).abs().sum() / true.abs().sum(),
        "screened": (screened - solved).abs().max() / solved.abs().max(),
    }


def main():
    before, now = (run.answer for run in on_both(__file__, "errors"))
    for name, job, goal in (
        ("abundance", f"Abundance on the Avon, against pieces {FINER} times as short", 0.005),
        ("gains", "The summed error of all its gains, as a share of their size", 0.02),
        ("screened", "The worst screened gain there, as a share of the largest gain", 0.02),
    ):
        ratio = f"{now[name] / before[name]:.3f} of the release's {before[name]:.2%}"
        row(job, f"within {goal:.1%}", f"{now[name]:.2%} ({ratio})", now[name] < goal)


if __name__ == "__main__":
    print(json.dumps(errors())) if sys.argv[1:] else main()
