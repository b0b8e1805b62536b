"""What the writers share: a mesh as oriented elements, sorted by the groups that they belong to."""

from __future__ import annotations

from collections.abc import Mapping
from dataclasses import dataclass
from functools import cached_property

import numpy as np

from hhosolve.arrays import Floats, Ints
from hhosolve.mesh.names import WHOLE_BOUNDARY
from hhosolve.mesh.raw import join
from hhosolve.mesh.record import Mesh


@dataclass(frozen=True, eq=False)
class Layer:
    """The elements of one dimension, and the named groups of them."""

    dim: int
    elements: Ints
    groups: Mapping[str, Ints]

    @cached_property
    def family_of(self) -> Ints:
        """(elements,): a number from 0, which is the same for elements that are in the same groups."""
        family = np.zeros(len(self.elements), dtype=np.int64)
        for members in self.groups.values():
            family *= 2
            family[members] += 1
            family = np.unique(family, return_inverse=True)[1]
        return family

    @cached_property
    def families(self) -> list[tuple[list[str], Ints]]:
        """The groups and the elements of each family."""
        held = {name: set(self.family_of[members].tolist()) for name, members in self.groups.items()}
        return [
            ([name for name in held if family in held[name]], np.flatnonzero(self.family_of == family))
            for family in np.unique(self.family_of).tolist()
        ]


def layers(mesh: Mesh) -> tuple[Layer, Layer]:
    """The cells with positive orientation, and the named faces with their normals out of their first cell."""
    boundaries = {name: faces for name, faces in mesh.boundaries.items() if name != WHOLE_BOUNDARY}
    named = np.unique(join(list(boundaries.values())))
    faces = mesh.faces[named]
    inside = mesh.centroids[mesh.face_cells[named, 0]]
    return (
        Layer(mesh.dim, _oriented(mesh.cells, mesh.jacobians), mesh.regions),
        Layer(
            mesh.dim - 1,
            _oriented(faces, mesh.points[faces] - inside[:, None]),
            {name: np.searchsorted(named, members) for name, members in boundaries.items()},
        ),
    )


def format_rows(rows: Ints | Floats, separator: str = " ") -> str:
    """A line for each row, with numbers that read back exactly."""
    return "\n".join([separator.join(["%r"] * rows.shape[1])] * len(rows)) % tuple(rows.ravel().tolist())


def _oriented(simplices: Ints, frames: Floats) -> Ints:
    turned = simplices.copy()
    negative = np.linalg.det(frames) < 0
    turned[negative, -2:] = simplices[negative][:, [-1, -2]]
    return turned
