"""The multifrontal LDL^T of the rslab package. It is the default where pymetis is not installed."""

from __future__ import annotations

from typing import Any

import numpy as np
import rslab
from scipy import sparse

from hhosolve.arrays import Floats
from hhosolve.linalg.direct import check_finite, library_cost, unit_scale
from hhosolve.linalg.pattern import Pattern
from hhosolve.linalg.solver import Unsolvable


class Multifrontal:
    """A `Factor`. It always computes LDL^T, with pivoting."""

    name = "multifrontal LDL^T (rslab)"
    has_cholesky = False

    def __init__(self, pattern: Pattern, threads: int) -> None:
        self._pattern = pattern
        self._threads = threads
        shape = (pattern.size, pattern.size)
        lower = sparse.csc_array((np.ones(pattern.entries), pattern.indices, pattern.indptr), shape)
        self._analysis = rslab.analyze(lower, path="ldlt", ordering="metis", threads=threads, force_accept=True)
        self._factor: Any = None
        self.cost = library_cost(self._analysis.factor_nnz, pattern.size)

    def bytes_needed(self, single: bool) -> int:
        return int(self._analysis.memory_plan("float32" if single else "float64", threads=self._threads)["peak_bytes"])

    def factorize(self, values: Floats, single: bool, positive: bool) -> int:
        self._factor = None
        self._dtype = np.float32 if single else np.float64
        self._scale = unit_scale(self._pattern, values)
        check_finite(self._scale * values.sum())
        try:
            self._factor = self._analysis.factor((self._scale * values).astype(self._dtype, copy=False))
        except RuntimeError as error:
            raise Unsolvable from error
        return int(self._factor.inertia[1])

    def solve(self, rhs: Floats) -> Floats:
        size = np.abs(rhs).max() or 1.0
        return self._factor.solve((rhs / size).astype(self._dtype)).astype(float) * (size * self._scale)
