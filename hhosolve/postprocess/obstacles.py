"""What a mesh misses of the rigid bodies: their overlap between a face's contact points, and their sharp corners."""

from __future__ import annotations

from typing import NamedTuple

import numpy as np
import scipy

from hhosolve.arrays import Floats, Ints, Mask
from hhosolve.hho import reference
from hhosolve.mechanics.contact.corners import CornerPairing
from hhosolve.mechanics.contact.obstacle import ObstaclePairing
from hhosolve.mechanics.contact.term import Contact
from hhosolve.mechanics.equilibrium import Equilibrium
from hhosolve.mechanics.surface.points import face_sizes
from hhosolve.mechanics.terms import State
from hhosolve.mesh import Mesh
from hhosolve.mesh.surface import Surface
from hhosolve.obstacles.overlap import least_gaps

_STIFFNESS = 1.0
"""The energy of a dent of depth d in a face is this times mu d^2 area / h. Hertz's is 2.1 mu d^2 times its radius."""
_ROUND_OFF, _CURVED_ERROR = 1e-6, 1e-3
"""Over the size of a face: an overlap that is the error of a plane face, and of a curved one."""
_HEAD_ON = np.cos(np.radians(20))
"""A corner that points into the rubber is the tip of a wedge. Its stress is far less singular than a punch's edge's."""
_UNRESOLVED = 0.5
"""A contact is unresolved if it misses more than this share of its force."""
_MINOR = 0.05
"""The force of a contact counts as at least this share of the greatest contact's."""


class Missed(NamedTuple):
    """Arrays are over the cells of the whole mesh."""

    energy: Floats
    """That of the dents which the overlaps would make."""
    at_corner: Mask
    """Whether a cell has a vertex on a face that the sharp edge of a punch presses."""


