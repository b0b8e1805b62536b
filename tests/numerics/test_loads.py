"""Loads and supports against closed forms."""

import numpy as np
import pytest
from toolkit import box_deck, grid, solve

from hhosolve.mesh import Mesh


@pytest.mark.parametrize("dim", [2, 3])
def test_a_pressure_follows_the_surface_and_a_traction_does_not(dim):
    """A neo-Hookean box under a uniform stretch s has P = s + (10 dim ln s - 1) / s."""
    s, axes = 0.9, "xyz"[:dim]
    P = s + (10 * dim * np.log(s) - 1) / s
    mirrors, probes = {"boundary": [f"{axis}0" for axis in axes], "symmetry": True}, {"p": [1] * dim}
    pressure = [{"boundary": [f"{axis}1" for axis in axes], "pressure": float(-P / s ** (dim - 1))}]
    tractions = [{"boundary": f"{axis}1", "traction": (P * np.eye(dim)[i]).tolist()} for i, axis in enumerate(axes)]
    for loads in (pressure, tractions):
        found = solve(box_deck(dim, mirrors, *loads, probes=probes), grid(dim, 2)).measures
        assert found.probes["p"] == pytest.approx([s - 1] * dim)
        assert found.reactions["x0"][0] == pytest.approx(-P)
        assert sum(found.loads.values()) == pytest.approx([P] * dim)


def test_a_force_is_spread_over_all_its_boundaries_and_meets_its_moment():
    clamp = {"boundary": "x0", "displacement": [0, 0, 0], "about": [0, 0.5, 0.5]}
    force = np.array([0.02, 0.03, -0.01])
    found = solve(box_deck(3, clamp, {"boundary": ["x1", "y1"], "force": force.tolist()}), grid(3, 2)).measures
    assert found.reactions["x0"] == pytest.approx(-force)
    arm = np.array([0.75, 0.75, 0.5]) + found.displacements["x1+y1"] - clamp["about"]
    assert found.moments["x0"] == pytest.approx(-np.cross(arm, force))


def test_symmetry_on_an_oblique_plane_gives_the_turned_answer():
    mesh, c, s = grid(2, 4), np.cos(0.7), np.sin(0.7)
    answers = []
    for Q in (np.eye(2), np.array([[c, -s], [s, c]])):
        x, y = (f"{Q[0, i]}*x + {Q[1, i]}*y" for i in (0, 1))
        conditions = {"boundary": ["a", "b"], "symmetry": True}, {"boundary": "c", "pressure": f"0.5*({y})"}
        deck = box_deck(2, *conditions, boundaries={"a": f"{x} == 0", "b": f"{y} == 0", "c": f"{x} == 1"})
        found = solve(deck | {"probes": {"p": Q.sum(axis=1).tolist()}}, Mesh(mesh.points @ Q.T, mesh.cells)).measures
        answers.append(np.array([found.probes["p"], found.reactions["a"]]) @ Q)
    np.testing.assert_allclose(answers[1], answers[0], atol=1e-8)
    assert answers[0][0, 0] < -0.05


def test_overlapping_supports_each_report_their_own_directions():
    sides = {"boundary": "all", "displacement": {"y": 0}}
    ends = [{"boundary": f"x{side}", "displacement": {"x": 0.1 * side}} for side in (0, 1)]
    found = solve(box_deck(2, sides, *ends), grid(2, 2)).measures
    assert found.reactions["x1"] == pytest.approx([1.1 + (10 * np.log(1.1) - 1) / 1.1, 0])
    assert found.reactions["all"] == pytest.approx([0, 0], abs=1e-7)


def test_two_materials_in_series():
    """With lambda = 0 the layers do not contract sideways, and each has P = mu (s - 1/s)."""
    laws = [{"region": name, "law": "neo_hookean", "mu": mu, "lambda": 0} for name, mu in (("soft", 1), ("hard", 4))]
    conditions = {"boundary": "x0", "displacement": [0, 0]}, {"boundary": "x1", "traction": [1.5, 0]}
    deck = box_deck(2, *conditions, material=laws, regions={"soft": "x < 0.5", "hard": "x > 0.5"})
    stretches = [(q + np.sqrt(q**2 + 4)) / 2 for q in (1.5, 1.5 / 4)]
    found = solve(deck, grid(2, 4, jitter=0)).measures
    assert found.displacements["x1"] == pytest.approx([np.mean(stretches) - 1, 0], abs=1e-8)


def test_a_mesh_with_no_free_face():
    triangle = Mesh(np.array([[0.0, 0], [1, 0], [0, 1]]), np.array([[0, 1, 2]]))
    deck = box_deck(2, {"boundary": "all", "displacement": ["0.1*x", 0]}, method={"name": "sHHO"}, boundaries={})
    assert solve(deck, triangle).measures.max_J == pytest.approx(1.1)
