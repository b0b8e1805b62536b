"""Conjugate gradients with a short memory, for preconditioners that need tens or hundreds of iterations."""

from __future__ import annotations

from collections import deque
from collections.abc import Callable, Iterator
from itertools import islice
from typing import NamedTuple

import numpy as np
from scipy.linalg.blas import daxpy

from hhosolve.arrays import Floats
from hhosolve.linalg.krylov import Operator
from hhosolve.linalg.multilevel.equations import Equations

_UNSYMMETRIC_DEPTH = 24
"""The directions that are kept for an unsymmetric matrix."""
_MOST_COUNTED = 16
"""The directions of negative curvature that are kept to be counted."""

Dot = Callable[[Floats, Floats], float]


class Goal(NamedTuple):
    tolerance: float
    small: bool
    """Whether the solution is known to be small, so that its own error does not matter."""
    positive: bool
    """Whether to stop at a negative curvature."""


class Outcome(NamedTuple):
    converged: bool
    iterations: int
    negative: int
    """The symmetric part has at least so many negative eigenvalues."""


class _Step(NamedTuple):
    direction: Floats
    length: float
    curvature: float
    """direction . A direction, which the skew part of A does not change"""


def solve(A: Equations, M: Operator, b: Floats, x: Floats, goal: Goal, limit: int) -> Outcome:
    """Improve x in place until |b - A x| <= tolerance |b|.

    The residual of a stiff matrix can be small while x is far off in the soft modes. So unless x is known to be small,
    the last step must also be below 1 % of x.
    """
    dot = _dot(A)
    iteration = 0
    negative = False
    r = b - A.times(x) if dot(x, x) else b.copy()
    enough = goal.tolerance**2 * dot(b, b)
    if not dot(r, r):
        return Outcome(True, 0, 0)
    steps = _steps(A.times, M, dot, r, 1 if A.is_symmetric else _UNSYMMETRIC_DEPTH)
    for iteration, (p, length, curvature) in enumerate(islice(steps, limit), start=1):
        negative |= curvature < 0
        if goal.positive and negative:
            break
        daxpy(p, x, a=length)
        if (square := dot(r, r)) <= enough and (
            goal.small or square <= 1e-12 * enough or length**2 * dot(p, p) <= 0.01**2 * dot(x, x)
        ):
            return Outcome(True, iteration, negative)
    return Outcome(False, iteration, negative)


def probe(A: Equations, M: Operator, limit: int) -> Outcome:
    """Look for negative eigenvalues of the symmetric part, by the Lanczos process that conjugate gradients carry out.

    While no curvature is negative, and M is positive, the residual cannot shrink along a negative eigenvector. A
    standard normal right-hand side has less than 0.01 along a given direction once in 125 times, so a smaller residual
    rules one out. Both are measured with A scaled to a unit diagonal, so that steel weighs no more than rubber.
    """
    dot = _dot(A)
    scales = np.sqrt(np.abs(A.diagonal()))
    iteration = 0
    converged = False
    r = scales * np.random.default_rng(A.comm.rank).standard_normal(len(scales))
    downhill = []
    for iteration, step in enumerate(islice(_steps(A.symmetric_times, M, dot, r, 1), limit), start=1):  # noqa: B007
        if step.curvature < 0:
            downhill.append(step.direction / np.sqrt(-step.curvature))
        scaled = r / scales
        if (converged := dot(scaled, scaled) <= 0.01**2) or len(downhill) == _MOST_COUNTED:
            break
    if not downhill:
        return Outcome(converged, iteration, 0)
    # Round-off lets a long iteration repeat a direction, so the count is that of A on the span of them all.
    projected = [[dot(p, Aq) for p in downhill] for Aq in map(A.symmetric_times, downhill)]
    return Outcome(converged, iteration, int(np.count_nonzero(np.linalg.eigvalsh(projected) < -1e-6)))


def _dot(A: Equations) -> Dot:
    return lambda a, b: float(A.comm.sum(a @ b))


def _steps(A: Operator, M: Operator, dot: Dot, r: Floats, depth: int) -> Iterator[_Step]:
    """Each direction p has q . A p = 0 for the last `depth` directions q. The residual r is updated in place.

    A depth of 1 gives flexible conjugate gradients. A greater one gives the semi-conjugate directions of an unsymmetric
    matrix. Neither needs A or M to be positive, though both converge more surely then.
    """
    earlier: deque[tuple[Floats, Floats, float]] = deque(maxlen=depth)
    while True:
        p = M(r)
        Ap = A(p)
        for q, Aq, curvature in earlier:
            overlap = dot(q, Ap) / curvature
            daxpy(q, p, a=-overlap)
            daxpy(Aq, Ap, a=-overlap)
        curvature = dot(p, Ap)
        if not 0 < abs(curvature) < np.inf:
            return
        length = dot(p, r) / curvature
        daxpy(Ap, r, a=-length)
        earlier.append((p, Ap, curvature))
        yield _Step(p, length, curvature)
