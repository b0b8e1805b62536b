"""From the mid-side nodes of a file's elements to the midpoints of a mesh's edges."""

from __future__ import annotations

from collections.abc import Iterator
from itertools import combinations

import numpy as np

from hhosolve.arrays import Floats, Ints
from hhosolve.mesh.raw import Block
from hhosolve.mesh.record import TOLERANCE, Mesh, find_rows

_STRAIGHT = 1e-4
"""An edge counts as straight if it bulges by less than this fraction of its length, and by less than `TOLERANCE`."""


def edge_midpoints(mesh: Mesh, points: Floats, solids: list[Block], vertex: Ints) -> Floats | None:
    """(edges, dim), or None if every edge is straight. `vertex` gives the mesh's number of each of `points`.

    An edge of an element keeps its mid-side node. An edge that splitting has added bends with the element around it.
    """
    quadratic = [block for block in solids if block.mid_sides is not None]
    if not quadratic:
        return None
    diagonals: list[tuple[Ints, Floats]] = []
    sides = []
    for block in quadratic:
        ends = block.corners[:, block.kind.edges]
        middles = points[block.mid_sides]
        bulges = _bulges(points, ends, middles, TOLERANCE * mesh.size)
        curved = bulges.any(axis=-1)
        sides.append((ends[curved], middles[curved]))
        diagonals += _diagonals(points, block, bulges)
    ends, middles = map(np.concatenate, zip(*diagonals, *sides, strict=True))
    edges = find_rows(mesh.edges, np.sort(vertex[ends], axis=1))
    if not (found := edges >= 0).any():
        return None
    midpoints = mesh.points[mesh.edges].mean(axis=1)
    midpoints[edges[found]] = middles[found]
    return midpoints


def _bulges(points: Floats, ends: Ints, middles: Floats, tolerance: float) -> Floats:
    """(elements, edges, dim): from the middle of each chord to its mid-side node; zero for the rounding in a file."""
    start, end = points[ends[..., 0]], points[ends[..., 1]]
    bulges = middles - (start + end) / 2
    noise = np.minimum(tolerance, _STRAIGHT * np.linalg.norm(end - start, axis=-1))
    bulges[(np.linalg.norm(bulges, axis=-1) <= noise) | (ends[..., 0] == ends[..., 1])] = 0
    return bulges


def _diagonals(points: Floats, block: Block, bulges: Floats) -> Iterator[tuple[Ints, Floats]]:
    """The ends (diagonals, 2) and midpoints (diagonals, dim) of the diagonals of curved elements and their faces.

    With serendipity shape functions the centre of a quadrilateral moves by half the sum of its edges' bulges, and that
    of a hexahedron by a quarter. A face's diagonals go through its centre, which lies on the curved surface.
    """
    kind = block.kind
    joined = {frozenset(edge) for edge in kind.edges}
    for pair in combinations(range(kind.corners), 2):
        if frozenset(pair) in joined:
            continue
        face = next((face for face in kind.faces if set(pair) <= set(face)), None)
        around = bulges[:, kind.edges_round(face)] if face else bulges
        curved = around.any(axis=(1, 2))
        corners = block.corners[curved]
        share = 1 / 2 if around.shape[1] == 4 else 1 / 4
        yield corners[:, pair], points[corners[:, face or pair]].mean(axis=1) + share * around[curved].sum(axis=1)
