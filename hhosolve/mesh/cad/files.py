"""Meshing STEP, IGES and BREP files and .geo scripts."""

from __future__ import annotations

import re
import tempfile
from dataclasses import replace
from pathlib import Path

import numpy as np

from hhosolve.errors import InputError, Mistake
from hhosolve.mesh.cad.child import in_child_process
from hhosolve.mesh.cad.generate import generate
from hhosolve.mesh.cad.gluing import fragments
from hhosolve.mesh.cad.inputs import CAD_SUFFIXES, prepare
from hhosolve.mesh.cad.session import Entity, Gmsh, explained, gmsh_session
from hhosolve.mesh.cad.shapes import Sizing
from hhosolve.mesh.cad.step_names import StepNames
from hhosolve.mesh.cad.step_text import Name
from hhosolve.mesh.formats.detect import format_of
from hhosolve.mesh.prepare.simplicial import simplicial_mesh, turned_section
from hhosolve.mesh.raw import RawMesh
from hhosolve.mesh.record import CadFace, Mesh, format_point

_GENERATED_LABEL = re.compile(r"Open CASCADE .*|SOLID|COMPOUND|FACE|NONE|Shapes|=>.*|[\d\s]*", re.IGNORECASE)
"""Labels that CAD programs give to what their user has not named."""


def is_geometry(path: Path) -> bool:
    """Whether the file is one to be meshed, rather than a mesh."""
    return _is_script(path) or format_of(path) in CAD_SUFFIXES


def source_files(path: Path) -> list[Path]:
    """The file and all that it reads."""
    return list(prepare(path).names) if _is_script(path) else [path]


def mesh_geometry(path: Path, sizing: Sizing, scale: float = 1.0, glue: bool = True) -> Mesh:
    """Mesh a CAD file or a script. gmsh works on copies, so it leaves nothing beside the originals."""
    if not glue and _is_script(path):
        raise InputError(Mistake("a script glues its own volumes or leaves them apart; remove this key", ("glue",)))
    inputs = prepare(path)
    originals = {name: original.name for original, name in inputs.names.items()}
    with tempfile.TemporaryDirectory() as folder:
        for name, data in inputs.copies.items():
            Path(folder, name).write_bytes(data)
        try:
            raw, faces = in_child_process(Path(folder), _mesh_copy, Path(next(iter(originals))), sizing, scale, glue)
        except InputError as error:
            restored = [replace(m, message=_restore_names(m.message, originals)) for m in error.mistakes]
            raise InputError(*restored) from error

    mesh = simplicial_mesh(raw, scale)
    notes = [f"Skipped in {path.name}: {', '.join(dict.fromkeys(inputs.skipped))}."] if inputs.skipped else []
    if not _is_script(path):
        mesh = replace(mesh, boundary_numbers={}, region_numbers={})  # those of the labels are not the file's
        notes.append(
            f"{path.name} spans {format_point(mesh.points.min(axis=0))} to {format_point(mesh.points.max(axis=0))}. "
            "STEP and IGES lengths arrive in millimetres; geometry.scale multiplies them."
        )
    return replace(mesh, notes=(*notes, *mesh.notes), cad_faces=faces)


def _is_script(path: Path) -> bool:
    return path.suffix.lower() in (".geo", ".geo_unrolled")


def _restore_names(message: str, originals: dict[str, str]) -> str:
    return re.sub(r"file\d+\.\w+", lambda name: originals.get(name[0], name[0]), message)


def _mesh_copy(path: Path, sizing: Sizing, scale: float, glue: bool) -> tuple[RawMesh, tuple[CadFace, ...]]:
    scripted = _is_script(path)
    with gmsh_session() as gmsh:
        notes: list[str] = []
        named: dict[Name, list[int]] = {}
        if scripted:
            with explained("the script fails", "mend it in gmsh"):
                gmsh.merge(str(path))
        else:
            with explained("the CAD file cannot be read", "save the part as a STEP solid (AP203 or AP214)"):
                names = StepNames(gmsh, path, _GENERATED_LABEL) if path.suffix == ".step" else None
                notes, became = import_solids(gmsh, path, glue)
                if names:
                    named = names.entities(became)
                    notes += names.notes(named)
        dim = gmsh.model.getDimension()
        _name_by_number(gmsh, dim, named)
        numbered = _name_by_number(gmsh, dim - 1, named)
        raw = generate(gmsh, sizing, scale, scripted)
        raw.notes += notes
        if (factor := gmsh.option.getNumber("Mesh.ScalingFactor")) not in (1, scale):
            raw.notes.append(f"Mesh.ScalingFactor is not applied; for its effect, set geometry.scale to {factor:g}.")
        return raw, _describe_faces(gmsh, dim, scale) if numbered else ()


