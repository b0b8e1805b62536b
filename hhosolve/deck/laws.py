"""The records under `material`: the constants of each law.

A record stands for the class of its own name in `materials.laws`, whose constants are the record's attributes.
"""

from __future__ import annotations

from collections.abc import Iterator, Mapping
from typing import Annotated, Any, Literal

from pydantic import Field, ValidationError, create_model

from hhosolve.deck.record import Invalid, Record, expected, mistakes_of
from hhosolve.deck.scope import Scope
from hhosolve.deck.values import (
    NUMBER,
    Energy,
    InJ,
    Names,
    Number,
    Numbers,
    Positive,
    Switch,
    between,
    choice,
    choice_reader,
    kind,
    one_or_more,
    read_number,
)
from hhosolve.errors import Mistake, suggest

_NEARLY = "for an incompressible rubber, make the bulk modulus 1e3 to 1e5 times the shear modulus"
CLASSIC_OGDEN = "if they belong to the form mu / alpha (...), as in Ogden's papers and Ansys, name them classic_mu"
POWERS = {f"C{n - j}{j}": (n - j, j) for n in range(1, 7) for j in range(n + 1)}
"""The polynomial's constants, and their powers of I1bar - 3 and I2bar - 3."""


def _read_zero_or_more(value: Any, scope: Scope) -> float:
    if (number := read_number(value, scope)) < 0:
        raise Invalid(f"must be 0 or above, but is {number:g}")
    return number


ZeroOrMore = Annotated[float, kind(_read_zero_or_more, NUMBER | {"title": "number from 0", "minimum": 0})]
Compliance = Annotated[float, between(0, why=f"D1 is 2 / bulk; {_NEARLY}")]


class Law(Record):
    """What all laws share."""

    law: str = Field(description="The name of the law.")
    region: Names | None = Field(
        default=None, description="The regions made of it. A single law fills the body by default."
    )


class Mullins(Record):
    """Ogden and Roxburgh's softening after a first stretch, with Abaqus's constants."""

    r: Annotated[float, between(1)] = Field(description="At most 1 / r of the stress is lost.")
    m: ZeroOrMore = Field(description="An energy per volume. The smaller it is, the sooner the stress drops.")
    beta: ZeroOrMore = Field(default=0.0, description="Adds this share of the largest energy so far to `m`.")

    def mistakes(self) -> Iterator[Mistake]:
        if self.m == self.beta == 0:
            yield Mistake("m and beta must not both be 0", ("m",))


class PronyTerm(Record):
    """One term of the relaxation of the shear modulus."""

    g: Annotated[float, between(0, 1, "it is a share of the instantaneous shear modulus")] = Field(
        description="The share of the instantaneous shear modulus that relaxes."
    )
    tau: Positive = Field(description="Its relaxation time, in the unit of t.")


class Rubber(Law):
    """A law that may soften and relax."""

    mullins: Mullins | None = Field(default=None, description="Softening after a first stretch.")
    prony: tuple[PronyTerm, ...] | None = Field(
        default=None, min_length=1, max_length=30, description="Relaxation under load; t is then time."
    )
    moduli: Annotated[str, choice("moduli", "instantaneous", "long_term")] | None = Field(
        default=None, description="With `prony`: what the law's constants describe. By default, `instantaneous`."
    )

    def mistakes(self) -> Iterator[Mistake]:
        if (total := sum(term.g for term in self.prony or ())) >= 1:
            yield Mistake(f"the sum of g must be below 1, or nothing bears a lasting load; it is {total:g}", ("prony",))
        if self.moduli and not self.prony:
            yield Mistake("this key has a meaning only beside `prony`", ("moduli",))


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


class BulkLaw(Rubber):
    """A law with an isochoric energy and a bulk modulus."""

    given_bulk: Positive | None = Field(default=None, alias="bulk", description="The bulk modulus. It has no default.")
    D1: Compliance | None = Field(default=None, description="2 / `bulk`, as in Abaqus. It replaces `bulk`.")

    @property
    def bulk(self) -> float:
        if self.D1 is not None:
            return 2 / self.D1
        assert self.given_bulk is not None
        return self.given_bulk

    def mistakes(self) -> Iterator[Mistake]:
        yield from super().mistakes()
        given = self.given("bulk", "D1")
        if not given:
            yield Mistake(f"bulk, or D1 = 2 / bulk, is required; {_NEARLY}")
        elif len(given) > 1:
            yield Mistake("D1 is 2 / bulk; give only one of them", ("D1",))


class SeriesLaw(BulkLaw):
    """A law whose volumetric energy is a series in (J - 1)^2."""

    D2: ZeroOrMore | None = Field(default=None, description="Adds (J - 1)^4 / D2 to the energy, unless it is 0.")
    D3: ZeroOrMore | None = Field(default=None, description="Adds (J - 1)^6 / D3 to the energy, unless it is 0.")


def _shear_modulus(value: float, formula: str, key: str, advice: str = "") -> Iterator[Mistake]:
    if not value > 0:
        yield Mistake(f"the initial shear modulus, {formula}, must be above 0, but is {value:g}{advice}", (key,))


