"""One suite of properties for every law, and closed forms through the whole solver."""

from dataclasses import fields

import numpy as np
import pytest
from scipy.spatial.transform import Rotation
from toolkit import box_deck, grid, solve, squeezed

import hhosolve
from hhosolve.deck import load_deck
from hhosolve.deck.laws import LAWS as RECORDS
from hhosolve.deck.laws import POWERS, BulkLaw, LameLaw
from hhosolve.errors import InputError
from hhosolve.model.materials import build_law, law_of_constants, law_warnings, record_warnings
from hhosolve.postprocess.fields import cell_fields


def series(I1):
    terms = enumerate((1 / 2, 1 / 20, 11 / 1050, 19 / 7000, 519 / 673750), start=1)
    return sum(c * 3.0 ** (2 - 2 * n) * (I1**n - 3**n) for n, c in terms)


# Each law for a bulk modulus K, and its energy at J = 1 in the invariants and the principal stretches.
LAWS = {
    "neo_hookean": (lambda K: {"mu": 1, "lambda": K}, lambda I1, I2, s: (I1 - 3) / 2),
    "neo_hookean theta": (lambda K: {"mu": 1, "lambda": K, "theta": "(J - 1/J)/2"}, lambda I1, I2, s: (I1 - 3) / 2),
    "cavitation": (lambda K: {"mu": 1, "lambda": K, "stress_free": True}, lambda I1, I2, s: 2 * (I1 / 3) ** 0.75 - 2),
    "saint_venant_kirchhoff": (lambda K: {"mu": 1, "lambda": K}, None),
    "mooney_rivlin": (lambda K: {"C10": 0.4, "C01": 0.1, "bulk": K}, lambda I1, I2, s: 0.4 * (I1 - 3) + (I2 - 3) / 10),
    "yeoh": (
        lambda K: {"C10": 0.5, "C20": -0.02, "C30": 0.01, "D1": 2 / K},
        lambda I1, I2, s: 0.5 * (I1 - 3) - 0.02 * (I1 - 3) ** 2 + 0.01 * (I1 - 3) ** 3,
    ),
    "neo_hookean abaqus": (lambda K: {"C10": 0.5, "D1": 2 / K}, lambda I1, I2, s: (I1 - 3) / 2),
    "polynomial": (
        lambda K: {"C10": 0.4, "C01": 0.1, "C11": 0.02, "C02": 0.01, "C21": 0.003, "bulk": K, "D2": 0.5, "D3": 0.2},
        lambda I1, I2, s: 0.4 * (I1 - 3) + (I2 - 3) * (0.1 + 0.02 * (I1 - 3) + (I2 - 3) / 100 + 0.003 * (I1 - 3) ** 2),
    ),
    "formula stretches": (
        lambda K: {
            "energy": "(lambda1bar^3 + lambda2bar^3 + lambda3bar^3 - 3)*(2/9 + (I1bar - 3)/10)"
            " + (log(lambda1/lambda2)^2 + log(lambda2/lambda3)^2 + log(lambda3/lambda1)^2)/30",
            "volumetric": f"{K}/2*(J - 1)^2",
        },
        lambda I1, I2, s: (sum(s**3) - 3) * (2 / 9 + (I1 - 3) / 10) + sum(np.log(s / np.roll(s, 1)) ** 2) / 30,
    ),
    "ogden": (
        lambda K: {"mu": [0.9, 0.1], "alpha": [2.5, -2], "bulk": K},
        lambda I1, I2, s: 1.8 / 2.5**2 * (sum(s**2.5) - 3) + 0.2 / 4 * (sum(s**-2) - 3),
    ),
    "arruda_boyce": (lambda K: {"mu": 1, "lambda_m": 3, "bulk": K}, lambda I1, I2, s: series(I1)),
    "gent": (lambda K: {"mu": 1, "Jm": 20, "bulk": K}, lambda I1, I2, s: -10 * np.log(1 - (I1 - 3) / 20)),
    "formula": (
        lambda K: {"energy": "(I1bar - 3)/2 + (I1bar - 3)*(I2bar - 3)/10", "volumetric": f"{K}*(J - 1 - log(J))"},
        lambda I1, I2, s: (I1 - 3) / 2 + (I1 - 3) * (I2 - 3) / 10,
    ),
    "formula fibres": (
        lambda K: {"energy": "(I1 - 3)/2 - log(J) + (C11 + C12 - 1)^2 + C23*C32*I2", "volumetric": f"{K}*(J - 1)^2"},
        None,
    ),
}
every_law = pytest.mark.parametrize("name", LAWS)
closed_form = pytest.mark.parametrize("name", [name for name, (_, energy) in LAWS.items() if energy])


