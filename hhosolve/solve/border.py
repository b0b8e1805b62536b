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
from hhosolve.geometry.rotations import generators, turning_stiffness
from hhosolve.linalg.blocks import Sparse
from hhosolve.linalg.solver import Unsolvable
from hhosolve.mechanics.equilibrium import Equilibrium, Residual
from hhosolve.mechanics.terms import State, Tangent

Solve = Callable[[Floats], Floats]


class Border:
    def __init__(
        self, equilibrium: Equilibrium, residual: Residual, tangent: Tangent, basis: Floats, solve: Solve
    ) -> None:
        """Each column of `basis` is a small motion of the global unknowns. `solve` is for the latest matrix."""
        self._equilibrium = equilibrium
        self._residual = residual
        self._basis = basis
        self._surface_dofs = surface_dofs = equilibrium.surface_dofs
        self._motions = np.zeros((basis.shape[1], surface_dofs.size))
        self._motions[:, surface_dofs.first_global :] = basis.T
        for bond in residual.forces.bonds:
            on_faces = self._motions[:, : surface_dofs.first_global].copy()
            on_faces = on_faces.reshape(basis.shape[1], -1, surface_dofs.dim)
            on_faces[:, bond.dofs] = np.tensordot(basis[bond.global_dofs].T, bond.modes, 1)
            self._motions[:, : surface_dofs.first_global] = on_faces.reshape(basis.shape[1], -1)
        self._coupling = surface_dofs.total([*tangent.couplings, *tangent.remainders])
        dot = equilibrium.domain.dot

        self._followers = [surface_dofs.field(motion) for motion in self._motions]
        columns = [surface_dofs.field(self._coupling @ motion) for motion in self._motions]
        self._rows = [surface_dofs.field(motion @ self._coupling) for motion in self._motions]
        direct: Floats | float = 0.0
        if residual.forces.bonds:
            solid_columns, solid_rows = equilibrium.products(tangent, self._followers)
            direct = np.array([[dot(follower, column) for column in solid_columns] for follower in self._followers])
            columns = [surface + solid for surface, solid in zip(columns, solid_columns, strict=True)]
            self._rows = [surface + solid for surface, solid in zip(self._rows, solid_rows, strict=True)]
        self._responses = [equilibrium.condenser.solve_again(column, solve) for column in columns]
        self.schur: Floats = (
            direct
            + self._motions @ (self._coupling @ self._motions.T)
            + basis.T @ self._turning() @ basis
            + np.array([[dot(row, response) for response in self._responses] for row in self._rows])
        )

    def complete(self, state: State, residual: Residual, du: Floats, force: Floats | None) -> tuple[Floats, Floats]:
        """The updates of the field and of the global unknowns, from the field's update with the free ones at rest.

        The basis must be the chart's columns for the free unknowns. `force` is a further one on the surface dofs.
        """
        surface_dofs = self._surface_dofs
        global_dofs = self._surface_dofs.global_dofs
        values = state.globals
        free = global_dofs.free
        dq = residual.forces.prescribed.copy()
        moved = self._coupling[:, surface_dofs.first_global :] @ (global_dofs.chart(values) @ dq)
        if force is not None:
            moved = moved - force
        rhs = self._basis.T @ residual.globals + self._motions @ moved
        rhs += [self._equilibrium.domain.dot(row, du) for row in self._rows]
        # The moment about fixed axes is not quite the gradient by a small rotation, whose axes turn with it.
        twist = np.zeros((len(global_dofs), len(global_dofs)))
        if surface_dofs.dim == 3:
            for place in global_dofs.rotations:
                twist[place, place] = (generators(3) @ (residual.globals + residual.forces.dead)[place]).T / 2
        schur = self.schur + self._basis.T @ twist @ self._basis
        schur += global_dofs.chart_stiffness(values, residual.globals)[np.ix_(free, free)]
        try:
            dq[free] = -np.linalg.solve(schur, rhs)
        except np.linalg.LinAlgError:
            raise Unsolvable from None
        for amount, follower, response in zip(dq[free], self._followers, self._responses, strict=True):
            du = du + amount * (follower + response)
        return du, dq

    def compliance(self, rows: Sparse) -> Floats:
        """What the border adds to rows K^-1 rows^T, if K is taken as symmetric."""
        surface_dofs = self._surface_dofs
        motions = self._motions.copy()
        motions[:, : surface_dofs.first_global] += [
            surface_dofs.gather(response).ravel() for response in self._responses
        ]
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
        """(global dofs, global dofs): the stiffness of the forces on bonded faces as their arms turn."""
        surface_dofs = self._surface_dofs
        bonds = self._residual.forces.bonds
        stiffness = np.zeros((len(surface_dofs.global_dofs),) * 2)
        forces = surface_dofs.gather(self._residual.vector)
        for bond in bonds:
            turns = slice(bond.global_dofs.start + surface_dofs.dim, bond.global_dofs.stop)
            stiffness[turns, turns] = turning_stiffness(forces[bond.dofs], bond.arms)
        return stiffness


def bonded_stiffness(equilibrium: Equilibrium, residual: Residual, tangent: Tangent, solve: Solve) -> list[Floats]:
    """For each bond, the tangent of its body's force and moment by its motion, with the other free unknowns at ease."""
    global_dofs = equilibrium.surface_dofs.global_dofs
    bonds = residual.forces.bonds
    wanted = global_dofs.free.copy()
    for bond in bonds:
        wanted[bond.global_dofs] = [False, True, False] if equilibrium.space.model.axisymmetric else True
    schur = np.zeros((len(global_dofs),) * 2)
    basis = np.eye(len(global_dofs))[:, wanted]
    schur[np.ix_(wanted, wanted)] = Border(equilibrium, residual, tangent, basis, solve).schur
    matrices = []
    for bond in bonds:
        own = bond.global_dofs
        others = global_dofs.free.copy()
        others[own] = False
        relieved = schur[own, others] @ np.linalg.solve(schur[np.ix_(others, others)], schur[others, own])
        matrices.append(schur[own, own] - relieved)
    return matrices
