import numpy as np
import pytest
from mesh.samples import bricks, built

from hhosolve.errors import InputError
from hhosolve.mesh import locate
from hhosolve.mesh.prepare.simplicial import simplicial_mesh

MESH = simplicial_mesh(bricks(2))


@pytest.mark.parametrize(
    ("point", "count"), [((0.1, 0.2, 0.3), 1), ((0.1, 0.1, 0.3), 2), ((0.5, 0.5, 0.5), 24), ((1 + 1e-7, 1, 1), 6)]
)
def test_every_cell_that_holds_a_point_maps_back_to_it(point, count):
    cells, xi = locate(MESH, point)
    mapped = MESH.points[MESH.cells[cells, 0]] + np.einsum("cij,cj->ci", MESH.jacobians[cells], xi)
    assert mapped == pytest.approx(np.tile(point, (count, 1)))


@pytest.mark.parametrize("shape", ["disk", "sphere"])
def test_a_point_on_a_curved_surface_is_found_but_one_beyond_is_not(shape):
    dim = 2 if shape == "disk" else 3
    mesh = built(shapes=[{shape: {"center": [0] * dim, "radius": 1}}], size=1, curvature=12)
    for direction in np.random.default_rng(0).normal(size=(20, dim)):
        point = direction / np.linalg.norm(direction)
        assert locate(mesh, point)[1].min() > -0.5
        with pytest.raises(InputError, match="outside the body"):
            locate(mesh, 1.2 * point)


def test_a_point_just_off_a_flat_face_is_outside():
    with pytest.raises(InputError, match=r"\(1.001, 0.9, 0.9\) lies outside the body, 0.001 from"):
        locate(MESH, (1.001, 0.9, 0.9))


def test_a_point_needs_the_dimension_of_the_mesh():
    with pytest.raises(InputError, match="needs 3 coordinates, not 2"):
        locate(MESH, (0, 0))
