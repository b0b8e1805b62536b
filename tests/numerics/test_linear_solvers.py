"""The serial back ends, on assembled matrices whose spectrum is known."""

import os
import sys

import numpy as np
import pytest
from scipy import sparse
from toolkit import grid, prepare, solve, squeezed

import hhosolve
from hhosolve.hho import space
from hhosolve.linalg import backends, mkl
from hhosolve.linalg.matrix import Matrix
from hhosolve.linalg.pattern import Pattern
from hhosolve.linalg.solver import NotPositive, Unsolvable
from hhosolve.linalg.supernodal import factor
from hhosolve.parallel import threads
from hhosolve.timing import Stopwatch

NO_MKL = not mkl.library() and not os.environ.get("HHOSOLVE_REQUIRE_MKL")
PARDISO = pytest.param("pardiso", marks=pytest.mark.skipif(NO_MKL, reason="needs the extra `pardiso`"))
every_backend = pytest.mark.parametrize("backend", ["supernodal", PARDISO, "multifrontal"])

MESH = grid(2, 7)
SIZES, KEPT = np.full(len(MESH.points), 3), np.arange(len(MESH.points)) % 9 > 0
ELEMENTS = np.arange(len(MESH.cells))
PATTERN = Pattern(MESH.cells, SIZES, KEPT, upper=True)
RHS = np.random.default_rng(6).normal(size=PATTERN.size)


def element_matrices():
    factors = np.random.default_rng(7).normal(size=(len(ELEMENTS), 9, 9))
    return factors @ factors.swapaxes(1, 2)


def dense(matrices):
    rows, whole = PATTERN.rows(ELEMENTS), np.zeros((PATTERN.size + 1,) * 2)
    np.add.at(whole, (rows[:, :, None], rows[:, None, :]), matrices)
    return whole[:-1, :-1]


def shifted(lowest, scale=1.0, index=0):
    """A matrix whose eigenvalue of that index is `lowest`, and its dense form."""
    local, values = element_matrices(), np.zeros(len(PATTERN.indices))
    shift = lowest - np.linalg.eigvalsh(dense(local))[index]
    PATTERN.add(values, ELEMENTS, local)
    values[PATTERN.indptr[:-1]] += shift
    return Matrix(PATTERN, scale * values), scale * (dense(local) + shift * np.eye(PATTERN.size))


def solver_of(backend, memory=np.inf):
    return backends.direct_solver(backend, PATTERN, True, memory, 1, Stopwatch())


def residual(solver, whole):
    return np.linalg.norm(whole @ solver.solve(RHS, 1e-6) - RHS) / np.linalg.norm(RHS)


@pytest.mark.parametrize(("single", "tolerance"), [(True, 1e-4), (False, 1e-12)])
@pytest.mark.parametrize("index", [0, 3])
def test_the_compliance_of_sparse_rows_is_that_of_the_inverse(single, tolerance, index):
    matrix, whole = shifted(0.5, scale=1e9, index=index)
    rows = sparse.random_array((150, PATTERN.size), density=0.02, format="csr", rng=np.random.default_rng(3))
    solver = backends.direct_solver("supernodal", PATTERN, single, np.inf, 1, Stopwatch())
    solver.use(matrix, np.inf)
    exact = rows @ np.linalg.solve(whole, rows.T.toarray())
    assert np.abs(solver.compliance(rows) - exact).max() < tolerance * 100 ** bool(index) * np.abs(exact).max()


@pytest.mark.parametrize("upper", [True, False])
def test_assembly_matches_a_dense_one(upper):
    pattern, local = (
        Pattern(MESH.cells, SIZES, KEPT, upper),
        np.random.default_rng(8).normal(size=(len(ELEMENTS), 9, 9)),
    )
    matrix = Matrix(pattern, np.zeros(len(pattern.indices))).plus(ELEMENTS, local)
    np.testing.assert_allclose(matrix @ RHS, dense(local) @ RHS, atol=1e-12)


@every_backend
@pytest.mark.parametrize("scale", [1e-45, 1, 1e45])
@pytest.mark.parametrize(("lowest", "index", "negative"), [(1, 0, 0), (1e-7, 0, 0), (-1e-7, 0, 1), (-1e-3, 4, 5)])
def test_solves_and_counts_beyond_single_precision(backend, scale, lowest, index, negative):
    solver, (matrix, whole) = solver_of(backend), shifted(lowest, scale, index)
    solver.use(matrix, np.inf)
    assert solver.negative_pivots() == negative
    assert residual(solver, whole) <= 1e-6


