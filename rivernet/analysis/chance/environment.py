"""A stochastic environment: Gaussian noise, correlated along the river and AR(1) in time."""

from dataclasses import dataclass
from typing import Any

import numpy as np
from scipy.special import ndtri

from rivernet.arrays import Floats, Indices
from rivernet.errors import RivernetError
from rivernet.model.assembly import same_places
from rivernet.model.environment import Environment
from rivernet.model.model import Model
from rivernet.network.snapshot import Snapshot
from rivernet.numerics.graphs import spanning_forest
from rivernet.numerics.paths.trees import contracted
from rivernet.numerics.simulation.environment import NoiseProcess


@dataclass(frozen=True)
class StochasticModel:
    """A model in a stochastic environment."""

    kinds: list[Model]
    """The model in each kind of year."""
    chances: Floats
    noise: NoiseProcess


def stochastic_model(model: Model, environment: Environment | None) -> StochasticModel:
    kinds = kinds_of_year(model, environment)
    chances = np.ones(1) if environment is None else _chances(environment)
    return StochasticModel(kinds, chances, noise_process(model.river, environment))


def kinds_of_year(
    model: Model, environment: Environment | None, first: Model | None = None
) -> list[Model]:
    """``first`` is the model of an earlier year, whose flows these must share."""
    if not isinstance(environment, Environment | None):
        raise RivernetError(
            f"environment is {environment!r}. Give one such as rivernet.Environment(births_sd=0.3)."
        )
    years, first = environment.years if environment else [(1.0, {})], first or model
    kinds = [model.changed(changes) if changes else model for _, changes in years]
    for kind in kinds:
        is_alike = kind.stages == first.stages and _loads(kind) == _loads(first)
        if not (
            is_alike and (kind.assembly is first.assembly or same_places(kind.steps, first.steps))
        ):
            raise RivernetError(
                "The years differ in which states the flows join. Let them change amounts alone: "
                "a layer's rate, say, and not how far its links reach."
            )
    return kinds


def _loads(model: Model) -> list[Any]:
    crowded = (own for step in model.steps for own in step.crowded)
    return [(own.flow, type(x.response), len(x.crowd)) for own in crowded for x in own.loads]


def _chances(environment: Environment) -> Floats:
    chances = np.array([chance for chance, _ in environment.years], float)
    return np.asarray(chances / chances.sum())


def noise_process(
    river: Snapshot,
    environment: Environment | None,
    points: Indices | None = None,
    forest: tuple[Indices, Indices] | None = None,
    eras: Indices | None = None,
) -> NoiseProcess:
    """A field that is Markov along a spanning tree falls off exponentially with distance.

    It is drawn at every piece, or at the pieces that ``points`` lists. ``eras`` is by year, and
    the kinds of year are numbered through one era after another.
    """
    eras = eras if eras is not None and eras.any() else np.zeros(1, np.intp)
    if environment is None:
        none = np.zeros(0, np.intp)
        return NoiseProcess(
            none, none, np.zeros(0), 1.0, 0.0, 0.0, np.zeros(0), np.zeros(0), 0.0, 0.0, eras
        )
    order, parent = forest or spanning_forest(
        len(river.ids), river.above[river.streams], river.below[river.streams]
    )
    needs_km = environment.distance_km or environment.catastrophe_chance
    km = river.required("reach", "length_km") if needs_km else np.zeros(len(order))
    apart, whole = (km + km[parent]) / 2, river.parent_numbers[0]
    if points is not None:
        order, parent, apart = contracted(order, parent, apart, points)
        whole = whole[points]
    correlation = (whole == whole[parent]).astype(float)
    if environment.distance_km:
        correlation = np.exp(-apart / environment.distance_km)
    shared = environment.correlation
    return NoiseProcess(
        order,
        parent,
        correlation * (parent >= 0),
        float(environment.distance_km is None if shared is None else shared),
        float(environment.autocorrelation),
        float(environment.births_sd),
        ndtri(np.minimum(np.cumsum(_chances(environment))[:-1], 1)),
        np.exp(-apart / environment.catastrophe_km) * (parent >= 0),
        float(environment.catastrophe_chance),
        float(environment.catastrophe_mortality),
        eras * len(environment.years),
    )


def stream(seed: int, replicate: int, purpose: int) -> np.random.Generator:
    """Random numbers that depend on nothing else, such as how the work is shared out."""
    key = np.random.SeedSequence(seed, spawn_key=(replicate, purpose))
    return np.random.Generator(np.random.SFC64(key))


ENVIRONMENTAL, DEMOGRAPHIC = range(2)
"""The years have their own stream, so that two models of a river can meet the same years."""
