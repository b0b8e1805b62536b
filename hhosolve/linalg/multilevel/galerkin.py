"""The prolongation P from a coarser space: its products with vectors, and the coarse matrix P^T A P."""

from __future__ import annotations

from functools import cached_property
from typing import NamedTuple

import numpy as np
from numpy.typing import DTypeLike
from scipy import sparse

from hhosolve.arrays import Floats, Ints, aligned
from hhosolve.compiled import compiled
from hhosolve.compiled.primitives import at, publish, short_loop, take_next
from hhosolve.compiled.signals import lock
from hhosolve.linalg.matrix import Matrix
from hhosolve.linalg.multilevel.levels import Blocks, Level, coarse_pattern, place, stiffest_directions
from hhosolve.linalg.pattern import Columns, Indices, Pattern
from hhosolve.linalg.supernodal.elimination import Reals
from hhosolve.parallel.threads import together

_RUN = 512
"""The rows or nodes that a thread takes at a time."""
_ENTRIES_PER_THREAD = 100_000


class _Sparse(NamedTuple):
    """Compressed rows, as compiled loops take them."""

    indptr: Indices
    indices: Indices
    data: Reals

    @staticmethod
    def of(matrix: sparse.csr_array, dtype: DTypeLike) -> _Sparse:
        matrix.sort_indices()
        indptr, indices = (array.astype(np.int32, copy=False) for array in (matrix.indptr, matrix.indices))
        return _Sparse(indptr, indices, matrix.data.astype(dtype))


class Transfer:
    """Between a level and the next coarser one."""

    def __init__(self, pattern: Pattern, level: Level, order: Ints, dtype: DTypeLike) -> None:
        """`order` lists the fine nodes so that neighbours are near each other."""
        self.pattern = coarse_pattern(pattern, level)
        """Of the coarse matrix."""
        self._P, self._R = (_Sparse.of(P, dtype) for P in (level.prolongation, level.prolongation.T.tocsr()))
        ranks = np.argsort(order).astype(np.int32).repeat(pattern.sizes)[self._R.indices]
        self._order = np.argsort(np.minimum.reduceat(ranks, self._R.indptr[self.pattern.starts]), kind="stable")
        """Of the coarse nodes, so that each finds most of its fine rows in the cache."""
        self._means = level.means
        self._shifts = level.shifts
        self._threads = 1 + level.prolongation.nnz // _ENTRIES_PER_THREAD

    @cached_property
    def blocks(self) -> Blocks:
        """Of the coarse matrix."""
        return Blocks.of(self.pattern)

    def bytes_needed(self) -> int:
        """With the coarse pattern, and its values while the levels are made."""
        transfers = sum(array.nbytes for array in (*self._P, *self._R))
        return transfers + 8 * self.pattern.entries + 32 * len(self.pattern.graph.neighbours)

    def coarsened(self, matrix: Matrix) -> Matrix:
        """P^T A P for the symmetric part, after the fluxes in P have been turned to their stiffest directions."""
        self._turn_fluxes(matrix)
        fine = matrix.pattern
        coarse = self.pattern
        taken = aligned(1, np.int64)
        blocks = self.blocks
        values = np.zeros(coarse.entries)

        def work() -> None:
            products = np.zeros(fine.size), np.zeros(coarse.size)
            seen = np.zeros(fine.size, np.int32)
            listed = np.empty(fine.size + 1, np.int32)
            operands = self._R, fine.columns, matrix.values, self._P, blocks, self._order
            _triple_product(*operands, values, coarse.layout.locks, *products, seen, listed, taken)

        together(work, self._threads)
        values[coarse.indptr[:-1]] *= 2 * (1 + self._shifts)
        return Matrix(coarse, values)

    def restrict(self, fine: Reals, coarse: Reals) -> None:
        """coarse = P^T fine"""
        coarse.fill(0)
        self._add(self._R, fine, coarse)

    def prolong(self, coarse: Reals, fine: Reals) -> None:
        """fine += P coarse"""
        self._add(self._P, coarse, fine)

    def _add(self, matrix: _Sparse, x: Reals, y: Reals) -> None:
        taken = aligned(1, np.int64)
        together(lambda: _add_product(matrix, x, y, taken), self._threads)

    def _turn_fluxes(self, matrix: Matrix) -> None:
        if not (means := self._means).size:
            return
        i, j = np.indices((means.shape[1],) * 2)
        directions = stiffest_directions(matrix.values[matrix.pattern.indptr[means[:, np.minimum(i, j)]] + abs(i - j)])
        self._P.data[self._P.indptr[means + 1] - 1] = directions
        self._R.data[-means.size :] = directions.ravel()


