"""Static condensation: from the cells' moduli to a sparse system on the skeleton, and back to a whole field."""

from __future__ import annotations

from collections.abc import Callable, Mapping, Sequence
from functools import cached_property
from typing import NamedTuple

import numpy as np
from scipy import sparse

from hhosolve.arrays import Floats, Ints, Mask, aligned
from hhosolve.hho import assembly
from hhosolve.hho.constraints import Constraints
from hhosolve.hho.space import Batch, Space, add_at
from hhosolve.hho.stiffness import Operands, workspace_for
from hhosolve.linalg.blocks import Sparse, components, stacked
from hhosolve.linalg.matrix import Matrix
from hhosolve.linalg.pattern import Pattern
from hhosolve.parallel import threads

_PARTS, _PART_BYTES = 4, 4_000_000
"""For passes over memory, which a few threads saturate. A smaller part is not worth waking one."""
_SHARED_CELLS = 100
"""A thread that has run out of batches joins another's, if that has this many cells for each."""


class Stiff(NamedTuple):
    """The volumetric term of a tangent, in a batch of cells."""

    slope: Floats
    """(dim, dim, cells * points): of the dilatation"""
    bulk: Floats
    """(cells, points): U''"""


class Moduli(NamedTuple):
    """The second derivative of the energy in a batch of cells. `fill_stiffness` gives the formula."""

    batch: Batch
    tangent: Floats
    """(dim, dim, dim, dim, cells * points): of all but the stiff part"""
    stiff: Stiff
    beta: Floats
    """(cells,)"""

    def operands(self) -> Operands:
        batch = self.batch
        gradient = self.batch.gradient
        geometry = gradient.B, gradient.inverse_jacobians, gradient.hoop, batch.weights, batch.jumps
        return Operands(*geometry, self.tangent, *self.stiff, self.beta, batch.projection)


class FaceRows(NamedTuple):
    """Stiffness that adds to the equations of one face in each of some cells. It need not be symmetric."""

    cells: Ints
    face: int
    """Its place in the cells."""
    rows: Floats
    """(cells, face dofs * dim, cell and face dofs * dim)"""


class Condensed(NamedTuple):
    matrix: Matrix
    rhs: Floats
    """This rank's share."""
    negative_pivots: int
    """Those of this rank's cell blocks, which the matrix no longer shows."""
    expand: Callable[[Floats], Floats]
    """From a solution to the increment of the whole field. It holds until the next assembly."""
    stiff: Mapping[Batch, Stiff]


class _Added(NamedTuple):
    """A batch whose matrices are in the system but for their `deferred` entries, and whose `forces` are not."""

    batch: Batch
    stiff: Stiff
    deferred: Floats
    """The entries between vertex and edge unknowns."""
    forces: Floats
    negative_pivots: int


