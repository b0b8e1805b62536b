"""Names, regions, ties and placements that a file holds arrive in the mesh."""

import re
from itertools import count

import meshio
import numpy as np
import pytest
from mesh.samples import CUBE, areas, built, exported, volumes

from hhosolve.errors import InputError
from hhosolve.mesh.cad import filling
from hhosolve.mesh.files import read_mesh


def read(path, content):
    path.write_bytes(content if isinstance(content, bytes) else content.encode())
    return read_mesh(path)


def write_assembly(path):
    """Two equal cubes, 'A' and 'B'. B is raised by 5, and used again on its side, with its top against A."""
    with exported(path) as gmsh:
        gmsh.model.occ.addBox(0, 0, 0, 1, 1, 1)
        gmsh.model.occ.addBox(3, 0, 0, 1, 1, 1)
    faces, solids = count(1), iter("AB")
    text = re.sub(r"ADVANCED_FACE\(''", lambda _: f"ADVANCED_FACE('f{next(faces)}'", path.read_text())
    text = re.sub(r"SOLID_BREP\(''", lambda _: f"SOLID_BREP('{next(solids)}'", text)
    representations = re.findall(r"REPRESENTATION_RELATIONSHIP\('','',(#\d+,#\d+)\)", text)[-1]
    products = re.findall(r"USAGE_OCCURRENCE\('\d+','','',(#\d+,#\d+)", text)[-1]
    origin, target = re.findall(r"ITEM_DEFINED_TRANSFORMATION\('','',(#\d+),(#\d+)\)", text)[-1]
    text = re.sub(rf"{target} = AXIS2_PLACEMENT_3D\('',#\d+", f"{target} = AXIS2_PLACEMENT_3D('',#9000", text)
    text = text.replace(f",{target}),", f",{target},#9004),")
    again = f"""#9000=CARTESIAN_POINT('',(0.,0.,5.)); #9001=CARTESIAN_POINT('',(2.,0.,-3.));
        #9002=DIRECTION('',(-1.,0.,0.)); #9003=DIRECTION('',(0.,0.,1.)); /* it's; a comment */
        #9004=AXIS2_PLACEMENT_3D('',#9001,#9002,#9003); #9005=ITEM_DEFINED_TRANSFORMATION('','',{origin},#9004);
        #9006=(REPRESENTATION_RELATIONSHIP('','',{representations})
        REPRESENTATION_RELATIONSHIP_WITH_TRANSFORMATION(#9005) SHAPE_REPRESENTATION_RELATIONSHIP());
        #9007=NEXT_ASSEMBLY_USAGE_OCCURRENCE('3','','',{products},$); #9008=PRODUCT_DEFINITION_SHAPE('','',#9007);
        #9009=CONTEXT_DEPENDENT_SHAPE_REPRESENTATION(#9006,#9008);\n"""
    data, end, rest = text.rpartition("ENDSEC")
    path.write_text(data + again + end + rest)
    return path


@pytest.mark.parametrize("glue", [True, False])
def test_step_names_follow_a_part_that_is_moved_and_used_twice(tmp_path, glue):
    mesh = built(file=write_assembly(tmp_path / "a.step"), size=2, glue=glue)
    assert (volumes(mesh)["A"], volumes(mesh)["B"]) == pytest.approx((1, 2))
    assert [areas(mesh)[f"f{n}"] for n in range(1, 13)] == pytest.approx([1] * 6 + [2] * 6)
    tops = mesh.points[mesh.faces[mesh.boundaries["f12"]]]
    assert ((tops[..., 2] == 6) | np.isclose(tops[..., 0], 1)).all()
    assert not any("These names" in note for note in mesh.notes)


def test_a_surface_that_gmsh_cannot_mesh_anew_is_filled_on_its_facets(tmp_path, monkeypatch):
    def filled(fill, *arguments):
        if fill is filling._fill_anew:
            raise InputError("the surface cannot be meshed")
        return original(fill, *arguments)

    original = filling._filled
    monkeypatch.setattr(filling, "_filled", filled)
    quads = np.array([(0, 1, 2, 3), (4, 7, 6, 5), (0, 4, 5, 1), (1, 5, 6, 2), (2, 6, 7, 3), (3, 7, 4, 0)])
    skin = quads[:, [[0, 1, 2], [0, 2, 3]]].reshape(-1, 3)
    points = np.vstack([CUBE * [3, 3, 6], CUBE + 1])
    meshio.Mesh(points, [("triangle", np.vstack([skin, skin + 8]))]).write(tmp_path / "a.stl")
    mesh = built(file=tmp_path / "a.stl", size=2, scale=2)
    assert mesh.volumes.sum() == pytest.approx(53 * 8)
    assert sorted(areas(mesh).values()) == pytest.approx([4] * 6 + [36] * 2 + [72] * 4 + [384])
    assert mesh.face_areas[mesh.boundary_faces].max() < 4


TIED = """*NODE\n1,0,0\n2,1,0\n3,1,1\n4,0,1\n5,0,1.5\n6,1,1.5\n7,1,2.5\n8,0,2.5
*ELEMENT,TYPE=CPE4\n1,1,2,3,4\n2,5,6,7,8\n*NSET,NSET=Rim\n5,6\n*SURFACE,NAME=M\n1,S3\n*SURFACE,NAME=S\n2,S1
*CONTACT PAIR,INTERACTION=I,TIED,{}\nS,M\n"""


