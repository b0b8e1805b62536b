"""Simo's finite-strain viscoelasticity, with a Prony series for the relaxation of the shear modulus.

With Fb = J^(-1/3) F and tau0 the instantaneous Kirchhoff stress, S = Fb^-1 dev(tau0) Fb^-T. Each term has an overstress
Q with dQ/dt + Q / tau = g dS/dt, and

    dev(tau) = (1 - sum of g) dev(tau0) + sum of dev(Fb Q Fb^T).

If S is linear in t over a step, Q = e Q_old + g b (S - S_old), with x = dt / tau, e = exp(-x) and b = (1 - e) / x.
For a fixed M, dev(Fb M Fb^T) is the Kirchhoff stress of the energy M : Cb / 2. So the step has a potential, and its
consistent tangent is exactly symmetric.

Stresses and strains are 7-vectors here: Mandel's six components of S or (Cb - I) / 2, then the mean of tau0 or ln J.
The last pair does no work unless the law's energy of distortion depends on J.
"""

from __future__ import annotations

from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from hhosolve.arrays import Floats
from hhosolve.materials.jet import Jet, log
from hhosolve.materials.strain import Strain

_ROWS, _COLUMNS = [0, 1, 2, 1, 0, 0], [0, 1, 2, 2, 2, 1]
_PLACES = np.array([[0, 5, 4], [5, 1, 3], [4, 3, 2]])
_MANDEL = np.sqrt([1, 1, 1, 2, 2, 2])[:, None]
_IDENTITY = np.eye(3)[..., None]
_FADED = 0.02
"""Once the stress has faded below this share of its peak, errors are measured against that share."""


class Past(NamedTuple):
    """The parts of a history. Each has the points on its last axis."""

    energy: Floats
    """The instantaneous energy of distortion."""
    dissipated: Floats
    peak: Floats
    """The largest size of the stress so far."""
    step: Floats
    """The length of the last step."""
    strain: Floats
    stress: Floats
    rate: Floats
    """(7, points) each: the strain, S, and the rate of S over the last step"""
    stored: Floats
    """(terms, points): the energy in each term's spring"""
    overstress: Floats
    """(terms, 7, points)"""

    @staticmethod
    def of(history: Floats) -> Past:
        terms = (len(history) - 25) // 8
        points = history.shape[1]
        (energy, dissipated, peak, step), strain, stress, rate, stored, Q = np.split(
            history, [4, 11, 18, 25, 25 + terms]
        )
        return Past(energy, dissipated, peak, step, strain, stress, rate, stored, Q.reshape(terms, 7, points))

    def joined(self) -> Floats:
        return np.vstack([part.reshape(-1, part.shape[-1]) for part in self])


