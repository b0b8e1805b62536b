"""Krylov methods around a factor that is old, or in single precision.

SciPy's spend extra solves on their stopping tests, and cannot give up early or report negative curvature.
"""

from __future__ import annotations

from collections.abc import Callable

import numpy as np

from hhosolve.arrays import Floats

Operator = Callable[[Floats], Floats]


def minimal_residual(A: Operator, M: Operator, b: Floats, tolerance: float, limit: int) -> tuple[Floats, float]:
    """Solve A x = b by generalised conjugate residuals, preconditioned by M. Returns x and |b - A x| / |b|."""
    x, r, size, reduction = np.zeros_like(b), b.copy(), np.linalg.norm(b), 1.0
    if size == 0:
        return x, 0.0
    directions: list[tuple[Floats, Floats]] = []
    for iteration in range(1, limit + 1):
        z = M(r)
        Az = A(z)
        for old, A_old in directions:
            overlap = Az @ A_old
            z, Az = z - overlap * old, Az - overlap * A_old
        length = np.linalg.norm(Az)
        if not 0 < length < np.inf:
            break
        z, Az = z / length, Az / length
        directions.append((z, Az))
        step = r @ Az
        x += step * z
        r -= step * Az
        reduction = float(np.linalg.norm(r) / size)
        if reduction <= tolerance or _hopeless(reduction, tolerance, iteration, limit):
            break
    return x, reduction


def is_positive(A: Operator, M: Operator, size: int, limit: int) -> bool:
    """Whether conjugate gradients, with a positive M, show that A is positive definite. False means not shown.

    While every curvature is positive, the residual cannot shrink along a negative eigenvector. A random right-hand side
    has about 1 / sqrt(size) of its length along each, so reaching a hundredth of that leaves no room for one.
    """
    if size == 0:
        return True
    tolerance = 0.01 / np.sqrt(size)
    r = np.random.default_rng(0).standard_normal(size)
    p = M(r)
    start = rz = r @ p
    for iteration in range(1, limit + 1):
        Ap = A(p)
        if not (curvature := p @ Ap) > 0:
            return False
        r = r - rz / curvature * Ap
        z = M(r)
        rz, previous = r @ z, rz
        reduction = float(np.sqrt(abs(rz / start)))
        if reduction <= tolerance:
            return True
        if _hopeless(reduction, tolerance, iteration, limit):
            break
        p = z + rz / previous * p
    return False


def _hopeless(reduction: float, tolerance: float, iteration: int, limit: int) -> bool:
    """Whether even twice the rate so far would miss the tolerance within the limit."""
    return iteration >= max(2, limit // 5) and not reduction <= tolerance ** (iteration / (2 * limit))
