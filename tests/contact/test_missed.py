"""A contact that the mesh or the steps would miss is found, or else the run says so."""

import numpy as np
import pytest
from contact.parts import box, disk, plane, tables, touch
from toolkit import prepare, solve, write

import hhosolve
from hhosolve.deck import load_deck
from hhosolve.errors import InputError
from hhosolve.simulation.restart import level_for_restart

RUBBER = {"law": "neo_hookean", "C10": 0.5, "bulk": 5000}
HERTZ = 4 / 3 * 4 * 10**0.5 * 0.1**1.5


def half_space(size=None, depth=0.1, **keys):
    return {
        "model": "axisymmetric",
        "geometry": {"shapes": [box([0, -100], [100, 0])]} | ({"size": size} if size else {}),
        "boundaries": {"foot": "y == -100", "top": "y == 0"},
        "material": RUBBER,
        "rigid_bodies": {"tool": {"shapes": [disk(0, 10.1, 10)], "displacement": [0, -0.1 - depth]}},
        "boundary_conditions": [{"boundary": "foot", "displacement": [0, 0]}],
        "contact": [touch("top", "tool")],
        "load_steps": {"count": 1},
    } | keys


def pad(tool, size=0.5, **keys):
    return {
        "geometry": {"shapes": [box([0, -2], [4, 0])], "size": size},
        "boundaries": {"foot": "y == -2"},
        "material": RUBBER,
        "rigid_bodies": {"tool": tool},
        "boundary_conditions": [{"boundary": "foot", "displacement": [0, 0]}],
        "contact": [touch("all", "tool")],
        "load_steps": {"count": 1},
    } | keys


def mound(count=1, **keys):
    """A bead grazes a round pad within an eighth of its way."""
    deck = pad({"shapes": [disk(-4.9, 1.9, 1)], "displacement": [10, 0]})
    deck |= {"geometry": {"shapes": [disk(0, 0, 1)], "size": 0.6, "curvature": 10}, "boundaries": {"foot": "y < 0"}}
    return deck | {"load_steps": {"count": count}} | keys


def summary(folder, deck):
    return hhosolve.run(write(folder, deck), folder / "out").summary


def force(result):
    return -result["contacts"]["tool"]["force"][1]


def test_a_ball_between_the_contact_points_is_a_warning(tmp_path):
    result = summary(tmp_path, half_space(size=20))
    assert force(result) == 0
    assert result["estimated_error"] == pytest.approx(1)
    assert any("between the contact points" in warning for warning in result["warnings"])


def test_accuracy_finds_a_ball_between_the_contact_points(tmp_path):
    result = summary(tmp_path, half_space(size=20, accuracy=0.01))
    assert force(result) == pytest.approx(HERTZ, rel=0.03)
    assert not result["warnings"]


def test_the_default_mesh_is_sized_to_a_ball(tmp_path):
    result = summary(tmp_path, half_space())
    assert force(result) == pytest.approx(HERTZ, rel=0.03)
    assert result["cells"] < 3000
    assert not result["warnings"]


def test_a_wide_body_leaves_the_default_mesh_alone():
    tool = {"shapes": [box([0, 0], [60, 10])], "displacement": [0, -1]}
    _, setup = prepare(half_space(rigid_bodies={"tool": tool}))
    assert not any("rigid bodies" in note for note in setup.problem.mesh.notes)


@pytest.mark.parametrize(
    ("shape", "size", "exact"), [(box([-2.345, 0], [2.345, 5]), 0.7, 3.09), (disk(0, 10, 10), 2.5, 0.6546)]
)
def test_the_estimate_sees_a_sharp_corner_and_few_faces(tmp_path, shape, size, exact):
    """The exact forces are from cells of 0.04 at the corner, and 0.08 under the ball."""
    deck = pad({"shapes": [shape], "displacement": [0, -0.1]}, model="axisymmetric", boundaries={"foot": "y == -5.578"})
    result = summary(tmp_path, deck | {"geometry": {"shapes": [box([0, -5.578], [8.553, 0])], "size": size}})
    assert 0.5 < result["estimated_error"] / abs(force(result) / exact - 1) < 3.5


