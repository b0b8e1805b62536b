"""What an open self contact adds to the CPU time of an iteration, on a soft finger whose chambers stand close."""

import time
from statistics import median
from typing import Any

from hhosolve.deck import load_deck
from hhosolve.model.load_path import schedule
from hhosolve.model.meshing import build_mesh
from hhosolve.model.problem import build_problem
from hhosolve.parallel import threads
from hhosolve.parallel.communicator import Communicator
from hhosolve.simulation.setup import set_up
from hhosolve.solve import make_newton
from hhosolve.solve.stepper import Progress, Stepper
from hhosolve.solve.tuning import Tuning
from hhosolve.timing import Stopwatch

ROUNDS = 5


def finger(*contacts: dict[str, Any]) -> dict[str, Any]:
    """Half of it, over a table. The pressure bulges the walls, but not so far that anything touches."""
    starts = range(2, 42, 10)
    chambers = [{"box": {"min": [x, 0, 3], "max": [x + 9, 8, 12]}} for x in starts]
    hollows = [{"cut": {"box": {"min": [x + 1.5, -1, 1.5], "max": [x + 7.5, 6, 10]}}, "name": "air"} for x in starts]
    return {
        "geometry": {"shapes": [{"box": {"min": [0, 0, 0], "max": [43, 8, 3]}}, *chambers, *hollows], "size": 5},
        "boundaries": {"root": "x == 0", "mirror": "y == 0"},
        "material": {"law": "neo_hookean", "C10": 0.1, "bulk": 400},
        "rigid_bodies": {"table": {"plane": {"point": [0, 0, -20], "normal": [0, 0, 1]}}},
        "boundary_conditions": [
            {"boundary": "root", "displacement": [0, 0, 0]},
            {"boundary": "mirror", "symmetry": True},
            {"boundary": "air", "pressure": 0.003},
        ],
        "contact": [{"boundary": "all", "with": "table"}, *contacts],
        "load_steps": {"count": 3},
    }


def iteration(text: dict[str, Any]) -> float:
    """The CPU seconds of the steps, without meshing, setting up and writing, over their iterations."""
    case = load_deck(text, ())
    setup = set_up(case.deck, build_problem(case.deck, build_mesh(case)), Communicator(), 1, Stopwatch())
    equilibrium = setup.equilibrium()
    newton = make_newton(equilibrium, setup.solver, case.deck.solver.tolerance, Tuning(), Stopwatch())
    rest, start = Progress(equilibrium.state(0.0, equilibrium.space.zeros())), time.process_time()
    steps = list(Stepper(newton, schedule(case.deck, setup.problem)).run(rest))
    seconds, last = time.process_time() - start, steps[-1].solution
    if any(row["normal_force"] for row in equilibrium.report(last.state, last.residual)["contacts"].values()):
        raise RuntimeError("a contact has closed")
    return seconds / sum(step.iterations for step in steps)


if __name__ == "__main__":
    itself = {"boundary": "all", "with": "self"}
    decks = {"None": finger(), "Open": finger(itself), "Open, with friction": finger(itself | {"friction": 0.3})}
    with threads.using(1):
        rounds = [[iteration(deck) for deck in decks.values()] for _ in range(ROUNDS)]
    for n, label in enumerate(decks):
        seconds, ratio = median(times[n] for times in rounds), median(times[n] / times[0] for times in rounds)
        print(f"{label:20} {1e3 * seconds:5.0f} ms an iteration, ratio {ratio:.2f}")
