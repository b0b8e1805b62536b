"""Writing a mesh for Abaqus or CalculiX, with regions as element sets and boundaries as surfaces."""

from __future__ import annotations

import re
from collections.abc import Iterator
from pathlib import Path

import numpy as np

from hhosolve.mesh.formats.export import format_rows, layers
from hhosolve.mesh.names import WHOLE_BOUNDARY
from hhosolve.mesh.raw import SIMPLICES
from hhosolve.mesh.record import Mesh


def write_abaqus(mesh: Mesh, path: Path, comment: str) -> None:
    with path.open("w", encoding="utf-8", newline="\n") as file:
        file.writelines(line + "\n" for line in _lines(mesh, comment))


def _lines(mesh: Mesh, comment: str) -> Iterator[str]:
    cells = layers(mesh)[0].elements
    yield f"** {comment}\n*NODE"
    # Both programs read at most 20 characters of a number.
    row = ", ".join(["%d", *["%.13g"] * mesh.dim])
    table = np.column_stack([1 + np.arange(len(mesh.points)), mesh.points])
    yield "\n".join([row] * len(table)) % tuple(table.ravel().tolist())
    yield f"*ELEMENT, TYPE={'C3D4' if mesh.dim == 3 else 'CPE3'}"
    yield format_rows(1 + np.column_stack([np.arange(len(cells)), cells]), ", ")
    for name, members in mesh.regions.items():
        yield f"*ELSET, ELSET={_quoted(name)}"
        yield format_rows(1 + members[:, None])
    for name, faces in mesh.boundaries.items():
        if name != WHOLE_BOUNDARY:
            owners = mesh.face_cells[faces, 0]
            sides = np.sort(cells[owners][:, SIMPLICES[mesh.dim].faces], axis=2)
            side = (sides == mesh.faces[faces, None]).all(axis=2).argmax(axis=1)
            yield f"*SURFACE, TYPE=ELEMENT, NAME={_quoted(name)}"
            yield format_rows(1 + np.column_stack([owners, side]), ", S")


def _quoted(name: str) -> str:
    return name if re.fullmatch(r"[A-Za-z][\w-]*", name) else '"' + re.sub(r'["\r\n]', "_", name) + '"'
