"""The files of a result folder: their names, how to tell them from someone else's, and putting old ones aside."""

from __future__ import annotations

from pathlib import Path

from hhosolve.errors import InputError
from hhosolve.results import hdf5, layout
from hhosolve.results.atomic import SCRATCH_PATTERN, waiting
from hhosolve.results.history_csv import SCALARS
from hhosolve.results.xdmf import XDMF_START

DATA, INDEX, HISTORY, SUMMARY = "results.h5", "results.xdmf", "history.csv", "summary.json"
REPORT, STUDY_TABLE, STUDY_PICTURE = "report.html", "study.csv", "study.png"
PREVIOUS = "previous"

RUN_FILES = (INDEX, HISTORY, SUMMARY, DATA)
"""The data comes last. Files leave a folder in this order, so the index never outlives what it points to."""

_MARKS = {
    INDEX: XDMF_START.splitlines()[-1],
    HISTORY: ",".join(SCALARS),
    SUMMARY: f'"program": "{layout.PROGRAM}"',
    REPORT: f'<meta name="generator" content="{layout.PROGRAM}">',
    STUDY_TABLE: ",status,load,cells,unknowns,",
    STUDY_PICTURE: f"Software\0{layout.PROGRAM}",
}
"""What stands near the start of each file that this program has written."""


def is_ours(path: Path) -> bool:
    name = path.name.removesuffix(".new")
    if path.is_symlink() or not path.is_file():
        return False
    try:
        with path.open("rb") as file:
            if name != DATA:
                return _MARKS[name].encode() in file.read(1024)
            with hdf5.reading(file) as data:
                return layout.is_result(data)
    except OSError:
        return False


def own_files(directory: Path, names: tuple[str, ...]) -> list[Path]:
    """The files of these names that exist, waiting versions included. Someone else's is refused."""
    paths = [path for name in names for path in (directory / name, waiting(directory / name))]
    present = [path for path in paths if path.exists() or path.is_symlink()]
    if foreign := [path for path in present if not is_ours(path)]:
        advice = "move it away, or choose another place with -o"
        raise InputError(*(f"{path} was not written by hhosolve, or is damaged; {advice}" for path in foreign))
    return present


def make_folder(directory: Path) -> None:
    try:
        directory.mkdir(parents=True, exist_ok=True)
    except OSError as error:
        blocked = isinstance(error, FileExistsError | NotADirectoryError)
        reason = "a file is in the way" if blocked else (error.strerror or "").lower()
        reason = reason.replace("permission denied", "permission is denied")
        raise InputError(f"cannot make the folder {directory}: {reason}; choose another with -o") from error


def remove_scratch(directory: Path) -> None:
    """Remove what a killed run left half written."""
    for path in directory.glob(SCRATCH_PATTERN):
        path.unlink()


def clear(directory: Path, overwrite: bool) -> Path | None:
    """Make room for a new result. Returns the folder to which an earlier one has moved."""
    files = own_files(directory, RUN_FILES)
    if files and is_ours(directory / REPORT):
        files.insert(0, directory / REPORT)
    target = next_previous(directory) if files and not overwrite else None
    for path in files:
        if target:
            path.rename(target / path.name)
        else:
            path.unlink()
    return target


def next_previous(directory: Path) -> Path:
    parent = directory / PREVIOUS
    make_folder(parent)
    taken = [int(path.name) for path in parent.iterdir() if path.name.isdecimal()]
    target = parent / str(max(taken, default=0) + 1)
    target.mkdir()
    return target
