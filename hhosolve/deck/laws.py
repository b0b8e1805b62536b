"""The records under `material`: the constants of each law."""

from __future__ import annotations

from collections.abc import Iterator, Mapping
from typing import Annotated, Any, Literal

from pydantic import Field, ValidationError

from hhosolve.deck.record import Invalid, Record, expected, mistakes_of
from hhosolve.deck.scope import Scope
from hhosolve.deck.values import (
    Energy,
    InJ,
    Names,
    Number,
    Numbers,
    Positive,
    Switch,
    between,
    choice_reader,
    kind,
    one_or_more,
)
from hhosolve.errors import Mistake, suggest

_NEARLY = "for an incompressible rubber, make the bulk modulus 1e3 to 1e5 times the shear modulus"


class Law(Record):
    """What all laws share."""

    law: str = Field(description="The name of the law.")
    region: Names | None = Field(
        default=None, description="The regions made of it. A single law fills the body by default."
    )


class LameLaw(Law):
    """A law given by Lamé's constants, or by Young's modulus and Poisson's ratio."""

    given_mu: Positive | None = Field(default=None, alias="mu", description="The shear modulus.")
    given_lambda: Number | None = Field(default=None, alias="lambda", description="Lamé's first constant.")
    E: Positive | None = Field(default=None, description="Young's modulus. With `nu`, it replaces `mu` and `lambda`.")
    nu: Annotated[float, between(-1, 0.5, "0.4999 is as good as incompressible")] | None = Field(
        default=None, description="Poisson's ratio."
    )

    @property
    def mu(self) -> float:
        return self._lame[0]

    @property
    def lambda_(self) -> float:
        return self._lame[1]

    @property
    def _lame(self) -> tuple[float, float]:
        if self.E is not None and self.nu is not None:
            return self.E / (2 * (1 + self.nu)), self.E * self.nu / ((1 + self.nu) * (1 - 2 * self.nu))
        assert self.given_mu is not None and self.given_lambda is not None
        return self.given_mu, self.given_lambda

    def mistakes(self) -> Iterator[Mistake]:
        given = self.given("mu", "lambda", "E", "nu")
        if given not in (["mu", "lambda"], ["E", "nu"]):
            yield Mistake(f"give either mu and lambda, or E and nu; found {', '.join(given) or 'none of them'}")
        elif (bulk := self.lambda_ + 2 * self.mu / 3) <= 0:
            yield Mistake(f"the bulk modulus, lambda + 2 mu / 3, must be above 0, but is {bulk:g}", (given[1],))


class BulkLaw(Law):
    """A law with an isochoric energy and a bulk modulus."""

    given_bulk: Positive | None = Field(default=None, alias="bulk", description="The bulk modulus. It has no default.")
    D1: Annotated[float, between(0, why=f"D1 is 2 / bulk; {_NEARLY}")] | None = Field(
        default=None, description="2 / `bulk`, as in Abaqus. It replaces `bulk`."
    )

    @property
    def bulk(self) -> float:
        if self.D1 is not None:
            return 2 / self.D1
        assert self.given_bulk is not None
        return self.given_bulk

    def mistakes(self) -> Iterator[Mistake]:
        given = self.given("bulk", "D1")
        if not given:
            yield Mistake(f"bulk, or D1 = 2 / bulk, is required; {_NEARLY}")
        elif len(given) > 1:
            yield Mistake("D1 is 2 / bulk; give only one of them", ("D1",))


def _shear_modulus(value: float, formula: str, key: str) -> Iterator[Mistake]:
    if not value > 0:
        yield Mistake(f"the initial shear modulus, {formula}, must be above 0, but is {value:g}", (key,))


class NeoHookean(LameLaw):
    """The compressible neo-Hookean law."""

    law: Literal["neo_hookean"] = "neo_hookean"
    theta: InJ = Field(default="log(J)", description="The volumetric strain, in J; the energy holds lambda/2 theta^2.")


class Cavitation(Law):
    """A law that grows slowly enough for cavities to open."""

    law: Literal["cavitation"] = "cavitation"
    mu: Positive = Field(description="The modulus of the part that resists shear.")
    lambda_: Positive = Field(alias="lambda", description="The modulus of the volumetric part.")
    stress_free: Switch = Field(
        default=False, description="Scales the first term so that the body has no stress at rest."
    )


