"""Ranks against the serial run. They talk through shared memory and the loopback interface only."""

import importlib.util
import os
import shutil
import signal
import subprocess
import sys
from pathlib import Path

import pytest
from contact.parts import bush, dragged, hollow_box
from results.checks import read_summary
from toolkit import HHOSOLVE, box_deck, command, squeezed, write

import hhosolve

HAS_MPI = shutil.which("mpirun") and all(map(importlib.util.find_spec, ("mpi4py", "petsc4py")))
pytestmark = pytest.mark.skipif(
    not HAS_MPI and not os.environ.get("HHOSOLVE_REQUIRE_MPI"), reason="needs mpirun, mpi4py and petsc4py (docs/mpi.md)"
)


@pytest.fixture(autouse=True)
def local_open_mpi(monkeypatch):
    for name, value in {
        "ALLOW_RUN_AS_ROOT": "1",
        "ALLOW_RUN_AS_ROOT_CONFIRM": "1",
        "MCA_rmaps_base_oversubscribe": "1",
        "MCA_hwloc_base_binding_policy": "none",
        "MCA_mpi_yield_when_idle": "1",
        "MCA_pml": "ob1",
        "MCA_btl": "self,vader",
        "MCA_oob_tcp_if_include": "lo",
    }.items():
        monkeypatch.setenv(f"OMPI_{name}", value)


def on_ranks(ranks, deck, *options):
    return command("run", deck, "--set", "solver.backend=petsc", *options, before=("mpirun", "-n", str(ranks)))


def assert_all_agree(ranks, folder, *decks, backend="petsc", first="pass"):
    """One launch solves all the decks, since a launch takes longer than a small solve."""
    paths = []
    for number, deck in enumerate(decks):
        (folder / str(number)).mkdir()
        paths.append(write(folder / str(number), deck))
    code = (
        f"import sys, hhosolve; {first}; [hhosolve.run(p, settings=['solver.backend={backend}']) for p in sys.argv[1:]]"
    )
    subprocess.run(["mpirun", "-n", str(ranks), sys.executable, "-c", code, *paths], check=True, timeout=200)
    for path in paths:
        assert_agree(path.with_suffix(".results"), hhosolve.run(path, path.with_name("serial")))


def everything(dim):
    """Two materials, automatic weights, and every kind of condition."""
    conditions = [
        {"boundary": "x0", "displacement": [0] * dim},
        {"boundary": "y0", "symmetry": True},
        {"boundary": "y1", "pressure": 0.3},
        {"boundary": "x1", "force": [0.2, 0.05, 0][:dim]},
    ]
    laws = [
        {"region": "soft", "law": "neo_hookean", "mu": 1, "lambda": 500},
        {"region": "hard", "law": "yeoh", "C10": 2, "bulk": 900},
    ]
    keys = {"material": laws, "regions": {"soft": "x < 0.51", "hard": "x > 0.51"}, "body_force": [0, -0.1, 0][:dim]}
    keys |= {"probes": {"a": [1] * dim, "b": [0.3] * dim}, "exact": {"displacement": ["0.1*x", 0, 0][:dim]}}
    return box_deck(dim, *conditions, size=0.15 * dim - 0.1, load_steps={"count": 2}, **keys)


def assert_agree(folder, serial):
    summary = read_summary(folder)
    for key in ("status", "steps", "unknowns", "nonzeros", "negative_pivots"):
        assert summary[key] == serial.summary[key]
    for key in ("energy", "min_J", "max_J", "errors"):
        assert summary.get(key, {}) == pytest.approx(serial.summary.get(key, {}), rel=1e-6)
    assert summary["estimated_error"] == pytest.approx(serial.summary["estimated_error"], rel=1e-4, abs=1e-10)
    for group in ("reactions", "moments", "probes"):
        size = max((abs(value) for vector in summary[group].values() for value in vector), default=0)
        for name, vector in serial.summary[group].items():
            assert summary[group][name] == pytest.approx(vector, abs=1e-6 * size + 1e-12)
    for name, peak in serial.summary["peaks"].items():
        assert summary["peaks"][name]["value"] == pytest.approx(peak["value"], rel=1e-5)
    for name in ("displacement", "cauchy_stress", "nodal_cauchy_stress", "min_principal_strain"):
        assert hhosolve.open_result(folder).field(name) == pytest.approx(serial.open().field(name), abs=1e-5)


