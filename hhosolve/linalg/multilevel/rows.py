"""A matrix as the smoother reads it: each node's rows are one dense block, and the blocks lie in the order of use.

A sweep does little but stream these blocks from memory. So they have one index for each column, not for each entry, and
may be in single precision. A block is stored by columns, in the order of use too, so that a sweep from zero can skip
the later ones. Arrays are read in whole registers, and need `PADDING` finite numbers after their end.
"""

from __future__ import annotations

from typing import NamedTuple

import numpy as np

from hhosolve.arrays import Floats, Ints, bounds
from hhosolve.compiled import compiled, inlined
from hhosolve.compiled.primitives import Pointer, at, lanes, load, prefetch, short_loop, store, take_next, zeros
from hhosolve.linalg.multilevel.levels import Blocks, place
from hhosolve.linalg.pattern import Indices, Pattern, list_columns
from hhosolve.linalg.supernodal.elimination import Reals

PADDING = 16
AHEAD = 6
"""The visits by which fetching runs ahead of use."""
START, HEIGHT, COLUMN, COUNT, ENTRY, _FIELDS = range(6)
"""A visit to a node is a row of integers: its first row and their number, the place and number of the columns to use,
and the place of their entries."""
_RUN = 256
"""The nodes that a thread takes at a time."""


class Rows(NamedTuple):
    """Where the entries stand. A slot is a node's place in the order of use."""

    nodes: Ints
    """(slots,)"""
    visits: Ints
    """(slots, fields): to all the columns of each"""
    columns: Indices
    first: Ints
    edges: Indices
    """Each slot's edges of the pattern's graph, in the order of its columns, with `first` as their bounds."""

    @staticmethod
    def of(pattern: Pattern, nodes: Ints) -> Rows:
        graph = pattern.graph
        slots = np.argsort(nodes)
        edges = np.argsort(slots[graph.tails()] << 32 | slots[graph.neighbours]).astype(np.int32)
        counts = np.add.reduceat(pattern.sizes[graph.neighbours], graph.first[:-1])[nodes]
        heights = pattern.sizes[nodes]
        places = bounds(counts)[:-1], counts, bounds(counts * heights)[:-1]
        columns = np.empty(counts.sum(), np.int32)
        list_columns(graph.neighbours[edges], pattern.layout.starts, columns)
        first = bounds(np.diff(graph.first)[nodes])
        return Rows(nodes, np.column_stack([pattern.starts[nodes], heights, *places]), columns, first, edges)

    @property
    def entries(self) -> int:
        return int(self.visits[:, HEIGHT] @ self.visits[:, COUNT])

    def before(self, slots: Ints, limits: Ints) -> Ints:
        """Visits to some slots, with only the columns of the slots below each one's limit."""
        visits = self.visits[slots]
        slot_of = np.empty(self.visits[:, HEIGHT].sum(), np.int32)
        _cut_short(self.visits, self.columns, slot_of, limits, visits)
        return visits

    def after(self) -> Ints:
        """Visits to all slots, with only the columns of later ones."""
        slots = np.arange(len(self.nodes))
        visits = self.visits.copy()
        skipped = self.before(slots, slots + 1)[:, COUNT]
        visits[:, COLUMN] += skipped
        visits[:, COUNT] -= skipped
        visits[:, ENTRY] += skipped * visits[:, HEIGHT]
        return visits


@compiled
def _cut_short(whole: Ints, columns: Indices, slot_of: Indices, limits: Ints, visits: Ints) -> None:
    for slot in range(len(whole)):
        for i in range(whole[slot, HEIGHT]):
            slot_of[whole[slot, START] + i] = slot
    for n in range(len(visits)):
        while visits[n, COUNT] and slot_of[columns[visits[n, COLUMN] + visits[n, COUNT] - 1]] >= limits[n]:
            visits[n, COUNT] -= 1


