"""Three ways to eliminate one system, behind one interface.

Row by row with extended numbers always works. The others are far quicker where they apply, and
each says when it has left the range of a float, so that the next can be tried.
"""

from abc import ABC, abstractmethod
from collections.abc import Iterator
from typing import Any

import numpy as np

from rivernet.arrays import Floats, Indices, Mask
from rivernet.numerics.graphs import grouped
from rivernet.numerics.solver import elimination, frontal, tree
from rivernet.numerics.solver.brackets import SearchOptions
from rivernet.numerics.solver.extended import Extended, ExtendedArray
from rivernet.numerics.solver.frontal_plan import plan_fronts
from rivernet.numerics.solver.root_finding import pivot_test
from rivernet.numerics.solver.system import System, finite

_BLOCK_SPEED = 15
"""How much quicker a multiplication is in a dense block than in a sparse product."""
_ROWS_FOR_PATCHES = 20_000
"""With fewer, patches save no time, and take a second to compile."""


class Method(ABC):
    """Arrays are by row: the states in this method's order."""

    lu: Any
    """What ``root_finding.pivot_test`` takes."""
    position: Indices
    """Each state's row."""
    census: Mask
    stasis: Floats
    """The diagonal of the matrix."""
    roundings: int
    """The most in any of ``stasis``."""
    options = SearchOptions()
    products = 0.0
    """About how many sparse products an elimination costs, if that is very many."""

    @property
    def out_of_range(self) -> bool:
        return bool(self.lu.out_of_range[0])

    @property
    def can_solve(self) -> bool:
        return not self.out_of_range

    def by_row(self, by_state: Any) -> Any:
        ordered = np.empty_like(by_state)
        ordered[self.position] = by_state
        return ordered

    def steps(self, parts: Indices | None = None) -> tuple[Indices, Indices]:
        """The steps of elimination, part by part, and where each part's start. Parts are by row."""
        if parts is None:
            return np.arange(len(self.census), dtype=np.int32), np.array([0, len(self.census)])
        rows, start = grouped(parts)
        return rows.astype(np.int32), start

    def passes(self, shift: float, rounding: float = elimination.NEAREST) -> bool:
        """Eliminate the whole system: whether every pivot is positive."""
        steps, _ = self.steps()
        return bool(pivot_test(self.lu, steps, shift, rounding)[0] == len(steps))

    @abstractmethod
    def solve(self, right: Extended, left: Extended) -> None:
        """Multiply each in place, from its side, by the inverse of the matrix last eliminated."""

    @abstractmethod
    def inverse_diagonal(self) -> Floats:
        """At the census states, to some scale; 0 elsewhere."""


def methods(system: System, parts: Indices | None = None) -> Iterator[Method]:
    """The quickest first. With ``parts``, by state, the entries between parts may be left out."""
    structure = system.structure
    if system.is_plain_tree:
        yield _Tree(system)
    if structure.in_blocks:
        yield _Frontal(system, parts)
    if parts is not None:
        system = system.within(parts)
    yield _Rows(system, float)
    yield _Rows(system, complex)


class _Rows(Method):
    def __init__(self, system: System, kind: type) -> None:
        structure, shifted = system.structure, system.shifted(kind)
        self.lu = elimination.RowLU(shifted, structure.slot_roundings, np.zeros(1, bool))
        self.position, self.census = structure.pattern.position, shifted.census
        self.stasis = shifted.values[shifted.diagonal]
        self.roundings = int(structure.slot_roundings[shifted.diagonal].max())
        self.options = SearchOptions(by_patches=len(self.census) >= _ROWS_FOR_PATCHES)

    def solve(self, right: Extended, left: Extended) -> None:
        elimination.solve(self.lu.system, right)
        elimination.solve_transposed(self.lu.system, left)

    def inverse_diagonal(self) -> Floats:
        shifted = self.lu.system
        diagonal: Any = np.where(
            self.census, elimination.selected_inverse(shifted)[shifted.diagonal], 0
        )
        if diagonal.dtype == float:
            return np.asarray(diagonal)
        extended = ExtendedArray.of(diagonal)
        return (extended / extended.total()).floats()


class _Tree(Method):
    def __init__(self, system: System) -> None:
        structure, table = system.structure, system.tree_table
        assert structure.branches is not None
        parent, _, self.roundings = structure.branches
        room, links = np.empty(len(parent)), structure.pattern.rows
        self.lu = tree.TreeLU(parent, table, self.roundings, room, np.zeros(1, bool), links)
        self.position, self.census = structure.pattern.position, structure.census
        self.stasis = table[:, tree.STASIS]

    def solve(self, right: Extended, left: Extended) -> None:
        tree.solve_tree(self.lu, right, left)

    def inverse_diagonal(self) -> Floats:
        diagonal = np.zeros(len(self.census))
        tree.invert_tree(self.lu, diagonal)
        return diagonal


class _Frontal(Method):
    def __init__(self, system: System, parts: Indices | None) -> None:
        structure, size = system.structure, len(system.structure.site)
        row, column = structure.row, structure.column
        plan = (
            structure.fronts
            if parts is None
            else plan_fronts(row, column, structure.site, structure.order, parts)
        )
        self.position = plan.position
        self.options = SearchOptions(by_patches=not structure.order.meshed, slack=2.0**-42)
        self.census, self.roundings = self.by_row(structure.census), structure.most_roundings
        if structure.order.meshed:
            self.products = plan.operations / _BLOCK_SPEED / len(row)
        staying = row == column
        stasis = np.bincount(row[staying], system.values[staying], size).astype(float)
        self.stasis = self.by_row(finite(stasis))
        self.lu = frontal.FrontalLU(
            plan.fronts,
            plan.storage,
            system.values[plan.entries],
            self.stasis,
            self.census,
            self.by_row(np.zeros(size) + structure.pass_through_diagonal),
            self.roundings,
            factors=np.empty(plan.storage.factor_start[-1]),
            updates=np.empty(plan.update_room),
            scratch=np.empty((2, plan.widest * (plan.widest + 1))),
            out_of_range=np.zeros(1, bool),
            underflowed=np.zeros(1, bool),
        )

    @property
    def can_solve(self) -> bool:
        return not (self.out_of_range or self.lu.underflowed[0])

    def steps(self, parts: Indices | None = None) -> tuple[Indices, Indices]:
        first = self.lu.fronts.own_start[:-1]
        return super().steps(np.zeros_like(first) if parts is None else parts[first])

    def solve(self, right: Extended, left: Extended) -> None:
        frontal.solve_fronts(self.lu, right, False)
        frontal.solve_fronts(self.lu, left, True)

    def inverse_diagonal(self) -> Floats:
        diagonal = np.empty(len(self.census))
        frontal.invert_fronts(self.lu, diagonal)
        return np.where(self.census, diagonal, 0)
