"""A deck that is ready to be solved, and the solve."""

from __future__ import annotations

from collections.abc import Sequence
from pathlib import Path

from hhosolve.diagnostics import advice
from hhosolve.diagnostics.drucker import DruckerWatch
from hhosolve.diagnostics.mesh_warnings import mesh_warnings
from hhosolve.model.load_path import path_warnings, schedule
from hhosolve.model.materials import material_warnings
from hhosolve.model.problem import build_problem, rigid_surfaces
from hhosolve.parallel.communicator import Communicator
from hhosolve.results import ResultWriter, RunHeader
from hhosolve.simulation.level import Level, Solved
from hhosolve.simulation.observer import Observer
from hhosolve.simulation.recorder import Recorder, run_header
from hhosolve.simulation.setup import set_up
from hhosolve.simulation.warm_start import WarmStart, is_possible
from hhosolve.solve import make_newton
from hhosolve.solve.failure import Failure
from hhosolve.solve.newton import Iteration
from hhosolve.solve.stepper import Stepper
from hhosolve.solve.tuning import Tuning
from hhosolve.timing import Stopwatch


class Job:
    def __init__(
        self,
        level: Level,
        comm: Communicator,
        threads: int,
        observer: Observer,
        stopwatch: Stopwatch,
    ) -> None:
        case = level.case
        mesh = level.mesh
        self.level = level
        self.case = case
        self.observer = observer
        self._stopwatch = stopwatch
        for note in () if level.coarser else mesh.notes:
            observer.note(note)
        with stopwatch("setup"):
            surfaces = comm.on_first(lambda: rigid_surfaces(case.deck, mesh))
            with comm.together():
                problem = build_problem(case.deck, mesh, surfaces)
        self.setup = set_up(case.deck, problem, comm, threads, stopwatch)
        observer.prepared(case.deck, self.setup)

    def header(self) -> RunHeader:
        return run_header(self.case, self.setup.problem)

    def warnings(self) -> list[str]:
        deck = self.case.deck
        problem = self.setup.problem
        of_laws = material_warnings(deck, problem.materials)
        return [
            *mesh_warnings(deck, problem.mesh, problem.joined),
            *problem.warnings,
            *self.setup.warnings,
            *of_laws,
            *path_warnings(deck, problem),
        ]

    def solve(self, writer: ResultWriter, coarser: Path | None = None, told: Sequence[str] = ()) -> Solved:
        """The steps start from those of the `coarser` result where they can. What was `told` is not said again."""
        deck = self.case.deck
        setup = self.setup
        controls = self.case.deck.solver
        stopwatch = self._stopwatch
        with stopwatch("operators"):
            equilibrium = setup.equilibrium()

        def watch(iteration: Iteration) -> None:
            self.observer.iteration(iteration)
            if coarser:
                self.level.check_effort(newton.iterations, iteration.t)

        newton = make_newton(equilibrium, setup.solver, controls.tolerance, Tuning(), stopwatch, watch)
        with stopwatch("setup"):
            guide = WarmStart(equilibrium, coarser) if coarser and is_possible(equilibrium) else None
        stepper = Stepper(newton, schedule(deck, setup.problem), guide)
        recorder = Recorder(self.level, setup, newton, writer, self.observer, stopwatch, told)
        for warning in self.warnings():
            recorder.warn(warning)
        progress = recorder.start()
        drucker = DruckerWatch(equilibrium, [record.law for record in deck.material])
        try:
            for step in stepper.run(progress):
                for warning in drucker.warnings(step.solution.state):
                    recorder.warn(warning)
                recorder.add(step)
                progress = step.progress
        except Failure as failure:
            for warning in drucker.warnings(progress.state, stopped=True):
                recorder.warn(warning)
            return recorder.finish("stopped", advice.stopped(deck, setup.problem, progress.state.t, failure))
        except KeyboardInterrupt:
            recorder.finish("interrupted")
            raise
        return recorder.finish("converged")
