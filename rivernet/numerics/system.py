"""The sparse system that every solver works on."""

from dataclasses import dataclass, field, replace
from functools import cached_property
from typing import Any, Self

import numpy as np
from scipy import sparse

from rivernet.arrays import Floats, Indices, Mask
from rivernet.errors import RivernetError
from rivernet.numerics.elimination import Shifted
from rivernet.numerics.graphs import components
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

    @cached_property
    def pattern(self) -> Pattern:
        return analyse(self.row, self.column, self.site)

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
    def parts(self) -> Indices:
        """Each state's strongly connected part."""
        structure, present = self.structure, self.values != 0
        size = len(structure.census)
        return components(size, structure.column[present], structure.row[present], strong=True)

    def within(self, groups: Indices) -> Self:
        """The system without the entries that join different groups of states."""
        inside = groups[self.structure.row] == groups[self.structure.column]
        return replace(self, values=self.values * inside)

    def shifted(self) -> Shifted:
        """The arrays that the kernels take."""
        pattern = self.structure.pattern
        slots = len(pattern.rows.column)
        values = np.bincount(pattern.slot, self.values, slots).astype(float, copy=False)
        if not np.isfinite(values).all():
            raise RivernetError("The model's rates add up past the range of a float. Lower them.")
        scratch = np.empty(len(pattern.position), complex)
        census, fixed = self.structure.diagonal
        return Shifted(*pattern.rows, values, census, fixed, np.zeros(slots, complex), scratch)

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


class EndlessPassage(RivernetError):
    """The pass-through states hold a loop that is never left."""

    def __init__(
        self,
        message: str = "Some travellers never stop: the river has a loop of (almost) no length. "
        "Give its reaches a length_km, or break the loop.",
    ) -> None:
        super().__init__(message)
