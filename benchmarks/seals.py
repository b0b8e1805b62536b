"""The shipped cases with contact on three meshes, and what contact costs. Rewrites the tables of docs/contact.md.

The section `meshes` may share the machine. Run nothing else during the other.
"""

import tempfile
import time
from statistics import median
from typing import Any

import hhosolve
from benchmarks.pages import put_table, run_sections
from benchmarks.running import Run, outcomes

CASES = {
    "oring": ("Force on the lid", (0.24, 0.12, 0.06), "lid", 1),
    "oring_pressure": ("Force on the lid", (0.24, 0.12, 0.06), "lid", 1),
    "piston_seal": ("Peak drag on the bore", (0.5, 0.26, 0.13), "bore", 1),
    "roller": ("Force on the plate", (40, 20, 10), "plate", 1),
    "bump_stop": ("Peak force", (4, 2, 1), "striker", 1),
    "preloaded_bush": ("Travel of the shaft", (4, 2, 1), "shaft", 0),
    "door_seal": ("Force on the door", (0.6, 0.4, 0.25), "door", 1),
    "boot": ("Force on the top", (1.0, 0.7, 0.35), "top", 1),
    "pinched_hose": ("Force on the bar", (1.3, 0.9, 0.65), "bar", 1),
}
"""The quantity, the sizes of the cells, and the body or boundary and the component that it is read from."""
ROUNDS = 3


def quantity(case: str, outcome: hhosolve.Outcome) -> float:
    _, _, name, axis = CASES[case]
    if case == "boot":
        return abs(outcome.summary["reactions"][name][axis])
    key = "displacement" if case == "preloaded_bush" else "force"
    return max(abs(row.tables["rigid_bodies"][name][key][axis]) for row in outcome.open().history)


def meshes() -> None:
    runs = [Run(f"{case}_{size}", case, {"geometry.size": size}) for case in CASES for size in CASES[case][1]]
    cells: dict[str, list[str]] = {case: [] for case in CASES}
    for run, outcome in zip(runs, outcomes(runs), strict=True):
        summary = outcome.summary
        value = f"{quantity(run.case, outcome):.4g}" if summary["status"] == "converged" else "stops"
        cells[run.case].append(f"{value} ({summary['cells']:,}; {summary['newton_iterations']})")
    rows = [[f"`{case}`", CASES[case][0], *row] for case, row in cells.items()]
    put_table("contact", "meshes", ["Case", "Quantity", "Coarse", "Middle", "Fine"], rows)


def solved(deck: Any, **settings: Any) -> tuple[dict[str, Any], float]:
    with tempfile.TemporaryDirectory() as folder:
        start = time.perf_counter()
        summary = hhosolve.run(deck, folder, settings=settings).summary
        return summary, time.perf_counter() - start


def iteration() -> None:
    """A ball indents a block. Without contact, a patch of the same surface is moved as far."""
    block = {
        "geometry": {"shapes": [{"box": {"min": [0, 0, 0], "max": [1, 1, 1]}}], "size": 0.1},
        "boundaries": {"base": "z == 0", "top": "z == 1"},
        "material": {"law": "neo_hookean", "C10": 0.5, "bulk": 2000},
        "load_steps": {"count": 4},
    }
    base = {"boundary": "base", "displacement": [0, 0, 0]}
    dent = {"boundary": "top", "displacement": {"z": "-t*max(0, 0.15 - ((x - 0.5)^2 + (y - 0.5)^2)/2)"}}
    ball = {"shapes": [{"sphere": {"center": [0.5, 0.5, 2], "radius": 1}}], "displacement": [0, 0, -0.15]}
    decks = {"Prescribed dent": block | {"boundary_conditions": [base, dent]}}
    for label, friction in ("Ball", 0), ("Ball with friction 0.3", 0.3):
        contact = [{"boundary": "top", "with": "ball", "friction": friction}]
        decks[label] = block | {"boundary_conditions": [base], "rigid_bodies": {"ball": ball}, "contact": contact}
    rounds, rows, first = [[solved(deck) for deck in decks.values()] for _ in range(ROUNDS)], [], 0.0
    for label, runs in zip(decks, zip(*rounds, strict=True), strict=True):
        summary, seconds = runs[0][0], median(seconds for _, seconds in runs)
        each = seconds / summary["newton_iterations"]
        first = first or each
        counts = [f"{summary[key]:,}" for key in ("cells", "newton_iterations", "factorizations")]
        rows.append([label, *counts, f"{seconds:.1f}", f"{each:.2f}", f"{each / first:.2f}"])
    header = ["Run", "Cells", "Iterations", "Factorisations", "Seconds", "Of an iteration", "Ratio"]
    put_table("contact", "iteration", header, rows)


if __name__ == "__main__":
    run_sections(__doc__, meshes, iteration)
