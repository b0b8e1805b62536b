"""Where the deck's prescribed motion alone puts its rigid bodies, before anything is solved."""

from __future__ import annotations

from typing import NamedTuple

import numpy as np

from hhosolve.arrays import Floats
from hhosolve.deck import BodiesDeck, Deck
from hhosolve.deck.bodies import RigidBody
from hhosolve.errors import Mistakes
from hhosolve.geometry.rotations import rotation
from hhosolve.mesh import Mesh
from hhosolve.model.fields import Field, with_length
from hhosolve.model.surfaces import build_surfaces
from hhosolve.obstacles.surface import Surface
from hhosolve.results.bodies import BodyDrawing

_SAMPLES = 41


class Poses(NamedTuple):
    """A body at several values of t. A point X of it is then at about + displacement + R (X - about)."""

    about: Floats
    displacement: Floats
    """(times, dim)"""
    R: Floats
    """(times, dim, dim)"""

    def moved(self, X: Floats) -> Floats:
        """(times, points, dim)"""
        return self.about + self.displacement[:, None] + (X - self.about) @ self.R.mT

    def seen_from_body(self, x: Floats) -> Floats:
        """(times, points, dim): the inverse of `moved`."""
        return self.about + (x - self.about - self.displacement[:, None]) @ self.R


def pose_times(deck: Deck | BodiesDeck) -> Floats:
    """From 0 to the end of the load, with the times at which short curves turn."""
    turns = [t for rows in deck.curves.values() if len(rows) < _SAMPLES for t, _ in rows]
    return np.unique(np.clip([*np.linspace(0, deck.load_steps.end, _SAMPLES), *turns], 0, deck.load_steps.end))


def prescribed_poses(deck: Deck | BodiesDeck, body: RigidBody, dim: int, times: Floats) -> Poses:
    """A freedom that is not prescribed stays at 0."""

    def history(key: str) -> Floats:
        given = body.components(key)
        field = Field(tuple(deck.compile_load(given.get(axis, 0.0)) for axis in "xyz"), deck.load_steps.end)
        return np.nan_to_num([field(np.zeros((1, dim)), t)[0] for t in times], posinf=0, neginf=0)

    R = np.array([rotation(vector)[:dim, :dim] for vector in history("rotation")])
    return Poses(np.array(with_length(body.about or (0.0,) * dim, dim)), history("displacement")[:, :dim], R)


def drawing(deck: Deck | BodiesDeck, name: str, surface: Surface | None, mesh: Mesh) -> BodyDrawing:
    """A body at rest. A plane is drawn wide enough to pass the rubber throughout its prescribed motion."""
    poses = prescribed_poses(deck, deck.rigid_bodies[name], mesh.dim, pose_times(deck))
    if surface is None:
        return BodyDrawing(name, poses.about, np.zeros((0, mesh.dim)), np.zeros((0, mesh.dim), np.int64))
    swept = poses.seen_from_body(np.array([mesh.points.min(axis=0), mesh.points.max(axis=0)]))
    return BodyDrawing(name, poses.about, *surface.drawing(np.array([swept.min(axis=(0, 1)), swept.max(axis=(0, 1))])))


def staged_drawings(deck: BodiesDeck, mesh: Mesh) -> dict[str, list[BodyDrawing]]:
    """The bodies by a picture's title: at the start, at the end, and at their furthest if that is in between."""
    times = pose_times(deck)
    box = np.array([mesh.points.min(axis=0), mesh.points.max(axis=0)])
    surfaces = build_surfaces(deck.rigid_bodies, mesh.dim, deck.model == "axisymmetric")
    mistakes = Mistakes()
    stages: list[list[BodyDrawing]] = [[] for _ in times]
    travel = np.zeros(len(times))
    for name, body in deck.rigid_bodies.items():
        with mistakes.at("rigid_bodies", name, "about"):
            poses = prescribed_poses(deck, body, mesh.dim, times)
            at_rest = drawing(deck, name, surfaces[name], mesh)
            swept = poses.seen_from_body(box)
            moved = poses.moved(np.vstack([poses.about, at_rest.points]))
            travel = np.maximum(travel, np.linalg.norm(swept - swept[0], axis=-1).max(axis=1))
            for stage, x in zip(stages, moved, strict=True):
                stage.append(BodyDrawing(name, x[0], x[1:], at_rest.facets))
    mistakes.raise_any()

    shown = {"at the start" if travel.any() else "at rest": stages[0]}
    if travel.max() > 1.1 * travel[-1]:
        shown[f"at their furthest, t = {times[travel.argmax()]:.3g}"] = stages[travel.argmax()]
    return shown | ({"at the end": stages[-1]} if travel.any() else {})
