"""How much finer each cell must become for an error to fall to a goal."""

from __future__ import annotations

import numpy as np
import scipy

from hhosolve.arrays import Floats
from hhosolve.mesh.adapt.bisection import bisect
from hhosolve.mesh.record import Mesh

_ORDER = 1.6
"""An error is taken to fall as this power of the cell size. It is 1 at a singular corner and 2k + 2 elsewhere."""
_FINEST = 4.0
"""No cell's size is divided by more at one time."""


def divisions(errors: Floats, dim: int, goal: float, most: float) -> Floats:
    """(cells,): into how many parts to divide each cell, so that the sum of the `errors` falls to the `goal`.

    The parts get equal errors, which takes the fewest. There are at most `most` of them in all.
    """

    def parts(level: float) -> Floats:
        return np.clip((errors / np.exp(level)) ** (dim / (dim + _ORDER)), 1, _FINEST**dim)

    def slack(level: float) -> float:
        """Positive while more parts are both needed and allowed."""
        counts = parts(level)
        return float(min((errors * counts ** (-_ORDER / dim)).sum() / goal - 1, 1 - counts.sum() / most))

    coarsest = float(np.log(errors.max()))
    finest = coarsest - 20
    if slack(coarsest) <= 0:
        return np.ones(len(errors))
    return parts(finest if slack(finest) > 0 else scipy.optimize.brentq(slack, finest, coarsest, xtol=1e-3))


def vertex_sizes(mesh: Mesh, parts: Floats) -> Floats:
    """(vertices,): the length of the edges at each vertex once the cells are divided into their `parts`."""
    lengths = np.linalg.norm(np.diff(mesh.points[mesh.edges], axis=1)[:, 0], axis=1)
    ends = mesh.edges.ravel()
    now = np.exp(np.bincount(ends, np.log(lengths).repeat(2)) / np.bincount(ends))
    # A mean in which the finest cells around a vertex count most, since a singular corner lies in few of them.
    corners = mesh.cells.ravel()
    around = parts.repeat(mesh.dim + 1)
    return now * (np.bincount(corners, around**2) / np.bincount(corners, around)) ** (-1 / mesh.dim)


def divided(mesh: Mesh, parts: Floats) -> Mesh:
    """Bisect each cell until it is in about as many `parts`. The cell with the most is always cut."""
    halves = np.log2(parts)
    halves[halves.argmax()] = max(halves.max(), 1)
    while (marked := halves > 0.4).any():
        fine, parents, _ = bisect(mesh, marked)
        mesh, halves = fine, halves[parents] - np.log2(mesh.volumes[parents] / fine.volumes)
    return mesh
