"""The solid with its stabilisation."""

from __future__ import annotations

from collections.abc import Callable, Iterator, Mapping, Sequence
from functools import partial
from typing import TypeVar

import numpy as np

from hhosolve.arrays import Floats, Ints
from hhosolve.hho.condensation import Moduli, Stiff
from hhosolve.hho.space import Batch, add_at
from hhosolve.materials import Law
from hhosolve.mechanics.domain import Domain
from hhosolve.mechanics.problem import Material
from hhosolve.mechanics.solid.increments import survey
from hhosolve.mechanics.solid.law_histories import NAME, MaterialHistory, dissipated, squared_errors, unrelaxed_share
from hhosolve.mechanics.solid.plane_stress import PlaneStressPoints
from hhosolve.mechanics.solid.points import MaterialPoints
from hhosolve.mechanics.terms import Arrays, Forces, Increment, SafeStep, State, Stored, Tangent, Term
from hhosolve.parallel import threads

Outcome = TypeVar("Outcome")

_THREADED_POINTS = 5000
"""With fewer quadrature points, threads lose more at Python's lock than they gain."""
_PENALTY = 10.0
"""Of the augmented Lagrangian in `Solid.energy`, over the shear modulus."""


class Solid(Term):
    """The energy is, over the cells, the integral of W(F_T) + U(Pi theta(F_T)), plus beta_T / 2 |Z_T u|^2."""

    def __init__(self, domain: Domain, materials: Sequence[Material]) -> None:
        self.domain = domain
        self.space = domain.space
        space = domain.space
        self.materials = [Material(material.law, domain.local_cells(material.cells)) for material in materials]
        self.shear_modulus = np.empty(len(domain.cells))
        self.batches: list[tuple[Law, Batch]] = []
        for material in self.materials:
            self.shear_modulus[material.cells] = material.law.shear_modulus
            batches = threads.each(space.batch, space.split(space.by_locality(material.cells)))
            self.batches += [(material.law, batch) for batch in batches]
        self._threaded = sum(batch.weights.size for _, batch in self.batches) >= _THREADED_POINTS
        self._kind = PlaneStressPoints if space.model.plane_stress else MaterialPoints
        self._history = MaterialHistory(domain, materials)
        self._latest: dict[int, tuple[Floats, MaterialPoints]] = {}

    def each(
        self, function: Callable[[MaterialPoints], Outcome], state: State, lagged: bool = False
    ) -> Iterator[Outcome]:
        """A function of the material points of each batch. The dilatation is that of u, unless it is `lagged`."""
        apply = threads.each if self._threaded else map
        return apply(lambda number: function(self._points(number, state, lagged)), range(len(self.batches)))

    def by_cell(self, function: Callable[[MaterialPoints], Floats], state: State, lagged: bool = False) -> Floats:
        """The same for a function that gives an array (cells, ...), joined into one over all cells."""
        values = np.concatenate(list(self.each(function, state, lagged)))
        joined = np.empty_like(values)
        joined[np.concatenate([batch.cells for _, batch in self.batches])] = values
        return joined

    def cell_forces(self, points: MaterialPoints, beta: Floats) -> tuple[Floats, float]:
        """A batch's internal forces, (cells, dofs, dim), and its energy.

        The force on a face's dof, over the face's area, is that coefficient of the equilibrated traction.
        """
        batch = points.batch
        forces, penalty = batch.forces(points.u, points.stress(points.pressure), beta[batch.cells])
        return forces, float(np.vdot(batch.weights, points.energy_density) + penalty)

    def dilatation(self, state: State) -> Floats:
        """(cells, points): Pi theta of the state's displacement."""
        return self.by_cell(lambda points: points.dilatation, state)

    def thinning(self, state: State) -> Floats:
        """(cells,): the mean of F33."""
        return self.by_cell(lambda p: p.batch.mean(p.strain.F[2, 2].reshape(p.batch.weights.shape)), state)

    def increment(self, state: State, du: Floats, dq: Floats | None = None) -> Increment:
        """`dq` is the change of the global unknowns, by default none."""
        table = self.by_cell(partial(survey, du=du), state, lagged=True)
        dq = 0 * state.globals if dq is None else dq
        return Increment(du, dilatation=table[:, 2:], strain=table[:, 1], halvings=table[:, 0], globals=dq)

    def safe_step(self, state: State, increment: Increment) -> SafeStep:
        """The longest of 1, 1/2, 1/4, ... that keeps J."""
        most, place = self.domain.peak(increment.difficulty)
        return SafeStep(0.5 ** np.floor(most), place)

    def energy(self, state: State, start: State, end: State) -> float:
        """An augmented Lagrangian for the constraint that the lagged dilatation e is Pi theta:

        W + U(e) + p (Pi theta - e) + 10 mu / 2 (Pi theta - e)^2, with p the linearised pressure at `end`.

        The true energy would not do as a merit function: its bulk modulus blocks every straight step of useful length.
        """

        def integral(points: MaterialPoints) -> float:
            batch = points.batch
            cells = points.batch.cells
            e = start.dilatation[cells]
            _, slope, bulk = points.law.volumetric_derivatives(e)
            p = slope + bulk * (end.dilatation[cells] - e)
            miss = points.dilatation - points.lagged
            density = points.potential_density + (p + _PENALTY / 2 * self.shear_modulus[cells, None] * miss) * miss
            return float(np.vdot(batch.weights, density) + batch.penalty(points.u, state.beta[cells]))

        return sum(self.each(integral, state, lagged=True))

    def add_forces(self, state: State, forces: Forces) -> None:
        def evaluate(points: MaterialPoints) -> tuple[Batch, Floats, float, float]:
            return points.batch, *self.cell_forces(points, state.beta), self._noise(points, state.beta)

        for batch, local, energy, noise in self.each(evaluate, state, lagged=True):
            add_at(forces.internal, batch.dofs, local)
            forces.energy += energy
            forces.noise += noise

    def add_tangent(self, state: State, tangent: Tangent) -> None:
        tangent.solids += [partial(self._moduli, number, state, tangent.shift) for number in range(len(self.batches))]

    def relaxed_modulus(self, state: State) -> Floats:
        """(cells,): the shear modulus, less the share that has relaxed."""
        return self.shear_modulus * (self.by_cell(unrelaxed_share, state, lagged=True) if self._history.size else 1)

    def history_at_rest(self) -> Mapping[str, Stored]:
        return self._history.at_rest()

    def history_in(self, state: State, cells: Ints) -> Arrays:
        """The history of some cells alone."""
        return {NAME: state.history[NAME][cells]} if self._history.size else {}

    def commit(self, state: State) -> Arrays:
        return {NAME: self.by_cell(self._history.advanced, state)} if self._history.size else {}

    def step_error(self, before: State, after: State) -> float:
        """The ratio of the L2 norms, over the whole body, of the laws' errors and of the errors allowed."""
        if not self._history.size:
            return 0.0
        error, allowed = self.domain.comm.sum(sum(self.each(squared_errors, after))).T
        return float(np.sqrt(error / np.maximum(allowed, np.finfo(float).tiny)).max())

    def scalars(self, state: State) -> Mapping[str, float]:
        if not self._history.size:
            return {}
        parts = self.each(lambda points: np.vdot(points.batch.weights, dissipated(points)), state)
        return {"dissipated_energy": float(sum(parts))}

    def cell_fields(self, state: State) -> Arrays:
        if not self._history.size:
            return {}
        return {"dissipated_energy_density": self.by_cell(lambda points: points.batch.mean(dissipated(points)), state)}

    def _points(self, number: int, state: State, lagged: bool) -> MaterialPoints:
        """The points of a batch. The latest are kept, since a state's forces, tangent and search line all need them."""
        u = state.u
        dilatation = state.dilatation if lagged else None
        u.flags.writeable = False
        if dilatation is not None:
            dilatation.flags.writeable = False
        law, batch = self.batches[number]
        law = self._history.law_in_step(law, batch, state)
        latest = self._latest.pop(number, None)
        if latest is None or latest[0] is not u or latest[1].law is not law:
            latest = u, self._kind(law, batch, u, dilatation)
        self._latest[number] = latest
        latest[1].lag(dilatation)
        return latest[1]

    def _moduli(self, number: int, state: State, shift: float) -> Moduli:
        points = self._points(number, state, lagged=True)
        batch = points.batch
        A = points.soft_tangent()
        if shift:
            np.einsum("ijijp->ijp", A)[...] += shift * self.shear_modulus[batch.cells[0]]
        return Moduli(batch, A, Stiff(points.slope, points.bulk), state.beta[batch.cells])

    def _noise(self, points: MaterialPoints, beta: Floats) -> float:
        """G_T is good to 10 eps (1 + |u| / h). The largest modulus turns that into a stress, on an area |T| / h."""
        batch = points.batch
        inverse = batch.gradient.inverse_jacobians[:, 0]
        inverse_h = np.sqrt(np.einsum("cij,cij->c", inverse, inverse))
        mean = points.u.take(batch.dofs[:, 0], axis=0)
        strain = 10 * np.finfo(float).eps * (1 + inverse_h * np.sqrt(np.einsum("ci,ci->c", mean, mean)))
        modulus = abs(points.law.bulk_modulus) + self.shear_modulus[batch.cells] + beta[batch.cells]
        force = modulus * strain * batch.weights.sum(axis=1) * inverse_h
        return float(force @ force) * batch.dofs.shape[1]
