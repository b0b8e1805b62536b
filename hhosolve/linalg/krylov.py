"""Krylov methods around a factor that is old, or in single precision.

SciPy's spend extra solves on their stopping tests, and cannot give up early or report negative curvature.
"""

from __future__ import annotations

from collections.abc import Callable, Iterator
from itertools import islice

import numpy as np

from hhosolve.arrays import Floats

Operator = Callable[[Floats], Floats]


def solve(
    A: Operator, M: Operator, b: Floats, tolerance: float, limit: int, positive: bool, small: bool = False
) -> tuple[Floats, float]:
    """Solve A x = b with the preconditioner M. Returns x and its relative error, which is mainly |b - A x| / |b|.

    The residual of a stiff matrix can be small while x is far off in the soft modes. So unless it is down to what only
    an exact factor gives, or x is known to be `small`, the last step counts too: 1 % of x stands for a residual
    of 1e-4.
    """
    x = np.zeros_like(b)
    size = np.linalg.norm(b)
    reduction = 1.0
    if size == 0:
        return x, 0.0
    for iteration, (step, r, progress) in enumerate(islice(_steps(A, M, b, positive), limit), start=1):
        x += step
        reduction = float(np.linalg.norm(r) / size)
        if not small and reduction > 1e-10 and (change := np.linalg.norm(step) / np.linalg.norm(x)) > 0.01:
            reduction = max(reduction, float(change) / 100)
        if reduction <= tolerance or _hopeless(min(progress, reduction), tolerance, iteration, limit):
            break
    return x, reduction


def is_positive(A: Operator, M: Operator, size: int, limit: int) -> bool:
    """Whether conjugate gradients, with a positive M, show that A is positive definite. False means not shown.

    While every curvature is positive, the residual cannot shrink along a negative eigenvector. A standard normal
    right-hand side has less than 0.01 along a given direction once in 125 times, so a smaller residual rules one out.
    """
    b = np.random.default_rng(0).standard_normal(size)
    tolerance = 0.01 / np.sqrt(max(size, 1))
    for iteration, (_, r, progress) in enumerate(islice(_steps(A, M, b, positive=True), limit), start=1):
        if np.linalg.norm(r) <= 0.01:
            return True
        if _hopeless(progress, tolerance, iteration, limit):
            break
    return size == 0


def _steps(A: Operator, M: Operator, r: Floats, positive: bool) -> Iterator[tuple[Floats, Floats, float]]:
    """Flexible conjugate gradients for `positive` A and M, until a curvature is not; else conjugate residuals.

    Yields each step of x, the new residual, and the step's length over the first's, in the method's own norm.
    """
    directions: list[tuple[Floats, Floats]] = []
    first = None
    while True:
        z = M(r)
        Az = A(z)
        for old, A_old in directions:
            overlap = Az @ (old if positive else A_old)
            z -= overlap * old
            Az -= overlap * A_old
        norm_squared = Az @ (z if positive else Az)
        if not 0 < norm_squared < np.inf:
            return
        z, Az = z / np.sqrt(norm_squared), Az / np.sqrt(norm_squared)
        directions.append((z, Az))
        length = r @ (z if positive else Az)
        r = r - length * Az
        first = first or length
        yield length * z, r, float(abs(length / first)) if positive else 1.0


def _hopeless(reduction: float, tolerance: float, iteration: int, limit: int) -> bool:
    """Whether even half as much again as the rate so far would miss the tolerance within the limit."""
    return iteration >= max(3, limit // 5) and not reduction <= tolerance ** ((iteration - 1) / (1.5 * limit))
