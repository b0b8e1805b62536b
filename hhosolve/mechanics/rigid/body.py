"""A rigid body: its motion, its loads, and the faces that are bonded to it."""

from __future__ import annotations

from typing import NamedTuple

import numpy as np

from hhosolve.arrays import Floats, Ints
from hhosolve.geometry.rotations import generators, rotation
from hhosolve.linalg.blocks import summed
from hhosolve.mechanics.problem import Body
from hhosolve.mechanics.surface_dofs import SurfaceDofs
from hhosolve.mechanics.terms import Bond, Forces, State, Tables, Tangent, Term


class Pose(NamedTuple):
    """A point Y of the body is at centre + R (Y - about)."""

    about: Floats
    centre: Floats
    R: Floats

    def forward(self, Y: Floats) -> Floats:
        return self.centre + (Y - self.about) @ self.R.T

    def backward(self, x: Floats) -> Floats:
        return self.about + (x - self.centre) @ self.R


class RigidBody(Term):
    """Its global dofs are its displacement and then its rotation. Bonded faces are supports that follow them."""

    def __init__(self, surface_dofs: SurfaceDofs, body: Body, spring: float) -> None:
        """`spring` is far softer than the rubber. In the tangent alone, it holds a body that touches nothing."""
        self.body = body
        self._surface_dofs = surface_dofs
        self._dim = dim = surface_dofs.dim
        mesh = surface_dofs.space.mesh
        arm = float(np.linalg.norm(mesh.points - body.about, axis=1).max())
        moving = surface_dofs.global_dofs.claim(body.free[:dim], 1.0)
        turning = surface_dofs.global_dofs.claim(body.free[dim:], 1 / arm, rotation=True)
        self.global_dofs = slice(moving.start, turning.stop)
        self._springs = spring * body.free * np.where(np.arange(len(body.free)) < dim, 1.0, mesh.size**2)

        dofs = surface_dofs.face_dofs(body.bonded)
        self._dofs = dofs.ravel()
        self._means = (dofs % dofs.shape[1] == 0).reshape(-1, 1) * 1.0
        self._arms = surface_dofs.X[self._dofs] - self._means * body.about

    @property
    def columns(self) -> Ints:
        """Where its global dofs stand in a vector on the surface dofs."""
        return self._surface_dofs.first_global + np.arange(self.global_dofs.start, self.global_dofs.stop)

    def pose(self, values: Floats) -> Pose:
        """For the values of all global unknowns."""
        own = values[self.global_dofs]
        return Pose(self.body.about, self.body.about + own[: self._dim], rotation(own[self._dim :]))

    def pose_at(self, t: float, values: Floats) -> Pose:
        """As `pose`, but with its prescribed motions at their values for t."""
        values = values.copy()
        values[self.global_dofs] = np.where(self.body.free, values[self.global_dofs], self._prescribed(t))
        return self.pose(values)

    def loading(self, t: float) -> Floats:
        return np.concatenate([self._prescribed(t), self._loads(t)])

    def energy(self, state: State, start: State, end: State) -> float:
        way = self._surface_dofs.global_dofs.chart(start.globals) @ (state.globals - start.globals)
        return self._surface_dofs.once(-float(self._loads(state.t) @ way[self.global_dofs]))

    def add_forces(self, state: State, forces: Forces) -> None:
        dim = self._dim
        surface_dofs = self._surface_dofs
        own = state.globals[self.global_dofs]
        target = np.where(self.body.free, own, self._prescribed(state.t))
        forces.prescribed[self.global_dofs] = target - own
        forces.dead[self.global_dofs] = self._loads(state.t)
        forces.globals[self.global_dofs] -= forces.dead[self.global_dofs]
        if len(self._dofs):
            arms = self._arms @ rotation(target[dim:]).T
            u = np.zeros((surface_dofs.count, dim))
            u[self._dofs] = self._means * target[:dim] + arms - self._arms
            forces.dirichlet += surface_dofs.field(u.ravel())
            modes = np.concatenate([self._means * np.eye(dim)[:, None], arms @ generators(dim).swapaxes(1, 2)])
            forces.bonds.append(Bond(self.body.name, self.global_dofs, self._dofs, modes, arms))

    def add_tangent(self, state: State, tangent: Tangent) -> None:
        columns = self.columns[:, None]
        tangent.couplings.append(summed(self._springs[:, None, None], columns, columns, self._surface_dofs.size))

    def report(self, state: State, out_of_balance: Floats) -> Tables:
        dim = self._dim
        own = state.globals[self.global_dofs]
        force, moment = np.split(out_of_balance[self.global_dofs] + self._loads(state.t), [dim])
        if self._surface_dofs.space.model.axisymmetric:  # the moments of a ring's sectors cancel
            moment = np.zeros(1)
        row = {"force": force, "moment": moment, "displacement": own[:dim], "rotation": own[dim:]}
        return {"rigid_bodies": {self.body.name: dict(row)}}

    def _prescribed(self, t: float) -> Floats:
        return self.body.motion(self.body.about, t)

    def _loads(self, t: float) -> Floats:
        return self.body.loads(self.body.about, t)
