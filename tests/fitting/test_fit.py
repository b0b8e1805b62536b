"""Fits recover the constants of closed forms, and their blocks reproduce the curves through the solver."""

import json

import numpy as np
import pytest
import yaml
from click.testing import CliRunner
from scipy.special import erf
from toolkit import box_deck, grid, solve

import hhosolve
from hhosolve.cli import commands
from hhosolve.fitting.families import families

THINNING = {"uniaxial": 0.5, "equibiaxial": 2, "planar": 1}
S = np.linspace(1, 3, 15)


def ogden(mode, s, mu, alpha):
    return sum(2 * m / a * (s**a - s ** (-THINNING[mode] * a)) / s for m, a in zip(mu, alpha, strict=True))


def in_all_modes(stress):
    return {mode: (S, stress(mode)) for mode in THINNING}


def test_ogden_is_found_with_no_guess_and_alike_each_time():
    data = in_all_modes(lambda mode: ogden(mode, S, [0.4, 0.02, 0.003], [1.4, -2, 5.5]))
    first, second = (hhosolve.fit(**data, law="ogden") for _ in range(2))
    assert first.summary == second.summary
    assert first.constants["alpha"] == pytest.approx([1.4, -2, 5.5], rel=1e-3)
    assert first.summary["rms"] < 1e-5 and first.summary["stable"] and not first.warnings


def test_a_law_without_a_family_is_an_error():
    with pytest.raises(hhosolve.InputError, match="'cavitation' cannot be fitted"):
        families("cavitation", None)


def test_the_ranking_recommends_the_law_behind_the_data():
    def gent(mode):
        x = S**2 + S ** (2 * THINNING[mode] - 2) + S ** (-2 * THINNING[mode]) - 3
        return ogden(mode, S, [0.5], [2]) / (1 - x / 30)

    found = hhosolve.fit(**in_all_modes(gent))
    assert found.law == "gent"
    assert (found.constants["mu"], found.constants["Jm"]) == pytest.approx((0.5, 30), rel=1e-5)


def test_stable_constants_are_preferred_unless_they_miss_the_data():
    near = hhosolve.fit((S, ogden("uniaxial", S, [1, -0.15], [2, -2])), law="mooney_rivlin")
    assert near.summary["stable"] and "closest stable" in " ".join(near.notes)
    assert "uniaxial data alone" in near.warnings[0]
    far = hhosolve.fit(**in_all_modes(lambda mode: ogden(mode, S, [1, -0.1], [2, -2])), law="mooney_rivlin")
    assert not far.summary["stable"] and "Drucker" in far.warnings[0]
    # In equibiaxial tension, stability ends where the second derivative of W along the test changes sign.
    s = np.linspace(1, 3, 4001)
    second = s**2 - 0.1 * s**-2, s**-4 - 0.1 * s**4  # the second derivatives by each logarithmic strain, over 2
    limit = s[np.argmax(second[0] + 2 * second[1] < 0)]
    assert far.summary["stability"]["equibiaxial"][1] == pytest.approx(limit, rel=5e-3)


def test_a_compressible_fit_is_reproduced_by_the_solver():
    J = np.linspace(1, 0.85, 9)
    pressure = 40 * (1 - J) + 4 * (1 - J) ** 3 / 0.01
    found = hhosolve.fit((S, ogden("uniaxial", S, [1], [2])), volumetric=(J, pressure))
    assert (found.constants["bulk"], found.constants["D2"]) == pytest.approx((40, 0.01))
    assert found.summary["relative_rms"] < 0.01
    conditions = {"boundary": ["x0", "y0"], "symmetry": True}, {"boundary": "x1", "displacement": {"x": 1.5}}
    deck = box_deck(2, *conditions, material=found.material)
    for mode, model in (("uniaxial", "plane_stress"), ("planar", "plane_strain")):
        force = solve(deck | {"model": model}, grid(2, 1)).measures.reactions["x1"][0]
        assert force == pytest.approx(found.stress(mode, 2.5)[0], rel=1e-6)


def test_mullins_constants_from_cycles():
    s = np.interp(np.linspace(0, 6, 121), range(7), [1, 1.6, 1, 2.2, 1, 3, 1])
    U = 0.5 * (s**2 + 2 / s - 3)
    Um = np.maximum.accumulate(U)
    stress = (s - s**-2) * (1 - erf((Um - U) / (0.2 + 0.3 * Um)) / 2.5)
    found = hhosolve.fit((s, stress), law="neo_hookean")
    assert found.constants["C10"] == pytest.approx(0.5)
    assert found.constants["mullins"] == pytest.approx({"r": 2.5, "m": 0.2, "beta": 0.3}, rel=1e-3)
    assert found.summary["rms"] < 1e-5


@pytest.mark.parametrize("order", [np.arange(40), np.arange(40)[::-1], np.random.default_rng(0).permutation(40)])
def test_rows_in_any_order_are_not_taken_for_cycles(order):
    s = np.linspace(0.6, 3, 40)[order]
    assert hhosolve.fit((s, s - s**-2), law="neo_hookean").material.keys() == {"law", "C10", "bulk"}


@pytest.mark.parametrize("ramp", [0, 0.5])
def test_prony_terms_from_a_relaxation(ramp):
    g, tau, t = np.array([0.3, 0.2]), np.array([0.4, 12]), np.linspace(0, 100, 2001)
    if ramp:
        loaded = np.minimum(t, ramp)[:, None]
        force = (
            0.5 * loaded[:, 0] + (np.exp((loaded - t[:, None]) / tau) - np.exp(-t[:, None] / tau)) @ (g * tau)
        ) / ramp
    else:
        force = 0.5 + np.exp(-t[:, None] / tau) @ g
    terms = hhosolve.fit(relaxation=(t, 7 * force)).constants["prony"]
    np.testing.assert_allclose([[term["g"], term["tau"]] for term in terms], np.transpose([g, tau]), rtol=2e-3)


def test_hardness_gives_an_estimate_with_its_caveat():
    found = hhosolve.fit(shore_a=50, unit="kPa")
    assert 6 * found.constants["C10"] == pytest.approx(2456, rel=2e-3)
    assert "Gent" in found.warnings[0] and "rough" in found.warnings[0]


def test_the_command_writes_a_block_for_a_deck_and_loses_no_file(tmp_path):
    file, out = tmp_path / "pull.csv", tmp_path / "out"
    np.savetxt(file, np.transpose([20 * (S - 1), 8 * (S - S**-2)]), delimiter=",", header="Travel (mm),Force (N)")
    words = ["fit", "--uniaxial", str(file), "--law", "Neo-Hookean", "--length", "uniaxial=20", "--area", "8"]
    (out / "previous").mkdir(parents=True)
    (out / "material.yaml").write_text("mine")
    refused = CliRunner().invoke(commands, [*words, "-o", str(out)])
    assert refused.exit_code == 2 and (out / "material.yaml").read_text() == "mine"
    (out / "material.yaml").write_text("# Written by hhosolve fit. And edited since")
    done = CliRunner().invoke(commands, [*words, "-o", str(out)])
    assert done.exit_code == 0 and "area of 8 mm^2" in done.output
    assert "edited" in (out / "previous/1/material.yaml").read_text()
    summary = json.loads((out / "summary.json").read_text())
    assert summary["constants"]["C10"] == pytest.approx(0.5) and summary["unit"] == "MPa"
    assert yaml.safe_load((out / "material.yaml").read_text()) == {
        "material": {"law": "neo_hookean"} | summary["constants"]
    }
    assert (out / "fit.png").read_bytes().startswith(b"\x89PNG")
