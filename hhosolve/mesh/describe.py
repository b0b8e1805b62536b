"""A mesh in words and tables: counts, extent, quality and names."""

from __future__ import annotations

import math
from collections.abc import Mapping, Sequence

import numpy as np

from hhosolve.arrays import Floats, Ints
from hhosolve.mesh.parts import bodies
from hhosolve.mesh.quality import cell_quality
from hhosolve.mesh.raw import SIMPLICES
from hhosolve.mesh.record import Mesh, format_point

_MEASURES = {1: "length", 2: "area", 3: "volume"}
_POOR = 0.1


def describe(mesh: Mesh) -> str:
    """Paragraphs of plain text, each closed by a newline."""
    face_measure = _MEASURES[mesh.dim - 1]
    listed = {str(face.number) for face in mesh.cad_faces}
    boundaries = {name: faces for name, faces in mesh.boundaries.items() if name not in listed}
    face_centres = mesh.points[mesh.faces].mean(axis=1)
    tables: list[tuple[Sequence[str], Sequence[Sequence[str]]]] = [
        (
            ("CAD face" if mesh.dim == 3 else "CAD curve", "kind", face_measure, "centre"),
            [(str(f.number), f.kind, f"{f.area:.6g}", _place(mesh, np.array(f.centre))) for f in mesh.cad_faces],
        ),
        (
            ("Boundary", "faces", face_measure, "centre"),
            _groups(mesh, boundaries, mesh.boundary_numbers, mesh.face_areas, face_centres),
        ),
        (
            ("Region", "cells", _MEASURES[mesh.dim], "centre"),
            _groups(mesh, mesh.regions, mesh.region_numbers, mesh.volumes, mesh.centroids),
        ),
    ]
    return "\n".join([_table(_overview(mesh)), *(_table([header, *rows]) for header, rows in tables if rows)])


def _overview(mesh: Mesh) -> list[tuple[str, str]]:
    quality = cell_quality(mesh)
    poor = (quality < _POOR).sum()
    lengths = np.linalg.norm(np.diff(mesh.points[mesh.edges], axis=1), axis=2)
    return [
        ("Cells", f"{len(mesh.cells)} {SIMPLICES[mesh.dim].plural}"),
        ("Faces", f"{len(mesh.faces)}, of which {len(mesh.boundary_faces)} on the boundary"),
        ("Vertices", str(len(mesh.points))),
        ("Bodies", str(bodies(mesh).max() + 1)),
        ("Bounding box", f"{_place(mesh, mesh.points.min(axis=0))} to {_place(mesh, mesh.points.max(axis=0))}"),
        (_MEASURES[mesh.dim].capitalize(), f"{mesh.volumes.sum():.7g}"),
        ("Edge length", f"{lengths.min():.3g} to {lengths.max():.3g}, mean {lengths.mean():.3g}"),
        (
            "Cell quality",
            f"mean {quality.mean():.2f}, worst {quality.min():.2g} at {_place(mesh, mesh.centroids[quality.argmin()])}"
            + (f", {poor} below {_POOR}" if poor else "")
            + "; 1 is regular, 0 is flat",
        ),
    ]


def _groups(
    mesh: Mesh, groups: Mapping[str, Ints], numbers: Mapping[int, str], measures: Floats, centres: Floats
) -> list[tuple[str, ...]]:
    labels = {name: f"{name} ({number})" for number, name in numbers.items()}
    return [
        (
            labels.get(name, name),
            str(len(members)),
            f"{measures[members].sum():.6g}",
            _place(mesh, np.average(centres[members], axis=0, weights=measures[members])),
        )
        for name, members in groups.items()
    ]


def _place(mesh: Mesh, point: Floats) -> str:
    """To five digits of the model's size."""
    return format_point(point.round(4 - math.floor(math.log10(mesh.size))))


def _table(rows: Sequence[Sequence[str]]) -> str:
    widths = [max(map(len, column)) for column in zip(*rows, strict=True)]
    return "".join("  ".join(map(str.ljust, row, widths)).rstrip() + "\n" for row in rows)
