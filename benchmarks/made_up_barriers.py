"""Made-up rivers with barriers and costs, for the connectivity and plan benchmarks."""

import networkx as nx
import numpy as np


def river_with_barriers(reaches, barriers, *, braids=0, window=None, seed=0):
    """Each reach joins one of the ``window`` before it, so a narrow window makes a long river.

    A braid is a side channel around two links. A third of the barriers cannot be climbed.
    """
    rng = np.random.default_rng(seed)
    above = np.arange(1, reaches)
    below = above - 1 - (rng.random(reaches - 1) * np.minimum(above, window or reaches)).astype(int)
    river = nx.DiGraph()
    river.add_nodes_from(
        (reach, {"length_km": km}) for reach, km in enumerate(rng.uniform(0.2, 3, reaches).tolist())
    )
    links = list(zip(above.tolist(), below.tolist(), strict=True))
    for top in rng.choice(above[below > 0], braids, replace=False).tolist():
        links.append((top, int(below[below[top - 1] - 1])))
    river.add_edges_from(links)
    for number, at in enumerate(rng.choice(len(links), barriers, replace=False).tolist()):
        cost = rng.lognormal(11, 1)
        river.edges[links[at]].update(
            barrier=f"b{number}",
            pass_up=rng.uniform(0.1, 0.95) * (rng.random() > 1 / 3),
            pass_down=rng.uniform(0.6, 1),
            eel_up=rng.random(),
            cost=cost,
            pass_cost=cost * rng.uniform(0.2, 0.6),
        )
    return river


def total_cost(river):
    return sum(cost for *_, cost in river.edges(data="cost", default=0))
