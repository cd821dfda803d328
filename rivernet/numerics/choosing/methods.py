"""Pick the method that suits a problem, and run it for as long as the clock allows."""

from typing import Literal, NamedTuple

from rivernet.numerics.choosing.access import best_access
from rivernet.numerics.choosing.layout import Network, lay_out
from rivernet.numerics.choosing.pairs import best_pairs
from rivernet.numerics.choosing.problem import OutOfTime, Problem
from rivernet.numerics.choosing.programme import best_by_programme
from rivernet.numerics.choosing.searches import climb, few_enough, search, trimmed, try_all

Method = Literal["bound", "dynamic programme", "integer programme", "enumeration", "search"]

_FEW = 30
"""Past this many items, HiGHS is the quicker for several goals whose routes start at the root."""
_MANY = 2_000


class Outcome(NamedTuple):
    method: Method
    """What proved the choice best; "search" if nothing did."""
    timed_out: bool


def solve(problem: Problem, network: Network | None) -> Outcome:
    """Leave the best choice, and any bound, on the problem."""
    method: Method = "bound"
    timed_out = False
    try:
        if not len(problem.open):
            problem.limit(problem.best_value)
            return Outcome("enumeration", timed_out)
        climb(problem, problem.best)  # So that there is a fair answer if time runs out.
        if network and (layout := lay_out(network, problem)):
            method = "dynamic programme"
            if network.from_root and (network.factors == network.factors[0]).all():
                best_access(problem, layout, network.first[:, 0] @ network.second)
            elif not network.from_root or len(problem.open) <= _FEW:
                best_pairs(problem, network, layout)
        if not problem.solved and (choices := few_enough(problem)) is not None:
            method = "enumeration"
            if not network and len(choices) > _MANY:  # In case time runs out before the last.
                search(problem)
            try_all(problem, choices)
        if not problem.solved and network and network.from_root:
            method = "integer programme"
            best_by_programme(problem, network)
        if not problem.solved:
            search(problem)
        trimmed(problem, problem.best)
    except OutOfTime:
        timed_out = not problem.solved
    return Outcome(method if problem.solved else "search", timed_out)
