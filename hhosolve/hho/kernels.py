"""The compiled loops that build and condense local matrices.

A cell's matrix stays in cache from its moduli to its Schur complement, which batched NumPy calls cannot do. Its rows
run over (dof, component).
"""

from __future__ import annotations

import numpy as np

from hhosolve.arrays import Floats, Ints
from hhosolve.compiled import compiled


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
) -> int:
    """Fill `schur` with K_FF - K_FT X and `recovery` with K_TT^-1 [K_TF, r_T] = [X, y], for the matrices

    K = sum_q w_q (dG_q : moduli_q : dG_q + bulk_q (projection (slope : dG))_q^2) + beta |jumps v|^2.

    The arrays are those of `Batch` and `Moduli`; `residual` is r_T, (cells, own). Returns the negative pivots of K_TT.
    """
    cells, points = weights.shape
    dim, dofs = B.shape[2:]
    own, size, untied = residual.shape[1], jumps.shape[2] * dim, dofs * dim
    b = np.empty((points * dim, dofs))  # dG_ij/dv_ai by (point, j) and a
    dG = np.zeros((dim * dim, untied))  # at one point, by (j, i)
    A = np.empty((dim * dim + 1, dim * dim))
    A_dG = np.empty((dim * dim + 1, untied))
    dP = np.empty((points, dim * dim, untied))
    dtheta = np.empty((points, untied))
    core = np.empty((dofs, dim * untied))
    K = np.empty((size, size + 1))
    coupling = np.empty((own, size - own))
    X = np.empty((own, size - own))
    negative = 0

    for c in range(cells):
        for q in range(points):
            p, w = c * points + q, weights[c, q]
            for j in range(dim):
                row = b[q * dim + j]
                row[:] = 0.0
                for m in range(dim):
                    _add_scaled(row, inverse_jacobians[c, m, j], B[c % len(B), q, m])
                for i in range(dim):
                    for a in range(dofs):
                        dG[j * dim + i, a * dim + i] = row[a]
                    A[dim * dim, j * dim + i] = slope[i, j, p]
                    for m in range(dim):
                        for n in range(dim):
                            A[j * dim + i, n * dim + m] = w * moduli[i, j, m, n, p]
            np.dot(A, dG, A_dG)
            for row_index in range(dim * dim):
                _copy(dP[q, row_index], A_dG[row_index])
            _copy(dtheta[q], A_dG[dim * dim])

        pressure = np.dot(projection, dtheta)
        for q in range(points):
            for a in range(untied):
                pressure[q, a] *= weights[c, q] * bulk[c, q]
        pressure = np.dot(projection.T, pressure)
        for q in range(points):
            for j in range(dim):
                for i in range(dim):
                    _add_scaled(dP[q, j * dim + i], slope[i, j, c * points + q], pressure[q])

        np.dot(b.T, dP.reshape(points * dim, dim * untied), core)
        rows = core.reshape(untied, untied)
        for i in range(size):
            K[i, untied if i < untied else 0 :] = 0.0
        for i in range(untied):
            _copy(K[i], rows[i])
        if jumps.shape[1]:
            penalty = np.dot(jumps[c].T, jumps[c])
            for a in range(len(penalty)):
                for i in range(dim):
                    for e in range(len(penalty)):
                        K[a * dim + i, e * dim + i] += beta[c] * penalty[a, e]

        for i in range(own):
            K[i, size] = residual[c, i]
            _copy(coupling[i], K[i, own:size])
        negative += _solve_leading(K, own)
        for i in range(own):
            _copy(recovery[c, i], K[i, own:])
            for a in range(size - own):
                X[i, a] = -recovery[c, i, a]
        np.dot(coupling.T, X, schur[c])
        for i in range(size - own):
            _add_scaled(schur[c, i], 1.0, K[own + i, own:size])
    return negative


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


@compiled
def _solve_leading(K: Floats, n: int) -> int:
    """Eliminate so that the first n rows [A, R] hold A^-1 R in place of R. Returns the negative pivots of A."""
    negative = 0
    for i in range(n):
        negative += K[i, i] < 0
        row, inverse = K[i], 1 / K[i, i]
        for a in range(len(row)):
            row[a] *= inverse
        for j in range(i + 1, n):
            _add_scaled(K[j], -K[j, i], row)
    for i in range(n - 1, 0, -1):
        for j in range(i):
            _add_scaled(K[j, n:], -K[j, i], K[i, n:])
    return negative


@compiled
def _add_scaled(target: Floats, factor: float, source: Floats) -> None:
    for i in range(len(source)):
        target[i] += factor * source[i]


@compiled
def _copy(target: Floats, source: Floats) -> None:
    """Slice assignment is several times slower, since it allows for overlap and broadcasting."""
    for i in range(len(source)):
        target[i] = source[i]


@compiled
def _inner(a: Floats, b: Floats) -> float:
    total = 0.0
    for i in range(len(a)):
        total += a[i] * b[i]
    return total
