"""The order of elimination that keeps a factor sparse."""

from __future__ import annotations

import numpy as np
import pymetis
from scipy import sparse

from hhosolve.arrays import Ints
from hhosolve.linalg.pattern import Pattern


def nested_dissection(pattern: Pattern) -> Ints:
    """The nodes in the order of their elimination. METIS sees their graph, which is far smaller than the rows'."""
    graph = sparse.triu(pattern.graph, 1, format="csr")
    graph = graph + graph.T
    if not graph.nnz:
        return np.arange(len(pattern.sizes))
    adjacency = pymetis.CSRAdjacency(graph.indptr.astype(np.int64), graph.indices.astype(np.int64))
    # The best of three separators saves up to a tenth of the work. Even halves are as good, and are found sooner.
    options = pymetis.Options(nseps=3, ufactor=20)
    return np.asarray(pymetis.nested_dissection(adjacency, vweights=pattern.sizes, options=options)[0], np.int64)
