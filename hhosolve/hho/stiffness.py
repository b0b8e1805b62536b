"""A cell's stiffness matrix, in compiled loops. Its rows run over (dof, component)."""

from __future__ import annotations

import math
from typing import NamedTuple

import numpy as np

from hhosolve.arrays import Floats, Ints, aligned
from hhosolve.compiled import compiled, inlined
from hhosolve.compiled.primitives import at, prefetch
from hhosolve.compiled.products import add_scaled, copy, scale, subtract_product
from hhosolve.hho.kernels import jacobian_strides


class Operands(NamedTuple):
    """The arrays of a `Batch` and of its `Moduli`."""

    B: Floats
    inverse_jacobians: Floats
    hoop: Floats
    weights: Floats
    jumps: Floats
    tangent: Floats
    slope: Floats
    bulk: Floats
    beta: Floats
    projection: Floats


class Places(NamedTuple):
    """The offsets at which products put their rows in the matrices of a `Workspace`."""

    K: Ints
    component: Ints
    """The rows of K for the first component."""
    pressure: Ints
    dG: Ints
    """The row of dG for the pressure, at each point."""
    dP: Ints
    """The rows of dP for the first point, by strain."""
    penalty: Ints
    i: Ints
    j: Ints
    """`i` and `j` give the G_ij of each strain. Strains run over (j, i), and in a ring the hoop strain follows."""


class Workspace(NamedTuple):
    """The matrices that one thread works in. Their rows are lengthened to whole registers."""

    K: Floats
    """(dofs * dim, more than that)"""
    b: Floats
    """(points, j, a): dG_ij / dv_ai"""
    dG: Floats
    """(points, strains and one more row for the pressure, cell and face dofs)"""
    dtheta: Floats
    pressure: Floats
    A: Floats
    """(strains, strains and one more column for the slope), at one point"""
    dP: Floats
    """(i, points, j, cell and face dofs)"""
    Z: Floats
    penalty: Floats
    places: Places


