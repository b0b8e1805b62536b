"""A deck that is ready to be solved, and the run of its analyses."""

from __future__ import annotations

from collections.abc import Sequence
from pathlib import Path

from hhosolve.diagnostics.cavity_warnings import cavity_warnings
from hhosolve.diagnostics.mesh_warnings import mesh_warnings
from hhosolve.diagnostics.path_warnings import path_warnings
from hhosolve.model.materials import material_warnings
from hhosolve.model.problem import build_problem, rigid_surfaces
from hhosolve.parallel.communicator import Communicator
from hhosolve.results import ResultWriter, RunHeader
from hhosolve.simulation.analysis import Analysis, Stopped
from hhosolve.simulation.level import Level, Solved
from hhosolve.simulation.load_stepping import LoadStepping
from hhosolve.simulation.observer import Observer
from hhosolve.simulation.recorder import Recorder, run_header
from hhosolve.simulation.setup import set_up
from hhosolve.simulation.warm_start import WarmStart, is_possible
from hhosolve.solve import make_newton
from hhosolve.solve.newton import Iteration, Newton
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
        if not level.coarser:
            for note in mesh.notes:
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
            *cavity_warnings(problem),
            *self.setup.warnings,
            *of_laws,
            *path_warnings(deck, problem),
        ]

    def run(self, writer: ResultWriter, coarser: Path | None = None, told: Sequence[str] = ()) -> Solved:
        """The steps start from those of the `coarser` result where they can. What was `told` is not said again."""
        newton = self._newton(limited=coarser is not None)
        analyses = self._analyses(newton, coarser)
        recorder = Recorder(self.level, self.setup, newton, writer, self.observer, self._stopwatch, told)
        for warning in self.warnings():
            recorder.warn(warning)
        progress = recorder.start()
        try:
            for analysis in analyses:
                progress = analysis.run(progress, recorder)
        except Stopped as reason:
            return recorder.finish("stopped", str(reason))
        except KeyboardInterrupt:
            recorder.finish("interrupted")
            raise
        return recorder.finish("converged")

    def _analyses(self, newton: Newton, coarser: Path | None) -> list[Analysis]:
        """In their order. The first takes the state at rest, or that of a restart."""
        equilibrium = newton.equilibrium
        with self._stopwatch("setup"):
            guide = WarmStart(equilibrium, coarser) if coarser and is_possible(equilibrium) else None
        return [LoadStepping(self.case.deck, newton, guide)]

    def _newton(self, limited: bool) -> Newton:
        """If it is `limited`, it gives up after far more iterations than the coarser levels took."""
        with self._stopwatch("operators"):
            equilibrium = self.setup.equilibrium()

        def watch(iteration: Iteration) -> None:
            self.observer.iteration(iteration)
            if limited:
                self.level.check_effort(newton.iterations, iteration.t)

        tolerance = self.case.deck.solver.tolerance
        newton = make_newton(equilibrium, self.setup.solver, tolerance, Tuning(), self._stopwatch, watch)
        return newton
