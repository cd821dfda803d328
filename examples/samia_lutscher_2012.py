"""Redraw figures 3 to 12 of Samia and Lutscher (2012), which is chapter 2 of Samia (2016).

The pictures are written to the current folder. Values marked "ours" are not in the captions.
"""

from dataclasses import replace

import matplotlib.pyplot as plt
import numpy as np

import rivernet as rn

Sine, SquareWave = rn.drift.Sine, rn.drift.SquareWave

DRIFT = rn.drift.Reach(birth=2.01, death=0.01, velocity=2.15, diffusion=0.6, length=50)
BENTHOS = replace(DRIFT, velocity=3.4, settling=1.5, entry=2.5)
PERIOD = 5


def persistence(reach, t=np.inf, **changes):
    """Of 50 individuals, half of them on the bed if there is one."""
    start = {"drifting": 50} if reach.entry is None else {"drifting": 25, "benthic": 25}
    return 1 - replace(reach, **changes).extinction(t, **start)


def grid(low, high, small, points=101):
    return np.linspace(low, high, 3 if small else points)


def panels(*xlabels, ylabel="persistence probability"):
    size = (5.6 * len(xlabels), 3.2)
    figure, axes = plt.subplots(1, len(xlabels), figsize=size, layout="constrained", squeeze=False)
    for axis, xlabel in zip(axes[0], xlabels, strict=True):
        axis.set(xlabel=xlabel, ylabel=ylabel)
    return figure, *axes[0]


def key(axis, title=None):
    axis.legend(title=title, loc="upper left", bbox_to_anchor=(1, 1), fontsize=8, title_fontsize=8)


def against_steady(axis, times, reach, variations):
    """``variations`` maps a label to the changes for the low phase first, then the high."""
    axis.plot(times, persistence(reach, times), "k-.", label="no variation")
    for number, (label, (low, high)) in enumerate(variations.items()):
        axis.plot(times, persistence(reach, times, **low), f"C{number}-", label=label)
        axis.plot(times, persistence(reach, times, **high), f"C{number}--")
    key(axis, "solid: low first\ndashed: high first")


def both_ways(name, wave, mean, swing, period=PERIOD):
    return [{name: wave(mean, sign * swing, period)} for sign in (-1, 1)]


def figure_3(small=False):
    figure, axis = panels("velocity q", ylabel="washout rate")
    velocities = grid(0, 1, small)
    for boundary in ("hostile", "no-flux/hostile", "danckwerts"):
        axis.plot(velocities, rn.drift.washout_rate(velocities, 1, 10, boundary), label=boundary)
    key(axis)
    return figure


def figure_4(small=False):
    figure, left, right = panels("velocity q", "velocity q")
    velocities = grid(1.9, 2.3, small)
    for birth in (2.01, 4.01, 6.01):
        found = [
            persistence(DRIFT, 50, velocity=q, birth=birth, death=birth - 2) for q in velocities
        ]
        left.plot(velocities, found, label=f"birth {birth}")
    velocities = grid(2.1, 2.25, small, 301)
    for t in (50, 100, 1000):
        right.plot(
            velocities, [persistence(DRIFT, t, velocity=q) for q in velocities], label=f"{t=}"
        )
    for axis in (left, right):
        axis.axvline(DRIFT.critical_velocity(), color="k", linestyle="--", label="critical")
        key(axis)
    return figure


def figure_5(small=False):
    figure, left, right = panels("time", "time")
    times = grid(0, 100, small)
    for diffusion in (0.2, 0.6, 2, 6):  # Ours.
        changes = {"velocity": 7, "entry": 3, "diffusion": diffusion, "settling": 6 / diffusion}
        left.plot(times, persistence(BENTHOS, times, **changes), label=f"D = {diffusion}")
    times = grid(0, 15, small)
    for settling in (10, 12, 20, 100):  # Ours, but for the last.
        changes = {"velocity": 6, "settling": settling, "entry": settling / 3}
        right.plot(times, persistence(BENTHOS, times, **changes), label=f"settling {settling}")
    # With fast exchange, an individual is on the bed three quarters of the time.
    mixed = {"birth": 0.75 * 2.01, "death": 0.75 * 0.01, "velocity": 6 / 4, "diffusion": 0.6 / 4}
    right.plot(times, persistence(DRIFT, times, **mixed), "k:", label="one compartment")
    key(left, "D x settling = 6")
    key(right)
    return figure


