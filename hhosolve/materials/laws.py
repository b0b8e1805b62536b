"""The built-in laws. docs/materials.md prints their energies.

Each has the name of its record in `deck.laws`, and its constants are that record's attributes of the same names.
"""

from __future__ import annotations

from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass

from hhosolve.materials.jet import Jet, log
from hhosolve.materials.law import Law
from hhosolve.materials.strain import Strain


@dataclass(frozen=True)
class _Lame(Law):
    """A law with Lame's constants, in which U = lambda/2 theta^2."""

    mu: float
    lambda_: float

    def volumetric(self, theta: Jet) -> Jet:
        return self.lambda_ / 2 * theta**2

    @property
    def shear_modulus(self) -> float:
        return self.mu


@dataclass(frozen=True)
class NeoHookean(_Lame):
    theta: Callable[[Jet], Jet] = log

    def energy(self, strain: Strain) -> Jet:
        return self.mu / 2 * (strain.I1 - 3) - self.mu * log(strain.J)

    def distortion(self, strain: Strain) -> Jet:
        return self.mu / 2 * (strain.I1 - 3 * strain.J ** (2 / 3))

    def dilatation(self, strain: Strain) -> Jet:
        return self.theta(strain.J)


@dataclass(frozen=True)
class Cavitation(_Lame):
    """A law that grows slowly enough for cavities to open.

    The share of the volumetric term up to lambda = mu is not stiff, and stays in W. If it were projected, J could
    collapse at single quadrature points under the tension that opens a cavity.
    """

    stress_free: bool = False

    def energy(self, strain: Strain) -> Jet:
        stretching = 2 * (strain.I1 / 3) ** 0.75 - 2 if self.stress_free else 2 / 3**1.25 * strain.I1**0.75
        return self.mu * (stretching - log(strain.J)) + min(self.lambda_, self.mu) / 2 * log(strain.J) ** 2

    def dilatation(self, strain: Strain) -> Jet:
        return log(strain.J)

    def volumetric(self, theta: Jet) -> Jet:
        return max(self.lambda_ - self.mu, 0.0) / 2 * theta**2


@dataclass(frozen=True)
class SaintVenantKirchhoff(_Lame):
    def energy(self, strain: Strain) -> Jet:
        """mu E:E"""
        return self.mu / 4 * (strain.I1**2 - 2 * strain.I2 - 2 * strain.I1 + 3)

    def dilatation(self, strain: Strain) -> Jet:
        """tr E"""
        return (strain.I1 - 3) / 2


@dataclass(frozen=True, kw_only=True)
class _Bulk(Law):
    """An isochoric energy, with U = bulk/2 (J - 1)^2."""

    bulk: float

    def volumetric(self, theta: Jet) -> Jet:
        return self.bulk / 2 * (theta - 1) ** 2


@dataclass(frozen=True, kw_only=True)
class _Series(_Bulk):
    """Adds (J - 1)^4 / D2 + (J - 1)^6 / D3 to U. A D of 0 or None drops its term."""

    D2: float | None = None
    D3: float | None = None

    def volumetric(self, theta: Jet) -> Jet:
        higher = ((theta - 1) ** n / D for n, D in ((4, self.D2), (6, self.D3)) if D)
        return sum(higher, super().volumetric(theta))


@dataclass(frozen=True)
class MooneyRivlin(_Bulk):
    C10: float
    C01: float

    def energy(self, strain: Strain) -> Jet:
        return self.C10 * (strain.I1bar - 3) + self.C01 * (strain.I2bar - 3)


@dataclass(frozen=True)
class Yeoh(_Series):
    C10: float
    C20: float
    C30: float

    def energy(self, strain: Strain) -> Jet:
        x = strain.I1bar - 3
        return self.C10 * x + self.C20 * x**2 + self.C30 * x**3


@dataclass(frozen=True)
class Polynomial(_Series):
    coefficients: Mapping[tuple[int, int], float]
    """The factor of (I1bar - 3)^i (I2bar - 3)^j, by (i, j)."""

    def energy(self, strain: Strain) -> Jet:
        def term(i: int, j: int) -> Jet:
            if i and j:
                return term(i, 0) * term(0, j)
            return (strain.I1bar - 3) ** i if i else (strain.I2bar - 3) ** j

        return sum((C * term(i, j) for (i, j), C in self.coefficients.items()), Jet(0.0))


@dataclass(frozen=True)
class Ogden(_Series):
    mu: Sequence[float]
    alpha: Sequence[float]

    def energy(self, strain: Strain) -> Jet:
        terms = zip(self.mu, self.alpha, strict=True)
        return sum((2 * mu / a**2 * (strain.J ** (-a / 3) * strain.stretch_sum(a) - 3) for mu, a in terms), Jet(0.0))


@dataclass(frozen=True)
class ArrudaBoyce(_Bulk):
    mu: float
    lambda_m: float

    def energy(self, strain: Strain) -> Jet:
        series = enumerate((1 / 2, 1 / 20, 11 / 1050, 19 / 7000, 519 / 673750), start=1)
        return self.mu * sum((c * self.lambda_m ** (2 - 2 * n) * (strain.I1bar**n - 3**n) for n, c in series), Jet(0.0))

    def volumetric(self, theta: Jet) -> Jet:
        return self.bulk / 2 * ((theta**2 - 1) / 2 - log(theta))


@dataclass(frozen=True)
class Gent(_Bulk):
    mu: float
    Jm: float

    def energy(self, strain: Strain) -> Jet:
        return -self.mu * self.Jm / 2 * log(1 - (strain.I1bar - 3) / self.Jm)
