"""Prescribed displacements and planes of symmetry."""

from __future__ import annotations

from collections.abc import Sequence
from functools import lru_cache, partial

import numpy as np

from hhosolve.arrays import Floats, Ints
from hhosolve.hho.constraints import Constraints
from hhosolve.mechanics.domain import Domain
from hhosolve.mechanics.problem import Support
from hhosolve.mechanics.terms import Forces, State, Term


def held_directions(supports: Sequence[Support], dim: int) -> tuple[Ints, Floats, Floats]:
    """The supported faces and, for each, two (dim, dim) matrices. With N the sum of D^T D over a face's supports, they
    are the projector N^+ N on its held directions, and N^+, which gives its held displacement from the sum of D^T g.
    """
    faces = np.unique(np.concatenate([np.zeros(0, np.int64), *(support.faces for support in supports)]))
    N = np.zeros((len(faces), dim, dim))
    for support in supports:
        N[np.searchsorted(faces, support.faces)] += support.directions.T @ support.directions
    inverse = np.asarray(np.linalg.pinv(N, rcond=1e-8, hermitian=True), dtype=np.float64)
    return faces, np.round(inverse @ N, 14), inverse


class Supports(Term):
    """Dirichlet conditions, which prescribe v_F = Pi_F^k g in some directions. Vertex and edge unknowns stay free."""

    def __init__(self, domain: Domain, supports: Sequence[Support]) -> None:
        self._space = space = domain.space
        self._supports = [
            Support(s.name, domain.local_faces(s.faces), s.directions, s.values, s.about) for s in supports
        ]
        self._faces, self._held, self._inverse = held_directions(self._supports, space.dim)
        self.constraints = Constraints(space.numbering, self._faces, np.eye(space.dim) - self._held)
        self._prescribed = lru_cache(maxsize=4)(self._project)

    def loading(self, t: float) -> Floats:
        """(faces, dofs of a face, dim): the held part of the displacement."""
        return self._prescribed(t)

    def add_forces(self, state: State, forces: Forces) -> None:
        dofs = self.constraints.dofs
        forces.dirichlet[dofs] = self.loading(state.t) - state.u[dofs] @ self._held

    def _project(self, t: float) -> Floats:
        space = self._space
        total = np.zeros((len(self._faces), space.numbering.per_face, space.dim))
        for support in self._supports:
            values = space.project(partial(_at_time, support, t), space.mesh.faces[support.faces])
            total[np.searchsorted(self._faces, support.faces)] += values @ support.directions
        return total @ self._inverse


def _at_time(support: Support, t: float, X: Floats) -> Floats:
    return support.values(X, t)