@compiled
def fill(rows: Rows, blocks: Blocks, values: Floats, scale: float, A: Reals, taken: Ints) -> None:
    """Copy the `values` of an upper triangle, times a scale, to A. Threads share `taken`, which starts as 0."""
    slots = len(rows.nodes)
    while True:
        first = _RUN * take_next(at(taken, 0))
        if first >= slots:
            break
        for slot in range(first, min(first + _RUN, slots)):
            row, height, target = rows.visits[slot, START], rows.visits[slot, HEIGHT], at(A, rows.visits[slot, ENTRY])
            following = rows.nodes[min(slot + 2, slots - 1)]
            for entry in range(blocks.indptr[blocks.starts[following]], blocks.indptr[blocks.starts[following + 1]], 8):
                short_loop()
                prefetch(at(values, entry))
            for edge in rows.edges[rows.first[slot] : rows.first[slot + 1]]:
                neighbour = blocks.graph.neighbours[edge]
                column = blocks.starts[neighbour]
                for j in range(blocks.starts[neighbour + 1] - column):
                    for i in range(height):
                        short_loop()
                        target[i] = scale * at(values, place(blocks, edge, row, i, column, j))[0]
                    target = at(target, height)


@compiled
def subtract(visits: Ints, columns: Indices, A: Reals, x: Reals, r: Reals, product: Reals, taken: Ints) -> None:
    """r -= A x for some visits, each to another node. `product` is a thread's workspace; `taken` is as for `fill`."""
    while True:
        first = _RUN * take_next(at(taken, 0))
        if first >= len(visits):
            break
        for n in range(first, min(first + _RUN, len(visits))):
            fetch(visit(visits, min(n + AHEAD, len(visits) - 1)), columns, A, r)
            multiply(visit(visits, n), columns, A, x, at(product, 0))
            for i in range(visit(visits, n)[HEIGHT]):
                short_loop()
                at(r, visit(visits, n)[START])[i] -= at(product, 0)[i]


@inlined
def visit(visits: Ints, n: int) -> Pointer:
    return at(visits, _FIELDS * n)


@inlined
def fetch(node: Pointer, columns: Indices, A: Reals, vector: Reals) -> None:
    """Start to bring what a visit needs into the cache."""
    prefetch(at(vector, node[START]))
    for j in range(0, node[COUNT], 16):
        short_loop()
        prefetch(at(columns, node[COLUMN] + j))
    for j in range(0, node[COUNT] * node[HEIGHT], lanes(A)):
        short_loop()
        prefetch(at(A, node[ENTRY] + j))


@inlined
def multiply(node: Pointer, columns: Indices, A: Reals, x: Reals, y: Pointer) -> None:
    """y = A x for one visit. It writes whole registers."""
    height, count, index, known = node[HEIGHT], node[COUNT], at(columns, node[COLUMN]), at(x, 0)
    if height == 1:
        M, y[0] = at(A, node[ENTRY]), 0
        s0 = s1 = s2 = s3 = y[0]
        for j in range(0, count - 3, 4):
            short_loop()
            s0, s1 = s0 + M[j] * known[index[j]], s1 + M[j + 1] * known[index[j + 1]]
            s2, s3 = s2 + M[j + 2] * known[index[j + 2]], s3 + M[j + 3] * known[index[j + 3]]
        for j in range(count & -4, count):
            short_loop()
            s0 += M[j] * known[index[j]]
        y[0] = (s0 + s1) + (s2 + s3)
        return
    zero = zeros(A, 1)
    for i in range(0, height, lanes(A)):
        M = at(A, node[ENTRY] + i)
        v0 = v1 = v2 = v3 = zero
        for j in range(0, count - 3, 4):
            short_loop()
            v0 += known[index[j]] * load(M, zero)
            v1 += known[index[j + 1]] * load(at(M, height), zero)
            v2 += known[index[j + 2]] * load(at(M, 2 * height), zero)
            v3 += known[index[j + 3]] * load(at(M, 3 * height), zero)
            M = at(M, 4 * height)
        for j in range(count & -4, count):
            short_loop()
            v0 += known[index[j]] * load(M, zero)
            M = at(M, height)
        store(at(y, i), (v0 + v1) + (v2 + v3))
