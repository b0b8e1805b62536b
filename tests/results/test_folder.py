"""Restarts, earlier results, other people's files, and other processes."""

import errno
import os
import shutil
from dataclasses import replace
from pathlib import Path

import h5py
import numpy as np
import pytest

from hhosolve.errors import InputError
from hhosolve.results import ResultWriter, locks, open_result
from results import synthetic
from results.checks import FOUR_FILES, assert_whole, contents, listing, read_csv, read_summary

MESH = synthetic.box(2)
HEADER = synthetic.header(MESH)


def failing(number):
    def fail(*args, **kwargs):
        raise OSError(number, os.strerror(number))

    return fail


def test_restart_goes_back_to_the_last_saved_step(tmp_path):
    with ResultWriter(tmp_path, HEADER) as writer:
        for t, save in ((0, True), (0.25, False), (0.5, True), (0.75, False)):
            synthetic.advance(writer, MESH, t, save)
    with ResultWriter(tmp_path, HEADER, restart=True) as writer:
        checkpoint = writer.checkpoint
        assert (checkpoint.t, checkpoint.summary["load"], writer.previous) == (0.5, 0.5, None)
        assert [row.t for row in checkpoint.history] == [0.25, 0.5]
        np.testing.assert_equal(checkpoint.restart, synthetic.snapshot(MESH, 0.5).restart)
        assert read_summary(tmp_path)["load"] == 0.5
        synthetic.advance(writer, MESH, 1)
    assert_whole(tmp_path, MESH, [0, 0.5, 1])
    assert [row["t"] for row in read_csv(tmp_path / "history.csv")] == ["0.25", "0.5", "1"]
    assert [row.t for row in open_result(tmp_path).history] == [0.25, 0.5, 1]


def test_restart_may_change_the_deck_the_names_and_the_fields(tmp_path):
    synthetic.run(tmp_path, MESH)
    renamed = synthetic.box(2, names=("base", "top", "side"))
    synthetic.run(tmp_path, renamed, [2], synthetic.header(renamed, deck="end: 2\n", fields=["J"]), restart=True)
    result = open_result(tmp_path)
    assert [deck.resolved for deck in result.decks] == ["count: 4\n", "end: 2\n"]
    assert list(result.mesh.boundaries) == ["base", "top", "side"]
    assert (len(result.field_names(0)), len(result.field_names())) == (6, 2)
    assert [row["probe_side_x"] for row in read_csv(tmp_path / "history.csv")] == ["", "", "2"]
    assert_whole(tmp_path, MESH, [0, 0.5, 1, 2])


def test_restart_with_another_mesh_or_method_is_refused(tmp_path):
    synthetic.run(tmp_path, MESH)
    before, other = contents(tmp_path), replace(MESH, points=2 * MESH.points)
    with pytest.raises(InputError, match=r"(?s)another mesh.*method was tHHO, k = 1, and is now sHHO"):
        synthetic.run(tmp_path, other, run_header=synthetic.header(other, "sHHO"), restart=True)
    assert contents(tmp_path) == before


def test_restart_with_nothing_saved_starts_from_rest(tmp_path):
    with ResultWriter(tmp_path, HEADER, restart=True) as writer:
        assert writer.checkpoint is None
    assert synthetic.run(tmp_path, synthetic.box(3), restart=True).checkpoint is None
    assert listing(tmp_path) == FOUR_FILES


def test_restart_rebuilds_the_other_files_from_the_data(tmp_path):
    synthetic.run(tmp_path, MESH)
    for name in ("history.csv", "results.xdmf", "summary.json"):
        (tmp_path / name).unlink()
    with ResultWriter(tmp_path, HEADER, restart=True):
        assert_whole(tmp_path, MESH, [0, 0.5, 1])


def test_earlier_results_move_aside(tmp_path):
    assert synthetic.run(tmp_path, MESH).previous is None
    first = contents(tmp_path)
    (tmp_path / "notes.txt").write_text("mine")
    (tmp_path / "report.html").write_text("mine too")
    assert synthetic.run(tmp_path, MESH, [0, 2]).previous == tmp_path / "previous" / "1"
    assert synthetic.run(tmp_path, MESH, [0, 3]).previous == tmp_path / "previous" / "2"
    assert contents(tmp_path / "previous" / "1") == first
    assert_whole(tmp_path / "previous" / "2", MESH, [0, 2])
    assert listing(tmp_path) == sorted([*FOUR_FILES, "notes.txt", "previous", "report.html"])


