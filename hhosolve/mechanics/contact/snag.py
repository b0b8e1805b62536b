"""The warning for a rigid body's sharp corner that slides over the rubber."""

from __future__ import annotations

import numpy as np

from hhosolve.mechanics.contact.term import Contact
from hhosolve.mechanics.problem import Problem
from hhosolve.mechanics.rigid.body import RigidBody
from hhosolve.mechanics.terms import Forces, State, Term
from hhosolve.mesh.proximity import face_frames

_LATELY = 0.1
"""The share of the load over which a corner's way is taken."""
_FAR = 0.25
"""A slide, over the size of the cells, within which a corner may meet a vertex."""


class Snag(Term):
    """A corner presses a valley into the surface. The true valley moves with it, but a mesh's stays at a vertex."""

    def __init__(self, problem: Problem, body: RigidBody, corners: Contact) -> None:
        self._problem = problem
        self._body = body
        self._corners = corners

    def add_forces(self, state: State, forces: Forces) -> None:
        pass

    def warnings(self, state: State, scale: float) -> list[str]:
        corners = self._corners
        closed = np.flatnonzero(corners.at(state).pressure)
        if not len(closed):
            return []
        slid = (corners.worn(state)[closed, 0] > _FAR * corners.pairing.length[closed]).any()
        slides = self._moves_along(state) and (slid or not corners.law.friction)
        text = (
            f"a sharp corner of '{self._body.body.name}' slides over the rubber. It catches at the vertices of the "
            "mesh, so the force along the slide may be far too large; round the corner with a `fillet`"
        )
        return [text] if slides else []

    def _moves_along(self, state: State) -> bool:
        """Whether a closed corner has lately been moved far, and more along the undeformed surface than across it."""
        pairing = self._corners.pairing
        now = self._corners.at(state)
        mesh = self._problem.mesh
        faces, forces = now.gaps.on_other_side(now.pressure)
        pressed = mesh.faces[faces[forces.argmax()]]
        normal = face_frames(mesh.points[pressed][None], np.ones(1))[0, -1]
        corner = now.pressure.argmax()
        times = max(0.0, state.t - _LATELY * self._problem.end), state.t
        before, after = (self._body.pose_at(t, state.globals).forward(pairing.places[corner]) for t in times)
        across = float((after - before) @ normal)
        along = np.linalg.norm(after - before - across * normal)
        return bool(along > max(abs(across), _FAR * pairing.length[corner]))
