"""The compiled loop that builds, condenses, constrains and adds up the matrices of a batch of cells.

A cell's matrix stays in the cache from its moduli to the sparse matrix, which batched NumPy calls cannot do.
"""

from __future__ import annotations

from typing import NamedTuple

from hhosolve.arrays import Floats, Ints, Mask
from hhosolve.compiled import compiled, inlined
from hhosolve.compiled.primitives import Pointer, at, take_next
from hhosolve.compiled.products import add_scaled, copy, fetch, scale, subtract_product
from hhosolve.hho.stiffness import Operands, Workspace, fill_stiffness
from hhosolve.linalg.pattern import Layout, prefetch_rows, scatter

_RUN = 64


class Constrained(NamedTuple):
    """The Dirichlet conditions on an increment."""

    cells: Mask
    """(cells,): which have a constrained face"""
    outer: Ints
    """(cells, dofs on the skeleton)"""
    dirichlet: Floats
    """(dofs, dim): the Dirichlet increment"""
    projector_of: Ints
    free: Floats
    """`projector_of` and `free` are as in `Constraints`."""


@compiled
def assemble(
    cells: Ints,
    taken: Ints,
    operands: Operands,
    work: Workspace,
    residual: Floats,
    constrained: Constrained,
    layout: Layout,
    values: Floats,
    factors: Floats,
    recovery: Floats,
    forces: Floats,
    deferred: Floats,
) -> int:
    """Add K_FF - K_FT X to the `values` of the matrix, and keep K_TT^-1 [K_TF, r_T] = [X, y] in `recovery`.

    `factors` receive the LDL^T factor of K_TT, as `_solve_leading` leaves it. `factors`, `residual` and `recovery` are
    for the whole mesh. The batch's `forces` receive K_FT y. Returns the number of negative pivots of K_TT.

    Several threads may assemble one batch; they share the counter `taken`, which starts as 0. The result does not
    depend on their order: an entry of a face sums two cells at most, and such a sum commutes. An entry between two
    vertex or edge unknowns sums more cells, so it goes to the batch's `deferred`, which the caller adds in a fixed
    order.
    """
    size, n = work.K.shape
    own = recovery.shape[1]
    outer = forces.shape[1]
    last = deferred.shape[1]
    K, X, K_FT, S, negative = at(work.K, 0), at(work.K, own), at(work.K, own * n), at(work.K, own * n + own), 0
    c = _next_cell(-1, taken)
    while c < len(cells):
        cell = cells[c]
        for face in range(constrained.dirichlet.shape[1] + 1):
            prefetch_rows(layout, values, layout.nodes[cell, face])
        fill_stiffness(operands, c, work)
        for i in range(own):
            K[i * n + size] = at(residual, cell * own)[i]
        negative += _solve_leading(K, n, own, size + 1)
        subtract_product(S, at(work.places.K, 0), K_FT, (n, 1), X, n, (outer, outer + 1, own))
        for i in range(own):
            copy(at(factors, cell * factors.shape[1] + _packed(i, own)), at(K, i * n + i), own - i)
            copy(at(recovery, (cell * own + i) * (outer + 1)), at(X, i * n), outer + 1)
        for i in range(outer):
            forces[c, i] = -S[i * n + outer]
        _constrain(S, n, at(forces, c * outer), cell, constrained)
        for i in range(last):
            row = at(S, (outer - last + i) * n + outer - last)
            for j in range(last):
                deferred[c, i, j], row[j] = row[j], 0.0
        scatter(layout, values, cell, 0, S, n)
        c = _next_cell(c, taken)
    return negative


@compiled
def recondense(cells: Ints, factors: Floats, residual: Floats, recovery: Floats, forces: Floats, y: Floats) -> None:
    """For another residual, put y = K_TT^-1 r_T in `recovery`, and K_FT y = X^T r_T in the whole mesh's `forces`.

    `y` is a workspace for one cell.
    """
    own, outer = recovery.shape[1], forces.shape[1]
    for cell in cells:
        r, X, force = at(residual, cell * own), at(recovery, cell * own * (outer + 1)), at(forces, cell * outer)
        for j in range(outer):
            force[j] = 0.0
        for i in range(own):
            y[i], r_i, row = r[i], r[i], at(X, i * (outer + 1))
            fetch(at(row, own * (outer + 1)), outer + 1)
            for j in range(outer):
                force[j] += r_i * row[j]
        for i in range(own):
            U, y_i = at(factors, cell * factors.shape[1] + _packed(i, own) - i), y[i]
            for j in range(i + 1, own):
                at(y, 0)[j] -= U[j] * y_i
        for i in range(own - 1, -1, -1):
            U = at(factors, cell * factors.shape[1] + _packed(i, own) - i)
            y_i = U[i] * y[i]
            for j in range(i + 1, own):
                y_i -= U[j] * at(y, 0)[j]
            y[i] = X[i * (outer + 1) + outer] = y_i


