"""A deck to its mesh, with every name that the deck can use."""

from __future__ import annotations

from collections.abc import Mapping
from dataclasses import replace

import numpy as np

from hhosolve.arrays import Floats, Ints, Mask
from hhosolve.deck import Case, Deck, GeometryDeck
from hhosolve.deck.selections import Side
from hhosolve.errors import InputError, Mistakes
from hhosolve.mesh import Mesh, bodies, find_boundary, find_region
from hhosolve.mesh.cad.shapes import SizeField
from hhosolve.mesh.level_sets import Predicate
from hhosolve.mesh.names import WHOLE_BOUNDARY, select_cells, select_faces
from hhosolve.mesh.parts import submesh
from hhosolve.mesh.prepare.touching import body_name
from hhosolve.model.geometry import mesh_of
from hhosolve.model.obstacle_sizes import obstacle_refinements

__all__ = ["build_mesh", "find_boundary", "find_region", "kept_body", "plain_mesh", "with_names"]


def build_mesh(case: Case[GeometryDeck]) -> Mesh:
    """The deck's mesh. If the deck leaves the size open, it is finer where a rigid body touches only a few faces."""
    deck = case.deck
    mesh = plain_mesh(case)
    if not isinstance(deck, Deck) or not (balls := obstacle_refinements(deck, mesh)):
        return mesh
    deck = deck.model_copy(update={"geometry": deck.geometry.model_copy(update={"refine": balls})})
    try:
        finer = with_names(kept_body(deck), deck)
    except InputError:
        return mesh
    note = f"Where rigid bodies touch, the cell size goes down to {min(ball.size for ball in balls):g}."
    return replace(finer, notes=(*finer.notes, note))


def plain_mesh(case: Case[GeometryDeck]) -> Mesh:
    """The mesh of the geometry alone. One that `hhosolve mesh` saved beside the deck is reused while it fits."""
    saved = None
    if any(case.folder.glob("*.msh")):
        from hhosolve.model.saved_mesh import find_saved

        saved = find_saved(case)
    return with_names(saved or kept_body(case.deck), case.deck)


def kept_body(deck: GeometryDeck, field: SizeField | None = None) -> Mesh:
    """The mesh of `geometry`, cut down to the regions in its `keep`, which may be those of the deck's `regions`."""
    mesh = mesh_of(deck, field)
    if deck.geometry.keep is None:
        return mesh
    mistakes = Mistakes()
    named = replace(mesh, regions={**mesh.regions, **_select(mesh, deck, "regions", mistakes)})
    mistakes.raise_any()
    kept = np.zeros(len(mesh.cells), dtype=bool)
    for index, name in enumerate(deck.geometry.keep):
        with mistakes.at("geometry", "keep", index):
            kept[find_region(named, name)] = True
    mistakes.raise_any()
    note = f"Kept {kept.sum():,} of {len(kept):,} cells: {', '.join(deck.geometry.keep)}."
    return submesh(replace(named, notes=(*mesh.notes, note)), np.flatnonzero(kept))


def with_names(mesh: Mesh, deck: GeometryDeck) -> Mesh:
    """Add the deck's `boundaries` and `regions`, and the boundary `all`, to its `kept_body`."""
    mistakes = Mistakes()
    regions = {} if deck.geometry.keep else _select(mesh, deck, "regions", mistakes)  # `keep` has needed them already
    with_regions = replace(mesh, regions={**mesh.regions, **regions}) if regions else mesh
    boundaries = _select(with_regions, deck, "boundaries", mistakes) | {WHOLE_BOUNDARY: mesh.boundary_faces}
    mistakes.found.sort(key=lambda mistake: mistake.key[0])
    mistakes.raise_any()
    boundaries_replaced = _replaced(mesh.boundaries, boundaries)
    regions_replaced = _replaced(mesh.regions, regions)
    notes = [
        f"'{name}' is also a name in the geometry; "
        + ("here it is the whole boundary." if name == WHOLE_BOUNDARY else "the deck's selection takes its place.")
        for name in boundaries_replaced + regions_replaced
    ]
    named = replace(
        mesh,
        boundaries={**mesh.boundaries, **boundaries},
        regions={**mesh.regions, **regions},
        notes=(*mesh.notes, *notes),
        boundary_numbers={n: name for n, name in mesh.boundary_numbers.items() if name not in boundaries_replaced},
        region_numbers={n: name for n, name in mesh.region_numbers.items() if name not in regions_replaced},
        boundary_warnings={name: text for name, text in mesh.boundary_warnings.items() if name not in boundaries},
    )
    return replace(named, notes=(*named.notes, note)) if (note := _bodies_note(named, bodies(mesh))) else named


def _bodies_note(mesh: Mesh, body: Ints, most: int = 8) -> str:
    if (count := int(body.max()) + 1) == 1:
        return ""
    names = "; ".join(body_name(mesh, body, number) for number in range(min(count, most)))
    return f"The mesh has {count} separate bodies: {names}{'; ...' if count > most else '.'}"


def _select(mesh: Mesh, deck: GeometryDeck, section: str, mistakes: Mistakes) -> dict[str, Ints]:
    """The faces of each of `boundaries`, or the cells of each of `regions`."""
    selected: dict[str, Ints] = {}
    for name, selection in getattr(deck, section).items():
        with mistakes.at(section, name):
            if isinstance(selection, Side):
                earlier = {**mesh.boundaries, **selected, WHOLE_BOUNDARY: mesh.boundary_faces}
                selected[name] = _side(replace(mesh, boundaries=earlier), deck, selection)
            else:
                selected[name] = _members(mesh, deck, section, selection)
    return selected


def _members(mesh: Mesh, deck: GeometryDeck, section: str, selection: str | tuple[int, ...]) -> Ints:
    select, find = (select_faces, find_boundary) if section == "boundaries" else (select_cells, find_region)
    if isinstance(selection, str):
        return select(mesh, _predicate(deck, selection))
    return np.unique(np.concatenate([find(mesh, number) for number in selection]))


def _side(mesh: Mesh, deck: GeometryDeck, side: Side) -> Ints:
    cells = np.concatenate([find_region(mesh, name) for name in side.region])
    faces = np.intersect1d(mesh.boundary_faces, mesh.cell_faces[cells])
    if side.boundary:
        faces = np.intersect1d(faces, np.concatenate([find_boundary(mesh, name) for name in side.boundary]))
    if side.where is not None:
        faces = np.intersect1d(faces, _members(mesh, deck, "boundaries", side.where))
    if not len(faces):
        raise InputError(
            f"none of these boundary faces belongs to {', '.join(side.region)}. A surface between glued regions is "
            "no boundary; `geometry.glue: false` gives each shape or solid its own"
        )
    return faces


def _predicate(deck: GeometryDeck, text: str) -> Predicate:
    condition = deck.compile_condition(text)

    def holds(points: Floats, tolerance: float | Floats) -> Mask:
        x, y, z = np.pad(points, ((0, 0), (0, 3 - points.shape[1]))).T
        return condition(tolerance, x=x, y=y, z=z)

    return holds


def _replaced(old: Mapping[str, Ints], new: Mapping[str, Ints]) -> list[str]:
    return [name for name in new if name in old and not np.array_equal(old[name], new[name])]
