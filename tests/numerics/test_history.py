"""Softening and relaxation: derivatives, closed forms in each model, the energy's balance, and the choice of steps."""

from dataclasses import replace

import numpy as np
import pytest
from scipy.integrate import quad
from scipy.special import erf
from toolkit import box_deck, grid, prepare, solve, squeezed

import hhosolve
from hhosolve.materials import Strain
from hhosolve.materials.inelastic import LawInStep
from hhosolve.solve.subdomain import Subdomain

RUBBER = {"law": "neo_hookean", "C10": 0.5, "bulk": 1e5}
MULLINS = {"mullins": {"r": 2, "m": 0.3, "beta": 0.2}}
PRONY = {"prony": [{"g": 0.5, "tau": 1}]}
BOTH = MULLINS | {"prony": [{"g": 0.3, "tau": 0.2}, {"g": 0.4, "tau": 3}]}
LAWS = {
    "ogden": {"law": "ogden", "mu": [0.9, 0.1], "alpha": [2.5, -2], "bulk": 7},
    "lame": {"law": "neo_hookean", "mu": 1, "lambda": 5, "moduli": "long_term"},
    "fibres": {"law": "formula", "energy": "I1/2 - log(J) + (C11 - 1)^2/5", "volumetric": "3*(J - 1)^2"},
}
SHAPE = np.random.default_rng(2).uniform(-0.4, 0.4, (2, 3, 3, 5))


def law_of(material):
    return prepare(squeezed(2, material=material), grid(2, 1))[1].problem.materials[0].law


def deformation(t):
    """A path that loads, turns and unloads."""
    return np.eye(3)[..., None] + np.sin(t) * SHAPE[0] + np.sin(t / 2) ** 2 * SHAPE[1] / 2


def steps(law, times):
    history = np.zeros((law.size, 5))
    for before, t in zip([0, *times], times, strict=False):
        yield (step := LawInStep(law, history, t - before)), deformation(t)
        history = step.advanced(Strain(deformation(t)))


@pytest.mark.parametrize("name", LAWS)
def test_the_tangent_is_consistent_and_symmetric_and_the_stress_objective(name):
    for step, F in steps(law_of(LAWS[name] | BOTH), [1.5, 2.6]):
        here = step.respond(F)
        np.testing.assert_allclose(here.tangent, here.tangent.transpose(2, 3, 0, 1, 4), atol=1e-11)
        turned = step.respond(F[[1, 2, 0]])
        np.testing.assert_allclose(turned.stress, here.stress[[1, 2, 0]], atol=1e-11)
        for i, j in np.ndindex(3, 3):
            dF = np.zeros_like(F)
            dF[i, j] = 1e-6
            up, down = step.respond(F + dF), step.respond(F - dF)
            np.testing.assert_allclose((up.energy - down.energy) / 2e-6, here.stress[i, j], atol=1e-6)
            np.testing.assert_allclose((up.stress - down.stress) / 2e-6, here.tangent[:, :, i, j], atol=1e-5)


@pytest.mark.parametrize("material", [RUBBER | MULLINS | {"bulk": 5}, *(law | BOTH for law in LAWS.values())])
def test_work_is_stored_or_dissipated_and_a_commit_changes_no_stress(material):
    law, work, last_F, last_P, lost = law_of(material), 0, deformation(0), 0, [0]
    for step, F in steps(law, np.linspace(0, 3, 41)[1:]):
        strain, P = Strain(F), step.respond(F).stress
        work, last_F, last_P = work + ((P + last_P) / 2 * (F - last_F)).sum(), F, P
        lost.append(step.dissipated().sum())
    committed = LawInStep(law, step.advanced(strain), 0.0)
    np.testing.assert_allclose(committed.respond(F).stress, P, atol=1e-12)
    stored = step.stored_energy(strain, step.energy(strain)) + law.volumetric(law.dilatation(strain)).value
    stored = stored.sum() - 5 * law.at_rest.energy.sum()
    assert stored + committed.dissipated().sum() == pytest.approx(work, rel=5e-3)
    assert min(np.diff(lost)) > -1e-12 and lost[-1] > 0.05 * work


