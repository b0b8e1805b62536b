"""The order of elimination that keeps a factor sparse."""

from __future__ import annotations

import numpy as np
import pymetis

from hhosolve.arrays import Ints
from hhosolve.linalg.pattern import Pattern


def nested_dissection(pattern: Pattern) -> Ints:
    """The nodes in the order of their elimination. METIS sees their graph, which is far smaller than the rows'."""
    graph = pattern.graph.keeping(pattern.graph.neighbours != pattern.graph.tails())
    if not len(graph.neighbours):
        return np.arange(len(pattern.sizes))
    adjacency = pymetis.CSRAdjacency(*graph)
    # The best of three separators saves up to a tenth of the work. Even halves are as good, and are found sooner.
    options = pymetis.Options(nseps=3, ufactor=20)
    return np.asarray(pymetis.nested_dissection(adjacency, vweights=pattern.sizes, options=options)[0], np.int64)
