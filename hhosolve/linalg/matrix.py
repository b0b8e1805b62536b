"""A sparse matrix as its symmetric part, which is factorised, plus a small skew part."""

from __future__ import annotations

from typing import NamedTuple

import numpy as np
from scipy import sparse

from hhosolve.arrays import Floats, Ints
from hhosolve.compiled import compiled
from hhosolve.compiled.primitives import at
from hhosolve.linalg.pattern import Columns, Pattern
from hhosolve.parallel import threads


class Matrix(NamedTuple):
    pattern: Pattern
    values: Floats
    """Of the symmetric part."""
    skew: sparse.csr_array | None = None

    def plus(self, elements: Ints, matrices: Floats) -> Matrix:
        """The matrix with unsymmetric element matrices added. The values change in place."""
        self.pattern.add(self.values, elements, (matrices + matrices.swapaxes(1, 2)) / 2)
        rows = self.pattern.rows(elements)
        size = self.pattern.size
        element, i, j = np.nonzero((matrices != 0) & (rows[:, :, None] >= 0) & (rows[:, None, :] >= 0))
        half = sparse.csr_array((matrices[element, i, j] / 2, (rows[element, i], rows[element, j])), (size, size))
        skew = half - half.T
        return Matrix(self.pattern, self.values, skew if self.skew is None else self.skew + skew)

    def stored(self) -> sparse.csr_array:
        """The symmetric part as it is stored, without a copy."""
        pattern = self.pattern
        return sparse.csr_array((self.values, pattern.indices, pattern.indptr), (pattern.size, pattern.size))

    def symmetric_times(self, x: Floats) -> Floats:
        if not self.pattern.upper:
            return self.stored() @ x
        columns = self.pattern.columns
        entries = self.pattern.entries
        count = 1 if entries < 500_000 else 2 if entries < 10_000_000 else 4  # never by the threads at hand
        bounds = np.searchsorted(columns.indptr, np.linspace(0, entries, count + 1, dtype=np.int32))
        x, parts = np.ascontiguousarray(x), [x[:0]] * count

        def add_part(n: int) -> None:
            parts[n] = np.zeros(len(x) - bounds[n])
            _add_product(columns, self.values, x, bounds[n], bounds[n + 1], parts[n])

        threads.for_each(add_part, range(count))
        for start, part in zip(bounds[1:-1], parts[1:], strict=True):
            parts[0][start:] += part
        return parts[0]

    def __matmul__(self, x: Floats) -> Floats:
        y = self.symmetric_times(x)
        return y if self.skew is None else y + self.skew @ x


@compiled
def _add_product(columns: Columns, values: Floats, x: Floats, first: int, last: int, part: Floats) -> None:
    """y += A x, for a range of rows of the upper triangle and for their transposes. `part` is y from row `first` on."""
    known, y = at(x, 0), at(part, 0)
    for row in range(first, last):
        start = columns.indptr[row]
        entries, indices = at(values, start), at(columns.indices, start + columns.shifts[row])
        x_row, total = known[row], entries[0] * known[row]
        for j in range(1, columns.indptr[row + 1] - start):
            total += entries[j] * known[indices[j]]
            y[indices[j] - first] += entries[j] * x_row
        y[row - first] += total