def material(name, bulk):
    return {"law": name.split()[0], **LAWS[name][0](bulk)}


def law_of(record):
    deck = load_deck(squeezed(3, material=record)).deck
    return build_law(deck.material[0], deck)


def deformations(dim):
    """A general one, then ones with two and with three equal stretches, and the identity."""
    general = np.eye(dim) + 0.25 * np.random.default_rng(1).uniform(-1, 1, (dim, dim))
    return np.stack([general, np.diag([1.3, 1.3, 0.7][-dim:]), 1.1 * np.eye(dim), np.eye(dim)], axis=-1)


def test_the_suite_covers_every_law():
    assert {name.split()[0] for name in LAWS} == set(RECORDS)


@pytest.mark.parametrize("name", sorted(RECORDS.keys() - {"neo_hookean", "formula"}))
def test_a_law_takes_every_constant_of_its_record(name):
    converted = {*BulkLaw.model_fields, *LameLaw.model_fields, *POWERS, "classic_mu"}
    taken = {constant.name for constant in fields(law_of(material(name, 7)))}
    assert RECORDS[name].model_fields.keys() - converted <= taken


def test_a_record_without_an_energy_is_an_error():
    class Unwritten(BulkLaw):
        pass

    with pytest.raises(NotImplementedError, match="add the class Unwritten"):
        law_of_constants(Unwritten.model_validate({"law": "unwritten", "bulk": 1}))


@every_law
@pytest.mark.parametrize("dim", [2, 3])
def test_stress_and_tangent_are_derivatives(name, dim):
    law, F, h = law_of(material(name, 7)), deformations(dim), 1e-6
    here = law.respond(F)
    for i, j in np.ndindex(dim, dim):
        dF = np.zeros_like(F)
        dF[i, j] = h
        up, down = law.respond(F + dF), law.respond(F - dF)
        np.testing.assert_allclose((up.energy - down.energy) / (2 * h), here.stress[i, j], atol=1e-7)
        change = (up.stress - down.stress)[:dim, :dim] / (2 * h)
        np.testing.assert_allclose(change, here.tangent[:, :, i, j], atol=1e-6)


@every_law
def test_frame_indifference(name):
    law, F, Q = law_of(material(name, 7)), deformations(3), Rotation.from_rotvec([0.4, -1.1, 2.0]).as_matrix()
    plain, turned = law.respond(F), law.respond(np.einsum("ik,kjp->ijp", Q, F))
    np.testing.assert_allclose(turned.energy, plain.energy, atol=1e-12)
    np.testing.assert_allclose(turned.stress, np.einsum("ik,kjp->ijp", Q, plain.stress), atol=1e-11)


@every_law
def test_rest_is_free_of_energy_and_stress(name):
    law = law_of(material(name, 7))
    assert np.abs(law.at_rest.energy).max() < 1e-14
    assert np.abs(law.at_rest.stress).max() < 1e-14
    assert law_warnings(name, law) == []


