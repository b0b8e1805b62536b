"""The `Mesh` record and the topology that follows from it."""

from __future__ import annotations

import hashlib
import math
from collections.abc import Mapping
from dataclasses import dataclass, field
from functools import cached_property

import numpy as np

from hhosolve.arrays import Floats, Ints, Mask
from hhosolve.geometry.simplices import area_vectors as area_vectors
from hhosolve.mesh import mapping
from hhosolve.mesh.mapping import local_edges as local_edges

TOLERANCE = 1e-6
"""Positions that differ by less than this fraction of the model's size are the same."""
_STRAIGHT = 1e-9
"""An edge is straight if its mid-side node is within this fraction of its length of its middle."""


def local_faces(dim: int) -> Ints:
    """(dim + 1, dim): the corners of each face of a simplex, in ascending order. Face i lies opposite corner i."""
    return np.array([[v for v in range(dim + 1) if v != i] for i in range(dim + 1)])


def unique_rows(rows: Ints) -> tuple[Ints, Ints]:
    """The distinct rows in lexicographic order, and each row's place among them. Faster than `np.unique(axis=0)`."""
    order = np.lexsort(rows.T[::-1])
    ordered = rows[order]
    first = np.ones(len(rows), dtype=bool)
    first[1:] = (ordered[1:] != ordered[:-1]).any(axis=1)
    place = np.empty(len(rows), dtype=np.int64)
    place[order] = np.cumsum(first) - 1
    return ordered[first], place


def find_rows(table: Ints, rows: Ints) -> Ints:
    """The index in `table`, whose rows are distinct, of each of `rows`; -1 for one that is not there."""
    distinct, place = unique_rows(np.concatenate([table, rows]))
    index = np.full(len(distinct), -1)
    index[place[: len(table)]] = np.arange(len(table))
    return index[place[len(table) :]]


def format_point(point: Floats) -> str:
    """A point for a message, without the rounding noise of its small coordinates."""
    noise = 1e-9 * np.abs(point).max()
    return "(" + ", ".join(f"{x if abs(x) > noise else 0:.6g}" for x in point) + ")"


@dataclass(frozen=True)
class CadFace:
    """A face (in 2D, a curve) of a CAD file, measured on the exact geometry."""

    number: int
    kind: str
    area: float
    centre: tuple[float, ...]


@dataclass(frozen=True)
class Tie:
    """Two boundaries that a mesh file joins, as Abaqus's *TIE does."""

    name: str
    secondary: str
    """The boundary that follows the other."""
    main: str
    tolerance: float | None = None
    """The greatest distance across which it ties, in the mesh's units, if the file gives one."""


