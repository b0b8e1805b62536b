"""The nearest point on a set of curved triangles, in a compiled loop.

With barycentric coordinates l = (1 - u - v, u, v), a triangle is

    S = sum_i l_i P_i + sum_(a, b, c) [Q_ab a b (1 + a - b) / 2 + R_ab a^2 b^2 c / (b + c)],

where (a, b, c) runs over the six orders of l. Its coefficients are an array (15, 3): P, then Q, then R. In each of the
last two, row 2 i belongs to (a, b) = (l_i, l_(i+1)), and row 2 i + 1 to (l_(i+1), l_i).
"""

from __future__ import annotations

import math
from typing import NamedTuple

import numpy as np

from hhosolve.arrays import Floats, Ints
from hhosolve.compiled import compiled, inlined
from hhosolve.geometry.box_tree import box_levels, leaf_order

_MOST_ITERATIONS = 30
_DEEPEST = 64


class Tree(NamedTuple):
    """A balanced tree of boxes. The root is node 1, the children of i are 2 i and 2 i + 1, and the leaves are last."""

    boxes: Floats
    """(nodes, 2, 3): least and greatest corners. An unused leaf's is empty."""
    leaves: Ints
    """The triangle of each leaf."""
    coefficients: Floats
    """(triangles, 15, 3)"""
    bulge: Floats
    """(triangles,): a bound on the distance from the flat triangle."""


class Feet(NamedTuple):
    triangle: Ints
    place: Floats
    """(points, 2): u and v."""
    jet: Floats
    """(points, 6, 3): S, S_u, S_v, S_uu, S_uv, S_vv."""


def build_tree(coefficients: Floats) -> Tree:
    sizes = np.linalg.norm(coefficients, axis=-1)
    corners = coefficients[:, :3]
    bulge = sizes[:, 3:9].max(axis=1) / 3 + sizes[:, 9:].max(axis=1) / 27
    leaves = leaf_order(corners.mean(axis=1))
    least = corners.min(axis=1) - bulge[:, None]
    greatest = corners.max(axis=1) + bulge[:, None]
    bounds = np.full((len(leaves), 6), -np.inf)
    bounds[np.unique(leaves, return_index=True)[1]] = np.hstack([-least, greatest])
    unused = np.full((1, 6), -np.inf)
    boxes = np.vstack([unused, *box_levels(bounds)]).reshape(-1, 2, 3) * [[-1], [1]]
    return Tree(boxes, leaves, np.ascontiguousarray(coefficients), bulge)


def nearest(tree: Tree, x: Floats) -> Feet:
    feet = Feet(np.zeros(len(x), np.int64), np.zeros((len(x), 2)), np.full((len(x), 6, 3), np.nan))
    _search(tree, np.ascontiguousarray(x, float), feet, np.empty(_DEEPEST, np.int64), np.empty((6, 3)))
    return feet


@compiled
def _search(tree: Tree, x: Floats, feet: Feet, stack: Ints, jet: Floats) -> None:
    """Depth first, and the nearer box first. Newton's method runs only on triangles that could beat the best so far."""
    for p in range(len(x)):
        point, best, height = (x[p, 0], x[p, 1], x[p, 2]), math.inf, 1
        stack[0] = 1
        while height:
            height -= 1
            node = stack[height]
            if not _from_box(tree.boxes, node, point) < best * best:
                continue
            if node < len(tree.leaves):
                right = int(_from_box(tree.boxes, 2 * node + 1, point) < _from_box(tree.boxes, 2 * node, point))
                stack[height], stack[height + 1] = 2 * node + 1 - right, 2 * node + right
                height += 2
                continue
            triangle = tree.leaves[node - len(tree.leaves)]
            _fill_flat(tree.coefficients, triangle, 0.0, 0.0, jet)
            u, v = _newton_step(jet, point, 0.0, 0.0)
            _fill_flat(tree.coefficients, triangle, u, v, jet)
            if _apart(jet, point) - tree.bulge[triangle] >= best:
                continue
            u, v = _descend(tree.coefficients, triangle, point, u, v, jet)
            if _apart(jet, point) < best:
                best = _apart(jet, point)
                feet.triangle[p], feet.place[p, 0], feet.place[p, 1] = triangle, u, v
                for row in range(6):
                    for k in range(3):
                        feet.jet[p, row, k] = jet[row, k]


Triple = tuple[float, float, float]


@inlined
def _from_box(boxes: Floats, node: int, x: Triple) -> float:
    """The squared distance."""
    a = max(boxes[node, 0, 0] - x[0], x[0] - boxes[node, 1, 0], 0.0)
    b = max(boxes[node, 0, 1] - x[1], x[1] - boxes[node, 1, 1], 0.0)
    c = max(boxes[node, 0, 2] - x[2], x[2] - boxes[node, 1, 2], 0.0)
    return a * a + b * b + c * c


@inlined
def _row(jet: Floats, row: int) -> Triple:
    return jet[row, 0], jet[row, 1], jet[row, 2]


@inlined
def _dot(a: Triple, b: Triple) -> float:
    return a[0] * b[0] + a[1] * b[1] + a[2] * b[2]


@inlined
def _offset(jet: Floats, x: Triple) -> Triple:
    return jet[0, 0] - x[0], jet[0, 1] - x[1], jet[0, 2] - x[2]


