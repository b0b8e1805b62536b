"""The sparsity pattern of a matrix assembled from dense element matrices, and where their entries go."""

from __future__ import annotations

from functools import cached_property
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray
from scipy import sparse

from hhosolve.arrays import Floats, Ints, Mask, bounds
from hhosolve.compiled import compiled, inlined
from hhosolve.compiled.primitives import Pointer, at, prefetch, publish
from hhosolve.compiled.products import add
from hhosolve.compiled.signals import lock
from hhosolve.errors import HHOSolveError
from hhosolve.linalg.graph import Graph

Indices = NDArray[np.int32]


def node_graph(elements: Ints, kept: Mask) -> Graph:
    """Which of the kept nodes share an element, each with itself too. `elements` is (elements, nodes of one)."""
    nodes = _among(kept)[elements]
    return Graph.of_edges(nodes[:, :, None], nodes[:, None, :], int(kept.sum()))


def _among(kept: Mask) -> Ints:
    """Each node's number among the kept ones, or -1."""
    return np.where(kept, np.cumsum(kept) - 1, -1)


class Layout(NamedTuple):
    """A pattern as compiled loops take it."""

    nodes: Ints
    """(elements, nodes of one), numbered among the kept ones; -1 for the others"""
    bounds: Ints
    """Bounds of the nodes' rows in an element's matrix."""
    starts: Ints
    """Bounds of the nodes' rows in the whole matrix."""
    indptr: Indices
    first: Ints
    """Bounds of each node's blocks."""
    neighbours: Ints
    """The other node of each block."""
    offsets: Ints
    """The entries before each block in the first of its rows."""
    upper: bool
    locks: Ints
    """A spin lock on each node's rows."""


class Columns(NamedTuple):
    """The rows of a node share one list of columns. Entry e of row r is in the column `indices[e + shifts[r]]`."""

    indptr: Indices
    shifts: Indices
    indices: Indices


class Pattern:
    """Compressed rows, made of a dense block for each pair of nodes that share an element."""

    def __init__(self, elements: Ints, sizes: Ints, kept: Mask, upper: bool, links: Ints | None = None) -> None:
        """`sizes` gives the rows of each node. Nodes that are not `kept` are left out; `upper` keeps one triangle.

        `links` is (2, pairs): further pairs of nodes that have a block, numbered among the kept ones.
        """
        self.upper = upper
        self.graph = node_graph(elements, kept)
        if links is not None:
            tails, heads = np.hstack([[self.graph.tails(), self.graph.neighbours], links, links[::-1]])
            self.graph = Graph.of_edges(tails, heads, self.graph.nodes)
        self.sizes = sizes[kept]
        self.starts = np.cumsum(self.sizes) - self.sizes
        self.size = int(self.sizes.sum())
        nodes = np.ascontiguousarray(_among(kept)[elements])
        within = bounds(sizes[elements[0]])

        first, neighbours = self.graph.keeping(self.graph.neighbours >= self.graph.tails()) if upper else self.graph
        passed = np.concatenate([[0], np.cumsum(self.sizes[neighbours])])
        offsets = passed[:-1] - passed[first[:-1]].repeat(np.diff(first))
        lengths = np.diff(passed[first]).repeat(self.sizes)
        if upper:
            lengths -= np.arange(self.size) - self.starts.repeat(self.sizes)
        if lengths.sum() >= 2**31:
            raise HHOSolveError("the matrix has over 2^31 entries in one process; use a coarser mesh or more MPI ranks")
        self.indptr: Indices = np.concatenate([[0], np.cumsum(lengths)]).astype(np.int32)
        self.entries = int(self.indptr[-1])
        starts = np.append(self.starts, self.size)
        locks = np.zeros(len(self.sizes), np.int64)
        self.layout = Layout(nodes, within, starts, self.indptr, first, neighbours, offsets, upper, locks)

    @cached_property
    def columns(self) -> Columns:
        """The same as `indices`, in a ninth of the memory for faces of nine rows."""
        layout = self.layout
        within = np.arange(self.size) - self.starts.repeat(self.sizes)
        indices = np.empty(self.sizes[layout.neighbours].sum(), np.int32)
        list_columns(layout.neighbours, layout.starts, indices)
        first = bounds(np.diff(self.indptr)[self.starts])[:-1].repeat(self.sizes)
        return Columns(self.indptr, (first + within * self.upper - self.indptr[:-1]).astype(np.int32), indices)

    @cached_property
    def indices(self) -> Indices:
        """The column of each entry."""
        indices = np.empty(self.entries, np.int32)
        _expand(self.columns, indices)
        return indices

    def add(self, values: Floats, elements: Ints, matrices: Floats) -> None:
        """Add the matrices of some elements to the values of a matrix. Smaller ones are for their last nodes."""
        bounds = self.layout.bounds
        first = int(np.searchsorted(bounds, bounds[-1] - matrices.shape[1]))
        _scatter_all(self.layout, values, elements, first, np.ascontiguousarray(matrices))

    def covers(self, matrix: sparse.csr_array) -> bool:
        """Whether it has a place for each entry of a matrix, or for its mirror image."""
        rows, columns = matrix.nonzero()
        return bool((self.places(np.minimum(rows, columns), np.maximum(rows, columns)) >= 0).all())

    def places(self, rows: Ints, columns: Ints) -> Ints:
        """Where entries stand among the values of a matrix, or -1 for one that the pattern lacks."""
        node_of, keys = self._blocks
        nodes, others = node_of[rows], node_of[columns]
        blocks = np.searchsorted(keys, wanted := nodes << 32 | others).clip(max=len(keys) - 1)
        skipped = (rows - self.starts[nodes]) * self.upper
        places = self.indptr[rows] - skipped + self.layout.offsets[blocks] + columns - self.starts[others]
        return np.where(keys[blocks] == wanted, places, -1)

    @cached_property
    def _blocks(self) -> tuple[Ints, Ints]:
        """The node of each row, and a key for each block, in ascending order."""
        stored = Graph(self.layout.first, self.layout.neighbours)
        return np.arange(len(self.sizes)).repeat(self.sizes), stored.tails() << 32 | stored.neighbours

    def rows(self, elements: Ints) -> Ints:
        """(elements, rows of one): the row of the matrix for each of an element's, or -1 for one that is left out."""
        widths = np.diff(self.layout.bounds)
        nodes = self.layout.nodes[elements].repeat(widths, axis=1)
        within = np.arange(self.layout.bounds[-1]) - self.layout.bounds[:-1].repeat(widths)
        return np.where(nodes >= 0, self.layout.starts[nodes] + within, -1)


