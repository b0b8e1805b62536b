"""Bodies that no support holds."""

from __future__ import annotations

import numpy as np
from scipy.linalg import qr

from hhosolve.arrays import Floats
from hhosolve.geometry.rigid_modes import rigid_modes
from hhosolve.hho import reference
from hhosolve.linalg.blocks import Sparse, components, summed
from hhosolve.mechanics.problem import Loose
from hhosolve.mechanics.surface_dofs import SurfaceDofs
from hhosolve.mechanics.terms import Forces, State, Tangent, Term

_UNBALANCED = 1e-3
"""The share of the loads that may be needed to hold a body whose loads are meant to balance."""


class WeakSprings(Term):
    """They keep the matrix of a loose body regular, and bear no force, so no answer moves.

    As many unknowns as the body has free motions are each held by a spring to a global unknown of its own. The border
    takes the springs out again, and is left with the rigid motions. There a far weaker spring holds them until a
    contact does. Weak springs in the matrix itself would make it too ill conditioned to solve.
    """

    def __init__(self, surface_dofs: SurfaceDofs, loose: Loose, stiffness: float, weak: float) -> None:
        mesh = surface_dofs.space.mesh
        self._surface_dofs = surface_dofs
        centres = mesh.points[mesh.faces[loose.faces]].mean(axis=1)
        motions = np.tensordot(loose.motions, rigid_modes(centres - loose.centre), 1)
        chosen = qr(motions.reshape(len(motions), -1), pivoting=True, mode="r")[1][: len(motions)]
        self._rows = components(surface_dofs.face_dofs(loose.faces)[:, 0], surface_dofs.dim)[chosen]
        self._global_dofs = surface_dofs.global_dofs.claim([True] * len(motions), 0.0)
        self._block = np.array([[stiffness, -stiffness], [-stiffness, stiffness + weak]])

    def add_forces(self, state: State, forces: Forces) -> None:
        pass

    def add_tangent(self, state: State, tangent: Tangent) -> None:
        ends = self._surface_dofs.first_global + np.arange(self._global_dofs.start, self._global_dofs.stop)
        pairs = np.column_stack([self._rows, ends])
        tangent.couplings.append(summed(np.tile(self._block, (len(ends), 1, 1)), pairs, pairs, self._surface_dofs.size))


class MeanMotion(Term):
    """Lagrange multipliers that hold some mean rigid motions of a surface at zero.

    For each rigid motion m, the integral of m . u over the faces vanishes. Under balanced loads the multipliers are 0.
    """

    def __init__(self, surface_dofs: SurfaceDofs, loose: Loose, stiffness: float) -> None:
        faces, centre, motions, _ = loose
        self._surface_dofs = surface_dofs
        self._stiffness = stiffness
        space = surface_dofs.space
        self._global_dofs = surface_dofs.global_dofs.claim([True] * len(motions), stiffness, multiplier=True)
        rule = reference.quadrature(surface_dofs.dim - 1, space.method.k + 2)
        rows = surface_dofs.face_dofs(faces)
        X, _, _, measure = space.face_geometry(faces, rule.points)
        density = measure / (measure @ rule.weights).sum()
        fields = np.tensordot(motions, rigid_modes(X - centre), 1) * density[..., None]
        weights = np.zeros((len(motions), surface_dofs.count, surface_dofs.dim))
        weights[:, rows] = reference.projector(space.method.k, rule) @ fields
        self._weights = weights.reshape(len(motions), -1)

    def energy(self, state: State, start: State, end: State) -> float:
        means = self._means(state)
        return self._surface_dofs.once(float((end.globals[self._global_dofs] + self._stiffness / 2 * means) @ means))

    def add_forces(self, state: State, forces: Forces) -> None:
        self._surface_dofs.add_share(forces.external, -state.globals[self._global_dofs] @ self._weights)
        forces.globals[self._global_dofs] += self._means(state)

    def add_tangent(self, state: State, tangent: Tangent) -> None:
        rows = self._surface_dofs.first_global + self._global_dofs.start
        i, j = np.nonzero(self._weights)
        half = Sparse((self._weights[i, j], (rows + i, j)), shape=(self._surface_dofs.size,) * 2)
        tangent.couplings.append(half + half.T)

    def warnings(self, state: State, scale: float) -> list[str]:
        if np.linalg.norm(state.globals[self._global_dofs]) <= _UNBALANCED * scale:
            return []
        return [
            "the loads on a free body do not balance, so remove_rigid_motions holds it with forces spread over its "
            "surface; balance the loads, or support the body"
        ]

    def _means(self, state: State) -> Floats:
        return self._weights @ (self._surface_dofs.positions(state.u) - self._surface_dofs.X).ravel()
