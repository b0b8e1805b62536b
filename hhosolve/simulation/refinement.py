"""`accuracy`: solving on finer meshes until the estimated error is below it."""

from __future__ import annotations

import gc
from collections.abc import Callable
from contextlib import ExitStack
from dataclasses import dataclass
from pathlib import Path
from typing import Any

from hhosolve.arrays import Floats
from hhosolve.deck import Deck
from hhosolve.diagnostics import verdict
from hhosolve.errors import InputError
from hhosolve.mesh import Mesh
from hhosolve.mesh.adapt.sizes import divisions
from hhosolve.model.geometry import is_generated
from hhosolve.model.remeshing import finer_mesh
from hhosolve.parallel.communicator import Communicator
from hhosolve.results import levels
from hhosolve.results.locks import folder_lock
from hhosolve.simulation.level import Level, Solved, TooHard
from hhosolve.simulation.observer import Observer
from hhosolve.timing import Stopwatch

_AIM = 0.65
"""A level aims at this share of the accuracy, since a narrow miss costs a whole further level."""
_GROWTH = {2: 8.0, 3: 4.0}
"""By dimension: a level has at most this multiple of the last one's cells."""
_LEAST_GROWTH = 1.1
_OVERSHOOT = 1.6
_MESHINGS = 4
_LEAST_GAIN = 2.0
"""Raising k from 1 to 2 divides the error by this at a singular corner."""
_USUAL_GAIN = 4.0
"""Elsewhere, raising k divides the error by this or more."""
_LARGE = 30_000
"""Above this many unknowns the usual gain is assumed, since too fine a mesh costs more than a further level."""
_DEGREE_PAYS = {2: 1.5, 3: 2.0}
"""By dimension: an error of more than this multiple of the accuracy is cheaper to reduce with k = 2."""
_MOST_LEVELS = 15
_PATIENCE = 3
_PROGRESS = 0.85
"""Refinement ends when `_PATIENCE` levels have not brought the estimate below `_PROGRESS` times its best."""


class _Ended(Exception):
    """No finer level can be had. The text says why."""


@dataclass(frozen=True, eq=False)
class AccuracyLoop:
    directory: Path
    solve: Callable[[Level], Solved]
    """Solves a level, and writes its result to the folder `levels.FINER` inside that one."""
    comm: Communicator
    observer: Observer
    stopwatch: Stopwatch

    def run(self, best: Solved, accuracy: float) -> dict[str, Any]:
        """Go on from the result in the folder, which always holds the finished level with the least estimate."""
        last = best
        warnings = []
        geometry = best.level.case.deck.geometry
        if geometry.order == 1 or not is_generated(geometry):
            self.observer.note("accuracy does not cover the error of flat facets that stand for a curved surface.")
        with ExitStack() as stack:
            with self.comm.together():
                if self.comm.rank == 0:
                    stack.enter_context(folder_lock(self.directory))
            try:
                while best.error > accuracy:
                    if (last := self._next(last, accuracy)).error < best.error:
                        best = last
                        self.comm.on_first(lambda: levels.promote(self.directory))
            except _Ended as end:
                warnings.append(verdict.accuracy_missed(best.error, accuracy, str(end)))
                self.observer.warning(warnings[0])
            finally:
                if self.comm.rank == 0:
                    levels.discard(self.directory)
            kept = [warning for warning in best.summary["warnings"] if verdict.UNFINISHED not in warning]
            summary = best.summary | {"warnings": kept + warnings, "seconds": self.stopwatch.seconds}
            self.comm.on_first(lambda: levels.write_summary(self.directory, summary))
        return self.comm.broadcast(summary)

    def _next(self, last: Solved, accuracy: float) -> Solved:
        """The next level, converged. If it fails with a raised degree, it is tried with the old one."""
        _check_progress(last.summary)
        deck = last.level.case.deck
        k = last.level.case.deck.method.k
        if _may_raise_degree(deck) and last.error > _DEGREE_PAYS[last.level.mesh.dim] * accuracy:
            try:
                return self._attempt(last, accuracy, k + 1)
            except _Ended as end:
                self.observer.note(f"k stays at {k}, because with k = {k + 1} {end}.")
                fixed = deck.model_copy(update={"method": deck.method.model_copy(update={"k": k})})
                last = last._replace(level=last.level.with_deck(fixed))
        return self._attempt(last, accuracy, k)

    def _attempt(self, last: Solved, accuracy: float, k: int) -> Solved:
        gc.collect()  # a cycle of references must not keep the last level's arrays through this one
        try:
            with self.stopwatch("mesh"):
                mesh = self.comm.on_first(lambda: _mesh_for(last, accuracy, k))
            level = last.level.refined(last.summary, mesh, k)
            error = last.error
            self.observer.note(
                f"The estimated error is {verdict.percent(error)}. Refinement {len(level.coarser)} has "
                f"{len(mesh.cells):,} cells, and k = {k}."
            )
            solved = self.solve(level)
        except InputError as refusal:
            raise _Ended(f"the next level was refused: {refusal.mistakes[0].message}") from None
        except TooHard as effort:
            raise _Ended(f"the run on {len(mesh.cells):,} cells {effort}") from None
        except MemoryError:
            if self.comm.size > 1:
                raise
            raise _Ended("the next level ran out of memory") from None
        if solved.summary["status"] != "converged":
            raise _Ended(f"the run on {len(mesh.cells):,} cells {solved.summary['reason'].rstrip('.')}")
        return solved


