"""Updates from the last linear system."""

import numpy as np
import pytest
from toolkit import METHODS, box_deck, grid, prepare, solve, squeezed

from hhosolve.mechanics.equilibrium import Equilibrium
from hhosolve.mechanics.solid.stabilisation import spectral_radius
from hhosolve.solve.anderson import accelerated
from hhosolve.solve.modified_newton import ModifiedNewton
from hhosolve.solve.search_line import SearchLine
from hhosolve.solve.tuning import Tuning


def corrected(method, line, goal):
    return accelerated(method, line, line.at(1.0), lambda state, size: state, goal, Tuning())


def after_one_iteration(dim, method, k=1, lam=1000, pull=0.1):
    """A clamped box on a plane of symmetry, pulled and sheared. Gives the method and the line."""
    conditions = [
        {"boundary": "x0", "displacement": [0] * dim},
        {"boundary": "y0", "symmetry": True},
        {"boundary": "x1", "traction": [pull, pull / 2, 0][:dim]},
    ]
    material = {"law": "neo_hookean", "mu": 1, "lambda": lam}
    deck = box_deck(dim, *conditions, method=method | {"k": k}, material=material, solver={"precision": "double"})
    setup = prepare(deck, grid(dim, 5 - dim))[1]
    equilibrium = setup.equilibrium()
    state = equilibrium.state(1.0, equilibrium.space.zeros())
    system = equilibrium.linearise(state, equilibrium.residual(state))
    setup.solver.use(system.matrix, np.inf)
    line = SearchLine(
        equilibrium, state, equilibrium.solid.increment(state, system.expand(setup.solver.solve(system.rhs, 1e-12)))
    )
    return ModifiedNewton(equilibrium, system, setup.solver.estimate), line


def relative_residual(line):
    equilibrium, end = line.equilibrium, line.at(1.0)
    residual = equilibrium.residual(equilibrium.state(end.t, end.u, end.beta))
    return residual.norm / residual.scale


@pytest.mark.parametrize("k", [1, 2])
@pytest.mark.parametrize("dim", [2, 3])
@pytest.mark.parametrize("method", ["sHHO", "uHHO", "tHHO"])
def test_at_the_systems_own_state_a_correction_is_newtons_update(method, dim, k):
    modified, line = after_one_iteration(dim, METHODS[method], k)
    correction, end = modified.correction(line.start), line.at(1.0)
    np.testing.assert_allclose(correction.u, end.u, atol=1e-10)
    np.testing.assert_allclose(correction.dilatation, end.dilatation, atol=1e-10)
    assert correction.largest == pytest.approx(line.largest)


@pytest.mark.parametrize("lam", [1e2, 1e4, 1e6])
def test_corrections_converge_at_a_rate_that_the_bulk_modulus_does_not_spoil(lam):
    modified, line = after_one_iteration(3, {}, lam=lam)
    state, sizes = line.at(1.0), []
    for _ in range(4):
        correction = modified.correction(state)
        state = type(state)(state.t, correction.u, correction.dilatation, state.beta)
        sizes.append(np.linalg.norm(correction.strain))
    assert sizes[-1] < 0.2**3 * sizes[0] < 0.2**4 * line.size


def test_mixed_corrections_reach_the_equilibrium_without_the_lag():
    modified, line = after_one_iteration(3, {})
    assert relative_residual(line) > 1
    assert relative_residual(corrected(modified, line, goal=1e-12)) < 1e-5


def test_corrections_give_way_when_they_do_not_shrink():
    modified, line = after_one_iteration(2, {}, pull=3)
    with np.errstate(all="ignore"):
        assert corrected(modified, line, goal=1e-6) is None


@pytest.mark.parametrize("beta0", ["auto", 500])
def test_a_run_takes_fewer_systems_to_the_same_answer(monkeypatch, beta0):
    def run(**tuning):
        systems, assemble = [], Equilibrium.assemble
        with monkeypatch.context() as patch:
            patch.setattr(Equilibrium, "assemble", lambda *given: systems.append(1) or assemble(*given))
            deck = squeezed(3, -0.4, method={"beta0": beta0}, load_steps={"count": 2})
            return solve(deck, grid(3, 3), **tuning), len(systems)

    quick, few = run()
    plain, many = run(stiff_law=np.inf)
    assert few <= many - 2
    assert quick.pivots == plain.pivots
    np.testing.assert_allclose(quick.state.u, plain.state.u, atol=1e-7)


@pytest.mark.parametrize("unit", [1e-200, 1.0, 1e200])
def test_the_largest_principal_stress_is_that_of_an_eigenvalue_solver(unit):
    A = np.random.default_rng(0).normal(size=(200, 3, 3))
    repeated = [np.zeros((3, 3)), -np.eye(3), np.diag([1.0, 1, -0.5]), np.diag([-2.0, -2, 1]), np.ones((3, 3))]
    sigma = np.concatenate([A + A.swapaxes(1, 2), repeated])
    expected = np.abs(np.linalg.eigvalsh(sigma)).max(axis=1)
    np.testing.assert_allclose(spectral_radius(unit * sigma) / unit, expected, rtol=2e-8)
