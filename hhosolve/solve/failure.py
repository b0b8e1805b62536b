"""Why a load was not reached."""

from __future__ import annotations

from enum import Enum

from hhosolve.arrays import Floats


class Cause(Enum):
    INVERSION = "a cell is about to turn inside out (J tends to 0)"
    RANGE = "the law or a load has no finite value"
    SINGULAR = "the linear system could not be solved"
    STALLED = "the multilevel solver stalls, and neither a larger coarse space nor a factor fits in memory"
    MEMORY = "with the surfaces that are now in contact, the linear solver no longer fits in memory"
    DIVERGENCE = "Newton's method diverges"
    ITERATIONS = "Newton's method did not converge within solver.max_iterations"
    LIMIT_LOAD = "this is the limit load, past which the body finds no equilibrium"
    JUMP = "the rubber in contact jumps, as in stick-slip or a fold, and finds no equilibrium to land in"
    CORNER = "a sharp rigid corner with friction catches in the rubber"
    IMBALANCE = "round-off keeps the reactions from balancing the loads"
    STABILISATION = "method.beta0 is too low for the stress, so that single cells lose their stability"


class Failure(Exception):
    def __init__(self, cause: Cause, place: Floats) -> None:
        """`place` is a point of the undeformed body."""
        super().__init__(cause.value)
        self.cause = cause
        self.place = place
