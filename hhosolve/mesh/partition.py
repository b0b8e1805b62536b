"""Dividing a mesh between processes."""

from __future__ import annotations

import numpy as np

from hhosolve.arrays import Ints
from hhosolve.errors import InputError
from hhosolve.mesh.parts import cell_graph
from hhosolve.mesh.record import Mesh


def partition(mesh: Mesh, parts: int) -> Ints:
    """(cells,): the part of each cell. METIS makes the parts equal, with few faces between them."""
    cells = len(mesh.cells)
    if parts == 1:
        return np.zeros(cells, dtype=np.int64)
    import pymetis

    graph = cell_graph(mesh)
    part = np.zeros(cells, dtype=np.int64)
    if cells >= parts:
        part[:] = pymetis.part_graph(parts, pymetis.CSRAdjacency(graph.indptr, graph.indices)).vertex_part
    if len(np.unique(part)) < parts:
        raise InputError(f"{cells} cells are too few for {parts} ranks; use fewer ranks")
    return part
