"""A long sweep on one core and on two."""

import numpy as np
from machine import row, timed

import rivernet as rn
from rivernet import layers


def main():
    life = [layers.Growth(0.7, 0.5), layers.Journey(0.3, 0.2, 4, "drift")]
    model = rn.DiscreteModel(rn.generators.random_binary_tree(10_000), life)
    cases = {"grid": {"Journey.down": np.linspace(0.05, 0.7, 1000)}}
    rn.growth(model)
    # Until it has freed one large block, as a worker has on loading its job, glibc hands each
    # case's arrays back to the system. Faulting them in again would slow the serial run alone.
    np.empty(30_000_000, np.uint8)
    one, serial = timed(lambda: rn.sweep(model, **cases))
    two, parallel = timed(lambda: rn.sweep(model, **cases, jobs=2))
    assert parallel.equals(serial)
    row(
        "Sweep of 1,000 cases on 19,999 reaches, two cores against one",
        "at least 1.6 times",
        f"{one / two:.2f} times ({two:.0f} s against {one:.0f} s)",
        one / two >= 1.6,
    )


if __name__ == "__main__":
    main()
