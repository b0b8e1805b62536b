"""The order of elimination that keeps a factor sparse."""

from __future__ import annotations

import numpy as np

from hhosolve.arrays import Ints
from hhosolve.linalg.graph import Graph


def nested_dissection(graph: Graph, sizes: Ints) -> Ints:
    """Nodes of `sizes` rows, in the order of their elimination. Their graph is far smaller than the rows'."""
    import pymetis

    graph = graph.keeping(graph.neighbours != graph.tails())
    if not len(graph.neighbours):
        return np.arange(len(sizes))
    adjacency = pymetis.CSRAdjacency(*graph)
    # The best of three separators saves up to a tenth of the work. Even halves are as good, and are found sooner.
    options = pymetis.Options(nseps=3, ufactor=20)
    return np.asarray(pymetis.nested_dissection(adjacency, vweights=sizes, options=options)[0], np.int64)
