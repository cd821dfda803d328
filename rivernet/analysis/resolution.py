"""Cut a river finely enough that a species' growth rate no longer depends on how it was drawn."""

from dataclasses import dataclass

import networkx as nx
import numpy as np

from rivernet.analysis.abundance.steady_state import NoEquilibrium, SteadyState, steady_state
from rivernet.analysis.growth import growth
from rivernet.arrays import Floats, Indices
from rivernet.layers import FlowLayer
from rivernet.layers.positions import POSITIONS
from rivernet.model.compiled import Compiled
from rivernet.model.models import Model, compiled, model_of
from rivernet.network.cutting import cut_into, piece_counts
from rivernet.network.snapshot import Snapshot
from rivernet.numerics.graphs import search_from
from rivernet.species.loading import Species

SETTLED = 4e-4
"""The error falls at least as fast as the pieces' length, so it is under twice the last change."""
_FIRST_DIVISOR = 8
_MAX_HALVINGS = 8
_MAX_TRIAL_PIECES = 1_500_000
_MAX_ABUNDANCE_PIECES = 150_000
_COARSER_SHARE = 1.5
"""With fewer pieces a reach than this, a coarser cut is too like this one to tell anything."""


@dataclass(frozen=True)
class Resolved:
    model: Model
    counts_reaches: bool
    """The species moves reach by reach, so the river was left as it was drawn."""
    piece_km: float | None = None
    change: float | None = None
    """The relative change in the rate on cutting finer; None if that could not be tried."""


def resolved_model(river: nx.DiGraph | Snapshot, species: Species) -> Resolved:
    """Halve the pieces until that moves the growth rate by under ``SETTLED``."""
    # Any fault is then named under the user's own ids.
    uncut = open_at_sources(species.model(river))
    inner = compiled(uncut)
    counts_reaches = _counts_reaches(inner)
    if inner.scale_km is None or counts_reaches:
        return Resolved(uncut, counts_reaches)
    keep = [name for on, name in inner.inputs.read if on == "reach"]
    cuts = _Cuts(inner.river, species, keep, inner.scale_km / _FIRST_DIVISOR)
    # In continuous time the rate may be near 0, so a change is also measured against the births.
    births = float(inner.system.values[inner.assembly.is_birth].max(initial=0))
    del uncut, inner

    def relative(*, before: float, after: float) -> float:
        discrete = species.time == "discrete"
        scale = max(before, after) if discrete else min(1, max(abs(after), births))
        return abs(after - before) / scale if scale else 0.0

    # Of each two cuts, the one that may be chosen is solved last, so that it is still in hand.
    halvings, change = 0, None
    while halvings < _MAX_HALVINGS and cuts.counts(halvings + 1).sum() <= _MAX_TRIAL_PIECES:
        change = relative(after=cuts.rate(halvings + 1), before=cuts.rate(halvings))
        if change < SETTLED:
            break
        halvings += 1
    if change is None and cuts.counts(0).mean() >= _COARSER_SHARE:
        # A finer cut would not fit, so the check is the step to this one from one twice as coarse.
        change = relative(before=cuts.rate(-1), after=cuts.rate(0))
    return Resolved(cuts.model(halvings), False, cuts.first_km / 2**halvings, change)


def abundance_change(model: Model, species: Species) -> float | None:
    """The relative change in the equilibrium total on halving every piece of a resolved model.

    The total must be above 0. None if the river is too large, or the finer cut has no equilibrium.
    """
    inner = compiled(model)
    counts = _halved(inner.river.required("reach", "length_km"), 1)
    if counts.sum() > _MAX_ABUNDANCE_PIECES:
        return None
    finer = compiled(open_at_sources(species.model(cut_into(inner.river, counts, None))))
    try:
        return SteadyState(finer).total / steady_state(inner).total - 1
    except NoEquilibrium:
        return None


class _Cuts:
    """A species on ever finer cuts. A model is the largest thing in memory, so one is held."""

    def __init__(self, drawn: Snapshot, species: Species, keep: list[str], first_km: float) -> None:
        self._drawn, self._species, self._keep, self.first_km = drawn, species, keep, first_km
        self._lengths = drawn.required("reach", "length_km")
        self._first = piece_counts(self._lengths, first_km)
        self._held: dict[int, Model] = {}
        self._rates: dict[int, float] = {}

    def counts(self, halvings: int) -> Indices:
        """Each reach's pieces; -1 is the cut twice as coarse as the first."""
        if halvings < 0:
            return (self._first + 1) // 2
        return self._first * _halved(self._lengths, halvings)

    def model(self, halvings: int) -> Model:
        if halvings not in self._held:
            self._held.clear()
            pieces = cut_into(self._drawn, self.counts(halvings), self._keep)
            self._held[halvings] = open_at_sources(self._species.model(pieces))
        return self._held[halvings]

    def rate(self, halvings: int) -> float:
        if halvings not in self._rates:
            self._rates[halvings] = growth(self.model(halvings)).rate
        return self._rates[halvings]


def _halved(lengths: Floats, times: int) -> Indices:
    """Into how many each falls. Short ones are halved too, since one may be what sets the rate."""
    return np.where(lengths > 0, 2**times, 1)


def open_at_sources(model: Model) -> Model:
    """Free the barriers that have no river above them, wherever the layers get passability from.

    Dams on unmapped brooks often snap to the very top of a line. The piece of no length that they
    shut off would otherwise count as a perfect refuge, and could decide the verdict.
    """
    inner = compiled(model)
    river = inner.river
    real = river.numbers("reach", "length_km")[0] != 0
    if real.all():
        return model
    fed = np.zeros(len(real), bool)
    fed[search_from(real, river.above, river.below)[0]] = True
    freed = ~fed[river.above[river.streams]] & inner.barriers.obstructed
    return model_of(inner.varied(removed=freed)) if freed.any() else model


def _counts_reaches(inner: Compiled) -> bool:
    """Whether a layer moves reach by reach, or reads a level that cutting would change."""
    layers = [member.layer for member in inner.schedule.members]
    positions = {name for on, name in inner.inputs.read if on == "reach" and name in POSITIONS}
    given = {*inner.river.names("reach"), *inner.assume, *inner.inputs.fields}
    moves = any(isinstance(layer, FlowLayer) and layer.counts_reaches for layer in layers)
    return moves or bool(positions - given)
