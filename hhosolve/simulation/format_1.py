"""The equations by which a result of format 1 was solved."""

from __future__ import annotations

from hhosolve.mechanics.equilibrium import Equilibrium, Residual
from hhosolve.mechanics.loads.cavity import PressureLoad, WatertightPressure
from hhosolve.mechanics.terms import State, Term
from hhosolve.simulation.checkpoints import Arrays


def residual_as_saved(equilibrium: Equilibrium, arrays: Arrays, state: State) -> Residual | None:
    """None unless the checkpoint is of format 1, whose pressures acted on the faces and not on the surface."""
    if "globals" in arrays:
        return None
    problem = equilibrium.problem
    domain = equilibrium.domain
    solid = equilibrium.solid
    if not len(problem.watertight_faces):
        return None
    terms: list[Term] = [term for term in equilibrium.terms[1:] if type(term) is not WatertightPressure]
    terms += [load.on_faces(solid) for load in problem.surface_loads if isinstance(load, PressureLoad)]
    return Equilibrium(problem, domain, equilibrium.condenser, solid, terms, equilibrium.surface_dofs).residual(state)
