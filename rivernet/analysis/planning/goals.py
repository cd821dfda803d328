"""What a plan is for, and the value of any choice of fixes."""

from collections.abc import Hashable, Mapping
from typing import Literal, Unpack

import numpy as np

from rivernet.analysis.connectivity import Connectivity, IndexOptions, with_defaults
from rivernet.analysis.passage import barrier_of_link, check_choice
from rivernet.analysis.planning.fixes import Fixes
from rivernet.analysis.steady_state import SteadyState
from rivernet.arrays import Floats, Indices
from rivernet.errors import RivernetError, listing, quoted
from rivernet.model.candidates import passage_attributes
from rivernet.model.compiled import Compiled
from rivernet.model.models import Model, compiled
from rivernet.network.attributes import POSITIVE, PROBABILITY
from rivernet.network.barriers import Barriers
from rivernet.network.snapshot import Snapshot
from rivernet.numerics.perron import perron_root_near

Measure = Literal["diadromous", "potamodromous", "growth", "abundance"]
OF_MODELS = ("growth", "abundance")


class Goal:
    """One species' part in a plan, whose value is the sum of each ``importance`` times its measure.

    An index takes the options of ``dci``, such as the species' own habitat and passabilities.
    ``"growth"`` and ``"abundance"`` take a ``model`` on the same barriers, or use the plan's own.

    >>> salmon = Goal("diadromous", 2, name="salmon", weight="gravel_km", pass_up="salmon_up")
    """

    def __init__(
        self,
        measure: Measure,
        importance: float = 1.0,
        *,
        name: str | None = None,
        model: Model | None = None,
        **options: Unpack[IndexOptions],
    ) -> None:
        check_choice(measure, "The objective", Measure)
        POSITIVE.check_argument(importance, "importance")
        with_defaults(options)
        if stray := list(options) if measure in OF_MODELS else ["model"] * (model is not None):
            raise RivernetError(f"The objective {measure!r} takes no {stray[0]}. Leave it out.")
        if model is not None:
            compiled(model)
        self.measure, self.importance, self.model = measure, float(importance), model
        self.name, self.options = measure if name is None else name, options

    def __repr__(self) -> str:
        return f"Goal({self.measure!r}, {self.importance:g}, name={self.name!r})"


def with_values(
    river: Snapshot, barriers: Barriers, owner: Indices, values: Mapping[str, Floats]
) -> Snapshot:
    """New attributes by barrier, NaN keeping its own. ``owner`` is by obstructed link."""
    links = river.streams[barriers.obstructed]
    for name, by_barrier in values.items():
        column, new = river.numbers("link", name)[0].copy(), by_barrier[owner]
        column[links] = np.where(np.isnan(new), column[links], new)
        river = river.with_numbers("link", name, column)
    return river


class IndexScore:
    def __init__(self, index: Connectivity, fixes: Fixes) -> None:
        self.index, self.now = index, index.value
        self.effort = 500.0 + index.effort
        self.reads, ways = set(), []
        for way, own in (("pass_up", index.up), ("pass_down", index.down)):
            given = index.options.get(way)
            self.reads.add(name := given if isinstance(given, str) else way)
            new = fixes.new(name, way)
            PROBABILITY.check(np.nan_to_num(new).ravel(), f"An option's {name}")
            new = np.where(fixes.removes, 1.0, new)[index.owner].T
            ways.append(np.where(np.isnan(new), own, new))
        self.factors = np.array([index.crossing(*both) for both in zip(*ways, strict=True)])
        """By option, direction and obstructed link."""

    def value(self, choice: Indices) -> float:
        return self.index.value_with(self._chosen(choice))

    def gains(self, choice: Indices) -> Floats | None:
        now = self._chosen(choice)
        return np.array([self.index.gains_with(now, other) for other in self.factors]).T

    def bound(self, offered: Floats) -> float:
        """No plan beats having the best of every barrier's options."""
        within = np.isfinite(offered)[self.index.owner].T[:, None]
        return self.index.value_with((self.factors * within).max(axis=0))

    def _chosen(self, choice: Indices) -> Floats:
        owner = self.index.owner
        return np.ascontiguousarray(self.factors[choice[owner], :, np.arange(len(owner))].T)


class ModelScore:
    """Removal can lower a population, so no plan bounds the others."""

    def __init__(
        self, inner: Compiled, measure: str, fixes: Fixes, drawn: Mapping[str, Floats]
    ) -> None:
        self._owner = _numbers(inner.barriers, fixes.ids)[barrier_of_link(inner.barriers)]
        if drawn:
            river = with_values(inner.river, inner.barriers, self._owner, drawn)
            inner = inner.varied(river=river, barriers=inner.barriers)
        self._inner, self._fixes = inner, fixes
        self._known: dict[bytes, float] = {}
        self.reads = {name for on, name in inner.inputs.read if on == "link"}
        usual = passage_attributes(inner, {name: name for name in fixes.changes})
        self._changes = {n: fixes.new(n, usual[n]) for n in usual if n in self.reads}
        self._steady = SteadyState(inner) if measure == "abundance" else None
        self.effort = 5_000.0 + len(inner.system.values) * (5 if self._steady else 1)
        roots = inner.roots
        self._rate = float(roots.estimate.max())
        width = float(roots.high.max() - roots.low.max())
        self._resolution = max(1e-13 * (abs(self._rate) or 1), width)
        self.now = self._measured(inner)

    def value(self, choice: Indices) -> float:
        key = choice.astype(np.int8).tobytes()
        if key not in self._known:
            inner, fixes, taken = self._inner, self._fixes, (np.arange(len(choice)), choice)
            changes = {name: new[taken] for name, new in self._changes.items()}
            removed = np.zeros(len(inner.river.streams), bool)
            removed[inner.barriers.obstructed] = fixes.removes[taken][self._owner]
            river = with_values(inner.river, inner.barriers, self._owner, changes)
            varied = inner.varied(river=river, barriers=inner.barriers, removed=removed)
            self._known[key] = self._measured(varied)
        return self._known[key]

    def gains(self, choice: Indices) -> Floats | None:
        return None

    def bound(self, offered: Floats) -> float:
        return np.inf

    def _measured(self, inner: Compiled) -> float:
        if self._steady:
            self._steady = SteadyState(inner, near=self._steady)
            return self._steady.total
        # Most changes leave the rate where it last was, which two eliminations confirm.
        self._rate = perron_root_near(inner.system, self._rate, self._resolution)
        return self._rate


def _numbers(barriers: Barriers, ids: list[Hashable]) -> Indices:
    """For each of a model's barriers, its number in the plan."""
    if strays := barriers.links.keys() ^ set(ids):
        raise RivernetError(
            f"A goal's model and the river differ in their barriers: "
            f"{listing(sorted(map(quoted, strays)))}. Make the model from that river."
        )
    number = {barrier: at for at, barrier in enumerate(ids)}
    return np.array([number[barrier] for barrier in barriers.links], np.intp)
