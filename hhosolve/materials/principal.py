"""An isotropic law at constant volume, as a function of the principal stretches alone."""

from __future__ import annotations

from functools import cached_property
from typing import NamedTuple

import numpy as np

from hhosolve.arrays import Floats
from hhosolve.materials.jet import Jet
from hhosolve.materials.law import Law
from hhosolve.materials.strain import Strain

MODES = {
    "uniaxial": np.array([1, -0.5, -0.5]),
    "equibiaxial": np.array([1.0, 1, -2]),
    "planar": np.array([1.0, 0, -1]),
}
"""The principal logarithmic strains of each test, over the one that is imposed. The third direction is free."""

PLANE = np.array([[2, -1, -1], [0, np.sqrt(3), -np.sqrt(3)]]) / np.sqrt(6)
"""(2, 3): an orthonormal basis of the logarithmic strains that keep the volume."""


class PrincipalResponse(NamedTuple):
    energy: Floats
    """(points,)"""
    stress: Floats
    """(3, points): the deviator of the Kirchhoff stress, dW/d ln(stretch)"""
    tangent: Floats
    """(2, 2, points): the second derivatives of W by the logarithmic strain, in the basis `PLANE`"""


def respond(law: Law, strains: Floats) -> PrincipalResponse:
    """The response to principal logarithmic strains (3, points) whose sum is 0."""
    c = np.exp(2 * strains)
    W = law.energy(_PrincipalStrain(c))
    zero = np.zeros(c.shape[1])
    first = 2 * c * [W.first.get(a, 0.0) + zero for a in range(3)]
    second = 4 * c * c[:, None] * [[W.second.get((a, b), 0.0) + zero for b in range(3)] for a in range(3)]
    second[range(3), range(3)] += 2 * first
    tangent = (np.kron(PLANE, PLANE) @ second.reshape(9, -1)).reshape(2, 2, -1)
    return PrincipalResponse(W.value + zero, first - first.mean(axis=0), tangent)


class _PrincipalStrain(Strain):
    """The invariants as jets in the eigenvalues of C. J is held at 1, so only changes at constant volume are right."""

    def __init__(self, squares: Floats) -> None:
        self._squares = [Jet.variable(a, square) for a, square in enumerate(squares)]

    @cached_property
    def I1(self) -> Jet:
        return self.stretch_sum(2)

    @cached_property
    def I2(self) -> Jet:
        return self.stretch_sum(-2)

    @cached_property
    def J(self) -> Jet:
        return Jet(np.float64(1))

    def stretch_sum(self, alpha: float) -> Jet:
        return sum((square ** (alpha / 2) for square in self._squares), Jet(0.0))

    def in_principal_axes(self, a: int, b: int) -> Jet:
        return self._squares[a] if a == b else Jet(0.0)
