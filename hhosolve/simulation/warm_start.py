"""Guesses for the steps on a finer mesh, from the saved steps on a coarser one."""

from __future__ import annotations

from dataclasses import replace
from pathlib import Path

import numpy as np

from hhosolve.arrays import Floats
from hhosolve.hho.transfer import from_nodes
from hhosolve.mechanics.equilibrium import Equilibrium
from hhosolve.mechanics.terms import State
from hhosolve.mesh import bodies
from hhosolve.mesh.adapt.transfer import node_interpolation
from hhosolve.mesh.nodes import cell_nodes, node_positions
from hhosolve.results import open_result
from hhosolve.solve.search_line import SearchLine


def is_possible(equilibrium: Equilibrium) -> bool:
    """Whether the displacement is all that a state holds, and each place belongs to one body."""
    problem = equilibrium.problem
    more = equilibrium.history_at_rest or problem.contacts or len(equilibrium.surface_dofs.global_dofs)
    return not equilibrium.domain.comm.max(bool(more)) and not bodies(problem.mesh).any()


class WarmStart:
    """Every rank must make each call. Rank 0 reads the coarser result."""

    def __init__(self, equilibrium: Equilibrium, directory: Path) -> None:
        self._equilibrium = equilibrium
        self._domain = equilibrium.domain
        self._nodes = cell_nodes(self._domain.whole)[self._domain.cells]
        self._times = self._domain.comm.on_first(lambda: self._open(directory))

    def __call__(self, last: State, guess: State) -> State:
        """The last state, moved on as the coarser one moves, unless that was not saved or would crush a cell."""
        equilibrium = self._equilibrium
        t = guess.t
        if not {last.t, t} <= set(self._times):
            return guess
        at_nodes = self._domain.comm.on_first(lambda: self._displacement(t) - self._displacement(last.t))
        with np.errstate(all="ignore"):
            du = from_nodes(equilibrium.space, at_nodes[self._nodes])
            du = self._domain.halo.add(du * self._domain.halo.owned[:, None])
            if SearchLine(equilibrium, last, equilibrium.solid.increment(last, du)).safe < 1:
                return guess
        return replace(guess, u=last.u + du)

    def _open(self, directory: Path) -> list[float]:
        self._result = open_result(directory)
        self._interpolation = node_interpolation(self._result.mesh, node_positions(self._domain.whole))
        return [float(t) for t in self._result.times]

    def _displacement(self, t: float) -> Floats:
        """(nodes of the finer mesh, dim)"""
        coarse = self._result.field("displacement", self._times.index(t))
        return np.asarray(self._interpolation @ coarse[: self._interpolation.shape[1], : self._domain.space.dim])
