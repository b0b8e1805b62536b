from dataclasses import replace

import numpy as np
import pytest
from mesh.samples import BOX, SQUARE, areas, built, volumes

from hhosolve.mesh import cell_quality
from hhosolve.mesh.adapt.bisection import bisect
from hhosolve.mesh.quality import check_cells
from hhosolve.mesh.record import Tie


@pytest.fixture(scope="module", params=[SQUARE, BOX], ids=["2D", "3D"])
def flat(request):
    mesh = built({"base": "y == 0", "end": "x == 1"}, {"left": "x < 0.5"}, shapes=[request.param], size=0.6)
    inner = np.flatnonzero(mesh.face_cells[:, 1] >= 0)[::3]
    return replace(mesh, boundaries={**mesh.boundaries, "inner": inner}, ties=(Tie("t", "base", "end"),))


@pytest.mark.parametrize("bulge", [0, 0.02], ids=["flat", "curved"])
def test_the_fine_mesh_conforms_and_is_the_same_body(flat, bulge):
    middles = flat.points[flat.edges].mean(axis=1)
    mesh = replace(flat, midpoints=middles + bulge * np.sin(3 * middles[:, ::-1]))
    marked = np.arange(0, len(mesh.cells), 7)
    fine, parents, corners = bisect(mesh, marked, times=2)
    check_cells(fine)
    assert np.array_equal(fine.boundary_faces, fine.boundaries["all"])  # a hanging node would open an inner face
    assert np.bincount(parents, fine.volumes) == pytest.approx(mesh.volumes, rel=1e-12)
    assert np.bincount(parents)[marked].min() >= 4
    assert (areas(fine), volumes(fine)) == (pytest.approx(areas(mesh)), pytest.approx(volumes(mesh)))
    assert mesh.positions(corners[..., 1:], mesh.cells[parents]) == pytest.approx(fine.points[fine.cells])
    assert (fine.ties, fine.is_curved) == (mesh.ties, bulge > 0)


def test_refining_towards_a_corner_is_local_and_keeps_the_quality(flat):
    mesh = flat
    for _ in range(24):
        mesh = bisect(mesh, (np.abs(mesh.points[mesh.cells]).sum(axis=2) == 0).any(axis=1)).mesh
    assert mesh.volumes.min() <= flat.volumes.max() / 2**24
    assert len(mesh.cells) < 1000
    assert cell_quality(mesh).min() > 0.4 * cell_quality(flat).min()


def test_no_mark_changes_nothing(flat):
    assert bisect(flat, np.zeros(len(flat.cells), dtype=bool)).mesh.digest == flat.digest
