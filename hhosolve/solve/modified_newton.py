"""Modified Newton: the equations of a state, with the tangent of an earlier one.

A small rotation mixes the stiff volumetric modes into the soft ones, so a nearly incompressible tangent soon fails as
an estimate of the next. The system in u and the lagged dilatation e does not, because there the bulk modulus multiplies
nothing that turns. Its equations are

    W'(u) + theta'(u)^T U'(e) = loads,      Pi theta(u) = e,

and the condensed tangent is their Jacobian with e eliminated. So a later residual can use that tangent, if its e is
eliminated with the same theta' and U''.
"""

from __future__ import annotations

from collections.abc import Callable
from typing import NamedTuple

import numpy as np

from hhosolve.arrays import Floats
from hhosolve.hho.condensation import Condensed
from hhosolve.hho.space import add_at
from hhosolve.mechanics.equilibrium import Equilibrium
from hhosolve.mechanics.solid.increments import frozen_stress
from hhosolve.mechanics.solid.points import MaterialPoints
from hhosolve.mechanics.terms import Forces, State


class Correction(NamedTuple):
    u: Floats
    dilatation: Floats
    """These two are the corrected state's."""
    strain: Floats
    """This rank's changes of F, weighted so that the sum of their squares over all ranks is the mean square."""
    largest: float
    """The largest change of F in the body."""


class ModifiedNewton:
    def __init__(self, equilibrium: Equilibrium, system: Condensed, solve: Callable[[Floats], Floats]) -> None:
        """`system` is the latest, and `solve` is for its matrix. The supports must be where they should be."""
        self._equilibrium = equilibrium
        self._solid = equilibrium.solid
        self._system = system
        self._solve = solve

    def correction(self, state: State) -> Correction:
        def evaluate(points: MaterialPoints) -> tuple[Floats, float]:
            batch = points.batch
            slope = self._system.stiff[points.batch].slope
            dF = batch.gradient(du)
            dilatation[batch.cells] = points.dilatation + points.project(np.einsum("ijp,ijp->p", slope, dF))
            largest = np.sqrt(np.einsum("ijp,ijp->p", dF, dF).max())
            dF *= np.sqrt(batch.weights.ravel() / volume)
            return dF.ravel(), largest

        domain = self._equilibrium.domain
        dilatation = np.empty_like(state.dilatation)
        du = self._equilibrium.condenser.solve_again(self._residual(state), self._solve)
        volume = self._equilibrium.problem.volume
        strains, largest = zip(*self._solid.each(evaluate, state, lagged=True), strict=True)
        return Correction(state.u + du, dilatation, np.concatenate(strains), domain.comm.max(np.max(largest)))

    def _residual(self, state: State) -> Floats:
        def evaluate(points: MaterialPoints) -> Floats:
            P = frozen_stress(points, *self._system.stiff[points.batch])
            return points.batch.forces(points.u, P, state.beta[points.batch.cells])[0]

        equilibrium = self._equilibrium
        space = self._equilibrium.space
        forces = Forces(space.zeros(), space.zeros(), space.zeros())
        for term in equilibrium.terms:
            if term is not self._solid:
                term.add_forces(state, forces)
        by_batch = self._solid.each(evaluate, state, lagged=True)
        for (_, batch), local in zip(self._solid.batches, by_batch, strict=True):
            add_at(forces.internal, batch.dofs, local)
        return equilibrium.domain.halo.add(forces.internal - forces.external)
