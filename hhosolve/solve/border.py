"""Newton's system with the global unknowns, solved by block elimination.

With w the free part of the displacement's update and q that of the global unknowns, the system is

    [K  B] [w]     [r_w]
    [C  D] [q] = - [r_q].

One solve with K for each column of B gives the Schur complement S = D - C K^-1 B, which is small and dense. Bonded
faces follow q, so B, C and D hold the body's own stiffness against those faces' motions too.
"""

from __future__ import annotations

from collections.abc import Callable

import numpy as np

from hhosolve.arrays import Floats, Mask
from hhosolve.linalg.blocks import Sparse
from hhosolve.linalg.solver import Unsolvable
from hhosolve.mechanics.equilibrium import Equilibrium, Residual
from hhosolve.mechanics.rotations import generators, turning_stiffness
from hhosolve.mechanics.terms import State, Tangent

Solve = Callable[[Floats], Floats]


class Border:
    def __init__(
        self, equilibrium: Equilibrium, residual: Residual, tangent: Tangent, basis: Floats, solve: Solve
    ) -> None:
        """Each column of `basis` is a small motion of the global unknowns. `solve` is for the latest matrix."""
        self._equilibrium, self._residual, self._basis = equilibrium, residual, basis
        self._trace = trace = equilibrium.trace
        self._motions = np.zeros((basis.shape[1], trace.size))
        self._motions[:, trace.first_global :] = basis.T
        for bond in residual.forces.bonds:
            on_faces = self._motions[:, : trace.first_global].reshape(basis.shape[1], -1, trace.dim).copy()
            on_faces[:, bond.dofs] = np.tensordot(basis[bond.freedoms].T, bond.modes, 1)
            self._motions[:, : trace.first_global] = on_faces.reshape(basis.shape[1], -1)
        self._coupling, dot = trace.total([*tangent.couplings, *tangent.remainders]), equilibrium.domain.dot

        self._followers = [trace.field(motion) for motion in self._motions]
        columns, rows = equilibrium.products(tangent, self._followers) if residual.forces.bonds else ([], [])
        direct = np.array([[dot(a, b) for b in columns] for a in self._followers]) if columns else 0.0
        columns = [
            trace.field(self._coupling @ m) + (columns[j] if columns else 0) for j, m in enumerate(self._motions)
        ]
        self._rows = [trace.field(m @ self._coupling) + (rows[i] if rows else 0) for i, m in enumerate(self._motions)]
        self._responses = [equilibrium.condenser.solve_again(column, solve) for column in columns]
        self.schur: Floats = (
            direct
            + self._motions @ (self._coupling @ self._motions.T)
            + basis.T @ self._turning() @ basis
            + np.array([[dot(row, response) for response in self._responses] for row in self._rows])
        )

    def complete(self, state: State, residual: Residual, du: Floats, force: Floats | None) -> tuple[Floats, Floats]:
        """The updates of the field and of the global unknowns, from the field's update with the free ones at rest.

        The basis must be the chart's columns for the free unknowns. `force` acts on the trace beside the residual.
        """
        trace, freedoms = self._trace, self._trace.freedoms
        values, free, dq = state.globals, freedoms.free, residual.forces.prescribed.copy()
        moved = self._coupling[:, trace.first_global :] @ (freedoms.chart(values) @ dq)
        rhs = self._basis.T @ residual.globals + self._motions @ (moved if force is None else moved - force)
        rhs += [self._equilibrium.domain.dot(row, du) for row in self._rows]
        # The moment about fixed axes is not quite the gradient by a small rotation, whose axes turn with it.
        twist = np.zeros((len(freedoms), len(freedoms)))
        for place in freedoms.rotations if trace.dim == 3 else ():
            twist[place, place] = (generators(3) @ (residual.globals + residual.forces.dead)[place]).T / 2
        schur = self.schur + self._basis.T @ twist @ self._basis
        schur += freedoms.chart_stiffness(values, residual.globals)[np.ix_(free, free)]
        try:
            dq[free] = -np.linalg.solve(schur, rhs)
        except np.linalg.LinAlgError:
            raise Unsolvable from None
        for amount, follower, response in zip(dq[free], self._followers, self._responses, strict=True):
            du = du + amount * (follower + response)
        return du, dq

    def compliance(self, rows: Sparse) -> Floats:
        """What the border adds to rows K^-1 rows^T, if K is taken as symmetric."""
        trace, motions = self._trace, self._motions.copy()
        motions[:, : trace.first_global] += [trace.gather(response).ravel() for response in self._responses]
        values = rows @ motions.T
        try:
            return values @ np.linalg.solve(self.schur, values.T)
        except np.linalg.LinAlgError:
            raise Unsolvable from None

    def negative_pivots(self, multipliers: Mask) -> int:
        """What the border adds to the count of K's, less the one that each of its `multipliers` must bring."""
        if not np.isfinite(self.schur).all():
            raise Unsolvable
        scale = 1 / np.sqrt(np.abs(np.diag(self.schur)) + np.finfo(float).tiny)
        return int((np.linalg.eigvals(scale[:, None] * self.schur * scale).real < 0).sum() - multipliers.sum())

    def _turning(self) -> Floats:
        """(freedoms, freedoms): the stiffness of the forces on bonded faces as their arms turn."""
        trace, bonds = self._trace, self._residual.forces.bonds
        stiffness, forces = np.zeros((len(trace.freedoms),) * 2), trace.gather(self._residual.vector)
        for bond in bonds:
            turns = slice(bond.freedoms.start + trace.dim, bond.freedoms.stop)
            stiffness[turns, turns] = turning_stiffness(forces[bond.dofs], bond.arms)
        return stiffness


def bonded_stiffness(equilibrium: Equilibrium, residual: Residual, tangent: Tangent, solve: Solve) -> list[Floats]:
    """For each bond, the tangent of its body's force and moment by its motion, with the other free unknowns at ease."""
    freedoms, bonds = equilibrium.trace.freedoms, residual.forces.bonds
    wanted = freedoms.free.copy()
    for bond in bonds:
        wanted[bond.freedoms] = [False, True, False] if equilibrium.space.model.axisymmetric else True
    schur = np.zeros((len(freedoms),) * 2)
    basis = np.eye(len(freedoms))[:, wanted]
    schur[np.ix_(wanted, wanted)] = Border(equilibrium, residual, tangent, basis, solve).schur
    matrices = []
    for bond in bonds:
        own, others = bond.freedoms, freedoms.free.copy()
        others[own] = False
        relieved = schur[own, others] @ np.linalg.solve(schur[np.ix_(others, others)], schur[others, own])
        matrices.append(schur[own, own] - relieved)
    return matrices
