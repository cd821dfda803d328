"""On a first run, a second process compiles the kernels that the first will come to last.

The two share nothing but the cache on disk, so no result depends on how far this one gets.
"""

import os
import subprocess
import sys
from collections.abc import Iterator
from contextlib import ExitStack, contextmanager, suppress

import rivernet


@contextmanager
def compiling_ahead() -> Iterator[None]:
    from rivernet.numerics.kernel import awaits_compiling
    from rivernet.numerics.solver.elimination import selected_inverse

    with ExitStack() as at_the_end:
        with suppress(OSError):  # This process then compiles all that it needs.
            if awaits_compiling(selected_inverse) and (os.cpu_count() or 1) > 1:
                command, unheard = [sys.executable, "-P", __file__], subprocess.DEVNULL
                helper = subprocess.Popen(command, stdin=unheard, stdout=unheard, stderr=unheard)
                at_the_end.callback(helper.wait)
                at_the_end.callback(helper.terminate)
        yield


def rehearse() -> None:
    """Small jobs that need those kernels, in the order in which an assessment does."""
    import networkx as nx

    from rivernet.numerics.solver.vectors import compile_kernels

    compile_kernels()
    river = nx.DiGraph()
    river.add_nodes_from(range(16), length_km=1.0)
    for reach in range(1, 16):
        river.add_edge(reach, reach // 2, barrier=reach, pass_up=reach / 16, cost=reach)
    rivernet.dci(river)
    rivernet.plan_removals(river, 40, objective="potamodromous")
    rivernet.plan_removals(river, 40, objective="diadromous")
    life = [rivernet.layers.Growth(0.7, 0.5), rivernet.layers.Journey(0.3, 0.2, distance_km=2)]
    rivernet.rank_barriers(rivernet.DiscreteModel(river, life), max_solves=0)


if __name__ == "__main__":
    rehearse()
