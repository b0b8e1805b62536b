"""What Newton's method asks of a linear solver."""

from __future__ import annotations

from typing import TYPE_CHECKING, Protocol

from hhosolve.arrays import Floats

if TYPE_CHECKING:
    from hhosolve.linalg.blocks import Sparse
    from hhosolve.linalg.matrix import Matrix

ESTIMATE_TOLERANCE = 1e-3
"""The tolerance of `LinearSolver.estimate` where a Krylov method has to compute it."""


class Unsolvable(Exception):
    """The matrix is singular or not finite, or a Krylov method did not converge."""


class Stalled(Unsolvable):
    """An iterative solver did not converge, and nothing stronger fits in memory."""


class TooLarge(Unsolvable):
    """The pattern has grown, and its solver no longer fits in memory."""


class NotPositive(Exception):
    """The matrix was to be positive definite, and is not."""


class LinearSolver(Protocol):
    """Solves a sequence of systems that share one pattern."""

    @property
    def name(self) -> str: ...

    @property
    def factorizations(self) -> int: ...

    @property
    def iterative(self) -> bool:
        """Whether solves take more of the time than factorisations, so that each digit and each estimate is dear."""

    def bytes_needed(self) -> int | None:
        """The memory that the factor or the preconditioner will take, where that is known beforehand."""

    def use(self, matrix: Matrix, drift: float, positive: bool = False) -> None:
        """Take the next matrix. With `positive`, raise `NotPositive` unless its symmetric part is positive definite.

        An iterative solver may find that out only in `solve`, and raises it there.
        `drift` hints at how far it is from the last. At about 0.1, the last one's factor still preconditions it well.
        """

    def solve(self, rhs: Floats, tolerance: float, small: bool = False) -> Floats:
        """Solve to a relative residual of `tolerance`, or as near to it as round-off allows.

        If the solution is known to be `small`, its own error does not matter.
        """

    def estimate(self, rhs: Floats) -> Floats:
        """After a `solve`, solve cheaply and without a check for another right-hand side."""

    @property
    def dense_limit(self) -> int:
        """From this many rows on, `compliance` does not pay. It is 0 for a solver that has none."""

    def compliance(self, rows: Sparse) -> Floats:
        """rows A^-1 rows^T for the matrix's symmetric part A, to the precision of its factor."""

    def negative_pivots(self) -> int | None:
        """The negative eigenvalues of the matrix's symmetric part, or None if the back end cannot tell.

        An iterative solver may count too few, but 0 always means that the matrix was shown to be positive definite.
        """
