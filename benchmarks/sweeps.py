"""A long sweep on one core and on two."""

import numpy as np
from machine import row, timed

import rivernet as rn
from rivernet import layers


def speed_up(model, cases):
    one, serial = timed(lambda: rn.sweep(model, **cases))
    two, parallel = timed(lambda: rn.sweep(model, **cases, jobs=2))
    assert parallel.equals(serial)
    return one / two, one, two


def main():
    life = [layers.Growth(0.7, 0.5), layers.Journey(0.3, 0.2, 4, "drift")]
    model = rn.DiscreteModel(rn.generators.random_binary_tree(10_000), life)
    cases = {"grid": {"Journey.down": np.linspace(0.05, 0.7, 1000)}}
    rn.growth(model)
    least, (ratio, one, two), most = sorted(speed_up(model, cases) for _ in range(3))
    row(
        "Sweep of 1,000 cases on 19,999 reaches, two cores against one, median of 3",
        "at least 1.6 times",
        f"{ratio:.2f} times ({two:.0f} s against {one:.0f} s); "
        f"from {least[0]:.2f} to {most[0]:.2f}",
        ratio >= 1.6,
    )


if __name__ == "__main__":
    main()
