"""Pressures in cavities, and a fluid that enters a seal."""

import math

import numpy as np
import pytest
from contact.parts import RUBBER, TWO_STAGES, box, disk, hollow_box, plane, tables, touch
from toolkit import METHODS, box_deck, prepare, solve

import hhosolve


@pytest.mark.parametrize(("dim", "k"), [(2, 1), (2, 2), (2, 3), (3, 1)])
def test_a_closed_cavity_has_no_resultant(dim, k):
    measures = solve(hollow_box(dim, {"pressure": 0.2}, method={"k": k})).measures
    assert np.abs([*measures.loads["cavity"], *measures.reactions["x0"], *measures.moments["x0"]]).max() < 1e-7


def test_the_first_analysis_and_the_memory_estimate_allow_for_a_pressure_in_3d():
    deck, dead = hollow_box(3, {"pressure": 0.02}), hollow_box(3, {"traction": [0.02, 0, 0]})
    assert prepare(deck)[1].solver.bytes_needed() > prepare(dead)[1].solver.bytes_needed()
    assert solve(deck, settings={"load_steps.count": 1}).solver.analyses == 1


def test_a_method_without_vertex_unknowns_warns_of_the_resultant(tmp_path):
    deck = hollow_box(2, {"pressure": 0.02}, method=METHODS["sHHO"])
    assert any("resultant" in warning for warning in hhosolve.run(deck, tmp_path).summary["warnings"])


def test_a_volume_takes_a_balloon_past_its_peak():
    """With the stretches a inside and b outside, p = mu (2 / b + 1 / (2 b^4) - 2 / a - 1 / (2 a^4))."""
    deck = {
        "model": "axisymmetric",
        "geometry": {
            "shapes": [disk(0, 0, 1.2), {"cut": disk(0, 0, 1), "name": "inside"}, {"intersect": box([0, -2], [2, 2])}],
            "size": 0.2,
        },
        "material": RUBBER,
        "boundary_conditions": [{"boundary": "inside", "volume_change": "4/3*pi*((1 + 1.5*t)^3 - 1)"}],
        "remove_rigid_motions": True,
        "load_steps": {"count": 5},
    }
    solved = solve(deck)
    a = np.array([1 + 1.5 * step.solution.state.t for step in solved.steps])
    b, rows = np.cbrt(1 + (a**3 - 1) / 1.2**3), [tables(solved, n)["cavities"]["inside"] for n in range(len(a))]
    assert [row["pressure"] for row in rows] == pytest.approx(2 / b + b**-4 / 2 - 2 / a - a**-4 / 2, rel=2e-3)
    assert rows[-1]["volume_change"] == pytest.approx(4 / 3 * math.pi * (2.5**3 - 1), rel=1e-7)
    assert rows[-1]["pressure"] < 0.8 * max(row["pressure"] for row in rows)


@pytest.mark.parametrize(
    ("dim", "keys", "across", "area"),
    [
        (2, {}, -1, 1),
        (2, {"method": METHODS["sHHO"]}, -1, 1),
        (2, {"method": METHODS["uHHO"], "model": "axisymmetric"}, -0.5, math.pi),
        (2, {"model": "plane_stress", "thickness": 0.1}, -0.5, 0.1),
        (3, {"method": METHODS["sHHO"]}, -0.5, 1),
    ],
    ids=["tHHO", "sHHO", "uHHO on a ring", "plane stress", "sHHO in 3D"],
)
def test_each_method_reports_the_pressure_and_the_swept_volume(dim, keys, across, area):
    """A box is shortened to 0.9. Each point of its loaded face goes straight, while the face widens."""
    pressure, mirrors = 0.9 ** (2 * across) - 0.81, {"boundary": ["x0", "y0", "z0"][:dim], "symmetry": True}
    deck = box_deck(dim, mirrors, {"boundary": "y1", "pressure": pressure}, size=0.4 * dim, material=RUBBER, **keys)
    side = 0.9**across
    swept = 0.1 * area * ((1 + side) / 2 if across == -1 else (1 + side + side**2) / 3)
    assert tables(solve(deck))["cavities"]["y1"] == pytest.approx(
        {"pressure": pressure, "volume_change": swept}, rel=2e-4
    )


def gland(pressure, wall, friction):
    """A cord of radius 1 is squeezed by a fifth between two plates, and a fluid then comes from the left."""
    bodies = {"floor": plane([0, -1], [0, 1]), "lid": plane([0, 1], [0, -1], displacement=[0, "-0.4*first(t)"])}
    bodies |= {"wall": plane([1.1, 0], [-1, 0])} if wall else {}
    return {
        "geometry": {"shapes": [disk(0, 0, 1)], "size": 0.2},
        "material": RUBBER,
        "curves": TWO_STAGES,
        "rigid_bodies": bodies,
        "contact": [touch("all", name, friction) for name in bodies],
        "boundary_conditions": [{"boundary": "all", "pressure": f"{pressure}*second(t)", "enters": [-2, 0]}],
        "load_steps": {"end": 2, "count": 4},
    }


def test_a_fluid_adds_its_pressure_to_that_of_an_o_ring():
    solved = solve(gland(2, wall=True, friction=0))
    dry = tables(solved, [step.solution.state.t for step in solved.steps].index(1))
    wet = tables(solved)
    rise, fluid = (
        wet["contacts"]["lid"]["max_pressure"] - dry["contacts"]["lid"]["max_pressure"],
        wet["cavities"]["all"],
    )
    assert rise == pytest.approx(2, rel=0.15)
    assert wet["contacts"]["wall"]["force"][0] == pytest.approx(-2 * 1.6, rel=0.01)
    assert 1.6 < fluid["wetted_length"] < math.pi
    assert math.isnan(fluid["leak_load"])


def test_a_seal_that_leaks_reports_its_load(tmp_path):
    """A foam pad is bonded below and pressed by a plate. A fluid on its side lifts it off the plate."""
    lid = plane([0, 1], [0, -1], displacement=[0, "-0.02*first(t)"])
    conditions = [
        {"boundary": "y0", "displacement": [0, 0]},
        {"boundary": ["x0", "y1", "x1"], "pressure": "0.5*second(t)", "enters": [-1, 0.85]},
    ]
    keys = {"rigid_bodies": {"lid": lid}, "contact": [touch(["y1", "x1"], "lid")], "curves": TWO_STAGES}
    deck = box_deck(2, *conditions, material={"law": "neo_hookean", "mu": 1, "lambda": 0.01}, **keys)
    deck["geometry"], deck["boundaries"]["y0"] = {"shapes": [box([0, 0.7], [1, 1])], "size": 0.15}, "y == 0.7"
    found = []
    for count in 2, 7:
        summary = hhosolve.run(deck | {"load_steps": {"end": 2, "count": count}}, tmp_path, overwrite=True).summary
        (fluid,) = summary["cavities"].values()
        assert fluid["leak_pressure"] == pytest.approx(0.5 * (fluid["leak_load"] - 1))
        assert any(f"leaks at t = {fluid['leak_load']:.4g}" in warning for warning in summary["warnings"])
        assert fluid["wetted_length"] == pytest.approx(1.6, rel=0.2)
        found.append(fluid["leak_load"])
    assert 1.05 < found[0] < 1.9
    assert found[0] == pytest.approx(found[1], abs=0.02)
