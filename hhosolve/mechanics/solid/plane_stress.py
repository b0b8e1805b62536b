"""A law in plane stress: at each point the thickness takes the stretch F33 that makes P33 = 0."""

from __future__ import annotations

from copy import copy
from functools import cached_property

import numpy as np

from hhosolve.arrays import Floats
from hhosolve.mechanics.solid.points import MaterialPoints

_MOST_ITERATIONS = 40
_LONGEST_STEP = 0.5
"""Of log F33."""
_LAST_STEP = 1e-7
"""Newton's method converges quadratically, so a step this short leaves an error near round-off."""


class PlaneStressPoints(MaterialPoints):
    """The free thickness absorbs any change of area, so nothing is stiff, and nothing is projected or lagged.

    `bulk` and `slope` are 0, and `soft_tangent` is the whole tangent with F33 condensed out. A point where no thickness
    is free of stress holds NaN, which the solver takes for a failed update.
    """

    def _deform(self, F: Floats) -> None:
        """Newton's method on the Kirchhoff stress F33 P33 as a function of log F33, from the linear law's answer."""
        mu = self.law.shear_modulus
        bulk = self.law.bulk_modulus
        whole = np.zeros((3, 3, F.shape[2]))
        whole[:2, :2] = F
        with np.errstate(all="ignore"):
            area = F[0, 0] * F[1, 1] - F[0, 1] * F[1, 0]
            stretch = np.exp((2 * mu - 3 * bulk) / (4 * mu + 3 * bulk) * np.log(area))
            for _ in range(_MOST_ITERATIONS):
                whole[2, 2] = stretch
                trial = copy(self)
                trial._evaluate(whole)
                tau = stretch * trial.stress(trial.pressure)[2, 2]
                slope = tau + stretch**2 * trial._full_tangent[2, 2, 2, 2]
                step = np.clip(-tau / np.where(slope > 0, slope, mu), -_LONGEST_STEP, _LONGEST_STEP)
                stretch = stretch * np.exp(step)
                unsettled = np.abs(step) > _LAST_STEP
                if not unsettled.any():
                    break
            whole[2, 2] = np.where(unsettled, np.nan, stretch)
            self._evaluate(whole)

    def _evaluate(self, F: Floats) -> None:
        super()._deform(F)
        super()._lag_from(None)
        self._true_bulk = self.bulk
        self.bulk = np.zeros_like(self.bulk)

    def _lag_from(self, lagged: Floats | None) -> None:
        self._source = lagged

    def project(self, values: Floats) -> Floats:
        return values.reshape(self.batch.weights.shape)

    def soft_tangent(self) -> Floats:
        """(2, 2, 2, 2, cells * points): A_ijkl + A_ij33 dF33/dF_kl"""
        A = self._full_tangent
        return np.ascontiguousarray(A[:2, :2, :2, :2] + A[:2, :2, 2, 2, None, None] * self.thinning_slope)

    @cached_property
    def slope(self) -> Floats:
        return np.zeros_like(self.deformation)

    @property
    def thinning_slope(self) -> Floats:
        """(2, 2, cells * points): dF33/dF_kl = -A_33kl / A_3333"""
        return -self._full_tangent[2, 2, :2, :2] / self._full_tangent[2, 2, 2, 2]

    @cached_property
    def _full_tangent(self) -> Floats:
        """(3, 3, 3, 3, cells * points): dP/dF, with the term in U''."""
        A = super().soft_tangent()
        slope = self.strain.first(self.theta)
        A += (self._true_bulk.ravel() * slope)[:, :, None, None] * slope
        return A
