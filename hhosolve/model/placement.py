"""Checks on where the rigid bodies stand and go: one that swallows the rubber, and a contact that cannot close."""

from __future__ import annotations

from collections.abc import Mapping

import numpy as np

from hhosolve.arrays import Floats, Ints
from hhosolve.deck import Deck
from hhosolve.deck.bodies import RigidBody
from hhosolve.deck.loads import LOAD_KINDS
from hhosolve.errors import InputError, Mistakes
from hhosolve.geometry.simplices import area_vectors
from hhosolve.hho import reference
from hhosolve.mesh import Mesh, bodies, find_boundary
from hhosolve.model.buried import check_buried
from hhosolve.model.fields import Field, sample_points
from hhosolve.model.poses import Poses, pose_times, prescribed_poses
from hhosolve.obstacles import Plane, Surface

_SUSPECT = 1 / 2
"""The share of the rubber inside a body from which there is a warning."""
_SWALLOWED = 2 / 3
"""The share from which the body is refused."""
_FACING = 0.75
"""The share of the overlapping faces that must look towards the body, for a deep overlap to count as a fit."""
_LOADED_REACH = 5
"""How far loads are taken to move the rubber at most, over its size."""
_TOUCHING = 1e-6
_MOST_SAMPLES = 3000


def check_placement(deck: Deck, mesh: Mesh, surfaces: Mapping[str, Surface | None]) -> list[str]:
    """Returns warnings, and refuses a body on the wrong side of its surface. The deck's names and vectors are valid."""
    if not any(surfaces.values()):
        return []
    times = pose_times(deck)
    mistakes = Mistakes()
    warnings = []
    poses = {name: prescribed_poses(deck, body, mesh.dim, times) for name, body in deck.rigid_bodies.items()}
    touching = [
        (contact, surface, np.unique(np.concatenate([find_boundary(mesh, name) for name in contact.boundary])))
        for contact in deck.contact
        if (surface := surfaces.get(contact.with_))
    ]
    gaps = [_least_gaps(mesh, faces, surface, poses[contact.with_]) for contact, surface, faces in touching]
    overlap = max((-least[0] for least, _ in gaps), default=0.0)
    reach = _reach(deck, mesh, poses, max(overlap, 0.0))
    for (contact, surface, faces), (least, doubt) in zip(touching, gaps, strict=True):
        name = contact.with_
        body = deck.rigid_bodies[contact.with_]
        with mistakes.at("rigid_bodies", name):
            warnings += _check_side(mesh, faces, name, body, surface, poses[name])
            warnings += check_buried(mesh, name, surface, poses[name])
        apart = least.min() - doubt > reach[name]
        leaves = reach[name] <= _TOUCHING * mesh.size < least[-1] - least[0] and least.argmin() == 0
        if (apart or leaves) and not body.given("force", "moment"):
            how = "only moves away from" if leaves else f"comes no nearer than {least.min():.3g} to"
            warnings.append(
                f"The contact '{contact.label}' may never close: '{name}' {how} '{'+'.join(contact.boundary)}', and "
                "nothing else is likely to bring them together. Check its place and its motion with "
                "`hhosolve mesh --plot`."
            )
    mistakes.raise_any()
    return list(dict.fromkeys(warnings))


def _check_side(mesh: Mesh, faces: Ints, name: str, body: RigidBody, surface: Surface, poses: Poses) -> list[str]:
    """A thin sleeve may lie wholly inside its shaft. Its faces that touch then look towards the shaft."""
    start = Poses(poses.about, poses.displacement[:1], poses.R[:1])
    part = bodies(mesh)
    owners = mesh.face_cells[faces, 0]
    cells = _some(np.flatnonzero(np.isin(part, part[owners])))
    gap = surface.distance(start.seen_from_body(mesh.centroids[cells])[0]).gap
    share = np.average(gap < 0, weights=mesh.volumes[cells])
    behind, normal, _ = surface.distance(start.seen_from_body(mesh.centroids[owners])[0])
    if share < _SUSPECT or (behind >= 0).all():
        return []
    corners = mesh.points[mesh.faces[faces]]
    areas = area_vectors(corners)
    outward = areas * np.sign(np.einsum("fi,fi->f", areas, corners[:, 0] - mesh.centroids[owners]))[:, None]
    towards = np.einsum("fi,fi->f", outward @ start.R[0], normal)[behind < 0]
    fits = -towards[towards < 0].sum() > _FACING * np.abs(towards).sum() and -gap.min() < mesh.size
    if body.plane:
        remedy = "the plane's normal must point towards the rubber, so reverse it or move the plane"
    elif body.hollow:
        remedy = "`hollow: true` makes all that is outside the surface solid, so remove it or move the body"
    else:
        remedy = "if the rubber belongs inside this surface, set `hollow: true`; or else move the body"
    if share > _SWALLOWED and not fits:
        raise InputError(
            f"{share:.0%} of the rubber starts inside this body; {remedy}. For an interference fit this deep, name "
            "only the faces that look towards the body in `contact`"
        )
    return [
        f"{share:.0%} of the rubber starts inside '{name}'. That is taken for an interference fit. If not: {remedy}."
    ]


