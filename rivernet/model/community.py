"""Several species in one river, as one model with more stages."""

import copy
import warnings
from collections import defaultdict
from collections.abc import Container, Iterable, Mapping, Sequence
from dataclasses import dataclass, replace
from functools import cached_property
from itertools import chain
from types import MappingProxyType
from typing import Any, NoReturn, Self, cast

import numpy as np
import pandas as pd

from rivernet.arrays import Floats, Indices, Mask
from rivernet.errors import RivernetError, RivernetWarning, check_choice, listing, quoted, remedy
from rivernet.model.assembly import amounts, assemble, same_places
from rivernet.model.coexistence import Coexistence
from rivernet.model.common_pieces import on_the_same_pieces
from rivernet.model.edits import (
    AddBarrier,
    Changes,
    Draft,
    Edit,
    SetAttribute,
    SetPassage,
    as_edits,
)
from rivernet.model.interactions import Interactions, Pairs
from rivernet.model.model import Model, check_model
from rivernet.model.ranges import Nodes, known_range, upper_parts
from rivernet.network.attributes import UNOBSTRUCTED
from rivernet.network.barriers import own_columns
from rivernet.network.snapshot import labels
from rivernet.numerics.graphs import components, search_from
from rivernet.numerics.solver.system import System


@dataclass(frozen=True)
class OfSpecies(Edit):
    """An edit that only one species of a community gets."""

    name: str
    edit: Edit

    def apply(self, draft: Draft) -> Draft:
        return self.edit.apply(draft)


