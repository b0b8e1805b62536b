"""The sum of the ranks' matrices, as PETSc holds it."""

from __future__ import annotations

import numpy as np
from petsc4py import PETSc
from scipy import sparse

from hhosolve.arrays import Floats, Ints
from hhosolve.linalg.matrix import Matrix
from hhosolve.linalg.pattern import Pattern
from hhosolve.linalg.solver import Unsolvable
from hhosolve.parallel.communicator import Communicator
from hhosolve.timing import Stopwatch


class DistributedMatrix:
    """Each rank hands in the system of its own cells, and PETSc adds them up. See `multilevel.Equations`."""

    def __init__(self, pattern: Pattern, comm: Communicator, numbers: Ints, dim: int, stopwatch: Stopwatch) -> None:
        """The rows come in blocks of `dim`. `numbers` names each block alike on all ranks that hold it."""
        self.comm = comm
        self.world = PETSc.COMM_WORLD if comm.size > 1 else PETSc.COMM_SELF
        self._halo = comm.halo(numbers)
        self._dim = dim
        self._stopwatch = stopwatch
        self.owned = self._halo.owned
        """The blocks of rows that this rank has in PETSc's vectors."""
        first = sum(comm.allgather(int(self.owned.sum()))[: comm.rank])
        blocks = self._halo.add(np.where(self.owned, first + np.cumsum(self.owned) - 1.0, 0.0)).astype(PETSc.IntType)
        self._map = PETSc.LGMap().create(blocks, bsize=dim, comm=self.world)
        self.symmetric = self._new_matrix(Matrix(pattern, np.empty(pattern.entries)).stored())
        self.symmetric.setOption(PETSc.Mat.Option.SYMMETRIC, True)
        self.symmetric.setOption(PETSc.Mat.Option.SYMMETRY_ETERNAL, True)
        self.whole = self.symmetric
        """With the skew part."""
        self._x, self._y = self.symmetric.createVecs()

    @property
    def is_symmetric(self) -> bool:
        return self.whole is self.symmetric

    def take(self, matrix: Matrix) -> None:
        if not np.isfinite(self.comm.sum(matrix.values.sum())):
            raise Unsolvable
        with self._stopwatch("exchange"):
            _filled(self.symmetric, matrix.stored())
            if not self.is_symmetric:
                self.whole.destroy()
            self.whole = self._with_skew(matrix.skew)

    def collect(self, rhs: Floats) -> Floats:
        return self._halo.add(rhs.reshape(-1, self._dim).copy())[self.owned].ravel()

    def spread(self, x: Floats) -> Floats:
        local = np.zeros((len(self.owned), self._dim))
        local[self.owned] = x.reshape(-1, self._dim)
        return self._halo.add(local).ravel()

    def times(self, x: Floats) -> Floats:
        return self._product(self.whole, x)

    def symmetric_times(self, x: Floats) -> Floats:
        return self._product(self.symmetric, x)

    def diagonal(self) -> Floats:
        return np.array(self.symmetric.getDiagonal(self._y).array_r)

    def _product(self, matrix: PETSc.Mat, x: Floats) -> Floats:
        self._x.array[:] = x
        matrix.mult(self._x, self._y)
        return np.array(self._y.array_r)

    def _new_matrix(self, local: sparse.csr_array) -> PETSc.Mat:
        """The global matrix, preallocated for the entries that each rank's `local` adds to it."""
        owned = self._halo.owned
        dim = self._dim
        lengths = np.diff(local.indptr)
        mine = owned.repeat(dim)
        foreign = np.diff(np.searchsorted(np.flatnonzero(~mine[local.indices]), local.indptr))
        # Another rank cannot tell which of its columns are the owner's, so its entries count on both sides.
        bounds = np.where(mine, lengths - foreign, lengths), np.where(mine, foreign, lengths)
        inside, outside = (self._halo.add(n.reshape(-1, dim).astype(float))[owned].ravel() for n in bounds)
        rows = len(inside)
        all_rows = self.comm.sum(len(inside))
        counts = tuple(n.astype(PETSc.IntType) for n in (inside.clip(max=rows), outside.clip(max=all_rows - rows)))
        matrix = PETSc.Mat().createAIJ(((rows, all_rows),) * 2, bsize=dim, nnz=counts, comm=self.world)
        matrix.setLGMap(self._map, self._map)
        return matrix

    def _with_skew(self, skew: sparse.csr_array | None) -> PETSc.Mat:
        """The symmetric part, plus the skew part if any rank has one."""
        if not self.comm.max(skew is not None):
            return self.symmetric
        if skew is None:
            skew = sparse.csr_array((self._halo.owned.size * self._dim,) * 2)
        whole = self.symmetric.copy()
        extra = _filled(self._new_matrix(skew), skew)
        whole.setOption(PETSc.Mat.Option.SYMMETRIC, False)
        whole.axpy(1.0, extra, PETSc.Mat.Structure.SUBSET_NONZERO_PATTERN)
        extra.destroy()
        return whole


def _filled(matrix: PETSc.Mat, local: sparse.csr_array) -> PETSc.Mat:
    if matrix.assembled:
        matrix.zeroEntries()
    indptr, indices = (array.astype(PETSc.IntType, copy=False) for array in (local.indptr, local.indices))
    matrix.setValuesLocalCSR(indptr, indices, local.data, addv=True)
    matrix.assemble()
    return matrix
