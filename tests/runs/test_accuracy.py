"""The estimated error, and refining until it is met."""

import numpy as np
import pytest
from toolkit import box_deck, grid, squeezed

import hhosolve
from hhosolve.hho import Method, Space
from hhosolve.hho.transfer import from_nodes
from hhosolve.mesh.adapt.sizes import divided, divisions
from hhosolve.mesh.adapt.transfer import node_interpolation
from hhosolve.mesh.files import write_mesh
from hhosolve.mesh.nodes import cell_nodes, node_positions
from hhosolve.report.page import page

RUBBER = {"law": "mooney_rivlin", "C10": 0.4, "C01": 0.1, "bulk": 2000}
DISC_FORCE = -0.130179  # NGSolve, order 4, graded into the corner


def disc(**keys):
    """The upper half of a thin bonded disc, at a small strain."""
    return {
        "model": "axisymmetric",
        "geometry": {"shapes": [{"rectangle": {"min": [0, 0], "max": [4, 0.5]}}], "size": 0.5},
        "boundaries": {"middle": "y == 0", "top": "y == 0.5"},
        "material": RUBBER,
        "boundary_conditions": [
            {"boundary": "middle", "symmetry": True},
            {"boundary": "top", "displacement": [0, -5e-5]},
        ],
        "load_steps": {"count": 1},
    } | keys


def true_error(outcome):
    return abs(outcome.summary["reactions"]["top"][1] / DISC_FORCE - 1)


@pytest.mark.parametrize("k", [1, 2])
def test_the_estimate_is_near_the_true_error_and_sits_at_the_bonded_edge(tmp_path, k):
    outcome = hhosolve.run(disc(method={"k": k}), tmp_path)
    result, estimate = outcome.open(), outcome.summary["estimated_error"]
    assert 0.5 < estimate / true_error(outcome) < 2
    parts = result.field("error_indicator")
    assert parts.sum() == pytest.approx(estimate)
    assert result.mesh.centroids[parts.argmax(), 0] > 3.5


@pytest.mark.parametrize("motion", [[0, 0], [1, 2], ["x*cos(t) - y*sin(t) - x", "x*sin(t) + y*cos(t) - y"], ["x/5", 0]])
def test_rest_rigid_motions_and_a_uniform_strain_have_no_error(tmp_path, motion):
    summary = hhosolve.run(box_deck(2, {"boundary": "all", "displacement": motion}, accuracy=1e-6), tmp_path).summary
    assert summary["estimated_error"] < 1e-8
    assert (summary["refinements"], summary["warnings"]) == (0, [])


def test_a_uniform_squeeze_by_contact_has_no_error(tmp_path):
    plate = {"plane": {"point": [0, 1], "normal": [0, -1]}, "displacement": [0, -0.2]}
    keys = {
        "rigid_bodies": {"plate": plate},
        "contact": [{"boundary": "all", "with": "plate"}],
        "model": "axisymmetric",
    }
    assert (
        hhosolve.run(box_deck(2, {"boundary": "y0", "symmetry": True}, **keys), tmp_path).summary["estimated_error"]
        < 1e-6
    )


def test_after_unloading_the_estimate_is_that_of_the_peak(tmp_path):
    deck = disc(curves={"travel": [[0, 0], [0.5, 1], [1, 0]]}, load_steps={"count": 2})
    deck["boundary_conditions"][1]["displacement"] = [0, "-5e-5*travel(t)"]
    outcome = hhosolve.run(deck, tmp_path)
    peak, unloaded = (row.scalars["estimated_error"] for row in outcome.open().history)
    assert unloaded < 1e-6 < peak == outcome.summary["estimated_error"]
    assert hhosolve.run(deck, tmp_path, restart=True).summary["estimated_error"] == peak


def test_a_coarse_mesh_gets_a_warning(tmp_path):
    summary = hhosolve.run(squeezed(3, 0.1, size=1), tmp_path).summary
    assert summary["estimated_error"] > 0.05
    assert sum("accuracy" in warning for warning in summary["warnings"]) == 1


