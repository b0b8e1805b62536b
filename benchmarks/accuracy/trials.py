"""Setting the error estimate of a run against its true error."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass
from typing import Any

import hhosolve
from benchmarks.pages import put_table
from benchmarks.running import RUNS

Summary = dict[str, Any]

FOLDER = RUNS / "accuracy"
MESHES = [f"k = {k}, {mesh}" for k in (1, 2) for mesh in ("coarse", "fine")]


@dataclass(frozen=True)
class Trial:
    error: float
    """The true one, positive if the body is too stiff."""
    estimate: float

    @property
    def ratio(self) -> float:
        return self.estimate / abs(self.error)

    def within(self, factor: float) -> bool:
        return 1 / factor <= self.ratio <= factor

    def __str__(self) -> str:
        shown = f"{self.ratio:.2g}" if self.ratio < 99.5 else f"{self.ratio:.0f}"
        return f"{100 * self.error:+.2g} %, " + (shown if self.within(3) else f"**{shown}**")


def solve(deck: Any, settings: dict[str, Any]) -> Summary:
    outcome = hhosolve.run(deck, FOLDER, settings=settings, overwrite=True, threads=1)
    if not outcome.converged:
        raise RuntimeError(outcome.summary["reason"])
    return outcome.summary


def size_of(summary: Summary, quantity: str) -> float:
    """The absolute value at a dotted path."""
    part: Any = summary
    for key in quantity.split("."):
        part = part[int(key) if key.isdigit() else key]
    return abs(part)


def stiffness_error(summary: Summary, quantity: str, reference: float) -> float:
    """Positive if the body is too stiff: its force or energy is then too large, and a probe moves too little."""
    error = size_of(summary, quantity) / reference - 1
    return -error if quantity.startswith("probes") else error


def four_trials(deck: Any, sizes: tuple[float, float], true_error: Callable[[Summary], float]) -> list[Trial]:
    """In the order of `MESHES`."""
    summaries = (solve(deck, {"method.k": k, "geometry.size": size}) for k in (1, 2) for size in sizes)
    return [Trial(true_error(summary), summary["estimated_error"]) for summary in summaries]


def put_counts(name: str, trials: Sequence[Trial]) -> None:
    rows = []
    for label, least in ("Any", 0.0), ("0.1 % or more", 1e-3), ("0.5 % or more", 5e-3):
        chosen = [trial for trial in trials if abs(trial.error) >= least]
        within = [sum(trial.within(factor) for trial in chosen) for factor in (1.5, 3)]
        too_high = sum(trial.ratio > 3 for trial in chosen)
        too_low = sum(trial.ratio < 1 / 3 for trial in chosen)
        rows.append([label, len(chosen), *within, too_high, too_low])
    outside = ["Over 3 times too high", "Over 3 times too low"]
    put_table("accuracy", name, ["True error", "Runs", "Within a factor of 1.5", "Within 3", *outside], rows)
