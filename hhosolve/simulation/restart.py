"""The mesh on which a stored result goes on."""

from __future__ import annotations

from contextlib import suppress
from dataclasses import replace
from pathlib import Path

from hhosolve.deck import Case, Deck
from hhosolve.errors import InputError
from hhosolve.mesh import Mesh
from hhosolve.model.meshing import build_mesh, plain_mesh
from hhosolve.results import open_result
from hhosolve.simulation.level import Level

_NOTE = "The earlier result has flat cells, so the run goes on with them, as under geometry.order: 1."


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
    """The deck's mesh, or its flat one if the deck leaves the order open and the result was computed on that.

    Cells were flat by default when format 1 was written, and such a result restarts with its unchanged deck.
    """
    mesh, geometry = build_mesh(case), case.deck.geometry
    if geometry.order is None and mesh.is_curved:
        with suppress(InputError):  # the writer reports a result that is damaged, or that is another problem's
            if not (earlier := open_result(directory)).mesh.is_curved:
                deck = case.deck.model_copy(update={"geometry": geometry.model_copy(update={"order": 1})})
                if (flat := build_mesh(replace(case, deck=deck))).digest == earlier.mesh_digest:
                    return replace(flat, notes=(*flat.notes, _NOTE))
    return mesh
