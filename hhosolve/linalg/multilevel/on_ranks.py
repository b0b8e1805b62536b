"""The V-cycle on several ranks: PETSc's PCMG, with PCASM as its smoother and MUMPS on the coarsest level.

Each patch belongs to one rank. PCASM has one overlapping subdomain for each rank, which is the union of its patches,
and there `Smoother` sweeps forward and back. A subdomain for each patch would cost a PETSc solver for each.
"""

from __future__ import annotations

import weakref
from collections.abc import Sequence
from itertools import count
from typing import NamedTuple

import numpy as np
from petsc4py import PETSc
from scipy import sparse

from hhosolve.arrays import Floats, Ints, Mask, aligned, ranges
from hhosolve.linalg.direct import unit_scale
from hhosolve.linalg.distributed import DistributedMatrix
from hhosolve.linalg.graph import Graph
from hhosolve.linalg.matrix import Matrix
from hhosolve.linalg.multilevel.equations import Preconditioner
from hhosolve.linalg.multilevel.levels import Blocks, Level, linked, stiffest_directions
from hhosolve.linalg.multilevel.rows import PADDING
from hhosolve.linalg.multilevel.smoother import Smoother
from hhosolve.linalg.pattern import Pattern
from hhosolve.linalg.petsc import MUMPS, Options
from hhosolve.linalg.solver import Unsolvable
from hhosolve.parallel.communicator import Communicator

_DAMPING = 1.8
"""Over the most ranks that meet, whose corrections add up there. Below 2, the cycle stays positive definite."""
_instances = count()


class _Nodes(NamedTuple):
    """This rank's nodes of a level."""

    starts: Ints
    """Their first rows in PETSc's matrix."""
    sizes: Ints
    owned: Mask

    @staticmethod
    def of(comm: Communicator, names: Ints, sizes: Ints) -> _Nodes:
        halo = comm.halo(names)
        own = sizes * halo.owned
        first = sum(comm.allgather(int(own.sum()))[: comm.rank])
        starts = halo.add(np.where(halo.owned, first + np.cumsum(own) - own, 0.0))
        return _Nodes(starts.astype(np.int64), sizes, halo.owned)

    @property
    def owned_rows(self) -> Mask:
        return self.owned.repeat(self.sizes)


class _Sweeps:
    """The solver of a rank's subdomain, in the form of a preconditioner that petsc4py can call."""

    def __init__(self, comm: Communicator, nodes: _Nodes, level: Level, single: bool) -> None:
        halo = comm.halo(level.patch_names)
        patches = level.patches.tails()
        members = np.array([level.patch_names[patches], *(part[level.patches.neighbours] for part in nodes[:2])])
        sharing = halo.add(np.ones(level.patches.nodes))
        self.overlap = comm.max(sharing.max())
        """The most ranks that hold parts of one patch."""
        names, starts, sizes = np.hstack([members, *comm.allgather(members[:, sharing[patches] > 1])])
        own = level.patch_names[halo.owned]
        mine = np.isin(names, own)
        by_name = np.argsort(own)
        starts, first, inside = np.unique(starts[mine], return_index=True, return_inverse=True)
        self._patches = Graph.of_edges(by_name[np.searchsorted(own[by_name], names[mine])], inside, len(own))
        self._sizes = sizes[mine][first]
        self._dtype = np.float32 if single else np.float64
        self.rows = ranges(starts, self._sizes)
        self.indefinite = 0
        self._smoother: Smoother | None = None

    def setUp(self, pc: PETSc.PC) -> None:
        if not len(self.rows):
            return
        indptr, indices, data = pc.getOperators()[1].getValuesCSR()
        if self._smoother is None:
            self._smoother = self._analysed(np.arange(len(self.rows)).repeat(np.diff(indptr)), indices)
        values = np.zeros(self._pattern.entries)
        values[self._places] = data[self._upper]
        self._scale = unit_scale(self._pattern, values)
        self.indefinite = self._smoother.update(self._blocks, values, self._scale)

    def apply(self, _: PETSc.PC, rhs: PETSc.Vec, solution: PETSc.Vec) -> None:
        if self._smoother is None:
            return
        b, x = (aligned(len(self.rows) + PADDING, self._dtype) for _ in range(2))
        size = np.abs(rhs.array_r).max() or 1.0
        b[:-PADDING] = rhs.array_r / size
        self._smoother.forward(b, x)
        self._smoother.backward(b, x)
        solution.array[:] = np.multiply(x[:-PADDING], size * self._scale, dtype=float)

    def _analysed(self, rows: Ints, columns: Ints) -> Smoother:
        self._upper = rows <= columns
        rows = rows[self._upper]
        columns = columns[self._upper]
        node_of = np.arange(len(self._sizes)).repeat(self._sizes)
        links = sparse.csr_array((np.ones(len(rows), bool), (node_of[rows], node_of[columns]))).tocoo()
        self._pattern = linked(self._sizes, links.row, links.col)
        self._places = self._pattern.places(rows, columns).astype(np.int32)
        self._blocks = Blocks.of(self._pattern)
        return Smoother(self._pattern, self._patches, self._dtype)


