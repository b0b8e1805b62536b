"""Following the prescribed path, and stopping with the right cause where there is no answer."""

import numpy as np
import pytest
from toolkit import box_deck, prepare

import hhosolve
from hhosolve.diagnostics.path_warnings import path_warnings
from hhosolve.model.load_path import schedule

RUBBER = {"law": "mooney_rivlin", "C10": 0.5, "C01": 0, "bulk": 5000}


def pulled(travel, **keys):
    conditions = {"boundary": ["x0", "y0"], "symmetry": True}, {"boundary": "y1", "displacement": {"y": travel}}
    return box_deck(2, *conditions, size=1, material=RUBBER, **keys)


def landmarks(deck):
    deck, setup = prepare(deck)
    return schedule(deck, setup.problem).landmarks


def warnings(deck):
    deck, setup = prepare(deck)
    return " ".join(path_warnings(deck, setup.problem))


@pytest.mark.parametrize(
    ("travel", "expected"),
    [
        (0.5, []),
        ("t^2", []),
        ("zigzag(t)", [0.123, 0.7]),
        ("zigzag(2*t)", [0.0615, 0.35, 0.5]),
        ("sin(2*pi*t)", [0.25, 0.75]),
        ("sin(1.7*t)", [np.pi / 3.4]),
        ("t + 0.3*sin(2*pi*t)", [0.339, 0.661]),
        ("t*zigzag(x)", []),
    ],
)
def test_steps_end_at_corners_and_peaks(travel, expected):
    curves = {"zigzag": [[0, 0], [0.123, 1], [0.7, -0.2], [0.85, 0], [1, 0.2]]}
    assert landmarks(pulled(travel, curves=curves)) == pytest.approx(expected, abs=3e-4)


def test_a_table_of_many_rows_is_followed_as_a_curve():
    rows = [[t, np.sin(2 * np.pi * t)] for t in np.linspace(0, 1, 1001).tolist()]
    deck = pulled("wave(t)", curves={"wave": [[t, float(value)] for t, value in rows]})
    assert landmarks(deck) == pytest.approx([0.25, 0.75])


def test_the_peak_of_a_cycle_is_in_the_history(tmp_path):
    history = hhosolve.run(pulled("sin(pi*t)"), tmp_path).open().history
    assert max(row.reactions["y1"][1] for row in history) == pytest.approx(2 - 1 / 8, rel=2e-3)


def test_a_turn_of_270_degrees_does_not_go_the_short_way(tmp_path):
    turn = ["x*cos(a*t) - y*sin(a*t) - x", "x*sin(a*t) + y*cos(a*t) - y"]
    shapes = [{"disk": {"center": [0, 0], "radius": 4}}, {"cut": {"disk": {"center": [0, 0], "radius": 1}}}]
    deck = {
        "parameters": {"a": "radians(270)"},
        "geometry": {"shapes": shapes, "size": 2, "curvature": 8},
        "boundaries": {"rim": "hypot(x, y) == 4"},
        "material": RUBBER,
        "boundary_conditions": [{"boundary": "rim", "displacement": turn}],
        "load_steps": {"count": 1},
    }
    assert np.diff([0, *landmarks(deck), 1]).max() * 270 < 46
    assert abs(hhosolve.run(deck, tmp_path).summary["energy"]) < 1e-8


def test_what_the_steps_leave_out_is_a_warning():
    curves = {"travel": [[0, 0], [1, 1], [2, 0]]}
    assert "load_steps.end" in warnings(pulled("travel(t)", curves=curves))
    assert not warnings(pulled("travel(2*t)", curves=curves))
    assert not warnings(pulled("travel(t)", curves={"travel": [[0, 0], [1, 1], [9, 1]]}))
    assert "cut across" in warnings(pulled("travel(2*t)", curves=curves, load_steps={"count": 1, "adaptive": False}))


def test_a_tube_past_its_limit_pressure_stops_there(tmp_path):
    """A neo-Hookean tube in plane strain bears mu log(outer / inner) at most, and only as it grows without bound."""
    shapes = [
        {"disk": {"center": [0, 0], "radius": 1.1}},
        {"cut": {"disk": {"center": [0, 0], "radius": 1}}, "name": "bore"},
        {"intersect": {"rectangle": {"min": [0, 0], "max": [2, 2]}}},
    ]
    deck = {
        "geometry": {"shapes": shapes, "size": 0.2},
        "boundaries": {"x0": "x == 0", "y0": "y == 0"},
        "material": RUBBER,
        "boundary_conditions": [{"boundary": ["x0", "y0"], "symmetry": True}, {"boundary": "bore", "pressure": 0.12}],
        "load_steps": {"count": 2},
    }
    summary = hhosolve.run(deck, tmp_path).summary
    assert "limit load" in summary["reason"]
    assert 0.12 * summary["load"] == pytest.approx(np.log(1.1), rel=0.03)


@pytest.mark.parametrize("modulus", [1e6, 1e12, 1e14, 1e16])
def test_a_stiff_plate_gives_the_right_reaction_or_none(tmp_path, modulus):
    shapes = [
        {"rectangle": {"min": [0, 0], "max": [1, 1]}, "name": "rubber"},
        {"rectangle": {"min": [0, 1], "max": [1, 1.2]}, "name": "plate"},
    ]
    deck = {
        "geometry": {"shapes": shapes, "size": 0.5},
        "boundaries": {"base": "y == 0", "top": "y == 1.2"},
        "material": [RUBBER | {"region": "rubber"}, {"region": "plate", "law": "neo_hookean", "E": modulus, "nu": 0.3}],
        "boundary_conditions": [{"boundary": "base", "displacement": [0, 0]}, {"boundary": "top", "force": [0.1, 0]}],
        "load_steps": {"count": 1},
    }
    summary = hhosolve.run(deck, tmp_path).summary
    if summary["load"]:
        assert summary["reactions"]["base"][0] == pytest.approx(-0.1 * summary["load"], rel=2e-4)
    assert summary["status"] == "converged" or (modulus > 1e10 and "too stiff" in summary["reason"])


def test_a_fixed_beta0_that_is_too_low_stops_with_that_advice(tmp_path):
    conditions = {"boundary": "y0", "displacement": [0, 0]}, {"boundary": "y1", "displacement": [0, -0.3]}
    deck = box_deck(2, *conditions, {"boundary": "x0", "symmetry": True}, size=0.2, material=RUBBER)
    summary = hhosolve.run(deck | {"method": {"beta0": 5}}, tmp_path).summary
    assert "beta0: auto" in summary["reason"]
    assert summary["newton_iterations"] < 100
