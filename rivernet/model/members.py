"""One species of a community, for the analyses that judge a model by one species' figures."""

import pickle
from collections.abc import Callable
from typing import Any, Self

import numpy as np

from rivernet.arrays import Mask
from rivernet.errors import RivernetError, check_choice
from rivernet.layers.parameters import one_or_several
from rivernet.model.community import Community
from rivernet.model.edits import Draft, Edit, RemoveBarrier, SetPassage
from rivernet.model.model import Model, Result


class Member(Community):
    """The whole community, seen as this species: it has that one's ``species`` and ``draft``.

    Members that are given the same edits in turn share the result, and so its equilibrium.
    """

    def __init__(self, community: Community, name: str) -> None:
        vars(self).update(vars(community))
        self.community, self.name, self.alone = community, name, community.models[name]
        as_read = all(model.can_be_cut_again for model in community.models.values())
        self.species = self.alone.species
        self.uncut = self.alone.uncut if as_read else self.alone.inputs

    @property
    def draft(self) -> Draft:
        return self.alone.draft

    @property
    def reached(self) -> Mask:
        """The pieces that it can get to."""
        assert self.within is not None
        return self.pieces_among(self.within, self.name)

    def cached(self, compute: Callable[[Any], Result]) -> Result:
        return self.community.cached(compute)

    def edited(self, *edits: Edit) -> Self:
        key = [
            pickle.dumps(x) if isinstance(x, RemoveBarrier | SetPassage) else id(x) for x in edits
        ]
        if self._cache.get("edited", [None])[0] != key:
            # The edits are kept so that no other can take the id of one.
            self._cache["edited"] = key, self.community.edited(*edits), edits
        return type(self)(self._cache["edited"][1], self.name)


def members(community: Community) -> list[Member]:
    """The natives first."""
    return [Member(community, name) for name in (*community.natives, *community.invaders)]


def whole(model: Model) -> Model:
    return model.community if isinstance(model, Member) else model


def watched_stages(model: Model, stage: Any, species: str | None) -> Mask:
    """Which of the model's stages are counted."""
    if not isinstance(model, Community) and species is not None:
        raise RivernetError(f"species is {species!r}, but the model is no Community. Leave it out.")
    owners = model.owners if isinstance(model, Community) else [("", own) for own in model.stages]
    if species is not None:
        check_choice("species", species, dict.fromkeys(name for name, _ in owners))
    offered = list(dict.fromkeys(own for name, own in owners if species in (None, name)))
    names = offered if stage is None else one_or_several(stage)
    for name in names or [stage]:
        check_choice("stage", name, offered)
    return np.array([species in (None, name) and own in names for name, own in owners])
