"""The line from a state along an update, and how far along it is safe to go."""

from __future__ import annotations

from dataclasses import replace
from functools import cached_property

import numpy as np

from hhosolve.mechanics.equilibrium import Equilibrium
from hhosolve.mechanics.terms import Increment, State


class SearchLine:
    def __init__(self, equilibrium: Equilibrium, start: State, increment: Increment) -> None:
        self.equilibrium = equilibrium
        self.start = start
        self.increment = increment
        comm = equilibrium.domain.comm
        volumes = equilibrium.space.mesh.volumes
        limits = [limit for term in equilibrium.terms if (limit := term.safe_step(start, increment))]
        self.safe, self.place, _ = min(limits, key=lambda limit: limit.length)
        """The share of the update that every term allows, and the point that sets it or else moves most."""
        self.reach = min((limit.length for limit in limits if not limit.strained), default=1.0)
        """The share that contact allows."""
        self.largest = comm.max(increment.strain.max())
        """The largest change of F in the body."""
        squares, volume = comm.sum([volumes @ increment.strain**2, volumes.sum()])
        self.size = float(np.sqrt(squares / volume))
        """The root mean square of the change of F."""

    def at(self, length: float) -> State:
        start = self.start
        increment = self.increment
        dilatation = start.dilatation + length * (increment.dilatation - start.dilatation)
        u = start.u + length * increment.u
        values = start.globals + length * increment.globals
        moved = {
            key: (1 - length) * start.multipliers[key] + length * end for key, end in increment.multipliers.items()
        }
        state = replace(start, u=u, dilatation=dilatation, globals=values, multipliers={**start.multipliers, **moved})
        for term in self.equilibrium.terms:
            state = term.moved(state, start, increment, length)
        return state

    def energy(self, state: State) -> float:
        """The merit function. Only its differences on one line have a meaning."""
        return self.equilibrium.energy(state, self.start, self._end)

    @cached_property
    def _end(self) -> State:
        return self.at(1.0)
