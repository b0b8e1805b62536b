"""From what a reader found to a checked `Mesh` of simplices with its names."""

from __future__ import annotations

from collections import Counter
from dataclasses import replace

import numpy as np

from hhosolve.arrays import Floats, Ints
from hhosolve.errors import InputError
from hhosolve.mesh.prepare.curved import curved_volume
from hhosolve.mesh.prepare.midsides import edge_midpoints
from hhosolve.mesh.prepare.node_sets import NodeSets
from hhosolve.mesh.prepare.split import split_cells, split_faces
from hhosolve.mesh.quality import check_cells
from hhosolve.mesh.raw import SIMPLICES, Block, Group, RawMesh, join
from hhosolve.mesh.record import TOLERANCE, Mesh, find_rows, unique_rows


def simplicial_mesh(raw: RawMesh, scale: float = 1.0) -> Mesh:
    """Split the elements of the highest dimension into cells, and turn the groups into regions and boundaries."""
    dim = _dimension(raw)
    axes = _axes(raw, dim)
    points = raw.points[:, axes].astype(np.float64)
    simplices = []
    cell_elements = []
    solids = []
    for first, block in _numbered_blocks(raw, dim):
        points, pieces, parents = split_cells(points, block)
        simplices.append(pieces)
        cell_elements.append(first + parents)
        solids.append(block)

    cells, cell_of_piece = _without_repeats(np.sort(np.concatenate(simplices), axis=1))
    if not len(cells):
        raise InputError("every element has collapsed to a face, an edge or a point; mesh the part again")
    used = np.unique(cells)
    vertex = np.full(len(points), -1)
    vertex[used] = np.arange(len(used))
    mesh = Mesh(points[used] * scale, vertex[cells])
    check_cells(mesh)

    regions, region_numbers = _named(raw.groups, join(cell_elements), cell_of_piece)
    face_elements, faces = _face_elements(raw, mesh, vertex)
    boundaries, boundary_numbers = _named(raw.groups, face_elements[faces >= 0], faces[faces >= 0])
    doubts = dict(raw.boundary_warnings)
    if node_sets := {name: nodes for name, nodes in raw.node_sets.items() if name not in boundaries}:
        finder = NodeSets(mesh, points * scale, solids, vertex)
        for name, nodes in node_sets.items():
            covered, doubt = finder.faces(name, nodes)
            boundaries |= {name: covered} if len(covered) else {}
            doubts |= {name: doubt} if doubt else {}

    midpoints = edge_midpoints(mesh, points * scale, solids, vertex)
    volume = mesh.volumes[cell_of_piece].sum() / scale**dim if midpoints is None else None
    notes = [*raw.notes, *_splitting_note(points, solids, volume)]
    if dim == 2 and axes[1] == 2:
        notes.insert(0, turned_section(axes[0]))
    if stray := [group.name for group in raw.groups if np.isin(group.elements, face_elements[faces < 0]).any()]:
        notes.append(f"Left out the elements of {_listed(stray)} that are not faces of any cell.")
        doubts |= {name: f"some elements of '{name}' are no faces of a cell, and are left out" for name in stray}
    ties = [tie for tie in raw.ties if {tie.secondary, tie.main} <= boundaries.keys()]
    warnings = raw.warnings + [
        f"the mesh file's *TIE '{tie.name}' is left out: '{tie.secondary}' or '{tie.main}' holds no face of a cell"
        for tie in raw.ties
        if tie not in ties
    ]
    names = [*(group.name for group in raw.groups), *raw.node_sets]
    if idle := [name for name in names if name not in boundaries and name not in regions and name not in stray]:
        notes.append(f"Left out the groups that hold no cell and no whole face: {_listed(idle)}.")
    return replace(
        mesh,
        boundaries=boundaries,
        regions=regions,
        notes=tuple(notes),
        boundary_numbers=boundary_numbers,
        region_numbers=region_numbers,
        midpoints=midpoints,
        warnings=tuple(dict.fromkeys(warnings)),
        boundary_warnings={name: doubt for name, doubt in doubts.items() if name in boundaries},
        ties=tuple(replace(tie, tolerance=tie.tolerance and tie.tolerance * scale) for tie in ties),
        element_models=raw.element_models,
    )


def _dimension(raw: RawMesh) -> int:
    dim = max((block.kind.dim for block in raw.blocks if len(block.nodes)), default=0)
    if dim < 2:
        raise InputError(
            "the mesh holds no surface or volume elements. gmsh saves only the elements of physical groups: add a "
            "Physical Surface (2D) or a Physical Volume (3D), or export all elements"
        )
    if any(((block.nodes < 0) | (block.nodes >= len(raw.points))).any() for block in raw.blocks):
        raise InputError("an element refers to a node that the file does not hold")
    return dim


