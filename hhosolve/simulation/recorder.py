"""Converged states to history rows, saved steps and the summary."""

from __future__ import annotations

from collections.abc import Callable, Sequence
from typing import Any

import numpy as np

from hhosolve.deck import Case, Deck
from hhosolve.deck.bodies import SELF
from hhosolve.diagnostics import advice, repeats, restart_warnings, verdict
from hhosolve.diagnostics import crossing_warnings as crossings
from hhosolve.diagnostics.crossing import Crossings
from hhosolve.mechanics.equilibrium import Equilibrium
from hhosolve.mechanics.problem import Problem
from hhosolve.model.poses import drawing
from hhosolve.postprocess import measures
from hhosolve.postprocess.evaluation import Evaluation, Evaluator
from hhosolve.postprocess.fields import material_numbers
from hhosolve.results import Checkpoint, DeckText, HistoryRow, ResultWriter, RunHeader, Snapshot, SurfaceFields, tables
from hhosolve.results.text import plain_values
from hhosolve.simulation import checkpoints, format_1
from hhosolve.simulation.level import Level, Solved
from hhosolve.simulation.observer import Observer
from hhosolve.simulation.setup import Setup
from hhosolve.simulation.size import peak_bytes
from hhosolve.solve.newton import Newton
from hhosolve.solve.stepper import Progress, Step
from hhosolve.timing import Stopwatch


def run_header(case: Case[Deck], problem: Problem) -> RunHeader:
    names = ["+".join(record.region or ["all"]) for record in case.deck.material]
    method = f"{problem.method}, beta0 = {problem.beta0 or 'auto'}, quadrature of order {problem.method.law_order}"
    text = DeckText(case.resolved_yaml, case.text, case.deck.title or case.name)
    return RunHeader(
        problem.mesh,
        text,
        {"method": method},
        material_numbers(problem),
        names,
        case.deck.output.fields,
        case.deck.load_steps.end,
        problem.model.name,
        problem.model.thickness,
        [drawing(case.deck, body.name, body.surface, problem.mesh) for body in problem.bodies],
    )


