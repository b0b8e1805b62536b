"""The coarse spaces and the patches of the multilevel solver.

Three stiffnesses lie far apart in a condensed rubber: the shear modulus, the stabilisation, and the bulk modulus, which
after condensation resists only a change of each cell's volume. A coarse space must hold the fields that escape the
larger two. Continuous fields of degree k + 1 escape the stabilisation. A flux, which is the mean displacement of one
face along its normal, mends the volumes of two cells.
"""

from __future__ import annotations

from collections.abc import Callable
from typing import NamedTuple

import numpy as np
from scipy import sparse

from hhosolve.arrays import Floats, Ints, Mask, ranges
from hhosolve.hho import reference
from hhosolve.hho.condensation import Condenser
from hhosolve.linalg.blocks import diagonal
from hhosolve.linalg.graph import Graph
from hhosolve.linalg.multilevel import Level
from hhosolve.mesh import Mesh
from hhosolve.mesh.record import local_edges

_HELD = 0.01
"""What a coarse function keeps of its held directions. With nothing, some functions would vanish or coincide."""
_SHIFT = 1e-5
"""The same safeguard for functions that reach a face which has left the system; see `Level.shifts`."""


class Coarse(NamedTuple):
    """A space of continuous fields, with or without fluxes. Its nodes are some of the mesh's entities, then fluxes."""

    entities: Ints
    """Those with functions, numbered through the vertices, the edges and, in 3D, the faces."""
    functions: Ints
    """The scalar functions of each entity."""
    fluxes: Ints
    """The faces that have one."""
    names: Ints
    """Of the nodes."""

    def sizes(self, dim: int) -> Ints:
        return np.concatenate([dim * self.functions, np.ones_like(self.fluxes)])


class Patches(NamedTuple):
    nodes: Graph
    names: Ints


Hierarchy = Callable[[], list[Level]]


def hierarchies(condenser: Condenser, whole: Mesh, cells: Ints) -> list[Hierarchy]:
    """Each makes the levels of one preconditioner. A later one takes fewer iterations and more memory.

    The condenser's mesh is made of some `cells` of the `whole`.
    """

    def three_levels() -> list[Level]:
        """Single nodes; degree k + 1 with fluxes, in patches round the vertices; degree 1 or 2 with fluxes."""
        skeleton = Skeleton(condenser, whole, cells)
        middle = skeleton.space(method.k + 1, fluxes=True)
        bottom = skeleton.space(min(method.k, 2), fluxes=True)
        return [skeleton.level(skeleton.single_nodes(), middle), skeleton.nested(middle, bottom)]

    def two_levels() -> list[Level]:
        """The faces round each edge, or in 2D round each vertex; degree k + 1 with fluxes.

        In 2D that degree holds the fluxes already. Without vertex unknowns, the skeleton does not tell all its fields
        apart, so the degree is k.
        """
        skeleton = Skeleton(condenser, whole, cells)
        degree = method.k + method.has_vertex_unknowns
        coarse = skeleton.space(degree, fluxes=whole.dim == 3 or not method.has_vertex_unknowns)
        return [skeleton.level(skeleton.ridges(), coarse)]

    method = condenser.space.method
    return [three_levels, two_levels] if whole.dim == 3 else [two_levels]


