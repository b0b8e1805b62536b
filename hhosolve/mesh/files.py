"""Reading a mesh in the format of its content, and writing one in that of its suffix."""

from __future__ import annotations

import os
import tempfile
from pathlib import Path

from hhosolve.errors import HHOSolveError, InputError, Mistake
from hhosolve.mesh.formats.abaqus.reader import read_abaqus
from hhosolve.mesh.formats.abaqus.writer import write_abaqus
from hhosolve.mesh.formats.detect import format_of, refuse_unreadable
from hhosolve.mesh.formats.med import read_med, write_med
from hhosolve.mesh.formats.medit import read_medit
from hhosolve.mesh.formats.msh import is_fluent, read_msh, write_msh
from hhosolve.mesh.formats.nastran.reader import read_nastran
from hhosolve.mesh.formats.remarks import restore_remarks
from hhosolve.mesh.formats.text import decode, read_bytes
from hhosolve.mesh.formats.through_meshio import read_through_meshio, write_through_meshio
from hhosolve.mesh.formats.unv import read_unv
from hhosolve.mesh.formats.vtk.legacy import read_legacy_vtk
from hhosolve.mesh.formats.vtk.xml import read_vtk_xml
from hhosolve.mesh.formats.xdmf import read_xdmf
from hhosolve.mesh.prepare.simplicial import simplicial_mesh
from hhosolve.mesh.raw import RawMesh
from hhosolve.mesh.record import Mesh

_MED = (".med", ".rmed", ".mmed")


def read_mesh(path: Path, scale: float = 1.0, choice: str | None = None) -> Mesh:
    """Read a mesh file. `choice` names one of several meshes in it; a mistake in that is keyed ("mesh",)."""
    suffix = format_of(path)
    refuse_unreadable(suffix)
    if suffix == ".med":
        return simplicial_mesh(read_med(path, choice), scale)
    if choice is not None and suffix != ".xdmf":
        raise InputError(Mistake(f"a {suffix} file holds one mesh, so there is none to choose", ("mesh",)))
    data = read_bytes(path)
    found = _read(path, suffix, data, choice)
    restore_remarks(found, data)
    return simplicial_mesh(found, scale)


def write_mesh(mesh: Mesh, path: Path, comment: str = "") -> list[str]:
    """Write a mesh with its names, whole or not at all. Returns notes on what the format cannot hold.

    The `comment` is one line near the top of a .msh or .inp file.
    """
    try:
        path.parent.mkdir(parents=True, exist_ok=True)
        with tempfile.TemporaryDirectory(dir=path.parent, prefix=".hhosolve-") as folder:
            notes = _write(mesh, Path(folder, path.name), comment)
            for written in Path(folder).iterdir():
                written.replace(path.with_name(written.name))
    except OSError as error:
        raise HHOSolveError(f"cannot write '{path}': {os.strerror(error.errno) if error.errno else error}") from error
    return notes


def _read(path: Path, suffix: str, data: bytes, choice: str | None) -> RawMesh:
    match suffix:
        case ".msh" if not is_fluent(data):
            return read_msh(data, path.name)
        case ".inp":
            return read_abaqus(path)
        case ".bdf":
            return read_nastran(path)
        case ".mesh":
            return read_medit(data)
        case ".unv":
            return read_unv(path)
        case ".vtu":
            return read_vtk_xml(path)
        case ".vtk" if "UNSTRUCTURED_GRID" in decode(data[:2000]).upper():
            return read_legacy_vtk(data)
        case ".xdmf":
            return read_xdmf(path, choice)
    return read_through_meshio(path, suffix)


def _write(mesh: Mesh, path: Path, comment: str) -> list[str]:
    suffix = path.suffix.lower()
    if suffix == ".msh":
        write_msh(mesh, path, comment)
        return []
    if suffix == ".inp":
        write_abaqus(mesh, path, comment)
        return []
    if suffix in _MED:
        write_med(mesh, path)
        return []
    return write_through_meshio(mesh, path)
