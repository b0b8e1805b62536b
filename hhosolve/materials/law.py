"""What every law is: a soft energy, and a stiff function of one measure of the change in volume."""

from __future__ import annotations

from abc import ABC, abstractmethod
from functools import cached_property
from typing import NamedTuple

import numpy as np

from hhosolve.arrays import Floats
from hhosolve.materials.jet import Jet
from hhosolve.materials.strain import Strain


class Response(NamedTuple):
    energy: Floats
    """(points,)"""
    stress: Floats
    """(3, 3, points): the first Piola-Kirchhoff stress P = dPsi/dF"""
    tangent: Floats
    """(dim, dim, dim, dim, points): dP_ij/dF_kl"""


class Law(ABC):
    """Psi(F) = W(F) + U(theta(F)).

    The solver projects the dilatation theta and lags the pressure U'(theta). That is what keeps a law from locking,
    so all that grows with the bulk modulus belongs in U.
    """

    @abstractmethod
    def energy(self, strain: Strain) -> Jet:
        """W"""

    def dilatation(self, strain: Strain) -> Jet:
        """theta"""
        return strain.J

    @abstractmethod
    def volumetric(self, theta: Jet) -> Jet:
        """U"""

    def respond(self, F: Floats) -> Response:
        """The whole law at F, (dim, dim, points)."""
        strain = Strain(F)
        psi = self.energy(strain) + self.volumetric(self.dilatation(strain))
        return Response(psi.value + np.zeros(F.shape[2]), strain.first(psi), strain.second(psi))

    def volumetric_derivatives(self, theta: Floats) -> tuple[Floats, Floats, Floats]:
        """U, U' and U'' at theta, each of its shape."""
        U = self.volumetric(Jet.variable(0, theta))
        parts = U.value, U.first.get(0, 0.0), U.second.get((0, 0), 0.0)
        value, slope, curvature = (p if isinstance(p, np.ndarray) else np.full_like(theta, p) for p in parts)
        return value, slope, curvature

    @cached_property
    def at_rest(self) -> Response:
        with np.errstate(all="ignore"):
            return self.respond(np.eye(3)[..., None])

    @property
    def bulk_modulus(self) -> float:
        """Of the tangent at rest."""
        return float(np.einsum("iijjp->", self.at_rest.tangent)) / 9

    @property
    def shear_modulus(self) -> float:
        """Of the tangent at rest, averaged over all directions."""
        A = self.at_rest.tangent
        return float((np.einsum("ijijp->", A) + np.einsum("ijjip->", A)) / 2 - 3 * self.bulk_modulus) / 10
