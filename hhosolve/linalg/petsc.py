"""PETSc as the solver, on any number of ranks: by default MUMPS's LDL^T inside GMRES."""

from __future__ import annotations

from collections.abc import Iterator, Mapping
from contextlib import contextmanager
from itertools import count

from petsc4py import PETSc

from hhosolve.arrays import Floats
from hhosolve.errors import InputError, Mistake
from hhosolve.linalg.blocks import Sparse
from hhosolve.linalg.distributed import DistributedMatrix
from hhosolve.linalg.matrix import Matrix
from hhosolve.linalg.solver import ESTIMATE_TOLERANCE, NotPositive, Unsolvable
from hhosolve.timing import Stopwatch

Options = Mapping[str, str | float | bool | None]

_KRYLOV: Options = {"ksp_type": "fgmres", "ksp_gmres_restart": 150, "ksp_max_it": 1000}
MUMPS: Options = {
    "pc_type": "cholesky",
    "pc_factor_mat_solver_type": "mumps",
    "mat_mumps_icntl_13": 1,  # no ScaLAPACK at the root, which would hide its negative pivots
    "mat_mumps_icntl_14": 35,  # spare workspace, in per cent
    "mat_mumps_icntl_24": 1,  # PETSc gives the inertia only if MUMPS looks for null pivots,
    "mat_mumps_cntl_3": -1e-300,  # and a small pivot is not null
}
_BAD_CHOICE = (56, 62, 63, 75, 86, 92)
"""PETSc's codes for what is unsupported, wrong, out of range, incompatible, unknown or not installed."""
_instances = count()


class PetscSolver:
    """A `LinearSolver` on MPI ranks."""

    iterative, dense_limit = False, 0

    def __init__(self, matrix: DistributedMatrix, rigid_modes: Floats, options: Options, stopwatch: Stopwatch) -> None:
        """`rigid_modes` is (modes, blocks of rows, dim)."""
        self.factorizations = 0
        self._stopwatch = stopwatch
        self._matrix = matrix
        self._x, self._b = matrix.symmetric.createVecs()
        matrix.symmetric.setNearNullSpace(self._null_space(rigid_modes))

        self._ksp = PETSc.KSP().create(self._matrix.world)
        self._ksp.setOptionsPrefix(prefix := f"hhosolve{next(_instances)}_")
        given = {name.lstrip("-"): value for name, value in options.items()}
        self._own_tolerance = "ksp_rtol" in given
        direct = given.get("pc_type", "cholesky") in ("cholesky", "lu")
        self._database = PETSc.Options(prefix)
        self._options = {**_KRYLOV, **(MUMPS if direct else {}), **given}
        self._ksp.setOperators(self._matrix.symmetric)
        with self._options_set(), _explained():
            self._ksp.setFromOptions()
        pc = self._ksp.getPC()
        package = f" ({pc.getFactorSolverType()})" if direct else ""
        self.name = f"PETSc, {self._ksp.getType()} with {pc.getType()}{package}"

    def bytes_needed(self) -> int | None:
        return None

    def use(self, matrix: Matrix, drift: float, positive: bool = False) -> None:
        self._matrix.take(matrix)
        with self._stopwatch("factorization"), self._options_set(), _explained():
            self._ksp.setOperators(self._matrix.whole, self._matrix.symmetric)
            self._ksp.setUp()
        self.factorizations += 1
        if positive and self.negative_pivots():
            raise NotPositive

    def solve(self, rhs: Floats, tolerance: float, small: bool = False) -> Floats:
        self._b.array[:] = self._matrix.collect(rhs)
        if not self._own_tolerance:
            self._ksp.setTolerances(rtol=tolerance, atol=0.0)
        with self._stopwatch("solve"), self._options_set(), _explained():
            self._ksp.solve(self._b, self._x)
        if self._ksp.getConvergedReason() < 0:
            raise Unsolvable
        return self._matrix.spread(self._x.array_r)

    def estimate(self, rhs: Floats) -> Floats:
        return self.solve(rhs, ESTIMATE_TOLERANCE)

    def compliance(self, rows: Sparse) -> Floats:
        raise NotImplementedError("no rows are within this solver's dense_limit")

    def negative_pivots(self) -> int | None:
        pc = self._ksp.getPC()
        if pc.getType() != "cholesky":
            return None
        try:
            return int(self._matrix.comm.max(pc.getFactorMatrix().getInertia()[0]))
        except PETSc.Error:  # not every package can tell
            return None

    @contextmanager
    def _options_set(self) -> Iterator[None]:
        """PETSc reads some options as late as the first solve. Its one table of them holds only 512 in version 3.18."""
        try:
            for name, value in self._options.items():
                self._database[name] = int(value) if isinstance(value, float) and value.is_integer() else value
            yield
        finally:
            for name in self._options:
                del self._database[name]

    def _null_space(self, modes: Floats) -> PETSc.NullSpace:
        vectors: list[PETSc.Vec] = []
        for mode in modes:
            vector = self._x.duplicate()
            vector.array[:] = mode[self._matrix.owned].ravel()
            for other in vectors:
                vector.axpy(-vector.dot(other), other)
            if vector.normalize():
                vectors.append(vector)
        return PETSc.NullSpace().create(vectors=vectors, comm=self._matrix.world)


@contextmanager
def _explained() -> Iterator[None]:
    """A solver that PETSc does not know or does not have fails on all ranks alike."""
    try:
        yield
    except PETSc.Error as error:
        if error.ierr not in _BAD_CHOICE:
            raise
        reasons = [line.partition("] ")[2] for line in str(error).splitlines()[1:] if "() at " not in line]
        message = f"PETSc cannot set up this solver: {' '.join(reasons)}"
        raise InputError(Mistake(message, ("solver", "petsc_options"))) from None
