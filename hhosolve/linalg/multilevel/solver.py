"""The iterative solver: when it renews its preconditioner, and what it falls back to."""

from __future__ import annotations

from collections.abc import Callable, Iterator, Sequence

import numpy as np

from hhosolve.arrays import Floats
from hhosolve.linalg.blocks import Sparse
from hhosolve.linalg.matrix import Matrix
from hhosolve.linalg.multilevel import iteration
from hhosolve.linalg.multilevel.equations import Equations, Preconditioner
from hhosolve.linalg.solver import ESTIMATE_TOLERANCE, LinearSolver, NotPositive, Stalled
from hhosolve.timing import Stopwatch

Method = Preconditioner | LinearSolver

_LIMIT = 250
"""The iterations for four digits, after which a stronger method is tried."""
_LAST_RESORT = 4
"""The factor on that limit when nothing stronger fits in memory."""
_REACH = 0.3
"""The drift of the matrix at which a new preconditioner saves about as many iterations as it costs."""


class MultilevelSolver:
    """See `LinearSolver`. When it stalls, it turns to the next of some methods that fits in memory.

    The trouble may be a passing one, such as a wild iterate of Newton's method. So it returns to the first method after
    some matrices, and after four times as many each time.
    """

    def __init__(
        self,
        name: str,
        equations: Equations,
        first: Callable[[], Preconditioner],
        stronger: Sequence[Callable[[], Method | None]],
        stopwatch: Stopwatch,
    ) -> None:
        """Each of the `stronger` makes a preconditioner or a direct solver, or returns None if that would not fit."""
        self.name = name
        self._equations = equations
        self._stopwatch = stopwatch
        self._first = first
        self._stronger = list(stronger)
        self._method: Method = first()
        self._next = self._updates = 0
        self._stay = 0
        self._back_off = 4
        self._drift = np.inf
        """From the matrix of the preconditioner."""
        self.iterations = 0
        """All so far."""

    @property
    def dense_limit(self) -> int:
        return 0

    @property
    def iterative(self) -> bool:
        return isinstance(self._method, Preconditioner)

    @property
    def factorizations(self) -> int:
        return self._updates + (0 if isinstance(self._method, Preconditioner) else self._method.factorizations)

    def bytes_needed(self) -> int | None:
        return self._method.bytes_needed()

    def use(self, matrix: Matrix, drift: float, positive: bool = False) -> None:
        self._matrix = matrix
        self._positive = positive
        self._fresh = False
        self._drift += drift
        self._stay -= 1
        if self._next and self._stay < 0:
            with self._stopwatch("analysis"):
                self._switch(self._first(), 0)
        if not isinstance(self._method, Preconditioner):
            return self._method.use(matrix, drift, positive)
        self._equations.take(matrix)
        if positive:
            self._renew(self._method)

    def solve(self, rhs: Floats, tolerance: float, small: bool = False) -> Floats:
        b = self._equations.collect(rhs)
        goal = iteration.Goal(tolerance, small, self._positive)
        x = np.zeros_like(b)
        for M, limit in self._attempts(_LIMIT * max(1, -np.log10(tolerance) / 4)):
            with self._stopwatch("solve"), np.errstate(all="ignore"):
                outcome = iteration.solve(self._equations, M, b, x, goal, limit)
            self.iterations += outcome.iterations
            if outcome.converged:
                return self._equations.spread(x)
            if outcome.negative and self._positive:
                raise NotPositive
            if outcome.negative or outcome.iterations < limit:  # the error may have grown
                x.fill(0)
        if isinstance(self._method, Preconditioner):
            raise Stalled
        return self._method.solve(rhs, tolerance, small)

    def estimate(self, rhs: Floats) -> Floats:
        if isinstance(self._method, Preconditioner):
            return self.solve(rhs, ESTIMATE_TOLERANCE, small=True)
        return self._method.estimate(rhs)

    def compliance(self, rows: Sparse) -> Floats:
        raise NotImplementedError("no rows are within this solver's dense_limit")

    def negative_pivots(self) -> int | None:
        self._positive = False
        for M, limit in self._attempts(1.5 * _LIMIT):
            if M.negative_pivots and not self._fresh:
                continue
            with self._stopwatch("stability"), np.errstate(all="ignore"):
                outcome = iteration.probe(self._equations, M, limit)
            self.iterations += outcome.iterations
            if outcome.negative:
                return max(outcome.negative, M.negative_pivots)
            if outcome.converged and not M.negative_pivots:
                return 0
        return None if isinstance(self._method, Preconditioner) else self._method.negative_pivots()

    def _attempts(self, limit: float) -> Iterator[tuple[Preconditioner, int]]:
        """Preconditioners to try in turn, with their limits. After them comes a direct solver, if one fits."""
        if isinstance(self._method, Preconditioner) and not self._fresh and self._drift <= _REACH:
            yield self._method, int(limit / 2)
        while isinstance(self._method, Preconditioner):
            self._renew(self._method)
            yield self._method, int(limit)
            if not self._fall_back():
                yield self._method, int(_LAST_RESORT * limit)
                return

    def _renew(self, M: Preconditioner) -> None:
        if not self._fresh:
            self._updates = self._updates + 1
            self._drift = np.inf
            with self._stopwatch("factorization"):
                M.update(self._matrix)
            self._drift = 0.0
            self._fresh = True
        if self._positive and M.negative_pivots:
            raise NotPositive

    def _fall_back(self) -> bool:
        """To the next method that fits in memory. Returns whether there is one."""
        while self._next < len(self._stronger):
            with self._stopwatch("analysis"):
                method = self._stronger[self._next]()
            if method is None:
                del self._stronger[self._next]
                continue
            self._switch(method, self._next + 1)
            self._stay = self._back_off
            self._back_off = 4 * self._back_off
            if not isinstance(method, Preconditioner):
                method.use(self._matrix, np.inf, self._positive)
            return True
        return False

    def _switch(self, method: Method, following: int) -> None:
        """A method takes its memory only with its first matrix, and by then the last one has given its own back."""
        self._updates = self.factorizations
        if isinstance(self._method, Preconditioner):
            self._method.release()
        self._method = method
        self._next = following
        self._drift = np.inf
        self._fresh = False
