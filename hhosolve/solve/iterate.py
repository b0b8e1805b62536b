"""A state with its residual, and the stopping test."""

from __future__ import annotations

from typing import NamedTuple

import numpy as np

from hhosolve.arrays import Floats
from hhosolve.mechanics.equilibrium import Equilibrium, Residual
from hhosolve.mechanics.terms import State
from hhosolve.solve.failure import Cause, Failure
from hhosolve.solve.tuning import Tuning


class Iterate(NamedTuple):
    state: State
    residual: Residual


class StoppingTest:
    """The residual is small beside the loads and reactions, or is down to its round-off."""

    def __init__(self, equilibrium: Equilibrium, tolerance: float, tuning: Tuning) -> None:
        self.tolerance = tolerance
        self._equilibrium = equilibrium
        self._tuning = tuning

    def target(self, residual: Residual) -> float:
        return max(self.tolerance * residual.scale, residual.noise)

    def relative(self, residual: Residual) -> float:
        """The norm as the log shows it: the test is met at `tolerance`."""
        return residual.norm / self.target(residual) * self.tolerance

    def met(self, residual: Residual, stalled: bool) -> bool:
        """`stalled` says that the last iteration did not halve the norm."""
        limit = max(self.target(residual), self._tuning.stalled_noise * stalled * residual.noise)
        return residual.constrained and residual.norm <= limit

    def balanced(self, iterate: Iterate) -> bool:
        """Whether the reactions balance the loads.

        The round-off in a very stiff region can exceed the loads, and would let any state pass. That round-off has no
        resultant, so the work of the residual in the rigid motions is held to the round-off of the softest region.
        """
        equilibrium = self._equilibrium
        residual = iterate.residual
        if residual.norm <= self.tolerance * residual.scale:
            return True
        laws = [material.law for material in equilibrium.problem.materials]
        moduli = [law.bulk_modulus + law.shear_modulus for law in laws]
        softest = min(moduli) / max(moduli)
        if softest > 1 / self._tuning.stalled_noise:
            return True
        free = equilibrium.condenser.constraints.release(residual.vector)
        motions = equilibrium.domain.rigid_motions(iterate.state.u)
        resultant = np.linalg.norm([equilibrium.domain.dot(motion, free) for motion in motions])
        share = max(self._tuning.imbalance, self.tolerance)
        return bool(resultant <= max(share * residual.scale, self._tuning.stalled_noise * softest * residual.noise))


def evaluate(equilibrium: Equilibrium, state: State) -> Iterate:
    """Raises `Failure` if the forces are not finite."""
    residual = equilibrium.residual(state)
    if not np.isfinite(residual.norm):
        raise Failure(Cause.RANGE, worst_place(equilibrium, residual))
    return Iterate(state, residual)


def worst_place(equilibrium: Equilibrium, residual: Residual) -> Floats:
    """The centroid of the cell with the largest force out of balance."""
    free = equilibrium.condenser.constraints.release(residual.vector)
    return equilibrium.domain.peak(np.abs(free[equilibrium.space.numbering.dofs]).max(axis=(1, 2)))[1]