@pytest.mark.parametrize("model", ["plane_strain", "plane_stress", "axisymmetric"])
def test_the_assembled_tangent_is_consistent_and_a_subdomain_has_the_history(model):
    deck = box_deck(2, {"boundary": "y0", "displacement": [0, 0]}, material=LAWS["ogden"] | BOTH, model=model)
    setup = prepare(deck, grid(2, 2))[1]
    body = setup.equilibrium()
    u = body.space.interpolate(lambda X: 0.5 * X.prod(axis=-1, keepdims=True) * np.cos(X))
    past = body.committed(body.state(1.0, u))

    def at(u):
        return body.unlagged(replace(past, t=1.5, u=u))

    state = at(0.6 * u)
    residual = body.residual(state)
    system = body.linearise(state, residual)
    setup.solver.use(system.matrix, np.inf)
    du = system.expand(setup.solver.solve(system.rhs, 1e-12))
    up, down = (body.residual(at(state.u + h * du)).vector for h in (1e-6, -1e-6))
    miss = body.condenser.constraints.release((up - down) / 2e-6 + residual.vector)
    assert np.linalg.norm(miss) < 1e-6 * residual.norm

    parts = [Subdomain(body, cells, state, state, body.space.zeros()) for cells in np.split(np.arange(8), 2)]
    energy = sum(part.equilibrium.residual(part.start).forces.energy for part in parts)
    assert energy == pytest.approx(residual.forces.energy, rel=1e-10)


def pulled(model, material, travel, **load_steps):
    """A bar in uniaxial stress along y, and the area of its section."""
    dim = 3 if model == "solid" else 2
    mirrors = {"solid": ["x0", "y0", "z0"], "plane_stress": ["x0", "y0"], "axisymmetric": ["y0"]}[model]
    conditions = {"boundary": mirrors, "symmetry": True}, {"boundary": "y1", "displacement": {"y": "travel(t)"}}
    keys = {"material": material, "curves": {"travel": travel}, "load_steps": load_steps}
    deck = box_deck(dim, *conditions, size=2, **keys) | ({"model": model} if dim == 2 else {})
    return deck, np.pi if model == "axisymmetric" else 1


def relaxed_force(stretch, t, g, tau, corners):
    """The hereditary integral for an incompressible neo-Hookean bar with mu = 1."""

    def remembered(s):
        then, ratio = stretch(s), stretch(t) / stretch(s)
        return g / tau * np.exp((s - t) / tau) * (then**2 - 1 / then) * (2 * ratio**2 + 1 / ratio) / 3

    return (stretch(t) ** 2 - 1 / stretch(t) - quad(remembered, 0, t, points=corners)[0]) / stretch(t)


every_model = pytest.mark.parametrize("model", ["solid", "plane_stress", "axisymmetric"])


@every_model
def test_softening_in_the_force_the_fields_and_the_energies(model, tmp_path):
    deck, area = pulled(model, RUBBER | MULLINS, [[0, 0], [0.6, 1], [1, 0.5]], count=1)
    outcome = hhosolve.run(deck, tmp_path)
    U, Um = ((s**2 + 2 / s - 3) / 2 for s in (1.5, 2))
    w = 0.3 + 0.2 * Um
    stress = (1 - erf((Um - U) / w) / 2) * (1.5**2 - 1 / 1.5)
    assert outcome.summary["reactions"]["y1"][1] == pytest.approx(area * stress / 1.5, rel=1e-4)
    for name in ("von_mises", "nodal_von_mises"):
        assert outcome.open().field(name) == pytest.approx(stress, rel=1e-3)
    lost = quad(lambda u: erf((Um - u) / w) / 2, 0, Um)[0]
    assert outcome.summary["dissipated_energy"] == pytest.approx(area * lost, rel=1e-3)
    stored = quad(lambda u: 1 - erf((Um - u) / w) / 2, 0, U)[0]
    assert outcome.summary["energy"] == pytest.approx(area * stored, rel=1e-3)