@pytest.mark.parametrize(
    "name", ["mooney_rivlin", "yeoh", "polynomial", "neo_hookean abaqus", "ogden", "gent", "formula"]
)
def test_moduli_at_rest(name):
    law = law_of(material(name, 7))
    assert (law.shear_modulus, law.bulk_modulus) == pytest.approx((1, 7))


@every_law
def test_2d_is_plane_strain(name):
    law, F = law_of(material(name, 7)), deformations(2)
    embedded = np.zeros((3, 3, F.shape[2]))
    embedded[:2, :2], embedded[2, 2] = F, 1
    flat, solid = law.respond(F), law.respond(embedded)
    np.testing.assert_allclose(flat.energy, solid.energy, atol=1e-14)
    np.testing.assert_allclose(flat.stress, solid.stress, atol=1e-13)
    np.testing.assert_allclose(flat.tangent, solid.tangent[:2, :2, :2, :2], atol=1e-12)


def test_the_printed_cavitation_law_is_stressed_at_rest():
    law = law_of({"law": "cavitation", "mu": 2, "lambda": 1})
    np.testing.assert_allclose(law.at_rest.stress[..., 0], 2 * (3**-0.5 - 1) * np.eye(3))
    assert "not stress-free" in law_warnings("cavitation", law)[0]


def test_higher_volumetric_terms():
    law = law_of({"law": "yeoh", "C10": 1, "D1": 0.1, "D2": 0.05, "D3": 0.02})
    energy = law.respond(0.8 ** (1 / 3) * np.eye(3)[..., None]).energy
    assert energy == pytest.approx(0.2**2 / 0.1 + 0.2**4 / 0.05 + 0.2**6 / 0.02)


def test_ogden_in_the_classic_form():
    mu, alpha, s = np.array([0.63, 0.0012, -0.01]), np.array([1.3, 5, -2]), np.array([2, 0.8, 0.625])
    constants = {"law": "ogden", "alpha": alpha.tolist(), "bulk": 9}
    energy = law_of(constants | {"classic_mu": mu.tolist()}).respond(np.diag(s)[..., None]).energy
    assert energy == pytest.approx(sum(mu / alpha * ((s[:, None] ** alpha).sum(axis=0) - 3)))
    for key, hints in (("mu", 1), ("classic_mu", 0)):
        record = load_deck(squeezed(3, material=constants | {key: mu.tolist()})).deck.material[0]
        assert sum("classic_mu" in warning for warning in record_warnings(record)) == hints


def test_stretches_must_be_treated_alike_unless_they_are_parameters():
    law = {"law": "formula", "energy": "lambda1*(I1bar - 3)", "volumetric": "(J - 1)^2"}
    with pytest.raises(InputError, match="all three alike"):
        law_of(law)
    deck = load_deck(squeezed(3, material=law, parameters={"lambda1": 2})).deck
    assert build_law(deck.material[0], deck).shear_modulus == pytest.approx(4)


@pytest.mark.parametrize(("travel", "warned"), [(0.3, False), (2.5, True)])
def test_a_run_warns_when_it_passes_an_unstable_range(travel, warned, tmp_path):
    law = {"law": "yeoh", "C10": 0.5, "C20": -0.1, "C30": 0.01, "bulk": 1e4}
    pull = {"boundary": "x1", "displacement": {"x": travel}}
    deck = box_deck(2, {"boundary": ["x0", "y0"], "symmetry": True}, pull, size=2, material=law, model="plane_stress")
    found = [text for text in hhosolve.run(deck, tmp_path).summary["warnings"] if "Drucker" in text]
    assert len(found) == warned
    # In uniaxial tension, stability ends where the true stress peaks.
    s = np.linspace(1, 2, 2001)
    x = s**2 + 2 / s - 3
    peak = s[np.argmax(np.diff((s**2 - 1 / s) * (0.5 - 0.2 * x + 0.03 * x**2)) < 0)]
    assert all(f"{peak:.3g} in uniaxial" in text for text in found)


