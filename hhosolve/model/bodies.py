"""A deck's rigid bodies, contacts and ties as records on the mesh."""

from __future__ import annotations

from collections.abc import Mapping, Sequence

import numpy as np

from hhosolve.arrays import Floats, Ints
from hhosolve.deck import Deck
from hhosolve.deck.bodies import SELF, RigidBody
from hhosolve.errors import InputError, Mistake, Mistakes, suggest
from hhosolve.geometry.simplices import area_vectors
from hhosolve.hho import Model
from hhosolve.mechanics.loads.supports import held_directions
from hhosolve.mechanics.problem import Body, ContactPair, Support
from hhosolve.mesh import Mesh, find_boundary
from hhosolve.model.fields import Field, finite, with_length
from hhosolve.obstacles import Surface


def build_bodies(
    deck: Deck, mesh: Mesh, model: Model, supports: Sequence[Support], surfaces: Mapping[str, Surface | None]
) -> list[Body]:
    mistakes = Mistakes()
    bodies = []
    for name, record in deck.rigid_bodies.items():
        with mistakes.at("rigid_bodies", name):
            about = np.array(with_length(record.about, mesh.dim)) if record.about else np.zeros(mesh.dim)
            prescribed, loaded = (
                _by_freedom(record, keys, mesh.dim, model)
                for keys in (("displacement", "rotation"), ("force", "moment"))
            )
            motion, loads = (
                finite(Field.of(deck, [value or 0.0 for value in values]), deck, about[None])
                for values in (prescribed, loaded)
            )
            bonded = np.unique(
                np.concatenate([mesh.boundary_faces[:0], *(s.faces for s in supports if s.body == name)])
            )
            free = np.array([value is not None for value in loaded])
            bodies.append(Body(name, about, free, motion, loads, bonded, surfaces[name]))
    mistakes.raise_any()
    return bodies


def _by_freedom(record: RigidBody, keys: tuple[str, str], dim: int, model: Model) -> list[float | str | None]:
    """The translations and then the rotations, with None where the keys give nothing."""
    values: list[float | str | None] = []
    for key, axes in zip(keys, ("xyz"[:dim], "z" if dim == 2 else "xyz"), strict=True):
        given = record.components(key)
        whole = getattr(record, key)
        if not set(given) <= set(axes) or (isinstance(whole, tuple) and len(whole) != len(axes)):
            needs = (
                "one number, about z"
                if len(axes) == 1
                else f"the {dim} components {', '.join(axes)}, or some of them by name"
            )
            raise InputError(Mistake(f"the mesh is {dim}D, so this takes {needs}", (key,)))
        if model.axisymmetric and key != "displacement":
            if (
                (key == "rotation" and given.get("z"))
                or (key == "moment" and given)
                or (key == "force" and given.get("x"))
            ):
                raise InputError(
                    Mistake("a rigid ring can only move along its axis, y; a twist needs a 3D model", (key,))
                )
            given = {axis: value for axis, value in given.items() if axis == "y"}
        values += [given.get(axis) for axis in axes]
    return values


def build_contacts(deck: Deck, mesh: Mesh, model: Model, supports: Sequence[Support], tied: Ints) -> list[ContactPair]:
    """Faces that are no free surface take no part: the axis, the planes of symmetry, and the `tied` faces."""
    mistakes = Mistakes()
    contacts = []
    hidden = np.concatenate([model.axis_faces(mesh), tied, *(s.faces for s in supports if s.symmetry)])
    for index, contact in enumerate(deck.contact):
        faces = others = mesh.boundary_faces[:0]
        rigid = contact.with_ in deck.rigid_bodies
        with mistakes.at("contact", index, "boundary"):
            faces = outer_faces(
                mesh, contact.boundary, np.union1d(hidden, _pinned(mesh, supports)) if rigid else hidden
            )
        with mistakes.at("contact", index, "with"):
            if not rigid:
                others = faces if contact.with_ == SELF else other_side(deck, mesh, contact.with_, hidden)
                _check_partners(deck, faces, others, supports)
        contacts.append(ContactPair(contact.label, faces, contact.with_ if rigid else None, others, contact.friction))
    mistakes.raise_any()
    return contacts


def outer_faces(mesh: Mesh, names: Sequence[str], hidden: Ints) -> Ints:
    faces = np.unique(np.concatenate([find_boundary(mesh, name) for name in names]))
    listed = ", ".join(f"'{name}'" for name in names)
    if (mesh.face_cells[faces, 1] >= 0).any():
        raise InputError(
            f"{listed} has faces inside the body, where parts are glued; to keep touching shapes apart, set "
            "geometry.glue: false"
        )
    if not len(faces := np.setdiff1d(faces, hidden)):
        raise InputError(
            f"every face of {listed} is supported, bonded or on the axis, so none is free to touch anything"
        )
    return faces


def other_side(deck: Deck, mesh: Mesh, name: str, hidden: Ints) -> Ints:
    try:
        find_boundary(mesh, name)
    except InputError:
        known = [*deck.rigid_bodies, *mesh.boundaries, SELF]
        raise InputError(f"'{name}' is neither a rigid body nor a boundary; {suggest(name, known)}") from None
    return outer_faces(mesh, [name], hidden)


def _check_partners(deck: Deck, faces: Ints, others: Ints, supports: Sequence[Support]) -> None:
    if deck.method.name != "tHHO":
        raise InputError("contact between deformable surfaces needs the vertex unknowns of tHHO; remove method.name")
    if len(faces) and not len(
        np.setdiff1d(np.union1d(faces, others), np.concatenate([faces[:0], *(s.faces for s in supports)]))
    ):
        raise InputError("every face on both sides has a prescribed displacement, so the contact could move nothing")


def _pinned(mesh: Mesh, supports: Sequence[Support]) -> Ints:
    """The faces whose motion along their own normal is prescribed."""
    faces, held, _ = held_directions(supports, mesh.dim)
    normals: Floats = area_vectors(mesh.points[mesh.faces[faces]])
    return faces[np.einsum("fi,fij,fj->f", normals, held, normals) > 0.8 * np.einsum("fi,fi->f", normals, normals)]
