"""Knowing a file's format by its content, and by its suffix only where the content has no mark."""

from __future__ import annotations

import re
from contextlib import suppress
from importlib.util import find_spec
from pathlib import Path

import h5py

from hhosolve.errors import InputError
from hhosolve.mesh.formats.text import decode

_HEAD = 1 << 16
_MARKS = {
    ".msh": r"\A\s*\$(MeshFormat|Comments|NOD\b)",
    ".vtu": r"<VTKFile\b",
    ".xdmf": r"<Xdmf\b",
    ".vtk": r"\A\s*# vtk DataFile",
    ".step": r"\A\s*ISO-10303-21\s*;",
    ".iges": r"\A.{72}S[ 0]{6}1$",
    ".brep": r"\A\s*(DBRep_DrawableShape|CASCADE Topology)",
    ".stl": r"\A\s*solid\b.*\s+facet\s+normal",
    ".mesh": r"^[ \t]*MeshVersionFormatted\b",
    ".unv": r"\A\s*-1[ \t]*\n[ \t]*\d+[ \t]*$",
    ".k": r"^\*KEYWORD\b",
    ".cdb": r"^[ \t]*(NBLOCK *,|/PREP7\b|/COM,\s*ANSYS)",
    ".mphtxt": r"\A\s*# Created by COMSOL",
    ".inp": r"^[ \t]*\*(HEADING|NODE|PART|INCLUDE)[ \t]*(,|$)",
    ".bdf": r"^[ \t]*(BEGIN +BULK|CEND[ \t]*$|GRID\*?[ \t,]+\d)",
}
_SYNONYMS = {
    ".msh": ".msh2 .msh4 .msh22 .msh41 .gmsh",
    ".med": ".rmed .mmed",
    ".vtu": ".pvtu",
    ".xdmf": ".xmf",
    ".bdf": ".nas .fem .blk .bulk",
    ".unv": ".uff",
    ".exo": ".e .ex2 .exii .g .gen",
    ".cdb": ".db .rst .mechdb .mechdat .meshdat",
    ".mphtxt": ".mphbin .mph",
    ".odb": ".cae",
}
_EXPORTS = {
    ".cdb": ("Ansys", "in Mechanical, use Export Nastran File, or save the geometry as STEP"),
    ".mphtxt": ("COMSOL", "export the mesh as a NASTRAN file (.nas) with its geometric entity information"),
    ".exo": (
        "Exodus",
        'in Cubit, write `export abaqus "part.inp"`, which keeps blocks, side sets and node sets; or open the file in '
        "ParaView, apply Merge Blocks and save it as .vtu",
    ),
    ".k": ("LS-DYNA", "export the mesh as a Nastran (.bdf) or Abaqus (.inp) input file"),
    ".odb": ("Abaqus/CAE", "write the job's input file (.inp)"),
}
"""Formats that are not read: the program, and an export from it that is."""


def format_of(path: Path) -> str:
    """The usual suffix of the file's format."""
    suffix = path.suffix.lower()
    suffix = next((usual for usual, others in _SYNONYMS.items() if suffix in others.split()), suffix)
    try:
        with path.open("rb") as file:
            head = file.read(_HEAD)
    except (OSError, ValueError):
        return suffix
    if head.startswith(b"\x89HDF"):
        with suppress(OSError), h5py.File(path, "r", locking=False) as tree:
            if "ENS_MAA" in tree:
                return ".med"
            return ".exo" if "connect1" in tree else suffix
    if head.startswith((b"CDF\x01", b"CDF\x02", b"CDF\x05")):
        return ".exo"
    if len(head) > 84 and path.stat().st_size == 84 + 50 * int.from_bytes(head[80:84], "little"):
        return ".stl"
    text = decode(head)
    marked = [usual for usual, mark in _MARKS.items() if re.search(mark, text, re.IGNORECASE | re.MULTILINE)]
    return marked[0] if marked else suffix


def refuse_unreadable(usual_suffix: str) -> None:
    """meshio reads Exodus if the package netCDF4 is there."""
    if usual_suffix in _EXPORTS and not (usual_suffix == ".exo" and find_spec("netCDF4")):
        program, export = _EXPORTS[usual_suffix]
        raise InputError(f"this is a file of {program}, which hhosolve does not read; {export}")
