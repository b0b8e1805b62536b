"""The error estimate on problems that played no part in fitting its constants. Rewrites two tables of docs/accuracy.md.

Never tune the estimate on these problems, and never drop one for its result: the tables would then prove nothing.
"""

import math
from collections.abc import Sequence
from dataclasses import dataclass
from functools import partial
from typing import Any

from scipy.integrate import quad

from benchmarks.accuracy.decks import (
    AXISYMMETRIC,
    INCOMPRESSIBLE,
    PLANES,
    RUBBER,
    ball,
    block,
    cylinder,
    deck,
    mirrors,
    moved,
)
from benchmarks.accuracy.trials import MESHES, four_trials, put_counts, size_of, solve, stiffness_error
from benchmarks.pages import put_table, run_sections

Deck = dict[str, Any]


@dataclass(frozen=True)
class Finer:
    """A reference that hhosolve computes with k = 3, on cells that are graded into some places."""

    deck: Deck
    quantity: str
    size: float
    places: Sequence[tuple[float, float]] = ()
    grading: float = 50
    """The size over that of the cells at the places."""
    reach: float = 0.02
    """The radius of the places."""
    share: float = 1.0
    """The part of this body that the problem models."""

    def value(self, coarsening: float = 1.0) -> float:
        size = self.size * coarsening
        refine = [{"center": list(place), "radius": self.reach, "size": size / self.grading} for place in self.places]
        summary = solve(self.deck, {"method.k": 3, "geometry.size": size, "geometry.refine": refine})
        return self.share * size_of(summary, self.quantity)


@dataclass(frozen=True)
class Problem:
    name: str
    kind: str
    deck: Deck
    quantity: str
    sizes: tuple[float, float]
    reference: float | Finer


def against_finer(
    name: str, kind: str, deck: Deck, quantity: str, sizes: tuple[float, float], **grading: Any
) -> Problem:
    return Problem(name, kind, deck, quantity, sizes, Finer(deck, quantity, sizes[1] / 2, **grading))


def polygon(*points: Sequence[float]) -> dict[str, Any]:
    return {"polygon": {"points": [list(point) for point in points]}}


def turned(angle: float) -> list[str]:
    """The displacement of a rotation about z."""
    cos, sin = f"cos({angle}*t)", f"sin({angle}*t)"
    return [f"x*{cos} - y*{sin} - x", f"x*{sin} + y*{cos} - y"]


def shell_pressure(stretch: float) -> float:
    """In an incompressible sphere of radii 1 and 1.3 whose bore is stretched so. The law is Ogden's, mu 1, alpha 4."""
    outer = (1 + (stretch**3 - 1) / 1.3**3) ** (1 / 3)
    return quad(lambda s: (s**3 - s**-9) / (s**3 - 1), outer, stretch)[0]


def steps(count: int) -> dict[str, int]:
    return {"count": count}


CONE_OUTLINE = [(1, 1), (3, 0), (3, 2), (1, 3)]
CONE = deck(
    [polygon(*CONE_OUTLINE)],
    {"core": "x == 1", "sleeve": "x == 3"},
    moved("sleeve", [0, 0]),
    moved("core", [0, 0.2]),
    model=AXISYMMETRIC,
)
FINER_CONE = partial(Finer, CONE, "reactions.core.1", 0.2, CONE_OUTLINE, grading=20)

