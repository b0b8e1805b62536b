"""The histories of a solid's laws, at its quadrature points."""

from __future__ import annotations

from collections.abc import Mapping, Sequence

import numpy as np

from hhosolve.arrays import Floats
from hhosolve.hho.space import Batch
from hhosolve.materials import Law
from hhosolve.materials.inelastic import Dissipative, LawInStep
from hhosolve.mechanics.domain import Domain
from hhosolve.mechanics.problem import Material
from hhosolve.mechanics.solid.points import MaterialPoints
from hhosolve.mechanics.terms import State, Stored

NAME = "the material"


class MaterialHistory:
    """`State.history[NAME]` is (cells, variables, points). A law uses as many of the variables as it needs."""

    def __init__(self, domain: Domain, materials: Sequence[Material]) -> None:
        self._domain = domain
        self.size = max(each.law.size if isinstance(each.law, Dissipative) else 0 for each in materials)
        """The number of variables, which is 0 if no law has a history."""
        self._latest: dict[Batch, tuple[Floats, float, LawInStep]] = {}

    def at_rest(self) -> Mapping[str, Stored]:
        cells = self._domain.cells
        points = len(self._domain.space.rule.weights)
        return {NAME: Stored(np.zeros((len(cells), self.size, points)), cells)} if self.size else {}

    def law_in_step(self, law: Law, batch: Batch, state: State) -> Law:
        """The law over the step that leads to the state. It is the same object for all iterates of that step."""
        if not isinstance(law, Dissipative):
            return law
        history = state.history[NAME]
        dt = state.t - state.since
        latest = self._latest.get(batch)
        if latest is None or latest[0] is not history or latest[1] != dt:
            own = history[batch.cells].transpose(1, 0, 2).reshape(self.size, -1)
            latest = history, dt, LawInStep(law, own, dt)
            self._latest[batch] = latest
        return latest[2]

    def advanced(self, points: MaterialPoints) -> Floats:
        """(cells, variables, points): a batch's history at the end of its step."""
        history = np.zeros((self.size, points.batch.weights.size))
        if isinstance(points.law, LawInStep):
            own = points.law.advanced(points.strain)
            history[: len(own)] = own
        return history.reshape(self.size, *points.batch.weights.shape).transpose(1, 0, 2)


def squared_errors(points: MaterialPoints) -> Floats:
    """(2, 2): the integrals of the squares of `LawInStep.errors`."""
    if not isinstance(points.law, LawInStep):
        return np.zeros((2, 2))
    return points.law.errors(points.strain) ** 2 @ points.batch.weights.ravel()


def dissipated(points: MaterialPoints) -> Floats:
    """(cells, points): the energy per reference volume that the committed history has lost."""
    if not isinstance(points.law, LawInStep):
        return np.zeros_like(points.batch.weights)
    return points.law.dissipated().reshape(points.batch.weights.shape)


def unrelaxed_share(points: MaterialPoints) -> Floats:
    """(cells,): the share of the instantaneous shear modulus that has not relaxed."""
    if not isinstance(points.law, LawInStep):
        return np.ones(len(points.batch.cells))
    now, instantaneous = (points.batch.mean(size.reshape(points.J.shape)) for size in points.law.secant(points.strain))
    return np.fmin(now / instantaneous, 1)
