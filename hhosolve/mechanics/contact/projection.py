"""The nearest point on a face of the skin, and its derivatives."""

from __future__ import annotations

from typing import NamedTuple

import numpy as np

from hhosolve.arrays import Floats, Ints
from hhosolve.linalg.blocks import for_vectors
from hhosolve.mechanics.skin import Shape, Skin
from hhosolve.mesh import mapping

_ITERATIONS, _CONVERGED = 10, 1e-6
"""The error after a step of that length is about its square."""
_FARTHEST = 0.3
"""How far outside its face a point is followed, in barycentric coordinates."""


class Foot(NamedTuple):
    """For points x, the nearest points x_m(xi) of their faces, and gap = normal . (x - x_m). With d = dim - 1:"""

    xi: Floats
    """(points, d)"""
    gap: Floats
    normal: Floats
    """(points, dim): out of the face's body"""
    tangents: Floats
    """(points, d, dim)"""
    second: Floats
    """(points, d, d, dim): d2x_m / dxi dxi"""
    offset: Floats
    """(points, dim): x - x_m. It lies along the normal unless xi is held at `_FARTHEST`."""
    shape: Shape

    def take(self, chosen: Ints) -> Foot:
        return Foot(*(part[chosen] for part in self[:-1]), Shape(*(part[chosen] for part in self.shape)))  # type: ignore


class FootSlopes(NamedTuple):
    """Derivatives by the m unknowns of the point and then of its face's nodes."""

    gap: Floats
    drift: Floats
    """Both are (points, 1, m), and their sum is the gap's derivative. `drift` is 0 unless xi is held."""
    normal: Floats
    """(points, dim, m)"""
    left: Floats
    right: Floats
    """Both are (points, 2 d, m). The derivative of `gap` is left^T right."""


def project(skin: Skin, nodes: Floats, faces: Ints, x: Floats, xi: Floats) -> tuple[Foot, Floats]:
    """Newton's method from `xi`. Also gives how far outside its face each foot is, or infinity if it was not found."""
    corners, xi, going = nodes[skin.nodes[faces]], xi.copy(), np.arange(len(xi))
    for _ in range(_ITERATIONS):
        old = xi[going]
        tangents, second, offset = _geometry(skin.shape(old), corners[going], x[going])
        step = _compliance(old, tangents, second, offset) @ (tangents @ offset[..., None])
        xi[going] = np.clip(old + np.nan_to_num(step[..., 0]), -_FARTHEST, 1 + _FARTHEST)
        if not len(going := going[(np.abs(xi[going] - old) > _CONVERGED).any(axis=1)]):
            break
    tangents, second, offset = _geometry(shape := skin.shape(xi), corners, x)
    normal = mapping.cross(tangents.swapaxes(1, 2))
    normal *= (skin.orientation[faces] / np.linalg.norm(normal, axis=1))[:, None]
    gap = np.einsum("ni,ni->n", offset, normal)
    outside = np.where(np.isfinite(gap), -mapping.barycentric(xi).min(axis=1), np.inf)
    outside[going] = np.inf
    return Foot(xi, gap, normal, tangents, second, offset, shape), outside


def separation(own: Floats, shape: Shape) -> Floats:
    """(points, dim, m): the derivative of x - x_m at a fixed xi, from that of x, (points, dim, own unknowns)."""
    return np.concatenate([own, -for_vectors(shape.values, own.shape[1])], axis=2)


def foot_slopes(foot: Foot, own: Floats) -> FootSlopes:
    """With r = x - x_m, d at a fixed xi, T = tangents . dr, A = normal . d(tangents), a the metric, b the bending:

    d xi = (a - r . second)^-1 (T + r . d(tangents)),    d normal = -tangents a^-1 (A + b d xi),
    d gap = normal . dr + r . d normal.
    """
    dr, tangents = separation(own, foot.shape), foot.tangents

    def of_tangents(vectors: Floats) -> Floats:
        slopes = np.zeros((*tangents.shape[:2], dr.shape[2]))
        by_nodes = slopes[..., own.shape[2] :]
        by_nodes[:] = (foot.shape.slopes[..., None] * vectors[:, None, None]).reshape(by_nodes.shape)
        return slopes

    T, A, bending = tangents @ dr, of_tangents(foot.normal), np.einsum("nabi,ni->nab", foot.second, foot.normal)
    sliding = _compliance(foot.xi, tangents, foot.second, foot.offset) @ (T + of_tangents(foot.offset))
    turning = -inverse(tangents @ tangents.swapaxes(1, 2)) @ (A + bending @ sliding)
    left, right = np.concatenate([T, A], axis=1), np.concatenate([turning, -sliding], axis=1)
    normal = tangents.swapaxes(1, 2) @ turning
    return FootSlopes(foot.normal[:, None] @ dr, foot.offset[:, None] @ normal, normal, left, right)


def inverse(matrices: Floats) -> Floats:
    """Of matrices (n, d, d) with d = 1 or 2. One that is singular gives values that are not finite."""
    if matrices.shape[1] == 1:
        return 1 / matrices
    (a, b), (c, d) = matrices.transpose(1, 2, 0)
    return np.array([[d, -b], [-c, a]]).transpose(2, 0, 1) / (a * d - b * c)[:, None, None]


def _geometry(shape: Shape, corners: Floats, x: Floats) -> tuple[Floats, Floats, Floats]:
    """A foot's `tangents`, `second` and `offset`."""
    return shape.slopes @ corners, shape.curvatures @ corners[:, None], x - (shape.values[:, None] @ corners)[:, 0]


def _compliance(xi: Floats, tangents: Floats, second: Floats, offset: Floats) -> Floats:
    """The inverse of the Hessian of |offset|^2 / 2, in those components of xi that are not held at their bounds.

    The metric stands in for it near a centre of curvature, where the nearest point is not well defined.
    """
    metric, curved = tangents @ tangents.swapaxes(1, 2), np.einsum("nabi,ni->nab", second, offset)
    margin = 0.8 * metric - curved
    definite = (margin[:, 0, 0] > 0) & (margin[:, 0, 0] * margin[:, -1, -1] >= margin[:, 0, -1] ** 2)
    pull = np.einsum("nai,ni->na", tangents, offset)
    free = np.where(pull > 0, xi < 1 + _FARTHEST, xi > -_FARTHEST)
    both = free[:, :, None] & free[:, None]
    return both * inverse(np.where(both, metric - curved * definite[:, None, None], np.eye(xi.shape[1])))
