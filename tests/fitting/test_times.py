"""Tests with times. The records come from the solver's own law, one step to a row."""

import os

import numpy as np
import pytest
from click.testing import CliRunner

import hhosolve
from hhosolve.cli import commands
from hhosolve.deck.laws import LAWS
from hhosolve.fitting.block import Block
from hhosolve.materials.inelastic import Dissipative, LawInStep
from hhosolve.materials.strain import Strain
from hhosolve.model.materials import record_warnings

PRONY = [{"g": 0.2, "tau": 5}, {"g": 0.2, "tau": 100}]
VISCOUS = {"C10": 0.3, "bulk": 1e4, "moduli": "long_term", "prony": PRONY}
MULLINS = {"mullins": {"r": 2.5, "m": 0.2, "beta": 0.3}}
HOLD = np.concatenate([np.linspace(0, 12, 121), np.geomspace(12.2, 1000, 150)])
CYCLES = np.linspace(0, 100, 201)
STRETCHES = np.interp(CYCLES, [0, 10, 18, 35, 50, 75, 100], [1, 1.5, 1.1, 2, 1.2, 2.5, 1.2])


def record(constants, stretch, time, law="neo_hookean", mode="uniaxial"):
    return hhosolve.fitting.Fit([], None, False, law, constants).stress(mode, stretch, time)


def table(found):
    return [[term["g"], term["tau"]] for term in found.constants["prony"]]


def saved(path, head, *columns):
    np.savetxt(path, np.transpose(columns), delimiter=",", header=head, comments="")
    return path


@pytest.mark.parametrize("mode", ["uniaxial", "equibiaxial", "planar", "simple_shear"])
def test_the_curves_are_those_of_the_solver_s_steps(mode):
    constants = VISCOUS | MULLINS | {"C01": 0.1}
    block, time, x = Block.of("mooney_rivlin", constants, False), CYCLES[::20], STRETCHES[::20] + 0.1
    law = Dissipative(block.law, block.mullins, block.prony, 1 / block.prony.lasting)
    history, expected = np.zeros((law.size, 1)), []
    for s, dt in zip(x, np.diff(time, prepend=0), strict=True):
        second = {"uniaxial": s**-0.5, "equibiaxial": s}.get(mode, 1)
        F = np.diag([s, second, 1 / (s * second)])
        F = np.array([[1, s, 0], [0, 1, 0], [0, 0, 1]]) if mode == "simple_shear" else F
        step = LawInStep(law, history, dt)
        tau = step.respond(F[..., None]).stress[..., 0] @ F.T
        expected.append(tau[0, 1] if mode == "simple_shear" else (tau[0, 0] - tau[2, 2]) / s)
        history = step.advanced(Strain(F[..., None]))
    np.testing.assert_allclose(record(constants, x, time, "mooney_rivlin", mode), expected, rtol=1e-8)


@pytest.mark.parametrize("frequency", [0, 3])
def test_a_ringing_load_cell_gives_no_term(frequency):
    force, since = record(VISCOUS, 1 + 0.005 * np.minimum(HOLD, 10), HOLD), HOLD - 10
    force *= 1 + 0.02 * (since >= 0) * np.exp(-np.abs(since) / 0.4) * np.cos(2 * np.pi * frequency * since)
    found = hhosolve.fit(relaxation=(HOLD, force))
    np.testing.assert_allclose(table(found), [[0.2, 5], [0.2, 100]], rtol=0.03)
    assert not found.warnings


def test_an_uneven_ramp_to_a_large_strain_is_followed_whatever_the_law(tmp_path):
    stretch = 2 - np.cos(np.pi * np.minimum(HOLD / 10, 1))
    force = 8 * record(VISCOUS | {"C20": 0.03}, stretch, HOLD, "yeoh")
    columns = np.append(HOLD, [1001, 1002]), np.append(25 * (stretch - 1), [25, 0]), np.append(force, [3, 0])
    found = hhosolve.fit(relaxation=saved(tmp_path / "a.csv", "Time (s),Travel (mm),Load (N)", *columns), length=25)
    np.testing.assert_allclose(table(found), [[0.2, 5], [0.2, 100]], rtol=5e-3)
    assert "rows after the hold" in " ".join(found.notes)


