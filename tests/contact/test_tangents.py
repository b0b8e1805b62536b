"""Newton's whole system, with its border, against central differences of the residual."""

from dataclasses import replace

import numpy as np
import pytest
from contact.parts import SOFT, box, bush, disk, hollow_box, plane, stacked_boxes, touch
from toolkit import box_deck, solve

from hhosolve.solve.contact import ContactSolver
from hhosolve.solve.iterate import evaluate
from hhosolve.solve.system import System
from hhosolve.solve.tuning import Tuning
from hhosolve.timing import Stopwatch


def indented(dim, body, friction=0, **keys):
    base = {"boundary": "y0", "displacement": [0] * dim}
    own = {"material": SOFT, "rigid_bodies": {"tool": body}, "contact": [touch("y1", "tool", friction)]}
    return box_deck(dim, base, size=0.25 * dim - 0.25, **own | keys)


def ball(dim, **motion):
    centre = [0.45, 2, 0.55][:dim]
    return {"shapes": [{"sphere" if dim == 3 else "disk": {"center": centre, "radius": 1}}], "about": centre, **motion}


def capped(dim, **loads):
    """A box between a clamp and a bonded cap."""
    conditions = {"boundary": "y0", "displacement": [0] * dim}, {"boundary": "y1", "bonded": "cap"}
    cap = {"about": [0.3, 1.2, 0.6][:dim], **loads}
    return box_deck(dim, *conditions, size=0.4 * dim, material=SOFT, rigid_bodies={"cap": cap})


def rubbing(dim, friction):
    clamps = (
        {"boundary": "y0", "displacement": [0] * dim},
        {"boundary": "top", "displacement": [0.08, -0.2, 0.03][:dim]},
    )
    return stacked_boxes(dim, *clamps, material=SOFT, contact=[touch("upper", "lower", friction)])


def open_to_the_side(dim, condition, **keys):
    """The loaded face has a rim that moves."""
    clamp = {"boundary": "x0", "displacement": [0] * dim}
    return box_deck(dim, clamp, {"boundary": "y1", **condition}, size=0.4 * dim, material=SOFT, **keys)


def lying_on_a_floor():
    floor, weight = plane([0, 0], [0, 1]), {"boundary": "y1", "traction": [0.02, -0.2]}
    return box_deck(2, weight, material=SOFT, rigid_bodies={"floor": floor}, contact=[touch("y0", "floor", 0.5)])


DECKS = {
    "disk": indented(2, ball(2, displacement=[0, -0.15])),
    "disk, stick and slip": indented(2, ball(2, displacement=[0.03, -0.15], rotation=0.02), 0.3),
    "disk, k = 2": indented(2, ball(2, displacement=[0.2, -0.15]), 0.2, method={"k": 2}),
    "free disk": indented(2, ball(2, displacement={"x": 0.1}, force={"y": -0.2}, moment=0.01), 0.6),
    "ring": indented(2, {"shapes": [disk(0, 2, 1)], "displacement": [0, -0.15]}, 0.2, model="axisymmetric"),
    "sheet": indented(2, ball(2, displacement=[0.05, -0.15]), 0.2, model="plane_stress"),
    "ball, stick and slip": indented(3, ball(3, displacement=[0.03, -0.15, 0.01], rotation=[0.02, 0.2, 0]), 0.3),
    "free ball": indented(
        3, ball(3, displacement={"x": 0.05, "z": 0}, force={"y": -0.15}, moment={"x": 0.01, "z": 0.01}), 0.6
    ),
    "tilting plate": indented(
        3, plane([0, 1, 0], [0, -1, 0], about=[0.4, 1, 0.45], force={"y": -0.3}, moment={"x": 0, "z": 0})
    ),
    "corners": indented(2, {"shapes": [box([0.31, 1], [0.66, 2])], "displacement": [0.01, -0.06]}, 0.2),
    "free cap in 2D": capped(2, force=[0.05, 0.1], moment=0.15),
    "free cap in 3D": capped(3, force=[0.02, 0.1, -0.03], moment=[0.05, 0.08, -0.06]),
    "turned cap in 3D": capped(3, force=[0.02, 0.1, 0], rotation=[0.2, 0.5, -0.1]),
    "turned shaft": bush(0.8, force=[1, 0], rotation=0.4) | {"material": SOFT},
    "held by contact": lying_on_a_floor(),
    "pressure in 2D": open_to_the_side(2, {"pressure": "0.1*t*(1 + x)"}),
    "pressure on a ring": open_to_the_side(2, {"pressure": 0.1}, model="axisymmetric")
    | {"boundary_conditions": [{"boundary": "x1", "displacement": [0, 0]}, {"boundary": "y1", "pressure": 0.5}]},
    "pressure in 3D": open_to_the_side(3, {"pressure": 0.1}),
    "volume in 2D": open_to_the_side(2, {"volume_change": 0.1}),
    "volume in 3D": open_to_the_side(3, {"volume_change": 0.1}),
    "closed cavity": hollow_box(2, {"volume_change": 0.1}, material=SOFT),
    "rubber on rubber": rubbing(2, 0),
    "rubber on rubber with friction": rubbing(2, 0.1),
    "rubber on rubber in 3D": rubbing(3, 0),
    "rubber on rubber in 3D with friction": rubbing(3, 0.1),
}


def out_of_balance(equilibrium, state):
    """The contact forces are those that the law asks for, so that wrong gaps and slips show too."""
    multipliers = dict(state.multipliers)
    if conditions := equilibrium.conditions(state):
        multipliers |= conditions.multipliers(conditions.law.project(conditions.forces, conditions.values))
    residual = equilibrium.residual(replace(state, multipliers=multipliers))
    global_dofs = equilibrium.surface_dofs.global_dofs
    free = equilibrium.condenser.constraints.release(residual.vector)
    return np.concatenate([free.ravel(), (global_dofs.weights * residual.globals)[global_dofs.free]])


@pytest.mark.parametrize("name", DECKS)
def test_an_update_follows_a_small_change_of_the_load(name):
    """The load moves by +-h from a solution, and one update follows it. The terms in h^2 cancel in the difference."""
    solved, h = solve(DECKS[name]), 1e-6
    equilibrium, solution, ends = solved.equilibrium, solved.state, []
    for t in 1 + h, 1 - h:
        state = replace(solution, t=t)
        at, stopwatch = evaluate(equilibrium, state), Stopwatch()
        system = System(equilibrium, solved.solver, at, Tuning(), stopwatch)
        update = ContactSolver(Tuning(), stopwatch).solve(system, np.inf, False, 1e-11, small=False)
        end = replace(
            state,
            u=state.u + update.u,
            globals=state.globals + update.globals,
            multipliers={**state.multipliers, **update.multipliers},
        )
        ends.append(out_of_balance(equilibrium, equilibrium.unlagged(end)))
    assert np.linalg.norm(ends[0] - ends[1]) / (2 * h * at.residual.scale) < 1e-4
