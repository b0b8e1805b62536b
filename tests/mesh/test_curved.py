"""Curved cells from shapes and CAD files, and cells that their curvature folds."""

from dataclasses import replace
from math import pi

import numpy as np
import pytest
from mesh.samples import built, exported

from hhosolve.errors import InputError
from hhosolve.mesh import Mesh, locate
from hhosolve.mesh.mapping import determinants
from hhosolve.mesh.parts import submesh
from hhosolve.mesh.prepare.folds import unfolded

BAR, ELL = [[0, 0], [2, 0], [2, 1], [0, 1]], [[0, 0], [2, 0], [2, 1], [1, 1], [1, 2], [0, 2]]


def hollow(shape, inner, **keys):
    return [{shape: {"radius": 1, **keys}}, {"cut": {shape: {"radius": inner, **keys}}}]


def least_jacobian(mesh):
    points = np.random.default_rng(0).dirichlet([0.3] * (mesh.dim + 1), 200)[:, 1:]
    return (determinants(mesh.tangents(points, mesh.cells)) / determinants(mesh.jacobians)[:, None]).min()


@pytest.mark.parametrize(
    ("shape", "volume"),
    [
        ({"polygon": {"points": BAR, "fillet": 0.2}}, 2 - (4 - pi) * 0.04),
        ({"polygon": {"points": BAR, "fillet": 0.5}}, 1 + pi / 4),
        ({"polygon": {"points": ELL, "fillet": [0, 0, 0, 1, 0, 0]}}, 4 - pi / 4),
        ({"extrude": {"polygon": {"points": BAR, "fillet": 0.5}, "along": [0, 0, 1]}}, 1 + pi / 4),
        ({"torus": {"center": [1, 0, 0], "major_radius": 2, "minor_radius": 1, "axis": [0, 1, 0]}}, 4 * pi**2),
    ],
)
def test_curved_cells_hold_the_volume_of_a_shape(shape, volume):
    assert built(shapes=[shape], size=1, curvature=12).volumes.sum() == pytest.approx(volume, rel=3e-4)


@pytest.mark.parametrize(
    ("fillet", "words"), [(0.6, "points 2 and 3 need 1.2 times"), ([1, 2], "4 points and 2 radii"), (-1, "negative")]
)
def test_a_fillet_that_cannot_be_is_refused(fillet, words):
    with pytest.raises(InputError, match=words):
        built(shapes=[{"polygon": {"points": BAR, "fillet": fillet}}])


def test_order_1_gives_a_polygon_of_20_sides():
    mesh = built(shapes=[{"disk": {"center": [0, 0], "radius": 1}}], size=1, order=1)
    assert mesh.midpoints is None
    assert mesh.volumes.sum() == pytest.approx(10 * np.sin(pi / 10))


@pytest.mark.parametrize(
    ("shapes", "volume"),
    [
        (hollow("disk", 0.98, center=[0, 0]), pi * (1 - 0.98**2)),
        (hollow("cylinder", 0.9, base=[0, 0, 0], axis=[0, 0, 3]), 3 * pi * 0.19),
    ],
)
def test_a_thin_wall_is_mended_without_touching_its_surface(shapes, volume):
    mesh = built(shapes=shapes, size=0.45 if "disk" in shapes[0] else 1, curvature=12)
    (note,) = mesh.notes
    assert "left every surface as it is" in note
    assert least_jacobian(mesh) > 0.04
    assert mesh.volumes.sum() == pytest.approx(volume, rel=2e-4)


def test_a_cell_that_nothing_else_mends_is_straightened():
    flat = Mesh(np.array([[0.0, 0.0], [1.0, 0.0], [0.5, 0.2]]), np.array([[0, 1, 2]]))
    folded = replace(flat, midpoints=np.array([[0.5, 0.15], [0.25, 0.1], [0.75, 0.1]]))
    assert least_jacobian(folded) < 0
    mended = unfolded(folded)
    assert least_jacobian(mended) > 0.05
    assert 0.07 < mended.midpoints[0, 1] < 0.1
    assert "Straightening 1 of them" in mended.notes[0]


def test_a_point_is_found_in_the_curved_cell_that_holds_it():
    mesh = built(shapes=hollow("sphere", 0.5, center=[0, 0, 0]), size=1, curvature=8)
    generator = np.random.default_rng(0)
    for cell in generator.choice(np.flatnonzero(mesh.curved_cells), 10):
        xi = generator.dirichlet([0.5] * 4, 1)[:, 1:]
        cells, found = locate(mesh, mesh.positions(xi, mesh.cells[[cell]])[0, 0])
        assert found[cells == cell] == pytest.approx(xi, abs=1e-9)
    assert submesh(mesh, np.arange(5, 50)).volumes == pytest.approx(mesh.volumes[5:50])


@pytest.mark.parametrize("suffix", [".step", ".igs"])
@pytest.mark.parametrize("normal", [[0, 0, 1], [0, 1, 0]])
def test_a_flat_face_of_a_cad_file_is_a_curved_section(tmp_path, suffix, normal):
    with exported(tmp_path / f"section{suffix}") as gmsh:
        gmsh.model.occ.addDisk(10, 2, 2, 1, 1, zAxis=normal)
    mesh = built(file=tmp_path / f"section{suffix}", size=1)
    assert mesh.volumes.sum() == pytest.approx(pi, rel=2e-4)
    assert np.average(mesh.centroids, axis=0, weights=mesh.volumes) == pytest.approx([10, 2], abs=0.01)
    assert any("x-z plane" in note for note in mesh.notes) == bool(normal[1])
