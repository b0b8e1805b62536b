"""The problems to which the estimate's constants were fitted. A closed form, a paper or NGSolve gives each answer."""

import math
from dataclasses import dataclass, replace
from typing import Any

from scipy.integrate import quad

from benchmarks.accuracy.decks import (
    AXISYMMETRIC,
    INCOMPRESSIBLE,
    PLANES,
    SPACE,
    ball,
    block,
    cylinder,
    deck,
    mirrors,
    moved,
)
from benchmarks.accuracy.sections import Section

YEOH = {"C10": 0.5, "C20": 0.1, "bulk": 2000}


@dataclass(frozen=True)
class Problem:
    name: str
    kind: str
    deck: dict[str, Any]
    quantity: str
    """A dotted path in the summary. Its size is compared."""
    reference: float | Section
    sizes: tuple[float, float]
    """Of a coarse and a fine mesh."""
    share: float = 1.0
    """The part of the reference's body that the deck models."""
    source: str = "NGSolve"


def rectangle(width: float, height: float, left: float = 0) -> list[tuple[tuple[float, float], str]]:
    return [((left, 0), "low"), ((width, 0), "right"), ((width, height), "top"), ((left, height), "left")]


def bore_energy(dim: int) -> float:
    """Of a quarter of a tube or an eighth of a sphere, incompressible and of radii 1 and 2, whose bore grows to 1.5."""

    def in_shell(radius: float) -> float:
        hoop = (1 + (1.5**dim - 1) / radius**dim) ** (1 / dim)
        squares = [hoop**2, hoop ** (2 * dim - 4), hoop ** (2 - 2 * dim)]
        return math.pi / 2 * radius ** (dim - 1) * sum(0.4 * (s - 1) + 0.1 * (1 / s - 1) for s in squares)

    return quad(in_shell, 1, 2)[0]


def torsion_constant() -> float:
    """Saint-Venant's, of the unit square."""
    return 1 / 3 - 64 / math.pi**5 * sum(math.tanh(n * math.pi / 2) / n**5 for n in range(1, 200, 2))


MOUNT = Section(
    rectangle(12, 5), 1.5, ("left|top", "low|top"), "top", (0, -0.75), None, AXISYMMETRIC, singular=[(12, 5)], layers=1
)
MOUNT = replace(MOUNT, steps=4)
PLATE = Section(rectangle(20, 1, 3), 0.5, ("left|right",) * 2, "left", (0, 1), model=AXISYMMETRIC, layers=4, steps=4)
PLATE = replace(PLATE, singular=[corner for corner, _ in PLATE.outline])
HOLED = Section(
    [((1, 0), "low"), ((4, 0), "right"), ((4, 4), "top"), ((0, 4), "left"), ((0, 1), "hole", (1, 1))],
    0.3,
    ("left|right", "low"),
    "right",
    (4, 0),
    steps=12,
)
ROLLER = Section(
    [((0, 0), "low"), ((1, 0), "rim", (1, 1)), ((0, 1), "left")], 0.07, ("left", "low"), "rim", (0, -0.3), 1, steps=6
)


def mount(sinks: float) -> dict[str, Any]:
    """An eighth of a cylinder between bonded plates."""
    shapes = [cylinder(12, 5), {"intersect": block([13, 13, 6])}]
    return deck(shapes, SPACE | {"top": "z == 5"}, mirrors(*SPACE), moved("top", [0, 0, -sinks]))


def layer(radius: float, height: float, sinks: float) -> dict[str, Any]:
    """The upper half of the same, as a section."""
    names = {"y0": "y == 0", "top": f"y == {height}"}
    return deck([block([radius, height])], names, mirrors("y0"), moved("top", [0, -sinks]), model=AXISYMMETRIC)


def holed(**keys: Any) -> dict[str, Any]:
    shapes = [block([4, 4]), {"cut": ball(1, 0, 0)}]
    return deck(shapes, PLANES | {"grip": "x == 4"}, mirrors(*PLANES), moved("grip", {"x": 4}), **keys)