@compiled
def constrain(cells: Ints, matrices: Floats, forces: Floats, constrained: Constrained) -> None:
    """Apply the Dirichlet conditions to element matrices that were built elsewhere, as `_constrain` does."""
    size = matrices.shape[1]
    for c, cell in enumerate(cells):
        _constrain(at(matrices, c * size * size), size, at(forces, c * size), cell, constrained)


@compiled
def recover(cells: Ints, recovery: Floats, outer: Ints, du: Floats, du_F: Floats) -> None:
    """Fill in du_T = -y - X du_F for some cells. `du_F` is a workspace for one cell's, with a 1 appended."""
    own, size, dim = recovery.shape[1], recovery.shape[2] - 1, du.shape[1]
    du_F[size] = 1.0
    for cell in cells:
        for a, dof in enumerate(outer[cell]):
            for i in range(dim):
                du_F[a * dim + i] = du[dof, i]
        for i in range(own):
            row, total = at(recovery, (cell * own + i) * (size + 1)), 0.0
            fetch(at(row, own * (size + 1)), size + 1)
            for j in range(size + 1):
                total += row[j] * du_F[j]
            at(du, cell * own)[i] = -total


@inlined
def _next_cell(last: int, taken: Ints) -> int:
    """The next cell for this thread. Cells are taken in runs, since neighbours share rows that are then in cache."""
    return last + 1 if (last + 1) % _RUN else _RUN * take_next(at(taken, 0))


@inlined
def _packed(row: int, size: int) -> int:
    """Where a row of an upper triangle starts."""
    return row * (2 * size + 1 - row) // 2


@inlined
def _constrain(K: Pointer, stride: int, forces: Pointer, cell: int, constrained: Constrained) -> None:
    """Move the prescribed increments to the right-hand side, and decouple the constrained directions."""
    if not constrained.cells[cell]:
        return
    dofs, dim = constrained.outer.shape[1], constrained.dirichlet.shape[1]
    for a in range(dofs):
        for i in range(dim):
            dirichlet = constrained.dirichlet[constrained.outer[cell, a], i]
            for row in range(dofs * dim if dirichlet else 0):
                forces[row] -= K[row * stride + a * dim + i] * dirichlet
    for a in range(dofs):
        which = constrained.projector_of[constrained.outer[cell, a]]
        if which >= 0:
            _restrain(K, stride, dofs * dim, a * dim, at(constrained.free, which * dim * dim), dim)


@inlined
def _restrain(K: Pointer, stride: int, size: int, start: int, P: Pointer, dim: int) -> None:
    """Replace K by P K P + s (I - P) at one dof. The constrained directions get a diagonal s like their neighbours'."""
    block, s = at(K, start * stride + start), 0.0
    for i in range(dim):
        s += abs(block[i * stride + i]) / dim
    for n in range(size):
        _project(at(K, start * stride + n), stride, P, dim)
    for n in range(size):
        _project(at(K, n * stride + start), 1, P, dim)
    for i in range(dim):
        for j in range(dim):
            block[i * stride + j] += s * ((i == j) - P[i * dim + j])


@inlined
def _project(x: Pointer, step: int, P: Pointer, dim: int) -> None:
    old = x[0], x[step], x[(dim - 1) * step]
    for i in range(dim):
        x[i * step] = P[i * dim] * old[0] + P[i * dim + 1] * old[1] + (P[i * dim + 2] * old[2] if dim == 3 else 0.0)


@inlined
def _solve_leading(K: Pointer, stride: int, n: int, columns: int) -> int:
    """Eliminate so that the first n rows [A, R] hold A^-1 R in place of R. Returns the negative pivots of A.

    With A = U^T D U, its upper triangle is left as U, but with the inverse of D on the diagonal.
    """
    negative, before = 0, -n % 8  # rows are taken from the start of their line of the cache
    for i in range(n):
        row, inverse = at(K, i * stride - before), 1 / K[i * stride + i]
        negative += inverse < 0
        scale(row, inverse, before + columns)
        for j in range(i + 1, n):
            add_scaled(at(K, j * stride - before), -K[j * stride + i], row, before + columns)
        K[i * stride + i] = inverse
    for i in range(n - 1, 0, -1):
        for j in range(i):
            add_scaled(at(K, j * stride + n), -K[j * stride + i], at(K, i * stride + n), columns - n)
    return negative
