"""Tables by step, nodal and surface fields, rigid bodies and curved cells, as they are stored and as VTK reads them."""

from dataclasses import replace

import numpy as np
import pytest
from scipy.spatial.transform import Rotation
from vtkmodules.util.numpy_support import vtk_to_numpy
from vtkmodules.vtkCommonDataModel import vtkCompositeDataSet
from vtkmodules.vtkFiltersGeneral import vtkDataSetTriangleFilter, vtkWarpVector
from vtkmodules.vtkFiltersModeling import vtkVolumeOfRevolutionFilter
from vtkmodules.vtkFiltersVerdict import vtkCellSizeFilter

from hhosolve.errors import InputError
from hhosolve.mesh.nodes import face_nodes
from hhosolve.results import open_result
from results import synthetic
from results.checks import read_csv, vtk_steps


def blocks(grid):
    names = (grid.GetMetaData(i).Get(vtkCompositeDataSet.NAME()) for i in range(grid.GetNumberOfBlocks()))
    return {name: grid.GetBlock(i) for i, name in enumerate(names)}


def at_points(grid, name=None):
    return vtk_to_numpy(grid.GetPointData().GetArray(name) if name else grid.GetPoints().GetData())


@pytest.mark.parametrize("dim", [2, 3])
def test_vtk_reads_the_body_its_surface_and_the_moving_lid(tmp_path, dim):
    synthetic.press(tmp_path, synthetic.box(dim))
    assert "script" not in (tmp_path / "results.xdmf").read_text()
    for expected_t, (t, grid) in zip((0, 0.5, 1, 1.5), vtk_steps(tmp_path), strict=True):
        body, surface, lid = (blocks(grid)[name] for name in ("body", "surface", "rigid_lid"))
        assert (t, len(blocks(grid))) == (expected_t, 3)
        X, nodal = at_points(body), at_points(body, "nodal_von_mises")
        cells = vtk_to_numpy(body.GetCells().GetConnectivityArray()).reshape(body.GetNumberOfCells(), -1)
        region = vtk_to_numpy(body.GetCellData().GetArray("region"))
        np.testing.assert_allclose(nodal[cells], t * (X[cells, dim - 1] + region[:, None]))

        travel = synthetic.tables(dim, t)["rigid_bodies"]["lid"]["displacement"][-1]
        assert surface.GetCellType(0) == {2: 21, 3: 22}[dim]
        assert at_points(surface, "displacement")[:, dim - 1] == pytest.approx(travel)
        assert at_points(surface, "contact_pressure") == pytest.approx(
            synthetic.contact_pressure(at_points(surface), t)
        )

        arms = at_points(lid) - np.pad(synthetic.lid(dim).about, (0, 3 - dim))
        turned = Rotation.from_rotvec([0, 0, 0.1 * t]).apply(arms)
        assert at_points(lid, "displacement") == pytest.approx(turned - arms + travel * np.eye(3)[dim - 1])


def test_tables_and_fields_come_back_and_outlast_a_restart_that_adds_them(tmp_path):
    mesh = synthetic.box(2)
    synthetic.run(tmp_path, mesh, (0, 0.25), replace(synthetic.header(mesh), region=np.zeros(8, dtype=int)))
    synthetic.press(tmp_path, mesh, (0.5,), restart=True)
    synthetic.press(tmp_path, mesh, (1,), restart=True)
    result = open_result(tmp_path)
    np.testing.assert_equal([row.tables for row in result.history], [{}, *(synthetic.tables(2, t) for t in (0.5, 1))])
    assert (result.surface(1), result.rigid_bodies(1), len(result.split_nodes(1).origin)) == (None, [], 25)
    assert [blocks(grid)["body"].GetNumberOfPoints() for _, grid in vtk_steps(tmp_path)] == [25, 25, 30, 30]

    faces, fields = result.surface()
    expected = synthetic.contact_pressure(result.nodes[face_nodes(mesh, faces)], 1)
    np.testing.assert_array_equal(fields["contact_pressure"], expected)
    origin, cells = result.split_nodes()
    assert result.field("nodal_von_mises")[cells] == pytest.approx(
        result.nodes[origin[cells], 1] + result.region[:, None]
    )
    assert [body.name for body, _ in result.rigid_bodies()] == ["lid", "<script>"]

    rows = read_csv(tmp_path / "history.csv")
    columns = ("rigid_body_lid_force_y", "rigid_body_lid_stiffness_2_2", "contact_a/b_area", "peak_von_mises_singular")
    assert [rows[-1][column] for column in (*columns, "dissipated_energy")] == ["-0.2", "7.0", "0.5", "1", "0.1"]
    assert rows[0]["cavity_inside_pressure"] == ""


def test_a_curved_section_is_kept_and_vtk_revolves_it(tmp_path):
    flat = synthetic.box(2)
    midpoints = flat.points[flat.edges].mean(axis=1)
    mesh = replace(flat, midpoints=midpoints + 0.05 * (midpoints[:, :1] == 1) * [1, 0])
    synthetic.run(tmp_path, mesh, run_header=synthetic.header(mesh, model="axisymmetric"))
    result = open_result(tmp_path)
    assert (result.model, result.mesh.digest, result.nodes[:, 0].max()) == ("axisymmetric", mesh.digest, 1.05)
    with pytest.raises(InputError, match="its model was axisymmetric, and is now plane_strain"):
        synthetic.run(tmp_path, mesh, restart=True)

    _, grid = next(vtk_steps(tmp_path))
    grid.GetPointData().SetActiveVectors("displacement")
    revolve = vtkVolumeOfRevolutionFilter(axis_direction=(0, 1, 0), resolution=360)
    ring = (vtkWarpVector() >> vtkDataSetTriangleFilter() >> revolve >> vtkCellSizeFilter())(grid)
    volume = np.abs(vtk_to_numpy(ring.GetCellData().GetArray("Volume"))).sum()
    assert volume == pytest.approx(np.pi * (1 + 1.05 + 1.05**2) / 3, rel=1e-3)
    assert ring.GetCellData().GetArray("von_mises")
