"""How many iterations seals take, and what a run says when it cannot go on."""

import numpy as np
import pytest
from contact.parts import box, disk, dragged, plane, touch
from toolkit import prepare

import hhosolve
from hhosolve.diagnostics import advice
from hhosolve.solve.failure import Cause, Failure

RUBBER = {"law": "neo_hookean", "C10": 0.5, "bulk": 2000}


def history(deck, folder, **settings):
    outcome = hhosolve.run(deck, folder, settings=settings)
    assert outcome.summary["status"] == "converged"
    return outcome.summary, outcome.open().history


def ring_between_plates(friction, shape=None, **keys):
    return {
        "model": "axisymmetric",
        "geometry": {"shapes": [shape or disk(8, 1, 1)], "size": 0.25},
        "material": RUBBER,
        "rigid_bodies": {"floor": plane([0, 0], [0, 1]), "lid": plane([0, 2], [0, -1], displacement=[0, -0.6])},
        "contact": [touch("all", "floor", friction), touch("all", "lid", friction)],
        "load_steps": {"count": 5},
    } | keys


def test_a_slide_and_its_reversal_take_few_iterations(tmp_path):
    summary, rows = history(dragged(drag=[(1, 0), (2, 2), (3, 0)], count=15), tmp_path)
    steady = [row for row in rows if 1.5 < row.t <= 2 or row.t > 2.5]
    assert [abs(row.tables["rigid_bodies"]["shoe"]["force"][0]) for row in steady] == pytest.approx(
        [0.12] * len(steady)
    )
    assert max(row.iterations for row in steady) <= 2
    assert sum(row.iterations for row in rows if 2 < row.t <= 2.5) <= 15
    assert summary["newton_iterations"] <= 45 < summary["contact_iterations"]


def test_the_multilevel_solver_slides_to_the_same_forces(tmp_path):
    deck = dragged(drag=[(1, 0), (2, 0.5), (3, 0.45)], count=3)
    dense, sparse = (history(deck, tmp_path / name, **{"solver.backend": name})[0] for name in ("auto", "multilevel"))
    assert sparse["contacts"]["floor"]["force"] == pytest.approx(dense["contacts"]["floor"]["force"], rel=1e-6)
    assert sparse["newton_iterations"] <= 1.5 * dense["newton_iterations"]


def test_a_stroke_under_pressure_takes_few_iterations(tmp_path):
    """The bore slides past a ring that a fluid presses into the corner of its groove."""
    deck = {
        "model": "axisymmetric",
        "geometry": {"shapes": [disk(9, 0, 1)], "size": 0.4},
        "material": RUBBER,
        "curves": {"close": [[0, 0], [1, 1]], "pump": [[1, 0], [2, 1]], "stroke": [[2, 0], [3, 3]]},
        "rigid_bodies": {
            "rod": plane([8, 0], [1, 0]),
            "wall": plane([0, 1.15], [0, -1]),
            "bore": plane([10, 0], [-1, 0], displacement=["-0.4*close(t)", "stroke(t)"]),
        },
        "boundary_conditions": [{"boundary": "all", "pressure": "2*pump(t)", "enters": [9, -2]}],
        "contact": [touch("all", name, 0.1) for name in ("rod", "wall", "bore")],
        "load_steps": {"end": 3, "count": 12},
    }
    summary, rows = history(deck, tmp_path)
    bore = summary["contacts"]["bore"]
    assert bore["force"][1] == pytest.approx(0.1 * bore["normal_force"], rel=1e-6)
    assert max(row.iterations for row in rows if row.t > 2.5) <= 3
    assert summary["newton_iterations"] <= 90


def test_a_round_ring_is_not_called_unstable_for_the_ripples_of_its_mesh(tmp_path):
    summary, _ = history(ring_between_plates(0), tmp_path)
    assert (summary["warnings"], summary["negative_pivots"]) == ([], 0)


