"""The one interface of all that a job computes from a converged state."""

from __future__ import annotations

from abc import ABC, abstractmethod

from hhosolve.simulation.recorder import Recorder
from hhosolve.solve.stepper import Progress


class Stopped(Exception):
    """An analysis cannot go on. The text is the summary's `reason`: what happened, and what to try."""


class Analysis(ABC):
    """Takes a converged state and gives results. Under MPI every rank runs it."""

    @abstractmethod
    def run(self, start: Progress, recorder: Recorder) -> Progress:
        """Give each result to the recorder as it comes, so that a run that is cut off keeps it.

        Returns the converged state that the next analysis takes, which is `start` if the body has not moved.
        Raises `Stopped`, on all ranks, to end the run short.
        """
