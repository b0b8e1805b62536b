"""The quadratic map from the reference simplex to a cell or a face.

With the barycentric coordinates l_a, X = sum_a l_a X_a + sum_(a<b) 4 l_a l_b d_ab, where the offset d_ab leads from the
middle of an edge's chord to its mid-side node. The reference simplex has the origin and the unit vectors as corners.
"""

from __future__ import annotations

from itertools import combinations

import numpy as np

from hhosolve.arrays import Floats, Ints


def local_edges(dim: int) -> Ints:
    """(edges, 2): the corners of each edge of a simplex, in lexicographic order."""
    return np.array(list(combinations(range(dim + 1), 2)))


def barycentric(points: Floats) -> Floats:
    """(..., dim + 1). Its product with the corners of any simplex gives the same points in that simplex."""
    return np.concatenate([1 - points.sum(axis=-1, keepdims=True), points], axis=-1)


def edge_functions(points: Floats) -> Floats:
    """(..., edges): 4 l_a l_b at the reference points (..., dim)."""
    l = barycentric(points)
    a, b = local_edges(points.shape[-1]).T
    return 4 * l[..., a] * l[..., b]


def edge_function_gradients(points: Floats) -> Floats:
    """(..., dim, edges): the derivatives of `edge_functions`."""
    dim = points.shape[-1]
    l = barycentric(points)[..., None, :]
    a, b = local_edges(dim).T
    slopes = np.column_stack([-np.ones(dim), np.eye(dim)])
    return 4 * (slopes[:, a] * l[..., b] + l[..., a] * slopes[:, b])


def gauss_rule(dim: int, order: int) -> tuple[Floats, Floats]:
    """Points (points, dim) and weights (points,) that integrate over the reference simplex."""
    import basix

    shape = (basix.CellType.interval, basix.CellType.triangle, basix.CellType.tetrahedron)[dim - 1]
    points, weights = basix.make_quadrature(shape, order)
    return np.array(points), np.array(weights)


def cross(tangents: Floats) -> Floats:
    """(..., dim): the normal to the tangents (..., dim, dim - 1), as long as the area that they span."""
    if tangents.shape[-2] == 3:
        return np.cross(tangents[..., 0], tangents[..., 1])
    return tangents[..., ::-1, 0] * [1, -1]


def determinants(matrices: Floats) -> Floats:
    """(...) of matrices (..., dim, dim) of 2 or 3 rows, several times faster than LAPACK's."""
    return np.einsum("...i,...i->...", matrices[..., 0], cross(matrices[..., 1:]))


def stretch(tangents: Floats) -> Floats:
    """(...): the volume, area or length that the tangents (..., dim, dim or dim - 1) span."""
    if tangents.shape[-1] == tangents.shape[-2]:
        return np.abs(determinants(tangents))
    return np.linalg.norm(cross(tangents), axis=-1)
