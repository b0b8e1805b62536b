"""Sound models give no warning, and a warning of one kind comes once."""

import pytest
from contact.parts import SOFT, box, touch
from toolkit import box_deck, squeezed

import hhosolve
from hhosolve.deck import load_deck
from hhosolve.diagnostics import advice, repeats
from hhosolve.mechanics.loads.supports import Supports
from hhosolve.mesh.prepare.tiny_edges import tiny_edge_warnings
from hhosolve.mesh.quality import cell_quality
from hhosolve.model.meshing import build_mesh
from hhosolve.simulation.observer import Observer

CHAMFERED = {"polygon": {"points": [[0, 0], [9.9995, 0], [10, 0.0005], [10, 10], [0, 10]]}}


def mesh_of(*shapes, **keys):
    geometry = {"shapes": list(shapes), "size": 4, **keys}
    return build_mesh(load_deck(box_deck(2, geometry=geometry, boundaries={"foot": "y == 0", "side": "x == 10"}), ()))


@pytest.mark.parametrize("dim", [2, 3])
def test_a_tiny_edge_is_closed_and_its_neighbours_stay_in_their_planes(dim):
    shape = CHAMFERED if dim == 2 else {"extrude": CHAMFERED | {"along": [0, 0, 1]}}
    mesh = mesh_of(shape)
    assert "tiny edge" in " ".join(mesh.notes)
    assert tiny_edge_warnings(mesh) == []
    assert cell_quality(mesh).min() > 0.1
    assert [mesh.face_areas[mesh.boundaries[name]].sum() for name in ("foot", "side")] == pytest.approx([10, 10])
    assert "0.00071 long" in tiny_edge_warnings(mesh_of(shape, heal=False))[0]


@pytest.mark.parametrize("thin", [box([0, 5], [10, 5.0005]) | {"name": "film"}, box([10, 2], [12, 2.0005])])
def test_a_film_or_a_fin_is_kept(thin):
    mesh = mesh_of(box([0, 0], [10, 5]), thin)
    assert mesh.volumes.sum() > 50.0009
    assert tiny_edge_warnings(mesh)


def test_a_graded_mesh_has_no_tiny_edges():
    mesh = mesh_of(box([0, 0], [10, 5]), refine=[{"center": [0, 0], "radius": 0.002, "size": 0.0005}])
    assert (tiny_edge_warnings(mesh), mesh.notes) == ([], ())


def test_a_tiny_edge_that_is_kept_is_no_crossing_and_restarts(tmp_path):
    outline = [[0, 0], [10, 0], [10, 4], [10.00005, 4.00005], [10, 10], [0, 10]]
    deck = {
        "geometry": {"shapes": [{"extrude": {"polygon": {"points": outline}, "along": [0, 0, 4]}}], "size": 2.5},
        "boundaries": {"foot": "z == 0", "top": "z == 4"},
        "material": {"law": "neo_hookean", "C10": 0.05, "bulk": 500},
        "boundary_conditions": [
            {"boundary": "foot", "displacement": [0, 0, 0]},
            {"boundary": "top", "displacement": [0, 0, -0.3]},
        ],
        "load_steps": {"count": 1},
    }
    first = hhosolve.run(deck, tmp_path, settings={"geometry.heal": False}).summary
    assert "tiny edges" in first["warnings"][0]
    assert not any("passed through" in warning for warning in first["warnings"])
    assert hhosolve.run(deck, tmp_path, restart=True).summary["cells"] == first["cells"]


def test_a_curved_press_fit_neither_penetrates_nor_needs_contact(tmp_path):
    def ring(inner, outer, height, name):
        section = [[inner, 0, 0], [outer, 0, 0], [outer, 0, height], [inner, 0, height]]
        return {"revolve": {"polygon": {"points": section}, "axis": [0, 0, 1], "angle": 90}, "name": name}

    deck = {
        "geometry": {"shapes": [ring(10, 20.005, 7, "shaft"), ring(20, 30, 4, "hub")], "glue": False, "size": 8},
        "boundaries": {
            "seat": {"region": "shaft", "where": "hypot(x, y) == 20.005"},
            "bore": {"region": "hub", "where": "hypot(x, y) == 20"},
            **{f"{axis}0": f"{axis} == 0" for axis in "xyz"},
        },
        "material": SOFT,
        "boundary_conditions": [{"boundary": ["x0", "y0", "z0"], "symmetry": True}],
        "contact": [touch("seat", "bore")],
        "load_steps": {"count": 1},
    }
    summary = hhosolve.run(deck, tmp_path).summary
    assert summary["contacts"]["bore"]["penetration"] < 0.001
    assert not any("needs contact" in warning for warning in summary["warnings"])


def test_an_open_void_has_no_penetration(tmp_path):
    deck = squeezed(2, 0.02, contact=[touch("void", "self")], material=SOFT)
    void = {"polygon": {"points": [[0.5, 0.2], [0.6, 0.8], [0.4, 0.8]]}}
    deck["geometry"]["shapes"].append({"cut": void, "name": "void"})
    assert hhosolve.run(deck, tmp_path).summary["contacts"]["self"]["penetration"] == 0


def test_a_warning_of_one_kind_comes_once_over_steps_and_meshes(tmp_path, monkeypatch):
    class Listener(Observer):
        def warning(self, text):
            heard.append(text)

    heard = []
    monkeypatch.setattr(Supports, "warnings", lambda self, state, scale: [advice.sliding(state.t)])
    deck = squeezed(2, load_steps={"count": 2}, accuracy=0.015)
    summary = hhosolve.run(deck, tmp_path, observer=Listener()).summary
    assert summary["refinements"] > 0
    assert heard == summary["warnings"] == [advice.sliding(0.5)]


def test_warnings_of_other_names_are_of_other_kinds():
    assert not repeats.is_new("'lip' leaks at t = 1e-06, by 1,200", ["'lip' leaks at t = 0.5, by -3"])
    assert repeats.is_new("'1' leaks", ["'2' leaks"])
    assert repeats.is_new("in the contact lid1", ["in the contact lid2"])