def _least_gaps(mesh: Mesh, faces: Ints, surface: Surface, poses: Poses) -> tuple[Floats, float]:
    """(times,): the least gap of the undeformed faces; and how much nearer the body may come between the samples."""
    xi = np.vstack([np.eye(mesh.dim, mesh.dim - 1), reference.quadrature(mesh.dim - 1, 4).points])
    points = mesh.positions(xi, mesh.faces[faces])
    size = float(np.linalg.norm(np.ptp(points, axis=1), axis=-1).max())
    if isinstance(surface, Plane):
        seen = poses.seen_from_body(points.reshape(-1, mesh.dim))
        return ((seen - surface.point) @ surface.normal).min(axis=1), 0.01 * size

    # One point stands for each cube of a grid, so that the cost is bounded.
    points = points.reshape(-1, mesh.dim)
    spacing = 0.0
    while len(points) > _MOST_SAMPLES:
        spacing = 1.5 * spacing or mesh.size / 300
        points = points[np.unique(np.floor(points / spacing), axis=0, return_index=True)[1]]
    seen = poses.seen_from_body(points)
    strides = np.linalg.norm(np.diff(seen, axis=0), axis=-1).max(axis=1)
    new = np.append(True, strides > 0)
    least = np.array([surface.distance(x).gap.min() for x in seen[new]])[np.cumsum(new) - 1]
    return least, size / 4 + 2 * spacing + strides.max() / 2


def _reach(deck: Deck, mesh: Mesh, poses: Mapping[str, Poses], overlap: float) -> dict[str, float]:
    """For each body, a generous guess at how far all else can move the rubber.

    A prescribed travel d makes a pad of thickness h and size L bulge by some d L / h, and a strut bow by sqrt(d L).
    """
    conditions = deck.boundary_conditions
    loaded = (
        deck.body_force is not None
        or any(condition.given(*LOAD_KINDS) for condition in conditions)
        or any(body.given("force", "moment") for body in deck.rigid_bodies.values())
    )
    travel = overlap
    for condition in conditions:
        if given := condition.displacement:
            faces = _some(np.concatenate([find_boundary(mesh, name) for name in condition.boundary]))
            field = Field.of(deck, list(given.values() if isinstance(given, dict) else given))
            X = sample_points(mesh, mesh.faces[faces])
            travel = max(travel, *(np.linalg.norm(field(X, t), axis=-1).max() for t in pose_times(deck)))
    X = _some(mesh.points)
    motion = {name: np.linalg.norm(pose.moved(X) - X, axis=-1).max() for name, pose in poses.items()}
    bonded = {condition.bonded for condition in conditions}
    slenderness = mesh.size * mesh.face_areas[mesh.boundary_faces].sum() / (2 * mesh.volumes.sum())

    reach = {}
    for name in poses:
        d = max([travel, *(moves for other, moves in motion.items() if other != name or other in bonded)])
        d = 0.0 if d < _TOUCHING * mesh.size else d
        spread = min(max(d * slenderness, np.sqrt(d * mesh.size)), mesh.size)
        reach[name] = 2 * d + spread + loaded * _LOADED_REACH * mesh.size
    return reach


def _some(items: np.ndarray) -> np.ndarray:
    return items[:: len(items) // _MOST_SAMPLES + 1]
