"""A linear solver for matrices whose pattern changes now and then, as it does when surfaces come into contact."""

from __future__ import annotations

from collections.abc import Callable

from hhosolve.arrays import Floats
from hhosolve.linalg.blocks import Sparse
from hhosolve.linalg.matrix import Matrix
from hhosolve.linalg.pattern import Pattern
from hhosolve.linalg.solver import LinearSolver, TooLarge


class ChangingPatternSolver:
    """See `LinearSolver`. `make` orders and analyses the current pattern, and is called again when that changes."""

    def __init__(self, pattern: Pattern, make: Callable[[], LinearSolver], memory: float) -> None:
        """A later pattern's solver may take up to `memory` bytes."""
        self._pattern = pattern
        self._make = make
        self._memory = memory
        self._earlier = 0
        self.current = make()
        self.analyses = 1

    @property
    def name(self) -> str:
        return self.current.name

    @property
    def factorizations(self) -> int:
        return self._earlier + self.current.factorizations

    @property
    def iterative(self) -> bool:
        return self.current.iterative

    def bytes_needed(self) -> int | None:
        return self.current.bytes_needed()

    def use(self, matrix: Matrix, drift: float, positive: bool = False) -> None:
        if matrix.pattern is not self._pattern:
            self._earlier = self.factorizations
            self.current = self._make()
            self._pattern = matrix.pattern
            self.analyses = self.analyses + 1
        if self.analyses > 1 and (self.bytes_needed() or 0) > self._memory:
            raise TooLarge
        self.current.use(matrix, drift, positive)

    def solve(self, rhs: Floats, tolerance: float, small: bool = False) -> Floats:
        return self.current.solve(rhs, tolerance, small)

    def estimate(self, rhs: Floats) -> Floats:
        return self.current.estimate(rhs)

    @property
    def dense_limit(self) -> int:
        return self.current.dense_limit

    def compliance(self, rows: Sparse) -> Floats:
        return self.current.compliance(rows)

    def negative_pivots(self) -> int | None:
        return self.current.negative_pivots()
