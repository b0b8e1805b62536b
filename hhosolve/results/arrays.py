"""The arrays of a run and of a saved step as results.h5 holds them, by their paths in that group."""

from __future__ import annotations

from collections.abc import Mapping
from typing import Any, NamedTuple
from urllib.parse import quote

import numpy as np
from numpy.typing import NDArray

from hhosolve.arrays import Floats
from hhosolve.mesh.nodes import face_nodes, node_positions, points_outward
from hhosolve.results.quadratic import in_vtk_order, pad_to_3d, quadratic_cells
from hhosolve.results.records import OPTIONAL_FIELDS, RunHeader, Snapshot, SurfaceFields

Arrays = dict[str, NDArray[Any]]
Shapes = Mapping[str, tuple[int, ...]]

_FOLDERS = {"cell": "", "nodal": "nodal/", "surface": "surface/fields/"}


class Contents(NamedTuple):
    """What a saved step holds."""

    t: float
    run: int
    """The number of the run that saved it."""
    shapes: Shapes
    run_shapes: Shapes
    bodies: tuple[str, ...]
    """The names of that run's rigid bodies."""

    def fields(self, kind: str) -> dict[str, str]:
        """Name: path, for the `cell`, `nodal` or `surface` fields."""
        folder = _FOLDERS[kind]
        names = (path.removeprefix(folder) for path in self.shapes if path.startswith(folder))
        return {name: folder + name for name in names if "/" not in name and name != "displacement"}


def shapes_of(arrays: Arrays) -> Shapes:
    return {path: array.shape for path, array in arrays.items() if not path.startswith("restart/")}


def run_arrays(header: RunHeader) -> Arrays:
    mesh = header.mesh
    split = header.split
    arrays: Arrays = {
        "nodes": pad_to_3d(node_positions(mesh))[split.origin],
        "cells": quadratic_cells(mesh, split.cells).astype(np.int32),
    }
    for number, body in enumerate(header.rigid_bodies):
        arrays[f"rigid_bodies/{number}/about"] = pad_to_3d(np.asarray(body.about, dtype=np.float64))
        arrays[f"rigid_bodies/{number}/points"] = pad_to_3d(np.asarray(body.points, dtype=np.float64))
        arrays[f"rigid_bodies/{number}/facets"] = np.asarray(body.facets, dtype=np.int32)
    return arrays


def step_arrays(snapshot: Snapshot, header: RunHeader) -> Arrays:
    """They are copies, since a solver reuses its arrays."""
    displacement = pad_to_3d(np.asarray(snapshot.displacement, dtype=np.float64))
    arrays: Arrays = {"displacement": displacement[header.split.origin]}
    for kind, fields in (("cell", snapshot.cell_fields), ("nodal", snapshot.nodal_fields)):
        for name, values in fields.items():
            if name in header.fields or name not in OPTIONAL_FIELDS:
                stored = np.array(values, dtype=np.float64)
                arrays[_FOLDERS[kind] + name] = stored.reshape(-1, 9) if stored.ndim == 3 else stored
    if snapshot.surface and len(snapshot.surface.faces):
        arrays |= _surface_arrays(snapshot.surface, header, displacement)
    for number, body in enumerate(header.rigid_bodies):
        moved = body.moved(snapshot.motions.get(body.name, {}))
        arrays[f"rigid_bodies/{number}"] = pad_to_3d(moved - body.points)
    return arrays | {f"restart/{quote(name, safe='')}": np.array(array) for name, array in snapshot.restart.items()}


def _surface_arrays(surface: SurfaceFields, header: RunHeader, displacement: Floats) -> Arrays:
    """Each face has nodes of its own, and its normal points out of the body."""
    mesh = header.mesh
    faces = surface.faces
    nodes, outward = face_nodes(mesh, faces), points_outward(mesh, faces)
    return {
        "surface/faces": faces.astype(np.int32),
        "surface/nodes": pad_to_3d(node_positions(mesh)[nodes.ravel()]),
        "surface/cells": in_vtk_order(np.arange(nodes.size).reshape(nodes.shape), outward).astype(np.int32),
        "surface/displacement": displacement[nodes.ravel()],
        **{_FOLDERS["surface"] + name: np.array(v, dtype=np.float64).ravel() for name, v in surface.fields.items()},
    }
