"""Rank barriers by what removing each one alone would gain."""

from collections.abc import Callable, Iterable, Sequence

import networkx as nx
import numpy as np
import pandas as pd

from rivernet.analysis.connectivity import Connectivity
from rivernet.arrays import Floats, Indices
from rivernet.model.compiled import Compiled
from rivernet.model.models import Model, compiled
from rivernet.network.attributes import UNOBSTRUCTED
from rivernet.network.barriers import Barriers, find_barriers
from rivernet.network.snapshot import Snapshot, labels
from rivernet.numerics.perron import perron_root_near

Progress = Callable[[Sequence[Indices]], Iterable[Indices]]

TIE = 1e-10
"""Gains closer than this share a rank."""


def rank_barriers(subject: Model | nx.DiGraph, *, progress: Progress = iter) -> pd.DataFrame:
    """What removing each barrier alone would gain, as a table by barrier id, the best first.

    For a river: ``dci_p_gain`` and ``dci_d_gain``, in points of the index. For a model, also
    ``growth_gain``, from solving it again without the barrier; it is negative where the barrier
    holds the population in good habitat. Each gain has a ``..._rank``, shared by gains within
    1e-10. The barrier's own attributes follow. ``progress`` wraps the solves, as ``tqdm`` does.

    >>> river = nx.DiGraph([(2, 1, {"barrier": "weir", "pass_up": 0.5}), (1, 0)])
    >>> nx.set_node_attributes(river, 1.0, "length_km")
    >>> rank_barriers(river).dci_d_gain.round(2).to_dict()
    {'weir': 16.67}
    """
    if isinstance(subject, Model):
        inner = compiled(subject)
        river, barriers = inner.river, inner.barriers
    else:
        river = Snapshot(subject)
        barriers = find_barriers(river)
    gains = {
        "dci_p": Connectivity(river, barriers, "potamodromous").gains(),
        "dci_d": Connectivity(river, barriers, "diadromous").gains(),
    }
    if isinstance(subject, Model):
        gains = {"growth": growth_gains(inner, progress), **gains}
    return ranking_table(river, barriers, gains)


def ranking_table(river: Snapshot, barriers: Barriers, gains: dict[str, Floats]) -> pd.DataFrame:
    """Gains, each in the order of ``barriers``, with their ranks and sorted by them in turn."""
    table = pd.DataFrame(
        {f"{name}_gain": gain for name, gain in gains.items()}
        | {f"{name}_rank": _ranks(gain) for name, gain in gains.items()},
        index=labels(list(barriers.links), "barrier"),
    )
    for name, values in barrier_descriptions(river, barriers).items():
        table[f"inventory_{name}" if name in table else name] = values.to_numpy()
    return table.sort_values([f"{name}_rank" for name in gains], kind="stable")


def growth_gains(inner: Compiled, progress: Progress) -> Floats:
    roots = inner.roots
    rate = float(roots.estimate.max())
    resolution = max(1e-13 * (abs(rate) or 1), float(roots.high.max() - roots.low.max()))
    return np.array(
        [
            perron_root_near(inner.without_barriers(links), rate, resolution) - rate
            for links in progress(list(inner.barriers.links.values()))
        ],
        float,
    )


def _ranks(gains: Floats) -> Indices:
    """1 for the largest gain; tied gains share the best of their ranks."""
    order = np.argsort(-gains, kind="stable")
    starts_group = -np.diff(gains[order], prepend=np.inf) > TIE
    ranks = np.empty(len(gains), np.intp)
    ranks[order] = np.maximum.accumulate(starts_group * np.arange(1, len(gains) + 1))
    return ranks


def barrier_descriptions(river: Snapshot, barriers: Barriers) -> pd.DataFrame:
    """Where each barrier is, and its attributes: those of its first link, if it has several."""
    links = [river.streams[own[0]] for own in barriers.links.values()]
    places = {
        "reach_above": labels([river.parents[river.above[link]] for link in links], "reach"),
        "reach_below": labels([river.parents[river.below[link]] for link in links], "reach"),
    }
    passage = {name: river.numbers("link", name)[0][links] for name in UNOBSTRUCTED}
    own = pd.DataFrame([river.records["link"][link] for link in links])
    own = own.drop(columns=["barrier", "stream", *passage], errors="ignore")
    own = own.rename(columns={name: f"inventory_{name}" for name in places})
    return pd.concat([pd.DataFrame(places | passage), own], axis=1)
