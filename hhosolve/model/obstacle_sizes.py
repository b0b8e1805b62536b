"""Smaller cells where a rigid body would touch only a few faces of a mesh whose size the deck leaves open."""

from __future__ import annotations

from collections.abc import Iterator
from typing import NamedTuple

import numpy as np

from hhosolve.arrays import Floats, Ints
from hhosolve.deck import Deck
from hhosolve.deck.geometry import RefinedZone
from hhosolve.errors import InputError
from hhosolve.mechanics.surface.points import face_sizes
from hhosolve.mesh import Mesh, find_boundary
from hhosolve.model.geometry import is_generated
from hhosolve.model.poses import Poses, pose_times, prescribed_poses
from hhosolve.model.surfaces import build_surfaces
from hhosolve.obstacles import Surface
from hhosolve.obstacles.overlap import DIVISIONS, lattice, least_gaps

_FACES = {2: 6.0, 3: 2.5}
"""By dimension: as many faces are to lie along the radius of a contact zone."""
_MARGIN = 1.2
"""The radius of a refined ball, over that of the zone."""
_WORTHWHILE = 0.6
"""The cells must shrink to at most this share of their size."""
_FINEST = 0.01
"""They shrink to no less than this share."""
_MOST_CELLS = 1000
"""About as many fill the balls of one contact at most."""
_CELLS_IN_BALL = {2: 7.3, 3: 19.0}
"""Of a ball whose radius is the size of the cells."""
_PRESSED = 0.3
"""Under a force, the zone is taken to have this share of the radius of the body."""


class _Zone(NamedTuple):
    centre: Floats
    radius: float
    size: float
    """Of the faces that are there."""


def obstacle_refinements(deck: Deck, mesh: Mesh) -> tuple[RefinedZone, ...]:
    """Balls round the overlaps of the undeformed rubber with each body along its prescribed path."""
    geometry = deck.geometry
    scripted = geometry.file is not None and geometry.file.suffix.lower() == ".geo"
    if geometry.size is not None or geometry.refine or scripted or not is_generated(geometry):
        return ()
    bodies = {name: body for name, body in deck.rigid_bodies.items() if body.given("shapes", "file")}
    balls: list[RefinedZone] = []
    try:
        surfaces = build_surfaces(bodies, mesh.dim, deck.model == "axisymmetric")
        for contact in deck.contact:
            if surface := surfaces.get(contact.with_):
                body = bodies[contact.with_]
                faces = np.unique(np.concatenate([find_boundary(mesh, name) for name in contact.boundary]))
                poses = prescribed_poses(deck, body, mesh.dim, pose_times(deck))
                balls += _balls(list(_zones(mesh, faces, surface, poses, bool(body.force))), mesh.dim)
    except InputError:  # the problem reports it, at its place in the deck
        return ()
    return tuple(balls)


def _zones(mesh: Mesh, faces: Ints, surface: Surface, poses: Poses, forced: bool) -> Iterator[_Zone]:
    """One for each pose that overlaps the rubber. A forced body has one where it is nearest, whatever its pose."""
    vertices = mesh.faces[faces]
    sizes = face_sizes(mesh, faces)
    nodes = mesh.positions(lattice(mesh.dim), vertices).reshape(-1, mesh.dim)
    extent = float(np.ptp(surface.drawing(np.zeros((2, mesh.dim))).points, axis=0).max())
    stacked = np.hstack([poses.displacement, poses.R.reshape(len(poses.R), -1)])
    for index in np.sort(np.unique(stacked, axis=0, return_index=True)[1]):
        pose = Poses(poses.about, poses.displacement[[index]], poses.R[[index]])

        def gaps_at(some: Ints, xi: Floats, pose: Poses = pose) -> Floats:
            x = mesh.positions(xi, vertices[some]).reshape(-1, mesh.dim)
            return surface.distance(pose.seen_from_body(x)[0]).gap.reshape(xi.shape[:2])

        gaps, xi = least_gaps(gaps_at, sizes, mesh.dim)
        face = gaps.argmin()
        depth = -gaps[face]
        size = sizes[face]
        if depth <= 1e-6 * size and not forced:
            continue
        deepest = mesh.positions(xi[[face]], vertices[[face]])[0]
        bend = np.linalg.eigvalsh(surface.distance(pose.seen_from_body(deepest)[0]).curvature)[0, -1]
        radius = max(1 / bend + depth, 0.0) if bend * extent > 1 else extent
        at_nodes = surface.distance(pose.seen_from_body(nodes)[0]).gap
        within = np.vstack([deepest, nodes[at_nodes < max(-depth, 0.0) + 1e-6 * size]])
        centre = (within.min(axis=0) + within.max(axis=0)) / 2
        unseen = _PRESSED * radius if forced else min(np.sqrt(2 * radius * depth), size / DIVISIONS)
        yield _Zone(centre, max(np.linalg.norm(within - centre, axis=1).max(), unseen), size)


def _balls(zones: list[_Zone], dim: int) -> list[RefinedZone]:
    """Balls of one size, that of the widest zone. A long path gets larger cells, so that their number is bounded."""
    if not zones:
        return []
    zones = sorted(zones, key=lambda zone: -zone.radius)
    radius = max(zones[0].radius, _FINEST * zones[0].size)
    present = zones[0].size
    centres = np.array([zones[0].centre])
    for zone in zones[1:]:
        if np.linalg.norm(centres - zone.centre, axis=1).min() + zone.radius > _MARGIN * radius:
            centres = np.vstack([centres, zone.centre])
    affordable = _MARGIN * radius * (len(centres) * _CELLS_IN_BALL[dim] / 2 / _MOST_CELLS) ** (1 / dim)
    size = float(f"{max(radius / _FACES[dim], affordable, _FINEST * present):.2g}")
    if size > _WORTHWHILE * present:
        return []
    return [
        RefinedZone.model_construct(center=tuple(centre), radius=float(_MARGIN * radius), size=size)
        for centre in centres.tolist()
    ]
