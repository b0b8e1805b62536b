"""Where the steps do not follow the whole path that the deck gives its loads."""

from __future__ import annotations

import numpy as np

from hhosolve.deck import Deck
from hhosolve.deck.definitions import curve_of
from hhosolve.mechanics.problem import Problem
from hhosolve.model.load_path import farthest_arguments, landmarks


def path_warnings(deck: Deck, problem: Problem) -> list[str]:
    warnings = []
    uses = farthest_arguments(problem)
    for name, rows in deck.curves.items():
        curve = curve_of(rows)
        reached = max((argument for used, argument in uses if used == curve), default=np.inf)
        if len(corners := curve.corners) and reached < corners[-1] - 1e-9 * np.ptp(curve.knots):
            warnings.append(
                f"the curve '{name}' goes on to {corners[-1]:g}, but the run uses it only up to {reached:g}, since "
                f"load_steps.end is {deck.load_steps.end:g}; raise load_steps.end to follow all of it"
            )
    if not deck.load_steps.adaptive and (missed := landmarks(deck, problem)):
        warnings.append(
            f"the load's path turns between two steps, first near t = {missed[0]:.4g}, and with load_steps.adaptive: "
            "false the steps cut across it; save more steps, or let the solver divide them"
        )
    return warnings