# The closed forms are for an incompressible rubber with mu = 1.
PROBLEMS = [
    Problem(
        "Bush, turned by 0.5 rad",
        "plane strain, smooth",
        deck(
            [ball(2, 0, 0), {"cut": ball(1, 0, 0), "name": "bore"}],
            {"rim": "hypot(x, y) == 2"},
            moved("rim", [0, 0]),
            moved("bore", turned(0.5)),
            material=RUBBER | {"bulk": 1e5},
            load_steps=steps(2),
        ),
        "energy",
        (0.6, 0.3),
        2 * math.pi * 0.5**2 * 4 / 3,
    ),
    Problem(
        "Sleeve, sheared along its axis",
        "axisymmetric, smooth",
        deck(
            [block([1, 0], [4, 2])],
            {"core": "x == 1", "sleeve": "x == 4", "ends": "y == 0 or y == 2"},
            moved("sleeve", [0, 0]),
            moved("core", [0, 1]),
            moved("ends", {"x": 0}),
            model=AXISYMMETRIC,
            material={"law": "neo_hookean", "C10": 0.5, "bulk": 1e6},
        ),
        "reactions.core.1",
        (1.5, 0.6),
        4 * math.pi / math.log(4),
    ),
    Problem(
        "Round rod, twisted by 0.8 rad",
        "3D, smooth",
        deck(
            [cylinder(1, 1.5)],
            {"base": "z == 0", "end": "z == 1.5"},
            moved("base", [0, 0, 0]),
            moved("end", [*turned(0.8), 0]),
            material=INCOMPRESSIBLE,
            load_steps=steps(2),
        ),
        "energy",
        (0.9, 0.55),
        math.pi / 4 * 0.8**2 / 1.5,
    ),
    Problem(
        "Ogden shell under a pressure",
        "axisymmetric, smooth, given load",
        deck(
            [ball(1.3, 0, 0), {"cut": ball(1, 0, 0), "name": "bore"}, {"intersect": block([2, 2])}],
            {"y0": "y == 0"},
            mirrors("y0"),
            {"boundary": "bore", "pressure": shell_pressure(1.2)},
            model=AXISYMMETRIC,
            material={"law": "ogden", "mu": [1], "alpha": [4], "bulk": 1e6},
            probes={"bore": [1, 0]},
        ),
        "probes.bore.0",
        (0.6, 0.25),
        0.2,
    ),
    against_finer(
        "Notched strip, stretched by 20 %",
        "plane stress, singular",
        deck(
            [polygon((0, 0), (1, 0), (2, 0.5), (2, 3), (0, 3))],
            {"x0": "x == 0", "y0": "y == 0", "grip": "y == 3"},
            mirrors(*PLANES),
            moved("grip", {"y": 0.6}),
            model="plane_stress",
            material={"law": "arruda_boyce", "mu": 1, "lambda_m": 3, "bulk": 2000},
        ),
        "reactions.grip.1",
        (0.8, 0.3),
        places=[(1, 0)],
        reach=0.005,
    ),
    against_finer(
        "Compressible angle, bent open",
        "plane strain, singular, bending",
        deck(
            [polygon((0, 0), (1, 0), (1, 3), (4, 3), (4, 4), (0, 4))],
            {"foot": "y == 0", "tip": "x == 4"},
            moved("foot", [0, 0]),
            moved("tip", {"y": 0.4}),
            material={"law": "neo_hookean", "mu": 1, "lambda": 1},
        ),
        "reactions.tip.1",
        (1, 0.4),
        places=[(1, 3), (0, 0), (1, 0)],
        reach=0.005,
    ),
    against_finer(
        "Fibre 20 times as stiff as its matrix",
        "plane strain, two materials",
        deck(
            [block([2, 2]) | {"name": "matrix"}, ball(1.2, 0, 0) | {"name": "fibre"}, {"intersect": block([2, 2])}],
            PLANES | {"grip": "x == 2"},
            mirrors(*PLANES),
            moved("grip", {"x": 0.4}),
            material=[RUBBER | {"region": "matrix"}, {"region": "fibre", "law": "neo_hookean", "mu": 20, "lambda": 30}],
        ),
        "reactions.grip.0",
        (0.8, 0.3),
    ),
    against_finer(
        "Thin ring, pulled oval",
        "plane strain, bending",
        deck(
            [ball(5, 0, 0), {"cut": ball(4.6, 0, 0)}, {"intersect": block([6, 6])}],
            PLANES,
            mirrors("x0"),
            moved("y0", [0.5, 0]),
            material={"law": "gent", "mu": 1, "Jm": 30, "bulk": 2000},
            load_steps=steps(2),
        ),
        "reactions.y0.0",
        (1, 0.3),
        places=[(4.6, 0), (5, 0)],
        grading=20,
        reach=0.005,
    ),
    Problem(
        "Conical bush, pushed along its axis",
        "axisymmetric, singular",
        CONE,
        "reactions.core.1",
        (1, 0.4),
        FINER_CONE(),
    ),
    Problem(
        "An eighth of the same",
        "3D, singular",
        deck(
            [{"revolve": polygon(*[(r, 0, z) for r, z in CONE_OUTLINE]) | {"axis": [0, 0, 1], "angle": 45}}],
            {"core": "hypot(x, y) == 1", "sleeve": "hypot(x, y) == 3", "y0": "y == 0", "diagonal": "x == y"},
            mirrors("y0", "diagonal"),
            moved("sleeve", [0, 0, 0]),
            moved("core", [0, 0, 0.2]),
        ),
        "reactions.core.2",
        (1, 0.6),
        FINER_CONE(share=1 / 8),
    ),
    against_finer(
        "Rigid ball in a bonded layer",
        "axisymmetric, contact",
        deck(
            [block([3, 1])],
            {"base": "y == 0", "top": "y == 1"},
            moved("base", [0, 0]),
            model=AXISYMMETRIC,
            rigid_bodies={"ball": {"shapes": [ball(2, 0, 3)], "displacement": [0, -0.2]}},
            contact=[{"boundary": "top", "with": "ball"}],
            load_steps=steps(2),
        ),
        "reactions.base.1",
        (0.5, 0.2),
        places=[(0.7, 1)],
        grading=4,
        reach=0.15,
    ),
    against_finer(
        "Hollow roller under a plate with friction",
        "plane strain, contact, bending",
        deck(
            [ball(1, 0, 0), {"cut": ball(0.5, 0, 0)}, {"intersect": block([2, 2])}],
            PLANES,
            mirrors(*PLANES),
            rigid_bodies={"plate": {"plane": {"point": [0, 1], "normal": [0, -1]}, "displacement": [0, -0.25]}},
            contact=[{"boundary": "all", "with": "plate", "friction": 0.3}],
            load_steps=steps(4),
        ),
        "reactions.y0.1",
        (0.35, 0.15),
        places=[(0.2, 1)],
        grading=3,
        reach=0.15,
    ),
]


def reference_of(problem: Problem) -> tuple[float, str]:
    """Its value, and its source. That of a run tells how far cells twice as large move the value."""
    if not isinstance(problem.reference, Finer):
        return problem.reference, "closed form"
    value = problem.reference.value()
    change = abs(problem.reference.value(coarsening=2) / value - 1)
    return value, f"k = 3, {100 * change:.3f} %"


def unseen() -> None:
    rows, trials = [], []
    for problem in PROBLEMS:
        reference, source = reference_of(problem)
        true_error = partial(stiffness_error, quantity=problem.quantity, reference=reference)
        row = four_trials(problem.deck, problem.sizes, true_error)
        rows.append([problem.name, problem.kind, source, *row])
        trials += row
    put_table("accuracy", "unseen", ["Problem", "Kind", "Reference", *MESHES], rows)
    put_counts("unseen counts", trials)


if __name__ == "__main__":
    run_sections(__doc__, unseen)
