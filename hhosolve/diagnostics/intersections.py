"""Which facets of a moving surface cut each other."""

from __future__ import annotations

import numpy as np

from hhosolve.arrays import Floats, Ints, Mask
from hhosolve.mesh.record import area_vectors
from hhosolve.postprocess.faceted import normals

_ALIKE = 0.8
"""Patches whose unit normals all lie within this distance, about 45 degrees, face the same way and cannot meet."""
_CHILDREN = np.array([[[0, 0, 1, 1]], [[0, 1, 0, 1]]])
"""The four pairs of children of a pair of boxes."""


class FacetTree:
    """A binary tree of bounding boxes, built once at rest and refitted for each state.

    The boxes bound the normals too. So a smooth patch is dismissed as a whole, and only creases and sheets that face
    each other are searched down to their facets.
    """

    def __init__(self, points: Floats, facets: Ints) -> None:
        self._facets = facets
        corners = points[facets]
        self._depth = int(np.ceil(np.log2(len(facets))))
        keys = np.hstack([corners.mean(axis=1), 0.25 * np.ptp(points, axis=0).max() * normals(corners)])
        self._leaves = np.arange(2**self._depth) * len(facets) // 2**self._depth
        for level in range(self._depth):
            groups = self._leaves.reshape(2**level, -1)
            values = keys[groups]
            along = values[np.arange(len(groups)), :, np.ptp(values, axis=1).argmax(axis=1)]
            self._leaves = np.take_along_axis(groups, np.argsort(along, axis=1), axis=1).ravel()

    def cutting(self, x: Floats) -> Ints:
        """(pairs, 2): the facets that cut each other and share no point, with the points at x."""
        pairs = self._near(x[self._facets])
        first, second = self._facets[pairs.T]
        apart = ~(first[:, :, None] == second[:, None]).any(axis=(1, 2))
        a, b = x[first[apart]], x[second[apart]]
        return pairs[apart][_pierces(a, b) | _pierces(b, a)]

    def _near(self, corners: Floats) -> Ints:
        """(pairs, 2): facets whose boxes overlap and whose normals differ."""
        dim = corners.shape[2]
        n = normals(corners)
        by_corner = corners.swapaxes(0, 1)
        # A box is its greatest values and its negated least ones, so that one maximum joins two boxes.
        levels = [np.hstack([np.maximum.reduce(by_corner), -np.minimum.reduce(by_corner), n, -n])[self._leaves]]
        for _ in range(self._depth):
            levels.append(np.maximum(levels[-1][::2], levels[-1][1::2]))
        a: Ints = np.zeros(1, dtype=np.int64)
        b = a
        for boxes in reversed(levels[:-1]):
            a, b = (2 * np.array([a, b])[..., None] + _CHILDREN).reshape(2, -1)
            p, q = boxes.take(a, axis=0), boxes.take(b, axis=0)
            common = np.minimum(p[:, : 2 * dim], q[:, : 2 * dim])
            joined = np.maximum(p[:, 2 * dim :], q[:, 2 * dim :])
            spread = joined[:, :dim] + joined[:, dim:]
            kept = (a <= b) & (common[:, :dim] + common[:, dim:] >= 0).all(axis=1)
            kept &= np.einsum("pi,pi->p", spread, spread) > _ALIKE**2
            a, b = a[kept], b[kept]
        return np.column_stack([self._leaves[a], self._leaves[b]])


def distances(points: Floats, corners: Floats) -> Floats:
    """(...): from points (..., dim) to segments or triangles with the corners (..., dim, dim)."""
    rays = points[..., None, :] - corners
    edges = np.roll(corners, -1, axis=-2) - corners
    along = np.clip((rays * edges).sum(axis=-1) / (edges * edges).sum(axis=-1), 0, 1)
    to_edges = np.linalg.norm(rays - along[..., None] * edges, axis=-1).min(axis=-1)
    if corners.shape[-1] == 2:
        return to_edges
    normal = normals(corners.reshape(-1, 3, 3)).reshape(*corners.shape[:-2], 1, 3)
    above = ((np.cross(edges, rays) * normal).sum(axis=-1) >= 0).all(axis=-1)
    return np.where(above, np.abs((rays * normal).sum(axis=-1)[..., 0]), to_edges)


def _pierces(a: Floats, b: Floats) -> Mask:
    """(pairs,): whether an edge of the facet a passes through the facet b. Both are (pairs, dim, dim)."""
    normal = area_vectors(b)
    following = np.roll(a, -1, axis=1)
    start = np.einsum("pei,pi->pe", a - b[:, :1], normal)
    end = np.roll(start, -1, axis=1)
    pair, edge = np.nonzero(start * end < 0)
    share = (start[pair, edge] / (start[pair, edge] - end[pair, edge]))[:, None]
    rays = b[pair] - ((1 - share) * a[pair, edge] + share * following[pair, edge])[:, None]
    if a.shape[2] == 2:
        inside = (rays[:, 0] * rays[:, 1]).sum(axis=1) <= 0
    else:
        inside = (np.einsum("pei,pi->pe", np.cross(rays, np.roll(rays, -1, axis=1)), normal[pair]) >= 0).all(axis=1)
    return np.bincount(pair[inside], minlength=len(a)) > 0