class ObstacleSurvey:
    """Follows one contact with a rigid body through a run. Every rank has all of it, and must call `add`."""

    def __init__(self, equilibrium: Equilibrium, name: str, sets: list[Contact]) -> None:
        """`sets` are the contact's constraints on the faces, and then any on the body's corners."""
        pairing = sets[0].pairing
        problem = equilibrium.problem
        assert isinstance(pairing, ObstaclePairing)
        self.name = name
        self._sets = sets
        self._all = [term for term in equilibrium.terms if isinstance(term, Contact)]
        self._means = equilibrium.surface_dofs.face_dofs(pairing.faces)[:, 0]
        self._pairing = pairing
        self._surface_dofs = equilibrium.surface_dofs
        self._mesh = mesh = problem.mesh
        self._vertices = mesh.faces[pairing.faces]
        self._cells = mesh.face_cells[pairing.faces, 0]
        self._normals = pairing.points.normals(self._surface_dofs.X)
        self._sizes = face_sizes(mesh, pairing.faces)
        mu = problem.by_cell(lambda law: law.shear_modulus)[self._cells]
        self._stiffness = _STIFFNESS * mu * problem.model.measures(mesh, self._vertices) / self._sizes
        self._shape_error = _shape_errors(mesh, pairing.faces)
        self._force = 0.0
        self._missed_force = 0.0
        self.worst = np.zeros(len(mesh.cells))
        """The `Missed.energy` of the step that missed the greatest force."""

    @property
    def unresolved(self) -> float:
        """The share of its greatest force that the contact has missed, or 0 if that is small."""
        share = self._missed_force / (self._missed_force + self._force or 1.0)
        return share if share > _UNRESOLVED else 0.0

    def add(self, state: State) -> Missed:
        now = [each.at(state) for each in self._sets]
        closed = now[0].pressure.reshape(len(self._sizes), -1) > 0
        depths = self._overlaps(state) * ~closed.all(axis=1)  # a face that is wrapped on the body cuts it as a chord
        energy = np.zeros(len(self._mesh.cells))
        np.add.at(energy, self._cells, self._stiffness * depths**2)
        borne = sum(float(part.gaps.area @ part.pressure) for part in now)
        others = max(float(each.at(state).gaps.area @ each.at(state).pressure) for each in self._all)
        self._force = max(self._force, borne, _MINOR * others)
        missed = depths * ~closed.any(axis=1)
        force = 2 * float(self._stiffness @ missed)
        if closed.any():  # a lip or a wall gives way as a whole, far more easily than it dents
            moved = (self._surface_dofs.positions(state.u) - self._surface_dofs.X)[self._means[closed.any(axis=1)]]
            force = min(force, borne * missed.max() / (np.linalg.norm(moved, axis=1).max() + np.finfo(float).tiny))
        if force > self._missed_force:
            self._missed_force = force
            self.worst = energy
        at_corner = np.zeros(len(self._mesh.points), dtype=bool)
        at_corner[self._vertices[self._under_corners(state)]] = True
        return Missed(energy, np.asarray(at_corner[self._mesh.cells].any(axis=1)))

    def _overlaps(self, state: State) -> Floats:
        """(faces,): how much deeper in the body each face is than the contact points know."""
        surface_dofs = self._surface_dofs
        pairing = self._pairing
        contact = self._sets[0]
        if contact.offset(state.t):  # an interference is still being removed
            return np.zeros(len(self._sizes))
        pose = pairing.body.pose(state.globals)
        u = (surface_dofs.positions(state.u) - surface_dofs.X)[surface_dofs.face_dofs(pairing.faces)]

        def gaps_at(faces: Ints, xi: Floats) -> Floats:
            basis = reference.basis(surface_dofs.space.method.k, xi.reshape(-1, surface_dofs.dim - 1)).reshape(
                *xi.shape[:2], -1
            )
            x = self._mesh.positions(xi, self._vertices[faces]) + basis @ u[faces]
            return pairing.surface.distance(pose.backward(x.reshape(-1, surface_dofs.dim))).gap.reshape(xi.shape[:2])

        known = np.maximum(-contact.at(state).gap.reshape(len(u), -1).min(axis=1), 0)
        depths = -least_gaps(gaps_at, self._sizes, surface_dofs.dim)[0] - known
        return depths * (depths > self._shape_error)

    def _under_corners(self, state: State) -> Ints:
        """The face nearest to each corner of the body that presses the rubber, by its index among the contact's."""
        if not isinstance(corners := self._sets[-1].pairing, CornerPairing):
            return np.zeros(0, dtype=np.int64)
        on_faces, on_corners = (each.at(state) for each in self._sets)
        distances, points = scipy.spatial.KDTree(on_faces.gaps.motion).query(corners.places)
        faces = points // (len(on_faces.gap) // len(self._sizes))
        touched = np.zeros(len(self._mesh.points), dtype=bool)
        touched[self._vertices[on_faces.pressure.reshape(len(self._sizes), -1).any(axis=1)]] = True
        beside = touched[self._vertices[faces]].any(axis=1) & (distances < self._sizes[faces])
        directions = corners.probes(state).normals[:, 0]
        oblique = np.einsum("ni,ni->n", self._normals[points], directions) > -_HEAD_ON
        return faces[oblique & (beside | (on_corners.pressure > 0))]


def _shape_errors(mesh: Mesh, faces: Ints) -> Floats:
    """(faces,): how far each may stand off the true surface."""
    if mesh.is_curved:
        return _CURVED_ERROR * face_sizes(mesh, faces)
    bulges = Surface(mesh).bulges[np.searchsorted(mesh.boundary_faces, faces)]
    return bulges / 2 + _ROUND_OFF * face_sizes(mesh, faces)


def obstacle_surveys(equilibrium: Equilibrium) -> list[ObstacleSurvey]:
    sets = {term.key: term for term in equilibrium.terms if isinstance(term, Contact)}
    keys = {pair.name: f"contact {pair.name}" for pair in equilibrium.problem.contacts if pair.body}
    return [
        ObstacleSurvey(equilibrium, name, [sets[each] for each in (key, f"{key} corners") if each in sets])
        for name, key in keys.items()
    ]
