"""Points on the faces of the rubber, placed by the faces' own polynomials."""

from __future__ import annotations

import numpy as np

from hhosolve.arrays import Floats, Ints
from hhosolve.hho import reference
from hhosolve.linalg.blocks import components, for_vectors
from hhosolve.mechanics.surface_dofs import SurfaceDofs
from hhosolve.mesh import Mesh, mapping


def contact_rule(surface_dofs: SurfaceDofs) -> reference.Rule:
    """As many points as a face has functions, but for k > 2 in 3D. More would make the pressure oscillate."""
    return reference.quadrature(surface_dofs.dim - 1, 2 * surface_dofs.space.method.k)


def face_sizes(mesh: Mesh, faces: Ints) -> Floats:
    """(faces,): the length of an edge, or the side of an equilateral triangle of the same area."""
    return mesh.face_areas[faces] if mesh.dim == 2 else np.sqrt(4 / np.sqrt(3) * mesh.face_areas[faces])


class FacePoints:
    """The position is Pi_F^k X + v_F, which a rigid rotation turns exactly. Arrays run over faces, then points.

    Methods take `x`, the `SurfaceDofs.positions` of a state.
    """

    def __init__(self, surface_dofs: SurfaceDofs, faces: Ints, points: Floats) -> None:
        self.surface_dofs = surface_dofs
        self._dofs = surface_dofs.face_dofs(faces)
        k = surface_dofs.space.method.k
        self._basis = reference.basis(k, points)
        self._gradients = reference.basis_gradients(k, points)
        X, _, normals, self.measure = surface_dofs.space.face_geometry(faces, points)
        self.X = X.reshape(-1, surface_dofs.dim)
        at_rest = self._cross(surface_dofs.X)
        self._orientation = np.sign(np.einsum("ni,ni->n", at_rest, normals.reshape(self.X.shape)))
        self._undeformed = np.linalg.norm(at_rest, axis=1)

    def positions(self, x: Floats) -> Floats:
        """(points, dim)"""
        return (self._basis @ x[self._dofs]).reshape(self.X.shape)

    def normals(self, x: Floats) -> Floats:
        """(points, dim): outward, of unit length"""
        cross = self._cross(x)
        return cross * (self._orientation / np.linalg.norm(cross, axis=1))[:, None]

    def stretch(self, x: Floats) -> Floats:
        """(points,): the deformed area over the undeformed one, with no thinning of a sheet."""
        depth = self.surface_dofs.space.model.depth
        return np.linalg.norm(self._cross(x), axis=1) / self._undeformed * depth(self.positions(x)) / depth(self.X)

    def slopes(self, chosen: Ints) -> tuple[Floats, Ints]:
        """The derivative of some positions by the surface dofs: blocks (points, dim, m), and columns (points, m)."""
        face, point = np.divmod(chosen, len(self._basis))
        dim = self.surface_dofs.dim
        return for_vectors(self._basis[point], dim), components(self._dofs[face], dim)

    def _cross(self, x: Floats) -> Floats:
        tangents = np.moveaxis(self._gradients @ x[self._dofs][:, None], 2, 3)
        return mapping.cross(tangents).reshape(-1, self.surface_dofs.dim)
