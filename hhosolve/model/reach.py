"""Refusing a rigid body that is far out of the rubber's reach, or whose force no contact can bear."""

from __future__ import annotations

from collections.abc import Sequence

import numpy as np

from hhosolve.arrays import Floats
from hhosolve.deck import Deck
from hhosolve.errors import InputError, Mistake, Mistakes
from hhosolve.mechanics.problem import Body, ContactPair
from hhosolve.mesh import Mesh
from hhosolve.mesh.record import format_point
from hhosolve.model.poses import pose_times
from hhosolve.obstacles import Plane, Surface

_SAMPLES = 200
_STATIONS = 20
_ROUNDING = 1e-6


def check_reach(deck: Deck, mesh: Mesh, bodies: Sequence[Body], contacts: Sequence[ContactPair]) -> None:
    times = pose_times(deck)
    mistakes = Mistakes()
    for body in bodies:
        pairs = [pair for pair in contacts if pair.body == body.name]
        motion = np.array([body.motion(body.about, t) for t in times])
        with mistakes.at("rigid_bodies", body.name):
            _check_travel(motion, mesh, deck.limits.distance)
            if not pairs or body.surface is None:
                continue
            X = mesh.points[np.unique(mesh.faces[np.concatenate([pair.faces for pair in pairs])])]
            X = X[:: len(X) // _SAMPLES + 1] - motion[0, : mesh.dim]
            _check_gap(float(body.surface.distance(X).gap.min()), mesh, deck.limits.distance)
            if not len(body.bonded) and not motion[:, mesh.dim :].any():
                _check_force(body, body.surface, X, times, max(pair.friction for pair in pairs))
    mistakes.raise_any()


def _check_travel(motion: Floats, mesh: Mesh, limit: float) -> None:
    """`motion` is (times, freedoms): the translations, then the rotations."""
    travel = np.abs(motion[:, : mesh.dim]).max()
    turn = np.abs(motion[:, mesh.dim :]).max()
    if travel > limit * mesh.size:
        raise InputError(Mistake(f"the body moves by {travel:.3g}, {_beyond(mesh, limit)}", ("displacement",)))
    if turn > limit:
        message = f"the body turns by {turn:.3g} radians, and the limit is {limit:g}; if you mean it, raise"
        raise InputError(Mistake(f"{message} limits.distance", ("rotation",)))


def _check_gap(gap: float, mesh: Mesh, limit: float) -> None:
    if gap > limit * mesh.size:
        raise InputError(f"the body starts {gap:.3g} from the rubber, {_beyond(mesh, limit)}")


def _beyond(mesh: Mesh, limit: float) -> str:
    return (
        f"and the limit is {limit:g} times the rubber's size of {mesh.size:.3g}; check the units, or raise "
        "limits.distance"
    )


def _check_force(body: Body, surface: Surface, X: Floats, times: Floats, friction: float) -> None:
    """A contact pushes the body against its own normal, give or take the angle of friction.

    X are points of the faces that it may touch. They move in time, so a curved body is only judged by its first force.
    """
    dim = X.shape[1]
    free = body.free[:dim]
    is_plane = isinstance(surface, Plane)
    for t in times if is_plane else times[:2]:
        if not (force := body.loads(body.about, t)[:dim] * free).any():
            continue
        direction = force / np.linalg.norm(force)
        normals = surface.distance(X[:1] if is_plane else _passed(surface, X, direction)).normal
        what = f"the force {format_point(force + 0.0)} at t = {t:.3g}"
        if (normals @ direction).max() < -np.sin(np.arctan(friction)) - _ROUNDING:
            message = f"{what} pulls the body away from the rubber, and a contact cannot hold it back"
            raise InputError(Mistake(f"{message}; reverse the force, or bond the body to the rubber", ("force",)))
        borne = normals[0] * free
        across = direction - borne * (borne @ direction) / max(borne @ borne, _ROUNDING**2)
        if is_plane and np.linalg.norm(across) > _ROUNDING and not friction and not body.free[dim:].any():
            message = f"{what} slides the plane along the rubber, and without friction nothing holds it"
            raise InputError(Mistake(f"{message}; give the contact friction, or prescribe that motion", ("force",)))


def _passed(surface: Surface, X: Floats, direction: Floats) -> Floats:
    """The points X as the body sees them while it moves along the direction, until all of it has gone by."""
    ends = surface.drawing(np.array([X.min(axis=0), X.max(axis=0)])).points @ direction
    way = max((X @ direction).max() - ends.min(), 0.0)
    return (X - np.linspace(0, way, _STATIONS)[:, None, None] * direction).reshape(-1, X.shape[1])