class Skeleton:
    """The face, vertex and edge unknowns in a condenser's system, and their relations to the entities of the mesh."""

    def __init__(self, condenser: Condenser, whole: Mesh, cells: Ints) -> None:
        space = condenser.space
        self._condenser = condenser
        self._mesh = space.mesh
        self._dim = space.dim
        self._k = space.method.k
        mesh = space.mesh
        self._numbering = space.numbering
        self._kept: Mask = condenser.constraints.freedom > 0
        self._faces = np.flatnonzero(self._kept[: len(mesh.faces)])

        vertices, edges = len(mesh.points), len(mesh.edges)
        self._dimensions = np.repeat([0, 1, 2], [vertices, edges, len(mesh.faces) * (self._dim == 3)])
        """Of each entity."""
        own = [vertices + edges + np.arange(len(mesh.faces))[:, None]] * (self._dim == 3)
        self._of_faces = np.hstack([mesh.faces, vertices + mesh.edges_of(mesh.faces), *own])
        """(faces, entities of one)"""

        self._names = np.empty(vertices + edges + len(mesh.faces), np.int64)
        """The number in the whole mesh of each vertex, edge and face."""
        self._names[_entities(mesh)] = (everywhere := _entities(whole))[cells]
        self._flux_names = everywhere.max() + 1 + self._names[vertices + edges :]
        self._ranks = np.full(len(self._names), len(mesh.cells))
        """The place of each one's first cell along a curve that fills the body."""
        np.minimum.at(self._ranks, _entities(mesh), np.argsort(space.by_locality(np.arange(len(mesh.cells))))[:, None])

    def space(self, degree: int, fluxes: bool) -> Coarse:
        """Without the functions that the system does not see."""
        functions = np.array([1, degree - 1, (degree - 1) * (degree - 2) // 2])[self._dimensions]
        seen = np.zeros(len(functions), bool)
        seen[self._of_faces[self._faces]] = True
        if self._condenser.space.method.has_vertex_unknowns:
            seen[: len(self._mesh.points)] = True
        entities = np.flatnonzero(seen & (functions > 0))
        faces = self._faces if fluxes else self._faces[:0]
        return Coarse(
            entities, functions[entities], faces, np.concatenate([self._names[entities], self._flux_names[faces]])
        )

    def level(self, patches: Patches, coarse: Coarse) -> Level:
        """The system's own level, above a coarse space."""
        condenser = self._condenser
        dim = self._dim
        constraints = condenser.constraints
        dofs = condenser.dofs
        fields = self._interpolation(coarse)[dofs.repeat(dim)]
        columns = dim * fields.indices + np.tile(np.arange(dim, dtype=np.int32), len(dofs)).repeat(
            np.diff(fields.indptr)
        )
        fields = sparse.csr_array((fields.data, columns, fields.indptr), (dim * len(dofs), dim * fields.shape[1]))
        if (which := constraints.projector_of[dofs]).max() >= 0:
            projectors = np.concatenate([_HELD * np.eye(dim) + (1 - _HELD) * constraints.free, np.eye(dim)[None]])
            released = diagonal(projectors[which])
            released.eliminate_zeros()
            fields = released @ fields

        means = condenser.pattern.starts[: len(coarse.fluxes), None] + np.arange(dim)
        entries = np.ones(means.size), (means.ravel(), np.arange(len(means)).repeat(dim))
        fluxes = sparse.csr_array(entries, (condenser.pattern.size, len(means)))
        at_support = np.isin(coarse.entities, self._of_faces[~self._kept[: len(self._of_faces)]])
        shifts = np.concatenate([np.where(at_support, _SHIFT, 0).repeat(dim * coarse.functions), np.zeros(len(means))])
        prolongation = sparse.hstack([fields, fluxes], format="csr")
        return Level(patches.nodes, prolongation, coarse.sizes(dim), means, shifts, patches.names, coarse.names)

    def nested(self, space: Coarse, coarse: Coarse) -> Level:
        """The level of a space, with a patch for each vertex, above one of a lower degree with the same fluxes."""
        mesh = self._mesh
        sizes = space.sizes(self._dim)
        coarse_sizes = coarse.sizes(self._dim)
        corners = np.full((len(self._dimensions), 3), -1)
        corners[self._dimensions == 0, 0] = np.arange(len(mesh.points))
        corners[self._dimensions == 1, :2] = mesh.edges
        corners[self._dimensions == 2] = mesh.faces
        patches = self._patches(np.vstack([corners[space.entities], mesh.faces[space.fluxes]]))

        fluxes = len(space.entities) + np.arange(len(space.fluxes))
        nodes = np.concatenate([np.searchsorted(space.entities, coarse.entities), fluxes])
        rows = ranges((np.cumsum(sizes) - sizes)[nodes], coarse_sizes)
        selection = sparse.csr_array((np.ones(len(rows)), (rows, np.arange(len(rows)))), (sizes.sum(), len(rows)))
        means = np.zeros((0, self._dim), np.int64)
        shifts = np.zeros(len(rows))
        return Level(patches.nodes, selection, coarse_sizes, means, shifts, patches.names, coarse.names)

    def single_nodes(self) -> Patches:
        """A patch for each face, and for each vertex or edge unknown."""
        faces = len(self._of_faces)
        owners = np.concatenate([len(self._names) - faces + np.arange(faces), np.arange(len(self._kept) - faces)])
        return self._patches(owners[self._kept, None])

    def ridges(self) -> Patches:
        """A patch for each edge in 3D and for each vertex, with its own unknown, and with the faces that it bounds."""
        dim = self._dim
        faces = len(self._of_faces)
        owners = np.full((len(self._kept), dim), -1)
        owners[:faces] = self._of_faces[:, (dim - 2) * dim :][:, :dim]
        owners[faces:, 0] = np.arange(len(self._kept) - faces)
        return self._patches(owners[self._kept])

    def _patches(self, owners: Ints) -> Patches:
        """From the entities (nodes, some) whose patches hold each node, or -1."""
        order = np.argsort(self._ranks, kind="stable")
        graph = Graph.of_edges(np.append(np.argsort(order), -1)[owners], np.arange(len(owners))[:, None], len(order))
        used = np.flatnonzero(np.diff(graph.first))
        return Patches(graph.of_nodes(used), self._names[order[used]])

    def _interpolation(self, coarse: Coarse) -> sparse.csr_array:
        """(dofs of a field, scalar functions): each function's face, vertex and edge unknowns."""
        mesh = self._mesh
        numbering = self._numbering
        k = self._k
        counts = np.zeros(len(self._dimensions), np.int64)
        counts[coarse.entities] = coarse.functions
        starts = np.cumsum(counts) - counts
        degree = 1 + counts[self._dimensions == 1].max()

        def block(dofs: Ints, entities: Ints, weights: Floats, owners: Ints) -> sparse.csr_array:
            """The `weights` (dofs of one, functions) in simplices with these `dofs` and `entities`."""
            i, j = np.nonzero(np.abs(weights) > 1e-12)
            within = np.arange(len(owners)) - np.searchsorted(owners, owners)
            places = dofs[:, i].ravel(), (starts[entities[:, owners[j]]] + within[j]).ravel()
            return sparse.csr_array((np.tile(weights[i, j], len(dofs)), places), (numbering.size, counts.sum()))

        rule = reference.quadrature(self._dim - 1, k + degree)
        values, owners = _hierarchical(degree, rule.points)
        faces = self._faces
        matrix = block(numbering.face_dofs(faces), self._of_faces[faces], reference.projector(k, rule) @ values, owners)
        after_faces = numbering.node_starts[len(mesh.faces) :, None]
        vertices = np.arange(len(mesh.points))[:, None]
        if len(after_faces):
            matrix += block(after_faces[: len(vertices)], vertices, np.ones((1, 1)), np.zeros(1, np.int64))
        if numbering.has_edge_unknowns:
            rule = reference.quadrature(1, k + 1 + degree)
            edges = np.flatnonzero(counts * (self._dimensions == 1))
            values, owners = _hierarchical(degree, rule.points)
            entities = np.column_stack([mesh.edges[edges - len(vertices)], edges])
            matrix += block(after_faces[edges], entities, reference.projector(k + 1, rule)[-1:] @ values, owners)
        return matrix


def _hierarchical(degree: int, points: Floats) -> tuple[Floats, Ints]:
    """A basis of P^degree on an edge or a triangle, whose functions join up between simplices and begin each lower one.

    Returns their values (points, functions), and each one's entity among the vertices, the edges and the triangle.
    """
    weights = reference.barycentric(points)
    groups = [weights[:, [vertex]] for vertex in range(weights.shape[1])]
    for a, b in weights.T[local_edges(points.shape[1])]:
        groups.append((4 * a * b)[:, None] * np.polynomial.legendre.legvander(b - a, degree)[:, : degree - 1])
    if points.shape[1] == 2 and degree > 2:
        groups.append(27 * weights.prod(axis=1, keepdims=True) * reference.basis(degree - 3, points))
    return np.hstack(groups), np.arange(len(groups)).repeat([group.shape[1] for group in groups])


def _entities(mesh: Mesh) -> Ints:
    """(cells, entities of one): numbered through the vertices, the edges and the faces."""
    vertices, edges = len(mesh.points), len(mesh.edges)
    return np.hstack([mesh.cells, vertices + mesh.cell_edges, vertices + edges + mesh.cell_faces])