class Recorder:
    """Every rank measures; rank 0 writes."""

    def __init__(
        self,
        level: Level,
        setup: Setup,
        newton: Newton,
        writer: ResultWriter,
        observer: Observer,
        stopwatch: Stopwatch,
        told: Sequence[str],
    ) -> None:
        """`told` are the warnings that the user has had from coarser meshes."""
        self._told = told
        self._level = level
        self._setup = setup
        self._newton = newton
        self._writer = writer
        self._observer = observer
        self._equilibrium: Equilibrium = newton.equilibrium
        self._comm = setup.domain.comm
        self._stopwatch = stopwatch
        self._state: dict[str, Any] = {}
        self._steps = 0
        self._earlier: dict[str, Any] = {}
        self._warnings: list[str] = []
        self._saved_t: float | None = None
        self._closed: set[str] = set()
        self._evaluator = Evaluator(self._equilibrium)
        self._last: Progress
        self._evaluation: Evaluation
        self._crossings: Crossings

    def start(self) -> Progress:
        """The state to go on from: the checkpoint of a restart, or else the rest state, which is saved."""
        equilibrium = self._equilibrium
        checkpoint = self._comm.broadcast(self._writer.checkpoint)
        if checkpoint:
            self._resume(checkpoint)
        else:
            self._last = Progress(equilibrium.state(0.0, equilibrium.space.zeros()))
            with self._stopwatch("output"), np.errstate(all="ignore"):
                state = self._last.state
                self._evaluation = self._evaluator.evaluate(state, state, equilibrium.residual(state))
            self._state = _state_summary(0.0, self._evaluation, None)
            self._save()
        with self._stopwatch("output"):
            self._crossings = Crossings(equilibrium, crossings.told(self._warnings))
        return self._last

    def warn(self, text: str) -> None:
        if text not in self._warnings:
            self._warnings.append(text)
            if repeats.is_new(text, self._told):
                self._observer.warning(text)

    def warn_once(self, text: str) -> None:
        """Of something that may happen again at a later t, or after a restart."""
        if repeats.is_new(text, self._warnings):
            self.warn(text)

    def add(self, step: Step) -> None:
        solution = step.solution
        t = step.solution.state.t
        before = self._last
        with self._stopwatch("output"):
            values = self._evaluator.evaluate(solution.state, step.progress.state, solution.residual)
            crossed = self._crossings.new(solution.state.u) if t >= self._setup.problem.fit_end else []
        for crossing in crossed:
            self.warn(crossings.warning(crossing, t))
        for name, matrix in solution.stiffness.items():
            values.tables["rigid_bodies"][name]["stiffness"] = matrix
        for term in self._equilibrium.terms:
            for doubt in term.warnings(step.progress.state, solution.residual.scale):
                self.warn_once(doubt)
        if solution.negative_pivots is None:
            self.warn(advice.UNTESTED)
        if solution.negative_pivots and not before.negative_pivots:
            unstable = advice.unstable(self._setup.problem, before.state.t, t, solution.negative_pivots)
            self.warn_once(advice.sliding(t) if solution.slides else unstable)
        numbers: dict[str, Any] = vars(values.measures) | {"tables": values.tables, "scalars": values.scalars}
        row = HistoryRow(t, step.iterations, solution.residuals, negative_pivots=solution.negative_pivots, **numbers)
        self._closed |= _closed_contacts(row)
        self._last = step.progress
        self._evaluation = values
        self._steps = self._steps + 1
        self._state = _state_summary(t, values, solution.negative_pivots)
        self._write(lambda: self._writer.record(row, self._summary("interrupted")))
        if step.saved:
            self._save()
        self._observer.step(row, step.saved)

    def finish(self, status: str, reason: str | None = None) -> Solved:
        """Save the last converged state if it is not saved yet, and write the summary."""
        self._save()
        exact = self._setup.problem.exact
        extra = {"reason": reason} if reason else {}
        if exact and status == "converged":
            with self._stopwatch("errors"):
                self._state["errors"] = measures.errors(self._equilibrium, self._last.state.u, exact)
        accuracy = self._level.case.deck.accuracy
        estimator = self._evaluator.estimator
        told = status == "converged" and estimator.unresolved and not accuracy
        if status != "interrupted" and not told and (warning := verdict.too_coarse(estimator.error, accuracy)):
            self._warnings = [earlier for earlier in self._warnings if repeats.is_new(earlier, [warning])]
            if accuracy:
                self._warnings.append(warning)
            else:
                self.warn(warning)
        if status == "converged" and not (accuracy and estimator.error > accuracy):
            self._warn_of_idle_contacts()
        summary = self._comm.broadcast(
            self._summary(status) | extra | {"peak_memory": self._comm.allgather(peak_bytes())}
        )
        # Under `accuracy`, the run has converged only once the refinement has ended, which then writes that.
        written = summary | {"status": "interrupted"} if accuracy and status == "converged" else summary
        self._write(lambda: self._writer.finish(written))
        return Solved(self._level, summary, estimator.indicators())

    def _warn_of_idle_contacts(self) -> None:
        """A self contact is a precaution, and may well stay open."""
        unresolved = self._evaluator.estimator.unresolved
        for contact in self._level.case.deck.contact:
            foretold = any(f"'{contact.label}' may never close" in warning for warning in self._warnings)
            if contact.label in unresolved:
                self.warn(verdict.unresolved(contact.label))
            elif contact.label not in self._closed and contact.with_ != SELF and not foretold:
                self.warn(verdict.never_closed(contact.label))

    def _resume(self, checkpoint: Checkpoint) -> None:
        earlier = checkpoint.summary
        t = checkpoint.t
        self._last = checkpoints.unpack(self._equilibrium, checkpoint.restart)
        self._saved_t = t
        self._state = {key: earlier[key] for key in (*_STATE_KEYS, *tables.GROUPS, *tables.SCALARS) if key in earlier}
        self._steps = earlier["steps"]
        self._warnings = list(dict.fromkeys([*earlier["warnings"], *self._warnings]))
        self._earlier = dict(earlier)
        self._closed = {name for row in checkpoint.history for name in _closed_contacts(row)}
        idle = [verdict.never_closed(pair.name) for pair in self._setup.problem.contacts]
        self._warnings = [warning for warning in self._warnings if warning not in idle]
        self._observer.note(f"Restarting from t = {t:.6g}.")
        if t > 0 and (lost := checkpoints.lost_history(self._equilibrium, checkpoint.restart)):
            self.warn(restart_warnings.lost_history(lost, t))
        residual = self._equilibrium.residual(self._last.state)
        if _INDICATORS in checkpoint.restart:
            steps = [(row.energy, row.scalars.get("estimated_error", 0.0)) for row in checkpoint.history]
            self._evaluator.estimator.resume(steps, checkpoint.restart[_INDICATORS])
        else:
            self._evaluator.estimator.add(self._last.state, residual)
        residual = format_1.residual_as_saved(self._equilibrium, checkpoint.restart, self._last.state) or residual
        rubs = any(pair.friction for pair in self._equilibrium.problem.contacts)
        if t > 0 and not (
            self._newton.test.met(residual, stalled=True) or residual.norm < rubs * _REANCHORED * residual.scale
        ):
            self._last = Progress(self._last.state, factor=self._last.factor)
            self.warn(restart_warnings.out_of_balance(t))

    def _save(self) -> None:
        state = self._last.state
        if state.t == self._saved_t:
            return
        with self._stopwatch("output"):
            values = self._evaluation
            restart = checkpoints.pack(self._equilibrium, self._last)
            restart = {**restart, **self._level.pack(), _INDICATORS: self._evaluator.estimator.indicators()}
            displacement, by_cell, surface = self._evaluator.fields(values)
            motions = values.tables.get("rigid_bodies", {})
            snapshot = Snapshot(state.t, displacement, by_cell, restart, values.nodal, SurfaceFields(*surface), motions)
        self._write(lambda: self._writer.save(snapshot, self._summary("interrupted")))
        self._saved_t = state.t

    def _write(self, task: Callable[[], None]) -> None:
        with self._stopwatch("output"):
            self._comm.on_first(task)

    def _summary(self, status: str) -> dict[str, Any]:
        setup = self._setup
        size = self._setup.size
        counts = {
            "newton_iterations": self._newton.iterations,
            "contact_iterations": self._newton.contact.iterations,
            "patch_iterations": self._newton.elimination.iterations if self._newton.elimination else 0,
            "factorizations": setup.solver.factorizations,
        }
        summary = {
            "status": status,
            "steps": self._steps,
            **{key: self._earlier.get(key, 0) + count for key, count in counts.items()},
            "cells": size.cells,
            "faces": size.faces,
            "unknowns": size.unknowns,
            "nonzeros": size.nonzeros,
            "dimension": setup.problem.mesh.dim,
            "volume": float(setup.problem.volume),
            **self._state,
            "estimated_error": self._evaluator.estimator.error,
            "method": str(setup.problem.method),
            "backend": setup.solver.name,
            "ranks": self._comm.size,
            "threads": setup.threads,
            "warnings": list(self._warnings),
            "seconds": self._stopwatch.seconds,
        }
        return summary | self._level.summary(summary)


_REANCHORED = 0.05
"""Friction takes new pairs of points after each step, which leaves up to that relative residual in a saved state."""
_INDICATORS = "error indicators"
_STATE_KEYS = ("load", "energy", "min_J", "max_J", "negative_pivots", "reactions", "moments", "probes")


def _closed_contacts(row: HistoryRow) -> set[str]:
    return {name for name, values in row.tables.get("contacts", {}).items() if np.any(values["normal_force"])}


def _state_summary(t: float, evaluation: Evaluation, negative_pivots: int | None) -> dict[str, Any]:
    values = evaluation.measures
    groups = (values.reactions, values.moments, values.probes)
    vectors = [{name: vector.tolist() for name, vector in group.items()} for group in groups]
    numbers = (t, values.energy, values.min_J, values.max_J, negative_pivots)
    return dict(zip(_STATE_KEYS, (*numbers, *vectors), strict=True)) | plain_values(
        evaluation.tables | evaluation.scalars
    )
