"""Edges that are next to nothing beside the part and beside their neighbours, as CAD exports have."""

from __future__ import annotations

from dataclasses import replace

import numpy as np

from hhosolve.arrays import Floats, Ints, Mask
from hhosolve.geometry.graphs import component_labels
from hhosolve.geometry.simplices import area_vectors
from hhosolve.mesh.raw import SIMPLICES, Block, Group, RawMesh
from hhosolve.mesh.record import Mesh, format_point, local_edges, local_faces, unique_rows

_OF_PART, _OF_NEIGHBOUR = 1e-4, 1e-2
"""A tiny edge is shorter than these shares of the part's diagonal, and of the longest edge that meets it."""
_MOST_LOST = 1e-3
"""Closing may change the area of the surface by this share. More is lost with a thin fin or a film, which is meant."""


def tiny_edge_warnings(mesh: Mesh) -> list[str]:
    if not len(edges := _tiny(mesh.points, mesh.edges)):
        return []
    return [
        f"the mesh has {_described(mesh.points[edges])}. The cells there are slivers, whose stresses may be wrong and "
        "which can slow the solver; unless they are meant, remove the edge or the narrow face from the geometry"
    ]


def healed(raw: RawMesh, dim: int, scale: float) -> RawMesh:
    """Merge the ends of each tiny edge, if that leaves a sound mesh of the same part. Notes give lengths * `scale`."""
    if any(block.kind != SIMPLICES[block.kind.dim] for block in raw.blocks):
        return raw
    points = raw.points[:, :dim]
    cells = np.concatenate([b.corners for b in raw.blocks if b.kind.dim == dim])
    if not len(edges := _tiny(points, cells[:, local_edges(dim)].reshape(-1, 2))):
        return raw
    cluster = component_labels(len(points), edges)
    merged = np.unique(cluster, return_index=True)[1][cluster]
    kept = _is_whole(merged[cells])
    surface = _surface(cells)
    moved = _merged_points(points, merged, surface[_is_whole(merged[surface])])
    before, after = (np.linalg.det(x[cells[kept, 1:]] - x[cells[kept, :1]]) for x in (points, moved))
    if not kept.any() or (after * before <= 0.1 * before**2).any() or _sides(merged[cells[kept]])[1].max() > 2:
        return raw
    if abs(_area(moved, _surface(merged[cells[kept]])) / _area(points, surface) - 1) > _MOST_LOST:
        return raw
    mended = _renumbered(raw, merged, np.pad(moved - points, ((0, 0), (0, raw.points.shape[1] - dim))))
    pairs = zip(raw.groups, mended.groups, strict=True)
    if any(len(old.elements) and not len(new.elements) and not old.name.isdigit() for old, new in pairs):
        return raw
    note = f"Closed {_described(scale * points[unique_rows(np.sort(edges))[0]])}; geometry.heal: false keeps them."
    return replace(mended, notes=[*raw.notes, note])


def _tiny(points: Floats, edges: Ints) -> Ints:
    lengths = np.linalg.norm(points[edges[:, 0]] - points[edges[:, 1]], axis=1)
    longest = np.zeros(len(points))
    short = lengths < _OF_PART * np.linalg.norm(np.ptp(points[edges[:, 0]], axis=0))
    if short.any():
        np.maximum.at(longest, edges, lengths[:, None])
    return edges[short & (lengths < _OF_NEIGHBOUR * longest[edges].max(axis=1))]


def _described(ends: Floats) -> str:
    lengths = np.linalg.norm(ends[:, 0] - ends[:, 1], axis=1)
    which = "a tiny edge," if len(ends) == 1 else f"{len(ends):,} tiny edges, the shortest"
    return f"{which} {lengths.min():.2g} long at {format_point(ends[lengths.argmin(), 0])}"


def _merged_points(points: Floats, merged: Ints, surface: Ints) -> Floats:
    """Where each point goes. A coordinate that is constant on a face stays so, since conditions select faces by it."""
    corners = points[surface]
    targets = points.copy()
    face, axis = np.nonzero(np.ptp(corners, axis=1) < 1e-12 * np.abs(corners).max())
    targets[merged[surface[face]], axis[:, None]] = corners[face, :, axis]
    return np.where((np.bincount(merged)[merged] > 1)[:, None], targets[merged], points)


def _renumbered(raw: RawMesh, merged: Ints, shift: Floats) -> RawMesh:
    """Without the elements that have collapsed. A mid-side node follows the ends of its edge."""
    points = raw.points + shift
    blocks = []
    kept = [_is_whole(merged[block.corners]) for block in raw.blocks]
    for block, whole in zip(raw.blocks, kept, strict=True):
        if (middles := block.mid_sides) is not None:
            points[middles] = raw.points[middles] + shift[block.corners[:, block.kind.edges]].mean(axis=2)
        blocks.append(Block(block.kind, merged[block.nodes[whole]]))
    stays = np.concatenate(kept)
    number = np.cumsum(stays) - 1
    groups = [Group(group.name, number[group.elements[stays[group.elements]]], group.number) for group in raw.groups]
    return replace(raw, points=points, blocks=blocks, groups=groups)


def _is_whole(simplices: Ints) -> Mask:
    return np.diff(np.sort(simplices)).min(axis=1) > 0


def _sides(cells: Ints) -> tuple[Ints, Ints]:
    """The faces, and the number of cells at each."""
    dim = cells.shape[1] - 1
    faces, numbers = unique_rows(np.sort(cells)[:, local_faces(dim)].reshape(-1, dim))
    return faces, np.bincount(numbers)


def _surface(cells: Ints) -> Ints:
    faces, counts = _sides(cells)
    return faces[counts == 1]


def _area(points: Floats, faces: Ints) -> float:
    return float(np.linalg.norm(area_vectors(points[faces]), axis=1).sum())