class SaintVenantKirchhoff(LameLaw):
    """Hooke's law in the Green-Lagrange strain, for large rotations and small strains."""

    law: Literal["saint_venant_kirchhoff"] = "saint_venant_kirchhoff"


class MooneyRivlin(BulkLaw):
    """The Mooney-Rivlin law."""

    law: Literal["mooney_rivlin"] = "mooney_rivlin"
    C10: Number = Field(description="The factor of I1bar - 3.")
    C01: Number = Field(description="The factor of I2bar - 3.")

    def mistakes(self) -> Iterator[Mistake]:
        yield from super().mistakes()
        yield from _shear_modulus(2 * (self.C10 + self.C01), "2 (C10 + C01)", "C10")


class Yeoh(BulkLaw):
    """Yeoh's law, a cubic in I1bar - 3."""

    law: Literal["yeoh"] = "yeoh"
    C10: Positive = Field(description="The factor of I1bar - 3: half the initial shear modulus.")
    C20: Number = Field(default=0.0, description="The factor of (I1bar - 3)^2.")
    C30: Number = Field(default=0.0, description="The factor of (I1bar - 3)^3.")


class Ogden(BulkLaw):
    """Ogden's law in Abaqus's form, with terms 2 mu / alpha^2 (...)."""

    law: Literal["ogden"] = "ogden"
    mu: Numbers = Field(description="One modulus a term. Their sum is the initial shear modulus.")
    alpha: Numbers = Field(description="One exponent a term, none of them 0.")

    def mistakes(self) -> Iterator[Mistake]:
        yield from super().mistakes()
        yield from _shear_modulus(sum(self.mu), "the sum of mu", "mu")
        if len(self.mu) != len(self.alpha):
            yield Mistake(f"each term needs both: mu lists {len(self.mu)} and alpha {len(self.alpha)}", ("alpha",))
        if 0 in self.alpha:
            yield Mistake("an exponent must not be 0", ("alpha", self.alpha.index(0)))


class ArrudaBoyce(BulkLaw):
    """The Arruda-Boyce law, to five terms."""

    law: Literal["arruda_boyce"] = "arruda_boyce"
    mu: Positive = Field(description="The modulus of the chains.")
    lambda_m: Annotated[float, between(1)] = Field(description="The stretch at which the chains lock.")


class Gent(BulkLaw):
    """Gent's law."""

    law: Literal["gent"] = "gent"
    mu: Positive = Field(description="The initial shear modulus.")
    Jm: Positive = Field(description="The value of I1bar - 3 at which the chains lock.")


class Formula(Law):
    """An energy of your own: the sum of `energy` and `volumetric`."""

    law: Literal["formula"] = "formula"
    energy: Energy = Field(description="Per reference volume, in I1, I2, J, I1bar, I2bar and C11 ... C33.")
    volumetric: InJ | None = Field(default=None, description="The stiff part, in J. Kept apart here, it does not lock.")


LAWS: dict[str, type[Law]] = {
    record.model_fields["law"].default: record
    for record in (NeoHookean, Cavitation, SaintVenantKirchhoff, MooneyRivlin, Yeoh, Ogden, ArrudaBoyce, Gent, Formula)
}


def _read_law(value: Any, scope: Scope) -> Law:
    """Only the record of the law that is named gets built, which keeps start-up short."""
    if isinstance(value, Law):
        return value
    if not isinstance(value, Mapping):
        raise expected("a law with its constants, such as {law: neo_hookean, mu: 1, lambda: 100}", value)
    try:
        if value.get("law") is None:
            raise Invalid(f"this key is required; {suggest('', LAWS)}")
        name = choice_reader("law", LAWS)(value["law"], scope)
    except Invalid as error:
        raise Invalid(Mistake(str(error), ("law",))) from None
    try:
        return LAWS[name].model_validate({**value, "law": name}, context=scope)
    except ValidationError as error:
        raise Invalid(*mistakes_of(error)) from None


def _read_laws(value: Any, scope: Scope) -> tuple[Law, ...]:
    laws = one_or_more(_read_law)(value, scope)
    unplaced = [index for index, law in enumerate(laws) if law.region is None]
    if unplaced and len(laws) > 1:
        raise Invalid(*(Mistake("each of several laws needs its `region`", (index,)) for index in unplaced))
    return laws


Laws = Annotated[tuple[Law, ...], kind(_read_laws, {"title": "law, or list of laws"})]
"""The schema of the laws themselves is added in `schema`, so that loading a deck need not build them all."""
