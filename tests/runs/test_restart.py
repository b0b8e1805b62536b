"""Nothing is lost: restarts after kills and Ctrl-C, and results of each released format."""

import random
import shutil
import signal
import subprocess
import time
from functools import partial

import pytest
from results.checks import read_csv, read_summary, vtk_steps
from toolkit import HHOSOLVE, ROOT, squeezed, write

import hhosolve

DECK = squeezed(2, 0.3, size=0.2, load_steps={"count": 60})


@pytest.fixture(scope="module")
def undisturbed(tmp_path_factory):
    return hhosolve.run(DECK, tmp_path_factory.mktemp("undisturbed"))


def disturb(deck, how, delay):
    """Send a signal some time after the first step. Returns the exit code and the loads that were reported."""
    listen = partial(signal.signal, signal.SIGINT, signal.SIG_DFL)  # a shell's background jobs ignore SIGINT
    words = [*HHOSOLVE, "run", deck, "--restart"]
    with subprocess.Popen(words, stdout=subprocess.PIPE, text=True, preexec_fn=listen) as process:
        lines = [next(line for line in process.stdout if line.startswith("t = "))]
        time.sleep(delay)
        process.send_signal(how)
        lines += process.stdout
    return process.returncode, [float(line.split()[2]) for line in lines if line.rstrip().endswith("saved")]


def assert_same(outcome, undisturbed):
    assert outcome.summary["reactions"]["x1"] == pytest.approx(undisturbed.summary["reactions"]["x1"], rel=1e-6)
    assert list(outcome.open().times) == list(undisturbed.open().times)
    assert len(read_csv(outcome.directory / "history.csv")) == outcome.summary["steps"] == undisturbed.summary["steps"]


def test_kills_at_random_times(tmp_path, undisturbed):
    """Steps this small spend most of their time writing, so kills land there too."""
    deck, seeded = write(tmp_path, DECK), random.Random(1)
    for _ in range(2):
        code, reported = disturb(deck, signal.SIGKILL, seeded.uniform(0, 0.04))
        assert code == -signal.SIGKILL
        readable = [
            t for t, grid in vtk_steps(tmp_path / "case.results") if grid.GetPointData().GetArray("displacement")
        ]
        assert max(readable) >= max(reported) - 1e-6
    assert_same(hhosolve.run(deck, restart=True), undisturbed)


def test_ctrl_c(tmp_path, undisturbed):
    deck = write(tmp_path, DECK)
    code, reported = disturb(deck, signal.SIGINT, 0.02)
    summary = read_summary(tmp_path / "case.results")
    assert (code, summary["status"]) == (130, "interrupted")
    assert summary["load"] >= max(reported) - 1e-6
    assert_same(hhosolve.run(deck, restart=True), undisturbed)


def test_a_restart_extends_the_load(tmp_path):
    short = squeezed(2, 0.1, load_steps={"count": 2})
    long = squeezed(2, 0.2, load_steps={"end": 2, "count": 4})
    hhosolve.run(short, tmp_path / "a")
    assert_same(extended := hhosolve.run(long, tmp_path / "a", restart=True), hhosolve.run(long, tmp_path / "b"))
    assert extended.summary["warnings"] == []
    again = hhosolve.run(long, tmp_path / "a", restart=True).summary
    assert (again["status"], again["newton_iterations"]) == ("converged", extended.summary["newton_iterations"])


def test_a_restart_that_rewrites_the_past_is_warned_of(tmp_path):
    hhosolve.run(squeezed(2), tmp_path)
    summary = hhosolve.run(squeezed(2), tmp_path, settings={"load_steps.end": 2}, restart=True).summary
    assert "not in equilibrium" in summary["warnings"][0]


@pytest.mark.parametrize(
    ("settings", "words"),
    [
        ({"geometry.size": 0.3}, "another mesh"),
        ({"method.k": 2}, "method"),
        ({"load_steps.end": 0.5}, "past this deck's end"),
        ({"method.beta0": 9}, "method"),
    ],
)
def test_a_restart_of_another_problem_is_refused(tmp_path, settings, words):
    hhosolve.run(squeezed(2), tmp_path)
    with pytest.raises(hhosolve.InputError, match=words):
        hhosolve.run(squeezed(2), tmp_path, settings=settings, restart=True)
    assert read_summary(tmp_path)["status"] == "converged"


def test_a_result_of_format_1_opens_whole_and_goes_on(tmp_path):
    """Its deck stretches a square uniformly to 1 + t/10, so every stored value has a closed form."""
    folder = shutil.copytree(ROOT / "tests" / "data" / "format_1", tmp_path / "format_1")
    result = hhosolve.open_result(folder / "result")
    assert list(result.times) == [0, 0.5, 1]
    assert result.field("displacement") == pytest.approx(result.nodes * [0.1, 0], abs=1e-8)
    assert result.field("J", 1) == pytest.approx(1.05)
    assert [row.reactions["right"][0] for row in result.history] == pytest.approx([s - 1 / s for s in (1.05, 1.1)])
    assert [t for t, _ in vtk_steps(folder / "result")] == [0, 0.5, 1]

    (folder / "stored.yaml").write_text(result.deck.typed)
    more = {"load_steps": {"end": 2, "count": 4}}
    summary = hhosolve.run(folder / "stored.yaml", folder / "result", settings=more, restart=True).summary
    assert (summary["steps"], summary["warnings"]) == (4, [])
    assert summary["reactions"]["right"][0] == pytest.approx(1.2 - 1 / 1.2)


@pytest.mark.parametrize(("pressure", "changed"), [("0.1*t", False), ("0.101*t", True)])
def test_a_pressure_of_format_1_has_changed_only_if_the_deck_has(tmp_path, pressure, changed):
    folder = shutil.copytree(ROOT / "tests" / "data" / "format_1", tmp_path / "format_1")
    (folder / "stored.yaml").write_text(hhosolve.open_result(folder / "pressed").deck.typed.replace("0.1*t", pressure))
    more = {"load_steps": {"end": 1.2, "count": 1}}
    summary = hhosolve.run(folder / "stored.yaml", folder / "pressed", settings=more, restart=True).summary
    assert summary["status"] == "converged"
    assert any("has changed" in warning for warning in summary["warnings"]) == changed