class _Prolongation:
    def __init__(self, matrix: DistributedMatrix, fine: _Nodes, coarse: _Nodes, level: Level) -> None:
        self._level = level
        self._rows = fine.owned_rows
        self._halo = matrix.comm.halo(level.node_names)
        self._columns = ranges(coarse.starts, coarse.sizes).astype(PETSc.IntType)
        self._fluxes = bool(matrix.comm.max(level.means.size))
        level.prolongation.sort_indices()
        shape = (int(self._rows.sum()), None), (int(coarse.owned_rows.sum()), None)
        self.P = PETSc.Mat().createAIJ(shape, csr=self._entries(), comm=matrix.world)
        first_rows = np.cumsum(coarse.sizes) - coarse.sizes
        self._shifts = self._halo.maximum(level.shifts[first_rows]).repeat(coarse.sizes)[coarse.owned_rows]
        self._coarse: PETSc.Mat | None = None

    def coarsened(self, A: PETSc.Mat, local: Matrix) -> PETSc.Mat:
        """See `Transfer.coarsened`. Only the first level has fluxes to turn, and `local` is this rank's share of it."""
        if self._fluxes:
            means = self._level.means
            P = self._level.prolongation
            rows, columns = np.broadcast_arrays(means[:, :, None], means[:, None])
            blocks = np.zeros((len(self._level.sizes), *rows.shape[1:]))
            fluxes = slice(len(blocks) - len(means), None)
            blocks[fluxes] = local.values[local.pattern.places(rows, columns)]
            P.data[P.indptr[means + 1] - 1] = stiffest_directions(self._halo.add(blocks)[fluxes])
            self.P.setValuesCSR(*self._entries())
            self.P.assemble()
        self._coarse = A.ptap(self.P, result=self._coarse)
        diagonal = self._coarse.getDiagonal()
        diagonal.array[:] *= 1 + self._shifts
        self._coarse.setDiagonal(diagonal)
        self._coarse.setOption(PETSc.Mat.Option.SYMMETRIC, True)
        return self._coarse

    def _entries(self) -> tuple[Ints, Ints, Floats]:
        own = self._level.prolongation[self._rows]
        return own.indptr.astype(PETSc.IntType), self._columns[own.indices], own.data


class CycleOnRanks(Preconditioner):
    def __init__(
        self, matrix: DistributedMatrix, pattern: Pattern, names: Ints, levels: Sequence[Level], single: bool
    ) -> None:
        """`names` are those of the pattern's nodes, alike on all ranks. `single` is for the smoothers."""
        self._matrix = matrix
        comm = matrix.comm
        self._x, self._b = matrix.symmetric.createVecs()
        self._pc = PETSc.PC().create(matrix.world)
        self._pc.setType("mg")
        self._pc.setMGLevels(len(levels) + 1)
        fine = _Nodes.of(comm, names, pattern.sizes)
        self._sweeps = []
        self._prolongations = []
        for depth, level in enumerate(levels):
            coarse = _Nodes.of(comm, level.node_names, level.sizes)
            self._sweeps.append(_Sweeps(comm, fine, level, single))
            self._prolongations.append(_Prolongation(matrix, fine, coarse, level))
            self._pc.setMGInterpolation(len(levels) - depth, self._prolongations[-1].P)
            fine = coarse
        self.coarsest_rows = int(comm.sum(fine.owned_rows.sum()))
        self._smoothers = [self._pc.getMGSmoother(len(levels) - depth) for depth in range(len(levels))]
        self._bottom = self._pc.getMGCoarseSolve()
        overlap = max(sweeps.overlap for sweeps in self._sweeps)
        _configure(self._bottom, {"ksp_type": "preonly", **MUMPS})
        for ksp, sweeps in zip(self._smoothers, self._sweeps, strict=True):
            richardson: Options = {
                "ksp_type": "richardson",
                "ksp_richardson_scale": min(1.0, _DAMPING / overlap),
                "ksp_max_it": 1,
            }
            _configure(ksp, {**richardson, "pc_type": "asm", "pc_asm_type": "basic", "sub_pc_type": "none"})
            ksp.getPC().setASMOverlap(0)
            subdomain = PETSc.IS().createGeneral(sweeps.rows.astype(PETSc.IntType), comm=PETSc.COMM_SELF)
            ksp.getPC().setASMLocalSubdomains(1, [subdomain])

    def bytes_needed(self) -> None:
        return None

    def update(self, matrix: Matrix) -> None:
        A = self._matrix.symmetric
        self._pc.setOperators(A)
        self._keep(False)
        for ksp, sweeps, prolongation in zip(self._smoothers, self._sweeps, self._prolongations, strict=True):
            ksp.setOperators(A)
            ksp.setUp()
            if (inner := ksp.getPC().getASMSubKSP()[0].getPC()).getType() != "python":
                inner.setType("python")
                inner.setPythonContext(sweeps)
                # PETSc destroys what is left after Python has shut down, and must not call back into it then.
                weakref.finalize(self, inner.setType, "none")
            inner.setUp()
            A = prolongation.coarsened(A, matrix)
        self._bottom.setOperators(A)
        self._pc.setUp()
        self._keep(True)
        try:
            negative = self._bottom.getPC().getFactorMatrix().getInertia()[0]
        except PETSc.Error:  # MUMPS has failed, on all ranks alike
            raise Unsolvable from None
        indefinite = any(sweeps.indefinite for sweeps in self._sweeps)
        self.negative_pivots = int(self._matrix.comm.max(max(negative, indefinite)))

    def release(self) -> None:
        for part in (self._pc, self._bottom, *self._smoothers):
            part.destroy()
        self._sweeps.clear()
        self._prolongations.clear()

    def __call__(self, rhs: Floats) -> Floats:
        self._b.array[:] = rhs
        self._pc.apply(self._b, self._x)
        return np.array(self._x.array_r)

    def _keep(self, keep: bool) -> None:
        """Else PETSc renews a preconditioner whenever its matrix changes."""
        for pc in (self._pc, self._smoothers[0].getPC()):
            pc.setReusePreconditioner(keep)


def _configure(ksp: PETSc.KSP, options: Options) -> None:
    ksp.setOptionsPrefix(prefix := f"hhosolve_level{next(_instances)}_")
    database = PETSc.Options(prefix)
    for name, value in options.items():
        database[name] = value
    ksp.setFromOptions()
