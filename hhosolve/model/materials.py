"""A deck's laws, placed on the cells of its mesh."""

from __future__ import annotations

from collections.abc import Callable, Sequence
from dataclasses import fields

import numpy as np

from hhosolve.arrays import Ints
from hhosolve.deck import Deck
from hhosolve.deck import laws as records
from hhosolve.errors import InputError, Mistake, Mistakes
from hhosolve.materials import Jet, Law, laws
from hhosolve.materials.formula import Formula, function_of_J
from hhosolve.materials.inelastic import Dissipative
from hhosolve.materials.mullins import Mullins
from hhosolve.materials.prony import Prony
from hhosolve.mechanics.problem import Material
from hhosolve.mesh import Mesh, find_region
from hhosolve.mesh.record import format_point


def build_materials(deck: Deck, mesh: Mesh) -> list[Material]:
    mistakes = Mistakes()
    materials = []
    for index, record in enumerate(deck.material):
        with mistakes.at("material", index):
            materials.append(Material(_with_history(_checked(build_law(record, deck)), record), _cells(record, mesh)))
    mistakes.raise_any()
    claims = np.bincount(np.concatenate([material.cells for material in materials]), minlength=len(mesh.cells))
    for wrong, what in ((claims == 0, "no material"), (claims > 1, "more than one material")):
        if wrong.any():
            names = ", ".join(name for name, cells in mesh.regions.items() if wrong[cells].any())
            place = f"near {format_point(mesh.centroids[wrong.argmax()])}" + (f" (regions: {names})" if names else "")
            mistakes.add(f"{wrong.sum()} cells have {what}, the first {place}", "material")
    mistakes.raise_any()
    return materials


def build_law(record: records.Law, deck: Deck) -> Law:
    """The record's hyperelastic law, without its softening and relaxation."""
    match record:
        case records.NeoHookean(C10=None):
            return laws.NeoHookean(record.mu, record.lambda_, _theta(record, deck))
        case records.Formula():
            return _formula(record, deck)
    return law_of_constants(record)


def law_of_constants(record: records.Law) -> Law:
    """The law of a record that holds no expression: the class of the record's name, with the record's constants."""
    if isinstance(record, records.NeoHookean):
        assert record.C10 is not None, "the form with mu and lambda holds the expression theta"
        return laws.Polynomial({(1, 0): record.C10}, bulk=record.bulk)
    name = type(record).__name__
    if (law := getattr(laws, name, None)) is None:
        raise NotImplementedError(f"the law {record.law} has no energy; add the class {name} to {laws.__name__}")
    return law(**{constant.name: getattr(record, constant.name) for constant in fields(law)})


def _theta(record: records.NeoHookean, deck: Deck) -> Callable[[Jet], Jet]:
    theta = function_of_J(deck.compile_volumetric(record.theta))
    at_rest = theta(Jet.variable("J", np.ones(1)))
    if not (np.abs(at_rest.value) < 1e-12 and np.abs(at_rest.first.get("J", 0.0)) > 0):
        raise InputError(Mistake("theta must be 0 at J = 1 and have a slope there, as log(J) does", ("theta",)))
    return theta


def _formula(record: records.Formula, deck: Deck) -> Formula:
    law = Formula.of(deck.compile_energy(record.energy), deck.compile_volumetric(record.volumetric or 0.0))
    if not law.symmetric:
        message = "the principal stretches have no order, so the energy must treat all three alike"
        raise InputError(Mistake(f"{message}; for a fixed direction use C11 ... C33", ("energy",)))
    return law


def _with_history(law: Law, record: records.Law) -> Law:
    if not isinstance(record, records.Rubber) or not (record.mullins or record.prony):
        return law
    mullins = prony = None
    if record.mullins:
        mullins = Mullins(record.mullins.r, record.mullins.m, record.mullins.beta)
    if record.prony:
        prony = Prony(np.array([term.g for term in record.prony]), np.array([term.tau for term in record.prony]))
    return Dissipative(law, mullins, prony, 1 / prony.lasting if prony and record.moduli == "long_term" else 1.0)


def material_warnings(deck: Deck, materials: Sequence[Material]) -> list[str]:
    warnings = []
    for record, material in zip(deck.material, materials, strict=True):
        law = material.law.elastic if isinstance(material.law, Dissipative) else material.law
        warnings += law_warnings(record.law, law) + record_warnings(record)
        if isinstance(record, records.Rubber) and record.prony and not deck.load_steps.adaptive:
            warnings.append(
                "with load_steps.adaptive: false the solver cannot choose time steps for the accuracy of `prony`; "
                "check the result with more steps"
            )
    return warnings


def law_warnings(name: str, law: Law) -> list[str]:
    warnings = []
    stress = np.abs(law.at_rest.stress).max() / law.shear_modulus
    if stress > 1e-8 * max(1.0, 1e-6 * law.bulk_modulus / law.shear_modulus):
        warnings.append(f"the law {name} is not stress-free at rest: P(I) reaches {stress:.3g} times its shear modulus")
    if law.bulk_modulus > 1e9 * law.shear_modulus:
        warnings.append(f"the law {name} has bulk / mu above 1e9, so round-off will show; 1e5 is as good as infinite")
    if isinstance(law, Formula) and law.bulk_modulus - _stiff_modulus(law) > 100 * law.shear_modulus:
        warnings.append("the formula's `energy` is stiff in volume; move that part to `volumetric`, or it may lock")
    return warnings


def record_warnings(record: records.Law) -> list[str]:
    warnings = []
    if isinstance(record, records.Rubber) and record.prony and not record.moduli:
        warnings.append(
            "`prony` comes without `moduli`, so the law's constants are taken as instantaneous, and the rubber relaxes "
            f"to {1 - sum(term.g for term in record.prony):.3g} of them. Abaqus takes them as long-term by default: "
            "for such a card write `moduli: long_term`, and otherwise `moduli: instantaneous`"
        )
    if isinstance(record, records.Ogden) and record.looks_classic:
        warnings.append(
            "each Ogden mu has the sign of its alpha, which is unusual in the form 2 mu / alpha^2 (...) that `mu` "
            f"stands for; {records.CLASSIC_OGDEN}"
        )
    return warnings


def _stiff_modulus(law: Formula) -> float:
    return float(law.volumetric_derivatives(np.ones(1))[2][0])


def _checked(law: Law) -> Law:
    if not all(np.isfinite(part).all() for part in law.at_rest):
        raise InputError("the energy or one of its first two derivatives is not finite at rest, where F = I")
    for name, modulus in (("shear", law.shear_modulus), ("bulk", law.bulk_modulus)):
        if modulus <= 0:
            raise InputError(f"the {name} modulus at rest must be above 0, but is {modulus:g}")
    return law


def _cells(record: records.Law, mesh: Mesh) -> Ints:
    if record.region is None:
        return np.arange(len(mesh.cells))
    mistakes = Mistakes()
    cells = []
    for name in record.region:
        with mistakes.at("region"):
            cells.append(find_region(mesh, name))
    mistakes.raise_any()
    return np.unique(np.concatenate([np.zeros(0, np.int64), *cells]))