@dataclass(frozen=True, eq=False)
class Prony:
    g: Floats
    tau: Floats
    """(terms,) each"""

    @property
    def size(self) -> int:
        return 25 + 8 * len(self.g)

    @property
    def lasting(self) -> float:
        """The long-term shear modulus over the instantaneous one."""
        return 1 - float(self.g.sum())

    def potential(self, U: Jet, strain: Strain, past: Past, dt: float) -> Jet:
        """The potential of a step's stress, for the instantaneous energy U."""
        _, e, b = self.decay(dt)
        M = np.tensordot(e, past.overstress, 1) - self.g @ b * past.stress
        tensor = _tensor(M)
        work = (strain.contract(tensor) * strain.J ** (-2 / 3) - np.einsum("iip->p", tensor)) / 2
        return (self.lasting + self.g @ b) * U + work + M[6] * log(strain.J)

    def advanced(self, U: Jet, strain: Strain, past: Past, dt: float) -> Past:
        """The history at the end of a step, with U's value there as `past.energy` plus the work of S.

        A spring's energy E obeys dE/dt = Q : d(strain)/dt - 2 E / tau, where the last term is the dashpot's
        dissipation. That is exact at small strain, and keeps work = stored + dissipated at any strain.
        """
        x, e, b = (each[:, None] for each in self.decay(dt))
        g = self.g[:, None]
        now, S = _strain_and_stress(U, strain)
        change = S - past.stress
        Q = e[..., None] * past.overstress + (g * b)[..., None] * change
        # The work of the old overstress and of the new, if neither decayed within the step.
        old = np.einsum("nap,ap->np", past.overstress, now - past.strain)
        new = g * (U.value - past.energy - np.einsum("ap,ap->p", past.stress, now - past.strain))
        work = b * old + np.where(x < 1e-4, 1 - x / 3, 2 * (1 - b) / np.maximum(x, 1e-4)) * new
        stored = e**2 * past.stored + e * b * old + b**2 * new
        dissipated = past.dissipated + (work - stored + past.stored).sum(axis=0)
        peak = np.maximum(past.peak, self.lasting * _size(S, strain) + _size(Q.sum(axis=0), strain))
        rate, step = (change / dt, np.full_like(peak, dt)) if dt else (past.rate, past.step)
        return Past(U.value, dissipated, peak, step, now, S, rate, stored, Q)

    def error(self, strain: Strain, past: Past, new: Past, dt: float) -> tuple[Floats, Floats]:
        """(points,) each: the error that a step puts into the stress, and the size of stress to compare it with.

        S leaves the straight line by as much as the parabola through its last three values does. Each term remembers
        that bulge with the weight of 4 s (1 - s) x exp(-x s), integrated over s from 0 to 1.
        """
        x, e, b = self.decay(dt)
        weight = np.where(x < 1e-3, 2 * x / 3, 4 * (1 + e - 2 * b) / np.maximum(x, 1e-3))
        bulge = (new.rate - past.rate) * dt**2 / (dt + past.step) / 4
        size = self.secant(strain, new)[0]
        return self.g @ weight * _size(bulge, strain), np.maximum(size, _FADED * self.lasting * new.peak)

    def secant(self, strain: Strain, new: Past) -> Floats:
        """(2, points): the sizes of the stress and of the instantaneous stress. After a sudden strain, their ratio is
        the relaxation modulus over the instantaneous one."""
        instantaneous = _size(new.stress, strain)
        return np.array([self.lasting * instantaneous + _size(new.overstress.sum(axis=0), strain), instantaneous])

    def decay(self, dt: float | Floats) -> tuple[Floats, Floats, Floats]:
        """x, e and b of each term, on the last axis."""
        x = np.maximum(dt / self.tau, 1e-100)
        return x, np.exp(-x), -np.expm1(-x) / x


def _strain_and_stress(U: Jet, strain: Strain) -> tuple[Floats, Floats]:
    F = strain.F
    J = strain.J.value
    P = strain.first(U)
    inverse = strain.first(strain.J) / J
    mean = np.einsum("ijp,ijp->p", P, F) / 3
    S = J ** (2 / 3) * np.einsum("kip,kjp->ijp", inverse, P - mean * inverse)
    E = (J ** (-2 / 3) * np.einsum("kip,kjp->ijp", F, F) - _IDENTITY) / 2
    return _vector(E, np.log(J)), _vector(S, mean)


def _vector(tensor: Floats, last: Floats) -> Floats:
    return np.vstack([_MANDEL * tensor[_ROWS, _COLUMNS], last])


def _tensor(vector: Floats) -> Floats:
    return (vector[:6] / _MANDEL)[_PLACES]


def _size(S: Floats, strain: Strain) -> Floats:
    """(points,): the norm of dev(F S F^T)."""
    tau = np.einsum("ikp,jkp->ijp", np.einsum("ilp,lkp->ikp", strain.F, _tensor(S)), strain.F)
    tau -= np.einsum("iip->p", tau) / 3 * _IDENTITY
    return np.sqrt(np.einsum("ijp,ijp->p", tau, tau))