def test_a_formula_that_would_lock_is_warned_of():
    law = law_of({"law": "formula", "energy": "I1bar - 3 + 1000*(J - 1)^2"})
    assert "volumetric" in law_warnings("formula", law)[0]


def test_a_bulk_modulus_beyond_round_off_is_warned_of():
    assert "round-off" in law_warnings("gent", law_of(material("gent", 1e12)))[0]


def force(name, stretches, at):
    """The slope of the incompressible energy along a path of principal stretches."""

    def energy(value):
        s = np.array(stretches(value))
        return LAWS[name][1](sum(s**2), sum(s**-2), s)

    return (energy(at + 1e-6) - energy(at - 1e-6)) / 2e-6


MIRRORS = {"boundary": ["x0", "y0", "z0"], "symmetry": True}


@closed_form
def test_uniaxial(name):
    deck = box_deck(3, MIRRORS, {"boundary": "x1", "displacement": {"x": 0.6}}, material=material(name, 1e6))
    found = solve(deck, grid(3, 1)).measures
    assert found.reactions["x1"][0] == pytest.approx(force(name, lambda s: (s, s**-0.5, s**-0.5), 1.6), rel=1e-4)
    s = np.array([1.6, 1.6**-0.5, 1.6**-0.5])
    assert found.energy == pytest.approx(LAWS[name][1](sum(s**2), sum(s**-2), s), rel=1e-4)


@closed_form
def test_equibiaxial(name):
    pulls = [{"boundary": f"{axis}1", "displacement": {axis: 0.3}} for axis in "xy"]
    found = solve(box_deck(3, MIRRORS, *pulls, material=material(name, 1e6)), grid(3, 1)).measures
    assert 2 * found.reactions["y1"][1] == pytest.approx(force(name, lambda s: (s, s, s**-2), 1.3), rel=1e-4)


@closed_form
def test_simple_shear(name):
    def stretches(gamma):
        largest = gamma / 2 + np.sqrt(1 + gamma**2 / 4)
        return largest, 1 / largest, 1.0

    sheared = {"boundary": ["x0", "x1", "y0", "y1"], "displacement": ["0.8*y", 0]}
    found = solve(box_deck(2, sheared, material=material(name, 100)), grid(2, 2)).measures
    assert found.reactions["y1"][0] == pytest.approx(force(name, stretches, 0.8), rel=1e-6)


def test_saint_venant_kirchhoff_in_uniaxial_stress_with_every_field():
    law = {"law": "saint_venant_kirchhoff", "E": 5, "nu": 0.3}
    solved = solve(box_deck(3, MIRRORS, {"boundary": "x1", "displacement": {"x": 0.2}}, material=law), grid(3, 1))
    strain = (1.2**2 - 1) / 2
    J = 1.2 * (1 - 2 * 0.3 * strain)
    sigma = 1.2**2 * 5 * strain / J
    assert solved.measures.reactions["x1"] == pytest.approx([1.2 * 5 * strain, 0, 0])
    expected = {"J": J, "von_mises": sigma, "pressure": -sigma / 3, "energy_density": 5 * strain**2 / 2}
    for name, values in cell_fields(solved.equilibrium, solved.state).items():
        assert np.abs(values - expected.get(name, np.diag([sigma, 0, 0]))).max() < 1e-7, name


@every_law
@pytest.mark.parametrize("k", [1, 2])
def test_no_law_locks_or_slows_down_when_nearly_incompressible(name, k):
    pull = 0.05 if name == "saint_venant_kirchhoff" else 0.3  # that law collapses in the corners under more
    soft, stiff = (
        solve(squeezed(2, -pull, material=material(name, K), method={"k": k}), grid(2, 5)) for K in (1e3, 1e5)
    )
    assert stiff.measures.reactions["x1"][0] == pytest.approx(soft.measures.reactions["x1"][0], rel=0.03)
    assert len(stiff.steps) == len(soft.steps) == 1
    assert stiff.iterations <= soft.iterations + 2