def test_ranks_agree_on_a_curved_section(tmp_path):
    deck = everything(2) | {"model": "axisymmetric"}
    deck["geometry"]["shapes"].append({"cut": {"disk": {"center": [0.7, 0.6], "radius": 0.15}}})
    deck["boundary_conditions"][0] = {"boundary": "x0", "symmetry": True}
    path = write(tmp_path, deck)
    assert on_ranks(2, path).returncode == 0
    assert_agree(tmp_path / "case.results", hhosolve.run(path, tmp_path / "serial"))


def test_ranks_refine_and_restart(tmp_path):
    path = write(tmp_path, squeezed(2, -0.1, accuracy=3e-3))
    for options in ((), ("--restart", "--set", "accuracy=3e-4")):
        assert on_ranks(2, path, *options).returncode == 0
    summary, serial = read_summary(tmp_path / "case.results"), hhosolve.run(path, tmp_path / "serial").summary
    assert summary["estimated_error"] < 3e-4
    assert summary["refinements"] > serial["refinements"] > 0
    assert summary["energy"] == pytest.approx(serial["energy"], rel=4e-3)


def test_two_ranks_agree_with_the_serial_run_for_every_method(tmp_path):
    methods = {"name": "sHHO", "beta0": 100}, {"name": "uHHO", "gradient": "RTN+1"}, {"k": 2}
    others = [squeezed(3, -0.02, method=method, size=0.7) for method in methods]
    variants = {"stabilisation": "HDG"}, {"cell_degree": 0}, {"cell_degree": 2}
    others += [squeezed(2, -0.02, method=methods[0] | variant) for variant in variants]
    assert_all_agree(2, tmp_path, everything(3), *others)


def test_the_multilevel_solver_on_ranks_agrees_with_the_direct_one(tmp_path):
    """It may not fall back, and the last body buckles."""
    fixed, clamp = {"method": {"beta0": 200}, "load_steps": {"count": 1}}, {"boundary": "x0", "displacement": [0, 0]}
    strut = box_deck(2, clamp, {"boundary": "x1", "displacement": [-0.025, 0]}, **fixed)
    strut["geometry"] = {"shapes": [{"rectangle": {"min": [0, 0], "max": [1, 0.07]}}], "size": 0.05}
    strut |= {"boundaries": {"x0": "x == 0", "x1": "x == 1"}, "load_steps": {"count": 1, "adaptive": False}}
    decks = everything(3) | fixed, squeezed(3, -0.02, method={"k": 2, "beta0": 200}, size=0.7), strut
    choice = "import hhosolve.linalg.petsc as p; p.PetscSolver = None"
    assert_all_agree(2, tmp_path, *decks, backend="multilevel", first=choice)
    assert read_summary(tmp_path / "2" / "case.results")["negative_pivots"] == 1


def test_ranks_write_the_same_surface_and_see_the_same_crossing(tmp_path):
    """A plate presses on the right block, which no contact keeps out of the left one."""
    blocks = [{"rectangle": {"min": [x, 0.1 * x], "max": [x + 1, 1 - 0.1 * x]}} for x in (0, 1.1)]
    deck = box_deck(2, {"boundary": "x0", "displacement": [0, 0]}, {"boundary": "under", "displacement": [-0.2, 0]})
    deck |= {"geometry": {"shapes": blocks, "size": 0.3}, "contact": [{"boundary": "end", "with": "plate"}]}
    deck["boundaries"] = {"x0": "x == 0", "under": "y == 0.11", "end": "x == 2.1"}
    deck["rigid_bodies"] = {"plate": {"plane": {"point": [2.3, 1], "normal": [-1, -0.2]}, "displacement": [-0.5, 0]}}
    path = write(tmp_path, deck)
    assert on_ranks(2, path).returncode == 0
    shared, serial = hhosolve.open_result(tmp_path / "case.results"), hhosolve.run(path, tmp_path / "serial").open()
    assert "needs contact" in serial.summary["warnings"][-1]
    assert shared.summary["warnings"][-1][:80] == serial.summary["warnings"][-1][:80]
    assert serial.surface().fields["contact_pressure"].max() > 0
    for name, values in serial.surface().fields.items():
        assert shared.surface().fields[name] == pytest.approx(values, abs=1e-5)


def test_ranks_agree_on_rigid_bodies_friction_and_a_cavity(tmp_path):
    decks = (
        dragged(drag=[(0, 0), (1, 0.1)], count=1, size=1),
        hollow_box(2, {"volume_change": 0.1}),
        bush(0.8, force=[1, 0], moment=2),
    )
    assert_all_agree(2, tmp_path, *decks)


