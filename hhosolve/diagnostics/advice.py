"""What to tell the user when a state is unstable or a run stops short."""

from __future__ import annotations

from hhosolve.deck import Deck
from hhosolve.mechanics.problem import Problem
from hhosolve.mesh.record import format_point
from hhosolve.solve.failure import Cause, Failure

_ROUND_OFF_CONTRAST = 1e10
"""With moduli this far apart, round-off is the likeliest cause of any failure."""

UNTESTED = (
    "the linear solver could not tell whether a state is stable, so buckling may have gone unnoticed. "
    "negative_pivots is blank in history.csv for each such step."
)

_BY_CAUSE = {
    Cause.INVERSION: "check that the body can bear this load, and round off a sharp corner or refine the mesh there",
    Cause.RANGE: "check the law's range (such as Gent's Jm) and the expressions of the loads",
    Cause.SINGULAR: "check the supports, and any solver.petsc_options",
    Cause.STALLED: "check the supports, lower the bulk modulus, or use a larger geometry.size or more memory",
    Cause.MEMORY: "restart with more memory or a higher limits.memory, or use a larger geometry.size",
    Cause.DIVERGENCE: "check that the body can bear this load, and look there for a fold or a buckle",
    Cause.ITERATIONS: "raise solver.max_iterations or solver.tolerance",
    Cause.LIMIT_LOAD: "give volume_change in place of a pressure, or stay below this load",
    Cause.JUMP: "check the friction and the squeeze, round the rubber's corners, or refine the mesh there",
    Cause.CORNER: "round that corner with a fillet, as the real part is",
    Cause.IMBALANCE: "a region is too stiff; a million times the rubber's modulus is as good as rigid",
    Cause.STABILISATION: "or raise it",
}
_FORCED = (Cause.DIVERGENCE, Cause.ITERATIONS, Cause.LIMIT_LOAD, Cause.JUMP)
"""The causes that a force or a pressure past its peak can have."""


def stopped(deck: Deck, problem: Problem, t: float, failure: Failure) -> str:
    end = deck.load_steps.end
    only_method = failure.cause is Cause.STABILISATION and problem.method.penalises_whole_jump
    remedies = [] if only_method else [_BY_CAUSE[failure.cause]]
    if failure.cause in _FORCED and not problem.is_driven:
        remedies.insert(0, "to go past a limit load, prescribe a displacement in place of the force")
    if failure.cause not in (Cause.LIMIT_LOAD, Cause.IMBALANCE) or not problem.method.bears_pressure:
        remedies[:0] = _method_remedies(problem)
    if problem.contrast > _ROUND_OFF_CONTRAST and failure.cause is not Cause.IMBALANCE:
        remedies.insert(0, _BY_CAUSE[Cause.IMBALANCE])
    if not deck.load_steps.adaptive:
        remedies.insert(0, "let the solver divide steps (load_steps.adaptive: true)")
    return (
        f"stopped at t = {t:.6g} of {end:g} ({t / end:.1%} of the load): {failure}, near {format_point(failure.place)} "
        f"in the undeformed body. Every converged step is kept. What to try: {'; '.join(remedies)}."
    )


def unstable(problem: Problem, stable_t: float, t: float, negative_pivots: int) -> str:
    text = (
        f"the state at t = {t:.6g} is unstable: its tangent has {negative_pivots} negative pivots, and had none at "
        f"t = {stable_t:.6g}. A real part would buckle; a small sideways load leads the solver onto the buckled shape."
    )
    if any(load.is_pressure and load.prescribes_force for load in problem.surface_loads):
        text += " Under a follower pressure the count is that of the tangent's symmetric part, and may be too cautious."
    if remedies := _method_remedies(problem):
        text += f" The instability may be the method's own: {remedies[0]}."
    return text


def sliding(t: float) -> str:
    return (
        f"the state at t = {t:.6g} is in equilibrium, but unstable in that surfaces in contact could slide off "
        "each other, as two corners that meet do. It would be stable if they stuck, as they do with enough `friction`."
    )


def _method_remedies(problem: Problem) -> list[str]:
    if not problem.method.bears_pressure:
        return [
            f"use method.name: tHHO, since {problem.method.name} loses stability under a pressure below mu, or the "
            "stiffer method: {name: sHHO, stabilisation: HDG}"
        ]
    if problem.method.penalises_whole_jump:
        return ["remove `method` to use tHHO, or raise method.beta0, which also makes the body stiffer"]
    return [] if problem.beta0 is None else ["use method.beta0: auto, which follows the stress"]