@pytest.mark.parametrize(("shape", "rolls"), [(disk(8, 1, 1), True), (box([7, 0], [9, 2]), False)])
def test_only_a_round_body_rolls(shape, rolls):
    assert prepare(ring_between_plates(0, shape))[1].problem.rolling_cells.any() == rolls


def test_an_interference_is_gone_before_anything_relaxes(tmp_path):
    shaft = {"shaft": plane([7.2, 0], [1, 0])}
    fit = ring_between_plates(0, rigid_bodies=shaft, contact=[touch("all", "shaft")], load_steps={"count": 1})
    fit["geometry"]["size"] = 0.5
    slow = RUBBER | {"prony": [{"g": 0.4, "tau": 1e6}], "moduli": "instantaneous"}
    elastic, _ = history(fit, tmp_path / "elastic")
    _, rows = history(fit | {"material": slow, "load_steps": {"end": 3e7, "at": [1]}}, tmp_path / "year")
    first = next(row for row in rows if row.t == 1).tables["contacts"]["shaft"]["normal_force"]
    assert first == pytest.approx(elastic["contacts"]["shaft"]["normal_force"], rel=1e-3)


def test_a_run_that_stops_on_a_sharp_corner_with_friction_says_so(tmp_path):
    deck = {
        "geometry": {"shapes": [box([0, 0], [4, 1])], "size": 0.5},
        "boundaries": {"base": "y == 0", "top": "y == 1"},
        "material": RUBBER,
        "rigid_bodies": {"tool": {"shapes": [box([0.7, 1], [1.8, 2])], "displacement": ["2*max(t - 1, 0)", "-0.1*t"]}},
        "boundary_conditions": [{"boundary": "base", "displacement": [0, 0]}],
        "contact": [touch("top", "tool", 1)],
        "load_steps": {"end": 2, "count": 2, "adaptive": False},
        "solver": {"max_iterations": 5},
    }
    reason = hhosolve.run(deck, tmp_path).summary["reason"]
    assert "sharp rigid corner with friction" in reason
    assert "fillet" in reason


@pytest.mark.parametrize("cause", Cause)
def test_only_a_deck_that_moves_nothing_is_advised_a_displacement(cause):
    driven = ring_between_plates(0)
    forced = driven | {"rigid_bodies": driven["rigid_bodies"] | {"lid": plane([0, 2], [0, -1], force={"y": -1})}}
    texts = []
    for deck in driven, forced:
        loaded, setup = prepare(deck | {"geometry": deck["geometry"] | {"size": 1}})
        texts.append(advice.stopped(loaded, setup.problem, 0.5, Failure(cause, np.zeros(2))))
    assert "displacement" not in texts[0]
    assert ("displacement" in texts[1]) == (cause.name in ("DIVERGENCE", "ITERATIONS", "LIMIT_LOAD", "JUMP"))


@pytest.mark.parametrize(
    ("motion", "slides"), [([0, "-0.1*updown(t)"], False), (["2*slide(t)", "-0.1*press(t)"], True)]
)
def test_a_sharp_punch_lets_go_and_a_sharp_slider_is_warned_of(tmp_path, motion, slides):
    deck = {
        "geometry": {"shapes": [box([0, 0], [5, 1])], "size": 0.4},
        "boundaries": {"base": "y == 0", "top": "y == 1"},
        "material": RUBBER,
        "curves": {"updown": [[0, 0], [1, 2], [2, 0]], "press": [[0, 0], [1, 0.5]], "slide": [[1, 0], [2, 0.6]]},
        "rigid_bodies": {"tool": {"shapes": [box([0.7, 1], [1.8, 2])], "displacement": motion}},
        "boundary_conditions": [{"boundary": "base", "displacement": [0, 0]}],
        "contact": [touch("top", "tool")],
        "load_steps": {"end": 2, "count": 4},
    }
    summary, _ = history(deck, tmp_path)
    assert any("sharp corner of 'tool' slides" in warning for warning in summary["warnings"]) == slides
    assert slides or summary["energy"] < 1e-12
