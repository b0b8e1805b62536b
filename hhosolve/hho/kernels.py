"""Compiled loops for gradients and forces, where batched NumPy calls showed in the profile.

Each loop works in a `Workspace`, whose rows hold the components of one vector. The matrix product only subtracts, so
intermediate results carry a minus sign.
"""

from __future__ import annotations

from typing import NamedTuple

import numpy as np

from hhosolve.arrays import Floats, Ints, aligned
from hhosolve.compiled import compiled, inlined
from hhosolve.compiled.primitives import Pointer, at, prefetch
from hhosolve.compiled.products import scale, subtract_product

_ROW = 8
"""The length of a workspace's row, which is that of the longest vector register."""


class Workspace(NamedTuple):
    x: Floats
    y: Floats
    """`x` and `y` are (rows, `_ROW`)."""
    places: Ints


def workspace_for(*lengths: int) -> Workspace:
    rows = max(lengths)
    x, y = aligned(2 * rows * _ROW).reshape(2, rows, _ROW)
    return Workspace(x, y, _ROW * np.arange(rows))


@compiled
def gradient(
    B: Floats, inverse_jacobians: Floats, dofs: Ints, u: Floats, plus: float, G: Floats, work: Workspace
) -> None:
    """Fill in G_ij = v_ai B_qma (J_q^-1)_mj + `plus` delta_ij, with v = u[dofs]. `GradientOperator` has the axes."""
    (_, points, dim, columns), (x, y, _) = B.shape, work
    per_cell, per_point = jacobian_strides(inverse_jacobians)
    for c in range(len(dofs)):
        _gather(x, u, dofs, c, columns)
        _clear(y, points * dim)
        _subtract(y, at(B, c % len(B) * points * dim * columns), (columns, 1), x, (points * dim, dim, columns), work)
        for i in range(dim):
            for j in range(dim):
                column, G_ij = at(inverse_jacobians, c * per_cell + j), at(G, (i * dim + j) * G.shape[2] + c * points)
                diagonal = plus if i == j else 0.0
                for q in range(points):
                    G_ij[q] = diagonal - _dot(at(y, q * dim * _ROW + i), _ROW, at(column, q * per_point), dim, dim)


@compiled
def penalty(jumps: Floats, dofs: Ints, u: Floats, beta: Floats, work: Workspace) -> float:
    """The stabilisation's energy: the sum over the cells of beta / 2 |jumps v|^2."""
    energy = 0.0
    for c in range(len(dofs)):
        energy += _penalise(jumps, dofs, u, beta, c, work)
    return energy


@compiled
def fill_forces(
    B: Floats,
    inverse_jacobians: Floats,
    dofs: Ints,
    jumps: Floats,
    weights: Floats,
    u: Floats,
    P: Floats,
    beta: Floats,
    forces: Floats,
    work: Workspace,
) -> float:
    """forces_ai = beta (jumps^T jumps v)_ai + sum_q w_q P_ij B_qma (J_q^-1)_mj. Returns the `penalty`."""
    (_, points, dim, columns), (cells, count, width), size = B.shape, jumps.shape, P.shape[2]
    (x, y, _), energy = work, 0.0
    per_cell, per_point = jacobian_strides(inverse_jacobians)
    for c in range(cells):
        energy += _penalise(jumps, dofs, u, beta, c, work)
        _clear(x, width)
        _subtract(x, at(jumps, c * count * width), (1, width), y, (width, dim, count), work)
        w = at(weights, c * points)
        for i in range(dim):
            for m in range(dim):
                P_i, row = at(P, i * len(P) * size + c * points), at(inverse_jacobians, c * per_cell + m * dim)
                for q in range(points):
                    at(y, (q * dim + m) * _ROW)[i] = -w[q] * _dot(at(P_i, q), size, at(row, q * per_point), 1, dim)
        _subtract(x, at(B, c % len(B) * points * dim * columns), (1, columns), y, (columns, dim, points * dim), work)
        for a in range(width):
            _copy(at(forces, (c * width + a) * dim), at(x, a * _ROW), dim)
    return energy


@compiled
def add_rows(target: Floats, rows: Ints, values: Floats) -> None:
    """target[rows] += values, where rows may repeat."""
    dim = values.shape[1]
    for n, row in enumerate(rows):
        to, source = at(target, row * dim), at(values, n * dim)
        if dim == 3:  # a loop this short is slow
            to[0], to[1], to[2] = to[0] + source[0], to[1] + source[1], to[2] + source[2]
        else:
            for i in range(dim):
                to[i] += source[i]


@inlined
def jacobian_strides(inverse_jacobians: Floats) -> tuple[int, int]:
    """From one cell to the next, and from one point to the next. The points of a flat cell share one matrix."""
    _, points, dim, _ = inverse_jacobians.shape
    return points * dim * dim, dim * dim if points > 1 else 0


@inlined
def _penalise(jumps: Floats, dofs: Ints, u: Floats, beta: Floats, c: int, work: Workspace) -> float:
    """One cell's share of the `penalty`. Leaves -beta jumps v in `work.y`."""
    (_, count, width), dim, (x, y, _), squares = jumps.shape, u.shape[1], work, 0.0
    _gather(x, u, dofs, c, width)
    _clear(y, count)
    _subtract(y, at(jumps, c * count * width), (width, 1), x, (count, dim, width), work)
    for r in range(count):
        squares += _dot(at(y, r * _ROW), 1, at(y, r * _ROW), 1, dim)
    scale(at(y, 0), beta[c], count * _ROW)
    return beta[c] / 2 * squares


@inlined
def _gather(x: Floats, u: Floats, dofs: Ints, c: int, count: int) -> None:
    dim, own, later = u.shape[1], at(dofs, c * dofs.shape[1]), at(dofs, min(c + 2, len(dofs) - 1) * dofs.shape[1])
    for a in range(count):
        prefetch(at(u, later[a] * dim))
        _copy(at(x, a * _ROW), at(u, own[a] * dim), dim)


@inlined
def _copy(to: Pointer, vector: Pointer, dim: int) -> None:
    to[0], to[1], to[dim - 1] = vector[0], vector[1], vector[dim - 1]


@inlined
def _clear(y: Floats, rows: int) -> None:
    for n in range(rows * _ROW):
        at(y, 0)[n] = 0.0


@inlined
def _subtract(
    y: Floats, A: Pointer, strides: tuple[int, int], x: Floats, shape: tuple[int, int, int], work: Workspace
) -> None:
    """y -= A x"""
    subtract_product(at(y, 0), at(work.places, 0), A, strides, at(x, 0), _ROW, shape)


@inlined
def _dot(a: Pointer, a_step: int, b: Pointer, b_step: int, dim: int) -> float:
    return a[0] * b[0] + a[a_step] * b[b_step] + (a[2 * a_step] * b[2 * b_step] if dim == 3 else 0.0)
