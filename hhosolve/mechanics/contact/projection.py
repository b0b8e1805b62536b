"""The nearest point on a face of the watertight surface, and its derivatives."""

from __future__ import annotations

from typing import NamedTuple

import numpy as np

from hhosolve.arrays import Floats, Ints
from hhosolve.mechanics.surface.points import face_sizes
from hhosolve.mechanics.surface.watertight import Shape, WatertightSurface
from hhosolve.mesh import mapping

_ITERATIONS = 20
_CONVERGED = 1e-6
"""The error after a step of that length is about its square."""
_LONGEST_STEP = 0.4
_TETHER = 8.0
"""A face's polynomial means little far outside it. So where a barycentric coordinate is -e, a force of _TETHER e^4
times the face's size holds the foot back. A harder bound would put kinks into the mortar's integrands."""
_ASIDE = 0.1


class Foot(NamedTuple):
    """For points x, the nearest points x_m(xi) of their faces. With d = dim - 1, and r = x - x_m:

    A foot that is held back leaves a part r_t of r along the face, and its tangent plane may pass a far point on the
    wrong side. So r_t widens the gap, which is normal . r + hypot(s, r_t) - s, with s a share `_ASIDE` of the
    face's size.
    """

    xi: Floats
    """(points, d)"""
    gap: Floats
    normal: Floats
    """(points, dim): out of the face's body"""
    tangents: Floats
    """(points, d, dim)"""
    bending: Floats
    """(points, d, d): the second fundamental form, normal . d2x_m / dxi dxi"""
    offset: Floats
    lean: Floats
    """Both are (points, dim): r, and the gap's derivative by r_t"""
    compliance: Floats
    """(points, d, d): the inverse of the Hessian by xi of |r|^2 / 2 and the tether's energy"""

    def take(self, chosen: Ints) -> Foot:
        return Foot(*(part[chosen] for part in self))


class FootSlopes(NamedTuple):
    """Derivatives by m = dim^2 variables: x - x_m and then the tangents, all at a fixed xi."""

    gap: Floats
    drift: Floats
    """Both are (points, 1, m), and their sum is the gap's derivative. `drift` is 0 unless the foot is held back."""
    normal: Floats
    """(points, dim, m)"""
    left: Floats
    right: Floats
    """Both are (points, 2 d, m). The derivative of `gap` is left^T right."""


def project(watertight: WatertightSurface, nodes: Floats, faces: Ints, x: Floats, xi: Floats) -> tuple[Foot, Floats]:
    """Newton's method from `xi`. Also gives how far outside its face each foot is, or infinity if it was not found."""
    corners = np.moveaxis(nodes[watertight.nodes], 0, -1)
    xi = xi.copy()
    going = np.arange(len(xi))
    sizes = face_sizes(watertight.surface_dofs.space.mesh, watertight.faces)[faces]
    tether = _TETHER * sizes**2
    for _ in range(_ITERATIONS):
        geometry = _geometry(watertight.shape(xi[going]), corners.take(faces[going], axis=-1), x[going])
        compliance, pull = _linearised(xi[going], tether[going], *geometry)
        step = np.nan_to_num(np.einsum("nab,nb->na", compliance, pull))
        length = np.linalg.norm(step, axis=1)
        xi[going] += step / np.maximum(length / _LONGEST_STEP, 1)[:, None]
        going = going[length > _CONVERGED]
        if not len(going):
            break
    tangents, second, offset = _geometry(watertight.shape(xi), corners.take(faces, axis=-1), x)
    normal = mapping.cross(tangents.swapaxes(1, 2))
    normal *= (watertight.orientation[faces] / np.linalg.norm(normal, axis=1))[:, None]
    height = np.einsum("ni,ni->n", offset, normal)
    bending = np.einsum("nabi,ni->nab", second, normal)
    aside = offset - height[:, None] * normal
    slant = np.hypot(_ASIDE * sizes, np.linalg.norm(aside, axis=1))
    gap = height + (slant - _ASIDE * sizes)
    compliance = _linearised(xi, tether, tangents, second, offset)[0]
    outside = np.where(np.isfinite(gap), -mapping.barycentric(xi).min(axis=1), np.inf)
    outside[going] = np.inf
    return Foot(xi, gap, normal, tangents, bending, offset, aside / slant[:, None], compliance), outside


