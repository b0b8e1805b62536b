"""The entries that surfaces add to the cells' matrix, as far as they are known before a run.

With them the memory estimate counts their fill, and the first matrix needs no second analysis.
"""

from __future__ import annotations

import numpy as np
from scipy import sparse

from hhosolve.arrays import Ints
from hhosolve.hho.numbering import Numbering
from hhosolve.linalg.blocks import components, incidence
from hhosolve.mechanics.problem import Problem
from hhosolve.mesh import Mesh
from hhosolve.mesh.overlay import overlay


def links_at_rest(problem: Problem, numbering: Numbering) -> sparse.coo_array | None:
    """A matrix on flattened fields, with an entry for each pair of nodes that a surface couples."""
    mesh = problem.mesh
    pairs = [_opposite(problem, faces, others) for faces, others in problem.joined]
    if mesh.dim == 3 and len(problem.watertight_faces):  # in 2D a pressure couples only the unknowns of one cell
        pairs.append(_on_watertight(mesh, problem.watertight_faces))
    if not pairs:
        return None
    links = numbering.node_starts[np.hstack(pairs)]
    i, j = (components(each[:, None], mesh.dim).ravel() for each in np.hstack([links, links[::-1]]))
    return sparse.coo_array((np.ones(len(i)), (i, j)), shape=(numbering.size * mesh.dim,) * 2)


def _opposite(problem: Problem, faces: Ints, others: Ints) -> Ints:
    """(2, pairs): each face with the nodes of those that lie against it."""
    mesh = problem.mesh
    pieces = overlay(mesh, faces, others)
    nodes = _nodes(mesh, others[pieces.second]) if problem.method.has_vertex_unknowns else others[pieces.second, None]
    return np.array([faces[pieces.first].repeat(nodes.shape[1]), nodes.ravel()])


def _on_watertight(mesh: Mesh, faces: Ints) -> Ints:
    """(2, pairs): a face of the watertight surface depends on its own nodes and on those of its three neighbours."""
    bounding = incidence(mesh.edges_of(mesh.faces[faces]), len(mesh.edges))
    stencils = bounding @ bounding.T @ incidence(_nodes(mesh, faces), len(mesh.faces) + len(mesh.points))
    return np.array(sparse.triu(stencils.T @ stencils).nonzero())


def _nodes(mesh: Mesh, faces: Ints) -> Ints:
    """(faces, 1 + dim): the node of each face, and those of its vertex unknowns."""
    return np.hstack([faces[:, None], len(mesh.faces) + mesh.faces[faces]])