def pressed(shapes: list[Any], planes: dict[str, str], dim: int, **keys: Any) -> dict[str, Any]:
    """Under a plate with no friction, which starts at a height of 1 and sinks by 0.3."""
    up = [0] * (dim - 1)
    plate = {"plane": {"point": [*up, 1], "normal": [*up, -1]}, "displacement": [*up, -0.3]}
    keys |= {"rigid_bodies": {"plate": plate}, "contact": [{"boundary": "all", "with": "plate"}]}
    return deck(shapes, planes, mirrors(*planes), load_steps={"count": 3}, **keys)


PROBLEMS = [
    Problem(
        "Thick tube, bore widened by half",
        "plane strain, smooth",
        deck(
            [ball(2, 0, 0), {"cut": ball(1, 0, 0), "name": "bore"}, {"intersect": block([3, 3])}],
            PLANES,
            mirrors(*PLANES),
            moved("bore", ["x/2", "y/2"]),
            material=INCOMPRESSIBLE,
        ),
        "energy",
        bore_energy(2),
        (0.8, 0.35),
        source="closed form",
    ),
    Problem(
        "Thick sphere, bore widened by half",
        "3D, smooth",
        deck(
            [ball(2, 0, 0, 0), {"cut": ball(1, 0, 0, 0), "name": "bore"}, {"intersect": block([3, 3, 3])}],
            SPACE,
            mirrors(*SPACE),
            moved("bore", ["x/2", "y/2", "z/2"]),
            material=INCOMPRESSIBLE,
        ),
        "energy",
        bore_energy(3),
        (0.8, 0.4),
        source="closed form",
    ),
    Problem(
        "Square bar in torsion",
        "3D, smooth",
        deck(
            [block([0.5, 0.5, 1])],
            SPACE | {"end": "z == 1"},
            moved("x0", {"x": "-1e-3*y*z", "z": 0}),
            moved("y0", {"y": "1e-3*x*z", "z": 0}),
            moved("z0", {"x": 0, "y": 0}),
            moved("end", {"x": "-1e-3*y", "y": "1e-3*x"}),
        ),
        "energy",
        torsion_constant() * 1e-6 / 8,
        (0.5, 0.2),
        source="closed form",
    ),
    Problem(
        "Sheet with a hole, stretched to twice its length",
        "plane stress, smooth",
        holed(model="plane_stress", material=INCOMPRESSIBLE),
        "reactions.grip.0",
        replace(HOLED, model="plane_stress"),
        (1.5, 0.6),
    ),
    Problem(
        "The same in a stiffening rubber",
        "plane strain, smooth",
        holed(material={"law": "yeoh", **YEOH}),
        "reactions.grip.0",
        replace(HOLED, constants=YEOH),
        (1.5, 0.6),
    ),
    Problem(
        "Cook's membrane",
        "plane strain, singular, bending",
        deck(
            [{"polygon": {"points": [[0, 0], [48, 44], [48, 60], [0, 44]]}}],
            {"left": "x == 0", "right": "x == 48"},
            moved("left", [0, 0]),
            {"boundary": "right", "traction": [0, 20]},
            material={
                "law": "formula",
                "energy": "185.185*((I1 - 3)/2 - log(J))",
                "volumetric": "432.099*((J^2 - 1)/4 - log(J)/2)",
            },
            probes={"tip": [48, 60]},
        ),
        "probes.tip.1",
        10.59529,
        (16, 6),
        source="Schröder et al. 2021",
    ),
    Problem(
        "Bonded punch",
        "plane strain, singular",
        deck(
            [{"polygon": {"points": [[0, 0], [2, 0], [2, 2], [0.5, 2], [0, 2]]}}],
            PLANES | {"punch": "y == 2 and x <= 0.5"},
            mirrors("x0"),
            moved("y0", [0, 0]),
            moved("punch", [0, -1e-4]),
        ),
        "reactions.punch.1",
        Section(
            [((0, 0), "low"), ((2, 0), "right"), ((2, 2), "free"), ((0.5, 2), "top"), ((0, 2), "left")],
            0.3,
            ("left|top|low", "low|top"),
            "top",
            (0, -1e-4),
            singular=[(0.5, 2), (2, 0)],
            layers=7,
        ),
        (0.5, 0.1),
    ),
    Problem(
        "Bonded block, sheared by 30 %",
        "plane strain, singular",
        deck([block([2, 1])], {"y0": "y == 0", "top": "y == 1"}, moved("y0", [0, 0]), moved("top", [0.3, 0])),
        "reactions.top.0",
        Section(
            rectangle(2, 1),
            0.25,
            ("low|top",) * 2,
            "top",
            (0.3, 0),
            singular=[corner for corner, _ in rectangle(2, 1)],
            layers=2,
            steps=4,
        ),
        (0.5, 0.15),
    ),
    Problem(
        "Cantilever, 30 times as long as deep",
        "plane strain, bending",
        deck([block([30, 1])], {"x0": "x == 0", "tip": "x == 30"}, moved("x0", [0, 0]), moved("tip", {"y": 0.1})),
        "reactions.tip.1",
        Section(rectangle(30, 1), 0.5, ("left", "left|right"), "right", (0, 0.1), singular=[(0, 0), (0, 1)], layers=6),
        (3, 0.6),
    ),
    Problem(
        "Thin bonded disc, at a small strain",
        "axisymmetric, singular",
        layer(4, 0.5, 0.5e-4),
        "reactions.top.1",
        replace(MOUNT, outline=rectangle(4, 0.5), size=0.1, motion=(0, -0.5e-4), singular=[(4, 0.5)], layers=5),
        (0.5, 0.25),
    ),
    Problem(
        "Mount, squeezed by 15 %", "axisymmetric, singular", layer(12, 5, 0.75), "reactions.top.1", MOUNT, (4, 1.5)
    ),
    Problem(
        "Diaphragm, moved by its thickness",
        "axisymmetric, thin wall",
        deck(
            [block([3, 0], [20, 1])],
            {"hub": "x == 3", "rim": "x == 20"},
            moved("rim", [0, 0]),
            moved("hub", [0, 1]),
            model=AXISYMMETRIC,
        ),
        "reactions.hub.1",
        PLATE,
        (2, 0.5),
    ),
    Problem(
        "Diaphragm, moved by its thickness",
        "3D, thin wall",
        deck(
            [cylinder(20, 1), {"cut": cylinder(3, 1)}, {"intersect": block([21, 21, 1])}],
            PLANES | {"hub": "hypot(x, y) == 3", "rim": "hypot(x, y) == 20"},
            mirrors(*PLANES),
            moved("rim", [0, 0, 0]),
            moved("hub", [0, 0, 1]),
        ),
        "reactions.hub.2",
        PLATE,
        (3, 1.5),
        share=0.25,
    ),
    Problem("Mount, squeezed by 15 %", "3D, singular", mount(0.75), "reactions.top.2", MOUNT, (3, 1.5), share=0.25),
    Problem(
        "Mount, pulled by 30 %",
        "3D, singular",
        mount(-1.5),
        "reactions.top.2",
        replace(MOUNT, motion=(0, 1.5), layers=3, steps=6),
        (3, 1.5),
        share=0.25,
    ),
    Problem(
        "Roller under a plate",
        "plane strain, contact",
        pressed([ball(1, 0, 0), {"intersect": block([2, 2])}], PLANES, 2),
        "reactions.y0.1",
        ROLLER,
        (0.5, 0.25),
    ),
    Problem(
        "O-ring under a plate",
        "axisymmetric, contact",
        pressed([ball(1, 10, 0), {"intersect": block([20, 2])}], {"y0": "y == 0"}, 2, model=AXISYMMETRIC),
        "reactions.y0.1",
        replace(
            ROLLER,
            outline=[((9, 0), "low"), ((11, 0), "rim", (11, 1)), ((10, 1), "rim", (9, 1))],
            size=0.1,
            held=("", "low"),
            model=AXISYMMETRIC,
        ),
        (0.5, 0.25),
    ),
    Problem(
        "Ball under a plate",
        "3D, contact",
        pressed([ball(1, 0, 0, 0), {"intersect": block([2, 2, 2])}], SPACE, 3),
        "reactions.z0.2",
        replace(ROLLER, model=AXISYMMETRIC),
        (0.5, 0.25),
        share=0.25,
    ),
]