def test_ranks_count_the_same_negative_pivots(tmp_path):
    shrink = {"boundary": ["x0", "x1", "y0", "y1"], "displacement": ["-0.05*x", "-0.05*y"]}
    deck = write(
        tmp_path, box_deck(2, shrink, method={"name": "sHHO", "beta0": 1}, load_steps={"count": 1, "adaptive": False})
    )
    done = on_ranks(2, deck)
    assert (done.returncode, done.stdout.count("converged")) == (0, 1), done.stderr
    assert read_summary(tmp_path / "case.results")["negative_pivots"] > 0
    assert_agree(tmp_path / "case.results", hhosolve.run(deck, tmp_path / "serial"))


def test_restarts_from_2_ranks_to_1_and_on_to_3(tmp_path):
    def deck(end):
        return write(tmp_path, squeezed(2, 0.1 * end, size=0.2, load_steps={"end": end, "count": end}))

    assert on_ranks(2, deck(1)).returncode == 0
    hhosolve.run(deck(2), restart=True)
    assert on_ranks(3, deck(3), "--restart").returncode == 0
    assert_agree(tmp_path / "case.results", hhosolve.run(deck(3), tmp_path / "serial"))


def test_a_history_goes_on_from_two_ranks_to_one(tmp_path):
    def deck(end):
        history = {"mullins": {"r": 2, "m": 0.01}, "prony": [{"g": 0.5, "tau": 50}]}
        laws = [{"region": "soft", "law": "yeoh", "C10": 1, "bulk": 900} | history, everything(2)["material"][1]]
        whole = squeezed(2, material=laws, regions={"soft": "x < 0.3", "hard": "x >= 0.3"}, size=0.3)
        whole["boundary_conditions"][1]["displacement"] = ["0.1*min(t, 2 - t)", 0]
        return write(tmp_path, whole | {"load_steps": {"end": end, "at": [1]}})

    assert on_ranks(2, deck(1)).returncode == 0
    parts, whole = hhosolve.run(deck(1.5), restart=True), hhosolve.run(deck(1.5), tmp_path / "serial")
    assert parts.summary["dissipated_energy"] == pytest.approx(whole.summary["dissipated_energy"], rel=1e-6)
    assert_agree(parts.directory, whole)


def test_options_choose_another_solver(tmp_path):
    deck = write(tmp_path, squeezed(2, size=0.2, material={"law": "neo_hookean", "mu": 1, "lambda": 2}))
    done = on_ranks(2, deck, "--set", "solver.petsc_options={ksp_type: cg, pc_type: gamg}")
    assert "cg with gamg" in done.stdout
    summary, serial = read_summary(tmp_path / "case.results"), hhosolve.run(deck, tmp_path / "serial").summary
    assert summary["negative_pivots"] is None
    assert summary["reactions"]["x1"] == pytest.approx(serial["reactions"]["x1"], abs=1e-5)


@pytest.mark.parametrize(
    ("options", "code", "words"),
    [
        (["--set", "contact=[{boundary: all, with: self}]"], 2, "run on one rank"),
        (["--set", "solver.petsc_options.pc_type=wishful"], 2, "wishful"),
        (
            ["--set", "boundary_conditions=[{boundary: all, displacement: [-2*x, 0]}]", "--set", "solver.min_step=0.1"],
            3,
            "The run stopped",
        ),
    ],
)
def test_a_failure_gives_one_message_and_no_hang(tmp_path, options, code, words):
    done = on_ranks(2, write(tmp_path, squeezed(2)), *options)
    assert (done.returncode, done.stderr.count(words)) == (code, 1)
    assert "Traceback" not in done.stderr


@pytest.mark.skipif(sys.platform != "linux", reason="finds the ranks in /proc")
def test_ctrl_c_on_one_rank_stops_all(tmp_path):
    deck = write(tmp_path, squeezed(2, load_steps={"count": 2000}))
    pipes = {"stdout": subprocess.PIPE, "stderr": subprocess.PIPE, "text": True}
    with subprocess.Popen(["mpirun", "-n", "2", *HHOSOLVE, "run", deck], **pipes) as launcher:
        next(line for line in launcher.stdout if line.startswith("t = "))
        ranks = [
            pid for path in Path(f"/proc/{launcher.pid}/task").glob("*/children") for pid in path.read_text().split()
        ]
        os.kill(int(ranks[-1]), signal.SIGINT)
        errors = launcher.communicate(timeout=60)[1]
    assert (launcher.returncode, errors.count("Interrupted")) == (130, 1)
    assert read_summary(tmp_path / "case.results")["status"] == "interrupted"
