"""Compiled loops for gradients and forces, where batched NumPy calls showed in the profile.

Each works in a `Room`, whose rows hold the components of one vector. Products subtract, so signs alternate on the way.
"""

from __future__ import annotations

from typing import NamedTuple

import numpy as np

from hhosolve.arrays import Floats, Ints, aligned
from hhosolve.compiled import compiled, inlined
from hhosolve.compiled.primitives import Pointer, at
from hhosolve.compiled.products import subtract_product

_ROW = 8
"""The longest register."""


class Room(NamedTuple):
    x: Floats
    y: Floats
    """Both are (rows, `_ROW`)."""
    places: Ints


def room_for(*lengths: int) -> Room:
    rows = max(lengths)
    x, y = aligned(2 * rows * _ROW).reshape(2, rows, _ROW)
    return Room(x, y, _ROW * np.arange(rows))


@compiled
def gradient(B: Floats, inverse_jacobians: Floats, v: Floats, G: Floats, room: Room) -> None:
    """Fill in G_ij = v_ai B_qma (J^-1)_mj. The axes are those of `GradientOperator`."""
    (_, points, dim, dofs), (x, y, _) = B.shape, room
    for c in range(len(v)):
        _fill(x, at(v, c * v.shape[1] * dim), dofs, dim)
        _negative_product(y, at(B, c % len(B) * points * dim * dofs), (dofs, 1), x, (points * dim, dim, dofs), room)
        for i in range(dim):
            for j in range(dim):
                column, G_ij = at(inverse_jacobians, c * dim * dim + j), at(G, (i * dim + j) * G.shape[2] + c * points)
                for q in range(points):
                    G_ij[q] = -_dot(at(y, q * dim * _ROW + i), _ROW, column, dim, dim)


@compiled
def transposed(B: Floats, inverse_jacobians: Floats, P: Floats, forces: Floats, room: Room) -> None:
    """Add P_ij B_qma (J^-1)_mj, summed over the points, to the first dofs of `forces`."""
    (_, points, dim, dofs), (x, y, _), size = B.shape, room, P.shape[2]
    for c in range(len(forces)):
        for i in range(dim):
            for m in range(dim):
                P_i, row = at(P, i * dim * size + c * points), at(inverse_jacobians, (c * dim + m) * dim)
                for q in range(points):
                    at(x, (q * dim + m) * _ROW)[i] = _dot(at(P_i, q), size, row, 1, dim)
        _negative_product(y, at(B, c % len(B) * points * dim * dofs), (1, dofs), x, (dofs, dim, points * dim), room)
        for a in range(dofs):
            for i in range(dim):
                at(forces, (c * forces.shape[1] + a) * dim)[i] -= at(y, a * _ROW)[i]


@compiled
def penalise(jumps: Floats, v: Floats, beta: Floats, forces: Floats, room: Room) -> float:
    """Fill `forces` with beta jumps^T jumps v, and return the sum of beta / 2 |jumps v|^2. v is (cells, dofs, dim)."""
    (cells, count, dofs), dim, (x, y, _), energy = jumps.shape, v.shape[2], room, 0.0
    for c in range(cells):
        _fill(x, at(v, c * dofs * dim), dofs, dim)
        _negative_product(y, at(jumps, c * count * dofs), (dofs, 1), x, (count, dim, dofs), room)
        for r in range(count):
            energy += beta[c] / 2 * _dot(at(y, r * _ROW), 1, at(y, r * _ROW), 1, dim)
        _negative_product(x, at(jumps, c * count * dofs), (1, dofs), y, (dofs, dim, count), room)
        for a in range(dofs):
            for i in range(dim):
                at(forces, (c * dofs + a) * dim)[i] = beta[c] * at(x, a * _ROW)[i]
    return energy


@compiled
def take_rows(source: Floats, rows: Ints, values: Floats) -> None:
    """values = source[rows]"""
    dim = source.shape[1]
    for n, row in enumerate(rows):
        to, vector = at(values, n * dim), at(source, row * dim)
        to[0], to[1], to[dim - 1] = vector[0], vector[1], vector[dim - 1]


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
def _fill(x: Floats, vectors: Pointer, rows: int, dim: int) -> None:
    for a in range(rows):
        row, vector = at(x, a * _ROW), at(vectors, a * dim)
        row[0], row[1], row[dim - 1] = vector[0], vector[1], vector[dim - 1]


@inlined
def _negative_product(
    y: Floats, A: Pointer, strides: tuple[int, int], x: Floats, shape: tuple[int, int, int], room: Room
) -> None:
    for n in range(shape[0] * _ROW):
        at(y, 0)[n] = 0.0
    subtract_product(at(y, 0), at(room.places, 0), A, strides, at(x, 0), _ROW, shape)


@inlined
def _dot(a: Pointer, a_step: int, b: Pointer, b_step: int, dim: int) -> float:
    return a[0] * b[0] + a[a_step] * b[b_step] + (a[2 * a_step] * b[2 * b_step] if dim == 3 else 0.0)
