"""Rubber against rigid bodies, beside closed forms."""

import math

import numpy as np
import pytest
from contact.parts import RUBBER, TWO_STAGES, box, disk, dragged, plane, pressed_box, tables, touch
from scipy.integrate import quad
from toolkit import METHODS, box_deck, solve

import hhosolve

STRETCH = 0.7


@pytest.mark.parametrize(
    ("dim", "keys", "across", "area"),
    [
        (2, {}, -1, 1),
        (2, {"method": {"k": 2}}, -1, 1),
        (2, {"method": {"k": 3}}, -1, 1),
        (2, {"method": METHODS["sHHO"]}, -1, 1),
        (2, {"model": "plane_stress", "thickness": 0.1}, -0.5, 0.1),
        (2, {"model": "axisymmetric"}, -0.5, math.pi),
        (3, {}, -0.5, 1),
    ],
    ids=["plane strain", "k=2", "k=3", "sHHO", "plane stress", "axisymmetric", "3D"],
)
def test_a_uniform_squeeze(dim, keys, across, area):
    """The free sides stretch by STRETCH^across. Pressure and area are those of the deformed face."""
    result, pressure = tables(solve(pressed_box(dim, **keys))), STRETCH ** (2 * across) - STRETCH**2
    contact = result["contacts"]["plate"]
    assert contact["max_pressure"] == pytest.approx(pressure, rel=1e-3)
    assert contact["area"] == pytest.approx(area / STRETCH, rel=1e-3)
    assert contact["force"][1] == pytest.approx(-pressure * area / STRETCH, rel=1e-3)
    assert result["rigid_bodies"]["plate"]["force"][1] == pytest.approx(contact["force"][1], rel=1e-9)
    assert contact["penetration"] < 1e-3 * (1 - STRETCH)


def half_space(half, size):
    return {
        "geometry": {
            "shapes": [box([0 if half else -10, -10], [10, 0])],
            "size": 4,
            "refine": [{"center": [0, 0], "radius": 0.55, "size": size}],
        },
        "boundaries": {"base": "y == -10", "top": "y == 0"} | ({"mirror": "x == 0"} if half else {}),
        "material": RUBBER,
        "boundary_conditions": [{"boundary": "base", "displacement": [0, 0]}]
        + [{"boundary": "mirror", "symmetry": True}] * half,
        "load_steps": {"count": 1},
    }


def along_the_top(outcome, name):
    """x and a field of the surface, at the middle of each face."""
    result = outcome.open()
    surface = result.surface()
    return result.mesh.points[result.mesh.faces[surface.faces], 0].mean(axis=1), surface.fields[name][:, 2]


@pytest.mark.parametrize(("k", "size"), [(1, 0.05), (2, 0.08), (3, 0.12)])
def test_hertz_with_a_force_that_closes_a_gap(tmp_path, k, size):
    """With E* = 4 mu, a cylinder of radius R needs P = pi a^2 / R for a half width a, and p0 = 2 a / R."""
    radius, a = 20, 0.5
    force, peak = math.pi * a**2 / radius, 2 * a / radius
    roll = {"shapes": [disk(0, radius + 0.05, radius)], "force": {"y": -force / 2}}
    deck = half_space(True, size) | {"rigid_bodies": {"roll": roll}, "contact": [touch("top", "roll")]}
    outcome = hhosolve.run(deck, tmp_path, settings={"method.k": k})
    contact, (x, pressure) = outcome.summary["contacts"]["roll"], along_the_top(outcome, "contact_pressure")
    assert outcome.summary["reactions"]["base"][1] == pytest.approx(force / 2, rel=1e-6)
    assert contact["area"] == pytest.approx(a, abs=size / 2)
    assert contact["max_pressure"] == pytest.approx(peak, rel=0.03)
    inner = x < 0.8 * a
    assert pressure[inner] == pytest.approx(peak * np.sqrt(1 - (x[inner] / a) ** 2), abs=0.03 * peak)
    assert not pressure[x > a + size].any()


