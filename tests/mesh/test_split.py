from dataclasses import replace

import numpy as np
import pytest
from mesh.samples import CUBE, areas, bricks

from hhosolve.errors import InputError
from hhosolve.mesh import bodies, cell_quality, raw
from hhosolve.mesh.prepare.simplicial import simplicial_mesh
from hhosolve.mesh.raw import Block, Group, RawMesh


def one_kind(kind, points, *elements):
    return simplicial_mesh(RawMesh(np.array(points, dtype=float), [Block(kind, np.array(elements))]))


def skin(mesh):
    return mesh.face_areas[mesh.boundary_faces].sum()


@pytest.mark.parametrize("seed", range(4))
def test_mixed_elements_conform_under_any_numbering(seed):
    grid = bricks(2)
    hexahedra = grid.blocks[0].nodes
    centre = np.full((6, 1), len(grid.points))
    blocks = [
        Block(raw.HEXAHEDRON, hexahedra[2:7]),
        Block(raw.PRISM, hexahedra[:2][:, [[0, 1, 2, 4, 5, 6], [0, 2, 3, 4, 6, 7]]].reshape(-1, 6)),
        Block(raw.PYRAMID, np.hstack([hexahedra[7][np.array(raw.HEXAHEDRON.faces)], centre])),
    ]
    points = np.vstack([grid.points, [0.75, 0.75, 0.75]])
    new = np.random.default_rng(seed).permutation(len(points))
    mesh = simplicial_mesh(RawMesh(points[np.argsort(new)], [replace(b, nodes=new[b.nodes]) for b in blocks]))
    assert (mesh.volumes.sum(), skin(mesh)) == pytest.approx((1, 6))
    assert mesh.notes == ("Split 5 hexahedra, 4 prisms, 6 pyramids into tetrahedra; the volume is unchanged.",)


def test_a_hexahedron_hidden_from_its_first_corner_is_split_from_its_centre():
    points = CUBE.copy()
    points[[0, 5, 7]] = [(-0.75, 0.5, 0.5), (0.25, 0, 1), (-0.75, 0.5, 1)]
    mesh = one_kind(raw.HEXAHEDRON, points, range(8))
    assert len(mesh.points) == 9
    assert len(mesh.boundary_faces) == 12


def test_a_collapsed_hexahedron_is_a_prism():
    mesh = one_kind(raw.HEXAHEDRON, CUBE, [0, 1, 2, 2, 4, 5, 6, 6])
    assert (len(mesh.cells), len(mesh.points), mesh.volumes.sum()) == pytest.approx((3, 6, 0.5))


@pytest.mark.parametrize("nodes", [[0, 1, 2, 3], [1, 2, 3, 0], [3, 2, 1, 0]])
def test_a_dart_is_cut_through_its_notch(nodes):
    assert one_kind(raw.QUADRILATERAL, [(0, 0), (2, 1), (0, 2), (1, 1)], nodes).volumes.sum() == pytest.approx(1)


def test_a_triangle_keeps_its_mid_side_nodes():
    # The parabola adds 2/3 * 1 * 0.15 to the triangle's 0.5.
    mesh = one_kind(raw.TRIANGLE, [(0, 0), (1, 0), (0, 1), (0.5, -0.15), (0.5, 0.5), (0, 0.5)], range(6))
    assert len(mesh.points) == 3
    assert mesh.volumes.sum() == pytest.approx(0.6)


def test_a_split_hexahedron_keeps_its_curved_face():
    # Lifting the four upper mid-side nodes by h adds 4/3 h.
    middles = CUBE[np.array(raw.HEXAHEDRON.edges)].mean(axis=1)
    middles[4:8, 2] += 3 / 16
    assert one_kind(raw.HEXAHEDRON, [*CUBE, *middles], range(20)).volumes.sum() == pytest.approx(1.25)


def test_a_node_set_does_not_spill_round_a_corner():
    grid = bricks(2)
    grid.node_sets["sides"] = np.flatnonzero((grid.points[:, :2] % 1 == 0).any(axis=1))
    grid.node_sets["tip"] = np.array([0])
    mesh = simplicial_mesh(grid)
    assert areas(mesh) == pytest.approx({"sides": 4})
    assert "'tip'" in mesh.notes[-1]


def test_repeated_cells_and_unused_nodes_are_dropped():
    blocks = [Block(raw.TETRAHEDRON, np.array([[0, 1, 3, 4], [1, 0, 3, 4]]))]
    mesh = simplicial_mesh(RawMesh(CUBE, blocks, [Group("a", np.array([0])), Group("b", np.array([1]))]))
    assert mesh.cells.tolist() == [[0, 1, 2, 3]]
    assert {name: cells.tolist() for name, cells in mesh.regions.items()} == {"a": [0], "b": [0]}


@pytest.mark.parametrize(
    ("elements", "message"),
    [
        ([[0, 1, 2], [0, 1, 5]], r"flat cells: 1 in all, the first at \(1, 0\)"),
        ([[0, 1, 2], [0, 1, 3], [0, 1, 4]], r"more than two cells: 1 in all, the first at \(0.5, 0\)"),
        ([[0, 1, 2], [0, 1, 4]], r"folded over its neighbour: 1 in all, the first at \(0.5, 0\)"),
        ([[0, 1, 9]], "a node that the file does not hold"),
    ],
)
def test_faulty_cells_are_refused(elements, message):
    with pytest.raises(InputError, match=message):
        one_kind(raw.TRIANGLE, [(0, 0), (1, 0), (0, 1), (0, -1), (1, 1), (2, 0)], *elements)


def test_a_surface_in_space_is_refused():
    with pytest.raises(InputError, match="surface elements only"):
        one_kind(raw.TRIANGLE, CUBE, [0, 1, 6])


def test_regular_cells_have_quality_one():
    assert cell_quality(one_kind(raw.TETRAHEDRON, CUBE, [0, 2, 5, 7])) == pytest.approx([1])
    assert cell_quality(one_kind(raw.TRIANGLE, [(0, 0), (2, 0), (1, 3**0.5)], [0, 1, 2])) == pytest.approx([1])


def test_cells_that_share_only_a_vertex_are_separate_bodies():
    mesh = one_kind(raw.TRIANGLE, [(0, 0), (1, 0), (1, 1), (0, 1), (2, 1), (2, 2)], [0, 1, 2], [2, 4, 5], [0, 2, 3])
    assert bodies(mesh).tolist() == [0, 1, 0]
