"""Slow, plain answers that share no code with rivernet."""

import mpmath
import networkx as nx
import numpy as np


def hop_matrix(river, down, up, outlet="closed"):
    """Samia et al.'s C, entry by entry."""
    at = {reach: i for i, reach in enumerate(river)}
    matrix = np.eye(len(river))
    for reach, i in at.items():
        below, above = list(river.successors(reach)), list(river.predecessors(reach))
        tries = [
            (
                to,
                down * river[reach][to].get("flow_share", 1 / len(below)),
                river[reach][to],
                "down",
            )
            for to in below
        ] + [(to, up / len(above), river[to][reach], "up") for to in above]
        for to, chance, link, way in tries:
            passes = link.get(f"pass_{way}", 1)
            matrix[at[to], i] += chance * passes
            matrix[i, i] -= chance * (passes + (1 - passes) * link.get(f"mortality_{way}", 0))
        if not below and outlet == "drift":
            matrix[i, i] -= down
        elif not below:
            matrix[i, i] *= 1 - {"closed": 0, "open": 1}.get(outlet, outlet)
    return matrix


def walk(river, start, rng, down, up, distance_km, outlet, weight=None):
    """One traveller, metre by metre: the reach where it stops, or None if it is lost."""
    choice = rng.random()
    if choice >= down + up:
        return start
    way = "down" if choice < down else "up"
    reach, to_go = start, rng.expovariate(1 / distance_km)
    ahead = rng.random() * river.nodes[reach]["length_km"]
    while to_go > ahead:
        to_go -= ahead
        options = list(river.successors(reach) if way == "down" else river.predecessors(reach))
        if not options:
            return None if way == "down" and outlet == "drift" else reach
        weighted = way == "up" and weight
        [to] = rng.choices(options, [river.nodes[o][weight] for o in options] if weighted else None)
        link = river[reach][to] if way == "down" else river[to][reach]
        if rng.random() >= link.get(f"pass_{way}", 1):
            return None if rng.random() < link.get(f"mortality_{way}", 0) else reach
        reach, ahead = to, river.nodes[to]["length_km"]
    return reach


def leading_eigenvalue(matrix):
    """To 40 digits, block by block: a reducible matrix's repeated eigenvalues lose digits."""
    parts = nx.strongly_connected_components(nx.DiGraph(matrix != 0))
    blocks = [matrix[np.ix_(list(part), list(part))] for part in parts]
    with mpmath.workdps(40):
        return max(
            mpmath.re(value)
            for block in blocks
            for value in (
                mpmath.eig(mpmath.matrix(block), right=False) if len(block) > 1 else block[0]
            )
        )


def dci(river, kind):
    """All pairs, by relaxing the best product over every intermediate reach."""
    at = {reach: i for i, reach in enumerate(river)}
    best = np.eye(len(river))
    for above, below, link in river.edges(data=True):
        both = link.get("pass_up", 1) * link.get("pass_down", 1)
        best[at[above], at[below]] = best[at[below], at[above]] = both
    for via in range(len(river)):
        best = np.maximum(best, np.outer(best[via], best[via]))
    share = np.array([length for _, length in river.nodes(data="length_km")], float)
    share /= share.sum()
    if kind == "potamodromous":
        return 100 * share @ best @ share
    return 100 * best[[at[r] for r in river if not river.out_degree(r)]].max(axis=0) @ share
