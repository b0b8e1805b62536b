"""Measures of flat simplices, which are given by their corners. A facet is a segment in 2D and a triangle in 3D."""

from __future__ import annotations

import numpy as np

from hhosolve.arrays import Floats


def area_vectors(corners: Floats) -> Floats:
    """(..., dim): a normal of either sign times the area, of facets with the corners (..., dim, dim)."""
    sides = corners[..., 1:, :] - corners[..., :1, :]
    if corners.shape[-1] == 2:
        return sides[..., 0, ::-1] * [1, -1]
    return np.cross(sides[..., 0, :], sides[..., 1, :]) / 2


def unit_normals(corners: Floats) -> Floats:
    """(..., dim): the directions of the `area_vectors`. A facet with no area has the normal 0."""
    vectors = area_vectors(corners)
    return vectors / np.maximum(np.linalg.norm(vectors, axis=-1, keepdims=True), np.finfo(float).tiny)


def diameters(corners: Floats) -> Floats:
    """(...): the longest edge of simplices with the corners (..., corners, dim)."""
    first, second = np.triu_indices(corners.shape[-2], 1)
    return np.linalg.norm(corners[..., first, :] - corners[..., second, :], axis=-1).max(axis=-1)


def facet_distances(points: Floats, corners: Floats) -> Floats:
    """(...): from points (..., dim) to facets with the corners (..., dim, dim).

    It is the height over a triangle if the point lies above it, and otherwise the distance to the nearest edge.
    """
    rays = points[..., None, :] - corners
    edges = np.roll(corners, -1, axis=-2) - corners
    along = np.clip((rays * edges).sum(axis=-1) / (edges * edges).sum(axis=-1), 0, 1)
    to_edges = np.linalg.norm(rays - along[..., None] * edges, axis=-1).min(axis=-1)
    if corners.shape[-1] == 2:
        return to_edges
    normal = unit_normals(corners)[..., None, :]
    above = ((np.cross(edges, rays) * normal).sum(axis=-1) >= 0).all(axis=-1)
    return np.where(above, np.abs((rays * normal).sum(axis=-1)[..., 0]), to_edges)
