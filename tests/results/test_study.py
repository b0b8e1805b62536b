"""The table and the picture of a study."""

import pytest
from matplotlib.image import imread

from hhosolve.errors import InputError
from hhosolve.report.study import write_study
from results.checks import listing, read_csv


def summary(n, dim=3, status="converged"):
    return {
        "status": status,
        "load": 1.0,
        "cells": n**dim,
        "volume": 2.0,
        "unknowns": 10 * n,
        "newton_iterations": 7,
        "seconds": {"total": 0.5 * n},
        "errors": {"gradient": n**-2.0},
        "reactions": {"top": [1e-12, 3 + 1 / n, 0][:dim]},
    }


@pytest.mark.parametrize("dim", [2, 3])
def test_rates_are_taken_between_converged_runs_on_different_meshes(tmp_path, dim):
    summaries = [summary(2, dim), summary(3, dim), summary(3, dim), summary(8, dim, "stopped")]
    header, rows = write_study(tmp_path, "geometry.size", [0.5, 0.34, 0.33, 0.125], summaries, dim)
    table = dict(zip(header, zip(*rows, strict=True), strict=True))
    assert table["rate_gradient"] == ("", "2", "", "")
    assert (table["reaction_top_y"][0], table["seconds"][0], table["status"][3]) == ("3.5", "1", "stopped")
    assert "reaction_top_x" not in table
    written = read_csv(tmp_path / "study.csv")
    assert (written[1]["reaction_top_x"], float(written[1]["error_gradient"])) == ("1e-12", 3**-2.0)
    assert imread(tmp_path / "study.png").std() > 0


def test_values_may_be_any_text_and_runs_may_lack_figures(tmp_path):
    write_study(tmp_path, "method.k", [1], [summary(2)], 3)
    header, _ = write_study(tmp_path, "title", ["=A1", "$\\frac$"], [summary(2), {"status": "stopped"}], 3)
    assert "rate_gradient" not in header
    assert [(row["title"], row["cells"]) for row in read_csv(tmp_path / "study.csv")] == [
        ("'=A1", "8"),
        ("$\\frac$", ""),
    ]
    assert listing(tmp_path) == ["study.csv", "study.png"]


def test_contacts_and_estimates_have_their_columns(tmp_path):
    more = {"contacts": {"lid": {"force": [0, -5.0], "max_pressure": 2.0}}, "estimated_error": 0.01}
    header, _ = write_study(tmp_path, "method.k", [1, 2], [summary(2, 2), summary(2, 2) | more], 2)
    assert header[-2:] == ["contact_lid_force_y", "estimated_error"]
    assert [row["contact_lid_max_pressure"] for row in read_csv(tmp_path / "study.csv")] == ["", "2.0"]


def test_a_foreign_table_is_refused(tmp_path):
    (tmp_path / "study.csv").write_text("mine")
    with pytest.raises(InputError, match="not written by hhosolve"):
        write_study(tmp_path, "method.k", [1], [summary(2)], 3)
    assert (tmp_path / "study.csv").read_text() == "mine"
