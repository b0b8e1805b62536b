"""The discrete equations of a problem: the sum of its terms."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import replace
from typing import NamedTuple

import numpy as np

from hhosolve.arrays import Floats, Mask
from hhosolve.hho.condensation import Condensed, Condenser
from hhosolve.hho.products import multiply
from hhosolve.linalg.blocks import Sparse
from hhosolve.linalg.coupling import coupled
from hhosolve.mechanics.conditions import Conditions, joined
from hhosolve.mechanics.domain import Domain
from hhosolve.mechanics.problem import Problem
from hhosolve.mechanics.solid.stabilisation import resting_parameter
from hhosolve.mechanics.solid.term import Solid
from hhosolve.mechanics.surface_dofs import SurfaceDofs
from hhosolve.mechanics.terms import Forces, State, Tables, Tangent, Term

_IN_PLACE = 1e-11
"""The share of the displacement by which a support may miss its place."""


class Residual(NamedTuple):
    """The forces on a state, summed over all ranks."""

    forces: Forces
    vector: Floats
    """(dofs, dim): internal less external. In the constrained directions it is the supports' force on the body."""
    norm: float
    """Of its free part."""
    scale: float
    """The norm of the loads and reactions."""
    noise: float
    """The round-off in `norm`."""
    constrained: bool
    """Whether the supports are where they should be."""
    globals: Floats
    """For each global unknown. A rigid body's is its force and moment on the rubber, less its loads."""


class SurfacePart(NamedTuple):
    """What the terms on a surface add to Newton's system, in the numbering of that system."""

    coupling: Sparse
    remainder: Sparse
    rhs: Floats

    def added_to(self, system: Condensed) -> Condensed:
        """The values of the system's matrix change in place."""
        return system._replace(matrix=coupled(system.matrix, self.coupling, self.remainder), rhs=system.rhs + self.rhs)


