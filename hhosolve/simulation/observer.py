"""How a run tells of its progress."""

from __future__ import annotations

from typing import TYPE_CHECKING

if TYPE_CHECKING:
    from hhosolve.deck import Deck
    from hhosolve.results import HistoryRow
    from hhosolve.simulation.setup import Setup
    from hhosolve.solve.newton import Iteration


class Observer:
    """Override what you want to hear of. Under MPI only rank 0's observer is called."""

    def note(self, text: str) -> None:
        """Something worth knowing about the input or the output."""

    def warning(self, text: str) -> None:
        """A reason to doubt the result. It is kept in the summary too."""

    def prepared(self, deck: Deck, setup: Setup) -> None:
        """The input is valid and the problem fits."""

    def iteration(self, iteration: Iteration) -> None:
        """One Newton iteration is done."""

    def step(self, row: HistoryRow, saved: bool) -> None:
        """A step has converged, and is on disk."""
