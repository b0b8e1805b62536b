"""Mistakes that only the mesh can show. Each exits with 2 before any solving, and names its place and cause."""

import pytest
from results.checks import listing
from toolkit import box_deck, write

CLAMP = {"boundary": "x0", "displacement": [0, 0]}
TWO_SQUARES = [{"rectangle": {"min": [x, 0], "max": [x + 1, 1]}} for x in (0, 2)]
DISK = {"geometry": {"shapes": [{"disk": {"center": [0, 0], "radius": 1}}], "size": 0.5}, "boundaries": {}}
LAW = {"law": "neo_hookean", "mu": 1, "lambda": 1}

MISTAKES = {
    "unknown boundary": (box_deck(2, CLAMP | {"boundary": "x00"}), ["boundary_conditions.0.boundary", "'x0'"]),
    "short vector": (box_deck(3, CLAMP), ["displacement", "3 components, not 2"]),
    "z in 2D": (box_deck(2, CLAMP, {"boundary": "x1", "displacement": {"z": 0}}), ["no component z"]),
    "two displacements": (box_deck(2, CLAMP, {"boundary": "all", "displacement": {"x": 1}}), ["conflicting", "'all'"]),
    "symmetry that moves": (
        box_deck(2, CLAMP, {"boundary": "x1", "symmetry": True}, {"boundary": "x1", "displacement": [0.1, 0]}),
        ["conflicting"],
    ),
    "traction on a clamp": (box_deck(2, CLAMP, {"boundary": "x0", "traction": [1, 0]}), ["conflicting", "'x0' holds"]),
    "pressure on a mirror": (
        box_deck(2, CLAMP, {"boundary": "y0", "symmetry": True}, {"boundary": "y0", "pressure": 1}),
        ["conflicting"],
    ),
    "curved symmetry": (box_deck(2, {"boundary": "all", "symmetry": True}, **DISK), ["not flat"]),
    "probe outside": (box_deck(2, CLAMP, probes={"far": [2, 0]}), ["probes.far", "outside"]),
    "no material": (
        box_deck(2, CLAMP, regions={"a": "x < 0.5", "b": "x > 0.5"}, material=LAW | {"region": "a"}),
        ["no material", "b"],
    ),
    "two materials": (
        box_deck(2, CLAMP, regions={"a": "x < 0.7", "b": "x > 0.3"}, material=[LAW | {"region": n} for n in "ab"]),
        ["more than one material"],
    ),
    "not finite": (box_deck(2, CLAMP | {"displacement": ["1/x", 0]}), ["'1/x' is not finite at (0,"]),
    "not finite later": (box_deck(2, CLAMP, body_force=[0, "sqrt(0.5 - t)"]), ["body_force", "t = 1"]),
    "theta": (box_deck(2, CLAMP, material=LAW | {"theta": "J"}), ["material.theta", "0 at J = 1"]),
    "formula": (box_deck(2, CLAMP, material={"law": "formula", "energy": "3 - I1bar"}), ["shear modulus"]),
    "formula at rest": (box_deck(2, CLAMP, material={"law": "formula", "energy": "log(J - 1)"}), ["not finite"]),
    "quadrature": (box_deck(2, CLAMP, method={"k": 2, "quadrature": 2}), ["method.quadrature"]),
    "no support": (box_deck(2, {"boundary": "x0", "pressure": 1}), ["rigid", "slide along x, slide along y, rotate"]),
    "slides": (box_deck(2, {"boundary": "x0", "symmetry": True}), ["it can slide along y;"]),
    "pivots": (
        box_deck(2, {"boundary": "x1", "displacement": {"y": 0}}, {"boundary": "y0", "displacement": {"x": 0}}),
        ["it can rotate about (1, 0);"],
    ),
    "spins": (
        box_deck(3, {"boundary": "z0", "symmetry": True}),
        ["slide along x, slide along y, rotate about z through (0.5, 0.5, 0.5)"],
    ),
    "loose second body": (
        box_deck(2, CLAMP, geometry={"shapes": TWO_SQUARES, "size": 0.5}),
        ["one of 2 unconnected bodies, around (2.5, 0.5)"],
    ),
    "all at once": (
        box_deck(
            2, CLAMP | {"boundary": "top"}, body_force=[1, 2, 3], probes={"p": [5, 5]}, material=LAW | {"region": "r"}
        ),
        ["'top'", "body_force", "probes.p", "'r'"],
    ),
}


@pytest.mark.parametrize("name", MISTAKES)
def test_a_mistake_is_named(cli, tmp_path, name):
    deck, words = MISTAKES[name]
    done = cli("run", write(tmp_path, deck))
    assert done.exit_code == 2
    assert listing(tmp_path) == ["case.yaml"]
    for word in ("case.yaml:", *words):
        assert word in done.stderr
