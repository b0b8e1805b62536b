"""Finding the bodies that the supports leave free to move rigidly."""

from __future__ import annotations

import numpy as np

from hhosolve.arrays import Floats, Ints
from hhosolve.errors import Mistakes
from hhosolve.geometry.graphs import component_labels
from hhosolve.geometry.rigid_modes import rigid_modes
from hhosolve.mechanics.problem import Loose, Problem
from hhosolve.mesh import bodies
from hhosolve.mesh.record import format_point

_FREE = 1e-10
"""The share of a motion's mean square that the supports may see while it still counts as free."""
_MOST_REPORTED = 5


def loose_bodies(problem: Problem, remove: bool) -> list[Loose]:
    """Raises `InputError` for one that has no contact to hold it, unless its rigid motions are to be removed."""
    mesh = problem.mesh
    group = _groups(problem)
    count = group.max() + 1
    corners = mesh.points[mesh.cells]
    of_faces = group[mesh.face_cells[:, 0]]
    low = np.full((count, mesh.dim), np.inf)
    high = np.full((count, mesh.dim), -np.inf)
    np.minimum.at(low, group, corners.min(axis=1))
    np.maximum.at(high, group, corners.max(axis=1))
    centres = (low + high) / 2
    sizes = np.linalg.norm(high - low, axis=1)
    values, vectors = np.linalg.eigh(_gram(problem, of_faces, centres, sizes))
    free = values <= _FREE * values[:, -1:]

    carried = [body.bonded for body in problem.bodies if any(pair.body == body.name for pair in problem.contacts)]
    touching = {int(n) for faces in (*(pair.all_faces for pair in problem.contacts), *carried) for n in of_faces[faces]}
    surface = np.setdiff1d(mesh.boundary_faces, problem.model.axis_faces(mesh))
    mistakes = Mistakes()
    loose = []
    for number in np.flatnonzero(free.any(axis=1)):
        motions = vectors[number][:, free[number]].T
        size = sizes[number]
        if number in touching or remove:
            scaled = motions / np.where(np.arange(motions.shape[1]) < mesh.dim, 1, size)
            loose.append(Loose(surface[of_faces[surface] == number], centres[number], scaled, number not in touching))
        elif free[:number].any(axis=1).sum() - len(loose) < _MOST_REPORTED:
            around = f"one of {count} unconnected bodies, around {format_point(centres[number])},"
            mistakes.add(
                f"{'the body' if count == 1 else around} is free to move as a rigid body: it can "
                f"{_describe(motions, centres[number], size)}; hold it with a displacement or a symmetry, or, if its "
                "loads balance, set remove_rigid_motions: true",
                "boundary_conditions",
            )
    mistakes.raise_any()
    return loose


def _groups(problem: Problem) -> Ints:
    """(cells,): a number for each set of bodies that ties and rigid bodies join."""
    mesh = problem.mesh
    body = bodies(problem.mesh)
    of_faces = body[mesh.face_cells[:, 0]]
    pairs = [np.column_stack([tie.faces[tie.pieces.first], tie.others[tie.pieces.second]]) for tie in problem.ties]
    pairs += [np.column_stack([each.bonded, np.roll(each.bonded, 1)]) for each in problem.bodies]
    return component_labels(body.max() + 1, of_faces[np.vstack(pairs)])[body] if pairs else body


def _gram(problem: Problem, of_faces: Ints, centres: Floats, sizes: Floats) -> Floats:
    """(groups, modes, modes): the products of the rigid modes' constrained components."""
    mesh = problem.mesh
    modes = problem.mesh.dim * (problem.mesh.dim + 1) // 2
    gram = np.zeros((len(sizes), modes, modes))
    for support in (support for support in problem.supports if support.body is None):
        owner = of_faces[support.faces]
        X = (mesh.points[mesh.faces[support.faces]] - centres[owner, None]) / sizes[owner, None, None]
        seen = rigid_modes(X) @ support.directions.T
        np.add.at(gram, owner, np.einsum("mfvh,nfvh->fmn", seen, seen))
    for body in (body for body in problem.bodies if len(body.bonded)):
        owner = of_faces[body.bonded[0]]
        at_centre = rigid_modes((body.about - centres[owner]) / sizes[owner])
        seen = np.hstack([at_centre, np.eye(modes)[:, mesh.dim :]])[:, ~body.free]
        gram[owner] += seen @ seen.T
    if problem.model.axisymmetric:  # a ring stretches as it moves outwards or rolls, so it is rigid only along its axis
        gram = np.maximum(gram[:, 1:2, 1:2], 0) * np.diag([0.0, 1.0, 0.0]) + np.diag([1.0, 0.0, 1.0])
    return gram


def _describe(motions: Floats, centre: Floats, size: float) -> str:
    """`motions` are orthonormal rows: a translation, then a rotation about the centre."""
    dim = len(centre)
    mixing, strengths, _ = np.linalg.svd(motions[:, dim:])
    turning = int((strengths > 1e-6).sum())
    rotations, translations = np.split(mixing.T @ motions, [turning])
    words = [f"slide along {_direction(along)}" for along in _tidy_basis(translations[:, :dim])]
    for axis in _tidy_basis(rotations[:, dim:]):
        shift = np.linalg.lstsq(rotations[:, dim:].T, axis)[0] @ rotations[:, :dim]
        offset = np.cross(axis, shift) if dim == 3 else axis[0] * np.array([-shift[1], shift[0]])
        point = format_point(np.round(centre / size + offset, 9) * size + 0.0)
        words.append(f"rotate about {point}" if dim == 2 else f"rotate about {_direction(axis)} through {point}")
    return ", ".join(words)


def _tidy_basis(rows: Floats) -> list[Floats]:
    """An orthonormal basis of the rows' span that holds the coordinate axes wherever it can."""
    projector = np.linalg.pinv(rows) @ rows
    basis = []
    for _ in rows:
        lengths = np.linalg.norm(projector, axis=1)
        basis.append(projector[longest := np.round(lengths, 6).argmax()] / lengths[longest])
        projector = projector - np.outer(basis[-1], basis[-1])
    return basis


def _direction(vector: Floats) -> str:
    return (
        "xyz"[np.abs(vector).argmax()] if np.abs(vector).max() > 1 - 1e-6 else format_point(np.round(vector, 4) + 0.0)
    )