def forces(solved):
    return np.array([tables(solved, n)["contacts"]["tool"]["normal_force"] for n in range(len(solved.steps))])


@pytest.mark.parametrize(("count", "rubber_moves"), [(2, False), (1, True)])
def test_a_passing_bead_is_followed(count, rubber_moves):
    """With an even count, a saved step lies in the encounter."""
    deck = mound(count)
    if rubber_moves:
        deck["boundary_conditions"] = [{"boundary": "foot", "displacement": [-10, 0]}]
        del deck["rigid_bodies"]["tool"]["displacement"]
    assert np.count_nonzero(forces(solve(deck))) >= 8


def test_fixed_steps_that_pass_an_encounter_are_a_warning(tmp_path):
    bead = {"tool": {"shapes": [disk(-2, 1.9, 1)], "displacement": [4, 0]}}
    result = summary(tmp_path, mound(rigid_bodies=bead, load_steps={"count": 1, "adaptive": False}))
    assert any("inside one step" in warning for warning in result["warnings"])


def test_a_light_fit_on_flat_facets_is_not_missed(tmp_path):
    ring = [disk(0, 0, 11), {"cut": disk(0, 0, 10)}, {"intersect": box([0, 0], [12, 12])}]
    deck = pad({"shapes": [disk(0, 0, 10.02)]}, geometry={"shapes": ring, "size": 0.5, "order": 1})
    deck["boundaries"] = {"x0": "x == 0", "y0": "y == 0"}
    deck["boundary_conditions"] = [{"boundary": ["x0", "y0"], "symmetry": True}]
    assert not summary(tmp_path, deck)["warnings"]


def test_a_result_on_the_plain_mesh_restarts_on_it(tmp_path):
    deck = half_space(depth=0.002)
    plain = deck | {"geometry": deck["geometry"] | {"size": 3.4}}
    cells = summary(tmp_path, plain)["cells"]
    assert len(level_for_restart(load_deck(deck), tmp_path / "out").mesh.cells) == cells


def test_a_press_from_afar_and_back_takes_no_more_steps():
    tool = {"shapes": [disk(2, 4, 2)], "displacement": [0, "-2.2*(1 - abs(2*t - 1))"]}
    assert len(solve(pad(tool, load_steps={"count": 2})).steps) == 2


@pytest.mark.parametrize(("travel", "warns"), [("-0.2*t", True), ("-0.4*sin(pi*t)", False)])
def test_a_contact_that_never_closes_is_a_warning(tmp_path, travel, warns):
    deck = pad(plane([0, 0.3], [0, -1], displacement=[0, travel]), size=1, body_force=[0, -0.01])
    deck["contact"].append(touch("all", "self"))
    warnings = [warning for warning in summary(tmp_path, deck)["warnings"] if "never closed" in warning]
    assert ["'tool'" in warning for warning in warnings] == [True] * warns


@pytest.mark.parametrize("centre", [(2, -1), (2, -0.31)])
def test_a_body_inside_the_rubber_is_refused(centre):
    with pytest.raises(InputError, match="'tool' starts inside the rubber"):
        prepare(pad({"shapes": [disk(*centre, 0.3)]}))


@pytest.mark.parametrize(
    "shape", [disk(2.06, 0.02, 0.03), disk(2, 0.9, 1), box([1, 0], [3, 1]), box([3, -0.1], [5, 1])]
)
def test_an_interference_is_not_buried(shape):
    assert not prepare(pad({"shapes": [shape]}))[1].problem.warnings


def test_a_pin_through_a_block_without_a_hole_is_a_warning():
    pin = {"cylinder": {"base": [1, 1, -1], "axis": [0, 0, 4], "radius": 0.3}}
    deck = pad({"shapes": [pin]}, geometry={"shapes": [box([0, 0, 0], [2, 2, 2])], "size": 1})
    deck |= {"boundaries": {"foot": "y == 0"}, "boundary_conditions": [{"boundary": "foot", "displacement": [0, 0, 0]}]}
    assert any("starts inside the rubber" in warning for warning in prepare(deck)[1].problem.warnings)
