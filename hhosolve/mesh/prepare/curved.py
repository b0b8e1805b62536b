"""The volume of elements with curved edges or warped faces, to tell what making them straight has changed."""

from __future__ import annotations

from functools import cache

import numpy as np

from hhosolve.arrays import Floats
from hhosolve.mesh.raw import Block, Kind

_POWERS = np.array([(0, 0), (1, 0), (0, 1), (2, 0), (1, 1), (0, 2), (2, 1), (1, 2)])
"""Of u and v in the shape functions: the first six on a triangle, all eight on a quadrilateral."""
_CORNERS = {3: [(0, 0), (1, 0), (0, 1)], 4: [(0, 0), (1, 0), (1, 1), (0, 1)]}


def curved_volume(points: Floats, block: Block) -> float:
    """The sum over elements of 1/3 int_boundary x . n dA, or in 2D of int x_u ^ x_v du dv.

    Each element counts with the sign of its straight form, so one that its curvature folds over counts as negative.
    Nodes at the centres of faces and cells play no part.
    """
    corners = points[block.corners]
    straight = _signed_volumes(block.kind, corners, corners[:, block.kind.edges].mean(axis=2))
    curved = straight if block.mid_sides is None else _signed_volumes(block.kind, corners, points[block.mid_sides])
    return float(np.sign(straight) @ curved)


def _signed_volumes(kind: Kind, corners: Floats, middles: Floats) -> Floats:
    volumes = np.zeros(len(corners))
    for loop in kind.faces if kind.dim == 3 else [tuple(range(kind.corners))]:
        nodes = np.concatenate([corners[:, loop], middles[:, kind.edges_round(loop)]], axis=1) - corners[:, :1]
        shapes, weights = _patch(len(loop))
        frames = np.einsum("dqn,eni->eqdi", shapes[-kind.dim :], nodes, optimize=True)
        volumes += np.linalg.det(frames) @ weights
    return volumes / (3 if kind.dim == 3 else 1)


@cache
def _patch(sides: int) -> tuple[Floats, Floats]:
    """The quadratic shape functions and their u and v derivatives (3, points, nodes), and the points' weights."""
    roots, gauss = np.polynomial.legendre.leggauss(3)
    u, v = (grid.ravel() for grid in np.meshgrid((roots + 1) / 2, (roots + 1) / 2))
    weights = np.outer(gauss, gauss).ravel() / 4
    if sides == 3:
        v, weights = v * (1 - u), weights * (1 - u)
    corners = np.array(_CORNERS[sides], dtype=float)
    nodes = np.concatenate([corners, (corners + np.roll(corners, -1, axis=0)) / 2])
    p, q = _POWERS[: len(nodes)].T
    u, v = u[:, None], v[:, None]
    monomials = u**p * v**q
    at_nodes = nodes[:, :1] ** p * nodes[:, 1:] ** q
    return np.stack([monomials, monomials * p / u, monomials * q / v]) @ np.linalg.inv(at_nodes), weights
