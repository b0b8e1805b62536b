"""When the automatic stabilisation parameter is updated in the course of Newton's method."""

from __future__ import annotations

from dataclasses import dataclass, replace

import numpy as np

from hhosolve.mechanics.equilibrium import Equilibrium
from hhosolve.mechanics.solid.stabilisation import automatic_parameter, is_automatic, too_low_at
from hhosolve.mechanics.terms import State
from hhosolve.solve.failure import Cause, Failure
from hhosolve.solve.tuning import Tuning


@dataclass(frozen=True)
class Stabilisation:
    """The parameter follows the stress while the updates are large, and is then held so that Newton converges."""

    equilibrium: Equilibrium
    factor: float
    """On the part of the parameter that grows with the stress."""
    tuning: Tuning

    def at_start(self, guess: State) -> State:
        return self._following(guess, slack=0.0)

    def updated(self, state: State, iteration: int, size: float) -> State:
        """The state that an update of some size has reached. The same object is returned if nothing is due."""
        due = iteration < self.tuning.following_iterations or size > self.tuning.small_update
        return self._following(state, self.tuning.slack) if due else state

    def check_snap(self, state: State) -> None:
        """Raise `Failure` if a fixed parameter is too low, since a descent would then end in a spurious state."""
        equilibrium = self.equilibrium
        place = too_low_at(equilibrium.problem, equilibrium.domain, equilibrium.solid, state)
        if place is not None:
            raise Failure(Cause.STABILISATION, place)

    def _following(self, state: State, slack: float) -> State:
        equilibrium = self.equilibrium
        if not is_automatic(equilibrium.problem):
            return state
        beta = automatic_parameter(equilibrium.domain, equilibrium.solid, state, self.factor)
        change = equilibrium.domain.comm.max(np.abs(np.log(beta / state.beta)).max())
        return replace(state, beta=beta) if change > slack else state
