"""The contact law, and its solution against a linear solid, with no mesh."""

import numpy as np
import pytest

from hhosolve.mechanics.coulomb import Coulomb, times
from hhosolve.solve.complementarity import Point, Unsettled, settle
from hhosolve.solve.surface import Surface


def coulomb(count, width, friction, compliance=1e-5):
    return Coulomb(np.full(count, friction), np.full((count, width), compliance))


def solved(law, compliance, free, springs=0.0):
    """For a solid whose values are `free` under no force. Its matrix may hold springs, as a factor does."""
    start, springs = Point(np.zeros_like(free), np.zeros_like(free)), np.full(free.shape, springs)
    softened = np.linalg.inv(np.eye(free.size) + compliance * springs.ravel())
    values = (softened @ free.ravel()).reshape(free.shape)
    surface = Surface(start, springs, softened @ compliance, np.zeros_like(free), values)
    return settle(law, start, surface.respond, 1e-10)


def test_the_projection_lets_go_sticks_and_slips():
    forces = np.array([[1.0, 0.2, 0.0], [1.0, 0.2, 0.1], [1.0, 0.0, 0.0]])
    values = np.array([[2.0, 0.0, 0.0], [0.0, 0.0, 0.0], [0.0, 3.0, -4.0]])
    expected = [[0, 0, 0], [1, 0.2, 0.1], [1, -0.3, 0.4]]
    assert coulomb(3, 3, 0.5, 0.0).project(forces, values) == pytest.approx(np.array(expected), abs=1e-15)


@pytest.mark.parametrize("smoothing", [0.0, 0.3])
@pytest.mark.parametrize("width", [1, 2, 3])
def test_the_linear_law_is_the_derivative_of_the_misfit(width, smoothing):
    law, (z, w, dz, dw) = coulomb(50, width, 0.7, 1e-2), np.random.default_rng(1).standard_normal((4, 50, width))
    model = law.linearised(z, w, smoothing)

    def misfit(h):
        return z + h * dz - law.project(z + h * dz, w + h * dw, smoothing)

    assert times(model.by_forces, z) + times(model.by_values, w) - model.constant == pytest.approx(misfit(0), abs=1e-13)
    slope = times(model.by_forces, dz) + times(model.by_values, dw)
    assert slope == pytest.approx((misfit(1e-6) - misfit(-1e-6)) / 2e-6, abs=1e-8)


@pytest.mark.parametrize(
    ("free", "forces"), [([1.0, 1.0], [0, 0]), ([-2.0, 0.5], [1, -0.125]), ([-2.0, -8.0], [1, 0.3])]
)
def test_a_block_on_springs_is_open_sticks_or_slips(free, forces):
    point = solved(coulomb(1, 2, 0.3, 0.0), np.diag([2.0, 4.0]), np.array([free]))
    assert point.forces[0] == pytest.approx(forces, abs=1e-10)


@pytest.mark.parametrize("width", [2, 3])
@pytest.mark.parametrize("friction", [0.2, 1.0])
@pytest.mark.parametrize("seed", range(3))
def test_coupled_constraints_meet_signorini_and_coulomb_whatever_the_springs(width, friction, seed):
    random, count = np.random.default_rng(seed), 30
    modes, free = random.standard_normal((count * width, 8)), random.standard_normal((count, width))
    compliance, law = np.eye(count * width) + modes @ modes.T / 8, coulomb(count, width, friction, 0.0)
    forces, values = solved(law, compliance, free)
    assert values.ravel() == pytest.approx(free.ravel() + compliance @ forces.ravel(), abs=1e-10)
    assert np.minimum(forces[:, 0], values[:, 0]) == pytest.approx(0, abs=1e-7)
    assert (np.linalg.norm(forces[:, 1:], axis=1) <= friction * forces[:, 0] + 1e-7).all()
    work = -np.sum(forces[:, 1:] * values[:, 1:], axis=1)
    assert work == pytest.approx(friction * forces[:, 0] * np.linalg.norm(values[:, 1:], axis=1), abs=1e-6)
    assert solved(law, compliance, free, springs=300.0).forces == pytest.approx(forces, abs=1e-6)


def test_a_solid_that_gives_way_to_any_pressure_is_unsettled():
    with pytest.raises(Unsettled):
        solved(coulomb(1, 1, 0.0), np.array([[-1.0]]), np.array([[-1.0]]))
