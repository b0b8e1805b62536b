"""Which items hang together."""

from __future__ import annotations

import numpy as np
from scipy.sparse import coo_array
from scipy.sparse.csgraph import connected_components

from hhosolve.arrays import Ints


def component_labels(count: int, pairs: Ints) -> Ints:
    """(count,): the connected component of each item, where each of the `pairs` (links, 2) is linked."""
    links = coo_array((np.ones(len(pairs)), tuple(pairs.T)), shape=(count, count))
    return connected_components(links, directed=False)[1]
