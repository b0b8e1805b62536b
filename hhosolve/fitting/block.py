"""What a material's block, as it is written, gives in each test. Every error and every curve comes from here."""

from __future__ import annotations

from dataclasses import dataclass
from typing import Any, NamedTuple

import numpy as np

from hhosolve.arrays import Floats
from hhosolve.deck.laws import LAWS
from hhosolve.fitting.measurements import Measurement
from hhosolve.fitting.relaxation import Loading
from hhosolve.fitting.specimens import first_loading, nominal_stress
from hhosolve.fitting.viscous import Memory
from hhosolve.materials import Law
from hhosolve.materials.mullins import Mullins
from hhosolve.materials.prony import Prony
from hhosolve.model.materials import law_of_constants


def law_of(name: str, constants: dict[str, Any]) -> Law:
    """The solver's law for a deck's keys."""
    return law_of_constants(LAWS[name].model_validate(constants))


class Relaxation(NamedTuple):
    """A block against the hold of a relaxation test. The responses are over the block's instantaneous one."""

    terms: list[dict[str, float]]
    ramp: float
    """How long the loading took."""
    time: Floats
    measured: Floats
    fitted: Floats
    level: float | None
    """The block's stress over the measured one. If the test or the block cannot tell, the two are scaled to agree."""

    @property
    def rms(self) -> float:
        return float(np.sqrt(np.mean((self.fitted - self.measured) ** 2)))

    @property
    def shape_rms(self) -> float:
        """The error that no change of scale removes."""
        return float(np.sqrt(np.mean((self.fitted - self.measured * (self.level or 1)) ** 2)))


@dataclass(frozen=True, eq=False)
class Block:
    law: Law | None
    mullins: Mullins | None
    prony: Prony | None
    long_term: bool
    compressible: bool

    @staticmethod
    def of(name: str | None, constants: dict[str, Any], compressible: bool) -> Block:
        terms = np.array([[term["g"], term["tau"]] for term in constants.get("prony", [])])
        return Block(
            law_of(name, constants) if name else None,
            Mullins(**constants["mullins"]) if "mullins" in constants else None,
            Prony(*terms.T) if len(terms) else None,
            constants.get("moduli") == "long_term",
            compressible,
        )

    def memory(self, time: Floats | None) -> Memory | None:
        return Memory(self.prony, self.long_term, time) if self.prony and time is not None else None

    def stress(self, mode: str, stretch: Floats, time: Floats | None = None) -> Floats:
        """Along a history. With no times, the law's constants are taken as they stand."""
        assert self.law
        return nominal_stress(self.law, mode, stretch, self.compressible, self.mullins, self.memory(time))

    def has_history(self, test: Measurement) -> bool:
        """If not, the test's rows may stand in any order."""
        return bool(self.memory(test.time) or (self.mullins and not first_loading(test).all()))

    def predicted(self, test: Measurement) -> Floats:
        assert self.law
        if self.has_history(test):
            return self.stress(test.mode, test.x, test.time)
        return nominal_stress(self.law, test.mode, test.x, self.compressible)

    def relaxation(self, loading: Loading) -> Relaxation:
        assert self.prony
        hold = loading.hold
        fitted = loading.response(self.prony)
        measured = hold.response[hold.first :]
        sudden = None
        if self.law and hold.stretch is not None:
            at_once = self.stress("uniaxial", hold.stretch[-1:], np.zeros(1))[0]
            along = self.stress("uniaxial", hold.stretch, hold.time)[hold.first :]
            if np.isfinite(along).all():
                fitted = along / at_once
                sudden = abs(at_once) if hold.test.is_stress else None
        scale = fitted @ measured / (fitted @ fitted)
        terms = [{"g": float(g), "tau": float(tau)} for g, tau in zip(self.prony.g, self.prony.tau, strict=True)]
        level = None if sudden is None else float(sudden / scale)
        return Relaxation(terms, hold.ramp, hold.time[hold.first :], measured / (sudden or scale), fitted, level)
