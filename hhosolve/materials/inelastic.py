"""Softening and relaxation on top of a hyperelastic law. A history is an array (variables, points), 0 at rest."""

from __future__ import annotations

from dataclasses import dataclass
from functools import cached_property

import numpy as np

from hhosolve.arrays import Floats
from hhosolve.materials.jet import Jet
from hhosolve.materials.law import Law, Response
from hhosolve.materials.mullins import Mullins
from hhosolve.materials.prony import Past, Prony
from hhosolve.materials.strain import Strain

_RELAXATION_TOLERANCE = 2e-4
"""Of the stress, in each step. The errors of all steps then add up to less than 0.5 %."""
_PEAK_TOLERANCE = 1e-3
"""Of the largest energy so far, in each step."""


@dataclass(frozen=True, eq=False)
class Dissipative(Law):
    """A law with a history. As a `Law` it gives the response to a first, sudden loading.

    Only the energy of distortion softens and relaxes. It is softened first, and the softened stress then relaxes.
    """

    elastic: Law
    mullins: Mullins | None
    prony: Prony | None
    scale: float = 1.0
    """The instantaneous energy of distortion over that of `elastic`, whose constants may be the long-term ones."""

    @property
    def size(self) -> int:
        """The number of variables at each point."""
        return sum(part.size for part in (self.mullins, self.prony) if part)

    def energy(self, strain: Strain) -> Jet:
        U, rest = self.split(strain)
        return self.scale * U + rest

    def dilatation(self, strain: Strain) -> Jet:
        return self.elastic.dilatation(strain)

    def volumetric(self, theta: Jet) -> Jet:
        return self.elastic.volumetric(theta)

    def split(self, strain: Strain) -> tuple[Jet, Jet]:
        """The soft energy of `elastic`, as that of distortion and the rest."""
        W, U = self.elastic.energy(strain), self.elastic.distortion(strain)
        return (W - self._offset, Jet(self._offset)) if U is None else (U, W - U)

    @cached_property
    def _offset(self) -> float:
        """A formula's energy need not be 0 at rest."""
        return float(np.sum(self.elastic.energy(Strain(np.eye(3)[..., None])).value))


class LawInStep(Law):
    """A law with a history, over one step from that history. Its `energy` is the potential of the step's stress."""

    def __init__(self, law: Dissipative, history: Floats, dt: float) -> None:
        self._law = law
        self._dt = dt
        self._softening, relaxation = np.split(history[: law.size], [law.mullins.size if law.mullins else 0])
        self._past = Past.of(relaxation) if law.prony else None

    @cached_property
    def at_rest(self) -> Response:
        return self._law.at_rest

    def dilatation(self, strain: Strain) -> Jet:
        return self._law.dilatation(strain)

    def volumetric(self, theta: Jet) -> Jet:
        return self._law.volumetric(theta)

    def energy(self, strain: Strain) -> Jet:
        U, rest = self._law.split(strain)
        U = self._instantaneous(U)
        prony = self._law.prony
        return rest + (prony.potential(U, strain, self._past, self._dt) if prony and self._past else U)

    def stored_energy(self, strain: Strain, W: Jet) -> Floats:
        U, rest = self._law.split(strain)
        if not self._law.prony:
            return W.value - self._lost_in_step(U)
        new = self._relaxed(U, strain)
        return rest.value + self._law.prony.lasting * new.energy + new.stored.sum(axis=0)

    def advanced(self, strain: Strain) -> Floats:
        """The history that the step leaves if it ends at `strain`."""
        U, _ = self._law.split(strain)
        mullins = self._law.mullins
        parts = [mullins.advanced(self._softening, U.value, self._dt)] if mullins else []
        return np.vstack(parts + ([self._relaxed(U, strain).joined()] if self._past else []))

    def dissipated(self) -> Floats:
        """(points,): the energy per reference volume that is lost up to the start of the step."""
        law = self._law
        softening = law.scale * law.mullins.dissipated(self._softening[0]) if law.mullins else np.zeros(1)
        return law.prony.lasting * softening + self._past.dissipated if law.prony and self._past else softening

    def errors(self, strain: Strain) -> Floats:
        """(2, 2, points): of softening and of relaxation, the error of a step to `strain` and the error allowed."""
        U, _ = self._law.split(strain)
        mullins = self._law.mullins
        prony = self._law.prony
        errors = np.zeros((2, 2, strain.F.shape[2]))
        if mullins:
            largest = np.maximum(self._softening[0], U.value)
            errors[0] = mullins.missed_peak(self._softening, U.value, self._dt), _PEAK_TOLERANCE * largest
        if prony and self._past:
            error, size = prony.error(strain, self._past, self._relaxed(U, strain), self._dt)
            errors[1] = error, _RELAXATION_TOLERANCE * size
        errors[:, 1] += 1e-12 * self.shear_modulus  # a body that has not moved has only round-off
        return errors

    def secant(self, strain: Strain) -> Floats:
        """(2, points): two sizes of stress, whose ratio is the share of the shear modulus that has not relaxed."""
        if not self._law.prony:
            return np.ones((2, strain.F.shape[2]))
        sizes = self._law.prony.secant(strain, self._relaxed(self._law.split(strain)[0], strain))
        return sizes + 1e-12 * self.shear_modulus

    def _instantaneous(self, U: Jet) -> Jet:
        mullins = self._law.mullins
        return self._law.scale * (mullins.soften(U, self._softening[0]) if mullins else U)

    def _lost_in_step(self, U: Jet) -> Floats | float:
        """The part of the instantaneous work that goes into further softening."""
        if not (mullins := self._law.mullins):
            return 0.0
        Um = self._softening[0]
        return self._law.scale * (mullins.dissipated(np.maximum(Um, U.value)) - mullins.dissipated(Um))

    def _relaxed(self, U: Jet, strain: Strain) -> Past:
        assert self._law.prony and self._past
        new = self._law.prony.advanced(self._instantaneous(U), strain, self._past, self._dt)
        return new._replace(energy=new.energy - self._lost_in_step(U))
