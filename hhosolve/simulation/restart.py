"""The mesh on which a stored result goes on."""

from __future__ import annotations

from contextlib import suppress
from dataclasses import replace
from pathlib import Path
from typing import Any

from hhosolve.deck import Case, Deck
from hhosolve.errors import InputError
from hhosolve.mesh import Mesh
from hhosolve.mesh.prepare.tiny_edges import tiny_edge_warnings
from hhosolve.model.meshing import build_mesh, plain_mesh
from hhosolve.results import open_result
from hhosolve.simulation.level import Level

_NOTES = {
    "order": "The earlier result has flat cells, so the run goes on with them, as under geometry.order: 1.",
    "heal": "The earlier result has tiny edges, so the run goes on with them, as under geometry.heal: false.",
}


def level_for_restart(case: Case[Deck], directory: Path) -> Level:
    """The deck's own mesh, or the one that `accuracy` had refined it to."""
    level = Level(case, _first_mesh(case, directory))
    try:
        earlier = open_result(directory)
    except InputError:
        return level
    resumed = level.resumed(earlier)
    if resumed.mesh.digest != earlier.mesh_digest and case.deck.rigid_bodies and case.deck.geometry.size is None:
        plain = Level(case, plain_mesh(case)).resumed(earlier)  # the result's mesh may not be sized to the bodies
        if plain.mesh.digest == earlier.mesh_digest:
            return plain
    return resumed


def _first_mesh(case: Case[Deck], directory: Path) -> Mesh:
    """The deck's mesh, or the one with flat cells or with its tiny edges on which the result was computed.

    Earlier releases made such meshes by default, and their results restart with an unchanged deck.
    """
    mesh = build_mesh(case)
    geometry = case.deck.geometry
    with suppress(InputError):  # the writer reports a result that is damaged, or that is another problem's
        earlier = open_result(directory)
        changes: dict[str, Any] = {}
        if geometry.order is None and mesh.is_curved and not earlier.mesh.is_curved:
            changes["order"] = 1
        if geometry.heal and tiny_edge_warnings(earlier.mesh) and mesh.digest != earlier.mesh_digest:
            changes["heal"] = False
        if changes:
            deck = case.deck.model_copy(update={"geometry": geometry.model_copy(update=changes)})
            if (former := build_mesh(replace(case, deck=deck))).digest == earlier.mesh_digest:
                return replace(former, notes=(*former.notes, *(_NOTES[key] for key in changes)))
    return mesh