def test_overwrite_replaces_only_the_result(tmp_path):
    synthetic.run(tmp_path, MESH)
    (tmp_path / "notes.txt").write_text("mine")
    assert synthetic.run(tmp_path, MESH, [0, 2], overwrite=True).previous is None
    assert listing(tmp_path) == sorted([*FOUR_FILES, "notes.txt"])
    assert list(open_result(tmp_path).times) == [0, 2]


@pytest.mark.parametrize("options", [{}, {"overwrite": True}, {"restart": True}])
@pytest.mark.parametrize("name", [*FOUR_FILES, "summary.json.new"])
def test_a_foreign_file_is_refused_and_left_alone(tmp_path, name, options):
    synthetic.run(tmp_path, MESH)
    (tmp_path / name).write_text('{"status": "mine"}')
    before = contents(tmp_path)
    with pytest.raises(InputError, match=f"{name} was not written by hhosolve"):
        synthetic.run(tmp_path, MESH, **options)
    assert contents(tmp_path) == before


def test_another_programs_hdf5_file_is_foreign(tmp_path):
    with h5py.File(tmp_path / "results.h5", "w") as file:
        file["data"] = [1, 2]
    with pytest.raises(InputError, match="not written by hhosolve"):
        synthetic.run(tmp_path, MESH, overwrite=True)
    with pytest.raises(InputError, match="not a result of hhosolve"):
        open_result(tmp_path)


def test_a_file_in_place_of_the_folder_is_explained(tmp_path):
    (tmp_path / "out").write_text("")
    with pytest.raises(InputError, match="a file is in the way"):
        synthetic.run(tmp_path / "out", MESH)


def test_a_live_run_keeps_its_folder(tmp_path):
    with ResultWriter(tmp_path, HEADER) as writer:
        synthetic.advance(writer, MESH, 0)
        for _ in range(2):
            with pytest.raises(InputError, match="another run is writing"):
                synthetic.run(tmp_path, MESH, overwrite=True)
        synthetic.advance(writer, MESH, 1)
    assert_whole(tmp_path, MESH, [0, 1])


def test_a_file_system_with_no_locks_and_no_links_will_do(tmp_path, monkeypatch):
    monkeypatch.setattr(locks, "_lock", failing(errno.ENOLCK))
    monkeypatch.setattr(os, "link", failing(errno.EPERM))
    synthetic.run(tmp_path, MESH)
    synthetic.run(tmp_path, MESH, [2, 3], restart=True)
    assert_whole(tmp_path, MESH, [0, 0.5, 1, 2, 3])
    assert listing(tmp_path) == FOUR_FILES


def test_the_data_is_copied_once_however_long_the_run(tmp_path, monkeypatch):
    copies, copy = [], shutil.copyfile
    monkeypatch.setattr(shutil, "copyfile", lambda *paths: copies.append(copy(*paths)))
    synthetic.run(tmp_path, MESH, range(8))
    assert len(copies) == 1


def test_a_viewer_neither_stops_the_run_nor_sees_its_file_change(tmp_path):
    with ResultWriter(tmp_path, HEADER) as writer:
        synthetic.advance(writer, MESH, 0)
        with h5py.File(tmp_path / "results.h5") as viewer:
            for t in (1, 2):
                synthetic.advance(writer, MESH, t)
            assert list(viewer["steps"]) == ["0"]
    assert_whole(tmp_path, MESH, [0, 1, 2])


def test_a_hard_linked_backup_does_not_change(tmp_path):
    synthetic.run(tmp_path, MESH)
    (tmp_path / "backup").hardlink_to(tmp_path / "results.h5")
    before = (tmp_path / "backup").read_bytes()
    synthetic.run(tmp_path, MESH, [2, 3], restart=True)
    assert (tmp_path / "backup").read_bytes() == before


def test_files_that_windows_will_not_replace_wait_their_turn(tmp_path, monkeypatch):
    held, rename = set(), Path.replace
    monkeypatch.setattr(Path, "replace", lambda a, b: (failing(errno.EACCES) if b.name in held else rename)(a, b))
    with ResultWriter(tmp_path, HEADER) as writer:
        synthetic.advance(writer, MESH, 0)
        held |= {"results.h5", "history.csv"}
        for t in (1, 2):
            synthetic.advance(writer, MESH, t)
        assert [path.name for path in writer.held_back] == ["history.csv.new", "results.h5.new"]
        assert list(open_result(tmp_path).times) == [0, 1, 2]
        assert "/steps/1" not in (tmp_path / "results.xdmf").read_text()
        held.clear()
    assert listing(tmp_path) == FOUR_FILES
    assert_whole(tmp_path, MESH, [0, 1, 2])
