"""What several species cost on Oswego. The river is real, and the competition is made up.

Both sides are on the community's cut, and start from layers that have not been run. One species is
the mean of the three.
"""

import warnings

from machine import DATA, row, timed

import rivernet as rn

TROUT, TARGET = ("brook-trout", "brown-trout", "cutthroat-trout"), 6


def main():
    warnings.simplefilter("ignore", rn.RivernetWarning)
    river = rn.read_network(DATA / "oswego" / "oswego.gpkg", DATA / "oswego" / "nid_dams.gpkg")
    models = rn.Community({x: rn.load_species(x).model(river, cut="auto") for x in TROUT}).models

    def fresh(name):
        return models[name].on(models[name].river)

    pairs = {(a, b): 0.3 for a in TROUT for b in TROUT if a != b}
    each = [timed(lambda name=name: rn.equilibrium(fresh(name)), 2)[0] for name in TROUT]
    three, _ = timed(lambda: rn.equilibrium(rn.Community({x: fresh(x) for x in TROUT}, pairs)), 2)
    job, ratio = "The equilibrium of three competing trout on Oswego", 3 * three / sum(each)
    row(job, f"{TARGET} times one", f"{ratio:.1f} times ({three:.1f} s)", ratio <= TARGET)
    print("Each alone:", ", ".join(f"{x} {s:.1f} s" for x, s in zip(TROUT, each, strict=True)))


if __name__ == "__main__":
    main()