@pytest.mark.parametrize(
    ("option", "distance"), [("ADJUST=0.6", 0.6), ("adj=6.D-1", 0.6), ("ADJUST=RIM", 0.5), ("ADJUST=0.0", None)]
)
def test_a_tied_contact_pair_reaches_as_far_as_it_adjusts(tmp_path, option, distance):
    tolerance = read(tmp_path / "a.inp", TIED.format(option)).ties[0].tolerance
    assert tolerance == (distance and pytest.approx(distance, rel=0.02))


def test_an_unknown_set_to_adjust_is_refused(tmp_path):
    with pytest.raises(InputError, match="neither a distance nor a node set"):
        read(tmp_path / "a.inp", TIED.format("ADJUST=Rin"))


@pytest.mark.parametrize(
    ("place", "element", "plane"),
    [("{},0.,{}", "CTRAX3,1,1,1,2,3", "x-z"), ("{},0.,{}", "CTRIAX6,1,1,1,4,2,,3", "x-z"), ("2.,{},{}", "", "y-z")],
)
def test_a_section_is_turned_into_the_plane(tmp_path, place, element, plane):
    section = [(1.0, 0.0), (3.0, 0.0), (1.0, 5.0), (2.0, 0.0)]
    grids = "".join(f"GRID,{n},,{place.format(*point)}\n" for n, point in enumerate(section, start=1))
    mesh = read(tmp_path / "a.bdf", f"BEGIN BULK\n{grids}{element or 'CTRIA3,1,1,1,2,3'}\nENDDATA\n")
    assert mesh.points == pytest.approx(np.array(section[:3]))
    assert f"{plane} plane" in mesh.notes[0]


def legacy_vtk(binary, arrays):
    def numbers(values, dtype):
        return np.array(values, dtype).tobytes() if binary else " ".join(map(str, values)).encode()

    return b"\n".join(
        [
            b"# vtk DataFile Version 3.0\na\n%b\nDATASET UNSTRUCTURED_GRID" % (b"BINARY" if binary else b"ASCII"),
            b"POINTS 4 float\n" + numbers([0, 0, 0, 1, 0, 0, 0, 2, 0, 3, 2, 0], ">f4"),
            b"CELLS 2 8\n" + numbers([3, 0, 1, 2, 3, 1, 3, 2], ">i4"),
            b"CELL_TYPES 2\n" + numbers([5, 5], ">i4"),
            b"CELL_DATA 2\n" + arrays + b"\n",
        ]
    )


@pytest.mark.parametrize(
    ("binary", "arrays", "second"),
    [
        (False, b"COLOR_SCALARS MaterialIDs 1\n0.00392157 0.784314", "200"),
        (True, b"COLOR_SCALARS MaterialIDs 1\n\x01\xc8", "200"),
        (True, b"SCALARS region unsigned_char 1\nLOOKUP_TABLE default\n\x01\xc8", "200"),
        (True, b"FIELD f 1\nregion 1 2 unsigned_short\n\x00\x01\xea\x60", "60000"),
        (True, b"FIELD f 1\nregion 1 2 signed_char\n\x01\x07", "7"),
        (True, b"FIELD f 1\nregion 1 2 bit\n\x80", "0"),
    ],
)
def test_small_integers_number_the_regions_of_a_vtk_file(tmp_path, binary, arrays, second):
    assert volumes(read(tmp_path / "a.vtk", legacy_vtk(binary, arrays))) == pytest.approx({"1": 1, second: 3})


@pytest.mark.parametrize("name", [b"ObjectId", b"object_id", b"ElementBlockIds"])
def test_blocks_are_regions_beside_materials(tmp_path, name):
    arrays = b"FIELD f 2\n%b 1 2 int\n1 2\nMaterialIDs 1 2 int\n7 1" % name
    mesh = read(tmp_path / "a.vtk", legacy_vtk(False, arrays))
    assert volumes(mesh) == pytest.approx({"block_1": 1, "block_2": 3, "7": 1, "1": 3})
    assert built(file=tmp_path / "a.vtk", keep=[2]).volumes.sum() == pytest.approx(3)


@pytest.mark.parametrize(("system", "refusal"), [(1, None), (2, "not Cartesian"), (3, "moved or turned")])
def test_unv_nodes_must_refer_to_the_global_system(tmp_path, system, refusal):
    axes = "1.D0 0 0\n0 1 0\n0 0 1\n"
    datasets = [
        f"2420\n1\npart\n1 0 8\nglobal\n{axes}0 0 0\n2 1 8\n\n{axes}0 0 0\n",
        f"2420\n2\nother part\n3 0 8\nshifted\n{axes}5 0 0\n",
        f"2411\n1 1 2 11\n0 0 0\n2 {system} 2 11\n1 0 0\n3 1 3 11\n0 1 0\n",
        "2412\n1 41 1 1 7 3\n1 2 3\n",
    ]
    text = "".join(f"    -1\n  {dataset}    -1\n" for dataset in datasets)
    if refusal:
        with pytest.raises(InputError, match=f"system {system}.*2420.*{refusal}"):
            read(tmp_path / "a.unv", text)
    else:
        assert read(tmp_path / "a.unv", text).volumes.sum() == pytest.approx(0.5)