@pytest.mark.parametrize("softening", [{}, MULLINS])
def test_cycles_and_a_hold_give_one_material(softening, tmp_path):
    constants, held = VISCOUS | softening, 1 + 0.05 * np.minimum(HOLD, 10)
    stress = record(constants, STRETCHES, CYCLES)
    cycles = saved(tmp_path / "a.csv", "Time (min),Stretch,Stress (MPa)", CYCLES / 60, STRETCHES, stress)
    hold = saved(tmp_path / "b.csv", "Time (s),Stretch,Stress (kPa)", HOLD, held, 1e3 * record(constants, held, HOLD))
    found = hhosolve.fit(cycles, relaxation=hold, law="neo_hookean")
    assert found.constants["C10"] == pytest.approx(0.3, rel=2e-3)
    assert found.constants.get("mullins", {}) == pytest.approx(softening.get("mullins", {}), rel=0.01)
    np.testing.assert_allclose(table(found), [[0.2, 5], [0.2, 100]], rtol=0.01)
    misses = found.stress("uniaxial", STRETCHES, CYCLES) - stress
    assert found.summary["rms"] == pytest.approx(np.sqrt(np.mean(misses**2)))
    assert found.summary["relaxation_rms"] < 1e-3 and len(found.warnings) == 1


@pytest.mark.parametrize("history", [MULLINS, {"moduli": "long_term", "prony": PRONY[:1]}])
def test_times_tell_a_viscous_loop_from_softening(history):
    constants = {"C10": 0.3, "bulk": 1e4} | history
    found = hhosolve.fit((STRETCHES, record(constants, STRETCHES, CYCLES), CYCLES), law="neo_hookean")
    assert found.constants.keys() == constants.keys()
    assert found.constants["C10"] == pytest.approx(0.3, rel=2e-3)


def test_many_growing_cycles_that_go_slack_show_a_fast_term():
    time, constants = np.linspace(0, 800, 801), VISCOUS | {"prony": [{"g": 0.4, "tau": 5}]}
    stretch = 1 + (0.3 + time / 800) * (1 - np.abs(time / 20 % 2 - 1))
    found = hhosolve.fit((stretch, record(constants, stretch, time).clip(0), time), law="neo_hookean")
    np.testing.assert_allclose(table(found), [[0.4, 5]], rtol=0.02)


def test_what_the_tests_leave_in_doubt_is_warned_of():
    held = 1 + 0.05 * np.minimum(HOLD, 10)
    hold = HOLD, 2 * record(VISCOUS, held, HOLD), held
    found = hhosolve.fit((STRETCHES, record(VISCOUS, STRETCHES, CYCLES)), relaxation=hold, law="neo_hookean")
    assert "counts that part again" in " ".join(found.warnings) and "check --moduli" in " ".join(found.warnings)
    assert found.summary["relaxation_rms"] > 0.2


def test_a_share_that_is_mostly_extrapolated_is_warned_of():
    fast = VISCOUS | {"prony": [{"g": 0.8, "tau": 3}]}
    found = hhosolve.fit(relaxation=(HOLD, record(fast, 1 + 1e-3 * np.minimum(HOLD, 10), HOLD)))
    np.testing.assert_allclose(table(found), [[0.8, 3]], rtol=0.01)
    assert "extrapolated" in found.warnings[0]


def test_simple_shear_of_a_bonded_pad(tmp_path):
    gamma = np.linspace(-1, 2, 31)
    stress = 2 * gamma * (0.4 + 2 * 0.02 * gamma**2)
    file = saved(tmp_path / "a.csv", "Displacement (mm),Force (N)", 4 * gamma, 500 * stress)
    words = f"fit --simple-shear {file} --length simple-shear=4 --area 500 --law yeoh --terms 2 -o {tmp_path / 'out'}"
    done = CliRunner().invoke(commands, words.split())
    assert done.exit_code == 0 and "C10: 0.4\n  C20: 0.02\n" in done.output


def test_a_read_only_folder_is_refused(tmp_path, monkeypatch):
    monkeypatch.setattr(os, "access", lambda path, mode: not mode & os.W_OK)  # the superuser may write anywhere
    done = CliRunner().invoke(commands, ["fit", "--shore-a", "50", "-o", str(tmp_path / "out")])
    assert done.exit_code == 2 and "read-only" in done.output


def test_prony_without_moduli_is_warned_of():
    def warnings(**keys):
        return record_warnings(LAWS["neo_hookean"].model_validate({"C10": 1, "bulk": 1e3} | keys))

    assert "relaxes to 0.6 of them" in warnings(prony=PRONY)[0]
    assert not warnings() and not warnings(prony=PRONY, moduli="instantaneous")
