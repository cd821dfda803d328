"""The growth rate after one finite change, tried at every site in turn."""

import numpy as np
import pandas as pd

from rivernet.model.candidates import NewPassage, passage_attributes
from rivernet.model.models import Model, compiled
from rivernet.network.attributes import PROBABILITY
from rivernet.numerics.perron import perron_root_near


def scan_barrier_sites(
    model: Model,
    pass_up: float = 0.5,
    pass_down: float = 0.5,
    *,
    mortality_up: float | None = None,
    mortality_down: float | None = None,
) -> pd.Series:
    """The growth rate with a new barrier on each link in turn, by ``(above, below)``."""
    inner = compiled(model)
    given = {
        "pass_up": pass_up,
        "pass_down": pass_down,
        "mortality_up": mortality_up,
        "mortality_down": mortality_down,
    }
    values = {name: value for name, value in given.items() if value is not None}
    for name, value in values.items():
        PROBABILITY.check_argument(value, name)
    links = np.arange(len(inner.river.streams))
    sites = NewPassage(inner, links, links, passage_attributes(inner, values))
    rate = float(inner.roots.estimate.max())
    rates = [perron_root_near(sites.applied(n).system, rate, 1e-13) for n in range(sites.count)]
    return pd.Series(rates, inner.river.link_index[inner.river.streams], float, name="growth")
