"""sHHO with the stabilisation and the cell degrees of the paper's remarks."""

from typing import Any

import numpy as np

from benchmarks.pages import put_table
from benchmarks.paper.cube import SIZES, mean_diameter
from benchmarks.paper.curves import COST, cost, vertical_force
from benchmarks.paper.matrices import critical
from benchmarks.running import Run, outcomes

VARIANTS: dict[str, dict[str, Any]] = {
    "S": {},
    "S, k-1": {"cell_degree": "k-1"},
    "S or HDG, k+1": {"cell_degree": "k+1"},
    "HDG": {"stabilisation": "HDG"},
}
WAVE = ["0.1*sin(pi*y)", 0, "0.1*sin(pi*x)"]
"""It keeps the volume all along the ramp, so it is the solution for every lambda."""
ISOCHORIC = {
    "boundary_conditions": [{"boundary": "all", "displacement": WAVE}],
    "exact": {"displacement": WAVE},
    "body_force": ["0.1*pi^2*sin(pi*y)", 0, "0.1*pi^2*sin(pi*x)"],
}


def cube_run(method: dict[str, Any], size: float, label: str = "", more: dict[str, Any] | None = None) -> Run:
    name = "_".join(map(str, ("variant", *method.values(), size, label)))
    return Run(name, "manufactured", {"geometry.size": size, "method": method, **(more or {})})


def accuracy(method: dict[str, Any], beta0: float) -> str:
    """The gradient's error on the finest mesh, and its order."""
    done = outcomes(cube_run(method | {"beta0": beta0}, size) for size in SIZES[:3])
    h = np.log([mean_diameter(outcome.open().mesh) for outcome in done])
    errors = [outcome.summary["errors"]["gradient"] for outcome in done]
    return f"{errors[-1]:.2e}, {np.polyfit(h, np.log(errors), 1)[0]:.2f}"


def locking(method: dict[str, Any]) -> str:
    """The gradient's error with lambda = 1e6 over that with 10."""
    soft, stiff = outcomes(
        cube_run(method | {"beta0": 100}, SIZES[0], f"{lam:g}", ISOCHORIC | {"material.lambda": lam})
        for lam in (10, 1e6)
    )
    if not (soft.converged and stiff.converged):
        return "stops"
    return f"{stiff.summary['errors']['gradient'] / soft.summary['errors']['gradient']:.2f}"


def variants() -> None:
    rows = []
    for k in (1, 2):
        for label, keys in VARIANTS.items():
            method = {"name": "sHHO", "k": k, **keys}
            pressures = [critical("sHHO", k, beta0, **keys) for beta0 in (100, 1000, 10000)]
            rows.append([k, label, accuracy(method, 1), accuracy(method, 100), locking(method), *pressures])
    errors = ["Error and order, beta0 = 1", "The same, beta0 = 100", "Locking"]
    put_table("paper", "variants", ["k", "Variant", *errors, "Critical pressure, beta0 = 100", "1000", "10000"], rows)


def hdg_block() -> None:
    rows = []
    for lam, beta0 in ((1, 100), (4999, 100), (4999, 1000)):
        outcome = Run(
            f"block_hdg_{lam}_{beta0}", "block_hdg", {"material.lambda": lam, "method.beta0": beta0}
        ).outcome()
        rows.append([lam, beta0, *cost(outcome), f"{vertical_force(outcome, 'punch')[1][-1]:.3f}"])
    put_table("paper", "hdg block", ["lambda", "beta0", *COST, "Last force"], rows)


def hdg_cylinder() -> None:
    outcome = Run("cylinder_hdg", "cylinder_hdg").outcome()
    depth, force = vertical_force(outcome, "top")
    row = [outcome.summary["method"], *cost(outcome), f"{min(force):.5f} at {depth[np.argmin(force)]:.2f}"]
    put_table("paper", "hdg cylinder", ["Method", *COST, "Peak force"], [row])


def hdg_sphere() -> None:
    coarse = {"geometry.size": 0.4, "geometry.curvature": 8, "solver.min_step": 0.005}
    methods = {"tHHO(1)": {}} | {
        f"HDG, beta0 = {beta0}": {"name": "sHHO", "stabilisation": "HDG", "beta0": beta0} for beta0 in (100, 300, 1000)
    }
    rows = []
    for label, method in methods.items():
        outcome = Run(f"sphere_hdg_{method.get('beta0', 'none')}", "sphere", coarse | {"method": method}).outcome()
        energy = next(row.energy for row in outcome.open().history if np.isclose(row.t, 1.6))
        rows.append([label, *cost(outcome), f"{energy:.2f}"])
    put_table("paper", "hdg sphere", ["Method", *COST, "Energy at r = 1.6"], rows)
