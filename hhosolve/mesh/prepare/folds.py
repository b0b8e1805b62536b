"""Curved cells that their mid-side nodes fold over: finding them, and mending or straightening them."""

from __future__ import annotations

from dataclasses import replace
from itertools import product

import numpy as np

from hhosolve.arrays import Floats, Ints
from hhosolve.geometry.simplices import area_vectors
from hhosolve.mesh import mapping
from hhosolve.mesh.record import Mesh, format_point

FOLDED = 0.05
"""A cell counts as folded where det dX/dxi falls below this share of the flat cell's. At 0 its gradient is infinite."""
_AIM = 0.2
"""The share that moving the inner nodes aims for."""
_SWEEPS = 30
_LATTICE = 6
"""det dX/dxi, a cubic at most, is sampled at the points that cut each edge into so many parts."""
_SHRINK, _MOST_SHRINKS = 0.8, 12
"""An edge that still folds a cell keeps this share of its offset at a time, and none after so many times."""


def jacobian_ratios(mesh: Mesh) -> Floats:
    """(cells,): the least det dX/dxi over that of the flat cell, or a lower bound of it where that is above 0.2."""
    ratios = np.ones(len(mesh.cells))
    cells = np.flatnonzero(mesh.curved_cells)
    if len(cells):
        ratios[cells] = _ratios(mesh, mesh.offsets, cells)
    return ratios


def unfolded(mesh: Mesh) -> Mesh:
    """The mesh with no folded cell, and a note on what that took. Vertices stay where they are.

    Mid-side nodes are moved where that leaves every surface as it is. What is still folded then has its edges
    straightened, as little as will do.
    """
    if not mesh.is_curved or not len(folded := np.flatnonzero(jacobian_ratios(mesh) < FOLDED)):
        return mesh
    offsets = _moved(mesh, folded)
    changed = (offsets != mesh.offsets).any(axis=1)
    suspects = np.union1d(folded, _cells_on(mesh, np.flatnonzero(changed)))
    straightened = _straighten(mesh, offsets, suspects)
    mended = replace(mesh, midpoints=mesh.points[mesh.edges].mean(axis=1) + offsets)

    count = f"{len(folded):,} cells" if len(folded) > 1 else "1 cell"
    note = f"Curvature folded {count}, the first at {format_point(mesh.centroids[folded[0]])}. "
    if straightened:
        note += (
            f"Straightening {straightened:,} of them, in part or whole, changes the {_change(mesh, mended)}; smaller "
            "cells there would follow the surface."
        )
    else:
        note += "Moving mid-side nodes mended that, and left every surface as it is."
    return replace(mended, notes=(*mesh.notes, note))


def flattened(mesh: Mesh) -> Mesh:
    """The mesh with flat cells, and a note on what that does to the volume."""
    flat = replace(mesh, midpoints=None)
    if not mesh.is_curved:
        return flat
    note = f"geometry.order is 1, so the mid-side nodes were dropped, which changes the {_change(mesh, flat)}."
    return replace(flat, notes=(*mesh.notes, note))


def _change(before: Mesh, after: Mesh) -> str:
    percent = 100 * (after.volumes.sum() / before.volumes.sum() - 1)
    return f"{'volume' if before.dim == 3 else 'area'} by {percent:+.2g} %"


def _moved(mesh: Mesh, cells: Ints) -> Floats:
    """(edges, dim): offsets that lift each cell's worst point towards `_AIM`, by Cimmino's averaged projections."""
    offsets = mesh.offsets.copy()
    freedom = _freedom(mesh)
    slopes = _slopes(mesh.dim)
    for _ in range(_SWEEPS):
        tangents = _tangents(mesh, offsets, cells)
        flat = mapping.determinants(mesh.jacobians[cells])
        ratios = mapping.determinants(tangents) / flat[:, None]
        worst = ratios.argmin(axis=1)
        each = np.arange(len(cells))
        lacking = np.maximum(_AIM - ratios[each, worst], 0)
        edges = mesh.cell_edges[cells]
        gradients = np.einsum("cij,cje->cei", _cofactors(tangents[each, worst]), slopes[worst]) / flat[:, None, None]
        gradients = np.einsum("ceij,cej->cei", freedom[edges], gradients)
        squares = np.einsum("cei,cei->c", gradients, gradients)
        # A step longer than a quarter of the cell says that these nodes have no hold on that point.
        movable = (lacking > _AIM / 4) & (lacking**2 < squares * np.abs(flat) ** (2 / mesh.dim) / 16)
        if not movable.any():
            break
        steps = np.zeros_like(offsets)
        edges = edges[movable]
        np.add.at(steps, edges, gradients[movable] * (lacking[movable] / squares[movable])[:, None, None])
        offsets += steps / np.maximum(np.bincount(edges.ravel(), minlength=len(steps)), 1)[:, None]
        cells = np.union1d(cells, _cells_on(mesh, edges))
    return offsets


