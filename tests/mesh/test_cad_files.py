from math import pi

import pytest
from mesh.samples import areas, built, exported, volumes

from hhosolve.errors import InputError

SQUARE = """
Point(1) = {0, 0, 0, 0.25}; Point(2) = {1, 0, 0, 0.25}; Point(3) = {1, 1, 0, 0.25}; Point(4) = {0, 1, 0, 0.25};
Line(1) = {1, 2}; Line(2) = {2, 3}; Line(3) = {3, 4}; Line(4) = {4, 1};
Curve Loop(1) = {1:4}; Plane Surface(1) = {1};
"""


@pytest.mark.parametrize("suffix", [".step", ".igs", ".brep"])
def test_cad_faces_are_listed_and_selected_by_number(tmp_path, suffix, capfd):
    with exported(tmp_path / f"rod{suffix}") as gmsh:
        gmsh.model.occ.addCylinder(0, 0, 0, 0, 0, 30, 10)
    path = (tmp_path / f"rod{suffix}").rename(tmp_path / f"pièce 1{suffix.upper()}")
    mesh = built({"ends": [2, 3]}, file=path, scale=0.1, size=0.8)
    assert [face.area for face in mesh.cad_faces] == pytest.approx([6 * pi, pi, pi], rel=1e-3)
    assert mesh.cad_faces[1].centre == pytest.approx((0, 0, 3), abs=1e-3)
    assert (areas(mesh)["ends"], mesh.volumes.sum()) == pytest.approx((2 * pi, 3 * pi), rel=0.02)
    assert capfd.readouterr() == ("", "")


def test_the_solids_of_an_assembly_are_glued(tmp_path):
    with exported(tmp_path / "pair.step") as gmsh:
        gmsh.model.occ.addBox(0, 0, 0, 1, 1, 1)
        gmsh.model.occ.addBox(1, 0, 0, 2, 2, 1)
    mesh = built(file=tmp_path / "pair.step", size=1)
    assert volumes(mesh) == pytest.approx({"1": 1, "2": 4})
    assert areas(mesh)["all"] == pytest.approx(20)


def test_a_flat_cad_file_is_a_2d_body(tmp_path):
    with exported(tmp_path / "flat.step") as gmsh:
        gmsh.model.occ.addRectangle(0, 0, 0, 2, 1)
    assert areas(built(file=tmp_path / "flat.step", size=1)) == pytest.approx(
        {"1": 2, "2": 1, "3": 2, "4": 1, "all": 6}
    )


def test_open_faces_are_explained(tmp_path):
    with exported(tmp_path / "open.step") as gmsh:
        gmsh.model.occ.addBox(0, 0, 0, 1, 1, 1)
        gmsh.model.occ.remove([(3, 1)])
        gmsh.model.occ.remove([(2, 1)])
    with pytest.raises(InputError, match="close no volume"):
        built(file=tmp_path / "open.step")


def test_a_damaged_cad_file_is_named(tmp_path):
    (tmp_path / "part.step").write_text("ISO-10303-21;\nHEADER;\n")
    with pytest.raises(InputError, match=r"geometry\.file: the CAD file cannot be read .*part\.step"):
        built(file=tmp_path / "part.step")


def test_a_script_gives_its_geometry_and_leaves_no_file(tmp_path):
    (tmp_path / "parts").mkdir()
    (tmp_path / "parts/carré.geo").write_text(SQUARE + f'Save "{tmp_path}/inner.msh";', encoding="utf-16")
    (tmp_path / "main.geo").write_text(
        'Include "parts/carré.geo"; // SystemCall in a comment is harmless\n'
        'Physical Curve("Mesh 3; Cooling System", 7) = {1, -3}; Physical Surface(5) = {1}; Recombine Surface{1};\n'
        f'Mesh.ElementOrder = 2; Mesh 2; Coherence Mesh; Printf("x") > "{tmp_path}/log"; Save "out.msh"; Exit;',
        encoding="utf-8-sig",
    )
    before = set(tmp_path.rglob("*"))
    mesh = built(file=tmp_path / "main.geo")
    assert set(tmp_path.rglob("*")) == before
    assert areas(mesh) == pytest.approx({"Mesh 3; Cooling System": 2, "all": 4})
    assert (list(mesh.regions), len(mesh.boundary_faces)) == (["5"], 16)
    assert mesh.notes[0] == "Skipped in main.geo: Mesh, Printf, Save, Exit."


def test_the_size_of_the_deck_replaces_those_of_a_script(tmp_path):
    (tmp_path / "a.geo").write_text(SQUARE)
    assert len(built(file=tmp_path / "a.geo", size=0.5).boundary_faces) == 8


def test_a_script_with_too_many_cells_is_refused(tmp_path):
    (tmp_path / "a.geo").write_text(SQUARE.replace("0.25", "1e-5"))
    with pytest.raises(InputError, match=r"raise limits\.cells"):
        built(file=tmp_path / "a.geo")


@pytest.mark.parametrize(
    ("line", "message"),
    [
        ('SystemCall "true";', "SystemCall can start a program"),
        ('NonBlockingSystemCall "true";', "NonBlockingSystemCall can start"),
        ("Field[1] = ExternalProcess;", "ExternalProcess can start"),
        ('Include StrCat("a", ".geo");', "give the name of the file to read as a plain string"),
        ('Merge "absent.step";', "there is no file"),
    ],
)
def test_a_refusal_names_the_line_of_the_included_file(tmp_path, line, message):
    (tmp_path / "a.geo").write_text('Merge "b.txt";')
    (tmp_path / "b.txt").write_text(f"/* two\nlines */\n{line}")
    with pytest.raises(InputError, match=rf"b\.txt:3: {message}"):
        built(file=tmp_path / "a.geo")


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ("\nPoint(1) = {0, 0;", r"a\.geo', line 2"),
        ("Point(1) = {0, 0, 0};", "nothing to mesh"),
        ('Include "a.geo";', "includes itself"),
    ],
)
def test_a_faulty_script_is_explained(tmp_path, text, message):
    (tmp_path / "a.geo").write_text(text)
    with pytest.raises(InputError, match=message):
        built(file=tmp_path / "a.geo")