def _check_progress(summary: dict[str, Any]) -> None:
    errors = [level["estimated_error"] for level in summary["levels"]]
    if summary["status"] != "converged":
        raise _Ended("a run that stops short of its load is not refined")
    if len(errors) > _PATIENCE and min(errors[-_PATIENCE:]) > _PROGRESS * min(errors[:-_PATIENCE]):
        raise _Ended(
            f"it has hardly fallen in {_PATIENCE} refinements. Look at the field error_indicator: a corner may be "
            "folding, which needs contact or a fillet"
        )
    if len(errors) > _MOST_LEVELS:
        raise _Ended(f"the mesh has been refined {_MOST_LEVELS} times, which is the most")


def _may_raise_degree(deck: Deck) -> bool:
    """A given beta0 or quadrature suits the degree that it was chosen for, and so fixes it too."""
    method = deck.method
    tuned = "k" in method.model_fields_set or method.beta0 != "auto" or method.quadrature
    return method.name == "tHHO" and not tuned and method.k < min(2, deck.limits.k)


def _errors(solved: Solved) -> Floats:
    """The indicators, scaled to the run's estimate. Their own sum is larger if the error moves in the course of it."""
    return solved.indicators * (solved.error / solved.indicators.sum())


def _mesh_for(last: Solved, accuracy: float, k: int) -> Mesh:
    """The next level's mesh. A mesher overshoots, so one with far too many cells is made again with fewer."""
    deck = last.level.case.deck
    mesh = last.level.mesh
    cells = len(mesh.cells)
    raised = k > deck.method.k
    gain = _USUAL_GAIN if last.summary["unknowns"] > _LARGE else _LEAST_GAIN
    errors = _errors(last) / (gain if raised else 1)
    if raised and errors.sum() <= accuracy:
        return mesh
    allowed = min(_GROWTH[mesh.dim] * cells, deck.limits.cells)
    most = cells + (allowed - cells) / _OVERSHOOT
    for attempt in range(_MESHINGS if allowed > _LEAST_GROWTH * cells else 0):
        parts = divisions(errors, mesh.dim, _AIM * accuracy, most)
        count = len((finer := finer_mesh(deck, mesh, parts)).cells)
        if count <= (allowed if attempt < _MESHINGS - 1 else deck.limits.cells):
            return finer
        most = cells + (parts.sum() - cells) * 0.8 * (allowed - cells) / (count - cells)
    if raised:
        return mesh
    raise InputError(f"it would have more than limits.cells, {deck.limits.cells:,}")