class Condenser:
    """Assembles condensed systems on one pattern, into storage that it reuses."""

    def __init__(self, space: Space, constraints: Constraints, owned: Mask, upper: bool) -> None:
        """`owned` marks the dofs whose residual this rank supplies; `upper` keeps one triangle of the matrix."""
        self.space = space
        self.constraints = constraints
        self._foreign = np.flatnonzero(~owned)
        numbering = space.numbering
        dim = space.dim
        kept = constraints.freedom > 0
        self.pattern = Pattern(numbering.cell_nodes, numbering.node_sizes * dim, kept, upper)
        self.dofs: Ints = numbering.skeleton_start + np.flatnonzero(kept.repeat(numbering.node_sizes))
        """The dofs in the system, in its order."""
        self._outer = np.ascontiguousarray(numbering.dofs[:, numbering.per_cell :])
        self._constrained = np.isin(self._outer, np.append(constraints.dofs, constraints.pinned_dofs)).sum(axis=1) > 0
        self._own = numbering.per_cell * dim
        self._size = self._outer.shape[1] * dim
        self._deferred_size = (numbering.dofs.shape[1] - numbering.per_cell_and_faces) * dim
        self._recovery = np.empty((len(self._outer), self._own, self._size + 1))
        self._factors = np.empty((len(self._outer), self._own * (self._own + 1) // 2))
        self._parts = np.array_split(np.arange(len(self._outer)), min(_PARTS, 1 + self._recovery.nbytes // _PART_BYTES))
        self._values = np.empty(self.pattern.entries)
        self._faces: Sequence[FaceRows] = ()

    def restricted(self, matrix: sparse.coo_array) -> Sparse:
        """A matrix on flattened fields, with entries on the skeleton alone, as one on the system's unknowns."""
        if not matrix.nnz:
            return Sparse((self.pattern.size, self.pattern.size))
        return Sparse(self._selection.T @ Sparse(matrix) @ self._selection)

    def widen(self, matrices: Sequence[Sparse]) -> None:
        """Take a new pattern, with the cells' entries and those of some matrices on the system's unknowns."""
        numbering = self.space.numbering
        nodes = np.arange(len(self.pattern.sizes)).repeat(self.pattern.sizes)
        links = np.hstack([nodes[np.array(matrix.nonzero())] for matrix in matrices])
        sizes = numbering.node_sizes * self.space.dim
        kept = self.constraints.freedom > 0
        self.pattern = Pattern(numbering.cell_nodes, sizes, kept, self.pattern.upper, links)
        self._values = np.empty(self.pattern.entries)

    @cached_property
    def _selection(self) -> Sparse:
        """From the system's unknowns to a flattened field, without the constrained directions."""
        dim = self.space.dim
        which = self.constraints.projector_of[self.dofs]
        blocks = np.concatenate([self.constraints.free, np.eye(dim)[None]])[which]
        selection = stacked(blocks, components(self.dofs[:, None], dim), self.space.numbering.size * dim)
        selection = Sparse(selection.T)
        selection.eliminate_zeros()
        return selection

    def assemble(
        self, solids: Sequence[Callable[[], Moduli]], faces: Sequence[FaceRows], residual: Floats, dirichlet: Floats
    ) -> Condensed:
        """The system K du = -residual, with `dirichlet` as du's constrained part. `solids` cover each cell once."""
        threads.for_each(lambda part: part.fill(0), np.array_split(self._values, len(self._parts)))
        matrix = Matrix(self.pattern, self._values)
        rhs = self._own_share(residual)
        negative = 0
        constrained = assembly.Constrained(
            self._constrained, self._outer, dirichlet, self.constraints.projector_of, self.constraints.free
        )
        stiff = {}
        self._faces = faces
        for added in threads.each(lambda job: self._add_batch(job(), residual, constrained), solids):
            self.pattern.add(matrix.values, added.batch.cells, added.deferred)
            add_at(rhs, self._outer[added.batch.cells], added.forces)
            stiff[added.batch] = added.stiff
            negative = negative + added.negative_pivots
        for block in faces:
            schur, forces = self._condense_rows(block)
            assembly.constrain(block.cells, schur, forces, constrained)
            matrix = matrix.plus(block.cells, schur)
            add_at(rhs, self._outer[block.cells], forces)
        return Condensed(
            matrix, self._in_system(rhs), negative, lambda solution: self._expand(solution, dirichlet), stiff
        )

    def solve_again(self, residual: Floats, solve: Callable[[Floats], Floats]) -> Floats:
        """The increment that the last system gives for another residual, with the supports at rest.

        `solve` is for its matrix.
        """
        kept = self._recovery[..., -1].copy()
        try:
            return self._expand(solve(self._condense_again(residual)), 0.0)
        finally:
            self._recovery[..., -1] = kept

    def with_residual(self, system: Condensed, residual: Floats) -> Condensed:
        """The last system for another residual, with the supports at rest. It takes the place of the last."""
        return system._replace(rhs=self._condense_again(residual), expand=lambda solution: self._expand(solution, 0.0))

    def _condense_again(self, residual: Floats) -> Floats:
        forces = np.empty((len(self._outer), self._size))
        arrays = self._factors, residual, self._recovery, forces
        threads.for_each(lambda cells: assembly.recondense(cells, *arrays, aligned(self._own)), self._parts)
        for cells, face, rows in self._faces:
            place = slice(face * rows.shape[1], (face + 1) * rows.shape[1])
            forces[cells, place] += (rows[..., : self._own] @ self._recovery[cells, :, -1:])[..., 0]
        rhs = self._own_share(residual)
        add_at(rhs, self._outer, forces)
        return self._in_system(rhs)

    def skeleton_rhs(self, residual: Floats) -> Floats:
        """This rank's share of the right-hand side, for a residual that is zero inside the cells."""
        return self._in_system(self._own_share(residual))

    def restricted_rows(self, rows: Sparse) -> Sparse:
        """Rows that act on flattened fields, with entries on the skeleton alone, as rows on the system's unknowns."""
        return Sparse(rows @ self._selection)

    def _own_share(self, residual: Floats) -> Floats:
        """Of the right-hand side."""
        rhs = -residual
        rhs[self._foreign] = 0
        return rhs

    def _in_system(self, rhs: Floats) -> Floats:
        return self.constraints.release(rhs).take(self.dofs, axis=0).ravel()

    def _add_batch(self, moduli: Moduli, residual: Floats, constrained: assembly.Constrained) -> _Added:
        cells = moduli.batch.cells
        operands = moduli.operands()
        deferred = np.empty((len(cells), self._deferred_size, self._deferred_size))
        forces = np.empty((len(cells), self._size))
        outputs = self.pattern.layout, self._values, self._factors, self._recovery, forces, deferred
        taken = aligned(1, np.int64)
        negative = []

        def add_cells() -> None:
            work = workspace_for(operands, self._own)
            negative.append(assembly.assemble(cells, taken, operands, work, residual, constrained, *outputs))

        threads.together(add_cells, len(cells) // _SHARED_CELLS)
        return _Added(moduli.batch, moduli.stiff, deferred, forces, sum(negative))

    def _condense_rows(self, block: FaceRows) -> tuple[Floats, Floats]:
        """Such rows leave the cells' own equations alone, so X and y stand as they are."""
        count, height, width = block.rows.shape
        size = self._size
        rows = slice(block.face * height, (block.face + 1) * height)
        through_cell = block.rows[..., : self._own] @ self._recovery[block.cells]
        schur = np.zeros((count, size, size))
        forces = np.zeros((count, size))
        schur[:, rows, : width - self._own] = block.rows[..., self._own :]
        schur[:, rows] -= through_cell[..., :-1]
        forces[:, rows] = through_cell[..., -1]
        return schur, forces

    def _expand(self, solution: Floats, dirichlet: Floats | float) -> Floats:
        du = self.space.zeros()
        add_at(du, self.dofs, solution)
        du = self.constraints.release(du) + dirichlet
        arrays = self._recovery, self._outer, du
        threads.for_each(lambda cells: assembly.recover(cells, *arrays, aligned(self._size + 1)), self._parts)
        return du
