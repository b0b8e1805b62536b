"""The gradient reconstruction G_T: for all tau in its space, (G_T, tau) = (grad v_T, tau) + (v_F - v_T, tau n)."""

from __future__ import annotations

from functools import partial
from typing import NamedTuple

import numpy as np

from hhosolve.arrays import Floats, Ints
from hhosolve.hho import kernels, reference


class GradientOperator(NamedTuple):
    """G_T at some points of a batch of cells: G_ij = v_ai B_qma (J_q^-1)_mj. It reads cells and faces alone.

    Its tensors have `size` rows: the mesh's dimension, or 3 in a ring, where G_33 = u_r / r = v_a1 hoop_qa.
    """

    B: Floats
    """(1 or cells, points, dim, dofs): a single matrix where it serves all cells"""
    inverse_jacobians: Floats
    """(cells, 1 or points, dim, dim): a single one for each cell if all are flat"""
    dofs: Ints
    """(cells, dofs): the rows of a field that hold each cell's unknowns"""
    hoop: Floats
    """(cells, points, dofs) in a ring, and empty in the other models"""

    @property
    def size(self) -> int:
        return 3 if self.hoop.size else self.B.shape[2]

    def __call__(self, u: Floats, plus: float = 0.0) -> Floats:
        """G + `plus` I for a field, as (size, size, cells * points)."""
        _, points, dim, dofs = self.B.shape
        G = np.empty((dim, dim, len(self.dofs) * points))
        work = kernels.workspace_for(points * dim, dofs)
        kernels.gradient(self.B, self.inverse_jacobians, self.dofs, np.ascontiguousarray(u), plus, G, work)
        if not self.hoop.size:
            return G
        whole = np.zeros((3, 3, G.shape[2]))
        whole[:2, :2] = G
        whole[2, 2] = plus + np.einsum("cqa,ca->cq", self.hoop, u[self.dofs[:, :dofs], 0]).ravel()
        return whole

    def deformation(self, u: Floats) -> Floats:
        """F = I + G"""
        return self(u, plus=1.0)

    def matrices(self) -> Floats:
        """(cells, points, dim, dofs): dG_ij / dv_ai"""
        return self.inverse_jacobians.swapaxes(2, 3) @ self.B

    def chain(self, slopes: Floats) -> Floats:
        """(cells, points, rows, dofs, dim): df_r / dv_ai, from df_r / dG_ij as (cells, points, rows, size, size)."""
        dim = self.B.shape[2]
        by_dof = (slopes[..., :dim, :dim] @ self.matrices()[:, :, None]).swapaxes(3, 4)
        if self.hoop.size:
            by_dof[..., 0] += slopes[..., 2, 2, None] * self.hoop[:, :, None]
        return by_dof


class PolynomialGradient:
    """G_T in P^degree. The space is invariant under affine maps, so one reference matrix serves every cell."""

    def __init__(self, dim: int, k: int, cell_degree: int, degree: int) -> None:
        def tests(points: Floats) -> Floats:
            values = reference.basis(degree, points)
            return np.einsum("qa,mn->qman", values, np.eye(dim)).reshape(len(points), dim, -1)

        self._degree = degree
        self._coefficients = reference.weak_gradient(dim, k, cell_degree, degree, tests)

    def at(self, points: Floats, cells: Ints) -> Floats:
        """(1, points, dim, dofs): B of a `GradientOperator`."""
        values = reference.basis(self._degree, points)
        return (values @ self._coefficients.reshape(values.shape[1], -1)).reshape(1, *points.shape, -1)


class RaviartThomasGradient:
    """G_T with each row in an RTN space. Its functions map as tau = J tau_ref, so each cell has its own mass matrix."""

    def __init__(self, dim: int, k: int, degree: int, jacobians: Floats) -> None:
        self._tests = partial(reference.raviart_thomas, degree)
        self._metrics = jacobians.swapaxes(1, 2) @ jacobians
        rule = reference.quadrature(dim, 2 * degree)
        tau = self._tests(rule.points)
        self._mass = np.einsum("q,qms,qnt->mnst", rule.weights, tau, tau, optimize=True)
        self._weak = reference.weak_gradient(dim, k, k, degree, self._tests)

    def at(self, points: Floats, cells: Ints) -> Floats:
        """(cells, points, dim, dofs): B of a `GradientOperator`."""
        metrics = self._metrics[cells]
        coefficients = np.linalg.solve(np.tensordot(metrics, self._mass), self._weak)
        return metrics[:, None] @ (self._tests(points) @ coefficients[:, None])
