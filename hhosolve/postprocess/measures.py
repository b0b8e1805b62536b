"""Numbers measured on a converged state: reactions, probes, the range of J, and errors."""

from __future__ import annotations

from dataclasses import dataclass

import numpy as np

from hhosolve.arrays import Floats, Ints
from hhosolve.hho import reference
from hhosolve.hho.space import Batch
from hhosolve.mechanics.equilibrium import Equilibrium, Residual
from hhosolve.mechanics.problem import Exact
from hhosolve.mechanics.terms import State
from hhosolve.parallel import threads


@dataclass(frozen=True, eq=False)
class Measures:
    energy: float
    min_J: float
    max_J: float
    reactions: dict[str, Floats]
    moments: dict[str, Floats]
    displacements: dict[str, Floats]
    """The mean over each supported or loaded boundary."""
    loads: dict[str, Floats]
    probes: dict[str, Floats]


def measure(equilibrium: Equilibrium, state: State, residual: Residual) -> Measures:
    problem = equilibrium.problem
    comm = equilibrium.domain.comm
    J = equilibrium.solid.by_cell(lambda points: points.J, state)
    boundaries = {s.name: s.faces for s in problem.supports if s.name} | {
        s.name: s.faces for s in problem.surface_loads
    }
    return Measures(
        residual.forces.energy,
        comm.min(J.min()),
        comm.max(J.max()),
        *_reactions(equilibrium, state.u, residual.vector),
        {name: _mean_displacement(equilibrium, state.u, faces) for name, faces in boundaries.items()},
        {name: comm.sum(force) for name, force in residual.forces.applied.items()},
        _probes(equilibrium, state.u),
    )


def _reactions(equilibrium: Equilibrium, u: Floats, residual: Floats) -> tuple[dict[str, Floats], dict[str, Floats]]:
    """The integrals of T and of (x - about) x T, with T the equilibrated traction less any applied one.

    A boundary counts the directions that its own conditions hold. The bases are orthonormal, so the integral of a
    product is a sum over the coefficients.
    """
    domain = equilibrium.domain
    space = equilibrium.space
    supports = equilibrium.problem.supports
    forces = {}
    moments = {}
    for name in dict.fromkeys(support.name for support in supports if support.name):
        own = [support for support in supports if support.name == name]
        directions = np.vstack([support.directions for support in own])
        faces = domain.owned_faces(own[0].faces)
        dofs = space.numbering.face_dofs(faces)
        T = residual[dofs] @ np.round(np.linalg.pinv(directions) @ directions, 14)
        arms = space.project(lambda X: X, space.mesh.faces[faces]) + u[dofs]
        arms[:, 0] -= own[0].about
        xT = np.einsum("fai,faj->ij", arms, T)
        moment = (xT - xT.T)[([1, 2, 0], [2, 0, 1]) if space.dim == 3 else ([0], [1])]
        if space.model.axisymmetric:  # the moments of a ring's sectors cancel
            moment[:] = 0
        forces[name] = domain.comm.sum(T[:, 0].sum(axis=0))
        moments[name] = domain.comm.sum(moment)
    return forces, moments


def _mean_displacement(equilibrium: Equilibrium, u: Floats, faces: Ints) -> Floats:
    domain = equilibrium.domain
    space = equilibrium.space
    on_axis = np.isin(faces, space.model.axis_faces(domain.whole)).all()
    faces = domain.owned_faces(faces)
    moments = space.moments(lambda X: np.ones_like(X[..., :1]), space.mesh.faces[faces])[..., 0]
    if on_axis:  # it has no area, so lengths weigh its faces
        moments = space.mesh.face_areas[faces, None] * np.eye(1, space.numbering.per_face)
    total = np.einsum("fa,fai->i", moments, u[space.numbering.face_dofs(faces)])
    return domain.comm.sum(total) / domain.comm.sum(moments[:, 0].sum())


def _probes(equilibrium: Equilibrium, u: Floats) -> dict[str, Floats]:
    """D_T at each probe, averaged over the cells that hold it."""
    domain = equilibrium.domain
    space = equilibrium.space
    values = {}
    for name, probe in equilibrium.problem.probes.items():
        total = np.zeros(space.dim)
        here = np.isin(probe.cells, domain.cells)
        if here.any():
            D = space.batch(np.searchsorted(domain.cells, probe.cells[here])).reconstruct(u)
            total = np.einsum("ca,cai->i", reference.basis(space.method.k + 1, probe.points[here]), D)
        values[name] = domain.comm.sum(total) / len(probe.cells)
    return values


def errors(equilibrium: Equilibrium, u: Floats, exact: Exact) -> dict[str, float]:
    """The L2 norms of u - u_T, Pi u - u_T, u - D_T and grad u - G_T."""
    space = equilibrium.space
    k = equilibrium.space.method.k
    rule = reference.quadrature(space.dim, space.method.data_order)
    low = reference.basis(space.method.cell_degree, rule.points)
    high = reference.basis(k + 1, rule.points)

    def squares(batch: Batch) -> list[float]:
        X = space.positions(rule.points, space.mesh.cells[batch.cells])
        v = u[batch.dofs]
        true = exact.displacement(X)
        u_T = low @ v[:, : low.shape[1]]
        G = space.gradient(rule.points, batch.cells)(u)[: space.dim, : space.dim]
        G = G.transpose(2, 0, 1).reshape(*X.shape[:2], -1)
        weights = space.model.density(space.mesh, rule.points, space.mesh.cells[batch.cells]) * rule.weights
        differences = (
            true - u_T,
            low @ reference.projector(space.method.cell_degree, rule) @ true - u_T,
            true - high @ batch.reconstruct(u),
            exact.gradient(X).reshape(G.shape) - G,
        )
        return [np.einsum("cq,cqi,cqi->", weights, d, d) for d in differences]

    total = np.sum(list(threads.each(squares, [batch for _, batch in equilibrium.solid.batches])), axis=0)
    names = ("displacement", "displacement_projected", "reconstruction", "gradient")
    return dict(zip(names, np.sqrt(equilibrium.domain.comm.sum(total)).tolist(), strict=True))
