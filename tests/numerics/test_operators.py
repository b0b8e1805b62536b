"""The reconstructions and the stabilisation, on their own."""

import numpy as np
import pytest
from toolkit import grid

from hhosolve.hho import Method, Space, reference

pytestmark = [pytest.mark.parametrize("dim", [2, 3]), pytest.mark.parametrize("k", [1, 2, 3])]


def polynomial(dim, degree):
    """A vector field of that degree, and its gradient."""
    slopes = np.random.default_rng(2).uniform(-1, 1, (dim, dim))
    return (
        lambda X: (0.3 + X @ slopes.T) ** degree,
        lambda X: degree * (0.3 + X @ slopes.T)[..., None] ** (degree - 1) * slopes,
    )


def setting(dim, method):
    space = Space(grid(dim, 2), method)
    rule = reference.quadrature(dim, 2 * method.k + 4)
    return space, space.batch(np.arange(len(space.mesh.cells))), rule, space.positions(rule.points, space.mesh.cells)


def gradient_at(space, batch, rule, u):
    """(cells, points, dim, dim)"""
    G = space.gradient(rule.points, batch.cells)(u)
    return G.transpose(2, 0, 1).reshape(len(batch.cells), -1, space.dim, space.dim)


@pytest.mark.parametrize(("name", "space_name"), [("sHHO", "P"), ("tHHO", "P"), ("uHHO", "RTN")])
def test_the_gradient_commutes_with_the_projections(dim, k, name, space_name):
    space, batch, rule, X = setting(dim, Method(name, k, space_name))
    field, slope = polynomial(dim, k + 3)
    miss = gradient_at(space, batch, rule, space.interpolate(field)) - slope(X)
    assert np.abs(miss).max() > 1e-4
    assert np.abs(np.einsum("aq,cqij->caij", reference.projector(k, rule), miss)).max() < 1e-10
    if space_name == "RTN":
        tau = space.mesh.jacobians[:, None] @ reference.raviart_thomas(k + 1, rule.points)
        assert np.abs(np.einsum("q,cqij,cqjt->cit", rule.weights, miss, tau)).max() < 1e-9


@pytest.mark.parametrize("space_name", ["P", "RTN+1"])
def test_the_larger_spaces_commute_in_the_weaker_sense(dim, k, space_name):
    space, batch, rule, X = setting(dim, Method("uHHO", k, space_name))
    field, slope = polynomial(dim, k)
    np.testing.assert_allclose(gradient_at(space, batch, rule, space.interpolate(field)), slope(X), atol=1e-9)
    field, slope = polynomial(dim, k + 2)
    miss = gradient_at(space, batch, rule, space.interpolate(field)) - slope(X)
    assert np.abs(np.einsum("aq,cqii->ca", reference.projector(k, rule), miss)).max() < 1e-9


@pytest.mark.parametrize("name", ["sHHO", "tHHO"])
def test_one_degree_more_is_reconstructed_and_not_penalised(dim, k, name):
    space, batch, rule, X = setting(dim, Method(name, k))
    field, _ = polynomial(dim, k + 1)
    u = space.interpolate(field)
    np.testing.assert_allclose(reference.basis(k + 1, rule.points) @ batch.reconstruct(u), field(X), atol=1e-10)
    assert np.abs(batch.jumps @ u[batch.dofs]).max() < 1e-10
    assert np.abs(batch.jumps @ space.interpolate(polynomial(dim, k + 2)[0])[batch.dofs]).max() > 1e-6


@pytest.mark.parametrize("arguments", [("sHHO", "P"), ("tHHO", "P"), ("uHHO", "P"), ("uHHO", "RTN"), ("uHHO", "RTN+1")])
def test_only_constants_have_neither_gradient_nor_jump(dim, k, arguments):
    _, batch, _, _ = setting(dim, Method(arguments[0], k, arguments[1]))
    B = batch.gradient.matrices()[0].reshape(-1, batch.gradient.B.shape[3])
    seen = np.vstack([np.pad(B, ((0, 0), (0, batch.dofs.shape[1] - B.shape[1]))), batch.jumps[0]])
    assert np.linalg.matrix_rank(seen, tol=1e-8) == batch.dofs.shape[1] - 1


def test_every_rule_is_positive_and_exact(dim, k):
    for order in range(2 * k, 2 * k + 5):
        rule = reference.quadrature(dim, order)
        assert rule.weights.min() > 0
        assert rule.weights @ rule.points[:, 0] ** order == pytest.approx(1 / reference.dimension(dim, order))
