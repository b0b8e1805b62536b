"""Dirichlet conditions: the directions in which faces are constrained."""

from __future__ import annotations

import numpy as np

from hhosolve.arrays import Floats, Ints
from hhosolve.hho.numbering import Numbering


class Constraints:
    """A fully constrained face leaves the linear system. A partly constrained one keeps whole blocks of `dim` rows."""

    def __init__(self, numbering: Numbering, faces: Ints, free: Floats, pinned: Ints | None = None) -> None:
        """`free` is (faces, dim, dim): the orthogonal projector on the directions in which each face may move.

        `pinned` are the nodes of any vertex and edge unknowns that are fixed too.
        """
        dim = free.shape[1]
        self.faces = faces
        self.free = np.ascontiguousarray(free)
        self.dofs = numbering.face_dofs(faces)
        self.freedom: Ints = np.full(len(numbering.node_sizes), dim)
        """(nodes,): the number of free directions"""
        self.freedom[faces] = np.rint(np.einsum("fii->f", free))
        pinned = faces[:0] if pinned is None else pinned
        self.freedom[pinned] = 0
        self.pinned_dofs = numbering.node_starts[pinned]
        self.projector_of: Ints = np.full(numbering.size, -1)
        """(dofs,): the index into `free` for a dof that is partly constrained, else -1"""
        partly = np.flatnonzero(self.freedom[faces] > 0)
        self.projector_of[self.dofs[partly]] = partly[:, None]

    def release(self, field: Floats) -> Floats:
        """A copy of the field without its constrained part."""
        field = field.copy()
        field[self.dofs] = field[self.dofs] @ self.free
        field[self.pinned_dofs] = 0
        return field