def workspace_for(operands: Operands, own: int) -> Workspace:
    """K's columns after the first `own` start on a line of the cache."""
    _, points, dim, dofs = operands.B.shape
    _, count, width = operands.jumps.shape
    size = width * dim
    ring = int(operands.hoop.size > 0)
    strains = dim * dim + ring
    n, m, z = (-(-length // 8) * 8 for length in (size + 9, dofs * dim, width))
    q = np.arange(points)
    j, i = np.divmod(np.arange(strains), dim)
    i[dim * dim :] = dim

    def matrix(*shape: int) -> Floats:
        return aligned(math.prod(shape)).reshape(shape)

    return Workspace(
        K=aligned(size * n + 8)[-own % 8 :][: size * n].reshape(size, n),
        b=matrix(points, dim, dofs),
        dG=matrix(points, strains + 1, m),
        dtheta=matrix(points, m),
        pressure=matrix(points, m),
        A=matrix(strains, strains + 1),
        dP=matrix(dim + ring, points, dim, m),
        Z=matrix(count, z),
        penalty=matrix(width, z),
        places=Places(
            K=n * np.arange(size),
            component=n * dim * np.arange(dofs),
            pressure=m * q,
            dG=m * ((strains + 1) * q + strains),
            dP=m * (i * points * dim + j % dim),
            penalty=z * np.arange(width),
            i=i,
            j=j,
        ),
    )


@compiled
def fill_stiffness(operands: Operands, c: int, work: Workspace) -> None:
    """K = sum_q w_q (dG_q : tangent_q : dG_q + bulk_q (projection (slope : dG))_q^2) + beta |jumps v|^2, for cell c.

    The matrix product only subtracts, so `pressure`, `dP` and `penalty` hold the negatives of what they are named for.
    """
    K, dP = work.K, work.dP
    K[:], dP[:], work.dtheta[:], work.pressure[:], work.penalty[:] = 0.0, 0.0, 0.0, 0.0, 0.0
    for row in range(len(operands.tangent) ** 4):
        prefetch(at(operands.tangent, row * operands.tangent.shape[4] + (c + 2) * len(work.b)))
    _fill_gradients(operands, c, work)
    _fill_pressures(operands, c, work)
    (points, dim, dofs), (n, m), strains = work.b.shape, (K.shape[1], dP.shape[3]), len(work.A)
    i_of, j_of = work.places.i, work.places.j
    for q in range(points):
        p, w = c * points + q, operands.weights[c, q]
        for s in range(strains):
            row = at(work.A, s * (strains + 1))
            for t in range(strains):
                row[t] = w * operands.tangent[i_of[s], j_of[s], i_of[t], j_of[t], p]
            row[strains] = operands.slope[i_of[s], j_of[s], p]
        target, A, dG = at(dP, q * dim * m), at(work.A, 0), at(work.dG, q * (strains + 1) * m)
        subtract_product(target, at(work.places.dP, 0), A, (strains + 1, 1), dG, m, (strains, m, strains + 1))
    for i in range(dim):
        target, b, source = at(K, i * n), at(work.b, 0), at(dP, i * points * dim * m)
        subtract_product(target, at(work.places.component, 0), b, (1, dofs), source, m, (dofs, m, points * dim))
    if len(dP) > dim:
        hoop, source = at(operands.hoop, c * points * dofs), at(dP, dim * points * dim * m)
        subtract_product(at(K, 0), at(work.places.component, 0), hoop, (1, dofs), source, dim * m, (dofs, m, points))
    _add_penalty(operands, c, work)


@inlined
def _fill_gradients(operands: Operands, c: int, work: Workspace) -> None:
    """Fill in the shape gradients b, the strain operator dG and the dilatation's operator dtheta = slope : dG."""
    (points, dim, dofs), (_, height, m) = work.b.shape, work.dG.shape
    per_cell, per_point = jacobian_strides(operands.inverse_jacobians)
    for q in range(points):
        inverse = at(operands.inverse_jacobians, c * per_cell + q * per_point)
        for j in range(dim):
            b = at(work.b, (q * dim + j) * dofs)
            for a in range(dofs):
                b[a] = 0.0
            for l in range(dim):
                B = at(operands.B, ((c % len(operands.B) * points + q) * dim + l) * dofs)
                factor = inverse[l * dim + j]
                for a in range(dofs):
                    b[a] += factor * B[a]
            for i in range(dim):
                dG = at(work.dG, (q * height + j * dim + i) * m)
                for a in range(dofs):
                    dG[a * dim + i] = b[a]
        if len(work.dP) > dim:
            dG = at(work.dG, (q * height + dim * dim) * m)
            for a in range(dofs):
                dG[a * dim] = operands.hoop[c, q, a]
    for q in range(points):
        for row in range(height - 1):
            slope = operands.slope[work.places.i[row], work.places.j[row], c * points + q]
            add_scaled(at(work.dtheta, q * m), slope, at(work.dG, (q * height + row) * m), m)


@inlined
def _fill_pressures(operands: Operands, c: int, work: Workspace) -> None:
    """Fill in the last row of dG at each point, the linearised pressure: projection^T w bulk projection dtheta."""
    (points, m), pressure = work.pressure.shape, at(work.pressure, 0)
    projection = at(operands.projection, c % len(operands.projection) * points * points)
    shape, in_dG = (points, m, points), at(work.places.dG, 0)
    subtract_product(pressure, at(work.places.pressure, 0), projection, (points, 1), at(work.dtheta, 0), m, shape)
    for q in range(points):
        scale(at(pressure, q * m), operands.weights[c, q] * operands.bulk[c, q], m)
        for a in range(m):
            at(work.dG, in_dG[q])[a] = 0.0
    subtract_product(at(work.dG, 0), in_dG, projection, (1, points), pressure, m, shape)


@inlined
def _add_penalty(operands: Operands, c: int, work: Workspace) -> None:
    (count, z), width, dim, Z = work.Z.shape, len(work.penalty), work.b.shape[1], at(work.Z, 0)
    for row in range(count):
        copy(at(Z, row * z), at(operands.jumps, (c * count + row) * width), width)
    subtract_product(at(work.penalty, 0), at(work.places.penalty, 0), Z, (1, z), Z, z, (width, width, count))
    for a in range(width):
        for i in range(dim):
            K, penalty, beta = at(work.K, work.places.K[a * dim + i] + i), at(work.penalty, a * z), operands.beta[c]
            for e in range(width):
                K[e * dim] -= beta * penalty[e]
