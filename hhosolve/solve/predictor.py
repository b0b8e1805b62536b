"""Where Newton's method starts a step."""

from __future__ import annotations

from dataclasses import replace

import numpy as np

from hhosolve.mechanics.equilibrium import Equilibrium
from hhosolve.mechanics.terms import State
from hhosolve.solve.search_line import SearchLine
from hhosolve.solve.tuning import Tuning


@np.errstate(all="ignore")
def predict(equilibrium: Equilibrium, last: State, earlier: State | None, t: float, tuning: Tuning) -> State:
    """Follow the secant through the last two converged states, as far as contact allows and if that keeps J.

    Otherwise the guess is the last state itself, which Newton's first iteration then moves along the tangent.
    """
    ahead = replace(last, t=t)
    initial = equilibrium.problem.initial
    if initial and last.t == 0:
        return equilibrium.unlagged(replace(ahead, u=equilibrium.space.interpolate(lambda X: initial(X, t))))
    if earlier is None:
        return ahead
    ratio = equilibrium.load_ratio(earlier.t, last.t, t)
    if not abs(ratio) <= tuning.farthest_prediction:
        return ahead
    if ratio < 0 and earlier.t < last.t and equilibrium.has_contact:  # a contact does not retrace its way
        return ahead
    du = ratio * (last.u - earlier.u)
    dq = ratio * (last.globals - earlier.globals)
    increment = equilibrium.solid.increment(ahead, du, dq)
    dilatation = last.dilatation + ratio * (last.dilatation - earlier.dilatation)
    multipliers = {key: now + ratio * (now - earlier.multipliers[key]) for key, now in last.multipliers.items()}
    line = SearchLine(equilibrium, ahead, increment._replace(dilatation=dilatation, multipliers=multipliers))
    return ahead if line.safe < line.reach else line.at(line.safe)
