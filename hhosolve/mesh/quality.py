"""The shape of the cells, and the faults that make a mesh unusable."""

from __future__ import annotations

import numpy as np

from hhosolve.arrays import Floats
from hhosolve.errors import InputError
from hhosolve.mesh.record import Mesh, format_point, local_edges

_FLAT = 1e-10
"""A cell is flat when dim! times its volume is below this fraction of its longest edge to the power dim."""


def cell_quality(mesh: Mesh) -> Floats:
    """(cells,): the mean ratio, c volume^(2/dim) / sum of squared edge lengths. It is 1 if regular and 0 if flat."""
    factor = 4 * np.sqrt(3) if mesh.dim == 2 else 12 * np.cbrt(9)
    return factor * mesh.volumes ** (2 / mesh.dim) / _squared_edges(mesh).sum(axis=1)


def check_cells(mesh: Mesh) -> None:
    """Refuse flat cells, faces with more than two cells, and cells folded over their neighbours."""
    signed = np.linalg.det(mesh.jacobians)
    flat = np.abs(signed) <= _FLAT * _squared_edges(mesh).max(axis=1) ** (mesh.dim / 2)
    if flat.any():
        _refuse("flat cells", mesh.centroids[flat], "remove them or mesh the part again")

    faces = mesh.cell_faces.ravel()
    if (crowded := np.bincount(faces) > 2).any():
        places = mesh.points[mesh.faces[crowded]].mean(axis=1)
        _refuse("faces shared by more than two cells", places, "remove the overlapping cells or mesh the part again")

    # With vertices in ascending order, corner i of a cell lies on the side (-1)^i sign(det) of face i.
    sides = np.sign(signed)[:, None] * (-1) ** np.arange(mesh.dim + 1)
    if (folded := np.abs(np.bincount(faces, sides.ravel())) > 1).any():
        places = mesh.points[mesh.faces[folded]].mean(axis=1)
        _refuse("faces where a cell is folded over its neighbour", places, "untangle the mesh or make it again")


def _squared_edges(mesh: Mesh) -> Floats:
    start, end = local_edges(mesh.dim).T
    spans = mesh.points[mesh.cells[:, end]] - mesh.points[mesh.cells[:, start]]
    return np.einsum("cei,cei->ce", spans, spans)


def _refuse(fault: str, places: Floats, remedy: str) -> None:
    raise InputError(f"the mesh has {fault}: {len(places)} in all, the first at {format_point(places[0])}; {remedy}")
