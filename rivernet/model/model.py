"""A model: a river, its layers, and the sparse system that they make."""

import warnings
from collections.abc import Callable, Iterable, Mapping, Sequence
from functools import cached_property
from typing import Any, ClassVar, Self, TypeVar, cast

import networkx as nx
import numpy as np
import pandas as pd

from rivernet.arrays import Floats, Indices, Mask
from rivernet.errors import RivernetError, RivernetWarning, count, remedy
from rivernet.layers import FlowLayer, Layer
from rivernet.layers.flows import Time
from rivernet.layers.positions import POSITIONS
from rivernet.layers.sites import Inputs, Probe
from rivernet.model.assembly import Assembly, amounts, assemble, same_places
from rivernet.model.edits import Changes, Draft, Edit, as_edits
from rivernet.model.life_stages import refuse_unreachable_stages
from rivernet.model.parameters import Variable, named_parameters, variable
from rivernet.model.probes import Tracer
from rivernet.model.running import run_layers
from rivernet.model.schedule import own_copies, scheduled
from rivernet.model.steps import Step
from rivernet.network.attributes import ANY, On, as_numbers, is_number
from rivernet.network.cutting import Cut
from rivernet.network.pieces import Pieces
from rivernet.network.snapshot import Snapshot, labels
from rivernet.numerics.autodiff import gradient, plain
from rivernet.numerics.solver.perron import Roots, perron_roots
from rivernet.numerics.solver.system import System
from rivernet.numerics.solver.vectors import Vectors, perron_vectors

ONLY_STAGE = "all"
Result = TypeVar("Result")