class Equilibrium:
    def __init__(
        self,
        problem: Problem,
        domain: Domain,
        condenser: Condenser,
        solid: Solid,
        others: Sequence[Term],
        surface_dofs: SurfaceDofs,
    ) -> None:
        """`others` are the terms that act on the `solid`."""
        self.problem = problem
        self.domain = domain
        self.space = domain.space
        self.condenser = condenser
        self.solid = solid
        self.terms = [solid, *others]
        self.surface_dofs = surface_dofs
        self.history_at_rest = {name: kept for term in self.terms for name, kept in term.history_at_rest().items()}

    @property
    def has_energy(self) -> bool:
        """If the method bears no pressure, the energy has spurious minima, into which a descent would slide."""
        return self.space.method.bears_pressure and all(term.has_energy for term in self.terms)

    @property
    def has_contact(self) -> bool:
        return bool(self.problem.contacts)

    @property
    def has_loads(self) -> bool:
        """Whether any force or pressure is prescribed."""
        problem = self.problem
        on_faces = any(load.prescribes_force for load in problem.surface_loads)
        return (
            on_faces
            or bool(problem.body_force)
            or any(body.loads(body.about, problem.end).any() for body in problem.bodies)
        )

    def state(self, t: float, u: Floats, beta: Floats | None = None) -> State:
        """A state with no past. Its stabilisation parameter is that at rest unless it is given."""
        beta = resting_parameter(self.problem, self.solid) if beta is None else beta
        history = {name: stored.values for name, stored in self.history_at_rest.items()}
        at_rest = np.zeros(len(self.surface_dofs.global_dofs))
        return self.unlagged(State(t, u, np.empty(0), beta, history, globals=at_rest))

    def unlagged(self, state: State) -> State:
        """The state with the dilatation and the sets of its own displacement."""
        state = replace(state, dilatation=self.solid.dilatation(state))
        for term in self.terms:
            state = term.unlagged(state)
        return state

    def revised(self, state: State) -> State:
        """The state with the sets that it calls for. It is the same object if they stand."""
        for term in self.terms:
            state = term.revised(state)
        return state

    def committed(self, state: State) -> State:
        """A converged state as the start of the next step."""
        history = {name: values for term in self.terms for name, values in term.commit(state).items()}
        return replace(state, history={**state.history, **history}, since=state.t)

    def slid(self, state: State) -> State:
        """A state on the way through a jump, from which friction goes on."""
        history = {name: values for term in self.terms for name, values in term.slid(state).items()}
        return replace(state, history={**state.history, **history})

    def energy(self, state: State, start: State, end: State) -> float:
        """The merit function near the search line from `start` to `end`."""
        return float(self.domain.comm.sum(sum(term.energy(state, start, end) for term in self.terms)))

    def residual(self, state: State) -> Residual:
        domain = self.domain
        space = self.space
        global_dofs = self.surface_dofs.global_dofs
        forces = Forces(space.zeros(), space.zeros(), space.zeros(), *np.zeros((3, len(global_dofs))))
        for term in self.terms:
            term.add_forces(state, forces)
        forces.internal = domain.halo.add(forces.internal)
        forces.external = domain.halo.add(forces.external)
        forces.energy, forces.noise = domain.comm.sum([forces.energy, forces.noise]).tolist()
        vector = forces.internal - forces.external
        on_globals = forces.globals.copy()
        for bond in forces.bonds:
            on_faces = self.surface_dofs.gather(vector)[bond.dofs]
            on_globals[bond.global_dofs] += np.einsum("kai,ai->k", bond.modes, on_faces)
        free = self.condenser.constraints.release(vector)
        free_globals = (global_dofs.weights * (on_globals @ global_dofs.chart(state.globals)))[global_dofs.free]
        squares = domain.norm(free) ** 2 + free_globals @ free_globals + forces.mismatch
        norm = float(np.sqrt(squares)) if np.isfinite(forces.energy) else np.nan
        scale = float(np.hypot(domain.norm(forces.external), domain.norm(vector - free)))
        constrained = domain.norm(forces.dirichlet) <= _IN_PLACE * domain.norm(state.u)
        travelled = np.abs(state.globals[~global_dofs.free]).sum()
        constrained &= bool(np.abs(forces.prescribed).sum() <= _IN_PLACE * travelled)
        return Residual(forces, vector, norm, scale, float(np.sqrt(forces.noise)), constrained, on_globals)

    def tangent(self, state: State, shift: float = 0.0) -> Tangent:
        tangent = Tangent(shift)
        for term in self.terms:
            term.add_tangent(state, tangent)
        return tangent

    def conditions(self, state: State, glued: Mask | None = None) -> Conditions | None:
        """Of all contacts, if any constraint may close."""
        parts = [part for term in self.terms if (part := term.conditions(state, glued))]
        return joined(parts) if parts else None

    def linearise(self, state: State, residual: Residual) -> Condensed:
        return self.assemble(self.tangent(state), state, residual)

    def assemble(self, tangent: Tangent, state: State, residual: Residual) -> Condensed:
        """Newton's system with the free global unknowns at rest. Its solution makes the prescribed increments."""
        cells = tangent.solids, tangent.faces, residual.vector, residual.forces.dirichlet
        if not tangent.couplings:
            return self.condenser.assemble(*cells)
        coupling = self.surface_dofs.total(tangent.couplings)
        remainder = self.surface_dofs.total(tangent.remainders)
        surface = self.on_surface(coupling, remainder, state, residual)
        if not self.fits(surface):
            expected = [self._restricted(matrix) for ask in tangent.links if (matrix := ask()) is not None]
            self.condenser.widen([surface.coupling, surface.remainder, *expected])
        return surface.added_to(self.condenser.assemble(*cells))

    def on_surface(self, coupling: Sparse, remainder: Sparse, state: State, residual: Residual) -> SurfacePart:
        """What two matrices on the surface dofs add to Newton's system."""
        prescribed = self.surface_dofs.motion(state.globals, residual.forces.dirichlet, residual.forces.prescribed)
        rhs = self.load(-(coupling @ prescribed) - remainder @ prescribed)
        return SurfacePart(self._restricted(coupling), self._restricted(remainder), rhs)

    def fits(self, surface: SurfacePart) -> bool:
        """Whether the system's pattern has a place for each entry."""
        pattern = self.condenser.pattern
        return not self.domain.comm.max(not (pattern.covers(surface.coupling) and pattern.covers(surface.remainder)))

    def load(self, force: Floats) -> Floats:
        """What a force on the surface dofs adds to this rank's share of the right-hand side."""
        return self.condenser.skeleton_rhs(self.surface_dofs.field(-force))

    def _restricted(self, matrix: Sparse) -> Sparse:
        return self.condenser.restricted(self.surface_dofs.local_share(matrix))

    def products(self, tangent: Tangent, fields: Sequence[Floats]) -> tuple[list[Floats], list[Floats]]:
        """K v and K^T v for each field, where K is the tangent but for its matrices on the surface dofs."""
        products = multiply(self.space, tangent.solids, tangent.faces, fields)
        return [self.domain.halo.add(v) for v in products[0]], [self.domain.halo.add(v) for v in products[1]]

    def step_error(self, before: State, after: State) -> float:
        return self.domain.comm.max(sum(term.step_error(before, after) for term in self.terms))

    def report(self, state: State, residual: Residual) -> Tables:
        tables: Tables = {}
        for term in self.terms:
            for group, rows in term.report(state, residual.globals).items():
                for name, row in rows.items():
                    tables.setdefault(group, {}).setdefault(name, {}).update(row)
        return tables

    def load_ratio(self, earlier: float, last: float, t: float) -> float:
        """How far the loading goes on from `last` to t, along and in units of its change from `earlier` to `last`."""
        products = []
        for term in self.terms:
            before, now, then = term.loading(earlier), term.loading(last), term.loading(t)
            products.append([np.vdot(then - now, now - before), np.vdot(now - before, now - before)])
        ratios = [along / length for along, length in self.domain.comm.sum(products) if length > 0]
        return float(np.mean(ratios)) if ratios else 0.0
