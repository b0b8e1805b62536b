"""What a run prints: a progress bar on a terminal, plain lines in a log, and a closing table."""

from __future__ import annotations

import logging
import sys
from collections.abc import Iterator, Mapping, Sequence
from typing import TYPE_CHECKING, Any, Self

import click

from hhosolve.parallel.launch import launched
from hhosolve.simulation.observer import Observer

if TYPE_CHECKING:
    from rich.progress import Progress

    from hhosolve.deck import Deck
    from hhosolve.pipeline import Outcome
    from hhosolve.results import HistoryRow
    from hhosolve.simulation.setup import Setup
    from hhosolve.solve.newton import Iteration

_COMPILER = logging.getLogger("hhosolve.compiled.loops")
"""It tells why a first run is slow to start."""


class Display(Observer):
    def __init__(self, quiet: bool = False, verbose: bool = False) -> None:
        self._silent = launched()[0] > 0
        self._quiet = quiet or self._silent
        self._verbose = verbose
        # A launcher gives its ranks a terminal even when its own output goes to a log.
        self._animated = not quiet and sys.stdout.isatty() and launched()[1] == 1
        self._bar: Progress | None = None
        self._end = 1.0

    def __enter__(self) -> Self:
        _COMPILER.setLevel(logging.INFO)
        _COMPILER.addFilter(self._tell_once)
        return self

    def __exit__(self, *exception: object) -> None:
        _COMPILER.removeFilter(self._tell_once)
        self._stop_bar()

    def _tell_once(self, record: logging.LogRecord) -> bool:
        _COMPILER.setLevel(logging.WARNING)
        self.note(record.getMessage())
        return False

    def say(self, text: str) -> None:
        if self._bar:
            self._bar.console.print(text, markup=False, highlight=False, soft_wrap=True)
        elif not self._quiet:
            click.echo(text)

    def alert(self, text: str) -> None:
        self._stop_bar()
        if not self._silent:
            click.echo(text, err=True)

    def table(self, rows: Sequence[Sequence[str]]) -> None:
        widths = [max(map(len, column)) for column in zip(*rows, strict=True)]
        lines = ("  ".join(cell.ljust(width) for cell, width in zip(row, widths, strict=True)) for row in rows)
        self.say("\n".join(line.rstrip() for line in lines))

    def note(self, text: str) -> None:
        self.say(f"Note: {text}")

    def warning(self, text: str) -> None:
        self.alert(f"Warning: {text}")

    def prepared(self, deck: Deck, setup: Setup) -> None:
        self._stop_bar()
        self._end = deck.load_steps.end
        problem = setup.problem
        size = setup.size
        ranks = setup.domain.comm.size
        box = f"{_vector(problem.mesh.points.min(axis=0))} to {_vector(problem.mesh.points.max(axis=0))}"
        rows = [("mesh", f"{size.cells:,} {'tetrahedra' if problem.mesh.dim == 3 else 'triangles'}, {box}")]
        for record, material in zip(deck.material, problem.materials, strict=True):
            mu = material.law.shear_modulus
            bulk = material.law.bulk_modulus
            where = f" in {', '.join(record.region)}" if record.region else ""
            nu = (3 * bulk - 2 * mu) / (6 * bulk + 2 * mu)
            rows.append(("material", f"{record.law}{where}: mu = {mu:.6g}, bulk = {bulk:.6g}, nu = {nu:.6g}"))
        weight = f", beta0 = {problem.beta0 or 'auto'}" if problem.method.stabilised else ""
        rows.append(("method", f"{problem.method}{weight}: {size.unknowns:,} unknowns, {size.nonzeros:,} nonzeros"))
        workers = f"{ranks} ranks" if ranks > 1 else f"{setup.threads} thread{'s' * (setup.threads > 1)}"
        rows.append(("solver", f"{workers}, {setup.solver.name}"))
        if setup.memory:
            rows.append(("memory", f"about {setup.memory / 1e9:.2f} GB"))
        if deck.title:
            self.say(deck.title)
        self.table(rows)

    def iteration(self, iteration: Iteration) -> None:
        text = f"t = {iteration.t:<9.6g} iteration {iteration.number:<3} residual {iteration.residual:.1e}"
        if self._verbose:
            self.say(f"  {text}")
        if self._animated:
            self._bar = self._bar or self._start_bar()
            self._bar.update(self._bar.task_ids[0], description=text)

    def step(self, row: HistoryRow, saved: bool) -> None:
        self.say(
            f"t = {row.t:<9.6g} {row.iterations:>3} iterations   J from {row.min_J:.4f} to {row.max_J:.4f}"
            + ("   saved" if saved else "")
        )
        if self._bar:
            self._bar.update(self._bar.task_ids[0], completed=row.t)

    def outcome(self, outcome: Outcome) -> None:
        from hhosolve.results.text import without_round_off

        summary = outcome.summary
        counts = "{steps} steps, {newton_iterations} iterations, {factorizations} factorizations".format(**summary)
        rows = [
            (summary["status"], f"t = {summary['load']:.6g}: {counts}, {summary['seconds']['total']:.1f} s"),
            ("energy", f"{summary['energy']:.7g}"),
            *((f"reaction {name}", _vector(force)) for name, force in without_round_off(summary["reactions"]).items()),
            *((f"probe {name}", _vector(u)) for name, u in summary["probes"].items()),
            *_table_rows(summary),
            *((f"error {name}", f"{error:.4e}") for name, error in summary.get("errors", {}).items()),
            *((f"time {name}", f"{time:.2f} s") for name, time in summary["seconds"].items() if self._verbose),
            ("results", str(outcome.directory / "results.xdmf")),
        ]
        self.say("")
        self.table(rows)
        if not outcome.converged:
            self.alert(f"The run {summary['reason']}")

    def _start_bar(self) -> Progress:
        from rich import progress

        columns = progress.BarColumn(24), progress.TaskProgressColumn(), "{task.description}"
        bar = progress.Progress(*columns, progress.TimeElapsedColumn(), transient=True, refresh_per_second=4)
        bar.add_task("", total=self._end)
        bar.start()
        return bar

    def _stop_bar(self) -> None:
        if self._bar:
            self._bar.stop()
        self._bar = None


def _table_rows(summary: Mapping[str, Any]) -> Iterator[tuple[str, str]]:
    """The rigid bodies, contacts, cavities and peaks, and the scalars that only some runs have."""
    from hhosolve.results import tables

    for group, table in tables.of_summary(summary).items():
        for name, values in table.items():
            label = f"{tables.GROUPS[group].replace('_', ' ')} {name}"
            if group == "peaks":
                remark = ", on a singular corner: it depends on the mesh" if values.get("singular") else ""
                yield label, f"{values['value']:.6g} at {_vector(values['at'])}{remark}"
                continue
            shown = tables.worth_showing(values)
            yield label, ", ".join(f"{key.replace('_', ' ')} {_vector(value)}" for key, value in shown.items())
            if "stiffness" in values:
                yield f"stiffness {name}", f"diagonal {_vector(values['stiffness'].diagonal(), floor=0)}"
    if summary.get("dissipated_energy") is not None:
        yield "dissipated energy", f"{summary['dissipated_energy']:.7g}"
    if summary.get("estimated_error") is not None:
        yield "estimated error", f"{100 * summary['estimated_error']:.2g} % of the stiffness"


def _vector(values: Any, floor: float = 1e-7) -> str:
    from hhosolve.results.text import brief_vector

    return brief_vector(values, 6, floor)
