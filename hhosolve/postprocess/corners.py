"""Corners and edges at which the exact stress is infinite, so that a peak there grows as the mesh is refined.

Each material is a wedge between two faces of its boundary, on which an interface counts as clamped. A wedge of an
incompressible solid is singular above 180 degrees between like faces, above 45 between a clamped and a free face, and
above 90 if just one face slides, as a mirror image in that face shows.
"""

from __future__ import annotations

from collections.abc import Mapping

import numpy as np
import scipy

from hhosolve.arrays import Floats, Ints, Mask
from hhosolve.geometry.rotations import rotation
from hhosolve.geometry.simplices import area_vectors, diameters
from hhosolve.mechanics.equilibrium import Equilibrium
from hhosolve.mechanics.problem import Body, Problem
from hhosolve.mesh import Mesh
from hhosolve.mesh.nodes import SplitNodes, node_coordinates, node_positions, shape_functions
from hhosolve.mesh.record import local_edges
from hhosolve.postprocess.faceted import FacetedSurface
from hhosolve.postprocess.fields import material_numbers

FREE, SLIDING, CLAMPED = range(3)
_WIDEST = np.radians([[180 + 35, 90 + 20, 45 + 5], [90 + 20, 180 + 35, 90 + 20], [45 + 5, 90 + 20, 180 + 35]])
"""By the kinds of its two faces, the widest regular wedge, with a margin for the facets of a curved surface."""


def beside_singular_corner(problem: Problem, split: SplitNodes) -> Mask:
    """(split nodes,): those of the cells that touch a singular corner (in 3D, an edge)."""
    mesh = problem.mesh
    count = len(split.origin)
    ridges, ends, sides = _local_ridges(mesh.dim)
    nodes = split.cells[:, ridges]
    kinds = face_kinds(problem)[mesh.cell_faces[:, sides]]
    lowest = np.full(count, CLAMPED)
    highest = np.full(count, -1)
    on_boundary = kinds >= 0
    boundary_nodes = np.broadcast_to(nodes[..., None], kinds.shape)[on_boundary]
    np.minimum.at(lowest, boundary_nodes, kinds[on_boundary])
    np.maximum.at(highest, boundary_nodes, kinds[on_boundary])

    cells, local = np.nonzero(highest[nodes] >= 0)
    X = node_positions(mesh)[split.origin[split.cells[cells]]]
    angles = np.bincount(nodes[cells, local], _dihedral_angles(X, ridges[local], sides[local]), count)
    singular = ((highest >= 0) & (angles > _WIDEST[lowest, highest]))[nodes[cells, local]]

    vertices = np.zeros(len(mesh.points), dtype=bool)
    vertices[mesh.cells[cells[singular, None], ends[local[singular]]]] = True
    return _of_cells(split, vertices[mesh.cells])


class RigidCorners:
    """The sharp corners and edges of the rigid bodies, which are singular where they press on the rubber."""

    def __init__(self, equilibrium: Equilibrium, split: SplitNodes) -> None:
        problem = equilibrium.problem
        self._split = split
        touched = {pair.body for pair in problem.contacts}
        bodies = [(body, body.surface) for body in problem.bodies if body.surface and body.name in touched]
        self._corners: list[tuple[Body, Floats]] = []
        if bodies:
            self._surface = surface = FacetedSurface(equilibrium.domain, face_kinds(problem) == CLAMPED)
            spacing = float(np.quantile(diameters(surface.points[surface.facets]), 0.25))
            corners = [(body, shape.corners(spacing)[0]) for body, shape in bodies]
            self._corners = [(body, points) for body, points in corners if len(points)]

    def beside(self, u: Floats, motions: Mapping[str, Mapping[str, Floats]]) -> Mask:
        """(split nodes,): on rank 0, those of the cells that such a corner touches. Every rank must call it."""
        if not self._corners:
            return np.zeros(len(self._split.origin), dtype=bool)
        x = self._surface.moved(u)
        facets = self._surface.facets
        moved = []
        for body, points in self._corners:
            motion = motions[body.name]
            R = rotation(motion["rotation"])
            moved.append(body.about + motion["displacement"] + (points - body.about) @ R.T)
        touched = scipy.spatial.KDTree(np.vstack(moved)).query(x[facets].mean(axis=1))[0] < diameters(x[facets])
        nodes = np.isin(self._split.origin, self._surface.nodes[facets[touched]])
        return _of_cells(self._split, nodes[self._split.cells])


def _of_cells(split: SplitNodes, marked: Mask) -> Mask:
    """(split nodes,): those of the cells with a mark in their row of `marked`."""
    return np.bincount(split.cells[marked.any(axis=1)].ravel(), minlength=len(split.origin)) > 0


def _local_ridges(dim: int) -> tuple[Ints, Ints, Ints]:
    """For each place where two faces of a cell meet: its own node, its vertices, and the two faces."""
    ends = np.arange(3)[:, None] if dim == 2 else local_edges(3)
    sides = np.array([[face for face in range(dim + 1) if face not in vertices] for vertices in ends])
    return np.arange(3) if dim == 2 else 4 + np.arange(6), ends, sides


def face_kinds(problem: Problem) -> Ints:
    """(faces,): -1 inside a material."""
    mesh = problem.mesh
    first, second = mesh.face_cells.T
    region = material_numbers(problem)
    kinds = np.select([second < 0, region[first] != region[second]], [FREE, CLAMPED], -1)
    for support in problem.supports:
        kinds[support.faces] = np.maximum(kinds[support.faces], _support_kinds(mesh, support.faces, support.directions))
    return kinds


def _support_kinds(mesh: Mesh, faces: Ints, directions: Floats) -> Ints:
    """A face slides if it is held along its normal alone."""
    normals = area_vectors(mesh.points[mesh.faces[faces]])
    along = np.abs(normals @ directions.T).min(axis=1) / np.linalg.norm(normals, axis=1)
    return np.where(along > 0.99, SLIDING, CLAMPED)


def _dihedral_angles(X: Floats, node: Ints, sides: Ints) -> Floats:
    """(n,): the angle between two faces of quadratic cells, whose nodes are X (n, nodes, dim), at one node of each.

    With g the gradients of the barycentric coordinates, cos(angle) = -g_a . g_b / (|g_a| |g_b|).
    """
    dim = X.shape[2]
    slopes = np.column_stack([-np.ones(dim), np.eye(dim)])
    at = node_coordinates(dim)[:, None]
    dN = (shape_functions(at + slopes) - shape_functions(at - slopes)) / 2  # exact for quadratics
    tangents = dN[node] @ X
    pinched = np.linalg.det(tangents) == 0
    tangents[pinched] = np.eye(dim)
    gradients = (np.linalg.inv(tangents) @ slopes).swapaxes(1, 2)
    gradients /= np.linalg.norm(gradients, axis=2, keepdims=True)
    a, b = gradients[np.arange(len(X)), sides.T]
    return np.arccos(np.clip(-(a * b).sum(axis=1), -1, 1))