def foot_slopes(foot: Foot) -> FootSlopes:
    """With r = x - x_m, d at a fixed xi, T = tangents . dr, A = normal . d(tangents), a the metric, b the bending:

    d xi = compliance (T + r . d(tangents)),    d normal = -tangents a^-1 (A + b d xi),
    d gap = normal . dr + r . d normal + lean . (dr - tangents d xi - (normal . r) d normal).
    """
    tangents = np.ascontiguousarray(foot.tangents)
    count, d, dim = foot.tangents.shape
    dr = np.eye(dim, dim**2)

    def of_tangents(vectors: Floats) -> Floats:
        return (np.eye(d, dim, 1)[..., None] * vectors[:, None, None]).reshape(count, d, dim**2)

    T = tangents @ dr
    A = of_tangents(foot.normal)
    sliding = foot.compliance @ (T + of_tangents(foot.offset))
    turning = -inverse(tangents @ tangents.swapaxes(1, 2)) @ (A + foot.bending @ sliding)
    left = np.concatenate([T, A], axis=1)
    right = np.concatenate([turning, -sliding], axis=1)
    normal = tangents.swapaxes(1, 2) @ turning
    height = foot.normal[:, None] @ foot.offset[..., None]
    lean = foot.lean[:, None]
    drift = (foot.offset[:, None] - height * lean) @ normal + lean @ dr - (lean @ tangents.swapaxes(1, 2)) @ sliding
    return FootSlopes(foot.normal[:, None] @ dr, drift, normal, left, right)


def inverse(matrices: Floats) -> Floats:
    """Of matrices (n, d, d) with d = 1 or 2. One that is singular gives values that are not finite."""
    if matrices.shape[1] == 1:
        return 1 / matrices
    (a, b), (c, d) = matrices.transpose(1, 2, 0)
    return np.array([[d, -b], [-c, a]]).transpose(2, 0, 1) / (a * d - b * c)[:, None, None]


def _geometry(shape: Shape, corners: Floats, x: Floats) -> tuple[Floats, Floats, Floats]:
    """The first and second derivatives of x_m, and x - x_m, from `corners` (nodes, dim, points).

    Points run fastest in the memory of these arrays, where `einsum` is several times as fast as a stack of products.
    """
    there, tangents, second = (np.einsum("n...m,min->n...i", part, corners, order="F") for part in shape)
    return tangents, second, np.subtract(x, there, order="F")


def _linearised(xi: Floats, tether: Floats, tangents: Floats, second: Floats, offset: Floats) -> tuple[Floats, Floats]:
    """`Foot.compliance`, and the force on xi. Near a centre of curvature the bending is left out."""
    d = xi.shape[1]
    beyond = np.maximum(-mapping.barycentric(xi), 0)
    inwards = np.vstack([-np.ones(d), np.eye(d)])
    cubes = tether[:, None] * beyond * beyond * beyond
    pull = np.einsum("nai,ni->na", tangents, offset) + (cubes * beyond) @ inwards
    stiffness = ((inwards.T[:, None] * inwards.T) @ (4 * cubes.T)).T
    metric = np.einsum("nai,nbi->nab", tangents, tangents)
    curved = np.einsum("nabi,ni->nab", second, offset)
    margin = stiffness + 0.8 * metric - curved
    definite = (margin[:, 0, 0] > 0) & (margin[:, 0, 0] * margin[:, -1, -1] >= margin[:, 0, -1] ** 2)
    return inverse(stiffness + metric - curved * definite[:, None, None]), pull
