"""Small questions about graphs given as arrays of edges."""

from typing import Any

import numpy as np
from scipy import sparse
from scipy.sparse import csgraph

from rivernet.arrays import Indices, Mask


def adjacency(size: int, tails: Indices, heads: Indices) -> Any:
    return sparse.csr_array((np.ones(len(tails)), (tails, heads)), shape=(size, size))


def components(size: int, tails: Indices, heads: Indices, *, strong: bool = False) -> Indices:
    """Label each vertex with its connected part, numbered from 0."""
    graph = adjacency(size, tails, heads)
    _, labels = csgraph.connected_components(graph, connection="strong" if strong else "weak")
    return np.asarray(labels, dtype=np.intp)


def search_from(roots: Mask, tails: Indices, heads: Indices) -> tuple[Indices, Indices]:
    """The vertices that the roots lead to, breadth first, and each one's parent (-1 for none)."""
    size = len(roots)
    starts = np.flatnonzero(roots)
    graph = adjacency(size + 1, np.r_[tails, np.full(len(starts), size)], np.r_[heads, starts])
    order, parent = csgraph.breadth_first_order(graph, size)
    parent = np.where((parent < 0) | (parent == size), -1, parent)
    return order[1:].astype(np.intp), parent[:size].astype(np.intp)


def grouped(labels: Indices, count: int | None = None) -> tuple[Indices, Indices]:
    """Positions sorted by label, and where each label's run starts (with a final end).

    Give the ``count`` of labels if the last ones may be unused.
    """
    # Converting to compressed rows is a counting sort, which is stable and takes linear time.
    places = np.arange(len(labels))
    shape = int(labels.max(initial=-1)) + 1 if count is None else count, len(labels)
    table = sparse.csr_array((np.ones(len(labels), bool), (labels, places)), shape)
    return table.indices.astype(np.intp), table.indptr.astype(np.intp)
