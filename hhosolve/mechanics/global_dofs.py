"""The few unknowns that belong to no cell: the motions of rigid bodies, and Lagrange multipliers."""

from __future__ import annotations

import numpy as np
from numpy.typing import ArrayLike

from hhosolve.arrays import Floats, Mask
from hhosolve.geometry.rotations import spin


class GlobalDofs:
    """Each term claims its own as it is built.

    A state holds a body's rotation vector. Forces and tangents are taken by a small further rotation about the fixed
    axes, so that they hold true moments, and `chart` converts between the two.
    """

    def __init__(self) -> None:
        self.free: Mask = np.zeros(0, dtype=bool)
        """The others are prescribed."""
        self.multiplier: Mask = np.zeros(0, dtype=bool)
        """Each of these brings one negative pivot that is no instability."""
        self.weights: Floats = np.zeros(0)
        """The factors that give each one's equation the unit of a force."""
        self.rotations: list[slice] = []

    def __len__(self) -> int:
        return len(self.free)

    def claim(self, free: ArrayLike, weight: float, multiplier: bool = False, rotation: bool = False) -> slice:
        start = len(self)
        count = np.size(free)
        self.free = np.append(self.free, free)
        self.multiplier = np.append(self.multiplier, [multiplier] * count)
        self.weights = np.append(self.weights, [weight] * count)
        if rotation:
            self.rotations.append(slice(start, start + count))
        return slice(start, start + count)

    def chart(self, values: Floats) -> Floats:
        """(global dofs, global dofs): the small motions that a unit change of each value makes."""
        chart = np.eye(len(self))
        for place in self.rotations:
            chart[place, place] = spin(values[place])
        return chart

    def chart_stiffness(self, values: Floats, forces: Floats) -> Floats:
        """(global dofs, global dofs): the derivative of chart^T forces by the values, with the forces fixed."""
        slope = np.zeros((len(self), len(self)))
        step = 1e-5
        for place in self.rotations:
            for column, change in enumerate(step * np.eye(place.stop - place.start), start=place.start):
                difference = spin(values[place] + change) - spin(values[place] - change)
                slope[place, column] = difference.T @ forces[place] / (2 * step)
        return slope
