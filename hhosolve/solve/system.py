"""Newton's linear system at one state, with its border of global unknowns."""

from __future__ import annotations

from functools import cached_property

import numpy as np

from hhosolve.arrays import Floats, Mask
from hhosolve.hho.condensation import Condensed
from hhosolve.linalg.blocks import Sparse
from hhosolve.linalg.solver import LinearSolver, NotPositive
from hhosolve.mechanics.equilibrium import Equilibrium
from hhosolve.solve.border import Border, bonded_stiffness
from hhosolve.solve.iterate import Iterate
from hhosolve.solve.tuning import Tuning
from hhosolve.timing import Stopwatch


class System:
    """It is valid until the next one is made, since they share the condenser's storage and the solver."""

    condensed: Condensed
    """From the first `prepare` on."""

    def __init__(
        self,
        equilibrium: Equilibrium,
        solver: LinearSolver,
        at: Iterate,
        tuning: Tuning,
        stopwatch: Stopwatch,
        shift: float = 0.0,
        glued: Mask | None = None,
    ) -> None:
        self._equilibrium = equilibrium
        self.solver = solver
        self._at = at
        self._tuning = tuning
        self.shift = shift
        self._stopwatch = stopwatch
        self._global_dofs = equilibrium.surface_dofs.global_dofs
        with stopwatch("assembly"):
            self._tangent = equilibrium.tangent(at.state, shift)
            self.conditions = equilibrium.conditions(at.state, glued)
        self.has_bonds = bool(at.residual.forces.bonds)
        self._contact: Floats | None = None
        self._solved: tuple[Floats, Floats] | None = None

    def prepare(self, drift: float, positive: bool, contact: Floats | None = None) -> None:
        """Hand the matrix to the solver. With `positive`, raise `NotPositive` unless the state is a stable one.

        `contact` is the stiffness of the constraints, by default the penalty of the `held` ones. A call with
        another one keeps the cells' part of the matrix.
        """
        with self._stopwatch("assembly"):
            self._assemble(contact)
        self._solved = None
        self.__dict__.pop("_border", None)
        if positive and self._equilibrium.domain.comm.sum(self.condensed.negative_pivots):
            raise NotPositive
        # Under a prescribed volume a stable body may be unstable at a fixed pressure, so K may be indefinite.
        definite = positive and not self._global_dofs.multiplier.any()
        self.solver.use(self.condensed.matrix, drift, definite)
        if positive and self._global_dofs.free.any() and self._pivots(known_positive=definite):
            raise NotPositive

    def move(self, at: Iterate) -> bool:
        """Take the residual of a near state, and keep the matrix. False if other constraints may close there."""
        conditions = self._equilibrium.conditions(at.state)
        if conditions is None or self.conditions is None or conditions.forces.shape != self.conditions.forces.shape:
            return False
        self.condensed = self._equilibrium.condenser.with_residual(self.condensed, at.residual.vector)
        self._at = at
        self.conditions = conditions
        self._solved = None
        return True

    def solve(self, tolerance: float, small: bool, force: Floats | None = None) -> tuple[Floats, Floats]:
        """The updates of the field and of the global unknowns, under a further `force` on the surface dofs."""
        rhs = self.condensed.rhs if force is None else self.condensed.rhs + self._equilibrium.load(force)
        if not self._global_dofs.free.any():
            return self.condensed.expand(self._solution(rhs, tolerance, small)), self._at.residual.forces.prescribed
        du = self.condensed.expand(self._solution(rhs, self._tuning.border_tolerance, small=False))
        return self._border.complete(*self._at, du, force)

    def motion(self, du: Floats, dq: Floats) -> Floats:
        """An update as a vector on the surface dofs."""
        return self._equilibrium.surface_dofs.motion(self._at.state.globals, du, dq)

    def compliance(self, rows: Sparse) -> Floats:
        """About rows K^-1 rows^T, for as many rows on the surface dofs as the solver's `dense_limit` allows."""
        equilibrium = self._equilibrium
        inner = self.solver.compliance(equilibrium.condenser.restricted_rows(equilibrium.surface_dofs.on_fields(rows)))
        return inner + self._border.compliance(rows) if self._global_dofs.free.any() else inner

    def negative_pivots(self) -> int | None:
        count = self._pivots(known_positive=False)
        return None if count is None else count + int(self._equilibrium.domain.comm.sum(self.condensed.negative_pivots))

    def stiffness(self) -> dict[str, Floats]:
        """Of each rigid body that has faces bonded to it. It may leave the solver with another matrix."""
        bonds = self._at.residual.forces.bonds
        if not bonds:
            return {}
        conditions = self.conditions
        if conditions is not None and conditions.law.friction.any():
            self.prepare(np.inf, False, conditions.law.linearised(conditions.forces, conditions.values).stiffness)
        matrices = bonded_stiffness(self._equilibrium, self._at.residual, self._tangent, self._closely)
        return {bond.name: matrix for bond, matrix in zip(bonds, matrices, strict=True)}

    def _assemble(self, contact: Floats | None) -> None:
        equilibrium = self._equilibrium
        conditions = self.conditions
        before = self._contact
        if conditions is not None:
            if contact is None:
                contact = (conditions.held / conditions.law.compliance)[:, :, None] * np.eye(conditions.forces.shape[1])
            self._contact = contact
            coupling, remainder = conditions.matrices(contact if before is None else contact - before)
            self._tangent.couplings.append(coupling)
            self._tangent.remainders.append(remainder)
            change = None if before is None else equilibrium.on_surface(coupling, remainder, *self._at)
            if change and equilibrium.fits(change):
                self.condensed = change.added_to(self.condensed)
                return
        self.condensed = equilibrium.assemble(self._tangent, *self._at)

    def _solution(self, rhs: Floats, tolerance: float, small: bool) -> Floats:
        """After the first with a matrix, only the change of the right-hand side is solved for."""
        if self._solved is None:
            solution = self.solver.solve(rhs, tolerance, small)
        else:
            earlier, solution = self._solved
            solution = solution + self.solver.solve(rhs - earlier, tolerance, small)
        self._solved = rhs, solution
        return solution

    def _pivots(self, known_positive: bool) -> int | None:
        count = 0 if known_positive else self.solver.negative_pivots()
        if count is None or not self._global_dofs.free.any():
            return count
        return max(0, count + self._border.negative_pivots(self._global_dofs.multiplier))

    @cached_property
    def _border(self) -> Border:
        basis = self._global_dofs.chart(self._at.state.globals)[:, self._global_dofs.free]
        return Border(self._equilibrium, self._at.residual, self._tangent, basis, self._closely)

    def _closely(self, rhs: Floats) -> Floats:
        return self.solver.solve(rhs, self._tuning.border_tolerance)
