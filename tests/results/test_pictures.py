"""The depth buffer and the pictures of the body."""

from dataclasses import replace

import numpy as np
import pytest
from matplotlib.image import imread

from hhosolve.errors import InputError
from hhosolve.mesh.record import Mesh
from hhosolve.report import raster
from hhosolve.report.facets import revolved, subdivided, with_values
from hhosolve.report.pictures import draw_mesh, mesh_figure
from hhosolve.report.scene import BACK, FLAT, FRONT, Camera, draw, render
from hhosolve.report.shapes import Shape, section, shape_figure
from hhosolve.report.views import GREY, colour_scale
from hhosolve.results.quadratic import quadratic_nodes
from results import synthetic


def test_the_nearest_triangle_is_seen_at_each_pixel(monkeypatch):
    monkeypatch.setattr(raster, "_PIXELS_AT_ONCE", 500)
    corners = np.random.default_rng(1).uniform(-10, 50, (30, 3, 3))
    seen, _ = raster.rasterise(corners, 40, 30)
    row, column = np.indices((30, 40)).reshape(2, -1)
    matrices = np.concatenate([corners[..., :2], np.ones((30, 3, 1))], axis=2).transpose(0, 2, 1)
    weights = np.linalg.inv(matrices) @ [column, row, np.ones(len(row))]
    nearness = np.where((weights >= 0).all(axis=1), np.einsum("tc,tcp->tp", corners[..., 2], weights), -np.inf)
    expected = np.where(np.isfinite(nearness).any(axis=0), nearness.argmax(axis=0), -1)
    np.testing.assert_array_equal(seen.ravel(), expected)


def test_neighbouring_triangles_leave_no_gap():
    mesh = synthetic.box(2, 4)
    seen, _ = raster.rasterise(np.pad(16 * mesh.points, ((0, 0), (0, 1)))[mesh.cells], 16, 16)
    assert set(seen.ravel()) == set(range(len(mesh.cells)))


def area_vectors(facets):
    a, b, c = facets.corners[..., :3].swapaxes(0, 1)
    return np.cross(b - a, c - a) / 2


@pytest.mark.parametrize("level", [0.37, 0.5])
def test_a_section_is_flat_and_closed_and_carries_the_field(level):
    mesh = synthetic.box(3)
    shape = Shape(mesh, quadratic_nodes(mesh) * [1, 0, 0])
    cells = shape.cells()
    cells[..., 3] = cells[..., :3] @ [1, 2, 3]
    facets = section(shape, cells, np.array([0, 1.0, 0]), level)
    assert facets.corners[..., 1].max() == pytest.approx(level)
    assert np.linalg.norm(area_vectors(facets), axis=1).sum() == pytest.approx(4 + 6 * level)
    np.testing.assert_allclose(facets.corners[..., 3], facets.corners[..., :3] @ [1, 2, 3], atol=1e-12)


def test_a_revolved_segment_sweeps_a_cone():
    segment = with_values(np.array([[[0.0, 4], [3, 0], [1.5, 2]]]))
    cone = revolved(subdivided(segment, 2), 2 * np.pi, 200)
    assert np.linalg.norm(area_vectors(cone), axis=1).sum() == pytest.approx(15 * np.pi, rel=1e-3)


def test_a_curved_cell_is_drawn_curved_and_coloured_smoothly():
    nodes = np.array([[[0, 0], [1, 0], [0, 1], [0.5, 0], [0, 0.5], [0.7, 0.7]]])
    camera, (scale, _) = Camera.facing(nodes[0], FLAT, 200), colour_scale(np.array([0, 1.0]), "gray")
    image = draw(camera, subdivided(with_values(nodes, nodes[..., 0]), 8), GREY, scale, cell_edges=False).pixels
    assert image[..., 3].sum() * camera.pixel**2 == pytest.approx(0.5 + 2 / 3 * 0.4, rel=0.03)
    x = camera.corner[0] + camera.pixel * (np.arange(camera.width) + 0.5)
    np.testing.assert_allclose(image[30, 20:-30, 0], x[20:-30], atol=0.01)


@pytest.mark.parametrize(("side", "top_is_seen"), [(FRONT, True), (BACK, False)])
def test_hidden_faces_are_not_drawn(side, top_is_seen):
    mesh = synthetic.box(3)
    faces = mesh.boundary_faces
    colours = np.where(np.isin(faces, mesh.boundaries["top"])[:, None], [1.0, 0, 0], [0, 0, 1.0])
    image = render(Camera.facing(mesh.points, side, 100), mesh.points, mesh.faces[faces], colours)
    assert (image[..., 0] > 0.5).any() == top_is_seen


@pytest.mark.parametrize("dim", [2, 3])
def test_a_boundary_inside_the_body_shows_in_its_panel(tmp_path, dim):
    mesh = synthetic.box(dim)
    inside = np.flatnonzero((mesh.points[mesh.faces][:, :, 0] == 0.5).all(axis=1))
    draw_mesh(replace(mesh, boundaries={"all": mesh.boundary_faces, "$\\frac$ 面": inside}), tmp_path / "mesh.png")
    image = imread(tmp_path / "mesh.png")
    panels = image[2 * len(image) // 3 :]
    assert (panels[..., 2] - panels[..., 0] > 0.2).sum() > 500  # the first boundary is blue
    assert not (image[..., 0] - image[..., 2] > 0.2).any()  # a second would be orange


def test_a_mesh_with_no_names_has_only_its_views():
    assert len(mesh_figure(synthetic.box(3, names=())).axes) == 2


def test_an_unknown_kind_of_picture_is_refused(tmp_path):
    with pytest.raises(InputError, match=r"must end in one of \.png"):
        draw_mesh(synthetic.box(2), tmp_path / "case.yaml")


def test_one_cell_with_an_empty_boundary_can_be_drawn():
    mesh = Mesh(np.vstack([np.zeros(3), np.eye(3)]), np.array([[0, 1, 2, 3]]), {"none": np.array([], dtype=int)})
    assert mesh_figure(mesh).axes[-1].get_title() == "none\n0 faces"
    assert shape_figure(Shape(mesh, np.zeros((10, 3))), np.array([5.0]), "stress").axes[-1].get_ylim() == (0, 5)


def test_a_singular_corner_does_not_take_the_whole_colour_scale():
    mesh = synthetic.box(2, 10)
    values = np.append(np.linspace(0, 1, len(mesh.cells) - 1), 1000)
    figure = shape_figure(Shape(mesh, np.zeros_like(quadratic_nodes(mesh))), values, "stress")
    assert figure.axes[-1].get_ylim() == pytest.approx((0, 1), abs=0.01)