def turned_section(axis: int) -> str:
    """The note on a section in the plane of this axis and z."""
    first = "xy"[axis]
    return f"The section lies in the {first}-z plane, so its {first} and z are the deck's x and y."


def _axes(raw: RawMesh, dim: int) -> list[int]:
    """Those of the file that become the mesh's. A 2D mesh must be parallel to a coordinate plane."""
    if not (np.abs(raw.points) < 1e30).all():
        raise InputError("a node has a coordinate that is not a finite number")
    if raw.points.shape[1] < dim:
        raise InputError(f"the elements are {dim}D, but their nodes have only {raw.points.shape[1]} coordinates")
    extent = np.ptp(raw.points[join([block.corners.ravel() for _, block in _numbered_blocks(raw, dim)])], axis=0)
    tolerance = TOLERANCE * np.linalg.norm(extent)
    if extent[dim:].sum() <= tolerance:
        return list(range(dim))
    if extent[:2].min() <= tolerance:
        return [int(extent[:2].argmax()), 2]
    raise InputError(
        "the mesh holds surface elements only, and they do not lie in a plane of constant z, y or x. For a 3D body, "
        "mesh its volume (gmsh saves the volume only if it is in a Physical Volume); draw a 2D body in the x-y plane"
    )


def _numbered_blocks(raw: RawMesh, dim: int) -> list[tuple[int, Block]]:
    """The blocks of one dimension, each with the number of its first element."""
    firsts = np.cumsum([0, *(len(block.nodes) for block in raw.blocks)]).tolist()
    pairs = zip(firsts, raw.blocks, strict=False)
    return [(first, block) for first, block in pairs if block.kind.dim == dim and len(block.nodes)]


def _without_repeats(rows: Ints) -> tuple[Ints, Ints]:
    """The distinct rows in order of first appearance, and each row's place among them."""
    _, place = unique_rows(rows)
    first = np.unique(place, return_index=True)[1]
    kept = np.sort(first)
    return rows[kept], np.searchsorted(kept, first)[place]


def _face_elements(raw: RawMesh, mesh: Mesh, vertex: Ints) -> tuple[Ints, Ints]:
    """Pairs of an element one dimension below the cells and a face of the mesh that it covers (-1 if none)."""
    elements = []
    simplices = [np.empty((0, mesh.dim), dtype=np.int64)]
    exposed_only = [np.empty(0, dtype=bool)]
    for first, block in _numbered_blocks(raw, mesh.dim - 1):
        pieces, parents = split_faces(block.corners)
        elements.append(first + parents)
        simplices.append(np.sort(vertex[pieces], axis=1))
        exposed_only.append(np.full(len(pieces), block.exposed_only))
    faces = find_rows(mesh.faces, np.concatenate(simplices))
    counts = ~np.concatenate(exposed_only) | (mesh.face_cells[faces, 1] < 0)
    return join(elements)[counts], faces[counts]


def _named(groups: list[Group], elements: Ints, targets: Ints) -> tuple[dict[str, Ints], dict[int, str]]:
    """The cells or faces of each group that has some, given pairs of an element and its cell or face; and numbers."""
    members: dict[str, Ints] = {}
    numbers: dict[int, str] = {}
    for group in groups:
        if len(found := targets[np.isin(elements, group.elements)]):
            members[group.name] = np.union1d(members.get(group.name, found), found)
            if group.number is not None and group.name != str(group.number):
                numbers[group.number] = group.name
    return members, numbers


def _splitting_note(points: Floats, solids: list[Block], volume: float | None) -> list[str]:
    """With the change in `volume`, if that of the cells is given. It comes from warped faces."""
    simplex = SIMPLICES[points.shape[1]]
    split: Counter[str] = Counter()
    for block in solids:
        split[block.kind.plural] += len(block.nodes) * (block.kind != simplex)
    if not split.total():
        return []
    counts = ", ".join(f"{count} {plural}" for plural, count in split.items() if count)
    if volume is None:
        return [f"Split {counts} into {simplex.plural}, which keep their curved edges."]
    change = volume / sum(curved_volume(points, block) for block in solids) - 1
    effect = "is unchanged" if abs(change) < 1e-7 else f"changes by {100 * change:+.2g} %"
    return [f"Split {counts} into {simplex.plural}; the {'volume' if simplex.dim == 3 else 'area'} {effect}."]


def _listed(names: list[str], most: int = 8) -> str:
    names = list(dict.fromkeys(names))
    return ", ".join(f"'{name}'" for name in names[:most]) + (", ..." if len(names) > most else "")
