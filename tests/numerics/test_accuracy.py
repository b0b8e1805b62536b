"""Patch tests, invariance and orders of convergence."""

import numpy as np
import pytest
from scipy.spatial.transform import Rotation
from toolkit import CASES, METHODS, box_deck, grid, solve

from hhosolve.mesh import Mesh

every_method = pytest.mark.parametrize("method", METHODS)
both_dimensions = pytest.mark.parametrize("dim", [2, 3])


def linear(matrix):
    return [" + ".join(f"{value}*{axis}" for value, axis in zip(row, "xyz", strict=False)) for row in matrix.tolist()]


@every_method
@both_dimensions
@pytest.mark.parametrize("k", [1, 2, 3])
def test_patch(dim, method, k):
    H = np.array([[10, 2, -1], [1.5, 5, 2.5], [0, -1, 7.5]])[:dim, :dim] / 1000  # the paper's methods bear no more
    F = np.eye(dim) + H
    P = F + (10 * np.log(np.linalg.det(F)) - 1) * np.linalg.inv(F).T
    held = [f"{axis}{side}" for axis in "xyz"[:dim] for side in (0, 1) if f"{axis}{side}" != "x1"]
    conditions = {"boundary": held, "displacement": linear(H)}, {"boundary": "x1", "traction": P[:, 0].tolist()}
    deck = box_deck(dim, *conditions, method=METHODS[method] | {"k": k}, exact={"displacement": linear(H)})
    solved = solve(deck | {"probes": {"p": [0.3, 0.4, 0.5][:dim]}}, grid(dim, 2), {"solver.tolerance": 1e-11})
    assert max(solved.errors.values()) < 1e-10
    assert solved.measures.reactions["y1"] == pytest.approx(P[:, 1], abs=1e-9)
    assert solved.measures.probes["p"] == pytest.approx(H @ [0.3, 0.4, 0.5][:dim])


def pulled(dim, method, k, mesh, Q):
    """A bar under a traction and a pressure, turned by Q."""
    along = linear(Q.T)[0]
    conditions = [
        {"boundary": "root", "displacement": [0] * dim},
        {"boundary": "tip", "traction": (Q @ [0.05, 0.01, 0][:dim]).tolist()},
        {"boundary": "tip", "pressure": -0.02},
    ]
    deck = box_deck(dim, *conditions, method=METHODS[method] | {"k": k}, probes={"p": (Q @ ([1] * dim)).tolist()})
    deck |= {"boundaries": {"root": f"{along} == 0", "tip": f"{along} == 1"}, "solver": {"tolerance": 1e-11}}
    return solve(deck | {"initial": {"displacement": linear(0.01 * np.eye(dim))}}, Mesh(mesh.points @ Q.T, mesh.cells))


@every_method
@both_dimensions
@pytest.mark.parametrize("k", [1, 2])
def test_renumbering_and_rotation_change_nothing(dim, method, k):
    mesh, random = grid(dim, 2), np.random.default_rng(5)
    order = random.permutation(len(mesh.points))
    shuffled = Mesh(mesh.points[order], np.sort(np.argsort(order)[random.permutation(mesh.cells)], axis=1))
    Q = Rotation.from_rotvec([0.5, -0.8, 1.1] if dim == 3 else [0, 0, 2.0]).as_matrix()[:dim, :dim]
    plain = pulled(dim, method, k, mesh, np.eye(dim)).measures
    # The rule of order 8 on a tetrahedron is not symmetric, so there the numbering shows in its error.
    tolerance = 1e-5 if (dim, method, k) == (3, "RTN+1", 2) else 1e-8
    for other, turn in ((shuffled, np.eye(dim)), (mesh, Q)):
        found = pulled(dim, method, k, other, turn).measures
        assert found.energy == pytest.approx(plain.energy, rel=tolerance)
        assert found.probes["p"] == pytest.approx(turn @ plain.probes["p"], abs=tolerance)
        assert found.reactions["root"] == pytest.approx(turn @ plain.reactions["root"], abs=tolerance)


@both_dimensions
@pytest.mark.parametrize("method", ["sHHO", "uHHO", "tHHO"])
def test_a_large_rigid_rotation_stores_nothing(dim, method):
    turn = ["x*cos(2*t) - y*sin(2*t) - x", "x*sin(2*t) + y*cos(2*t) - y", 0][:dim]
    deck = box_deck(
        dim, {"boundary": "x0", "displacement": turn}, method={"name": method}, exact={"displacement": turn}
    )
    solved = solve(deck, grid(dim, 2), {"material.lambda": 1, "load_steps.count": 10})
    assert abs(solved.measures.energy) < 1e-12
    assert solved.errors["gradient"] < 1e-9


SHEAR = ["0.05*x + 0.05*sin(pi*y)", "-0.03*y"]
"""J is constant, so the body force is -mu times the Laplacian."""


@both_dimensions
@pytest.mark.parametrize("method", ["sHHO", "uHHO", "RTN", "RTN+1", "tHHO"])
@pytest.mark.parametrize("k", [1, 2, 3])
def test_orders_of_convergence(dim, method, k):
    settings = {"method": METHODS[method] | {"k": k}, "solver.tolerance": 1e-11, "parameters.a": 0.05}
    deck, sizes = CASES / "manufactured.yaml", {1: (3, 5), 2: (3, 4), 3: (2, 3)}[k]
    if dim == 2:
        deck = box_deck(2, {"boundary": "all", "displacement": SHEAR}, exact={"displacement": SHEAR})
        deck, sizes = deck | {"body_force": ["0.05*pi^2*sin(pi*y)", 0]}, (24, 36) if k == 1 else (6, 12)
    if method == "RTN":
        settings["initial.displacement"] = ["0.05*x", "-0.03*y", "0.05*z"][:dim]
    coarse, fine = (solve(deck, grid(dim, n, jitter=0), settings).errors for n in sizes)
    order = {key: np.log(coarse[key] / fine[key]) / np.log(sizes[1] / sizes[0]) for key in coarse}
    best, slack = k if method in ("uHHO", "RTN+1") else k + 1, 0.2 if dim == 2 else 0.45
    assert order["gradient"] == pytest.approx(best, abs=slack)
    assert order["displacement_projected"] > best + 1 - slack
    assert order["displacement"] == pytest.approx(k + 1, abs=slack)


@pytest.mark.parametrize("k", [1, 2])
def test_the_error_does_not_grow_with_lambda(k):
    """The field keeps its volume all along the ramp."""
    wave = ["0.1*sin(pi*y)", 0, "0.1*sin(pi*x)"]
    deck = box_deck(3, {"boundary": "all", "displacement": wave}, exact={"displacement": wave}, method={"k": k})
    deck["body_force"] = ["0.1*pi^2*sin(pi*y)", 0, "0.1*pi^2*sin(pi*x)"]
    soft, stiff = (solve(deck, grid(3, 6 - k - k // 2), {"material.lambda": lam}).errors for lam in (10, 1e6))
    assert stiff["gradient"] == pytest.approx(soft["gradient"], rel=0.3)