def test_cattaneos_stick_zone(tmp_path):
    """A tangential force Q leaves the half width a sqrt(1 - Q / (mu P)) stuck. Incompressibility uncouples P and Q."""
    radius, a, friction, size = 200, 0.5, 0.5, 0.07
    force = math.pi * a**2 / radius
    loads = [f"{0.64 * friction * force}*second(t)", f"-{force}*first(t)"]
    deck = half_space(False, size) | {
        "curves": TWO_STAGES,
        "rigid_bodies": {"roll": {"shapes": [disk(0, radius, radius)], "force": loads}},
        "contact": [touch("top", "roll", friction)],
        "load_steps": {"end": 2, "count": 2},
    }
    x, status = along_the_top(hhosolve.run(deck, tmp_path), "contact_status")
    assert [x[status == 2].min(), x[status == 2].max()] == pytest.approx([-0.6 * a, 0.6 * a], abs=1.2 * size)
    assert [x[status == 1].min(), x[status == 1].max()] == pytest.approx([-a, a], abs=1.2 * size)


def test_a_sliding_cycle_dissipates_the_area_of_its_loop(tmp_path):
    """The shoe slides both ways under mu N. At each turn it first sticks, over a travel of 2 mu N / stiffness."""
    deck = dragged(drag=[(1, 0), (2, 0.5), (3, -0.5), (4, 0.5)])
    turns = [turn + delay for turn in (2, 3) for delay in np.linspace(0, 0.12, 7).tolist()]
    deck["load_steps"] = {"end": 4, "at": turns}
    rows = [row for row in hhosolve.run(deck, tmp_path).open().history if row.t >= 2]
    travel, force = np.array(
        [[row.tables["rigid_bodies"]["shoe"][key][0] for row in rows] for key in ("displacement", "force")]
    )
    lost = rows[-1].scalars["dissipated_energy"] - rows[0].scalars["dissipated_energy"]
    assert [force.min(), force.max()] == pytest.approx([-0.12, 0.12], rel=1e-4)
    assert lost == pytest.approx(np.trapezoid(force, travel), rel=0.02)
    shear = 0.12 / 4  # of the shoe, without its bending
    assert 2 * 0.12 * (1 - 3 * shear) < lost < 2 * 0.12 * (1 - 2 * shear)


def test_units_change_nothing():
    one, other = (solve(dragged(*units)) for units in [(1, 1), (1e-3, 1e6)])
    first, second = tables(one), tables(other)
    assert second["contacts"]["floor"]["force"] == pytest.approx(first["contacts"]["floor"]["force"], rel=1e-6)
    for key, unit in {"max_pressure": 1e6, "area": 1e-6, "penetration": 1e-3}.items():
        assert second["contacts"]["floor"][key] == pytest.approx(unit * first["contacts"]["floor"][key], rel=1e-3)
    assert abs(other.iterations - one.iterations) <= 2


def test_a_restart_in_the_middle_of_a_slide(tmp_path):
    deck = dragged(drag=[(1, 0), (2, 0.5), (3, 0.45)], count=6)  # it ends stuck, so its force depends on its past
    whole = hhosolve.run(deck, tmp_path / "whole").summary
    hhosolve.run(deck | {"load_steps": {"end": 1.5, "count": 3}}, tmp_path / "parts")
    parts = hhosolve.run(deck, tmp_path / "parts", restart=True).summary
    assert abs(whole["contacts"]["floor"]["force"][0]) < 0.1
    assert parts["contacts"]["floor"]["force"] == pytest.approx(whole["contacts"]["floor"]["force"], rel=1e-3)
    assert parts["dissipated_energy"] == pytest.approx(whole["dissipated_energy"], rel=2e-3)


