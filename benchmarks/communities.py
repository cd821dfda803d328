"""A native trout and an invader on Fish Creek, and what several species cost on all Oswego.

The rivers and dams are real. The competition and the ranges are assumed. In the timings, both
sides are on the community's cut and start from layers that have not been run, and one species is
the mean of the three.
"""

import warnings

from machine import DATA, row, timed

import rivernet as rn

TROUT, TARGET = ("brook-trout", "brown-trout", "cutthroat-trout"), 6
FILES = DATA / "oswego" / "oswego.gpkg", DATA / "oswego" / "nid_dams.gpkg"
FISH_CREEK = 22024872


def invader_below(river):
    models = {name: rn.load_species(name).model(river, cut="auto") for name in TROUT[:2]}

    def trout(crowding):
        pairs = {("brown-trout", "brook-trout"): crowding, ("brook-trout", "brown-trout"): 0.3}
        return rn.load_community(river, models, pairs, ranges={"brown-trout": "outlets"})

    print(rn.assess(river, trout(1.5)))
    for crowding in (0.25, 0.5, 1.5, 3.0):
        both = trout(crowding)
        table, brook = rn.rank_barriers(both), rn.equilibrium(both).abundance["brook-trout"].sum()
        losses = table["brook-trout_gain"][table["verdict"] == "keep"].round(-2).to_dict()
        print(f"At {crowding}: {brook:,.0f} brook trout. Keep {losses}")


def three_species(river):
    models = rn.Community({x: rn.load_species(x).model(river, cut="auto") for x in TROUT}).models

    def fresh(name):
        return models[name].on(models[name].river)

    pairs = {(a, b): 0.3 for a in TROUT for b in TROUT if a != b}
    each = [timed(lambda name=name: rn.equilibrium(fresh(name)), 2)[0] for name in TROUT]
    three, _ = timed(lambda: rn.equilibrium(rn.Community({x: fresh(x) for x in TROUT}, pairs)), 2)
    job, ratio = "The equilibrium of three competing trout on Oswego", 3 * three / sum(each)
    row(job, f"{TARGET} times one", f"{ratio:.1f} times ({three:.1f} s)", ratio <= TARGET)
    print("Each alone:", ", ".join(f"{x} {s:.1f} s" for x, s in zip(TROUT, each, strict=True)))


def main():
    warnings.simplefilter("ignore", rn.RivernetWarning)
    invader_below(rn.read_network(*FILES, above=FISH_CREEK))
    three_species(rn.read_network(*FILES))


if __name__ == "__main__":
    main()
