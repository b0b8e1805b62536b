"""Rewrites the tables of docs/accuracy.md, but for those of `unseen`."""

import json
import sys
import time
from functools import cache, partial
from pathlib import Path
from typing import Any
from unittest.mock import patch

import yaml

import hhosolve
from benchmarks.accuracy.problems import MOUNT, PROBLEMS, Problem, mount
from benchmarks.accuracy.sections import Section, force
from benchmarks.accuracy.trials import FOLDER, MESHES, four_trials, put_counts, solve, stiffness_error
from benchmarks.pages import put_table, run_sections
from benchmarks.running import ROOT, RUNS, module, timed
from hhosolve.postprocess.estimate import ErrorEstimator


def reference(section: Section) -> float:
    path = RUNS / "sections.json"
    known = json.loads(path.read_text()) if path.exists() else {}
    if repr(section) not in known:
        known[repr(section)] = force(section)
        RUNS.mkdir(exist_ok=True)
        path.write_text(json.dumps(known))
    return abs(known[repr(section)])


def true_error(problem: Problem, summary: dict[str, Any]) -> float:
    """Positive if the body is too stiff."""
    known = reference(problem.reference) if isinstance(problem.reference, Section) else problem.reference
    return stiffness_error(summary, problem.quantity, known * problem.share)


def estimates() -> None:
    rows, trials = [], []
    for problem in PROBLEMS:
        row = four_trials(problem.deck, problem.sizes, partial(true_error, problem))
        rows.append([problem.name, problem.kind, problem.source, *row])
        trials += row
    put_table("accuracy", "estimates", ["Problem", "Kind", "Reference", *MESHES], rows)
    put_counts("counts", trials)


def refinements() -> None:
    """From each problem's coarse mesh."""
    rows = []
    for problem in PROBLEMS:
        accuracy = 0.01 if problem.reference is MOUNT and "3D" in problem.kind else 0.002
        summary = solve(problem.deck, {"accuracy": accuracy, "geometry.size": problem.sizes[0]})
        percents = (f"{100 * value:.2g} %" for value in (accuracy, summary["estimated_error"]))
        cost = [summary["refinements"], f"{summary['cells']:,}", summary["method"]]
        rows.append([problem.name, problem.kind, *percents, f"{100 * true_error(problem, summary):+.2g} %", *cost])
    header = ["Problem", "Kind", "`accuracy`", "Estimate", "True error", "Refinements", "Cells", "Method"]
    put_table("accuracy", "refinements", header, rows)


def cost() -> None:
    """The processor time inside the estimator, over that of the whole run without the start of Python."""
    spent: list[float] = []

    def clocked(name: str) -> Any:
        original = getattr(ErrorEstimator, name)

        def method(*arguments: Any) -> Any:
            start, outcome = time.process_time(), original(*arguments)
            spent.append(time.process_time() - start)
            return outcome

        return patch.object(ErrorEstimator, name, method)

    rows = []
    for case in ("cook", "bushing", "tube", "pad", "block"):
        spent.clear()
        start = time.process_time()
        with clocked("__init__"), clocked("add"), clocked("indicators"):
            summary = solve(ROOT / "cases" / f"{case}.yaml", {})
        share = sum(spent) / (time.process_time() - start)
        rows.append([f"`{case}`", f"{summary['cells']:,}", summary["steps"], f"{100 * share:.1f} %"])
    put_table("accuracy", "cost", ["Case", "Cells", "Steps", "The estimate's share of the run"], rows)


@cache
def mount_deck() -> Path:
    RUNS.mkdir(exist_ok=True)
    (path := RUNS / "mount.yaml").write_text(yaml.safe_dump(mount(0.75)))
    return path


def speed() -> None:
    """Our uniform meshes are about the coarsest that reach 2 %. NGSolve's fall short of it, and already take longer."""
    exact, rows = reference(MOUNT) / 4, []
    for label, settings, repeats in (
        ("`accuracy: 0.02` from size 3", ["geometry.size=3", "accuracy=0.02"], 3),
        ("The same with k fixed at 1", ["geometry.size=3", "accuracy=0.02", "method.k=1"], 3),
        ("Uniform, k = 1, size 0.6", ["geometry.size=0.6"], 3),
        ("Uniform, k = 2, size 2", ["geometry.size=2", "method.k=2"], 3),
    ):
        command = [sys.executable, "-m", "hhosolve", "run", str(mount_deck()), "-o", str(FOLDER), "--overwrite"]
        seconds = timed([*command, *(f"--set={setting}" for setting in settings)], repeats).seconds
        summary = hhosolve.open_result(FOLDER).summary
        rows.append((label, summary["cells"], -summary["reactions"]["top"][2], seconds))
    for order, size in ((2, 0.6), (3, 1.2)):
        run = timed(module("accuracy.ngsolve_mount", size, order, 1))
        rows.append(
            (
                f"NGSolve P{order}-P{order - 1}, uniform, size {size}",
                run.report["cells"],
                run.report["force"],
                run.seconds,
            )
        )
    table = [
        [label, f"{cells:,}", f"{100 * (value / exact - 1):+.1f} %", f"{seconds:.1f}", f"{rows[0][3] / seconds:.2f}"]
        for label, cells, value, seconds in rows
    ]
    put_table("accuracy", "speed", ["Run", "Cells", "True error", "Seconds", "The first row's time over this"], table)


if __name__ == "__main__":
    run_sections(__doc__, estimates, refinements, cost, speed)