def import_solids(gmsh: Gmsh, path: Path, glue: bool = True) -> tuple[list[str], list[list[Entity]]]:
    """Sew loose faces into solids, as IGES needs, and glue the parts of an assembly where they touch.

    A flat section is turned into the x-y plane. Returns a note if it was, and what each of the parts has become.
    """
    occ = gmsh.model.occ
    notes = []
    occ.importShapes(str(path), highestDimOnly=True)
    occ.synchronize()
    if gmsh.model.getDimension() == 2:
        sides = np.ptp(np.reshape(gmsh.model.getBoundingBox(-1, -1), (2, 3)), axis=0)
        if (across := int(sides.argmin())) < 2 and sides[across] <= 1e-4 * sides.max():
            axis, angle = ((1, 0, 0), -np.pi / 2) if across else ((1, 1, 1), -2 * np.pi / 3)
            occ.rotate(gmsh.model.getEntities(2), 0, 0, 0, *axis, angle)
            occ.synchronize()
            notes.append(turned_section(1 - across))
        elif sides[2] > 1e-4 * sides.max():
            occ.healShapes(tolerance=1e-6 * sides.max(), fixSmallEdges=False, fixSmallFaces=False)
            occ.synchronize()
            faces = gmsh.model.getEntities(2)
            if gmsh.model.getDimension() < 3 or any(len(gmsh.model.getAdjacencies(*f)[0]) == 0 for f in faces):
                raise InputError(
                    "the file holds faces that close no volume and do not lie in a coordinate plane; export the "
                    "part as a solid, or draw a 2D body in the x-y plane"
                )
    pieces = gmsh.model.getEntities(gmsh.model.getDimension())
    if len(pieces) < 2:
        return notes, [pieces]
    marks = [(gmsh.model.getEntityName(*piece), gmsh.model.getColor(*piece)) for piece in pieces]
    became = fragments(gmsh, pieces, []) if glue else _parted(gmsh, pieces)
    occ.synchronize()
    for (label, colour), successors in zip(marks, became, strict=False):
        gmsh.model.setColor(successors, *colour)
        for piece in successors:
            gmsh.model.setEntityName(*piece, label)
    return notes, became


def _parted(gmsh: Gmsh, pieces: list[Entity]) -> list[list[Entity]]:
    """Solids that the file itself has glued are replaced by copies, which share nothing."""
    corners = [corner for piece in pieces for corner in set(gmsh.model.getBoundary([piece], False, False, True))]
    if len(corners) == len(set(corners)):
        return [[piece] for piece in pieces]
    copies = [gmsh.model.occ.copy([piece]) for piece in pieces]
    gmsh.model.occ.remove(pieces, recursive=True)
    return copies


def _name_by_number(gmsh: Gmsh, dim: int, named: dict[Name, list[int]]) -> bool:
    """Unless a script has made groups of this dimension, make one of each entity, and one of each CAD label."""
    if dim < 1 or gmsh.model.getPhysicalGroups(dim):
        return False
    labelled = {name: list(tags) for (its_dim, name), tags in named.items() if its_dim == dim}
    for _, tag in gmsh.model.getEntities(dim):
        gmsh.model.addPhysicalGroup(dim, [tag], tag)
        label = gmsh.model.getEntityName(dim, tag).rpartition("/")[2].strip()
        if not _GENERATED_LABEL.fullmatch(label):
            labelled.setdefault(label, []).append(tag)
    for label, tags in labelled.items():
        gmsh.model.addPhysicalGroup(dim, sorted(set(tags)), name=label)
    return True


def _describe_faces(gmsh: Gmsh, dim: int, scale: float) -> tuple[CadFace, ...]:
    occ = gmsh.model.occ
    return tuple(
        CadFace(
            number=face[1],
            kind=gmsh.model.getType(*face).lower().replace("unknown", "curved"),
            area=occ.getMass(*face) * scale ** (dim - 1),
            centre=tuple(x * scale for x in occ.getCenterOfMass(*face)[:dim]),
        )
        for face in occ.getEntities(dim - 1)
    )
