"""Deck to problem to states to writers. These functions are the Python API."""

from __future__ import annotations

import gc
import os
import re
from collections.abc import Iterator, Sequence
from contextlib import ExitStack, contextmanager
from dataclasses import dataclass, field
from pathlib import Path
from typing import Any

from hhosolve.deck import Case, Deck, load_deck
from hhosolve.deck.loading import Origin
from hhosolve.deck.overrides import Settings, with_setting
from hhosolve.errors import InputError
from hhosolve.model.meshing import build_mesh
from hhosolve.parallel import threads as threading
from hhosolve.parallel.communicator import Communicator
from hhosolve.parallel.launch import find_communicator
from hhosolve.results import Result, ResultWriter, open_result
from hhosolve.results.levels import FINER, discard
from hhosolve.simulation.job import Job
from hhosolve.simulation.level import Level, Solved
from hhosolve.simulation.observer import Observer
from hhosolve.simulation.refinement import AccuracyLoop
from hhosolve.simulation.restart import level_for_restart
from hhosolve.timing import Stopwatch

Folder = str | os.PathLike[str]


@dataclass(frozen=True)
class Outcome:
    directory: Path
    summary: dict[str, Any]
    """As in summary.json."""

    @property
    def converged(self) -> bool:
        return bool(self.summary["status"] == "converged")

    def open(self) -> Result:
        """The mesh, the fields and the history."""
        return open_result(self.directory)


@dataclass(frozen=True)
class Study:
    directory: Path
    outcomes: list[Outcome]
    header: list[str]
    rows: list[list[str]]
    """The main columns of study.csv, as text."""


def run(
    deck: Origin,
    output: Folder | None = None,
    *,
    settings: Settings = (),
    restart: bool = False,
    overwrite: bool = False,
    threads: int | None = None,
    observer: Observer | None = None,
) -> Outcome:
    """Solve a deck, given as a path or a mapping, and write its results.

    `settings` override keys, as in {"method.k": 2}. Bad input raises `InputError`. A run that stops short returns as
    any other, with the status `stopped`. On Ctrl-C the last converged state is saved before the exception goes on.
    """
    if restart and overwrite:
        raise InputError("restart goes on from the earlier result and overwrite discards it; choose one")

    with _session(deck, settings, threads, observer) as session:
        case = session.case
        comm = session.comm
        directory = Path(output) if output is not None else case.folder / f"{case.name}.results"
        solved = session.solve(session.first_level(directory if restart else None), directory, restart, overwrite)
        if case.deck.accuracy is None:
            return Outcome(directory, solved.summary)

        def solve_finer(level: Level) -> Solved:
            return session.solve(level, directory / FINER, overwrite=True, coarser=directory)

        refinement = AccuracyLoop(directory, solve_finer, comm, session.observer, session.stopwatch)
        return Outcome(directory, refinement.run(solved, case.deck.accuracy))


def check(
    deck: Origin, *, settings: Settings = (), threads: int | None = None, observer: Observer | None = None
) -> dict[str, Any]:
    """Validate and mesh a deck without solving it. Returns its counts, and `memory`, an estimate in bytes or None."""
    with _session(deck, settings, threads, observer) as session:
        job = session.job(session.first_level())
        for warning in job.warnings():
            job.observer.warning(warning)
        counts = {key: getattr(job.setup.size, key) for key in ("cells", "faces", "unknowns", "nonzeros")}
        return counts | {"memory": job.setup.memory}


def study(
    deck: Origin,
    path: str,
    values: Sequence[Any],
    output: Folder | None = None,
    *,
    settings: Settings = (),
    threads: int | None = None,
    observer: Observer | None = None,
) -> Study:
    """Run a deck once for each value of the key at `path`, and write a table and a plot of the runs."""
    from hhosolve.report.study import check_study_folder, write_study

    if not values:
        raise InputError(f"a study needs at least one value of {path}")
    comm = find_communicator()
    variants = [with_setting(settings, path, value) for value in values]
    with comm.together():
        case, *_ = [load_deck(deck, variant) for variant in variants]  # no run starts if any value is bad
    directory = Path(output) if output is not None else case.folder / f"{case.name}.study"
    comm.on_first(lambda: check_study_folder(directory))
    outcomes = []
    for number, (value, variant) in enumerate(zip(values, variants, strict=True), start=1):
        if observer and comm.rank == 0:
            observer.note(f"Run {number} of {len(values)}: {path} = {value}")
        folder = directory / f"{number}_{re.sub(r'[^A-Za-z0-9.+-]+', '_', str(value))[:40].strip('._')}"
        outcomes.append(run(deck, folder, settings=variant, threads=threads, observer=observer))
        gc.collect()  # a cycle of references must not keep this run's arrays through the next
    summaries = [outcome.summary for outcome in outcomes]
    table = comm.on_first(lambda: write_study(directory, path, values, summaries, summaries[0]["dimension"]))
    return Study(directory, outcomes, *table)


@dataclass(frozen=True, eq=False)
class _Session:
    """What the solves of one run share. There are several if `accuracy` refines the mesh."""

    case: Case[Deck]
    comm: Communicator
    threads: int
    observer: Observer
    stopwatch: Stopwatch
    told: list[str] = field(default_factory=list)
    """The warnings of the solves so far."""

    def first_level(self, earlier: Path | None = None) -> Level:
        """The deck's mesh, or that on which an `earlier` result goes on."""
        case = self.case
        with self.stopwatch("mesh"):
            return self.comm.on_first(
                lambda: level_for_restart(case, earlier) if earlier else Level(case, build_mesh(case))
            )

    def job(self, level: Level) -> Job:
        return Job(level, self.comm, self.threads, self.observer, self.stopwatch)

    def solve(
        self, level: Level, directory: Path, restart: bool = False, overwrite: bool = False, coarser: Path | None = None
    ) -> Solved:
        job = self.job(level)
        writer = ResultWriter(directory, job.header(), restart=restart, overwrite=overwrite)
        with ExitStack() as stack:
            with self.comm.together():
                if self.comm.rank == 0:
                    stack.enter_context(writer)
                    discard(directory)  # a killed run may have left an unfinished level
            if writer.previous:
                self.observer.note(f"The earlier result has moved to {writer.previous}.")
            solved = job.run(writer, coarser, self.told)
        self.told.extend(solved.summary["warnings"])
        for path in writer.held_back:
            self.observer.note(f"Another program has {path.stem} open, so its new version is {path}.")
        return solved


@contextmanager
def _session(deck: Origin, settings: Settings, threads: int | None, observer: Observer | None) -> Iterator[_Session]:
    stopwatch = Stopwatch()
    comm = find_communicator()
    observer = observer if observer and comm.rank == 0 else Observer()
    threads = threads or (threading.available() if comm.size == 1 else 1)
    with comm.working():
        with comm.together():
            case = load_deck(deck, settings)
        for note in case.notes:
            observer.note(note)
        with case.located(), threading.using(threads):
            yield _Session(case, comm, threads, observer, stopwatch)