class Model:
    """A snapshot of a river and its layers. Later changes to either do not reach it.

    The reference lists the members that users may rely on, under `DiscreteModel`. The rest is what
    an analysis asks of a model. Inside it, arrays are by piece, and a *census* lists every piece's
    number for one stage after another.

    Attributes
    ----------
    river, barriers
        The pieces and links as arrays, and the barriers among them.
    inputs
        What the layers were given, and a record of what they read.
    uncut
        The same for the river before it was cut.
    steps
        The complete flows of each turn that a layer takes.
    system
        The flows as one sparse system at low density, laid out as ``assembly`` says.
    """

    time: ClassVar[Time]
    """Either "discrete" or "continuous"."""
    threshold: ClassVar[float]
    """The growth rate of a population that just replaces itself."""
    stages: tuple[str, ...]
    """The life stages; ``("all",)`` if no layer defines any."""
    cut: Cut | None = None
    """How the reaches were cut, and the error that is left, if the model was made with ``cut``."""
    species: Any = None
    """The `Species` whose ``model`` made it, or None."""
    can_be_cut_again = False
    """Whether ``uncut`` has all that was done to its river."""
    within: Mask | None = None
    """The states that can be reached from known ranges, where there are such."""
    steady_state_type: Any = None
    """The kind of `SteadyState` that finds its equilibrium, if not the usual one."""
    listed: Indices | slice = slice(None)
    """The order of ``states`` among the stages of one reach after another."""

    def __init__(
        self,
        river: nx.DiGraph,
        layers: Iterable[Layer],
        *,
        assume: Mapping[str, float] | None = None,
    ) -> None:
        if not isinstance(layers, Iterable) or isinstance(layers, str):
            raise RivernetError(f"layers is {layers!r}. Give a list of layers, even for one.")
        own = own_copies(layers, self.time)
        try:
            assume = dict(assume or {})
        except (TypeError, ValueError):
            raise RivernetError(
                f"assume is {assume!r}. Give a mapping, as in {{'quality': 1}}."
            ) from None
        for name, value in assume.items():
            ANY.check(as_numbers([value], name, lambda _: "assume"), f"The assumed {name}")
        self._compile(Draft(Inputs.of(river, assume), own))
        self.can_be_cut_again = True

    def _compile(self, draft: Draft, like: "Model | None" = None) -> Self:
        """``like`` is a model on the same pieces and links, whose symbolic work is reused."""
        self._layers, self._cache = draft.layers, dict[Any, Any]()
        self.inputs = draft.inputs.unread()
        self.river, self.barriers = self.inputs.river, self.inputs.barriers
        self.schedule = scheduled(draft.layers)
        self.uncut: Inputs = like.uncut if like and like.cut else self.inputs
        flowing = [m.layer for m in self.schedule.members if isinstance(m.layer, FlowLayer)]
        if not flowing:
            raise RivernetError("The model has no flows. Add a layer such as Growth or LifeCycle.")
        defined = [stage for layer in flowing for stage in layer.defines_stages()]
        self.stages = tuple(dict.fromkeys(defined)) or (ONLY_STAGE,)
        self.size = len(self.river.ids)
        self._shape = self.size, len(self.stages), self.time
        self.inputs.recall = draft.inputs.recall
        self.steps = run_layers(self.schedule.turns, self.inputs, self.time, self.stages)
        self.inputs.recall = None
        if like and like.stages == self.stages and same_places(self.steps, like.steps):
            self.assembly: Assembly = like.assembly
            if draft.inputs.recall is None:  # Else a step that was recalled stays the same object.
                self.steps = _sharing_states(self.steps, like.steps)
        else:
            refuse_unreachable_stages(self.steps, self.stages, self.size)
            self.assembly = assemble(self.steps, *self._shape)
        self.system = System(self.assembly.structure, amounts(self.steps, *self._shape))
        for remark in self.inputs.remarks:
            if not (like and remark in like.inputs.remarks):
                warnings.warn(remark, RivernetWarning, stacklevel=4)
        return self

    @property
    def layers(self) -> tuple[Layer, ...]:
        """Copies of the layers, in the order given."""
        return own_copies(self._layers, self.time)

    @cached_property
    def states(self) -> pd.MultiIndex:
        """``(reach, stage)`` for each row of a result."""
        reaches, stages = self.pieces.index, labels(list(self.stages), "stage")
        codes = np.divmod(np.arange(len(reaches) * len(stages)), len(stages))
        names = ["reach", "stage"]
        return pd.MultiIndex([reaches, stages], codes, names=names, verify_integrity=False)

    @property
    def parameters(self) -> list[str]:
        """The names of the layers' numeric parameters, each followed by those of its parts."""
        return list(named_parameters(self.schedule.members, self.inputs))

    @property
    def numbers(self) -> dict[str, float]:
        """Those of the ``parameters`` that are plain numbers, with their values."""
        named = named_parameters(self.schedule.members, self.inputs)
        return {name: float(value) for name, value in named.items() if is_number(value)}

    def changed(self, changes: Changes) -> Self:
        """A new model with some changes made. It is quick to make, and keeps the same pieces.

        Parameters
        ----------
        changes : mapping, edit, or list of edits
            A mapping gives new values by name. A layer's parameter takes any form that the layer
            does. An attribute takes one number, for every reach or every barrier, or a mapping
            with new values for some. The name ``"remove"`` takes a list of barrier ids. For all
            else see `rivernet.edits`.

        Returns
        -------
        DiscreteModel or ContinuousModel

        Warns
        -----
        RivernetWarning
            If no layer reads what is changed.

        Examples
        --------
        >>> import rivernet as rn
        >>> model = rn.DiscreteModel(nx.DiGraph([("brook", "river")]), [rn.layers.Hop(0.5, 0.25)])
        >>> other = model.changed({"Hop.down": 0.25, "pass_up": {("brook", "river"): 0}})
        >>> other.matrix().toarray().tolist()
        [[0.75, 0.0], [0.25, 1.0]]
        """
        edits = as_edits(changes, self.inputs)
        new = self.edited(*edits)
        for edit in edits:
            if reason := edit.unread(new.draft):
                warnings.warn(reason, RivernetWarning, stacklevel=2)
        return new

    def matrix(self) -> Any:
        """The matrix multiplied out.

        Returns
        -------
        scipy.sparse array
            It is indexed ``[to, from]`` in the order of ``states``. In a model made with ``cut``,
            each reach has such rows and columns for each of its pieces, from the lowest up.
        """
        order = np.arange(self.size * len(self.stages)).reshape(-1, self.size).T.ravel()
        return self.system.multiplied_out()[order][:, order]

    def __repr__(self) -> str:
        names = ", ".join(type(layer).__name__ for layer in self._layers)
        reaches = count(len(self.pieces.index), "reach")
        return f"<{type(self).__name__}: {reaches}, {count(len(self.stages), 'stage')}; {names}>"

    @property
    def draft(self) -> Draft:
        """What edits act on."""
        return Draft(self.inputs, self._layers)

    def edited(self, *edits: Edit) -> Self:
        """``changed``, with no warning of an idle edit."""
        new, draft = object.__new__(type(self)), self.draft.edited(*edits)
        new.cut, new.species = self.cut, self.species
        new.can_be_cut_again = self.can_be_cut_again and draft.inputs is self.inputs
        if draft.layers is not self._layers:
            draft = Draft(draft.inputs, own_copies(draft.layers, self.time))
        return new._compile(draft, self)

    def on(self, river: Snapshot) -> Self:
        """The same layers on another river."""
        draft = Draft(Inputs.of(river, self.inputs.assume), self._layers)
        return object.__new__(type(self))._compile(draft)

    @cached_property
    def pieces(self) -> Pieces:
        return Pieces.hidden_in(self.river)

    def by_state(self, census: Any, gather: Callable[[Any], Floats] | None = None) -> Floats:
        """A census, or each row of them, in the order of ``states``; by default pieces add up."""
        by_stage = np.reshape(census, (*np.shape(census)[:-1], -1, self.size))
        gathered = np.swapaxes((gather or self.pieces.total)(by_stage), -1, -2)
        return gathered.reshape(*np.shape(census)[:-1], -1)[..., self.listed]

    def state_key(self, key: Any) -> Any:
        """A user's name for a state, as ``(reach, stage)`` or a reach."""
        return key

    def by_reach(self, census: Any, name: str) -> pd.Series:
        """The total over all stages and pieces of each reach."""
        totals = self.pieces.total(np.reshape(census, (-1, self.size)).sum(axis=0))
        return pd.Series(totals, self.pieces.index, name=name)

    def sites(self, on: On) -> tuple[Indices, pd.Index]:
        """For each piece or link, its row in a result (-1 for none); and that result's index."""
        pieces = self.pieces
        return (
            (pieces.reach, pieces.index)
            if on == "reach"
            else pieces.links(self.barriers.obstructed)
        )

    def cached(self, compute: Callable[[Self], Result]) -> Result:
        """``compute(model)``, done once and kept with the model."""
        if compute not in self._cache:
            self._cache[compute] = compute(self)
        return cast(Result, self._cache[compute])

    @cached_property
    def roots(self) -> Roots:
        """The growth rate of each strongly connected part, with its bracket."""
        return perron_roots(self.system)

    @cached_property
    def vectors(self) -> Vectors:
        return perron_vectors(self.system, self.roots)

    @property
    def rate(self) -> float:
        return float(self.roots.estimate.max())

    @property
    def has_density(self) -> bool:
        return any(step.crowded for step in self.steps)

    @property
    def has_supply(self) -> bool:
        return any(step.supply is not None for step in self.steps)

    @property
    def has_equilibrium(self) -> bool:
        """Whether anything sets the numbers in the long run."""
        return self.has_density or self.has_supply

    @property
    def counts_reaches(self) -> bool:
        """Whether a layer moves reach by reach, or reads a level that cutting would change."""
        layers, inputs = [member.layer for member in self.schedule.members], self.inputs
        positions = {name for on, name in inputs.read if on == "reach" and name in POSITIONS}
        given = {*self.river.names("reach"), *inputs.assume, *inputs.fields}
        moves = any(isinstance(layer, FlowLayer) and layer.counts_reaches for layer in layers)
        return moves or bool(positions - given)

    @property
    def scale_km(self) -> float | None:
        """The shortest distance that matters to any layer."""
        return min((s.scale_km for s in self.steps if s.scale_km is not None), default=None)

    def variable(self, name: str, on: On | None = None) -> Variable:
        """The attribute or the layers' parameter that a user means by this name."""
        return variable(self.inputs, self.schedule.members, name, on)

    def run(self, probe: Probe, *edits: Edit) -> list[Step]:
        """The steps again, with a probe that sees all that the layers read."""
        inputs = self.draft.edited(*edits).inputs.unread().watched(probe)
        return run_layers(self.schedule.turns, inputs, self.time, self.stages)

    def traced_steps(self, tracer: Tracer) -> list[Step]:
        """The steps again, with amounts that remember how they depend on what is traced."""
        try:
            steps = self.run(tracer)
        except (TypeError, AttributeError) as error:
            raise RivernetError(
                f"A layer's use of {tracer.name} cannot be differentiated ({error}). Write it with "
                "NumPy's arithmetic, exp, log, where, minimum and maximum, on whole arrays."
            ) from error
        if not same_places(steps, self.steps) or not np.allclose(
            plain(amounts(steps, *self._shape)), self.system.values
        ):
            raise RivernetError(
                "The layers now give other flows than when the model was made. Make a new model, "
                "and keep functions free of random numbers and of variables that change."
            )
        return steps

    def pull_back(self, by_entry: Floats, tracer: Tracer) -> Floats:
        """From derivatives by the system's entries to derivatives by what is traced."""
        return gradient(amounts(self.traced_steps(tracer), *self._shape), by_entry, tracer.leaf)

    def system_of(self, steps: Sequence[Step]) -> tuple[Assembly, System]:
        """What some of the steps make by themselves."""
        assembly = assemble(steps, *self._shape)
        return assembly, System(assembly.structure, amounts(steps, *self._shape))

    def places(self, pieces: Indices) -> str:
        """The reaches of these pieces, as a message names them."""
        pieces = pieces[np.unique(self.pieces.reach[pieces], return_index=True)[1]]
        more = f" and {len(pieces) - 3:,} more" * (len(pieces) > 3)
        return ", ".join(self.river.place("reach", at) for at in pieces[:3]) + more


def check_model(model: object, *, or_community: bool = False) -> None:
    if isinstance(model, Model) and not or_community:
        _ = model.schedule  # A community has none, and says what takes it.
    if not isinstance(model, Model):
        usual = (
            "Make one with rivernet.DiscreteModel(river, layers) or "
            "rivernet.ContinuousModel(river, layers)."
        )
        raise RivernetError(
            f"Expected a model, not a {type(model).__name__}. {remedy(model, usual)}"
        )


def draft_of(subject: "Model | nx.DiGraph | Snapshot") -> Draft:
    """For what takes either a model or a bare river."""
    return subject.draft if isinstance(subject, Model) else Draft(Inputs.of(subject), ())


def _sharing_states(steps: Sequence[Step], twins: Sequence[Step]) -> list[Step]:
    """This halves a changed model's memory. A step that is repeated stays one object."""
    distinct = {id(step): (step, twin) for step, twin in zip(steps, twins, strict=True)}
    shared = {key: step.sharing_states_with(twin) for key, (step, twin) in distinct.items()}
    return [shared[id(step)] for step in steps]
