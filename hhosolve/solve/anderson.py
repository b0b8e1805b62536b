"""Anderson acceleration of modified Newton, which spares a rubber a factorisation.

A correction costs a small part of a new linear system, and gains nearly a digit. Mixing the corrections keeps up that
rate where the tangent has changed much.
"""

from __future__ import annotations

from dataclasses import replace
from typing import Protocol

import numpy as np

from hhosolve.arrays import Floats
from hhosolve.mechanics.terms import State
from hhosolve.solve.modified_newton import ModifiedNewton
from hhosolve.solve.search_line import SearchLine
from hhosolve.solve.tuning import Tuning


class Updated(Protocol):
    def __call__(self, state: State, *, size: float) -> State:
        """See `Stabilisation.updated`."""


def accelerated(
    method: ModifiedNewton, last: SearchLine, state: State, updated: Updated, goal: float, tuning: Tuning
) -> SearchLine | None:
    """The line from `state` to where F is within about `goal` of the solution, or the corrections shrink too slowly.

    Returns None if the first two corrections shrink too slowly, if the line is not safe to its end, or if the
    stabilisation parameter is about to change. That parameter is part of the answer, and comes from Newton's iterates.
    """
    equilibrium = last.equilibrium
    current = state
    size = last.size
    most = tuning.most_corrections
    gram = np.zeros((most, most))
    strains = []
    us = []
    dilatations = []
    for n in range(most):
        correction = method.correction(current)
        strains.append(correction.strain)
        products = equilibrium.domain.comm.sum([strain @ correction.strain for strain in strains])
        gram[n, : n + 1] = gram[: n + 1, n] = products
        if not 0 < gram[n, n] < np.inf:
            return None
        weights, mixed = _shortest_mix(gram[: n + 1, : n + 1])
        rate = mixed / size
        if rate > tuning.slowest_rate:
            if n < 2:
                return None
            break
        us.append(correction.u)
        dilatations.append(correction.dilatation)
        current = replace(state, u=_mix(weights, us), dilatation=_mix(weights, dilatations))
        size = mixed
        if n == 0 and updated(current, size=2 * size) is not current:
            return None
        if n > 0 and rate * correction.largest <= goal:
            break
    increment = equilibrium.solid.increment(state, current.u - state.u)._replace(dilatation=current.dilatation)
    line = SearchLine(equilibrium, state, increment)
    return line if line.safe == 1 and updated(current, size=line.size) is current else None


def _shortest_mix(gram: Floats) -> tuple[Floats, float]:
    """The weights, with sum 1, that make the shortest mix of the vectors with these products, and its length."""
    scales = 1 / np.sqrt(np.diag(gram))
    weights = scales * np.linalg.solve(scales[:, None] * gram * scales + 1e-10 * np.eye(len(gram)), scales)
    weights /= weights.sum()
    return weights, float(np.sqrt(abs(weights @ gram @ weights)))


def _mix(weights: Floats, fields: list[Floats]) -> Floats:
    total = weights[0] * fields[0]
    for weight, field in zip(weights[1:], fields[1:], strict=True):
        total += weight * field
    return total