@compiled
def list_columns(nodes: Ints, starts: Ints, columns: Indices) -> None:
    """Write the rows of some nodes one after another."""
    count = 0
    for node in nodes:
        for column in range(starts[node], starts[node + 1]):
            columns[count] = column
            count += 1


@compiled
def _expand(columns: Columns, indices: Indices) -> None:
    for row in range(len(columns.shifts)):
        for entry in range(columns.indptr[row], columns.indptr[row + 1]):
            indices[entry] = columns.indices[entry + columns.shifts[row]]


@compiled
def _scatter_all(layout: Layout, values: Floats, elements: Ints, first: int, matrices: Floats) -> None:
    size = matrices.shape[1]
    for n, element in enumerate(elements):
        scatter(layout, values, element, first, at(matrices, n * size * size), size)


@inlined
def prefetch_rows(layout: Layout, values: Floats, node: int) -> None:
    """Start to fetch the rows of a node, unless it is -1, so that `scatter` need not wait for memory."""
    if node >= 0:
        for entry in range(layout.indptr[layout.starts[node]], layout.indptr[layout.starts[node + 1]], 8):
            prefetch(at(values, entry))
        prefetch(at(layout.neighbours, layout.first[node]))
        prefetch(at(layout.offsets, layout.first[node]))
        prefetch(at(layout.locks, node))


@compiled
def scatter(layout: Layout, values: Floats, element: int, first: int, matrix: Pointer, stride: int) -> None:
    """Add an element's matrix, which is for its nodes from the `first` on. Threads may do so at the same time."""
    count, bounds = layout.nodes.shape[1], at(layout.bounds, 0)
    nodes = at(layout.nodes, element * count)
    for a in range(first, count):
        node = nodes[a]
        if node < 0:
            continue
        indptr = at(layout.indptr, layout.starts[node])
        lock(at(layout.locks, node))
        for b in range(first, count):
            if nodes[b] < (node if layout.upper else 0):
                continue
            block = layout.first[node]
            while at(layout.neighbours, block)[0] != nodes[b]:
                block += 1
            for row in range(bounds[a + 1] - bounds[a]):
                skipped = row if layout.upper else 0
                target = at(values, indptr[row] - skipped + layout.offsets[block])
                source = at(matrix, (bounds[a] - bounds[first] + row) * stride + bounds[b] - bounds[first])
                left = skipped if a == b else 0
                add(at(target, left), at(source, left), bounds[b + 1] - bounds[b] - left)
        publish(at(layout.locks, node), 0)
