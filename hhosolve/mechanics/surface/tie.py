"""Two surfaces that are joined although their meshes do not match."""

from __future__ import annotations

import numpy as np
from scipy import sparse

from hhosolve.arrays import Floats
from hhosolve.hho import reference
from hhosolve.linalg.blocks import Sparse, diagonal, stacked
from hhosolve.mechanics.problem import Problem, TiedPair
from hhosolve.mechanics.surface.points import face_sizes
from hhosolve.mechanics.surface.watertight import WatertightSurface
from hhosolve.mechanics.surface_dofs import SurfaceDofs
from hhosolve.mechanics.terms import Forces, State, Tangent, Term
from hhosolve.mesh import mapping


class Tied(Term):
    """A mortar tie. Its energy is eps / 2 |Pi_F^k (v_F - u)|^2 on each following face, with u on the other's surface.

    The integrals are exact on the pieces in which the faces overlap, so a uniform stress passes unchanged.
    """

    def __init__(self, surface_dofs: SurfaceDofs, problem: Problem, pair: TiedPair) -> None:
        self._surface_dofs = surface_dofs
        space = surface_dofs.space
        k = problem.method.k
        pieces = pair.pieces
        watertight = WatertightSurface(surface_dofs, pair.others)
        count = len(pair.faces)
        d = surface_dofs.dim - 1
        rule = reference.quadrature(d, k + watertight.degree + 1)
        own, other = (mapping.barycentric(rule.points) @ corners for corners in (pieces.in_first, pieces.in_second))
        weights = space.face_geometry(pair.faces[pieces.first], own).measure * rule.weights * pieces.shares[:, None]
        tests = reference.basis(k, own.reshape(-1, d)).reshape(*weights.shape, -1)
        weighted = (tests * weights[..., None]).swapaxes(1, 2)
        functions = tests.shape[2]
        mass = np.zeros((count, functions, functions))
        np.add.at(mass, pieces.first, weighted @ tests)
        opposite = weighted @ watertight.shape(other.reshape(-1, d)).values.reshape(*weights.shape, -1)
        rows = (pieces.first[:, None] * functions + np.arange(functions)).ravel()
        by_face = Sparse((np.ones(len(rows)), (rows, np.arange(len(rows)))), shape=(count * functions, len(rows)))
        own_moments = stacked(mass, surface_dofs.face_dofs(pair.faces), surface_dofs.count)
        by_nodes = stacked(opposite, watertight.nodes[pieces.second], watertight.map.shape[0])
        moments = own_moments - by_face @ by_nodes @ watertight.map

        mesh = space.mesh
        penalty = problem.penalty_modulus[mesh.face_cells[pair.faces, 0]] / face_sizes(mesh, pair.faces)
        squares, modes = np.linalg.eigh(mass)
        seen = squares > 1e-6 * space.model.measures(mesh, mesh.faces[pair.faces])[:, None]
        scales = np.sqrt(np.divide(penalty[:, None], squares, out=np.zeros_like(squares), where=seen))
        self._jumps = diagonal(scales[..., None] * modes.swapaxes(1, 2)) @ moments
        by_component = self._jumps.T @ self._jumps
        self._stiffness = Sparse(sparse.kron(by_component, sparse.eye_array(surface_dofs.dim), format="csr"))
        self._stiffness.resize(surface_dofs.size, surface_dofs.size)
        self._norm = float(np.linalg.norm(self._stiffness.diagonal()))

    def energy(self, state: State, start: State, end: State) -> float:
        return self._surface_dofs.once(float(np.sum(self._jump(state) ** 2)) / 2)

    def add_forces(self, state: State, forces: Forces) -> None:
        self._surface_dofs.add_share(forces.internal, (self._jumps.T @ self._jump(state)).ravel())
        size = np.abs(self._displacement(state)).max() + self._surface_dofs.space.mesh.size
        forces.noise += self._surface_dofs.once((np.finfo(float).eps * size * self._norm) ** 2)

    def add_tangent(self, state: State, tangent: Tangent) -> None:
        tangent.couplings.append(self._stiffness)

    def _jump(self, state: State) -> Floats:
        return self._jumps @ self._displacement(state)

    def _displacement(self, state: State) -> Floats:
        return self._surface_dofs.positions(state.u) - self._surface_dofs.X