class NeoHookean(BulkLaw, LameLaw):
    """The compressible neo-Hookean law; or, with `C10` and `bulk` or `D1`, Abaqus's Neo Hooke."""

    law: Literal["neo_hookean"] = "neo_hookean"
    theta: InJ = Field(default="log(J)", description="The volumetric strain, in J; the energy holds lambda/2 theta^2.")
    C10: Positive | None = Field(default=None, description="The factor of I1bar - 3: half the shear modulus.")

    def mistakes(self) -> Iterator[Mistake]:
        lame = self.given("mu", "lambda", "E", "nu")
        abaqus = self.given("C10", "bulk", "D1")
        if not abaqus:
            yield from Rubber.mistakes(self)
            yield from LameLaw.mistakes(self)
        elif lame or self.C10 is None:
            forms = "give mu and lambda, or E and nu, or else C10 = mu / 2 with bulk or D1"
            yield Mistake(f"{forms}; found {', '.join(lame + abaqus)}")
        elif "theta" in self.model_fields_set:
            yield Mistake("with C10 the volumetric energy is bulk/2 (J - 1)^2; theta needs mu and lambda", ("theta",))
        else:
            yield from super().mistakes()

    def to_data(self) -> dict[str, Any]:
        return {key: value for key, value in super().to_data().items() if key != "theta" or self.C10 is None}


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


class Yeoh(SeriesLaw):
    """Yeoh's law, a cubic in I1bar - 3."""

    law: Literal["yeoh"] = "yeoh"
    C10: Positive = Field(description="The factor of I1bar - 3: half the initial shear modulus.")
    C20: Number = Field(default=0.0, description="The factor of (I1bar - 3)^2.")
    C30: Number = Field(default=0.0, description="The factor of (I1bar - 3)^3.")


_coefficients: dict[str, Any] = {
    name: (Number | None, Field(default=None, description=f"The factor of (I1bar - 3)^{i} (I2bar - 3)^{j}."))
    for name, (i, j) in POWERS.items()
}
_Coefficients: Any = create_model("_Coefficients", __base__=SeriesLaw, **_coefficients)


class Polynomial(_Coefficients):
    """Abaqus's polynomial, up to order 6. With only C10, C20, ... it is the reduced polynomial."""

    law: Literal["polynomial"] = "polynomial"

    @property
    def coefficients(self) -> dict[tuple[int, int], float]:
        """Those that are not 0, by their powers of I1bar - 3 and I2bar - 3."""
        return {powers: getattr(self, name) for name, powers in POWERS.items() if getattr(self, name)}

    def mistakes(self) -> Iterator[Mistake]:
        yield from super().mistakes()
        yield from _shear_modulus(2 * ((self.C10 or 0) + (self.C01 or 0)), "2 (C10 + C01)", "C10")


class Ogden(SeriesLaw):
    """Ogden's law in Abaqus's form, with terms 2 mu / alpha^2 (...)."""

    law: Literal["ogden"] = "ogden"
    given_mu: Numbers | None = Field(
        default=None, alias="mu", description="One modulus a term. Their sum is the initial shear modulus."
    )
    classic_mu: Numbers | None = Field(
        default=None, description="In place of `mu`: the moduli of the form mu / alpha (...), as in Ogden's papers."
    )
    alpha: Numbers = Field(description="One exponent a term, none of them 0.")

    @property
    def mu(self) -> tuple[float, ...]:
        """The moduli in Abaqus's form."""
        if self.classic_mu is not None:
            return tuple(mu * alpha / 2 for mu, alpha in zip(self.classic_mu, self.alpha, strict=True))
        assert self.given_mu is not None
        return self.given_mu

    @property
    def looks_classic(self) -> bool:
        """Whether each `mu` has the sign of its exponent and some are negative, as is usual in the other form only."""
        pairs = list(zip(self.given_mu or (), self.alpha, strict=False))
        return all(mu * alpha > 0 for mu, alpha in pairs) and any(mu < 0 for mu, _ in pairs)

    def mistakes(self) -> Iterator[Mistake]:
        yield from super().mistakes()
        if wrong := list(self.exactly_one("mu", "classic_mu")):
            yield from wrong
            return
        (key,) = self.given("mu", "classic_mu")
        count = len(self.given_mu or self.classic_mu or ())
        if count != len(self.alpha):
            yield Mistake(f"each term needs both: {key} lists {count} and alpha {len(self.alpha)}", ("alpha",))
        else:
            formula = "the sum of mu" if key == "mu" else "the sum of classic_mu alpha / 2"
            yield from _shear_modulus(sum(self.mu), formula, key, f"; {CLASSIC_OGDEN}" * self.looks_classic)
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


class Formula(Rubber):
    """An energy of your own: the sum of `energy` and `volumetric`."""

    law: Literal["formula"] = "formula"
    energy: Energy = Field(
        description="Per reference volume, in I1, I2, J, I1bar, I2bar, C11 ... C33, and the principal stretches "
        "lambda1 ... lambda3 and lambda1bar ... lambda3bar."
    )
    volumetric: InJ | None = Field(default=None, description="The stiff part, in J. Kept apart here, it does not lock.")


LAWS: dict[str, type[Law]] = {
    record.model_fields["law"].default: record
    for record in (
        NeoHookean,
        Cavitation,
        SaintVenantKirchhoff,
        MooneyRivlin,
        Yeoh,
        Polynomial,
        Ogden,
        ArrudaBoyce,
        Gent,
        Formula,
    )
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
