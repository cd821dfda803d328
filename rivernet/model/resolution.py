"""Cut a river finely enough that a model's answers no longer depend on how it was drawn.

Pieces are short beside barriers and dead ends, and grow with distance from them. The cut is then
halved, wherever that still matters, until halving all of it changes nothing.
"""

import warnings
from contextlib import suppress
from typing import Any, NamedTuple, TypeVar

import numpy as np

from rivernet.arrays import Floats, Indices, Mask
from rivernet.errors import RivernetError, RivernetWarning
from rivernet.model.edits import RemoveBarrier
from rivernet.model.model import Model
from rivernet.model.steady_state import NoEquilibrium, SteadyState
from rivernet.network.attributes import POSITIVE, is_number
from rivernet.network.cutting import Cut, GradedCut, cut_into, equal_pieces
from rivernet.network.snapshot import Snapshot
from rivernet.numerics.graphs import search_from

RATE_SETTLED, ABUNDANCE_SETTLED = 2e-4, 3e-3
"""The error falls as the square of the pieces' length, so it is about 4/3 of the last change."""
_MAX_ROUNDS = 10
_FEW_PIECES = 4000
_MAX_TRIAL_PIECES, _MAX_ABUNDANCE_PIECES = 1_500_000, 400_000
_LEFT_OUT = 1e-9
"""The share of the growth rate that may lie outside the patch that is taken to set it."""

AnyModel = TypeVar("AnyModel", bound=Model)


class _Answers(NamedTuple):
    """The arrays are by node of the uncut river."""

    rate: float
    contribution: Floats
    abundance: Floats | None


def resolved(uncut: AnyModel, cut: Any) -> AnyModel:
    """The model on pieces: of at most ``cut`` km, or for "auto" as short as it needs."""
    if is_number(cut):
        POSITIVE.check_argument(cut, "cut")
    elif not (isinstance(cut, str) and cut == "auto"):
        raise RivernetError(f"cut is {cut!r}. Give 'auto', or the longest piece in kilometres.")
    river, counts_reaches = Snapshot(uncut.river), uncut.counts_reaches
    if counts_reaches and cut != "auto":
        raise RivernetError("This model moves reach by reach, so it cannot be cut. Give 'auto'.")
    with warnings.catch_warnings():  # The uncut model has given the layers' own already.
        warnings.simplefilter("ignore", RivernetWarning)
        if cut != "auto":
            pieces = equal_pieces(river.required("reach", "length_km"), cut)
            model, found = on_pieces(uncut, cut_into(river, *pieces)), Cut(float(cut))
        elif uncut.scale_km is None or counts_reaches:
            river.hides_pieces = True
            model, found = on_pieces(uncut, river), Cut(counts_reaches=counts_reaches)
        else:
            model, found = _refined(uncut, uncut.scale_km)
    model.cut, model.uncut, model.can_be_cut_again = found, uncut.inputs, True
    return model


