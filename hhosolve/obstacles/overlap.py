"""How deep a surface lies in some faces, at any point of them."""

from __future__ import annotations

from collections.abc import Callable

import numpy as np

from hhosolve.arrays import Floats, Ints

DIVISIONS = 4
"""Of a face's edge, by its `lattice`."""
_ZOOMS = 5


def lattice(dim: int) -> Floats:
    """(points, dim - 1): evenly spaced reference points of a face, with its vertices."""
    steps = np.indices((DIVISIONS + 1,) * (dim - 1)).reshape(dim - 1, -1).T
    return steps[steps.sum(axis=1) <= DIVISIONS] / DIVISIONS


def least_gaps(gaps_at: Callable[[Ints, Floats], Floats], sizes: Floats, dim: int) -> tuple[Floats, Floats]:
    """The least gap of each face, and its reference point (faces, dim - 1).

    `gaps_at(faces, xi)` takes indices into `sizes` and points (faces, points, dim - 1), and gives (faces, points).
    A face that may touch is searched on ever finer stencils round the nearest point of its lattice.
    """
    points = lattice(dim)
    gaps = gaps_at(np.arange(len(sizes)), np.tile(points, (len(sizes), 1, 1)))
    least = gaps.min(axis=1)
    xi = points[gaps.argmin(axis=1)]
    stencil = np.indices((3,) * (dim - 1)).reshape(dim - 1, -1).T - 1
    for spacing in 0.5 ** np.arange(1, _ZOOMS + 1) / DIVISIONS:
        if not len(near := np.flatnonzero(least < 2 * spacing * sizes)):
            break
        trials = np.maximum(xi[near, None] + spacing * stencil, 0)
        trials /= np.maximum(trials.sum(axis=2, keepdims=True), 1)
        gaps = gaps_at(near, trials)
        least[near] = gaps.min(axis=1)
        xi[near] = trials[np.arange(len(near)), gaps.argmin(axis=1)]
    return least, xi
