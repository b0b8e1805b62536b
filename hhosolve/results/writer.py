"""Writing a result folder step by step."""

from __future__ import annotations

import os
from collections.abc import Callable
from contextlib import ExitStack, suppress
from pathlib import Path
from typing import Self

import h5py

from hhosolve import __version__
from hhosolve.errors import Mistakes
from hhosolve.results import atomic, folder, hdf5, layout
from hhosolve.results.arrays import Contents, run_arrays, shapes_of, step_arrays
from hhosolve.results.history_csv import HistoryTable
from hhosolve.results.locks import folder_lock
from hhosolve.results.reader import Result
from hhosolve.results.records import Checkpoint, HistoryRow, RunHeader, Snapshot, Summary
from hhosolve.results.text import to_json
from hhosolve.results.xdmf import XdmfIndex

_ADVICE = "The steps saved so far are whole. When the disk can take more, go on with --restart."


class ResultWriter:
    """Holds a result folder for the length of a `with` block. What a method has written survives a kill.

    with ResultWriter(directory, header, restart=True) as writer:
        ...                             # start from `writer.checkpoint`, or from rest if it is None
        writer.record(row, summary)     # each converged step
        writer.save(snapshot, summary)  # the rest state, and each step to be kept
        writer.finish(summary)          # with the final status
    """

    def __init__(self, directory: Path, header: RunHeader, *, restart: bool = False, overwrite: bool = False) -> None:
        self.directory = directory
        self.checkpoint: Checkpoint | None = None
        """Where to go on from, if this is a restart and a step had been saved."""
        self.previous: Path | None = None
        """Where an earlier result has moved to."""
        self.saved_t: float | None = None
        """The load parameter of the last saved step."""
        self._header = header
        self._restart = restart
        self._overwrite = overwrite
        self._data = atomic.TwinFile(directory / folder.DATA)
        self._index = XdmfIndex(folder.DATA)
        self._run = 0
        self._run_shapes = shapes_of(run_arrays(header))
        self._history = HistoryTable()

    def __enter__(self) -> Self:
        with ExitStack() as stack:
            with atomic.writing(self.directory):
                folder.make_folder(self.directory)
                stack.enter_context(folder_lock(self.directory))
                stack.callback(self._tidy)
                folder.remove_scratch(self.directory)
                self._begin()
            self._release = stack.pop_all()
        return self

    def __exit__(self, *exception: object) -> None:
        with atomic.writing(self.directory):
            self._release.close()

    @property
    def held_back(self) -> list[Path]:
        """New versions that wait as NAME.new, because a program on Windows has NAME open."""
        return [path for name in folder.RUN_FILES if (path := atomic.waiting(self.directory / name)).exists()]

    def record(self, row: HistoryRow, summary: Summary) -> None:
        """Add a converged step to the history. Until `finish`, the summary's status reads `interrupted`."""
        row_json = to_json(vars(row))
        with atomic.writing(self.directory, _ADVICE):
            self._edit(lambda file: layout.append_row(file, row_json))
            self._history.add(row)
            self._write(folder.HISTORY, self._history.text())
            self._write_summary(_live(summary))

    def save(self, snapshot: Snapshot, summary: Summary) -> None:
        """Keep a step's fields and what a restart from it needs. A step that is saved already is left as it is."""
        t = float(snapshot.t)
        if self.saved_t is not None and t <= self.saved_t:
            return
        arrays = step_arrays(snapshot, self._header)
        summary_json = to_json(_live(summary))
        with atomic.writing(self.directory, _ADVICE):
            self._edit(lambda file: layout.append_step(file, t, arrays, summary_json))
            self.saved_t = t
            bodies = tuple(body.name for body in self._header.rigid_bodies)
            self._index.add(Contents(t, self._run, shapes_of(arrays), self._run_shapes, bodies))
            self._write_index()
            self._write_summary(_live(summary))

    def finish(self, summary: Summary) -> None:
        """Write the summary with the status that it holds."""
        with atomic.writing(self.directory, _ADVICE):
            self._write_summary(summary)

    def _begin(self) -> None:
        folder.own_files(self.directory, folder.RUN_FILES)
        earlier = Result(self.directory) if self._restart and atomic.newest(self._data.path).exists() else None
        if earlier and len(earlier.times):
            self._resume(earlier)
        else:
            nothing_saved = earlier is not None
            self.previous = folder.clear(self.directory, self._overwrite or nothing_saved)
            result_id = os.urandom(16).hex()
            self._edit(lambda file: layout.create(file, self._header, result_id))
        self._write(folder.HISTORY, self._history.text())

    def _resume(self, earlier: Result) -> None:
        _check_same_problem(earlier, self._header)
        self.checkpoint = checkpoint = earlier.checkpoint()
        self.saved_t = t = checkpoint.t
        rows = len(checkpoint.history)
        self._edit(lambda file: layout.resume(file, self._header, t, rows))
        self._history = HistoryTable(checkpoint.history)
        self._run = len(earlier.decks)
        for contents in earlier.contents:
            self._index.add(contents)
        self._write_index()
        self._write_summary(checkpoint.summary)

    def _edit(self, change: Callable[[h5py.File], None]) -> None:
        def edit(path: Path) -> None:
            with hdf5.editing(path) as file:
                change(file)

        self._data.apply(edit)

    def _write(self, name: str, text: str) -> None:
        atomic.replace_file(self.directory / name, text.encode())

    def _write_index(self) -> None:
        """The index waits with the data, so that it never names a step that results.h5 lacks."""
        if len(self._index) and not atomic.waiting(self._data.path).exists():
            self._write(folder.INDEX, self._index.text())

    def _write_summary(self, summary: Summary) -> None:
        self._write(folder.SUMMARY, to_json({"program": layout.PROGRAM, "version": __version__, **summary}, 2) + "\n")

    def _tidy(self) -> None:
        """Drop the twin, and try again what a viewer or a full disk held up."""
        with suppress(OSError):
            self._data.drop_twin()
            if self.saved_t is not None:
                for name in folder.RUN_FILES:
                    atomic.promote(self.directory / name)
                self._write_index()


def _live(summary: Summary) -> Summary:
    return {**summary, "status": "interrupted"}


def _check_same_problem(earlier: Result, header: RunHeader) -> None:
    mistakes = Mistakes()
    start = f"cannot restart {earlier.directory}"
    advice = "run without --restart to begin anew"
    if earlier.mesh_digest != header.mesh.digest:
        counts = f"{len(earlier.region)} cells then, {len(header.mesh.cells)} now"
        mistakes.add(f"{start}: it was computed on another mesh ({counts}); {advice}")
    if (saved := earlier.times[-1]) > header.end * (1 + 1e-12):
        mistakes.add(f"{start}: it has reached t = {saved:g}, past this deck's end of {header.end:g}; {advice}")
    before = {**earlier.must_match, "model": earlier.model, "thickness": f"{earlier.thickness:.12g}"}
    after = {**header.must_match, "model": header.stored_model, "thickness": f"{header.thickness:.12g}"}
    for key in before | after:
        then, now = before.get(key), after.get(key)
        if then != now:
            mistakes.add(f"{start}: its {key} was {then}, and is now {now}; {advice}")
    mistakes.raise_any()
