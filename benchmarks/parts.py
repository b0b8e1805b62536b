"""Runs the shipped engineering cases as they are, and rewrites the table of docs/validation.md."""

import math

from benchmarks.pages import put_table, run_sections
from benchmarks.running import Run, module, timed

SCHROEDER, TUREK = "Schröder et al. 2021", "Turek and Hron 2006"


def parts() -> None:
    pad = timed(module("peers.taylor_hood", "pad", Run("pad", "pad").mesh_file(), 3, 2, "sparsecholesky")).report
    torque = 4 * math.pi * math.radians(30) * 8**2 * 16**2 / (16**2 - 8**2)
    rows = []
    for case, quantity, (group, name, axis), reference, source in (
        ("cook", "Rise of the tip", ("probes", "tip", 1), 10.59529, SCHROEDER),
        ("spp_block", "Sinking of the middle", ("probes", "middle", 2), -20.00, SCHROEDER),
        ("turek_hron", "Tip, along x", ("probes", "tip", 0), -7.187e-3, TUREK),
        ("turek_hron", "Tip, along y", ("probes", "tip", 1), -66.10e-3, TUREK),
        ("tube", "Widening of the bore", ("probes", "bore", 0), 0.5, "Closed form"),
        ("bushing", "Torque", ("moments", "bore", 0), torque, "Closed form"),
        ("pad", "Force on the top", ("reactions", "top", 2), pad["force"], "NGSolve P3-P2 on the same mesh"),
        (
            "bellows",
            "Force on the base",
            ("reactions", "base", 2),
            -0.025 * math.pi * 7.15**2 / 4,
            "Pressure times bore",
        ),
    ):
        summary = Run(f"shipped_{case}", case).outcome().summary
        value, cost = summary[group][name][axis], [f"{summary['cells']:,}", summary["newton_iterations"]]
        difference = f"{100 * (value / reference - 1):+.2f} %"
        rows.append(
            [f"`{case}`", quantity, f"{value:.5g}", f"{reference:.5g}", difference, source, summary["method"], *cost]
        )
    header = ["Case", "Quantity", "Ours", "Reference", "Difference", "Source", "Method", "Cells", "Iterations"]
    put_table("validation", "parts", header, rows)


if __name__ == "__main__":
    run_sections(__doc__, parts)
