"""The manufactured solution: errors against h, and against the size of the system."""

import numpy as np

from benchmarks.inside import method
from benchmarks.pages import figure, put_table
from benchmarks.running import Run, module, outcomes, timed
from hhosolve.mesh import Mesh

SIZES = (0.36, 0.23, 0.145, 0.112, 0.088, 0.0695)
"""These come nearest to the numbers of cells in the paper's meshes."""
PAPER_H = (0.475, 0.321, 0.219, 0.176, 0.139, 0.111)
PAPER = {  # tables 1 to 3: the displacement's errors, then the gradient's
    ("sHHO", 1): "1.14e-3 4.27e-4 1.22e-4 6.36e-5 3.10e-5 1.56e-5; 9.40e-3 4.66e-3 2.24e-3 1.51e-3 9.16e-4 5.92e-4",
    ("uHHO", 1): "1.85e-3 7.76e-4 3.49e-4 2.19e-4 1.36e-4 8.79e-5; 6.64e-2 4.00e-2 2.95e-2 2.36e-2 1.88e-2 1.50e-2",
    ("sHHO", 2): "1.04e-4 3.01e-5 4.54e-6 1.79e-6 7.23e-7 2.93e-7; 9.89e-4 3.18e-4 9.57e-5 4.78e-5 2.35e-5 1.21e-5",
    ("uHHO", 2): "1.96e-4 6.10e-5 1.68e-5 9.72e-6 4.30e-6 2.23e-6; 7.68e-3 3.51e-3 1.60e-3 1.10e-3 6.53e-4 4.20e-4",
    ("sHHO", 3): "7.39e-6 9.88e-7 1.58e-7 5.54e-8 1.60e-8 5.01e-9; 6.42e-5 1.67e-5 2.98e-6 1.37e-6 4.86e-7 1.96e-7",
    ("uHHO", 3): "1.59e-5 2.80e-6 5.23e-7 2.07e-7 8.08e-8 3.25e-8; 7.79e-4 2.16e-4 6.55e-5 3.23e-5 1.61e-5 8.25e-6",
}
ROWS = {1: 6, 2: 5, 3: 4}
"""How many of the meshes each degree runs on."""


def runs(name: str, k: int) -> list[Run]:
    return [
        Run(f"cube_{name}{k}_{size}", "manufactured", {"geometry.size": size, **method(name, k, beta0=1)})
        for size in SIZES[: ROWS[k]]
    ]


def mean_diameter(mesh: Mesh) -> float:
    lengths = np.linalg.norm(np.diff(mesh.points[mesh.edges], axis=1)[:, 0], axis=1)
    return float(lengths[mesh.cell_edges].max(axis=1).mean())


def error_column(h: list[float], ours: list[float], paper_h: tuple[float, ...], paper: str) -> list[str]:
    """Our errors with the paper's in brackets, and last the orders that least squares fit to each."""
    theirs = [float(value) for value in paper.split()][: len(ours)]
    orders = [np.polyfit(np.log(x[: len(y)]), np.log(y), 1)[0] for x, y in ((h, ours), (paper_h, theirs)) if y]
    if not theirs:
        return [*(f"{error:.2e}" for error in ours), f"{orders[0]:.2f}"]
    return [*(f"{a:.2e} ({b:.2e})" for a, b in zip(ours, theirs, strict=True)), f"{orders[0]:.2f} ({orders[1]:.2f})"]


def cube() -> None:
    outcomes(run for key in PAPER for run in runs(*key))
    for k in ROWS:
        results = {name: outcomes(runs(name, k)) for name in ("sHHO", "uHHO")}
        h = [mean_diameter(outcome.open().mesh) for outcome in results["sHHO"]]
        columns = [
            [*(f"{outcome.summary['cells']:,}" for outcome in results["sHHO"]), "order"],
            [*(f"{ours:.3f} ({theirs})" for ours, theirs in zip(h, PAPER_H, strict=False)), ""],
        ]
        for name, done in results.items():
            for key, paper in zip(("displacement_projected", "gradient"), PAPER[name, k].split(";"), strict=True):
                columns.append(error_column(h, [outcome.summary["errors"][key] for outcome in done], PAPER_H, paper))
        header = ["Cells", "h", *(f"{name}({k}) {what}" for name in results for what in ("displacement", "gradient"))]
        put_table("paper", f"cube {k}", header, zip(*columns, strict=True))


def conforming() -> None:
    curves = {}
    for name, k in (("sHHO", 1), ("sHHO", 2), ("uHHO", 1), ("uHHO", 2)):
        summaries = [outcome.summary for outcome in outcomes(runs(name, k))]
        curves[f"{name}({k})"] = [(s["unknowns"], s["nonzeros"], s["errors"]["reconstruction"]) for s in summaries]
    for order in (1, 2):
        commands = [module("peers.conforming", "cube", run.mesh_file(), order) for run in runs("sHHO", 1)]
        reports = [timed(command).report for command in commands]
        curves[f"P{order}"] = [(report["unknowns"], report["nonzeros"], report["error"]) for report in reports]
    with figure("efficiency", 2) as axes:
        for label, points in curves.items():
            for column, (one, what) in enumerate(zip(axes, ("unknowns", "nonzeros"), strict=True)):
                one.loglog(*np.array(points)[:, [column, 2]].T, "s--" if label[0] == "P" else "o-", label=label, ms=4)
                one.set(xlabel=what, ylabel="L2 error of the displacement")
