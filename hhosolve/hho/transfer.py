"""The discrete field of a continuous quadratic one."""

from __future__ import annotations

import numpy as np

from hhosolve.arrays import Floats
from hhosolve.hho import reference, stabilisation
from hhosolve.hho.space import Space
from hhosolve.mesh.nodes import shape_functions


def from_nodes(space: Space, values: Floats) -> Floats:
    """(dofs, dim): as `Space.interpolate`, for the `values` (cells, nodes, dim) at the quadratic nodes of each cell."""
    dim = space.dim
    k = space.method.k
    cell_degree = space.method.cell_degree
    inside = reference.quadrature(dim, cell_degree + 2)
    on_face = reference.quadrature(dim - 1, k + 2)
    functionals = [(inside.points, reference.projector(cell_degree, inside))]
    functionals += [(points, reference.projector(k, on_face)) for points in reference.face_points(on_face.points)]
    if space.method.has_vertex_unknowns:
        functionals.append(stabilisation.vertex_and_edge_functionals(dim, k, space.numbering.has_edge_unknowns))
    matrix = np.vstack([weights @ shape_functions(reference.barycentric(points)) for points, weights in functionals])
    u = space.zeros()
    u[space.numbering.dofs] = matrix @ values
    return u
