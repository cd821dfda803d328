"""Follow stiff equations whose solutions are never negative, some of them with no delay at all.

``dz/dt = f(z)`` in the states that take time, and ``0 = f(z)`` in the others. The method is RODAS
(Hairer and Wanner 1996), which needs one sparse factorisation a step. SciPy's stiff solvers take
no such constraints, and multiplying them out would make the Jacobian dense.
"""

from collections.abc import Callable, Iterator

import numpy as np

from rivernet.arrays import Floats, Mask
from rivernet.errors import RivernetError

Solver = Callable[[Floats], Floats]

TOLERANCE = 1e-6
_TRACE = 1e-14
"""Below this share of the largest number, errors are absolute. An invasion is led by its tail."""
MAX_STEPS = 100_000

_GAMMA = 0.25
_FIFTH = (1.221224509226641, 6.019134481288629, 12.53708332932087, -0.6878860361058950)
_AHEAD = (
    (),
    (1.544,),
    (0.9466785280815826, 0.2557011698983284),
    (3.314825187068521, 2.896124015972201, 0.9986419139977817),
    _FIFTH,
    (*_FIFTH, 1.0),
)
_CARRIED = (
    (),
    (-5.6688,),
    (-2.430093356833875, -0.2063599157091915),
    (-0.1073529058151375, -9.594562251023355, -20.47028614809616),
    (7.496443313967647, -10.24680431464352, -33.99990352819905, 11.70890893206160),
    (
        8.083246795921522,
        -7.981132988064893,
        -31.52159432874371,
        16.31930543123136,
        -6.058818238834054,
    ),
)


def integrated(
    f: Callable[[Floats], Floats],
    solver: Callable[[Floats, float], Solver],
    timed: Mask,
    z: Floats,
    now: float,
    stops: Floats,
) -> Iterator[tuple[float, Floats]]:
    """The time and the state after each step from ``now``; each later one of ``stops`` ends a step.

    ``solver(z, shift)`` inverts ``shift * diag(timed) - f'(z)``.
    """
    steps, stages = 0, np.empty((len(_AHEAD), len(z)))
    pace = float(abs(f(z)).max())
    wanted = TOLERANCE * float(z.max()) / pace if pace else np.inf
    for stop in stops.tolist():
        while now < stop:
            steps += 1
            if steps > MAX_STEPS + len(stops) or now + wanted == now:
                raise RivernetError(
                    f"The numbers change too fast to follow beyond time {now:.6g}, which took "
                    f"{steps:,} steps. Give an earlier end, or lower the fastest rates."
                )
            stride = min(wanted, stop - now)
            solve = solver(z, 1 / (_GAMMA * stride))
            for n, (ahead, carried) in enumerate(zip(_AHEAD, _CARRIED, strict=True)):
                trial = z + np.dot(ahead, stages[:n])
                stages[n] = solve(f(trial) + timed * np.dot(carried, stages[:n]) / stride)
            new = trial + stages[-1]
            size = np.maximum(z, new)[timed]
            allowed = TOLERANCE * (size + _TRACE * size.max()) + np.finfo(float).tiny
            wrong = np.maximum(abs(stages[-1]), -new)[timed]
            error = float(np.nan_to_num((wrong / allowed).max(), nan=np.inf))
            factor = min(6, max(0.2, 0.9 * (error + 1e-10) ** -0.25))
            cut_short = error <= 1 and stride < wanted
            wanted = max(wanted, factor * stride) if cut_short else factor * stride
            if error <= 1:
                now, z = stop if stride == stop - now else now + stride, np.maximum(new, 0)
                yield now, z
