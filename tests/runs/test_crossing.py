"""The warning that a result needs contact."""

import itertools
import re
from dataclasses import replace

import numpy as np
import pytest
from toolkit import box_deck, solve

import hhosolve
from hhosolve.diagnostics.crossing import Crossings, Kind
from hhosolve.diagnostics.intersections import FacetTree, _pierces
from hhosolve.geometry.simplices import unit_normals

RUBBER = {"law": "neo_hookean", "mu": 1, "lambda": 1000}


def crossings(deck):
    solved = solve(deck)
    return Crossings(solved.equilibrium).new(solved.state.u)


def block(low, high, dim):
    if dim == 2:
        return {"rectangle": {"min": low, "max": high}}
    return {"box": {"min": [*low, 0], "max": [*high, 1]}}


def pad(squeeze):
    return {
        "geometry": {"shapes": [block([0, 0], [4, 1], 2)], "size": 0.3},
        "boundaries": {"bottom": "y == 0", "top": "y == 1", "x0": "x == 0"},
        "material": RUBBER,
        "boundary_conditions": [
            {"boundary": "bottom", "displacement": [0, 0]},
            {"boundary": "top", "displacement": [0, f"-{squeeze} * t"]},
            {"boundary": "x0", "symmetry": True},
        ],
        "load_steps": {"count": 1},
    }


def test_a_side_that_rolls_through_its_plate_is_told_once_with_its_place_and_load(tmp_path):
    assert hhosolve.run(pad(0.08), tmp_path).summary["warnings"] == []
    for end in (2.5, 2.6):
        steps = {"load_steps": {"end": end, "count": 1}}
        (warning,) = hhosolve.run(pad(0.08), tmp_path, settings=steps, restart=True).summary["warnings"]
    t, x = re.fullmatch(r"at t = (\S+) a free side .* near \((\S+), .* needs contact.*", warning).groups()
    assert 1 < float(t) <= 2.5
    assert float(x) == 4


def test_a_side_that_contact_covers_is_left_alone():
    deck = pad(0.2)
    deck["boundaries"]["side"] = "x == 4"
    deck["rigid_bodies"] = {"far": {"plane": {"point": [0, 9], "normal": [0, -1]}}}
    solved = solve(deck | {"contact": [{"boundary": "side", "with": "far"}]})
    equilibrium, u = solved.equilibrium, solved.state.u
    assert Crossings(equilibrium).new(u) == []
    equilibrium.problem = replace(equilibrium.problem, contacts=())
    assert [crossing.kind for crossing in Crossings(equilibrium).new(u)] == [Kind.PLATE]


def test_rubber_may_rise_above_a_punch():
    deck = box_deck(2, {"boundary": "y0", "displacement": [0, 0]}, {"boundary": "punch", "displacement": [0, -0.3]})
    deck["geometry"]["size"], deck["material"] = 0.25, RUBBER
    deck["boundaries"]["punch"] = "y == 1 and abs(x - 0.5) <= 0.25"
    assert crossings(deck) == []


@pytest.mark.parametrize("dim", [2, 3])
@pytest.mark.parametrize(("travel", "depth"), [(0.19, None), (0.202, None), (0.3, 0.1)])
def test_a_body_that_is_moved_into_another(dim, travel, depth):
    """The gap is 0.2, so the depth is known."""
    deck = {
        "geometry": {"shapes": [block([0, 0], [1, 1], dim), block([1.2, 0.15], [2, 0.8], dim)], "size": 0.6},
        "boundaries": {"left": "x == 0", "right": "x == 2"},
        "material": RUBBER,
        "boundary_conditions": [
            {"boundary": "left", "displacement": [0] * dim},
            {"boundary": "right", "displacement": [-travel, 0, 0.1][:dim]},
        ],
        "load_steps": {"count": 1},
    }
    found = [(crossing.kind, crossing.depth) for crossing in crossings(deck)]
    assert found == ([(Kind.ITSELF, pytest.approx(depth))] if depth else [])


@pytest.mark.parametrize(("half", "kind"), [(False, Kind.ITSELF), (True, Kind.PLANE)])
def test_thin_prongs_that_pass_right_through_each_other(half, kind):
    """They cross like an X, with hardly a point of one inside the other. Half the fork crosses its mirror plane."""
    shapes = [block([0, 0 if half else -0.3], [4, 0.3], 2), {"cut": block([0.5, -0.25], [5, 0.25], 2)}]
    conditions = [{"boundary": "root", "displacement": [0, 0]}, {"boundary": "upper", "displacement": {"y": -0.7}}]
    boundaries = {"root": "x == 0", "upper": "x == 4 and y > 0", "other": "y == 0" if half else "x == 4 and y < 0"}
    conditions.append({"boundary": "other", **({"symmetry": True} if half else {"displacement": {"y": 0.7}})})
    deck = {
        "geometry": {"shapes": shapes, "size": 0.25},
        "boundaries": boundaries,
        "material": RUBBER,
        "boundary_conditions": conditions,
        "load_steps": {"count": 1},
    }
    assert [crossing.kind for crossing in crossings(deck)] == [kind]


@pytest.mark.parametrize("dim", [2, 3])
def test_the_tree_finds_every_cut_between_facets_that_do_not_face_the_same_way(dim):
    generator = np.random.default_rng(0)
    rest, x = (generator.random((45, 1, dim)) + 0.6 * generator.random((45, dim, dim)) for _ in range(2))
    facets = np.arange(45 * dim).reshape(45, dim)
    found = FacetTree(rest.reshape(-1, dim), facets).cutting(x.reshape(-1, dim))
    pairs = np.array(list(itertools.combinations(range(45), 2)))
    a, b = x[pairs.T]
    differing = np.linalg.norm(unit_normals(a) - unit_normals(b), axis=1) > 0.8
    expected = pairs[(_pierces(a, b) | _pierces(b, a)) & differing]
    assert len(expected) > 3
    assert {frozenset(pair) for pair in found.tolist()} == {frozenset(pair) for pair in expected.tolist()}
