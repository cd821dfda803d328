"""Which parameters account for the difference between two models' growth rates."""

from collections.abc import Mapping
from typing import Any

import numpy as np
import pandas as pd

from rivernet.analysis.sensitivity import rate_gradient
from rivernet.arrays import Indices, Mask
from rivernet.errors import RivernetError
from rivernet.layers import FlowLayer
from rivernet.layers.sites import Probe
from rivernet.model.addresses import layer_names
from rivernet.model.assembly import same_places
from rivernet.model.compiled import Compiled
from rivernet.model.models import Model, compiled
from rivernet.model.variables import Recorder
from rivernet.network.snapshot import labels
from rivernet.numerics.autodiff import Traced, gradient

Key = tuple[int, str]


def ltre(reference: Model, treatment: Model) -> pd.Series:
    """A life table response experiment: each parameter's share of the change in the growth rate.

    A contribution is the change in a parameter at one site, times the sensitivity to it halfway
    between the two models (Caswell 2001); they sum to about the change in the rate. The Series is
    by ``(parameter, site)``, a site being a reach or ``(above, below)``, and lists what differs.
    A difference in an attribute shows under the parameters that read it.

    >>> import networkx as nx, rivernet as rn
    >>> before = rn.DiscreteModel(nx.DiGraph([(1, 0)]), [rn.layers.Growth(1, 0.5), rn.layers.Hop()])
    >>> after = before.changed({"Growth.offspring": 1.4, "Growth.survival": 0.4})
    >>> ltre(before, after).groupby("parameter").sum().round(9).to_dict()
    {'Growth.offspring': 0.4, 'Growth.survival': -0.1}
    """
    old, new = compiled(reference), compiled(treatment)
    before, after = Recorder(), Recorder()
    old.run(before)
    new.run(after)
    alike = (
        (old.time, old.stages, old.river.ids) == (new.time, new.stages, new.river.ids)
        and [m.name for m in old.schedule.turns] == [m.name for m in new.schedule.turns]
        and before.values.keys() == after.values.keys()
        and all(np.array_equal(before.sites[key], after.sites[key]) for key in before.sites)
        and same_places(old.steps, new.steps)
    )
    if not alike:
        raise RivernetError(
            "The two models differ in more than their values. Give them the same reaches, links, "
            "layers and life cycle, as model.changed does; a rate may be 0."
        )
    # What a field layer reads shows under the flow layers that read its fields.
    changes = {
        key: after.values[key] - values
        for key, values in before.values.items()
        if isinstance(old.schedule.members[key[0]].layer, FlowLayer)
    }
    changes = {key: change for key, change in changes.items() if change.any()}
    halves = {key: change / 2 for key, change in changes.items()}
    _refuse_other_differences(old.varied(probe=_Shifted(changes)), new)
    halfway = old.varied(probe=_Shifted(halves))
    ends = np.cumsum([0, *map(len, changes.values())])
    spans = dict(zip(changes, map(slice, ends, ends[1:]), strict=True))
    leaf = Traced(np.zeros(ends[-1]))
    probe = _Shifted({key: halves[key] + leaf[span] for key, span in spans.items()})
    by_entry = rate_gradient(halfway) if changes else np.zeros(0)
    slopes = gradient(halfway.traced_values(probe, "its parameters"), by_entry, leaf)

    layers = layer_names(old.schedule.members)
    parameters, sites, values = [], [], []
    for key, change in changes.items():
        differing = np.flatnonzero(change)
        on_reach = old.inputs.parameters[key] == "reach"
        index = old.river.reach_index if on_reach else old.river.link_index
        parameters += [f"{layers[key[0]]}.{key[1]}"] * len(differing)
        sites += index[before.sites[key][differing]].tolist()
        values += (slopes[spans[key]] * change)[differing].tolist()
    index = pd.MultiIndex.from_arrays([labels(parameters, "parameter"), labels(sites, "site")])
    return pd.Series(values, index, name="contribution", dtype=float)


def _refuse_other_differences(shifted: Compiled, treatment: Compiled) -> None:
    if not np.allclose(shifted.system.values, treatment.system.values, 1e-9, 1e-12):
        raise RivernetError(
            "The two models differ in something that is not a layer's numeric parameter, such as "
            "the kind of outlet or a flow_share. Make that alike."
        )


class _Shifted(Probe):
    def __init__(self, shifts: Mapping[Key, Any]) -> None:
        self._shifts = shifts

    def parameter(self, member: int, name: str, values: Any, sites: Indices, applies: Mask) -> Any:
        return values + self._shifts.get((member, name), 0)
