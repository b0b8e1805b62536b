"""What a mesh file holds and the model leaves out reaches the user."""

import pytest
from mesh.samples import BOX, CUBE, areas

from hhosolve.deck import load_deck
from hhosolve.diagnostics.mesh_warnings import mesh_warnings
from hhosolve.mesh.files import read_mesh, write_mesh
from hhosolve.mesh.record import Tie
from hhosolve.model.meshing import build_mesh


def brick(first, lift, name):
    nodes = "".join(f"{first + i}, {x}, {y}, {z + lift}\n" for i, (x, y, z) in enumerate(CUBE))
    return f"*NODE\n{nodes}*ELEMENT, TYPE=C3D8, ELSET={name}\n{first}, {str(list(range(first, first + 8)))[1:-1]}\n"


LOW = brick(1, 0, "Low")
STACK = LOW + brick(11, 1, "High") + "*SURFACE, NAME=Lid\nLow, S2\n*SURFACE, NAME=Sole\nHigh, S1\n"
TIED = STACK + "*Tie, name=Glue, position tol=0.25\nSOLE, lid\n"
PLANE = "*NODE\n1, 0, 0\n2, 1, 0\n3, 0, 1\n*ELEMENT, TYPE={}\n1, 1, 2, 3\n"


def loaded(geometry, held="all", **keys):
    conditions = [{"boundary": held, "displacement": {"y": 0}}]
    material = {"law": "neo_hookean", "mu": 1, "lambda": 1}
    case = load_deck({"geometry": geometry, "material": material, "boundary_conditions": conditions, **keys})
    return case.deck, build_mesh(case)


@pytest.fixture
def model(tmp_path):
    def model(text, **keys):
        (tmp_path / "a.inp").write_text(text)
        return loaded({"file": str(tmp_path / "a.inp")}, **keys)

    return model


@pytest.mark.parametrize(
    ("text", "word"),
    [
        ("*ELEMENT, TYPE=S4R\n2, 1, 2, 3, 4", "S4R"),
        ("*ELEMENT, TYPE=T3D2\n2, 1, 5", "T3D2"),
        ("*ELEMENT, TYPE=T3D2, ELSET=Line1\n2, 1, 5\n*SOLID SECTION, ELSET=Line1, MATERIAL=Cord", "T3D2"),
        ("*ELEMENT, TYPE=SPRINGA\n2, 1, 7", "SPRINGA"),
        ("*ELEMENT, TYPE=COH3D8\n2, 1, 2, 3, 4, 5, 6, 7, 8", "COH3D8"),
        ("*EQUATION\n2\n1, 1, 1., 2, 1, -1.", "*EQUATION"),
        ("*Rigid Body, ref node=1, elset=Low", "*RIGID BODY"),
        ("*TIE, NAME=T\nNo, Such", "*TIE 'T'"),
    ],
)
def test_what_is_left_out_is_a_warning(model, text, word):
    (warning,) = mesh_warnings(*model(LOW + text))
    assert word in warning


def test_the_elements_with_which_gmsh_marks_names_are_no_loss(model):
    text = "*ELEMENT, type=T3D2, ELSET=Line1\n2, 1, 5\n*ELEMENT, type=CPS4, ELSET=Surface1\n3, 1, 2, 3, 4"
    assert mesh_warnings(*model(LOW + text)) == []


def test_a_node_on_no_face_matters_only_if_its_set_is_used(model):
    text = LOW + "*NSET, NSET=Base\n1, 2, 3, 4, 7"
    assert mesh_warnings(*model(text)) == []
    assert "1 of the 5 nodes of the set 'Base'" in mesh_warnings(*model(text, held="Base"))[0]


@pytest.mark.parametrize(("label", "meant"), [("CAX3H", "axisymmetric"), ("CPS3", "plane_stress")])
def test_plane_elements_must_agree_with_the_model(model, label, meant):
    assert f"model: {meant}" in mesh_warnings(*model(PLANE.format(label)))[0]
    assert mesh_warnings(*model(PLANE.format(label), model=meant)) == []
    assert mesh_warnings(*model(PLANE.format("CPE3"))) == []


def test_a_tie_is_read_with_its_tolerance(model, tmp_path):
    model(TIED)
    assert read_mesh(tmp_path / "a.inp", scale=2).ties == (Tie("Glue", "Sole", "Lid", 0.5),)


@pytest.mark.parametrize("suffix", [".msh", ".inp", ".med", ".vtu", ".xdmf"])
def test_ties_and_warnings_survive_a_written_mesh(model, tmp_path, suffix):
    mesh = model(TIED + "*NSET, NSET=Base\n1, 2, 3, 4, 7\n*MPC\nPIN, 1, 2")[1]
    write_mesh(mesh, tmp_path / f"b{suffix}")
    back = read_mesh(tmp_path / f"b{suffix}")
    assert (len(back.warnings), list(back.boundary_warnings), areas(back)["Sole"]) == (1, ["Base"], 1)
    assert (back.ties, back.warnings, back.boundary_warnings) == (mesh.ties, mesh.warnings, mesh.boundary_warnings)


def test_bodies_are_named_and_may_touch_only_if_joined(model):
    deck, mesh = model(STACK)
    assert "2 separate bodies: 'Low' around (0.5, 0.5, 0.5); 'High' around (0.5, 0.5, 1.5)." in mesh.notes[-1]
    assert "touches 'High'" in mesh_warnings(deck, mesh)[0]
    assert mesh_warnings(deck, mesh, [(mesh.boundaries["Sole"], mesh.boundaries["Lid"])]) == []
    assert mesh_warnings(*model(LOW + brick(11, 1.05, "High"))) == []


def test_unlike_meshes_across_a_narrow_gap_touch():
    upper = {"box": {"min": [0.3, 0.2, 1.001], "max": [0.7, 0.9, 2]}}
    assert "not joined" in mesh_warnings(*loaded({"shapes": [BOX, upper], "size": 0.6}))[0]


def test_bodies_that_overlap_touch(model):
    assert "not joined" in mesh_warnings(*model(LOW + brick(11, 0.3, "High")))[0]


def test_a_seam_of_unmerged_nodes_touches(model):
    ring = "1,0,0\n2,3,0\n3,0,3\n4,1,1\n6,1,0\n7,1,0\n"
    text = f"*NODE\n{ring}*ELEMENT,TYPE=CPE3\n1,1,6,4\n2,7,2,4\n3,2,3,4\n4,3,1,4"
    assert "touches itself, as at (1, 0.5)" in mesh_warnings(*model(text))[0]
