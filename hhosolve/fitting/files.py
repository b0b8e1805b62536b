"""The folder of a fit: material.yaml, fit.png and summary.json."""

from __future__ import annotations

import os
from pathlib import Path

from hhosolve.errors import InputError
from hhosolve.fitting.plot import picture
from hhosolve.fitting.result import MARK, Fit
from hhosolve.results.atomic import replace_file, writing
from hhosolve.results.folder import make_folder, next_previous
from hhosolve.results.text import to_json

_MARKS = {"material.yaml": MARK, "fit.png": "Software\0hhosolve", "summary.json": '"program": "hhosolve fit"'}


def check_folder(directory: Path) -> None:
    """Refuse a place that cannot take the files, before any work is done."""
    nearest = next(path for path in (directory, *directory.absolute().parents) if os.path.lexists(path))
    if os.access(nearest, os.F_OK) and nearest.is_dir() and not os.access(nearest, os.W_OK | os.X_OK):
        raise InputError(f"cannot write to {directory}: {nearest} is read-only; choose another place with -o")
    earlier_files(directory)


def earlier_files(directory: Path) -> list[Path]:
    """The files of an earlier fit. Any other file that a fit would replace is refused."""
    present = [directory / name for name in _MARKS if os.path.lexists(directory / name)]
    for path in present:
        if not _is_ours(path):
            raise InputError(f"{path} was not written by hhosolve fit; move it away, or choose another place with -o")
    return present


def write_fit(fit: Fit, directory: Path) -> Path | None:
    """Returns the folder to which an earlier fit has moved, since its constants may have been edited."""
    contents = fit.block.encode(), picture(fit), (to_json(fit.summary, indent=2) + "\n").encode()
    with writing(directory, "Choose another place with -o."):
        make_folder(directory)
        previous = None
        for path in earlier_files(directory):
            previous = previous or next_previous(directory)
            path.rename(previous / path.name)
        for name, content in zip(_MARKS, contents, strict=True):
            replace_file(directory / name, content)
    return previous


def _is_ours(path: Path) -> bool:
    try:
        with path.open("rb") as file:
            return not path.is_symlink() and _MARKS[path.name].encode() in file.read(1024)
    except OSError:
        return False
