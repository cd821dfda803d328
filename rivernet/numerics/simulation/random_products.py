"""Products of random projection matrices, whose Lyapunov exponent is the stochastic growth rate."""

import numpy as np
from numpy.random import Generator

from rivernet.arrays import Floats, Indices
from rivernet.numerics.branching.fates import Fates
from rivernet.numerics.branching.generating_function import apply, pass_through
from rivernet.numerics.kernel import kernel
from rivernet.numerics.simulation.environment import (
    NoiseProcess,
    Varying,
    average_year,
    next_year,
    update,
)
from rivernet.numerics.solver.extended import Extended, extend, from_logs, less, plus, scaled, times


@kernel
def multiply(
    fates: Fates,
    varying: Varying,
    noise: NoiseProcess,
    noise_random: Generator,
    start: Extended,
    stops: Indices,
) -> Extended:
    """The census values after each number of years in ``stops``; none if a loop never settles.

    Each year comes before the last, which changes nothing: the years' law is the same backwards.
    ``fates.amount`` is overwritten. Extended numbers need no rescaling.
    """
    counted, nobody = fates.counted, np.zeros(0, np.int64)
    census, year = np.arange(counted).astype(np.int32), average_year(len(noise.order))
    found, values = np.zeros((len(stops), counted), np.complex128), start.copy()
    u, done = np.zeros(len(fates.births), np.complex128), 0
    for at, stop in enumerate(stops):
        while done < stop:
            next_year(noise, noise_random, year, done)
            update(varying, 0, year, nobody, fates.amount)
            done += 1
            for state in census:
                u[state] = values[state]
                if noise.catastrophe_chance:
                    u[state] = times(u[state], extend(1 - year.dying[state % len(year.dying)]))
            if fates.rates:
                if not _uniformisation(fates, census, u, values):
                    return found[:0]
            elif pass_through(fates, u, True):
                apply(fates, census, u, values, True)
            else:
                return found[:0]
        for state in census:
            found[at, state] = values[state]
    return found


@kernel
def _uniformisation(fates: Fates, census: Indices, term: Extended, total: Extended) -> bool:
    """``exp(J) = exp(-c) exp(J + c)``, whose series has no negative term (Jensen 1953)."""
    leaving, fastest = _leaving(fates), 0.0
    for rate in leaving:
        fastest = max(fastest, rate)
    after, order, adding = np.empty_like(total), 0, True
    while adding:
        if not pass_through(fates, term, True):
            return False
        apply(fates, census, term, after, True)
        order, adding = order + 1, False
        for state in census:
            stays = times(term[state], extend(fastest - leaving[state]))
            term[state] = times(plus(after[state], stays), complex(1 / order, 0))
            total[state] = plus(total[state], term[state])
            adding = adding or less(scaled(total[state], 1e-13), term[state])
    scale = from_logs(np.full(1, -fastest))[0]
    for state in census:
        total[state] = times(total[state], scale)
    return True


@kernel
def _leaving(fates: Fates) -> Floats:
    rates = np.zeros(fates.counted)
    for state in range(fates.counted):
        for entry in range(fates.start[state], fates.births[state]):
            rates[state] += fates.amount[entry]
    return rates