@inlined
def _apart(jet: Floats, x: Triple) -> float:
    return math.sqrt(_dot(_offset(jet, x), _offset(jet, x)))


@inlined
def _descend(coefficients: Floats, triangle: int, x: Triple, u: float, v: float, jet: Floats) -> tuple[float, float]:
    """Minimise the distance over a triangle from (u, v), and leave the jet of the result. A step uphill is halved."""
    last_u, last_v, least = u, v, math.inf
    for iteration in range(_MOST_ITERATIONS):
        _fill_flat(coefficients, triangle, u, v, jet)
        _add_bulge(coefficients, triangle, u, v, jet)
        if iteration == _MOST_ITERATIONS - 1:
            break
        if _apart(jet, x) > least and abs(u - last_u) + abs(v - last_v) > 1e-4:
            u, v = (u + last_u) / 2, (v + last_v) / 2
            continue
        next_u, next_v = _newton_step(jet, x, u, v)
        if abs(next_u - u) + abs(next_v - v) < 1e-12:
            break
        last_u, last_v, least, u, v = u, v, _apart(jet, x), next_u, next_v
    return u, v


@inlined
def _newton_step(jet: Floats, x: Triple, u: float, v: float) -> tuple[float, float]:
    """The least point in the triangle of the quadratic model of |S - x|^2 / 2 at (u, v)."""
    r, along_u, along_v = _offset(jet, x), _row(jet, 1), _row(jet, 2)
    gu, gv = _dot(r, along_u), _dot(r, along_v)
    uu = _dot(along_u, along_u) + _dot(r, _row(jet, 3))
    uv = _dot(along_u, along_v) + _dot(r, _row(jet, 4))
    vv = _dot(along_v, along_v) + _dot(r, _row(jet, 5))
    determinant = uu * vv - uv * uv
    if uu > 0 and determinant > 0:
        next_u, next_v = u - (vv * gu - uv * gv) / determinant, v - (uu * gv - uv * gu) / determinant
        if next_u >= 0 and next_v >= 0 and next_u + next_v <= 1:
            return next_u, next_v
    best_u, best_v, least = u, v, math.inf
    for side in range(3):
        start_u, start_v = 1.0 * (side == 1), 1.0 * (side == 2)
        du, dv = (side == 0) - start_u, (side == 1) - start_v
        a, b = start_u - u, start_v - v
        slope = (gu + uu * a + uv * b) * du + (gv + uv * a + vv * b) * dv
        bend = uu * du * du + 2 * uv * du * dv + vv * dv * dv
        s = min(max(-slope / bend, 0.0), 1.0) if bend > 0 else 1.0 * (slope + bend / 2 < 0)
        a, b = a + s * du, b + s * dv
        value = gu * a + gv * b + (uu * a * a + vv * b * b) / 2 + uv * a * b
        if value < least:
            best_u, best_v, least = start_u + s * du, start_v + s * dv, value
    return best_u, best_v


@inlined
def _fill_flat(coefficients: Floats, triangle: int, u: float, v: float, jet: Floats) -> None:
    for k in range(3):
        origin = coefficients[triangle, 0, k]
        jet[1, k], jet[2, k] = coefficients[triangle, 1, k] - origin, coefficients[triangle, 2, k] - origin
        jet[0, k] = origin + u * jet[1, k] + v * jet[2, k]
        jet[3, k] = jet[4, k] = jet[5, k] = 0.0


@inlined
def _coordinate(i: int, u: float, v: float) -> Triple:
    """l_i, and its derivatives in u and v."""
    if i == 0:
        return max(1 - u - v, 0.0), -1.0, -1.0
    return (u, 1.0, 0.0) if i == 1 else (v, 0.0, 1.0)


@inlined
def _add_bulge(coefficients: Floats, triangle: int, u: float, v: float, jet: Floats) -> None:
    """Each term depends on a and b alone, as c = 1 - a - b. The rational one is a^2 h, with h = b^2 - b^3 / (1 - a)."""
    for row in range(6):
        a, au, av = _coordinate((row // 2 + row % 2) % 3, u, v)
        b, bu, bv = _coordinate((row // 2 + 1 - row % 2) % 3, u, v)
        s = min(b / max(1 - a, 1e-14), 1.0)
        h, ha, hb = b * b * (1 - s), -b * s * s, b * (2 - 3 * s)
        for k in range(3):
            Q, R = coefficients[triangle, 3 + row, k], coefficients[triangle, 9 + row, k]
            fa = Q * b * (1 + 2 * a - b) / 2 + R * a * (2 * h + a * ha)
            fb = Q * a * (1 + a - 2 * b) / 2 + R * a * a * hb
            faa = Q * b + R * (2 * h + 4 * a * ha - 2 * a * a * s * s * s)
            fab = Q * (0.5 + a - b) + R * a * (2 * hb - 3 * a * s * s)
            fbb = -Q * a + R * a * a * (2 - 6 * s)
            jet[0, k] += Q * a * b * (1 + a - b) / 2 + R * a * a * h
            jet[1, k] += fa * au + fb * bu
            jet[2, k] += fa * av + fb * bv
            jet[3, k] += faa * au * au + 2 * fab * au * bu + fbb * bu * bu
            jet[4, k] += faa * au * av + fab * (au * bv + av * bu) + fbb * bu * bv
            jet[5, k] += faa * av * av + 2 * fab * av * bv + fbb * bv * bv
