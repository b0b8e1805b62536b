"""The serial solver. It spends as little on factorisations as it can, without changing the answer.

It tries the old factor before a new one, Cholesky before LDL^T where they differ, and single precision before double.
The factor only preconditions a Krylov method in double precision, so the residual of every solve is checked.
"""

from __future__ import annotations

from contextlib import suppress
from typing import Protocol, runtime_checkable

import numpy as np
from numpy.typing import ArrayLike

from hhosolve.arrays import Floats
from hhosolve.linalg import krylov
from hhosolve.linalg.blocks import Sparse
from hhosolve.linalg.matrix import Matrix
from hhosolve.linalg.pattern import Pattern
from hhosolve.linalg.solver import ESTIMATE_TOLERANCE, NotPositive, Unsolvable
from hhosolve.timing import Stopwatch

_FRESH_LIMIT = 12
"""Krylov iterations with a new factor. Single precision that needs more does not pay."""
_LONG_LIMIT = 150
"""Krylov iterations for an unsymmetric matrix, of which only the symmetric part is factorised, and for a matrix whose
factor does not fit in memory in double precision."""


class Factor(Protocol):
    """A sparse factorisation of symmetric matrices, made for one pattern."""

    name: str
    has_cholesky: bool
    """Whether the factorisation is quicker for a matrix that is said to be positive."""
    cost: int
    """About the iterations of a Krylov method that take as long as a factorisation."""

    def bytes_needed(self, single: bool) -> int: ...

    def factorize(self, values: Floats, single: bool, positive: bool) -> int:
        """Returns the negative pivots. With `positive` it may raise `NotPositive` at the first."""

    def solve(self, rhs: Floats) -> Floats: ...


@runtime_checkable
class Condensing(Protocol):
    """A factor that can also do what `LinearSolver` says of these two."""

    dense_limit: int

    def compliance(self, rows: Sparse) -> Floats: ...


def library_cost(entries: int, size: int) -> int:
    """`Factor.cost` for PARDISO and rslab. It grows with the mean height of the factor's columns."""
    return int(3 + entries / size / 17)


def unit_scale(pattern: Pattern, values: Floats) -> float:
    """The factor that brings a matrix's diagonal to about 1, so that any units stay within single precision's range."""
    return 1 / np.abs(values[pattern.indptr[pattern.starts]]).mean()


def check_finite(values: ArrayLike) -> None:
    if not np.isfinite(values).all():
        raise Unsolvable


class DirectSolver:
    """A `LinearSolver` made of a sparse factor and a Krylov method that the factor preconditions."""

    iterative = False

    def __init__(self, factor: Factor, single: bool, memory: float, stopwatch: Stopwatch) -> None:
        """`single` allows factors in single precision. They are the only ones if no other fits in `memory` bytes."""
        self.name = factor.name
        self.factorizations = 0
        self._factor = factor
        self._stopwatch = stopwatch
        self._allow_single = single
        self._allow_double = not single or factor.bytes_needed(single=False) <= memory
        self._negative: int | None = None  # of the factor; None while there is none
        self._single = self._fresh = False
        self._drift, self._reach = 0.0, 0.15  # how far the matrix is from the factor's, and how far that still serves
        self._double_for = 0
        self._back_off = 2

    def bytes_needed(self) -> int:
        return self._factor.bytes_needed(self._allow_single)

    @property
    def work(self) -> float:
        """A measure of the time for a factorisation and a few solves: the entries of the factor that are passed."""
        return (self._factor.cost + 4) * self._factor.bytes_needed(single=True) / 4

    def use(self, matrix: Matrix, drift: float, positive: bool = False) -> None:
        self._matrix = matrix
        self._fresh = False
        self._drift += drift
        if positive and self._factorize(self._may_use_single(), positive=True):
            raise NotPositive

    def solve(self, rhs: Floats, tolerance: float, small: bool = False) -> Floats:
        if not self._fresh:
            if self._worth_keeping():
                x, reduction = self._iterate(rhs, tolerance, self._factor.cost, small)
                if reduction <= tolerance:
                    return x
                self._reach = self._drift / 2
            self._refresh()
        limit = _FRESH_LIMIT if self._matrix.skew is None and self._allow_double else _LONG_LIMIT
        # Single precision may be what holds the iteration back, so it gets about the time of a factor in double.
        first = min(limit, _FRESH_LIMIT + 3 * self._factor.cost) if self._improvable() else limit
        x, reduction = self._iterate(rhs, tolerance, first, small)
        if reduction > tolerance and self._improvable():
            self._distrust_single()
            self._refresh()
            x, reduction = self._iterate(rhs, tolerance, limit)
        if not reduction <= max(tolerance, 0.1):
            raise Unsolvable
        return x

    def estimate(self, rhs: Floats) -> Floats:
        if not self._fresh:
            return self._iterate(rhs, ESTIMATE_TOLERANCE, _FRESH_LIMIT)[0]
        with self._stopwatch("solve"):
            return self._factor.solve(rhs)

    @property
    def dense_limit(self) -> int:
        return self._factor.dense_limit if isinstance(self._factor, Condensing) else 0

    def compliance(self, rows: Sparse) -> Floats:
        assert isinstance(self._factor, Condensing)
        if self._negative is None:
            self._refresh()
        with self._stopwatch("contact"):
            return self._factor.compliance(rows)

    def negative_pivots(self) -> int | None:
        if not self._fresh:
            if self._worth_keeping() and self._shown_positive(self._factor.cost):
                return 0
            self._refresh()
        # Round-off in single precision can hide a small negative eigenvalue, or make one up.
        if self._improvable() and not self._shown_positive(_FRESH_LIMIT):
            self._factorize(single=False, positive=False)
            if not self._negative:
                self._distrust_single()
        return self._negative

    def _worth_keeping(self) -> bool:
        return self._negative is not None and self._drift <= self._reach

    def _refresh(self) -> None:
        single = self._may_use_single()
        if self._factor.has_cholesky and not self._negative:  # an indefinite matrix is mostly followed by another
            with suppress(NotPositive):
                self._factorize(single, positive=True)
                return
        try:
            self._factorize(single, positive=False)
        except Unsolvable:
            if not self._improvable():
                raise
            self._factorize(single=False, positive=False)

    def _factorize(self, single: bool, positive: bool) -> int:
        self._negative = None
        self._single = single
        self._drift = 0.0
        self.factorizations += 1
        self._double_for -= 1
        with self._stopwatch("factorization"):
            self._negative = self._factor.factorize(self._matrix.values, single, positive)
        self._fresh = True
        return self._negative

    def _may_use_single(self) -> bool:
        return self._allow_single and (self._double_for <= 0 or not self._allow_double)

    def _improvable(self) -> bool:
        return self._single and self._allow_double

    def _distrust_single(self) -> None:
        """Use double precision for the next factors, four times as many each time. The next matrices may be benign."""
        self._double_for = self._back_off
        self._back_off = 4 * self._back_off

    def _iterate(self, rhs: Floats, tolerance: float, limit: int, small: bool = False) -> tuple[Floats, float]:
        with self._stopwatch("solve"), np.errstate(all="ignore"):
            positive = self._negative == 0 and self._matrix.skew is None
            return krylov.solve(self._matrix.__matmul__, self._factor.solve, rhs, tolerance, limit, positive, small)

    def _shown_positive(self, limit: int) -> bool:
        with self._stopwatch("stability"), np.errstate(all="ignore"):
            A = self._matrix.symmetric_times
            size = self._matrix.pattern.size
            return self._negative == 0 and krylov.is_positive(A, self._factor.solve, size, limit)
