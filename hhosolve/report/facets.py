"""Flat triangles for pictures, from quadratic cells: subdivided, cut by a plane, or revolved.

A corner holds x, y, z and a value, which all these operations interpolate alike.
"""

from __future__ import annotations

from functools import cache
from itertools import permutations, product
from typing import NamedTuple

import numpy as np

from hhosolve.arrays import Floats, Ints
from hhosolve.mesh.nodes import shape_functions
from hhosolve.results.quadratic import pad_to_3d

_PIECES = 50_000
"""About how many flat triangles make a surface look smooth."""

_BELOW = {1: ["00 01 02"], 2: ["00 11 12", "00 12 02"], 3: ["00 11 22"]}
_ACROSS = {1: ["01 02 03"], 2: ["02 03 13", "02 13 12"], 3: ["03 13 23"]}
"""By the count of corners below a plane, the triangles of a triangle's part below it, and of a tetrahedron's section.
With the corners in ascending height, `ab` is where the plane meets that edge, and `aa` is the corner itself."""


class Facets(NamedTuple):
    corners: Floats
    """(simplices, corners, 4)"""
    owners: Ints
    """(simplices,): the cell or face of which each is a piece. A line is drawn where the owner changes."""


def with_values(positions: Floats, values: Floats | float = np.nan) -> Floats:
    """(..., 4), from positions (..., dim) and values (...)."""
    return np.concatenate([pad_to_3d(positions), np.broadcast_to(values, positions.shape[:-1])[..., None]], axis=-1)


def divisions(triangles: int) -> int:
    """Into how many parts to divide each edge of so many quadratic triangles."""
    return int(np.clip(np.sqrt(_PIECES / max(triangles, 1)), 2, 8))


def subdivided(nodes: Floats, parts: int) -> Facets:
    """Quadratic simplices (simplices, 3, 6 or 10 nodes, 4) as flat ones, with `parts` along each edge."""
    lattice = _lattice({3: 1, 6: 2, 10: 3}[nodes.shape[1]], parts)
    corners = shape_functions(lattice).reshape(-1, nodes.shape[1]) @ nodes
    return Facets(corners.reshape(-1, lattice.shape[1], 4), np.arange(len(nodes)).repeat(len(lattice)))


def joined(*parts: Facets) -> Facets:
    """The owners of different parts stay distinct."""
    starts = np.cumsum([0, *(part.owners.max(initial=0) + 1 for part in parts[:-1])])
    owners = [part.owners + start for part, start in zip(parts, starts, strict=True)]
    return Facets(np.concatenate([part.corners for part in parts]), np.concatenate(owners))


def cut(facets: Facets, normal: Floats, level: float) -> Facets:
    """The part of triangles where x . normal < level, or the section of tetrahedra by that plane."""
    heights = facets.corners[..., :3] @ normal - level
    order = np.argsort(heights, axis=1)
    below = (heights < 0).sum(axis=1)
    corners = []
    owners = []
    for count, triangles in (_BELOW if heights.shape[1] == 3 else _ACROSS).items():
        rows = np.flatnonzero(below == count)[:, None]
        x = facets.corners[rows, order[rows[:, 0]]]
        h = heights[rows, order[rows[:, 0]], None]
        for triangle in triangles:
            a, b = np.array([[int(digit) for digit in edge] for edge in triangle.split()]).T
            share = h[:, a] / np.where((a == b)[:, None], 1.0, h[:, a] - h[:, b])
            corners.append(x[:, a] + share * (x[:, b] - x[:, a]))
            owners.append(facets.owners[rows[:, 0]])
    return Facets(np.concatenate(corners), np.concatenate(owners))


def turned(corners: Floats, angle: Floats | float) -> Floats:
    """Corners (..., 4) of a section, whose x is the radius and y the axis, at an angle about a vertical axis."""
    r, height, _, value = np.moveaxis(corners, -1, 0)
    return np.stack(np.broadcast_arrays(r * np.cos(angle), r * np.sin(angle), height, value), axis=-1)


def revolved(segments: Facets, angle: float, steps: int) -> Facets:
    """The surface that the segments of a section sweep."""
    grid = turned(segments.corners[:, :, None], np.linspace(0, angle, steps + 1))
    a = grid[:, 0, :-1]
    b = grid[:, 1, :-1]
    c = grid[:, 1, 1:]
    d = grid[:, 0, 1:]
    corners = np.stack([a, b, c, a, c, d], axis=2).reshape(-1, 3, 4)
    return Facets(corners, np.zeros(len(corners), dtype=np.int64))


@cache
def _lattice(dim: int, parts: int) -> Floats:
    """(parts^dim, dim + 1, dim + 1): the barycentric coordinates of the corners of Freudenthal's subdivision."""
    paths = np.array([np.cumsum([np.zeros(dim), *steps], axis=0) for steps in permutations(np.eye(dim))])
    origins = np.array(list(product(range(parts), repeat=dim)))
    x = (origins[:, None, None] + paths).reshape(-1, dim + 1, dim)
    barycentric = -np.diff(x, prepend=parts, append=0) / parts
    return barycentric[(barycentric >= 0).all(axis=(1, 2))]
