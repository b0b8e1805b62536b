"""Carrying a nodal field over to another mesh of the same body."""

from __future__ import annotations

import numpy as np
import scipy
from scipy.sparse import csr_array

from hhosolve.arrays import Floats
from hhosolve.mesh.mapping import barycentric
from hhosolve.mesh.nodes import cell_nodes, shape_functions
from hhosolve.mesh.record import Mesh

_CANDIDATES = 16
_NEWTON_STEPS = 2


def node_interpolation(mesh: Mesh, points: Floats) -> csr_array:
    """(points, nodes): from a quadratic field's values at the nodes of the mesh to those at some points.

    Each point takes the cell that it is deepest in, among those with the nearest centroids. So one that lies a little
    outside the mesh gets an extrapolated value.
    """
    count = min(_CANDIDATES, len(mesh.cells))
    near = scipy.spatial.KDTree(mesh.centroids).query(points, count)[1].reshape(len(points), count)
    inverses = np.linalg.inv(mesh.jacobians)
    origins = mesh.points[mesh.cells[:, 0]]
    xi = np.stack([np.einsum("pij,pj->pi", inverses[c], points - origins[c]) for c in near.T], axis=1)
    rows = np.arange(len(points))
    best = barycentric(xi).min(axis=2).argmax(axis=1)
    cells, xi = near[rows, best], xi[rows, best]
    for _ in range(_NEWTON_STEPS if mesh.is_curved else 0):
        xi += np.einsum("pij,pj->pi", inverses[cells], points - mesh.positions(xi[:, None], mesh.cells[cells])[:, 0])
    weights = shape_functions(barycentric(xi))
    places = rows.repeat(weights.shape[1]), cell_nodes(mesh)[cells].ravel()
    return csr_array((weights.ravel(), places), shape=(len(points), len(mesh.points) + len(mesh.edges)))