def figure_6(small=False):
    figure, *axes = panels("time", "time")
    for axis, period in zip(axes, (1, 10), strict=True):
        waves = {"swing 0.2": both_ways("velocity", SquareWave, 2.2, 0.2, period)}  # Ours.
        against_steady(axis, grid(0, 150, small, 301), replace(DRIFT, velocity=2.2), waves)
        axis.set_title(f"period {period}")
    return figure


def figure_7(small=False):
    figure, left, right = panels("time", "time")
    times = grid(0, 100, small, 201)
    # The two swings and the two periods are ours.
    swings = {f"swing {s}": both_ways("velocity", SquareWave, 2.15, s) for s in (0.1, 0.4)}
    periods = {f"period {p}": both_ways("velocity", SquareWave, 2.15, 0.2, p) for p in (0.2, 5)}
    against_steady(left, times, DRIFT, swings)
    against_steady(right, times, DRIFT, periods)
    return figure


def figure_8(small=False):
    figure, left, right = panels("swing of the birth rate", "swing of the birth rate")
    swings, phases = grid(0, 2, small, 21), grid(0, PERIOD, small, 21)

    def chances(phase):
        return [persistence(DRIFT, 250, birth=Sine(2.01, s, PERIOD, phase)) for s in swings]

    lines = left.contour(
        swings, phases, list(map(chances, phases)), [0.2, 0.4, 0.6, 0.8, 0.9, 0.99]
    )
    lines.set_edgecolor("C0")
    left.clabel(lines, fontsize=8, colors="k")
    left.set(ylabel="phase")
    right.plot(swings, chances(PERIOD / 4), label="phase T / 4")
    right.plot(swings, chances(-PERIOD / 4), "--", label="phase -T / 4")
    key(right)
    return figure


def figure_9(small=False):
    figure, axis = panels("swing of the velocity (above 0: high first)")
    swings = grid(-3.4, 3.4, small, 69)
    axis.plot(swings, [persistence(BENTHOS, velocity=Sine(3.4, s, PERIOD)) for s in swings])
    axis.axhline(persistence(BENTHOS), color="k", linestyle="-.", label="no variation")
    key(axis)
    return figure


def figure_10(small=False):
    figure, axis = panels("time")
    waves = {f"swing {s}": both_ways("velocity", Sine, 5, s) for s in (1, 2, 3)}  # Ours.
    against_steady(axis, grid(0, 100, small), replace(BENTHOS, velocity=5, settling=2.5), waves)
    return figure


def figure_11(small=False):
    figure, axis = panels("time")
    reach = replace(BENTHOS, velocity=2.5, settling=20, entry=20)
    waves = {f"entry swing {s}": both_ways("entry", Sine, 20, s) for s in (10, 15, 20)}
    against_steady(axis, grid(0, 100, small, 51), reach, waves)
    return figure


def figure_12(small=False):
    figure, axis = panels("time")
    times = grid(0, 100, small)
    axis.plot(times, persistence(BENTHOS, times), "k-.", label="no variation")
    for swing in (-1, -0.5, 0, 0.5, 1):  # Ours.
        waves = {"velocity": Sine(3.4, 0.3, PERIOD), "entry": Sine(2.5, swing, PERIOD)}
        axis.plot(times, persistence(BENTHOS, times, **waves), label=f"entry swing {swing}")
    key(axis)
    return figure


FIGURES = {
    "samia-lutscher-2012-3": figure_3,
    "samia-lutscher-2012-4": figure_4,
    "samia-lutscher-2012-5": figure_5,
    "samia-lutscher-2012-6": figure_6,
    "samia-lutscher-2012-7": figure_7,
    "samia-lutscher-2012-8": figure_8,
    "samia-lutscher-2012-9": figure_9,
    "samia-lutscher-2012-10": figure_10,
    "samia-lutscher-2012-11": figure_11,
    "samia-lutscher-2012-12": figure_12,
}

if __name__ == "__main__":
    for name, draw in FIGURES.items():
        draw().savefig(f"{name}.png", dpi=80)