class Community(Model):
    """Species that share a river, and crowd or eat one another. Each keeps its own layers.

    Equilibria, invasion rates, trajectories, simulations, viability, rankings, plans and scenarios
    take a community. Its states are ``(species, reach, stage)``. In an edit, a plan's option or a
    scenario, ``native_up`` and ``native_down`` are the passabilities of the species ``native``.
    `load_community` makes one from a file, or from species' names and occurrence points.

    Parameters
    ----------
    models : mapping
        A model for each species, by a name of your choice. All are on the same river and in the
        same kind of time. If any was made with ``cut``, a reach is cut wherever any of them is.
    competition : mapping, optional
        With ``{("invader", "native"): 0.8}``, each invader crowds the natives as 0.8 of a native
        does (Lotka-Volterra competition). The stages that count are those that crowd the invader's
        own kind. A coefficient is any form of parameter, or a mapping from the invader's stages to
        such; those stages then count against the native stage that crowds the most.
    predation : mapping, optional
        With ``{("pike", "trout"): 0.01}``, trout of every stage die at a rate of 0.01 for each pike
        on a kilometre. It can be by the predator's stage too. The predator gains nothing by it.
    ranges : mapping, optional
        For some species, the reaches where they are known to live: a list of ids, or the name of an
        attribute that is above 0 there. They are found only where they can spread from those.
    invaders : list of str, optional
        The species that advice should keep out. By default they are those with a known range; if
        several species all have one, the first is native.

    Examples
    --------
    >>> import networkx as nx, rivernet as rn
    >>> life = [rn.layers.Growth(1.5, 0.5), rn.layers.BevertonHolt(capacity=100)]
    >>> fish = rn.DiscreteModel(nx.DiGraph([(1, 0)]), life)
    >>> both = Community({"native": fish, "invader": fish}, {("invader", "native"): 0.8})
    >>> rn.equilibrium(both).abundance.groupby("species").sum().round(6).to_dict()
    {'invader': 400.0, 'native': 80.0}
    """

    models: dict[str, Model]
    """Each species' own model, by name."""
    invaders: list[str]
    """The species that advice keeps out."""
    notes: Sequence[str] = ()
    """What `load_community` has to say of the ranges that it read."""
    sources: Mapping[tuple[str, str, str], str] = MappingProxyType({})
    """By kind of interaction and pair: where a file says that its coefficient comes from."""
    apart: "Community | None"
    """If the species interact: the same, if they did not."""

    def __init__(
        self,
        models: Mapping[str, Model],
        competition: Pairs | None = None,
        *,
        predation: Pairs | None = None,
        ranges: Mapping[str, Any] | None = None,
        invaders: Iterable[str] | None = None,
    ) -> None:
        if not (isinstance(models, Mapping) and models and all(isinstance(x, str) for x in models)):
            raise RivernetError("Give the models by name, as in {'native': one, 'invader': other}.")
        for model in models.values():
            check_model(model)
            _ = model.roots  # This refuses a loop that travellers never leave.
        self._pairs = (
            _checked_pairs("competition", competition, list(models)),
            _checked_pairs("predation", predation, list(models)),
        )
        if not isinstance(ranges, Mapping | None):
            raise RivernetError(f"ranges is {ranges!r:.60}. Give some species' reaches by name.")
        models = on_the_same_pieces(models)
        for name in ranges or {}:
            check_choice("A species in ranges", name, list(models))
        self.ranges = {n: known_range(n, models[n].river, x) for n, x in (ranges or {}).items()}
        self.invaders = invaders_among(list(models), self.ranges, invaders)
        self._join(models)
        self._check_barriers()
        for name, given in (ranges or {}).items():
            if not isinstance(given, Nodes):
                self._check_sides(name)

    def _check_barriers(self) -> None:
        for name, model in self.models.items():
            if strays := [own for own in model.barriers.links if own not in self.barriers.links]:
                warnings.warn(
                    f"Rankings and plans leave out {listing(map(quoted, strays))}, which the river "
                    f"of {name} has and the first species' lacks. Give every species the same "
                    "barriers, fully passable where they do not hinder it.",
                    RivernetWarning,
                    stacklevel=3,
                )

    def _check_sides(self, name: str) -> None:
        """A reach's id does not say which side of a barrier within it is meant."""
        if not (doubtful := upper_parts(self.river, self.ranges[name])).any():
            return
        below = self.spread_from(
            self.census_of(name) & np.tile(self.ranges[name] & ~doubtful, len(self.stages))
        )
        if (doubtful := doubtful & ~self.pieces_among(below, name)).any():
            warnings.warn(
                f"The range of {name} is taken to lie on both sides of a barrier that it cannot "
                f"pass, in {self.places(np.flatnonzero(doubtful))}. If it is only below, name the "
                "next reach down, or give occurrence points.",
                RivernetWarning,
                stacklevel=3,
            )

    def _join(self, models: Mapping[str, Model], like: "Community | None" = None) -> Self:
        self.models, self._cache, first = dict(models), {}, next(iter(models.values()))
        vars(self).update(time=first.time, threshold=first.threshold)
        self.river, self.barriers, self.size = first.river, first.barriers, first.size
        self.cut = first.cut
        self.owners = [(name, stage) for name, model in models.items() for stage in model.stages]
        """The species of each stage, and its own name for the stage."""
        self.stages = tuple(f"{stage} of {name}" for name, stage in self.owners)
        self._shape = self.size, len(self.stages), self.time
        interactions = Interactions(models, *self._pairs)
        self._read = interactions.read
        self.steps, self.interacts_weakly = interactions.steps(), interactions.are_weak
        if like and same_places(self.steps, like.steps):
            self.assembly = like.assembly
        else:
            self.assembly = assemble(self.steps, *self._shape)
        self.inputs = replace(first.inputs, memo=like.inputs.memo if like else {})
        self.system = System(self.assembly.structure, amounts(self.steps, *self._shape))
        self.within, self.apart, self.steady_state_type = self._reached(), None, None
        kinds = np.tile(self._species_of_stage, len(self.pieces.index))
        self.listed = np.argsort(kinds, kind="stable")
        if any(self._pairs):
            apart = copy.copy(self)
            apart.steps = interactions.steps(interacting=False)
            memo = like.apart.inputs.memo if like and like.apart else {}
            apart.inputs, apart._cache = replace(first.inputs, memo=memo), {}
            self.apart, self.steady_state_type = apart, Coexistence
        return self

    @cached_property
    def _species_of_stage(self) -> Indices:
        return np.array([list(self.models).index(name) for name, _ in self.owners])

    def census_of(self, name: str) -> Mask:
        """Which entries of a census are of this species."""
        return np.repeat([own == name for own, _ in self.owners], self.size)

    @property
    def natives(self) -> list[str]:
        return [name for name in self.models if name not in self.invaders]

    @property
    def first_native(self) -> str:
        """The species that a question is about, if it names none."""
        return [*self.natives, *self.invaders][0]

    @property
    def interactions(self) -> dict[str, Pairs]:
        return dict(zip(("competition", "predation"), self._pairs, strict=True))

    def by_piece(self, values: Floats | Mask, name: str) -> Floats:
        """The sum over this species' stages, of a census or of values by state."""
        own = values[: self.size * len(self.stages)][self.census_of(name)]
        return np.asarray(own.reshape(-1, self.size).sum(axis=0))

    def pieces_among(self, states: Mask, name: str) -> Mask:
        """The pieces in which any of these states is a stage of this species."""
        return self.by_piece(states, name) > 0

    @property
    def species_of_state(self) -> Indices:
        """Each state's place among the ``models``, for those passed through too."""
        structure, memo = self.system.structure, self.inputs.memo
        if memo.get("species", (None,))[0] is not structure:
            linked = np.zeros((len(structure.census) // self.size,) * 2, bool)
            linked[structure.row // self.size, structure.column // self.size] = True
            part = components(len(linked), *np.nonzero(linked), strong=False)
            species = np.zeros(len(linked), np.intp)
            species[part[: len(self.stages)]] = self._species_of_stage
            memo["species"] = structure, species[part]
        return np.repeat(memo["species"][1], self.size)

    def spread_from(self, states: Mask) -> Mask:
        """Where the descendants of these can come. A census will do for the states."""
        structure, present = self.system.structure, self.system.values != 0
        sources, reached = np.zeros((2, len(structure.census)), bool)
        sources[: len(states)] = states
        reached[search_from(sources, structure.column[present], structure.row[present])[0]] = True
        return np.asarray(reached)

    def _reached(self) -> Mask:
        anywhere = np.ones(self.size, bool)
        if not self.ranges:
            return np.ones(len(self.system.structure.census), bool)
        known = np.concatenate([self.ranges.get(name, anywhere) for name, _ in self.owners])
        stocked = sum(step.supply for step in self.steps if step.supply is not None)
        return self.spread_from(known | (stocked > 0))

    def without(self, name: str) -> Self:
        """The same, with one species nowhere."""
        if ("without", name) not in self._cache:
            self._cache["without", name] = self._without(name)
        return cast(Self, self._cache["without", name])

    def _without(self, name: str) -> Self:
        new, absent = copy.copy(self), self.species_of_state == list(self.models).index(name)
        assert self.within is not None
        new.within, new._cache = self.within & ~absent, {}
        new.apart = self.apart and self.apart.without(name)
        return new

    @cached_property
    def states(self) -> pd.MultiIndex:
        """``(species, reach, stage)`` for each row of a result."""
        reaches = self.pieces.index
        reach, joint = np.divmod(np.asarray(self.listed), len(self.stages))
        stage, stages = pd.factorize(np.array([stage for _, stage in self.owners], object))
        levels = [labels(list(self.models), "species"), reaches, labels(list(stages), "stage")]
        codes = [self._species_of_stage[joint], reach, stage[joint]]
        names = ["species", "reach", "stage"]
        return pd.MultiIndex(levels, codes, names=names, verify_integrity=False)

    def state_key(self, key: Any) -> Any:
        """The stage may be left out for a species that has only one."""
        if isinstance(key, tuple) and len(key) == 2 and key[0] in self.models:
            key += self.models[key[0]].stages * (len(self.models[key[0]].stages) == 1)
        if not (isinstance(key, tuple) and len(key) == 3):
            raise RivernetError(f"{key!r} is no state. Write it as (species, reach, stage).")
        name, reach, stage = key
        check_choice("The species", name, list(self.models))
        check_choice(f"The stage of {name}", stage, self.models[name].stages)
        return reach, self.stages[self.owners.index((name, stage))]

    def changed(self, changes: Changes, species: str | None = None) -> Self:
        """A new community with some changes made.

        Parameters
        ----------
        changes : mapping, edit, or list of edits
            As for `DiscreteModel.changed`.
        species : str, optional
            The only species that they are for, as with a selective fishway. By default, all.

        Returns
        -------
        Community
        """
        if species is not None:
            check_choice("species", species, list(self.models))
        models, reasons = dict(self.models), defaultdict[int, list[str | None]](list)
        for name in models if species is None else [species]:
            each = [self.edits_of(name, [x]) for x in as_edits(changes, models[name].inputs)]
            models[name] = models[name].edited(*chain(*each)) if any(each) else models[name]
            draft = models[name].draft.having(read=models[name].inputs.read | self._read)
            for number, edits in enumerate(each):
                reasons[number] += [edit.unread(draft) for edit in edits]
        for own in reasons.values():  # A change is idle only if no species feels it.
            if own and all(own):
                warnings.warn(str(own[0]), RivernetWarning, stacklevel=2)
        return self._of(models)

    def edited(self, *edits: Edit) -> Self:
        own = {name: self.edits_of(name, edits) for name in self.models}
        return self._of({n: x.edited(*own[n]) if own[n] else x for n, x in self.models.items()})

    def passage_columns(self, name: str) -> dict[str, str]:
        """By attribute, the passability of this species that it stands for."""
        names = [name, *([own.name] if (own := self.models[name].species) else [])]
        return {column: way for one in names[::-1] for way, column in own_columns(one).items()}

    def edits_of(self, name: str, edits: Iterable[Edit]) -> list[Edit]:
        """Those that one species gets. Its own passabilities displace the general ones."""
        anyones = {column for one in self.models for column in self.passage_columns(one)}
        anyones -= UNOBSTRUCTED.keys()
        found: list[Edit] = []
        for edit in edits:
            if isinstance(edit, OfSpecies):
                found += [edit.edit] * (edit.name == name)
            elif isinstance(edit, SetAttribute) and self._is_only_others(name, edit.name):
                continue
            elif isinstance(edit, SetPassage | AddBarrier) and anyones & edit.values.keys():
                values = {key: value for key, value in edit.values.items() if key not in anyones}
                for column, way in self.passage_columns(name).items():
                    if isinstance(own := edit.values.get(column), np.ndarray):
                        values[way] = np.where(np.isnan(own), values.get(way, np.nan), own)
                    elif own is not None:
                        values[way] = own
                found += [replace(edit, values=values)] * bool(values)
            else:
                found.append(edit)
        return found

    def _is_only_others(self, name: str, attribute: str) -> bool:
        """Whether this species' river lacks an attribute that another derives or assumes."""
        having = [
            one
            for one, model in self.models.items()
            if attribute in model.inputs.assume
            or any(model.river.has(on, attribute) for on in model.river.records)
        ]
        return bool(having) and name not in having

    def _of(self, models: Mapping[str, Model]) -> Self:
        new = object.__new__(type(self))
        new._pairs, new.ranges = self._pairs, self.ranges
        new.invaders, new.notes, new.sources = self.invaders, self.notes, dict(self.sources)
        return new._join(models, self)

    def _refuse(self, *_: Any) -> NoReturn:
        raise RivernetError(
            "This takes one species, such as one of the community's models. A community can go to "
            "equilibrium, invasion_rate, trajectory, simulate_individuals, viability, "
            "rank_barriers, plan_removals, budget_curve, rank_futures, plan_futures, "
            "compare_scenarios and the workflows."
        )

    schedule = draft = layers = matrix = property(_refuse)

    def __repr__(self) -> str:
        names = listing(map(quoted, self.models))
        return f"<Community of {names}: {len(self.pieces.index):,} reaches>"


def check_community(given: object) -> None:
    if not isinstance(given, Community):
        advice = remedy(given, "Join models with rivernet.Community.")
        raise RivernetError(f"Expected a Community, not a {type(given).__name__}. {advice}")


def invaders_among(names: list[str], ranges: Container[str], given: Any) -> list[str]:
    if given is None:
        ranged = [name for name in names if name in ranges]
        return ranged[len(ranged) == len(names) :]
    given = [given] if isinstance(given, str) or not np.iterable(given) else list(given)
    for name in given:
        check_choice("An invader", name, names)
    return list(dict.fromkeys(given))


def _checked_pairs(kind: str, pairs: Pairs | None, names: list[str]) -> Pairs:
    if not isinstance(pairs, Mapping | None):
        raise RivernetError(f"{kind} is {pairs!r:.60}. Give it as {{('one', 'other'): number}}.")
    for pair in pairs or {}:
        if not (isinstance(pair, tuple) and len(pair) == 2 and pair[0] != pair[1]):
            raise RivernetError(
                f"{kind} has the key {pair!r}. Give two different species: the one that acts, and "
                "the one that is acted on."
            )
        for name in pair:
            check_choice(f"A species in {kind}", name, names)
    return copy.deepcopy(dict(pairs or {}))
