"""Put several species' models on the same pieces of one river."""

import warnings
from collections.abc import Mapping
from dataclasses import replace

import numpy as np

from rivernet.errors import RivernetError, RivernetWarning, listing, quoted
from rivernet.model.model import Model
from rivernet.model.resolution import on_pieces
from rivernet.network.cutting import common_cut, cut_into
from rivernet.network.snapshot import Snapshot


def difference(one: Snapshot, other: Snapshot) -> str | None:
    if list(one.ids) != list(other.ids):
        if strays := sorted(map(quoted, set(one.ids) ^ set(other.ids))):
            return f"only one of them has the reach {listing(strays, 3)}"
        return "their reaches are in different orders"
    if not (np.array_equal(one.above, other.above) and np.array_equal(one.below, other.below)):
        return "their reaches are linked differently"
    km, other_km = (np.nan_to_num(x.numbers("reach", "length_km")[0], nan=-1) for x in (one, other))
    if (km != other_km).any():
        return f"{one.place('reach', int((km != other_km).argmax()))} has two lengths"
    return None


def on_the_same_pieces(models: Mapping[str, Model]) -> Mapping[str, Model]:
    (name, first), *others = models.items()
    for other, model in others:
        if model.time != first.time:
            raise RivernetError(
                f"{name} is in {first.time} time and {other} in {model.time}. Use one kind."
            )
        if cause := difference(first.uncut.river, model.uncut.river):
            raise RivernetError(
                f"{name} and {other} are on different rivers: {cause}. Make both models from one "
                "river."
            )
    if not any(difference(first.river, model.river) for _, model in others):
        return models
    for name, model in models.items():
        if model.counts_reaches:
            raise RivernetError(
                f"The species' reaches are cut differently, and those of {name} cannot be cut "
                "again, since its model goes reach by reach. Make all the models with no `cut`."
            )
        if not model.can_be_cut_again:
            raise RivernetError(
                f"The species' reaches are cut differently, and those of {name} cannot be cut "
                "again. Give all the models the same `cut`, and change barriers and attributes "
                "on the community."
            )
    if whole := [name for name, model in models.items() if not model.cut]:
        warnings.warn(
            f"The model of {listing(whole)} has no `cut`, and is now cut as the others are, so its "
            "figures may differ from those that it gives alone. Give all the models a `cut`.",
            RivernetWarning,
            stacklevel=3,
        )
    cut = next(model.cut for model in models.values() if model.cut)
    (counts, km), found = common_cut(first.uncut.river, [x.river for x in models.values()]), {}
    with warnings.catch_warnings():  # Each model gave its layers' own when it was made.
        warnings.simplefilter("ignore", RivernetWarning)
        for name, model in models.items():
            found[name] = new = on_pieces(model, cut_into(model.uncut.river, counts, km))
            new.cut = replace(model.cut or cut, piece_km=float(km.max()))
            new.uncut, new.species, new.can_be_cut_again = model.uncut, model.species, True
    return found
