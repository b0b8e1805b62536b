"""Input that would keep a run going for hours is answered or refused at once."""

import importlib.util
import subprocess
import sys

import numpy as np
import pytest
from mesh.samples import built
from toolkit import box_deck, grid

from hhosolve.deck import load_deck
from hhosolve.errors import InputError
from hhosolve.model.meshing import with_names
from hhosolve.model.problem import build_problem

PLANE = {"plane": {"point": [0, 1], "normal": [0, -1]}}
DISK = {"shapes": [{"disk": {"center": [0.5, 1.5], "radius": 0.5}}]}
CAGE = {"shapes": [{"rectangle": {"min": [-1, -1], "max": [2, 1]}}], "hollow": True}


def polygon(count):
    angles = np.linspace(0, 2 * np.pi, count, endpoint=False)
    return {"polygon": {"points": np.column_stack([np.cos(angles), np.sin(angles)]).tolist()}}


def with_lid(lid, friction=0, **keys):
    contact = [{"boundary": "all", "with": "lid", "friction": friction}]
    return box_deck(2, {"boundary": "x0", "displacement": [0, 0]}, rigid_bodies={"lid": lid}, contact=contact, **keys)


def problem(deck):
    deck = load_deck(deck).deck
    return build_problem(deck, with_names(grid(2, 2), deck))


@pytest.mark.parametrize(
    ("deck", "message"),
    [
        (box_deck(2, geometry={"shapes": [polygon(2001)]}), r"polygon\.points: .*limits\.points"),
        (with_lid({"shapes": [{"extrude": polygon(9) | {"along": [0, 0, 1]}}]}, limits={"points": 8}), "limits.points"),
        (box_deck(2, geometry={"shapes": DISK["shapes"] * 3}, limits={"shapes": 2}), "limits.shapes"),
        (box_deck(2, rigid_bodies={f"b{n}": PLANE for n in range(101)}), "limits.bodies"),
        (box_deck(2, accuracy=1e-9), "limits.accuracy"),
        (with_lid({"shapes": [{"disk": {"center": [0, 1e30], "radius": 1}}]}), r"disk\.center: 1e\+30 is above"),
        (with_lid({"plane": {"point": [0, 1e6], "normal": [0, -1]}, "force": {"y": -1}}), "starts 1e.06.*distance"),
        (with_lid(PLANE | {"displacement": [1e30, 0]}), "displacement: .*limits.distance"),
        (with_lid(PLANE | {"rotation": 1e9}), "rotation: .*limits.distance"),
        (with_lid(PLANE | {"force": {"y": 1}}, 0.5), "force: .*pulls the body away"),
        (with_lid(PLANE | {"force": {"y": "t - 0.5"}}), "at t = 0.525 pulls"),
        (with_lid(DISK | {"force": {"y": 1}}), "pulls the body away"),
        (with_lid(PLANE | {"force": [0.1, -1]}), "without friction"),
    ],
)
def test_a_refusal_states_its_limit_or_its_reason(deck, message):
    with pytest.raises(InputError, match=message):
        problem(deck)


@pytest.mark.parametrize(
    "deck",
    [
        with_lid(PLANE | {"force": [0, -1]}, accuracy=1e-9, limits={"accuracy": 1e-9}),
        with_lid(PLANE | {"force": {"x": 0.1}, "displacement": {"y": -0.1}}, 0.5),
        with_lid({"plane": {"point": [1, 1], "normal": [-1, -1]}, "force": {"y": -1}}),
        with_lid({"plane": {"point": [0, 1e6], "normal": [0, -1]}, "force": {"y": -1}}, limits={"distance": 1e6}),
        with_lid(DISK | {"force": {"y": -1}}),
        with_lid(CAGE | {"force": {"y": 1}}),
    ],
)
def test_a_force_that_a_contact_can_bear_is_accepted(deck):
    problem(deck)


def test_cells_grow_away_from_an_outline_of_many_sides():
    assert len(built(shapes=[polygon(450)], size=0.3).cells) < 5000


@pytest.mark.skipif(not all(map(importlib.util.find_spec, ("mpi4py", "petsc4py"))), reason="needs petsc4py")
def test_a_run_leaves_no_option_in_petsc(tmp_path):
    deck = box_deck(2, {"boundary": "x0", "displacement": [0, 0]}, body_force=[0.1, 0], solver={"backend": "petsc"})
    code = (
        f"import hhosolve; assert hhosolve.run({deck}, {str(tmp_path)!r}).converged; from petsc4py import PETSc; "
        "assert 'hhosolve' not in str(PETSc.Options().getAll())"
    )
    subprocess.run([sys.executable, "-c", code], check=True, timeout=200)