@dataclass(frozen=True, eq=False)
class Mesh:
    """A conforming mesh of triangles or tetrahedra.

    Each cell lists its vertices in ascending order, so a face or an edge has the same parametrisation from every cell
    that holds it. A cell may therefore have either orientation. Every point belongs to a cell.
    """

    points: Floats
    """(vertices, dim)"""
    cells: Ints
    """(cells, dim + 1)"""
    boundaries: Mapping[str, Ints] = field(default_factory=dict)
    """Name: indices into `faces`. A group that has only a number is named by it."""
    regions: Mapping[str, Ints] = field(default_factory=dict)
    """Name: indices into `cells`."""
    notes: tuple[str, ...] = ()
    """What the user should be told about how the mesh was made or read."""
    boundary_numbers: Mapping[int, str] = field(default_factory=dict)
    """The name of each boundary that also has a number in its file."""
    region_numbers: Mapping[int, str] = field(default_factory=dict)
    """The same for regions."""
    cad_faces: tuple[CadFace, ...] = ()
    """The faces of the CAD file that was meshed. Each is the boundary of its number."""
    midpoints: Floats | None = None
    """(edges, dim): the mid-side node of each of `edges`, or None if all cells are flat."""
    warnings: tuple[str, ...] = ()
    """What the file holds that would change the answer, and was left out."""
    boundary_warnings: Mapping[str, str] = field(default_factory=dict)
    """Name of a boundary: a warning that holds if the deck uses that boundary."""
    ties: tuple[Tie, ...] = ()
    element_models: Mapping[str, str] = field(default_factory=dict)
    """Element type of a 2D file, such as CAX4: the deck's `model` that it stands for."""

    @property
    def dim(self) -> int:
        return self.cells.shape[1] - 1

    @property
    def faces(self) -> Ints:
        """(faces, dim): vertices in ascending order."""
        return self._faces[0]

    @property
    def cell_faces(self) -> Ints:
        """(cells, dim + 1), in the order of `local_faces`."""
        return self._faces[1]

    @property
    def edges(self) -> Ints:
        """(edges, 2): vertices in ascending order."""
        return self._edges[0]

    @property
    def cell_edges(self) -> Ints:
        """(cells, edges of a cell), in the order of `local_edges`."""
        return self._edges[1]

    @cached_property
    def face_cells(self) -> Ints:
        """(faces, 2): the cells beside each face, the lower first. The second is -1 on the boundary."""
        faces = self.cell_faces.ravel()
        order = np.argsort(faces, kind="stable")
        second = np.zeros(len(faces), dtype=np.int64)
        second[1:] = faces[order[1:]] == faces[order[:-1]]
        cells = np.full((len(self.faces), 2), -1)
        cells[faces[order], second] = order // (self.dim + 1)
        return cells

    @cached_property
    def boundary_faces(self) -> Ints:
        return np.flatnonzero(self.face_cells[:, 1] < 0)

    @cached_property
    def jacobians(self) -> Floats:
        """(cells, dim, dim): dX_i / dxi_j of the flat cell between the vertices. `tangents` has the curved cell's."""
        corners = self.points[self.cells]
        return (corners[:, 1:] - corners[:, :1]).transpose(0, 2, 1)

    @cached_property
    def volumes(self) -> Floats:
        """(cells,): areas in 2D."""
        return self._measures(self.cells, np.abs(np.linalg.det(self.jacobians)) / math.factorial(self.dim))

    @cached_property
    def face_areas(self) -> Floats:
        """(faces,): lengths in 2D."""
        return self._measures(self.faces, np.linalg.norm(area_vectors(self.points[self.faces]), axis=1))

    @cached_property
    def centroids(self) -> Floats:
        """(cells, dim): the images of the reference cell's centroid."""
        flat = self.points[self.cells].mean(axis=1)
        return flat + 4 / (self.dim + 1) ** 2 * self.offsets[self.cell_edges].sum(axis=1) if self.is_curved else flat

    @cached_property
    def offsets(self) -> Floats:
        """(edges, dim): from the middle of each edge's chord to its mid-side node. Exactly 0 for a straight edge."""
        if self.midpoints is None:
            return np.zeros((len(self.edges), self.dim))
        start, end = self.points[self.edges.T]
        offsets = self.midpoints - (start + end) / 2
        curved = np.linalg.norm(offsets, axis=1) > _STRAIGHT * np.linalg.norm(end - start, axis=1)
        return offsets * curved[:, None]

    @cached_property
    def is_curved(self) -> bool:
        return self.midpoints is not None and bool(self.offsets.any())

    @cached_property
    def curved_cells(self) -> Mask:
        """(cells,): which have a curved edge."""
        if not self.is_curved:
            return np.zeros(len(self.cells), dtype=bool)
        return np.asarray(self.offsets[self.cell_edges].any(axis=(1, 2)))

    def edges_of(self, simplices: Ints) -> Ints:
        """(simplices, edges of one): indices into `edges`, for cells or faces given by their vertices."""
        ends = simplices[:, local_edges(simplices.shape[1] - 1)]
        return np.searchsorted(self._edge_keys, ends.min(axis=2) * len(self.points) + ends.max(axis=2))

    def positions(self, points: Floats, simplices: Ints) -> Floats:
        """(simplices, points, dim): X(xi) in cells or faces, which are given by their vertices.

        The reference `points` are (points, d) for all simplices alike, or (simplices, points, d).
        """
        X = mapping.barycentric(points) @ self.points[simplices]
        return X + mapping.edge_functions(points) @ self.offsets[self.edges_of(simplices)] if self.is_curved else X

    def tangents(self, points: Floats, simplices: Ints) -> Floats:
        """(simplices, points, dim, d): dX_i / dxi_j, for the same arguments as `positions`."""
        corners = self.points[simplices]
        flat = (corners[:, 1:] - corners[:, :1])[:, None]
        shape = (len(simplices), points.shape[-2], *flat.shape[2:])
        if not self.is_curved:
            return np.broadcast_to(flat, shape).swapaxes(2, 3)
        slopes = mapping.edge_function_gradients(points)
        slopes = slopes.reshape(*slopes.shape[:-3], shape[1] * shape[2], slopes.shape[-1])
        return (flat + (slopes @ self.offsets[self.edges_of(simplices)]).reshape(shape)).swapaxes(2, 3)

    @cached_property
    def size(self) -> float:
        """The diagonal of the bounding box."""
        return float(np.linalg.norm(np.ptp(self.points, axis=0)))

    @cached_property
    def digest(self) -> str:
        """SHA-256 of the points, the cells and the offsets of any curved edges."""
        parts = [self.points.astype("<f8"), self.cells.astype("<i8")]
        if self.is_curved:
            parts.append(self.offsets.astype("<f8") + 0.0)
        return hashlib.sha256(b"".join(part.tobytes() for part in parts)).hexdigest()

    @cached_property
    def _edge_keys(self) -> Ints:
        return self.edges[:, 0] * len(self.points) + self.edges[:, 1]

    def _measures(self, simplices: Ints, flat: Floats) -> Floats:
        """The `flat` volumes or areas of some simplices, with those of the curved ones put right."""
        if self.is_curved:
            curved = self.offsets[self.edges_of(simplices)].any(axis=(1, 2))
            points, weights = mapping.gauss_rule(simplices.shape[1] - 1, 6 if simplices.shape[1] == self.dim else 3)
            flat[curved] = mapping.stretch(self.tangents(points, simplices[curved])) @ weights
        return flat

    @cached_property
    def _faces(self) -> tuple[Ints, Ints]:
        return self._subentities(local_faces(self.dim))

    @cached_property
    def _edges(self) -> tuple[Ints, Ints]:
        return self._subentities(local_edges(self.dim))

    def _subentities(self, corners: Ints) -> tuple[Ints, Ints]:
        entities, place = unique_rows(self.cells[:, corners].reshape(-1, corners.shape[1]))
        return entities, place.reshape(len(self.cells), len(corners))