@compiled
def _add_product(matrix: _Sparse, x: Reals, y: Reals, taken: Ints) -> None:
    """y += matrix x. Threads share `taken`, which starts as 0."""
    rows, indptr, known = len(matrix.indptr) - 1, at(matrix.indptr, 0), at(x, 0)
    indices, data = at(matrix.indices, 0), at(matrix.data, 0)
    while True:
        first = 8 * _RUN * take_next(at(taken, 0))
        if first >= rows:
            break
        for row in range(first, min(first + 8 * _RUN, rows)):
            total = at(y, row)[0]
            for entry in range(indptr[row], indptr[row + 1]):
                total += data[entry] * known[indices[entry]]
            at(y, row)[0] = total


@compiled
def _triple_product(
    R: _Sparse,
    columns: Columns,
    U: Floats,
    P: _Sparse,
    coarse: Blocks,
    order: Ints,
    values: Floats,
    locks: Ints,
    RU: Floats,
    RUP: Floats,
    seen: Indices,
    listed: Indices,
    taken: Ints,
) -> None:
    """Add G = R U P, with half of U's diagonal, to the upper triangle's `values`, each entry or its mirror image.

    That gives G + G^T, but for half of its diagonal. An entry has two terms at most, so their order changes nothing.
    The four arrays after `locks` are a thread's workspace for a row: two of its products, and the columns that the
    first has, as a mask and as a list. They start as zeros.
    """
    w, g, marked = at(RU, 0), at(RUP, 0), at(seen, 0)
    while True:
        first = _RUN * take_next(at(taken, 0))
        if first >= len(order):
            break
        for node in order[first : first + _RUN]:
            start = coarse.starts[node]
            for i in range(coarse.starts[node + 1] - start):
                count = 0
                for entry in range(R.indptr[start + i], R.indptr[start + i + 1]):
                    row, weight = R.indices[entry], R.data[entry]
                    place_U = columns.indptr[row]
                    entries, indices = at(U, place_U), at(columns.indices, place_U + columns.shifts[row])
                    w[row] -= weight * entries[0] / 2
                    for j in range(columns.indptr[row + 1] - place_U):
                        column = indices[j]
                        w[column] += weight * entries[j]
                        at(listed, count)[0] = column
                        count, marked[column] = count + 1 - marked[column], 1
                for column in listed[:count]:
                    value, w[column], marked[column] = w[column], 0.0, 0
                    for entry in range(at(P.indptr, column)[0], at(P.indptr, column)[1]):
                        short_loop()
                        g[at(P.indices, entry)[0]] += value * at(P.data, entry)[0]
                for edge in range(coarse.graph.first[node], coarse.graph.first[node + 1]):
                    neighbour = coarse.graph.neighbours[edge]
                    left = coarse.starts[neighbour]
                    lock(at(locks, min(node, neighbour)))
                    for j in range(coarse.starts[neighbour + 1] - left):
                        short_loop()
                        at(values, place(coarse, edge, start, i, left, j))[0] += g[left + j]
                        g[left + j] = 0.0
                    publish(at(locks, min(node, neighbour)), 0)
