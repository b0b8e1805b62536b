"""What counts as a leak, and which faces a fluid skips."""

import numpy as np
import pytest
from contact.parts import RUBBER, SOFT, TWO_STAGES, disk, plane, stacked_boxes, touch
from toolkit import box_deck, prepare

import hhosolve
from hhosolve.errors import InputError
from hhosolve.mechanics.loads.outside import Spaces


@pytest.fixture(scope="module")
def cord():
    deck = {"geometry": {"shapes": [disk(0, 0, 1)], "size": 0.1}, "material": RUBBER, "remove_rigid_motions": True}
    return prepare(deck)[1].problem.mesh


@pytest.mark.parametrize(
    ("contacts", "entry", "expected"),
    [
        ({90: 0, 270: 1}, 180, [0]),
        ({90: 0, 180: 1, 270: 1}, 135, [0]),  # on the groove's upstream wall
        ({90: 0, 180: 1, 270: 1}, 225, [0]),
        ({90: 0, 180: 1, 270: 1}, 180, [0]),
        ({90: 0, 180: 2, 270: 1}, 135, [0]),  # that wall is a body of its own
        ({0: 1, 90: 0, 180: 1, 270: 1}, 135, [45]),  # the groove's far corner is a pocket
        ({0: 2, 90: 0, 270: 1}, 180, [45, 315]),  # either corner may be vented
        ({60: 0, 120: 0, 240: 1, 300: 1}, 180, [0]),  # two lips on each side
        ({60: 0, 120: 0, 240: 0, 300: 0}, 180, [0]),
    ],
)
def test_the_outside_lies_behind_the_last_contact(cord, contacts, entry, expected):
    """Contacts are at some angles round a cord, each with the number of its body."""
    x, y = cord.points[cord.faces[cord.boundary_faces]].mean(axis=1).T
    angles = np.degrees(np.arctan2(y, x))

    def away(angle):
        return np.abs((angles - angle + 180) % 360 - 180)

    def space_at(angle):
        ahead, behind = (min((sign * (each - angle)) % 360 for each in contacts) for sign in (1, -1))
        return ((angles - angle + behind) % 360 < ahead + behind) & ~touching.any(axis=1)

    touching = np.zeros((len(x), 3), dtype=bool)
    for angle, body in contacts.items():
        touching[:, body] |= away(angle) < 12
    wet = space_at(entry) & (entry not in contacts)
    outside = Spaces(cord, cord.boundary_faces).outside(~wet, ~wet, touching, wet, away(entry).argmin(keepdims=True))
    assert (outside == np.any([space_at(angle) for angle in expected], axis=0)).all()


def test_a_fluid_that_passes_one_of_two_lips_has_not_leaked(tmp_path):
    points = [[0, 0], [3, 0], [3, 0.3], [2.3, 1], [1.9, 0.3], [1.1, 0.3], [0.9, 0.9], [0, 0.3]]
    lips = {"polygon": {"points": points, "fillet": [0, 0, 0, 0.1, 0, 0, 0.1, 0]}}
    deck = {
        "geometry": {"shapes": [lips], "size": 0.3, "curvature": 8},
        "boundaries": {"base": "y == 0"},
        "material": SOFT,
        "curves": TWO_STAGES,
        "rigid_bodies": {"lid": plane([0, 1], [0, -1], displacement=[0, "-0.17*first(t)"])},
        "contact": [touch("all", "lid")],
        "boundary_conditions": [
            {"boundary": "base", "displacement": [0, 0]},
            {"boundary": "all", "pressure": "0.4*second(t)", "enters": [-1, 0.5]},
        ],
        "load_steps": {"end": 2, "count": 2},
    }
    result = hhosolve.run(deck, tmp_path)
    wetted = [
        row.tables["cavities"]["all"]["wetted_length"] for row in hhosolve.open_result(tmp_path).history if row.t >= 1
    ]
    assert wetted[0] < 1.6 < 3 < wetted[-1] < 4
    assert not any("leak" in warning for warning in result.summary["warnings"])


def test_a_fluid_skips_the_faces_that_are_held_or_tied():
    held = {"boundary": "y0", "displacement": [0, 0]}, {"boundary": "x0", "symmetry": True}
    fluid = {"boundary": "all", "pressure": 0.1, "enters": [2, 1]}
    problem = prepare(stacked_boxes(2, *held, fluid, {"boundary": "upper", "bonded": "lower"}))[1].problem
    assert problem.mesh.face_areas[problem.surface_loads[0].faces].sum() == pytest.approx(3)
    with pytest.raises(InputError, match="would do nothing"):
        prepare(box_deck(2, *held, fluid | {"boundary": "y0"}))
