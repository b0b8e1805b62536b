"""A sparse matrix as its symmetric part, which is factorised, plus a small skew part."""

from __future__ import annotations

from dataclasses import dataclass

import numpy as np
from scipy import sparse

from hhosolve.arrays import Floats, Ints
from hhosolve.compiled import compiled
from hhosolve.linalg.pattern import Indices, Pattern


@dataclass(frozen=True, eq=False)
class Matrix:
    pattern: Pattern
    values: Floats
    """Of the symmetric part."""
    skew: sparse.csr_array | None = None

    def plus(self, elements: Ints, matrices: Floats) -> Matrix:
        """With unsymmetric element matrices added. The values change in place."""
        self.pattern.add(self.values, elements, (matrices + matrices.swapaxes(1, 2)) / 2)
        rows, size = self.pattern.rows(elements), self.pattern.size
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
        y = np.zeros_like(x)
        _add_symmetric_product(
            y, self.pattern.indptr.view(np.uint32), self.pattern.indices.view(np.uint32), self.values, x
        )
        return y

    def __matmul__(self, x: Floats) -> Floats:
        y = self.symmetric_times(x)
        return y if self.skew is None else y + self.skew @ x


@compiled
def _add_symmetric_product(y: Floats, indptr: Indices, indices: Indices, values: Floats, x: Floats) -> None:
    """One pass over the upper triangle, whose rows start with the diagonal."""
    for row in range(len(x)):
        x_row, total = x[row], 0.0
        for entry in range(indptr[row], indptr[row + 1]):
            total += values[entry] * x[indices[entry]]
            y[indices[entry]] += values[entry] * x_row
        y[row] += total - values[indptr[row]] * x_row
