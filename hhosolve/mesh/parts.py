"""Parts of a mesh: its connected bodies, and the mesh of some of its cells."""

from __future__ import annotations

from collections.abc import Mapping
from dataclasses import replace

import numpy as np
from scipy.sparse import csr_array
from scipy.sparse.csgraph import connected_components

from hhosolve.arrays import Ints
from hhosolve.mesh.record import Mesh


def cell_graph(mesh: Mesh) -> csr_array:
    """(cells, cells), symmetric: which cells share a face."""
    first, second = mesh.face_cells[mesh.face_cells[:, 1] >= 0].T
    graph = csr_array((np.ones(len(first)), (first, second)), shape=(len(mesh.cells),) * 2)
    return graph + graph.T


def bodies(mesh: Mesh) -> Ints:
    """(cells,): the number, from 0, of the body of each cell. Cells that share a face are in one body."""
    return connected_components(cell_graph(mesh), directed=False)[1].astype(np.int64)


def submesh(mesh: Mesh, cells: Ints) -> Mesh:
    """The mesh of the given distinct cells. A name stays if any of its faces or cells does."""
    used, vertices = np.unique(mesh.cells[cells], return_inverse=True)
    part = Mesh(mesh.points[used], vertices.reshape(len(cells), -1))
    if mesh.midpoints is not None:
        part = replace(part, midpoints=mesh.midpoints[mesh.edges_of(used[part.edges])[:, 0]])
    new_cell, new_face = np.full(len(mesh.cells), -1), np.full(len(mesh.faces), -1)
    new_cell[cells] = np.arange(len(cells))
    new_face[mesh.cell_faces[cells]] = part.cell_faces
    boundaries = _renumbered(mesh.boundaries, new_face)
    regions = _renumbered(mesh.regions, new_cell)
    boundary_numbers = {number: name for number, name in mesh.boundary_numbers.items() if name in boundaries}
    return replace(
        part,
        boundaries=boundaries,
        regions=regions,
        notes=mesh.notes,
        warnings=mesh.warnings,
        boundary_warnings=mesh.boundary_warnings,
        ties=tuple(tie for tie in mesh.ties if {tie.secondary, tie.main} <= boundaries.keys()),
        element_models=mesh.element_models,
        boundary_numbers=boundary_numbers,
        region_numbers={number: name for number, name in mesh.region_numbers.items() if name in regions},
        cad_faces=tuple(f for f in mesh.cad_faces if boundary_numbers.get(f.number, str(f.number)) in boundaries),
    )


def _renumbered(groups: Mapping[str, Ints], new: Ints) -> dict[str, Ints]:
    members = {name: np.setdiff1d(new[old], -1) for name, old in groups.items()}
    return {name: kept for name, kept in members.items() if len(kept)}
