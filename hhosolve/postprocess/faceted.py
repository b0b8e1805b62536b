"""The boundary of the body as a closed surface of flat facets that moves with a state."""

from __future__ import annotations

import numpy as np

from hhosolve.arrays import Floats, Ints, Mask
from hhosolve.hho import reference
from hhosolve.hho.space import add_at
from hhosolve.mechanics.domain import Domain
from hhosolve.mesh.nodes import face_nodes, flat_pieces, node_coordinates, node_positions, points_outward

_OVERRULING = 1e6


class FacetedSurface:
    """Each boundary face is split at its mid-side nodes. A node moves by the mean of v_F over the faces around it,
    or over the `held` faces (a mask over the whole mesh's) if it has any, since those are exact."""

    def __init__(self, domain: Domain, held: Mask) -> None:
        self._domain = domain
        mesh = domain.whole
        faces = mesh.boundary_faces
        pieces = flat_pieces(mesh.dim - 1)
        nodes = face_nodes(mesh, faces)
        used, place = np.unique(nodes, return_inverse=True)
        self.nodes: Ints = used
        """(points,): the node of the whole mesh that each point is"""
        self._face_points = place.reshape(nodes.shape)
        self.points: Floats = node_positions(mesh)[used]
        """(points, dim), at rest"""
        facets = self._face_points[:, pieces]
        facets = np.where(points_outward(mesh, faces)[:, None, None], facets, facets[..., ::-1])
        self.facets: Ints = facets.reshape(-1, mesh.dim)
        """(facets, dim), with outward `unit_normals`"""
        self.faces: Ints = faces.repeat(len(pieces))
        """(facets,): the face of the whole mesh that each is part of"""

        weights = np.where(held[faces], _OVERRULING, 1.0).repeat(nodes.shape[1])
        self._shares = (weights / np.bincount(place.ravel(), weights)[place.ravel()]).reshape(*nodes.shape, 1)
        local = domain.local_faces(faces)
        self._rows = np.searchsorted(faces, domain.faces[local])
        self._dofs = domain.space.numbering.face_dofs(local)
        self._basis = reference.basis(domain.space.method.k, node_coordinates(mesh.dim - 1)[:, 1:])

    def moved(self, u: Floats) -> Floats:
        """(points, dim): the deformed positions, on rank 0. Every rank must call it."""
        x = self.points.copy()
        for rows, values in self._domain.comm.gather((self._rows, self._basis @ u[self._dofs])):
            add_at(x, self._face_points[rows], self._shares[rows] * values)
        return x

    def touched(self, facets: Mask) -> Mask:
        """(points,): those of some facets."""
        return np.bincount(self.facets[facets].ravel(), minlength=len(self.points)) > 0
