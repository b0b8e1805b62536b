"""Nonlinear elimination of the few cells that hold a Newton update back.

On a fine mesh an update is often good but for some cells that collapse or snap. They would cut it short for all, and
take one factorisation of the whole body for each of their own iterations. Solving for them alone is far cheaper.
"""

from __future__ import annotations

from collections.abc import Callable
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from hhosolve.arrays import Ints
from hhosolve.mechanics.equilibrium import Equilibrium, Residual
from hhosolve.solve.acceptance import Acceptance, TrustRegion
from hhosolve.solve.failure import Failure
from hhosolve.solve.newton import Newton, Trial
from hhosolve.solve.search_line import SearchLine
from hhosolve.solve.stabilisation import Stabilisation
from hhosolve.solve.subdomain import Subdomain
from hhosolve.solve.tuning import Tuning
from hhosolve.timing import Stopwatch

_ITERATIONS = 20


class Selection(NamedTuple):
    cells: Ints
    inside: float
    """How far along the search line they can go."""
    outside: float
    """How far the other cells can."""


def is_worthwhile(equilibrium: Equilibrium, tuning: Tuning) -> bool:
    """A subdomain knows the solid's energy and frozen loads alone, and lies on one rank."""
    simple = (
        not equilibrium.surface_dofs.size
        and equilibrium.has_energy
        and not equilibrium.history_at_rest
        and equilibrium.domain.comm.size == 1
    )
    large = len(equilibrium.space.mesh.cells) >= tuning.fewest_cells
    return simple and large and equilibrium.problem.contrast <= tuning.largest_contrast


@dataclass(eq=False)
class NonlinearElimination:
    newton_for: Callable[[Equilibrium], Newton]
    """Gives the solver of a subdomain."""
    tuning: Tuning
    stopwatch: Stopwatch
    iterations: int = 0

    def improve(self, line: SearchLine, residual: Residual, acceptance: Acceptance) -> Trial | None:
        """A state on the line, but with its worst cells in equilibrium."""
        if not isinstance(acceptance, TrustRegion):
            return None
        chosen = select(line, acceptance.radius, self.tuning)
        if chosen is None:
            return None
        with self.stopwatch("patches"):
            start, end = line.at(chosen.inside), line.at(chosen.outside)
            subdomain = Subdomain(line.equilibrium, chosen.cells, start, end, residual.forces.external)
            newton = self.newton_for(subdomain.equilibrium)
            region = TrustRegion(_ITERATIONS, self.tuning, acceptance.descending)
            try:
                solution = newton.solve(subdomain.start, region, Stabilisation(subdomain.equilibrium, 1.0, self.tuning))
            except Failure:
                return None
            finally:
                self.iterations += newton.iterations + (newton.elimination.iterations if newton.elimination else 0)
            return Trial(subdomain.in_body(solution.state), chosen.outside, on_line=False)


def select(line: SearchLine, radius: float, tuning: Tuning) -> Selection | None:
    """The cells that change most and their neighbours, if the others can go farther or have much less to do."""
    increment = line.increment
    domain = line.equilibrium.domain
    least = tuning.small_update * (1 if radius < np.inf else 5)
    if not least <= line.largest < np.inf:
        return None
    around = domain.largest_around(np.arange(len(domain.cells)), increment.difficulty)
    quiet = tuning.small_update * line.largest
    chosen = around > max(np.quantile(around, 1 - tuning.largest_share), quiet / (1 + quiet))
    safe = 0.5 ** increment.halvings[~chosen].max()
    largest = increment.strain[~chosen].max()
    if not chosen.any() or (safe == line.safe and largest > tuning.localised * line.largest):
        return None
    inside = min(line.safe, radius / line.largest)
    outside = min(safe, radius / (largest or 1))
    return Selection(np.flatnonzero(chosen), inside, outside)
