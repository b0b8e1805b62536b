"""The sparsity pattern of a matrix assembled from dense element matrices, and where their entries go."""

from __future__ import annotations

import numpy as np
from numpy.typing import NDArray
from scipy import sparse

from hhosolve.arrays import Floats, Ints, Mask
from hhosolve.compiled import compiled
from hhosolve.errors import HHOSolveError

Indices = NDArray[np.int32]


def node_graph(elements: Ints, kept: Mask) -> sparse.csr_array:
    """Which of the kept nodes share an element, each with itself too. `elements` is (elements, nodes of one)."""
    count, width = elements.shape
    incidence = sparse.csr_array(
        (np.ones(elements.size, dtype=bool), elements.ravel(), width * np.arange(count + 1)), shape=(count, len(kept))
    )[:, kept]
    graph = incidence.T.tocsr() @ incidence
    graph.sort_indices()
    return graph


class Pattern:
    """Compressed rows, made of a dense block for each pair of nodes that share an element."""

    def __init__(self, elements: Ints, sizes: Ints, kept: Mask, upper: bool) -> None:
        """`sizes` gives the rows of each node. Nodes that are not `kept` are left out; `upper` keeps one triangle."""
        self.upper = upper
        self.graph = node_graph(elements, kept)
        self.sizes = sizes[kept]
        self.starts = np.cumsum(self.sizes) - self.sizes
        self.size = int(self.sizes.sum())
        self._nodes = np.where(kept, np.cumsum(kept) - 1, -1)[elements]
        self._bounds = np.concatenate([[0], np.cumsum(sizes[elements[0]])])

        blocks = sparse.triu(self.graph, format="csr") if upper else self.graph
        self._first, self._neighbours = blocks.indptr.astype(np.int64), blocks.indices.astype(np.int64)
        passed = np.concatenate([[0], np.cumsum(self.sizes[self._neighbours])])
        self._offsets = passed[:-1] - passed[self._first[:-1]].repeat(np.diff(self._first))
        lengths = np.diff(passed[self._first]).repeat(self.sizes)
        if upper:
            lengths -= np.arange(self.size) - self.starts.repeat(self.sizes)
        if lengths.sum() >= 2**31:
            raise HHOSolveError("the matrix has over 2^31 entries in one process; use a coarser mesh or more MPI ranks")
        self.indptr: Indices = np.concatenate([[0], np.cumsum(lengths)]).astype(np.int32)
        self.indices: Indices = np.empty(self.indptr[-1], dtype=np.int32)
        _fill_columns(self.indices, self._first, self._neighbours, self.starts, self.sizes, upper)

    def add(self, values: Floats, elements: Ints, matrices: Floats) -> None:
        """Add the matrices of some elements to the values of a matrix."""
        blocks = self._first, self._neighbours, self._offsets
        _scatter(values, matrices, self._nodes[elements], self._bounds, self.starts, self.indptr, *blocks, self.upper)

    def blocks(self) -> tuple[Ints, Ints, Ints]:
        """Each block's two nodes, and the entries before it in the first of its rows."""
        return np.arange(len(self.sizes)).repeat(np.diff(self._first)), self._neighbours, self._offsets

    def rows(self, elements: Ints) -> Ints:
        """(elements, rows of one): the row of the matrix for each of an element's, or -1 for one that is left out."""
        widths = np.diff(self._bounds)
        nodes = self._nodes[elements].repeat(widths, axis=1)
        within = np.arange(self._bounds[-1]) - self._bounds[:-1].repeat(widths)
        return np.where(nodes >= 0, np.append(self.starts, 0)[nodes] + within, -1)


@compiled
def _fill_columns(indices: Indices, first: Ints, neighbours: Ints, starts: Ints, sizes: Ints, upper: bool) -> None:
    place = 0
    for node in range(len(sizes)):
        for row in range(sizes[node]):
            for block in range(first[node], first[node + 1]):
                other = neighbours[block]
                for column in range(row if upper and other == node else 0, sizes[other]):
                    indices[place] = starts[other] + column
                    place += 1


@compiled
def _scatter(
    values: Floats,
    matrices: Floats,
    nodes: Ints,
    bounds: Ints,
    starts: Ints,
    indptr: Indices,
    first: Ints,
    neighbours: Ints,
    offsets: Ints,
    upper: bool,
) -> None:
    # Indices are unsigned, which spares the compiler its tests for negative ones.
    sources, places = np.empty(bounds[-1], dtype=np.uint64), np.empty(bounds[-1], dtype=np.uint64)
    for element in range(len(nodes)):
        for a, node in enumerate(nodes[element]):
            if node < 0:
                continue
            count = 0  # the columns that the node's rows keep, with its own first
            for turn in range(nodes.shape[1]):
                b = (a + turn) % nodes.shape[1]
                if nodes[element, b] < (node if upper else 0):
                    continue
                block = first[node]
                while neighbours[block] != nodes[element, b]:
                    block += 1
                for column in range(bounds[b + 1] - bounds[b]):
                    sources[count], places[count] = bounds[b] + column, offsets[block] + column
                    count += 1
            for row in range(bounds[a + 1] - bounds[a]):
                skipped = row if upper else 0
                start, source = np.uint64(indptr[starts[node] + row] - skipped), matrices[element, bounds[a] + row]
                for n in range(np.uint64(skipped), np.uint64(count)):
                    values[start + places[n]] += source[sources[n]]
