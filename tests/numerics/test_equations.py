"""The residual, the tangent and the tractions of each method."""

from dataclasses import replace

import numpy as np
import pytest
from toolkit import METHODS, box_deck, grid, prepare, solve

from hhosolve.hho import reference
from hhosolve.mesh import Mesh

pytestmark = [pytest.mark.parametrize("method", METHODS), pytest.mark.parametrize("dim", [2, 3])]


def disturbed(dim, method, k):
    """A state away from equilibrium, on a skewed box with every kind of condition."""
    conditions = [
        {"boundary": "x0", "displacement": ["0.1*y", 0, "0.05*z"][:dim]},
        {"boundary": "y0", "symmetry": True},
        {"boundary": "y1", "displacement": {"y": 0.02}},
        {"boundary": ["x1", "y1"], "pressure": "0.3*(1 + x)"},
    ]
    law = {"law": "arruda_boyce", "mu": 1, "lambda_m": 2, "bulk": 10}
    deck = box_deck(dim, *conditions, method=METHODS[method] | {"k": k}, material=law)
    deck["boundaries"] = {"x0": "x == 0", "x1": "x == 1", "y0": "y == 0.3*x", "y1": "y == 1 + 0.3*x"}
    mesh = grid(dim, 4 - dim)
    points = mesh.points.copy()
    points[:, 1] += 0.3 * points[:, 0]
    _, setup = prepare(deck, Mesh(points, mesh.cells))
    equilibrium = setup.equilibrium()
    u = equilibrium.space.interpolate(lambda X: 0.1 * np.sin(X[..., ::-1] + X))
    return setup, equilibrium, equilibrium.state(1.0, u + 2e-4 * np.random.default_rng(3).normal(size=u.shape))


def residual_at(equilibrium, u):
    return equilibrium.residual(equilibrium.state(1.0, u))


def slope(equilibrium, u, du, h=1e-6):
    return (residual_at(equilibrium, u + h * du).vector - residual_at(equilibrium, u - h * du).vector) / (2 * h)


def newton_update(setup, equilibrium, state):
    residual = equilibrium.residual(state)
    system = equilibrium.linearise(state, residual)
    setup.solver.use(system.matrix, np.inf)
    return residual, system.expand(setup.solver.solve(system.rhs, 1e-12))


@pytest.mark.parametrize("k", [1, 2])
def test_internal_forces_are_the_slope_of_the_energy(dim, method, k):
    _, equilibrium, state = disturbed(dim, method, k)
    du = np.random.default_rng(4).normal(size=state.u.shape)
    up, down = (residual_at(equilibrium, state.u + h * du).forces.energy for h in (1e-7, -1e-7))
    assert (up - down) / 2e-7 == pytest.approx(np.vdot(equilibrium.residual(state).forces.internal, du), rel=1e-5)


@pytest.mark.parametrize("k", [1, 2, 3])
def test_the_tangent_is_the_slope_of_the_residual(dim, method, k):
    setup, equilibrium, state = disturbed(dim, method, k)
    residual, du = newton_update(setup, equilibrium, state)
    release = equilibrium.condenser.constraints.release
    assert np.linalg.norm(release(slope(equilibrium, state.u, du) + residual.vector)) < 1e-6 * residual.norm
    np.testing.assert_allclose(du - release(du), residual.forces.dirichlet, atol=1e-13)


def test_the_condensed_solve_equals_the_uncondensed(dim, method):
    setup, equilibrium, state = disturbed(dim, method, 1)
    residual, du = newton_update(setup, equilibrium, state)
    units = np.eye(du.size).reshape(-1, *du.shape)
    K = np.column_stack([slope(equilibrium, state.u, unit).ravel() for unit in units])
    free = np.column_stack([equilibrium.condenser.constraints.release(unit).ravel() for unit in units])
    rhs = residual.forces.dirichlet.ravel() - free @ residual.vector.ravel()
    whole = np.linalg.solve(free @ K + np.eye(du.size) - free, rhs)
    np.testing.assert_allclose(du.ravel(), whole, atol=1e-6 * np.abs(whole).max())


@pytest.mark.parametrize("k", [1, 2])
def test_tractions_balance_each_cell_and_cancel_between_cells(dim, method, k):
    traction, weight = np.array([0.05, 0.01, 0.0][:dim]), np.array([0.02, -0.01, 0.01][:dim])
    conditions = {"boundary": "x0", "displacement": [0] * dim}, {"boundary": "x1", "traction": traction.tolist()}
    deck = box_deck(dim, *conditions, method=METHODS[method] | {"k": k}, body_force=weight.tolist())
    guess = {"initial.displacement": ["0.01*x", 0, 0][:dim]}  # RTN has modes with no energy at rest
    solved = solve(deck, grid(dim, 2), {"solver.tolerance": 1e-11} | guess)
    space, solid, state = solved.equilibrium.space, solved.equilibrium.solid, solved.state
    mesh, numbering = space.mesh, space.numbering
    forces = solid.by_cell(lambda points: solid.cell_forces(points, state.beta)[0], state)
    P = solid.by_cell(lambda points: points.stress(points.pressure)[:dim, :dim].T.reshape(*points.J.shape, -1), state)
    P = P.reshape(*P.shape[:2], dim, dim).swapaxes(2, 3)
    T = forces[:, numbering.per_cell : numbering.per_cell_and_faces].reshape(len(P), dim + 1, -1, dim)  # times |F|
    at_vertices = forces[:, numbering.per_cell_and_faces :]

    # (P, grad v) - sum (T, v) - sum of the vertex unknowns' forces times l(v) = (f, v), for each v in P^k.
    slopes = np.einsum("cmj,qma->cqja", space.inverse_jacobians, reference.basis_gradients(k, space.rule.points))
    work = np.einsum("c,q,cqij,cqja->cai", mesh.volumes, space.rule.weights, P, slopes)
    rule = reference.quadrature(dim - 1, 2 * k)
    traces = [reference.projector(k, rule) @ reference.basis(k, on) for on in reference.face_points(rule.points)]
    work -= np.einsum("cfbi,fba->cai", T, traces)
    if method == "tHHO":
        work -= reference.basis(k, reference.corners(dim)).T @ at_vertices[:, : dim + 1]
    work[:, 0] -= mesh.volumes[:, None] * weight
    assert np.abs(work).max() < 1e-10

    on_faces = np.zeros((len(mesh.faces), numbering.per_face, dim))
    np.add.at(on_faces, mesh.cell_faces, T)
    on_faces[mesh.boundaries["x1"], 0] -= mesh.face_areas[mesh.boundaries["x1"], None] * traction
    assert np.abs(np.delete(on_faces, mesh.boundaries["x0"], axis=0)).max() < 1e-10
    summed = space.zeros()
    np.add.at(summed, numbering.dofs[:, numbering.per_cell_and_faces :], at_vertices)
    assert np.abs(summed).max() < 1e-10
    assert solved.measures.reactions["x0"] == pytest.approx(-traction - weight, abs=1e-9)


def test_the_lagged_pressure_leaves_a_quadratic_law_s_residual_alone(dim, method):
    deck = box_deck(dim, {"boundary": "x0", "displacement": [0] * dim}, method=METHODS[method])
    equilibrium = prepare(deck, grid(dim, 2))[1].equilibrium()
    state = equilibrium.state(1.0, equilibrium.space.interpolate(lambda X: 0.1 * X**2))
    lagged = replace(state, dilatation=0 * state.dilatation)
    np.testing.assert_allclose(equilibrium.residual(lagged).vector, equilibrium.residual(state).vector, atol=1e-12)
