"""Static condensation: from the cells' moduli to a sparse system on the skeleton, and back to a whole field."""

from __future__ import annotations

from collections.abc import Callable, Sequence
from dataclasses import dataclass

import numpy as np

from hhosolve.arrays import Floats, Ints, Mask
from hhosolve.hho import kernels
from hhosolve.hho.constraints import Constraints
from hhosolve.hho.space import Batch, Space, add_at
from hhosolve.linalg.matrix import Matrix
from hhosolve.linalg.pattern import Pattern
from hhosolve.parallel import threads


@dataclass(frozen=True, eq=False)
class Moduli:
    """The second derivative of the energy in a batch of cells. `kernels.condense` gives the formula."""

    batch: Batch
    tangent: Floats
    """(dim, dim, dim, dim, cells * points): of all but the stiff part"""
    slope: Floats
    """(dim, dim, cells * points): of the dilatation"""
    bulk: Floats
    """(cells, points): U''"""
    beta: Floats
    """(cells,)"""

    def condense(self, projection: Floats, r_T: Floats) -> tuple[Floats, Floats, Floats, int]:
        """Eliminate the leading unknowns, whose residual is r_T. Returns what `kernels.condense` fills and counts."""
        batch, (cells, own) = self.batch, r_T.shape
        size = batch.dofs.shape[1] * len(self.slope) - own
        filled = np.empty((cells, size, size)), np.empty((cells, own, size + 1)), np.empty((cells, size))
        geometry = batch.gradient.B, batch.gradient.inverse_jacobians, batch.weights
        stiffness = self.tangent, self.slope, self.bulk, projection, batch.jumps, self.beta
        return *filled, kernels.condense(*geometry, *stiffness, r_T, *filled)


@dataclass(frozen=True, eq=False)
class FaceRows:
    """Stiffness that adds to the equations of one face in each of some cells. It need not be symmetric."""

    cells: Ints
    face: int
    """Its place in the cells."""
    rows: Floats
    """(cells, face dofs * dim, dofs that are not ties * dim)"""


@dataclass(frozen=True, eq=False)
class Condensed:
    matrix: Matrix
    rhs: Floats
    """This rank's share."""
    negative_pivots: int
    """Those of this rank's cell blocks, which the matrix no longer shows."""
    expand: Callable[[Floats], Floats]
    """From a solution to the increment of the whole field. It holds until the next assembly."""


class Condenser:
    """Assembles condensed systems on one pattern, into storage that it reuses."""

    def __init__(self, space: Space, constraints: Constraints, owned: Mask, upper: bool) -> None:
        """`owned` marks the dofs whose residual this rank supplies; `upper` keeps one triangle of the matrix."""
        self.space, self.constraints, self._owned = space, constraints, owned
        numbering, dim = space.numbering, space.dim
        kept = constraints.freedom > 0
        self.pattern = Pattern(numbering.cell_nodes, numbering.node_sizes * dim, kept, upper)
        self.dofs: Ints = numbering.skeleton_start + np.flatnonzero(kept.repeat(numbering.node_sizes))
        """The dofs in the system, in its order."""
        self._outer = numbering.dofs[:, numbering.per_cell :]
        self._own = numbering.per_cell * dim
        self._recovery = np.empty((len(self._outer), self._own, self._outer.shape[1] * dim + 1))
        self._values = np.empty(len(self.pattern.indices))

    def assemble(
        self, solids: Sequence[Callable[[], Moduli]], faces: Sequence[FaceRows], residual: Floats, gap: Floats
    ) -> Condensed:
        """The system K du = -residual, in which the held part of du is `gap`. `solids` cover each cell once."""
        self._values[:] = 0
        matrix, rhs, negative = Matrix(self.pattern, self._values), -residual * self._owned[:, None], 0
        for cells, schur, forces, count in threads.each(lambda job: self._condense(job(), residual, gap), solids):
            self.pattern.add(matrix.values, cells, schur)
            add_at(rhs, self._outer[cells], forces)
            negative += count
        for block in faces:
            schur, forces = self._condense_rows(block, gap)
            matrix = matrix.plus(block.cells, schur)
            add_at(rhs, self._outer[block.cells], forces)
        rhs = self.constraints.release(rhs)[self.dofs].ravel()
        return Condensed(matrix, rhs, negative, lambda solution: self._expand(solution, gap))

    def _condense(self, moduli: Moduli, residual: Floats, gap: Floats) -> tuple[Ints, Floats, Floats, int]:
        cells = moduli.batch.cells
        r_T = residual[: self.space.numbering.skeleton_start].reshape(-1, self._own)[cells]
        schur, recovery, forces, negative = moduli.condense(self.space.projection, r_T)
        self._recovery[cells] = recovery
        self._constrain(cells, schur, forces, gap)
        return cells, schur, forces, negative

    def _condense_rows(self, block: FaceRows, gap: Floats) -> tuple[Floats, Floats]:
        """Such rows leave the cells' own equations alone, so X and y stand as they are."""
        count, height, width = block.rows.shape
        size, rows = self._recovery.shape[2] - 1, slice(block.face * height, (block.face + 1) * height)
        through_cell = block.rows[..., : self._own] @ self._recovery[block.cells]
        schur, forces = np.zeros((count, size, size)), np.zeros((count, size))
        schur[:, rows, : width - self._own] = block.rows[..., self._own :]
        schur[:, rows] -= through_cell[..., :-1]
        forces[:, rows] = through_cell[..., -1]
        self._constrain(block.cells, schur, forces, gap)
        return schur, forces

    def _constrain(self, cells: Ints, schur: Floats, forces: Floats, gap: Floats) -> None:
        """Move the prescribed increments to the right-hand side, and set the held directions apart."""
        dofs = self._outer[cells]
        prescribed = gap[dofs].reshape(len(cells), -1)
        moved = np.flatnonzero(prescribed.any(axis=1))
        forces[moved] -= (schur[moved] @ prescribed[moved, :, None])[..., 0]
        kernels.restrain(schur, self.constraints.projector_of[dofs], self.constraints.free)

    def _expand(self, solution: Floats, gap: Floats) -> Floats:
        """du_T = -y - X du_F"""
        du = self.space.zeros()
        du[self.dofs] = solution.reshape(-1, self.space.dim)
        du = self.constraints.release(du) + gap
        outer = np.ones((len(self._outer), self._recovery.shape[2], 1))
        outer[:, :-1, 0] = du[self._outer].reshape(len(outer), -1)
        du[: self.space.numbering.skeleton_start] = -(self._recovery @ outer).reshape(-1, self.space.dim)
        return du