@pytest.mark.parametrize("model", ["solid", "plane_stress"])
def test_relaxation_with_one_saved_step(model):
    deck, area = pulled(model, RUBBER | PRONY, [[0, 0], [1, 1], [2, 1]], end=2, count=1)
    exact = relaxed_force(lambda t: 1 + min(t, 1), 2, 0.5, 1, [1])
    found = solve(deck, grid(3 if model == "solid" else 2, 1)).measures
    assert found.reactions["y1"][1] == pytest.approx(area * exact, rel=2e-3)


def test_long_term_moduli_are_what_remains_however_long_the_hold():
    material = RUBBER | PRONY | {"moduli": "long_term"}
    deck, _ = pulled("axisymmetric", material, [[0, 0], [1, 1]], end=1e6, at=[1])
    solved = solve(deck, grid(2, 1))
    assert solved.measures.reactions["y1"][1] == pytest.approx(np.pi * 1.75, rel=1e-4)
    solved.steps = [step for step in solved.steps if step.solution.state.t <= 1]
    exact = 2 * relaxed_force(lambda t: 1 + t, 1, 0.5, 1, None)
    assert solved.measures.reactions["y1"][1] == pytest.approx(np.pi * exact, rel=2e-3)


def test_creep_under_a_sudden_load_in_plane_strain():
    conditions = {"boundary": ["x0", "y0"], "symmetry": True}, {"boundary": "y1", "traction": [0, "1e-4 + 0*t"]}
    material = RUBBER | {"prony": [{"g": 0.8, "tau": 1}]}
    solved = solve(box_deck(2, *conditions, material=material, load_steps={"end": 4, "count": 1}), grid(2, 1))
    compliance = (1 - 0.8 * np.exp(-0.2 * 4)) / 0.2
    assert solved.measures.displacements["y1"][1] == pytest.approx(1e-4 / 4 * compliance, rel=3e-3)


def test_a_relaxed_body_is_as_stiff_as_an_elastic_one_with_the_long_term_moduli():
    relaxed = RUBBER | {"prony": [{"g": 0.9, "tau": 1e-7}], "moduli": "long_term"}
    forces = [solve(squeezed(2, material=law), grid(2, 2)).measures.reactions["x1"] for law in (RUBBER, relaxed)]
    assert forces[1] == pytest.approx(forces[0], rel=3e-3)


def test_softening_under_a_plate_is_restarted_and_does_not_depend_on_the_steps(tmp_path):
    plate = {"plane": {"point": [0, 1], "normal": [0, -1]}, "displacement": [0, "-0.4*min(t, 2 - t)"]}
    keys = {"rigid_bodies": {"plate": plate}, "contact": [{"boundary": "y1", "with": "plate"}]}
    deck = box_deck(2, {"boundary": "y0", "displacement": [0, 0]}, size=1, material=RUBBER | MULLINS, **keys)
    whole = hhosolve.run(deck | {"load_steps": {"end": 1.4, "count": 1}}, tmp_path / "whole").summary
    hhosolve.run(deck | {"load_steps": {"end": 1, "count": 3}}, tmp_path / "parts")
    parts = hhosolve.run(deck | {"load_steps": {"end": 1.4, "count": 1}}, tmp_path / "parts", restart=True).summary
    assert parts["contacts"]["plate"]["force"] == pytest.approx(whole["contacts"]["plate"]["force"], rel=2e-3)
    assert parts["dissipated_energy"] == pytest.approx(whole["dissipated_energy"], rel=5e-3)
    assert whole["dissipated_energy"] > 0.1 * whole["energy"]