def test_accuracy_is_met_and_the_refined_result_restarts(tmp_path):
    outcome = hhosolve.run(disc(accuracy=1e-3), tmp_path)
    summary = outcome.summary
    assert max(summary["estimated_error"], true_error(outcome) / 1.5) < 1e-3
    assert (summary["method"], summary["warnings"]) == ("tHHO(2)", [])
    assert len(summary["levels"]) - 1 == summary["refinements"] >= 1
    assert len(outcome.open().mesh.cells) == summary["cells"] < 400
    assert sorted(path.name for path in tmp_path.iterdir()) == [
        "history.csv",
        "results.h5",
        "results.xdmf",
        "summary.json",
    ]
    assert "on each mesh" in page(outcome.open())

    further = disc(accuracy=1e-3, load_steps={"end": 2, "count": 2})
    further["boundary_conditions"][1]["displacement"] = [0, -1e-4]
    again = hhosolve.run(further, tmp_path, restart=True).summary
    assert (again["cells"], again["refinements"], again["warnings"]) == (summary["cells"], summary["refinements"], [])
    assert again["reactions"]["top"][1] == pytest.approx(2 * summary["reactions"]["top"][1], rel=2e-3)


def test_a_mesh_file_is_bisected_with_its_names_and_a_given_k_stays(tmp_path):
    write_mesh(hhosolve.run(disc(), tmp_path / "first").open().mesh, tmp_path / "disc.msh")
    deck = disc(geometry={"file": str(tmp_path / "disc.msh")}, method={"k": 1}, accuracy=2e-3)
    outcome = hhosolve.run(deck, tmp_path / "second")
    assert (outcome.summary["method"], outcome.summary["refinements"] > 0) == ("tHHO(1)", True)
    assert true_error(outcome) < 2e-3


@pytest.mark.parametrize(("limits", "word"), [({"cells": 60}, "limits.cells"), ({"memory": 0.1615}, "memory")])
def test_a_limit_ends_the_refinement_with_the_best_result(tmp_path, limits, word):
    outcome = hhosolve.run(disc(accuracy=1e-6, limits=limits), tmp_path)
    (warning,) = outcome.open().summary["warnings"]
    assert outcome.converged
    assert word in warning
    assert outcome.summary["estimated_error"] == min(level["estimated_error"] for level in outcome.summary["levels"])


def test_a_level_that_takes_too_many_iterations_is_given_up(tmp_path, monkeypatch):
    monkeypatch.setattr("hhosolve.simulation.level._SPARE_ITERATIONS", -100)
    summary = hhosolve.run(disc(accuracy=1e-3), tmp_path).summary
    assert (summary["status"], summary["refinements"]) == ("converged", 0)
    assert "given up" in summary["warnings"][0]
    assert not (tmp_path / "refining").exists()


def test_an_interruption_keeps_the_finished_level_and_a_restart_goes_on(tmp_path):
    class Interrupter(hhosolve.Observer):
        steps = 0

        def step(self, row, saved):
            self.steps += 1
            if self.steps == 2:
                raise KeyboardInterrupt

    with pytest.raises(KeyboardInterrupt):
        hhosolve.run(disc(accuracy=2e-3), tmp_path, observer=Interrupter())
    kept = hhosolve.open_result(tmp_path).summary
    assert (kept["status"], kept["refinements"]) == ("interrupted", 0)
    assert "--restart" in kept["warnings"][0]
    summary = hhosolve.run(disc(accuracy=2e-3), tmp_path, restart=True).summary
    assert (summary["estimated_error"] < 2e-3, summary["warnings"]) == (True, [])
    assert hhosolve.open_result(tmp_path).summary["status"] == "converged"


@pytest.mark.parametrize("dim", [2, 3])
def test_a_quadratic_field_is_carried_over_exactly(dim):
    def field(X):
        return X * X[..., ::-1] + X[..., :1] ** 2

    coarse, fine = grid(dim, 2), grid(dim, 3)
    values = node_interpolation(coarse, node_positions(fine)) @ field(node_positions(coarse))
    space = Space(fine, Method(k=2))
    assert from_nodes(space, values[cell_nodes(fine)]) == pytest.approx(space.interpolate(field))


def test_the_cells_with_the_error_are_divided_within_the_budget():
    mesh = grid(2, 4)
    errors = np.where(np.arange(32) == 5, 1.0, 1e-6)
    parts = divisions(errors, 2, goal=1e-9, most=40)
    assert (parts.sum(), parts[5]) == pytest.approx((40, 9), rel=0.01)
    fine = divided(mesh, parts)
    assert fine.volumes.sum() == pytest.approx(1)
    assert fine.volumes.min() < mesh.volumes[5] / 7
