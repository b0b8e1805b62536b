"""A deck's boundary conditions as supports and loads on faces."""

from __future__ import annotations

from collections.abc import Iterator, Mapping
from itertools import combinations

import numpy as np

from hhosolve.arrays import Floats, Ints
from hhosolve.deck import Deck
from hhosolve.deck.loads import BoundaryCondition
from hhosolve.errors import InputError, Mistakes
from hhosolve.hho import Model
from hhosolve.mechanics.loads.supports import held_directions
from hhosolve.mechanics.problem import Support, SurfaceLoad
from hhosolve.mesh import Mesh, find_boundary
from hhosolve.mesh.record import area_vectors, format_point
from hhosolve.model.fields import Field, finite, sample_points, sample_times, vector, with_length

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
            about = np.array(with_length(condition.about, mesh.dim)) if condition.about else about
        with mistakes.at("boundary_conditions", index, condition.kind):
            if condition.kind in ("displacement", "symmetry", "bonded"):
                supports += [(index, support) for support in _supports(deck, mesh, condition, faces, about)]
            elif faces:
                loads.append((index, _load(deck, mesh, model, condition, faces)))

    for (_, first), (index, second) in combinations(supports, 2):
        with mistakes.at("boundary_conditions", index):
            _check_agreement(deck, mesh, first, second)
    held = [support for _, support in supports]
    acting = []
    for index, load in loads:
        with mistakes.at("boundary_conditions", index):
            acting.append(_acting(deck, mesh, load, held))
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
    if given is None:
        for name, faces in boundaries.items():
            yield Support(name, faces, _plane_normal(mesh, name, faces)[None], Field.of(deck, [0.0]), about, True)
        return
    components = given if isinstance(given, dict) else dict(zip(axes, with_length(given, mesh.dim), strict=True))
    if not set(components) <= set(axes):
        raise InputError("the mesh is 2D, so there is no component z")
    directions = np.eye(mesh.dim)[[axes.index(axis) for axis in components]]
    field = Field.of(deck, list(components.values()))
    for name, faces in boundaries.items():
        yield Support(name, faces, directions, finite(field, deck, sample_points(mesh, mesh.faces[faces])), about)


def _load(
    deck: Deck, mesh: Mesh, model: Model, condition: BoundaryCondition, boundaries: Mapping[str, Ints]
) -> SurfaceLoad:
    name = "+".join(boundaries)
    faces = np.unique(np.concatenate([np.zeros(0, np.int64), *boundaries.values()]))
    points = sample_points(mesh, mesh.faces[faces])
    if condition.kind in ("pressure", "volume_change"):
        if (mesh.face_cells[faces, 1] >= 0).any():
            raise InputError(f"'{name}' has faces inside the body, where a pressure has no side to push on")
        if keys := condition.given("volume_change", "enters"):
            _check_watertight(deck, model, keys[0])
        field = finite(Field.of(deck, [getattr(condition, condition.kind)]), deck, points)
        enters = np.array(with_length(condition.enters, mesh.dim)) if condition.enters else None
        return SurfaceLoad(name, faces, "pressure" if condition.kind == "pressure" else "volume_change", field, enters)
    field = finite(vector(deck, condition.traction or condition.force or (), mesh.dim), deck, points)
    if condition.force:
        field = field.scaled(1 / model.measures(mesh, mesh.faces[faces]).sum())
    return SurfaceLoad(name, faces, "traction", field)


def _check_watertight(deck: Deck, model: Model, key: str) -> None:
    if deck.method.name != "tHHO":
        raise InputError(f"{key} needs the watertight surface that only tHHO gives; remove method.name")
    if model.plane_stress:
        raise InputError(f"{key} needs a cavity that holds a fluid, and a sheet in plane stress is open on both sides")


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


def _acting(deck: Deck, mesh: Mesh, load: SurfaceLoad, supports: list[Support]) -> SurfaceLoad:
    """A load may share a face with a support if it has a part in a direction that is left free.

    A fluid that enters does not reach the other faces that are held.
    """
    supported, held, _ = held_directions(supports, mesh.dim)
    shared, _, among = np.intersect1d(load.faces, supported, assume_unique=True, return_indices=True)
    X = sample_points(mesh, mesh.faces[shared])
    traction = np.concatenate([load.values(X, t) for t in sample_times(deck, X)], axis=1)
    if load.enters is not None:
        traction = np.ones_like(traction)
    if load.kind != "traction":
        traction = traction * area_vectors(mesh.points[mesh.faces[shared]])[:, None]
    whole, free = (np.abs(part).max(axis=(1, 2)) for part in (traction, traction - traction @ held[among]))
    lost = shared[free < 1e-6 * whole]
    if load.enters is not None and len(lost) < len(load.faces):
        return _without(load, lost)
    if len(lost):
        names = ", ".join(f"'{support.name}'" for support in supports if np.isin(support.faces, lost).any())
        raise InputError(
            f"conflicting conditions: on {len(lost)} faces of '{load.name}' the load acts only in directions that "
            f"{names} holds, so it would do nothing; select faces that do not overlap"
        )
    return load


def untied(load: SurfaceLoad, tied: Ints) -> SurfaceLoad:
    """A fluid that enters does not seep into a tie."""
    return load if load.enters is None or np.isin(load.faces, tied).all() else _without(load, tied)


def _without(load: SurfaceLoad, faces: Ints) -> SurfaceLoad:
    return load._replace(faces=np.setdiff1d(load.faces, faces))
