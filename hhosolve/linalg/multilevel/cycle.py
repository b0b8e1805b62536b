"""The preconditioner: one V-cycle, with a sweep before and after each coarse correction and a factor at the bottom."""

from __future__ import annotations

from collections.abc import Sequence
from functools import cached_property

import numpy as np

from hhosolve.arrays import Floats, aligned
from hhosolve.linalg.backends import default_factor
from hhosolve.linalg.direct import check_finite, unit_scale
from hhosolve.linalg.matrix import Matrix
from hhosolve.linalg.multilevel.equations import Preconditioner
from hhosolve.linalg.multilevel.galerkin import Transfer
from hhosolve.linalg.multilevel.levels import Blocks, Level
from hhosolve.linalg.multilevel.rows import PADDING
from hhosolve.linalg.multilevel.smoother import Smoother
from hhosolve.linalg.pattern import Pattern
from hhosolve.linalg.solver import Unsolvable
from hhosolve.linalg.supernodal.elimination import Reals

_FACTOR_ERROR = 0.2
"""A coarse solve in single precision that errs by more is replaced by one in double."""


class Cycle(Preconditioner):
    def __init__(self, pattern: Pattern, levels: Sequence[Level], single: bool, memory: float, threads: int) -> None:
        """`single` allows single precision. The factor turns to double where it must, if all then fits in `memory`."""
        self._pattern = pattern
        self._dtype = np.float32 if single else np.float64
        self._smoothers = []
        self._transfers = []
        self._sizes = [pattern.size]
        for level in levels:
            self._smoothers.append(Smoother(pattern, level.patches, self._dtype))
            self._transfers.append(Transfer(pattern, level, self._smoothers[-1].order, self._dtype))
            pattern = self._transfers[-1].pattern
            self._sizes.append(pattern.size)
        self.factor = default_factor(pattern, single, threads)
        self._single = single
        self._allow_double = self._bytes(single=False) <= memory

    def bytes_needed(self) -> int:
        return self._bytes(self._single)

    def update(self, matrix: Matrix) -> None:
        check_finite(matrix.values.sum())
        self._scale, blocks, indefinite = unit_scale(matrix.pattern, matrix.values), self._blocks, 0
        for smoother, transfer in zip(self._smoothers, self._transfers, strict=True):
            indefinite += smoother.update(blocks, matrix.values, self._scale)
            matrix = transfer.coarsened(matrix)
            blocks = transfer.blocks
        self.negative_pivots = max(self._factorize(matrix), min(indefinite, 1))

    def release(self) -> None:
        vars(self).clear()

    def __call__(self, rhs: Floats) -> Floats:
        size = max(rhs.max(), -rhs.min()) or 1.0
        np.multiply(rhs, 1 / size, out=self._vectors[0][0][: len(rhs)], casting="same_kind")
        return np.multiply(self._solve(0)[: len(rhs)], size * self._scale, dtype=float)

    def _solve(self, depth: int) -> Reals:
        b, x, r = self._vectors[depth]
        if depth == len(self._smoothers):
            x[:-PADDING] = self.factor.solve(b[:-PADDING].astype(float)) / self._scale
            return x
        smoother, transfer = self._smoothers[depth], self._transfers[depth]
        smoother.forward(b, x)
        smoother.residual(b, x, r)
        transfer.restrict(r, self._vectors[depth + 1][0])
        transfer.prolong(self._solve(depth + 1), x)
        smoother.backward(b, x)
        return x

    def _factorize(self, matrix: Matrix) -> int:
        if self._single and self._allow_double:
            try:
                negative = self.factor.factorize(matrix.values, single=True, positive=False)
                if self._factor_error(matrix) <= _FACTOR_ERROR:
                    return negative
            except Unsolvable:
                pass
            self._single = False
        return self.factor.factorize(matrix.values, self._single, positive=False)

    def _factor_error(self, matrix: Matrix) -> float:
        """The relative error of a solve, from a step of iterative refinement."""
        b = np.random.default_rng(0).standard_normal(matrix.pattern.size)
        x = self.factor.solve(b)
        return float(np.linalg.norm(self.factor.solve(b - matrix.symmetric_times(x))) / np.linalg.norm(x))

    def _bytes(self, single: bool) -> int:
        parts = sum(S.bytes_needed() + P.bytes_needed() for S, P in zip(self._smoothers, self._transfers, strict=True))
        return parts + self.factor.bytes_needed(single) + 3 * np.dtype(self._dtype).itemsize * sum(self._sizes)

    @cached_property
    def _blocks(self) -> Blocks:
        return Blocks.of(self._pattern)

    @cached_property
    def _vectors(self) -> list[list[Reals]]:
        """The right-hand side, the solution and the residual of each level."""
        return [[aligned(size + PADDING, self._dtype) for _ in range(3)] for size in self._sizes]
