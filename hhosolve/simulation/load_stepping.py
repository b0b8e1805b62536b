"""The static analysis, which follows the deck's loads to their end."""

from __future__ import annotations

from hhosolve.deck import Deck
from hhosolve.diagnostics import advice
from hhosolve.diagnostics.drucker import DruckerWatch
from hhosolve.model.load_path import schedule
from hhosolve.simulation.analysis import Analysis, Stopped
from hhosolve.simulation.recorder import Recorder
from hhosolve.simulation.warm_start import WarmStart
from hhosolve.solve.failure import Failure
from hhosolve.solve.newton import Newton
from hhosolve.solve.stepper import Progress, Stepper


class LoadStepping(Analysis):
    """Its results are the converged steps."""

    def __init__(self, deck: Deck, newton: Newton, guide: WarmStart | None) -> None:
        self._deck = deck
        self._equilibrium = newton.equilibrium
        self._stepper = Stepper(newton, schedule(deck, newton.equilibrium.problem), guide)

    def run(self, start: Progress, recorder: Recorder) -> Progress:
        drucker = DruckerWatch(self._equilibrium, [record.law for record in self._deck.material])
        progress = start
        try:
            for step in self._stepper.run(start):
                for warning in drucker.warnings(step.solution.state):
                    recorder.warn(warning)
                recorder.add(step)
                progress = step.progress
        except Failure as failure:
            for warning in drucker.warnings(progress.state, stopped=True):
                recorder.warn(warning)
            reason = advice.stopped(self._deck, self._equilibrium.problem, progress.state.t, failure)
            raise Stopped(reason) from failure
        return progress
