"""The compiled stiffness against a plain NumPy twin, in the notation of Abbas, Ern and Pignet."""

import numpy as np
import pytest
from numerics.test_round import wavy
from toolkit import grid

from hhosolve.hho import Method, Model, Space
from hhosolve.hho.condensation import Condenser, Moduli, Stiff
from hhosolve.hho.constraints import Constraints
from hhosolve.hho.space import add_at


def gradient_matrices(space, batch):
    """G[T, q, i, j, n]: G_T at the point q, for the unit vector n of all the cell's local unknowns."""
    operator, dim = batch.gradient, space.dim
    columns = operator.B.shape[3]
    G = np.zeros((*batch.weights.shape, operator.size, operator.size, batch.dofs.shape[1], dim))
    G[:, :, :dim, :dim, :columns] = np.einsum("Tqja,ik->Tqijak", operator.matrices(), np.eye(dim))
    if space.model.axisymmetric:
        G[:, :, 2, 2, :columns, 0] = operator.hoop
    return G.reshape(*G.shape[:4], -1)


def plain_stiffness(space, moduli):
    """K[T, m, n] = (A : G_T(v_n), G_T(v_m))_T + (U'' Pi dtheta(v_n), Pi dtheta(v_m))_T + beta (Z_T v_n, Z_T v_m).

    A is the elastic modulus of all but the stiff term, and dtheta(v) = dtheta/dF : G_T(v). The rows of Z_T are the
    paper's gamma_dT^(1/2) S_dT^k, and under tHHO those of the vertex and edge unknowns too.
    """
    batch, w = moduli.batch, moduli.batch.weights
    G, Z = gradient_matrices(space, batch), np.kron(batch.jumps, np.eye(space.dim))
    A, slope = (array.reshape(*array.shape[:-1], *w.shape) for array in (moduli.tangent, moduli.stiff.slope))
    dtheta = batch.projection @ np.einsum("ijTq,Tqijn->Tqn", slope, G)
    return (
        np.einsum("Tq,Tqijm,ijklTq,Tqkln->Tmn", w, G, A, G, optimize=True)
        + np.einsum("Tq,Tqm,Tqn->Tmn", w * moduli.stiff.bulk, dtheta, dtheta)
        + moduli.beta[:, None, None] * Z.swapaxes(1, 2) @ Z
    )


@pytest.mark.parametrize("method", [Method("sHHO"), Method("uHHO", 1, "RTN"), Method(), Method("tHHO", 2)], ids=str)
@pytest.mark.parametrize(("dim", "model"), [(2, Model()), (2, Model("axisymmetric")), (3, Model())])
@pytest.mark.parametrize("mesh_of", [grid, wavy])
def test_the_compiled_stiffness_is_the_plain_one(mesh_of, dim, model, method):
    """The cells' unknowns that condensation recovers leave no force on the cells, and its matrix gives the rest."""
    space, random = Space(mesh_of(dim, 4 - dim), method, model), np.random.default_rng(0)
    batch = space.batch(np.arange(len(space.mesh.cells)))
    size, shape, count = batch.gradient.size, batch.weights.shape, batch.weights.size
    root = random.normal(size=(size, size, 12, count))
    stiff = Stiff(random.normal(size=(size, size, count)), random.random(shape))
    moduli = Moduli(batch, np.einsum("ijnp,klnp->ijklp", root, root).copy(), stiff, random.random(shape[0]))

    free = Constraints(space.numbering, np.zeros(0, dtype=int), np.zeros((0, dim, dim)))
    condenser = Condenser(space, free, np.ones(space.numbering.size, dtype=bool), upper=True)
    system = condenser.assemble([lambda: moduli], [], space.zeros(), space.zeros())
    x = random.normal(size=len(system.rhs))
    v, plain, condensed = system.expand(x)[batch.dofs].reshape(shape[0], -1), space.zeros(), space.zeros()
    add_at(plain, batch.dofs, np.einsum("Tmn,Tn->Tm", plain_stiffness(space, moduli), v))
    add_at(condensed, condenser.dofs, system.matrix @ x)
    np.testing.assert_allclose(condensed, plain, atol=1e-11 * np.abs(plain).max())

    u = random.normal(size=space.zeros().shape)
    G = np.einsum("Tqijn,Tn->ijTq", gradient_matrices(space, batch), u[batch.dofs].reshape(shape[0], -1))
    np.testing.assert_allclose(batch.gradient(u), G.reshape(size, size, -1), atol=1e-12 * np.abs(G).max())
