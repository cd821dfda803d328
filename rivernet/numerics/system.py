"""The sparse system that every solver works on."""

from collections.abc import Iterator
from dataclasses import dataclass, field, replace
from functools import cached_property
from typing import Any, Self

import numpy as np
from scipy import sparse

from rivernet.arrays import Floats, Indices, Mask
from rivernet.errors import RivernetError
from rivernet.numerics.elimination import Shifted, Trial
from rivernet.numerics.fusion import Fusion, plan_fusion
from rivernet.numerics.graphs import components
from rivernet.numerics.kernel import index, kernel
from rivernet.numerics.pattern import Pattern, analyse

MAX_PRODUCT_ENTRIES = 50_000_000
_MAX_LAPS = 100_000


@dataclass(frozen=True, eq=False)
class Structure:
    """Where a system's entries lie. Repeated entries add."""

    row: Indices
    column: Indices
    census: Mask
    """True for a state that is counted; false for one that is only passed through."""
    site: Indices
    """States of one site are eliminated together."""
    pass_through_diagonal: Floats | float = field(default=1.0, kw_only=True)
    roundings: Indices | None = field(default=None, kw_only=True)
    """By entry, how many its value has been through since it was a flow."""

    @cached_property
    def pattern(self) -> Pattern:
        return analyse(self.row, self.column, self.site)

    @cached_property
    def fusion(self) -> "tuple[Fusion, Structure] | None":
        """How to remove the pass-through states that cost nothing to remove, and what is left."""
        passing = ~self.census & (self.pass_through_diagonal == 1)
        plan = plan_fusion(self.row, self.column, self.site, passing)
        if plan is None:
            return None
        kept, fixed = ~plan.fused, self.pass_through_diagonal
        return plan, Structure(
            plan.row,
            plan.column,
            self.census[kept],
            self.site[kept],
            pass_through_diagonal=fixed[kept] if isinstance(fixed, np.ndarray) else fixed,
            roundings=plan.roundings,
        )

    @cached_property
    def slot_roundings(self) -> Indices:
        """By slot: the most in any of its entries, and one for each addition."""
        slot, slots = self.pattern.slot, len(self.pattern.rows.column)
        roundings = np.maximum(np.bincount(slot, minlength=slots) - 1, 0).astype(np.int32)
        if self.roundings is not None:
            most = np.zeros(slots, np.int32)
            np.maximum.at(most, slot, self.roundings.astype(np.int32))
            roundings += most
        return roundings

    def in_elimination_order(self, by_state: Any) -> Any:
        ordered = np.empty(len(self.census), np.asarray(by_state).dtype)
        ordered[self.pattern.position] = by_state
        return ordered

    @cached_property
    def diagonal(self) -> tuple[Mask, Floats]:
        return (
            self.in_elimination_order(self.census),
            self.in_elimination_order(self.pass_through_diagonal),
        )


@dataclass(frozen=True, eq=False)
class System:
    """A matrix ``N`` of census states c and pass-through states p; not negative off the diagonal.

    It stands for ``A = N_cc + N_cp (I - N_pp)^-1 N_pc``, which the solvers never form.
    """

    structure: Structure
    values: Floats

    @cached_property
    def _fused(self) -> "System | None":
        if self.structure.fusion is None:
            return None
        plan, structure = self.structure.fusion
        values = plan.values(self.values)
        return None if values is None else System(structure, values)

    @property
    def reduced(self) -> "System":
        """The smallest system at hand with the same ``A``, and the census states in their order."""
        return self._fused or self

    @cached_property
    def parts(self) -> Indices:
        """Each state's strongly connected part.

        Pass-through states that lie on no loop may share one part, the last.
        """
        structure, present = self.structure, self.values != 0
        size = len(structure.census)
        found = components(size, structure.column[present], structure.row[present], strong=True)
        if self._fused is None or structure.fusion is None:
            return found
        number = np.full(found.max() + 1, self._fused.parts.max() + 1)
        number[found[~structure.fusion[0].fused]] = self._fused.parts
        return number[found]

    def within(self, groups: Indices) -> Self:
        """The system without the entries that join different groups of states."""
        inside = groups[self.structure.row] == groups[self.structure.column]
        return replace(self, values=self.values * inside)

    def shifted(self) -> Shifted:
        """The arrays that the kernels take."""
        return self._with_room_for(complex)

    def trials(self) -> Iterator[Trial]:
        """The system with plain factors, which are quick; then with wide ones, which never fail."""
        for kind in (float, complex):
            yield Trial(self._with_room_for(kind), self.structure.slot_roundings, np.zeros(1, bool))

    def _with_room_for(self, kind: type) -> Shifted:
        pattern = self.structure.pattern
        slots = len(pattern.rows.column)
        values = np.zeros(slots)
        _add_at(values, pattern.slot, self.values)
        if not np.isfinite(values).all():
            raise RivernetError("The model's rates add up past the range of a float. Lower them.")
        factors, scratch = np.zeros(slots, kind), np.zeros(len(pattern.position), kind)
        return Shifted(*pattern.rows, values, *self.structure.diagonal, factors, scratch)

    def multiplied_out(self) -> Any:
        """``A`` itself, summed over paths through the pass-through states."""
        structure = self.structure
        size, census = len(structure.census), structure.census
        whole = sparse.csr_array((self.values, (structure.row, structure.column)), (size, size))
        whole.eliminate_zeros()
        leaving, passing = whole[:, census], whole[:, ~census]
        to_census, onward = passing[census], passing[~census]
        terms, under_way = [leaving[census].tocoo()], leaving[~census]
        entries = 0
        for step in range(size + _MAX_LAPS):
            # A path longer than the system goes round a loop, and fades without ever ending.
            if under_way.nnz == 0 or (step > size and under_way.max() < 1e-20):
                places = np.concatenate([term.coords for term in terms], axis=1)
                values = np.concatenate([term.data for term in terms])
                return sparse.csr_array((values, tuple(places)), terms[0].shape)
            terms.append((to_census @ under_way).tocoo())
            under_way = onward @ under_way
            entries += terms[-1].nnz
            if entries > MAX_PRODUCT_ENTRIES:
                raise RivernetError(
                    f"This model's matrix has more than {MAX_PRODUCT_ENTRIES:,} entries. "
                    "No analysis needs it: pass the model itself."
                )
        raise EndlessPassage


@kernel
def _add_at(totals: Floats, places: Indices, values: Floats) -> None:
    for at in range(len(places)):
        totals[index(places[at])] += values[at]


class EndlessPassage(RivernetError):
    """The pass-through states hold a loop that is never left."""

    def __init__(
        self,
        message: str = "Some travellers never stop: the river has a loop of (almost) no length. "
        "Give its reaches a length_km, or break the loop.",
    ) -> None:
        super().__init__(message)
