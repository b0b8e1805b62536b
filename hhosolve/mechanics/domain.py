"""One rank's part of the body, and how it lies in the whole. In a serial run the part is the whole."""

from __future__ import annotations

import numpy as np

from hhosolve.arrays import Floats, Ints
from hhosolve.geometry.rigid_modes import rigid_modes
from hhosolve.hho import Method, Model, Space
from hhosolve.mesh import Mesh
from hhosolve.mesh.partition import partition
from hhosolve.mesh.parts import submesh
from hhosolve.parallel.communicator import Communicator


class Domain:
    """A part keeps the order of the whole's vertices, so a face has the same basis on both ranks that hold it."""

    def __init__(self, whole: Mesh, method: Method, comm: Communicator, model: Model) -> None:
        self.whole = whole
        self.comm = comm
        self.cells: Ints = np.flatnonzero(comm.on_first(lambda: partition(whole, comm.size)) == comm.rank)
        """The number in the whole of each cell of the part; likewise `faces` and `dofs`."""
        self.space = Space(whole if comm.size == 1 else submesh(whole, self.cells), method, model)
        part = self.space.mesh
        numbering = self.space.numbering
        self.faces: Ints = np.empty(len(part.faces), dtype=np.int64)
        self.faces[part.cell_faces] = whole.cell_faces[self.cells]
        self.dofs: Ints = np.empty(numbering.size, dtype=np.int64)
        self.whole_space = self.space if comm.size == 1 else Space(whole, method, model)
        """For the geometry and the numbering of surfaces. Its operators are never built."""
        self.dofs[numbering.dofs] = self.whole_space.numbering.dofs[self.cells]
        self.halo = comm.halo(self.dofs)
        self.vertex_halo = comm.halo(np.unique(whole.cells[self.cells]))

    def local_cells(self, cells: Ints) -> Ints:
        return np.flatnonzero(np.isin(self.cells, cells))

    def local_faces(self, faces: Ints) -> Ints:
        return np.flatnonzero(np.isin(self.faces, faces))

    def owned_faces(self, faces: Ints) -> Ints:
        """Like `local_faces`, but a face between two ranks counts on one of them only."""
        local = self.local_faces(faces)
        return local[self.halo.owned[self.space.numbering.node_starts[local]]]

    def dot(self, a: Floats, b: Floats) -> float:
        """Of two fields, over the whole body."""
        owned = a if self.comm.size == 1 else a * self.halo.owned[:, None]
        return float(self.comm.sum(np.vdot(owned, b)))

    def norm(self, field: Floats) -> float:
        return float(np.sqrt(self.dot(field, field)))

    def rigid_motions(self, u: Floats) -> Floats:
        """(modes, dofs, dim): the rigid motions of the body as u deforms it. Each moves it by about a unit length."""
        space = self.space
        whole = self.whole
        one = space.interpolate(lambda X: np.ones_like(X))
        x = space.interpolate(lambda X: X - whole.points.mean(axis=0)) + u
        modes = rigid_modes(x / whole.size)
        modes[: space.dim] *= one
        return modes[1:2] if space.model.axisymmetric else modes

    def join(self, numbers: Ints, values: Floats) -> Floats:
        """On rank 0, the whole array of which each rank holds the rows `numbers`. The others get an empty one."""
        parts = self.comm.gather((numbers, values))
        count = max((rows.max() + 1 for rows, _ in parts), default=0)
        whole = np.empty((count, *values.shape[1:]))
        for rows, part in parts:
            whole[rows] = part
        return whole

    def largest_around(self, cells: Ints, values: Floats) -> Floats:
        """For each of some cells, the largest value among those of them that share a vertex with it, on any rank."""
        mesh = self.space.mesh
        corners = mesh.cells[cells]
        at_vertices = np.zeros(len(mesh.points))
        np.maximum.at(at_vertices, corners.ravel(), values.repeat(mesh.dim + 1))
        return self.vertex_halo.maximum(at_vertices)[corners].max(axis=1)

    def peak(self, by_cell: Floats) -> tuple[float, Floats]:
        """The largest of the cells' values, and that cell's centroid. A value that is not finite wins."""
        values = np.nan_to_num(by_cell, nan=np.inf, posinf=np.inf)
        cell = int(values.argmax())
        peaks = self.comm.allgather((float(values[cell]), self.space.mesh.centroids[cell]))
        return max(peaks, key=lambda pair: pair[0])
