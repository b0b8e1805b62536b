"""What an update of the displacement does to the material points of a batch."""

from __future__ import annotations

import numpy as np

from hhosolve.arrays import Floats, Mask
from hhosolve.mechanics.solid.points import MaterialPoints

KEPT_VOLUME = 0.3
"""The share of its J that every point must keep through an update."""
_MOST_HALVINGS = 12


def survey(points: MaterialPoints, du: Floats) -> Floats:
    """(cells, 2 + points): the halvings that J needs, the largest change of F, and the linearised Pi theta."""
    shape = points.batch.weights.shape
    dF = points.batch.gradient(du)
    target = points.linearised_dilatation(dF)
    change = np.sqrt(np.einsum("ijp,ijp->p", dF, dF))

    def loses_volume(length: float) -> Mask:
        return ~(points.volume_ratio(length * dF) >= KEPT_VOLUME)

    # The middle counts too, since a straight line can pass through J = 0 and come out with J > 0.
    halvings = np.zeros(len(change))
    at_end = loses_volume(1.0)
    for count in range(1, _MOST_HALVINGS):
        at_middle = loses_volume(0.5**count)
        lost = at_end | at_middle
        if not lost.any():
            break
        halvings[lost] = count
        at_end = at_middle
    return np.column_stack([halvings.reshape(shape).max(axis=1), change.reshape(shape).max(axis=1), target])


def frozen_stress(points: MaterialPoints, slope: Floats, bulk: Floats) -> Floats:
    """(size, size, cells * points): the stress of the system in u and the lagged dilatation e, with e eliminated by the
    `slope` theta' and the `bulk` U'' of an earlier tangent: W' + theta'(u) U'(e) + slope bulk (Pi theta - e).
    """
    dim = len(slope)
    P = points.stress(points.lagged_pressure)[:dim, :dim]
    return P + slope * points.project(bulk * (points.dilatation - points.lagged)).ravel()
