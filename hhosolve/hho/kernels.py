"""The compiled loops that build and condense local matrices.

A cell's matrix stays in cache from its moduli to its Schur complement, which batched NumPy calls cannot do. Its rows
run over (dof, component).
"""

from __future__ import annotations

import numpy as np

from hhosolve.arrays import Floats, Ints
from hhosolve.compiled import compiled, inlined
from hhosolve.compiled.products import subtract_product
from hhosolve.compiled.vectors import Pointer, at, lanes, load, store, zeros


@compiled
def condense(
    B: Floats,
    inverse_jacobians: Floats,
    weights: Floats,
    moduli: Floats,
    slope: Floats,
    bulk: Floats,
    projection: Floats,
    jumps: Floats,
    beta: Floats,
    residual: Floats,
    schur: Floats,
    recovery: Floats,
    forces: Floats,
) -> int:
    """Fill `schur` with K_FF - K_FT X and `recovery` with K_TT^-1 [K_TF, r_T] = [X, y], for the matrices

    K = sum_q w_q (dG_q : moduli_q : dG_q + bulk_q (projection (slope : dG))_q^2) + beta |jumps v|^2,

    and `forces` with K_FT y. The arrays are those of `Batch` and `Moduli`; `residual` is r_T, (cells, own). Returns the
    negative pivots of K_TT.
    """
    cells, points = weights.shape
    dim, dofs = B.shape[2:]
    own, size, untied, square = residual.shape[1], jumps.shape[2] * dim, dofs * dim, dim * dim
    # All rows have this length, with room for a last register that overshoots. Each product subtracts.
    n = (size // 8 + 2) * 8
    rows = n * np.arange(max(size, points * square))
    b, dG, A = _room(points * dim * dofs), _room(points * (square + 1) * n), _room(square * (square + 1))
    dtheta, pressure, dP = _room(points * n), _room(points * n), _room(points * square * n)
    Z, penalty, room = _room(jumps.shape[1] * n), _room(jumps.shape[2] * n), _room(size * n + 8)
    K = at(room, -own % 8)  # the columns of the faces start on a line of the cache
    # dG has the rows (point, j, i), and one more for each point, which holds its pressure. dP has (i, point, j).
    pressure_rows = rows[:points] * (square + 1) + square * n
    dP_rows = (np.arange(square) % dim * points * dim + np.arange(square) // dim) * n
    K_rows, negative = rows[:dofs] * dim, 0

    for c in range(cells):
        for array in (dtheta, pressure, dP, penalty, room):
            array[:] = 0.0
        for q in range(points):
            first = q * (square + 1) * n
            for j in range(dim):
                row = at(b, (q * dim + j) * dofs)
                for a in range(dofs):
                    row[a] = 0.0
                for m in range(dim):
                    factor, reference = inverse_jacobians[c, m, j], at(B, ((c % len(B) * points + q) * dim + m) * dofs)
                    for a in range(dofs):
                        row[a] += factor * reference[a]
                for i in range(dim):
                    target = at(dG, first + (j * dim + i) * n)
                    for a in range(dofs):
                        target[a * dim + i] = row[a]
                    _add_scaled(at(dtheta, q * n), slope[i, j, c * points + q], target, untied)

        product = (points, untied, points)
        subtract_product(at(pressure, 0), at(rows, 0), at(projection, 0), (points, 1), at(dtheta, 0), n, product)
        for q in range(points):
            _scale(at(pressure, q * n), weights[c, q] * bulk[c, q], untied)
            dG[pressure_rows[q] : pressure_rows[q] + n] = 0.0
        subtract_product(at(dG, 0), at(pressure_rows, 0), at(projection, 0), (1, points), at(pressure, 0), n, product)

        for q in range(points):
            p, w = c * points + q, weights[c, q]
            for j in range(dim):
                for i in range(dim):
                    row = at(A, (j * dim + i) * (square + 1))
                    for l in range(dim):
                        for k in range(dim):
                            row[l * dim + k] = w * moduli[i, j, k, l, p]
                    row[square] = slope[i, j, p]
            target, source = at(dP, q * dim * n), at(dG, q * (square + 1) * n)
            subtract_product(target, at(dP_rows, 0), at(A, 0), (square + 1, 1), source, n, (square, untied, square + 1))
        for i in range(dim):
            source = at(dP, i * points * dim * n)
            subtract_product(at(K, i * n), at(K_rows, 0), at(b, 0), (1, dofs), source, n, (dofs, untied, points * dim))

        count, width = jumps.shape[1:]
        for i in range(count):
            _copy(at(Z, i * n), at(jumps, (c * count + i) * width), width)
        subtract_product(at(penalty, 0), at(rows, 0), at(Z, 0), (1, n), at(Z, 0), n, (width, width, count))
        for a in range(width):
            for i in range(dim):
                target, source, factor = at(K, (a * dim + i) * n + i), at(penalty, a * n), beta[c]
                for e in range(width):
                    target[e * dim] -= factor * source[e]

        outer = size - own
        for i in range(own):
            K[i * n + size] = residual[c, i]
        negative += _solve_leading(K, n, own, size + 1)
        K_FT, X = at(K, own * n), at(K, own)
        subtract_product(at(K_FT, own), at(rows, 0), K_FT, (n, 1), X, n, (outer, outer + 1, own))
        for i in range(own):
            _copy(at(recovery, (c * own + i) * (outer + 1)), at(X, i * n), outer + 1)
        for i in range(outer):
            _copy(at(schur, (c * outer + i) * outer), at(K_FT, i * n + own), outer)
            forces[c, i] = -K_FT[i * n + size]
    return negative


@compiled
def penalise(jumps: Floats, v: Floats, beta: Floats, forces: Floats) -> float:
    """Fill `forces` with beta jumps^T jumps v, and return the sum of beta / 2 |jumps v|^2. v is (cells, dofs, dim)."""
    cells, count, dofs = jumps.shape
    component, force, energy = np.empty(dofs), np.empty(dofs), 0.0
    for c in range(cells):
        for i in range(v.shape[2]):
            for a in range(dofs):
                component[a], force[a] = v[c, a, i], 0.0
            for r in range(count):
                row, jump = at(jumps, (c * count + r) * dofs), 0.0
                for a in range(dofs):
                    jump += row[a] * component[a]
                energy += beta[c] * jump**2 / 2
                for a in range(dofs):
                    force[a] += jump * row[a]
            for a in range(dofs):
                forces[c, a, i] = beta[c] * force[a]
    return energy


@compiled
def add_rows(target: Floats, rows: Ints, values: Floats) -> None:
    """target[rows] += values, where rows may repeat."""
    for n, row in enumerate(rows):
        for i in range(values.shape[1]):
            target[row, i] += values[n, i]


@compiled
def restrain(matrices: Floats, which: Ints, free: Floats) -> None:
    """Replace K by P K P + s (I - P) at each dof whose `which`, (cells, dofs), picks a projector P from `free`.

    The held directions then stand apart, with a diagonal s of the size of their neighbours'.
    """
    dim, size = free.shape[1], matrices.shape[1]
    old = np.empty(dim)
    for c in range(len(which)):
        for a in range(which.shape[1]):
            if which[c, a] < 0:
                continue
            K, P, start, s = matrices[c], free[which[c, a]], a * dim, 0.0
            for i in range(dim):
                s += abs(K[start + i, start + i]) / dim
            for n in range(size):
                for i in range(dim):
                    old[i] = K[start + i, n]
                for i in range(dim):
                    K[start + i, n] = _inner(P[i], old)
            for n in range(size):
                for i in range(dim):
                    old[i] = K[n, start + i]
                for i in range(dim):
                    K[n, start + i] = _inner(P[i], old)
            for i in range(dim):
                for j in range(dim):
                    K[start + i, start + j] += s * ((i == j) - P[i, j])


@inlined
def _solve_leading(K: Pointer, stride: int, n: int, columns: int) -> int:
    """Eliminate so that the first n rows [A, R] hold A^-1 R in place of R. Returns the negative pivots of A."""
    negative, before = 0, -n % 8
    for i in range(n):
        row = at(K, i * stride)
        negative += row[i] < 0
        _scale(at(row, -before), 1 / row[i], before + columns)
        for j in range(i + 1, n):
            _add_scaled(at(K, j * stride - before), -K[j * stride + i], at(row, -before), before + columns)
    for i in range(n - 1, 0, -1):
        for j in range(i):
            _add_scaled(at(K, j * stride + n), -K[j * stride + i], at(K, i * stride + n), columns - n)
    return negative


@compiled
def _room(size: int) -> Floats:
    """Zeros that start on a line of the cache."""
    room = np.zeros(size + 8)
    return room[-np.int64(room.ctypes.data) % 64 // 8 :][:size]


@inlined
def _add_scaled(target: Pointer, factor: float, source: Pointer, length: int) -> None:
    """By whole registers, as `_scale`."""
    zero = zeros(target, 1)
    for i in range(0, length, lanes(zero)):
        store(at(target, i), load(at(target, i), zero) + factor * load(at(source, i), zero))


@inlined
def _scale(target: Pointer, factor: float, length: int) -> None:
    zero = zeros(target, 1)
    for i in range(0, length, lanes(zero)):
        store(at(target, i), factor * load(at(target, i), zero))


@inlined
def _copy(target: Pointer, source: Pointer, length: int) -> None:
    zero = zeros(target, 1)
    whole = length - length % lanes(zero)
    for i in range(0, whole, lanes(zero)):
        store(at(target, i), load(at(source, i), zero))
    for i in range(whole, length):
        target[i] = source[i]


@compiled
def _inner(a: Floats, b: Floats) -> float:
    total = 0.0
    for i in range(len(a)):
        total += a[i] * b[i]
    return total
