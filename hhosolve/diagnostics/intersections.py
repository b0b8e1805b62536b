"""Which facets of a moving surface cut each other."""

from __future__ import annotations

import numpy as np

from hhosolve.arrays import Floats, Ints, Mask
from hhosolve.geometry.box_tree import box_levels, leaf_order
from hhosolve.geometry.simplices import area_vectors, unit_normals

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
        keys = np.hstack([corners.mean(axis=1), 0.25 * np.ptp(points, axis=0).max() * unit_normals(corners)])
        self._leaves = leaf_order(keys)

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
        n = unit_normals(corners)
        by_corner = corners.swapaxes(0, 1)
        bounds = np.hstack([np.maximum.reduce(by_corner), -np.minimum.reduce(by_corner), n, -n])
        a: Ints = np.zeros(1, dtype=np.int64)
        b = a
        for boxes in box_levels(bounds[self._leaves])[1:]:
            a, b = (2 * np.array([a, b])[..., None] + _CHILDREN).reshape(2, -1)
            p, q = boxes.take(a, axis=0), boxes.take(b, axis=0)
            common = np.minimum(p[:, : 2 * dim], q[:, : 2 * dim])
            joined = np.maximum(p[:, 2 * dim :], q[:, 2 * dim :])
            spread = joined[:, :dim] + joined[:, dim:]
            kept = (a <= b) & (common[:, :dim] + common[:, dim:] >= 0).all(axis=1)
            kept &= np.einsum("pi,pi->p", spread, spread) > _ALIKE**2
            a, b = a[kept], b[kept]
        return np.column_stack([self._leaves[a], self._leaves[b]])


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
