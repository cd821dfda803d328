"""What several species cost on Oswego. The river is real, and the competition is made up."""

import warnings

from machine import DATA, row, timed

import rivernet as rn

TROUT, TARGET = ("brook-trout", "brown-trout", "cutthroat-trout"), 6


def main():
    warnings.simplefilter("ignore", rn.RivernetWarning)
    river = rn.read_network(DATA / "oswego" / "oswego.gpkg", DATA / "oswego" / "nid_dams.gpkg")
    models = {name: rn.load_species(name).model(river, cut="auto") for name in TROUT}
    one, _ = timed(lambda: rn.equilibrium(models[TROUT[0]].changed({})))
    pairs = {(a, b): 0.3 for a in TROUT for b in TROUT if a != b}
    three, _ = timed(lambda: rn.equilibrium(rn.Community(models, pairs)))
    job, ratio = "The equilibrium of three competing trout on Oswego", three / one
    row(job, f"{TARGET} times one", f"{ratio:.1f} times ({three:.1f} s)", ratio <= TARGET)


if __name__ == "__main__":
    main()
