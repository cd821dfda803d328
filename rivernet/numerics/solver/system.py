"""The sparse system that every solver works on."""

from dataclasses import dataclass, field, replace
from functools import cached_property
from typing import Any, Self

import numpy as np
from scipy import sparse

from rivernet.arrays import Floats, Indices, Mask
from rivernet.errors import RivernetError
from rivernet.numerics.graphs import adjacency, components
from rivernet.numerics.kernel import index, kernel
from rivernet.numerics.solver.elimination import Shifted
from rivernet.numerics.solver.frontal_plan import FrontalPlan, plan_fronts
from rivernet.numerics.solver.fusion import Fusion, plan_fusion
from rivernet.numerics.solver.ordering import SiteOrder, order_sites
from rivernet.numerics.solver.pattern import Pattern, analyse
from rivernet.numerics.solver.product import multiply_out
from rivernet.numerics.solver.tree import Branches, as_branches, label_parts, links_are_plain

_DENSE_SITE = 16
"""States."""
_NET_ENTRIES, _NET_LINKS = 1_500_000, 5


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
    def order(self) -> SiteOrder:
        return order_sites(self.site, self.row, self.column)

    @cached_property
    def pattern(self) -> Pattern:
        return analyse(self.row, self.column, self.site, self.order)

    @cached_property
    def branches(self) -> Branches | None:
        """The pattern as a tree of census states, if it is one."""
        if not self.census.all() or len(self.site) > len(self.order.rank) or self.order.meshed:
            return None
        return as_branches(self.pattern, self.slot_roundings)

    @property
    def in_blocks(self) -> bool:
        """Whether the factors' rows are long enough for dense blocks to be quicker."""
        return self.order.meshed or len(self.site) >= _DENSE_SITE * len(self.order.rank)

    @cached_property
    def is_large_net(self) -> bool:
        """Whether each state has so many links to other sites that elimination is best avoided."""
        least = max(_NET_ENTRIES, _NET_LINKS * len(self.site))
        return (
            len(self.row) > least and (self.site[self.row] != self.site[self.column]).sum() > least
        )

    @cached_property
    def fronts(self) -> FrontalPlan:
        return plan_fronts(self.row, self.column, self.site, self.order, np.zeros_like(self.census))

    @cached_property
    def most_roundings(self) -> int:
        """In any one place of the matrix, once repeated entries are added."""
        repeats = adjacency(len(self.site), self.row, self.column).data.max(initial=1) - 1
        return int(repeats) + (0 if self.roundings is None else int(self.roundings.max(initial=0)))

    @cached_property
    def fusion(self) -> "tuple[Fusion, Structure] | None":
        """How to remove the pass-through states that cost nothing to remove, and what is left."""
        if self.roundings is not None:
            return None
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
        """By slot: the most in any of its entries, counting those of adding them up."""
        slot, slots = self.pattern.slot, len(self.pattern.rows.column)
        given = np.zeros(len(slot), np.int32) if self.roundings is None else self.roundings
        roundings = np.full(slots, -1, np.int32)
        _count_roundings(roundings, slot, given)
        return np.maximum(roundings, 0)

    def prepare(self) -> None:
        """Do now the work that every solve shares, short of any that could be refused."""
        if self.is_large_net:
            return
        left = self.fusion[1] if self.fusion else self
        if not left.order.meshed and left.branches is None:
            _ = left.fronts if left.in_blocks else left.slot_roundings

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

    def release_reduced(self) -> None:
        """Free its memory. It is made again if needed."""
        vars(self).pop("_fused", None)
        vars(self.structure).pop("fusion", None)

    @cached_property
    def parts(self) -> Indices:
        """Each state's strongly connected part.

        Pass-through states that lie on no loop may share one part, the last.
        """
        structure, size = self.structure, len(self.structure.census)
        if (branches := structure.branches) is not None:
            return label_parts(branches.parent, self.tree_table, structure.pattern.position)
        present = self.values != 0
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

    def shifted(self, kind: type = complex) -> Shifted:
        """The arrays that the kernels take, with room for extended factors or plain floats."""
        pattern = self.structure.pattern
        slots = len(pattern.rows.column)
        values = self._summed(pattern.slot, slots)
        factors: Any = np.zeros(slots, kind)
        scratch: Any = np.zeros(len(pattern.position), kind)
        return Shifted(*pattern.rows, values, *self.structure.diagonal, factors, scratch)

    @cached_property
    def tree_table(self) -> Floats:
        """The values as the kernels for a tree take them."""
        branches = self.structure.branches
        assert branches is not None
        return self._summed(branches.cell, 3 * len(branches.parent)).reshape(-1, 3)

    @cached_property
    def is_plain_tree(self) -> bool:
        """Whether the kernels for a tree can take it."""
        return self.structure.branches is not None and links_are_plain(self.tree_table)

    def _summed(self, places: Indices, size: int) -> Floats:
        totals = np.zeros(size)
        _add_at(totals, places, self.values)
        return finite(totals)

    def matrix(self) -> Any:
        """``N`` as a sparse array."""
        places = self.structure.row.astype(np.int32), self.structure.column.astype(np.int32)
        return sparse.csr_array((self.values, places), (len(self.structure.census),) * 2)

    def multiplied_out(self) -> Any:
        """``A`` itself, summed over paths through the pass-through states."""
        (whole := self.matrix()).eliminate_zeros()
        matrix = multiply_out(whole, self.structure.census)
        if matrix is None:
            raise EndlessPassage
        return matrix


def finite(sums: Floats) -> Floats:
    if not np.isfinite(sums).all():
        raise RivernetError("The model's rates add up past the range of a float. Lower them.")
    return sums


@kernel
def _add_at(totals: Floats, places: Indices, values: Floats) -> None:
    for at in range(len(places)):
        totals[index(places[at])] += values[at]


@kernel
def _count_roundings(totals: Indices, places: Indices, roundings: Indices) -> None:
    """Totals start at -1, since the first entry in a place is added to nothing."""
    for at in range(len(places)):
        before = totals[places[at]]
        totals[places[at]] = max(before, roundings[at]) + (before >= 0)


class EndlessPassage(RivernetError):
    """The pass-through states hold a loop that is never left."""

    def __init__(
        self,
        message: str = "Some travellers never stop: the river has a loop of (almost) no length. "
        "Give its reaches a length_km, or break the loop.",
    ) -> None:
        super().__init__(message)
