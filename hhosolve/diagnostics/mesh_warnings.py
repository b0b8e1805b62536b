"""Where the mesh, as the deck uses it, may not be the model that its author meant."""

from __future__ import annotations

import re
from collections.abc import Iterator, Sequence
from typing import Any

import numpy as np

from hhosolve.arrays import Ints
from hhosolve.deck import Deck
from hhosolve.mesh import Mesh, bodies
from hhosolve.mesh.prepare.tiny_edges import tiny_edge_warnings
from hhosolve.mesh.prepare.touching import body_name, touching_faces
from hhosolve.mesh.record import format_point, unique_rows

_BOUNDARY_KEYS = ("boundary", "with", "bonded")
_MODELS = ("plane_strain", "plane_stress", "axisymmetric")
_MOST_REPORTED = 5
_CONTACT_LEFT_OUT = re.compile(r"the mesh file's \*CONTACT( PAIR)? is left out")
"""A deck that defines contact has replaced the file's."""


def mesh_warnings(deck: Deck, mesh: Mesh, joined: Sequence[tuple[Ints, Ints]] = ()) -> list[str]:
    """`joined` holds the faces on the two sides of each contact or tie; the bodies that one joins may touch."""
    used = set(_boundaries_named(deck.to_data()))
    return [
        *(warning for warning in mesh.warnings if not (deck.contact and _CONTACT_LEFT_OUT.match(warning))),
        *(warning for name, warning in mesh.boundary_warnings.items() if name in used),
        *_other_models(mesh, deck.model or "plane_strain"),
        *_touching_bodies(mesh, joined),
        *tiny_edge_warnings(mesh),
    ]


def _boundaries_named(data: Any, key: str = "") -> Iterator[str]:
    if isinstance(data, dict):
        for inner, value in data.items():
            yield from _boundaries_named(value, inner)
    elif isinstance(data, list):
        for value in data:
            yield from _boundaries_named(value, key)
    elif key in _BOUNDARY_KEYS:
        yield str(data)


def _other_models(mesh: Mesh, model: str) -> Iterator[str]:
    for meant in sorted(set(mesh.element_models.values()) - {model}):
        types = ", ".join(label for label, its_model in mesh.element_models.items() if its_model == meant)
        remedy = f"; to follow the file, set `model: {meant}`" if meant in _MODELS else ""
        yield (
            f"the mesh file's {types} elements are {meant.replace('_', ' ')}, but the model that is solved is "
            f"{model.replace('_', ' ')}{remedy}"
        )


def _touching_bodies(mesh: Mesh, joined: Sequence[tuple[Ints, Ints]]) -> Iterator[str]:
    body = bodies(mesh)
    faces = touching_faces(mesh, body)
    owner = body[mesh.face_cells[:, 0]]
    for first, second in joined:
        sides = np.isin(owner[faces], owner[first]), np.isin(owner[faces], owner[second])
        faces = faces[~(sides[0] & sides[1][:, ::-1]).any(axis=1)]
    pairs, place = unique_rows(np.sort(owner[faces], axis=1))
    for index, (one, other) in enumerate(pairs[:_MOST_REPORTED].tolist()):
        where = format_point(mesh.points[mesh.faces[faces[place == index][0, 0]]].mean(axis=0))
        who = f"{body_name(mesh, body, one)} touches {'itself' if one == other else body_name(mesh, body, other)}"
        yield (
            f"{who}, as at {where}, but the two sides are not joined: they part or pass through each other freely. "
            "Merge their nodes, or join them with `bonded` or `contact`"
        )
    if len(pairs) > _MOST_REPORTED:
        yield f"{len(pairs) - _MOST_REPORTED} more pairs of bodies touch and are not joined"
