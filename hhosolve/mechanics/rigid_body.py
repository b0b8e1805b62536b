"""A rigid body: its motion, its loads, and the faces that are bonded to it."""

from __future__ import annotations

from typing import NamedTuple

import numpy as np

from hhosolve.arrays import Floats, Ints
from hhosolve.linalg.blocks import summed
from hhosolve.mechanics.problem import Body
from hhosolve.mechanics.rotations import generators, rotation
from hhosolve.mechanics.terms import Bond, Forces, State, Tables, Tangent, Term
from hhosolve.mechanics.trace import Trace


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
    """Its freedoms are its displacement and then its rotation. Bonded faces are supports that follow them."""

    def __init__(self, trace: Trace, body: Body, spring: float) -> None:
        """`spring` is far softer than the rubber. In the tangent alone, it holds a body that touches nothing."""
        self.body, self._trace, self._dim = body, trace, (dim := trace.dim)
        mesh = trace.space.mesh
        arm = float(np.linalg.norm(mesh.points - body.about, axis=1).max())
        moving = trace.freedoms.claim(body.free[:dim], 1.0)
        turning = trace.freedoms.claim(body.free[dim:], 1 / arm, rotation=True)
        self.freedoms = slice(moving.start, turning.stop)
        self._springs = spring * body.free * np.where(np.arange(len(body.free)) < dim, 1.0, mesh.size**2)

        dofs = trace.face_dofs(body.bonded)
        self._dofs, self._means = dofs.ravel(), (dofs % dofs.shape[1] == 0).reshape(-1, 1) * 1.0
        self._arms = trace.X[self._dofs] - self._means * body.about

    @property
    def columns(self) -> Ints:
        """Where its freedoms stand in a vector on the trace."""
        return self._trace.first_global + np.arange(self.freedoms.start, self.freedoms.stop)

    def pose(self, values: Floats) -> Pose:
        """For the values of all global unknowns."""
        own = values[self.freedoms]
        return Pose(self.body.about, self.body.about + own[: self._dim], rotation(own[self._dim :]))

    def pose_at(self, t: float, values: Floats) -> Pose:
        """As `pose`, with the freedoms that are not free where t prescribes them."""
        values = values.copy()
        values[self.freedoms] = np.where(self.body.free, values[self.freedoms], self._prescribed(t))
        return self.pose(values)

    def loading(self, t: float) -> Floats:
        return np.concatenate([self._prescribed(t), self._loads(t)])

    def energy(self, state: State, start: State, end: State) -> float:
        way = self._trace.freedoms.chart(start.globals) @ (state.globals - start.globals)
        return self._trace.once(-float(self._loads(state.t) @ way[self.freedoms]))

    def add_forces(self, state: State, forces: Forces) -> None:
        dim, trace, own = self._dim, self._trace, state.globals[self.freedoms]
        target = np.where(self.body.free, own, self._prescribed(state.t))
        forces.prescribed[self.freedoms] = target - own
        forces.dead[self.freedoms] = self._loads(state.t)
        forces.globals[self.freedoms] -= forces.dead[self.freedoms]
        if len(self._dofs):
            arms, u = self._arms @ rotation(target[dim:]).T, np.zeros((trace.count, dim))
            u[self._dofs] = self._means * target[:dim] + arms - self._arms
            forces.dirichlet += trace.field(u.ravel())
            modes = np.concatenate([self._means * np.eye(dim)[:, None], arms @ generators(dim).swapaxes(1, 2)])
            forces.bonds.append(Bond(self.body.name, self.freedoms, self._dofs, modes, arms))

    def add_tangent(self, state: State, tangent: Tangent) -> None:
        columns = self.columns[:, None]
        tangent.couplings.append(summed(self._springs[:, None, None], columns, columns, self._trace.size))

    def report(self, state: State, out_of_balance: Floats) -> Tables:
        dim, own = self._dim, state.globals[self.freedoms]
        force, moment = np.split(out_of_balance[self.freedoms] + self._loads(state.t), [dim])
        if self._trace.space.model.axisymmetric:  # the moments of a ring's sectors cancel
            moment = np.zeros(1)
        row = {"force": force, "moment": moment, "displacement": own[:dim], "rotation": own[dim:]}
        return {"rigid_bodies": {self.body.name: dict(row)}}

    def _prescribed(self, t: float) -> Floats:
        return self.body.motion(self.body.about, t)

    def _loads(self, t: float) -> Floats:
        return self.body.loads(self.body.about, t)