def test_the_number_of_saved_steps_hardly_matters():
    """Friction holds each point where it first touches, so this force depends on the whole path."""
    deck = {
        "geometry": {"shapes": [disk(0, 0, 1), {"intersect": box([0, 0], [2, 2])}], "size": 0.2},
        "boundaries": {"x0": "x == 0", "y0": "y == 0"},
        "material": RUBBER,
        "boundary_conditions": [{"boundary": ["x0", "y0"], "symmetry": True}],
        "rigid_bodies": {"plate": plane([0, 1], [0, -1], displacement=[0, -0.45])},
        "contact": [touch("all", "plate", 0.5)],
    }
    one, many = (tables(solve(deck | {"load_steps": {"count": n}}))["contacts"]["plate"]["force"][1] for n in (1, 25))
    assert one == pytest.approx(many, rel=0.01)


def test_an_interference_fit():
    """A tube with radii 1 and 2 on a shaft of 1.3. Its pressure is the integral of (s^2 - s^-2) / r, s = r / R."""
    deck = {
        "geometry": {
            "shapes": [disk(0, 0, 2), {"cut": disk(0, 0, 1), "name": "bore"}, {"intersect": box([0, 0], [3, 3])}],
            "size": 0.25,
        },
        "boundaries": {"x0": "x == 0", "y0": "y == 0"},
        "material": RUBBER,
        "boundary_conditions": [{"boundary": ["x0", "y0"], "symmetry": True}],
        "rigid_bodies": {"shaft": {"shapes": [disk(0, 0, 1.3)]}},
        "contact": [touch("bore", "shaft")],
        "load_steps": {"count": 1},
    }
    pressure = quad(lambda r: (r**2 / (r**2 - 0.69) - (r**2 - 0.69) / r**2) / r, 1.3, 4.69**0.5)[0]
    contact = tables(solve(deck))["contacts"]["shaft"]
    assert contact["initial_overlap"] == pytest.approx(0.3, rel=1e-3)
    assert contact["force"] == pytest.approx([1.3 * pressure] * 2, rel=2e-3)
    assert contact["max_pressure"] == pytest.approx(pressure, rel=0.05)


@pytest.mark.parametrize("dim", [2, 3])
def test_contact_alone_holds_a_body_that_starts_above_a_slope(dim):
    floor = plane([0, -0.05, 0][:dim], [0, 1, 0][:dim])
    weight = [0.01, -0.05, 0.005][:dim]
    deck = box_deck(dim, size=0.3 * dim, body_force=weight, rigid_bodies={"floor": floor})
    del deck["boundary_conditions"]
    solved = solve(deck | {"contact": [touch("y0", "floor", 0.5)]})
    assert tables(solved)["contacts"]["floor"]["force"] == pytest.approx(-np.array(weight), rel=1e-5)
    assert solved.pivots[-1] == 0


@pytest.mark.parametrize("friction", [0, 0.3])
def test_a_blade_thinner_than_a_face_does_not_slip_in_between_its_points(friction):
    blade = {"shapes": [box([0.51, 1.01], [0.53, 2])], "displacement": [0, -0.11]}
    base = {"boundary": "y0", "displacement": [0, 0]}
    keys = {"rigid_bodies": {"blade": blade}, "contact": [touch("y1", "blade", friction)], "probes": {"tip": [0.52, 1]}}
    solved = solve(box_deck(2, base, size=0.125, **keys))
    assert solved.measures.probes["tip"][1] == pytest.approx(-0.1, rel=0.25)
    assert tables(solved)["contacts"]["blade"]["force"][1] < -0.05


def test_one_step_does_not_pass_through_a_thin_blade():
    blade = {"shapes": [box([-1, 1.05], [2, 1.06])], "displacement": [0, -0.35]}
    contact = tables(solve(pressed_box(2, rigid_bodies={"plate": blade})))["contacts"]["plate"]
    assert contact["max_pressure"] == pytest.approx(STRETCH**-2 - STRETCH**2, rel=1e-3)
