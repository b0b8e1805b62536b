"""The dofs of the surface that contact, bonds and pressures act on, with the few global unknowns."""

from __future__ import annotations

from collections import deque
from collections.abc import Sequence
from functools import cached_property
from typing import TypeVar

import numpy as np
from scipy import sparse

from hhosolve.arrays import Floats, Ints, Mask
from hhosolve.hho import reference
from hhosolve.linalg.blocks import Sparse, components
from hhosolve.mechanics.domain import Domain
from hhosolve.mechanics.global_dofs import GlobalDofs
from hhosolve.mechanics.terms import Arrays, Forces

Value = TypeVar("Value", float, Floats)


class SurfaceDofs:
    """A short numbering: the dofs of some faces, then their vertex unknowns, then the global unknowns.

    Every rank holds all of it. A surface is small beside the body, so each rank computes a surface's term in full, and
    the term needs no communication. A vector on the surface dofs is flat: the components of each dof in turn, and
    then the global unknowns.
    """

    def __init__(self, domain: Domain, faces: Ints) -> None:
        """`faces` are numbered in the whole mesh, as they are in all methods here."""
        self.domain = domain
        self.space = space = domain.whole_space
        self.faces = np.unique(faces)
        self.dim = space.dim
        mesh = space.mesh
        numbering = space.numbering
        k = space.method.k
        self._vertices = np.unique(mesh.faces[self.faces]) if space.method.has_vertex_unknowns else self.faces[:0]
        at_vertices = numbering.node_starts[len(mesh.faces) + self._vertices]
        self._whole = np.concatenate([numbering.face_dofs(self.faces).ravel(), at_vertices])
        self.count = len(self._whole)
        """The number of dofs, without the global unknowns."""
        self.first_global = self.count * self.dim
        self.global_dofs = GlobalDofs()

        rule = reference.quadrature(self.dim - 1, k + 2)
        on_faces = reference.projector(k, rule) @ mesh.positions(rule.points, mesh.faces[self.faces])
        self.X: Floats = np.vstack([on_faces.reshape(-1, self.dim), mesh.points[self._vertices]])
        """(dofs, dim): the undeformed position as a discrete field"""
        local = np.full(numbering.size, -1)
        local[domain.dofs] = np.arange(len(domain.dofs))
        self._local = local[self._whole]
        self._owned = np.flatnonzero((self._local >= 0) & domain.halo.owned[self._local])
        self._latest: deque[tuple[Floats, Floats]] = deque(maxlen=4)

    @property
    def size(self) -> int:
        """The length of a vector on the surface dofs."""
        return self.first_global + len(self.global_dofs)

    def face_dofs(self, faces: Ints) -> Ints:
        """(faces, dofs of a face)"""
        per_face = self.space.numbering.per_face
        return per_face * np.searchsorted(self.faces, faces)[:, None] + np.arange(per_face)

    def vertex_dofs(self, faces: Ints) -> Ints:
        """(faces, vertices of a face)"""
        return self.count - len(self._vertices) + np.searchsorted(self._vertices, self.space.mesh.faces[faces])

    def gather(self, field: Floats) -> Floats:
        """(dofs, dim): the values on the surface dofs of a field that is the same on all ranks that share a dof."""
        values = np.zeros((self.count, self.dim))
        values[self._owned] = field[self._local[self._owned]]
        return self.domain.comm.sum(values)

    def positions(self, u: Floats) -> Floats:
        """(dofs, dim): X + u. For one of the latest few fields it is the same array each time."""
        for field, positions in self._latest:
            if field is u:
                return positions
        self._latest.append((u, self.X + self.gather(u)))
        return self._latest[-1][1]

    def motion(self, values: Floats, du: Floats, change: Floats) -> Floats:
        """An update of the field and a `change` of the global unknowns' `values`, as a vector on the surface dofs."""
        return np.concatenate([self.gather(du).ravel(), self.global_dofs.chart(values) @ change])

    def total(self, matrices: Sequence[Sparse]) -> Sparse:
        return Sparse(sum(matrices[1:], matrices[0]) if matrices else (self.size, self.size))

    def once(self, value: Value) -> Value:
        """This rank's share of a value that every rank has in full."""
        return value * (self.domain.comm.rank == 0)

    def own_rows(self, faces: Ints, fields: Arrays) -> tuple[Ints, Arrays]:
        """This rank's faces among some, in its own numbering, with their rows of the fields."""
        own = self.domain.owned_faces(faces)
        rows = np.searchsorted(faces, self.domain.faces[own])
        return own, {name: values[rows] for name, values in fields.items()}

    def add_external(self, forces: Forces, vector: Floats) -> None:
        self.add_share(forces.external, vector)
        forces.globals -= vector[self.first_global :]

    def field(self, vector: Floats) -> Floats:
        """This rank's part of the field that has the values of a vector on the surface dofs, and is 0 elsewhere."""
        field = self.domain.space.zeros()
        here = np.flatnonzero(self._local >= 0)
        field[self._local[here]] = vector[: self.first_global].reshape(-1, self.dim)[here]
        return field

    def add_share(self, field: Floats, vector: Floats) -> None:
        """Add a vector on the surface dofs to a field that is still to be summed over the ranks."""
        field[self._local[self._owned]] += vector[: self.first_global].reshape(-1, self.dim)[self._owned]

    def local_share(self, matrix: Sparse) -> sparse.coo_array:
        """A matrix on the surface dofs, renumbered for this rank's flattened fields.

        Each entry goes to the lowest rank that holds both of its dofs, and is left out if there is none.
        """
        entries = matrix.tocoo()
        kept = np.flatnonzero((np.maximum(entries.row, entries.col) < self.first_global) & (entries.data != 0))
        comm = self.domain.comm
        if comm.size > 1:
            both = self._holders[:, entries.row[kept] // self.dim] & self._holders[:, entries.col[kept] // self.dim]
            kept = kept[both[comm.rank] & (both.argmax(axis=0) == comm.rank)]
        local = components(self._local, self.dim)
        size = len(self.domain.dofs) * self.dim
        places = local[entries.row[kept]], local[entries.col[kept]]
        return sparse.coo_array((entries.data[kept], places), (size, size))

    def on_fields(self, rows: Sparse) -> Sparse:
        """Rows on the surface dofs, renumbered for flattened fields and without the global unknowns. Serial only."""
        part = Sparse(rows[:, : self.first_global])
        size = len(self.domain.dofs) * self.dim
        return Sparse((part.data, components(self._local, self.dim)[part.indices], part.indptr), (rows.shape[0], size))

    @cached_property
    def _holders(self) -> Mask:
        """(ranks, dofs): which ranks hold each dof."""
        return np.array(self.domain.comm.allgather(self._local >= 0))
