"""Cut a river finely enough that a species' growth rate no longer depends on how it was drawn."""

from dataclasses import dataclass

import networkx as nx
import numpy as np

from rivernet.analysis.growth import growth
from rivernet.arrays import Indices
from rivernet.layers import FlowLayer
from rivernet.layers.positions import POSITIONS
from rivernet.model.compiled import Compiled
from rivernet.model.models import Model, compiled
from rivernet.network.attributes import UNOBSTRUCTED, is_blank
from rivernet.network.cutting import cut_into, piece_counts
from rivernet.network.snapshot import Snapshot
from rivernet.species.loading import Species

SETTLED = 4e-4
"""The error falls at least as fast as the pieces' length, so it is under twice the last change."""
_FIRST_DIVISOR = 8
_MAX_HALVINGS = 8
_MAX_TRIAL_PIECES = 1_500_000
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
    uncut = species.model(_open_at_sources(river))
    inner = compiled(uncut)
    counts_reaches = _counts_reaches(inner)
    if inner.scale_km is None or counts_reaches:
        return Resolved(uncut, counts_reaches)
    keep = [name for on, name in inner.inputs.read if on == "reach"]
    drawn, piece_km = inner.river, inner.scale_km / _FIRST_DIVISOR
    lengths = drawn.required("reach", "length_km")
    # In continuous time the rate may be near 0, so a change is also measured against the births.
    births = float(inner.system.values[inner.assembly.is_birth].max(initial=0))
    del uncut, inner  # A model is the largest thing in memory, so only one is held at a time.

    def cut(counts: Indices) -> Model:
        return species.model(cut_into(drawn, counts, keep))

    def relative(before: float, after: float) -> float:
        discrete = species.time == "discrete"
        scale = max(before, after) if discrete else min(1, max(abs(after), births))
        return abs(after - before) / scale if scale else 0.0

    counts = piece_counts(lengths, piece_km)
    rate = change = None
    for _ in range(_MAX_HALVINGS):
        # Short reaches are halved too, since one of them may be what sets the rate.
        finer = np.where(lengths > 0, 2 * counts, 1)
        if finer.sum() > _MAX_TRIAL_PIECES:
            break
        before = growth(cut(counts)).rate if rate is None else rate
        rate = growth(cut(finer)).rate
        if (change := relative(before, rate)) < SETTLED:
            break
        counts, piece_km = finer, piece_km / 2
    if change is not None or counts.sum() < _COARSER_SHARE * len(counts):
        return Resolved(cut(counts), False, piece_km, change)
    # A finer cut would not fit, so the check is the step to this cut from one twice as coarse.
    before, model = growth(cut((counts + 1) // 2)).rate, cut(counts)
    return Resolved(model, False, piece_km, relative(before, growth(model).rate))


def _open_at_sources(river: nx.DiGraph | Snapshot) -> Snapshot:
    """Free the barriers that have no river above them.

    Dams on unmapped brooks often snap to the very top of a line. The piece of no length that they
    shut off would otherwise count as a perfect refuge, and could decide the verdict.
    """
    river = Snapshot(river)
    if not river.has("link", "barrier") or not river.has("reach", "length_km"):
        return river
    tips = river.numbers("reach", "length_km")[0] == 0
    tips[river.below] = False
    names = river.column("link", "barrier")
    freed = [at for at in np.flatnonzero(tips[river.above]).tolist() if not is_blank(names[at])]
    for name, free in UNOBSTRUCTED.items() if freed else ():
        values = river.numbers("link", name)[0].copy()
        values[freed] = free
        river = river.with_numbers("link", name, values)
    return river


def _counts_reaches(inner: Compiled) -> bool:
    """Whether a layer moves reach by reach, or reads a level that cutting would change."""
    layers = [member.layer for member in inner.schedule.members]
    positions = {name for on, name in inner.inputs.read if on == "reach" and name in POSITIONS}
    given = {*inner.river.names("reach"), *inner.assume, *inner.inputs.fields}
    moves = any(isinstance(layer, FlowLayer) and layer.counts_reaches for layer in layers)
    return moves or bool(positions - given)
