"""A linear solid as its contact constraints feel it: a dense compliance."""

from __future__ import annotations

import numpy as np

from hhosolve.arrays import Floats
from hhosolve.mechanics.coulomb import LinearLaw, times
from hhosolve.solve.complementarity import Point, Unsettled


class Surface:
    """The solid's matrix holds the closed constraints by springs, without which a squeezed body would be unstable.

    So the contact forces are those at the start, plus the `loads` on that matrix, less the springs' own.
    """

    def __init__(self, start: Point, springs: Floats, compliance: Floats, loads: Floats, values: Floats) -> None:
        """The solid has the `values` under the `loads`. The compliance is for both flattened."""
        self._start = start
        self._springs = springs
        self._compliance = compliance
        self._known_loads = loads
        self._known_values = values
        self.loads = loads
        """Those of the latest response."""

    def respond(self, model: LinearLaw) -> Point:
        """See `Respond`."""
        count, width = model.constant.shape
        known = self._forces(self._known_loads, self._known_values)
        rhs = (model.constant - times(model.by_forces, known) - times(model.by_values, self._known_values)).ravel()
        by_values = model.by_values - model.by_forces * self._springs[:, None]
        matrix = (by_values @ self._compliance.reshape(count, width, -1)).reshape(count, width, count, width)
        matrix[np.arange(count), :, np.arange(count)] += model.by_forces

        # A force that the law sets to zero, and that has no spring, has its load given.
        unknown = np.flatnonzero(by_values.any(axis=2) | model.by_values.any(axis=2))
        rows = matrix.reshape(len(rhs), -1)[unknown]
        change = rhs.copy()
        change[unknown] = 0
        try:
            change[unknown] = np.linalg.solve(rows.take(unknown, axis=1), rhs[unknown] - rows @ change)
        except np.linalg.LinAlgError:
            raise Unsettled from None
        self.loads = self._known_loads + change.reshape(count, width)
        values = self._known_values + (self._compliance @ change).reshape(count, width)
        return Point(self._forces(self.loads, values), values)

    def learn(self, values: Floats) -> None:
        """Take the true values under the latest loads, and correct the compliance by Broyden's update."""
        change = (self.loads - self._known_loads).ravel()
        if change.any():
            defect = (values - self._known_values).ravel() - self._compliance @ change
            self._compliance += np.outer(defect, change / (change @ change))
        self._known_loads = self.loads
        self._known_values = values

    def _forces(self, loads: Floats, values: Floats) -> Floats:
        return self._start.forces + loads - self._springs * (values - self._start.values)
