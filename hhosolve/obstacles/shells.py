"""Loose triangles to closed shells that face the rubber.

Corner 3 t + i is vertex i of triangle t. The half-edge of the same number runs from it to the triangle's next corner.
"""

from __future__ import annotations

from typing import NamedTuple

import numpy as np
import scipy

from hhosolve.arrays import Floats, Ints
from hhosolve.errors import InputError
from hhosolve.geometry.graphs import component_labels
from hhosolve.mesh.record import format_point

_WELD = 3e-7
"""The distance within which two vertices are one, over the greatest coordinate. STL files hold seven digits."""
_PROBES = 20


class Shells(NamedTuple):
    points: Floats
    """(points, 3)"""
    triangles: Ints
    """(triangles, 3), anticlockwise from the rubber's side."""
    twin: Ints
    """(half-edges,): the neighbour's half-edge, which runs the other way."""

    @property
    def chords(self) -> Floats:
        """(half-edges, 3)"""
        corners = self.points[self.triangles]
        return (np.roll(corners, -1, axis=1) - corners).reshape(-1, 3)

    @property
    def area_vectors(self) -> Floats:
        return np.cross(self.chords[::3], self.chords[1::3]) / 2

    @property
    def facet_normals(self) -> Floats:
        return unit(self.area_vectors)


def following(corners: Ints, steps: int = 1) -> Ints:
    """The corners, or the half-edges, that come some steps later in the same triangles."""
    return corners - corners % 3 + (corners + steps) % 3


def unit(vectors: Floats) -> Floats:
    """Zero stays zero."""
    return vectors / np.maximum(np.linalg.norm(vectors, axis=-1, keepdims=True), 1e-300)


def dot(a: Floats, b: Floats) -> Floats:
    return np.einsum("...i,...i->...", a, b)


def closed_shells(facets: Floats, hollow: bool) -> tuple[Shells, Ints]:
    """Weld and orient the facets, (triangles, 3, 3). Also returns each corner's number among the facets' corners."""
    points, vertex = np.unique(facets.reshape(-1, 3), axis=0, return_inverse=True)
    close = scipy.spatial.KDTree(points).query_pairs(_WELD * np.abs(points).max(), output_type="ndarray")
    _, kept, welded = np.unique(component_labels(len(points), close), return_index=True, return_inverse=True)
    points = points[kept]
    vertex = welded[vertex.ravel()]
    source = np.arange(len(vertex)).reshape(-1, 3)
    source = source[(vertex[source] != np.roll(vertex[source], 1, axis=1)).all(axis=1)]
    if not len(source):
        raise InputError("the surface has no triangles")

    # Each triangle is two nodes of a graph, one for each of its sides. A shell's two sides are two components.
    count = len(source)
    twin = _twins(points, vertex[source])
    own = np.arange(3 * count) // 3
    starts = vertex[source].ravel()
    other = twin // 3 + count * (starts == starts[twin])
    links = np.column_stack([own, other])
    side = component_labels(2 * count, np.vstack([links, (links + count) % (2 * count)]))
    front, back = side[:count], side[count:]
    if (front == back).any():
        raise InputError("the surface has no inside and outside; export the part again as a solid")
    source[front > back] = source[front > back, ::-1]
    flip = _facing_inwards(points[vertex[source]], np.unique(np.minimum(front, back), return_inverse=True)[1]) != hollow
    source[flip] = source[flip, ::-1]
    return Shells(points, vertex[source], _twins(points, vertex[source])), source


def _twins(points: Floats, triangles: Ints) -> Ints:
    ends = np.sort([triangles.ravel(), np.roll(triangles, -1, axis=1).ravel()], axis=0)
    _, edge, uses = np.unique(ends[0] * len(points) + ends[1], return_inverse=True, return_counts=True)
    for wrong, fault, remedy in (
        (uses == 1, "is open: {} edges belong to one triangle only", "export the part as a closed solid"),
        (uses > 2, "branches: {} edges belong to more than two triangles", "unite the parts into one solid"),
    ):
        if wrong.any():
            place = format_point(points[ends[:, wrong[edge].argmax()]].mean(axis=0))
            raise InputError(f"the surface {fault.format(wrong.sum())}, as at {place}; {remedy}")
    pairs = np.argsort(edge, kind="stable").reshape(-1, 2)
    twin = np.empty(len(edge), np.int64)
    twin[pairs] = pairs[:, ::-1]
    return twin


def _facing_inwards(facets: Floats, shell: Ints) -> np.ndarray:
    """(triangles,): whether each faces the solid. A shell inside an odd number of others bounds a cavity."""
    inwards = np.bincount(shell, np.linalg.det(facets - facets[0, 0])) < 0
    for index in range(len(inwards) if len(inwards) > 1 else 0):
        own = facets[shell == index]
        others = shell != index
        probes = own[np.linspace(0, len(own) - 1, _PROBES).astype(int)].mean(axis=1)
        windings = np.abs([np.bincount(shell[others], _solid_angles(facets[others] - x)) for x in probes]) / (4 * np.pi)
        depths = np.round(windings).sum(axis=1)
        if np.ptp(depths):
            place = format_point(probes[depths.argmax()])
            raise InputError(f"parts of the surface overlap, as at {place}; unite them into one solid")
        inwards[index] ^= bool(depths[0] % 2)
    return inwards[shell]


def _solid_angles(facets: Floats) -> Floats:
    """From the origin: tan(angle / 2) = det(a, b, c) / (1 + a.b + b.c + c.a) for unit vectors to the corners."""
    rays = unit(facets)
    return 2 * np.arctan2(np.linalg.det(rays), 1 + dot(rays, np.roll(rays, 1, axis=1)).sum(axis=1))
