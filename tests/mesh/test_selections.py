import numpy as np
import pytest
from mesh.samples import areas, bricks, built

from hhosolve.errors import InputError
from hhosolve.mesh.formats.export import layers, nodes
from hhosolve.mesh.prepare.simplicial import simplicial_mesh
from hhosolve.mesh.raw import TETRAHEDRON, Block, RawMesh

DISC = {"cylinder": {"base": [0, 0, 0], "axis": [0, 0, 1], "radius": 10}}


def on_planes(mesh):
    heights = mesh.points[mesh.faces[mesh.boundary_faces], -1]
    return mesh.boundary_faces[np.ptp(heights, axis=1) < 1e-9]


@pytest.mark.parametrize(
    ("condition", "taper"),
    [("z == 0 or z == 1", 0), ("z == 0 or z == 1", 2), ("abs(z - 0.5) >= 0.4", 2), ("z*(z - 1) == 0", 0)],
)
def test_two_planes_do_not_take_the_rim_between_them(condition, taper):
    profile = {"points": [[0, 0, 0], [10, 0, 0], [10 - taper, 0, 1], [0, 0, 1]]}
    mesh = built({"plates": condition}, shapes=[{"revolve": {"polygon": profile, "axis": [0, 0, 1]}}], size=5)
    assert np.array_equal(mesh.boundaries["plates"], on_planes(mesh))


def test_two_lines_do_not_take_the_ends_of_a_strip():
    mesh = built({"plates": "y == 0 or y == 1"}, shapes=[{"rectangle": {"min": [0, 0], "max": [8, 1]}}], size=2)
    assert areas(mesh)["plates"] == pytest.approx(16)


@pytest.mark.parametrize("condition", ["hypot(x, y) == 1 or hypot(x, y) == 1.1", "x^2 + y^2 == 1 or x^2 + y^2 >= 1.21"])
def test_curved_walls_keep_their_facets_and_leave_the_ends(condition):
    outer, inner = ({"cylinder": {"base": [0, 0, 0], "axis": [0, 0, 1], "radius": r}} for r in (1.1, 1))
    mesh = built({"walls": condition}, shapes=[outer, {"cut": inner}], size=0.5, curvature=0)
    assert np.array_equal(mesh.boundaries["walls"], np.setdiff1d(mesh.boundary_faces, on_planes(mesh)))


def test_a_coarse_sphere_is_selected_whole():
    mesh = built(
        {"skin": "hypot(x, y, z) == 1"}, shapes=[{"sphere": {"center": [0, 0, 0], "radius": 1}}], size=1, curvature=0
    )
    assert np.array_equal(mesh.boundaries["skin"], mesh.boundary_faces)


def test_a_coarse_wall_is_selected_without_the_ends():
    rod = {"cylinder": {"base": [0, 0, 0], "axis": [0, 0, 4], "radius": 1}}
    mesh = built({"wall": "hypot(x, y) == 1"}, shapes=[rod], size=1.2, curvature=0)
    assert np.array_equal(mesh.boundaries["wall"], np.setdiff1d(mesh.boundary_faces, on_planes(mesh)))


def test_a_condition_that_only_bridges_is_refused():
    with pytest.raises(InputError, match="but not between them"):
        built({"a": "x == 0 and (y == 0 or y == 1)"}, shapes=[{"rectangle": {"min": [0, 0], "max": [8, 1]}}], size=2)


def with_node_set(mesh, test, order):
    mesh = type(mesh)(mesh.points, mesh.cells, midpoints=mesh.points[mesh.edges].mean(axis=1) if order == 2 else None)
    points = nodes(mesh)
    node_sets = {"set": np.flatnonzero(test(*points.round(9).T))}
    return simplicial_mesh(RawMesh(points, [Block(TETRAHEDRON, layers(mesh)[0].elements)], node_sets=node_sets))


@pytest.mark.parametrize("order", [1, 2])
def test_a_node_set_of_two_plates_leaves_the_rim(order):
    mesh = with_node_set(built(shapes=[DISC], size=5), lambda x, y, z: (z == 0) | (z == 1), order)
    assert np.array_equal(mesh.boundaries["set"], on_planes(mesh))
    assert ("left out" in mesh.boundary_warnings.get("set", "")) == (order == 1)


@pytest.mark.parametrize("order", [1, 2])
def test_a_node_set_of_two_sides_leaves_the_corners_of_the_others(order):
    cube = simplicial_mesh(bricks(2))
    for test in (lambda x, y, z: (x == 0) | (y == 1), lambda x, y, z: (x == 0) | (y == 0)):
        assert areas(with_node_set(cube, test, order))["set"] == pytest.approx(2)


def test_a_node_set_of_one_side_is_beyond_doubt():
    mesh = with_node_set(built(shapes=[DISC], size=5), lambda x, y, z: z == 0, 1)
    assert not mesh.boundary_warnings


@pytest.mark.parametrize("order", [1, 2])
@pytest.mark.parametrize(
    "condition", ["hypot(x, y, z) >= 0.99", "abs(hypot(x, y, z) - 1) < 0.02", "x^2 + y^2 + z^2 > 0.95"]
)
def test_an_inequality_takes_all_of_a_curved_face(condition, order):
    shapes = [
        {"sphere": {"center": [0, 0, 0], "radius": 1}},
        {"intersect": {"box": {"min": [0, 0, 0], "max": [2, 2, 2]}}},
    ]
    mesh = built({"skin": condition}, shapes=shapes, size=0.45, curvature=0, order=order)
    flat = (np.abs(mesh.points[mesh.faces[mesh.boundary_faces]]) < 1e-9).all(axis=1).any(axis=1)
    assert np.array_equal(mesh.boundaries["skin"], mesh.boundary_faces[~flat])