def _refined(uncut: AnyModel, scale_km: float) -> tuple[AnyModel, Cut]:
    halts = any(step.halts for step in uncut.steps)
    grid = GradedCut(uncut.river, uncut.barriers.obstructed, scale_km, _FEW_PIECES, ends=halts)
    # In continuous time the rate may be near 0, so a change is also measured against the births.
    births = float(uncut.system.values[uncut.assembly.is_birth].max(initial=0))

    def built(halvings: Indices) -> tuple[AnyModel, Indices]:
        counts, lengths = grid.pieces(halvings)
        node = np.repeat(np.arange(uncut.size), counts)
        return on_pieces(uncut, cut_into(uncut.river, counts, lengths)), node

    def measured(model: Model, node: Indices, with_abundance: bool, *, keep: bool) -> _Answers:
        def by_node(census: Floats) -> Floats:
            return np.bincount(node, census.reshape(-1, model.size).sum(axis=0)).astype(float)

        try:
            state = (
                (model.cached(SteadyState) if keep else SteadyState(model))
                if with_abundance
                else None
            )
        except NoEquilibrium:
            state = None
        # The finer trial's shares would be nearly the same, and its vectors the peak of memory.
        shares = by_node(model.vectors.shares) if keep and 2 * model.size > _FEW_PIECES else None
        return _Answers(
            model.rate,
            np.zeros(0) if shares is None else shares,
            by_node(state.census) if state else None,
        )

    def halved_where_decided(halvings: Indices, own: _Answers) -> _Answers | None:
        """The finer rate from the best patch alone, if that patch gives the present rate."""
        kept = _holding(own.contribution, 1 - _LEFT_OUT)
        if kept.mean() > 1 / 4:
            return None

        def rate(halvings: Indices) -> float:
            counts, lengths = grid.pieces(halvings)
            pieces = counts[kept], lengths[np.repeat(kept, counts)]
            return on_pieces(uncut, cut_into(uncut.river.part(kept), *pieces)).rate

        with suppress(RivernetError):  # A layer may need the whole river.
            if abs(rate(halvings) - own.rate) < RATE_SETTLED / 100 * abs(own.rate):
                return own._replace(rate=rate(halvings + kept))
        return None

    def tried(halvings: Indices) -> tuple[AnyModel, Cut, Mask]:
        """The model on this cut, what halving it changes, and where that still matters."""
        size = grid.size(halvings + 1)
        counted = uncut.has_equilibrium and size <= _MAX_ABUNDANCE_PIECES
        # A model is the largest thing in memory, so the finer one is let go before the next.
        is_large = size > _MAX_ABUNDANCE_PIECES
        fine = None if is_large else measured(*built(halvings + 1), counted, keep=False)
        model, node = built(halvings)
        longest = float(model.river.required("reach", "length_km").max())
        own, more = measured(model, node, counted, keep=True), None
        fine = fine or halved_where_decided(halvings, own)
        if fine is None and size <= _MAX_TRIAL_PIECES:
            fine = measured(*built(halvings + 1), False, keep=False)
        if fine is None:
            return model, Cut(longest), np.zeros(1, bool)
        scale = (
            max(own.rate, fine.rate)
            if uncut.time == "discrete"
            else min(1, max(abs(fine.rate), births))
        )
        change = abs(fine.rate - own.rate) / scale if scale else 0.0
        unsettled = _holding(own.contribution, 0.99) & (change >= RATE_SETTLED)
        if own.abundance is not None and fine.abundance is not None and own.abundance.any():
            more = float(fine.abundance.sum() / own.abundance.sum() - 1)
            differing = _holding(abs(fine.abundance - own.abundance), 0.95)
            unsettled = unsettled | (differing & (abs(more) >= ABUNDANCE_SETTLED))
        return (
            model,
            Cut(longest, change, more),
            unsettled | (unsettled.any() & (size <= _FEW_PIECES)),
        )

    halvings = np.zeros(uncut.size, np.intp)
    for _ in range(_MAX_ROUNDS):
        model, cut, unsettled = tried(halvings)
        if not unsettled.any():
            return model, cut
        halvings = halvings + unsettled
        del model
    return tried(halvings)[:2]


def _holding(amounts: Floats, share: float) -> Mask:
    """The fewest that hold this share of the total; all, if none are listed."""
    if not len(amounts):
        return np.ones(1, bool)
    ordered = np.sort(amounts)[::-1]
    return np.asarray(amounts >= ordered[np.searchsorted(ordered.cumsum(), share * ordered.sum())])


def on_pieces(uncut: AnyModel, river: Snapshot) -> AnyModel:
    """The model on this river, less the barriers that have no river above them.

    Dams on unmapped brooks often snap to the very top of a line. The piece of no length that they
    shut off would otherwise count as a perfect refuge, and could decide the verdict.
    """
    model = uncut.on(river)
    real = river.numbers("reach", "length_km")[0] != 0
    if real.all():
        return model
    fed = np.zeros(len(real), bool)
    fed[search_from(real, river.above, river.below)[0]] = True
    freed = ~fed[river.above[river.streams]] & model.barriers.obstructed
    return model.edited(RemoveBarrier(freed)) if freed.any() else model
