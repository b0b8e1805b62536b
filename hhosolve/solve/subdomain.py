"""Some cells of a body as a problem of their own, with the rest of the body frozen."""

from __future__ import annotations

from dataclasses import replace

import numpy as np

from hhosolve.arrays import Floats, Ints
from hhosolve.hho.condensation import Condenser
from hhosolve.hho.constraints import Constraints
from hhosolve.mechanics.domain import Domain
from hhosolve.mechanics.equilibrium import Equilibrium
from hhosolve.mechanics.problem import Material, Problem
from hhosolve.mechanics.solid.term import Solid
from hhosolve.mechanics.surface_dofs import SurfaceDofs
from hhosolve.mechanics.terms import Forces, State, Term
from hhosolve.mesh.parts import submesh
from hhosolve.parallel.communicator import Communicator


class Subdomain:
    """The subdomain starts in one state of the body, and its rim is driven to another, in which the rest stays.

    The rim is what it shares with the other cells, and the body's supports. The stabilisation parameter and the
    `external` forces are frozen. So whatever lowers its energy, with the rim in place, lowers the body's by as much.
    """

    def __init__(self, body: Equilibrium, cells: Ints, start: State, end: State, external: Floats) -> None:
        self._cells = cells
        self._outside = end
        mesh = submesh(body.space.mesh, cells)
        method = body.space.method
        domain = Domain(mesh, method, Communicator(), body.space.model)
        numbering = domain.space.numbering
        self._dofs = np.empty(numbering.size, dtype=np.int64)
        self._dofs[numbering.dofs] = body.space.numbering.dofs[cells]

        materials = [Material(each.law, np.flatnonzero(np.isin(cells, each.cells))) for each in body.solid.materials]
        # Any fixed beta0 keeps `beta`.
        problem = Problem(mesh, method, beta0=1.0, materials=materials, supports=(), model=body.space.model)
        rim = _rim(body, cells, domain)
        condenser = Condenser(domain.space, rim, domain.halo.owned, upper=True)
        surroundings = _Surroundings(rim, end.u[self._dofs], external[self._dofs])
        self.equilibrium = Equilibrium(
            problem, domain, condenser, Solid(domain, materials), [surroundings], SurfaceDofs(domain, cells[:0])
        )
        history = body.solid.history_in(start, cells)
        self.start = State(
            start.t, start.u[self._dofs], start.dilatation[cells], start.beta[cells], history, start.since
        )

    def in_body(self, state: State) -> State:
        """The body's state, with this one in the subdomain."""
        u, dilatation = self._outside.u.copy(), self._outside.dilatation.copy()
        u[self._dofs] = state.u
        dilatation[self._cells] = state.dilatation
        return replace(self._outside, u=u, dilatation=dilatation)


class _Surroundings(Term):
    def __init__(self, rim: Constraints, u: Floats, external: Floats) -> None:
        self._rim = rim
        self._u = u
        self._external = external

    def energy(self, state: State, start: State, end: State) -> float:
        return -float(np.vdot(self._external, state.u))

    def add_forces(self, state: State, forces: Forces) -> None:
        forces.external += self._external
        way = self._u - state.u
        forces.dirichlet += way - self._rim.release(way)


def _rim(body: Equilibrium, cells: Ints, domain: Domain) -> Constraints:
    """Every face, vertex and edge that has a cell outside the subdomain, or that is constrained in the body."""
    whole = body.space.numbering
    part = domain.space.numbering
    dim = domain.space.dim
    nodes = np.empty(len(part.node_sizes), dtype=np.int64)
    nodes[part.cell_nodes] = whole.cell_nodes[cells]
    shared = np.bincount(part.cell_nodes.ravel()) < np.bincount(whole.cell_nodes.ravel())[nodes]
    count = len(domain.space.mesh.faces)
    supports = body.condenser.constraints
    free = np.tile(np.eye(dim), (len(body.space.mesh.faces), 1, 1))
    free[supports.faces] = supports.free
    free = free[nodes[:count]] * ~shared[:count, None, None]
    held = shared | (supports.freedom[nodes] < dim)
    faces = np.flatnonzero(held[:count])
    return Constraints(part, faces, free[faces], pinned=count + np.flatnonzero(held[count:]))
