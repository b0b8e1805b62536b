"""A law at the quadrature points of a batch of cells."""

from __future__ import annotations

from functools import cached_property

import numpy as np

from hhosolve.arrays import Floats
from hhosolve.hho.space import Batch
from hhosolve.materials import Jet, Law, Strain


class MaterialPoints:
    """Scalars are (cells, points); tensors are (3, 3, cells * points).

    With e the lagged dilatation and Pi the batch's projection, the stiff energy is linearised about e:
    the stress holds the pressure Pi (U'(e) + U''(e) (Pi theta - e)), and the geometric stiffness holds Pi U'(e).
    Where e = Pi theta, they are the exact derivatives of W + U(Pi theta).
    """

    def __init__(self, law: Law, batch: Batch, u: Floats, lagged: Floats | None = None) -> None:
        self.law = law
        self.batch = batch
        self.u = np.ascontiguousarray(u)
        self.deformation = batch.gradient.deformation(self.u)
        """(size, size, cells * points): the part of F that u sets, with the size of the batch's gradient"""
        self._deform(self.deformation)
        self._lag_from(lagged)

    def _deform(self, F: Floats) -> None:
        self.strain = Strain(F)
        self.theta = self.law.dilatation(self.strain)
        self.dilatation = self.project(self.theta.value)

    def lag(self, lagged: Floats | None) -> None:
        """Set e, which is given for all cells, or as None for Pi theta itself."""
        if lagged is not self._source:
            self._lag_from(lagged)

    def _lag_from(self, lagged: Floats | None) -> None:
        self._source = lagged
        self.lagged = self.dilatation if lagged is None else lagged.take(self.batch.cells, axis=0)
        self.U, self.lagged_pressure, self.bulk = self.law.volumetric_derivatives(self.lagged)

    def project(self, values: Floats) -> Floats:
        return self.batch.project(values)

    @cached_property
    def W(self) -> Jet:
        return self.law.energy(self.strain)

    @property
    def J(self) -> Floats:
        return self.strain.J.value.reshape(self.batch.weights.shape)

    @property
    def potential_density(self) -> Floats:
        """W + U(e), whose derivative is the stress."""
        return (self.W.value + self.U.ravel()).reshape(self.U.shape)

    @property
    def energy_density(self) -> Floats:
        """The stored energy, which differs from the potential if the law has a history."""
        return (self._stored + self.U.ravel()).reshape(self.U.shape)

    @cached_property
    def _stored(self) -> Floats:
        return self.law.stored_energy(self.strain, self.W)

    @property
    def pressure(self) -> Floats:
        return self.lagged_pressure + self.bulk * (self.dilatation - self.lagged)

    def stress(self, pressure: Floats) -> Floats:
        """P = dW/dF + (Pi pressure) dtheta/dF"""
        return self.strain.first(self._potential(pressure))

    def mean_cauchy_stress(self, pressure: Floats) -> Floats:
        """(cells, 3, 3): over the deformed cell, which is the integral of P F^T over that of J."""
        weights = self.batch.weights / (self.batch.weights * self.J).sum(axis=1, keepdims=True)
        weighted = (self.stress(pressure) * weights.ravel()).reshape(3, 3, *weights.shape)
        return np.einsum("ikcq,jkcq->cij", weighted, self.strain.F.reshape(weighted.shape))

    def soft_tangent(self) -> Floats:
        """(size, size, size, size, cells * points): all but the term in U''."""
        return self.strain.second(self._potential(self.lagged_pressure))

    @cached_property
    def slope(self) -> Floats:
        """(size, size, cells * points): dtheta/dF"""
        dim = self.strain.dim
        return np.ascontiguousarray(self.strain.first(self.theta)[:dim, :dim])

    def linearised_dilatation(self, dF: Floats) -> Floats:
        """(cells, points): Pi (theta + dtheta/dF : dF), for dF = `batch.gradient(du)`."""
        return self.dilatation + self.project(np.einsum("ijp,ijp->p", self.slope, dF))

    def volume_ratio(self, dF: Floats) -> Floats:
        """(cells * points,): det(F + dF) / det F, for dF = `batch.gradient(du)`. In plane stress it is one of areas."""
        return Strain(self.deformation + dF).J.value / self._determinant

    @cached_property
    def _determinant(self) -> Floats:
        return (self.strain if self.strain.dim == len(self.deformation) else Strain(self.deformation)).J.value

    def _potential(self, pressure: Floats) -> Jet:
        return self.W + self.theta * self.project(pressure).ravel()
