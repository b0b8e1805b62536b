"""A deck's boundary conditions as supports and loads on faces."""

from __future__ import annotations

from collections.abc import Iterator, Mapping
from itertools import combinations

import numpy as np

from hhosolve.arrays import Floats, Ints
from hhosolve.deck import Deck
from hhosolve.deck.loads import SUPPORT_KINDS, BoundaryCondition
from hhosolve.errors import InputError, Mistakes
from hhosolve.hho import Model
from hhosolve.mechanics.problem import Support, SurfaceLoad
from hhosolve.mesh import Mesh, find_boundary
from hhosolve.mesh.record import format_point
from hhosolve.model.fields import Field, finite, sample_points, sample_times, with_length
from hhosolve.model.loads import beside_supports, build_load

_FLATNESS = 1e-4
"""How far a plane of symmetry may stray from a plane, over its size. Coordinates in files are often rounded."""


def build_conditions(deck: Deck, mesh: Mesh, model: Model) -> tuple[list[Support], list[SurfaceLoad]]:
    mistakes = Mistakes()
    supports: list[tuple[int, Support]] = []
    loads: list[tuple[int, SurfaceLoad]] = []
    for index, condition in enumerate(deck.boundary_conditions):
        if condition.bonded and condition.bonded not in deck.rigid_bodies:
            continue  # a tie
        faces = {}
        about = np.zeros(mesh.dim)
        for name in condition.boundary:
            with mistakes.at("boundary_conditions", index, "boundary"):
                faces[name] = _off_axis(mesh, model, condition, name)
        with mistakes.at("boundary_conditions", index, "about"):
            if condition.about:
                about = np.array(with_length(condition.about, mesh.dim))
        with mistakes.at("boundary_conditions", index, condition.kind):
            if condition.kind in SUPPORT_KINDS:
                supports += [(index, support) for support in _supports(deck, mesh, condition, faces, about)]
            elif faces:
                loads.append((index, build_load(deck, mesh, model, condition, faces)))

    for (_, first), (index, second) in combinations(supports, 2):
        with mistakes.at("boundary_conditions", index):
            _check_agreement(deck, mesh, first, second)
    held = [support for _, support in supports]
    acting = []
    for index, load in loads:
        with mistakes.at("boundary_conditions", index):
            acting.append(beside_supports(deck, mesh, load, held))
    mistakes.raise_any()
    if len(axis := model.axis_faces(mesh)):
        held.append(Support("", axis, np.eye(1, 2), Field.of(deck, [0.0]), np.zeros(2)))
    return held, acting


def _off_axis(mesh: Mesh, model: Model, condition: BoundaryCondition, name: str) -> Ints:
    """A boundary's faces but for those on the axis of a ring, which are no part of the body's surface.

    The axis alone may be named in a condition that says what holds there anyway.
    """
    faces = find_boundary(mesh, name)
    if len(surface := np.setdiff1d(faces, model.axis_faces(mesh))):
        return surface
    if condition.kind != "symmetry" and condition.displacement != {"x": 0}:
        raise InputError(
            f"'{name}' lies on the axis, a line inside the body that has no area to bear a load or a support; "
            "the axis is already held radially, and needs no condition"
        )
    return faces


def _supports(
    deck: Deck, mesh: Mesh, condition: BoundaryCondition, boundaries: Mapping[str, Ints], about: Floats
) -> Iterator[Support]:
    given = condition.displacement
    axes = "xyz"[: mesh.dim]
    if condition.bonded:
        for name, faces in boundaries.items():
            yield Support(name, faces, np.eye(mesh.dim), Field.of(deck, [0.0] * mesh.dim), about, body=condition.bonded)
        return
    if condition.symmetry:
        for name, faces in boundaries.items():
            yield Support(name, faces, _plane_normal(mesh, name, faces)[None], Field.of(deck, [0.0]), about, True)
        return
    if given is None:
        raise NotImplementedError(f"no support is built for the key {condition.kind}")
    components = given if isinstance(given, dict) else dict(zip(axes, with_length(given, mesh.dim), strict=True))
    if not set(components) <= set(axes):
        raise InputError("the mesh is 2D, so there is no component z")
    directions = np.eye(mesh.dim)[[axes.index(axis) for axis in components]]
    field = Field.of(deck, list(components.values()))
    for name, faces in boundaries.items():
        yield Support(name, faces, directions, finite(field, deck, sample_points(mesh, mesh.faces[faces])), about)


def _plane_normal(mesh: Mesh, name: str, faces: Ints) -> Floats:
    points = mesh.points[np.unique(mesh.faces[faces])]
    if mesh.midpoints is not None and mesh.offsets[edges := np.unique(mesh.edges_of(mesh.faces[faces]))].any():
        points = np.vstack([points, mesh.midpoints[edges]])
    points = points - points.mean(axis=0)
    normal = np.linalg.svd(points, full_matrices=False)[2][-1]
    if (stray := np.abs(points @ normal).max()) > _FLATNESS * np.linalg.norm(np.ptp(points, axis=0)):
        raise InputError(
            f"'{name}' is not flat: it strays {stray:.3g} from the nearest plane; give each plane a name of its own"
        )
    return np.round(normal, 14)


def _check_agreement(deck: Deck, mesh: Mesh, first: Support, second: Support) -> None:
    """Two supports may share a face if one displacement satisfies both."""
    if not len(shared := np.intersect1d(first.faces, second.faces, assume_unique=True)):
        return
    if first.body != second.body:
        raise InputError(
            f"conflicting conditions: '{second.name}' and the earlier '{first.name}' share faces that are bonded to "
            f"'{first.body or second.body}'; give the motion to that body, or select faces that do not overlap"
        )
    X = sample_points(mesh, mesh.faces[shared])
    directions = np.vstack([first.directions, second.directions])
    for t in sample_times(deck, X):
        values = np.concatenate([first.values(X, t), second.values(X, t)], axis=-1)
        clash = np.abs(values - values @ directions @ np.linalg.pinv(directions, rcond=1e-4)).max(axis=-1)
        if clash.max() > 1e-6 * np.abs(values).max() + 1e-12 * mesh.size:
            place = format_point(X.reshape(-1, mesh.dim)[clash.argmax()])
            raise InputError(
                f"conflicting conditions: '{second.name}' and the earlier '{first.name}' prescribe different "
                f"displacements on the same faces, as at {place}; make them agree, or select faces that do not overlap"
            )
