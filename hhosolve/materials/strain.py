"""The invariants of a deformation gradient, and the chain rule from them back to F.

Arrays hold the points on their last axis: F is (3, 3, points). Second derivatives are taken within the first `dim`
directions only, which is all that plane strain needs.
"""

from __future__ import annotations

from collections.abc import Callable
from dataclasses import dataclass
from functools import cached_property

import numpy as np

from hhosolve.arrays import Floats
from hhosolve.materials import tensors
from hhosolve.materials.jet import Jet, Values


@dataclass(frozen=True, eq=False)
class _Invariant:
    """A scalar g(F) that serves as a variable of the jets."""

    slope: Floats
    """(3, 3, points): dg/dF"""
    add_curvature: Callable[[Floats, Values], None]
    """Given A and w, adds w d2g/dF2 to A."""


class Strain:
    """The invariants of F as jets. A law combines them; `first` and `second` differentiate the result by F."""

    def __init__(self, F: Floats) -> None:
        """F is (dim, dim, points). In two dimensions F33 = 1."""
        self.dim = len(F)
        self.F = np.ascontiguousarray(F, np.float64)
        if self.dim == 2:
            self.F = np.zeros((3, 3, F.shape[2]))
            self.F[:2, :2] = F
            self.F[2, 2] = 1

    def first(self, g: Jet) -> Floats:
        """(3, 3, points): dg/dF_ij"""
        total, *terms = [slope * a.slope for a, slope in g.first.items()] or [np.zeros_like(self.F)]
        for term in terms:
            total += term
        return total

    def second(self, g: Jet) -> Floats:
        """(dim, dim, dim, dim, points): d2g/dF_ij dF_kl"""
        d = self.dim
        A = np.zeros((d, d, d, d, self.F.shape[2]))
        for a, slope in g.first.items():
            a.add_curvature(A, slope)
            if row := [curvature * b.slope for (left, b), curvature in g.second.items() if left is a]:
                _add_outer(A, a.slope, sum(row[1:], row[0]))
        return A

    @cached_property
    def I1(self) -> Jet:
        """tr C"""
        return Jet(np.einsum("ijp,ijp->p", self.F, self.F), {_Invariant(self.F, _add_identity): 2.0})

    @cached_property
    def I2(self) -> Jet:
        """((tr C)^2 - tr C^2) / 2"""
        F = self.F
        C = self._C
        I1 = self.I1.value

        def add_curvature(A: Floats, w: Values) -> None:
            _add_outer(A, 4 * w * F, F)
            _add_outer(A, -2 * w * F, F, crossed=True)
            _add_identity(A, 2 * w * I1)
            _add_geometric(A, -2 * w * C)
            _add_geometric(A.transpose(1, 0, 3, 2, 4), -2 * w * np.einsum("ikp,jkp->ijp", F, F))

        value = (I1**2 - np.einsum("ijp,ijp->p", C, C)) / 2
        return _variable(value, 2 * (I1 * F - np.einsum("ikp,kjp->ijp", F, C)), add_curvature)

    @cached_property
    def J(self) -> Jet:
        """det F"""
        F = self.F
        cofactor = np.empty_like(self.F)
        tensors.fill_cofactor(F, cofactor)
        value = np.einsum("jp,jp->p", F[0], cofactor[0])
        return _variable(value, cofactor, lambda A, w: tensors.add_cofactor_slope(A, w * F))

    @cached_property
    def I1bar(self) -> Jet:
        return self.I1 * self.J ** (-2 / 3)

    @cached_property
    def I2bar(self) -> Jet:
        return self.I2 * self.J ** (-4 / 3)

    def C(self, m: int, n: int) -> Jet:
        """One component of F^T F, counted from 0."""
        pick = np.zeros((3, 3, 1))
        pick[m, n] += 1
        pick[n, m] += 1
        slope = np.einsum("ikp,kj->ijp", self.F, pick[..., 0])
        return _variable(self._C[m, n], slope, lambda A, w: _add_geometric(A, w * pick))

    def contract(self, M: Floats) -> Jet:
        """M : C, for a symmetric M (3, 3, points) that does not depend on F."""
        slope = 2 * np.einsum("ikp,kjp->ijp", self.F, M)
        return _variable(np.einsum("ijp,ijp->p", M, self._C), slope, lambda A, w: _add_geometric(A, 2 * w * M))

    def in_principal_axes(self, a: int, b: int) -> Jet:
        """N_a . C N_b, with the principal axes N held where they are."""
        N = self._principal[1]
        return self.contract((N[:, None, a] * N[None, :, b] + N[:, None, b] * N[None, :, a]) / 2)

    def stretch_sum(self, alpha: float) -> Jet:
        """The sum of the principal stretches to the power alpha, tr C^(alpha/2). It is smooth where they coincide."""
        c, N = self._principal
        m = alpha / 2
        d = self.dim
        S = 2 * np.einsum("ap,iap,jap->ijp", m * c ** (m - 1), N, N)

        def add_curvature(A: Floats, w: Values) -> None:
            _add_geometric(A, w * S)
            FN = np.einsum("ikp,kap->iap", self.F, N)
            for a, b in zip(*np.triu_indices(3), strict=True):
                x = np.log(c[a] / c[b])  # the divided difference of m c^(m-1), without cancellation
                ratio = np.divide(np.expm1((m - 1) * x), np.expm1(x), out=np.full_like(x, m - 1), where=x != 0)
                dC = FN[:d, None, a] * N[None, :d, b] + FN[:d, None, b] * N[None, :d, a]
                _add_outer(A, (1 if a == b else 2) * w * m * c[b] ** (m - 2) * ratio * dC, dC)

        return _variable((c**m).sum(axis=0), np.einsum("ikp,kjp->ijp", self.F, S), add_curvature)

    @cached_property
    def _C(self) -> Floats:
        return np.einsum("kip,kjp->ijp", self.F, self.F)

    @cached_property
    def _principal(self) -> tuple[Floats, Floats]:
        """The eigenvalues (3, points) of C and its eigenvectors, as columns (3, 3, points)."""
        values, vectors = np.linalg.eigh(np.nan_to_num(self._C.transpose(2, 0, 1), posinf=0, neginf=0))
        return values.T, vectors.transpose(1, 2, 0)


def _variable(value: Floats, slope: Floats, add_curvature: Callable[[Floats, Values], None]) -> Jet:
    return Jet.variable(_Invariant(slope, add_curvature), value)


def _add_outer(A: Floats, a: Floats, b: Floats, crossed: bool = False) -> None:
    tensors.add_outer(A, np.ascontiguousarray(a), np.ascontiguousarray(b), crossed)


def _add_geometric(A: Floats, S: Floats) -> None:
    """A_ijkl += delta_ik S_jl"""
    d = len(A)
    for i in range(d):
        A[i, :, i] += S[:d, :d]


def _add_identity(A: Floats, w: Values) -> None:
    """A_ijkl += w delta_ik delta_jl"""
    np.einsum("ijijp->ijp", A)[...] += w