@every_backend
def test_an_old_factor_serves_a_near_matrix_but_hides_no_negative_eigenvalue(backend):
    solver = solver_of(backend)
    for lowest, factorizations, negative in ((1e-2, 1, 0), (1.001e-2, 1, 0), (-1e-4, None, 1)):
        matrix, whole = shifted(lowest)
        solver.use(matrix, 0.0)
        assert residual(solver, whole) <= 1e-6
        assert solver.negative_pivots() == negative
        assert factorizations in (None, solver.factorizations)


@every_backend
def test_single_precision_alone_serves_where_double_does_not_fit(backend):
    solver, (matrix, whole) = solver_of(backend, memory=0), shifted(-1e-2)
    solver.use(matrix, np.inf)
    assert residual(solver, whole) <= 1e-6
    assert solver.negative_pivots() == 1


@every_backend
def test_refusals(backend):
    solver, (matrix, _) = solver_of(backend), shifted(-1e-2)
    with pytest.raises(NotPositive):
        solver.use(matrix, np.inf, positive=True)
    matrix.values[5] = np.nan
    solver.use(matrix, np.inf)
    with pytest.raises(Unsolvable):
        solver.solve(RHS, 1e-6)


@every_backend
def test_back_end_precision_and_threads_leave_the_answer_alone(backend, monkeypatch):
    monkeypatch.setattr(factor, "_ENTRIES_PER_THREAD", 1000)
    deck, mesh = squeezed(3), grid(3, 4)
    plain = solve(deck, mesh, {"solver": {"backend": "multifrontal", "precision": "double"}}).measures
    with threads.using(2):
        fast = solve(deck, mesh, {"solver.backend": backend}).measures
    assert fast.reactions["x1"] == pytest.approx(plain.reactions["x1"], abs=1e-6)


@pytest.mark.parametrize(
    ("solver", "absent", "remedy"),
    [
        ({"backend": "pardiso"}, "mkl", "pip install mkl"),
        ({"backend": "multifrontal"}, "rslab", "pip install rslab"),
        ({"backend": "supernodal"}, "pymetis", "pip install pymetis"),
        ({"petsc_options": {"pc_type": "gamg"}}, "hhosolve.linalg.petsc", "ignores solver.petsc_options"),
    ],
)
def test_a_deck_that_names_an_absent_back_end_runs_on_the_default(tmp_path, monkeypatch, solver, absent, remedy):
    monkeypatch.setattr(mkl, "library", lambda: None)
    monkeypatch.setitem(sys.modules, absent, None)
    outcome = hhosolve.run(squeezed(2, 0.01, solver=solver), tmp_path)
    assert outcome.converged
    assert [remedy in warning for warning in outcome.summary["warnings"]] == [True]


def test_without_metis_the_default_is_multifrontal_and_says_how_to_get_it(monkeypatch):
    monkeypatch.setitem(sys.modules, "pymetis", None)
    name = prepare(squeezed(2))[1].solver.name
    assert "multifrontal" in name
    assert "pip install pymetis" in name


@pytest.mark.parametrize("backend", [PARDISO])
def test_without_metis_pardiso_orders_the_rows_itself(backend, monkeypatch):
    monkeypatch.setitem(sys.modules, "pymetis", None)
    solver, (matrix, whole) = solver_of(backend), shifted(1)
    solver.use(matrix, np.inf)
    assert residual(solver, whole) <= 1e-6


@pytest.mark.parametrize("backend", ["supernodal", "multifrontal"])
def test_an_unstable_tangent_has_the_negative_eigenvalues_of_its_dense_form(backend):
    """sHHO with a small weight, under pressure: a matrix that is far from positive, for a solver without pivoting."""
    settings = {"method": {"name": "sHHO", "beta0": 1}, "solver.backend": backend}
    setup = prepare(squeezed(3), grid(3, 2), settings)[1]
    equilibrium = setup.equilibrium()
    state = equilibrium.state(1.0, equilibrium.space.interpolate(lambda X: -0.02 * X + 0.01 * np.sin(X[..., ::-1])))
    system = equilibrium.linearise(state, equilibrium.residual(state))
    eigenvalues = np.linalg.eigvalsh(system.matrix.stored().toarray(), UPLO="U")
    setup.solver.use(system.matrix, np.inf)
    assert setup.solver.negative_pivots() == (eigenvalues < 0).sum() > 20
    solution = setup.solver.solve(system.rhs, 1e-9)
    assert np.linalg.norm(system.matrix @ solution - system.rhs) <= 1e-9 * np.linalg.norm(system.rhs)


def test_threads_change_no_bit_of_a_run(monkeypatch):
    monkeypatch.setattr(factor, "_ENTRIES_PER_THREAD", 1000)
    monkeypatch.setattr(space, "_BATCH_BYTES", 1_000_000)
    deck, mesh = squeezed(3), grid(3, 4)
    alone = solve(deck, mesh).state.u
    with threads.using(3):
        np.testing.assert_array_equal(solve(deck, mesh).state.u, alone)
