"""Pressures on closed surfaces, for the methods that have no watertight one."""

from __future__ import annotations

import numpy as np

from hhosolve.arrays import Ints
from hhosolve.mechanics.loads.cavity import PressureLoad
from hhosolve.mechanics.problem import Problem
from hhosolve.mesh.record import local_faces, unique_rows


def cavity_warnings(problem: Problem) -> list[str]:
    """In plane stress a hole is open on both sides, and its pressure may truly have a resultant."""
    if problem.method.has_vertex_unknowns or problem.model.plane_stress:
        return []
    return [
        f"'{load.name}' is a closed surface, on which a uniform pressure has no resultant. With {problem.method.name} "
        "the deformed faces do not join up, so a resultant is left that can bend a slender part; the default method, "
        "tHHO, has none"
        for load in problem.surface_loads
        if isinstance(load, PressureLoad) and _may_be_pushed_aside(problem, load.faces)
    ]


def _may_be_pushed_aside(problem: Problem, faces: Ints) -> bool:
    """Whether the faces are closed, perhaps by planes of symmetry or the axis, and these leave a direction free."""
    mesh = problem.mesh
    sides, numbers = unique_rows(mesh.faces[faces][:, local_faces(mesh.dim - 1)].reshape(-1, mesh.dim - 1))
    rim = sides[np.bincount(numbers) == 1]
    closed = np.zeros(len(rim), dtype=bool)
    normals = [np.eye(1, mesh.dim) * problem.model.axisymmetric]
    for mirror in (support for support in problem.supports if support.symmetry or not support.name):
        if (on_it := np.isin(rim, mesh.faces[mirror.faces]).all(axis=1)).any():
            closed = closed | on_it
            normals = [*normals, mirror.directions]
    return bool(closed.all() and np.linalg.matrix_rank(np.vstack(normals), tol=1e-6) < mesh.dim)
