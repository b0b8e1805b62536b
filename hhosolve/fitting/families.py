"""The laws that can be fitted. Each is linear in its moduli once its shape, such as Ogden's exponents, is fixed."""

from __future__ import annotations

from abc import ABC, abstractmethod
from collections.abc import Sequence
from dataclasses import dataclass
from typing import Any, ClassVar

import numpy as np

from hhosolve.arrays import Floats
from hhosolve.deck.laws import POWERS
from hhosolve.errors import InputError, suggest
from hhosolve.materials import Law, laws


@dataclass(frozen=True)
class Family(ABC):
    """A law as a sum of terms. Each term has a modulus, and one number of the shape."""

    terms: int = 1
    """As `--terms` counts them."""

    law: ClassVar[str]
    """Its name in a deck."""
    default_terms: ClassVar[int] = 1
    most_terms: ClassVar[int] = 1
    in_I1_only: ClassVar[bool] = False
    """Whether one mode of testing fixes the law's response in the others."""
    grid: ClassVar[Floats]
    """Values to try for each number of the shape, from its lower bound to its upper, unless the shape is fixed."""

    def __str__(self) -> str:
        return self.law if self.most_terms == 1 else f"{self.law}, {self.terms} term{'s' * (self.terms > 1)}"

    @property
    def fixed_shape(self) -> Floats | None:
        """The shape, if only the moduli are to be found."""
        return None

    @property
    def size(self) -> int:
        """The number of constants."""
        return 2 * self.terms

    @abstractmethod
    def term(self, shape: float, I1: float) -> Law:
        """One term with a unit modulus, for one number of the shape. `I1` is the largest of the tests."""

    @abstractmethod
    def constants(self, shape: Floats, moduli: Floats, I1: float) -> dict[str, Any]:
        """The keys of the deck."""

    def any_constants(self) -> dict[str, Any]:
        """Valid constants, for when only the law's volumetric part is wanted."""
        shape = np.ones(self.terms) if self.fixed_shape is None else self.fixed_shape
        return self.constants(shape, np.ones(len(shape)), 4.0)


class _PolynomialFamily(Family):
    """Some terms of the polynomial. A number of the shape is a place in `coefficients`."""

    @property
    @abstractmethod
    def coefficients(self) -> Sequence[str]:
        """The names of its constants."""

    @property
    def fixed_shape(self) -> Floats:
        return np.arange(self.size, dtype=np.float64)

    @property
    def size(self) -> int:
        return len(self.coefficients)

    def term(self, shape: float, I1: float) -> Law:
        return laws.Polynomial({POWERS[self.coefficients[int(shape)]]: 1.0}, bulk=1.0)

    def constants(self, shape: Floats, moduli: Floats, I1: float) -> dict[str, Any]:
        return dict(zip(self.coefficients, map(rounded, moduli), strict=True))


class NeoHookean(_PolynomialFamily):
    law = "neo_hookean"
    in_I1_only = True
    coefficients = ("C10",)


class MooneyRivlin(_PolynomialFamily):
    law = "mooney_rivlin"
    coefficients = ("C10", "C01")


class Yeoh(_PolynomialFamily):
    law = "yeoh"
    default_terms = 3
    most_terms = 3
    in_I1_only = True

    @property
    def coefficients(self) -> Sequence[str]:
        return ("C10", "C20", "C30")[: self.terms]


class Polynomial(_PolynomialFamily):
    law = "polynomial"
    default_terms = 2
    most_terms = 6

    def __str__(self) -> str:
        return f"{self.law}, order {self.terms}"

    @property
    def coefficients(self) -> Sequence[str]:
        return [name for name, powers in POWERS.items() if sum(powers) <= self.terms]


class Ogden(Family):
    """The shape is the exponents."""

    law = "ogden"
    default_terms = 3
    most_terms = 6
    grid = 2 * np.sinh(np.linspace(-3, 3, 44))

    def term(self, shape: float, I1: float) -> Law:
        return laws.Ogden([1.0], [self._alpha(shape)], bulk=1.0)

    def constants(self, shape: Floats, moduli: Floats, I1: float) -> dict[str, Any]:
        order = np.argsort(-np.abs(moduli), kind="stable")
        return {"mu": [rounded(moduli[n]) for n in order], "alpha": [rounded(self._alpha(shape[n])) for n in order]}

    def _alpha(self, shape: float) -> float:
        return float(np.copysign(max(abs(shape), 0.01), shape))


class ArrudaBoyce(Family):
    """The shape is ln(lambda_m - 1)."""

    law = "arruda_boyce"
    in_I1_only = True
    grid = np.linspace(-5, 5, 37)

    def term(self, shape: float, I1: float) -> Law:
        return laws.ArrudaBoyce(1.0, self._lambda_m(shape), bulk=1.0)

    def constants(self, shape: Floats, moduli: Floats, I1: float) -> dict[str, Any]:
        return {"mu": rounded(moduli[0]), "lambda_m": rounded(self._lambda_m(shape[0]))}

    def _lambda_m(self, shape: float) -> float:
        return float(1 + np.exp(shape))


class Gent(Family):
    """The shape is ln(Jm / (I1 - 3) - 1), so that the chains lock only beyond the tests."""

    law = "gent"
    in_I1_only = True
    grid = np.linspace(-8, 10, 37)

    def term(self, shape: float, I1: float) -> Law:
        return laws.Gent(1.0, self._Jm(shape, I1), bulk=1.0)

    def constants(self, shape: Floats, moduli: Floats, I1: float) -> dict[str, Any]:
        return {"mu": rounded(moduli[0]), "Jm": rounded(self._Jm(shape[0], I1))}

    def _Jm(self, shape: float, I1: float) -> float:
        return float((1 + np.exp(shape)) * (I1 - 3))


FAMILIES: dict[str, type[Family]] = {
    family.law: family
    for family in (
        NeoHookean,
        MooneyRivlin,
        Yeoh,
        Polynomial,
        Ogden,
        ArrudaBoyce,
        Gent,
    )
}


def rounded(value: float, digits: int = 7) -> float:
    return float(f"{value:.{digits}g}")


def families(law: str | None, terms: int | None) -> list[Family]:
    """The named law, or else all that are ranked."""
    if law is None:
        others = [family(family.default_terms) for family in FAMILIES.values() if family is not Ogden]
        return [*others, *map(Ogden, [terms] if terms else [1, 2, 3])]
    if law not in FAMILIES:
        raise InputError(f"the law '{law}' cannot be fitted; {suggest(law, FAMILIES)}")
    family = FAMILIES[law]
    if terms and terms > family.most_terms:
        most = ", ".join(f"{name} up to {each.most_terms}" for name, each in FAMILIES.items() if each.most_terms > 1)
        raise InputError(f"{law} cannot have {terms} terms; --terms is for {most}")
    return [family(terms or family.default_terms)]
