"""sHHO with the HDG stabilisation, and with cells of degree k - 1 and k + 1."""

import numpy as np
import pytest
from toolkit import box_deck, grid, prepare, solve, squeezed

import hhosolve
from hhosolve.hho.transfer import from_nodes
from hhosolve.mesh.nodes import node_coordinates

SHHO = {"name": "sHHO", "beta0": 10}
HDG = SHHO | {"stabilisation": "HDG"}
VARIANTS = {"HDG": HDG, "k-1": SHHO | {"cell_degree": "k-1"}, "k+1": HDG | {"cell_degree": "k+1"}}
every_variant = pytest.mark.parametrize("variant", VARIANTS)


def sheared(method):
    """J is constant, so the body force is -mu times the Laplacian."""
    shear = ["0.05*x + 0.05*sin(pi*y)", "-0.03*y"]
    keys = {"exact": {"displacement": shear}, "body_force": ["0.05*pi^2*sin(pi*y)", 0], "solver": {"tolerance": 1e-11}}
    return box_deck(2, {"boundary": "all", "displacement": shear}, method=method, **keys)


@every_variant
@pytest.mark.parametrize("k", [1, 2])
def test_orders_of_convergence(variant, k):
    sizes = (16, 24) if k == 1 else (6, 9)
    coarse, fine = (solve(sheared(VARIANTS[variant] | {"k": k}), grid(2, n, jitter=0)).errors for n in sizes)
    order = {key: np.log(coarse[key] / fine[key]) / np.log(1.5) for key in coarse}
    assert order["gradient"] == pytest.approx(k if variant == "HDG" else k + 1, abs=0.2)
    assert order["displacement"] == pytest.approx({"HDG": k + 1, "k-1": k, "k+1": k + 2}[variant], abs=0.2)


@every_variant
@pytest.mark.parametrize("model", ["solid", "plane_strain", "plane_stress", "axisymmetric"])
def test_patch(variant, model):
    dim = 3 if model == "solid" else 2
    field = ["0.01*x", "-0.005*y", "0.004*x + 0.002*z"][:dim]
    deck = box_deck(dim, {"boundary": "all", "displacement": field}, exact={"displacement": field})
    deck |= {"method": VARIANTS[variant], "solver": {"tolerance": 1e-11}} | ({"model": model} if dim == 2 else {})
    errors = solve(deck, grid(dim, 2)).errors
    assert max(errors["gradient"], errors["reconstruction"]) < 1e-10


@every_variant
@pytest.mark.parametrize("dim", [2, 3])
def test_an_affine_field_is_exact_and_has_no_jumps_on_curved_cells(variant, dim):
    shape = {"sphere" if dim == 3 else "disk": {"center": [0] * dim, "radius": 1}}
    deck = box_deck(dim, {"boundary": "all", "displacement": [0] * dim}, method=VARIANTS[variant])
    deck |= {"geometry": {"shapes": [shape], "size": 0.8, "curvature": 0, "order": 2}, "boundaries": {}}
    space = prepare(deck)[1].equilibrium().space
    assert space.mesh.is_curved
    A = np.random.default_rng(0).normal(size=(dim, dim))
    u = space.interpolate(lambda X: X @ A.T + 1)
    batch = space.batch(np.arange(len(space.mesh.cells)))
    assert np.abs(batch.jumps @ u[batch.dofs]).max() < 1e-12
    assert np.abs(batch.gradient(u) - A[..., None]).max() < 1e-11
    nodes = space.positions(node_coordinates(dim)[:, 1:], space.mesh.cells)
    assert from_nodes(space, nodes @ A.T + 1) == pytest.approx(u, abs=1e-12)


def test_hdg_bears_a_squeeze_that_stops_shho_and_the_advice_names_it(tmp_path):
    deck = squeezed(2, 0.3, size=0.2, method=SHHO | {"beta0": 100}, solver={"min_step": 0.05})
    summary = hhosolve.run(deck, tmp_path / "plain").summary
    assert "stabilisation: HDG" in str(summary)
    summary = hhosolve.run(deck, tmp_path / "HDG", settings={"method.stabilisation": "HDG"}).summary
    assert (summary["status"], summary["negative_pivots"]) == ("converged", 0)


@every_variant
def test_only_a_penalty_on_the_whole_jump_descends_and_keeps_its_beta0_from_the_stress(variant):
    equilibrium = prepare(squeezed(2, method=VARIANTS[variant] | {"beta0": "auto"}), grid(2, 1))[1].equilibrium()
    assert (equilibrium.has_energy, equilibrium.problem.beta0) == ((True, 100) if variant == "HDG" else (False, None))


def test_hdg_does_not_descend_with_too_low_a_beta0(tmp_path):
    deck = squeezed(2, 0.3, size=0.2, method=HDG | {"beta0": 1}, solver={"min_step": 0.05})
    summary = str(hhosolve.run(deck, tmp_path).summary)
    assert "beta0 is too low" in summary
    assert "raise method.beta0" in summary


@pytest.mark.parametrize("variant", ["HDG", "k-1"])
def test_a_restart_goes_on_with_the_same_variant_only(tmp_path, variant):
    short = squeezed(2, 0.01, method=VARIANTS[variant])
    long = squeezed(2, 0.02, method=VARIANTS[variant], load_steps={"end": 2, "count": 2})
    hhosolve.run(short, tmp_path)
    with pytest.raises(hhosolve.InputError, match="method"):
        hhosolve.run(long | {"method": SHHO}, tmp_path, restart=True)
    summary = hhosolve.run(long, tmp_path, restart=True).summary
    assert summary["reactions"]["x1"] == pytest.approx(solve(long).measures.reactions["x1"], rel=1e-6)


@pytest.mark.parametrize(
    ("method", "words"),
    [
        ({"stabilisation": "HDG"}, "only sHHO has a choice of stabilisation"),
        ({"name": "uHHO", "cell_degree": 2}, "only sHHO has a choice of cell degree"),
        (SHHO | {"cell_degree": 3}, "from 0 to 2"),
        (SHHO | {"cell_degree": "k+2"}, "or a whole number"),
        (HDG | {"cell_degree": 0}, "loses two orders"),
    ],
)
def test_a_combination_that_does_not_work_is_refused(method, words):
    with pytest.raises(hhosolve.InputError, match=words):
        hhosolve.check(squeezed(2, method=method))