def _straighten(mesh: Mesh, offsets: Floats, cells: Ints) -> int:
    """Shrink the offsets of whatever cells are folded, in place, until none is. Returns how many cells took that."""
    shrinks = np.zeros(len(offsets), dtype=int)
    treated = [cells[:0]]
    while len(cells := cells[_ratios(mesh, offsets, cells) < FOLDED]):
        edges = np.unique(mesh.cell_edges[cells])
        shrinks[edges] += 1
        offsets[edges] *= _SHRINK * (shrinks[edges, None] < _MOST_SHRINKS)
        treated.append(cells)
        cells = _cells_on(mesh, edges)
    return len(np.unique(np.concatenate(treated)))


def _freedom(mesh: Mesh) -> Floats:
    """(edges, dim, dim): the projector on the directions in which a mid-side node may move.

    It is free inside a region, and in 3D it may slide within a plane that has one name. Elsewhere it stays.
    """
    labels = np.random.default_rng(0).integers(1, 2**40, len(mesh.regions) + len(mesh.boundaries))
    in_cells = np.zeros(len(mesh.cells), np.int64)
    on_faces = np.zeros(len(mesh.faces), np.int64)
    for label, cells in zip(labels, mesh.regions.values(), strict=False):
        in_cells[cells] += label
    for label, named in zip(labels[len(mesh.regions) :], mesh.boundaries.values(), strict=True):
        on_faces[named] += label
    first, second = mesh.face_cells.T
    faces = np.flatnonzero((second < 0) | (in_cells[first] != in_cells[second]) | (on_faces > 0))
    edges = mesh.edges_of(mesh.faces[faces])
    count = len(mesh.edges)

    freedom = np.tile(np.eye(mesh.dim), (count, 1, 1))
    freedom[edges] = 0
    if mesh.dim == 3:
        normals = area_vectors(mesh.points[mesh.faces[faces]])
        normals /= np.linalg.norm(normals, axis=1, keepdims=True)
        heights = np.abs(np.einsum("fei,fi->fe", mesh.offsets[edges], normals)).max(axis=1)
        one_face = np.zeros(count, dtype=np.int64)
        one_face[edges] = np.arange(len(faces))[:, None]
        other = one_face[edges]
        alike = (on_faces[faces][other] == on_faces[faces, None]) & (heights[:, None] < 1e-9 * mesh.size)
        alike &= np.abs(np.einsum("fei,fi->fe", normals[other], normals)) > 1 - 1e-12
        sliding = np.setdiff1d(edges, edges[~alike])
        normal = normals[one_face[sliding]]
        freedom[sliding] = np.eye(3) - normal[:, :, None] * normal[:, None]
    return freedom


def _cells_on(mesh: Mesh, edges: Ints) -> Ints:
    chosen = np.zeros(len(mesh.edges), dtype=bool)
    chosen[edges] = True
    return np.flatnonzero(chosen[mesh.cell_edges].any(axis=1))


def _slopes(dim: int) -> Floats:
    """(points, dim, edges): the gradients of the edge functions on the lattice."""
    lattice = np.array([point for point in product(range(_LATTICE + 1), repeat=dim) if sum(point) <= _LATTICE])
    return mapping.edge_function_gradients(lattice / _LATTICE)


def _tangents(mesh: Mesh, offsets: Floats, cells: Ints) -> Floats:
    """(cells, points, dim, dim): dX/dxi on the lattice."""
    bending = np.einsum("cei,qje->cqij", offsets[mesh.cell_edges[cells]], _slopes(mesh.dim), optimize=True)
    return mesh.jacobians[cells, None] + bending


def _ratios(mesh: Mesh, offsets: Floats, cells: Ints) -> Floats:
    """(cells,): as in `jacobian_ratios`. The lattice is spared where a bound shows a cell to be well above `_AIM`."""
    # With E = J^-1 (dX/dxi - J), which is linear in xi, det (I + E) >= (1 - |E|)^dim, and |E| is largest at a vertex.
    at_vertices = mapping.edge_function_gradients(np.vstack([np.zeros(mesh.dim), np.eye(mesh.dim)]))
    in_reference = np.linalg.solve(mesh.jacobians[cells], offsets[mesh.cell_edges[cells]].swapaxes(1, 2))
    E = np.einsum("cie,qje->cqij", in_reference, at_vertices, optimize=True)
    ratios = np.maximum(1 - np.sqrt(np.einsum("cqij,cqij->cq", E, E).max(axis=1, initial=0)), 0) ** mesh.dim
    doubtful = cells[low := ratios < _AIM]
    sampled = mapping.determinants(_tangents(mesh, offsets, doubtful))
    ratios[low] = (sampled / mapping.determinants(mesh.jacobians[doubtful])[:, None]).min(axis=1)
    return ratios


def _cofactors(matrices: Floats) -> Floats:
    """(n, dim, dim): d det / dA, which unlike the inverse exists for a singular A."""
    if matrices.shape[1] == 2:
        return matrices[:, ::-1, ::-1] * [[1, -1], [-1, 1]]
    return np.cross(np.roll(matrices, -1, axis=2), np.roll(matrices, -2, axis=2), axis=1)
